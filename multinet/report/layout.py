"""Where a network's nodes stand on its map."""

import math
from collections.abc import Collection, Mapping, Sequence
from heapq import heappop, heappush

import numpy as np

from multinet.core.arrays import Numbers

# Each node's neighbours, with the length of the way to each.
Graph = Mapping[int, Mapping[int, float]]

# Stress takes time with the square of the nodes; a larger mesh is drawn as its spanning tree.
MOST_STRESSED = 600
_STRESS_ROUNDS = 80
# Turning by this angle, no two of many neighbours stand in the same direction.
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def positions(
    graph: Graph, roots: Sequence[int], given: Mapping[int, tuple[float, float]]
) -> Numbers:
    """An x and a y for each node, which are numbered from 0. `roots` has one of each island."""
    points = np.zeros((len(graph), 2))
    known = set(given)
    points[list(given)] = np.reshape(list(given.values()), (-1, 2))
    lengths = [math.dist(given[a], given[b]) for a, b in edges(graph, known)]
    span = float(np.ptp(points[list(given)], axis=0).max()) if given else 0.0
    unit = float(np.median(lengths) if lengths else span / math.sqrt(len(graph))) or 1.0
    _place_beside_neighbours(graph, points, known, unit)

    right, top = points[list(known)].max(axis=0) if known else (0.0, 0.0)
    for root in (root for root in roots if root not in known):
        nodes, own = _tree(graph, root)
        if len(nodes) <= min(MOST_STRESSED, len(edges(graph, set(nodes)))):
            own = _least_stress(np.array([[float(b in graph[a]) for b in nodes] for a in nodes]))
        own *= unit
        points[nodes] = own + np.array([right + unit - own[:, 0].min(), top - own[:, 1].max()])
        right = points[nodes, 0].max()
    return points


def edges(graph: Graph, among: Collection[int]) -> list[tuple[int, int]]:
    return [(a, b) for a in among for b in graph[a] if a <= b and b in among]


def distances(graph: Graph, roots: Sequence[int]) -> Numbers:
    """Of each node from its nearest root."""
    found: dict[int, float] = {}
    waiting = sorted((0.0, root) for root in roots)
    while waiting:
        distance, node = heappop(waiting)
        if node not in found:
            found[node] = distance
            for other, length in graph[node].items():
                heappush(waiting, (distance + length, other))
    return np.array([found[node] for node in range(len(graph))])


def _breadth_first(graph: Graph, starts: Sequence[int]) -> dict[int, list[int]]:
    """The nodes in the order in which they are reached, each with those first reached from it."""
    order, children = list(starts), {start: list[int]() for start in starts}
    for node in order:
        children[node] = [other for other in graph[node] if other not in children]
        children |= {child: [] for child in children[node]}
        order += children[node]
    return children


def _place_beside_neighbours(graph: Graph, points: Numbers, known: set[int], unit: float) -> None:
    for node in _breadth_first(graph, sorted(known)):
        if node not in known:
            neighbours = [other for other in graph[node] if other in known]
            aside = np.array([math.cos(node * _GOLDEN_ANGLE), math.sin(node * _GOLDEN_ANGLE)])
            reach = unit / 2 if len(neighbours) == 1 else 0.0
            points[node] = points[neighbours].mean(axis=0) + reach * aside
            known.add(node)


def _tree(graph: Graph, root: int) -> tuple[list[int], Numbers]:
    """As a one-line diagram: the longest path runs straight down, with the others close beside."""
    children = _breadth_first(graph, [root])
    nodes = list(children)
    offset = {root: 0.0}
    # For each subtree, its leftmost and rightmost x at each depth, the deepest first.
    outlines: dict[int, list[tuple[float, float]]] = {}
    for node in reversed(nodes):
        outline: list[tuple[float, float]] = []
        for child in sorted(children[node], key=lambda each: -len(outlines[each])):
            own, offset[child] = outlines.pop(child), 0.0
            if not outline:
                outline = own
                continue
            levels = list(zip(outline[-len(own) :], own, strict=True))
            to_right = max(taken[1] - new[0] for taken, new in levels) + 1
            to_left = min(taken[0] - new[1] for taken, new in levels) - 1
            offset[child] = shift = min(to_right, to_left, key=abs)
            outline[-len(own) :] = [
                (min(taken[0], new[0] + shift), max(taken[1], new[1] + shift))
                for taken, new in levels
            ]
        outline.append((0.0, 0.0))
        outlines[node] = outline
    at = {root: (0.0, 0.0)}
    for parent, below in children.items():
        at |= {child: (at[parent][0] + offset[child], at[parent][1] - 1) for child in below}
    return nodes, np.array([at[node] for node in nodes])


def _least_stress(adjacency: Numbers) -> Numbers:
    """Distances on the page near those in the graph, from classical scaling. Node 0 is on top."""
    from scipy.sparse.csgraph import shortest_path

    hops = shortest_path(adjacency, unweighted=True)
    centring = np.eye(len(hops)) - 1 / len(hops)
    sizes, directions = np.linalg.eigh(-0.5 * centring @ hops**2 @ centring)
    # Twins would start in one place and never part.
    nudge = 0.05 * np.exp(1j * _GOLDEN_ANGLE * np.arange(len(hops)))
    points = (directions[:, -2:] * np.sqrt(sizes[-2:].clip(0))) @ np.array([1, 1j]) + nudge
    np.fill_diagonal(hops, np.inf)
    laplacian = np.diag((hops**-2.0).sum(axis=1)) - hops**-2.0
    inverse = np.linalg.inv(laplacian + 1 / len(hops))
    for _ in range(_STRESS_ROUNDS):
        pull = 1 / (hops * abs(points[:, None] - points).clip(1e-9))
        pulled = pull.sum(axis=1) * points - pull @ points.real - 1j * (pull @ points.imag)
        points = inverse @ pulled.real + 1j * (inverse @ pulled.imag)
    points *= 1j * np.exp(-1j * np.angle(points[0]))
    return np.column_stack([points.real, points.imag])
