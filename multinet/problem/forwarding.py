"""A scope that stands between the elements and another scope."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from multinet.core.arrays import Array, Mask, Numbers, Operand
from multinet.core.horizon import SeriesValue
from multinet.modeling.curves import Curve
from multinet.modeling.pieces import Piece
from multinet.modeling.scope import Computation, Quantity, Scope


class ForwardingScope(Scope):
    """Passes each statement on. A subclass changes some of them on the way."""

    def __init__(self, inner: Scope) -> None:
        super().__init__(inner.site, inner.known)
        self.ledger, self.recorded, self.is_model = inner.ledger, inner.recorded, inner.is_model
        self.inner = inner

    def about(self, kind: str, names: str | Sequence[str]) -> Self:
        scope = super().about(kind, names)
        scope.inner = self.inner.about(kind, names)
        return scope

    def variable(
        self,
        name: str,
        lower: Operand = -np.inf,
        upper: Operand = np.inf,
        quantity: Quantity | None = None,
    ) -> Array:
        return self.inner.variable(name, lower, upper, quantity)

    def binary(self, name: str, lower: Operand = 0.0, upper: Operand = 1.0) -> Array:
        return self.inner.binary(name, lower, upper)

    def split(self, name: str, value: Array, *, exclusive: bool = False) -> tuple[Array, Array]:
        return self.inner.split(name, value, exclusive=exclusive)

    def equal(self, label: str, left: Operand, right: Operand, where: Mask | bool = True) -> None:
        self.inner.equal(label, left, right, where)

    def at_most(self, label: str, left: Operand, right: Operand, where: Mask | bool = True) -> None:
        self.inner.at_most(label, left, right, where)

    def limit(self, quantity: Quantity, value: Array, lower: Operand, upper: Operand) -> None:
        self.inner.limit(quantity, value, lower, upper)

    def computed(
        self, label: str, left: Array, function: Computation, inputs: Array, where: Mask
    ) -> None:
        self.inner.computed(label, left, function, inputs, where)

    def only_when(self, label: str, switch: Array, amount: Array) -> None:
        self.inner.only_when(label, switch, amount)

    def product(self, name: str, left: Array, right: Array) -> Array:
        return self.inner.product(name, left, right)

    def curve(self, name: str, curve: Curve, x: Array) -> Array:
        return self.inner.curve(name, curve, x)

    def piecewise(
        self,
        name: str,
        pieces: Sequence[Piece],
        point: Sequence[Array],
        on: Array,
        *,
        is_limit: bool = False,
    ) -> list[Array]:
        return self.inner.piecewise(name, pieces, point, on, is_limit=is_limit)

    def cone(self, label: str, height: Array, base: Array, x: Array, y: Array) -> None:
        self.inner.cone(label, height, base, x, y)

    def within_circle(self, label: str, x: Array, y: Array, radius: float) -> None:
        self.inner.within_circle(label, x, y, radius)

    def worst(self, name: str, amounts: Array, budget_steps: float) -> Array:
        return self.inner.worst(name, amounts, budget_steps)

    def charge(self, term: str, price: SeriesValue | Numbers, amount: Array) -> None:
        self.inner.charge(term, price, amount)

    def bounds(self, value: Array) -> tuple[Numbers, Numbers]:
        return self.inner.bounds(value)

    def estimate(self, value: Array) -> Numbers:
        return self.inner.estimate(value)
