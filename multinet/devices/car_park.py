"""Electric cars, one by one or as one store. For each car, while it is there:

    E[t] = E[t−1] + (charge_efficiency · charge − discharge / discharge_efficiency) · Δt

E begins at `arrival_soc` and ends at no less than `departure_soc`, each times the battery.
"""

import builtins
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from multinet.core.arrays import Array, Numbers, column, stack
from multinet.core.errors import InputError
from multinet.core.horizon import Horizon
from multinet.core.records import (
    Efficiency,
    Flaw,
    NonNegativeSeries,
    Positive,
    Row,
    Series,
    ShareSeries,
    documented,
)
from multinet.devices.base import OneCarrierDevice, Stage
from multinet.devices.car import Car
from multinet.devices.stays import Presence, Stays
from multinet.modeling.ledger import HUB, REVENUE
from multinet.modeling.scope import DEVICE, Parts, Quantity, Scope, flow_name
from multinet.modeling.states import Cyclic, Ends, trajectory

# Decisions with a row for each car.
CAR_FLOW, CAR_ENERGY = "car p_mw", "car energy_mwh"
_FLOW, ENERGY, DEPARTING = flow_name("power"), "energy_mwh", "departing_mwh"
# What carries over to the next window: the MWh of each car, by its name.
CHARGES = "cars"


class CarPark(OneCarrierDevice):
    """Charges electric cars, and may discharge them. [Cars](devices.md#cars) explains it."""

    type = "car_park"
    supplies = False
    tables: ClassVar[Mapping[str, builtins.type[Row]]] = {"cars": Car}

    carrier: Literal["power"] = documented("May be left out.", "power")
    cars: tuple[Car, ...] = documented("A table.")
    aggregated: bool = documented(
        "Plans all cars as one store. That is faster, but keeps the promises in sum only.", False
    )
    battery_mwh: Positive | None = documented("Of each car that states none.", None)
    max_charge_mw: NonNegativeSeries | None = documented("Likewise; on the network's side.", None)
    max_discharge_mw: NonNegativeSeries = documented(
        "Likewise. Above 0 it allows vehicle-to-grid.", 0.0
    )
    min_soc: ShareSeries = documented(
        "No car is discharged below this, or below what it brought.", 0.0
    )
    max_soc: ShareSeries = documented(
        "No car is charged above this, or above what it brought.", 1.0
    )
    charge_efficiency: Efficiency = documented("Energy stored over energy drawn.", 1.0)
    discharge_efficiency: Efficiency = documented("Energy fed over energy taken out.", 1.0)
    charge_tariff_per_mwh: Series = documented("What the owners pay for energy drawn.", 0.0)
    discharge_tariff_per_mwh: Series = documented("What they are paid for energy fed.", 0.0)
    wear_cost_per_mwh: NonNegativeSeries = documented("Of the batteries, by energy fed.", 0.0)
    seed: Annotated[int, Field(ge=0, lt=2**64)] = documented("Picks the cars that are drawn.", 0)

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        yield from super().flaws(horizon)
        if self.setpoint_mw is not None:
            yield "setpoint_mw", "does not apply: in a simulation, cars charge on arrival"

    def shareable(self) -> dict[Stage, str]:
        return {"charging": _FLOW}

    def rating(self, car: Car, field: str) -> Any:
        """A car's own, or else that of all."""
        own = getattr(car, field)
        return getattr(self, field) if own is None else own

    def roll_call(self) -> tuple[list[str], list[str]]:
        """Each car's name, and its node."""
        names = [name for car in self.cars for name in car.names]
        return names, [car.node or self.node or HUB for car in self.cars for _ in range(car.size)]

    def stays(self, horizon: Horizon) -> Stays:
        cars = [car for car in self.cars if car.size]
        if any(car.is_drawn or car.scenario for car in cars):
            raise InputError.at(f"devices.{self.name}.cars", "are not yet those of one scenario")
        sizes = [car.size for car in cars]
        habits = np.array([car.habits for car in cars], dtype=float).reshape(-1, 4)
        arrival_h, departure_h, arrival_soc, departure_soc = habits.repeat(sizes, 0).T[..., None]
        departure_h = departure_h + column(car.overnight_h for car in cars).repeat(sizes, 0)
        battery_mwh = column(self.rating(car, "battery_mwh") for car in cars).repeat(sizes, 0)
        charge_mw, discharge_mw = (
            stack((horizon.series(self.rating(car, f)) for car in cars), horizon.steps).repeat(
                sizes, 0
            )
            for f in ("max_charge_mw", "max_discharge_mw")
        )
        initial_soc = column(car.initial_soc for car in cars).repeat(sizes, 0)
        presence = Presence(arrival_h, departure_h, horizon)
        floor_soc = np.minimum(horizon.series(self.min_soc), arrival_soc)
        return Stays(
            presence,
            arrival_mwh=battery_mwh * arrival_soc,
            starting_mwh=battery_mwh * np.where(np.isnan(initial_soc), arrival_soc, initial_soc),
            promised_mwh=battery_mwh * np.maximum(departure_soc, presence.at_departure(floor_soc)),
            floor_mwh=battery_mwh * floor_soc,
            ceiling_mwh=battery_mwh * np.maximum(horizon.series(self.max_soc), arrival_soc),
            charge_mw=charge_mw,
            discharge_mw=discharge_mw,
            filling_mw=charge_mw * self.charge_efficiency,
            emptying_mw=discharge_mw / self.discharge_efficiency,
        )

    def relate(self, scope: Scope) -> None:
        stays, (names, nodes) = self.stays(scope.horizon), self.roll_call()
        if self.aggregated:
            fed_mw, drawn_mw = self._as_one_store(scope, stays)
            scope.inject("power", self.node, feed_mw=fed_mw, draw_mw=drawn_mw)
        else:
            fed_mw, drawn_mw = self._one_by_one(scope, stays, names, nodes)
        scope.energy_cost(REVENUE, self.charge_tariff_per_mwh, -drawn_mw)
        scope.energy_cost("discharging", self.discharge_tariff_per_mwh, fed_mw)
        scope.energy_cost("wear", self.wear_cost_per_mwh, fed_mw)

    def _gain_mwh(self, scope: Scope, fed_mw: Array, drawn_mw: Array) -> Array:
        step_h = scope.horizon.step_h
        stored_mwh = drawn_mw * (self.charge_efficiency * step_h)
        return stored_mwh - fed_mw * (step_h / self.discharge_efficiency)

    def _eager_mw(self, scope: Scope, stays: Stays) -> Numbers:
        """Each car's flow if it charges on arrival."""
        before_mwh = np.where(stays.presence.rank == 0, 0.0, np.roll(stays.eager_mwh, 1, axis=1))
        return (before_mwh - stays.eager_mwh) / (self.charge_efficiency * scope.horizon.step_h)

    def _one_by_one(
        self, park: Scope, stays: Stays, names: Sequence[str], nodes: Sequence[str]
    ) -> tuple[Array, Array]:
        """What all cars together feed, and draw."""
        scope, presence = park.about(DEVICE, Parts(self.name, "car", names)), stays.presence

        def planned_or_eager_mw() -> Numbers:
            planned_mw = scope.known.get(scope.key(CAR_FLOW), scope.spread(np.nan))
            eager_mw = self._eager_mw(scope, stays)
            is_cut = np.array([scope.is_cut_off(f"power.nodes.{node}") for node in nodes], bool)
            wanted_mw = np.where(np.isnan(planned_mw), eager_mw, planned_mw * presence.is_there)
            return np.where(is_cut.reshape(scope.shape), 0.0, wanted_mw)

        scope.imply(CAR_FLOW, planned_or_eager_mw)
        net_mw = scope.variable(CAR_FLOW, *stays.flow_range_mw, Quantity("power", "MW"))
        fed_mw, drawn_mw = scope.split("car mode", net_mw, exclusive=True)
        gain_mwh = self._gain_mwh(scope, fed_mw, drawn_mw)
        change_mwh = gain_mwh + stays.starting_mwh * presence.is_first
        kept = 1.0 * (presence.is_there & ~presence.is_first)
        # Each stay has a first step, so one pass finds what a car holds at the horizon's end.
        ends = Cyclic(lambda: trajectory(0.0, kept, change_mwh)[:, -1])
        shown = Quantity("charge", "MWh")
        energy_mwh = scope.state(CAR_ENERGY, change_mwh, ends, stays.energy_range_mwh, shown, kept)
        park.carry_over(CHARGES, lambda n: dict(zip(names, energy_mwh[:, n - 1], strict=True)))

        park.imply(_FLOW, lambda: net_mw.sum(axis=0))
        total_mw = park.flow("power", *(side.sum(axis=0) for side in stays.flow_range_mw))
        park.equal("sum of the cars' power", total_mw, net_mw.sum(axis=0))
        for node in dict.fromkeys(nodes or [self.node or HUB]):
            here = np.array(nodes, dtype=str) == node
            park.inject("power", node, feed_mw=fed_mw[here].sum(0), draw_mw=drawn_mw[here].sum(0))
        return fed_mw.sum(axis=0), drawn_mw.sum(axis=0)

    def _as_one_store(self, scope: Scope, stays: Stays) -> tuple[Array, Array]:
        """Its limits are the sums of what each car could do alone."""
        presence = stays.presence
        stays_on = presence.is_there & ~presence.is_last
        if scope.key(_FLOW) not in scope.known:
            scope.imply(_FLOW, lambda: self._eager_mw(scope, stays).sum(axis=0))
            scope.imply(DEPARTING, lambda: (stays.wanted_mwh * presence.is_last).sum(axis=0))
        else:
            planned_mw = scope.known[scope.key(_FLOW)]
            scope.imply(_FLOW, lambda: planned_mw * presence.is_there.any(axis=0))
        net_mw = scope.flow("power", *(side.sum(axis=0) for side in stays.flow_range_mw))
        fed_mw, drawn_mw = scope.split("mode", net_mw, exclusive=True)
        least_mwh, most_mwh = stays.reachable_mwh
        departing_mwh = scope.variable(
            DEPARTING,
            (least_mwh * presence.is_last).sum(axis=0),
            (most_mwh * presence.is_last).sum(axis=0),
            Quantity("charge of the leaving cars", "MWh"),
        )
        arriving_mwh = (stays.starting_mwh * presence.is_first).sum(axis=0)
        change_mwh = self._gain_mwh(scope, fed_mw, drawn_mw) + arriving_mwh - departing_mwh

        def overnight_mwh() -> float:
            eager_mwh = ((stays.starting_mwh + stays.eager_mwh) * stays_on).sum(axis=0)
            # While empty it holds nothing, whatever the plan.
            if (is_empty := ~stays_on.any(axis=0)).any():
                eager_mwh = change_mwh.cumsum() - change_mwh.cumsum()[is_empty][-1]
            return float(scope.known.get(scope.key(ENERGY), eager_mwh)[-1])

        ends = Cyclic(overnight_mwh) if stays_on[:, -1].any() else Ends(0.0)
        limits_mwh = (least_mwh * stays_on).sum(axis=0), (most_mwh * stays_on).sum(axis=0)
        energy_mwh = scope.state(
            ENERGY, change_mwh, ends, limits_mwh, Quantity("stored energy", "MWh")
        )

        def charges_mwh(steps: int) -> dict[str, float]:
            """Each car is as far within its range as all are together."""
            least, most = (side[steps - 1] for side in limits_mwh)
            share = np.clip((energy_mwh[steps - 1] - least) / (most - least or 1.0), 0.0, 1.0)
            each_mwh = (least_mwh + share * (most_mwh - least_mwh))[:, steps - 1]
            return dict(zip(self.roll_call()[0], each_mwh, strict=True))

        scope.carry_over(CHARGES, charges_mwh)
        return fed_mw, drawn_mw
