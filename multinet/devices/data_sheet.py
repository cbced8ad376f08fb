"""A heat pump's COP and most heat, by the temperatures of its source and its supply.

Both are linear between the table's points: first along the source, then along the supply. For a
warmer source or a cooler supply than the table has, its nearest value holds.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from multinet.core.arrays import Array, Mask, Numbers, Operand
from multinet.core.records import NonNegative, Number, Positive, Record, documented

# The least and the most in each step.
Span = tuple[Numbers, Numbers]


class OperatingPoint(Record):
    """A row of a heat pump's `data_sheet`."""

    source_c: Annotated[Number, Field(ge=-90, le=100)] = documented("Of its source.")
    supply_c: Annotated[Number, Field(ge=0, le=250)] = documented("Of the water it feeds.")
    cop: Positive = documented("Heat over power there.")
    max_heat_mw: NonNegative | None = documented("Most heat there; in every row or in none.", None)


class BySupply(NamedTuple):
    """For each step, a piecewise linear function of the supply temperature."""

    kinks_c: Numbers
    values: Numbers
    """By kink and step."""

    def along(self, above_k: Sequence[Array] | Numbers) -> Array:
        """Its value, from how far the supply lies above each kink."""
        slopes = np.diff(self.values, axis=0) / np.diff(self.kinks_c)[:, None]
        bends = np.diff(slopes, axis=0, prepend=0.0, append=0.0)
        return np.asarray(sum(map(np.multiply, bends, above_k), self.values[0]))

    def at(self, supply_c: Numbers) -> Numbers:
        return self.along((supply_c - self.kinks_c[:, None]).clip(0)).clip(0)

    def span(self, supply_c: Span) -> Span:
        values = [self.at(np.clip(each_c, *supply_c)) for each_c in (*supply_c, *self.kinks_c)]
        return np.min(values, axis=0), np.max(values, axis=0)


class DataSheet:
    """Each supply temperature may have source temperatures of its own."""

    def __init__(self, points: Sequence[OperatingPoint]) -> None:
        self._points = points
        self.supplies_c = np.unique([point.supply_c for point in points])
        by_source = sorted(points, key=lambda point: point.source_c)
        self._columns = [[p for p in by_source if p.supply_c == c] for c in self.supplies_c]

    def faults(self) -> Iterator[str]:
        if not self._points:
            yield "has no points"
        is_rated = [point.max_heat_mw is not None for point in self._points]
        if any(is_rated) and not all(is_rated):
            row = is_rated.index(False) + 1
            yield f"row {row} lacks `max_heat_mw`; give it in every row or in none"
        counts = Counter((point.source_c, point.supply_c) for point in self._points)
        for source_c, supply_c in (pair for pair, count in counts.items() if count > 1):
            yield f"has several rows for a source at {source_c:g} and a supply at {supply_c:g} °C"

    def gaps(self, source_c: Numbers, supply_c: Span, can_run: Mask) -> Iterator[str]:
        """Where the lift is beyond the table, whose nearest value would flatter the pump."""
        advice = "add a row, or set `availability` to 0 there"
        for step in np.flatnonzero(can_run & (supply_c[1] > self.supplies_c[-1]))[:1]:
            message = f"ends at a supply of {self.supplies_c[-1]:g} °C, but step {step + 1}"
            yield f"{message} may need {supply_c[1][step]:g}; {advice}"
        edges_c = [-np.inf, *self.supplies_c, np.inf]
        for below_c, (coldest, *_), above_c in zip(
            edges_c[:-2], self._columns, edges_c[2:], strict=True
        ):
            is_used = can_run & (supply_c[1] > below_c) & (supply_c[0] < above_c)
            for step in np.flatnonzero(is_used & (source_c < coldest.source_c))[:1]:
                yield (
                    f"begins at a source of {coldest.source_c:g} °C for a supply of "
                    f"{coldest.supply_c:g}, but step {step + 1} has {source_c[step]:g}; {advice}"
                )

    def by_supply(self, field: str, source_c: Numbers, most: Operand = np.inf) -> BySupply:
        values = [
            np.interp(source_c, [p.source_c for p in own], [getattr(p, field) for p in own])
            for own in self._columns
        ]
        return BySupply(self.supplies_c, np.minimum(values, most))
