"""What a file says of a column's unit: in its heading, in a legend or in a line of notes."""

import re
from dataclasses import dataclass

from multinet.core.schema import read_number
from multinet.files.tables import Table
from multinet.files.units import CURRENCIES, split_unit, unit_of, words_of

_RATINGS = (
    re.compile(r"(?i)(?:nominal|peak|installed) (?:power|capacity).{0,60}\(kWp?\):\s*([\d.]+)"),
    re.compile(r'"capacity": ?"?([\d.]+)'),
)


@dataclass(frozen=True)
class ColumnUnit:
    name: str
    """The heading without a unit in brackets."""
    unit: str = ""
    is_hint: bool = False
    """It is only the end of the name, and so counts only for a field that it suits."""


def column_unit(table: Table, column: int) -> ColumnUnit:
    heading = table.headings[column]
    label = re.escape(heading)
    for note in table.notes[:100]:
        if found := re.match(rf"{label}:.*\(([^()]*)\)$", note[:300]):
            return ColumnUnit(heading, found[1] if unit_of(found[1]) else "")
        found = re.search(rf"(?:(?i:units): |, ){label} in ([^,]+)", note[:2000])
        if found and unit_of(found[1]):
            return ColumnUnit(heading, found[1].strip())
    name, unit = split_unit(heading)
    if unit:
        return ColumnUnit(name, unit)
    words = words_of(heading)
    for suffix in (" ".join(words[at:]) for at in range(max(1, len(words) - 5), len(words))):
        # One letter is too often something else, as in `pv_w` for the roof to the west.
        if len(suffix) > 1 and unit_of(suffix) and suffix not in CURRENCIES:
            return ColumnUnit(heading, suffix, is_hint=True)
    if (found := re.search(r"(?<=[a-z])[A-Z]{3}$|(?<=[_ ])\w{3}$", heading)) and (
        found[0].lower() in CURRENCIES
    ):
        return ColumnUnit(heading, f"{found[0].upper()}/MWh", is_hint=True)
    return ColumnUnit(heading)


def rated_kw(table: Table) -> float | None:
    """The size of the plant whose output the table gives, if its notes tell it."""
    found = (rating.search(note[:2000]) for note in table.notes[:100] for rating in _RATINGS)
    return next((read_number(each[1]) for each in found if each), None)
