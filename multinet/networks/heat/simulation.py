"""The steady state of the heat network: where to start, what to try next, and why there is none."""

from collections.abc import Sequence

import numpy as np

from multinet.core.arrays import Mask, Numbers, Operand, Values, stack
from multinet.modeling.ledger import Ledger
from multinet.modeling.scope import DEVICE
from multinet.networks.heat.equations import FLOW, RETURN, SUPPLY
from multinet.networks.heat.hydraulics import DIFFERENTIAL
from multinet.networks.heat.layout import Layout
from multinet.networks.heat.residuals import STANDING_KG_S, HeatEquations
from multinet.networks.heat.water import Duties, duties
from multinet.networks.newton import in_steps
from multinet.networks.simulation import IDLE_MW, Balancer, Failure, State, Steady

MOST_ITERATIONS = 25
# Between two sources a trickle cools what it joins, which can trap Newton's method. The valves
# then move as their controllers would, and it tries again after each round of moves.
ROUNDS, MOVES, GAIN = 10, 12, 0.4
# A root in which water runs the wrong way does not rule out one in which it does not.
TRIES_AFTER_A_ROOT = 3


class HeatFlow(Steady[Duties]):
    equations_type = HeatEquations
    equations: HeatEquations

    def __init__(self, layout: Layout, balancers: Sequence[Balancer], plan: Values) -> None:
        self.layout, self.balancers, self.plan = layout, balancers, plan
        self._may_feed: Mask | None = None

    def conditions(self, ledger: Ledger) -> Duties:
        taps = ledger.of_carrier("heat")
        given = duties(self.layout, taps, self.balancers, self.plan)
        self.names = [tap.device for tap in taps]
        self.balancer_rows = [
            self.names.index(balancer.device or "") for balancer in self.balancers
        ]
        may_feed = np.asarray((given.is_slack | (given.heat_mw > 0)).any(axis=1))
        if self._may_feed is None or (may_feed > self._may_feed).any():
            nodes = self.layout.physics.positions(tap.node for tap in taps)
            self.equations = self.equations_type(
                self.layout, nodes, may_feed, np.unique(self.balancer_rows)
            )
            self._may_feed = may_feed
        return given

    def _first_guess(self, given: Duties) -> Numbers:
        """Enough water for each load's heat and for its part of the pipes' loss."""
        equations, layout = self.equations, self.layout
        feeds, draws = given.is_free & (given.heat_mw > 0), given.is_free & (given.heat_mw < 0)

        def mean_k(own_k: Numbers, among: Mask) -> Numbers:
            return np.asarray((own_k * among).sum(axis=0) / among.sum(axis=0).clip(1))

        hot_k = mean_k(given.supply_k, feeds | given.is_slack)
        cold_k = mean_k(given.return_k + given.follows * hot_k, draws | (given.flow_kg_s < 0))
        spread_k = np.where(feeds, given.supply_k - cold_k, hot_k - given.return_k).clip(5)
        lost = draws * hot_k.clip(0) * layout.cooling_kg_s.sum() / draws.sum(axis=0).clip(1)
        free_kg_s = (given.heat_mw / layout.cp_mj_per_kg_k - lost) / spread_k
        x = np.zeros((equations.count, len(hot_k)))
        x[equations.supply], x[equations.back] = hot_k, cold_k
        return equations.balanced(
            x, np.where(given.is_free, free_kg_s, given.flow_kg_s), given.is_slack
        )

    def planned(self, given: Duties) -> Numbers | None:
        if FLOW not in self.plan:
            return None
        equations, plan = self.equations, self.plan
        x = np.zeros((equations.count, len(given.ambient_c)))
        x[equations.flow] = plan[FLOW]
        x[equations.supply], x[equations.back] = (
            plan[k] - given.ambient_c for k in (SUPPLY, RETURN)
        )
        idle_kg_s = np.zeros(x.shape[1])
        sizes = (plan.get((DEVICE, name, "flow_kg_s"), idle_kg_s) for name in self.names)
        x[equations.tap] = np.sign(given.heat_mw) * stack(sizes, x.shape[1])
        return x

    def _restarted(self, x: Numbers, given: Duties) -> Numbers:
        """An earlier state, with a first guess for the taps that it has idle or reversed."""
        equations, tap = self.equations, self.equations.tap
        keeps = given.is_free & (x[tap] * given.heat_mw > 0)
        tap_kg_s = np.where(keeps, x[tap], self._first_guess(given)[tap])
        return equations.balanced(x, tap_kg_s, given.is_slack)

    def solve(self, given: Duties, start: Numbers | None) -> tuple[Numbers, Mask]:
        equations = self.equations
        start = self._first_guess(given) if start is None else self._restarted(start, given)
        x, is_root = equations.newton(start, given, MOST_ITERATIONS)
        solved = is_root & ~self._faults(x, given).any(axis=(0, 1))
        left = np.flatnonzero(~solved & ~self._is_hopeless(given).any(axis=0))
        if not left.size:
            return x, solved
        moving = self._wide_open(in_steps(given, left))
        gains = np.full((len(self.names), len(left)), GAIN)
        for count in range(1, ROUNDS + 1):
            if not left.size:
                break
            part = in_steps(given, left)
            for _ in range(MOVES):
                served = self._served(moving, part)
                moving = self._with_flows(moving, part, served.clip(0.3, 3) ** -gains)
                overshot = (served < 1) != (self._served(moving, part) < 1)
                gains = np.where(overshot, gains / 2, np.minimum(1.3 * gains, GAIN))
            found, holds = equations.newton(moving, part, MOST_ITERATIONS)
            solved[left] = holds & ~self._faults(found, part).any(axis=(0, 1))
            x[:, left] = np.where(holds, found, np.where(is_root[left], x[:, left], moving))
            is_root[left] |= holds
            goes_on = ~solved[left] & ~(is_root[left] & (count >= TRIES_AFTER_A_ROOT))
            left, moving, gains = left[goes_on], moving[:, goes_on], gains[:, goes_on]
        return x, solved

    def _wide_open(self, given: Duties) -> Numbers:
        """The loads take so much water that the slack feeds, and all of it arrives warm."""
        x, draws = self._first_guess(given), given.is_free & (given.heat_mw < 0)
        tap_kg_s = x[self.equations.tap]
        more_kg_s = abs(tap_kg_s).sum(axis=0) / 4 + 2 * self.layout.cooling_kg_s.sum()
        tap_kg_s -= draws * more_kg_s / draws.sum(axis=0).clip(1)
        x = self.equations.balanced(x, tap_kg_s, given.is_slack)
        return self._with_flows(x, given, 1.0)

    def _with_flows(self, x: Numbers, given: Duties, factor: Operand) -> Numbers:
        """The state once the taps' flows have changed by this factor, whatever heat they carry."""
        equations = self.equations
        tap_kg_s = x[equations.tap] * factor
        held = given._replace(is_free=given.is_free & False, flow_kg_s=tap_kg_s)
        return equations.newton(equations.balanced(x, tap_kg_s, given.is_slack), held)[0]

    def _served(self, x: Numbers, given: Duties) -> Numbers:
        """The share of its heat that each free tap's water carries; 1 for the others."""
        hot_k, cold_k = self.equations.tap_temperatures_k(x, given)
        carried_mw = self.layout.cp_mj_per_kg_k * x[self.equations.tap] * (hot_k - cold_k)
        return np.where(given.is_free, carried_mw / np.where(given.is_free, given.heat_mw, 1), 1.0)

    def _is_hopeless(self, given: Duties) -> Mask:
        """The loads that return their water warmer than any that their island has."""
        islands = self.equations.tap_islands
        hottest_k = np.zeros((islands.max() + 1, len(given.ambient_c)))
        np.maximum.at(hottest_k, islands, given.supply_k * (given.is_slack | (given.heat_mw > 0)))
        return given.is_free & (given.heat_mw < 0) & (given.return_k >= hottest_k[islands])

    def _faults(self, x: Numbers, given: Duties) -> Mask:
        """By tap: too cold to draw from, too warm to feed into, or a slack that must not draw."""
        hot_k, cold_k = self.equations.tap_temperatures_k(x, given)
        tap_kg_s = x[self.equations.tap]
        feeds, draws = tap_kg_s > STANDING_KG_S, tap_kg_s < -STANDING_KG_S
        heat_mw = self.layout.cp_mj_per_kg_k * abs(tap_kg_s) * (hot_k - cold_k)
        is_inverted = (heat_mw < -IDLE_MW) | (given.is_free & ~(heat_mw > 0))
        is_frozen = given.follows & (given.return_k < 0) & (cold_k < given.coldest_k - 1e-6)
        is_surplus = given.is_slack & draws & ~given.may_draw & (abs(heat_mw) > IDLE_MW)
        return np.array(
            [draws & (is_inverted | is_frozen) & ~is_surplus, feeds & is_inverted, is_surplus]
        )

    def failure(self, x: Numbers, given: Duties, last_good: Numbers | None) -> Failure:
        equations, ambient_c = self.equations, given.ambient_c[0]
        demand_mw = (-given.heat_mw * ~given.is_slack).clip(0)[:, 0]

        def blame(row: int, cause: str, lost_mw: float = np.nan) -> Failure:
            node = self.layout.node_names[equations.tap_nodes[row]]
            share = 1 - lost_mw / (demand_mw.sum() or np.nan)
            return Failure(f"device {self.names[row]} at heat node {node}", cause, share)

        hopeless = self._is_hopeless(given)[:, 0]
        for row in np.flatnonzero(hopeless).tolist():
            cause = (
                f"it returns {given.return_k[row, 0] + ambient_c:.4g} °C, and no source is warmer"
            )
            return blame(row, f"the water is too cold for it: {cause}", demand_mw[hopeless].sum())
        hot_c, cold_c = (k[:, 0] + ambient_c for k in equations.tap_temperatures_k(x, given))
        needed_c = (
            np.where(given.follows, given.coldest_k - given.return_k, given.return_k)[:, 0]
            + ambient_c
        )
        too_cold, too_warm, surplus = faults = self._faults(x, given)[:, :, 0]
        if not faults.any():  # A valve that opens without end is left with next to no spread.
            is_starved = (
                given.is_free[:, 0] & (hot_c - cold_c < 1) & (self._served(x, given)[:, 0] < 0.999)
            )
            too_cold, too_warm = (is_starved & (sign * given.heat_mw[:, 0] > 0) for sign in (-1, 1))
        for row in np.flatnonzero(too_cold).tolist():
            cause = f"it arrives at {hot_c[row]:.4g} °C, and must be above {needed_c[row]:.4g} °C"
            lost = np.where(given.follows[:, 0], (needed_c - hot_c) / -given.return_k[:, 0], 1.0)
            lost_mw = (demand_mw * lost.clip(0, 1))[too_cold].sum() or np.nan
            return blame(row, f"the water is too cold for it: {cause}", lost_mw)
        for row in np.flatnonzero(too_warm).tolist():
            cause = f"it feeds {hot_c[row]:.4g} °C, but the water returns at {cold_c[row]:.4g} °C"
            return blame(row, cause)
        for row in np.flatnonzero(surplus).tolist():
            surplus_kg_s = -x[equations.tap[row], 0]
            cause = f"the other sources push {surplus_kg_s:.3g} kg/s more than the loads take"
            advice = "lower their setpoints, or make a store, market or dump the slack"
            advice += ", with its `return_c`"
            return blame(row, f"{cause}, and it cannot take heat in; {advice}")
        row = int(abs(self._served(x, given) - 1).argmax())
        return blame(row, "no flow was found that carries its heat")._replace(is_certain=False)

    def state(self, x: Numbers, given: Duties) -> State:
        equations, hydraulics, ambient_c = self.equations, self.layout.hydraulics, given.ambient_c
        flow_kg_s, tap_kg_s = (
            x[at] * (abs(x[at]) > STANDING_KG_S) for at in (equations.flow, equations.tap)
        )
        hot_k, cold_k = (k * (tap_kg_s != 0) for k in equations.tap_temperatures_k(x, given))
        values = {
            FLOW: flow_kg_s,
            SUPPLY: x[equations.supply] + ambient_c,
            RETURN: x[equations.back] + ambient_c,
        }
        if hydraulics.pumped_roots:
            values[DIFFERENTIAL] = hydraulics.pumped_bar(flow_kg_s)
        own = {
            "flow_kg_s": abs(tap_kg_s),
            "supply_c": hot_k + ambient_c,
            "return_c": cold_k + ambient_c,
        }
        for state, by_tap in own.items():
            values |= {
                (DEVICE, name, state): row for name, row in zip(self.names, by_tap, strict=True)
            }
        extra_mw = self.layout.cp_mj_per_kg_k * tap_kg_s * (hot_k - cold_k) - given.heat_mw
        return State(values, (extra_mw * given.is_slack)[self.balancer_rows])
