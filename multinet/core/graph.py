"""Which nodes a network's links reach. Every case asks this, and networkx is slow to import."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


def reached(arcs: Iterable[tuple[Node, Node]], starts: Iterable[Node]) -> set[Node]:
    """The starts, and every node that arcs lead to from them."""
    return _spread(_successors(arcs), starts)


def parts(nodes: Iterable[Node], links: Iterable[tuple[Node, Node]]) -> list[list[Node]]:
    """The nodes that links join in either direction, in the order given."""
    neighbours = _successors(arc for link in links for arc in (link, link[::-1]))
    first_of: dict[Node, Node] = {}
    found: dict[Node, list[Node]] = defaultdict(list)
    for node in nodes:
        if node not in first_of:
            first_of |= dict.fromkeys(_spread(neighbours, [node]), node)
        found[first_of[node]].append(node)
    return list(found.values())


def _successors(arcs: Iterable[tuple[Node, Node]]) -> dict[Node, list[Node]]:
    successors = defaultdict(list)
    for tail, head in arcs:
        successors[tail].append(head)
    return successors


def _spread(successors: Mapping[Node, list[Node]], starts: Iterable[Node]) -> set[Node]:
    waiting = list(found := set(starts))
    while waiting:
        for node in successors.get(waiting.pop(), ()):
            if node not in found:
                found.add(node)
                waiting.append(node)
    return found
