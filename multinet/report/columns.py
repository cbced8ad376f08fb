"""Orders the boxes of a flow diagram in columns, so that few flows cross."""

from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING

import networkx as nx

if TYPE_CHECKING:
    Graph = nx.DiGraph[int]


def arranged(links: Mapping[tuple[int, int], float]) -> tuple[list[list[int]], list[list[int]]]:
    """The columns from top to bottom, and each link's route through them.

    `links` gives the size of each flow between boxes numbered from 0, and has no cycle. Where a
    route passes a column it gets a slot of its own there, with the next free number.
    """
    column_of = _columns(nx.DiGraph(list(links)))
    routes, hops = [], dict[tuple[int, int], float]()
    for (start, stop), size in links.items():
        passed = range(column_of[start] + 1, column_of[stop])
        slots = range(len(column_of), len(column_of) + len(passed))
        column_of |= dict(zip(slots, passed, strict=True))
        routes.append([start, *slots, stop])
        hops |= dict.fromkeys(pairwise(routes[-1]), size)

    graph: Graph = nx.DiGraph()
    graph.add_weighted_edges_from((*hop, size) for hop, size in hops.items())
    columns: list[list[int]] = [[] for _ in range(max(column_of.values()) + 1)]
    size_of = dict(graph.degree(weight="weight"))
    # The through routes first, so that sources and sinks find their places between them.
    for box in sorted(graph, key=lambda b: (graph.degree[b] == 1, column_of[b], -size_of[b])):
        _insert(box, columns, column_of[box], graph)
    return columns, routes


def _columns(graph: "Graph") -> dict[int, int]:
    """As far left as the flows allow, but a source stands just before what it feeds."""
    column_of = {
        box: at for at, boxes in enumerate(nx.topological_generations(graph)) for box in boxes
    }
    for box in (box for box in graph if not graph.in_degree[box]):
        column_of[box] = min(column_of[fed] for fed in graph[box]) - 1
    return column_of


def _insert(box: int, columns: list[list[int]], at: int, graph: "Graph") -> None:
    """Where it crosses least. Of equal places a sink takes the highest, and others the lowest."""
    row_of = {each: row for column in columns for row, each in enumerate(column)}
    own = columns[at]

    def crossings(row: int) -> int:
        return sum(
            row_of[theirs] > row_of[ours] if row_of[other] < row else row_of[theirs] < row_of[ours]
            for side in (graph.pred, graph.succ)
            for ours in row_of.keys() & side[box]
            for other in own
            for theirs in row_of.keys() & side[other]
        )

    is_sink = not graph.out_degree[box]
    # A sink still follows the larger sinks.
    below_sinks = max((row + 1 for row, b in enumerate(own) if not graph.out_degree[b]), default=0)
    wanted = below_sinks if is_sink else len(own)
    own.insert(min(range(len(own) + 1), key=lambda row: (crossings(row), abs(row - wanted))), box)
