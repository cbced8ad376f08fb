"""Where a large simplex starts.

From nothing, its time grows with the square of the steps, since each pivot reaches them all.
"""

from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from multinet.solvers.highs import Status, loaded, run_within, use_devex
from multinet.solvers.interior import InteriorPoint
from multinet.solvers.linear import LinearProgram, Rows
from multinet.solvers.run import Run

Place = highspy.HighsBasisStatus


def basis_of(of_columns: list[Any], of_rows: list[Any]) -> Any:
    basis = highspy.HighsBasis()
    basis.col_status, basis.row_status, basis.alien = of_columns, of_rows, False
    return basis


def by_steps(program: LinearProgram, run: Run) -> Any | None:
    """Each step's own best basis, without the rows that link steps. None if no step has one.

    A column that has a definition stays at 0 meanwhile, and then takes that row's place.
    """
    is_free = program.lower < program.upper
    rows = program.rows.less(np.where(is_free, 0.0, program.lower))
    defining, defined = program.definitions
    is_free[defined] = False
    program, row_steps = replace(program, rows=rows), program.row_steps(is_free)
    of_columns = np.full(program.width, Place.kLower, dtype=object)
    of_rows = np.full(len(rows), Place.kBasic, dtype=object)
    of_columns[defined], of_rows[defining], row_steps[defining] = Place.kBasic, Place.kLower, -1
    by_size: dict[tuple[int, int], Any] = {}
    for step in np.unique(row_steps[row_steps >= 0]):
        if not run.remaining_s:
            return None
        columns = np.flatnonzero(is_free & (program.steps == step))
        size = len(columns), len(own_rows := np.flatnonzero(row_steps == step))
        highs = loaded(program.part(columns, own_rows), run)
        use_devex(highs)
        if size in by_size:  # Most steps differ only in their numbers.
            highs.setBasis(by_size[size])
        if run_within(highs, run) == Status.kOptimal:
            own = by_size[size] = highs.getBasis()
            of_columns[columns], of_rows[own_rows] = own.col_status, own.row_status
    return basis_of(of_columns.tolist(), of_rows.tolist()) if by_size else None


def next_to(point: InteriorPoint, program: LinearProgram, run: Run) -> Any | None:
    """A feasible basis that costs as little as the point. None if it finds none.

    At the point's prices for the rows that link steps, each step's own best basis has the right
    duals. So the pivots that then restore those rows only choose among ties, and are few.
    """
    rows, duals = program.rows, point.row_duals
    links = program.links(program.lower < program.upper)
    binds = links & ((rows.lower == rows.upper) | (abs(duals) > -rows.excess(point.x)))
    side = np.where(duals > 0, rows.lower, rows.upper)
    binds &= np.isfinite(side)
    priced = replace(
        program,
        cost=program.cost - rows.matrix.T @ (duals * binds),
        rows=Rows(rows.matrix, *np.where(binds, side, (rows.lower, rows.upper))),
    )
    if (basis := by_steps(priced, run)) is None:
        return None
    highs = loaded(priced, run)
    use_devex(highs)
    highs.setBasis(basis)
    if run_within(highs, run) is None:
        return None
    return found if (found := highs.getBasis()).valid else None
