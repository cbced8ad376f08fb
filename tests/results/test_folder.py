import csv

import pandas as pd
import pytest

import multinet
from tests.builders import load, market, refusal, solved


def test_a_result_reads_back_whole(village, tmp_path):
    village.write(tmp_path / "out")
    read = multinet.read_result(tmp_path / "out")
    assert (read.case, read.summary, read.logs) == (village.case, village.summary, village.logs)
    assert read.tables.keys() == village.tables.keys()
    for name, table in village.tables.items():
        assert list(table.columns[:2]) == ["scenario", "step"]
        pd.testing.assert_frame_equal(read.tables[name], table, check_dtype=len(table) > 0)


def test_names_stay_text_in_a_spreadsheet_and_read_back_as_typed(tmp_path):
    names = ["=cmd()", "+1", "-2", "@a", "'=b", "'c", "007", "NA", 'a,"b"', "Ünï 町", "null", "1e3"]
    names += ["a;=cmd()", "b; +1", "c;'=d", '"=e"']
    time = {"steps": 1, "step_minutes": 60, "start": "2026-01-15"}
    solved(market(1), *(load(1, name=name) for name in names), time=time).write(tmp_path / "out")
    with (tmp_path / "out/dispatch.csv").open(encoding="utf-8") as file:
        assert not any(row["device"][0] in "=+-@" for row in csv.DictReader(file))
    for line in (tmp_path / "out/dispatch.csv").read_text(encoding="utf-8").splitlines():
        assert not any(cell.lstrip(' "')[0] in "=+-@" for cell in line.split(";"))
    dispatch = multinet.read_result(tmp_path / "out").tables["dispatch"]
    assert list(dispatch["device"][1:]) == names
    assert set(dispatch["time"]) == {"2026-01-15T00:00:00"}
    assert multinet.verify(tmp_path / "out")


def test_a_new_result_replaces_the_earlier_one_entirely(village, tmp_path):
    village.write(tmp_path / "out")
    solved(market(1), load(1)).write(tmp_path / "out")
    assert not (tmp_path / "out/gas_pipes.csv").exists()
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


@pytest.mark.parametrize("own", ["notes.txt", "logs/mine.log", "cars.csv"])
def test_a_result_with_the_users_own_file_in_it_is_not_replaced(village, tmp_path, own):
    village.write(tmp_path / "out")
    (tmp_path / "out" / own).write_text("mine")
    cause, place = refusal(lambda: village.write(tmp_path / "out", report=False))
    assert own in cause and place == f"{tmp_path / 'out-new'}: has the result instead"
    assert multinet.read_result(tmp_path / "out-new").summary == village.summary
    assert (tmp_path / "out" / own).read_text() == "mine"


def test_a_case_folder_is_not_mistaken_for_a_result(village, tmp_path):
    (tmp_path / "town").mkdir()
    (tmp_path / "town/case.yaml").write_text("mine")
    assert "case.yaml" in refusal(lambda: village.write(tmp_path / "town", report=False))[0]
