"""A store of any one carrier."""

from collections.abc import Iterator
from typing import ClassVar, Self

import numpy as np

from multinet.core.arrays import Array, Numbers, previous
from multinet.core.horizon import Horizon
from multinet.core.ledger import Layers
from multinet.core.schema import (
    Carrier,
    Efficiency,
    Flaw,
    NonNegative,
    NonNegativeSeries,
    WaterSeries,
    documented,
)
from multinet.core.scope import Scope, Site, flow_name
from multinet.core.steady import IDLE_MW
from multinet.devices.availability import Derated
from multinet.devices.base import Decisions, InitialState, OneCarrierDevice, Stage
from multinet.devices.level import Fading, Range, Store

MODE = "mode"


class Storage(Derated, Store, OneCarrierDevice):
    """Charges or discharges, never both in one step. Rates are measured on the network's side."""

    type = "storage"
    voltage_rank = 1
    carrier_fields: ClassVar[dict[str, Carrier]] = dict.fromkeys(
        ("supply_c", "return_c", "initial_hot_c", "initial_cold_c"), "heat"
    )

    min_charge_mw: NonNegativeSeries = documented("Slowest charge, unless it rests.", 0.0)
    max_charge_mw: NonNegativeSeries | None = documented("Fastest charge.", None)
    min_discharge_mw: NonNegativeSeries = documented("Slowest discharge, unless it rests.", 0.0)
    max_discharge_mw: NonNegativeSeries | None = documented("Fastest discharge.", None)
    charge_efficiency: Efficiency = documented("Energy stored over energy drawn.", 1.0)
    discharge_efficiency: Efficiency = documented("Energy fed over energy taken out.", 1.0)
    charge_cost_per_mwh: NonNegativeSeries = documented("Cost of use, by energy drawn.", 0.0)
    discharge_cost_per_mwh: NonNegativeSeries = documented("Cost of use, by energy fed.", 0.0)
    supply_c: WaterSeries | None = documented(
        "Heat: temperature fed when discharging. It charges only from water at least as hot.", None
    )
    return_c: WaterSeries | None = documented("Heat: temperature returned when charging.", None)
    initial_hot_c: NonNegative | None = documented(
        "Heat: its hot layer before step 1. It feeds no hotter.", None
    )
    initial_cold_c: NonNegative | None = documented(
        "Heat, without `return_c`: its cold layer before step 1. It returns no colder.", None
    )

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        yield from super().flaws(horizon)
        for field in ("max_charge_mw", "max_discharge_mw"):
            rating_mw = horizon.series(getattr(self, field), np.inf)
            yield from self.unrated(horizon, rating_mw, f"`{field}`")

    def shareable(self) -> dict[Stage, str]:
        return {"storage": flow_name(self.carrier)}

    def state_after(self, decisions: Decisions, horizon: Horizon) -> InitialState:
        state = super().state_after(decisions, horizon)
        if "flow_kg_s" not in decisions:  # It is on no heat network.
            return state
        direction = np.sign(decisions[flow_name("heat")]) * (decisions["flow_kg_s"] > 0)
        hot_c = [*decisions["supply_c"][direction < 0].tolist(), self.initial_hot_c]
        cold_c = [*decisions["return_c"][direction > 0].tolist(), self.initial_cold_c]
        if not isinstance(self.supply_c, float):
            state["initial_hot_c"] = min(filter(None, hot_c), default=None)
        if self.return_c is None:
            state["initial_cold_c"] = max(filter(None, cold_c), default=None)
        return state

    def next_day(self, state: InitialState) -> InitialState:
        is_empty = (state.get("initial_mwh") or 0.0) < IDLE_MW
        return state | {"initial_hot_c": None} if is_empty else state

    def window_fields(self, horizon: Horizon) -> dict[str, Numbers]:
        fills = self.ending_mwh > self.initial_mwh
        rate_mw = horizon.series(self.max_charge_mw if fills else self.max_discharge_mw, 1.0)
        rate_mw = rate_mw * horizon.series(self.availability)
        range_mw = self._inside_mw(*self._fastest_mw(horizon))
        return {"final_mwh": self.way_to_the_end_mwh(horizon, rate_mw, range_mw)}

    def on_course(self, site: Site) -> Self:
        horizon = site.horizon
        kept, inflow_h = Fading.of(self.standing_loss_per_h, horizon.step_h)
        levels_mwh = self.window_fields(horizon)["final_mwh"]
        inflow_mw = (levels_mwh - kept * previous(levels_mwh, self.initial_mwh)) / inflow_h
        drawn_mw = np.maximum(
            inflow_mw / self.charge_efficiency, inflow_mw * self.discharge_efficiency
        )
        return self.model_copy(update={"setpoint_mw": tuple((-drawn_mw).tolist())})

    def _inside_mw(self, charge_mw: Numbers, discharge_mw: Numbers) -> Range:
        return -discharge_mw / self.discharge_efficiency, charge_mw * self.charge_efficiency

    def _fastest_mw(self, horizon: Horizon) -> tuple[Numbers, Numbers]:
        """Charge and discharge."""
        charge_mw, discharge_mw = (
            self.derated_mw(horizon, horizon.series(most, np.inf), horizon.series(least))
            for least, most in (
                (self.min_charge_mw, self.max_charge_mw),
                (self.min_discharge_mw, self.max_discharge_mw),
            )
        )
        return charge_mw, discharge_mw

    def running_mw(self, horizon: Horizon) -> Numbers:
        charge_mw, discharge_mw = self._fastest_mw(horizon)
        return self.capped_mw(horizon, super().running_mw(horizon), -charge_mw, discharge_mw)

    def relate(self, scope: Scope) -> None:
        fading = Fading.of(self.standing_loss_per_h, scope.horizon.step_h)
        filling_mw = self.capacity_mwh / fading.inflow_h
        most_in_mw, most_out_mw = self._fastest_mw(scope.horizon)
        most_in_mw = np.minimum(most_in_mw, filling_mw / self.charge_efficiency)
        most_out_mw = np.minimum(most_out_mw, filling_mw * self.discharge_efficiency)
        discharge_mw, charge_mw = self._modes(
            scope, scope.flow(self.carrier, -most_in_mw, most_out_mw)
        )

        stored_mw = charge_mw * self.charge_efficiency
        taken_mw = discharge_mw * (1 / self.discharge_efficiency)
        availability = scope.series(self.availability)
        energy_mwh = self.hold(
            scope, stored_mw - taken_mw, self._inside_mw(most_in_mw, most_out_mw)
        )
        if not scope.site.simulated:
            # Both follow from the balance; they keep a relaxation from burning energy in the store.
            left_mwh = fading.kept * previous(energy_mwh, self.initial_mwh)
            filled_mwh = left_mwh + fading.inflow_h * stored_mw
            scope.at_most("charge beyond the capacity", filled_mwh, self.capacity_mwh)
            scope.at_most("discharge beyond the content", fading.inflow_h * taken_mw, left_mwh)
        scope.energy_cost("charging", self.charge_cost_per_mwh, charge_mw)
        scope.energy_cost("discharging", self.discharge_cost_per_mwh, discharge_mw)
        most_mvar = np.where(availability > 0, np.inf, 0.0)
        scope.ledger.layers[self.name] = self._layers()
        holds_voltage = self.name in scope.site.voltage_holders
        scope.inject(
            self.carrier,
            self.node,
            feed_mw=discharge_mw,
            draw_mw=charge_mw,
            q_mvar=scope.reactive(-most_mvar, most_mvar) if holds_voltage else 0.0,
            supply_c=self.supply_c,
            return_c=self.return_c,
        )

    def _layers(self) -> Layers:
        """An empty tank has no hot water yet to limit what it gives."""
        unstated_c = None if self.initial_mwh else np.inf
        return Layers(self.initial_hot_c or unstated_c, self.initial_cold_c)

    def _modes(self, scope: Scope, net_mw: Array) -> tuple[Array, Array]:
        """Discharge and charge."""
        least_mw = scope.series(self.min_discharge_mw), scope.series(self.min_charge_mw)
        has_minimum = bool(np.any(least_mw))
        rates_mw = scope.split(MODE, net_mw, exclusive=not has_minimum)
        if has_minimum:
            discharging = _switch(scope, "discharging", rates_mw[0], least_mw[0])
            charging = _switch(scope, "charging", rates_mw[1], least_mw[1])
            scope.at_most("charging while discharging", charging + discharging, 1.0)
        return rates_mw


def _switch(scope: Scope, name: str, rate_mw: Array, min_mw: Numbers) -> Array:
    scope.imply(name, lambda: (rate_mw > IDLE_MW).astype(float))
    runs = scope.binary(name)
    scope.at_most(f"minimum rate of {name}", min_mw * runs, rate_mw)
    scope.only_when(f"{name} while at rest", runs, rate_mw)
    return runs
