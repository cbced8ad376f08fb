"""The elements that paths such as `power.lines.*` or `devices.chp` take out, one at a time."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from multinet.core.errors import InputError, Problem, suggestion
from multinet.core.records import NETWORKED, Row, tidy_name
from multinet.devices.availability import Derated
from multinet.devices.base import Demand
from multinet.networks.data import Branch
from multinet.schema.fields import CaseFields

DEVICES = "devices"
_EXAMPLES = "write as in `power.lines.north`, `heat.pipes.*` or `devices.chp`"


class Outage(NamedTuple):
    section: str
    """A carrier, or `devices`."""
    table: str
    name: str
    is_named: bool = True
    """If not, a `*` matched it."""

    @property
    def path(self) -> str:
        """As `cut_off` takes it, so without quotes round the name."""
        return f"{_table_path(self.section, self.table)}.{self.name}"


class _NoMatch(Exception):
    pass


def _table_path(section: str, table: str) -> str:
    return DEVICES if section == DEVICES else f"{section}.{table}"


def _tables(case: CaseFields) -> dict[tuple[str, str], Sequence[Row]]:
    tables: dict[tuple[str, str], Sequence[Row]] = {
        (carrier, table): getattr(network, table)
        for carrier, network in case.networks().items()
        for table in network.tables
        if table != "nodes"
    }
    return tables | {(DEVICES, DEVICES): case.devices}


def _can_fail(case: CaseFields, section: str, rows: Sequence[Row]) -> Iterator[Row]:
    """Those that `*` stands for: the plant in service, and the branches that carry something."""
    networks = {str(carrier): network for carrier, network in case.networks().items()}
    if section == DEVICES:
        yield from (row for row in rows if row.in_service and isinstance(row, Derated))
    elif branches := [row for row in rows if isinstance(row, Branch)]:
        yield from (row for row in networks[section].live(branches) if _may_join(row))
    else:
        yield from (row for row in rows if row.in_service)


def _may_join(branch: Branch) -> bool:
    return branch.joins or getattr(branch, "switchable", False)


def every_outage(case: CaseFields) -> list[Outage]:
    """Each branch of each network, each pump, and each unit, renewable and store."""
    return [
        Outage(section, table, row.name, is_named=False)
        for (section, table), rows in _tables(case).items()
        if table != "shunts"
        for row in _can_fail(case, section, rows)
    ]


def _matches(case: CaseFields, path: str) -> list[Outage]:
    parts = [tidy_name(part) for part in next(csv.reader([path], delimiter="."), None) or [""]]
    section, *rest = [DEVICES, *parts] if parts[0] == DEVICES else parts
    if section not in (sections := (*NETWORKED, DEVICES)):
        raise _NoMatch(f"nothing in '{section}' can fail{suggestion(section, sections)}")
    if len(rest) != 2:
        raise _NoMatch(f"it must end with a row's name or `*`; {_EXAMPLES}")
    (table, name), tables = rest, _tables(case)
    if not (known := [own for carrier, own in tables if carrier == section]):
        raise _NoMatch(f"the case has no `{section}` section")
    if table not in known:
        raise _NoMatch(
            f"`{section}` has no table '{table}' that can fail{suggestion(table, known)}"
        )
    rows, place = tables[section, table], _table_path(section, table)
    if name == "*":
        if not (rows := list(_can_fail(case, section, rows))):
            raise _NoMatch(f"{place} has no row in service that can fail")
        return [Outage(section, table, row.name, is_named=False) for row in rows]
    if (row := next((each for each in rows if each.name == name), None)) is None:
        raise _NoMatch(f"{place} has no row '{name}'{suggestion(name, (r.name for r in rows))}")
    if isinstance(row, Demand):
        raise _NoMatch(f"'{name}' is demand; name the plant or the branch that supplies it")
    if not row.in_service:
        raise _NoMatch(f"'{name}' is out of service already")
    return [Outage(section, table, name)]


def unmatched(case: CaseFields, path: str) -> str | None:
    """Why this path takes nothing out, if it does not."""
    try:
        _matches(case, path)
    except (_NoMatch, csv.Error) as reason:
        return f"'{path}' matches nothing: {reason}"
    return None


def outages_at(case: CaseFields, paths: Iterable[str], place: str) -> list[Outage]:
    """Each element once, in the order of the paths. Raises `InputError` for this place."""
    paths = list(paths)
    if problems := [Problem(place, why) for path in paths if (why := unmatched(case, path))]:
        raise InputError(problems)
    found: dict[str, Outage] = {}
    for outage in (each for path in paths for each in _matches(case, path)):
        if outage.is_named or outage.path not in found:
            found[outage.path] = outage
    return list(found.values())
