"""Rows of an exact model that set a variable to what a function works out, not to an expression.

SLP asks for that function's tangent in every round. Any other solver would miss the function,
so the model says which may solve it.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from multinet.core.arrays import Indices, Mask, Numbers
from multinet.core.errors import InputError
from multinet.modeling.scope import Computation
from multinet.solvers.choice import Choice
from multinet.solvers.expressions import Entry, Expression, Model
from multinet.solvers.linear import Affine, LinearProgram, Rows
from multinet.solvers.smooth import SmoothProgram

# Plug flow has a kink wherever a front arrives as a step ends, so its tangent holds only this near.
NEARBY = 1e-3


class Computed(NamedTuple):
    rows: Indices
    """One for each of the function's results, which is subtracted from it; −1 if there is none."""
    function: Computation
    inputs: list[Entry]


@dataclass(frozen=True)
class _Program(SmoothProgram):
    parts: list[tuple[Indices, Computation, Affine]]
    has_kinks = True

    @property
    def is_curved(self) -> Mask:
        is_input = sum(abs(inputs.matrix).sum(axis=0) for _, _, inputs in self.parts) > 0
        return np.asarray(super().is_curved | (is_input & (self.lower < self.upper)))

    def tangent(self, x: Numbers) -> LinearProgram:
        at = super().tangent(x)
        matrix, results = at.rows.matrix, np.zeros(len(at.rows))
        is_free = sparse.diags_array(1.0 * (self.lower < self.upper))
        for rows, function, inputs in self.parts:
            values, slopes = function(inputs.at(x))
            kept = np.flatnonzero(rows >= 0)
            results[rows[kept]] = values[kept]
            places = np.ones(len(kept)), (rows[kept], kept)
            placing = sparse.csr_array(places, shape=(len(results), len(rows)))
            matrix = matrix - placing @ slopes @ inputs.matrix @ is_free
        if not (np.isfinite(results).all() and np.isfinite(matrix.data).all()):
            raise ArithmeticError("a function has no value or no slope at this point")
        linked = Rows(matrix, at.rows.lower + results, at.rows.upper + results)
        defining = np.concatenate([rows[rows >= 0] for rows, _, _ in self.parts])
        left = at.rows.matrix[defining].tocoo()
        return replace(at, rows=linked, definitions=(defining[left.row], left.col))


class ComputingModel(Model):
    def __init__(self) -> None:
        super().__init__()
        self.computed: list[Computed] = []
        self.nothing = Expression({}, 0.0, self._weakly)
        """Added to a number, it makes the body of a row."""

    def suits_ipopt(self, is_small: bool, choice: Choice) -> bool:
        """If not, SLP solves it."""
        return not self.computed and (is_small or choice.asks_for_ipopt)

    def insist_on_equations(self, refusal: str) -> None:
        """For whatever takes the model as formulas."""
        if self.computed:
            raise InputError.at("heat.transport_delay", refusal)

    @property
    def tangent_reach(self) -> float:
        """The share of each variable's size within which a tangent gives prices."""
        return NEARBY if self.computed else 1.0

    @cached_property
    def program(self) -> SmoothProgram:
        stated = super().program
        if not self.computed:
            return stated
        parts = []
        for rows, function, entries in self.computed:
            inputs = self.affine(entries)
            parts.append((rows, function, Affine(inputs.matrix[:, : len(self.x)], inputs.constant)))
        return _Program(stated.linear, stated.layers, parts)
