"""Schedules with transport delay: their bound, their prices, and what they hand on."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import multinet
from multinet.analysis.tabulation import StoredTables
from multinet.problem.relaxed import relaxed_matrices
from multinet.problem.replay import replay
from multinet.problem.system import System
from multinet.simulation.schedule import simulate_schedule
from multinet.solvers.run import Run
from multinet.solvers.simplex import Simplex
from tests.builders import by_step, near
from tests.networks.heat.delay.test_simulation import CP, KG_PER_M, main
from validation import delay_optimum
from validation.global_optimum import verdict

PRICES = [20.0] * 8 + [100.0] * 8


def town(heat, prices=PRICES, **load):
    grid = {"type": "market", "name": "grid", "carrier": "power", "price_per_mwh": prices}
    boiler = {"type": "electric_boiler", "name": "boiler", "heat_node": "plant"}
    homes = {"type": "load", "name": "homes", "carrier": "heat", "node": "homes", "p_mw": 1.5}
    devices = [grid, boiler | {"max_power_mw": 5, "cop": 1}, homes | (load or {"return_c": 45})]
    time = {"steps": len(prices), "step_minutes": 15}
    return multinet.Case(name="town", currency="EUR", time=time, heat=heat, devices=devices)


def lossy(pieces=2, **pipe):
    limits = {"plant": {"max_supply_c": 95}, "homes": {"min_supply_c": 70}}
    return main(pieces, 700, u=0.4, nodes=limits, **pipe)


@pytest.fixture(scope="module", params=[0, 9000], ids=["bare", "walled"])
def day(request):
    case = town(lossy(wall_j_per_m_k=request.param) | {"ambient_c": list(np.linspace(4, 12, 16))})
    return multinet.schedule(case, gap=0.2)


@pytest.mark.parametrize("pieces", [1, 4])
def test_preheating_saves_what_the_pipes_hold_and_the_bound_proves_it(pieces):
    heat = main(pieces, 400, nodes={"plant": {"min_supply_c": 70, "max_supply_c": 95}})
    result = multinet.schedule(town(heat, flow_kg_s=10))
    stored_mwh = 2 * 400 * KG_PER_M * CP * 25 / 3.6e9
    cost = 1.5 * 2 * 120 - 80 * stored_mwh
    assert [result.summary.objective, result.summary.bound] == near([cost, cost], 1e-5)
    assert np.ptp(by_step(result, "heat_pipes", "stored_mwh", pipe="homes")) == near(
        stored_mwh / pieces, 1e-5
    )


def test_a_schedule_is_cyclic_and_is_simulated_as_such(day, tmp_path):
    day.write(tmp_path / "day")
    assert multinet.verify(tmp_path / "day")
    assert day.tables["heat_pipes"]["charge_mw"].sum() == pytest.approx(0, abs=1e-8)
    again = multinet.simulate(day.case, dispatch=day)
    assert again.summary.objective == near(day.summary.objective, 1e-6)
    assert multinet.verify(again)


def test_a_replan_goes_on_from_the_water_in_the_pipes(day):
    rest = multinet.schedule(day.case, after=day, plan_from=9, gap=0.5)
    assert multinet.verify(rest)
    held, before = (by_step(r, "heat_pipes", "stored_mwh", pipe="homes") for r in (rest, day))
    charged = by_step(rest, "heat_pipes", "charge_mw", pipe="homes")[0] / 4
    assert held[0] - charged == near(before[7], 1e-6)
    costs = day.tables["costs"]
    assert rest.summary.objective <= costs[costs["step"] > 8]["cost"].sum() + 1e-3


def test_a_large_case_is_scheduled_within_its_gap_and_priced():
    result = multinet.schedule("long-mains", gap=0.01)
    assert result.summary.status == "optimal"
    assert multinet.verify(result)
    assert result.tables["heat_nodes"]["price_per_mwh"].notna().all()


def test_a_price_is_what_more_demand_costs():
    heat = main(1, 400, nodes={"plant": {"min_supply_c": 70, "max_supply_c": 95}})
    prices = by_step(
        multinet.schedule(town(heat, flow_kg_s=10)), "heat_nodes", "price_per_mwh", node="plant"
    )
    assert [prices[3], prices[12]] == near([20, 100], 1e-3)


@pytest.mark.parametrize("seed", [0, 3])
@pytest.mark.parametrize("kind", delay_optimum.KINDS)
def test_the_cost_is_scips_optimum_and_the_bound_is_below_it(kind, seed):
    summary, optimum = delay_optimum.solve_both(kind, seed)
    assert verdict(summary, optimum) in ("optimal", "feasible")
    assert summary.bound is not None


@pytest.mark.parametrize("loads_mw", [(0.45, 0.21, 0.34), (0.23, 0.26, 0.33)])
def test_a_branch_may_stand_idle_however_the_sums_of_the_other_flows_round(loads_mw):
    names = ["spare", "plant", "a", "b", "c"]
    pipes = [
        {"name": b, "from": a, "to": b, "length_m": 3000 if a == "spare" else 10}
        | {"diameter_mm": 200, "u_w_per_m_k": 0.5 * (a == "spare")}
        for a, b in pairwise(names)
    ]
    heat = main() | {"pipes": pipes, "nodes": [{"name": n, "min_supply_c": 70} for n in names]}
    boiler = {"type": "generator", "name": "boiler", "node": "plant", "supply_c": 90}
    buyer = {"type": "market", "name": "buyer", "node": "spare", "return_c": 40}
    devices = [
        boiler | {"max_mw": 9, "cost_per_mwh": 30},
        buyer | {"max_buy_mw": 0, "max_sell_mw": 0.1, "price_per_mwh": 1},
        *(
            {"type": "load", "name": node, "node": node, "p_mw": p_mw, "return_c": 40}
            for node, p_mw in zip("abc", loads_mw, strict=True)
        ),
    ]
    devices, time = [d | {"carrier": "heat"} for d in devices], {"steps": 2, "step_minutes": 60}
    case = multinet.Case(name="idle", currency="EUR", time=time, heat=heat, devices=devices)
    summary = multinet.schedule(case).summary
    assert [summary.objective, summary.bound] == near([2 * 30 * sum(loads_mw)] * 2, 1e-6)


def random_town(seed, *more, wall=0):
    """A tree, in some with a loop, a second source or given first water, and any supply."""
    dice, steps, count = np.random.default_rng(seed), 8, 6
    ends = [(int(dice.integers(max(0, at - 2), at)), at) for at in range(1, count)]
    ends += [(1, count - 1)] * (seed % 3 == 1)
    length_m, first = dice.choice([30, 300, 1500]), {}
    if seed % 4 == 3:
        first = {
            "initial_supply_c": dice.uniform(70, 100),
            "initial_return_c": dice.uniform(20, 60),
        }
    pipes = [
        {"name": f"p{at}", "from": f"n{a}", "to": f"n{b}", "diameter_mm": 80}
        | {"wall_j_per_m_k": wall * (at != seed % 7)}
        | first
        | {"length_m": length_m * dice.uniform(0.3, 1), "u_w_per_m_k": dice.uniform(0, 0.8)}
        for at, (a, b) in enumerate(ends)
    ]
    source = {"type": "generator", "carrier": "heat", "cost_per_mwh": 30}
    devices = [source | {"name": "boiler", "node": "n0", "max_mw": 30, "slack": True}]
    if seed % 2:
        devices.append(source | {"name": "other", "node": "n2", "max_mw": 0.1, "supply_c": 85})
        devices[-1]["setpoint_mw"] = list(dice.uniform(0, 0.1, steps))
    for at in range(2, count):
        water = [{"return_c": dice.uniform(35, 50)}, {"drop_k": 25}, {"flow_kg_s": 4}]
        p_mw = dice.uniform(0.15, 0.5, steps) * (dice.random(steps) > 0.2 * (seed % 5 == 0))
        devices.append(
            {
                "type": "load",
                "name": f"l{at}",
                "carrier": "heat",
                "node": f"n{at}",
                "p_mw": list(p_mw),
            }
            | water[dice.integers(3) * (seed % 7 > 3)]
        )
    heat = {"transport_delay": True, "pipes": pipes}
    heat |= {"ambient_c": list(dice.uniform(0, 15, steps)) if seed % 3 == 2 else 8}
    heat["nodes"] = [{"name": f"n{at}", "max_supply_c": 105} for at in range(count)]
    time = {"steps": steps, "step_minutes": int(dice.choice([15, 60]))}
    case = multinet.Case(
        name="random", currency="EUR", time=time, heat=heat, devices=[*devices, *more]
    )
    supply_c = dice.uniform(75, 105, steps) if seed % 2 else np.full(steps, dice.uniform(75, 105))
    return case, {
        ("device", "boiler", "supply_c"): supply_c,
        ("device", "boiler", "heat_mw"): np.ones(steps),
    }


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("wall", [0, 20000])
def test_the_relaxation_admits_any_schedule_whose_limits_are_just_kept(seed, wall):
    """So no schedule lies below the bound, whatever the prices."""
    case, plan = random_town(seed, wall=wall)
    values = simulate_schedule(System(case), plan)
    supply_c = values["heat node", "", "supply_c"]
    case = case.with_changes(
        {f"heat.nodes.n{at}.min_supply_c": list(supply_c[at] - 1e-4) for at in range(2, 6)}
        | {"heat.nodes.n0.max_supply_c": float(plan["device", "boiler", "supply_c"].max()) + 1e-4}
    )
    assert not replay(System(case), values).violations
    assert_admitted(case, values)


def test_the_relaxation_admits_an_optimum_that_drains_the_pipes(day):
    assert_admitted(day.case, StoredTables(day.tables, 16).values(System(day.case)))


@pytest.mark.parametrize("seed", [5, 9])
def test_the_relaxation_admits_an_optimum_with_a_tank_and_reversing_flows(seed):
    tank = {"type": "storage", "name": "tank", "carrier": "heat", "node": "n4", "supply_c": 80}
    tank |= {"return_c": 50, "capacity_mwh": 1, "max_charge_mw": 0.6, "max_discharge_mw": 0.6}
    case, _ = random_town(seed, tank)
    changes = {f"heat.nodes.n{at}.min_supply_c": 60 for at in range(2, 6)}
    changes |= {"devices.other.max_mw": 2, "devices.other.cost_per_mwh": 40}
    changes["devices.boiler.cost_per_mwh"] = [20, 60, 60, 10, 20, 90, 30, 50]
    case = case.with_changes(changes)
    result = multinet.schedule(case, gap=0.9)
    assert_admitted(case, StoredTables(result.tables, 8).values(System(case)))


def assert_admitted(case, values):
    for is_detailed in (False, True):
        model = relaxed_matrices(System(case), is_detailed)
        lower, upper = box = model.box(None)
        known = model.vector({key: v for key, v in values.items() if key[2] == "heat_mw"})
        lower, upper = np.fmax(lower, known - 1e-6), np.fmin(upper, known + 1e-6)
        program = replace(model.program, lower=lower, upper=upper, binary=lower != lower)
        program = program.with_rows(*(terms.envelope(*box) for terms in model.terms))
        assert Simplex(program, Run()).solve().found
