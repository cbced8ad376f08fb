"""Divides each step into substeps, as short as the pipes' time constants need.

Each substep has a copy of the whole network, so that a model keeps one entry for each step. The
network itself comes first, and stands for the last substep. The copies for the others follow.
"""

import math
from collections.abc import Container, Mapping
from typing import NamedTuple

import numpy as np

from multinet.core.arrays import Array, Indices, Numbers, column
from multinet.core.horizon import Horizon
from multinet.networks.forest import Forest
from multinet.networks.friction import PA_PER_BAR
from multinet.networks.gas.data import MOST_SUBSTEPS, GasNetwork
from multinet.networks.gas.equations import PIPE, REGULATOR
from multinet.networks.gas.physics import GasPhysics
from multinet.networks.gas.segments import BRISK_M_S, per_resistance_m

# For the steps in time. The segments and the neglect of inertia add to it.
MOST_ERROR_BAR = 0.05
# The share of the greatest pressure drop that a jump in demand is taken to change.
JUMP = 0.5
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


def _responses(gas: GasPhysics, demand: Demand) -> tuple[Numbers, Numbers]:
    """By node: its time constant in seconds, and the drop in bar from its nearest supply.

    A tree of pipes carries the peak demand from each supply, but at no more than a brisk speed.
    """
    network, names, pipes = gas.network, gas.node_names, gas.rows[PIPE]
    zones, held = gas.zones(), [*gas.positions(gas.references), *gas.stops[gas.is_gate]]
    fed = np.array([name in demand.suppliers for name in names]) & ~np.isin(zones, zones[held])
    forest = Forest(
        len(names), gas.starts, gas.stops, gas.is_two_way, [*held, *np.flatnonzero(fed)]
    )
    drawn_mw = column(demand.peak_mw.get(name, 0.0) for name in names)
    drawn_mw[gas.starts[gas.is_gate]] = drawn_mw.sum()
    flow_mw, bara = forest.flows(-drawn_mw), _working_bara(gas, forest.root)

    root_s, drop_bar = np.zeros((2, *flow_mw.shape))
    sound_m2_s2 = network.pressure_per_density_j_per_kg
    for row, pipe in zip(pipes.tolist(), network.live(network.pipes), strict=True):
        if pipe.length_m and pipe.diameter_mm:
            own_bara, area_m2 = bara[gas.starts[row]], math.pi / 4e6 * pipe.diameter_mm**2
            mj_per_m3 = own_bara * PA_PER_BAR / sound_m2_s2 * network.heating_value_j_per_kg / 1e6
            speed_m_s = min(BRISK_M_S, abs(flow_mw[row, 0]) / mj_per_m3 / area_m2)
            braking_s_per_m = pipe.length_m / per_resistance_m(pipe) * speed_m_s / sound_m2_s2
            # Along a path, the roots of the times that a change takes to spread add up.
            root_s[row] = math.sqrt(pipe.length_m * braking_s_per_m)
            drop_bar[row] = own_bara * braking_s_per_m * speed_m_s / 2
    root_s, drop_bar = (
        -forest.levels(np.sign(flow_mw) * each)[:, 0] for each in (root_s, drop_bar)
    )
    return (2 / math.pi * root_s) ** 2, np.minimum(drop_bar, bara / 2)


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
