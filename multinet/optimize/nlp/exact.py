"""From a relaxation's point to a schedule in the exact physics."""

from dataclasses import dataclass, replace

import numpy as np

from multinet.core.arrays import Values
from multinet.core.errors import Violation
from multinet.optimize.nlp.slp import slp
from multinet.problem.exact import ExactScope, exact_model
from multinet.problem.replay import replay
from multinet.problem.system import System
from multinet.solvers.nonlinear import solve_nonlinear
from multinet.solvers.run import Run
from multinet.solvers.simplex import Simplex

# An interior-point solver ends this close to a zero that it means.
NOISE = 1e-8
# Large cases have hundreds of choices that tie but for cents of heat loss, such as which load to
# shift. Linear programs settle them at once. Ipopt would take an iteration each, unless a slight
# proximal term settles them.
PROXIMAL_SHARE = 0.04
ROUGH_LEEWAY = 300.0


@dataclass(frozen=True)
class Candidate:
    """A schedule, judged by the replay and not by its solver."""

    values: Values
    cost: float
    violations: list[Violation]
    is_optimum: bool
    """Whether it is a local optimum."""
    has_proximal_term: bool = False
    """Whether its objective also charged for moving from the start."""
    is_physical: bool = True
    """Whether it keeps every equation, if not every limit."""


def judged(system: System, scope: ExactScope, is_optimum: bool) -> Candidate:
    """The schedule at which the scope's variables stand."""
    solved = scope.values()
    values = {key: np.where(abs(v) < NOISE, 0.0, v) for key, v in solved.items()}
    for physics in system.carriers:
        values |= {key: solved[key] for key in physics.fine}
        values |= physics.settle(values, scope.ledger)
    checked = replay(system, values)
    cost, is_physical = checked.total_cost, not checked.faults
    return Candidate(values, cost, checked.violations, is_optimum, is_physical=is_physical)


def judged_state(system: System, simulated: Values) -> Candidate:
    scope = exact_model(system, simulated)
    scope.move_to(simulated)
    return judged(system, scope, is_optimum=False)


def as_schedule(system: System, simulated: Values) -> Candidate | None:
    """A simulated state, if it keeps every limit."""
    if replay(system, simulated).violations:
        return None
    found = judged_state(system, simulated)
    return None if found.violations else found


def solve_exact(system: System, start: Values, run: Run, is_rough: bool = False) -> Candidate:
    """If it `is_rough`, about three digits of the cost are wanted, and no prices."""
    scope = exact_model(system, start)
    if (without_solver := solve_if_linear(system, scope, run)) is not None:
        return without_solver
    is_small = not scope.model.program.linear.is_large
    if not scope.model.suits_ipopt(is_small, run.choice):
        # Where these fail, Ipopt would take minutes, which other starts put to better use.
        precision = (0, ROUGH_LEEWAY) if is_rough else ()
        return judged(system, scope, slp(scope.model, run, *precision))
    if is_small:
        return judged(system, scope, solve_nonlinear(scope.model, run))
    scope.model.objective += scope.proximal_term(PROXIMAL_SHARE)
    return replace(judged(system, scope, solve_nonlinear(scope.model, run)), has_proximal_term=True)


def without_proximal_term(system: System, best: Candidate, run: Run) -> Candidate:
    """Lets a schedule that was solved with a proximal term move on to the true optimum.

    That term costs next to nothing, but shifts the prices by a per cent or so.
    """
    if not (best.has_proximal_term and run.remaining_s):
        return best
    scope = exact_model(system, best.values)
    free = judged(system, scope, slp(scope.model, run))
    if free.violations:
        return best
    return free if free.cost <= best.cost else replace(best, has_proximal_term=False)


def solve_if_linear(system: System, scope: ExactScope, run: Run) -> Candidate | None:
    """None if the model needs a nonlinear method."""
    if scope.contradictions:
        return judged(system, scope, False)
    if not scope.model.is_linear:
        return None
    origin = np.clip(0.0, scope.model.program.lower, scope.model.program.upper)
    solution = Simplex(scope.model.program.tangent(origin), run.without_limit()).solve()
    if solution.found:
        scope.model.move_to(origin + solution.x)
    return judged(system, scope, solution.found)
