"""The operable state: the solution of the AC equations that is reached from the idle network.

The same injections have collapsed solutions too. Their huge losses would earn money at a negative
price, but no network runs there.
"""

import math
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from multinet.core.arrays import Array, Indices, Numbers, Values, sum_at
from multinet.modeling.ledger import Injection, Ledger
from multinet.modeling.scope import Scope
from multinet.networks.newton import batches
from multinet.networks.power.equations import FLASHOVER_PU, SAME_STATE_PU, DistFlow
from multinet.networks.power.operation import ac_flow
from multinet.networks.simulation import Balancer, Steady

# No limit, as a number whose product with 0 is 0.
_ENDLESS_MVA = 1e100
# Combinations of switches and taps are gone through one by one, up to so many nodes in all.
MOST_NODES = 5_000
VOLTAGE_ROUNDS = 8


def _at_one_pu(each: Injection) -> tuple[Array, Array]:
    load = each.dependence
    return (-load.nominal_mw, -load.nominal_mvar) if load else (each.p_mw, each.q_mvar)


def known_injections(scope: Scope) -> Ledger:
    """At the numbers that the scope knows, as the simulator takes them."""
    ledger, none = Ledger(), scope.series(0.0)
    for each in scope.ledger.of_carrier("power"):
        p_mw, q_mvar = map(scope.estimate, _at_one_pu(each))
        ledger.injections.append(each._replace(feed_mw=p_mw, draw_mw=none, q_mvar=q_mvar))
    return ledger


def reference_balancers(grid: DistFlow) -> list[Balancer]:
    always = np.ones(grid.horizon.steps, dtype=bool)
    return [Balancer(None, node, node, always) for node in grid.references]


def operable_state(grid: DistFlow, scope: Scope, reference_pu: Numbers) -> Values:
    """At the injections that the scope knows. NaN in the steps in which none is found."""
    positions = grid.gear.values(grid.gear.positions(scope.known))
    flow: Steady[Any] = ac_flow(grid, reference_balancers(grid), positions, reference_pu)
    given = flow.conditions(known_injections(scope))
    with np.errstate(all="ignore"):
        x, solved = flow.solve(given, None)
        values = flow.state(x, given).values
    return {key: np.where(solved, value, np.nan) for key, value in values.items()} | positions


def operable_ranges(
    grid: DistFlow, scope: Scope, limits_pu: Numbers
) -> tuple[Numbers, Numbers, Numbers]:
    """The lowest and highest voltages, and the most that each branch's two phasors differ.

    They hold for every position of the switches and taps.
    """
    if not grid.gear:
        idle_pu, radius_pu = voltage_discs(grid, scope, limits_pu)
        branches = grid.branches
        idle_across_pu = abs(idle_pu[branches.starts] / branches.turns - idle_pu[branches.stops])
        across_pu = idle_across_pu + grid.at_both_ends(radius_pu) + SAME_STATE_PU
        radius_pu = np.minimum(radius_pu + SAME_STATE_PU, FLASHOVER_PU)
        return abs(idle_pu) - radius_pu, abs(idle_pu) + radius_pu, across_pu
    ranges = [setting.row.positions for setting in grid.gear.settings]
    lowest_pu, highest_pu = np.zeros(grid.node_shape), np.full(grid.node_shape, FLASHOVER_PU)
    if math.prod(map(len, ranges)) * len(grid.node_names) <= MOST_NODES:
        grids = map(grid.at, product(*ranges))
        fed = (each for each in grids if grid.topology.allows(each.forest))
        if found := [operable_ranges(each, scope, limits_pu)[:2] for each in fed]:
            lowest_pu, highest_pu = np.min(found, axis=0)[0], np.max(found, axis=0)[1]
    if grid.topology.is_radial:
        highest_pu = np.fmin(highest_pu, _highest_in_any_tree(grid, scope, limits_pu[1]))
    return lowest_pu, highest_pu, np.full((1, 1), np.inf)


def most_given(grid: DistFlow, scope: Scope, highest_v: Numbers) -> Numbers:
    """By node, the most active and reactive power that its devices and shunts give, less loads.

    No more flows back towards the reference of a tree, since an impedance only takes. It is
    infinite where one does not.
    """
    most, branches = np.zeros((2, *grid.node_shape)), grid.branches
    for each in scope.ledger.of_carrier("power"):
        (node,) = grid.positions([each.node])
        highest = np.array([scope.bounds(part)[1] for part in _at_one_pu(each)])
        if each.dependence:  # Its shares may be of either sign.
            sizes = [abs(np.array(scope.bounds(part))).max(axis=0) for part in _at_one_pu(each)]
            zips = each.dependence.active, each.dependence.reactive
            for at, (size, shares) in enumerate(zip(sizes, zips, strict=True)):
                is_drawn = (highest[at] <= 0) & (min(*shares, 1 - sum(shares)) >= 0)
                highest[at] = np.where(is_drawn | (size == 0), 0.0, np.inf)
        most[:, node] += highest
    shunts: list[tuple[Indices, Any, Numbers]] = [
        (nodes, np.array([[complex(shunt.p_mw, -shunt.q_mvar)]]), highest_v[nodes])
        for shunt in grid.shunts
        for nodes in [grid.positions([shunt.node])]
    ]
    inner = grid.inner_voltages(highest_v, grid.gear.factor_ranges()[1])
    for side, nodes in enumerate((branches.starts, branches.stops)):
        shunts.append((nodes, branches.shunts[side], inner[side]))
        shunts.append((nodes, grid.stubs(side), inner[side]))
    for nodes, shunt, v in shunts:
        np.add.at(most[0], nodes, (-shunt.real).clip(0) * v)
        np.add.at(most[1], nodes, shunt.imag.clip(0) * v)
    most[:, grid.positions(grid.references)] = 0.0
    most[[(grid.r < 0).any(), (grid.x < 0).any()]] = np.inf
    return most


def _highest_in_any_tree(grid: DistFlow, scope: Scope, limits_pu: Numbers) -> Numbers:
    """Away from the reference, v rises by at most 2 (r P + x Q) of what flows back, and by turns.

    Shunts give more at a higher voltage, so each bound leads to a better one.
    """
    ones = np.ones(grid.node_shape)
    gains = [grid.inner_voltages(ones, factors) for factors in grid.gear.factor_ranges()]
    turns = np.maximum(np.max(gains, axis=0), 1 / np.min(gains, axis=0)).prod(axis=(0, 1))
    held_v = (limits_pu[grid.positions(grid.references)] ** 2).max(axis=0)
    highest_v = limits_pu.clip(max=FLASHOVER_PU) ** 2
    for _ in range(VOLTAGE_ROUNDS):
        p_mw, q_mvar = most_given(grid, scope, highest_v).clip(0).sum(axis=1)
        with np.errstate(invalid="ignore"):
            rise = 2 * (abs(grid.r).sum() * p_mw + abs(grid.x).sum() * q_mvar)
        highest_v = np.fmin(highest_v, turns * (held_v + rise))
    return np.asarray(np.sqrt(highest_v) + SAME_STATE_PU)


def voltage_discs(grid: DistFlow, scope: Scope, limits_pu: Numbers) -> tuple[Array, Numbers]:
    """The idle voltages w, and how far from them an operable state can lie; inf if not proved.

    A state has V = w + Z·I. While each V is within |w|/2 of w, the devices' ranges limit the
    currents, and with them |V − w|. Where that comes to less than |w|/2 at every node of a feeder,
    no state lies at that distance, so none beyond it can be reached from the idle one. A
    reference that is free moves w, which counts as part of that distance.
    """
    bus, branches = grid.switches.root, grid.branches
    count, references = len(bus), grid.positions(grid.references)
    held, free = bus[references], np.setdiff1d(bus, bus[references])
    joined = sparse.eye_array(count, format="csr")[bus]
    admittance = sparse.csr_array(
        joined.T @ grid.admittance(branches.impedance[:, 0] != 0) @ joined
    )
    idle_pu, radius_pu = np.zeros(grid.node_shape, dtype=complex), np.zeros(grid.node_shape)
    idle_pu[held] = (grid.held_pu * np.exp(1j * grid.held_rad))[references]
    swings_pu = abs(limits_pu - grid.held_pu).max(axis=0)
    radius_pu[held] = swings_pu[references].clip(max=FLASHOVER_PU)
    if not free.size:
        return idle_pu[bus], radius_pu[bus]
    among_free = admittance[free][:, free]
    try:
        factors = splu(among_free.tocsc())
    except RuntimeError:  # In resonance it has no idle state.
        return idle_pu[bus], radius_pu + np.inf
    idle_pu[free] = -factors.solve(admittance[free] @ idle_pu)
    size_pu = abs(idle_pu[free])
    # Constant power draws most current at the lowest voltage, and an impedance at the highest.
    most_pu = sum_at(grid.node_shape, (bus, _most_mva(grid, scope)))[free]
    most_pu *= np.maximum(2 / size_pu, 1.5 * size_pu)
    reach_pu, loaded = np.zeros(size_pu.shape), np.flatnonzero(most_pu.any(axis=1))
    for batch in batches(len(free), len(loaded)):
        columns = np.arange(len(free))[:, None] == loaded[batch]
        reach_pu += abs(factors.solve(columns.astype(complex))) @ most_pu[loaded[batch]]
    for node in held[radius_pu[held].any(axis=1)]:
        reach_pu += abs(factors.solve(admittance[free][:, [node]].toarray())) * radius_pu[node]
    feeder = connected_components(abs(among_free))[1]
    doubts = sum_at(size_pu.shape, (feeder, ~(reach_pu < size_pu / 2)))
    radius_pu[free] = np.where(doubts[feeder] > 0, np.inf, reach_pu)
    return idle_pu[bus], radius_pu[bus]


def _most_mva(grid: DistFlow, scope: Scope) -> Numbers:
    """The most apparent power of each node's devices, at 1 pu."""
    sums = np.zeros((2, 2, *grid.node_shape))
    for each in scope.ledger.of_carrier("power"):
        ranges = np.array([scope.bounds(part) for part in _at_one_pu(each)])
        if each.dependence:  # It scales with the voltage, and so cancels nothing.
            ranges = abs(ranges).max(axis=1, keepdims=True) * [[-1], [1]]
        sums[:, :, grid.positions([each.node])[0]] += ranges
    return np.asarray(np.hypot(*abs(sums).max(axis=1)).clip(max=_ENDLESS_MVA))
