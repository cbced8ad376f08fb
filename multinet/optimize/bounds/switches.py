"""Very many binaries that only keep two flows apart, as a fleet of cars brings.

Few of them ever matter, since a car seldom gains by charging while it discharges. So they stay
fractional until a solution has both flows at once. A bound found so holds all the more.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from multinet.core.arrays import Indices, Mask, Numbers
from multinet.problem.terms import Switch, Terms
from multinet.solvers.linear import LinearProgram

# Fewer than this are no burden to a tree.
MANY = 80
# With more than this contested, a tree would not end.
MOST_CONTESTED = 500


def line_switches(terms: Sequence[Terms]) -> Indices:
    """The columns of the binaries that open lines."""
    own = [t.columns[:, 1] for t in terms if isinstance(t.shape, Switch) and t.shape.is_of_a_line]
    return np.concatenate([np.zeros(0, np.intp), *own])


class IdleSwitches:
    def __init__(self, terms: Sequence[Terms], binary: Mask) -> None:
        pairs = [t.columns for t in terms if isinstance(t.shape, Switch) and t.shape.is_of_a_part]
        self._amounts, self._switches = np.concatenate([np.zeros((0, 2), np.intp), *pairs]).T
        self.columns = np.zeros(len(binary), dtype=bool)
        self.columns[self._switches] = binary[self._switches]
        self.columns &= self.columns.sum() > MANY
        self.every = self.columns.copy()
        """Idle or not."""

    def __bool__(self) -> bool:
        return bool(self.columns.any())

    @property
    def is_beyond_branching(self) -> bool:
        return bool((self.every & ~self.columns).sum() > MOST_CONTESTED)

    def wake(self, columns: Indices | slice) -> bool:
        """From now on these must be whole. Tells whether any of them was idle."""
        was_idle = bool(self.columns[columns].any())
        self.columns[columns] = False
        return was_idle

    def relaxed(self, program: LinearProgram) -> LinearProgram:
        return replace(program, binary=program.binary & ~self.columns)

    def held(self, program: LinearProgram, x: Numbers) -> LinearProgram:
        """With every switch's flow as in x. What is left is small, but is no source of bounds."""
        amounts = self._amounts[self.every[self._switches]]
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[amounts] = upper[amounts] = x[amounts].clip(lower[amounts], upper[amounts])
        return replace(program, lower=lower, upper=upper, binary=program.binary & ~self.every)
