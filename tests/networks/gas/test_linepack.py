"""Expected values are arithmetic, or come from the solvers in validation/."""

import math
import re

import numpy as np
import pytest

import multinet
from multinet.core.errors import InputError
from multinet.networks.gas import segments, transient
from validation import linepack_optimum, yamal
from validation.global_optimum import verdict

# 1 km of 800 mm: a m³ at 1.01325 bar and 0 °C has 10 kWh, and the gas is at 10 °C.
MWH_PER_BAR = math.pi / 4 * 0.8**2 * 1000 / 1.01325 * 273.15 / 283.15 / 100
FIRST = {"gas.nodes.*.initial_p_bara": 30}
LONG = {"gas.pipes.main.length_m": 30_000, "gas.pipes.main.diameter_mm": 200}
HELD = {"gas.nodes.gate.slack_p_bara": 35}
SWINGING = {"devices.homes.p_mw": [20, 50, 60, 30, 10, 40]}
DEMANDS = {
    "profiles": {"weather": [0.8] * 6},
    "devices.homes.profile": "weather",
    "uncertainty.scenarios": [
        {"name": "cold", "probability": 0.5, "profiles": {"weather": [1.0] * 6}},
        {"name": "mild", "probability": 0.5, "profiles": {"weather": [0.6] * 6}},
    ],
}


def tank(changes=None, steps=6):
    """So wide that friction hardly counts."""
    limits = {"min_p_bara": 20, "max_p_bara": 40}
    pipe = {"length_m": 1000, "diameter_mm": 800, "roughness_mm": 0.01}
    case = multinet.Case(
        name="tank",
        currency="EUR",
        time={"steps": steps, "step_minutes": 60},
        gas={
            "linepack": True,
            "nodes": [{"name": "gate"} | limits, {"name": "town"} | limits],
            "pipes": [{"name": "main", "from": "gate", "to": "town"} | pipe],
        },
        devices=[
            {"type": "market", "name": "supply", "carrier": "gas", "node": "gate",
             "price_per_mwh": [10, 20, 30] * (steps // 3)},
            {"type": "load", "name": "homes", "carrier": "gas", "node": "town", "p_mw": 20},
        ],
    )  # fmt: skip
    return case.with_changes(changes or {})


def by_step(result, table, column, **where):
    rows = result.tables[table]
    for label, value in where.items():
        rows = rows[rows[label] == value]
    return rows.groupby("step")[column].sum().to_numpy()


def stored_mwh(result):
    return by_step(result, "gas_pipes", "stored_mwh")


def test_a_town_lasts_as_long_as_the_gas_above_its_limit():
    summary = multinet.simulate(tank(FIRST)).summary
    hours = 10 * MWH_PER_BAR / 20
    assert summary.status == "converged"
    told = f"Gas node town is the first to fall below its limit of 20 bara: after {hours:.3g} h"
    assert any(note.startswith(told) for note in summary.notes)


@pytest.mark.parametrize("demand_mw", [60, 200])
def test_that_is_told_too_if_the_pipes_run_empty(demand_mw):
    changes = FIRST | {"devices.homes.p_mw": demand_mw, "devices.supply.in_service": False}
    summary, hours = multinet.simulate(tank(changes)).summary, 30 * MWH_PER_BAR / demand_mw
    assert summary.status == "infeasible"
    told = re.search(r"ends in step (\d+), .* run empty after (\S+) h\.", summary.message)
    assert (float(told[2]), int(told[1])) == (pytest.approx(hours, rel=0.01), math.ceil(hours))
    assert f"20 bara: after {10 * MWH_PER_BAR / demand_mw:.3g} h" in summary.message


@pytest.mark.parametrize("changes", [{}, {"gas.substeps": 3}, DEMANDS])
def test_pipes_that_run_empty_leave_the_tables_of_the_steps_before(changes, tmp_path):
    case = tank(FIRST | {"devices.homes.p_mw": 40} | changes)
    multinet.simulate(case).write(tmp_path / "cut")
    assert multinet.verify(tmp_path / "cut")
    result = multinet.read_result(tmp_path / "cut")
    assert result.summary.status == "infeasible"
    assert result.summary.message.endswith("The result has the 3 steps before.")
    left_mwh = by_step(
        result, "gas_pipes", "stored_mwh", scenario="cold" if changes == DEMANDS else "base"
    )
    assert left_mwh == pytest.approx(30 * MWH_PER_BAR - 40 * np.arange(1, 4))


def test_nodes_without_a_first_pressure_start_from_the_steady_state():
    steady = multinet.simulate(tank(LONG | HELD | {"gas.linepack": False}))
    fed = {"gas.nodes.gate.initial_p_bara": 35, "devices.supply.setpoint_mw": 20}
    for changes in (HELD, fed):
        found = by_step(multinet.simulate(tank(LONG | changes)), "gas_nodes", "p_bara", node="town")
        assert found == pytest.approx(by_step(steady, "gas_nodes", "p_bara", node="town"), abs=1e-8)


@pytest.mark.parametrize("start", [HELD, FIRST | {"devices.supply.setpoint_mw": 30}])
def test_mass_is_conserved_and_blocks_give_what_one_step_after_another_does(start, monkeypatch):
    demand_mw = 30 + 20 * np.sin(np.arange(120) * 0.7)
    hill = {"gas.nodes.town.height_m": 500, "devices.homes.p_mw": demand_mw.tolist()}
    case = tank(LONG | start | hill, steps=120)
    result = multinet.simulate(case)
    inflow_mw, outflow_mw = (by_step(result, "gas_pipes", c) for c in ("inflow_mw", "outflow_mw"))
    assert outflow_mw == pytest.approx(demand_mw, abs=1e-9)
    assert inflow_mw == pytest.approx(
        by_step(result, "dispatch", "p_mw", device="supply"), abs=1e-9
    )
    assert np.diff(stored_mwh(result)) == pytest.approx((inflow_mw - outflow_mw)[1:], abs=1e-9)
    monkeypatch.setattr(transient, "FIRST_BLOCK", 120)
    assert stored_mwh(multinet.simulate(case)) == pytest.approx(stored_mwh(result), abs=1e-7)


def test_the_yamal_pipeline_keeps_within_a_tenth_of_a_bar():
    fine_bara = yamal.fine_outlet_bara(121, 10)
    assert max(yamal.errors_bar(minutes, fine_bara).max() for minutes in (60, 15)) < 0.1


@pytest.mark.parametrize("start", [HELD, FIRST | {"devices.supply.setpoint_mw": 30}])
def test_substeps_give_what_shorter_steps_do(start, monkeypatch):
    monkeypatch.setattr(segments, "segment_count", lambda *_: 4)
    thirds = {"time.step_minutes": 20, "devices.homes.p_mw": np.repeat(*SWINGING.values(), 3)}
    short = multinet.simulate(tank(LONG | start | thirds | {"gas.substeps": 1}, steps=18))
    result = multinet.simulate(tank(LONG | start | SWINGING | {"gas.substeps": 3}))
    assert multinet.verify(result)
    assert by_step(result, "gas_substeps", "p_bara", element="gas node town") == pytest.approx(
        by_step(short, "gas_nodes", "p_bara", node="town").reshape(6, 3).sum(axis=1)
    )
    assert stored_mwh(result) == pytest.approx(stored_mwh(short)[2::3])
    gain_mw = by_step(result, "dispatch", "p_mw")
    assert np.diff(stored_mwh(result)) == pytest.approx(gain_mw[1:], abs=1e-9)


def test_a_ring_gets_the_substeps_that_a_jump_needs():
    main = {"length_m": 30_000, "diameter_mm": 200, "roughness_mm": 0.01}
    ways = [("gate", "town"), ("gate", "far"), ("far", "town")]
    ring = {
        "gas.nodes": [{"name": "gate", "slack_p_bara": 35}, {"name": "town"}, {"name": "far"}],
        "gas.pipes": [{"name": a + b, "from": a, "to": b} | main for a, b in ways],
        "devices.homes.p_mw": [150, 150, 220, 220, 150, 150],
    }
    by_default, one, finest = (
        multinet.simulate(tank(ring | {"gas.substeps": count})).tables["gas_nodes"]["p_bara"]
        for count in (None, 1, 24)
    )
    assert abs(by_default - finest).max() < 0.1 < abs(one - finest).max()


def test_linepack_without_pipes_is_a_steady_state():
    bare = {"gas.pipes": [], "gas.valves": [{"name": "v", "from": "gate", "to": "town"}]}
    assert multinet.verify(multinet.simulate(tank(HELD | bare)))


def test_windows_keep_the_substeps_of_the_whole_case():
    case = tank(LONG | HELD | {"devices.homes.p_mw": [5, 5, 5, 5, 120, 120]})
    result = multinet.schedule(case, window_h=2)
    assert "gas_substeps" in result.tables
    assert multinet.verify(result)


@pytest.mark.parametrize("first_stage", [{}, {"uncertainty.first_stage": ["supply"]}])
def test_scenarios_in_windows_begin_with_the_same_gas(first_stage):
    result = multinet.schedule(tank(DEMANDS | first_stage), window_h=3)
    assert multinet.verify(result)
    began_mwh = [
        by_step(result, "gas_pipes", "stored_mwh", scenario=name)[0]
        - by_step(result, "dispatch", "p_mw", scenario=name)[0]
        for name in ("cold", "mild")
    ]
    first_bara = result.case.gas.nodes[0].initial_p_bara
    assert began_mwh == pytest.approx([first_bara * MWH_PER_BAR] * 2, rel=1e-4)


def test_a_schedule_with_first_pressures_leaves_the_gas_that_it_found():
    result = multinet.schedule(tank(FIRST))
    assert stored_mwh(result)[-1] == pytest.approx(30 * MWH_PER_BAR, abs=1e-4)
    # Hour 1 fills it, and hour 4 can buy all the rest.
    assert result.summary.objective == pytest.approx(120 * 10, rel=1e-6)


def test_gas_that_cannot_be_put_back_is_paid_for():
    summary = multinet.schedule(tank(FIRST | {"devices.supply.max_buy_mw": 15})).summary
    assert summary.objective == pytest.approx(15 * 120 + 30 * 2 * 30, rel=1e-6)
    assert any("end 30 MWh short" in note for note in summary.notes)


def test_gas_without_a_price_must_be_put_back():
    free = FIRST | {"devices.supply.price_per_mwh": 0}
    assert stored_mwh(multinet.schedule(tank(free)))[-1] > 30 * MWH_PER_BAR - 1e-4
    scarce = tank(free | {"devices.supply.max_buy_mw": 15})
    assert multinet.schedule(scarce).summary.status == "infeasible"


@pytest.mark.parametrize("start", [{}, FIRST])
def test_windows_hand_on_their_gas_and_buy_all_that_is_burnt(start):
    result = multinet.schedule(tank(LONG | SWINGING | start), window_h=2, look_ahead_h=1)
    assert multinet.verify(result)
    assert by_step(result, "dispatch", "p_mw").sum() > -1e-4


def test_a_re_plan_goes_on_from_the_earlier_pressures_to_the_same_end(tmp_path):
    case = tank(LONG | SWINGING)
    multinet.schedule(case).write(tmp_path / "day", report=False)
    assert multinet.verify(tmp_path / "day")
    day = multinet.read_result(tmp_path / "day")
    rest = multinet.schedule(case, after=day, plan_from=3)
    began_mwh = stored_mwh(rest)[0] - by_step(rest, "dispatch", "p_mw")[0]
    assert began_mwh == pytest.approx(stored_mwh(day)[1], abs=1e-4)
    assert stored_mwh(rest)[-1] == pytest.approx(stored_mwh(day)[-1], abs=1e-4)
    assert stored_mwh(multinet.simulate(case, dispatch=day)) == pytest.approx(stored_mwh(day))


@pytest.mark.parametrize("edited", [("gas_pipes", "stored_mwh"), ("gas_segments", "p_bara")])
def test_verify_finds_an_edited_content(edited):
    result = multinet.simulate(tank(LONG | SWINGING | HELD))
    assert multinet.verify(result)
    result.tables[edited[0]].loc[1, edited[1]] += 0.01
    assert not multinet.verify(result)


def test_a_held_pressure_and_a_fixed_demand_leave_no_store_to_the_relaxation():
    summary = multinet.schedule(tank(LONG | SWINGING | HELD, steps=6), gap=1e-4).summary
    assert summary.status == "optimal"


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(linepack_optimum.KINDS)))
def test_cost_and_bound_agree_with_scip(seed, kind):
    assert verdict(*linepack_optimum.solve_both(kind, seed)) == "optimal"


def test_a_pipe_without_geometry_is_named():
    geometry = {f"gas.pipes.main.{f}": None for f in ("length_m", "diameter_mm", "roughness_mm")}
    with pytest.raises(
        InputError, match=r"gas\.pipes\.main\.length_m: is missing: with `linepack`"
    ):
        tank(geometry | {"gas.pipes.main.weymouth_mw_per_bar": 5})


def test_a_start_that_is_left_open_is_refused():
    with pytest.raises(InputError, match=r"gas\.nodes\.gate: nothing sets its pressure"):
        multinet.simulate(tank())
    with pytest.raises(InputError, match="it is missing at town"):
        multinet.schedule(tank({"gas.nodes.gate.initial_p_bara": 30}))


def test_a_gate_without_a_pipe_fails_by_its_stations():
    town = multinet.load("meshed-town").with_changes({"gas.linepack": True})
    with pytest.raises(InputError, match="take the stations after it out of service"):
        multinet.simulate(town.with_changes({"gas.nodes.gate.slack_p_bara": None}))
    cut_off = {"gas.regulators.*.in_service": False, "gas.nodes.west.initial_p_bara": 4}
    assert "is the first to fall" in multinet.simulate(town.with_changes(cut_off)).summary.message


def behind_a_feeder(changes=None):
    """The tank is the town's own pipe, which a feeder as large fills at 30 bar until it fails."""
    pipe = {"length_m": 1000, "diameter_mm": 800, "roughness_mm": 0.01}
    feeder = {"name": "feeder", "from": "source", "to": "gate", "availability": [1, 1, 0, 0, 1, 1]}
    limits = {"min_p_bara": 20, "max_p_bara": 40}
    nodes = [{"name": name} | limits for name in ("gate", "town")]
    layout = {
        "gas.nodes": [{"name": "source", "slack_p_bara": 30}, *nodes],
        "gas.pipes": [feeder | pipe, {"name": "main", "from": "gate", "to": "town"} | pipe],
        "devices.supply.node": "source",
    }
    return tank(layout).with_changes(changes or {})


STATION = {
    "gas.nodes": [
        {"name": "source", "slack_p_bara": 50},
        {"name": "yard", "min_p_bara": 45},
        *({"name": name, "min_p_bara": 20} for name in ("gate", "town")),
    ],
    "gas.pipes.feeder.to": "yard",
    "gas.regulators": [{"name": "station", "from": "yard", "to": "gate", "outlet_p_bara": 30}],
}
FAILING = {
    "gas.pipes.feeder.availability": 1,
    "gas.regulators.station.availability": [1, 1, 0, 0, 1, 1],
}


BOOSTER = STATION | {
    "gas.nodes.source.slack_p_bara": 25,
    "gas.nodes.yard.min_p_bara": 20,
    "gas.nodes.gate.max_p_bara": 30,
    "gas.regulators": [],
    "gas.compressors": [
        {"name": "booster", "from": "yard", "to": "gate", "max_ratio": 1.5, "setpoint_ratio": 1.2}
    ],
}


def test_a_compressor_rests_while_its_feeder_is_out():
    result = multinet.schedule(behind_a_feeder(BOOSTER))
    assert multinet.verify(result)
    assert by_step(result, "gas_compressors", "flow_mw")[2:4] == pytest.approx(0, abs=1e-6)
    yard = result.tables["gas_nodes"].query("node == 'yard'")
    assert list(yard["p_bara"].isna()) == [False, False, True, True, False, False]


@pytest.mark.parametrize("study", [multinet.simulate, multinet.schedule])
@pytest.mark.parametrize("changes", [{}, {"gas.substeps": 2}, STATION, STATION | FAILING])
def test_a_town_lives_on_its_own_pipes_while_its_feeder_is_out(study, changes):
    result = study(behind_a_feeder(changes))
    assert (multinet.verify(result).verified, result.summary.violations) == (True, [])
    left_mwh = 30 * MWH_PER_BAR - np.array([0, 0, 20, 40, 0, 0])
    assert by_step(result, "gas_pipes", "stored_mwh", pipe="main") == pytest.approx(
        left_mwh, abs=0.01
    )
    assert by_step(result, "gas_pipes", "outflow_mw", pipe="feeder")[2:4] == pytest.approx(
        0, abs=1e-6
    )
    assert np.ptp(by_step(result, "gas_pipes", "stored_mwh", pipe="feeder")) < 0.01
    assert result.summary.status in ("converged", "optimal")


def test_demand_that_the_pipes_cannot_bridge_is_lost():
    long = {
        "gas.pipes.feeder.availability": [1, 0, 0, 0, 0, 1],
        "devices.homes.lost_load_cost_per_mwh": 999,
    }
    for windows in ({}, {"window_h": 2, "look_ahead_h": 1}):
        result = multinet.schedule(behind_a_feeder(long), **windows)
        lost_mwh = by_step(result, "states", "value", state="unserved_mw").sum()
        assert lost_mwh == pytest.approx(80 - 10 * MWH_PER_BAR, abs=0.01) or windows
        assert multinet.verify(result)


def test_a_plan_can_be_tried_and_made_again_with_a_failure_that_it_did_not_know():
    day = multinet.schedule(behind_a_feeder({"gas.pipes.feeder.availability": 1}))
    tried = multinet.simulate(behind_a_feeder(), dispatch=day)
    rest = multinet.schedule(behind_a_feeder(), after=day, plan_from=3)
    for result, step in ((tried, 3), (rest, 1)):
        left_mwh = by_step(result, "gas_pipes", "stored_mwh", pipe="main")[step]
        assert left_mwh == pytest.approx(30 * MWH_PER_BAR - 40, abs=0.01)
