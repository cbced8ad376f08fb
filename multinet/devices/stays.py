"""When cars are plugged in, and what they can hold then, as arrays by car and step."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from multinet.core.arrays import Numbers
from multinet.core.horizon import Horizon


class Presence:
    """A stay that passes the horizon's end goes on at its start, as if the horizon repeated."""

    def __init__(self, arrival_h: Numbers, departure_h: Numbers, horizon: Horizon) -> None:
        """Both are columns, and no departure is before its arrival."""
        steps, step_h = horizon.steps, horizon.step_h
        arrival, departure = ((hours / step_h).round(9) for hours in (arrival_h, departure_h))
        first = np.floor(arrival)
        # One step cannot be both the first and the last of a stay that goes all the way round.
        departure = np.minimum(departure, first + steps)
        self.rank = (np.arange(steps) - first.astype(np.intp)) % steps
        """How many steps after its first this one comes."""
        begin, end = ((first + self.rank + side).clip(arrival, departure) for side in (0, 1))
        self.share = end - begin
        """Of the step, for which it is plugged in."""
        self.is_there = self.share > 0
        self.is_first = self.is_there & (self.rank == 0)
        self.is_last = self.is_there & (end == departure)
        self.plugged_h = self.share * step_h
        self._order = (np.arange(steps) + first.astype(np.intp)) % steps

    def since_arrival(self, operation: np.ufunc, values: Numbers) -> Numbers:
        """In each step, the values' sum, least or greatest from the stay's first step up to it."""
        in_order = np.take_along_axis(values, self._order, axis=1)
        return np.take_along_axis(operation.accumulate(in_order, axis=1), self.rank, axis=1)

    def until_departure(self, operation: np.ufunc, values: Numbers) -> Numbers:
        """The least or the greatest from each step to the stay's last."""
        values = np.where(self.is_there, values, self.at_departure(values))
        backwards = np.take_along_axis(values, self._order[:, ::-1], axis=1)
        in_order = operation.accumulate(backwards, axis=1)[:, ::-1]
        return np.take_along_axis(in_order, self.rank, axis=1)

    def at_departure(self, values: Numbers) -> Numbers:
        return np.asarray(np.where(self.is_last, values, 0.0).sum(axis=1, keepdims=True))


@dataclass(frozen=True)
class Stays:
    """Each array has a row for each car, and the limits have a column for each step."""

    presence: Presence
    arrival_mwh: Numbers
    starting_mwh: Numbers
    """The same, unless it came before step 1."""
    promised_mwh: Numbers
    floor_mwh: Numbers
    ceiling_mwh: Numbers
    charge_mw: Numbers
    discharge_mw: Numbers
    filling_mw: Numbers
    """How fast the battery's content can rise."""
    emptying_mw: Numbers

    @property
    def flow_range_mw(self) -> tuple[Numbers, Numbers]:
        """Into the network, as a mean over each step."""
        return -self.charge_mw * self.presence.share, self.discharge_mw * self.presence.share

    @property
    def wanted_mwh(self) -> Numbers:
        """The most that it leaves with: what it was promised, or what it brought."""
        return np.maximum(self.promised_mwh, self.arrival_mwh)

    @property
    def energy_range_mwh(self) -> tuple[Numbers, Numbers]:
        """When each step ends or the car leaves; 0 while it is away."""
        is_last, is_there = self.presence.is_last, self.presence.is_there
        lowest = np.where(is_last, self.promised_mwh, self.floor_mwh)
        highest = np.where(is_last, self.wanted_mwh, self.ceiling_mwh)
        return lowest * is_there, highest * is_there

    @cached_property
    def fillable_mwh(self) -> Numbers:
        """What its charger can have added when each step ends."""
        return self.presence.since_arrival(np.add, self.filling_mw * self.presence.plugged_h)

    @property
    def reachable_mwh(self) -> tuple[Numbers, Numbers]:
        """The part of that range that it can get to from its arrival, and leave from in time."""
        presence, (lowest, highest) = self.presence, self.energy_range_mwh
        filled = self.fillable_mwh
        emptied = presence.since_arrival(np.add, self.emptying_mw * presence.plugged_h)
        least = np.maximum(
            presence.since_arrival(np.maximum, np.maximum(lowest + emptied, self.starting_mwh))
            - emptied,
            presence.until_departure(np.maximum, lowest - filled) + filled,
        ).clip(lowest, highest)
        most = np.minimum(
            self._filled_under_mwh(highest),
            presence.until_departure(np.minimum, highest + emptied) - emptied,
        )
        # Rounding must not leave a range that is empty, or too narrow for a solver.
        return least, np.where(most - least < 1e-12, least, most.clip(lowest, highest))

    @cached_property
    def eager_mwh(self) -> Numbers:
        """What it has gained when each step ends, if it charges from its arrival until done.

        It takes nothing that it would have to give back.
        """
        kept_mwh = self.presence.until_departure(np.minimum, self.energy_range_mwh[1])
        return self._filled_under_mwh(np.maximum(kept_mwh, self.starting_mwh)) - self.starting_mwh

    def _filled_under_mwh(self, ceiling_mwh: Numbers) -> Numbers:
        """What it holds if it charges whenever this ceiling lets it."""
        start_mwh = np.minimum(ceiling_mwh - self.fillable_mwh, self.starting_mwh)
        held_mwh = self.presence.since_arrival(np.minimum, start_mwh) + self.fillable_mwh
        return np.minimum(held_mwh, ceiling_mwh)
