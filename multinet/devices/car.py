"""A row of a car park's table: one car's stay, or those of many that are alike or drawn."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import Field, PlainValidator, TypeAdapter, ValidationError

from multinet.core.horizon import DAY_H, Horizon
from multinet.core.records import (
    Flaw,
    Name,
    NonNegativeSeries,
    Number,
    Positive,
    Record,
    Row,
    Share,
    documented,
)
from multinet.core.size_limits import MOST_CARS

# The fields that can be drawn.
HABITS = ("arrival_h", "departure_h", "arrival_soc", "departure_soc")


class TruncatedNormal(Record):
    """A normal distribution, of which only the part within a range is drawn."""

    mean: Number = documented("Before truncation.")
    sd: Positive = documented("Standard deviation, before truncation.")
    lowest: Number = documented("No draw is below this.")
    highest: Number = documented("No draw is above this.")


_NUMBER: TypeAdapter[float] = TypeAdapter(Number)


def _habit(value: Any) -> "Habit":
    is_law = isinstance(value, dict | TruncatedNormal)
    try:
        habit = TruncatedNormal.model_validate(value) if is_law else _NUMBER.validate_python(value)
    except ValidationError:
        form = "{mean: …, sd: …, lowest: …, highest: …} with an sd above 0"
        raise ValueError(f"must be a finite number or {form}, not {value!r:.80}") from None
    if isinstance(habit, TruncatedNormal) and not habit.lowest <= habit.mean <= habit.highest:
        raise ValueError(f"its mean, {habit.mean:g}, must lie between `lowest` and `highest`")
    return habit


Habit = float | TruncatedNormal
_HabitField = Annotated[Habit, PlainValidator(_habit)]


def spread_of(habit: Habit) -> tuple[float, float, float]:
    """Its lowest, mean and highest value."""
    if isinstance(habit, TruncatedNormal):
        return habit.lowest, habit.mean, habit.highest
    return habit, habit, habit


class Car(Row):
    """One stay. Its times and charges are numbers, or `{mean, sd, lowest, highest}` to be drawn."""

    count: Annotated[int, Field(ge=0, le=MOST_CARS)] | None = documented(
        "The row stands for so many cars, named `<name>-1` and so on.", None
    )
    arrival_h: _HabitField = documented("Hours after step 1 begins.")
    departure_h: _HabitField = documented("Likewise. If before the arrival, 24 hours later.")
    arrival_soc: _HabitField = documented("State of charge on arrival, as a share of the battery.")
    departure_soc: _HabitField = documented("The state of charge that it is promised.")
    initial_soc: Share | None = documented(
        "For a stay that began before step 1, given with `arrival_h: 0`: the charge by then.", None
    )
    battery_mwh: Positive | None = documented("Left out: the car park's.", None)
    max_charge_mw: NonNegativeSeries | None = documented("Left out: the car park's.", None)
    max_discharge_mw: NonNegativeSeries | None = documented("Left out: the car park's.", None)
    node: Name | None = documented("Left out: the car park's.", None)
    scenario: Name | None = documented("It comes in this scenario only. Left out: in all.", None)

    @property
    def size(self) -> int:
        """How many cars come."""
        return self.in_service * (1 if self.count is None else self.count)

    @property
    def names(self) -> list[str]:
        if self.count is None:
            return [self.name] * self.size
        return [f"{self.name}-{number}" for number in range(1, self.size + 1)]

    @property
    def habits(self) -> tuple[Habit, Habit, Habit, Habit]:
        return self.arrival_h, self.departure_h, self.arrival_soc, self.departure_soc

    @property
    def is_drawn(self) -> bool:
        return TruncatedNormal in map(type, self.habits)

    @property
    def overnight_h(self) -> float:
        """What to add to the departure."""
        return DAY_H * (spread_of(self.departure_h)[1] < spread_of(self.arrival_h)[1])

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        for field, habit in zip(HABITS, self.habits, strict=True):
            lowest, _, highest = spread_of(habit)
            if lowest < 0:
                yield field, f"must be at least 0, not {lowest:g}"
            elif field.endswith("_soc") and highest > 1:
                yield field, f"is a share of the battery, so at most 1, not {highest:g}"
        if self.initial_soc is not None and self.arrival_h != 0:
            yield "initial_soc", "is the charge before step 1, so it needs `arrival_h: 0`"
