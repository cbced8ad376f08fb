import math
from itertools import pairwise

import numpy as np
import pytest

import multinet
from tests.builders import by_step, near

CP, KG_PER_M = 4182.0, 978 * math.pi / 4 * 0.15**2


def main(pieces=1, length_m=1281.0, u=0.0, nodes=None, **pipe):
    names = ["plant", *(f"n{at}" for at in range(1, pieces)), "homes"]
    pipe = {"length_m": length_m / pieces, "diameter_mm": 150, "u_w_per_m_k": u} | pipe
    return {
        "ambient_c": 10,
        "transport_delay": True,
        "nodes": [{"name": name} | (nodes or {}).get(name, {}) for name in names],
        "pipes": [{"name": b, "from": a, "to": b} | pipe for a, b in pairwise(names)],
    }


def town(heat, supply_c, steps=8, **load):
    boiler = {"type": "generator", "name": "boiler", "carrier": "heat", "node": "plant"}
    boiler |= {"max_mw": 50, "cost_per_mwh": 30, "supply_c": supply_c, "slack": True}
    homes = {"type": "load", "name": "homes", "carrier": "heat", "node": "homes", "p_mw": 1}
    time = {"steps": steps, "step_minutes": 15}
    return multinet.Case(
        name="town", currency="EUR", time=time, heat=heat, devices=[boiler, homes | load]
    )


def simulated(case):
    result = multinet.simulate(case)
    assert result.summary.status == "converged", result.summary.violations
    assert multinet.verify(result)
    return result


@pytest.mark.parametrize("pieces", [1, 2, 40])
def test_a_front_arrives_sharp_however_the_main_is_divided(pieces):
    case = town(main(pieces), [70] * 2 + [90] * 6, flow_kg_s=10.27)
    arrival = 2 + 1281 * KG_PER_M / 10.27 / 900
    expected = 70 + 20 * np.clip(np.arange(1, 9) - arrival, 0, 1)
    assert by_step(simulated(case), "heat_nodes", "supply_c", node="homes") == near(expected, 1e-8)


@pytest.mark.parametrize(("length_m", "mixed"), [(100, 1), (2400, 1 / 4)])
def test_a_wall_rounds_a_front(length_m, mixed):
    """Of a wall that is 16 times 1,000 diameters long, a quarter is mixed."""
    flow_kg_s, wall_kg = length_m / 200, length_m * 30000 / CP
    heat = main(1, length_m, wall_j_per_m_k=30000)
    result = simulated(town(heat, [70] + [90] * 11, 12, flow_kg_s=flow_kg_s, p_mw=0.01))
    arrival = 1 + (length_m * KG_PER_M + (1 - mixed) * wall_kg) / flow_kg_s / 900
    lag, since = mixed * wall_kg / flow_kg_s / 900, (np.arange(13) - arrival).clip(0)
    expected = 70 + 20 * np.diff(since + lag * np.exp(-since / lag))
    assert by_step(result, "heat_nodes", "supply_c", node="homes") == near(expected, 1e-8)


def test_steady_water_stays_steady_behind_a_wall():
    heat = main(1, 100, u=2.0, wall_j_per_m_k=CP * KG_PER_M)
    result = simulated(town(heat, 80, flow_kg_s=0.2, p_mw=0.001))
    half = 2.0 * 100 / CP / 0.2 / 2
    expected = 10 + 70 * math.exp(-half) / (1 + half)
    assert by_step(result, "heat_nodes", "supply_c", node="homes") == near([expected] * 8, 1e-9)


def test_constant_duties_give_the_steady_state_over_several_stretches():
    case = town(main(3, 6000, u=0.4), 85, steps=600, return_c=45)
    delayed, steady = simulated(case), simulated(case.with_changes({"heat.transport_delay": False}))
    for table, column in (("heat_nodes", "return_c"), ("heat_pipes", "loss_mw")):
        assert list(delayed.tables[table][column]) == near(list(steady.tables[table][column]), 1e-7)


def test_standing_water_cools_and_comes_out_first():
    flows = [50.0] + [0.0] * 40 + [5.0]
    case = town(main(u=0.5), 80, steps=42, flow_kg_s=flows, p_mw=0)
    rate = 0.5 / CP / KG_PER_M
    # It leaves t seconds into the last step, and had travelled for (C − 5 t)/50 before it stood.
    age_s = [40 * 900 + t + (1281 * KG_PER_M - 5 * t) / 50 for t in np.arange(0.5, 900)]
    expected_c = 10 + 70 * np.exp(-rate * np.array(age_s)).mean()
    supply_c = by_step(simulated(case), "heat_nodes", "supply_c", node="homes")
    assert supply_c[-1] == near(expected_c, 1e-6)
    standing_c = 10 + (supply_c[0] - 10) * np.exp(-rate * 900 * np.arange(0.5, 40))
    assert supply_c[1:-1] == near(standing_c, 1e-4)


@pytest.mark.parametrize("wall", [0, 9000])
def test_a_load_flushes_a_main_that_has_gone_cold_and_energy_is_conserved(wall):
    demand = [1] + [0] * 150 + [1, 1, 0.02, 2, 1] * 2
    heat = main(4, 3000, u=1.0, wall_j_per_m_k=wall)
    result = simulated(town(heat, 80, len(demand), p_mw=demand, return_c=45))
    pipes = result.tables["heat_pipes"].groupby("step")[["loss_mw", "stored_mwh"]].sum()
    fed_mw = result.tables["dispatch"].groupby("step")["p_mw"].sum()
    assert np.diff(pipes["stored_mwh"]) == pytest.approx(
        list(fed_mw - pipes["loss_mw"])[1:] * np.array(0.25), abs=1e-8
    )
    assert (pipes["loss_mw"] > 0).all()


def test_water_that_can_never_be_warm_enough_is_placed_in_its_step():
    result = multinet.simulate(town(main(), [80] * 3 + [40] * 5, return_c=45))
    assert result.summary.status == "infeasible"
    assert "homes" in result.summary.violations[0].element


@pytest.mark.parametrize(
    ("pipe", "message"),
    [
        ({"diameter_mm": None}, "homes.diameter_mm: is missing, and `transport_delay`"),
        ({"initial_supply_c": 70}, "homes.initial_return_c: is missing"),
        ({"initial_supply_c": [1, 70], "initial_return_c": 40}, "does not vary by step"),
    ],
)
def test_bad_pipes_are_named(pipe, message):
    with pytest.raises(multinet.InputError, match=message):
        town(main(**pipe), 80, return_c=45)
