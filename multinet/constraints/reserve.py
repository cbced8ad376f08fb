"""Reserves of power, which are required or sold.

    min_mw ≤ Σ reserve of the providers ≤ max_mw        revenue = price_per_mw_h · Σ reserve · Δt

Any products of one direction can be called together. Each provider then moves by the sum of its
reserves, within its own limits. What that changes of heat or hydrogen, other devices make up for.
So they do for gas, where neither linepack nor a market without a limit takes the change.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator

from multinet.core.arrays import Array, Key, Mask, Numbers, Values, stack
from multinet.core.horizon import Horizon
from multinet.core.records import (
    Carrier,
    Flaw,
    Name,
    NonNegative,
    NonNegativeSeries,
    Row,
    documented,
    listed,
)
from multinet.devices.base import Demand, Device
from multinet.devices.market import Market
from multinet.devices.move import Move
from multinet.modeling.ledger import HUB
from multinet.modeling.scope import DEVICE, Quantity, Scope
from multinet.networks.physics import Labels, Physics

RESERVES, RESERVE = "reserves", "reserve"
RESERVE_MW, RESERVE_PRICE = "reserve_mw", "price_per_mw_h"
# A call may raise or lower their demand. That of gas only follows the direction of the call.
BALANCED: tuple[Carrier, ...] = ("heat", "hydrogen")
# Of one direction, with providers that change those. Each combination of them is a state.
MOST_COUPLED = 5
_HELD = "held_mw"

# A carrier, the number of a topology, and that of an island in it.
_Island = tuple[Carrier, int, int]


class Reserve(Row):
    """Power that is kept ready to be called."""

    direction: Literal["up", "down"] = documented(
        "`up` feeds more or draws less when it is called, and `down` the opposite."
    )
    providers: Annotated[tuple[Name, ...], BeforeValidator(listed)] = documented(
        "The units, stores and loads with `shift_fraction` that may hold it."
    )
    price_per_mw_h: NonNegativeSeries = documented("Earned for each MW held for an hour.", 0.0)
    min_mw: NonNegativeSeries = documented("Required of all providers together.", 0.0)
    max_mw: NonNegativeSeries | None = documented("Most that can be sold.", None)
    duration_h: NonNegative = documented(
        "A store holds the energy for a call of this length, at both ends of the step.", 0.0
    )
    response_minutes: NonNegative | None = documented(
        "A unit offers what its ramp allows in this time. Left out: ramps do not limit it.", None
    )

    @property
    def response_h(self) -> float:
        return np.inf if self.response_minutes is None else self.response_minutes / 60

    def key(self, provider: str) -> Key:
        return DEVICE, provider, f"reserve_{self.name}_mw"

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        if not self.providers:
            yield "providers", "is empty; name the devices that may hold this reserve"
        for name in {name for name in self.providers if self.providers.count(name) > 1}:
            yield "providers", f"names '{name}' twice"
        if not self.model_fields_set & {"price_per_mw_h", "min_mw"}:
            yield "min_mw", "is missing; a reserve needs `min_mw`, `price_per_mw_h` or both"

    def flaws_with(self, device: Device) -> Iterator[Flaw]:
        if "power" not in device.carriers():
            yield "providers", f"'{device.name}' neither feeds nor draws power"
        elif isinstance(device, Market) or not device.can_move:
            kinds = "a unit, a store, a dump or a load with `shift_fraction`"
            yield "providers", f"'{device.name}' cannot hold reserve; that takes {kinds}"


def is_coupled(device: Device) -> bool:
    """Whether a call of its reserve must be made up for."""
    return not device.carriers().isdisjoint(BALANCED)


class Reserves:
    """All products of a case, which share their providers' headroom."""

    node_kind, balance = RESERVE, "reserve held"

    def __init__(
        self,
        products: Sequence[Reserve],
        devices: Sequence[Device],
        topologies: Sequence[tuple[Sequence[Physics], Mask]],
        horizon: Horizon,
        has_linepack: bool,
    ) -> None:
        """`topologies` has the carriers as they are in some steps, with those steps."""
        self.products, self._topologies, self._horizon = products, topologies, horizon
        self._devices = {device.name: device for device in devices}
        self._carriers = BALANCED if has_linepack else (*BALANCED, "gas")
        markets = (each for each in devices if isinstance(each, Market) and each.carrier == "gas")
        unlimited = (market for market in markets if market.max_buy_mw is None)
        self._unlimited = {island for market in unlimited for island in self._islands_at(market)}
        self._offers = [
            (p, name) for p in products for name in p.providers if name in self._devices
        ]
        self.labels: Labels = {
            RESERVE: [product.name for product, _ in self._offers],
            "device": [name for _, name in self._offers],
        }
        providers = [self._devices[name] for name in self.labels["device"]]
        self.devices = {each.name for each in (*providers, *self._compensators(providers))}
        """The names of all that a call may move."""

    def _islands(self, device: Device) -> list[_Island]:
        """Those in which its moves must be made up for."""
        return [each for each in self._islands_at(device) if each not in self._unlimited]

    def _islands_at(self, device: Device) -> list[_Island]:
        nodes = {t.carrier: getattr(device, t.field) or HUB for t in device.terminals()}
        return [
            (physics.carrier, number, physics.island_of[node])
            for number, (carriers, _) in enumerate(self._topologies)
            for physics in carriers
            if physics.carrier in self._carriers
            if (node := nodes.get(physics.carrier, "")) in physics.island_of
        ]

    def _compensators(self, providers: Sequence[Device]) -> list[Device]:
        """Those that can make up for these providers, without a change of power themselves."""
        able = [
            device
            for device in self._devices.values()
            if device.can_move and not isinstance(device, Demand)
            if "power" not in device.carriers()
        ]
        found, count = list[Device](), -1
        while len(found) > count:  # A boiler that makes up for heat burns gas.
            count = len(found)
            islands = {island for each in (*providers, *found) for island in self._islands(each)}
            found = [device for device in able if islands.intersection(self._islands(device))]
        return found

    def relate(self, scope: Scope) -> None:
        """Once the devices are stated. A simulation holds reserves only if its dispatch does."""
        if scope.site.simulated and not all(p.key(d) in scope.known for p, d in self._offers):
            return
        held_mw = {product.name: scope.series(0.0) for product in self.products}
        for product, name in self._offers:
            own = scope.about(DEVICE, name)
            own_mw = own.variable(
                product.key(name)[2], 0.0, np.where(own.is_cut_off(), 0.0, np.inf)
            )
            own.energy_cost(f"{RESERVE} {product.name}", product.price_per_mw_h, -own_mw)
            held_mw[product.name] = held_mw[product.name] + own_mw
        self._require(scope.about(RESERVE, list(held_mw)), list(held_mw.values()))
        for direction in ("up", "down"):
            for called in self._calls([p for p in self.products if p.direction == direction]):
                self._call(scope, called)

    def _require(self, scope: Scope, amounts_mw: list[Array]) -> None:
        held_mw, steps = stack(amounts_mw, scope.horizon.steps), scope.horizon.steps
        least_mw = stack((scope.series(p.min_mw) for p in self.products), steps)
        most_mw = stack((scope.series(p.max_mw, np.inf) for p in self.products), steps)
        shown = Quantity(RESERVE, "MW").between(f"{RESERVES}.*.min_mw", f"{RESERVES}.*.max_mw")
        scope.known[scope.key(_HELD)] = scope.estimate(held_mw)
        scope.equal(self.balance, scope.variable(_HELD, least_mw, most_mw, shown), held_mw)

    def _calls(self, products: list[Reserve]) -> Iterator[Sequence[Reserve]]:
        """The combinations of products that are enough to cover all."""
        if any(is_coupled(self._devices[name]) for p, name in self._offers if p in products):
            # One product's change of heat may cancel another's, which need not be called with it.
            for count in range(len(products)):
                yield from combinations(products, count + 1)
        else:
            for response_h in sorted({each.response_h for each in products}):
                yield [each for each in products if each.response_h <= response_h]

    def _call(self, scope: Scope, called: Sequence[Reserve]) -> None:
        sign = 1.0 if called[0].direction == "up" else -1.0
        due_mw: dict[str, Array] = {}
        due_mwh: dict[str, Array] = {}
        for product, name in (offer for offer in self._offers if offer[0] in called):
            own_mw = sign * scope.recorded[product.key(name)]
            due_mw[name] = due_mw.get(name, 0.0) + own_mw
            due_mwh[name] = due_mwh.get(name, 0.0) + own_mw * product.duration_h
        occasion = f"at a call of {' and '.join(each.name for each in called)}"
        response_h = max(each.response_h for each in called)
        duration_h = max(each.duration_h for each in called)
        how = partial(Move, occasion=occasion, duration_h=duration_h, energies_mwh=due_mwh)
        providers = [self._devices[name] for name in due_mw]
        changes_mw: dict[_Island, Array] = {}
        for device in (*providers, *self._compensators(providers)):
            # The water in the pipes bridges the time that a boiler's ramp takes.
            within_h = response_h if device.name in due_mw else np.inf
            own = device.move(scope, partial(how, response_h=within_h))
            if device.name in due_mw:
                _balance(
                    own, "power beyond its reserve", own.change_mw("power") - due_mw[own.owner]
                )
            for island in self._islands(device):
                changes_mw[island] = changes_mw.get(island, 0.0) + own.change_mw(island[0])
        for (carrier, number, _), change_mw in changes_mw.items():
            own = how(scope, steps=self._topologies[number][1]).about(RESERVE, called[0].name)
            _balance(own, f"surplus of {carrier}", change_mw)

    def prices(self, duals: Numbers) -> Numbers:
        """By row of the table: what one more MW that is held for an hour costs."""
        horizon, positions = self._horizon, {p.name: at for at, p in enumerate(self.products)}
        earned = stack((horizon.series(p.price_per_mw_h) for p in self.products), horizon.steps)
        rows = [positions[name] for name in self.labels[RESERVE]]
        return np.asarray(earned + duals / horizon.counted_h)[rows]

    def tabulate(self, values: Values) -> dict[str, Numbers]:
        none_mw = self._horizon.series(0.0)
        amounts_mw = (values.get(product.key(name), none_mw) for product, name in self._offers)
        return {RESERVE_MW: stack(amounts_mw, self._horizon.steps)}


def _balance(scope: Scope, label: str, surplus_mw: Array) -> None:
    """A simulation may have moved a dispatch, and reports this as a broken limit."""
    if scope.site.simulated:
        scope.limit(Quantity(label, "MW"), surplus_mw, 0.0, 0.0)
    else:
        scope.equal(label, surplus_mw, 0.0)
