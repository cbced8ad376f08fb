"""Buying and selling.

    feed = efficiency · bought − sold / efficiency
    cost = Σ (price · bought − sell price · sold) · Δt + peak_cost_per_mw · max(bought)

With a real-time price, these prices apply to a day-ahead position, and what departs from it is
settled as an imbalance. A position that is contracted is fixed. With a billing period, each period
has a max(bought) of its own.
"""

from collections.abc import Iterator
from typing import ClassVar, Literal

import numpy as np

from multinet.core.arrays import Array, Mask, Numbers
from multinet.core.horizon import Horizon, SeriesValue
from multinet.core.records import (
    Carrier,
    Efficiency,
    Flaw,
    Name,
    NonNegative,
    NonNegativeSeries,
    Series,
    ShareSeries,
    WaterSeries,
    documented,
)
from multinet.devices.base import OneCarrierDevice, Stage
from multinet.devices.move import Move
from multinet.modeling.ledger import Bid
from multinet.modeling.scope import Quantity, Scope, flow_name

PREMIUM = "premium"
ADVERSE = "adverse_share"
POSITION = "day_ahead_mw"
# Each field, with the one without which it has no effect.
_NEEDS = {
    "short_price_per_mwh": "real_time_price_per_mwh",
    "long_price_per_mwh": "real_time_price_per_mwh",
    "trading": "real_time_price_per_mwh",
    "day_ahead_closed": "contracted_mw",
    "index_factor": "indexed_to",
    "indexed_to": "index_factor",
}
# What the wholesale market settles for a device that bids in it.
_PRICING = ("price_per_mwh", "sell_price_per_mwh", "price_deviation", "indexed_to")


class Market(OneCarrierDevice):
    """Buys or sells, never both in one step. [Markets](markets.md) explains the settlements.

    At a power reference node it also supplies the reactive power.
    """

    type = "market"
    voltage_rank = 3
    carrier_fields: ClassVar[dict[str, Carrier]] = {
        "supply_c": "heat",
        "return_c": "heat",
        "min_q_mvar": "power",
        "max_q_mvar": "power",
    }

    price_per_mwh: Series | None = documented(
        "Price of buying. Needed unless `wholesale_node` is given.", None
    )
    wholesale_node: Name | None = documented(
        "Makes it a [price maker](markets.md), which trades at the price that clears there.",
        None,
    )
    sell_price_per_mwh: Series | None = documented("Price of selling. Left out: the same.", None)
    max_buy_mw: NonNegativeSeries | None = documented("Most that can be bought.", None)
    max_sell_mw: NonNegativeSeries = documented("Most that can be sold.", 0.0)
    min_q_mvar: Series | None = documented("Lowest reactive power, at a power reference.", None)
    max_q_mvar: Series | None = documented("Highest reactive power there.", None)
    price_deviation: ShareSeries = documented(
        "Share of its size by which a price may move against the operator, for "
        "`uncertainty.price_budget_h`.",
        0.0,
    )
    real_time_price_per_mwh: Series | None = documented(
        "Makes the prices above day-ahead ones. What departs from that position settles at this.",
        None,
    )
    short_price_per_mwh: Series | None = documented(
        "Paid for taking more than the position. Left out: the real-time price.", None
    )
    long_price_per_mwh: Series | None = documented(
        "Earned for taking less. Left out: the real-time price.", None
    )
    trading: Literal["both", "day_ahead", "real_time"] = documented(
        "In which of the two settlements it may trade.", "both"
    )
    contracted_mw: Series | None = documented(
        "The day-ahead position, once it is contracted: positive if bought, negative if sold.", None
    )
    day_ahead_closed: ShareSeries | None = documented(
        "1 in the steps for which `contracted_mw` holds, else 0. Left out: in all.", None
    )
    indexed_to: Series | None = documented(
        "Another price, such as the profile of gas's, that all of this market's follow.", None
    )
    index_factor: Series | None = documented("So many times that price is added to each.", None)
    efficiency: Efficiency = documented(
        "Of the connection, both ways. Prices and limits hold on the market's side of it.", 1.0
    )
    maintenance_cost_per_mwh: NonNegativeSeries = documented("Of the connection, both ways.", 0.0)
    peak_cost_per_mw: NonNegative = documented(
        "Charged on the highest purchase of each billing period.", 0.0
    )
    billing_period: Literal["month", "year"] | None = documented(
        "When the calendar starts a new peak. Left out: never.", None
    )
    initial_peak_mw: NonNegative = documented(
        "The peak of that period so far, which is paid for.", 0.0
    )
    co2_t_per_mwh: NonNegativeSeries = documented("CO₂ of what is bought; sales earn none.", 0.0)
    supply_c: WaterSeries | None = documented(
        "Heat: temperature of the water bought, and the coldest that can be sold.", None
    )
    return_c: WaterSeries | None = documented("Heat: temperature of the buyer's return.", None)

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        yield from super().flaws(horizon)
        yield from self._pricing_flaws()
        for field, needed in _NEEDS.items():
            if getattr(self, field) not in (None, "both") and getattr(self, needed) is None:
                yield field, f"has no effect without `{needed}`"
        yield from self._contract_flaws(horizon)
        if self.billing_period and horizon.start is None:
            yield "billing_period", "needs `time.start`, to tell when a period ends"
        short, long = self._imbalance_prices(horizon)
        for step in np.flatnonzero(long > short)[:1]:
            field = "short" if self.long_price_per_mwh is None else "long"
            message = f"in step {step + 1}, being long earns {long[step]:g} and being short costs "
            yield f"{field}_price_per_mwh", f"{message}only {short[step]:g}"

    def _pricing_flaws(self) -> Iterator[Flaw]:
        if self.wholesale_node is None:
            if self.price_per_mwh is None:
                yield "price_per_mwh", "is missing"
        elif self.carrier != "power":
            yield "wholesale_node", f"applies to power only, and this device carries {self.carrier}"
        else:
            for field in _PRICING:
                if getattr(self, field) != type(self).model_fields[field].default:
                    yield field, "cannot be combined with `wholesale_node`, which sets the price"

    def _contract_flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        if self.contracted_mw is not None and self.real_time_price_per_mwh is None:
            price = "the intraday or imbalance price at which the difference trades"
            yield "contracted_mw", f"needs `real_time_price_per_mwh`, {price}"
        closed = horizon.series(self.day_ahead_closed, 1.0)
        for step in np.flatnonzero(closed % 1)[:1]:
            yield "day_ahead_closed", f"must be 0 or 1, not {closed[step]:g} as in step {step + 1}"

    def shareable(self) -> dict[Stage, str]:
        return {} if self.settled_ahead() else {"market": flow_name(self.carrier)}

    def settled_ahead(self) -> list[str]:
        has_position = self.real_time_price_per_mwh is not None or self.wholesale_node is not None
        return [POSITION] if has_position else []

    def position_limits_mw(self, horizon: Horizon) -> tuple[Numbers, Numbers]:
        """A contract holds even if the connection can no longer carry it."""
        limits_mw = -horizon.series(self.max_sell_mw), horizon.series(self.max_buy_mw, np.inf)
        if self.trading == "real_time":
            limits_mw = horizon.series(0.0), horizon.series(0.0)
        contracted_mw = horizon.series(self.contracted_mw)
        lowest_mw, highest_mw = np.where(self._is_contracted(horizon), contracted_mw, limits_mw)
        return lowest_mw, highest_mw

    def _is_contracted(self, horizon: Horizon) -> Mask:
        return horizon.series(self.day_ahead_closed, self.contracted_mw is not None).astype(bool)

    def traded_mw(self, net_mw: Numbers) -> Numbers:
        """A flow into the network, as it is on the market's side of the connection."""
        return np.where(net_mw > 0, net_mw / self.efficiency, net_mw * self.efficiency)

    def _price(self, horizon: Horizon, *choices: SeriesValue | None) -> Numbers:
        """The first that is given, with its index."""
        index = horizon.series(self.index_factor, 0.0) * horizon.series(self.indexed_to, 0.0)
        return horizon.series(next((each for each in choices if each is not None), None)) + index

    def _imbalance_prices(self, horizon: Horizon) -> tuple[Numbers, Numbers]:
        short = self._price(horizon, self.short_price_per_mwh, self.real_time_price_per_mwh)
        return short, self._price(horizon, self.long_price_per_mwh, self.real_time_price_per_mwh)

    def _prices(self, horizon: Horizon) -> tuple[Numbers, Numbers]:
        """Of buying and of selling."""
        buying = self._price(horizon, self.price_per_mwh)
        return buying, self._price(horizon, self.sell_price_per_mwh, self.price_per_mwh)

    def _pays_to_do_both(self, horizon: Horizon) -> bool:
        return bool(np.less(*self._prices(horizon)).any())

    @property
    def can_move(self) -> bool:
        return True

    def relate_move(self, scope: Move) -> None:
        """Only its connection limits it, whatever was traded."""
        self._connect(scope, *self._exchange_mw(scope, False))

    def _exchange_mw(self, scope: Scope, pays_to_do_both: bool) -> tuple[Array, Array]:
        """What it feeds, and what it draws."""
        kept = self.efficiency
        most_mw = scope.series(self.max_buy_mw, np.inf) * kept
        net_mw = scope.flow(self.carrier, -scope.series(self.max_sell_mw) / kept, most_mw)
        # Doing both at once would burn energy in the connection, or pump water for free.
        is_useful = kept < 1 or (self.carrier == "heat" and "heat" in scope.site.networks)
        return scope.split("trade", net_mw, exclusive=is_useful or pays_to_do_both)

    def relate(self, scope: Scope) -> None:
        kept, has_one_settlement = self.efficiency, not self.settled_ahead()
        pays_to_do_both = has_one_settlement and self._pays_to_do_both(scope.horizon)
        fed_mw, drawn_mw = self._exchange_mw(scope, pays_to_do_both)
        bought_mw, sold_mw = (fed_mw / kept, drawn_mw * kept) if kept < 1 else (fed_mw, drawn_mw)
        if has_one_settlement:
            self._pay(scope, bought_mw, sold_mw)
        else:
            self._take_position(scope, bought_mw - sold_mw)
        scope.energy_cost("maintenance", self.maintenance_cost_per_mwh, bought_mw + sold_mw)
        if self.peak_cost_per_mw:
            self._pay_for_the_peak(scope, bought_mw)
        scope.emit(self.co2_t_per_mwh, bought_mw)
        self._connect(scope, fed_mw, drawn_mw)

    def _connect(self, scope: Scope, fed_mw: Array, drawn_mw: Array) -> None:
        scope.ledger.layers[self.name] = None
        holds_voltage = self.name in scope.site.voltage_holders
        scope.inject(
            self.carrier,
            self.node,
            feed_mw=fed_mw,
            draw_mw=drawn_mw,
            q_mvar=self._reactive_mvar(scope) if holds_voltage else 0.0,
            supply_c=self.supply_c,
            return_c=self.return_c,
        )

    def _pay_for_the_peak(self, scope: Scope, bought_mw: Array) -> None:
        horizon, period = scope.horizon, self.billing_period
        periods = horizon.periods(period) if period else np.zeros(horizon.steps + 1, np.intp)
        paid_mw = np.where(periods == 0, self.initial_peak_mw, 0.0)
        above_mw = scope.split("peak", bought_mw - paid_mw[:-1])[0]
        for at in np.unique(periods[:-1]):
            name = f"peak_share_{at + 1}" if at else "peak_share"
            own_mw = np.where(periods[:-1] == at, above_mw, 0.0)
            scope.charge("peak", self.peak_cost_per_mw, scope.worst(name, own_mw, 1))

        def peak_so_far_mw(steps: int) -> float:
            is_same_period = periods[:steps] == periods[steps]
            return float(bought_mw[:steps][is_same_period].max(initial=paid_mw[steps]))

        scope.carry_over("initial_peak_mw", peak_so_far_mw)

    def _reactive_mvar(self, scope: Scope) -> Array:
        lowest_mvar = scope.series(self.min_q_mvar, -np.inf)
        return scope.reactive(lowest_mvar, scope.series(self.max_q_mvar, np.inf))

    def _pay(self, scope: Scope, bought_mw: Array, sold_mw: Array) -> None:
        buying, selling = self._prices(scope.horizon)
        scope.energy_cost("purchase", buying, bought_mw)
        if scope.series(self.max_sell_mw).any() or (scope.series(self.contracted_mw) < 0).any():
            scope.energy_cost("sale", selling, -sold_mw)
        deviation = scope.series(self.price_deviation) * scope.horizon.counted_h
        deviation[self._is_contracted(scope.horizon)] = 0.0
        if deviation.any() and scope.site.price_budget_h:
            at_stake = deviation * (abs(buying) * bought_mw + abs(selling) * sold_mw)
            budget_steps = scope.site.price_budget_h / scope.horizon.step_h
            scope.charge(PREMIUM, 1.0, scope.worst(ADVERSE, at_stake, budget_steps))

    def _take_position(self, scope: Scope, taken_mw: Array) -> None:
        """The wholesale market charges for a position in it, once all bids are known."""
        limits_mw = self.position_limits_mw(scope.horizon)
        if self.real_time_price_per_mwh is None:
            scope.imply(POSITION, lambda: taken_mw)
        elif scope.key(POSITION) not in scope.known:
            scope.imply(POSITION, lambda: np.clip(taken_mw, *limits_mw))
        elif (is_contracted := self._is_contracted(scope.horizon)).any():
            planned_mw = scope.known[scope.key(POSITION)]
            scope.imply(POSITION, lambda: np.where(is_contracted, limits_mw[0], planned_mw))
        position_mw = scope.variable(POSITION, *limits_mw, Quantity("day-ahead position", "MW"))
        if self.price_per_mwh is not None:
            exclusive = self._pays_to_do_both(scope.horizon)
            self._pay(scope, *scope.split("position", position_mw, exclusive=exclusive))
        if self.real_time_price_per_mwh is None:
            scope.equal("exchange at its day-ahead position", taken_mw, position_mw)
            imbalance_mw = scope.series(0.0)
        else:
            self._settle_imbalance(scope, imbalance_mw := taken_mw - position_mw)
        prices = self._prices(scope.horizon), self._imbalance_prices(scope.horizon)
        scope.ledger.bids[self.name] = Bid(position_mw, prices[0], imbalance_mw, prices[1])

    def _settle_imbalance(self, scope: Scope, imbalance_mw: Array) -> None:
        if self.trading == "day_ahead" and scope.site.simulated:
            scope.limit(Quantity("imbalance", "MW"), imbalance_mw, 0.0, 0.0)
        elif self.trading == "day_ahead":
            scope.equal("exchange at its day-ahead position", imbalance_mw, 0.0)
        short, long = self._imbalance_prices(scope.horizon)
        due = long * imbalance_mw
        if (short > long).any():
            due = due + (short - long) * scope.split("imbalance", imbalance_mw)[0]
        scope.energy_cost("imbalance", 1.0, due)
