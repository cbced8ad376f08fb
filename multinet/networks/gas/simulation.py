"""The steady gas flow, in each node's level of squared pressure and each branch's flow.

Compressors and regulators are gates: open, one holds its outlet at an aim; shut, it passes nothing.
A branch that is shut or out in a step passes nothing either. If the part beyond then has no
pressure of its own, that branch keeps the planned drop instead, and its flow must come out as 0.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from multinet.core.arrays import Indices, Mask, Numbers, Operand, Values, column, stack
from multinet.core.graph import reached
from multinet.core.records import LARGEST
from multinet.modeling.ledger import Ledger
from multinet.networks.batch import Incidence
from multinet.networks.gas.equations import COMPRESSOR, PIPE, PRESSURE, RATIO, REGULATOR, Weymouth
from multinet.networks.newton import Block, Derivatives, Equations, in_steps, numbered
from multinet.networks.settings import alike
from multinet.networks.simulation import IDLE_MW, Balancer, Failure, State, Steady

# An open gate droops and a shut one leaks by this share. That keeps the equations regular where
# two gates feed one node, or where a shut one leaves a part without a pressure of its own.
GIVE = 1e-10
# Stiff gates that work against each other can throw Newton's method, so soft ones go first then.
SOFT_DROOPS = (1.0, 1e-2, 1e-5)
LEAST_FLOW_SHARE = 1e-7
MOST_SWITCHINGS = 40


class Given(NamedTuple):
    injected_mw: Numbers
    held: Numbers
    """The level of each reference."""
    ratio: Numbers
    """By gate, as are the next five: the least outlet over inlet level."""
    wanted: Numbers
    """The outlet's level; NaN for a fixed ratio."""
    is_shut: Mask
    planned_mw: Numbers
    planned_excess: Numbers
    is_dictated: Mask
    """Where the pressures leave its flow open, as between two references. It is then as planned."""
    is_out: Mask
    """By changing branch, as are the next two."""
    is_tie: Mask
    """Where it gives the part beyond its pressure."""
    planned_drop: Numbers
    droop: Numbers
    least_mw: Numbers
    """By step. A pipe's slope is taken at no less than this flow, as it vanishes at none."""
    before_bara: Numbers
    """With linepack: each node's pressure as the step begins."""


class GasFlow(Equations[Given], Steady[Given]):
    def __init__(self, gas: Weymouth, balancers: Sequence[Balancer], plan: Values) -> None:
        self.gas, self.plan = gas, plan if PRESSURE in plan else {}
        self._positions = {
            row: each.positions(plan, gas.horizon.steps) for row, each in gas.settings.items()
        }
        self.balancers = gas.positions(balancer.node for balancer in balancers)
        self.references = gas.positions(balancer.reference for balancer in balancers)
        nodes, branches = len(gas.node_names), len(gas.branches)
        self.level, self.flow, self.extra = numbered(nodes, branches, len(balancers))
        self.count = nodes + branches + len(balancers)
        self.incidence = Incidence(gas.starts, gas.stops, nodes)

        self.machines = [each for each in gas.compressors if not each.bypass]
        self.gates = np.flatnonzero(gas.is_gate)
        self.inlets, self.outlets = gas.starts[self.gates], gas.stops[self.gates]
        self.is_regulator = np.isin(self.gates, gas.rows[REGULATOR])[:, None]
        burnt = [gas.drawn_share(each) * (each.drive == "gas") for each in self.machines]
        self.burnt_share = column([*burnt, *[0.0] * len(gas.regulators)])
        self.is_blocked = column(not branch.joins for branch in gas.branches)
        self.is_passive = 1 - self.is_blocked
        self.is_passive[self.gates] = self.is_passive[gas.rings.chords] = 0.0
        self._by_pressure = np.delete(np.arange(branches), gas.rings.chords)
        self.anchored = self.references
        """The nodes that have a pressure whatever is shut."""

    def with_out(self, given: Given, is_out: Mask) -> Given:
        """With these of the changing branches shut or out."""
        changing, is_out, is_tie = self.gas.changing, is_out.copy(), np.zeros_like(is_out)
        is_dictated = np.zeros((len(self.gates), is_out.shape[1]), dtype=bool)
        groups = (
            alike(is_out.astype(float)) if changing.size else [((), np.arange(is_out.shape[1]))]
        )
        for outs, steps in groups:
            out, ties = self._cut(changing[np.array(outs, dtype=bool)])
            is_dictated[:, steps] = self._dictated(out)[:, None]
            is_out[:, steps] = np.isin(changing, out)[:, None]
            is_tie[:, steps] = np.isin(changing, ties)[:, None]
        return given._replace(is_dictated=is_dictated, is_out=is_out, is_tie=is_tie)

    def is_switched_off(self) -> Mask:
        """By changing branch and step."""
        steps = self.gas.horizon.steps
        rows = (self._positions.get(row, np.ones(steps)) for row in self.gas.changing.tolist())
        return stack(rows, steps) < 0.5

    def _cut(self, out: Indices) -> tuple[Indices, list[int]]:
        """What passes nothing once these are out, and the ties among that."""
        gas, ties = self.gas, list[int]()
        if not out.size:
            return out, ties
        known = reached(gas.pressure_arcs(bool(self.plan), out), self.anchored.tolist())
        if not self.plan:  # What is cut off before a gate drains to its outlet's pressure.
            starved = self.gates[~np.isin(self.inlets, list(known))]
            out = np.concatenate([np.intersect1d(starved, gas.changing), out])
        arcs = gas.pressure_arcs(bool(self.plan), out)
        while found := [b for b in out if (gas.starts[b] in known) != (gas.stops[b] in known)]:
            ties.append(found[0])
            known |= reached(arcs, [gas.starts[found[0]], gas.stops[found[0]]])
        return out, ties

    def _dictated(self, out: Indices) -> Mask:
        gas, dictated = self.gas, np.zeros(len(self.gates), dtype=bool)
        root = (gas.short_ways(out) if gas.changing.size else gas.rings).root
        held = root[self.references].tolist()
        ties = [arc for node in held for arc in ((-1, node), (node, -1))]
        highest_first = np.argsort(-gas.regulated_level.max(axis=1)) + len(self.machines)
        for gate in [*range(len(self.machines)), *highest_first] if self.plan else []:
            if self.gates[gate] in out:
                continue
            inlet, outlet = root[[self.inlets[gate], self.outlets[gate]]].tolist()
            inlet = -1 if self.is_regulator[gate] else inlet
            dictated[gate] = outlet in reached(ties, [inlet])
            ties += [(inlet, outlet), (outlet, inlet)]
        return dictated

    def conditions(self, ledger: Ledger) -> Given:
        gas, horizon = self.gas, self.gas.horizon
        injected_mw, held = gas.injected(ledger), gas.held_bara**2
        settings = (each.setpoint_ratio or each.min_ratio for each in self.machines)
        ratio = stack(map(horizon.series, settings), horizon.steps)
        ratio, wanted = ratio**2, gas.outlet_level(self.machines, "setpoint_p")
        regulated = gas.regulated_level
        if self.plan:
            held = np.where(np.isnan(held), self.plan[PRESSURE], held)
            chosen = (gas.lift * self.plan[PRESSURE])[self.outlets[len(ratio) :]]
            regulated = np.where(gas.is_adjustable & ~np.isnan(chosen), chosen, regulated)
            planned = self.plan[RATIO][np.isin(gas.rows[COMPRESSOR], self.gates)]
            ratio, wanted = np.where(np.isnan(planned), (ratio, wanted), (planned, np.nan * wanted))
        held = np.where(np.isnan(held), gas.setpoint_bara**2, held)
        ratio = np.concatenate([ratio, np.ones(regulated.shape)])
        nothing, is_out = np.zeros(ratio.shape), self.is_switched_off() | gas.is_out[gas.changing]
        given = Given(
            injected_mw,
            (gas.lift * held)[self.references],
            ratio,
            np.concatenate([wanted, regulated]),
            nothing > 0,
            nothing,
            nothing,
            nothing > 0,
            is_out,
            is_out,
            np.zeros(is_out.shape),
            horizon.series(GIVE),
            LEAST_FLOW_SHARE * abs(injected_mw).sum(axis=0).clip(1e-3),
            nothing[:0],
        )
        given = self.with_out(given, is_out)
        if (x := self.planned(given)) is None:
            return given
        given = given._replace(planned_drop=np.nan_to_num(self._drops(x)))
        planned_mw, excess = x[self.flow[self.gates]], self._excess(x, given)[0]
        is_shut = (planned_mw < IDLE_MW) & (excess > 1e-7 * x[self.outlets])
        return given._replace(
            is_shut=is_shut, planned_mw=planned_mw, planned_excess=np.where(is_shut, excess, 0.0)
        )

    def planned(self, given: Given) -> Numbers | None:
        if not self.plan:
            return None
        level, flow_mw = (
            self.gas.lift * self.plan[PRESSURE],
            np.nan_to_num(self.gas.flows_mw(self.plan)),
        )
        return np.concatenate([level, flow_mw, np.zeros(given.held.shape)])

    def _drops(self, x: Numbers) -> Numbers:
        """Of the level, across each changing branch."""
        gas = self.gas
        return np.asarray(x[gas.starts[gas.changing]] - x[gas.stops[gas.changing]])

    def _excess(self, x: Numbers, given: Given) -> tuple[Numbers, Numbers]:
        """How far each gate's outlet is above its aim, and how the aim follows the inlet."""
        passed = given.ratio * x[self.inlets]
        holds = np.where(self.is_regulator, given.wanted < passed, given.wanted > passed)
        return x[self.outlets] - np.where(holds, given.wanted, passed), given.ratio * ~holds

    def _level_per_mw(self, given: Given) -> Numbers:
        size_mw = (given.least_mw / LEAST_FLOW_SHARE).clip(1)
        level = np.where(np.isnan(given.wanted), given.held.min(axis=0), given.wanted)
        return np.asarray(level / size_mw)

    def evaluate(self, x: Numbers, given: Given) -> tuple[Numbers, Derivatives]:
        gas, pipes, rings = self.gas, self.gas.rows[PIPE], self.gas.rings
        level, flow_mw, mw_per_bar = x[self.level], x[self.flow], gas.pipes.mw_per_bar
        gate_mw, gate_rows = flow_mw[self.gates], self.flow[self.gates]

        raw_ratio = level[self.outlets] / level[self.inlets]
        ratio = np.minimum(np.fmax(raw_ratio, 1), LARGEST)
        warmed = self.burnt_share * ratio**gas.exponent
        burnt = warmed - self.burnt_share
        balance = self.incidence @ flow_mw - given.injected_mw
        np.add.at(balance, self.inlets, burnt * gate_mw)
        np.subtract.at(balance, self.balancers, x[self.extra])

        laws = self.is_passive * (level[gas.starts] - level[gas.stops]) + self.is_blocked * flow_mw
        laws[pipes] -= gas.pipes.drop(flow_mw[pipes] / mw_per_bar)
        laws[rings.chords] = rings.around(flow_mw)
        excess, following = self._excess(x, given)
        is_stiff = given.is_shut | given.is_dictated
        by_level = np.where(given.is_dictated, 0.0, np.where(given.is_shut, GIVE, 1.0))
        by_flow = np.where(is_stiff, 1.0, given.droop) * self._level_per_mw(given)
        planned_mw = given.planned_mw * (given.is_dictated | ~given.is_shut)
        laws[self.gates] = by_level * (excess - given.planned_excess * given.is_shut)
        laws[self.gates] += by_flow * (gate_mw - planned_mw)

        def derivatives() -> Iterator[Block]:
            yield gas.starts, self.flow, 1.0
            yield gas.stops, self.flow, -1.0
            yield self.balancers, self.extra, -1.0
            yield self.inlets, gate_rows, burnt
            by_ratio = gas.exponent * warmed * gate_mw * (ratio == raw_ratio)
            yield self.inlets, self.outlets, by_ratio / level[self.outlets]
            yield self.inlets, self.inlets, -by_ratio / level[self.inlets]
            yield self.flow, gas.starts, self.is_passive
            yield self.flow, gas.stops, -self.is_passive
            yield self.flow, self.flow, self.is_blocked
            moving_mw = np.maximum(abs(flow_mw[pipes]), given.least_mw)
            yield (
                self.flow[pipes],
                self.flow[pipes],
                -gas.pipes.slope(moving_mw / mw_per_bar) / mw_per_bar,
            )
            loops = rings.loops
            yield self.flow[rings.chords[loops.numbers]], self.flow[loops.branches], loops.signs
            yield gate_rows, self.outlets, by_level
            yield gate_rows, self.inlets, -by_level * following
            yield gate_rows, gate_rows, by_flow
            yield self.extra, self.references, 1.0

        residual = np.concatenate([balance, laws, level[self.references] - given.held])
        if gas.changing.size:
            return self._with_shut(x, given, residual, derivatives)
        return residual, derivatives

    def _with_shut(
        self, x: Numbers, given: Given, residual: Numbers, if_open: Derivatives
    ) -> tuple[Numbers, Derivatives]:
        gas, rows, stays = self.gas, self.flow[self.gas.changing], np.ones(x.shape)
        stays[rows] = ~given.is_out
        shut = np.where(given.is_tie, self._drops(x) - given.planned_drop, x[rows])
        residual[rows] = np.where(given.is_out, shut, residual[rows])

        def derivatives() -> Iterator[Block]:
            yield from ((own, columns, values * stays[own]) for own, columns, values in if_open())
            yield rows, rows, 1.0 * (given.is_out & ~given.is_tie)
            yield rows, gas.starts[gas.changing], 1.0 * given.is_tie
            yield rows, gas.stops[gas.changing], -1.0 * given.is_tie

        return residual, derivatives

    def weights(self, x: Numbers, given: Given) -> Operand:
        level, weights = abs(x[self.level]), np.empty(x.shape)
        weights[:] = 10 / abs(x[self.flow]).max(axis=0, initial=1e-3)
        ends = np.maximum(level[self.gas.starts], level[self.gas.stops]).clip(1e-3)
        weights[self.flow[self._by_pressure]] = 1000 / ends[self._by_pressure]
        weights[self.extra] = 1 / given.held
        return weights

    def _first_guess(self, given: Given) -> Numbers:
        """The flow as if each pipe's drop were in proportion to it."""
        x = np.zeros((self.count, len(given.least_mw)))
        x[self.level] = given.held.max(axis=0)
        return self.linearised(x, given._replace(least_mw=given.least_mw / LEAST_FLOW_SHARE / 4))

    def solve(self, given: Given, start: Numbers | None) -> tuple[Numbers, Mask]:
        x, solved, _ = self._switching(given, start)
        if (steps := np.flatnonzero(~solved)).size:
            part, found = in_steps(given, steps), None
            for droop in (*SOFT_DROOPS, GIVE):
                part = part._replace(droop=np.full(len(steps), droop))
                found, solved[steps], is_shut = self._switching(part, found)
                part = part._replace(is_shut=is_shut)
            x[:, steps] = found
        solved &= (x[self.level] > 0).all(axis=0) & ~self._is_needed(x, given).any(axis=0)
        return x, solved & ~self._is_blocking(x, given).any(axis=0)

    def _switching(self, given: Given, start: Numbers | None) -> tuple[Numbers, Mask, Mask]:
        """Shuts and opens gates until each is right. Also returns which are shut."""
        x, solved = self.newton(self._first_guess(given) if start is None else start, given)
        is_shut, steps = given.is_shut.copy(), np.zeros(0, dtype=np.intp)
        for _ in range(MOST_SWITCHINGS if self.gates.size else 0):
            backward_mw = -x[self.flow[self.gates]] * ~is_shut
            shuts = (backward_mw > given.least_mw / 100) & (backward_mw == backward_mw.max(axis=0))
            is_low = self._excess(x, given)[0] < -1e-9 * abs(x[self.outlets])
            changes = np.where(shuts.any(axis=0), shuts, is_shut & is_low) & solved
            if not (steps := np.flatnonzero(changes.any(axis=0))).size:
                break
            is_shut ^= changes
            part = in_steps(given._replace(is_shut=is_shut), steps)
            x[:, steps], solved[steps] = self.newton(self._first_guess(part), part)
        solved[steps] = False
        return x, solved, is_shut

    def _is_blocking(self, x: Numbers, given: Given) -> Mask:
        """The shut gates whose leak is all that lets some gas out."""
        return np.asarray(x[self.flow[self.gates]] < -np.maximum(given.least_mw, IDLE_MW))

    def _is_needed(self, x: Numbers, given: Given) -> Mask:
        """The ties that gas would have to pass."""
        flow_mw = x[self.flow[self.gas.changing]]
        return np.asarray(given.is_tie & (abs(flow_mw) > np.maximum(given.least_mw, IDLE_MW)))

    def state(self, x: Numbers, given: Given) -> State:
        flow_mw, level = x[self.flow], x[self.level]
        flow_mw[self.gates] *= flow_mw[self.gates] > given.least_mw / 100
        flow_mw *= 1 - self.is_blocked
        flow_mw[self.gas.changing] *= ~given.is_out
        positions = {self.gas.settings[row].key: own for row, own in self._positions.items()}
        return State(self.gas.values(level / self.gas.lift, flow_mw) | positions, x[self.extra])

    def failure(self, x: Numbers, given: Given, last_good: Numbers | None) -> Failure:
        gas = self.gas
        for how, rows in (
            ("while it is shut or out", gas.changing[self._is_needed(x, given)[:, 0]]),
            ("backwards", self.gates[self._is_blocking(x, given)[:, 0]]),
        ):
            for row in rows:
                kind = next(kind for kind, own in gas.rows.items() if row in own)
                cause = f"{abs(x[self.flow[row], 0]):.3g} MW would have to pass it {how}"
                return Failure(f"{kind} {gas.branches[row].name}", cause, np.nan)
        level = x[self.level, 0] if last_good is None else last_good[self.level, 0]
        element = f"gas node {gas.node_names[np.nan_to_num(level).argmin()]}"
        if (x[self.level] > 0).all():
            return Failure(element, "no flow was found that fits the pressures held", np.nan, False)
        return Failure(element, "the pressure would fall below zero")
