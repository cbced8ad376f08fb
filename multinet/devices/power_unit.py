"""Units that burn fuel, and those of them that give power.

fuel = running fuel + (start_fuel_mwh · start + stop_fuel_mwh · stop) / Δt
min_q_mvar · on ≤ Q ≤ max_q_mvar · on
"""

from collections.abc import Iterator

import numpy as np

from multinet.core.arrays import Array, Mask, Numbers
from multinet.core.horizon import Horizon
from multinet.core.records import Flaw, NonNegative, PositiveSeries, Series, documented
from multinet.devices.converter import Converter
from multinet.devices.ramps import Operation
from multinet.modeling.ledger import VoltageControl
from multinet.modeling.scope import REACTIVE, Scope

FUEL = "fuel_mw"


class FuelledUnit(Converter):
    """A unit that burns fuel, also to start and to stop."""

    start_fuel_mwh: NonNegative = documented("Fuel burnt in the step in which it starts.", 0.0)
    stop_fuel_mwh: NonNegative = documented("Fuel burnt in the step in which it stops.", 0.0)

    def switching_matters(self) -> bool:
        return super().switching_matters() or any((self.start_fuel_mwh, self.stop_fuel_mwh))

    def fuel_mw(self, scope: Scope, running_mw: Array, operation: Operation) -> Array:
        stopping_mwh = np.where(scope.is_cut_off(), 0.0, self.stop_fuel_mwh)
        switching_mwh = self.start_fuel_mwh * operation.start + stopping_mwh * operation.stop
        return np.asarray(running_mw + switching_mwh / scope.horizon.step_h)


class PowerUnit(FuelledUnit):
    """A unit that can give reactive power while it is on."""

    voltage_rank = 2

    min_q_mvar: Series | None = documented(
        "Lowest reactive power. Left out: 0, or no limit if it holds a voltage.", None
    )
    max_q_mvar: Series | None = documented("Highest reactive power. Left out: likewise.", None)
    setpoint_mvar: Series | None = documented("Its reactive power in a simulation.", None)
    setpoint_vm_pu: PositiveSeries | None = documented(
        "Or the voltage that it holds in a simulation, while its reactive limits allow.", None
    )

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        yield from super().flaws(horizon)
        if self.setpoint_mvar is not None and self.setpoint_vm_pu is not None:
            yield "setpoint_vm_pu", "cannot be combined with `setpoint_mvar`; give one of them"
        if self.max_q_mvar is None and (horizon.series(self.min_q_mvar) > 0).any():
            yield "min_q_mvar", "is above 0, so `max_q_mvar` is needed too"
        if self.min_q_mvar is None and (horizon.series(self.max_q_mvar) < 0).any():
            yield "max_q_mvar", "is below 0, so `min_q_mvar` is needed too"

    def _is_running(self, scope: Scope, output_mw: Numbers, min_mw: Numbers) -> Mask:
        """Also at 0 MW, if it may run there and has reactive power to give."""
        has_duty = self.name in scope.site.voltage_holders or self.setpoint_vm_pu is not None
        has_duty |= self.setpoint_mvar is not None
        stands_by = has_duty and scope.key("on") not in scope.known
        is_free: Mask = (min_mw == 0) & ~self.is_out(scope.horizon)
        return np.asarray((stands_by & is_free) | super()._is_running(scope, output_mw, min_mw))

    def reactive_mvar(self, scope: Scope, operation: Operation) -> Array:
        if "power" not in scope.site.networks:
            return scope.series(0.0)
        holds_voltage = self.name in scope.site.voltage_holders or self.setpoint_vm_pu is not None
        is_told = scope.site.simulated and self.setpoint_mvar is not None
        unstated = np.inf if holds_voltage or is_told else 0.0
        lowest = scope.series(self.min_q_mvar, -unstated)
        highest = scope.series(self.max_q_mvar, unstated)
        if not (lowest.any() or highest.any()):
            return scope.series(0.0)
        if scope.key(REACTIVE) not in scope.known and scope.site.simulated:
            scope.imply(REACTIVE, lambda: scope.series(self.setpoint_mvar, 0.0) * operation.on)
            if self.setpoint_vm_pu is not None:
                vm_pu = np.where(operation.on > 0, scope.series(self.setpoint_vm_pu), np.nan)
                scope.ledger.voltage_controls[self.name] = VoltageControl(vm_pu, lowest, highest)
        q_mvar = scope.reactive(lowest.clip(max=0.0), highest.clip(min=0.0))
        for sign, limit, side in ((1, highest, "highest"), (-1, -lowest, "lowest")):
            if np.isfinite(limit).all():
                scope.at_most(f"{side} reactive power", sign * q_mvar, limit * operation.on)
        if np.isinf(highest - lowest).any():
            given, taken = scope.split("reactive", q_mvar)
            scope.only_when("reactive power while off", operation.on, given + taken)
        return q_mvar
