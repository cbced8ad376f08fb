"""States that link the steps of typical days.

A store's level is carried through the real order of the days (Kotzur et al., 2018). A real day d
begins at a level S[d], and moves as its typical day does:

    S[d+1] = kept^steps · S[d] + what its typical day adds

Each typical day holds the level of the real day that begins lowest, and the spread to the one that
begins highest. If those two keep the limits, every day between them does.

Any other state, and shifted demand, ends each typical day as it began.
"""

from collections.abc import Sequence

import numpy as np

from multinet.core.arrays import Array, Mask, Operand
from multinet.devices.level import ENERGY
from multinet.modeling.scope import Quantity, Scope
from multinet.modeling.states import Cyclic, Ends
from multinet.problem.forwarding import ForwardingScope


class LinkedDays(ForwardingScope):
    def __init__(self, inner: Scope, order: Sequence[int]) -> None:
        """`order` has the typical day of each real day."""
        super().__init__(inner)
        self._order = np.array(order)
        self._days = max(order) + 1
        self._hour = np.arange(self.horizon.steps) % (self.horizon.steps // self._days)
        self._follows_on: Mask | bool = True

    def _by_day(self, values: Operand) -> Array:
        return self.spread(values).reshape(self._days, -1)

    def at_most(self, label: str, left: Operand, right: Operand, where: Mask | bool = True) -> None:
        """What a store derives from its level of the step before does not hold into a new day."""
        self.inner.at_most(label, left, right, where & self._follows_on)

    def running_total(self, label: str, change: Array, ends: Ends) -> None:
        self.equal(label, self._by_day(change).sum(axis=1), 0.0)

    def state(
        self,
        name: str,
        change: Array,
        ends: Ends | Cyclic,
        limits: tuple[Operand, Operand],
        quantity: Quantity,
        kept: Operand = 1.0,
    ) -> Array:
        if name == ENERGY and isinstance(ends, Ends):
            return self._level(change, ends, limits, quantity, float(kept))
        state = self.variable(name, *limits, quantity)
        before = np.roll(self._by_day(state), 1, axis=1).ravel()
        self.equal(quantity.label, state, kept * before + change)
        return state

    def _level(
        self,
        change: Array,
        ends: Ends,
        limits: tuple[Operand, Operand],
        quantity: Quantity,
        kept: float,
    ) -> Array:
        lower, upper = self.spread(limits[0]).copy(), self.spread(limits[1])
        # The floor of an open end is the horizon's, and not the last typical day's.
        floor, lower[-1] = float(lower[-1]), lower[-2:].min()
        is_first, most = self._hour == 0, float(upper.max())
        lowest = self.variable(ENERGY, lower, upper, quantity)
        self.equal(quantity.label, lowest, kept * np.roll(lowest, 1) + change, ~is_first)
        spread = self.variable("spread of its levels", 0.0, most * is_first)[is_first]
        left = kept ** (self._hour + 1) * np.repeat(spread, self._hour.max() + 1)
        self.at_most("highest level", lowest + left, upper)

        first = (lowest - change)[is_first] * (1 / kept)
        kept_a_day = kept ** (self._hour.max() + 1)
        added = self._by_day(lowest)[:, -1] - kept_a_day * first
        after = self._after_each_day(most)
        before, order = np.append(ends.initial, after[:-1]), self._order
        self.equal("level after a day", after, kept_a_day * before + added[order])
        self.at_most("lowest level before a day", first[order], before)
        self.at_most("highest level before a day", before, (first + spread)[order])
        if ends.final is None:
            self.at_most("final level", floor, after[-1:])
        else:
            self.equal("final level", after[-1:], ends.final)
        self._follows_on = ~is_first
        return lowest

    def _after_each_day(self, most: float) -> Array:
        """Decisions have an entry for each step, so a long horizon's days take several."""
        count, steps = len(self._order), self.horizon.steps
        parts = [
            self.variable(f"level from day {day + 1}", 0.0, most * (day + np.arange(steps) < count))
            for day in range(0, count, steps)
        ]
        return np.concatenate(parts)[:count]
