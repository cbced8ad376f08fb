"""The study `year`: `schedule`, with the options that suit a long horizon."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from multinet.studies.keywords import CaseSource
    from multinet.studies.result import Result

# Days, in blocks of a fortnight. A wider gap mostly spares the proof, not the schedule.
YEAR = {"window_h": 24.0, "block_h": 14 * 24.0, "gap": 0.01}


def year(case: "CaseSource", **options: Any) -> "Result":
    """Schedules a year, or any long horizon, day by day. It takes the options of `schedule`.

    A long-term plan on hubs tells each day where its stores should end. Blocks of days go to the
    `workers`, or to the cluster of a `scheduler`, and `keep_windows` lets the same call resume.
    """
    from multinet.studies.schedule import schedule  # The command's help needs only the defaults.

    given: dict[str, Any] = YEAR | options
    return schedule(case, **given)
