"""Tables as people save them."""

import openpyxl
import pandas as pd
import pytest

import multinet
from tests.builders import case, market, refusal
from tests.tables import problem, saved

ROWS = [
    ["name", "from", "to", "length_m", "u_w_per_m_k", "max_flow_kg_s"],
    ["Süd", "007", "NA", "1250.5", "0.25", "40"],
    ["08", "NA", "1e3", "12000", "0.321", "12.5"],
]
PIPES = [("Süd", "007", "NA", 1250.5, 0.25, 40), ("08", "NA", "1e3", 12000, 0.321, 12.5)]


def text(separator=",", rows=ROWS):
    return "".join(separator.join(row) + "\n" for row in rows)


PLAIN, GERMAN = text(), text(";").replace(".", ",")
HEAD, BODY = PLAIN.split("\n", 1)


def pipes(table, nodes=("007", "NA", "1e3")):
    heat = {"ambient_c": 5, "nodes": [{"name": name} for name in nodes], "pipes": table}
    read = case(market(1, "heat", node=nodes[0]), heat=heat).heat.pipes
    return [
        (p.name, p.from_node, p.to_node, p.length_m, p.u_w_per_m_k, p.max_flow_kg_s) for p in read
    ]


SAVED = {
    "commas": PLAIN,
    "semicolons": text(";"),
    "tabs": text("\t"),
    "spaces after commas": text(", "),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1250", "1.250").replace("12000", "12.000"),
    "thousands spaces": GERMAN.replace("1250", "1\u202f250").replace("12000", "12\xa0000"),
    "thousands commas": PLAIN.replace("1250.5", '"1,250.5"').replace("12000", '"12,000"'),
    "Swiss thousands": text(";").replace("12000", "12'000"),
    "quoted decimal commas": text(",", [[f'"{c}"'.replace(".", ",") for c in r] for r in ROWS]),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": text("\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": GERMAN.encode("cp1252"),
    "old Mac": PLAIN.replace("\n", "\r"),
    "accents apart": PLAIN.replace("ü", "u\u0308"),
    "separator line": "sep=;\n" + GERMAN,
    "titles": "Pipes, as built\nExported:,2026-01-15\n\n" + PLAIN,
    "long titles": "Pipes, as built\nSurvey; second part\nNorth\nDraft\nUnchecked\n\n" + GERMAN,
    "groups": "Pipe,,,Size,,\n" + PLAIN,
    "comments": '# from the GIS, "new\n' + PLAIN + "# old,a,b,1,1,1\n",
    "footer": PLAIN + "Total,,,13250.5,,\n\nSource: our own survey\n",
    "empty rows and columns": "".join(f",{row},,\n,,,\n" for row in PLAIN.splitlines()),
    "headings": " Name , FROM,To,Length M,U_W_per_m_K ,Max flow (kg/s)\n" + BODY,
    "units row": "name,from,to,length,u,max flow\n,,,[m],[W/(m K)],[kg/s]\n" + BODY,
    "row of dashes": f"{HEAD}\n,,,-,-,-\n{BODY}",
    "units in cells": PLAIN.replace("12000", "12000 m").replace(",40", ",40 kg/s"),
    "kilometres": PLAIN.replace("length_m", "Length [km]")
    .replace("1250.5", "1.2505")
    .replace("12000", "12"),
    "pandas' index": "".join(
        f"{n},{row}\n" for n, row in zip(["", 0, 1], PLAIN.splitlines(), strict=True)
    ),
    "joined files": text(rows=[*ROWS[:2], ROWS[0], ROWS[2]]),
    "remarks": PLAIN.replace("\n", ",Note\n", 1).replace("40\n", "40,relined\n"),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_is_the_same_however_it_was_saved(form, tmp_path):
    assert pipes(saved(tmp_path, SAVED[form])) == PIPES


@pytest.mark.parametrize(
    ("typed", "point", "comma"), [("1.250", 1.25, 1250), ("1,250", 1250, 1.25)]
)
def test_a_number_that_may_be_either_of_two_takes_a_setting(typed, point, comma, tmp_path):
    file = saved(tmp_path, f"{HEAD.replace(',', ';')}\np;a;b;{typed};1;1\n")
    assert problem(lambda: pipes(file, "ab")) == (
        f"{file}, line 2, column 'length_m': '{typed}' may be 1.25 or 1250; "
        'give the table `decimal: "."` or `decimal: ","`'
    )
    assert pipes({"file": file, "decimal": "."}, "ab")[0][3] == point
    assert pipes({"file": file, "decimal": ","}, "ab")[0][3] == comma


@pytest.mark.parametrize(
    ("content", "settings", "words"),
    [
        (PLAIN.replace("12.5", "12,5"), {}, "line 3, column G: has a value under no heading"),
        (PLAIN.replace("max_flow_kg_s", "Length_M"), {}, "column `Length_M` is given twice"),
        (PLAIN.replace("max_flow_kg_s", "length_km"), {}, "`length_m` is given twice"),
        (PLAIN.replace("length_m", "Length"), {}, "has no unit; did you mean 'length_m'"),
        (PLAIN.replace("length_m", "Length [kW]"), {}, "kW is no unit of `length_m`"),
        (PLAIN.replace("length_m", "length_m [km]"), {}, "names two units"),
        (PLAIN.replace("12000", "12 km"), {}, "line 3, heat.pipes.08.length_m: must be a number"),
        (PLAIN.replace("12000", '"12000'), {}, 'line 3: is not CSV: a quote (") is never closed'),
        (PLAIN, {"decimal": ","}, "'1250.5' is no number with `decimal: \",\"`"),
        (PLAIN, {"decimals": ","}, "did you mean 'decimal'"),
        (PLAIN, {"fill": 0}, "is a setting of a table of profiles"),
        (PLAIN, {"encoding": "klingon"}, "must be an encoding such as windows-1250, not 'klin"),
        (PLAIN, {"encoding": "unicode_escape"}, "encoding: must be an encoding"),
        (PLAIN, {"decimal": ";"}, "decimal: must be '.' or ',', not ';'"),
        (PLAIN, {"where": ["a"]}, "where: must be pairs"),
        (PLAIN, {"ignore": {"a": 1}}, "ignore: must be a heading or a list"),
        (PLAIN, {"where": {"from": "x"}}, "no row has 'x'"),
        (b"PK\x03\x04\0\0", {}, "is not text"),
        ("\n,,\n", {}, "is empty"),
    ],
)
def test_a_fault_is_told_with_its_place(content, settings, words, tmp_path):
    assert words in refusal(lambda: pipes({"file": saved(tmp_path, content), **settings}))[0]


def test_settings_make_a_table_of_another_s_layout_fit(tmp_path):
    content = "ID;Od;Do;Délka [km];u_w_per_m_k;max_flow_kg_s;Materiál;Stav\n"
    content += "Plzeň;a;b;1,5;0,2;9;ocel;nový\nx;a;b;1;1;1;ocel;plán\n"
    table = {"file": saved(tmp_path, content.encode("cp1250")), "encoding": "windows-1250"}
    table |= {"columns": {"name": "ID", "from": "Od", "to": "Do", "length": "Délka"}}
    table |= {"where": {"Stav": "nový"}}
    assert "column 'Materiál': unknown field" in problem(lambda: pipes(table, "ab"))
    assert pipes(table | {"ignore": ["Materiál"]}, "ab") == [("Plzeň", "a", "b", 1500, 0.2, 9)]


def test_a_cell_means_what_its_field_makes_of_it(tmp_path):
    content = (
        "Type;Name;Carrier;In service;Price [€/MWh];Max buy [kW];Efficiency;Max heat [kW]\n"
        "Market;1,5;GAS;WAHR;[1.5, 2];-;;\n"
        "market;n/a;heat;FALSCH;45,50 €;1.500;;\n"
        "Gas boiler;No;;;;;92,5 %;800\n"
    )
    gas, heat, boiler = case(steps=2, devices=saved(tmp_path, content)).devices
    assert (gas.name, gas.carrier, gas.in_service) == ("1,5", "gas", True)
    assert (gas.price_per_mwh, gas.max_buy_mw) == ((1.5, 2), None)
    assert (heat.name, heat.in_service, heat.price_per_mwh) == ("n/a", False, 45.5)
    assert (heat.max_buy_mw, boiler.name, boiler.efficiency) == (1.5, "No", 0.925)


def test_money_of_another_currency_is_no_number(tmp_path):
    file = saved(tmp_path, "type,name,carrier,price_per_mwh\nmarket,a,gas,$45")
    assert "'$45' is neither a number" in problem(lambda: case(devices=file))


def test_nodes_named_like_fields_or_units_are_rows(tmp_path):
    for names in (["x", "1", "name2"], ["m", "km", "kW"], ["a", "y", "2"]):
        power = {
            "nodes": saved(
                tmp_path, "name,vn_kv,slack_vm_pu\n" + "".join(f"{n},10,1\n" for n in names)
            )
        }
        markets = [market(1, name=name, node=name) for name in names]
        assert [node.name for node in case(*markets, power=power).power.nodes] == names
        heat = {"ambient_c": 5, "nodes": saved(tmp_path, "\n".join(["name", *names]))}
        markets = [market(1, "heat", name, node=name) for name in names]
        assert [node.name for node in case(*markets, heat=heat).heat.nodes] == names


def test_a_sheet_is_found_by_its_name_or_by_the_table_s(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["read me"])
    sheet = book.create_sheet("Heat pipes")
    for row in (["Survey"], [], ROWS[0], [7, "a", "b", 1.25, "0,5", 3]):
        sheet.append(row)
    book.save(file := tmp_path / "town.xlsx")
    expected = [("7", "a", "b", 1.25, 0.5, 3)]
    assert pipes(file, "ab") == pipes(f"{file}#heat_pipes", "ab") == expected
    assert "did you mean 'Heat pipes'" in problem(lambda: pipes(f"{file}#Heat pips", "ab"))
    sheet["D4"] = "#REF!"
    book.save(file)
    told = problem(lambda: pipes(file, "ab"))
    assert "sheet Heat pipes, row 4, column 'length_m': holds the error #REF!" in told


def test_a_dataframe_has_its_headings_read_alike():
    frame = pd.DataFrame([[7, "a", "b", 1.5, 0.2, 9]], columns=ROWS[0])
    frame = frame.rename(columns={"length_m": "Length (km)"})
    assert pipes(frame, "ab") == [("7", "a", "b", 1500, 0.2, 9)]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("time:\n\tsteps: 1", "not tabs"),
        ("a:\xa01\nb: 2", "no-break space"),
        ("```\n", "backticks"),
    ],
)
def test_what_cannot_be_seen_in_yaml_is_named(content, words, tmp_path):
    assert words in problem(lambda: multinet.load(saved(tmp_path, content, "case.yaml")))
