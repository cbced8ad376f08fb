"""The limits of a case as its user wrote them: fields, known by how they are named."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, get_args

import numpy as np

from multinet.case.overrides.paths import path_of
from multinet.constraints.constraint import CONSTRAINTS, Constraint
from multinet.core.arrays import Numbers
from multinet.core.records import Record
from multinet.schema.fields import SECTIONS, CaseFields

# `max_cop` and a heat capacity are parts of an equation, and cannot give as a limit does.
_IS_LIMIT = re.compile(
    r"(?!max_cop|capacity_mwh_per_k)(min|max|ramp|cap|capacity)_.*"
    r"|inverter_mva|shift_fraction|volume_m3"
)
_UNITS = {
    "_mw_per_h": "MW/h",
    "_mw": "MW",
    "_mwh": "MWh",
    "_mvar": "Mvar",
    "_mva": "MVA",
    "_ka": "kA",
    "_pu": "pu",
    "_bara": "bara",
    "_barg": "barg",
    "_bar": "bar",
    "_c": "°C",
    "_kg_s": "kg/s",
    "_t": "t",
    "_m3": "m³",
    "_percent": "%",
    "_degree": "°",
}
_UNITS_OF_CHANGE = {"bara": "bar", "barg": "bar", "°C": "K"}

AnyRecord = TypeVar("AnyRecord", bound=Record)


@dataclass(frozen=True, eq=False)
class Limit:
    """One field of one row. A limit of 0 mostly says that something is absent, and never moves."""

    parts: tuple[str, ...]
    """Of its path, such as `power`, `lines`, the line's name and `max_i_ka`."""
    values: Numbers
    """By step."""
    room: float
    """How far it can give and still be valid."""

    @property
    def field(self) -> str:
        return self.parts[-1]

    @property
    def path(self) -> str:
        """As `--set` takes it."""
        return path_of(*self.parts)

    @property
    def is_rule(self) -> bool:
        """Whether it bounds one of the user's own constraints."""
        return self.parts[0] == CONSTRAINTS

    @property
    def zero_is_a_limit(self) -> bool:
        return self.is_rule or self.unit == "barg"

    @property
    def size(self) -> float:
        return float(abs(self.values).max()) or 1.0

    @property
    def unit(self) -> str:
        return next((unit for ending, unit in _UNITS.items() if self.field.endswith(ending)), "")

    @property
    def unit_of_change(self) -> str:
        return _UNITS_OF_CHANGE.get(self.unit, self.unit)

    @property
    def direction(self) -> int:
        """A minimum gives downwards, and all else upwards."""
        return -1 if self.field.partition("_")[0] == "min" else 1

    def eased(self, amount: float | Numbers) -> Numbers:
        is_absent = (self.values == 0) & (not self.zero_is_a_limit)
        return np.where(is_absent, 0.0, self.values + self.direction * amount)


def as_field(values: Numbers) -> float | list[float]:
    """One number if it holds for every step. The last digits of a sum are dropped."""
    numbers = [float(f"{value:.12g}") for value in values]
    return numbers if len(set(numbers)) > 1 else numbers[0]


def limits_of(case: CaseFields) -> list[Limit]:
    horizon, limits = case.horizon(), []
    for at, record in _records(case, ()):
        if isinstance(record, Constraint):
            sides = ((f, bound) for f in record.sides if (bound := getattr(record, f)) is not None)
            limits += [Limit((*at, f), horizon.series(bound), math.inf) for f, bound in sides]
        for field in filter(_IS_LIMIT.fullmatch, type(record).model_fields):
            # A minimum time changes which steps are tied together, and cannot give a little.
            is_time = field.endswith("_h") and not field.endswith("_per_h")
            # A gauge pressure also fills in its absolute field.
            is_copy = field.endswith("_bara") and field not in record.model_fields_set
            # On a hub, a heat pump's `min_supply_c` just sets its COP.
            is_setting = field.endswith("_supply_c") and case.heat is None
            values = horizon.series(getattr(record, field), 0.0)
            is_gauge = field.endswith("_barg") and getattr(record, field) is not None
            if (
                (values.any() or is_gauge)
                and not (is_time or is_copy or is_setting)
                and (room := _room(record, field, values)) > 0
            ):
                limits.append(Limit((*at, field), values, room))
    return limits


def _records(record: Record, at: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Record]]:
    yield at, record
    for name in () if at else SECTIONS:
        # The wholesale market's limits are not the operator's, and move prices in jumps.
        if name not in ("wholesale", "design") and (section := getattr(record, name)) is not None:
            yield from _records(section, (name,))
    for table in record.tables:
        for row in getattr(record, table):
            if row.in_service:
                yield (*at, table, row.name), row


def _room(record: Record, field: str, values: Numbers) -> float:
    """Up to the end of the range that the schema allows. A minimum keeps its sign."""
    lowest, highest = (0.0 if values.max() > 0 else -math.inf), math.inf
    if varying := record.varying(field):
        lowest, highest = max(lowest, varying.lowest), varying.highest
    info = type(record).model_fields[field]
    marks: list[Any] = list(info.metadata)
    for choice in get_args(info.annotation):
        for mark in getattr(choice, "__metadata__", ()):
            marks += getattr(mark, "metadata", ())
    for mark in marks:
        lowest = max(lowest, getattr(mark, "ge", lowest))
        highest = min(highest, getattr(mark, "le", highest))
    stated = values if field.endswith("_barg") else values[values != 0]
    return float(np.min(stated - lowest if field.startswith("min_") else highest - stated))


def with_fields(case: AnyRecord, fields: Mapping[tuple[str, ...], Any]) -> AnyRecord:
    """Like `Case.with_changes`, but unchecked and therefore fast."""
    update: dict[str, Any] = {}
    for name in {parts[0] for parts in fields}:
        inner = {parts[1:]: value for parts, value in fields.items() if parts[0] == name}
        if () in inner:
            value = type(case).model_fields[name].default if inner[()] is None else inner[()]
            update[name] = tuple(value) if isinstance(value, list) else value
        elif name in case.tables:
            by_row: dict[str, dict[tuple[str, ...], Any]] = {}
            for parts, value in inner.items():
                by_row.setdefault(parts[0], {})[parts[1:]] = value
            update[name] = tuple(
                with_fields(row, by_row[row.name]) if row.name in by_row else row
                for row in getattr(case, name)
            )
        else:
            update[name] = with_fields(getattr(case, name), inner)
    return case.model_copy(update=update)
