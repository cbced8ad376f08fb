import sys
import threading
from dataclasses import replace
from pathlib import Path

import pytest

import multinet
from multinet.cli import printing
from multinet.cli.printing import schedule_text, violation_lines
from multinet.core.errors import Violation, steps_text
from multinet.core.gap import Progress
from tests.builders import case, device, load, market, simulated


@pytest.mark.parametrize(
    ("steps", "text"),
    [([2], "step 2"), ([7, 1, 2, 3], "steps 1-3, 7"), (range(1, 20, 2), "10 steps from 1 to 19")],
)
def test_steps_are_told_in_few_words(steps, text):
    assert steps_text(steps) == text


@pytest.mark.parametrize("objective", [100.0, None])
def test_a_fallback_is_told_with_or_without_a_schedule(village, objective):
    fields = {"fallback": "milp took over because Ipopt crashed", "objective": objective}
    result = replace(village, summary=village.summary.model_copy(update=fields))
    assert "milp took over because Ipopt crashed" in schedule_text(result, Path("out"))


def test_the_approximations_error_is_told_only_if_there_is_one(village):
    assert "piecewise" not in schedule_text(village, Path("out"))
    summary = village.summary.model_copy(update={"approximation_error": -0.0012})
    assert "0.120 %" in schedule_text(replace(village, summary=summary), Path("out"))


def test_a_long_conflict_is_told_by_its_worst_step():
    short = case(market(50, max_buy_mw=2), load([3, 3, 5, 3, 3, 1, 3, 3, 3, 3]), steps=10)
    text = schedule_text(multinet.schedule(short), Path("out"))
    when = "steps 1-5, 7-10; at worst, in step 3"
    assert f"device power-market, {when}: power would be 5 MW, limit 2" in text
    assert f"device power-load, {when}: 3 MW of its power at node hub cannot be served" in text


def test_a_limit_that_varies_is_one_line_and_its_two_sides_are_two():
    told = [(3e-5, 0), (4, 3), (9, 2), (-1, 2), (0.5, 1)] * 2
    violations = [
        Violation("unit", f"power would be {mw:g} MW, limit {limit}", step, abs(mw - limit))
        for step, (mw, limit) in enumerate(told, start=1)
    ]
    assert violation_lines(violations) == [
        "  unit, steps 1-3, 6-8; at worst, in step 3: power would be 9 MW, limit 2",
        "  unit, steps 4-5, 9-10; at worst, in step 4: power would be -1 MW, limit 2",
    ]


def test_what_rounding_leaves_of_a_zero_is_told_as_0():
    """0.1 + 0.2 − 0.3 is not 0 in floating point."""
    fields = {"capacity_mwh": 1, "initial_mwh": 0.1, "min_mwh": 0.05, "setpoint_mw": [-0.2, 0.3]}
    store = device("storage", "store", carrier="power", **fields)
    (violation,) = simulated(market(50), load(1), store, steps=2).summary.violations
    assert violation.message.endswith(" is 0 MWh, below the limit of 0.05")


def test_the_stage_under_way_is_told_once_a_run_has_proved_long(monkeypatch, capsys):
    ends = []
    monkeypatch.setattr(threading.Timer, "start", lambda timer: ends.append(timer.function))
    with printing.progress_display() as show:
        for stage in ("first", "second"):
            show(Progress(stage, 0.0, None, None))
        assert not capsys.readouterr().err
        ends[0]()
        show(Progress("third", 3.0, None, None))
    assert [line.split()[-1] for line in capsys.readouterr().err.splitlines()] == [
        "second",
        "third",
    ]


def test_a_terminal_s_bar_shows_a_stage_as_plain_text(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with printing.progress_display() as show:
        show(Progress("scenario [bold]wet", 1.0, None, None, done=0.5))
    shown = capsys.readouterr().err
    assert "━" in shown
    assert "scenario [bold]wet" in shown
