"""Some steps of a horizon, as a horizon of their own. A network stated on them knows no others.

Its variables stand in the whole model with an entry for every step, which is 0 in the others.
Those of one element, such as a device's water, are joined over all such parts. Those of a whole
table are the part's own, since its rows are, and their kind has the part's tag added.
"""

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from multinet.core.arrays import Array, Indices, Key, Mask, Numbers, Operand, Values
from multinet.core.horizon import Horizon, SeriesValue
from multinet.core.records import Carrier
from multinet.modeling.curves import Curve
from multinet.modeling.ledger import Ledger
from multinet.modeling.pieces import Piece
from multinet.modeling.scope import TAGGED, Computation, Field, Quantity, Scope


@dataclass(frozen=True)
class _Horizon(Horizon):
    of_whole: Callable[[SeriesValue], Numbers] = np.asarray

    def series(self, value: SeriesValue | Numbers | None, default: float = np.nan) -> Numbers:
        if isinstance(value, str | tuple):
            return self.of_whole(value)
        return super().series(value, default)


def picked_from(whole: Horizon, chosen: Indices) -> Horizon:
    """Its steps are these of the whole, which may come more than once."""
    return _Horizon(
        len(chosen),
        whole.step_h,
        {},
        whole.weight,
        start=whole.start,
        of_whole=lambda value: whole.series(value)[chosen],
    )


class _View(dict[Key, Any]):
    """It asks the whole for what it lacks."""

    def __init__(self, steps: "SomeSteps", whole: dict[Key, Any]) -> None:
        self._steps, self._whole = steps, whole
        tag = steps.tag
        for (kind, owner, name), value in whole.items():
            if owner or (kind.endswith(tag) if tag else TAGGED not in kind):
                self[kind.partition(TAGGED)[0], owner, name] = steps.take(value)
        self._given = dict(self)

    def changes(self) -> Values:
        return {key: value for key, value in self.items() if value is not self._given.get(key)}

    def __missing__(self, key: Key) -> Any:
        return self._steps.take(self._whole[self._steps.key(key)])


@dataclass(frozen=True, eq=False)
class SomeSteps:
    whole: Horizon
    chosen: Indices
    tag: str
    """Empty, or `TAGGED` and what tells this part from all others."""

    @property
    def are_all(self) -> bool:
        return len(self.chosen) == self.whole.steps

    @cached_property
    def horizon(self) -> Horizon:
        return self.whole if self.are_all else picked_from(self.whole, self.chosen)

    def key(self, key: Key) -> Key:
        """As the whole knows it."""
        return key if key[1] else (key[0] + self.tag, *key[1:])

    def take(self, value: Any) -> Any:
        """These steps of an array, or of all arrays in a named tuple."""
        if isinstance(value, tuple):
            return type(value)(*map(self.take, value))
        is_by_step = isinstance(value, np.ndarray) and value.ndim and not self.are_all
        return value[..., self.chosen] if is_by_step else value

    def put(self, value: Operand | bool, otherwise: Any = 0.0) -> Array:
        """On the whole horizon."""
        value = np.asarray(value)
        if self.are_all:
            return value
        shape = *value.shape[:-1], self.whole.steps
        whole = np.full(shape, otherwise, np.result_type(value, otherwise))
        whole[..., self.chosen] = value
        return whole

    def view(self, values: Values) -> _View:
        return _View(self, values)

    def add(self, own: Values, joined: Values, before: Values) -> None:
        """Puts a part's values among those `joined` so far. Other steps stay as `before`."""
        for key, value in own.items():
            key = self.key(key)
            joined[key] = self.put(value, joined.get(key, before.get(key, 0.0)) if key[1] else 0.0)

    def ledger(self, whole: Ledger, carrier: Carrier, nodes: Container[str]) -> Ledger:
        """What is fed into these nodes. A tank's layers link its steps, so only all have them."""
        injections = [self.take(each) for each in whole.of_carrier(carrier) if each.node in nodes]
        devices = dict.fromkeys(each.device for each in injections)
        controls = whole.voltage_controls
        return Ledger(
            injections,
            layers=whole.layers if self.are_all else devices,
            voltage_controls={k: self.take(v) for k, v in controls.items() if k in devices},
            voltage_holders=whole.voltage_holders,
        )


class ScopeOfSteps(Scope):
    """Passes each statement on to the scope of the whole horizon, for these steps only."""

    known: _View
    recorded: _View

    def __init__(self, whole: Scope, steps: SomeSteps, ledger: Ledger) -> None:
        super().__init__(replace(whole.site, horizon=steps.horizon), steps.view(whole.known))
        self.is_model, self.has_firm_limits = whole.is_model, whole.has_firm_limits
        self.ledger, self.recorded = ledger, steps.view(whole.recorded)
        self._whole, self._steps, self._put, self._take = whole, steps, steps.put, steps.take

    def about(self, kind: str, names: str | Sequence[str]) -> Self:
        scope = super().about(kind, names)
        scope._whole = self._whole.about(self._steps.key(scope.key(""))[0], names)
        return scope

    def hand_over(self) -> None:
        """Gives the whole what has been recorded here, beside the variables."""
        for key, value in self.recorded.changes().items():
            self._whole.recorded.setdefault(self._steps.key(key), self._put(value))

    def _declared(self, name: str, declare: Callable[..., Array], *limits: Operand) -> Array:
        reach = 0.0 if self.is_model else np.inf
        earlier = self._whole.recorded.pop(self._whole.key(name), None)
        lower, upper = map(self.spread, limits)
        value = declare(name, self._put(lower, 0.0 - reach), self._put(upper, reach))
        own = self.recorded[self.key(name)] = self._take(value)
        if earlier is not None and self.is_model:
            value[...] = self._put(own, earlier)  # In place, since the model holds this array.
        return np.asarray(own)

    def _shown(self, quantity: Quantity) -> Quantity:
        def shown(own: Callable[[Numbers], Numbers]) -> Callable[[Numbers], Numbers]:
            return lambda values: self._put(own(self._take(values)), np.nan)

        def field(own: Field) -> Field:
            where = self._put(own.where, False)
            return own._replace(where=where, shown=own.shown and shown(own.shown))

        lower, upper = ([*map(field, side)] for side in (quantity.lower, quantity.upper))
        return quantity._replace(shown=shown(quantity.shown), lower=lower, upper=upper)

    def variable(
        self,
        name: str,
        lower: Operand = -np.inf,
        upper: Operand = np.inf,
        quantity: Quantity | None = None,
    ) -> Array:
        declare = partial(self._whole.variable, quantity=quantity and self._shown(quantity))
        return self._declared(name, declare, lower, upper)

    def binary(self, name: str, lower: Operand = 0.0, upper: Operand = 1.0) -> Array:
        return self._declared(name, self._whole.binary, lower, upper)

    def split(self, name: str, value: Array, *, exclusive: bool = False) -> tuple[Array, Array]:
        up, down = self._whole.split(name, self._put(value), exclusive=exclusive)
        return self._take(up), self._take(down)

    def equal(self, label: str, left: Operand, right: Operand, where: Mask | bool = True) -> None:
        self._whole.equal(label, self._put(left), self._put(right), self._put(where, False))

    def at_most(self, label: str, left: Operand, right: Operand, where: Mask | bool = True) -> None:
        self._whole.at_most(label, self._put(left), self._put(right), self._put(where, False))

    def limit(self, quantity: Quantity, value: Array, lower: Operand, upper: Operand) -> None:
        limits = self._put(lower, -np.inf), self._put(upper, np.inf)
        self._whole.limit(self._shown(quantity), self._put(value), *limits)

    def only_when(self, label: str, switch: Array, amount: Array) -> None:
        self._whole.only_when(label, self._put(switch, 1.0), self._put(amount))

    def product(self, name: str, left: Array, right: Array) -> Array:
        return np.asarray(self._take(self._whole.product(name, self._put(left), self._put(right))))

    def curve(self, name: str, curve: Curve, x: Array) -> Array:
        return np.asarray(self._take(self._whole.curve(name, curve, self._put(x, 1.0))))

    def cone(self, label: str, height: Array, base: Array, x: Array, y: Array) -> None:
        self._whole.cone(label, self._put(height), self._put(base, 1.0), self._put(x), self._put(y))

    def within_circle(self, label: str, x: Array, y: Array, radius: float) -> None:
        self._whole.within_circle(label, self._put(x), self._put(y), radius)

    def computed(
        self, label: str, left: Array, function: Computation, inputs: Array, where: Mask
    ) -> None:
        assert self._steps.are_all
        self._whole.computed(label, left, function, inputs, where)

    def piecewise(
        self,
        name: str,
        pieces: Sequence[Piece],
        point: Sequence[Array],
        on: Array,
        *,
        is_limit: bool = False,
    ) -> list[Array]:
        raise NotImplementedError("only devices state this")

    def worst(self, name: str, amounts: Array, budget_steps: float) -> Array:
        raise NotImplementedError("only devices state this")

    def bounds(self, value: Array) -> tuple[Numbers, Numbers]:
        return self._whole.bounds(value)

    def estimate(self, value: Array) -> Numbers:
        return self._whole.estimate(value)
