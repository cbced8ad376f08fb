"""Checks a result from its tables and summary alone."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from multinet.analysis import format_1
from multinet.analysis.audit.security import insecurities
from multinet.analysis.audit.totals import Totals
from multinet.analysis.tabulation import StoredTables, priced_tables, sheets_of
from multinet.core.errors import Violation, figure
from multinet.core.gap import Target, relative_gap
from multinet.problem.replay import MissingValues, Replay, beyond_tolerance
from multinet.problem.system import System
from multinet.results.summary import SecurityFigures, Summary
from multinet.schema.fields import CaseFields
from multinet.simulation.schedule import disagreements


def audit_tables(
    system: System, tables: Mapping[str, pd.DataFrame], security: SecurityFigures | None = None
) -> tuple[Replay | None, list[Violation]]:
    """Replays the stored decisions, compares every other stored figure, and runs the simulator.

    That takes in each outage of a secure schedule, but for those that its `security` leaves out.
    """
    stored = StoredTables(tables, system.site.horizon.steps)
    violations: list[Violation] = []
    try:
        values, checked = stored.replayed(system)
        # A simulation may break limits; its summary lists them.
        violations += checked.faults if system.site.simulated else checked.violations
        violations += _differences(system, checked, stored)
        violations = violations or list(disagreements(system, values))
        return checked, violations or list(insecurities(system, values, security))
    except MissingValues as missing:
        return None, [*violations, missing.violation]


def _differences(system: System, checked: Replay, stored: StoredTables) -> Iterator[Violation]:
    stamps = system.case.time.stamps()
    priced = {} if system.site.simulated else priced_tables(system)
    for table, whole in sheets_of(system, checked).items():
        if table not in stored.tables and table not in format_1.COLUMNS:
            continue
        sheet = stored.stored_part(table, whole)
        frame = stored.frame(table, "scenario", *(["time"] if stamps else []))
        stored.column(table, sheet.labels, priced[table][1] if table in priced else "step")
        if stamps and list(frame["time"]) != [stamps[int(step) - 1] for step in frame["step"]]:
            yield Violation(f"{table}.csv", "the `time` column does not match the steps")
        for column, right in sheet.columns.items():
            written = stored.column(table, sheet.labels, column)
            with np.errstate(invalid="ignore"):
                error = abs(written - right)
            wrong = beyond_tolerance(error, written, right) & ~(np.isnan(written) & np.isnan(right))
            for row, step in np.argwhere(wrong).tolist():
                element = " ".join(labels[row] for labels in sheet.labels.values())
                message = f"{column} is {figure(written[row, step], 9)}, but the rest gives "
                message += f"{figure(right[row, step], 9)}"
                amount = float(error[row, step]) if np.isfinite(error[row, step]) else None
                yield Violation(f"{table}.csv, {element}", message, step + 1, amount)


def audit_summary(
    summary: Summary, case: CaseFields, totals: Totals, broken: list[Violation]
) -> Iterator[Violation]:
    """`totals` and the `broken` limits are those of the tables."""
    if summary.command == "simulate":
        # One that stopped has the steps before, and lists its failure too.
        listed = [each for each in summary.violations if (each.step or 0) <= case.time.steps]
        yield from _unlisted(listed, broken)
        is_failed = summary.status != (
            "converged" if listed == summary.violations else "infeasible"
        )
    else:
        is_failed = summary.status not in ("optimal", "feasible") or bool(summary.violations)
    if is_failed:
        yield Violation("summary.json", "it is marked as verified and as failed at once")
    if summary.currency != case.currency:
        yield Violation("summary.json", f"the case's currency is {case.currency}")
    derived: Totals = {"scenarios": [], "expected_cost": None, "cvar": None} | totals
    derived["gap"] = relative_gap(totals["objective"], summary.bound)
    # A result that predates a figure has it empty.
    derived = {k: v for k, v in derived.items() if k in format_1.FIGURES or getattr(summary, k)}
    stated = _figures({name: getattr(summary, name) for name in derived})
    for name in stated | (rights := _figures(derived)):
        written, right = stated.get(name), rights.get(name)
        if isinstance(written, float) and isinstance(right, float):
            wrong = bool(beyond_tolerance(abs(written - right), written, right))
        else:
            wrong = written != right
        if wrong:
            yield Violation(
                "summary.json", f"{name} is {written}, but {right} follows from the tables"
            )
    if summary.objective is not None:
        bound = -np.inf if summary.bound is None else summary.bound
        if bound > summary.objective:
            yield Violation("summary.json", "the bound is above the objective")
        target = Target(summary.gap_target, summary.gap_abs_target)
        if summary.status == "optimal" and not target.is_met(summary.objective, bound):
            yield Violation("summary.json", "the status is optimal, but the gap misses its target")


def _unlisted(listed: list[Violation], broken: list[Violation]) -> Iterator[Violation]:
    """The limits that only a simulation's tables break, and those that only its summary lists."""
    for ours, theirs, remark in (
        (broken, listed, "summary.json does not list that"),
        (listed, broken, "summary.json lists that, but the tables keep the limit"),
    ):
        left = Counter((each.element, each.step) for each in theirs)
        for each in ours:
            left[each.element, each.step] -= 1
            if left[each.element, each.step] < 0:
                yield replace(each, message=f"{each.message}; {remark}")


def _figures(totals: Totals) -> dict[str, object]:
    """Each single figure, by what to call it."""
    figures = {name: value for name, value in totals.items() if not isinstance(value, list | dict)}
    figures |= {f"the cost of {device}": cost for device, cost in totals["costs"].items()}
    for each in totals["scenarios"]:
        fields = ("name", "probability", "cost", "co2_t")
        figures |= {f"the {k} of scenario {each.name}": getattr(each, k) for k in fields}
    for each in totals["adverse_steps"]:
        where = f"of {each.device} in scenario {each.scenario}"
        figures |= {f"the premium {where}": each.premium, f"the adverse steps {where}": each.steps}
    return figures
