"""Linear programs as sparse matrices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from multinet.core.arrays import Indices, Mask, Numbers

# The size from which the methods for small programs no longer pay.
LARGE_ROWS = 5_000
MANY_LINKS, MOST_LINK_SHARE = 2_000, 0.1


def dot(left: Numbers, right: Numbers) -> float:
    """Not by BLAS: its last digits depend on its number of threads, and steer the search."""
    return float((left * right).sum())


@dataclass(frozen=True)
class Affine:
    """matrix·x + constant, with a row for each entry of the constant."""

    matrix: sparse.csr_array
    constant: Numbers

    def at(self, x: Numbers) -> Numbers:
        product: Numbers = self.matrix @ x[: self.matrix.shape[1]]
        return self.constant + product.reshape(self.constant.shape)


@dataclass(frozen=True)
class Rows:
    """lower ≤ matrix·x ≤ upper"""

    matrix: sparse.csr_array
    lower: Numbers
    upper: Numbers

    def __len__(self) -> int:
        return len(self.upper)

    def __getitem__(self, chosen: Mask | Indices) -> "Rows":
        return Rows(self.matrix[chosen], self.lower[chosen], self.upper[chosen])

    @staticmethod
    def at_most(columns: Indices, factors: Numbers, upper: Numbers, width: int) -> "Rows":
        """A row for each line of `columns` and `factors`."""
        count, arity = columns.shape
        rows = np.repeat(np.arange(count), arity)
        matrix = sparse.csr_array((factors.ravel(), (rows, columns.ravel())), shape=(count, width))
        matrix.eliminate_zeros()
        return Rows(matrix, np.full(count, -np.inf), upper)

    @staticmethod
    def impossible(width: int) -> "Rows":
        return Rows(sparse.csr_array((1, width)), np.ones(1), np.full(1, np.inf))

    @staticmethod
    def join(blocks: Sequence["Rows"], width: int) -> "Rows":
        matrices = [
            sparse.csr_array((m.data, m.indices, m.indptr), shape=(m.shape[0], width))
            for m in (block.matrix for block in blocks)
        ]
        return Rows(
            sparse.vstack([sparse.csr_array((0, width)), *matrices], format="csr"),
            np.concatenate([[], *(block.lower for block in blocks)]),
            np.concatenate([[], *(block.upper for block in blocks)]),
        )

    def less(self, x: Numbers) -> "Rows":
        """For what comes on top of x."""
        taken = self.matrix @ x
        return Rows(self.matrix, self.lower - taken, self.upper - taken)

    def excess(self, x: Numbers) -> Numbers:
        """How far x breaks each row; negative where there is room."""
        activity: Numbers = self.matrix @ x[: self.matrix.shape[1]]
        return np.maximum(activity - self.upper, self.lower - activity)


@dataclass(frozen=True)
class LinearProgram:
    """Minimise cost·x + offset."""

    cost: Numbers
    offset: float
    lower: Numbers
    upper: Numbers
    binary: Mask
    rows: Rows
    steps: Indices
    """The time step of each column, from 0; −1 for one of the whole horizon."""
    definitions: tuple[Indices, Indices] = (np.zeros(0, np.intp), np.zeros(0, np.intp))
    """Equations that reach over several steps, and the column that each works out from others."""
    has_copies: bool = False
    """Whether its steps hold further states of the networks, such as those after outages."""

    @property
    def width(self) -> int:
        return len(self.cost)

    @property
    def is_large(self) -> bool:
        return len(self.rows) >= LARGE_ROWS

    @property
    def suits_interior_point(self) -> bool:
        """Whether an interior point is found long before a simplex ends.

        From each step's own basis, a simplex pivots for each row that links steps, and each pivot
        reaches the whole program. In a fleet, whose many links each tie one car, it does not.
        Copies of a network reach the same limits, and a simplex stalls among those ties.
        """
        if not self.is_large or self.has_copies:
            return self.is_large
        links = self.links((self.lower < self.upper) & (self.steps >= 0))
        return bool(MANY_LINKS < links.sum() < MOST_LINK_SHARE * len(links))

    def links(self, counted: Mask) -> Mask:
        """The rows that have counted columns, and not all in one step."""
        return np.asarray((self.row_steps(counted) < 0) & (abs(self.rows.matrix) @ counted > 0))

    def row_steps(self, counted: Mask | bool = True) -> Indices:
        """The one step of each row's counted columns; −1 for a row that links steps."""
        entries, count = self.rows.matrix.tocoo(), len(self.rows)
        is_counted = np.broadcast_to(counted, self.width)[entries.col]
        rows, steps = entries.row[is_counted], self.steps[entries.col[is_counted]]
        first, last = np.full(count, np.iinfo(int).max), np.full(count, -1)
        np.minimum.at(first, rows, steps)
        np.maximum.at(last, rows, steps)
        return np.where(first == last, first, -1)

    def part(self, columns: Indices, rows: Indices) -> "LinearProgram":
        """As if the other columns were 0."""
        own = self.rows[rows]
        bounds = self.lower[columns], self.upper[columns], self.binary[columns]
        own = replace(own, matrix=own.matrix[:, columns])
        return LinearProgram(self.cost[columns], 0.0, *bounds, own, self.steps[columns])

    def with_rows(self, *blocks: Rows) -> "LinearProgram":
        return replace(self, rows=Rows.join([self.rows, *blocks], self.width))

    def with_distances(self, columns: Indices, price: float | Numbers) -> "LinearProgram":
        """Three more variables for each of these: how far it is above and below a wish, at a price,
        and the wish, which is 0 until its bounds are set."""
        count, none = len(columns), np.zeros(3 * len(columns))
        picked, each = sparse.eye_array(self.width, format="csr")[columns], sparse.eye_array(count)
        matrix = sparse.csr_array(sparse.hstack([picked, -each, each, -each]))
        wider = self.with_columns(none, np.repeat([np.inf, np.inf, 0], count), none.astype(bool))
        wider.cost[self.width :].reshape(3, count)[:2] = price
        wider.steps[self.width :] = np.tile(self.steps[columns], 3)
        return wider.with_rows(Rows(matrix, none[:count], none[:count]))

    def with_columns(self, lower: Numbers, upper: Numbers, binary: Mask) -> "LinearProgram":
        """More variables, which cost nothing."""
        return replace(
            self,
            cost=np.concatenate([self.cost, np.zeros(len(lower))]),
            lower=np.concatenate([self.lower, lower]),
            upper=np.concatenate([self.upper, upper]),
            binary=np.concatenate([self.binary, binary]),
            steps=np.concatenate([self.steps, np.full(len(lower), -1)]),
        ).with_rows()
