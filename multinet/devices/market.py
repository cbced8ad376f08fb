"""Buying and selling."""

from typing import ClassVar

import numpy as np

from multinet.core.schema import (
    Carrier,
    NonNegativeSeries,
    Series,
    ShareSeries,
    WaterSeries,
    documented,
)
from multinet.core.scope import Scope, flow_name
from multinet.devices.base import OneCarrierDevice, Stage

PREMIUM = "premium"
ADVERSE = "adverse_share"


class Market(OneCarrierDevice):
    """Buys or sells at given prices, never both in one step.

    At a power reference node it also supplies the reactive power.
    """

    type = "market"
    voltage_rank = 3
    carrier_fields: ClassVar[dict[str, Carrier]] = {"supply_c": "heat", "return_c": "heat"}

    price_per_mwh: Series = documented("Price of buying.")
    sell_price_per_mwh: Series | None = documented("Price of selling. Left out: the same.", None)
    max_buy_mw: NonNegativeSeries | None = documented("Most that can be bought.", None)
    max_sell_mw: NonNegativeSeries = documented("Most that can be sold.", 0.0)
    price_deviation: ShareSeries = documented(
        "Share of its size by which a price may move against the operator, for "
        "`uncertainty.price_budget_h`.",
        0.0,
    )
    co2_t_per_mwh: NonNegativeSeries = documented("CO₂ of what is bought; sales earn none.", 0.0)
    supply_c: WaterSeries | None = documented("Heat: temperature of the water bought.", None)
    return_c: WaterSeries | None = documented("Heat: temperature of the buyer's return.", None)

    def shareable(self) -> dict[Stage, str]:
        return {"market": flow_name(self.carrier)}

    def relate(self, scope: Scope) -> None:
        max_sell_mw = scope.series(self.max_sell_mw)
        net_mw = scope.flow(self.carrier, -max_sell_mw, scope.series(self.max_buy_mw, np.inf))
        sell_price = self.sell_price_per_mwh
        if sell_price is None:
            sell_price = self.price_per_mwh
        pays_to_do_both = any(scope.series(sell_price) > scope.series(self.price_per_mwh))
        # Buying and selling heat at once would pump water through the node for free.
        moves_water = self.carrier == "heat" and "heat" in scope.site.networks
        bought_mw, sold_mw = scope.split("trade", net_mw, exclusive=pays_to_do_both or moves_water)
        scope.energy_cost("purchase", self.price_per_mwh, bought_mw)
        if max_sell_mw.any():
            scope.energy_cost("sale", sell_price, -sold_mw)
        deviation = scope.series(self.price_deviation) * scope.horizon.step_h
        if deviation.any() and scope.site.price_budget_h:
            on_buying, on_selling = (abs(scope.series(p)) for p in (self.price_per_mwh, sell_price))
            at_stake = deviation * (on_buying * bought_mw + on_selling * sold_mw)
            budget_steps = scope.site.price_budget_h / scope.horizon.step_h
            scope.cost(PREMIUM, 1.0, scope.worst(ADVERSE, at_stake, budget_steps))
        scope.emit(self.co2_t_per_mwh, bought_mw)
        holds_voltage = self.name in scope.site.voltage_holders
        scope.inject(
            self.carrier,
            self.node,
            feed_mw=bought_mw,
            draw_mw=sold_mw,
            q_mvar=scope.reactive(-np.inf, np.inf) if holds_voltage else 0.0,
            supply_c=self.supply_c,
            return_c=self.return_c,
        )
