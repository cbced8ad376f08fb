"""Divides each step into substeps, as short as the pipes' time constants need.

Each substep has a copy of the whole network, so that a model keeps one entry for each step. The
network itself comes first, and stands for the last substep. The copies for the others follow.
"""

import math
from collections.abc import Container, Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from multinet.core.arrays import Array, Indices, Numbers, sum_at
from multinet.core.horizon import Horizon
from multinet.networks.forest import Forest
from multinet.networks.gas.data import MOST_SUBSTEPS, GasNetwork
from multinet.networks.gas.equations import PIPE, REGULATOR
from multinet.networks.gas.physics import GasPhysics
from multinet.networks.gas.segments import BRISK_M_S, held_mwh_per_bar

# For the steps in time. The segments and the neglect of inertia add to it.
MOST_ERROR_BAR = 0.05
# The share of the greatest pressure drop that a jump in demand is taken to change.
JUMP = 0.5
STILL_M_S = 0.01
# The rates of a pipe's modes, as multiples of the slowest.
_MODES = np.arange(1, 200, 2) ** 2


class Demand(NamedTuple):
    peak_mw: Mapping[str, float]
    """The most that may be drawn at each node."""
    suppliers: Container[str]
    """The nodes at which gas may be fed in."""


def _working_bara(gas: GasPhysics, trees: Indices) -> Numbers:
    """By node: the highest that is held in its tree, or else allowed, or else in the network."""
    nodes = gas.network.live_nodes()
    held = np.fmax(gas.held_bara, gas.setpoint_bara).max(axis=1)
    outlets = gas.stops[gas.rows[REGULATOR]]
    np.fmax.at(held, outlets, np.sqrt(gas.regulated_level / gas.lift[outlets]).max(axis=1))
    allowed = np.nan_to_num(gas.max_p_bara.max(axis=1), posinf=np.nan)
    first = np.array([node.bara("initial_p", node.height_m, gas.horizon)[0] for node in nodes])
    bara = np.full(len(nodes), np.nan)
    for groups in (trees, 0 * trees):
        for stated in (held, allowed, first):
            highest = np.full(len(nodes), np.nan)
            np.fmax.at(highest, groups, stated)
            bara = np.where(np.isnan(bara), highest[groups], bara)
    return bara


def _linear_drops(gas: GasPhysics, trees: Indices, of_pipes: Numbers, drawn: Numbers) -> Numbers:
    """By node, from the trees' roots, if each pipe's flow were its conductance times its drop."""
    count, drops = len(gas.branches), np.zeros(len(trees))
    conductance = np.zeros(count)
    conductance[gas.rows[PIPE]] = of_pipes
    is_open = gas.is_two_way & (conductance == 0)
    conductance[is_open] = 1e3 * conductance.max(initial=1.0)
    ends = np.tile(np.arange(count), 2), np.concatenate([gas.starts, gas.stops])
    signs = sparse.csc_array((np.repeat([1.0, -1.0], count), ends), shape=(count, len(trees)))
    if (free := np.flatnonzero(trees != np.arange(len(trees)))).size:
        matrix = signs[:, free].T @ sparse.diags_array(conductance) @ signs[:, free]
        drops[free] = spsolve(sparse.csc_array(matrix), drawn[free])
    return drops


def _responses(gas: GasPhysics, demand: Demand) -> tuple[Numbers, Numbers]:
    """By node: its time constant in seconds, and the drop in bar from the supplies.

    The pipes carry the peak demand, but at no more than a brisk speed.
    """
    network, names, rows = gas.network, gas.node_names, gas.rows[PIPE]
    zones, held = gas.zones(), [*gas.positions(gas.references), *gas.stops[gas.is_gate]]
    fed = np.array([name in demand.suppliers for name in names]) & ~np.isin(zones, zones[held])
    forest = Forest(
        len(names), gas.starts, gas.stops, gas.is_two_way, [*held, *np.flatnonzero(fed)]
    )
    drawn_mw = np.array([demand.peak_mw.get(name, 0.0) for name in names])
    drawn_mw[gas.starts[gas.is_gate]] = drawn_mw.sum()
    pipes, bara = network.live(network.pipes), _working_bara(gas, forest.root)
    starts, stops = gas.starts[rows], gas.stops[rows]
    constant = np.where([pipe.is_short for pipe in pipes], 0.0, gas.pipes.mw_per_bar[:, 0])
    shared = _linear_drops(gas, forest.root, constant, drawn_mw)
    flow_mw = constant * (shared[stops] - shared[starts])

    mwh_per_bar = np.array([held_mwh_per_bar(network, pipe) for pipe in pipes])
    mj_per_m = 3600 * mwh_per_bar * bara[starts] / [pipe.length_m or np.inf for pipe in pipes]
    moving_mw = abs(flow_mw).clip(STILL_M_S * mj_per_m, BRISK_M_S * mj_per_m)
    # The law f² = K² (p_from² − p_to²), linearised at that flow.
    mw_per_bar = np.where(moving_mw > 0, constant**2 * bara[starts] / moving_mw.clip(1e-12), 0.0)
    drop_bar = np.zeros((len(gas.branches), 1))
    drop_bar[rows, 0] = np.sign(flow_mw) * moving_mw / (2 * mw_per_bar.clip(1e-12))
    at_nodes = sum_at((len(names),), (starts, mwh_per_bar / 2), (stops, mwh_per_bar / 2))
    # Elmore's delay, which for one pipe is π²/8 times its slowest mode's time constant.
    delay_h = _linear_drops(gas, forest.root, mw_per_bar, at_nodes)
    return 8 / math.pi**2 * 3600 * delay_h, np.minimum(-forest.levels(drop_bar)[:, 0], bara / 2)


def substep_count(gas: GasNetwork, horizon: Horizon, demand: Demand) -> int:
    """The fewest that keep the error within its limit, one step after a jump in demand.

    A pipe's far end answers a jump as a sum of modes that decay as e^(−z). With n substeps the
    implicit Euler method gives (1 + z/n)^(−n) for that.
    """
    constant_s, drop_bar = _responses(GasPhysics(gas, horizon), demand)
    z = np.outer(3600 * horizon.step_h / constant_s.clip(1e-9), _MODES)
    for count in range(1, MOST_SUBSTEPS):
        errors = ((1 + z / count) ** -count - np.exp(-z)) @ (8 / math.pi**2 / _MODES)
        if not (JUMP * drop_bar * errors > MOST_ERROR_BAR).any():
            return count
    return MOST_SUBSTEPS


class Substeps:
    """Its methods take arrays whose rows are a table's, and then those of each copy."""

    def __init__(self, gas: GasNetwork) -> None:
        self.count = count = gas.substeps or 1
        self.numbers = [count, *range(1, count)]
        """The substep that each copy stands for."""
        nodes, self.network = gas.live_nodes(), gas
        if count > 1:
            tables = {
                table: tuple(
                    branch.model_copy(
                        update={
                            "from_node": self.name_in(copy, branch.from_node),
                            "to_node": self.name_in(copy, branch.to_node),
                        }
                    )
                    for copy in range(count)
                    for branch in gas.live(branches)
                )
                for table, branches in gas.branch_tables().items()
            }
            tables["nodes"] = tuple(
                node.model_copy(update={"name": self.name_in(copy, node.name)})
                for copy in range(count)
                for node in nodes
            )
            self.network = gas.model_copy(update=tables)

    @staticmethod
    def name_in(copy: int, node: str) -> str:
        """No user's name holds a control character. Branches keep their names in every copy."""
        return f"{node}\r{copy}" if copy else node

    @staticmethod
    def own_name(in_copy: str) -> str:
        return in_copy.partition("\r")[0]

    def by_copy(self, rows: Array) -> Array:
        return rows.reshape(self.count, len(rows) // self.count, *rows.shape[1:])

    def at_end(self, rows: Array) -> Array:
        return rows[: len(rows) // self.count]

    def mean(self, rows: Array) -> Array:
        return rows if self.count == 1 else np.asarray(self.by_copy(rows).sum(axis=0) / self.count)

    def throughout(self, own_rows: Array) -> Array:
        """The same in every substep."""
        return np.concatenate([own_rows] * self.count)

    def in_time(self, rows: Numbers) -> Numbers:
        """With the table's own rows, and a column for each substep."""
        in_order = np.roll(self.by_copy(rows), -1, axis=0)
        return in_order.transpose(1, 2, 0).reshape(in_order.shape[1], -1)
