"""The AC power flow in polar voltages.

A branch with next to no impedance has its current as an unknown, where others have an admittance.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from multinet.core.arrays import Array, Indices, Mask, Numbers, Operand, Values, sum_at
from multinet.modeling.ledger import SQUARED_VOLTAGE, Ledger
from multinet.modeling.scope import DEVICE, REACTIVE
from multinet.networks.batch import Adder
from multinet.networks.newton import Block, Derivatives, Equations, batches, in_steps, numbered
from multinet.networks.power.controls import Controls
from multinet.networks.power.currents import Currents
from multinet.networks.power.equations import VOLTAGE, DistFlow
from multinet.networks.power.loops import evened
from multinet.networks.simulation import Balancer, Failure, State, Steady

SHORT_PU = 1e-6
LONGEST_MOVE_PU, LONGEST_TURN_RAD = 0.2, 0.7
MOST_ITERATIONS = 25
# Where Newton's method fails from the idle network, the load is raised through these shares.
RAMP = (0.2, 0.4, 0.6, 0.75, 0.85, 0.92, 0.97, 1.0)
MOST_SWITCHINGS, LIMIT_TOLERANCE = 30, 1e-8


class Given(NamedTuple):
    injected_mva: Array
    """By node, complex, at 1 pu."""
    impedance_mva: Array
    """By load that follows the voltage: what of that goes with its square, and with itself."""
    current_mva: Array
    held_pu: Numbers
    """By group of controls, as are the next three."""
    lowest_mvar: Numbers
    highest_mvar: Numbers
    at_limit: Numbers
    """−1 or 1 at a limit, and 0 while it holds the voltage."""
    shares: Numbers
    """By control, as are the next two."""
    base_mvar: Numbers
    given_mvar: Numbers


class AcFlow(Equations[Given], Steady[Given]):
    def __init__(
        self, grid: DistFlow, balancers: Sequence[Balancer], plan: Values, reference_pu: Numbers
    ) -> None:
        self.reference_pu = reference_pu
        self.grid, self.plan, branches = grid, plan, grid.branches
        self.balancers = grid.positions(balancer.node for balancer in balancers)
        self.references = grid.positions(balancer.reference for balancer in balancers)
        self.turns = branches.turns
        is_short = branches.joined & (abs(branches.impedance[:, 0]) < SHORT_PU)
        is_long = branches.joined & ~is_short
        self.short, self.long = np.flatnonzero(is_short), np.flatnonzero(is_long)
        self.series = np.zeros(len(self.turns), dtype=complex)
        self.series[self.long] = 1 / branches.impedance[self.long, 0]
        self.admittance = grid.admittance(is_long)
        self.pairs = self.admittance.tocoo()
        self.is_ring = np.isin(self.short, grid.switches.chords)[:, None]
        self.controls: Controls | None = None

    def conditions(self, ledger: Ledger) -> Given:
        grid = self.grid
        self.controls = controls = Controls(grid, ledger, self.reference_pu)
        nodes, short, groups = len(grid.node_names), len(self.short), len(controls.leaders)
        counts = nodes, short, nodes, short, len(self.balancers), groups
        # Equations take the same places: real parts, imaginary parts, angles, controls.
        self.angle, self.real, self.size, self.imaginary, self.extra, self.mvar = numbered(*counts)
        self.count = sum(counts)
        injected = grid.injected(ledger) + 1j * grid.injected(ledger, "q_mvar")
        injected += 1j * sum_at(grid.node_shape, (controls.nodes, controls.base_mvar))
        limits = controls.lowest_mvar, controls.highest_mvar, np.isnan(controls.held_pu) * 1.0
        held_pu = np.nan_to_num(controls.held_pu)
        following = self._following(ledger)
        by_control = controls.shares, controls.base_mvar, controls.given_mvar
        return Given(injected, *following, held_pu, *limits, *by_control)

    def _following(self, ledger: Ledger) -> tuple[Array, Array]:
        """Notes the loads that follow the voltage, and returns their two parts that do."""
        loads = [(e, e.dependence) for e in ledger.of_carrier("power") if e.dependence]
        self.loads = [load.device for load, _ in loads]
        self.load_nodes = self.grid.positions(load.node for load, _ in loads)
        parts = np.empty((2, len(loads), self.grid.horizon.steps), dtype=complex)
        for at, (load, own) in enumerate(loads):
            parts[:, at] = np.outer(own.active, load.p_mw)
            parts[:, at] += 1j * np.outer(own.reactive, load.q_mvar)
        return parts[0], parts[1]

    def _phasors(self, x: Numbers) -> tuple[Array, Array, Array]:
        """The nodes' voltages, and the short branches' inner voltages and currents."""
        angle, size = x[self.angle], x[self.size]
        voltage = np.empty(angle.shape, dtype=complex)
        voltage.real, voltage.imag = size * np.cos(angle), size * np.sin(angle)
        inner = voltage[self.grid.branches.starts[self.short]] / self.turns[self.short]
        return voltage, inner, x[self.real] + 1j * x[self.imaginary]

    def currents_pu(self, voltage: Array, given: Given) -> Array:
        return np.asarray(self.admittance @ voltage)

    def entries_pu(self, given: Given) -> Array:
        """Of the admittance matrix, in the order of `pairs`."""
        return np.asarray(self.pairs.data[:, None])

    def evaluate(self, x: Numbers, given: Given) -> tuple[Numbers, Derivatives]:
        assert self.controls is not None
        controls, branches, rings = self.controls, self.grid.branches, self.grid.switches.loops
        nodes, count = len(self.angle), len(self.angle) + len(self.short)
        a, b, impedance = (
            c[self.short] for c in (branches.starts, branches.stops, branches.impedance)
        )
        voltage, inner, current = self._phasors(x)
        sent = voltage * self.currents_pu(voltage, given).conj()
        leaving, arriving = inner * current.conj(), voltage[b] * current.conj()
        if self.short.size:
            sent += Adder(a, nodes) @ leaving - Adder(b, nodes) @ arriving
        mismatch = sent - given.injected_mva
        load_pu = x[self.size[self.load_nodes]]
        more_mva = given.impedance_mva * (load_pu**2 - 1) + given.current_mva * (load_pu - 1)
        np.subtract.at(mismatch, self.load_nodes, more_mva)
        np.subtract.at(mismatch, self.balancers, x[self.extra])
        np.subtract.at(mismatch, controls.nodes, 1j * given.shares * x[self.mvar][controls.groups])
        across = inner - voltage[b] - impedance * current
        # Switches in a ring would repeat an equation. They share the current evenly instead.
        ring_rows = np.searchsorted(self.short, self.grid.switches.chords)
        ring_columns = np.searchsorted(self.short, rings.branches)
        round_rings = rings.numbers, rings.signs * current[ring_columns]
        across[ring_rows] = sum_at((len(ring_rows), x.shape[1]), round_rings)
        holds = given.at_limit == 0
        limit_mvar = np.where(given.at_limit < 0, given.lowest_mvar, given.highest_mvar)
        residual = np.concatenate(
            [
                mismatch.real,
                across.real,
                mismatch.imag,
                across.imag,
                x[self.angle][self.references] - self.grid.held_rad[self.references],
                np.where(
                    holds, x[self.size][controls.leaders] - given.held_pu, x[self.mvar] - limit_mvar
                ),
            ]
        )

        def complex_blocks() -> Iterator[tuple[Indices, Indices, Array]]:
            row, column, size = self.pairs.row, self.pairs.col, x[self.size]
            term = voltage[row] * (self.entries_pu(given) * voltage[column]).conj()
            yield row, self.angle[column], -1j * term
            yield row, self.size[column], term / size[column]
            yield self.angle, self.angle, 1j * sent
            yield self.angle, self.size, sent / size
            slope_mva = 2 * given.impedance_mva * load_pu + given.current_mva
            yield self.load_nodes, self.size[self.load_nodes], -slope_mva
            plain = ~self.is_ring
            for node, end, sign in ((a, inner, 1), (b, voltage[b], -1)):
                yield node, self.real, sign * end
                yield node, self.imaginary, -1j * sign * end
                yield self.real, self.angle[node], 1j * sign * end * plain
                yield self.real, self.size[node], sign * end / size[node] * plain
            for columns, unit in ((self.real, 1 + 0j), (self.imaginary, 1j)):
                yield self.real, columns, -unit * impedance
                yield (
                    self.real[ring_rows[rings.numbers]],
                    columns[ring_columns],
                    unit * rings.signs,
                )

        def derivatives() -> Iterator[Block]:
            for rows, columns, values in complex_blocks():
                yield rows, columns, values.real
                yield rows + count, columns, values.imag
            yield self.balancers, self.extra, -1.0
            yield self.size[controls.nodes], self.mvar[controls.groups], -given.shares
            yield self.extra, self.angle[self.references], 1.0
            yield self.mvar, self.size[controls.leaders], holds
            yield self.mvar, self.mvar, ~holds

        return residual, derivatives

    def weights(self, x: Numbers, given: Given) -> Operand:
        weights = np.full((self.count, 1), 100.0)
        weights[self.angle, 0] = 1 / np.maximum(1, 1e-4 * abs(self.admittance.diagonal()))
        weights[self.size], weights[self.mvar] = weights[self.angle], 1.0
        return weights

    def advance(self, x: Numbers, change: Numbers, given: Given) -> Numbers:
        branches, turn = self.grid.branches, change[self.angle]
        twist = abs(turn[branches.starts[self.long]] - turn[branches.stops[self.long]])
        move = abs(change[self.size] / x[self.size]).max(axis=0) / LONGEST_MOVE_PU
        overreach = np.maximum(move, twist.max(axis=0, initial=0.0) / LONGEST_TURN_RAD)
        return np.asarray(x + change / overreach.clip(1))

    def _idle(self, given: Given) -> Numbers:
        assert self.controls is not None
        grid, leaders, holds = self.grid, self.controls.leaders, given.at_limit == 0
        x = np.zeros((self.count, holds.shape[1]))
        x[self.size[leaders]] = given.held_pu
        level = np.exp(grid.forest.levels(np.log(grid.branches.ratio)))
        x[self.size], x[self.angle] = level * x[self.size][grid.forest.root], grid.idle_angles_rad()
        if grid.forest.chords.size:
            size, branches = x[self.size], grid.branches
            size[leaders] = np.where(holds, given.held_pu, size[leaders])
            x[self.size] = np.exp(evened(branches, np.log(size), np.log(branches.ratio), leaders))
            x[self.angle] = evened(branches, x[self.angle], branches.shift_rad, self.references)
        return x

    def _start(self, given: Given) -> Numbers:
        """The fixed point of the currents in the steps that have one, or else the idle network."""
        assert self.controls is not None
        references, grid = self.references, self.grid
        is_plain = np.array_equal(self.controls.nodes, references) and not self.short.size
        is_plain &= np.array_equal(self.balancers, references) and not self.loads
        if not (is_plain and grid.forest.links):
            return self._idle(given)
        try:
            currents = Currents(self.admittance, references)
        except (RuntimeError, np.linalg.LinAlgError):
            return self._idle(given)
        held_pu = given.held_pu[self.controls.groups] * np.exp(1j * grid.held_rad[references])
        voltage, rests = currents.voltages(given.injected_mva, held_pu)
        sent_mva = held_pu * (self.admittance[references] @ voltage).conj()
        needed_mva = sent_mva - given.injected_mva[references]
        # Angles are counted from the idle ones, which may lie beyond half a turn.
        idle_rad, x = grid.idle_angles_rad(), np.empty((self.count, len(rests)))
        x[self.angle] = idle_rad + np.angle(voltage * np.exp(-1j * idle_rad))
        x[self.size], x[self.extra] = abs(voltage), needed_mva.real
        x[self.mvar[self.controls.groups]] = needed_mva.imag
        if (left := np.flatnonzero(~rests)).size:
            x[:, left] = self._idle(in_steps(given, left))
        return x

    def planned(self, given: Given) -> Numbers | None:
        if VOLTAGE not in self.plan:
            return None
        x = np.zeros((self.count, self.grid.horizon.steps))
        x[self.size], x[self.angle] = (
            np.sqrt(self.plan[VOLTAGE]),
            self.grid.node_angles_rad(self.plan),
        )
        return x

    def solve(self, given: Given, start: Numbers | None) -> tuple[Numbers, Mask]:
        x, solved = self._solve_at_limits(given, self._start(given) if start is None else start)
        left = np.flatnonzero(~solved)
        for share in RAMP:
            if not left.size:
                break
            part = in_steps(given, left)
            start = self._idle(part) if share == RAMP[0] else x[:, left]
            part = part._replace(
                injected_mva=share * part.injected_mva,
                impedance_mva=share * part.impedance_mva,
                current_mva=share * part.current_mva,
            )
            x[:, left], holds = self._solve_at_limits(part, start)
            left = left[holds]
        solved[left] = True
        return x, solved

    def _solve_at_limits(self, given: Given, start: Numbers) -> tuple[Numbers, Mask]:
        """Holds each control at the limit that it would pass, until none would."""
        assert self.controls is not None
        x, solved = self.newton(start, given, MOST_ITERATIONS)
        at_limit, steps = given.at_limit.copy(), np.flatnonzero(solved)
        for switching in range(MOST_SWITCHINGS):
            mvar, now = x[self.mvar], at_limit.copy()
            is_over = mvar > given.highest_mvar + LIMIT_TOLERANCE
            is_under = mvar < given.lowest_mvar - LIMIT_TOLERANCE
            now += (at_limit == 0) * (1.0 * is_over - is_under)
            if switching < MOST_SWITCHINGS / 2:  # After that, a control that hunts stays put.
                overshoot_pu = at_limit * (x[self.size][self.controls.leaders] - given.held_pu)
                now[(overshoot_pu > LIMIT_TOLERANCE) & (given.at_limit == 0)] = 0
            steps = np.flatnonzero((now != at_limit).any(axis=0) & solved)
            if not steps.size:
                break
            at_limit = now
            part = in_steps(given._replace(at_limit=at_limit), steps)
            x[:, steps], solved[steps] = self.newton(x[:, steps], part, MOST_ITERATIONS)
        solved[steps] = False
        return x, solved

    def _flow_mva(self, x: Numbers) -> Array:
        """What enters each branch's series impedance."""
        branches, (voltage, _, short_current) = self.grid.branches, self._phasors(x)
        inner = voltage[branches.starts] * (1 / self.turns)
        current = (inner - voltage[branches.stops]) * self.series[:, None]
        current[self.short] = short_current
        return np.asarray(inner * current.conj())

    def state(self, x: Numbers, given: Given) -> State:
        assert self.controls is not None
        controls = self.controls
        p_mw, q_mvar = np.empty((2, len(self.turns), x.shape[1]))
        for steps in batches(self.count, x.shape[1]):
            flow_mva = self._flow_mva(x[:, steps])
            p_mw[:, steps], q_mvar[:, steps] = flow_mva.real, flow_mva.imag
        values = self.grid.values(x[self.size] ** 2, p_mw, q_mvar)
        mvar = given.base_mvar + given.shares * x[self.mvar][controls.groups] + given.given_mvar
        values |= {(DEVICE, n, REACTIVE): q for n, q in zip(controls.names, mvar, strict=True) if n}
        for name, node in zip(self.loads, self.load_nodes, strict=True):
            values[DEVICE, name, SQUARED_VOLTAGE] = values[VOLTAGE][node]
        return State(values, x[self.extra])

    def failure(self, x: Numbers, given: Given, last_good: Numbers | None) -> Failure:
        size = (x if last_good is None else last_good)[self.size, 0]
        node = self.grid.node_names[np.nan_to_num(abs(size - 1)).argmax()]
        return Failure(f"power node {node}", "the voltage collapses")
