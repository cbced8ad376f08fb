"""A short search for the least change that gives a case a schedule. It proves nothing."""

import math
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

from multinet.core.arrays import Values
from multinet.core.gap import Target
from multinet.modeling.scope import Scope
from multinet.optimize import minlp
from multinet.optimize.bounds.relaxation import Aim, Outcome
from multinet.optimize.heuristics.incumbent import Incumbent
from multinet.optimize.heuristics.starts import simulated_start
from multinet.optimize.nlp.exact import Candidate
from multinet.optimize.options import Options
from multinet.optimize.search import Search
from multinet.problem.relaxed import relaxed_matrices
from multinet.problem.system import System
from multinet.solvers.choice import SolverFailure
from multinet.solvers.run import Run

# A change within this share of the relaxation's is small enough.
CLOSE = 0.005
NOTHING = 1e-6
MOST_ROUNDS = 6
# A large case has so many ties that it stalls, unless its real costs count for a little: the
# dearest for this share of a unit of change, and for more in a guide, which may be rough.
COST_SHARE, GUIDE_FACTOR, ROUGH = 0.001, 20, 1.0
# Keeps those costs above the solvers' tolerances.
SCALE = 100.0
# A solver that gave up is believed only this close to its guide.
PLAUSIBLE = 0.05


@dataclass(frozen=True)
class Survey:
    """What the case's own relaxation tells before any search."""

    is_small: bool
    cost_weight: float
    all_on: Values
    """A start in which every unit runs."""
    eases_rules_only: bool = False
    """If so, no limit may give but those of the user's own constraints."""

    @staticmethod
    def of(system: System) -> "Survey":
        model = relaxed_matrices(system, detailed=False)
        program = model.program
        is_small = not program.is_large
        weight = 0.0 if is_small else COST_SHARE / (abs(program.cost).max() or 1.0)
        return Survey(is_small, weight, model.values(program.binary.astype(float)))


def weigh_costs(scope: Scope, weight: float) -> float:
    """Leaves the real costs this weight beside a change. Returns the price of a unit of change."""
    costs, price = scope.ledger.costs, SCALE if weight else 1.0
    weighed = {key: price * weight * cost for key, cost in costs.items()} if weight else {}
    costs.clear()
    costs.update(weighed)
    return price


class LeastChange(Incumbent):
    """The schedule that needs the smallest change so far."""

    estimate: Values | None = None
    """A relaxation's point, for when there is no schedule."""
    promised = 0.0
    """The change at that point."""
    bound = 0.0
    """The highest that a guide has given."""

    def search(self, guide: System) -> None:
        """Takes commitments from the relaxation of `guide`."""
        run = self.run
        if run.remaining_s:
            search = _FirstStages(guide, self, run)
            search.solve()
            self.bound = max(filter(math.isfinite, [self.bound, *search.bounds]))

    def attempt(self, start: Values) -> float:
        """A guide hardly minds costs, so its dispatch is too far from the physics to start at."""
        carriers = self._system.carriers
        is_rough = any(physics.is_rough(start) for physics in carriers)
        if is_rough and not any(physics.needs_simulated_start for physics in carriers):
            start = simulated_start(self._system, start, is_cautious=True) or start
        return super().attempt(start)

    def begin_at(self, start: Values) -> None:
        with suppress(SolverFailure):
            if self.run.remaining_s:
                self.attempt(start)

    def keep(self, candidate: Candidate) -> bool:
        """The simulator is not asked, since it would hold to the limits that give."""
        if candidate.violations:
            return super().keep(candidate)
        # A solver that gave up may have stopped at changes that nothing needs.
        is_plausible = candidate.is_optimum or candidate.cost <= (1 + PLAUSIBLE) * self.promised
        if is_less := is_plausible and candidate.cost < self.cost - NOTHING:
            self.best = candidate
        return is_less


class _FirstStages(Search):
    """Of `minlp`, with a change for the cost. A large case ends at its first schedule."""

    def __init__(self, guide: System, least: LeastChange, run: Run) -> None:
        super().__init__(guide, Options(Target(0.0, NOTHING), wants_proof=False), run)
        self.incumbent = self._least = least
        self.run = self.relaxation.run = run

    def run_stages(self) -> None:
        minlp.root(self)
        if self.is_large:
            return
        # Splitting the ranges of temperatures would take minutes, and seldom changes a commitment.
        if self.add_detail():
            self.round()
        else:
            rounds = count(1)
            minlp.partitioning(self, until=lambda: next(rounds) == MOST_ROUNDS)

    def is_closed(self) -> bool:
        least = self._least
        is_close = least.cost <= (1 + CLOSE) * least.promised + NOTHING
        return least.best is not None and (is_close or self.is_large)

    def solve_relaxation(self, goal: float = math.inf) -> Outcome:
        point = super().solve_relaxation().point
        if point.found and (self._least.estimate is None or point.objective > NOTHING):
            self._least.estimate, self._least.promised = self.model.values(point.x), point.objective
        return self.outcome

    def _aim(self, goal: float) -> Aim:
        share = ROUGH if self.is_large else CLOSE / 5
        return Aim(lambda cost: share * abs(cost) + NOTHING)
