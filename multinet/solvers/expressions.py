"""Collects a model's variables and rows as the numbers that solvers take.

NumPy arrays of expressions let devices and networks state their relations with plain arithmetic.
An expression is flat and linear, so nothing is left to walk or to differentiate afterwards: a
nonlinear operation only leaves a note, and its result counts as one more column.
"""

import math
import weakref
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from multinet.core.arrays import Numbers
from multinet.solvers.linear import Affine, LinearProgram, Rows
from multinet.solvers.smooth import PRODUCT, Layer, SmoothProgram


class Expression:
    """Σ factor·column + constant. Variables count from 0 up, and operations from −1 down."""

    __slots__ = ("constant", "factors", "model")

    def __init__(self, factors: dict[int, float], constant: float, model: "Model") -> None:
        self.factors, self.constant, self.model = factors, constant, model

    @property
    def column(self) -> int:
        """Of the variable that this is; −1 if it is anything else."""
        if len(self.factors) != 1 or self.constant:
            return -1
        ((column, factor),) = self.factors.items()
        return max(column, -1) if factor == 1 else -1

    def _plus(self, other: Any, sign: float) -> Any:
        if type(other) is Expression:
            factors = self.factors.copy()
            for column, factor in other.factors.items():
                factors[column] = factors.get(column, 0.0) + sign * factor
            return Expression(factors, self.constant + sign * other.constant, self.model)
        if isinstance(other, np.ndarray):
            return NotImplemented
        if other == 0:
            return self
        return Expression(self.factors, self.constant + sign * float(other), self.model)

    def __add__(self, other: Any) -> Any:
        return self._plus(other, 1.0)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        return self._plus(other, -1.0)

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __neg__(self) -> Any:
        factors = {column: -factor for column, factor in self.factors.items()}
        return Expression(factors, -self.constant, self.model)

    def __mul__(self, other: Any) -> Any:
        if type(other) is Expression:
            return self.model.apply(PRODUCT, self, other)
        if isinstance(other, np.ndarray):
            return NotImplemented
        if (scale := float(other)) == 1:
            return self
        if scale == 0:
            return 0.0
        factors = {column: scale * factor for column, factor in self.factors.items()}
        return Expression(factors, self.constant and scale * self.constant, self.model)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Any:
        return self * (1 / other)

    def __rtruediv__(self, other: Any) -> Any:
        return self**-1 * other

    def __pow__(self, exponent: float) -> Any:
        return self if exponent == 1 else self.model.apply(float(exponent), self)

    def __rpow__(self, base: float) -> Any:
        return self.model.apply("exp", self * math.log(base))

    def __abs__(self) -> Any:
        return self.model.apply("fabs", self)

    def log(self) -> Any:
        return self.model.apply("log", self)

    def tan(self) -> Any:
        return self.model.apply("tan", self)


Entry = Expression | float


def total(entries: Iterable[Entry]) -> Entry:
    """As `sum`, without a copy for each entry."""
    factors: dict[int, float] = {}
    constant, model = 0.0, None
    for entry in entries:
        if isinstance(entry, Expression):
            constant, model = constant + entry.constant, entry.model
            for column, factor in entry.factors.items():
                factors[column] = factors.get(column, 0.0) + factor
        else:
            constant += entry
    return constant if model is None else Expression(factors, constant, model)


class _Operation(NamedTuple):
    depth: int
    function: str | float
    operands: tuple[Expression, ...]


class Model:
    """Minimise `objective`. The variables stand at `x`, where solvers start and leave them."""

    def __init__(self) -> None:
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.binary: list[bool] = []
        self.kinds: list[int] = []
        """The same number for variables that were declared together."""
        self.steps: list[int] = []
        self.x: list[float] = []
        self.objective: Entry = 0.0
        self.crowd = 0
        """How many of the variables are those of like parts, such as cars."""
        self.has_copies = False
        self._weakly: Model = weakref.proxy(self)
        """For its expressions. Without a cycle, a model's memory is freed as soon as it is done."""
        self._bodies: list[Expression] = []
        self._floors: list[float] = []
        self._operations: list[_Operation] = []

    def variables(
        self,
        lower: list[float],
        upper: list[float],
        start: list[float],
        steps: list[int] | None = None,
        binary: bool = False,
    ) -> list[Expression]:
        first = len(self.x)
        self.lower += lower
        self.upper += upper
        self.kinds += [first] * len(start)
        self.steps += steps or [-1] * len(start)
        self.x += start
        self.binary += [binary] * len(start)
        return [
            Expression({column: 1.0}, 0.0, self._weakly) for column in range(first, len(self.x))
        ]

    def constrain(self, bodies: Sequence[Expression], *, is_equation: bool) -> range:
        """Each body is 0, or at most 0. Returns their rows."""
        self._bodies += bodies
        self._floors += [0.0 if is_equation else -math.inf] * len(bodies)
        return range(len(self._bodies) - len(bodies), len(self._bodies))

    def apply(self, function: str | float, *operands: Expression) -> Expression:
        """`function` is one that `Layer` knows."""
        done, depth = self._operations, 0
        for operand in operands:
            for column in operand.factors:
                if column < 0 and done[~column].depth >= depth:
                    depth = done[~column].depth + 1
        done.append(_Operation(depth, function, operands))
        return Expression({-len(done): 1.0}, 0.0, self._weakly)

    def range_of(self, linear: Expression) -> tuple[float, float]:
        lowest = highest = linear.constant
        for column, factor in linear.factors.items():
            if column < 0:
                return -math.inf, math.inf
            if factor > 0:
                lowest += factor * self.lower[column]
                highest += factor * self.upper[column]
            elif factor < 0:
                lowest += factor * self.upper[column]
                highest += factor * self.lower[column]
        return lowest, highest

    def value(self, entry: Entry) -> float:
        if not isinstance(entry, Expression):
            return entry
        value = entry.constant
        for column, factor in entry.factors.items():
            if column < 0:
                _, function, operands = self._operations[~column]
                value += factor * float(Layer.result(function, np, *map(self.value, operands)))
            else:
                value += factor * self.x[column]
        return value

    def affine(self, entries: Sequence[Entry]) -> Affine:
        """A row for each entry. The columns of the operations follow those of the variables."""
        parts = [each.factors if isinstance(each, Expression) else {} for each in entries]
        ends = np.cumsum([0, *map(len, parts)])
        columns = np.fromiter(chain.from_iterable(parts), np.intp, ends[-1])
        factors = np.fromiter(chain.from_iterable(map(dict.values, parts)), float, ends[-1])
        columns = np.where(columns < 0, len(self.x) + ~columns, columns)
        shape = len(entries), len(self.x) + len(self._operations)
        matrix: sparse.csr_array = sparse.csr_array((factors, columns, ends), shape=shape)
        matrix.eliminate_zeros()
        constants = [each.constant if isinstance(each, Expression) else each for each in entries]
        return Affine(matrix, np.array(constants, dtype=float))

    @property
    def is_linear(self) -> bool:
        return not self.program.is_curved.any()

    @cached_property
    def program(self) -> SmoothProgram:
        """Once this is asked for, only `x` may change."""
        stated, count = self.affine([*self._bodies, self.objective]), len(self.x)
        groups = self._used_operations(stated)
        order = np.concatenate([np.arange(count), *(count + np.array(each) for each in groups)])
        layers, known = [], count
        for members in groups:
            operations = [self._operations[member] for member in members]
            sides = map(self.affine, zip(*(each.operands for each in operations), strict=True))
            operands = [Affine(side.matrix[:, order[:known]], side.constant) for side in sides]
            layers.append(Layer(operations[0].function, operands))
            known += len(members)
        matrix, constants = stated.matrix[:, order], stated.constant
        rows = Rows(matrix[:-1], np.array(self._floors) - constants[:-1], -constants[:-1])
        free = np.full(known - count, np.inf)
        linear = LinearProgram(
            matrix[-1:].toarray().ravel(),
            float(constants[-1]),
            np.concatenate([self.lower, -free]),
            np.concatenate([self.upper, free]),
            np.array(self.binary + [False] * len(free), dtype=bool),
            rows,
            np.array(self.steps + [-1] * len(free), dtype=np.intp),
            has_copies=self.has_copies,
        )
        return SmoothProgram(linear, layers)

    def _used_operations(self, stated: Affine) -> list[list[int]]:
        """In groups of one function, each of which needs only those before it."""
        count = len(self.x)
        used = set((stated.matrix.indices[stated.matrix.indices >= count] - count).tolist())
        groups: dict[tuple[int, str], list[int]] = {}
        for number in reversed(range(len(self._operations))):
            if number in used:
                depth, function, operands = self._operations[number]
                groups.setdefault((depth, str(function)), []).append(number)
                used.update(~c for operand in operands for c in operand.factors if c < 0)
        return [groups[key][::-1] for key in sorted(groups)]

    @property
    def point(self) -> Numbers:
        return np.array(self.x, dtype=float)

    def move_to(self, x: Numbers) -> None:
        self.x = x.tolist()
