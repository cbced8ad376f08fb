"""Ranging: how far a column can move before a linear program's duals change."""

import numpy as np

from multinet.backends.highs import Solution, Status, run_within
from multinet.backends.highs_thread import watched
from multinet.backends.linear import LinearProgram
from multinet.backends.simplex import Simplex
from multinet.core.arrays import Indices, Numbers

_TOLERANCE = "primal_feasibility_tolerance"
# In each row's own unit: what counts as kept, and what a solver's last digits may leave.
FINE, COARSE = 1e-9, 1e-7


class RangingSimplex(Simplex):
    """For very small steps from the origin."""

    def _load(self, program: LinearProgram) -> None:
        super()._load(program)
        self._highs.setOptionValue(_TOLERANCE, FINE)

    def ranges(self, columns: Indices) -> tuple[Solution, Numbers]:
        """The solution, and up to which value of each of these fixed columns its basis holds."""
        self._highs.setOptionValue(_TOLERANCE, COARSE)
        solution = self.solve()
        ends = self._ends(solution.x) if solution.found else np.zeros(self._program.width)
        self._highs.setOptionValue(_TOLERANCE, FINE)
        return solution, ends[columns]

    def _ends(self, x: Numbers) -> Numbers:
        highs, basic = self._highs, self._highs.getBasicVariables()[1]
        own, rows = np.sort(basic[basic >= 0]), np.sort(~basic[basic < 0])
        stated = self._all_rows()[rows]
        sides = (
            (highs.changeColsBounds, own, x[own], self._lower[own], self._upper[own]),
            (highs.changeRowsBounds, rows, stated.matrix @ x, stated.lower, stated.upper),
        )
        # HiGHS's ranging knows no tolerance, so the basic variables get that much room.
        for change, indices, at, lower, upper in sides:
            change(len(indices), indices, np.fmin(lower, at - FINE), np.fmax(upper, at + FINE))
        ends, answer = np.zeros(len(x)), run_within(highs, self._run)
        is_same = answer == Status.kOptimal and not highs.getInfo().simplex_iteration_count
        if is_same and (answer := watched(highs.getRanging, highs, self._run)):
            ends = np.array(answer[1].col_bound_up.value_)
            ends[own] = 0.0
        if self._unless_given_up(answer) is not None:
            for change, indices, _, lower, upper in sides:
                change(len(indices), indices, lower, upper)
        return ends
