"""Gas from power, with a tank if it has a capacity.

gas fed = efficiency · power + released        the tank's inflow = −released
"""

from collections.abc import Iterator
from typing import Annotated

import numpy as np

from multinet.core.arrays import Array, Numbers
from multinet.core.horizon import Horizon
from multinet.core.limiting import UPPER, Limiting
from multinet.core.records import (
    Efficiency,
    Flaw,
    Name,
    NonNegative,
    NonNegativeSeries,
    documented,
)
from multinet.devices.base import Stage, Terminal
from multinet.devices.converter import PowerConsumer
from multinet.devices.level import Fading, Store
from multinet.modeling.scope import Quantity, Scope, flow_name

RELEASED = "released_mw"


class PowerToGas(Store, PowerConsumer):
    """Makes gas from power, and may keep it in a tank that only it can fill.

    Its rating limits the power drawn.
    """

    type = "power_to_gas"

    gas_node: Name | None = documented("Left out when gas is a hub.", None)
    efficiency: Efficiency | None = documented("Gas over power.", None)
    capacity_mwh: Annotated[NonNegative, Limiting(UPPER, "MWh")] = documented(
        "Most gas in its tank.", 0.0
    )
    max_discharge_mw: NonNegativeSeries | None = documented("Most gas that it feeds.", None)
    discharge_cost_per_mwh: NonNegativeSeries = documented("Cost of use, by gas fed.", 0.0)

    def terminals(self) -> list[Terminal]:
        return [
            Terminal("power", "power_node", supplies=False),
            Terminal("gas", "gas_node", supplies=True),
        ]

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        yield from super().flaws(horizon)
        if self.capacity_mwh and np.isinf(self.rating_mw(horizon)).any():
            yield "max_power_mw", "is missing: a plant with a tank needs its rating"

    def shareable(self) -> dict[Stage, str]:
        return super().shareable() | {"storage": RELEASED}

    def window_fields(self, horizon: Horizon) -> dict[str, Numbers]:
        fields = super().window_fields(horizon)
        if self.capacity_mwh:
            fills = self.ending_mwh > self.initial_mwh
            rate_mw = (
                self.available_mw(horizon) if fills else horizon.series(self.max_discharge_mw, 1)
            )
            range_mw = -horizon.series(self.max_discharge_mw, np.inf), self._most_made_mw(horizon)
            fields |= self.window_ends(horizon, rate_mw, range_mw)
        return fields

    def relate(self, scope: Scope) -> None:
        gas_mw, most_mw = self.draw(scope)[1], scope.series(self.max_discharge_mw, np.inf)
        if self.capacity_mwh:
            gas_mw = self._from_the_tank(scope, gas_mw, most_mw)
        else:
            scope.limit(Quantity("gas", "MW"), gas_mw, -np.inf, most_mw)
        scope.energy_cost("discharging", self.discharge_cost_per_mwh, gas_mw)
        scope.inject("gas", self.gas_node, feed_mw=gas_mw)

    def _from_the_tank(self, scope: Scope, made_mw: Array, most_mw: Numbers) -> Array:
        """In a simulation the tank rests unless a schedule moves it, and the gas passes by."""
        horizon = scope.horizon
        most_in_mw = self._most_made_mw(horizon)
        emptying_mw = (
            self.capacity_mwh / Fading.of(self.standing_loss_per_h, horizon.step_h).inflow_h
        )
        most_out_mw = np.minimum(most_mw, emptying_mw)
        released_mw = scope.variable(RELEASED, -np.inf, emptying_mw)
        self.hold(scope, -released_mw, (-most_out_mw, most_in_mw))
        scope.imply(flow_name("gas"), lambda: made_mw + released_mw)
        most_mw = np.minimum(most_mw, most_in_mw + emptying_mw)
        gas_mw = scope.variable(flow_name("gas"), 0.0, most_mw, Quantity("gas", "MW"))
        scope.equal("gas made and released", gas_mw, made_mw + released_mw)
        return gas_mw

    def _most_made_mw(self, horizon: Horizon) -> Numbers:
        drawn_mw = self.available_mw(horizon)
        if self.efficiency is not None:
            return self.efficiency * drawn_mw
        loads_mw, made_mw = (np.append(0.0, mw) for mw in self._points_mw())
        return np.asarray(np.interp(drawn_mw, loads_mw, made_mw))
