"""What the rest of the program asks of a carrier, be it a network or a hub."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from multinet.core.arrays import Array, Indices, Key, Mask, Numbers, Values, sum_at
from multinet.core.horizon import Horizon
from multinet.core.records import Carrier
from multinet.modeling.ledger import HUB, Ledger
from multinet.modeling.scope import Scope
from multinet.networks.data import Branch, Network
from multinet.networks.simulation import Balancer, Lossless, Steady

PRICE = "price_per_mwh"
BALANCE = "energy balance"

Labels = Mapping[str, Sequence[str]]


# Reads one column of a stored table, given the table's name and the column's.
ColumnReader = Callable[[str, str], Numbers]


class Physics(ABC):
    """The equations of one carrier. It knows injections, never device types."""

    balance = BALANCE
    """The equation of a node to whose left side more demand would add."""
    has_detail = False
    """Whether `relax` has a tighter and larger form."""
    learned: tuple[Key, ...] = ()
    """What one exact solve finds out about the case, and the next need not find again."""
    device_states: tuple[str, ...] = ()
    """The variables that it adds to each of its devices."""
    fine: tuple[Key, ...] = ()
    """The variables whose tiny values are no noise, and must not be rounded to 0."""
    needs_simulated_start = False
    """Whether a relaxation is too rough to settle its directions and modes for the exact model."""

    def __init__(
        self, carrier: Carrier, node_names: Sequence[str], horizon: Horizon, network: Network | None
    ) -> None:
        self.carrier = carrier
        self.node_kind = f"{carrier} node"
        self.node_names = node_names
        self.horizon = horizon
        self.node_shape = (len(node_names), horizon.steps)
        self.labels: dict[str, Labels] = {f"{carrier}_nodes": {"node": node_names}}
        """For each result table, the elements that it has rows for."""
        self._position = {name: position for position, name in enumerate(node_names)}
        self.references = network.references() if network else []
        """The nodes whose voltage or pressure is held."""
        islands = (
            [[node.name for node in nodes] for nodes in network.islands()] if network else [[HUB]]
        )
        self.island_of = {name: count for count, names in enumerate(islands) for name in names}

    def in_step(self, step: int) -> "Physics | None":
        """With the islands and references of that step. None if all is dead then."""
        return self

    def anchors(self, plan: Values) -> list[str]:
        """The references, and the nodes that a schedule's own state must hold for want of one."""
        return self.references

    def floating(self, plan: Values) -> list[str]:
        """The anchors that no device needs to close, since the network stores what is left."""
        return []

    @abstractmethod
    def steady(self, balancers: Sequence[Balancer], plan: Values) -> Steady[Any]:
        """The simulator's equations. `plan` holds what is known of a schedule, if anything."""

    @abstractmethod
    def relate(self, scope: Scope) -> None:
        """States the exact equations and every limit, for the injections in the ledger."""

    def relax(self, scope: Scope, detailed: bool) -> None:
        """States relations that every exact state keeps. A relaxing scope does the rest."""
        self.relate(scope)

    def link_steps(self, scope: Scope) -> None:
        """After `relate` on each topology's steps: what that would have stated between steps."""
        return

    def run_machines(self, scope: Scope) -> None:
        """Injects what its compressors or pumps draw in the state that the scope knows."""
        return

    def as_scheduled(self) -> Values:
        """What a simulation must be told, beside a schedule's values, to begin as that does."""
        return {}

    def remembered(self, simulated: Values, ledger: Ledger) -> Values:
        """Changes to the plan that a simulation's earlier steps force on its later ones."""
        return {}

    def start(self, scope: Scope) -> Values:
        """Starting values for the exact variables of which the scope knows nothing yet."""
        return {}

    def is_rough(self, start: Values) -> bool:
        """Whether it has a dispatch, but not the settings that `cautious` gives."""
        return False

    def cautious(self, scope: Scope) -> Values:
        """The settings at which a dispatch is likeliest to keep the limits, whatever they cost."""
        return {}

    def settle(self, exact: Values, ledger: Ledger) -> Values:
        """Changes that give a solution's undetermined values their conventional ones."""
        return {}

    def other_starts(self, exact: Values, failing: Mask) -> Iterator[Values]:
        """Changes to a solution that the exact model cannot reach by moving smoothly.

        `failing` marks the steps in which the solution does not hold.
        """
        yield from ()

    def notes(self, values: Values, ledger: Ledger) -> Iterator[str]:
        """What a reader of this schedule should be told."""
        yield from ()

    @abstractmethod
    def tabulate(self, values: Values) -> dict[str, dict[str, Numbers]]:
        """The columns of each result table, without prices."""

    @abstractmethod
    def read(self, stored: ColumnReader) -> Values:
        """The variables of `relate`, from the tables of `tabulate`."""

    def reported(self, values: Values) -> Values:
        """Changes that leave the devices' states empty where a number would mean nothing."""
        return {}

    def restored(self, stored: Values) -> Values:
        """Changes that undo those of `reported`."""
        return {}

    def balance_rows(self, equations: Mapping[Key, Indices]) -> Indices:
        """By node and step, a model's row for its `balance`, or −1."""
        return equations[self.node_kind, "", self.balance]

    def prices(self, values: Values, duals: Numbers) -> Numbers:
        """The cost of one more MWh of demand, from that of one more unit in each `balance`."""
        return duals / self.horizon.counted_h

    def positions(self, node_names: Iterable[str]) -> Indices:
        return np.array([self._position[name] for name in node_names], dtype=np.intp)

    def ends(self, branches: Sequence[Branch]) -> tuple[Indices, Indices]:
        starts = self.positions(branch.from_node for branch in branches)
        return starts, self.positions(branch.to_node for branch in branches)

    def injected(self, ledger: Ledger, quantity: str = "p_mw") -> Array:
        """What the devices put into each node."""
        injections = ledger.of_carrier(self.carrier)
        amounts = ((self._position[each.node], getattr(each, quantity)) for each in injections)
        return sum_at(self.node_shape, *amounts)


class Hub(Physics):
    """A carrier without a network: one lossless node."""

    def __init__(self, carrier: Carrier, horizon: Horizon) -> None:
        super().__init__(carrier, [HUB], horizon, None)

    def steady(self, balancers: Sequence[Balancer], plan: Values) -> Steady[Any]:
        return Lossless(self.carrier, self.island_of, balancers)

    def relate(self, scope: Scope) -> None:
        scope.about(self.node_kind, self.node_names).equal(BALANCE, 0, self.injected(scope.ledger))

    def tabulate(self, values: Values) -> dict[str, dict[str, Numbers]]:
        return {f"{self.carrier}_nodes": {}}

    def read(self, stored: ColumnReader) -> Values:
        return {}
