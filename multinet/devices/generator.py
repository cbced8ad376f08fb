"""A unit whose fuel comes from outside the networks.

cost / Δt = cost_per_mwh · P + quadratic_cost_per_mw2_h · P² + no_load_cost_per_h · on
            + fuel_price_per_mwh · P / efficiency
"""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from multinet.core.arrays import Array, Mask, Numbers
from multinet.core.horizon import Horizon
from multinet.core.records import (
    Carrier,
    Efficiency,
    Flaw,
    NonNegativeSeries,
    Series,
    WaterSeries,
    documented,
)
from multinet.devices.base import OneCarrierDevice
from multinet.devices.convex_cost import at_least_on, is_convex
from multinet.devices.move import Move
from multinet.devices.power_unit import FUEL, PowerUnit
from multinet.devices.ramps import Operation
from multinet.modeling.curves import SignedSquare
from multinet.modeling.scope import Scope, flow_name
from multinet.networks.simulation import IDLE_MW


class Generator(OneCarrierDevice, PowerUnit):
    """Supplies one carrier: a non-gas power unit, a gas supplier, or waste heat."""

    type = "generator"
    carrier_fields: ClassVar[dict[str, Carrier]] = {
        "min_q_mvar": "power",
        "max_q_mvar": "power",
        "setpoint_mvar": "power",
        "setpoint_vm_pu": "power",
        "max_draw_mw": "power",
        "supply_c": "heat",
    }

    min_mw: NonNegativeSeries = documented("Lowest output while on.", 0.0)
    max_mw: NonNegativeSeries | None = documented("Rating.", None)
    must_run: bool = documented("It is on in every step, but for outages.", False)
    max_draw_mw: NonNegativeSeries = documented(
        "Power: most that it can take in, as an output below 0.", 0.0
    )
    draw_price_per_mwh: Series | None = documented(
        "Earned for what it takes in. Left out: `cost_per_mwh`.", None
    )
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
        if self.draw_price_per_mwh is not None and not self.max_draw_mw:
            yield "draw_price_per_mwh", "has no effect without `max_draw_mw`"
        has_ramp = (self.ramp_up_mw_per_h, self.ramp_down_mw_per_h) != (None, None)
        if self.max_draw_mw and (has_ramp or self.min_mw):
            yield "max_draw_mw", "cannot be combined with `min_mw` or a ramp"

    def switching_matters(self) -> bool:
        return super().switching_matters() or bool(self.no_load_cost_per_h)

    def _is_running(self, scope: Scope, output_mw: Numbers, min_mw: Numbers) -> Mask:
        draws = scope.known[scope.key(flow_name(self.carrier))] < -IDLE_MW
        has_to = self.must_run & ~self.is_out(scope.horizon)
        return np.asarray(draws | has_to | super()._is_running(scope, output_mw, min_mw))

    def _draw(self, scope: Scope, net_mw: Array) -> tuple[Array, Array]:
        """What it gives, and what it takes in."""
        price = self.cost_per_mwh if self.draw_price_per_mwh is None else self.draw_price_per_mwh
        pays_to_do_both = bool((scope.series(price) > scope.series(self.cost_per_mwh)).any())
        pays_to_do_both |= bool((scope.series(self.fuel_price_per_mwh) < 0).any())
        output_mw, drawn_mw = scope.split("output", net_mw, exclusive=pays_to_do_both)
        scope.energy_cost("sale", price, -drawn_mw)
        return output_mw, drawn_mw

    def _burnt_mw(self, scope: Scope, output_mw: Array, operation: Operation) -> Array:
        """Its fuel is only a cost, which holds it down on a convex curve without binaries."""
        is_cost = (scope.series(self.fuel_price_per_mwh) >= 0).all()
        is_cost &= (self.name, FUEL) not in scope.site.counted
        if scope.is_model and is_cost and self.efficiency_curve:
            lines = self._lines(scope, self._points_mw())
            if len(lines) > 1 and is_convex(lines):
                return at_least_on(scope, lines, output_mw, operation)
        return self.other_side_mw(scope, output_mw, operation.on)

    def relate_move(self, scope: Move) -> None:
        """Without the relations that only its costs need."""
        plain = {"quadratic_cost_per_mw2_h": 0.0, "fuel_price_per_mwh": None}
        self.model_copy(update=plain).relate(scope)

    def relate(self, scope: Scope) -> None:
        least_mw = 0.0 - scope.series(self.max_draw_mw)
        output_mw = scope.flow(self.carrier, least_mw, self.rating_mw(scope.horizon))
        drawn_mw = scope.series(0.0)
        if self.max_draw_mw:
            output_mw, drawn_mw = self._draw(scope, output_mw)
        operation = self.operate(
            scope, output_mw, scope.series(self.min_mw), must_run=self.must_run
        )
        if self.max_draw_mw:
            scope.only_when("draw while off", operation.on, drawn_mw)
        scope.energy_cost("energy", self.cost_per_mwh, output_mw)
        scope.energy_cost("no_load", self.no_load_cost_per_h, operation.on)
        if self.quadratic_cost_per_mw2_h:
            squared_mw2 = scope.curve("squared output", SignedSquare(), output_mw + drawn_mw)
            scope.energy_cost("quadratic", self.quadratic_cost_per_mw2_h, squared_mw2)
        if self.fuel_price_per_mwh is not None:
            fuel_mw = self.fuel_mw(scope, self._burnt_mw(scope, output_mw, operation), operation)
            scope.record(FUEL, fuel_mw)
            scope.energy_cost("fuel", self.fuel_price_per_mwh, fuel_mw)
        scope.emit(self.co2_t_per_mwh, output_mw)
        q_mvar = self.reactive_mvar(scope, operation) if self.carrier == "power" else 0.0
        scope.inject(
            self.carrier,
            self.node,
            feed_mw=output_mw,
            draw_mw=drawn_mw,
            q_mvar=q_mvar,
            supply_c=self.supply_c,
        )
