"""Refuses a case that is too large, before anything of that size is made from it."""

from typing import Any

from multinet.case.reading.document import Document, Location, value_at
from multinet.constraints.constraint import CONSTRAINTS
from multinet.constraints.reserve import RESERVES
from multinet.constraints.revenue import REVENUES
from multinet.core import size_limits
from multinet.core.records import read_number
from multinet.core.size_limits import require_at_most
from multinet.schema.curves import CURVES
from multinet.schema.fields import SECTIONS


def require_small_enough(document: Document) -> None:
    """Checks the size of a case that is read but not validated, so any part may be malformed."""

    def rows(location: Location, most: int) -> list[Any]:
        table = value_at(document.data, *location)
        table = table if isinstance(table, list) else []
        require_at_most(document.place(location), len(table), most, "rows")
        return table

    def integer(most: int, *location: str) -> int:
        """Returns 1 for a number that is out of range, which the parser will report."""
        number = read_number(value_at(document.data, *location)) or 0
        return int(number) if 1 <= number <= most else 1

    elements = len(rows(("devices",), size_limits.MOST_DEVICES))
    for table in (CONSTRAINTS, REVENUES, RESERVES, CURVES):
        elements += len(rows((table,), size_limits.MOST_DEVICES))
    for section in ("power", "gas", "heat", "wholesale"):
        for table in SECTIONS[section].tables:
            most = size_limits.MOST_NODES if table == "nodes" else size_limits.MOST_BRANCHES
            elements += len(rows((section, table), most))
    rows(("uncertainty", "sampling", "quantities"), size_limits.MOST_QUANTITIES)
    given = rows(("uncertainty", "scenarios"), size_limits.MOST_SCENARIOS)
    steps = integer(size_limits.MOST_STEPS, "time", "steps")

    # A scenario's profile may be one number, which stands for every step.
    profiles = (row.get("profiles") for row in given if isinstance(row, dict))
    values = steps * sum(len(own) for own in profiles if isinstance(own, dict))
    require_at_most(document.place(("uncertainty",)), values, size_limits.MOST_CELLS, "values")

    scenarios = max(
        len(given), integer(size_limits.MOST_SCENARIOS, "uncertainty", "sampling", "count")
    )
    if (
        1
        <= (kept := read_number(value_at(document.data, "uncertainty", "reduction", "keep")) or 0)
        < scenarios
    ):
        scenarios = int(kept)
    things = f"states ({steps:,} steps × {elements:,} nodes, branches and devices"
    things += f" × {scenarios:,} scenarios)" if scenarios > 1 else ")"
    require_at_most(
        document.place(()), steps * elements * scenarios, size_limits.MOST_STATES, things
    )


def require_room_for_repeats(document: Document, at: Location, source: Any, values: int) -> None:
    """Refuses a device's table at once if all devices that name it would exceed the size limit."""
    devices = document.data["devices"] if at[0] == "devices" and at[1:] else []
    if isinstance(source, str) and document.values + values * len(devices) > size_limits.MOST_CELLS:
        named = (row.get(at[-1]) for row in devices if isinstance(row, dict))
        repeats = sum(isinstance(other, str) and other == source for other in named)
        if document.values + values * repeats > size_limits.MOST_CELLS:
            document.count(values * repeats, f"{document.place(at)} and {repeats:,} more like it")
