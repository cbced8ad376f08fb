"""Puts the tables that a case keeps in other files, or in DataFrames, in place."""

import os
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from multinet.case.document import Document, Location, frame_rows, plain, read_csv
from multinet.case.schema import CaseFields, row_class
from multinet.case.uncertainty import Scenario
from multinet.core.errors import InputError
from multinet.core.horizon import Time
from multinet.core.schema import Record, read_number
from multinet.devices.base import Device

# Stands for a table whose file is already reported as unreadable.
UNREADABLE = object()

# Columns of a profile table that only label its rows.
_ROW_LABELS = ("step", "time")


def inline_tables(document: Document) -> None:
    _inline(document, document.data, CaseFields, ())


def _inline(document: Document, owner: Any, record: type[Record], at: Location) -> None:
    if not isinstance(owner, dict):
        return
    for table, kind in record.tables.items():
        if table in owner:
            read = _scenarios if kind is Scenario else _rows
            owner[table] = read(document, (*at, table), owner[table])
            rows = owner[table] if kind is Device and isinstance(owner[table], list) else ()
            for position, row in enumerate(rows):
                if isinstance(row, dict) and (own_kind := row_class(kind, row)):
                    _inline(document, row, own_kind, (*at, table, position))
    for name, section in record.sections.items():
        _inline(document, owner.get(name), section, (*at, name))
    if record is CaseFields and "profiles" in owner:
        owner["profiles"] = _profiles(document, owner["profiles"])
    for field in (field for field in record.point_lists() if field in owner):
        owner[field] = _rows(document, (*at, field), owner[field])


def _read(document: Document, location: Location, name: str | Path) -> Any:
    path = document.folder / name
    if path.suffix.lower() not in (".csv", ".txt"):
        document.complain(location, f"must be a table in place or a .csv file, not '{name}'")
    elif not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on an overlong name)
        document.complain(location, f"there is no file {path}")
    else:
        try:
            return path, *read_csv(path)
        except InputError as error:
            document.problems.extend(error.problems)
    return UNREADABLE


def _rows(document: Document, location: Location, table: Any) -> Any:
    if hasattr(table, "columns"):
        return list(frame_rows(table))
    if not isinstance(table, str | Path):
        return table
    if (read := _read(document, location, table)) is UNREADABLE:
        return UNREADABLE
    path, _, rows = read
    for position, (line, _) in enumerate(rows):
        document.origins[(*location, position)] = f"{path}, line {line}"
    return [cells for _, cells in rows]


def _profiles(document: Document, table: Any) -> Any:
    if hasattr(table, "columns"):
        columns = {str(name): plain(table[name]) for name in table.columns}
    elif not isinstance(table, str | Path):
        return table
    elif (read := _read(document, ("profiles",), table)) is UNREADABLE:
        return UNREADABLE
    else:
        path, header, rows = read
        columns = {name: [cells.get(name) for _, cells in rows] for name in header}
        document.origins.update({("profiles", name): str(path) for name in header})
    return _without_labels(document, ("profiles",), columns)


def _without_labels(document: Document, at: Location, columns: dict[str, Any]) -> dict[str, Any]:
    labels = {(*at, name): columns.pop(name) for name in _ROW_LABELS if name in columns}
    document.row_labels.update(labels)
    return columns


def _scenarios(document: Document, at: Location, table: Any) -> Any:
    """A file or DataFrame is in long form: a row for each scenario and step."""
    if (rows := _rows(document, at, table)) is table or rows is UNREADABLE:
        return rows
    lines = [document.origins.pop((*at, position), "") for position in range(len(rows))]
    if not rows or not all("scenario" in row for row in rows):
        gap = next((n for n, row in enumerate(rows) if "scenario" not in row), 0)
        has_column = any("scenario" in row for row in rows)
        document.complain(
            at,
            f"{lines[gap] or f'row {gap + 1}'} names no scenario"
            if has_column
            else "needs a column `scenario`, a column for each profile, and a row for each step",
        )
        return UNREADABLE
    members: dict[str, list[int]] = {}
    for position, row in enumerate(rows):
        members.setdefault(str(row.pop("scenario")), []).append(position)
    scenarios = []
    for position, (name, own) in enumerate(members.items()):
        if lines[own[0]]:
            document.origins[(*at, position)] = lines[own[0]]
        scenarios.append(_scenario(document, (*at, position), name, [rows[row] for row in own]))
    return scenarios


def _scenario(
    document: Document, at: Location, name: str, rows: list[dict[str, Any]]
) -> dict[str, Any]:
    stated = [row.pop("probability") for row in rows if "probability" in row]
    if other := [each for each in stated if read_number(each) != read_number(stated[0])]:
        message = f"scenario '{name}' has both {stated[0]} and {other[0]}; give it one"
        document.complain((*at[:-1], "probability"), message)
    headings = dict.fromkeys(heading for row in rows for heading in row)
    columns = {heading: [row.get(heading) for row in rows] for heading in headings}
    profiles = _without_labels(document, (*at, "profiles"), columns)
    if len(rows) == 1 and not any(label in headings for label in _ROW_LABELS):
        profiles = rows[0]
    return {"name": name, "probability": next(iter(stated), None), "profiles": profiles}


def misplaced_rows(column: str, labels: list[Any], time: Time) -> Iterator[int]:
    """The steps whose row in a profile table is labelled as another."""
    if column == "step":
        yield from (step for step, label in enumerate(labels, 1) if read_number(label) != step)
        return
    first: datetime | None = None
    for step, label in enumerate(labels, start=1):
        try:
            moment = _on_clock(datetime.fromisoformat(str(label)), time)
            first = first or _on_clock(time.start or moment, time)
            is_right = (
                abs((moment - first).total_seconds() - 60 * time.step_minutes * (step - 1)) < 1
            )
        except (ValueError, OverflowError):
            is_right = False
        if not is_right:
            yield step


def _on_clock(moment: datetime, time: Time) -> datetime:
    """In UTC. A time without an offset is in the case's zone."""
    zone = ZoneInfo(time.timezone) if time.timezone else getattr(time.start, "tzinfo", None)
    return moment.replace(tzinfo=moment.tzinfo or zone or UTC).astimezone(UTC)
