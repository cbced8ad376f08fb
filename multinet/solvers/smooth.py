"""A nonlinear program as sparse matrices between layers of simple functions.

So its values and slopes take a few array operations, however many steps and nodes it has.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from multinet.core.arrays import Mask, Numbers
from multinet.solvers.linear import Affine, LinearProgram, Rows, dot

PRODUCT = "product"
_SLOPES: dict[str, Callable[[Numbers], Numbers]] = {
    "exp": np.exp,
    "fabs": np.sign,
    "log": np.reciprocal,
    "tan": lambda x: np.cos(x) ** -2,
}


@dataclass(frozen=True)
class Layer:
    """One function of many operands, which are linear in the columns before the layer's own."""

    function: str | float
    """A product, one of `_SLOPES`, or an exponent."""
    operands: list[Affine]

    @staticmethod
    def result(function: str | float, library: Any, *operands: Any) -> Any:
        """With the functions of NumPy, CasADi or Pyomo."""
        first = np.asarray(operands[0]) if library is np else operands[0]
        if function == PRODUCT:
            return first * operands[1]
        if function == "fabs" and not hasattr(library, "fabs"):
            return abs(first)
        return getattr(library, function)(first) if isinstance(function, str) else first**function

    def slopes(self, operands: list[Numbers]) -> list[Numbers]:
        """By each operand."""
        if self.function == PRODUCT:
            return operands[::-1]
        if isinstance(self.function, str):
            return [_SLOPES[self.function](operands[0])]
        return [self.function * operands[0] ** (self.function - 1)]


@dataclass(frozen=True)
class SmoothProgram:
    linear: LinearProgram
    """In the variables, and then the results of each layer."""
    layers: list[Layer]
    has_kinks: ClassVar[bool] = False
    """Whether some rows are worked out by a function, which only its tangents show."""

    @property
    def width(self) -> int:
        """The number of variables."""
        return self.layers[0].operands[0].matrix.shape[1] if self.layers else self.linear.width

    @property
    def lower(self) -> Numbers:
        return self.linear.lower[: self.width]

    @property
    def upper(self) -> Numbers:
        return self.linear.upper[: self.width]

    @property
    def binary(self) -> Mask:
        return self.linear.binary[: self.width]

    @property
    def is_curved(self) -> Mask:
        """Whether a variable is in a nonlinear expression."""
        return self._structure[1][: self.width]

    @property
    def row_varies(self) -> Mask:
        """Whether a row depends on any variable that is free."""
        return np.asarray(abs(self.linear.rows.matrix) @ self._structure[0] > 0)

    @cached_property
    def _structure(self) -> tuple[Mask, Mask]:
        """Which columns can vary, and which of those a nonlinear function takes."""
        varies, columns = self.lower < self.upper, self.columns(self.lower.clip(-1e9, 1e9))
        bends = []
        for layer in self.layers:
            moving = np.array([abs(each.matrix) @ varies > 0 for each in layer.operands])
            is_zero = ~moving & (np.array([each.at(columns) for each in layer.operands]) == 0)
            varies = np.concatenate([varies, moving.any(axis=0) & ~is_zero.any(axis=0)])
            bends.append(moving.all(axis=0))
        curved = np.zeros(len(varies), dtype=bool)
        for layer, bent in zip(self.layers[::-1], bends[::-1], strict=True):
            count, first = layer.operands[0].matrix.shape
            for each in layer.operands:
                curved[:first] |= abs(each.matrix).T @ (bent | curved[first : first + count]) > 0
        return varies, curved & varies

    def columns(self, x: Numbers) -> Numbers:
        """The variables and the results. Outside a function's domain, its result is not finite."""
        with np.errstate(all="ignore"):
            for layer in self.layers:
                operands = (each.at(x) for each in layer.operands)
                x = np.concatenate([x, Layer.result(layer.function, np, *operands)])
        return x

    def tangent(self, x: Numbers) -> LinearProgram:
        """In steps from x. Its offset is the cost there. Raises outside the functions' domain."""
        columns, linear = self.columns(x), self.linear
        free = np.flatnonzero(self.lower < self.upper)
        slopes = sparse.csr_array((np.ones(len(free)), (free, free)), shape=(self.width,) * 2)
        with np.errstate(all="ignore"):
            for layer in self.layers:
                factors = layer.slopes([each.at(columns) for each in layer.operands])
                parts = zip(factors, layer.operands, strict=True)
                own = [_scaled(each.matrix @ slopes, factor) for factor, each in parts]
                slopes = sparse.vstack([slopes, sum(own[1:], own[0])], format="csr")
        if not (np.isfinite(columns).all() and np.isfinite(slopes.data).all()):
            raise ArithmeticError("a function has no value or no slope at this point")
        bodies = linear.rows.matrix @ columns
        rows = Rows(
            linear.rows.matrix @ slopes, linear.rows.lower - bodies, linear.rows.upper - bodies
        )
        cost = dot(linear.cost, columns) + linear.offset
        gradient = np.asarray(slopes.T @ linear.cost)
        room = self.lower - x, self.upper - x
        at = LinearProgram(gradient, cost, *room, self.binary, rows, linear.steps[: self.width])
        return replace(at, has_copies=linear.has_copies)

    def with_rows_only(self, kept: Mask) -> "SmoothProgram":
        return replace(self, linear=replace(self.linear, rows=self.linear.rows[kept]))


def _scaled(matrix: sparse.csr_array, factors: Numbers) -> sparse.csr_array:
    matrix.data *= np.repeat(factors, np.diff(matrix.indptr))
    return matrix
