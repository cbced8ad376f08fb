"""Another state of the same elements, such as that after an outage, beside the planned one."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from multinet.core.arrays import Array, Mask, Numbers, Operand, Values
from multinet.modeling.curves import Curve
from multinet.modeling.pieces import Piece
from multinet.modeling.scope import Quantity, Scope


def renamed(values: Values, occasion: str) -> Values:
    """A variant's values, as the scope of the plan names them."""
    return {(kind, owner, f"{name} {occasion}"): v for (kind, owner, name), v in values.items()}


def of_occasion(values: Values, occasion: str) -> Values:
    """The reverse, for those that belong to this occasion."""
    ending = f" {occasion}"
    own = ((key, value) for key, value in values.items() if key[2].endswith(ending))
    return {(kind, owner, name.removesuffix(ending)): value for (kind, owner, name), value in own}


class Variant(Scope):
    """Passes each statement on to another scope, with the occasion added to its name.

    It has a ledger of its own, so its injections and costs are not those of the plan. Outside its
    `steps` it states nothing, and its variables are plain numbers without meaning.
    """

    def __init__(self, inner: Scope, occasion: str, steps: Mask | bool = True) -> None:
        super().__init__(inner.site, {})
        self.is_model, self.has_firm_limits = inner.is_model, inner.has_firm_limits
        self.inner, self.occasion, self.steps = inner, occasion, steps

    def about(self, kind: str, names: str | Sequence[str]) -> Self:
        scope = super().about(kind, names)
        scope.inner = self.inner.about(kind, names)
        return scope

    def named(self, name: str) -> str:
        return f"{name} {self.occasion}"

    def within(self, value: Operand, otherwise: Operand = 0.0) -> Array:
        """The value in its steps, and another in the rest."""
        return np.where(self.steps, value, otherwise)

    def _shown(self, quantity: Quantity) -> Quantity:
        return quantity._replace(label=self.named(quantity.label))

    def _handed_on(self, name: str) -> str:
        """The inner scope's name for it, under which that now knows what this one does."""
        if (known := self.known.get(self.key(name))) is not None:
            self.inner.known[self.key(self.named(name))] = known
        return self.named(name)

    def _range(self, name: str, lower: Operand, upper: Operand) -> tuple[Array, Array]:
        if not self.is_model:
            return self.within(lower, -np.inf), self.within(upper, np.inf)
        held = np.clip(np.nan_to_num(self.known.get(self.key(name), 0.0)), lower, upper)
        return self.within(lower, held), self.within(upper, held)

    def variable(
        self,
        name: str,
        lower: Operand = -np.inf,
        upper: Operand = np.inf,
        quantity: Quantity | None = None,
    ) -> Array:
        shown = quantity and self._shown(quantity)
        value = self.inner.variable(self._handed_on(name), *self._range(name, lower, upper), shown)
        self.record(name, value)
        return value

    def binary(self, name: str, lower: Operand = 0.0, upper: Operand = 1.0) -> Array:
        value = self.inner.binary(self._handed_on(name), *self._range(name, lower, upper))
        self.record(name, value)
        return value

    def split(self, name: str, value: Array, *, exclusive: bool = False) -> tuple[Array, Array]:
        self._handed_on(f"{name} is up")
        return self.inner.split(self.named(name), self.within(value), exclusive=exclusive)

    def equal(self, label: str, left: Operand, right: Operand, where: Mask | bool = True) -> None:
        self.inner.equal(self.named(label), left, right, where & self.steps)

    def at_most(self, label: str, left: Operand, right: Operand, where: Mask | bool = True) -> None:
        self.inner.at_most(self.named(label), left, right, where & self.steps)

    def limit(self, quantity: Quantity, value: Array, lower: Operand, upper: Operand) -> None:
        limits = self.within(lower, -np.inf), self.within(upper, np.inf)
        self.inner.limit(self._shown(quantity), self.within(value), *limits)

    def only_when(self, label: str, switch: Array, amount: Array) -> None:
        self.inner.only_when(self.named(label), self.within(switch, 1.0), self.within(amount))

    def product(self, name: str, left: Array, right: Array) -> Array:
        return self.inner.product(self.named(name), self.within(left), self.within(right))

    def curve(self, name: str, curve: Curve, x: Array) -> Array:
        return self.inner.curve(self.named(name), curve, self.within(x, 1.0))

    def piecewise(
        self,
        name: str,
        pieces: Sequence[Piece],
        point: Sequence[Array],
        on: Array,
        *,
        is_limit: bool = False,
    ) -> list[Array]:
        point, on = [*map(self.within, point)], self.within(on)
        return self.inner.piecewise(self.named(name), pieces, point, on, is_limit=is_limit)

    def cone(self, label: str, height: Array, base: Array, x: Array, y: Array) -> None:
        sides = self.within(height), self.within(base, 1.0)
        self.inner.cone(self.named(label), *sides, self.within(x), self.within(y))

    def within_circle(self, label: str, x: Array, y: Array, radius: float) -> None:
        self.inner.within_circle(self.named(label), self.within(x), self.within(y), radius)

    def worst(self, name: str, amounts: Array, budget_steps: float) -> Array:
        """It is only ever a cost, and those of a variant do not count."""
        return amounts

    def bounds(self, value: Array) -> tuple[Numbers, Numbers]:
        return self.inner.bounds(value)

    def estimate(self, value: Array) -> Numbers:
        return self.inner.estimate(value)
