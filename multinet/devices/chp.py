"""Combined heat and power."""

from collections.abc import Iterator

import numpy as np

from multinet.core.arrays import Array, Mask, Numbers
from multinet.core.horizon import Horizon
from multinet.core.schema import (
    Efficiency,
    Flaw,
    Name,
    NonNegativeSeries,
    Share,
    WaterSeries,
    documented,
)
from multinet.core.scope import Scope, flow_name
from multinet.core.steady import IDLE_MW
from multinet.devices.base import Terminal
from multinet.devices.region import Corner, Region
from multinet.devices.unit import PowerUnit

# Natural gas's higher heating value over its lower: the most that condensing can recover.
MOST_GAS_EFFICIENCY = 1.11


class Chp(PowerUnit):
    """Burns gas for power and heat, in a fixed proportion or within a region. It dumps no heat."""

    type = "chp"

    power_node: Name | None = documented("Left out when power is a hub.", None)
    gas_node: Name | None = documented("Left out when gas is a hub.", None)
    heat_node: Name | None = documented("Left out when heat is a hub.", None)
    min_power_mw: NonNegativeSeries = documented("Lowest power while on.", 0.0)
    max_power_mw: NonNegativeSeries | None = documented("Rating.", None)
    power_efficiency: Efficiency = documented("Power over fuel.")
    heat_efficiency: Share | None = documented("Heat over fuel.", None)
    region: tuple[Corner, ...] | None = documented(
        "Or the corners of a convex region, in order, each with `heat_mw` and `power_mw`.", None
    )
    setpoint_heat_mw: NonNegativeSeries | None = documented(
        "With a region, its heat in a simulation. Of heat and power, one that is left open is the "
        "most that the region allows beside the other.",
        None,
    )
    co2_t_per_mwh: NonNegativeSeries = documented("CO₂ by fuel burnt.", 0.0)
    supply_c: WaterSeries | None = documented("Temperature of the water it feeds.", None)

    def terminals(self) -> list[Terminal]:
        return [
            Terminal("power", "power_node", supplies=True),
            Terminal("gas", "gas_node", supplies=False),
            Terminal("heat", "heat_node", supplies=True),
        ]

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        yield from super().flaws(horizon)
        if (self.heat_efficiency is None) == (self.region is None):
            yield "heat_efficiency", "give either this or `region`"
        if self.region is not None and (len(self.region) < 3 or not Region(self.region).is_convex):
            yield "region", "must be the corners of a convex area, in order round it"
        if self.setpoint_heat_mw is not None and self.region is None:
            yield "setpoint_heat_mw", "has no effect without `region`"
        total = self.power_efficiency + (self.heat_efficiency or 0)
        if total > MOST_GAS_EFFICIENCY:
            yield (
                "heat_efficiency",
                f"the two efficiencies add up to {total:g}: more than gas holds",
            )

    def switching_matters(self) -> bool:
        return super().switching_matters() or self.region is not None

    def minimum_mw(self, horizon: Horizon) -> Numbers:
        least_mw = min(corner.power_mw for corner in self.region) if self.region else 0.0
        return super().minimum_mw(horizon).clip(least_mw)

    def _is_running(self, scope: Scope, output_mw: Numbers, min_mw: Numbers) -> Mask:
        gives_heat = self.region is not None and scope.known[scope.key(flow_name("heat"))] > IDLE_MW
        return super()._is_running(scope, output_mw, min_mw) | gives_heat

    def _outputs_mw(self, scope: Scope) -> tuple[Array, Array]:
        """Power and heat."""
        rating_mw = scope.series(self.max_power_mw, np.inf)
        if self.region is None:
            power_mw = scope.flow("power", 0.0, rating_mw)
            return power_mw, power_mw / self.power_efficiency * (self.heat_efficiency or 0)
        region, heat, power = Region(self.region), flow_name("heat"), flow_name("power")

        def is_open(name: str) -> bool:
            return scope.key(name) not in scope.known

        if is_open(heat) and self.setpoint_heat_mw is not None:
            scope.imply(heat, lambda: scope.series(self.setpoint_heat_mw))
        if is_open(power) and self.setpoint_mw is None and not is_open(heat):
            scope.imply(power, lambda: region.most_mw(1, scope.known[scope.key(heat)]))
        power_mw = scope.flow("power", 0.0, np.minimum(rating_mw, region.highest_mw[1]))
        if is_open(heat):
            scope.imply(heat, lambda: region.most_mw(0, power_mw))
        return power_mw, scope.flow("heat", 0.0, region.highest_mw[0])

    def relate(self, scope: Scope) -> None:
        power_mw, heat_mw = self._outputs_mw(scope)
        operation = self.operate(scope, power_mw, self.minimum_mw(scope.horizon))
        if self.region is not None:
            Region(self.region).confine(scope, heat_mw, power_mw, operation.on)
        fuel_mw = self.fuel_mw(scope, power_mw / self.power_efficiency, operation)
        scope.emit(self.co2_t_per_mwh, fuel_mw)
        q_mvar = self.reactive_mvar(scope, operation)
        scope.inject("power", self.power_node, feed_mw=power_mw, q_mvar=q_mvar)
        scope.inject("gas", self.gas_node, draw_mw=fuel_mw)
        scope.inject("heat", self.heat_node, feed_mw=heat_mw, supply_c=self.supply_c)
