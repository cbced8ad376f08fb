"""The subproblems of one scenario, each of which is a job for a worker."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from multinet.case.case import Case
from multinet.core.arrays import Values
from multinet.modeling.scope import Scope
from multinet.optimize.bounds.warm_start import WarmStart
from multinet.optimize.heuristics.earlier_plan import EarlierPlan
from multinet.optimize.heuristics.incumbent import Incumbent
from multinet.optimize.heuristics.setpoints import NOTE, from_setpoints
from multinet.optimize.nlp.exact import Candidate
from multinet.optimize.options import FALLBACK, Options
from multinet.optimize.routes import METHODS, Finding, find
from multinet.parallel.scenarios import Stopped
from multinet.problem.matrices import Matrices
from multinet.problem.relaxed import relaxed_matrices
from multinet.problem.system import System
from multinet.solvers.choice import SolverFailure
from multinet.solvers.run import Run
from multinet.stochastic.first_stage import is_amount


class _LagrangianScenario(System):
    """A scenario that chooses its own first stage, and pays Lagrange multipliers for it."""

    def __init__(self, case: Case, multipliers: Values) -> None:
        super().__init__(case)
        self._multipliers = multipliers

    def state_devices(self, scope: Scope) -> None:
        super().state_devices(scope)
        for key, multipliers in self._multipliers.items():
            if key in scope.recorded:
                scope.ledger.costs[key[1], f"price of {key[2]}"] = multipliers * scope.recorded[key]


class _PenalisedScenario(System):
    """A scenario with a plan's binaries fixed, and an L1 penalty on leaving its amounts."""

    def __init__(self, case: Case, plan: Values, penalty: float) -> None:
        super().__init__(case, held={key: plan[key] for key in plan if not is_amount(key)})
        self._amounts, self._penalty = {key: plan[key] for key in plan if is_amount(key)}, penalty

    def state_devices(self, scope: Scope) -> None:
        super().state_devices(scope)
        for (kind, owner, name), planned_mw in self._amounts.items():
            if (own_mw := scope.recorded.get((kind, owner, name))) is not None:
                own, term = scope.about(kind, owner), f"departure of {name}"
                own.cost(term, self._penalty, np.add(*own.split(term, own_mw - planned_mw)))


def _find(system: System, options: Options, run: Run, **given: Any) -> Finding:
    """A search begins by building its relaxation, which is not worth it without any time."""
    if not run.remaining_s:
        return Finding(None, -math.inf, run.ending, options.method, is_cut_short=True)
    return find(system, options, run, **given)


def near_plan(
    case: Case,
    plan: Values,
    run: Run,
    *,
    penalty: float,
    options: Options,
) -> Finding:
    return _find(_PenalisedScenario(case, plan, penalty), replace(options, wants_proof=False), run)


def wait_and_see(
    case: Case,
    run: Run,
    *,
    options: Options,
    multipliers: Values | None = None,
    start: Candidate | None = None,
    warm_start: WarmStart | None = None,
    earlier: EarlierPlan | None = None,
) -> Finding:
    """The scenario with a first stage of its own. Cost and bound include any multipliers' terms."""
    return _find(
        _LagrangianScenario(case, multipliers or {}),
        options,
        run,
        start=start,
        warm_start=warm_start,
        earlier=earlier,
    )


def recourse(
    case: Case,
    plan: Values,
    run: Run,
    *,
    options: Options,
    start: Candidate | None,
) -> Finding:
    """The recourse problem: the best that a scenario can do once the first stage is fixed."""
    return _find(System(case, held=plan), options, run, start=start)


def at_setpoints(case: Case, options: Options, run: Run) -> Finding:
    best = from_setpoints(System(case), run, METHODS[options.method].complete)
    return Finding(best, -math.inf, run.ending, options.method, notes=(NOTE,))


def completed(
    case: Case, plan: Values, options: Options, start: Values, run: Run
) -> Candidate | None:
    """Solves the exact model from a relaxation's point, with its binaries and `plan` fixed."""
    if not run.remaining_s:
        return None
    system = System(case, held=plan)
    for method in [options.method, FALLBACK] if options.may_fall_back else [options.method]:
        incumbent = Incumbent(system, run, METHODS[method].complete)
        try:
            incumbent.attempt(start)
        except SolverFailure as failure:
            run.log("multinet", str(failure))
        else:
            return incumbent.best
    return None


def relaxation(case: Case, detailed: bool, run: Run) -> Matrices:
    if not run.remaining_s:
        raise Stopped
    return relaxed_matrices(System(case), detailed)
