"""Each folder under validation/ with an expected.yaml is a test."""

import pytest

import multinet
from multinet.solvers import work
from tests.known import LEFT_OUT, SLOW_TO_CLOSE
from validation.known_answers import FOLDERS, error, expectation


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_every_case_names_the_source_of_its_answer(folder):
    assert expectation(folder).get("source", "").strip()


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_known_answer(folder, command, monkeypatch):
    if folder.name in SLOW_TO_CLOSE:
        monkeypatch.setattr(work, "PATIENCE", work.PATIENCE / 10)
    expected = expectation(folder)
    is_schedule = expected["command"] in ("schedule", "design")
    options = [f"--set={setting}" for setting in expected["set"]] + ["--gap=1e-6"] * is_schedule
    status, _, errors = command(expected["command"], expected["case"], *options, "--out", "out")
    assert status == expected.get("exit", 0)
    if status:
        assert all(word in errors for word in expected["mentions"])
        return
    result = multinet.read_result("out")
    if is_schedule:
        objective = expected["objective"] + LEFT_OUT.get(folder.name, 0.0)
        assert result.summary.objective == pytest.approx(objective, rel=1e-3)
        assert result.summary.bound <= objective + 1e-9 * abs(objective)
    assert result.summary.sizes == pytest.approx(expected.get("sizes", {}), rel=1e-3)
    for name, cost in expected.get("costs", {}).items():
        assert result.summary.costs[name] == pytest.approx(cost, rel=1e-3)
    for entry in expected["values"]:
        measured = error(result, entry)
        assert measured.largest <= measured.allowed, measured
    assert command("verify", "out")[0] == 0
