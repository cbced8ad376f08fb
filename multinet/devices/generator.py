"""A unit whose fuel comes from outside the networks."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from multinet.core.curves import SignedSquare
from multinet.core.horizon import Horizon
from multinet.core.schema import (
    Carrier,
    Efficiency,
    Flaw,
    NonNegativeSeries,
    Series,
    WaterSeries,
    documented,
)
from multinet.core.scope import Scope
from multinet.devices.base import OneCarrierDevice
from multinet.devices.power_unit import PowerUnit


class Generator(OneCarrierDevice, PowerUnit):
    """Supplies one carrier: a non-gas power unit, a gas supplier, or waste heat."""

    type = "generator"
    carrier_fields: ClassVar[dict[str, Carrier]] = {
        "min_q_mvar": "power",
        "max_q_mvar": "power",
        "setpoint_mvar": "power",
        "setpoint_vm_pu": "power",
        "supply_c": "heat",
    }

    min_mw: NonNegativeSeries = documented("Lowest output while on.", 0.0)
    max_mw: NonNegativeSeries | None = documented("Rating.", None)
    cost_per_mwh: Series = documented("Cost by output.", 0.0)
    quadratic_cost_per_mw2_h: NonNegativeSeries = documented("Cost by output squared.", 0.0)
    no_load_cost_per_h: Series = documented("Cost of being on, at any output.", 0.0)
    fuel_price_per_mwh: Series | None = documented(
        "Price of its fuel, for fuel that `cost_per_mwh` does not cover.", None
    )
    efficiency: Efficiency = documented("Output over fuel.", 1.0)
    co2_t_per_mwh: NonNegativeSeries = documented("CO₂ by output.", 0.0)
    supply_c: WaterSeries | None = documented("Heat: temperature of the water it feeds.", None)

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        yield from super().flaws(horizon)
        counts_fuel = self.start_fuel_mwh or self.stop_fuel_mwh or self.efficiency != 1
        if (counts_fuel or self.efficiency_curve) and self.fuel_price_per_mwh is None:
            yield "fuel_price_per_mwh", "is needed, or efficiency and start fuel have no effect"
        if self.quadratic_cost_per_mw2_h and np.isinf(self.rating_mw(horizon)).any():
            yield "quadratic_cost_per_mw2_h", "needs `max_mw`"

    def switching_matters(self) -> bool:
        return super().switching_matters() or bool(self.no_load_cost_per_h)

    def relate(self, scope: Scope) -> None:
        output_mw = scope.flow(self.carrier, 0.0, self.rating_mw(scope.horizon))
        operation = self.operate(scope, output_mw, scope.series(self.min_mw))
        scope.energy_cost("energy", self.cost_per_mwh, output_mw)
        scope.energy_cost("no_load", self.no_load_cost_per_h, operation.on)
        if self.quadratic_cost_per_mw2_h:
            squared_mw2 = scope.curve("squared output", SignedSquare(), output_mw)
            scope.energy_cost("quadratic", self.quadratic_cost_per_mw2_h, squared_mw2)
        if self.fuel_price_per_mwh is not None:
            fuel_mw = self.other_side_mw(scope, output_mw, operation.on)
            fuel_mw = self.fuel_mw(scope, fuel_mw, operation)
            scope.energy_cost("fuel", self.fuel_price_per_mwh, fuel_mw)
        scope.emit(self.co2_t_per_mwh, output_mw)
        q_mvar = self.reactive_mvar(scope, operation) if self.carrier == "power" else 0.0
        scope.inject(
            self.carrier, self.node, feed_mw=output_mw, q_mvar=q_mvar, supply_c=self.supply_c
        )
