"""The heat network as the rest of the program sees it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from multinet.core.arrays import Key, Mask, Numbers, Values, stack, sum_at
from multinet.core.horizon import Horizon
from multinet.modeling.ledger import Ledger
from multinet.modeling.scope import DEVICE, Scope
from multinet.networks.heat import equations, flow_patterns, relaxation, stores, working_range
from multinet.networks.heat.data import HeatNetwork
from multinet.networks.heat.equations import FLOW, MASS_BALANCE, RETURN, SUPPLY
from multinet.networks.heat.hydraulics import DIFFERENTIAL, HELD_LIFT
from multinet.networks.heat.layout import Layout
from multinet.networks.heat.simulation import HeatFlow
from multinet.networks.heat.travel import mean_age_s
from multinet.networks.heat.working_range import HOTTEST_C, LEAST_SPREAD_K
from multinet.networks.physics import ColumnReader, Physics
from multinet.networks.simulation import IDLE_MW, Balancer, Steady


def _idle_water(values: Values) -> Iterator[tuple[Key, Mask]]:
    """Each temperature of a device's water, with the steps in which none flows."""
    for kind, device, name in values:
        flow = kind, device, "flow_kg_s"
        if kind == DEVICE and name in ("supply_c", "return_c") and flow in values:
            yield (kind, device, name), values[flow] == 0


class HeatPhysics(Physics):
    balance = MASS_BALANCE
    has_detail = True
    device_states = ("flow_kg_s", "supply_c", "return_c")
    learned = (HELD_LIFT, working_range.WIDTH)

    def __init__(self, network: HeatNetwork, horizon: Horizon) -> None:
        super().__init__("heat", [node.name for node in network.live_nodes()], horizon, network)
        self.layout = Layout(network, self, horizon)
        self.needs_simulated_start = bool(self.layout.hydraulics.forest.chords.size)
        self.labels["heat_pipes"] = {"pipe": self.layout.pipe_names}

    def steady(self, balancers: Sequence[Balancer], plan: Values) -> Steady[Any]:
        return HeatFlow(self.layout, balancers, plan)

    def run_machines(self, scope: Scope) -> None:
        if self.layout.hydraulics.pumps:
            fed_kg_s = equations.fed_kg_s(self.layout, scope.known, scope.ledger)
            self.layout.hydraulics.run_pumps(scope, fed_kg_s, scope.known[DIFFERENTIAL])

    def relate(self, scope: Scope) -> None:
        equations.relate(self.layout, scope)

    def relax(self, scope: Scope, detailed: bool) -> None:
        relaxation.relax(self.layout, scope, detailed)

    def link_steps(self, scope: Scope) -> None:
        stores.relate_after(scope, self.layout.taps(scope))

    def remembered(self, simulated: Values, ledger: Ledger) -> Values:
        return stores.remembered(simulated, ledger)

    def start(self, scope: Scope) -> Values:
        return flow_patterns.start(self.layout, scope)

    def is_rough(self, start: Values) -> bool:
        return SUPPLY not in start and relaxation.SUPPLY_RISE not in start

    def cautious(self, scope: Scope) -> Values:
        """The hottest supply reaches every load, on the least water."""
        taps = self.layout.taps(scope)
        hottest_c = zip(taps.names, taps.supply_c.high, strict=True)
        return {(DEVICE, name, "supply_c"): supply_c for name, supply_c in hottest_c}

    def other_starts(self, exact: Values, failing: Mask) -> Iterator[Values]:
        hydraulics = self.layout.hydraulics
        if hydraulics.pumped_roots and hydraulics.overlifted(exact).any():
            yield {}  # `settle` has asked for the lift to be held.
            return
        if wider := working_range.widened(exact, hydraulics.min_dp_bar, working_range.NEAR):
            yield wider
        yield from flow_patterns.neighbours(self.layout, exact, failing)

    def settle(self, exact: Values, ledger: Ledger) -> Values:
        """An idle device has no flow, and water that stands is at the ground's temperature."""
        layout, settled = self.layout, {}
        moving = exact[FLOW] != 0
        streams = sum_at(self.node_shape, (layout.starts, moving), (layout.stops, moving))
        for injection in ledger.of_carrier("heat"):
            keys = [(DEVICE, injection.device, s) for s in ("flow_kg_s", "supply_c", "return_c")]
            flow_kg_s, supply_c, return_c = (exact[key] for key in keys)
            running = layout.cp_mj_per_kg_k * flow_kg_s * (supply_c - return_c) > IDLE_MW
            running |= injection.flow_kg_s > 0
            for key, idle in zip(
                keys, (np.zeros(1), layout.ambient_c, layout.ambient_c), strict=True
            ):
                settled[key] = np.where(running, exact[key], idle)
            streams[self.positions([injection.node])] += running
        for key in (SUPPLY, RETURN):
            settled[key] = np.where(streams > 0, exact[key], layout.ambient_c)
        if layout.hydraulics.pumped_roots:
            settled[HELD_LIFT] = np.maximum(exact[HELD_LIFT], layout.hydraulics.overlifted(exact))
        return settled

    def prices(self, values: Values, duals: Numbers) -> Numbers:
        """For a load that returns its water as warm as the node's; unknown at a dry node."""
        spread_k = values[SUPPLY] - values[RETURN]
        mw_per_kg_s = self.layout.cp_mj_per_kg_k * np.where(spread_k > 0, spread_k, np.nan)
        return duals / mw_per_kg_s / self.horizon.counted_h

    def tabulate(self, values: Values) -> dict[str, dict[str, Numbers]]:
        temperatures = {"supply_c": values[SUPPLY], "return_c": values[RETURN]}
        hydraulics = self.layout.hydraulics
        drop_bar = hydraulics.drop_bar(values[FLOW])
        flows = {
            "flow_kg_s": values[FLOW],
            **self._heat_columns(values),
            "speed_m_s": values[FLOW] / (hydraulics.density * hydraulics.area_m2),
            "drop_bar": drop_bar,
        }
        dp_bar = hydraulics.differential_bar(drop_bar)
        if DIFFERENTIAL in values:
            dp_bar = np.where(hydraulics.is_pumped, values[DIFFERENTIAL], dp_bar)
        pressures = {"dp_bar": dp_bar}
        if hydraulics.static:
            pressures |= hydraulics.static.columns(dp_bar)
        return {"heat_nodes": temperatures | pressures, "heat_pipes": flows}

    def _heat_columns(self, values: Values) -> dict[str, Numbers]:
        return {"loss_mw": equations.loss_mw(self.layout, values)}

    def reported(self, values: Values) -> Values:
        """A device through which no water passes has no temperature."""
        return {key: np.where(idle, np.nan, values[key]) for key, idle in _idle_water(values)}

    def restored(self, stored: Values) -> Values:
        """The equations hold it at the ground's, as earlier results state it."""
        return {
            key: np.where(idle & np.isnan(stored[key]), self.layout.ambient_c, stored[key])
            for key, idle in _idle_water(stored)
        }

    def read(self, stored: ColumnReader) -> Values:
        values = {
            FLOW: stored("heat_pipes", "flow_kg_s"),
            SUPPLY: stored("heat_nodes", "supply_c"),
            RETURN: stored("heat_nodes", "return_c"),
        }
        if (hydraulics := self.layout.hydraulics).pumped_roots:
            values[DIFFERENTIAL] = np.where(
                hydraulics.is_pumped, stored("heat_nodes", "dp_bar"), 0.0
            )
        return values

    def notes(self, values: Values, ledger: Ledger) -> Iterator[str]:
        yield from self._delay_note(values, ledger)
        yield from self._edge_note(values, ledger)
        yield from self._vacuum_note(values)

    def _vacuum_note(self, values: Values) -> Iterator[str]:
        if self.layout.hydraulics.static:
            p_bara = np.nan_to_num(self.tabulate(values)["heat_nodes"]["return_p_bara"], nan=np.inf)
            node, step = divmod(int(p_bara.argmin()), self.horizon.steps)
            if p_bara[node, step] < 0:
                yield (
                    f"The return at heat node {self.node_names[node]} would have "
                    f"{p_bara[node, step]:.3g} bara in step {step + 1}, which no water can. Raise "
                    "the static pressure, and give the node `min_return_p_barg`."
                )

    def _delay_note(self, values: Values, ledger: Ledger) -> Iterator[str]:
        age_h = (
            mean_age_s(self.layout, values[FLOW], equations.fed_kg_s(self.layout, values, ledger))
            / 3600
        )
        drawn_mw = self.injected(ledger, "draw_mw")
        age_h = np.where(drawn_mw > IDLE_MW, np.nan_to_num(age_h), 0.0)
        if late := int((age_h > self.horizon.step_h).any(axis=0).sum()):
            node, step = divmod(int(age_h.argmax()), self.horizon.steps)
            yield (
                f"Water takes longer than a step to reach a load in {late} of {self.horizon.steps} "
                f"steps, up to {age_h.max():.3g} h (heat node {self.node_names[node]}, "
                f"step {step + 1}). The steady state leaves this delay out; "
                "`heat.transport_delay: true` takes it in."
            )

    def _edge_note(self, values: Values, ledger: Ledger) -> Iterator[str]:
        layout, taps, steps = self.layout, ledger.of_carrier("heat"), self.horizon.steps
        nodes, sides = self.positions(tap.node for tap in taps), ("supply_c", "return_c")
        supply_c, return_c = (
            stack((values[DEVICE, t.device, s] for t in taps), steps) for s in sides
        )
        fed_mw, set_supply_c, set_return_c = (
            stack((getattr(tap, field) for tap in taps), steps) for field in ("p_mw", *sides)
        )
        chooses_supply = (fed_mw > IDLE_MW) & np.isnan(set_supply_c)
        chooses_return = (fed_mw < -IDLE_MW) & np.isnan(set_return_c)
        too_hot = np.isinf(layout.supply_limits_c.high[nodes]) & (supply_c > HOTTEST_C - 0.01)
        too_cold = np.isinf(layout.return_limits_c.low[nodes]) & (
            return_c < layout.coldest_choice_c + 0.01
        )
        too_close = (abs(fed_mw) > 1e-4) & (supply_c - return_c < LEAST_SPREAD_K + 0.01)
        at_edge = (chooses_supply & too_hot) | (chooses_return & too_cold) | too_close
        for row, step in np.argwhere(at_edge)[:1]:
            yield (
                f"Device {taps[row].device} runs at {supply_c[row, step]:.1f} °C supply and "
                f"{return_c[row, step]:.1f} °C return in step {step + 1}, since the case sets no "
                "limit against it. Give the heat nodes temperature limits."
            )
