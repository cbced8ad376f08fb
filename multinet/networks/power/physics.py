"""The power network as the rest of the program sees it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from multinet.core.arrays import Array, Mask, Numbers, Values
from multinet.modeling.ledger import Ledger
from multinet.modeling.scope import DEVICE, Scope
from multinet.networks.physics import ColumnReader
from multinet.networks.power.branches import LINE
from multinet.networks.power.equations import (
    FLOOR,
    HALF_ANGLE,
    LOW_PU,
    SAME_STATE_PU,
    TABLES,
    VOLTAGE,
    DistFlow,
)
from multinet.networks.power.operable import operable_state
from multinet.networks.power.operation import ac_flow
from multinet.networks.power.relaxation import relax
from multinet.networks.settings import read_positions
from multinet.networks.simulation import Balancer, Steady

# How far a search may go below a start with a low voltage, as a share of its square.
START_MARGIN = 0.05
# A schedule beyond this is worth a note, where the case has no limit.
USUAL_PU = (LOW_PU, 1.25)


class PowerPhysics(DistFlow):
    def steady(self, balancers: Sequence[Balancer], plan: Values) -> Steady[Any]:
        return ac_flow(self, balancers, plan, self.reference_pu(plan))

    def relax(self, scope: Scope, detailed: bool) -> None:
        relax(self, scope)

    def voltages(self, scope: Scope, lowest_pu: Numbers, highest_pu: Numbers) -> Array:
        """The equations also hold in a collapsed state, which the replay refuses."""
        v = super().voltages(scope, lowest_pu, highest_pu)
        if not scope.is_model and not scope.site.simulated:
            state, has_collapsed = self._operable(scope, v)
            shown_pu = np.sqrt(v), np.sqrt(state[VOLTAGE])
            nodes = scope.about(self.node_kind, self.node_names)
            nodes.equal("voltage, which has collapsed,", *shown_pu, has_collapsed)
        return v

    def _operable(self, scope: Scope, v: Numbers) -> tuple[Values, Mask]:
        """The operable state if a voltage is low, and the low voltages that fall short of it."""
        if not (is_low := v < LOW_PU**2).any():
            return {VOLTAGE: v}, is_low
        state = operable_state(self, scope, self.reference_pu({VOLTAGE: v}))
        return state, is_low & (np.sqrt(state[VOLTAGE]) > np.sqrt(v.clip(0)) + SAME_STATE_PU)

    def start(self, scope: Scope) -> Values:
        """The operable state where the known one may be far off, and a floor against collapse."""
        known = {VOLTAGE: np.ones(self.node_shape)} | scope.known
        state, is_replaced = self._operable(scope, known[VOLTAGE])
        if self.gear.switches.size or self.has_loops:
            # Its flows may be those of other positions, or go round a loop as no AC flow does.
            state = operable_state(self, scope, self.reference_pu(known))
            # With every reactive power fixed, a transmission grid's voltages can run far off.
            vm_pu = np.sqrt(state[VOLTAGE])
            is_usual = (vm_pu == vm_pu.clip(*USUAL_PU)).all(axis=0)
            is_replaced |= ~np.isnan(vm_pu) & (is_usual | bool(self.gear.switches.size))
        start = {
            key: np.where(is_replaced.any(axis=0), value, known.get(key, 0.0))
            for key, value in state.items()
            if key[0] != DEVICE
        }
        if (LINE, "", HALF_ANGLE) in known and (start[VOLTAGE] > 0).all():
            # A relaxation's angles need not suit its flows, and Ipopt would crawl from there.
            start |= self.settle(known | start, scope.ledger)
        return start | {FLOOR: np.fmin(LOW_PU**2, (1 - START_MARGIN) * start[VOLTAGE].clip(0))}

    def tabulate(self, values: Values) -> dict[str, dict[str, Numbers]]:
        branches, v, (p, q) = self.branches, values[VOLTAGE], self.flows(values)
        # From the flows, since a root would magnify the solver's tolerance near zero current.
        gear, factors = self.gear, self.gear.factors(values)
        voltages = self.end_voltages(v, factors)
        flow = self.flow_of(v, voltages, p, q, (p**2 + q**2) / voltages.inner[0], factors)
        at_from, at_to = flow.ends
        i_from, i_to = (
            np.sqrt(gear.times(self.end_current(flow, side).clip(0), factors, gear.taps[side]))
            for side in (0, 1)
        )
        i_from /= branches.ratio
        columns = {
            "p_from_mw": at_from.p_mw,
            "q_from_mvar": at_from.q_mvar,
            "p_to_mw": at_to.p_mw,
            "q_to_mvar": at_to.q_mvar,
            "i_ka": np.maximum(i_from, i_to) * branches.base_ka,
            "loading_percent": 100
            * np.maximum(i_from / branches.from_rating, i_to / branches.to_rating),
            "loss_mw": at_from.p_mw + at_to.p_mw,
        }
        if (is_rated := np.isfinite(branches.max_mva)).any():
            columns["s_mva"] = s_mva = np.maximum(np.hypot(*at_from), np.hypot(*at_to))
            by_current = columns["loading_percent"]
            nearest = np.fmax(100 * s_mva / branches.max_mva, by_current / branches.most_loading)
            columns["loading_percent"] = np.where(is_rated, nearest, by_current)
        if branches.has_angle_limit.any():
            angle_degree = np.degrees(branches.shift_rad + self.angles_rad(flow.v_from, p, q))
            joined = branches.joined[:, None] & (gear.closed(factors) > 0)
            columns["angle_degree"] = np.where(joined, angle_degree, np.nan)
        tables = {
            TABLES[kind]: {n: c[rows] for n, c in columns.items() if kind == LINE or n != "i_ka"}
            for kind, rows in self.tables.items()
        }
        va_degree = np.degrees(self.node_angles_rad(values))
        return {"power_nodes": {"vm_pu": np.sqrt(v), "va_degree": va_degree}} | tables

    def read(self, stored: ColumnReader) -> Values:
        v = stored("power_nodes", "vm_pu") ** 2
        p, q = (
            np.concatenate([stored(TABLES[kind], name) for kind in self.tables])
            for name in ("p_from_mw", "q_from_mvar")
        )
        settings = read_positions(self.gear.settings, self.labels, stored)
        voltages = self.end_voltages(v, self.gear.factors(settings))
        taken = self.end_of(voltages, 0, 0 * p, 0 * q)
        return self.values(v, p - taken.p_mw, q - taken.q_mvar, settings)

    def notes(self, values: Values, ledger: Ledger) -> Iterator[str]:
        vm_pu, (lowest_pu, highest_pu) = np.sqrt(values[VOLTAGE]), self.limits_pu()
        is_low = (lowest_pu == 0) & (vm_pu < USUAL_PU[0] + SAME_STATE_PU)
        for node, step in np.argwhere(is_low | np.isinf(highest_pu) & (vm_pu > USUAL_PU[1]))[:1]:
            yield (
                f"Power node {self.node_names[node]} reaches {vm_pu[node, step]:.3g} pu in step "
                f"{step + 1}, and has no limit on that side. Give it voltage limits."
            )
