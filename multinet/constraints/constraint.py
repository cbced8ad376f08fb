"""The user's own linear rules.

over a step:    min ≤ Σ factor · quantity[t] ≤ max
over a period:  min ≤ used + Σ_t Δt · Σ factor · quantity[t] / share ≤ max
"""

from collections.abc import Container, Iterator
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import PlainValidator

from multinet.constraints.budget import Budget, last_steps, totals
from multinet.constraints.quantities import EVENTS, ON, is_running, quantity_of
from multinet.core.arrays import Array
from multinet.core.horizon import Horizon
from multinet.core.limiting import LOWER, UPPER
from multinet.core.records import LARGEST, Flaw, Number, Series, documented, read_number, tidy_name
from multinet.modeling.scope import Quantity, Scope

CONSTRAINTS, CONSTRAINT = "constraints", "constraint"


class Factors(dict[str, float]):
    """By `device.quantity`. It has a hash, as every part of a case must."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def _factors(value: object) -> Factors:
    if not isinstance(value, dict) or not value:
        raise ValueError("must give each quantity its factor, as in {chp.on: 1, boiler.on: 1}")
    factors = Factors()
    for key, factor in value.items():
        device, _, quantity = map(tidy_name, str(key).rpartition("."))
        if not (device and quantity):
            hint = "decimals take a point" if device == "" and quantity.isdigit() else "as chp.on"
            raise ValueError(f"'{key}' must be a device and its quantity; {hint}")
        if (number := read_number(factor)) is None or not abs(number) <= LARGEST:
            given = "empty" if factor is None else repr(factor)
            raise ValueError(f"the factor of '{key}' must be a finite number, not {given}")
        name = f"{device}.{quantity}"
        factors[name] = factors.get(name, 0.0) + number
    return factors


class Constraint(Budget):
    """A linear rule on the devices, in each step or as a total over time."""

    table = CONSTRAINTS
    used_field = "used"
    sides: ClassVar[dict[str, int]] = {"min": LOWER, "max": UPPER}

    sum: Annotated[Factors, PlainValidator(_factors)] = documented(
        "The factor of each `device.quantity`, as in `{chp.on: 1, boiler.on: 1}`. A quantity is a "
        "state, or the flow of a carrier into the network, such as `power_mw`."
    )
    over: Literal["step", "day", "month", "year", "horizon"] = documented(
        "All but `step` add up the steps by their hours: MW become MWh, and `on` running hours.",
        "step",
    )
    min: Series | None = documented("Least that the sum may be.", None)
    max: Series | None = documented("Most that the sum may be.", None)
    used: Number = documented("What the sum came to before step 1, in the period of step 1.", 0.0)

    def terms(self) -> Iterator[tuple[str, str, float]]:
        """Each device, its quantity and the factor."""
        for key, factor in self.sum.items():
            device, _, quantity = key.rpartition(".")
            yield device, quantity, factor

    @property
    def devices(self) -> set[str]:
        return {device for device, _, _ in self.terms()}

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        yield from super().flaws(horizon)
        if self.min is None and self.max is None:
            yield "max", "is missing; a rule needs `min`, `max` or both"
        lower, upper = horizon.series(self.min), horizon.series(self.max)
        for step in np.flatnonzero(lower > upper)[:1]:
            when = f" in step {step + 1}" if np.ptp(lower - upper) else ""
            yield "min", f"{lower[step]:g} is above max, {upper[step]:g}{when}"
        for field in ("used", "share"):
            if self.over == "step" and getattr(self, field):
                yield field, "has no effect on a rule for each step; give `over`"

    @property
    def is_count(self) -> bool:
        return all(quantity in EVENTS for _, quantity, _ in self.terms())

    def gains_by_idling(self, quantity: str, factor: float) -> bool:
        """Whether a unit could help to keep the rule by being on at 0 MW."""
        helped = self.min if factor > 0 else self.max
        return quantity in EVENTS or (quantity == ON and helped is not None)

    def relate(self, scope: Scope, idling: Container[str]) -> None:
        """Once its devices are stated. The `idling` ones may be on at 0 MW by chance."""
        scope, horizon = scope.about(CONSTRAINT, self.name), scope.horizon
        amounts = self._amounts(scope, idling)
        if not self.has_total:
            lower, upper = scope.series(self.min, -np.inf), scope.series(self.max, np.inf)
            scope.limit(_shown("sum"), amounts, lower, upper)
            return
        periods = self.periods(horizon)
        self.carry_over(scope, amounts, periods)
        shares = self.shares(horizon, periods)
        used, before = self.used_by_step(periods), self.used_before_share(periods)
        total = before + (used - before + totals(amounts, periods)) / shares
        shown = _shown(f"total of the {self.over}{' at this pace' * bool(shares[-1] < 1)}")
        lower, upper = (self.bounds(field, horizon, periods) for field in self.sides)
        if self.over == "horizon":
            scope.limit(shown, total[-1], lower[-1], upper[-1])
            return
        is_last = np.isin(np.arange(horizon.steps), last_steps(periods))
        lower[~is_last], upper[~is_last] = -np.inf, np.inf
        scope.limit(shown, total, lower, upper)

    def _amounts(self, scope: Scope, idling: Container[str]) -> Array:
        """What each step adds."""
        horizon, amounts = scope.horizon, scope.series(0.0)
        hours = self.hours(horizon) if self.has_total else 1.0
        for device, name, factor in self.terms():
            weight = hours / horizon.step_h if self.has_total and name in EVENTS else hours
            value = quantity_of(scope, device, name)
            if name == ON and device in idling and not scope.is_model:
                value = value * is_running(scope, device)
            amounts = amounts + factor * weight * value
        return amounts


def _shown(label: str) -> Quantity:
    return Quantity(label).between(f"{CONSTRAINTS}.*.min", f"{CONSTRAINTS}.*.max")
