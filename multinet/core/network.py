"""What the data of all three networks have in common: nodes, branches and a graph."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import networkx as nx

from multinet.core.horizon import Horizon
from multinet.core.schema import Flaw, Name, Number, Record, Row, documented

if TYPE_CHECKING:
    from multinet.core.physics import Physics

# A mistake in how rows fit together: the table, the row, the field and what is wrong.
RowFlaw = tuple[str, Row, str, str]


class Node(Row):
    """A row at which branches meet."""

    x: Number | None = documented("For the report's map: to the east, in any one unit.", None)
    y: Number | None = documented("For the report's map: to the north, in the same unit.", None)

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        if (self.x is None) != (self.y is None):
            yield "x" if self.x is None else "y", "is missing: give both coordinates, or neither"


class Branch(Row):
    """A row that joins two nodes."""

    from_node: Name = documented("A flow is positive away from this node.", alias="from")
    to_node: Name = documented("The other end.", alias="to")

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        if self.from_node == self.to_node:
            yield "to", f"both ends are at node '{self.to_node}'"

    @property
    def one_way(self) -> bool:
        return False

    @property
    def joins(self) -> bool:
        """Whether anything can pass it while it is in service."""
        return True


class Attachment(Row):
    """A row that stands at one node. It shares the dispatch table, and so the devices' names."""

    node: Name = documented("Where it stands.")


AnyBranch = TypeVar("AnyBranch", bound=Branch)
AnyAttachment = TypeVar("AnyAttachment", bound=Attachment)


class Network(Record):
    """A carrier's network section."""

    if TYPE_CHECKING:

        @property
        def nodes(self) -> Sequence[Any]: ...

    @abstractmethod
    def physics(self, horizon: Horizon) -> "Physics":
        """The equations of the elements in service."""

    def layout_flaws(self) -> Iterator[RowFlaw]:
        """Mistakes in how the rows in service fit together, each row being valid."""
        yield from ()

    def references(self) -> list[str]:
        """The nodes whose voltage or pressure is held."""
        return []

    def live_nodes(self) -> list[Any]:
        return [node for node in self.nodes if node.in_service]

    def live(self, branches: Sequence[AnyBranch]) -> list[AnyBranch]:
        """The branches that are in service, with both their ends."""
        names = {node.name for node in self.live_nodes()}
        return [b for b in branches if b.in_service and {b.from_node, b.to_node} <= names]

    def attached(self, rows: Sequence[AnyAttachment]) -> list[AnyAttachment]:
        """The rows that are in service, with their node."""
        names = {node.name for node in self.live_nodes()}
        return [row for row in rows if row.in_service and row.node in names]

    def branch_tables(self) -> dict[str, Sequence[Branch]]:
        return {t: getattr(self, t) for t, row in self.tables.items() if issubclass(row, Branch)}

    def graph(self) -> "nx.DiGraph[str]":
        """An edge for each direction in which a flow can pass."""
        graph: nx.DiGraph[str] = nx.DiGraph()
        graph.add_nodes_from(node.name for node in self.live_nodes())
        for branches in self.branch_tables().values():
            for branch in (each for each in self.live(branches) if each.joins):
                graph.add_edge(branch.from_node, branch.to_node)
                if not branch.one_way:
                    graph.add_edge(branch.to_node, branch.from_node)
        return graph

    def islands(self) -> list[list[Any]]:
        """The nodes of each connected part, in the case's order."""
        parts = nx.weakly_connected_components(self.graph())
        number = {name: count for count, part in enumerate(parts) for name in part}
        islands: dict[int, list[Any]] = {}
        for node in self.live_nodes():
            islands.setdefault(number[node.name], []).append(node)
        return list(islands.values())

    def tied_references(self, ties: Iterable[Branch], field: str) -> Iterator[RowFlaw]:
        """A flaw for each reference that branches without resistance join to an earlier one."""
        joined: nx.utils.UnionFind[str] = nx.utils.UnionFind()
        for tie in ties:
            joined.union(tie.from_node, tie.to_node)
        references, first = set(self.references()), dict[str, str]()
        for node in (node for node in self.live_nodes() if node.name in references):
            if (other := first.setdefault(joined[node.name], node.name)) != node.name:
                message = f"nothing resists a flow between it and the reference '{other}'; hold one"
                yield "nodes", node, field, message
