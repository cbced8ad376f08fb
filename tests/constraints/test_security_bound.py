"""The bound and the schedule against enumeration, which uses the simulator and no model."""

import numpy as np
import pytest

import multinet
from multinet.case.outages import outages_at
from multinet.problem.system import System
from multinet.simulation.outages.engine import Outages
from tests.builders import branch, case, device, generator, load, market

POINTS = 41


def power_ring(rng):
    """Two engines in a ring of cables. The steps of the enumeration are their outputs."""
    limits = {"vn_kv": 10, "min_vm_pu": rng.uniform(0.9, 0.94), "max_vm_pu": 1.05}
    nodes = [{"name": "sub", "vn_kv": 10, "slack_vm_pu": 1.0}]
    nodes += [{"name": name} | limits for name in "ab"]
    lines = [
        branch(*ends, r_ohm=rng.uniform(0.5, 1.5), x_ohm=rng.uniform(0.3, 1))
        | {"max_i_ka": rng.uniform(0.13, 0.2)}
        for ends in (("sub", "a"), ("a", "b"), ("b", "sub"))
    ]
    plant = [market(50, node="sub", max_sell_mw=9)]
    for node in "ab":
        plant += [
            load(rng.uniform(1.5, 2.5), name=f"homes-{node}", node=node, q_mvar=0.4),
            generator(name=node, node=node, max_mw=2, cost_per_mwh=rng.uniform(60, 140)),
        ]
    return plant, {"power": {"nodes": nodes, "lines": lines}}, "power.lines"


def gas_ring(rng):
    """Two CHPs that earn money, and pull the pressure down."""
    nodes = [{"name": "gate", "slack_p_bara": 4}]
    nodes += [{"name": name, "min_p_bara": rng.uniform(3.0, 3.4)} for name in "ab"]
    pipes = [
        branch(*ends, length_m=rng.uniform(1500, 3000), diameter_mm=100, roughness_mm=0.1)
        for ends in (("gate", "a"), ("a", "b"), ("b", "gate"))
    ]
    plant = [market(120, max_sell_mw=9), market(20, "gas", node="gate")]
    plant += [market(10, "heat", max_sell_mw=9)]
    for node in "ab":
        shares = {"power_efficiency": rng.uniform(0.3, 0.42), "heat_efficiency": 0.45}
        plant += [
            load(rng.uniform(0.5, 1.5), "gas", f"stoves-{node}", node=node),
            device("chp", node, gas_node=node, max_power_mw=2, **shares),
        ]
    return plant, {"gas": {"nodes": nodes, "pipes": pipes}}, "gas.pipes"


def enumerated(plant, networks, table):
    """The least cost of all pairs of outputs that keep every limit, with each branch out too."""
    grid_mw = np.linspace(0, 2, POINTS)
    setpoints = zip("ab", np.meshgrid(grid_mw, grid_mw), strict=True)
    day = case(*plant, steps=POINTS**2, **networks).with_changes(
        {f"devices.{name}.setpoint_mw": mw.ravel().tolist() for name, mw in setpoints}
    )
    intact = multinet.simulate(day)
    costs = intact.tables["costs"].groupby("step")["cost"].sum()
    broken = {each.step for each in intact.summary.violations}
    simulator = Outages(System(day), {}, cascade=False)
    for outage in outages_at(day, [f"{table}.*"], "test"):
        aftermath = simulator.after(outage)
        broken |= {each.step for each in aftermath.violations()}
    return costs.drop(list(broken)).min()


@pytest.mark.parametrize("ring", [power_ring, gas_ring])
@pytest.mark.parametrize("seed", range(2))
def test_no_enumerated_schedule_is_cheaper(ring, seed):
    plant, networks, table = ring(np.random.default_rng(seed))
    secure = case(*plant, **networks, security={"outages": [f"{table}.*"]})
    summary = multinet.schedule(secure, gap=1e-3).summary
    best = enumerated(plant, networks, table)
    assert (summary.security.survived, summary.status) == (3, "optimal")
    assert summary.security.cost > 1
    assert summary.bound <= summary.objective <= best + 1e-6
    # Neighbouring points are 0.05 MW apart, in each of two outputs worth up to 90 a MWh.
    assert best - summary.objective < 2 * 0.05 * 90
