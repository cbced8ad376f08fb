"""The part that all dispatchable units share: on or off, ramps, minimum times, upkeep."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from multinet.core.arrays import Array, Mask, Numbers, previous, trailing_sum
from multinet.core.horizon import Horizon
from multinet.core.ledger import VoltageControl
from multinet.core.schema import (
    CARRIERS,
    Flaw,
    NonNegative,
    NonNegativeSeries,
    Number,
    PositiveSeries,
    Series,
    SeriesValue,
    documented,
)
from multinet.core.scope import REACTIVE, Scope, flow_name
from multinet.core.steady import IDLE_MW
from multinet.devices.base import Decisions, Device, InitialState, Stage


class Operation(NamedTuple):
    """Whether a unit is on, starts and stops in each step."""

    on: Array
    start: Array
    stop: Array


class Unit(Device):
    """Ramps, `initial_mw` and maintenance refer to the quantity that the unit's rating limits."""

    start_cost: NonNegative = documented("Cost of each start.", 0.0)
    stop_cost: NonNegative = documented("Cost of each stop.", 0.0)
    maintenance_cost_per_mwh: NonNegativeSeries = documented("Wear, by output.", 0.0)
    min_up_h: NonNegative = documented("Once started, it runs at least this long.", 0.0)
    min_down_h: NonNegative = documented("Once stopped, it rests at least this long.", 0.0)
    ramp_up_mw_per_h: NonNegative | None = documented("Fastest rise.", None)
    ramp_down_mw_per_h: NonNegative | None = documented("Fastest fall.", None)
    initial_on: bool | None = documented(
        "Whether it runs before step 1. Left out: only if `initial_mw` is above 0.", None
    )
    initial_mw: NonNegative | None = documented(
        "Output before step 1. Left out, a running unit's first step has no ramp limit.", None
    )
    initial_state_h: NonNegative | None = documented(
        "How long it has been on or off before step 1. Left out: long enough.", None
    )
    initial_min_mw: NonNegative | None = documented(
        "Its minimum before step 1, from which it may stop at once. Left out: that of step 1.", None
    )

    @property
    def initially_on(self) -> bool:
        return bool(self.initial_mw) if self.initial_on is None else self.initial_on

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        yield from super().flaws(horizon)
        if self.initial_mw and not self.initially_on:
            yield "initial_mw", "a unit that is off gives 0 MW; set `initial_on: true`"
        for field, rating in self._limits("max").items():
            if isinstance(rating, float) and 0 < rating < (self.initial_mw or 0):
                yield "initial_mw", f"{self.initial_mw:g} is above {field}, {rating:g}"

    def _limits(self, side: str) -> dict[str, SeriesValue | None]:
        """The fields that bound its output, known by names such as `min_power_mw`."""
        return {k: v for k, v in vars(self).items() if re.fullmatch(rf"{side}_\w*mw", k)}

    def minimum_mw(self, horizon: Horizon) -> Numbers:
        """Its lowest output while on."""
        return horizon.series(next(iter(self._limits("min").values()), None), 0.0)

    def switching_matters(self) -> bool:
        """Whether being off differs from running at 0 MW."""
        return any((self.start_cost, self.stop_cost, self.min_up_h, self.min_down_h))

    def shareable(self) -> dict[Stage, str]:
        return {"commitment": "on"}

    def state_after(self, decisions: Decisions, horizon: Horizon) -> InitialState:
        flows = (mw for name, mw in decisions.items() if name in map(flow_name, CARRIERS))
        output_mw = abs(next(flows))
        ratings = [mw for mw in self._limits("max").values() if isinstance(mw, float)]
        last_mw = min([float(output_mw[-1]), *ratings])
        if "on" not in decisions:
            last_mw = last_mw if last_mw > IDLE_MW else 0.0
            return {"initial_on": last_mw > 0, "initial_mw": last_mw, "initial_state_h": None}
        on = decisions["on"] > 0.5
        switches = np.flatnonzero(on != previous(on, self.initially_on))
        if switches.size:
            state_h: float | None = float(len(on) - switches[-1]) * horizon.step_h
        else:
            earlier_h = self.initial_state_h
            state_h = None if earlier_h is None else earlier_h + len(on) * horizon.step_h
        return {
            "initial_on": bool(on[-1]),
            "initial_mw": last_mw if on[-1] else 0.0,
            "initial_state_h": state_h,
            "initial_min_mw": float(self.minimum_mw(horizon)[len(on) - 1]),
        }

    def window_fields(self, horizon: Horizon) -> dict[str, Numbers]:
        """With `initial_min_mw`, it is on or off also in a window in which it has no minimum."""
        min_mw = self.minimum_mw(horizon)
        if self.initial_min_mw is not None or not min_mw.any():
            return {}
        return {"initial_min_mw": horizon.series(float(min_mw[0]))}

    def operate(self, scope: Scope, output_mw: Array, min_mw: Numbers) -> Operation:
        """Holds an output, already bounded by its rating, to the unit's operating rules."""
        if min_mw.any() or self.initial_min_mw is not None or self.switching_matters():
            scope.imply("on", lambda: self._is_running(scope, output_mw, min_mw).astype(float))
            operation = self._commit(scope)
            scope.at_most("minimum output", min_mw * operation.on, output_mw)
            scope.only_when("output while off", operation.on, output_mw)
            was_on = previous(operation.on, float(self.initially_on))
        else:
            was_on = scope.series(1.0)
            operation = Operation(was_on, scope.series(0.0), scope.series(0.0))
        self._ramp(scope, output_mw, min_mw, operation, was_on)
        scope.energy_cost("maintenance", self.maintenance_cost_per_mwh, output_mw)
        return operation

    def _is_running(self, scope: Scope, output_mw: Numbers, min_mw: Numbers) -> Mask:
        """In a simulation: while it gives anything, or a schedule has it on."""
        return (abs(output_mw) > IDLE_MW) | (scope.known.get(scope.key("on"), 0.0) > 0.5)

    def _commit(self, scope: Scope) -> Operation:
        horizon = scope.horizon
        held_h = self.min_up_h if self.initially_on else self.min_down_h
        owed_h = 0.0 if self.initial_state_h is None else held_h - self.initial_state_h
        held = np.arange(horizon.steps) < horizon.steps_covering(owed_h)
        initial = float(self.initially_on)
        on = scope.binary("on", np.where(held, initial, 0.0), np.where(held, initial, 1.0))
        start, stop = scope.split("switch", on - previous(on, initial))
        # Even with windows of one step these two keep `start` and `stop` from rising together.
        up_steps = max(1, horizon.steps_covering(self.min_up_h))
        down_steps = max(1, horizon.steps_covering(self.min_down_h))
        scope.at_most("minimum up time", trailing_sum(start, up_steps), on)
        scope.at_most("minimum down time", trailing_sum(stop, down_steps), 1 - on)
        scope.cost("start", self.start_cost, start)
        scope.cost("stop", self.stop_cost, stop)
        return Operation(on, start, stop)

    def _ramp(
        self, scope: Scope, output_mw: Array, min_mw: Numbers, operation: Operation, was_on: Array
    ) -> None:
        rise_mw = output_mw - previous(output_mw, self.initial_mw or 0.0)
        past_is_known = np.full(scope.shape, True)
        past_is_known[0] = self.initial_mw is not None or not self.initially_on
        if self.ramp_up_mw_per_h is not None:
            ramp_mw = self.ramp_up_mw_per_h * scope.horizon.step_h
            allowed_mw = ramp_mw * was_on + np.maximum(ramp_mw, min_mw) * operation.start
            scope.at_most("ramp up", rise_mw, allowed_mw, past_is_known)
        if self.ramp_down_mw_per_h is not None:
            ramp_mw = self.ramp_down_mw_per_h * scope.horizon.step_h
            first_mw = min_mw[0] if self.initial_min_mw is None else self.initial_min_mw
            last_mw = np.maximum(ramp_mw, previous(min_mw, first_mw))
            allowed_mw = ramp_mw * operation.on + last_mw * operation.stop
            scope.at_most("ramp down", -rise_mw, allowed_mw, past_is_known)


class FuelledUnit(Unit):
    """A unit that burns fuel, also to start and to stop."""

    start_fuel_mwh: NonNegative = documented("Fuel burnt in the step in which it starts.", 0.0)
    stop_fuel_mwh: NonNegative = documented("Fuel burnt in the step in which it stops.", 0.0)

    def switching_matters(self) -> bool:
        return super().switching_matters() or any((self.start_fuel_mwh, self.stop_fuel_mwh))

    def fuel_mw(self, scope: Scope, running_mw: Array, operation: Operation) -> Array:
        switching_mwh = self.start_fuel_mwh * operation.start + self.stop_fuel_mwh * operation.stop
        return running_mw + switching_mwh / scope.horizon.step_h


class PowerUnit(FuelledUnit):
    """A unit that can give reactive power while it is on."""

    voltage_rank = 2

    min_q_mvar: Number | None = documented(
        "Lowest reactive power. Left out: 0, or no limit if it holds a voltage.", None
    )
    max_q_mvar: Number | None = documented("Highest reactive power. Left out: likewise.", None)
    setpoint_mvar: Series | None = documented("Its reactive power in a simulation.", None)
    setpoint_vm_pu: PositiveSeries | None = documented(
        "Or the voltage that it holds in a simulation, while its reactive limits allow.", None
    )

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        yield from super().flaws(horizon)
        if self.setpoint_mvar is not None and self.setpoint_vm_pu is not None:
            yield "setpoint_vm_pu", "cannot be combined with `setpoint_mvar`; give one of them"
        if self.max_q_mvar is None and (self.min_q_mvar or 0) > 0:
            yield "min_q_mvar", "is above 0, so `max_q_mvar` is needed too"
        if self.min_q_mvar is None and (self.max_q_mvar or 0) < 0:
            yield "max_q_mvar", "is below 0, so `min_q_mvar` is needed too"

    def _is_running(self, scope: Scope, output_mw: Numbers, min_mw: Numbers) -> Mask:
        """Also at 0 MW, if it may run there and has reactive power to give."""
        has_duty = self.name in scope.site.voltage_holders or self.setpoint_vm_pu is not None
        has_duty |= self.setpoint_mvar is not None
        stands_by = has_duty and scope.key("on") not in scope.known
        return np.where(
            stands_by & (min_mw == 0), True, super()._is_running(scope, output_mw, min_mw)
        )

    def reactive_mvar(self, scope: Scope, operation: Operation) -> Array:
        if "power" not in scope.site.networks:
            return scope.series(0.0)
        holds_voltage = self.name in scope.site.voltage_holders or self.setpoint_vm_pu is not None
        is_told = scope.site.simulated and self.setpoint_mvar is not None
        unstated = np.inf if holds_voltage or is_told else 0.0
        lowest = -unstated if self.min_q_mvar is None else self.min_q_mvar
        highest = unstated if self.max_q_mvar is None else self.max_q_mvar
        if lowest == highest == 0:
            return scope.series(0.0)
        if scope.key(REACTIVE) not in scope.known and scope.site.simulated:
            scope.imply(REACTIVE, lambda: scope.series(self.setpoint_mvar, 0.0) * operation.on)
            if self.setpoint_vm_pu is not None:
                vm_pu = np.where(operation.on > 0, scope.series(self.setpoint_vm_pu), np.nan)
                scope.ledger.voltage_controls[self.name] = VoltageControl(vm_pu, lowest, highest)
        q_mvar = scope.reactive(min(lowest, 0.0), max(highest, 0.0))
        for sign, limit, side in ((1, highest, "highest"), (-1, -lowest, "lowest")):
            if np.isfinite(limit):
                scope.at_most(f"{side} reactive power", sign * q_mvar, limit * operation.on)
        if np.isinf(highest - lowest):
            given, taken = scope.split("reactive", q_mvar)
            scope.only_when("reactive power while off", operation.on, given + taken)
        return q_mvar
