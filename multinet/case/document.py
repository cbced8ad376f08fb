"""A case before validation: plain data that remembers where each part was written."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from multinet.case.yaml_text import YamlReader
from multinet.core.errors import InputError, Problem
from multinet.core.limits import MOST_CELLS, too_many
from multinet.core.schema import Record
from multinet.files.text import read_text
from multinet.files.xlsx import Cell, read_sheets

Location = tuple[str | int, ...]

_MANY_ROWS = 5


@dataclass
class Document:
    data: dict[str, Any]
    folder: Path = field(default_factory=Path)
    """Tables given as paths are relative to this."""
    source: str = ""
    origins: dict[Location, str] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    row_labels: dict[Location, list[Any]] = field(default_factory=dict)
    """The `step` and `time` columns of the profile tables."""
    _repeats: dict[tuple[Location, str], list[int]] = field(default_factory=dict)
    _sheets: dict[Path, dict[str, list[list[Cell]]]] = field(default_factory=dict)
    values: int = 0
    """How many were read or copied for it."""

    def count(self, values: int, place: object) -> None:
        """Bounds all files together, since many rows can name one large file."""
        self.values += values
        if self.values > MOST_CELLS:
            raise InputError.at(place, f"with this, the case {too_many('values', MOST_CELLS)}")

    def sheets_of(self, path: Path) -> dict[str, list[list[Cell]]]:
        """A workbook is read once, however many tables it holds."""
        if path not in self._sheets:
            self._sheets[path] = read_sheets(path)
        return self._sheets[path]

    def complain(self, location: Location, message: str) -> None:
        problem = Problem(self.place(location), message)
        # One slip in a table's heading would otherwise be told once for every row.
        column = tuple("*" if isinstance(key, int) else key for key in location)
        self._repeats.setdefault((column, message), []).append(len(self.problems))
        self.problems.append(problem)

    def forget(self, location: Location) -> None:
        """Drops what is remembered of a part that is being replaced."""
        for notes in (self.origins, self.row_labels):
            for stale in [known for known in notes if known[: len(location)] == location]:
                del notes[stale]

    def report(self) -> list[Problem]:
        """The problems, with one that many rows share told once."""
        told: dict[int, Problem] = dict(enumerate(self.problems))
        for first, *others in self._repeats.values():
            if len(others) >= _MANY_ROWS:
                told[first] = replace(
                    told[first], message=f"{told[first].message} (and in {len(others)} more rows)"
                )
                for position in others:
                    del told[position]
        return list(dict.fromkeys(told.values()))

    def place(self, location: Location) -> str:
        """Such as `case.yaml, line 12, devices.battery.node`."""
        prefixes = (location[:length] for length in range(len(location), 0, -1))
        origin = next((self.origins[p] for p in prefixes if p in self.origins), self.source)
        return ", ".join(filter(None, (origin, self.path(location)))) or "case"

    def path(self, location: Location) -> str:
        """Such as `devices.battery.node`."""
        parts, node = [], self.data
        for key in location:
            node = _child(node, key)
            name = node.get("name") if isinstance(node, Mapping) else None
            if isinstance(key, int):
                key = str(name) if isinstance(name, str | int) else f"row {key + 1}"
            parts.append(f'"{key}"' if "." in key else key)
        return ".".join(parts)


def _child(node: Any, key: str | int) -> Any:
    if isinstance(node, Mapping):
        return node.get(key)
    is_row = isinstance(node, list) and isinstance(key, int) and key < len(node)
    return node[key] if is_row else None


def read_yaml(path: Path) -> Document:
    document = Document({}, path.parent, str(path))
    data = parse_yaml(read_text(path), document)
    if not isinstance(data, dict):
        raise InputError.at(path, "is no case: expected fields such as `name`, `time`, `devices`")
    document.data = data
    return document


def parse_yaml(text: str, document: Document) -> Any:
    """Keeps every scalar as typed, so the field decides what `007`, `no` and `1e3` mean."""
    reader = YamlReader(document.source, document.origins, document.problems)
    data = reader.read(text)
    document.count(reader.values, document.source)
    return data


def read_csv(path: Path) -> tuple[list[str], list[tuple[int, dict[str, str]]]]:
    """The header, and each row's line with its cells that are not empty."""
    reader = csv.reader(io.StringIO(read_text(path)))
    try:
        lines = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError.at(f"{path}, line {reader.line_num}", f"is not CSV: {error}") from None
    lines = [(number, cells) for number, cells in lines if any(cells)]
    if not lines:
        raise InputError.at(path, "is empty")
    header = lines[0][1]
    if len(header) == 1 and any(mark in header[0] for mark in ";\t"):
        raise InputError.at(path, "must separate its columns with commas")
    problems = [
        Problem(f"{path}, line {lines[0][0]}", f"column `{name}` is given twice")
        for name in dict.fromkeys(header)
        if name and header.count(name) > 1
    ]
    for number, cells in lines[1:]:
        if any(cell and not "".join(header[at : at + 1]) for at, cell in enumerate(cells)):
            problems.append(Problem(f"{path}, line {number}", "has a value under no heading"))
    if problems:
        raise InputError(problems)
    rows = [
        (number, {name: cell for name, cell in zip(header, cells, strict=False) if cell})
        for number, cells in lines[1:]
    ]
    return [name for name in header if name], rows


def plain(value: Any) -> Any:
    """Records, arrays and other Python objects as fresh dicts, lists and scalars."""
    if isinstance(value, Record):
        names = value.field_names().items()
        stated = {
            key: getattr(value, name) for key, name in names if name in value.model_fields_set
        }
        kind = getattr(value, "type", None)
        return plain({"type": kind} | stated if kind else stated)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "columns"):
        return value
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return [plain(item) for item in value]
    return value


def frame_rows(frame: Any) -> Iterable[dict[str, Any]]:
    """A pandas table's rows, without their empty cells."""
    for row, given in zip(frame.to_dict("records"), frame.notna().to_dict("records"), strict=True):
        yield {str(name): plain(value) for name, value in row.items() if given[name]}
