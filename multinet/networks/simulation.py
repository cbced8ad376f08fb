"""What the simulator asks of a carrier: its steady state at given injections."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from multinet.core.arrays import Mask, Numbers, Values, stack
from multinet.modeling.ledger import Ledger

# What a network is given: a named tuple of arrays whose last axis is the step.
Given = TypeVar("Given", bound=tuple[Any, ...])

# An exchange below this is a solver's noise, and the device is idle.
IDLE_MW = 1e-7


@dataclass(frozen=True)
class Balancer:
    """The balancing (slack) device of a reference node, or of an island that needs none."""

    device: str | None
    """None where no device can, so that nothing must be needed."""
    node: str
    reference: str
    steps: Mask
    """Only on a heat network may several take turns."""
    is_two_way: bool = True
    """Whether it can draw as well as feed."""


@dataclass
class State:
    values: Values
    """Under the names that the exact model gives them."""
    extra_mw: Numbers
    """What each balancer must give on top of its injection."""


class Failure(NamedTuple):
    element: str
    cause: str
    share: float | None = None
    """Of the demand, what can be served, if the network knows without trying.

    NaN where the demand is not the cause.
    """
    is_certain: bool = True
    """If not, no cause was seen, and a state may exist."""


class Steady(ABC, Generic[Given]):
    """Built from the balancers, and from the decisions and state of a schedule if there is one."""

    @abstractmethod
    def conditions(self, ledger: Ledger) -> Given: ...

    @abstractmethod
    def solve(self, given: Given, start: Numbers | None) -> tuple[Numbers, Mask]:
        """The unknowns, and the steps in which they are a physical state."""

    @abstractmethod
    def state(self, x: Numbers, given: Given) -> State: ...

    @abstractmethod
    def failure(self, x: Numbers, given: Given, last_good: Numbers | None) -> Failure:
        """For one step that `solve` failed in. `last_good` is the state at a lighter load."""

    def planned(self, given: Given) -> Numbers | None:
        """The schedule's state, to start from."""
        return None


class Sums(NamedTuple):
    injected_mw: Numbers


class Lossless(Steady[Sums]):
    """Each island's balancers share what its devices leave open. For a hub that is exact."""

    def __init__(
        self, carrier: str, island_of: dict[str, int], balancers: Sequence[Balancer]
    ) -> None:
        self._carrier, self._island_of, self._balancers = carrier, island_of, balancers

    def conditions(self, ledger: Ledger) -> Sums:
        steps = len(self._balancers[0].steps if self._balancers else ledger.injections[0].p_mw)
        total_mw = np.zeros((max(self._island_of.values()) + 1, steps))
        for each in ledger.injections:
            if each.carrier == self._carrier:
                total_mw[self._island_of[each.node]] += each.p_mw
        return Sums(total_mw)

    def solve(self, given: Sums, start: Numbers | None) -> tuple[Numbers, Mask]:
        return -given.injected_mw, np.ones(given.injected_mw.shape[1], dtype=bool)

    def state(self, x: Numbers, given: Sums) -> State:
        islands = [self._island_of[balancer.node] for balancer in self._balancers]
        turns, sharers = (
            stack((each.steps for each in self._balancers), x.shape[1]),
            np.zeros(x.shape),
        )
        np.add.at(sharers, islands, turns)
        return State({}, x[islands] * turns / sharers[islands].clip(1))

    def failure(self, x: Numbers, given: Sums, last_good: Numbers | None) -> Failure:
        raise AssertionError("a sum cannot fail")
