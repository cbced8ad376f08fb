import numpy as np
import pytest

import multinet
from tests.builders import (
    branch,
    by_scenario,
    case,
    device,
    flow,
    generator,
    load,
    market,
    near,
    scenarios,
    solved,
    state,
)

DEMAND_MW = {"a": 1, "b": 2, "c": 3}


def customers(carrier="power", on_nodes=True, **fields):
    fields = {"lost_load_cost_per_mwh": 1000} | fields
    return [
        load(p_mw, carrier, name, node=name if on_nodes else None, **fields)
        for name, p_mw in DEMAND_MW.items()
    ]


def shares(result):
    """By step and customer."""
    return np.transpose([state(result, n, "unserved_mw") / mw for n, mw in DEMAND_MW.items()])


def feeder(**limits):
    nodes = [{"name": "s", "vn_kv": 10, "slack_vm_pu": 1}]
    nodes += [{"name": name, "vn_kv": 10, **limits} for name in "abc"]
    return {
        "nodes": nodes,
        "lines": [branch(*ends, r_ohm=1, x_ohm=0.5) for ends in ("sa", "ab", "bc")],
    }


@pytest.mark.parametrize("carrier", ["power", "gas", "heat"])
def test_a_hub_shares_in_proportion_at_no_cost(carrier):
    result = solved(market(50, carrier, max_buy_mw=[3, 5, 9]), *customers(carrier, False), steps=3)
    assert shares(result) == near([[1 / 2] * 3, [1 / 6] * 3, [0] * 3])
    assert result.summary.objective == near(50 * 14 + 1000 * 4)
    assert (result.summary.status, result.summary.notes) == ("optimal", [])


def test_the_cheaper_loss_comes_first_and_nothing_dearer_is_run():
    result = solved(
        market(50, max_buy_mw=5),
        generator(max_mw=9, cost_per_mwh=1100),
        *customers(on_nodes=False),
        load(2, name="smelter", lost_load_cost_per_mwh=500),
        load(1, name="clinic", lost_load_cost_per_mwh=1050),
    )
    assert flow(result, "smelter") == near([0])
    assert flow(result, "clinic") == near([-1])
    assert flow(result, "unit") == near([0])
    assert shares(result) == near([[1 / 3] * 3])


def test_a_store_is_not_used_to_even_out_the_steps():
    store = device("storage", "store", carrier="power", capacity_mwh=9, charge_efficiency=0.9)
    result = solved(market(50, max_buy_mw=[5, 1]), store, *customers(on_nodes=False), steps=2)
    assert shares(result) == near([[1 / 6] * 3, [5 / 6] * 3])


def test_those_behind_a_full_pipe_share_its_shortage_alone():
    gas = {
        "nodes": [{"name": "s", "slack_p_bara": 4}, *({"name": name} for name in "abc")],
        "pipes": [
            branch(*ends, weymouth_mw_per_bar=5, max_flow_mw=most_mw)
            for ends, most_mw in (("sa", 9), ("ab", 2), ("bc", 9))
        ],
    }
    supply = market(50, "gas", node="s", max_buy_mw=[2, 2.8, 9])
    result = solved(supply, *customers("gas"), steps=3, gas=gas)
    assert shares(result) == near([[2 / 3] * 3, [0.2, 0.6, 0.6], [0, 0.6, 0.6]])


def test_losses_make_sharing_dearer_and_the_result_says_by_how_much():
    supply = market(50, node="s", max_buy_mw=3)
    result = solved(supply, *customers(), power=feeder())
    summary, (own,) = result.summary, shares(result)
    assert np.ptp(own) < 1e-6
    assert summary.objective == near(50 * 3 + 1000 * 6 * own.mean(), 1e-4)
    # The cheapest schedule serves the nearest, as costs that differ by a cent make it do.
    ranked = [c | {"lost_load_cost_per_mwh": 1000 - at / 100} for at, c in enumerate(customers())]
    cheapest = solved(supply, *ranked, power=feeder())
    assert shares(cheapest)[0, [0, 2]] == near([0, 1])
    assert summary.bound == near(cheapest.summary.objective, 1e-4)
    assert summary.status == "feasible" and "sharing the shortage" in summary.message
    (note,) = summary.notes
    assert f"costs {summary.objective - summary.bound:.2f} EUR" in note


def test_a_customer_whose_cut_hardly_lifts_the_voltage_is_spared():
    result = solved(market(50, node="s"), *customers(), power=feeder(min_vm_pu=0.9))
    (own,) = shares(result)
    assert own[:2] == near([0, 0]) and own[2] > 0.3


def test_a_heat_customer_who_would_get_no_water_gets_its_share():
    heat = {
        "ambient_c": 5,
        "nodes": [{"name": "s", "max_supply_c": 90}]
        + [{"name": name, "min_supply_c": 70} for name in "abc"],
        "pipes": [branch(*ends, length_m=500, u_w_per_m_k=0.25) for ends in ("sa", "ab", "bc")],
    }
    supply = market(50, "heat", node="s", max_buy_mw=2)
    result = solved(supply, *customers("heat", return_c=40), heat=heat)
    lost_mw = 4 + result.tables["heat_pipes"].loss_mw.sum()
    assert shares(result) == near([[lost_mw / 6] * 3], 1e-3)


def test_each_window_and_each_scenario_shares():
    devices = market(50, max_buy_mw="limit"), *customers(on_nodes=False)
    fields = {"steps": 2, "profiles": {"limit": [3, 5]}}
    rolled = multinet.schedule(case(*devices, **fields), window_h=1)
    assert shares(rolled) == near([[1 / 2] * 3, [1 / 6] * 3])
    uncertainty = scenarios((0.5, {}), (0.5, {"limit": [4, 6]}))
    result = multinet.schedule(case(*devices, **fields, uncertainty=uncertainty))
    for name, p_mw in DEMAND_MW.items():
        lost_mw = by_scenario(result, "states", "value", device=name, state="unserved_mw")
        assert lost_mw / p_mw == near([[1 / 2, 1 / 6], [1 / 3, 0]])
    assert multinet.verify(rolled) and multinet.verify(result)
