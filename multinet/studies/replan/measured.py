"""Measured states, from a table with a row for each device, in place of the planned ones."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from pydantic import ValidationError, create_model

from multinet.case.case import Case
from multinet.case.reading.document import Document
from multinet.case.reading.field_names import spelling
from multinet.case.reading.rows import read_rows
from multinet.case.reading.unit_conversion import UNREADABLE, Converter
from multinet.core.arrays import Key
from multinet.core.errors import InputError, Problem, suggestion
from multinet.core.records import Name, NonNegative, Record, Share
from multinet.devices.base import Device
from multinet.devices.level import Store
from multinet.devices.market import Market
from multinet.devices.unit import Unit
from multinet.modeling.scope import DEVICE

_INITIAL = "initial_"
_ON, _OUTPUT, _STATE_H = "initial_on", "initial_mw", "initial_state_h"
# Any other heading is a device's `initial_` field, with or without that word.
_FIELDS = {"level_mwh": "initial_mwh", "level_pu": "initial_mwh", "output_mw": _OUTPUT}


class _Reading(Record):
    name: Name | None = None
    device: Name | None = None
    level_mwh: NonNegative | None = None
    level_pu: Share | None = None
    output_mw: NonNegative | None = None


class Measured(NamedTuple):
    """One row of the table."""

    place: str
    device: str
    fields: dict[str, Any]

    def settled(self) -> Iterator[Key]:
        """The states that are known whatever was planned."""
        implied = (_ON, _OUTPUT) if _OUTPUT in self.fields or self.fields.get(_ON) is False else ()
        return ((DEVICE, self.device, field) for field in (*self.fields, *implied))


def read_measured(source: Any, case: Case) -> list[Measured]:
    """`source` is a table as a case names one: a path, a DataFrame, or a file with settings."""
    document, at = Document({"currency": case.currency}), ("measured",)
    devices, kind = {device.name: device for device in case.devices}, _row_class(case)
    found: dict[str, Measured] = {}
    for number, row in enumerate(read_rows(document, at, source, kind)):
        place = document.origins.get((*at, number), f"measured, row {number + 1}")
        try:
            values = _values(row, kind, Converter(document))
            device = _device(values.pop("name", None) or values.pop("device", None), devices)
            if device.name in found:
                raise ValueError(f"{device.name} has a row already")
            if device.in_service:
                found[device.name] = Measured(place, device.name, _fields(device, values))
        except ValidationError as error:
            document.problems += _problems(place, error)
        except ValueError as error:
            document.problems.append(Problem(place, str(error)))
    if document.problems:
        raise InputError(document.report())
    if not (rows := [row for row in found.values() if row.fields]):
        raise InputError.at("measured", "the table has no value for any device in service")
    return rows


def _problems(place: str, error: ValidationError) -> Iterator[Problem]:
    for each in error.errors():
        wanted = each["msg"].removeprefix("Value error, ").replace("Input should", "must")
        wanted = wanted.partition(",")[0]
        yield Problem(f"{place}, {each['loc'][0]}", f"{wanted}, not {each['input']!r:.60}")


def _row_class(case: Case) -> type[Record]:
    """With the states of the case's own kinds of device, so that a new kind needs nothing here."""
    columns: dict[str, Any] = {}
    for kind in dict.fromkeys(type(device) for device in case.devices):
        for name, field in kind.model_fields.items():
            if name.startswith(_INITIAL):
                short = name if name in _FIELDS.values() else name.removeprefix(_INITIAL)
                columns[name] = columns[short] = field.rebuild_annotation() | None, None
    return create_model("Measured", __base__=_Reading, **columns)


def _values(row: Mapping[str, Any], kind: type[Record], converter: Converter) -> dict[str, Any]:
    values = {}
    for heading, value in row.items():
        if (spelled := spelling(kind, heading)) is None or value is UNREADABLE:
            continue
        if spelled.problem or spelled.field in values:
            raise ValueError(f"`{heading}` {spelled.problem or 'is given twice'}")
        if spelled.unit:
            value = converter.conversion(spelled.unit, spelled.field, (), {})(value)
        values[spelled.field] = value
    return kind.model_validate(values).model_dump(exclude_none=True)


def _device(name: str | None, devices: Mapping[str, Device]) -> Device:
    if name is None:
        raise ValueError("names no device; give it in a column `name`")
    if name not in devices:
        raise ValueError(f"the case has no device '{name}'{suggestion(name, devices)}")
    return devices[name]


def _fields(device: Device, values: Mapping[str, Any]) -> dict[str, Any]:
    fields = {}
    for column, value in values.items():
        field = _FIELDS.get(column, _INITIAL + column.removeprefix(_INITIAL))
        if field not in type(device).model_fields:
            raise ValueError(f"{device.name} is a {device.type}, which has no `{column}`")
        if field in fields:
            raise ValueError(f"`{column}` says what another column of this row says; keep one")
        if isinstance(device, Market) and not device.peak_cost_per_mw:
            raise ValueError(f"`{column}` has no effect, as {device.name} has no peak charge")
        size_mwh = device.size_mwh if isinstance(device, Store) else 0.0
        fields[field] = value * size_mwh if column == "level_pu" else value
    return fields


def consistent(measured: Mapping[str, Any], planned: Device) -> dict[str, Any]:
    """The measured fields of a device, with the others that follow from them."""
    fields = dict(measured)
    if not (isinstance(planned, Unit) and fields.keys() & {_ON, _OUTPUT}):
        return fields
    was_on, planned_mw = planned.initially_on, planned.initial_mw
    # A unit without a minimum may be planned to stay on at 0 MW.
    is_on = fields.setdefault(_ON, bool(fields.get(_OUTPUT)) or (was_on and planned_mw == 0))
    if is_on != was_on:
        # Nothing tells when it switched, so its minimum time has just begun.
        fields = {_OUTPUT: None if is_on else 0.0, _STATE_H: 0.0} | fields
        if planned.initial_min_time_h is not None:
            fields.setdefault("initial_min_time_h", None)
        if is_on and planned.max_starts_per_day is not None:
            fields.setdefault("initial_starts", planned.initial_starts + 1)
    available_mw = planned.initial_available_mw
    if available_mw is not None and (fields.get(_OUTPUT) or 0.0) > available_mw:
        fields.setdefault("initial_available_mw", fields[_OUTPUT])
    return fields
