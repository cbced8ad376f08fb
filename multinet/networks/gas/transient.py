"""Simulates gas flow with linepack. Each step is a steady flow in which the nodes also pack gas.

One step after another would take too long for a year. So the horizon is cut into blocks that
advance side by side, each from a guess. A step is solved again while the pressures that it started
from are not those of the step before. The blocks grow with each sweep, at worst to a single one.
"""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from multinet.core.arrays import Indices, Mask, Numbers, Operand, Values
from multinet.core.errors import figure
from multinet.modeling.ledger import Ledger
from multinet.networks.gas.equations import PRESSURE
from multinet.networks.gas.simulation import LEAST_FLOW_SHARE, GasFlow, Given
from multinet.networks.gas.storage import INNER_PRESSURE, LEAST_BARA, PACKING, Storage
from multinet.networks.newton import Block, Derivatives, in_steps
from multinet.networks.pressures import air_bara
from multinet.networks.simulation import Balancer, Failure, State

FIRST_BLOCK, GROWTH = 16, 4
# Pressures that differ by less than this share are the same.
ROUNDING = 1e-12
EMPTY_BARA = LEAST_BARA / 2
HALVINGS = 12


def _after(hours: float) -> str:
    return f"after {hours:{'.3g' if hours < 10 else '.1f'}} h"


def first_below(gas: Storage, bara: Numbers) -> str | None:
    """Which node is the first below its limit, and when. `bara` begins before step 1."""
    nodes, substeps = gas.whole.live_nodes(), gas.substeps
    bara = np.hstack([bara[: len(nodes), :1], substeps.in_time(bara[: len(gas.stated_nodes), 1:])])
    air = np.array([[air_bara(node.height_m)] for node in nodes])
    limit = substeps.in_time(gas.min_p_bara)[:, : bara.shape[1] - 1]
    limit = np.where(limit > LEAST_BARA, limit, air)
    is_below = bara[:, 1:] < limit * (1 - 1e-6)
    if not is_below.any():
        return None
    step = int(is_below.any(axis=0).argmax())
    rows = np.flatnonzero(is_below[:, step])
    before, after = bara[rows, step], bara[rows, step + 1]
    shares = (before - limit[rows, step]).clip(0) / (before - after).clip(1e-12)
    row, hours = rows[shares.argmin()], (step + shares.min()) * gas.substep_h
    node, least_bara = nodes[row], limit[row, step]
    what = f"its limit of {figure(least_bara)} bara"
    if node.min_p_barg is not None:
        what = f"its limit of {figure(least_bara - air[row, 0])} barg"
    elif least_bara == air[row, 0]:
        what = "the air's pressure"
    when = f"{_after(hours)}, in step {step // substeps.count + 1}"
    return f"Gas node {node.name} is the first to fall below {what}: {when}"


def _planned_start(gas: Storage, plan: Values) -> Numbers | None:
    """None if the plan has no linepack."""
    if np.isfinite(plan[PACKING]).all():
        return gas.pressures_bara(plan)[:, :1]
    if np.isfinite(plan[PACKING][: len(plan[PRESSURE])]).all():
        # Its pipes are divided in another way, as when one fails only here. It ends as it began.
        return gas.with_points(np.sqrt(plan[PRESSURE][:, -1:]))
    return None


class Transient(GasFlow):
    def __init__(
        self,
        gas: Storage,
        balancers: Sequence[Balancer],
        plan: Values,
        floating: Sequence[str],
        holders: Sequence[str],
    ) -> None:
        """At a `floating` reference, no pressure is held and no device closes the balance.

        The `holders` keep their pressure through a step, and the others only reach it at its end.
        """
        self.storage, self._first_bara, self._closers = gas, gas.first_bara, len(balancers)
        copies = range(1, gas.substeps.count)
        self.of_all_copies = list(balancers)
        for copy, each in product(copies, balancers):
            name = gas.substeps.name_in(copy, each.reference)
            self.of_all_copies.append(Balancer(None, name, name, each.steps))
        if PRESSURE in plan:
            if self._first_bara is None:
                self._first_bara = _planned_start(gas, plan)
            plan = plan | {PRESSURE: np.concatenate([plan[PRESSURE], plan[INNER_PRESSURE]])}
        super().__init__(gas.grid, self.of_all_copies, plan)
        self._mw_per_bar = gas.mwh_per_bar / gas.substep_h
        floats = [each.reference in floating for each in balancers]
        floats += [each.reference not in holders for each in balancers] * len(copies)
        self._floats = np.array(floats)[:, None]
        # A balancer gives the same in all substeps. What a holder takes beyond that adds up to 0.
        last = np.tile(np.arange(self._closers), len(copies))
        self._shared: list[Block] = [
            (gas.copies[1:, self.balancers[: self._closers]].ravel(), self.extra[last], -1.0),
            (self.references[last], self.extra[self._closers :], 1.0),
        ]
        self.anchored = np.union1d(
            self.references[~self._floats[:, 0]], np.flatnonzero(gas.holds_gas)
        )
        self._is_carried = gas.holds_gas.copy()
        self._is_carried[gas.copies[1:]] = False
        islands = np.array([gas.grid.island_of[name] for name in gas.grid.node_names])
        closed = np.setdiff1d(islands[gas.copies[0]], islands[self.references[~self._floats[:, 0]]])
        self._closed = [np.flatnonzero(islands == island) for island in closed]
        """The nodes of each island whose content follows from its injections."""
        self._failure = Failure("gas network", "", np.nan)

    def conditions(self, ledger: Ledger) -> Given:
        """`before_bara` has the first pressures in every step."""
        given, copies = super().conditions(ledger), self.storage.copies
        given.injected_mw[copies[1:]] = given.injected_mw[copies[0]]
        first_bara = self._steady_bara(given) if self._first_bara is None else self._first_bara
        held = np.where(self._floats, (self.gas.lift * first_bara**2)[self.references], given.held)
        return given._replace(held=held, before_bara=np.tile(first_bara, held.shape[1]))

    def _steady_bara(self, given: Given) -> Numbers:
        """The steady state of step 1 before any failure, with any first pressures held.

        NaN if there is none.
        """
        gas, given = self.storage, in_steps(given, np.array([0]))
        is_shut = self.is_switched_off()[:, :1]
        root = self.gas.short_ways(self.gas.changing[is_shut[:, 0]]).root
        holders: dict[int, tuple[Balancer, float]] = {}
        for balancer, node, held in zip(
            self.of_all_copies, self.references, given.held, strict=True
        ):
            if np.isfinite(held[0]):
                holders[root[node]] = balancer, held[0]
        for node in np.flatnonzero(np.isfinite(gas.given_bara)).tolist():
            name = gas.grid.node_names[node]
            level = gas.lift[node, 0] * gas.given_bara[node, 0] ** 2
            balancer = Balancer(None, name, name, np.ones(1, dtype=bool))
            holders[root[node]] = balancer, level
        balancers, levels = zip(*holders.values(), strict=True)
        with np.errstate(all="ignore"):
            flow = GasFlow(self.gas, balancers, self.plan)
            given = flow.with_out(given._replace(held=np.array(levels)[:, None]), is_shut)
            x, solved = flow.solve(given, None)
            return np.where(solved, np.sqrt(x[self.level] / self.gas.lift), np.nan)

    def _bara(self, x: Numbers) -> tuple[Numbers, Numbers]:
        """With its slope. It goes on straight below an empty pipe, so Newton's method ends."""
        squared = x[self.level] / self.gas.lift
        root = np.sqrt(np.maximum(squared, EMPTY_BARA**2))
        below = np.minimum(squared - EMPTY_BARA**2, 0.0)
        return root + below / (2 * EMPTY_BARA), 0.5 / (root * self.gas.lift)

    def _unpacked(self, x: Numbers, given: Given) -> tuple[Numbers, Derivatives]:
        """The residuals without packing."""
        residual, steady = super().evaluate(x, given)
        for rows, columns, sign in self._shared if self.storage.substeps.count > 1 else ():
            np.add.at(residual, rows, sign * x[columns])
        return residual, steady

    def evaluate(self, x: Numbers, given: Given) -> tuple[Numbers, Derivatives]:
        gas, (residual, steady) = self.storage, self._unpacked(x, given)
        bara, slope = self._bara(x)
        residual[self.level] += self._mw_per_bar * gas.rise_bar(bara, given.before_bara)
        residual[self.extra] = np.where(self._floats, x[self.extra], residual[self.extra])

        def derivatives() -> Iterator[Block]:
            yield from steady()
            yield self.level, self.level, self._mw_per_bar * slope
            if gas.substeps.count > 1:
                yield from self._shared
                by_earlier = -self._mw_per_bar * slope[gas.earlier] * ~gas.is_first
                yield self.level, gas.earlier, by_earlier
            yield self.extra, self.references, -1.0 * self._floats
            yield self.extra, self.extra, 1.0 * self._floats

        return residual, derivatives

    def weights(self, x: Numbers, given: Given) -> Operand:
        """Errors of mass add up, so balances are kept nearly to the rounding of the content."""
        weights = np.asarray(super().weights(x, given))
        content_mw = (self._mw_per_bar * given.before_bara).clip(1e-9)
        weights[self.level] = np.minimum(100 * weights[self.level], 1e4 / content_mw)
        return weights

    def _first_guess(self, given: Given) -> Numbers:
        x = np.zeros((self.count, len(given.least_mw)))
        x[self.level] = self.gas.lift * given.before_bara**2
        return self.linearised(x, given._replace(least_mw=given.least_mw / LEAST_FLOW_SHARE / 4))

    def solve(self, given: Given, start: Numbers | None) -> tuple[Numbers, Mask]:
        """From the first step that fails, none is solved."""
        count, first_bara = len(given.least_mw), given.before_bara[:, :1]
        x = np.full((self.count, count), np.nan) if start is None else start.copy()
        if not (first_bara > 0).all():
            cause = "step 1 has no steady state to start from; give every node `initial_p_bara`"
            self._failure = Failure("gas network", cause, np.nan)
            return x, np.zeros(count, dtype=bool)
        given = given._replace(before_bara=np.full(given.before_bara.shape, np.nan))
        has_failed = np.arange(count + 1) == count
        bara = np.hstack([first_bara, self._bara(x)[0]])
        bara = np.where(bara > EMPTY_BARA, bara, first_bara)
        length = FIRST_BLOCK
        while self._is_stale(bara, given, np.arange(min(count, has_failed.argmax() + 1))).any():
            is_split = length < count
            guess = self._with_content_kept(bara, given) if is_split else bara.copy()
            for offset in range(min(length, count)):
                steps = np.arange(offset, min(count, has_failed.argmax() + 1), length)
                if (steps := steps[self._is_stale(guess, given, steps)]).size:
                    given.before_bara[:, steps] = guess[:, steps]
                    solved = self._solve_steps(x, given, steps)
                    has_failed[steps] = ~solved
                    found = np.where(solved, self._bara(x[:, steps])[0], guess[:, steps])
                    bara[:, steps + 1] = guess[:, steps + 1] = found
            length *= GROWTH
        if (step := int(has_failed.argmax())) < count:
            self._failure = self._explained(x, given, bara, step)
        return x, np.arange(count) < step

    def _is_stale(self, bara: Numbers, given: Given, steps: Indices) -> Mask:
        error_bar = abs(given.before_bara[:, steps] - bara[:, steps])
        is_same = (error_bar <= ROUNDING * bara[:, steps]) | ~self._is_carried
        return np.asarray(~is_same.all(axis=0) | np.isnan(error_bar[0]))

    def _solve_steps(self, x: Numbers, given: Given, steps: Indices) -> Mask:
        part, start = in_steps(given, steps), x[:, steps]
        if (new := np.flatnonzero(~(start[self.level] > 0).all(axis=0))).size:
            start[:, new] = self._first_guess(in_steps(part, new))
        found, solved = super().solve(part, start)
        x[:, steps] = found
        return np.asarray(solved & (self._bara(found)[0] > EMPTY_BARA).all(axis=0))

    def _with_content_kept(self, bara: Numbers, given: Given) -> Numbers:
        """A closed island never forgets a wrong guess, so that is scaled to the right content."""
        guess, step_h = bara.copy(), self.gas.horizon.step_h
        for nodes in self._closed:
            mwh_per_bar = self.storage.mwh_per_bar[nodes, 0]
            gain_mwh = mwh_per_bar @ (bara[nodes, 1:] - given.before_bara[nodes])
            fed_mwh = given.injected_mw[nodes].sum(axis=0) * step_h
            held_mwh = mwh_per_bar @ bara[nodes]
            due_mwh = held_mwh[0] + np.where(np.isnan(gain_mwh), fed_mwh, gain_mwh).cumsum()
            guess[nodes, 1:] *= (due_mwh / held_mwh[1:]).clip(1e-3)
        return guess

    def _explained(self, x: Numbers, given: Given, bara: Numbers, step: int) -> Failure:
        gas, count = self.storage, len(self.storage.stated_nodes)
        after = self._bara(x[:, [step]])[0]
        if not (after[:count] <= EMPTY_BARA).any():
            found = super().failure(x[:, [step]], in_steps(given, np.array([step])), None)
            # One step alone tells no share of the demand.
            return found._replace(element=gas.substeps.own_name(found.element), share=np.nan)
        bara, share = self._until_empty(given, bara, step)
        cause = f"the pipes to it run empty {_after((step + share) * gas.horizon.step_h)}"
        cause += f". {story}" if (story := first_below(gas, bara)) else ""
        return Failure(f"gas node {gas.stated_nodes[int(after[:count].argmin())]}", cause, np.nan)

    def _until_empty(self, given: Given, bara: Numbers, step: int) -> tuple[Numbers, float]:
        """The pressures so far, and a last column that is on the line to where they give out.

        Also the share of the step after which they do.
        """
        part, whole_mw_per_bar = in_steps(given, np.array([step])), self._mw_per_bar
        low, high, fall_bar = 0.0, 1.0, -bara[:, [step]]
        for _ in range(HALVINGS):
            share = (low + high) / 2
            self._mw_per_bar = whole_mw_per_bar / share
            x = np.full((self.count, 1), np.nan)
            if self._solve_steps(x, part, np.array([0]))[0]:
                low, fall_bar = share, (self._bara(x)[0] - bara[:, [step]]) / share
            else:
                high = share
        self._mw_per_bar = whole_mw_per_bar
        return np.hstack([bara[:, : step + 1], bara[:, [step]] + fall_bar]), (low + high) / 2

    def state(self, x: Numbers, given: Given) -> State:
        packing_mw = -self._unpacked(x, given)[0][self.level] * self.storage.holds_gas
        state = super().state(x, given)
        return State(
            self.storage.of_grid(state.values, packing_mw), state.extra_mw[: self._closers]
        )

    def failure(self, x: Numbers, given: Given, last_good: Numbers | None) -> Failure:
        return self._failure
