"""Wind and solar power."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from multinet.core.arrays import Numbers, Operand
from multinet.core.horizon import Horizon
from multinet.core.schema import (
    Efficiency,
    Flaw,
    NonNegative,
    NonNegativeSeries,
    Positive,
    Series,
    ShareSeries,
    documented,
)
from multinet.core.scope import REACTIVE, Scope
from multinet.devices.base import OneCarrierDevice

STANDARD_IRRADIANCE_W_PER_M2 = 1000.0

# Each way to say what is available, with the fields that only it uses.
_SOURCES = {
    "profile": (),
    "wind_speed_m_s": ("cut_in_m_s", "rated_m_s", "cut_out_m_s"),
    "irradiance_w_per_m2": ("area_m2", "efficiency"),
}


class Renewable(OneCarrierDevice):
    """Power that is free and may be curtailed.

    What is available comes from `profile`, `wind_speed_m_s` or `irradiance_w_per_m2`; with none
    of them it is `max_mw`.
    """

    type = "renewable"

    carrier: Literal["power"] = documented("May be left out.", "power")
    max_mw: NonNegative | None = documented("Rating. Needed unless `area_m2` is given.", None)
    profile: ShareSeries | None = documented("Share of the rating that is available.", None)
    wind_speed_m_s: NonNegativeSeries | None = documented("Wind speed at hub height.", None)
    cut_in_m_s: NonNegative | None = documented("Wind: output rises linearly from here.", None)
    rated_m_s: Positive | None = documented("Wind: the rating is reached here.", None)
    cut_out_m_s: Positive | None = documented("Wind: no output from this speed up.", None)
    irradiance_w_per_m2: NonNegativeSeries | None = documented(
        "On the panels. Without `area_m2`, 1000 W/m² gives the rating.", None
    )
    area_m2: Positive | None = documented("PV: area of the panels.", None)
    efficiency: Efficiency | None = documented("PV: power over irradiance on that area.", None)
    inverter_mva: Positive | None = documented(
        "Allows reactive power within this apparent power. Left out: none is given.", None
    )
    output_deviation: ShareSeries = documented(
        "Share by which what is available may fall short. A schedule keeps this margin, times "
        "`uncertainty.output_budget`.",
        0.0,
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
        if self.max_mw is None and self.area_m2 is None:
            yield "max_mw", "is missing"
        if (self.area_m2 is None) != (self.efficiency is None):
            yield "area_m2", "`area_m2` and `efficiency` go together"
        if self.wind_speed_m_s is not None:
            if self.cut_in_m_s is None or self.rated_m_s is None:
                yield "wind_speed_m_s", "needs `cut_in_m_s` and `rated_m_s`"
            elif not self.cut_in_m_s < self.rated_m_s <= (self.cut_out_m_s or np.inf):
                yield "rated_m_s", "must lie above `cut_in_m_s` and not above `cut_out_m_s`"

    def available_mw(self, horizon: Horizon) -> Numbers:
        rating_mw = np.inf if self.max_mw is None else self.max_mw
        if self.cut_in_m_s is not None and self.rated_m_s is not None:
            speed = horizon.series(self.wind_speed_m_s)
            share = np.interp(speed, [self.cut_in_m_s, self.rated_m_s], [0.0, 1.0])
            return rating_mw * np.where(speed >= (self.cut_out_m_s or np.inf), 0.0, share)
        if self.irradiance_w_per_m2 is None:
            return rating_mw * horizon.series(self.profile, 1.0)
        irradiance = horizon.series(self.irradiance_w_per_m2)
        if self.area_m2 is not None and self.efficiency is not None:
            return np.minimum(rating_mw, irradiance * self.area_m2 * self.efficiency / 1e6)
        return rating_mw * np.minimum(1.0, irradiance / STANDARD_IRRADIANCE_W_PER_M2)

    def resting_mw(self, horizon: Horizon) -> Numbers:
        return np.minimum(self.available_mw(horizon), self.inverter_mva or np.inf)

    def relate(self, scope: Scope) -> None:
        highest_mw = self.resting_mw(scope.horizon)
        if not scope.site.simulated:
            margin = scope.series(self.output_deviation) * scope.site.output_budget
            highest_mw = np.minimum(highest_mw, self.available_mw(scope.horizon) * (1 - margin))
        output_mw = scope.flow("power", 0.0, highest_mw)
        q_mvar: Operand = 0.0
        if self.inverter_mva is not None and "power" in scope.site.networks:
            if scope.key(REACTIVE) not in scope.known:
                scope.imply(REACTIVE, lambda: scope.series(self.setpoint_mvar, 0.0))
            q_mvar = scope.reactive(-self.inverter_mva, self.inverter_mva)
            scope.within_circle("inverter rating", output_mw, q_mvar, self.inverter_mva)
        scope.inject("power", self.node, feed_mw=output_mw, q_mvar=q_mvar)
