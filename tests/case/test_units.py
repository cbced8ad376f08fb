"""Fields and profiles in other units."""

import math

import pytest

import multinet
from multinet.case.case import to_yaml
from tests.builders import branch, case, device, load, market, refusal
from tests.tables import demand, problem, saved, timed

# A thousand cubic feet at 60 °F, as cubic metres at 0 °C.
KCF_M3 = 28.316846592 * 273.15 / (273.15 + (60 - 32) / 1.8)


def row(fields, **sections):
    devices = [market(1, carrier) for carrier in ("power", "gas", "heat")]
    return case(*devices, {"name": "it", **fields}, **sections).devices[-1]


def gas_node(**fields):
    gas = {"nodes": [{"name": "a", "slack_p_bara": 50, **fields}]}
    return case(market(1, "gas", node="a"), gas=gas).gas.nodes[0]


LOAD, HEAT = {"type": "load", "carrier": "power"}, {"type": "load", "carrier": "heat", "p_mw": 1}
GAS, MARKET = {"type": "load", "carrier": "gas"}, {"type": "market", "carrier": "gas"}


@pytest.mark.parametrize(
    ("kind", "key", "given", "field", "value"),
    [
        (LOAD, "p_kw", "1500", "p_mw", 1.5),
        (LOAD, "P [W]", [250], "p_mw", (0.00025,)),
        (HEAT, "return_k", 323.15, "return_c", 50),
        (HEAT, "Return (°F)", 122, "return_c", 50),
        (HEAT, "drop_c", 30, "drop_k", 30),
        (HEAT, "flow_t_per_h", 36, "flow_kg_s", 10),
        (HEAT, "Flow [m³/h]", 36, "flow_kg_s", 9.78),
        (HEAT, "shift_fraction_percent", 15, "shift_fraction", 0.15),
        (GAS, "p_m3_per_h", 200, "p_mw", 2.1),
        (GAS, "p [kcf/h]", 10, "p_mw", 10 * KCF_M3 * 0.0105),
        (GAS, "p_gj_per_h", 36, "p_mw", 10),
        (MARKET, "price_ct_per_kwh", 4.5, "price_per_mwh", 45),
        (MARKET, "Price [€/m³]", 0.42, "price_per_mwh", 40),
    ],
)
def test_a_field_may_come_in_another_unit(kind, key, given, field, value):
    read = row(kind | {key: given}, gas={"heating_value_mj_per_m3": 37.8})
    assert getattr(read, field) == pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize(
    ("key", "given", "bara"),
    [
        ("min_p_barg", 4, 5.01325),
        ("Min p [bar(g)]", 4, 5.01325),
        ("min_p_barg [bar]", 4, 5.01325),
        ("min_p_mbarg", 50, 1.06325),
        ("min_p_kpaa", 400, 4),
        ("min_p_psia", 100, 6.894757293),
    ],
)
def test_a_pressure_says_whether_it_is_gauge(key, given, bara):
    assert gas_node(**{key: given}).min_p_bara == pytest.approx(bara, rel=1e-9)


@pytest.mark.parametrize("key", ["min_p_bar", "Min p [bar]", "min_p_psi", "min_p_kpa"])
def test_gauge_or_absolute_is_never_guessed(key):
    assert "may be gauge or absolute; write `min_p_" in problem(lambda: gas_node(**{key: 4}))


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        (GAS | {"p_m3_per_h": 1}, "give `gas.heating_value_kwh_per_m3`"),
        (LOAD | {"p_m3_per_h": 1}, "is a unit of gas"),
        (LOAD | {"p_mw": {"file": "t.csv"}}, "put the file under `profiles`"),
        (LOAD | {"p_kw": 1, "p_mw": 1}, "`p_mw` is given twice"),
        (MARKET | {"price_usd_per_mwh": 1}, "is not in the case's `currency`, EUR"),
        (HEAT | {"shift_fraction [EUR]": 1}, "EUR is no unit of `shift_fraction`"),
    ],
)
def test_a_unit_that_cannot_be_converted_is_refused(fields, words):
    assert words in problem(lambda: row(fields))


def test_a_line_may_have_its_impedance_per_length():
    nodes = [{"name": "a", "vn_v": 400, "slack_vm_pu": 1}, {"name": "b", "vn_kv": 0.4}]
    line = branch("a", "b", length_m=250, r_ohm_per_km=0.2, x_ohm_per_km=0.08, max_i_a=270)
    power = case(market(1, node="a"), power={"nodes": nodes, "lines": [line]}).power
    read = power.lines[0]
    assert (read.r_ohm, read.x_ohm, read.max_i_ka, power.nodes[0].vn_kv) == (0.05, 0.02, 0.27, 0.4)
    del line["length_m"]
    told = refusal(lambda: case(market(1, node="a"), power={"nodes": nodes, "lines": [line]}))
    assert "needs a length" in told[0]


def test_changes_come_before_the_conversion_and_may_have_units(tmp_path):
    text = "name: x\ncurrency: EUR\ntime: {steps: 1, step_h: 0.25}\n"
    text += "gas: {heating_value_kwh_per_m3: 10}\ndevices:\n"
    text += "- {type: market, name: gate, carrier: gas, price_per_mwh: 1}\n"
    text += "- {type: load, name: kiln, carrier: gas, p_m3_per_h: 100}\n"
    file = saved(tmp_path, text, "case.yaml")

    def kiln_mw(changes):
        return multinet.load(file, changes).devices[1].p_mw

    assert multinet.load(file).time.step_minutes == 15
    assert (kiln_mw({}), kiln_mw({"gas.heating_value_kwh_per_m3": 11})) == (1, 1.1)
    assert (kiln_mw({"devices.kiln.p_mw": 3}), kiln_mw({"devices.*.p_kw": 20})) == (3, 0.02)


def drawn_mw(read):
    return [list(read.horizon().series(each.p_mw)) for each in read.devices[1:]]


@pytest.mark.parametrize(
    ("heading", "name", "mw"),
    [
        ("Homes [kW]", "homes", [0.5, 0.25]),
        ("homes_kw", "homes_kw", [0.5, 0.25]),
        ("homes (kWh)", "homes", [2, 1]),
        ("homes_w", "homes_w", [500, 250]),
        ("HOMES ", "homes", [500, 250]),
    ],
)
def test_a_column_s_unit_is_converted_to_its_field_s(heading, name, mw, tmp_path):
    file = saved(tmp_path, f"{heading}\n500\n250\n")
    read = timed(file, market(1), load(name), steps=2, minutes=15)
    assert drawn_mw(read) == [mw]
    # The case as it ran needs no file, and is not converted a second time.
    (tmp_path / "t.csv").unlink()
    assert multinet.load(saved(tmp_path, to_yaml(read), "case.yaml")) == read


def test_a_profile_without_a_unit_is_in_that_of_each_field_and_in_scenarios_too():
    in_kw = device("load", "small", carrier="power", p_kw="shape")
    scenarios = [{"name": "high", "profiles": {"shape": 30}}]
    more = {"steps": 2, "uncertainty": {"scenarios": scenarios}}
    read = timed({"shape": [10, 20]}, market(1), load("shape"), in_kw, **more)
    assert drawn_mw(read) == [[10, 20], [0.01, 0.02]]
    assert read.uncertainty.scenarios[0].profiles[read.devices[2].p_mw] == (0.03, 0.03)


def test_a_column_in_a_unit_that_its_field_cannot_have_is_refused(tmp_path):
    file = saved(tmp_path, "homes [kW]\n500\n")
    told = problem(lambda: timed(file, market(1), load(1, profile="homes"), steps=1))
    assert "column 'homes [kW]'" in told and "kW is no unit of `profile`" in told
    as_share = {"homes": {"file": file, "unit": "pu", "scale": 0.001}}
    assert timed(as_share, market(1), load(1, profile="homes"), steps=1).profiles["homes"] == (0.5,)


@pytest.mark.parametrize(("key", "given"), [("slack_va_rad", math.pi / 6), ("Slack va [°]", 30)])
def test_the_va_of_a_voltage_angle_is_no_unit(key, given):
    nodes = [{"name": "a", "vn_kv": 20, "slack_vm_pu": 1, key: given}]
    read = case(market(1, node="a"), power={"nodes": nodes})
    assert read.power.nodes[0].slack_va_degree == pytest.approx(30)


def test_the_end_of_an_unknown_unit_is_not_converted_alone():
    unit = {"type": "generator", "carrier": "power", "max_mw": 1}
    assert "unknown field" in problem(lambda: row(unit | {"quadratic_cost_per_mw2_min": 1}))


METER = "time,homes [kWh]\n2026-01-15 00:00,250\n2026-01-15 00:15,-\n2026-01-15 00:30,500\n"


@pytest.mark.parametrize(
    "text",
    [
        METER,
        METER.replace("2026-01-15 00:15,-\n", "") + "2026-01-15 00:45,0",
        "homes [kWh]\n250\n-\n500",
    ],
    ids=["empty cell", "missing row", "without times"],
)
def test_a_meter_is_filled_with_energy_in_each_row(text, tmp_path):
    # 100 kWh in a quarter of an hour are 0.4 MW.
    assert demand(saved(tmp_path, text), {"fill": 100}, minutes=15) == pytest.approx([1, 0.4, 2])


def metered(tmp_path):
    profiles = {"homes": {"file": saved(tmp_path, METER), "fill": 0}}
    own = [{"name": "a", "profiles": {"homes": [250, 100, 0]}}]
    own += [{"name": "b", "profiles": {"homes": 50}}]
    return timed(profiles, market(1), load("homes"), minutes=15, uncertainty={"scenarios": own})


def test_a_scenario_replaces_a_meter_with_energy_in_each_step(tmp_path):
    first, second = (each.profiles["homes"] for each in metered(tmp_path).uncertainty.scenarios)
    assert (first, second) == (pytest.approx([1, 0.4, 0]), pytest.approx([0.2] * 3))


def test_a_loaded_scenario_is_not_converted_again_for_a_new_forecast(tmp_path):
    other = saved(tmp_path, "homes [kW]\n1000\n2000\n3000", "other.csv")
    changed = metered(tmp_path).with_changes({"profiles.homes": other})
    assert changed.profiles["homes"] == pytest.approx([1, 2, 3])
    assert changed.uncertainty.scenarios[0].profiles["homes"] == pytest.approx([1, 0.4, 0])
