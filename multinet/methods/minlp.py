"""The method `minlp`: a relaxation for the bound and the commitment, then the exact physics.

docs/method.md describes the rounds, and why each way of tightening keeps the bound valid.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from multinet.backends.choice import SolverFailure
from multinet.backends.run import Run
from multinet.backends.work import Stall, Work
from multinet.case.system import System
from multinet.checks.replay import replay
from multinet.core.arrays import Numbers
from multinet.methods.exact import Candidate, solve_exact
from multinet.methods.head_start import HeadStart
from multinet.methods.incumbent import Completion, Incumbent
from multinet.methods.recommit import recommitted
from multinet.methods.relaxation import Aim, Outcome, Relaxation
from multinet.methods.setpoints import from_setpoints
from multinet.methods.step_cuts import StepCuts, StepCutter, Steps
from multinet.model.matrices import Matrices
from multinet.model.relaxed import relaxed_matrices
from multinet.results.gap import Progress, Target

# A way of tightening is used again while it leaves at most this share of the gap.
WORTH_REPEATING = 0.7
MOST_REPEATS = 6
PATIENCE_WITHOUT_A_SCHEDULE = 5
# Splitting has stalled when this many rounds together close less than this share of the gap.
STALL_ROUNDS, STALL_SHARE = 5, 0.1
MOST_SPLIT_ROUNDS, MOST_SPLIT_EFFORT = 30, 500_000
# Beyond this size, splitting ranges over the whole horizon costs minutes and gains little.
SMALL_ROWS = 6_000
# On a large case, a rounded commitment this close is not worth branching on until the end.
ROUNDING_GAP = 0.005
NEARBY_SHARE = 0.03
MOST_NEARBY_TRIES = 3
# Some steps alone raise the bound by less than their own gains add up to.
SAFETY = 2.0


class Finished(Exception):
    """Ends the search from any depth, with the reason."""


def credible_bound(bounds: list[float], cost: float) -> float:
    """Above a verified schedule a bound can only be rounding trouble, and proves nothing."""
    credible = (bound for bound in bounds if bound <= cost + 1e-5 * max(1.0, abs(cost)))
    return min(max(credible, default=-math.inf), cost)


class Search:
    """Runs the method, and holds what it has found so far."""

    complete: ClassVar[Completion] = staticmethod(solve_exact)

    def __init__(
        self,
        system: System,
        target: Target,
        run: Run,
        on_progress: Callable[[Progress], None],
        share: float = 1.0,
        *,
        head_start: HeadStart | None = None,
        earlier: "Search | None" = None,
    ) -> None:
        """It fails without a schedule in its `share` of the time. It goes on from `earlier`."""
        run = earlier.run if earlier else replace(run, work=Work())
        self.run: Run = run
        self.system, self.target, self._on_progress = system, target, on_progress
        self._stall = Stall()
        self.incumbent = Incumbent(system, run, type(self).complete, share)
        self.failure: str | None = None
        """What went wrong with the nonlinear solver, as a clause."""
        self.notes: list[str] = []
        self.wants_proof: bool = earlier.wants_proof if earlier else True
        self.may_use_setpoints = False
        self.from_setpoints: Candidate | None = earlier.from_setpoints if earlier else None
        self.ending = "the bound stalled"
        self._bounds: list[float] = []
        self._broken_groups: set[int] = set()
        self._least_promise = 2.0
        """In allowances: what a point must promise to be worth a large case's exact solve."""
        self._physics_gap = math.inf
        """How much dearer the best schedule is than the relaxation's last point."""
        self._recommitted: Candidate | None = None
        self._promised_cost: float | None = None
        """Of the point that led to the best schedule."""
        if earlier:
            self._plain: Steps = earlier._plain
            self._bounds, self.incumbent.best = earlier._bounds, earlier.incumbent.best
        else:
            self._report("building the relaxation")
            self._plain = head_start.steps(system, run) if head_start else self._build(False)
        self._plain.whole.branched = self._plain.whole.branched & self._plain.model.of_device
        self.finest = self._plain
        """The finest relaxation of the whole horizon so far."""
        self._is_small = len(self._plain.model.program.rows) <= SMALL_ROWS
        self._is_linear = not system.site.networks
        self._branches_freely = self._is_small or self._is_linear
        """If not, branching takes so long that every other way is tried first."""

    @property
    def bound(self) -> float:
        """Infinite if the case is proved to have no schedule."""
        return credible_bound(self._bounds, self.incumbent.cost)

    @property
    def approximation_error(self) -> float | None:
        return None

    def is_closed(self) -> bool:
        best = self.incumbent.best
        needs_proof = self.wants_proof or self._branches_freely
        return best is not None and (not needs_proof or self.target.is_met(best.cost, self.bound))

    def begin_at(self, start: Candidate) -> None:
        """A schedule of a like case places the first tangents, and counts if it holds here too."""
        self._plain.whole.add_tangents_at(self._plain.model.vector(start.values))
        if not (checked := replay(self.system, start.values)).violations:
            self.incumbent.keep(replace(start, cost=checked.total_cost))

    def use_setpoints(self) -> None:
        """If there is no schedule yet."""
        if self.incumbent.best is None:
            self._report("simulating the setpoints")
            self.from_setpoints = from_setpoints(self.system, self.run, type(self).complete)
            self.incumbent.best = self.from_setpoints

    def solve(self) -> None:
        try:
            try:
                if not self.is_closed():
                    self._stages()
            except Finished as reason:
                self.ending = str(reason)
            if self.run.remaining_s:
                self._polish()
        except SolverFailure as failure:
            self.ending = self.failure = str(failure)
            if self.is_closed():  # An open gap's message tells it.
                self.notes.append(f"{failure}.")
        if not self.run.remaining_s:
            self.ending = self.run.ending
        self._report("the search has ended")

    def _stages(self) -> None:
        outcome = self._round(self._plain)
        if self.incumbent.best is None and self._is_small:
            self._split(until=lambda: self.incumbent.best is not None)
        elif self.may_use_setpoints:  # Tightening a large case takes long, and needs a schedule.
            self.use_setpoints()
        self._close_gap(outcome)

    def _close_gap(self, outcome: Outcome) -> None:
        self._cut_steps(self._narrow(outcome))
        if self._is_small or self.incumbent.best is None:
            self._split(until=lambda: False)
        elif self._physics_gap < 2 * self._allowance():
            self._branches_freely = True
            self._round(self._plain)

    @cached_property
    def _detailed(self) -> Steps:
        has_detail = any(physics.has_detail for physics in self.system.carriers)
        return self._build(detailed=True) if has_detail else self._plain

    def _build(self, detailed: bool) -> Steps:
        model = self._matrices(detailed)
        return Steps(model, Relaxation.of(model, self.run), detailed)

    def _matrices(self, detailed: bool) -> Matrices:
        return relaxed_matrices(self.system, detailed)

    def _round(self, level: Steps) -> Outcome:
        """Solves a relaxation and tries its point, until only its physics keeps the gap open."""
        for _ in range(MOST_REPEATS):
            self._report("solving the relaxation")
            goal = (
                self.incumbent.cost - 0.999 * self._allowance() if self.incumbent.best else math.inf
            )
            outcome = level.whole.solve(self._aim(goal))
            self._bounds.append(outcome.bound)
            point = outcome.point
            if outcome.root.status == "unbounded":  # As with a pump at a negative price.
                point = level.whole.capped().solve(self._aim()).point
            if point.found:
                self._attempt(level.model, point.x, point.objective)
            self._stop_if_finished(outcome)
            if outcome.point.found:
                self._physics_gap = max(0.0, self.incumbent.cost - outcome.point.objective)
                if not self._branches_freely or self._physics_gap >= 0.9 * self._allowance():
                    return outcome
        raise Finished("the bound stalled")

    def _stop_if_finished(self, outcome: Outcome) -> None:
        if self.is_closed():
            raise Finished("the gap closed")
        if self.bound == math.inf:
            raise Finished("the relaxation has no solution")
        if not self.run.remaining_s:
            raise Finished("no time is left")
        if self._has_stalled():
            raise Finished("the search stopped making progress; with a time limit it goes on")
        if outcome.root.status == "unbounded":
            advice = "give every device a rating, and each pump and compressor a limit"
            raise Finished(f"the cost seems to have no lower limit; {advice}")
        if not outcome.root.found:
            raise Finished("the relaxation reached the limit of the solver's precision")

    def _has_stalled(self) -> bool:
        gap, work = self.incumbent.cost - self.bound, self.run.work
        factor = 1 if self.incumbent.best else PATIENCE_WITHOUT_A_SCHEDULE
        return self.run.ends_at_a_stall and self._stall.is_reached(gap, work, factor)

    def _while_it_pays(self) -> Iterator[None]:
        for _ in range(MOST_REPEATS):
            gap = self.incumbent.cost - self.bound
            yield
            if not self.incumbent.cost - self.bound < WORTH_REPEATING * gap:
                return

    def _narrow(self, outcome: Outcome) -> Outcome:
        for _ in self._while_it_pays():
            cost = self.incumbent.cost
            if cost < math.inf and self._plain.whole.narrow_by_duals(outcome.root, cost):
                outcome = self._round(self._plain)
        return outcome

    def _cut_steps(self, outcome: Outcome) -> None:
        plain, detailed = self._plain, self._detailed
        for _ in self._while_it_pays():
            guide = self._search_nearby(outcome)
            self._stop_if_finished(outcome)
            self._report("tightening each step")
            self._share_bounds(detailed)
            costs = self.incumbent.cost, self._allowance()
            cutter = StepCutter(plain, detailed, guide, *costs, self._has_stalled)
            if self.incumbent.best and not self._is_small:
                # A gap that is nearly closed needs only a few of the steps.
                shortfall = self.incumbent.cost - self.bound - self._allowance()
                self._add_cuts(cutter.some(outcome.root, SAFETY * shortfall))
                self._stop_if_finished(outcome)
            self._add_cuts(cuts := cutter.all())
            if cuts and not self._has_stalled():
                if cuts.x is not None and self._is_small:
                    self._attempt(detailed.model, cuts.x, self.bound)
                elif self.run.remaining_s:
                    self._least_promise = 0.25
                    self._attempt(plain.model, guide.point.x, guide.point.objective)
            self._stop_if_finished(outcome)
            if cuts and cuts.is_exhausted and self._is_small and self.incumbent.best:
                raise Finished("tightening it further would take very long")

    def _add_cuts(self, cuts: StepCuts | None) -> None:
        if cuts is None:
            self._bounds.append(math.inf)
        else:
            self._plain.whole.add(cuts.rows)
            self._bounds.append(self._plain.whole.solve(Aim(self._tolerance, -math.inf)).bound)

    def _share_bounds(self, level: Steps) -> None:
        if level is not self._plain and (box := self._plain.whole.box) is not None:
            source = level.model.columns_in(self._plain.model)
            lower, upper = (np.where(source >= 0, side[source], np.nan) for side in box)
            level.whole.narrow_to((lower, upper))

    def _search_nearby(self, outcome: Outcome) -> Outcome:
        """Improves the schedule where the relaxation is nearly exact, and finds its prices."""
        guide, model, whole = outcome, self._plain.model, self._plain.whole
        for _ in range(MOST_NEARBY_TRIES):
            if (centre := self.incumbent.best or self.incumbent.rejected) is None:
                break
            self._report("searching near the best schedule")
            self._broken_groups |= {each.group for each in whole.culprits(outcome.point)}
            restriction = whole.around(
                model.vector(centre.values), NEARBY_SHARE, self._broken_groups
            )
            nearby = restriction.solve(self._aim())
            if not nearby.point.found:
                break
            guide = nearby
            if not self._attempt(model, nearby.point.x, nearby.point.objective):
                break
        return guide

    def _to_split(self) -> Steps:
        """The step cuts are left out, as they would hide the culprits."""
        self._share_bounds(self._detailed)
        return Steps(
            self._detailed.model, self._detailed.whole.afresh(), self._detailed.is_detailed
        )

    def _split(self, until: Callable[[], bool]) -> None:
        """Over the whole horizon."""
        self.finest = level = self._to_split()
        bounds: list[float] = []
        effort = 0.0
        for _ in range(MOST_SPLIT_ROUNDS if self._is_small else STALL_ROUNDS):
            outcome = self._round(level)
            if until():
                return
            effort += level.whole.effort
            if effort > MOST_SPLIT_EFFORT and self.incumbent.best:
                return
            bounds.append(max([outcome.bound, *bounds]))
            if len(bounds) > STALL_ROUNDS and self.incumbent.best:
                earlier = bounds[-1 - STALL_ROUNDS]
                if bounds[-1] - earlier < STALL_SHARE * (self.incumbent.cost - earlier):
                    return
            self._report("splitting the ranges")
            if not level.whole.tighten(outcome.point, self.incumbent.cost):
                return

    def _attempt(self, model: Matrices, x: Numbers, promised_cost: float) -> bool:
        """Whether the point led to a schedule that is better by something worth having."""
        before, allowance = self.incumbent.cost, self.target.allowance(promised_cost)
        promise = before - promised_cost
        least_promise = allowance / 10 if self._is_small else self._least_promise * allowance
        has_time = self.run.remaining_s or self._is_linear
        if not has_time or not self._is_worth_trying(promise, least_promise):
            return False
        self._report("solving the exact model")
        cost = self.incumbent.attempt(model.values(x))
        if self.incumbent.best is None:
            cost = self._recommit(allowance)
        if cost < math.inf and cost <= self.incumbent.cost + allowance / 10:
            self._promised_cost = promised_cost
        if self._is_small:
            self._polish()
        is_fruitful = self.incumbent.cost < before - least_promise / 2
        if self.incumbent.best and not is_fruitful:
            self._least_promise = 1.2 * promise / allowance
        return is_fruitful

    def _polish(self) -> None:
        """Not without a bound, as ever wider working ranges might then earn without end."""
        if self.bound > -math.inf:
            self.incumbent.polish(self.is_closed)

    def _recommit(self, allowance: float) -> float:
        """Once for each closest attempt. Returns the cost that it led to."""
        refused = self.incumbent.rejected
        if refused is None or refused is self._recommitted or not self.run.remaining_s:
            return math.inf
        self._recommitted = refused
        self._report("changing the commitment")
        start = recommitted(self.system, refused.values, allowance, self.run)
        return math.inf if start is None else self.incumbent.attempt(start)

    def _is_worth_trying(self, promise: float, least_promise: float) -> bool:
        return promise > least_promise and not self.is_closed()

    def _allowance(self) -> float:
        return self.target.allowance(self.incumbent.cost if self.incumbent.best else self.bound)

    def _tolerance(self, cost: float) -> float:
        """How much of the gap the relaxation's own cuts and branching may leave open."""
        allowance = self.target.allowance(cost)
        if self._physics_gap == math.inf:
            return max(allowance / 2, 0.0 if self._is_linear else 1e-4 * abs(cost))
        if self._physics_gap < 0.9 * allowance:
            return 0.9 * (allowance - self._physics_gap)
        return max(allowance / 4, self._physics_gap / 20)

    def _aim(self, goal: float = math.inf) -> Aim:
        if self._branches_freely:
            return Aim(self._tolerance, goal)
        hope = self.incumbent.cost - self._least_promise * self._allowance()
        return Aim(self._tolerance, goal, ROUNDING_GAP, hope if goal < math.inf else math.inf)

    def _report(self, stage: str, done: float | None = None) -> None:
        progress = Progress(stage, self.run.elapsed_s, self.incumbent.cost, self.bound, done)
        self.run.log("multinet", str(progress))
        self._on_progress(progress)
