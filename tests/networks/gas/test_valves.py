"""Valves that a schedule opens or shuts. Expected values are arithmetic."""

import math

import pytest

import multinet
from tests.builders import branch, by_step, case, load, market, near, refusal


def two_gates(changes=None):
    """The cheap gate has the lower pressure. It feeds the town only while the other is shut off.

    Alone it carries 2·√(4² − 3²) = 5.29 MW at the town's lowest pressure.
    """
    pipe = {"weymouth_mw_per_bar": 2}
    gas = {
        "nodes": [
            {"name": "cheap", "slack_p_bara": 4},
            {"name": "dear", "slack_p_bara": 8},
            {"name": "inlet"},
            {"name": "town", "min_p_bara": 3},
        ],
        "pipes": [branch("cheap", "town", **pipe), branch("dear", "inlet", **pipe)],
        "valves": [branch("inlet", "town", name="tie", switchable=True)],
    }
    devices = (
        market(20, "gas", "cheap", node="cheap", max_sell_mw=50, sell_price_per_mwh=0),
        market(30, "gas", "dear", node="dear"),
        load([4, 14, 5], "gas", "homes", node="town"),
    )
    return case(*devices, steps=3, gas=gas).with_changes(changes or {})


def cost_while_open(demand_mw):
    """With x from the dear gate: 64 − (x/2)² = 16 ∓ ((demand − x)/2)²."""
    if demand_mw**2 < 192:
        return 30 * (demand_mw + math.sqrt(384 - demand_mw**2)) / 2
    dear_mw = (192 + demand_mw**2) / (2 * demand_mw)
    return 30 * dear_mw + 20 * (demand_mw - dear_mw)


def positions(result):
    return list(by_step(result, "gas_valves", "open"))


@pytest.mark.parametrize("method", ["minlp", "milp", "bonmin"])
def test_it_opens_only_for_the_demand_that_the_cheap_gate_cannot_carry(method):
    result = multinet.schedule(two_gates(), method=method)
    assert positions(result) == [0, 1, 0]
    assert result.summary.objective == near(20 * 9 + cost_while_open(14))
    assert result.summary.status == "optimal" or method == "bonmin"


def test_it_opens_to_lose_less_demand():
    short = {"devices.homes.p_mw": [4, 50, 4], "devices.homes.lost_load_cost_per_mwh": 1000}
    summary = multinet.schedule(two_gates(short)).summary
    assert summary.status == "optimal"
    assert summary.lost_load[0].energy_mwh == near(50 - 2 * math.sqrt(7) - 2 * math.sqrt(55))


def test_moves_have_their_price_and_a_valve_can_be_set_once():
    always = sum(map(cost_while_open, (4, 14, 5)))
    once = multinet.schedule(two_gates({"gas.valves.tie.set_once": True}))
    assert (positions(once), once.summary.objective) == ([1, 1, 1], near(always))
    priced = multinet.schedule(two_gates({"gas.valves.tie.cost_per_move": 10}))
    assert priced.summary.objective == near(20 * 9 + cost_while_open(14) + 30)


def test_the_positions_are_stored_verified_and_simulated_again(tmp_path):
    multinet.schedule(two_gates(), window_h=1).write(tmp_path / "day")
    assert multinet.verify(tmp_path / "day")
    again = multinet.simulate(two_gates(), dispatch=tmp_path / "day")
    assert positions(again) == [0, 1, 0]
    assert again.summary.objective == near(20 * 9 + cost_while_open(14))
    again.tables["gas_valves"].loc[1, "open"] = 0
    assert not multinet.verify(again)


def test_a_simulation_leaves_it_as_the_case_has_it():
    shut = {"gas.valves.tie.open": False, "devices.homes.p_mw": 4}
    result = multinet.simulate(two_gates(shut))
    assert by_step(result, "gas_nodes", "p_bara", node="town") == near([math.sqrt(12)] * 3)
    assert multinet.verify(result)


def test_a_shut_valve_that_cuts_off_demand_is_named():
    cut = {"gas.valves.tie.open": False, "gas.pipes.cheap-town.in_service": False}
    (first, *_) = multinet.simulate(two_gates(cut)).summary.violations
    assert (first.element, first.amount) == ("valve tie", None)
    assert first.message == "4 MW would have to pass it while it is shut or out"


def test_a_station_behind_a_shut_valve_rests():
    station = {
        "gas.nodes": [*two_gates().gas.model_dump(exclude_unset=True)["nodes"], {"name": "yard"}],
        "gas.valves.tie.to": "yard",
        "gas.valves.tie.open": False,
        "gas.regulators": [branch("yard", "town", outlet_p_bara=3.9)],
        "devices.homes.p_mw": [4, 8, 5],
    }
    result = multinet.schedule(two_gates(station))
    assert positions(result) == [0, 1, 0]
    result = multinet.simulate(two_gates(station | {"devices.homes.p_mw": 4}))
    assert by_step(result, "gas_nodes", "p_bara", node="yard") == near([math.sqrt(12)] * 3)


@pytest.mark.parametrize("substeps", [1, 2])
def test_it_works_with_linepack(substeps):
    geometry = {"length_m": 100, "diameter_mm": 100, "linepack": True, "substeps": substeps}
    changes = {f"gas.{'pipes.*.' * ('_m' in k)}{k}": value for k, value in geometry.items()}
    result = multinet.schedule(two_gates(changes))
    assert (positions(result), result.summary.status) == ([0, 1, 0], "optimal")
    # The pipes hold 0.008 MWh for each bar.
    assert result.summary.objective == pytest.approx(20 * 9 + cost_while_open(14), abs=2)


def test_a_ring_without_resistance_is_refused():
    valves = [branch("inlet", "town", name=name, switchable=name == "a") for name in "ab"]
    (told,) = refusal(lambda: two_gates({"gas.valves": valves}))
    assert "gas.valves.a.switchable: cannot go with a ring" in told
