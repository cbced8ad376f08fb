"""Revenue by the MWh that a unit makes, such as a CHP bonus or a feed-in premium.

    revenue = price · min(Σ_t Δt · P[t], full_load_mw · (max_full_load_h − used_full_load_h))

The sum is over the paid steps of a period. The earliest of them use the budget up.
"""

from collections.abc import Iterator
from typing import ClassVar, Literal

import numpy as np

from multinet.constraints.budget import Budget, last_steps, totals
from multinet.constraints.quantities import quantity_of
from multinet.core.arrays import Array, Indices, Numbers
from multinet.core.horizon import Horizon
from multinet.core.limiting import UPPER
from multinet.core.records import (
    Carrier,
    Flaw,
    Name,
    NonNegative,
    NonNegativeSeries,
    Positive,
    Series,
    documented,
)
from multinet.devices.base import Device
from multinet.devices.renewable import Renewable
from multinet.devices.unit import Unit
from multinet.modeling.scope import DEVICE, Scope, flow_name

REVENUES = "revenues"
_PAID = "paid_mwh"


class Revenue(Budget):
    """Paid for each MWh that a unit makes, on top of what the energy itself is worth."""

    table = REVENUES
    used_field = "used_full_load_h"
    sides: ClassVar[dict[str, int]] = {"max_full_load_h": UPPER}

    device: Name = documented("A unit or a renewable.")
    carrier: Carrier = documented("The output that is paid for.", "power")
    price_per_mwh: NonNegativeSeries = documented("Earned.")
    unless_negative_price_per_mwh: Series | None = documented(
        "A market's price. Steps in which it is below 0 earn nothing, and use no hours.", None
    )
    max_full_load_h: NonNegativeSeries | None = documented(
        "Only so many full-load hours are paid. The unit may run on unpaid.", None
    )
    over: Literal["month", "year"] | None = documented(
        "When the full-load hours begin anew. Left out: never.", None
    )
    used_full_load_h: NonNegative = documented("Used before step 1, in the period of step 1.", 0.0)
    full_load_mw: Positive | None = documented(
        "The output that makes a full-load hour in an hour. Left out: the device's rating.", None
    )

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        yield from (flaws := list(super().flaws(horizon)))
        if not self.has_total:
            for field in ("over", "share", "full_load_mw"):
                if getattr(self, field):
                    yield field, "has no effect without `max_full_load_h`"
        elif not flaws:
            for field, message in self._changes_within_a_period("price_per_mwh", horizon):
                yield field, f"with `max_full_load_h` it {message}"

    def flaws_with(self, device: Device) -> Iterator[Flaw]:
        made = [each.carrier for each in device.terminals() if each.supplies]
        if not isinstance(device, Unit | Renewable) or vars(device).get("max_draw_mw"):
            yield "device", f"'{device.name}' is no unit or renewable that only gives energy"
        elif self.carrier not in made:
            yield "carrier", f"'{device.name}' makes {' and '.join(made)}, not {self.carrier}"
        elif self.has_total and not self._full_load_mw(device):
            yield (
                "full_load_mw",
                f"is needed: '{device.name}' has no fixed {self.carrier} rating",
            )

    def _full_load_mw(self, device: Device) -> float:
        """0 if it is not known."""
        rating_mw = getattr(device, f"max_{flow_name(self.carrier)}", None)
        if len(device.terminals()) == 1:
            rating_mw = getattr(device, "max_mw", rating_mw)
        return self.full_load_mw or (rating_mw if isinstance(rating_mw, float) else 0.0)

    def relate(self, scope: Scope, device: Device) -> None:
        """Once its device is stated."""
        horizon = scope.horizon
        is_paid = scope.series(self.unless_negative_price_per_mwh, 0.0) >= 0
        output_mw = quantity_of(scope, device.name, flow_name(self.carrier))
        paid_mwh = is_paid * horizon.counted_h * output_mw
        if self.has_total:
            periods, full_load_mw = self.periods(horizon), self._full_load_mw(device)
            self.carry_over(scope, paid_mwh / full_load_mw, periods)
            most_h = self.own_bounds("max_full_load_h", horizon, periods)
            left_mwh = full_load_mw * (most_h - self.used_by_step(periods)).clip(0)
            paid_mwh = _within(scope.about(REVENUES, self.name), paid_mwh, left_mwh, periods)
        own = scope.about(DEVICE, device.name)
        own.charge(f"revenue {self.name}", self.price_per_mwh, -paid_mwh)


def _within(scope: Scope, made_mwh: Array, left_mwh: Numbers, periods: Indices) -> Array:
    """What is paid for. A model needs only each period's total, as a period has one price."""
    in_turn_mwh = _in_turn(scope.estimate(made_mwh), left_mwh, periods)
    if not scope.is_model:
        return in_turn_mwh
    may_run_out = totals(scope.bounds(made_mwh)[1], periods) > left_mwh
    scope.known[scope.key(_PAID)] = totals(in_turn_mwh, periods)
    paid_mwh = scope.variable(_PAID, 0.0, left_mwh * may_run_out)
    scope.at_most("paid output", paid_mwh, totals(made_mwh, periods), may_run_out)
    return np.where(np.isin(periods[:-1], periods[:-1][may_run_out]), paid_mwh, made_mwh)


def _in_turn(made_mwh: Numbers, left_mwh: Numbers, periods: Indices) -> Numbers:
    """By step, what is made before its period's budget is used up."""
    parts = np.split(made_mwh, last_steps(periods)[:-1] + 1)
    before_mwh = np.concatenate([part.cumsum() for part in parts]) - made_mwh
    return np.asarray(np.minimum(made_mwh, (left_mwh - before_mwh).clip(0)))
