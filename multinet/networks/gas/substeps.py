"""Divides each step into substeps, as short as the pipes' time constants need.

Each substep has a copy of the whole network, so that a model keeps one entry for each step. The
network itself comes first, and stands for the last substep. The copies for the others follow.
"""

import math
from collections.abc import Iterator

import networkx as nx
import numpy as np

from multinet.core.arrays import Array, Numbers
from multinet.core.horizon import Horizon
from multinet.networks.friction import PA_PER_BAR
from multinet.networks.gas.data import MOST_SUBSTEPS, Compressor, GasNetwork, GasPipe, Regulator
from multinet.networks.gas.segments import BRISK_M_S, per_resistance_m

# For the steps in time. The segments and the neglect of inertia add to it.
MOST_ERROR_BAR = 0.05
# The share of the greatest pressure drop that a jump in demand is taken to change.
JUMP = 0.5
# The rates of a pipe's modes, as multiples of the slowest.
_MODES = np.arange(1, 200, 2) ** 2


def _working_bara(gas: GasNetwork, horizon: Horizon, zone: set[str]) -> float:
    """The highest that is held in the zone, or else allowed, or else given for the start."""
    height_m = {node.name: node.height_m for node in gas.live_nodes()}
    gates: list[Compressor | Regulator] = [*gas.live(gas.compressors), *gas.live(gas.regulators)]
    rows = [*((n.name, n) for n in gas.live_nodes()), *((g.to_node, g) for g in gates)]
    rank = {"max_p": 1, "initial_p": 2}
    stated = [
        (node in zone, -rank.get(name, 0), row.bara(name, height_m[node], horizon).max())
        for node, row in rows
        for name in row.given_pressures - {"min_p"}
    ]
    return float(max(stated)[-1])


def _responses(gas: GasNetwork, horizon: Horizon, peak_mw: float) -> Iterator[tuple[float, float]]:
    """For each zone between stations, its time constant in seconds and its greatest drop in bar.

    Each pipe is taken to carry the peak demand, or a brisk flow if that is less.
    """
    graph: nx.MultiGraph[str] = nx.MultiGraph()
    held, sound_m2_s2 = set(gas.references()), gas.pressure_per_density_j_per_kg
    for branch in (each for table in gas.branch_tables().values() for each in gas.live(table)):
        if branch.one_way:
            held.add(branch.to_node)
        elif branch.joins:
            graph.add_edge(branch.from_node, branch.to_node, branch=branch, root_s=0.0, bar=0.0)
    for zone in nx.connected_components(graph):
        bara = _working_bara(gas, horizon, zone)
        peak_m3_s = 1e6 * peak_mw / gas.heating_value_j_per_kg * sound_m2_s2 / (bara * PA_PER_BAR)
        for _, _, edge in graph.edges(zone, data=True):
            if isinstance(pipe := edge["branch"], GasPipe) and pipe.length_m and pipe.diameter_mm:
                speed_m_s = min(BRISK_M_S, peak_m3_s / (math.pi / 4e6 * pipe.diameter_mm**2))
                braking = pipe.length_m / per_resistance_m(pipe) * speed_m_s / sound_m2_s2
                # Along a path, the roots of the times that a change takes to spread add up.
                edge["root_s"] = math.sqrt(pipe.length_m * braking)
                edge["bar"] = bara * braking * speed_m_s / 2
        supplies = zone & held or {next(node for node in graph if node in zone)}
        root_s, drop_bar = (
            max(nx.multi_source_dijkstra_path_length(graph, supplies, weight=weight).values())
            for weight in ("root_s", "bar")
        )
        yield (2 / math.pi * root_s) ** 2, min(drop_bar, bara / 2)


def substep_count(gas: GasNetwork, horizon: Horizon, peak_mw: float) -> int:
    """The fewest that keep the error within its limit, one step after a jump in demand.

    A pipe's far end answers a jump as a sum of modes that decay as e^(−z). With n substeps the
    implicit Euler method gives (1 + z/n)^(−n) for that.
    """
    counts = np.arange(1, MOST_SUBSTEPS)[:, None]
    is_too_few = np.zeros(len(counts), dtype=bool)
    for constant_s, drop_bar in _responses(gas, horizon, peak_mw):
        z = _MODES * 3600 * horizon.step_h / max(constant_s, 1e-9)
        errors = ((1 + z / counts) ** -counts - np.exp(-z)) @ (8 / math.pi**2 / _MODES)
        is_too_few |= JUMP * drop_bar * errors > MOST_ERROR_BAR
    return 1 + int(is_too_few.sum())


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
