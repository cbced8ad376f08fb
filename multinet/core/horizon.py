"""The time axis, and the values that vary along it."""

import math
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from multinet.core.arrays import Numbers
from multinet.core.errors import suggestion
from multinet.core.limits import MOST_STEPS
from multinet.core.schema import Flaw, Positive, Record, SeriesValue, documented

DAY_H = 24.0


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggestion(name, sorted(available_timezones()))
        raise ValueError(f"unknown time zone '{name}'{hint}") from None
    return name


def _moment(value: object) -> datetime:
    try:
        return datetime.fromisoformat(str(value))
    except ValueError:
        raise ValueError(f"must be a time such as 2026-01-15 00:00, not {value!r}") from None


class Time(Record):
    """Steps of equal length."""

    steps: Annotated[int, Field(ge=1, le=MOST_STEPS)] = documented("Number of steps.")
    step_minutes: Positive = documented("Length of a step.")
    start: Annotated[datetime, BeforeValidator(_moment)] | None = documented(
        "When step 1 begins. Gives the result tables a `time` column.", None
    )
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = documented(
        "Such as `Europe/Berlin`. Steps keep their length when the clocks change.", None
    )

    def flaws(self, horizon: "Horizon") -> Iterator[Flaw]:
        if self.start is None:
            return
        minutes_left = (datetime(9999, 1, 1) - self.start.replace(tzinfo=None)).total_seconds() / 60
        if self.start.year < 1000 or self.steps * self.step_minutes > minutes_left:
            yield "start", "the horizon must lie between the years 1000 and 9999"
            return
        if self.timezone and self.start.tzinfo is None:
            local = self.start.replace(tzinfo=ZoneInfo(self.timezone))
            if local.utcoffset() != local.replace(fold=1).utcoffset():
                yield "start", "the clocks change at this time; add its offset, as in +01:00"

    def stamps(self) -> list[str] | None:
        """When each step begins, in ISO 8601; None without a start."""
        if self.start is None:
            return None
        zone = ZoneInfo(self.timezone) if self.timezone else self.start.tzinfo
        offsets = [timedelta(minutes=step * self.step_minutes) for step in range(self.steps)]
        if zone is None:
            return [(self.start + offset).isoformat() for offset in offsets]
        first = self.start.replace(tzinfo=self.start.tzinfo or zone).astimezone(UTC)
        return [(first + offset).astimezone(zone).isoformat() for offset in offsets]


@dataclass(frozen=True)
class Horizon:
    """Turns a field that can vary in time into a number a step."""

    steps: int
    step_h: float
    profiles: Mapping[str, tuple[float, ...]]
    _arrays: dict[str, Numbers] = field(default_factory=dict, init=False, repr=False, compare=False)

    def series(self, value: SeriesValue | Numbers | None, default: float = math.nan) -> Numbers:
        if isinstance(value, str):
            if value not in self._arrays:
                numbers = self.profiles[value]  # Packing is three times as fast as np.array.
                self._arrays[value] = np.frombuffer(struct.pack(f"{len(numbers)}d", *numbers))
            return self._arrays[value].copy()
        series = np.empty(self.steps)
        series[:] = default if value is None else value
        return series

    def steps_covering(self, hours: float) -> int:
        """The fewest whole steps that last at least this long."""
        return math.ceil(max(0.0, hours / self.step_h - 1e-9))
