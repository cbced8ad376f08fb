"""Wind and solar power.

    output + curtailed = available        P² + Q² ≤ inverter_mva²

What is available follows from a profile, the wind's speed or the irradiance.
"""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np

from multinet.core.arrays import Array, Numbers, Operand
from multinet.core.horizon import Horizon
from multinet.core.limiting import UPPER, Limiting
from multinet.core.records import (
    Efficiency,
    Flaw,
    NonNegative,
    NonNegativeSeries,
    Positive,
    PositiveSeries,
    Record,
    Series,
    ShareSeries,
    documented,
)
from multinet.devices.availability import Derated
from multinet.devices.base import OneCarrierDevice
from multinet.modeling.scope import REACTIVE, Scope, Site

STANDARD_IRRADIANCE_W_PER_M2 = 1000.0
CURTAILED = "curtailed_mw"

_EXPONENTS = {None: 1, "linear": 1, "quadratic": 2}
_FORMULA = ("cut_in_m_s", "rated_m_s", "wind_curve")
# Each way to say what is available, with the fields that only it uses.
_SOURCES = {
    "profile": (),
    "wind_speed_m_s": (*_FORMULA, "cut_out_m_s", "power_curve"),
    "irradiance_w_per_m2": ("area_m2", "efficiency", "rated_w_per_m2", "knee_w_per_m2"),
}


class WindPoint(Record):
    """A point of a turbine's `power_curve`."""

    wind_speed_m_s: NonNegative = documented("At hub height.")
    power_mw: NonNegative = documented("At that speed.")


class Renewable(Derated, OneCarrierDevice):
    """Power that needs no fuel and may be curtailed.

    What is available comes from `profile`, `wind_speed_m_s` or `irradiance_w_per_m2`; with none
    of them it is `max_mw`.
    """

    type = "renewable"

    carrier: Literal["power"] = documented("May be left out.", "power")
    max_mw: NonNegativeSeries | None = documented(
        "Rating. Needed unless `area_m2` or `power_curve` is given.", None
    )
    profile: ShareSeries | None = documented("Share of the rating that is available.", None)
    wind_speed_m_s: NonNegativeSeries | None = documented("Wind speed at hub height.", None)
    cut_in_m_s: NonNegative | None = documented("Wind: output rises from here.", None)
    rated_m_s: Positive | None = documented("Wind: the rating is reached here.", None)
    cut_out_m_s: Positive | None = documented("Wind: no output from this speed up.", None)
    wind_curve: Literal["linear", "quadratic"] | None = documented(
        "Wind: how output rises with the speed. Left out: linearly.", None
    )
    power_curve: tuple[WindPoint, ...] | None = documented(
        "Wind: or a maker's table of `wind_speed_m_s` and `power_mw`, in place or in a CSV file. "
        "Outside its speeds there is no output.",
        None,
    )
    irradiance_w_per_m2: NonNegativeSeries | None = documented("On the panels.", None)
    rated_w_per_m2: Positive | None = documented(
        "PV without `area_m2`: the rating is reached here. Left out: 1000.", None
    )
    knee_w_per_m2: Positive | None = documented(
        "PV: below this, output falls with the square of the irradiance.", None
    )
    area_m2: Positive | None = documented("PV: area of the panels.", None)
    efficiency: Efficiency | None = documented("PV: power over irradiance on that area.", None)
    inverter_mva: Annotated[PositiveSeries | None, Limiting(UPPER, "MVA")] = documented(
        "Allows reactive power within this apparent power. Left out: none is given.", None
    )
    output_deviation: ShareSeries = documented(
        "Share by which what is available may fall short. A schedule keeps this margin, times "
        "`uncertainty.output_budget`.",
        0.0,
    )
    maintenance_cost_per_mwh: NonNegativeSeries = documented("Wear, by output.", 0.0)
    curtailment_cost_per_mwh: NonNegativeSeries = documented(
        "Paid for what it could give and does not.", 0.0
    )
    setpoint_mvar: Series | None = documented("Its reactive power in a simulation.", None)

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        yield from super().flaws(horizon)
        given = [source for source in _SOURCES if getattr(self, source) is not None]
        if len(given) > 1:
            yield given[1], f"cannot be combined with `{given[0]}`; give one of them"
        for source, details in _SOURCES.items():
            for field in details:
                if source not in given and getattr(self, field) is not None:
                    yield field, f"has no effect without `{source}`"
        if self.setpoint_mvar is not None and self.inverter_mva is None:
            yield "setpoint_mvar", "needs `inverter_mva`"
        if self.max_mw is None and self.area_m2 is None and self.power_curve is None:
            yield "max_mw", "is missing"
        if (self.area_m2 is None) != (self.efficiency is None):
            yield "area_m2", "`area_m2` and `efficiency` go together"
        if self.area_m2 is not None and self.rated_w_per_m2 is not None:
            yield "rated_w_per_m2", "has no effect with `area_m2`"
        if (self.knee_w_per_m2 or 0) > self._rated_w_per_m2:
            yield "knee_w_per_m2", f"is above the rated irradiance, {self._rated_w_per_m2:g}"
        if self.power_curve is not None:
            yield from self._table_flaws(self.power_curve)
        elif self.wind_speed_m_s is not None:
            if self.cut_in_m_s is None or self.rated_m_s is None:
                yield "wind_speed_m_s", "needs `cut_in_m_s` and `rated_m_s`, or `power_curve`"
            elif not self.cut_in_m_s < self.rated_m_s <= (self.cut_out_m_s or np.inf):
                yield "rated_m_s", "must lie above `cut_in_m_s` and not above `cut_out_m_s`"

    def _table_flaws(self, points: tuple[WindPoint, ...]) -> Iterator[Flaw]:
        for field in (field for field in _FORMULA if getattr(self, field) is not None):
            yield field, "cannot be combined with `power_curve`; give one of them"
        if len(points) < 2:
            yield "power_curve", "needs at least two points"
        for at in np.flatnonzero(np.diff([point.wind_speed_m_s for point in points]) <= 0)[:1]:
            yield "power_curve", f"`wind_speed_m_s` must rise, but does not in row {at + 2}"

    @property
    def _rated_w_per_m2(self) -> float:
        return self.rated_w_per_m2 or STANDARD_IRRADIANCE_W_PER_M2

    def _wind_mw(self, speed_m_s: Numbers, rating_mw: Numbers) -> Numbers:
        if self.power_curve:
            table = np.array([(each.wind_speed_m_s, each.power_mw) for each in self.power_curve])
            wind_mw = np.interp(speed_m_s, table[:, 0], table[:, 1], 0.0, 0.0)
        else:
            exponent = _EXPONENTS[self.wind_curve]
            ends = np.array([self.cut_in_m_s, self.rated_m_s]) ** exponent
            wind_mw = rating_mw * np.interp(speed_m_s**exponent, ends, [0.0, 1.0])
        return np.where(speed_m_s >= (self.cut_out_m_s or np.inf), 0.0, wind_mw)

    def _solar_mw(self, irradiance: Numbers, rating_mw: Numbers) -> Numbers:
        if self.knee_w_per_m2 is not None:
            irradiance = irradiance * np.minimum(1.0, irradiance / self.knee_w_per_m2)
        if self.area_m2 is not None and self.efficiency is not None:
            return irradiance * self.area_m2 * self.efficiency / 1e6
        return rating_mw * (irradiance / self._rated_w_per_m2)

    def available_mw(self, horizon: Horizon) -> Numbers:
        """Derating takes a share of the plant out, and so that share of any weather's output."""
        rating_mw = horizon.series(self.max_mw, np.inf)
        if self.wind_speed_m_s is not None:
            weather_mw = self._wind_mw(horizon.series(self.wind_speed_m_s), rating_mw)
        elif self.irradiance_w_per_m2 is not None:
            weather_mw = self._solar_mw(horizon.series(self.irradiance_w_per_m2), rating_mw)
        else:
            weather_mw = rating_mw * horizon.series(self.profile, 1.0)
        return np.minimum(weather_mw, rating_mw) * horizon.series(self.availability)

    def running_mw(self, horizon: Horizon) -> Numbers:
        none_mw, most_mw = horizon.series(0.0), self.resting_mw(horizon)
        return self.capped_mw(horizon, super().running_mw(horizon), none_mw, most_mw)

    def resting_mw(self, horizon: Horizon) -> Numbers:
        return np.minimum(self.available_mw(horizon), horizon.series(self.inverter_mva, np.inf))

    def _curtail(self, scope: Scope, unused_mw: Array) -> None:
        """Where it has a cost this is an inequality, so that the rating's worth counts that too."""
        is_free = scope.series(self.curtailment_cost_per_mwh) == 0
        if is_free.all():
            return
        scope.imply(CURTAILED, lambda: np.where(is_free, unused_mw, unused_mw.clip(0)))
        curtailed_mw = scope.variable(CURTAILED, np.where(is_free, -np.inf, 0.0))
        scope.equal("curtailed power", curtailed_mw, unused_mw, is_free)
        scope.at_most("curtailed power", unused_mw, curtailed_mw, ~is_free)
        scope.energy_cost("curtailment", self.curtailment_cost_per_mwh, curtailed_mw)

    def _counted_on_mw(self, site: Site) -> Numbers:
        margin = site.horizon.series(self.output_deviation) * site.output_budget
        return self.available_mw(site.horizon) * (1 - margin)

    def relate(self, scope: Scope) -> None:
        highest_mw = self.resting_mw(scope.horizon)
        if not scope.site.simulated:
            highest_mw = np.minimum(highest_mw, self._counted_on_mw(scope.site))
        output_mw = scope.flow("power", 0.0, highest_mw)
        scope.energy_cost("maintenance", self.maintenance_cost_per_mwh, output_mw)
        self._curtail(scope, highest_mw - output_mw)
        q_mvar: Operand = 0.0
        if self.inverter_mva is not None and "power" in scope.site.networks:
            is_there = scope.series(self.availability) > 0
            if scope.key(REACTIVE) not in scope.known:
                scope.imply(REACTIVE, lambda: scope.series(self.setpoint_mvar, 0.0) * is_there)
            most_mva = scope.series(self.inverter_mva)
            q_mvar = scope.reactive(-most_mva * is_there, most_mva * is_there)
            # A circle has one radius for all steps.
            radius = float(most_mva.max())
            scale = radius / most_mva
            scope.within_circle("inverter rating", output_mw * scale, q_mvar * scale, radius)
        scope.inject("power", self.node, feed_mw=output_mw, q_mvar=q_mvar)
