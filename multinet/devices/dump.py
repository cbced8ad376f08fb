"""A way to be rid of a surplus.

0 ≤ draw ≤ availability · max_mw        cost = cost_per_mwh · draw · Δt
"""

from typing import ClassVar

from multinet.core.arrays import Numbers
from multinet.core.horizon import Horizon
from multinet.core.records import Carrier, NonNegativeSeries, Series, WaterSeries, documented
from multinet.devices.availability import Derated
from multinet.devices.base import OneCarrierDevice, Terminal
from multinet.modeling.scope import Scope


class Dump(Derated, OneCarrierDevice):
    """Takes what nothing else can: a cooler for heat, a load bank, a flare or a vent."""

    type = "dump"
    supplies = False
    carrier_fields: ClassVar[dict[str, Carrier]] = {"return_c": "heat"}

    max_mw: NonNegativeSeries = documented("Most that it takes.")
    cost_per_mwh: Series = documented("Cost by energy dumped.", 0.0)
    return_c: WaterSeries | None = documented("Heat: temperature of the water it returns.", None)

    def balancing_terminals(self) -> list[Terminal]:
        """Only when it is asked to, as it can close a balance one way only."""
        return self.terminals() if self.slack in (True, self.carrier) else []

    def _most_mw(self, horizon: Horizon) -> Numbers:
        return horizon.series(self.max_mw) * horizon.series(self.availability)

    def running_mw(self, horizon: Horizon) -> Numbers:
        none_mw, most_mw = horizon.series(0.0), self._most_mw(horizon)
        return self.capped_mw(horizon, super().running_mw(horizon), none_mw, most_mw)

    @property
    def can_move(self) -> bool:
        return True

    def relate(self, scope: Scope) -> None:
        net_mw = scope.flow(self.carrier, -self._most_mw(scope.horizon), 0.0)
        # A slack is handed a shortfall too, which then shows as a broken limit.
        lacking_mw, dumped_mw = scope.split("surplus", net_mw)
        scope.energy_cost("dumping", self.cost_per_mwh, dumped_mw)
        scope.inject(
            self.carrier, self.node, feed_mw=lacking_mw, draw_mw=dumped_mw, return_c=self.return_c
        )
