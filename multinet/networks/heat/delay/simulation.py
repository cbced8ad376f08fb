"""The heat network with transport delay, at the devices' duties.

The flows depend on the temperatures that arrive, and those on all earlier flows. So plug flow and a
Newton step in every step's flows take turns, over many steps at once (waveform relaxation). Since
no step depends on a later one, the steps settle from the first on.
"""

from collections.abc import Sequence

import numpy as np

from multinet.core.arrays import Mask, Numbers, Values
from multinet.modeling.ledger import Ledger
from multinet.networks.heat.delay.mains import Content
from multinet.networks.heat.delay.pipework import Entering, Pipework
from multinet.networks.heat.delay.plug_flow import PlugFlow
from multinet.networks.heat.residuals import STANDING_KG_S, Arrival, HeatEquations
from multinet.networks.heat.simulation import HeatFlow
from multinet.networks.heat.water import Duties
from multinet.networks.newton import in_steps
from multinet.networks.simulation import Balancer, Failure, State

# In a plan or a state: 1 if the pipes begin with the water that they end with.
CYCLIC = ("heat network", "", "cyclic")
# In a plan that is only a start. Its sources are throttled where they leave the slack no water.
ROUGH = ("heat network", "", "rough")
# Of the other sources' water, the slack is then left with this share.
LEFT_TO_SLACK = 0.05
TOLERANCE = 1e-9
# It gives up when so many rounds have not halved the error of the first step that is left.
PATIENCE = 40


class _Equations(HeatEquations):
    pipework: Pipework
    outlets: Sequence[Arrival] = ()

    def arrivals(self, x: Numbers, decay: Numbers) -> Sequence[Arrival]:
        return self.outlets or super().arrivals(x, self.pipework.steady_decay(self.pipes, decay))

    def newton_step(
        self, x: Numbers, given: Duties, outlets: Sequence[Arrival]
    ) -> tuple[Numbers, Numbers]:
        """The error in each step, and the change that should remove it."""
        self.outlets = outlets
        residual, derivatives = self.evaluate(x, given)
        self.outlets = ()
        error = abs(residual * self.weights(x, given)).max(axis=0, initial=0.0)
        if (error <= TOLERANCE).all():
            return error, 0 * x
        change = self._solved(self._entries(derivatives(), *x.shape), residual)
        return error, -np.nan_to_num(change, posinf=0.0, neginf=0.0)


class DelayedFlow(HeatFlow):
    equations_type = _Equations
    equations: _Equations

    def __init__(self, pipework: Pipework, balancers: Sequence[Balancer], plan: Values) -> None:
        super().__init__(pipework.layout, balancers, plan)
        self.pipework = pipework
        self.is_cyclic = bool(np.any(plan.get(CYCLIC, 0.0))) and not pipework.follows

    def conditions(self, ledger: Ledger) -> Duties:
        given = super().conditions(ledger)
        self.equations.pipework = self.pipework
        return given

    def solve(self, given: Duties, start: Numbers | None) -> tuple[Numbers, Mask]:
        """After a step without a state nothing is known of the pipes, and no step is blamed."""
        pipework, steps = self.pipework, len(given.ambient_c)
        if start is None:
            x, is_steady = super().solve(given, None)
            x = np.where(is_steady, x, self._first_guess(given))
        else:
            x = self._restarted(np.where(np.isnan(start), self._first_guess(given), start), given)
        contents: Sequence[Content | None] = None, None
        if pipework.follows:
            contents = [pipework.stated_content(side) for side in (0, 1)]
        elif not self.is_cyclic:
            x[:, :1], is_steady = super().solve(in_steps(given, np.arange(1)), x[:, :1])
            if not is_steady[0]:
                return self._failed_at(0, x, given)
            at = self.equations
            flow_kg_s = x[at.flow, 0] * (abs(x[at.flow, 0]) > STANDING_KG_S)
            contents = [
                pipework.steady_content(side, flow_kg_s, x[columns, 0] + given.ambient_c[0])
                for side, columns in enumerate((at.supply, at.back))
            ]
        for stretch in pipework.stretches(self.is_cyclic):
            part = in_steps(given, np.arange(steps)[stretch])
            x[:, stretch], solved, sides = self._relaxed(x[:, stretch], part, stretch, contents)
            if not solved.all():
                return self._failed_at(stretch.start + int(solved.argmin()), x, given)
            contents = [side.content_after(side.steps) for side in sides]
        return x, np.ones(steps, dtype=bool)

    def _failed_at(self, step: int, x: Numbers, given: Duties) -> tuple[Numbers, Mask]:
        steps = np.arange(x.shape[1])
        steady, is_steady = super().solve(given, None)
        x = np.where(steps > step, np.where(is_steady, steady, self._first_guess(given)), x)
        return x, steps != step

    def _relaxed(
        self, x: Numbers, given: Duties, steps: slice, contents: Sequence[Content | None]
    ) -> tuple[Numbers, Mask, list[PlugFlow]]:
        equations = self.equations
        damping, before = np.ones(x.shape[1]), np.zeros(x[equations.tap].shape)
        settled, least, waited = 0, np.inf, 0
        while True:
            if ROUGH in self.plan:
                given = self._throttled(x, given)
            sides = self._transported(x, given, steps, contents)
            outlets = [self._outlets(side, each, given) for side, each in enumerate(sides)]
            error, change = equations.newton_step(x, given, outlets)
            holds = error <= TOLERANCE
            first = 0 if self.is_cyclic else int(holds.argmin())
            worst = error.max() if self.is_cyclic else error[first]
            has_gained = first > settled or worst < least / 2
            least, waited = (worst, 0) if has_gained else (least, waited + 1)
            settled = max(settled, first)
            if holds.all() or waited > PATIENCE:
                holds = error <= equations.acceptable
                return x, holds & ~self._faults(x, given).any(axis=(0, 1)), sides
            # A valve that turns back by nearly as much as it went has overshot.
            move = change[equations.tap]
            overshot = (move * before).sum(axis=0) < -0.5 * (before**2).sum(axis=0)
            damping = np.clip(np.where(overshot, 0.5, 1.3) * damping, 0.02, 1.0)
            x, before = equations.advance(x, change * damping, given), move

    def _throttled(self, x: Numbers, given: Duties) -> Duties:
        """A relaxation stores heat in the pipes, which one supply temperature cannot."""
        at, tap_kg_s = self.equations, x[self.equations.tap]
        feeds = given.is_free & (given.heat_mw > 0)
        surplus_kg_s = at.at_islands @ (-tap_kg_s.clip(max=0) * (given.is_slack & ~given.may_draw))
        share = surplus_kg_s / (at.at_islands @ (tap_kg_s * feeds)).clip(STANDING_KG_S)
        kept = np.where(share > 0, (1 - LEFT_TO_SLACK - share).clip(0.5), 1.0)[at.tap_islands]
        return given._replace(heat_mw=given.heat_mw * np.where(feeds, kept, 1.0))

    def _transported(
        self, x: Numbers, given: Duties, steps: slice, contents: Sequence[Content | None]
    ) -> list[PlugFlow]:
        """Sets the temperatures in `x` to those of the plug flow at its flows."""
        equations, sides = self.equations, []
        flow_kg_s, tap_kg_s = (
            x[at] * (abs(x[at]) > STANDING_KG_S) for at in (equations.flow, equations.tap)
        )
        for side, (columns, sign) in enumerate(((equations.supply, 1), (equations.back, -1))):
            own_c = equations.tap_temperatures_k(x, given)[side] + given.ambient_c
            taps = Entering(equations.tap_nodes, sign * tap_kg_s, own_c)
            sides.append(self.pipework.flow(side, steps, flow_kg_s, taps, contents[side]))
            x[columns] = sides[-1].node_c - given.ambient_c
        return sides

    def _outlets(self, side: int, flow: PlugFlow, given: Duties) -> Arrival:
        """More flow brings more of the water that arrives last, and gives it less time to cool.

        Where that would make a valve's task harder, it is left out, lest the valve close.
        """
        equations, mains = self.equations, flow.mains
        pipes, inlets = equations.pipes, (equations.tails, equations.heads)[side]
        mean_c, last_c = (each[pipes] for each in flow.outlets_c())
        stay = (self.pipework.capacity_kg[pipes] / abs(flow.moved_kg[pipes]).clip(1e-30)).clip(
            max=1
        )
        decay = mains.cooling[pipes, None] * stay
        kept, arriving_k = (1 - stay) * np.exp(-decay), mean_c - given.ambient_c
        helps = (np.maximum, np.minimum)[side]
        inlet_lead_k = helps(flow.last_node_c - flow.node_c, 0.0)[inlets]
        lead_k = helps(last_c - mean_c, 0.0) - kept * inlet_lead_k
        return Arrival(arriving_k, kept, lead_k + arriving_k * decay * (1 - stay / 2))

    def failure(self, x: Numbers, given: Duties, last_good: Numbers | None) -> Failure:
        return super().failure(x, given, last_good)._replace(share=np.nan)

    def state(self, x: Numbers, given: Duties) -> State:
        state = super().state(x, given)
        state.values[CYCLIC] = np.full(x.shape[1], float(self.is_cyclic))
        return state
