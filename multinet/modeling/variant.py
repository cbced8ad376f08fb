"""Another state of the same elements, such as that after an outage, beside the planned one."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from multinet.core.arrays import Array, Mask, Numbers, Operand
from multinet.modeling.curves import Curve
from multinet.modeling.pieces import Piece
from multinet.modeling.scope import Quantity, Scope


class Variant(Scope):
    """Passes each statement on to another scope, with the occasion added to its name.

    It has a ledger of its own, so its injections and costs are not those of the plan.
    """

    def __init__(self, inner: Scope, occasion: str) -> None:
        super().__init__(inner.site, {})
        self.is_model, self.has_firm_limits = inner.is_model, inner.has_firm_limits
        self.inner, self.occasion = inner, occasion

    def about(self, kind: str, names: str | Sequence[str]) -> Self:
        scope = super().about(kind, names)
        scope.inner = self.inner.about(kind, names)
        return scope

    def named(self, name: str) -> str:
        return f"{name} {self.occasion}"

    def _shown(self, quantity: Quantity) -> Quantity:
        return quantity._replace(label=self.named(quantity.label))

    def variable(
        self,
        name: str,
        lower: Operand = -np.inf,
        upper: Operand = np.inf,
        quantity: Quantity | None = None,
    ) -> Array:
        shown = quantity and self._shown(quantity)
        self.record(name, value := self.inner.variable(self.named(name), lower, upper, shown))
        return value

    def binary(self, name: str, lower: Operand = 0.0, upper: Operand = 1.0) -> Array:
        self.record(name, value := self.inner.binary(self.named(name), lower, upper))
        return value

    def split(self, name: str, value: Array, *, exclusive: bool = False) -> tuple[Array, Array]:
        return self.inner.split(self.named(name), value, exclusive=exclusive)

    def equal(self, label: str, left: Operand, right: Operand, where: Mask | bool = True) -> None:
        self.inner.equal(self.named(label), left, right, where)

    def at_most(self, label: str, left: Operand, right: Operand, where: Mask | bool = True) -> None:
        self.inner.at_most(self.named(label), left, right, where)

    def limit(self, quantity: Quantity, value: Array, lower: Operand, upper: Operand) -> None:
        self.inner.limit(self._shown(quantity), value, lower, upper)

    def only_when(self, label: str, switch: Array, amount: Array) -> None:
        self.inner.only_when(self.named(label), switch, amount)

    def product(self, name: str, left: Array, right: Array) -> Array:
        return self.inner.product(self.named(name), left, right)

    def curve(self, name: str, curve: Curve, x: Array) -> Array:
        return self.inner.curve(self.named(name), curve, x)

    def piecewise(
        self,
        name: str,
        pieces: Sequence[Piece],
        point: Sequence[Array],
        on: Array,
        *,
        is_limit: bool = False,
    ) -> list[Array]:
        return self.inner.piecewise(self.named(name), pieces, point, on, is_limit=is_limit)

    def cone(self, label: str, height: Array, base: Array, x: Array, y: Array) -> None:
        self.inner.cone(self.named(label), height, base, x, y)

    def within_circle(self, label: str, x: Array, y: Array, radius: float) -> None:
        self.inner.within_circle(self.named(label), x, y, radius)

    def worst(self, name: str, amounts: Array, budget_steps: float) -> Array:
        """It is only ever a cost, and those of a variant do not count."""
        return amounts

    def bounds(self, value: Array) -> tuple[Numbers, Numbers]:
        return self.inner.bounds(value)

    def estimate(self, value: Array) -> Numbers:
        return self.inner.estimate(value)
