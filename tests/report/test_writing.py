"""When report.html is written, and what its failure leaves."""

import subprocess
import sys
from pathlib import Path

import pytest

import multinet
import multinet.report


@pytest.mark.parametrize("job", ["schedule", "simulate"])
def test_a_run_writes_its_report_unless_told_not_to(command, job):
    status, output, errors = command(job, "village", "--out", "out")
    assert (status, errors) == (0, "") and str(Path("out/report.html")) in output
    Path("out/report.html").unlink()
    assert command("report", "out")[0] == 0
    cost = multinet.read_result("out").summary.objective
    assert f">{cost:,.2f}<" in Path("out/report.html").read_text(encoding="utf-8")
    assert "report" not in command(job, "village", "--out", "out", "--no-report")[1]
    assert not Path("out/report.html").exists()


def test_no_report_vouches_for_an_edited_result(command, village):
    village.write("out", report=False)
    costs = Path("out/costs.csv")
    costs.write_text(costs.read_text().replace("purchase", "gift"))
    status, _, errors = command("report", "out")
    assert status == 2 and "costs.csv: was changed" in errors
    assert "no result folder" in command("report", "nowhere")[2]


def test_a_full_disk_leaves_the_earlier_report(command, village, monkeypatch):
    village.write("out")
    before = {path: path.read_bytes() for path in Path("out").glob("*.*")}

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "replace", full)
    status, _, errors = command("report", "out")
    assert status == 2 and "No space left" in errors
    assert {path: path.read_bytes() for path in Path("out").glob("*.*")} == before


@pytest.mark.parametrize("fault", [MemoryError("too large"), KeyboardInterrupt()])
def test_a_failing_report_does_not_cost_the_result(village, tmp_path, monkeypatch, caplog, fault):
    def fails(*_):
        raise fault

    monkeypatch.setattr(multinet.report, "result_page", fails)
    if isinstance(fault, KeyboardInterrupt):
        with pytest.raises(KeyboardInterrupt):
            village.write(tmp_path / "out")
    else:
        village.write(tmp_path / "out")
        assert "its report failed (MemoryError: too large)" in caplog.text
    assert multinet.read_result(tmp_path / "out").summary == village.summary
    assert not (tmp_path / "out/report.html").exists()


def test_a_report_imports_none_of_plotlys_python(village, tmp_path):
    # The check of a power network would import pandapower, and that plotly.
    multinet.schedule(village.case, networks=False).write(tmp_path / "out", report=False)
    line = [sys.executable, "-X", "importtime", "-m", "multinet", "report", tmp_path / "out"]
    imports = subprocess.run(line, capture_output=True, text=True, check=True).stderr
    assert "jinja2" in imports and "plotly" not in imports and "pyomo" not in imports
