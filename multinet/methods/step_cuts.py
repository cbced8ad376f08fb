"""Tightens the bound one step at a time, which the networks allow since they link no steps.

Each row that links steps (a store's level, a ramp) is replaced by a price. What remains of a step
is small enough to solve to its true optimum, and that optimum is a cut on the step's decisions.
A cut is valid for any prices; at the best schedule's own prices it is at its strongest.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from multinet.backends.highs import Solution
from multinet.backends.linear import Rows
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
        terms = [Terms(each.shape, each.columns[(each.columns >= 0).all(axis=1)]) for each in terms]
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


class StepCutter:
    """Works on the most promising step, until the gap would close."""

    def __init__(
        self,
        plain: Steps,
        solved: Steps,
        guide: Outcome,
        best_cost: float,
        allowance: float,
        gives_up: Callable[[], bool] = lambda: False,
    ) -> None:
        """`guide` gives the prices, and with `best_cost` what each step can hope to prove."""
        costs = plain.priced_costs(guide.root)
        source = solved.model.columns_in(plain.model)
        self._solved, self._costs = solved, np.where(source >= 0, costs[source], 0.0)
        # A cut may hold only the columns that its step was charged for.
        count, paid = plain.model.step_count, np.sort(source[self._costs != 0])
        entries = costs[paid], (plain.model.program.steps[paid], paid)
        self._matrix = sparse.csr_array(entries, shape=(count, len(costs)))
        slack = max(0.0, best_cost - guide.point.objective)
        self._hoped = self._step_costs(guide.point) + slack
        least_tolerance = min(slack / 50, 1e-4 * abs(guide.root.objective))
        self._tolerance = max(allowance / 10, least_tolerance) / count
        # The steps' costs and this constant add up to the bound that the cuts will give.
        constant = guide.root.objective - self._step_costs(guide.root).sum()
        self._enough = best_cost - 0.95 * allowance - constant
        self._steps: list[_Step] = []
        self._effort, self._gives_up = 0.0, gives_up
        self._given = np.full(count, -np.inf)
        """The least costs whose rows have been handed out."""

    def _step_costs(self, solution: Solution) -> Numbers:
        return np.asarray(self._matrix @ solution.x[: self._matrix.shape[1]])

    def _advance(self, step: _Step) -> None:
        step.advance()
        self._effort += step.relaxation.effort

    def _begin_another(self) -> bool:
        """False if there is none, or if the last is impossible."""
        at = len(self._steps)
        if at == len(self._hoped) or (at and self._steps[-1].least == np.inf):
            return False
        if at and self._gives_up():
            return False
        alone = self._solved.alone(at, self._costs)
        self._steps.append(_Step(alone, self._hoped[at], self._tolerance))
        self._advance(self._steps[-1])
        return True

    def some(self, root: Solution, gain: float) -> StepCuts | None:
        """Of as few steps as would raise the root's cost that much. None if one is impossible."""
        before = self._step_costs(root)
        while gain > 0 and self._begin_another():
            gain -= max(0.0, self._steps[-1].least - before[len(self._steps) - 1])
        return self._cuts()

    def all(self) -> StepCuts | None:
        """None if a step is impossible."""
        while self._begin_another():
            pass
        while (step := max(self._steps, key=lambda each: each.promise)).promise:
            least = sum(each.least for each in self._steps)
            if (
                self._effort > MOST_EFFORT
                or self._gives_up()
                or least > self._enough
                or self._steps[-1].least == np.inf
            ):
                break
            self._advance(step)
        return self._cuts()

    def _cuts(self) -> StepCuts | None:
        least, x = np.full(len(self._hoped), -np.inf), np.zeros(len(self._costs))
        for at, step in enumerate(self._steps):
            least[at] = step.least
            own = step.point.x[: step.relaxation.base.width] if step.point.found else np.nan
            x[self._solved.model.program.steps == at] = own
        if np.inf in least:
            return None
        rows = Rows(self._matrix, least - 1e-7 * (1 + abs(least)), np.full(len(least), np.inf))
        is_whole = len(self._steps) == len(least) and not np.isnan(x).any()
        is_new, self._given = least > self._given, least
        return StepCuts(rows[is_new], x if is_whole else None, self._effort > MOST_EFFORT)
