"""The subproblems of a Benders decomposition: each network in each step, as a linear program.

One finds the injections nearest to the master's that its network can carry. Its duals give a
feasibility cut on them.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from multinet.core.arrays import Indices, Numbers
from multinet.optimize.bounds.blocks import Blocks, first_columns
from multinet.optimize.bounds.outer_approximation import broken
from multinet.optimize.bounds.switches import line_switches
from multinet.problem.matrices import Matrices
from multinet.problem.terms import Box, Terms
from multinet.solvers.highs import Solution
from multinet.solvers.linear import LinearProgram, Rows
from multinet.solvers.run import Run
from multinet.solvers.simplex import ROUNDING

MASTER = -1
# The more injections, the more rounds of cuts. A network with more than this many for each of
# its own variables stays in the master.
MOST_INJECTIONS = 0.25
# A cut's smaller factors go into its right-hand side, since HiGHS might drop them.
LEAST_FACTOR = 1e-8


def owners_of_columns(model: Matrices) -> Indices:
    """The number of each column's subproblem, or `MASTER`."""
    program, networks = model.program, np.where(model.of_device, MASTER, model.networks)
    of_terms = [
        Rows.at_most(
            each.columns, np.ones(each.columns.shape), np.zeros(len(each.columns)), program.width
        )
        for each in model.terms
    ]
    incidence = abs(program.with_rows(*of_terms).rows.matrix)
    row, column = np.array(incidence.nonzero())[:, networks[incidence.nonzero()[1]] != MASTER]

    def highest(by_column: Indices) -> Indices:
        by_row = np.full(incidence.shape[0], np.iinfo(np.intp).min)
        np.maximum.at(by_row, row, by_column[column])
        return np.asarray(by_row[row])

    # What another network or step holds too is the master's: a pump's work, a tank's layers.
    is_shared = networks[column] < highest(networks)
    is_shared |= highest(program.steps) > -highest(-program.steps)
    networks[column[is_shared]] = MASTER
    networks[(program.cost != 0) | (program.steps < 0)] = MASTER
    for network in np.unique(networks[networks != MASTER]):
        own = networks == network
        injections = (incidence.T @ (incidence @ own) > 0) & ~own & (program.lower < program.upper)
        if injections.sum() > MOST_INJECTIONS * own.sum():
            networks[own] = MASTER
    return np.where(networks == MASTER, MASTER, networks * model.step_count + program.steps)


def owners_of_rows(rows: Rows, owners: Indices) -> Indices:
    entries, by_row = rows.matrix.tocoo(), np.full(len(rows), MASTER)
    np.maximum.at(by_row, entries.row, owners[entries.col])
    return by_row


class Subproblems:
    """Each has a copy of the master's columns that it holds, and pays for moving it."""

    def __init__(
        self, model: Matrices, program: LinearProgram, owners: Indices, box: Box, run: Run
    ) -> None:
        """`program` is the model's with its envelopes."""
        width = self._width = program.width
        row_owners = owners_of_rows(program.rows, owners)
        rows = program.rows[is_own := row_owners != MASTER]
        entries = rows.matrix.tocoo()
        # A column here is a pair of an owner and a column of the model.
        in_rows = row_owners[is_own][entries.row] * width + entries.col
        in_terms = [_pairs(group, owners) for group in model.terms]
        pairs = np.unique(np.concatenate([in_rows, *(each.columns.ravel() for each in in_terms)]))
        self._owners = np.unique(pairs // width, return_inverse=True)[1]
        self._sources = sources = pairs % width
        self._is_copy = owners[sources] == MASTER
        self._box = box[0][sources], box[1][sources]
        self._terms = [replace(t, columns=np.searchsorted(pairs, t.columns)) for t in in_terms]
        self._terms = [group for group in self._terms if group.columns.size]
        self._waiting = [t.envelope(*self._box) for t in self._terms if not t.shape.eager]

        placed = entries.data, (entries.row, np.searchsorted(pairs, in_rows))
        rows = replace(rows, matrix=sparse.csr_array(placed, shape=(len(rows), len(pairs))))
        own_bounds = program.lower[sources], program.upper[sources]
        lower, upper = np.where(self._is_copy, self._box, own_bounds)
        copies, free = np.flatnonzero(self._is_copy), np.zeros(len(pairs))
        elastic = LinearProgram(free, 0.0, lower, upper, free > 0, rows, self._owners)
        # A master that need not make a line's binary whole would dodge each cut by moving it.
        self._floats = np.isin(sources, line_switches(model.terms)) & ~program.binary[sources]
        prices = _mw_per_unit(model, sources[copies], box) * ~self._floats[copies]
        elastic = elastic.with_distances(copies, prices)
        self._wishes = elastic.width - len(copies) + np.arange(len(copies))
        self._distance_rows = len(rows) + np.arange(len(copies))
        self._blocks = Blocks(elastic, run)

        is_balance = np.pad(model.is_balance, (0, len(is_own) - len(model.is_balance)))[is_own]
        ones = np.pad(is_balance * 1.0, (0, len(copies)))
        self.balances = Rows.join([self._cuts(side * ones, free) for side in (1, -1)], width)
        """The first cuts: what enters a network leaves it, but for the range of its losses."""

    def cuts_at(self, x: Numbers) -> Rows:
        """Those that the master's point breaks."""
        if (solution := self._solve_at(x)).status == "infeasible":
            return Rows.impossible(self._width)
        return broken(self._cuts(solution.row_duals, solution.x[: len(self._sources)]), x)

    def completed(self, x: Numbers) -> Numbers:
        """The master's point, with the networks' nearest state."""
        x, own = x.copy(), np.flatnonzero(~self._is_copy | self._floats)
        if (state := self._solve_at(x).x).size:
            x[self._sources[own]] = np.nan_to_num(state[own])
        return x

    def _solve_at(self, x: Numbers) -> Solution:
        """With one round of tangents, as the master will ask again."""
        self._blocks.fix(self._wishes, x[self._sources[self._is_copy]])
        if (first := self._blocks.solve()).status == "infeasible":
            return first
        tangents = [group.tangents(first.x, *self._box) for group in self._terms]
        self._blocks.add_rows(broken(Rows.join(tangents + self._waiting, len(first.x)), first.x))
        return self._blocks.solve()

    def _cuts(self, duals: Numbers, x: Numbers) -> Rows:
        """Each subproblem's rows added up, with its own columns at their best: valid for any duals.

        A column without the bound that it needs counts at x, if its factor is mere rounding.
        """
        program, count = self._blocks.program, int(self._owners.max()) + 1
        sides = np.where(duals > 0, program.rows.lower, program.rows.upper)
        duals, sides = np.where(np.isfinite(sides), (duals, sides), 0.0)
        duals[self._distance_rows] = 0.0
        factors = (program.rows.matrix.T @ duals)[: len(x)]
        is_kept = self._is_copy & (abs(factors) > LEAST_FACTOR)
        ends = np.where(factors > 0, self._box[1], self._box[0])
        ends = np.where(np.isinf(ends) & (abs(factors) < ROUNDING), np.nan_to_num(x), ends)
        least = np.bincount(program.steps[first_columns(program.rows)], duals * sides, count)
        least = least - np.bincount(self._owners, factors * np.where(is_kept, 0.0, ends), count)
        entries = factors[is_kept], (self._owners[is_kept], self._sources[is_kept])
        matrix = sparse.csr_array(entries, shape=(count, self._width))
        cuts = Rows(matrix, least - 1e-9 * (1 + abs(least)), np.full(count, np.inf))
        return cuts[np.isfinite(least) & (np.diff(matrix.indptr) > 0)]


def _pairs(group: Terms, owners: Indices) -> Terms:
    owner = owners[group.columns].max(axis=1, keepdims=True)
    return Terms(group.shape, (owner * len(owners) + group.columns)[owner[:, 0] != MASTER])


def _mw_per_unit(model: Matrices, columns: Indices, box: Box) -> Numbers:
    """What a column counts for in a balance. The whole range of any other counts for 1 MW."""
    balances, factors = model.program.rows.matrix[model.is_balance], np.zeros(len(box[0]))
    np.maximum.at(factors, balances.indices, abs(balances.data))
    return np.where(factors > 0, factors, 1 / (box[1] - box[0]).clip(1.0, 1e4))[columns]
