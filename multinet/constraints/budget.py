"""A total over each day, month or year, of which the first has been partly used before step 1."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Annotated, ClassVar, Literal, cast

import numpy as np
from pydantic import PlainValidator

from multinet.core.arrays import Array, Indices, Numbers
from multinet.core.horizon import Horizon, Period
from multinet.core.records import SMALLEST, Flaw, Number, Row, documented, read_number
from multinet.modeling.scope import Scope

EVEN = "even"
# So many days after a period's first moment lie in the next period.
_DAYS_TO_NEXT = {"day": 1, "month": 31, "year": 366}
# A total this close to its bound has reached it, as the replay sees it.
_REACHED = 1e-6


def _share(value: object) -> float | str:
    if value == EVEN:
        return EVEN
    if (number := read_number(value)) is None or not SMALLEST <= number <= 1:
        raise ValueError(f"must be `{EVEN}`, or a number above 0 and at most 1, not {value!r}")
    return number


class Budget(Row):
    """A row whose bounds hold for a total over each period."""

    table: ClassVar[str]
    used_field: ClassVar[str]
    sides: ClassVar[dict[str, int]]
    """The fields that bound the total, each with its side."""

    over: str | None
    share: Annotated[float | Literal["even"], PlainValidator(_share)] | None = documented(
        "If the last period runs on beyond the horizon: the share of what is left that belongs to "
        "the horizon. A number up to 1, or `even` for the horizon's share of the hours left.",
        None,
    )
    used_of_share: Number = documented(
        "The part of what was used that already counts against `share`. A re-plan sets it.", 0.0
    )

    @property
    def has_total(self) -> bool:
        return self.over != "step" and any(getattr(self, f) is not None for f in self.sides)

    @property
    def is_count(self) -> bool:
        """Whether a fraction of it is of no use."""
        return False

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        if self.over in ("month", "year") and horizon.start is None:
            yield "over", f"needs `time.start`, to tell when a {self.over} ends"
        elif self.share == EVEN and self.over not in _DAYS_TO_NEXT:
            yield "share", f"`{EVEN}` needs `over` to be a period of the calendar"
        elif self.has_total:
            for field in self.sides:
                yield from self._changes_within_a_period(field, horizon)

    def _changes_within_a_period(self, field: str, horizon: Horizon) -> Iterator[Flaw]:
        changes = np.diff(horizon.series(getattr(self, field), 0.0)) != 0
        for step in np.flatnonzero(changes & (np.diff(self.periods(horizon)[:-1]) == 0))[:1]:
            rule = f"must be one value for the whole {self.over or 'horizon'}"
            yield field, f"{rule}, but changes in step {step + 2}"

    def periods(self, horizon: Horizon) -> Indices:
        """The period of each step, and of the step after the horizon, counted from 0."""
        if self.over in _DAYS_TO_NEXT:
            return horizon.periods(cast(Period, self.over))
        ends = self.over == "horizon" and self.share is None
        return np.append(np.zeros(horizon.steps, np.intp), int(ends))

    def hours(self, horizon: Horizon) -> Numbers:
        """What each step counts for. A day that stands for many has its own limits."""
        return horizon.series(horizon.step_h) if self.over == "day" else horizon.counted_h

    def used_by_step(self, periods: Indices) -> Numbers:
        """What each step's period had used before step 1."""
        return np.where(periods[:-1] == 0, getattr(self, self.used_field), 0.0)

    def used_before_share(self, periods: Indices) -> Numbers:
        """By step, what its period had used when the share of the rest was taken."""
        return self.used_by_step(periods) - np.where(periods[:-1] == 0, self.used_of_share, 0.0)

    def shares(self, horizon: Horizon, periods: Indices) -> Numbers:
        """By step, the share of what is left of its period's bounds that the horizon has."""
        runs_on = periods[:-1] == periods[-1]
        if self.share is None or not runs_on.any():
            return horizon.series(1.0)
        if self.share != EVEN:
            return np.where(runs_on, self.share, 1.0)
        left_h = _hours_left(str(self.over), horizon, int(runs_on.argmax()))
        return np.where(runs_on, min(1.0, self.hours(horizon)[runs_on].sum() / left_h), 1.0)

    def bounds(self, field: str, horizon: Horizon, periods: Indices) -> Numbers:
        """By step, its period's bound. An amount to be reached is not due before a month's end."""
        side = self.sides[field]
        bounds = horizon.series(getattr(self, field), side * np.inf)
        if self.share is None and self.over in ("month", "year"):
            bounds[(periods[:-1] == periods[-1]) & (side * bounds < 0)] = side * np.inf
        return bounds

    def own_bounds(self, field: str, horizon: Horizon, periods: Indices) -> Numbers:
        """As `bounds`, but only as far as the horizon's share goes."""
        used, shares = self.used_before_share(periods), self.shares(horizon, periods)
        bounds = self.bounds(field, horizon, periods)
        return np.where(shares < 1, used + shares * (bounds - used), bounds)

    def carry_over(self, scope: Scope, amounts: Array, periods: Indices) -> None:
        def used_after(steps: int) -> float:
            is_open = periods[:steps] == periods[steps]
            if not is_open.any():
                return 0.0
            used = float(self.used_by_step(periods)[steps - 1] + amounts[:steps][is_open].sum())
            # A solver's last digits must not carry it past a bound.
            bounds = (scope.series(getattr(self, field))[steps - 1] for field in self.sides)
            reached = (float(b) for b in bounds if abs(used - b) <= _REACHED * max(1, abs(b)))
            return next(reached, round(used, 10))

        scope.about(self.table, self.name).carry_over(self.used_field, used_after)


def last_steps(periods: Indices) -> Indices:
    """Of each period, within the horizon."""
    return np.flatnonzero(np.diff(periods[:-1], append=-1))


def totals(amounts: Array, periods: Indices) -> Array:
    """Each period's sum in its last step, and 0 in the others."""
    ends, sums = last_steps(periods), np.zeros(len(amounts), amounts.dtype)
    sums[ends] = [part.sum() for part in np.split(amounts, ends[:-1] + 1)]
    return sums


def _hours_left(period: str, horizon: Horizon, step: int) -> float:
    """From the beginning of a step to the end of its period."""
    now = horizon.moments()[step]
    first = {"day": {}, "month": {"day": 1}, "year": {"day": 1, "month": 1}}[period]
    began = now.replace(hour=0, minute=0, second=0, microsecond=0, tzinfo=now.tzinfo, **first)
    end = (began + timedelta(days=_DAYS_TO_NEXT[period])).replace(tzinfo=now.tzinfo, **first)
    seconds = end.timestamp() - now.timestamp() if now.tzinfo else (end - now).total_seconds()
    return seconds / 3600
