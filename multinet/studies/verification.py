"""Every check of one result, from its case, tables and summary alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from multinet.analysis.audit.ac_flow import compare_voltages
from multinet.analysis.audit.design import audit_design, yearly_totals
from multinet.analysis.audit.scenarios import by_scenario, in_scenario, stray_scenarios, unshared
from multinet.analysis.audit.stored import audit_summary, audit_tables
from multinet.analysis.audit.totals import expected_totals, totals_of
from multinet.analysis.tabulation import StoredTables
from multinet.case.scenarios import scenario_cases
from multinet.core.errors import Violation
from multinet.problem.system import System
from multinet.results.folder import SUMMARY_FILE
from multinet.studies.result import Result, disagreeing_timetables


@dataclass(frozen=True)
class Verification:
    """True, also as a condition, if the result passed every check."""

    verified: bool
    violations: list[Violation]
    objective: float | None
    """The cost, recomputed from the dispatch."""
    voltage_error_pu: float | None
    """The largest difference from pandapower; None if no AC flow was run."""
    broken_limits: int = 0
    """How many a simulation breaks, and lists."""

    def __bool__(self) -> bool:
        return self.verified


def verify_result(
    result: Result, edits: Sequence[Violation] = (), folder: Path | None = None
) -> Verification:
    """`edits` are the files whose checksums do not fit, and `folder` has its timetables."""
    if not result.summary.verified:
        message = f"holds no schedule: its status is {result.summary.status}"
        return Verification(False, [Violation(SUMMARY_FILE, message), *edits], None, None)

    scenarios = scenario_cases(result.case)
    names = [scenario.name for scenario in scenarios]
    violations = list(stray_scenarios(result.tables, names))
    replays, errors_pu, broken = [], [], []
    for scenario, tables in zip(scenarios, by_scenario(result.tables, names), strict=True):
        system = System(scenario.case, simulated=result.summary.command == "simulate")
        checked, own = audit_tables(system, tables, result.summary.security)
        if scenario.case.power is not None and not own:
            stored = StoredTables(tables, scenario.case.time.steps)
            error_pu, own = compare_voltages(system, scenario.case.power, stored)
            errors_pu += [] if error_pu is None else [error_pu]
        name = scenario.name if result.case.uncertainty.scenarios else None
        violations += in_scenario(name, own)
        if checked is not None:
            replays.append(checked)
            broken += in_scenario(name, checked.violations)
    objective = None
    if len(replays) == len(scenarios):
        parts = [totals_of(checked) for checked in replays]
        totals = (
            expected_totals(scenarios, parts) if result.case.uncertainty.scenarios else parts[0]
        )
        if design := result.summary.design:
            violations += audit_design(result.summary, result.case, totals["objective"])
            totals = yearly_totals(totals, result.case, design)
        objective = totals["objective"]
        violations += audit_summary(result.summary, result.case, totals, broken)
        if result.summary.command == "schedule":
            violations += unshared(scenarios, [checked.decisions for checked in replays])
    if folder and not violations:
        violations += disagreeing_timetables(folder, result)
    violations += edits
    voltage_error_pu, broken_limits = max(errors_pu, default=None), len(result.summary.violations)
    return Verification(not violations, violations, objective, voltage_error_pu, broken_limits)
