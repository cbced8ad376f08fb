import shutil
import signal
from pathlib import Path

import pytest

import multinet
from multinet.studies.sweeps import sweep as sweeping
from multinet.studies.sweeps.audit import verify_sweep
from tests.builders import near, refusal
from tests.clusters import Processes

DEMAND = "devices.lights.p_mw"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def run(shop, out):
    """Returns the costs, and which runs were not solved again."""

    def swept(factors=(1, 2, 3), stop_after=None, **options):
        resumed = []

        def note(progress):
            resumed.append(progress.is_resumed)
            if progress.done == stop_after:
                raise KeyboardInterrupt

        options = {"out": out, "report": False, "progress": note} | options
        table = multinet.sweep(shop, scale={DEMAND: factors}, **options).table
        return list(table["objective"]), resumed

    return swept


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_an_interrupted_sweep_spares_the_earlier_one_and_resumes(run, out):
    run([1, 5])
    earlier = contents(out)
    with pytest.raises(KeyboardInterrupt):
        run([2, 3, 4, 1], stop_after=2)
    assert contents(out) == earlier
    assert run([2, 3, 4, 1]) == (near([220, 330, 440, 110]), [True, True, False, True])
    assert sorted(path.name for path in out.parent.iterdir()) == ["out", "shop"]
    assert len(list(out.glob("runs/*"))) == 4 and verify_sweep(out)


def test_a_killed_sweep_resumes(run, shop, out, tmp_path):
    script = (
        "import os, multinet\n"
        f"multinet.sweep({str(shop)!r}, scale={{{DEMAND!r}: [1, 2, 3]}}, out={str(out)!r}, "
        "simulate=True, progress=lambda now: now.done == 2 and os.kill(os.getpid(), 9))"
    )
    assert Processes(tmp_path).python("-c", script).wait() == -signal.SIGKILL
    assert not out.exists()
    assert run(simulate=True) == (near([110, 220, 330]), [True, True, False])


def test_a_changed_table_option_or_version_is_noticed(run, shop, monkeypatch):
    assert run([1]) == (near([110]), [False])
    assert run([1]) == (near([110]), [True])
    (shop / "profiles.csv").write_text("spot\n30\n60\n")
    assert run([1]) == (near([120]), [False])
    assert run([1], gap=0.01)[1] == [False]
    monkeypatch.setattr(sweeping, "software_versions", lambda: {"highspy": "99"})
    assert run([1], gap=0.01)[1] == [False]
    monkeypatch.setattr(sweeping, "build", lambda: "another")
    assert run([1], gap=0.01)[1] == [False]


def test_a_run_that_was_edited_or_damaged_is_solved_again(run, out):
    run()
    summary = out / "runs/1/summary.json"
    summary.write_text(summary.read_text().replace("110.0", "100.0"))
    (out / "runs/2/dispatch.csv").unlink()
    assert run() == (near([110, 220, 330]), [False, False, True])


@pytest.mark.parametrize("place", ["out", "out/runs", "out/runs/1", "out/runs/9", "out.partial"])
def test_a_folder_that_holds_anything_else_is_left_alone(run, out, place):
    run([1])
    (out.parent / place).mkdir(exist_ok=True)
    (out.parent / place / "notes.txt").write_text("mine")
    before = contents(out.parent)
    assert "which is not part of a" in refusal(run)[0]
    assert contents(out.parent) == before


def test_a_file_put_there_meanwhile_is_spared_and_so_is_the_work(run, out):
    run([1])
    refused = refusal(lambda: run([2], progress=lambda _: (out / "notes.txt").touch()))
    assert "holds notes.txt" in refused[0]
    (out / "notes.txt").unlink()
    assert run([2])[1] == [True]


def test_a_sweep_does_not_replace_a_schedule(run, out, village):
    village.write(out, report=False)
    before = contents(out)
    assert "holds a schedule" in refusal(run)[0]
    assert contents(out) == before


def test_a_failed_sweep_or_one_of_simulations_spares_a_sweep_and_its_unfinished_runs(run, out):
    run([1])
    with pytest.raises(KeyboardInterrupt):
        run([2, 3], stop_after=1)
    before = contents(out)
    run([100])  # The grid gives 10 MW at most.
    assert (out.parent / "out-failed/sweep.csv").exists()
    assert "holds a sweep" in refusal(lambda: run([1], simulate=True))[0]
    assert contents(out) == before
    assert run([1, 2])[1] == [True, True]


def test_two_sweeps_do_not_write_one_folder(run):
    refused = []
    assert run([1], progress=lambda _: refused.extend(refusal(run)))[0] == near([110])
    assert "another sweep is writing it" in refused[0]


def replace_text(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def swap_runs(out):
    shutil.rmtree(out / "runs/1")
    shutil.copytree(out / "runs/2", out / "runs/1")


@pytest.mark.parametrize(
    ("edit", "told"),
    [
        (lambda out: replace_text(out / "sweep.csv", "220", "200"), "sweep.csv, row 3"),
        (lambda out: replace_text(out / "summary.json", "220", "200"), "summary.json: was changed"),
        (lambda out: replace_text(out / "runs/2/costs.csv", "120", "1"), "runs/2, costs.csv"),
        (lambda out: shutil.rmtree(out / "runs/2"), "runs/2, its files"),
        (swap_runs, "runs/1, objective: is '220', but the sweep lists '110'"),
    ],
)
def test_verify_finds_what_was_changed(run, out, edit, told):
    run([1, 2], simulate=True)
    assert verify_sweep(out).violations == []
    edit(out)
    assert told in str(verify_sweep(out).violations[0])


def test_ctrl_c_tells_how_to_resume(command, shop, monkeypatch):
    from multinet.studies import schedule as scheduling

    def interrupted_at_two(case, real=scheduling.schedule, **options):
        result = real(case, **options)
        if case.devices[1].p_mw == 2:
            raise scheduling.Interrupted(result)
        return result

    monkeypatch.setattr(scheduling, "schedule", interrupted_at_two)
    status, _, errors = command("sweep", shop, "--vary", f"{DEMAND}=1,2")
    assert status == 130 and "the same command resumes" in errors
    # The run that was cut short is not kept as finished.
    assert len(list(Path("results/shop.partial/runs").iterdir())) == 1


def test_the_other_commands_take_a_sweeps_folder(command, run, shop, out):
    run([1, 2], simulate=True)
    assert "Each run with an answer passed" in command("verify", out)[1]
    assert command("report", out)[0] == 0 and (out / "report.html").is_file()
    replace_text(out / "sweep.csv", "220", "200")
    assert command("verify", out)[0] == 4
    assert command("simulate", shop, "--out", out, "--no-report")[0] == 2
    assert (out / "sweep.csv").exists()
