"""Where the exact model starts."""

import math

import numpy as np

from multinet.modeling.scope import DEVICE
from multinet.networks.power.branches import LINE
from multinet.networks.power.equations import ACTIVE
from multinet.problem.exact import exact_model
from multinet.problem.system import System
from tests.builders import branch, case, load, market, near


def test_flows_round_a_loop_give_way_to_the_ac_flow():
    """A relaxation may share them in any way, and linear programs stall at such a point."""
    nodes = [{"name": "a", "vn_kv": 10, "slack_vm_pu": 1.0}, {"name": "b", "vn_kv": 10}]
    lines = [branch("a", "b", name=f"{ohm} ohm", r_ohm=ohm, x_ohm=0) for ohm in (2, 6)]
    devices = market(50, name="grid", node="a"), load(2, node="b")
    system = System(case(*devices, power={"nodes": nodes, "lines": lines}))
    circling = {(LINE, "", ACTIVE): np.array([[-0.1], [0.2]])}
    start = exact_model(system, circling | {(DEVICE, "grid", "power_mw"): np.array([2.0])}).values()
    # Together they have 1.5 ohm, and V (10 − V) / 1.5 = 2.
    drop_kv = 5 - math.sqrt(25 - 2 * 1.5)
    assert system.carriers[0].flows(start)[0][:, 0] == near([10 * drop_kv / 2, 10 * drop_kv / 6])
