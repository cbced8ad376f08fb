"""Tightens the bound one step at a time, which the networks allow since they link no steps.

Each row that links steps (a store's level, a ramp) is replaced by a price. What remains of a step
is small enough to solve to its true optimum, and that optimum is a cut on the step's decisions.
A cut is valid for any prices; at the best schedule's own prices it is at its strongest.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from multinet.backends.highs import Solution
from multinet.backends.linear import Rows, dot
from multinet.core.arrays import Indices, Numbers
from multinet.methods.relaxation import Aim, Outcome, Relaxation
from multinet.model.matrices import Matrices
from multinet.model.terms import Terms

MOST_ROUNDS = 12
# Summed over the rounds: about half a minute.
MOST_EFFORT = 300_000
STALL_ROUNDS, STALL_SHARE = 3, 0.05


class Steps:
    """A model, cut into its steps."""

    def __init__(self, model: Matrices, whole: Relaxation, is_detailed: bool = False) -> None:
        self.model, self.whole, self.is_detailed = model, whole, is_detailed
        self.row_steps = model.program.row_steps()

    def priced_costs(self, solution: Solution) -> Numbers:
        """Each column's cost, with the rows that link steps at their dual prices."""
        program = self.model.program
        duals = np.where(self.row_steps < 0, solution.row_duals[: len(program.rows)], 0.0)
        costs = program.cost - program.rows.matrix.T @ duals
        # A fixed column may be a plain number in the detailed model.
        is_decided = (program.steps >= 0) & (program.lower < program.upper)
        return np.where((abs(costs) > 1e-7) & is_decided, costs, 0.0)

    def alone(self, step: int, costs: Numbers) -> Relaxation:
        program, box = self.model.program, self.whole.box
        lower, upper = box or (program.lower, program.upper)
        columns: Indices = np.flatnonzero(program.steps == step)
        position = np.full(program.width, -1)
        position[columns] = np.arange(len(columns))
        priced = replace(program, cost=costs, lower=lower, upper=upper)
        own = priced.part(columns, np.flatnonzero(self.row_steps == step))
        terms = [Terms(group.shape, position[group.columns]) for group in self.model.terms]
        terms = [Terms(group.shape, group.columns[group.columns[:, 0] >= 0]) for group in terms]
        return Relaxation(own, terms, box and (own.lower, own.upper), self.whole.run)


@dataclass(frozen=True)
class StepCuts:
    rows: Rows
    """On the plain model's columns."""
    x: Numbers | None
    """Each step's own best point, on the solved model's columns, if every step has one."""
    is_exhausted: bool
    """Whether the effort ran out, so that even single steps are too hard to finish."""


class _Step:
    """One step's search for its least cost. Solutions dearer than `hoped` are not told apart."""

    def __init__(self, relaxation: Relaxation, hoped: float, tolerance: float) -> None:
        self.relaxation, self._hoped, self._tolerance = relaxation, hoped, tolerance
        self._bounds = [-np.inf]
        self.point = Solution("unfinished")
        self.promise = np.inf
        """About how much another round would gain; 0 once the step is done."""

    @property
    def least(self) -> float:
        return self._bounds[-1]

    def advance(self) -> None:
        relaxation, tolerance, is_first = self.relaxation, self._tolerance, len(self._bounds) == 1
        self.promise = 0.0
        if not is_first and not relaxation.tighten(self.point, self._hoped):
            return
        outcome = relaxation.solve(Aim(lambda _: tolerance, goal=self._hoped))
        is_impossible = is_first and outcome.bound == np.inf
        self._bounds.append(
            np.inf if is_impossible else max(self.least, min(outcome.bound, self._hoped))
        )
        if not outcome.point.found:
            return
        self.point = outcome.point
        saving = sum(culprit.saving for culprit in relaxation.culprits(self.point))
        gain = self.least - self._bounds[max(0, len(self._bounds) - 1 - STALL_ROUNDS)]
        room = self._hoped - self.least
        # Duals can hide what an error is worth, so a step gets a few rounds whatever they say.
        promise = min(room, saving or gain / 100)
        if (
            promise > tolerance
            and gain > STALL_SHARE * promise
            and len(self._bounds) <= MOST_ROUNDS
        ):
            self.promise = promise


def step_cuts(
    plain: Steps, solved: Steps, guide: Outcome, best_cost: float, allowance: float
) -> StepCuts | None:
    """Works on the most promising step until the gap would close; None if a step is impossible.

    `guide` gives the prices, and with `best_cost` what each step can hope to prove.
    """
    costs = plain.priced_costs(guide.root)
    source = solved.model.columns_in(plain.model)
    solved_costs = np.where(source >= 0, costs[source], 0.0)
    count, paid = plain.model.step_count, np.flatnonzero(costs)
    entries = costs[paid], (plain.model.program.steps[paid], paid)
    matrix = sparse.csr_array(entries, shape=(count, len(costs)))
    slack = max(0.0, best_cost - guide.point.objective)
    hoped = np.asarray(matrix @ guide.point.x[: len(costs)]) + slack
    tolerance = max(allowance / 10, min(slack / 50, 1e-4 * abs(guide.root.objective))) / count
    steps = [_Step(solved.alone(at, solved_costs), hoped[at], tolerance) for at in range(count)]

    # The steps' costs and this constant add up to the bound that the cuts will give.
    constant = guide.root.objective - dot(costs, guide.root.x[: len(costs)])
    effort = 0.0
    while (step := max(steps, key=lambda each: each.promise)).promise:
        if step.promise < np.inf and (
            effort > MOST_EFFORT
            or constant + sum(s.least for s in steps) > best_cost - 0.95 * allowance
        ):
            break
        step.advance()
        effort += step.relaxation.effort
        if step.least == np.inf:
            return None

    least, x = np.array([step.least for step in steps]), np.zeros(len(solved_costs))
    for at, step in enumerate(steps):
        own = step.point.x[: step.relaxation.base.width] if step.point.found else np.nan
        x[solved.model.program.steps == at] = own
    rows = Rows(matrix, least - 1e-7 * (1 + abs(least)), np.full(count, np.inf))
    return StepCuts(
        rows[np.isfinite(least)], None if np.isnan(x).any() else x, effort > MOST_EFFORT
    )
