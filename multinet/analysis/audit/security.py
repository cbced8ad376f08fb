"""Replays every outage that a schedule claims to survive."""

from collections.abc import Iterator

from multinet.constraints.security import SECURITY
from multinet.core.arrays import Values
from multinet.core.errors import Violation
from multinet.problem.system import System
from multinet.results.folder import SUMMARY_FILE
from multinet.results.summary import SecurityFigures
from multinet.simulation.screening import Screen, listed_outages, told


def insecurities(
    system: System, values: Values, claimed: SecurityFigures | None
) -> Iterator[Violation]:
    """Only an outage that a `*` matched may be left out."""
    if system.case.security is None or system.site.simulated:
        return
    outages, screen = listed_outages(system), Screen(system, values)
    left_out = {each.outage for each in claimed.left_out} if claimed else set()
    due = [path for path, outage in outages.items() if outage.is_named or path not in left_out]
    for path in due:
        yield from (told(path, failure.violation) for failure in screen.failures(path))
    if claimed is None or claimed.survived != len(due):
        yield Violation(SUMMARY_FILE, f"`{SECURITY}` must count {len(due)} outages as survived")
