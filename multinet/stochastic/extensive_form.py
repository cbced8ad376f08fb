"""The extensive form, or deterministic equivalent: the stages of `minlp` on all scenarios."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from multinet.core.arrays import Key, Numbers, Values
from multinet.markets.bidding import region_keys
from multinet.optimize.bonmin import BonminSearch
from multinet.optimize.bounds.relaxation import Aim, Outcome
from multinet.optimize.harmony import HarmonySearch
from multinet.optimize.heuristics.incumbent import Incumbent
from multinet.optimize.minlp import Minlp
from multinet.optimize.nlp.exact import PROXIMAL_SHARE, Candidate, judged, solve_exact
from multinet.optimize.nlp.slp import slp
from multinet.optimize.options import FALLBACK
from multinet.problem.joint import Joint, join, merged, separated
from multinet.problem.joint_exact import JointExact, in_one_model
from multinet.problem.matrices import Matrices
from multinet.solvers.choice import SolverFailure
from multinet.solvers.nonlinear import solve_mixed_integer, solve_nonlinear
from multinet.solvers.run import Run
from multinet.stochastic import jobs
from multinet.stochastic.first_stage import FirstStage, mean_of
from multinet.stochastic.problem import StochasticProgram

SAME_MW = 1e-7


class ExtensiveIncumbent(Incumbent):
    """The best schedules that share one first stage. `best` has all their values."""

    def __init__(self, problem: StochasticProgram, first_stage: FirstStage, run: Run) -> None:
        super().__init__(problem.systems[0], run, solve_exact)
        self._problem, self._first_stage = problem, first_stage
        self.parts: list[Candidate] = []
        self.plan: Values = {}
        self.multipliers: tuple[Numbers, list[Values]] | None = None
        """The risk weights and multipliers from the last exact solve of the extensive form."""
        self.improves_plans = True
        """If not, it changes a first stage only where the exact physics refuses it."""

    def offer(self, parts: Sequence[Candidate | None]) -> float:
        """Returns their cost, which is infinite unless all hold and agree on the first stage."""
        held = [part for part in parts if part is not None and not part.violations]
        if len(held) < len(parts):
            return math.inf
        risk, values = self._problem.risk, [part.values for part in held]
        plan = self._first_stage.at(mean_of(values, risk.probabilities, self._first_stage.keys))
        if any(abs(own[k] - plan[k]).max() > SAME_MW for own in values for k in plan if k in own):
            return math.inf
        cost = risk.of([part.cost for part in held])
        # A tie may still serve better a scenario that has no weight.
        if cost <= self.cost:
            self.best = Candidate(merged(values) | plan, cost, [], is_optimum=False)
            self.parts, self.plan = held, plan
        return cost

    def attempt(self, start: Values) -> float:
        problem, plan = self._problem, self._first_stage.at(start)
        starts, cost = separated(start, len(problem.scenarios)), math.inf
        may_move = self._first_stage.has_amounts and problem.has_networks
        # On a large case Ipopt takes long to find that a relaxation's amounts cannot be held.
        if problem.is_small or not (may_move and self.improves_plans):
            work = [
                (each.name, partial(jobs.completed, each.case, plan, problem.options, own))
                for each, own in zip(problem.scenarios, starts, strict=True)
            ]
            run = self._run if problem.has_networks else self._run.without_limit()
            cost = self.offer(parts := problem.runner.each("solving the exact model", work, run))
            starts = [part.values if part else own for part, own in zip(parts, starts, strict=True)]
        if may_move and (self.improves_plans or cost == math.inf):
            cost = min(cost, self.solve_for_amounts(starts, plan))
        return cost

    def solve_for_amounts(self, starts: Sequence[Values], plan: Values) -> float:
        """Solves the exact extensive form for the shared amounts, with the starts' binaries."""
        problem, options, run = self._problem, self._problem.options, self._run
        for may_use_ipopt in (options.method != FALLBACK, False):
            if not run.remaining_s:
                break
            scopes = in_one_model(problem.systems, starts)
            if any(scope.contradictions for scope in scopes):
                break
            uses_ipopt = may_use_ipopt and scopes[0].model.suits_ipopt(problem.is_small, run.choice)
            has_proximal_term = uses_ipopt and not problem.is_small
            problem.runner.report("moving the first stage in the exact physics")
            joint = JointExact(
                scopes, plan, problem.risk, problem.penalty, PROXIMAL_SHARE * has_proximal_term
            )
            duals: list[float] = []
            try:
                solve = partial(solve_nonlinear, duals=duals) if uses_ipopt else slp
                solve(joint.model, run)
            except SolverFailure:
                if options.may_fall_back:
                    continue
                raise
            parts = [
                replace(judged(system, scope, False), has_proximal_term=has_proximal_term)
                for system, scope in zip(problem.systems, scopes, strict=True)
            ]
            cost = self.offer(parts)
            if duals and cost == self.cost < math.inf:
                self.multipliers = joint.weights_and_prices(np.array(duals))
            if cost < math.inf or has_proximal_term or not uses_ipopt:
                return cost
        return math.inf


class ExtensiveSearch(Minlp):
    def __init__(
        self,
        problem: StochasticProgram,
        first_stage: FirstStage,
        incumbent: ExtensiveIncumbent,
        bounds: list[float],
    ) -> None:
        """It shares the incumbent and the list of bounds with its caller."""
        self._problem, self._first_stage = problem, first_stage
        self._joints: dict[bool, Joint] = {}
        given = (
            problem.systems[0],
            replace(problem.options, may_fall_back=False),
            incumbent.run,
            problem.runner.on_progress,
        )
        super().__init__(*given)
        self.incumbent, self.bounds = incumbent, bounds
        if incumbent.best:
            self.relaxation.add_tangents_at(self.model.vector(incumbent.best.values))
        elif problem.earlier:
            self.relaxation.add_tangents_at(self.model.vector(self._earlier_values()))

    def _earlier_values(self) -> Values:
        parts, chances = (
            [each.values for each in self._problem.earlier],
            self._problem.risk.probabilities,
        )
        return merged(parts) | mean_of(parts, chances, self._first_stage.keys)

    def _aim(self, goal: float) -> Aim:
        """A re-plan's branching starts from the earlier commitment."""
        aim = super()._aim(goal)
        if self.incumbent.best or not self._problem.earlier:
            return aim
        return replace(aim, start=self.model.vector(self._earlier_values()))

    @property
    def joint(self) -> Joint:
        return self._joints[self.is_detailed]

    def first_round(self) -> Outcome:
        """Raises `Finished`."""
        self.round()
        return self.outcome

    def _matrices(self, detailed: bool) -> Matrices:
        problem = self._problem
        work = [(s.name, partial(jobs.relaxation, s.case, detailed)) for s in problem.scenarios]
        parts = problem.runner.each("building the relaxation", work, self.run)
        keys = [
            *self._first_stage.keys,
            *region_keys(key for part in parts for key in part.readings),
        ]
        self._joints[detailed] = join(parts, keys, problem.risk)
        return self._joints[detailed].matrices

    def _recommit(self, allowance: float) -> float:
        return math.inf

    def report(self, stage: str, done: float | None = None) -> None:
        self._problem.runner.report(f"extensive form: {stage}", done)


class ExtensiveBonmin(BonminSearch, ExtensiveSearch):
    """Branches on the exact models of all scenarios at once."""

    def _branch(self, start: Values, cutoff: float) -> Candidate | None:
        problem, target = self._problem, self.options.target
        starts = separated(start, len(problem.systems))
        scopes = in_one_model(problem.systems, starts, free_binaries=True)
        joint = JointExact(scopes, self._first_stage.at(start), problem.risk, problem.penalty)
        if not solve_mixed_integer(joint.model, target.gap, target.gap_abs, cutoff, self.run):
            return None
        parts = [scope.values() for scope in scopes]
        found = merged(parts) | mean_of(parts, problem.risk.probabilities, self._first_stage.keys)
        cost = self.incumbent.attempt(found)
        return Candidate(found, cost, [], is_optimum=False) if cost < math.inf else None


class ExtensiveHarmony(HarmonySearch, ExtensiveSearch):
    """Harmony search over the first stage."""

    def _searched_keys(self) -> list[Key]:
        return self._first_stage.keys
