"""No run destroys a verified result of another kind, and no answer is thrown away."""

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

import multinet
from multinet.case.case import to_yaml
from multinet.studies import schedule as scheduling
from tests.builders import case, load, market, near, refusal

SHOP = case(market(10, max_buy_mw=5), load(2), name="shop")
TOO_MUCH = "devices.power-load.p_mw=9"
RUNS = {
    "scheduled": ["schedule"],
    "simulated": ["simulate"],
    "sweep": ["sweep", "--vary", "devices.power-load.p_mw=1"],
    "simulated-sweep": ["sweep", "--vary", "devices.power-load.p_mw=1", "--simulate"],
}


@pytest.fixture(scope="module")
def good():
    return multinet.schedule(SHOP)


@pytest.fixture
def run(command):
    Path("shop.yaml").write_text(to_yaml(SHOP))
    return lambda job, *options: command(job, "shop.yaml", "--no-report", *options)


@pytest.fixture
def meanwhile(monkeypatch):
    """Has something happen just before a schedule is returned."""

    def arrange(event, real=scheduling.schedule):
        def solve(*arguments, **options):
            event(result := real(*arguments, **options))
            return result

        monkeypatch.setattr(scheduling, "schedule", solve)

    return arrange


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def cost(folder):
    assert multinet.verify(folder)
    return multinet.read_result(folder).summary.objective


@pytest.mark.parametrize("first", RUNS)
def test_each_kind_of_run_leaves_the_others_alone(run, first):
    assert run(*RUNS[first])[0] == 0
    before = contents("results/shop")
    for suffix in RUNS.keys() - {first}:
        status, output, _ = run(*RUNS[suffix])
        assert status == 0 and f"is in {Path('results', f'shop-{suffix}')}\n" in output
        status, _, errors = run(*RUNS[suffix], "--out", "results/shop")
        assert status == 2 and "choose another folder" in errors
    assert contents("results/shop") == before
    assert run(*RUNS[first])[0] == 0
    assert len(list(Path("results").iterdir())) == len(RUNS)


def test_an_unfinished_sweep_keeps_its_default_folder(run):
    def ctrl_c(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        multinet.sweep(
            "shop.yaml", vary={"devices.power-load.p_mw": [1]}, out="results/shop", progress=ctrl_c
        )
    assert run(*RUNS["simulated"])[0] == run(*RUNS["simulated-sweep"])[0] == 0
    assert "1 of them had been solved earlier" in run(*RUNS["sweep"])[1]


def test_a_plan_on_hubs_leaves_the_schedule_alone(command, village):
    village.write("results/village", report=False)
    assert "village-hubs" in command("schedule", "village", "--no-networks", "--no-report")[1]
    assert multinet.read_result("results/village").summary == village.summary


@pytest.mark.parametrize(
    ("job", "failing", "status"),
    [
        (["schedule"], ["--set", TOO_MUCH], 3),
        (["schedule", "--out", "results/shop"], ["--time-limit", "1e-9"], 4),
        (["sweep", "--scale", "devices.power-load.p_mw=1"], ["--set", TOO_MUCH], 3),
    ],
)
def test_a_failed_run_is_explained_beside_the_good_one(run, job, failing, status):
    assert run(*job, *failing)[0] == status
    assert run(*job)[0] == 0
    before = contents("results/shop")
    for _ in range(2):
        found, output, errors = run(*job, *failing, "--json")
        assert found == status and f"in {Path('results/shop-failed')}\n" in errors
        assert output == Path("results/shop-failed/summary.json").read_text()
    assert contents("results/shop") == before
    assert len(list(Path("results").iterdir())) == 2


def test_python_keeps_the_same_rules(good, tmp_path, caplog):
    out = tmp_path / "out"
    assert good.write(out, report=False) == out
    good.write(tmp_path / "out-failed", report=False)
    failed = multinet.schedule(SHOP.with_changes({"devices.power-load.p_mw": 9}))
    assert failed.write(out, report=False) == tmp_path / "out-failed-2"
    assert "out-failed-2" in caplog.text
    simulation = multinet.simulate(SHOP.with_changes({"devices.power-load.p_mw": 1}))
    assert "holds a schedule" in refusal(lambda: simulation.write(out, report=False))[0]
    assert [cost(f"{out}{suffix}") for suffix in ("", "-failed", "-new")] == near([20, 20, 10])


def test_an_interrupted_run_leaves_the_finished_one_alone(run, meanwhile):
    def ctrl_c(result):
        raise scheduling.Interrupted(result)

    run("schedule")
    meanwhile(ctrl_c)
    assert "shop-interrupted" in run("schedule", "--set", "devices.power-load.p_mw=3")[1]
    assert [cost("results/shop"), cost("results/shop-interrupted")] == near([20, 30])


@pytest.mark.parametrize("lock", [".~lock.dispatch.csv#", "~$results.xlsx"])
def test_an_open_spreadsheet_is_no_obstacle(run, meanwhile, lock):
    run("schedule")
    meanwhile(lambda _: Path("results/shop", lock).write_text("someone"))
    for p_mw in (3, 4):
        assert run("schedule", "--set", f"devices.power-load.p_mw={p_mw}")[0] == 0
        assert cost("results/shop") == near(10 * p_mw)
    assert Path("results/shop", lock).read_text() == "someone"


def test_any_solvers_log_is_read_back_and_replaced(good, tmp_path):
    replace(good, logs={"another.log": "done"}).write(tmp_path / "out", report=False)
    assert multinet.read_result(tmp_path / "out").logs == {"another.log": "done"}
    shutil.copytree(Path(__file__).parents[1] / "fixtures/format-1/schedule", tmp_path / "old")
    (tmp_path / "old/logs/piqp.log").write_text("done")
    for name in ("out", "old"):
        assert cost(good.write(tmp_path / name, report=False)) == near(20)


def test_a_file_saved_during_the_solve_is_kept_and_so_is_the_answer(run, meanwhile):
    run("schedule")
    solves = []
    meanwhile(lambda _: solves.append(Path("results/shop/notes.txt").write_text("mine")))
    status, output, errors = run("schedule", "--set", "devices.power-load.p_mw=3")
    assert status == 2 and "shop-new" in output and "holds notes.txt" in errors
    assert [cost("results/shop"), cost("results/shop-new")] == near([20, 30])
    assert run("schedule")[0] == 2 and len(solves) == 1
    assert Path("results/shop/notes.txt").read_text() == "mine"


def test_a_file_saved_while_the_report_is_drawn_is_kept(good, tmp_path, monkeypatch):
    good.write(out := tmp_path / "out", report=False)
    monkeypatch.setattr("multinet.report.result_page", lambda *_: str((out / "notes").touch()))
    assert "holds notes" in refusal(lambda: good.write(out))[0]
    assert (out / "notes").exists()


def test_a_place_that_takes_no_folder_is_refused_before_the_solve(run, meanwhile):
    meanwhile(pytest.fail)
    status, _, errors = run("schedule", "--out", "shop.yaml/out")
    assert status == 2 and "cannot be written" in errors


def test_an_answer_outlives_its_disk(run, meanwhile, monkeypatch, tmp_path_factory):
    monkeypatch.setattr(tempfile, "tempdir", str(spare := tmp_path_factory.mktemp("spare")))
    meanwhile(lambda _: Path("results").write_text("no longer a folder"))
    status, _, errors = run("schedule")
    (saved,) = spare.glob("multinet-result-*")
    assert status == 2 and str(saved) in errors and cost(saved) == near(20)


def test_an_answer_outlives_its_model_file(monkeypatch, tmp_path):
    monkeypatch.setattr("multinet.studies.model_file._names", lambda _: 1 / 0)
    summary = multinet.schedule(SHOP, write_model=tmp_path / "model.lp").summary
    assert summary.objective == near(20) and "model was not written" in summary.notes[-1]


def test_work_that_was_saved_in_the_workbook_is_moved_aside(good, tmp_path):
    for _ in range(2):
        good.write(tmp_path / "out", xlsx=True, report=False)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    book = openpyxl.load_workbook(tmp_path / "out/results.xlsx")
    book.create_sheet("mine")
    book.save(tmp_path / "out/results.xlsx")
    good.write(tmp_path / "out", report=False)
    assert "mine" in openpyxl.load_workbook(tmp_path / "out-edited.xlsx").sheetnames
