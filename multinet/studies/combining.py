"""One result from those of the scenarios."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from multinet.analysis.audit.scenarios import in_scenario, joined
from multinet.analysis.audit.totals import TOTALS, expected_totals
from multinet.case.scenarios import ScenarioCase, risk_of
from multinet.core.errors import first_few
from multinet.results.emissions import is_co2_counted
from multinet.results.summary import BindingLimit, Reduction, SecurityFigures, Summary
from multinet.stochastic.drawing import Drawn
from multinet.studies.result import Result

MOST_NAMED = 5


def scenarios_text(names: Sequence[str]) -> str:
    return f"scenario{'s' * (len(names) > 1)} {first_few(names, MOST_NAMED)}"


def with_draws(result: Result, made: Drawn, *notes: str, **figures: Any) -> Result:
    """Adds these notes and figures to a result, and how its scenarios were drawn and reduced."""
    if made.reduced_from is not None and made.distance is not None:
        figures["reduction"] = Reduction(made.reduced_from, made.distance)
    if result.summary.co2_t is not None:
        figures["co2_counted"] = is_co2_counted(result.case, result.summary.co2_t)
    figures["notes"] = [*result.summary.notes, *made.notes, *notes]
    return replace(result, summary=result.summary.model_copy(update=figures))


def combined(
    scenarios: Sequence[ScenarioCase], results: Sequence[Result]
) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """All scenarios' tables, and the figures but for the gap. No tables unless each has some."""
    named = [(s.name, result.summary) for s, result in zip(scenarios, results, strict=True)]
    failed = [(name, summary) for name, summary in named if not summary.verified]
    violations = [v for name, each in failed or named for v in in_scenario(name, each.violations)]
    if failed:
        name, worst = min(failed, key=lambda pair: pair[1].status != "infeasible")
        others = [other for other, _ in failed if other != name]
        message = f"In scenario {name}: {worst.message}"
        message += f" There is no answer for {scenarios_text(others)} either." if others else ""
        told = {"message": message, "violations": violations, "notes": _notes(failed, len(named))}
        return {}, {"status": worst.status, **told}
    summaries = [summary for _, summary in named]
    switched = [(name, summary) for name, summary in named if summary.fallback]
    errors = [s.approximation_error for s in summaries if s.approximation_error is not None]
    valued = {summary.binding_limits_complete for summary in summaries}
    figures = expected_totals(scenarios, [{f: getattr(s, f) for f in TOTALS} for s in summaries])
    figures |= {
        "verified": True,
        "violations": violations,
        "binding_limits": _expected_limits(scenarios, summaries),
        "binding_limits_complete": None if None in valued else all(valued),
        "lost_load": [replace(loss, scenario=name) for name, s in named for loss in s.lost_load],
        "notes": _notes(named, len(named)),
        "security": SecurityFigures.of_parts(summary.security for summary in summaries),
        "approximation_error": max(errors, key=abs, default=None),
    }
    if switched:
        names, first = [name for name, _ in switched], switched[0][1]
        figures |= {
            "method": first.method,
            "fallback": f"in {scenarios_text(names)}, {first.fallback}",
        }
    return joined([name for name, _ in named], [result.tables for result in results]), figures


def _expected_limits(
    scenarios: Sequence[ScenarioCase], summaries: Sequence[Summary]
) -> list[BindingLimit]:
    limits: dict[str, BindingLimit] = {}
    risk = risk_of(scenarios)
    weights = risk.weights([summary.objective or 0.0 for summary in summaries])
    for weight, summary in zip(weights.tolist(), summaries, strict=True):
        for own in summary.binding_limits if weight > 1e-12 else ():
            known = limits.get(own.path, replace(own, worth=0.0))
            worth = float(f"{known.worth + weight * own.worth:.9g}")
            limits[own.path] = replace(known, worth=worth, steps=sorted({*known.steps, *own.steps}))

    def by_share(limit: BindingLimit) -> float:
        values = limit.value if isinstance(limit.value, list) else [limit.value]
        return -limit.worth * max(map(abs, values))

    return sorted(limits.values(), key=by_share)


def _notes(named: Sequence[tuple[str, Summary]], scenarios: int) -> list[str]:
    told: dict[str, list[str]] = {}
    for name, summary in named:
        for note in dict.fromkeys(summary.notes):
            told.setdefault(note, []).append(name)
    return [
        note if len(names) == scenarios else f"In {scenarios_text(names)}: {note}"
        for note, names in told.items()
    ]
