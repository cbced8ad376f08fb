"""The method `bonmin`: branch and bound on the exact model, with its binaries free.

Bonmin prunes by local optima, which prove nothing in a model that is not convex. So its bound is
never read, and the reported one is the first relaxation's.
"""

import math

from multinet.core.arrays import Values
from multinet.core.gap import Target
from multinet.optimize.nlp.exact import Candidate, judged, solve_exact
from multinet.optimize.search import Finished, Search
from multinet.problem.exact import exact_model
from multinet.problem.system import System
from multinet.solvers.nonlinear import solve_mixed_integer
from multinet.solvers.run import Run

# So small a tree is searched out, as a second opinion. In a larger one Bonmin would spend a
# nonlinear solve on each binary to find its start again, so it looks only for better schedules.
FEW_BINARIES = 20


class BonminSearch(Search):
    def run_stages(self) -> None:
        outcome = self.solve_relaxation()
        if not outcome.point.found:
            self.stop_if_finished()
            raise Finished("the relaxation gave Bonmin no start")
        # This settles the heat's flow pattern, and is in hand should Bonmin be cut short.
        self.attempt(outcome.point.x, outcome.point.objective)
        if not self.run.remaining_s:
            return

        self.report("branching with Bonmin")
        closest = self.incumbent.best or self.incumbent.rejected
        start = closest.values if closest else self.model.values(outcome.point.x)
        cutoff = math.inf
        is_quick = not self.is_large and self.relaxation.branched.sum() <= FEW_BINARIES
        if self.incumbent.best and not is_quick:
            cutoff = self.incumbent.cost - self.allowance
        found = self._branch(start, cutoff)
        if found is not None and not found.violations:
            self.run.log("multinet", f"Bonmin's schedule costs {found.cost:.9g}")
        elif self.incumbent.best:
            self.notes.append("Bonmin did not improve on the schedule that it started from.")
        if found is not None:
            self.incumbent.keep(found)
        raise Finished("Bonmin has ended, and its own bound proves nothing")

    def _branch(self, start: Values, cutoff: float) -> Candidate | None:
        return solve_whole(self.system, start, self.options.target, cutoff, self.incumbent.run)


def solve_whole(
    system: System, start: Values, target: Target, cutoff: float, run: Run
) -> Candidate | None:
    """Bonmin's best schedule in the start's flow pattern."""
    scope = exact_model(system, start, free_binaries=True)
    scope.model.insist_on_equations("Bonmin cannot follow plug flow; use `minlp`")
    if scope.contradictions or not solve_mixed_integer(
        scope.model, target.gap, target.gap_abs, cutoff, run
    ):
        return None
    found = judged(system, scope, is_optimum=False)
    # With whole binaries, Ipopt removes what the integer tolerance let through, and gives prices.
    polished = solve_exact(system, found.values, run)
    return found if polished.violations else polished
