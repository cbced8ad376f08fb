"""A store of power, gas or heat."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from multinet.core.arrays import Numbers, previous
from multinet.core.horizon import Horizon
from multinet.core.schema import (
    Carrier,
    Efficiency,
    Flaw,
    NonNegative,
    NonNegativeSeries,
    WaterSeries,
    documented,
)
from multinet.core.scope import Quantity, Scope, flow_name
from multinet.devices.base import Decisions, InitialState, OneCarrierDevice, Stage


class Storage(OneCarrierDevice):
    """Charges or discharges, never both in one step. Rates are measured on the network's side."""

    type = "storage"
    voltage_rank = 1
    carrier_fields: ClassVar[dict[str, Carrier]] = {"supply_c": "heat", "return_c": "heat"}

    capacity_mwh: NonNegative = documented("Most energy held.")
    initial_mwh: NonNegative = documented("Energy before step 1.", 0.0)
    final_mwh: NonNegative | None = documented("Energy at the end. Left out: as it began.", None)
    max_charge_mw: NonNegativeSeries | None = documented("Fastest charge.", None)
    max_discharge_mw: NonNegativeSeries | None = documented("Fastest discharge.", None)
    charge_efficiency: Efficiency = documented("Energy stored over energy drawn.", 1.0)
    discharge_efficiency: Efficiency = documented("Energy fed over energy taken out.", 1.0)
    supply_c: WaterSeries | None = documented("Heat: temperature fed when discharging.", None)
    return_c: WaterSeries | None = documented("Heat: temperature returned when charging.", None)

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        yield from super().flaws(horizon)
        for field, level_mwh in (("initial_mwh", self.initial_mwh), ("final_mwh", self.final_mwh)):
            if level_mwh is not None and level_mwh > self.capacity_mwh:
                yield field, f"{level_mwh:g} is above capacity_mwh, {self.capacity_mwh:g}"

    def shareable(self) -> dict[Stage, str]:
        return {"storage": flow_name(self.carrier)}

    @property
    def ending_mwh(self) -> float:
        return self.initial_mwh if self.final_mwh is None else self.final_mwh

    def state_after(self, decisions: Decisions, horizon: Horizon) -> InitialState:
        return {"initial_mwh": float(decisions["energy_mwh"][-1].clip(0, self.capacity_mwh))}

    def window_fields(self, horizon: Horizon) -> dict[str, Numbers]:
        """It goes from its first level to its last, in each step in proportion to its rate."""
        rise_mwh = self.ending_mwh - self.initial_mwh
        rate_mw = horizon.series(self.max_charge_mw if rise_mwh > 0 else self.max_discharge_mw, 1.0)
        moved = np.cumsum(rate_mw if rate_mw.any() else horizon.series(1.0))
        level_mwh = self.ending_mwh - rise_mwh * (1 - moved / moved[-1])
        return {"final_mwh": level_mwh.clip(0, self.capacity_mwh)}

    def relate(self, scope: Scope) -> None:
        step_h = scope.horizon.step_h
        filling_mw = self.capacity_mwh / step_h / self.charge_efficiency
        emptying_mw = self.capacity_mwh / step_h * self.discharge_efficiency
        net_mw = scope.flow(
            self.carrier,
            -np.minimum(filling_mw, scope.series(self.max_charge_mw, np.inf)),
            np.minimum(emptying_mw, scope.series(self.max_discharge_mw, np.inf)),
        )
        discharge_mw, charge_mw = scope.split("mode", net_mw, exclusive=True)

        lowest_mwh, highest_mwh = scope.series(0.0), scope.series(self.capacity_mwh)
        if not scope.site.simulated:
            lowest_mwh[-1] = highest_mwh[-1] = self.ending_mwh
        stored_mwh = charge_mw * (self.charge_efficiency * step_h)
        taken_mwh = discharge_mw * (step_h / self.discharge_efficiency)
        scope.imply("energy_mwh", lambda: self.initial_mwh + np.cumsum(stored_mwh - taken_mwh))
        energy_mwh = scope.variable(
            "energy_mwh", lowest_mwh, highest_mwh, Quantity("stored energy", "MWh")
        )
        before_mwh = previous(energy_mwh, self.initial_mwh)
        scope.equal("stored energy", energy_mwh, before_mwh + stored_mwh - taken_mwh)
        if not scope.site.simulated:
            # Both follow from the balance; they keep a relaxation from burning energy in the store.
            scope.at_most("charge beyond the capacity", before_mwh + stored_mwh, self.capacity_mwh)
            scope.at_most("discharge beyond the content", taken_mwh, before_mwh)
        holds_voltage = self.name in scope.site.voltage_holders
        scope.inject(
            self.carrier,
            self.node,
            feed_mw=discharge_mw,
            draw_mw=charge_mw,
            q_mvar=scope.reactive(-np.inf, np.inf) if holds_voltage else 0.0,
            supply_c=self.supply_c,
            return_c=self.return_c,
        )
