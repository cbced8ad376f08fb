"""The study `schedule` for a case with scenarios."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from multinet.analysis.audit.scenarios import in_scenario, unshared
from multinet.analysis.securing import Round, Securing
from multinet.analysis.tabulation import StoredTables
from multinet.case.case import Case
from multinet.case.scenarios import ScenarioCase, mean_case, risk_of, scenario_cases
from multinet.constraints.security import Modelled
from multinet.core.arrays import Values
from multinet.core.errors import Violation
from multinet.modeling.scope import DEVICE
from multinet.optimize.options import Options
from multinet.optimize.routes import Finding
from multinet.parallel.scenarios import ScenarioRunner, Stopped
from multinet.problem.system import System
from multinet.results.summary import SecurityFigures
from multinet.schema.first_stage import first_stage_text, shared_keys
from multinet.solvers.run import Run
from multinet.stochastic.infeasibility import conflicting
from multinet.stochastic.problem import StochasticProgram
from multinet.stochastic.solving import Solution, solve
from multinet.stochastic.vss import out_of_sample, vss_and_evpi
from multinet.studies.combining import MOST_NAMED, combined, scenarios_text
from multinet.studies.earlier_steps import EarlierSteps
from multinet.studies.options import ScheduleOptions
from multinet.studies.outcome import (
    SEARCH_SHARE,
    gap_figures,
    insecure_figures,
    result_of,
    summary_of,
    without_schedule,
)
from multinet.studies.replan.earlier import Earlier
from multinet.studies.result import Result
from multinet.studies.rolling.first_state import FILLED, is_cyclic, with_pipes_filled
from multinet.studies.rolling.rolling import OnProgress, Roller, Scheduled, rolling
from multinet.studies.rolling.windows import Window, windows_of

FORESIGHT = "Nothing is decided in advance, so each scenario was planned with foresight."

Tables = dict[str, pd.DataFrame]
Figures = dict[str, Any]
# For each scenario, where its search starts.
Starts = Sequence[EarlierSteps | None]


def schedule_scenarios(
    case: Case,
    options: ScheduleOptions,
    fresh: Sequence[ScenarioCase],
    runner: ScenarioRunner,
    earlier: Earlier | None,
) -> Result:
    """`fresh` are the scenarios on which the first stage is then tested out of sample."""
    windows = windows_of(case, options.window_h, options.look_ahead_h) if options.window_h else []
    if windows[1:] and is_cyclic(case):
        filled = with_pipes_filled(case, windows, options, runner.run, runner.on_progress)
        if isinstance(filled, Result):
            return replace(filled, case=case)
        result = schedule_scenarios(filled, options, fresh, runner, earlier)
        notes = [*result.summary.notes, FILLED]
        return replace(result, summary=result.summary.model_copy(update={"notes": notes}))
    scenarios = scenario_cases(case)
    starts = [earlier.steps_in(case, each.name) if earlier else None for each in scenarios]
    if options.window_h is None:
        whole = _whole_horizon(scenarios, options, runner, starts)
        tables, figures = whole.tables, whole.figures
        if tables:
            figures["notes"][:0] = [*_sharing_notes(case, whole.solved), *whole.solved.notes]
            _assess(case, whole.problem.for_recourse(), whole.solved, options.worth, fresh, figures)
    elif shared_keys(case):
        tables, figures = _rolled_with_first_stage(scenarios, options, runner, starts)
    else:
        tables, figures = _rolled_without_first_stage(scenarios, options, runner, starts)
    return Result(case, summary_of(case, options, figures), tables, {})


class _Whole(NamedTuple):
    problem: StochasticProgram
    solved: Solution
    results: list[Result]
    tables: Tables
    """Empty unless every scenario has a verified schedule."""
    figures: Figures


def _whole_horizon(
    scenarios: Sequence[ScenarioCase],
    options: ScheduleOptions,
    runner: ScenarioRunner,
    starts: Starts,
) -> _Whole:
    plans = (
        start.plan(System(each.case))
        for each, start in zip(scenarios, starts, strict=True)
        if start
    )
    earlier = [plan for plan in plans if plan]
    problem = StochasticProgram(scenarios, risk_of(scenarios), options.search, runner, earlier)
    own, security, modelled = runner.run.share(SEARCH_SHARE), None, tuple[Modelled, ...]()
    if scenarios[0].case.security is None:
        solved = solve(problem, own)
    else:
        search = partial(_with_outages, problem)
        secured = Securing(problem.systems, search, options.search, own).secured()
        solved = replace(secured.last.outcome, bound=secured.bound)
        security, modelled = secured.figures, secured.last.modelled
        if secured.unmet:
            return _Whole(problem, solved, [], {}, insecure_figures(secured, runner.run))
    if not solved.findings:
        return _Whole(problem, solved, [], {}, _failure(problem, solved))
    finish = partial(_finished, solved.plan, options, security)
    work = [
        (each.name, partial(finish, each.case.with_modelled(modelled), finding))
        for each, finding in zip(scenarios, solved.findings, strict=True)
    ]
    results = runner.each("prices and checks", work, must_end=True)
    tables, figures = _checked(scenarios, results)
    if tables:
        cheapest = problem.risk.of([each.cost for each in solved.findings])
        figures |= gap_figures(
            figures["objective"], solved.bound, options.search.target, solved.ending, cheapest
        )
    return _Whole(problem, solved, results, tables, figures)


def _with_outages(
    problem: StochasticProgram, modelled: tuple[Modelled, ...], aim: Options, run: Run, _: object
) -> Round[Solution]:
    scenarios = [replace(s, case=s.case.with_modelled(modelled)) for s in problem.scenarios]
    earlier = () if modelled else problem.earlier
    solved = solve(StochasticProgram(scenarios, problem.risk, aim, problem.runner, earlier), run)
    plans = [finding.best.values for finding in solved.findings if finding.best]
    cost = problem.risk.of([finding.cost for finding in solved.findings]) if plans else math.inf
    return Round(solved, plans, cost, solved.bound)


def _checked(
    scenarios: Sequence[ScenarioCase], results: Sequence[Result]
) -> tuple[Tables, Figures]:
    """The results as one, if they share their first stage."""
    tables, figures = combined(scenarios, results)
    if tables and (departures := _departures(scenarios, results)):
        message = "The scenarios do not share their first stage."
        return {}, {"status": "unverified", "message": message, "violations": departures}
    return tables, figures


def _rolled_with_first_stage(
    scenarios: Sequence[ScenarioCase],
    options: ScheduleOptions,
    runner: ScenarioRunner,
    starts: Starts,
) -> tuple[Tables, Figures]:
    """Each window has one first stage, and each scenario goes on from its own state."""

    def one_window(
        window: Window, parts: list[Case], run: Run, on_progress: OnProgress
    ) -> Scheduled:
        own = [replace(each, case=part) for each, part in zip(scenarios, parts, strict=True)]
        during = [each.during(window.steps) if each else None for each in starts]
        whole = _whole_horizon(own, options, ScenarioRunner(runner.pool, run, on_progress), during)
        if not whole.tables:
            summary = summary_of(parts[0], options, whole.figures)
            return Scheduled([Result(parts[0], summary, {}, {})], None)
        return Scheduled(whole.results, whole.figures["gap"])

    cases = [each.case for each in scenarios]
    assert options.window_h is not None
    windows = windows_of(cases[0], options.window_h, options.look_ahead_h)
    results = Roller(cases, one_window, options, runner.run).roll(windows, runner.on_progress)
    first = results[0].summary
    if not first.verified:
        return {}, {
            name: getattr(first, name) for name in ("status", "message", "violations", "notes")
        }
    tables, figures = _checked(scenarios, results)
    if tables:
        figures |= {"status": "feasible", "message": first.message}
        figures["notes"][:0] = [_shared_note(cases[0])]
    return tables, figures


def _rolled_without_first_stage(
    scenarios: Sequence[ScenarioCase],
    options: ScheduleOptions,
    runner: ScenarioRunner,
    starts: Starts,
) -> tuple[Tables, Figures]:
    work = [
        (each.name, partial(rolling, each.case, options, earlier=start))
        for each, start in zip(scenarios, starts, strict=True)
    ]
    results = runner.each("rolling", work, must_end=True)
    tables, figures = combined(scenarios, results)
    if tables:
        summaries = [result.summary for result in results]
        bounds = [-math.inf if each.bound is None else each.bound for each in summaries]
        risk = risk_of(scenarios)
        ending = "a gap holds for each window only"
        figures |= gap_figures(figures["objective"], risk.of(bounds), options.search.target, ending)
        told = [
            f"In scenario {s.name}: {each.message}"
            for s, each in zip(scenarios, summaries, strict=True)
        ]
        figures["notes"] = [FORESIGHT, *told[:MOST_NAMED], *figures["notes"]]
    return tables, figures


def _finished(
    plan: Values,
    options: ScheduleOptions,
    security: SecurityFigures | None,
    case: Case,
    finding: Finding,
    run: Run,
) -> Result:
    unbounded = replace(finding, bound=-math.inf)
    return result_of(System(case, held=plan), unbounded, options, run, security)


def _departures(scenarios: Sequence[ScenarioCase], results: Sequence[Result]) -> list[Violation]:
    stored = (StoredTables(result.tables, result.case.time.steps) for result in results)
    return list(unshared(scenarios, [each.device_decisions() for each in stored]))


def _shared_note(case: Case) -> str:
    return f"All scenarios share one first stage: {first_stage_text(case)}."


def _sharing_notes(case: Case, solved: Solution) -> list[str]:
    if solved.first_stage is not None:
        return [_shared_note(case)]
    if case.uncertainty.first_stage:
        return [f"No device has a decision of those in `first_stage`. {FORESIGHT}"]
    return [FORESIGHT]


def _assess(
    case: Case,
    problem: StochasticProgram,
    solved: Solution,
    worth: bool,
    fresh: Sequence[ScenarioCase],
    figures: Figures,
) -> None:
    """Adds VSS and EVPI, and the out-of-sample test, to the figures if they were asked for."""
    run = problem.runner.run
    try:
        if worth and solved.first_stage is None:
            figures["notes"].append("With nothing shared, foresight is worth nothing more.")
        elif worth:
            own = run.share(0.5 if fresh else 1.0)
            costs = [
                each.cost for each in solved.findings
            ]  # As the others, with no shortage shared.
            figures["worth"] = vss_and_evpi(problem, solved, costs, mean_case(case), own)
        if fresh:
            figures["trial"] = out_of_sample(problem, solved, fresh, run)
    except Stopped:
        figures["notes"].append(f"The first stage was not assessed in full: {run.ending}.")


def _failure(problem: StochasticProgram, solved: Solution) -> dict[str, Any]:
    run = problem.runner.run
    lacking = [(at, each) for at, each in enumerate(solved.foresight) if each.best is None]
    # With a first stage, what a scenario does on its own is to blame only if that is proved.
    if solved.bound == math.inf or solved.first_stage is not None:
        lacking = [(at, each) for at, each in lacking if each.bound == math.inf]
    bound = solved.bound if math.isfinite(solved.bound) else None
    if lacking:
        # One account is enough, and each may take minutes.
        (at, finding), names = lacking[0], [problem.scenarios[at].name for at, _ in lacking]
        problem.runner.report(f"looking for the cause in scenario {names[0]}")
        figures = without_schedule(problem.systems[at], finding, run)
        figures["message"] = f"In scenario {names[0]}: {figures['message']}"
        if names[1:]:
            figures["message"] += f" No schedule was found for {scenarios_text(names[1:])} either."
        figures["violations"] = in_scenario(names[0], figures.get("violations", ()))
        # A cure was tried in this scenario alone, and may not suit the others.
        figures["cures"] = [
            replace(
                cure,
                violations=in_scenario(names[0], cure.violations),
                verified=cure.verified and not problem.scenarios[1:],
            )
            for cure in figures.get("cures", ())
        ]
        return figures | {"bound": bound}
    if solved.bound < math.inf or solved.first_stage is None:
        message = f"No schedule was found for all scenarios, though one may exist: {solved.ending}."
        return {"status": "unverified", "message": message, "bound": bound}
    names, devices = [scenario.name for scenario in problem.scenarios], list[str]()
    with suppress(Stopped):
        names, devices = conflicting(problem, solved.first_stage.keys, run)
    shared = first_stage_text(problem.scenarios[0].case)
    message = f"It is proved that no one first stage ({shared}) serves {scenarios_text(names)}"
    is_each = solved.foresight and all(each.best for each in solved.foresight)
    message += ", although each has a schedule of its own." if is_each else "."
    message += " Share less, or give the scenarios another way to adapt."
    cause = "the scenarios cannot agree on its shared decisions"
    violations = [Violation(f"{DEVICE} {device}", cause) for device in devices]
    return {"status": "infeasible", "message": message, "violations": violations}
