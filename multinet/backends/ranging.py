"""Ranging: how far a column can move before a linear program's duals change."""

import numpy as np

from multinet.backends.highs import Solution, Status, run_within
from multinet.backends.linear import LinearProgram
from multinet.backends.run import Run
from multinet.backends.simplex import Simplex
from multinet.core.arrays import Indices, Numbers

_TOLERANCE = "primal_feasibility_tolerance"
# In each row's own unit: what counts as kept, and what a solver's last digits may leave.
FINE, COARSE = 1e-9, 1e-7


class RangingSimplex(Simplex):
    """For very small steps from the origin."""

    def __init__(self, program: LinearProgram, run: Run) -> None:
        super().__init__(program, run)
        self._highs.setOptionValue(_TOLERANCE, FINE)

    def ranges(self, columns: Indices) -> tuple[Solution, Numbers]:
        """The solution, and up to which value of each of these fixed columns its basis holds."""
        highs, ends = self._highs, np.zeros(len(columns))
        highs.setOptionValue(_TOLERANCE, COARSE)
        if (solution := self.solve()).found:
            basic = highs.getBasicVariables()[1]
            own, rows = np.sort(basic[basic >= 0]), np.sort(~basic[basic < 0])
            stated, x = self._all_rows()[rows], solution.x
            sides = (
                (highs.changeColsBounds, own, x[own], self._lower[own], self._upper[own]),
                (highs.changeRowsBounds, rows, stated.matrix @ x, stated.lower, stated.upper),
            )
            # HiGHS's ranging knows no tolerance, so the basic variables get that much room.
            for change, indices, at, lower, upper in sides:
                change(len(indices), indices, np.fmin(lower, at - FINE), np.fmax(upper, at + FINE))
            status = run_within(highs, self._run)
            if status == Status.kOptimal and not highs.getInfo().simplex_iteration_count:
                ends = np.array(highs.getRanging()[1].col_bound_up.value_)[columns]
                ends[np.isin(columns, own)] = 0.0
            for change, indices, _, lower, upper in sides:
                change(len(indices), indices, lower, upper)
        highs.setOptionValue(_TOLERANCE, FINE)
        return solution, ends
