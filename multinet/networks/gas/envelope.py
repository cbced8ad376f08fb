"""Bounds on every pressure in every step, from two simulations.

Among pipes and open valves, more gas in or a higher pressure anywhere lowers no pressure, then or
later. So no schedule exceeds the pressures with every device at its highest injection, and none
falls below those at the lowest. Without this, a relaxation would invent drops and so a store.
"""

from collections.abc import Iterator

import numpy as np

from multinet.core.arrays import Mask, Numbers
from multinet.modeling.ledger import Ledger
from multinet.networks.gas.simulation import LEAST_FLOW_SHARE, GasFlow
from multinet.networks.gas.storage import Storage
from multinet.networks.gas.transient import Transient
from multinet.networks.newton import in_steps
from multinet.networks.simulation import Balancer

LOWEST, HIGHEST = -1, 1
# Far above the simulator's error.
MARGIN = 1e-6
CYCLES = 2


def envelopes(
    gas: Storage, levels: tuple[Numbers, Numbers], injected_mw: tuple[Numbers, Numbers]
) -> Iterator[Numbers]:
    """The lowest and then the highest level by node and point, from the ranges at the nodes.

    Infinite where nothing is known.
    """
    bypassed = tuple(each for each in gas.whole.compressors if each.bypass)
    valves = tuple(each for each in gas.whole.valves if not each.switchable)
    tables = {"compressors": bypassed, "regulators": (), "valves": valves}
    network = gas.whole.model_copy(update=tables)
    passive = Storage(network, gas.horizon, None)
    passive.grid.pipes = gas.pipes  # Which law of friction applies depends on the gates.
    for at, (side, gate_ends) in enumerate(((LOWEST, gas.starts), (HIGHEST, gas.stops))):
        extreme_mw = gas.substeps.throughout(injected_mw[at])
        extreme_mw[gate_ends[gas.is_gate]] = side * np.inf
        for row in gas.settings:
            extreme_mw[[gas.starts[row], gas.stops[row]]] = side * np.inf
        if gas.substeps.count > 1:  # What a held pressure takes in a substep has no limit.
            extreme_mw[gas.copies[:, gas.positions(gas.holders)]] = side * np.inf
        is_held = (levels[0] == levels[1]).all(axis=1) | np.isinf(extreme_mw).any(axis=1)
        with np.errstate(all="ignore"):
            level = _simulated(passive, gas.first_bara, side, is_held, levels[at], extreme_mw)
        yield np.where(np.isnan(level), side * np.inf, level * (1 + side * MARGIN))


def _simulated(
    gas: Storage,
    first_bara: Numbers | None,
    side: int,
    is_held: Mask,
    level: Numbers,
    injected_mw: Numbers,
) -> Numbers:
    """A node that `is_held` stands at its `level`, and the others take their injection."""
    grid, count = gas.grid, len(gas.stated_nodes)
    zones = np.array([grid.island_of[name] for name in grid.node_names])
    # Where nothing is held, the suppliers would fill the pipes without end. Their limits stop them.
    is_loose = ~np.isin(zones[:count], zones[:count][is_held])
    is_held = is_held | (is_loose & (side == HIGHEST) & (injected_mw > 0).any(axis=1))
    is_endless = is_held & ~np.isfinite(level).all(axis=1)
    is_known = np.isin(zones, np.setdiff1d(zones[:count][is_held], zones[:count][is_endless]))
    if not is_known.any():
        return np.full(grid.node_shape, np.nan)

    # The other zones rest at 1 bar. Nodes that valves join are held only once.
    nodes = np.flatnonzero(gas.substeps.at_end(is_held | ~is_known[:count]))
    nodes = nodes[np.unique(gas.rings.root[nodes], return_index=True)[1]]
    always, names = np.ones(gas.horizon.steps, dtype=bool), gas.node_names
    balancers = [Balancer(None, names[node], names[node], always) for node in nodes.tolist()]
    flow = Transient(gas, balancers, {}, [], [each.reference for each in balancers])
    steady, nodes = GasFlow(grid, flow.of_all_copies, {}), flow.references
    fed_mw = np.zeros(grid.node_shape)
    fed_mw[:count] = np.where((is_known[:count] & ~is_held)[:, None], injected_mw, 0.0)
    given = GasFlow.conditions(flow, Ledger())._replace(
        injected_mw=fed_mw,
        held=np.where(is_known[nodes, None], level[nodes], 1.0),
        least_mw=LEAST_FLOW_SHARE * abs(fed_mw).sum(axis=0).clip(1e-3),
    )
    if (is_cyclic := first_bara is None) and grid.changing.size:
        # Outages leave no one steady state. But levels peak only where they are held or fed.
        may_peak = is_held | (side * injected_mw > 0).any(axis=1)
        by_zone = np.full(zones.max() + 1, -np.inf)
        np.maximum.at(by_zone, zones[:count][may_peak], (side * level).max(axis=1)[may_peak])
        first_bara = np.sqrt(np.nan_to_num(side * by_zone[zones, None], posinf=np.nan) / grid.lift)
    elif is_cyclic:
        # No cycle gets beyond the steady state of the extremes of all steps.
        extremes = {
            name: side * (side * getattr(given, name)).max(axis=1, keepdims=True)
            for name in ("injected_mw", "held")
        }
        x, solved = steady.solve(in_steps(given, np.array([0]))._replace(**extremes), None)
        first_bara = np.where(solved, np.sqrt(x[flow.level] / grid.lift), np.nan)
    assert first_bara is not None
    for _ in range(CYCLES if is_cyclic else 1):
        before_bara = np.tile(np.where(is_known[:, None], first_bara, 1.0), len(always))
        x, solved = flow.solve(given._replace(before_bara=before_bara), None)
        found = np.where(solved & is_known[:, None], x[flow.level], np.nan)
        first_bara = np.sqrt(found[:, -1:] / grid.lift)
    # A node that holds no gas has any pressure while it is cut off.
    return np.where(gas.holds_gas | (not grid.changing.size), found, np.nan)
