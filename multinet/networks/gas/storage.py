"""Gas flow with linepack: isothermal, without inertia, by the implicit Euler method.

Each segment keeps the steady law, with its flow in a substep and the pressures at its end.
It holds C (p_from + p_to) / 2, with C = volume · heating value / (Z R T), half at each end:

    packing = Σ C/2 · (p − p before) / substep    at each node, and each point between segments
    what arrives there − what leaves = packing

Devices keep their flows through a step. Where a pressure is held, that stays the same instead, and
the devices there give the mean of what it takes.
"""

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from multinet.core.arrays import Array, Numbers, Values, column, sum_at
from multinet.core.errors import InputError, first_few
from multinet.core.horizon import Horizon
from multinet.modeling.curves import Root
from multinet.modeling.scope import DEVICE, Quantity, Scope
from multinet.networks.gas.data import GasNetwork
from multinet.networks.gas.equations import PIPE, PRESSURE, SCALED_FLOW, Burnt
from multinet.networks.gas.physics import GasPhysics
from multinet.networks.gas.segments import Segments
from multinet.networks.gas.substeps import Substeps
from multinet.networks.physics import BALANCE
from multinet.networks.pressures import air_bara

POINT = "end of gas pipe"
INNER_PRESSURE = (POINT, "", PRESSURE[2])
# By node, and then by point.
PACKING = ("gas at", "", "packing_mw")
SENT = "sent_mw"
SHORTFALL = "linepack shortfall"
# The content is the root of the squared pressure, which has no slope at 0.
LEAST_BARA = 0.01


class Refill(NamedTuple):
    """Who is charged for gas that the pipes lack at the end, and how much."""

    device: str
    price_per_mwh: float


class Storage(GasPhysics):
    def __init__(self, network: GasNetwork, horizon: Horizon, refill: Refill | None) -> None:
        """Without a `refill`, no gas may be lacking."""
        self.whole, self.substeps = network, Substeps(network)
        network, own = self.substeps.network, len(network.live_nodes())
        super().__init__(network, horizon)
        # The rest of the program sees no copies.
        self.node_names, self.node_shape = self.node_names[:own], (own, horizon.steps)
        self.references = self.whole.references()
        self.island_of = {name: self.island_of[name] for name in self.node_names}
        self.stated_nodes = [*self.node_names] * self.substeps.count
        self.substep_h = horizon.step_h / self.substeps.count
        self.refill, self.segments = refill, Segments(network, horizon)
        self.grid = grid = GasPhysics(self.segments.network, horizon)
        """The steady laws, with each segment as a pipe."""
        self.pipes, self.min_p_bara = grid.pipes, np.maximum(self.min_p_bara, LEAST_BARA)
        self._from, self._to = grid.starts[grid.rows[PIPE]], grid.stops[grid.rows[PIPE]]
        self._half = half = self.segments.mwh_per_bar / 2
        shape = len(grid.node_names), 1
        self.mwh_per_bar = sum_at(shape, (self._from, half), (self._to, half))
        """By node, and then by point."""
        self.holds_gas = self.mwh_per_bar > 0
        whole = self.segments.totals(half)
        ends = ((each[self.rows[PIPE]], whole) for each in (self.starts, self.stops))
        self.has_pipe = sum_at((len(self.stated_nodes), 1), *ends) > 0
        """By node. The gas of a pipe that may fail is held at points of its own."""
        self._bar_per_mwh = self.holds_gas / np.where(self.holds_gas, self.mwh_per_bar, 1.0)
        self.point_names = [grid.names[PIPE][at] for at in self.segments.before_points]
        self.place_names = [*self.stated_nodes, *self.point_names]
        nodes = network.live_nodes()
        places = np.split(np.arange(len(self.place_names)), [len(nodes)])
        self.copies = np.hstack([self.substeps.by_copy(each) for each in places])
        """By copy, the positions of its nodes and points."""
        self.earlier = np.empty(len(self.place_names), dtype=np.intp)
        """For each node and point, its position in the substep before."""
        self.earlier[self.copies] = np.roll(self.copies, 1, axis=0)
        self.is_first = np.isin(self.earlier, self.copies[0])[:, None]
        """Whether that substep belongs to the step before."""
        self.given_bara = column(n.bara("initial_p", n.height_m, horizon)[0] for n in nodes)
        self.is_cyclic = bool(np.isnan(self.given_bara).all())
        first_bara = np.where(np.isnan(self.given_bara), self.held_bara[:, :1], self.given_bara)
        is_lacking = np.isnan(first_bara) & self.has_pipe
        self._lacking = [self.node_names[at] for at in np.flatnonzero(is_lacking[:own]).tolist()]
        self.first_bara = None if self.is_cyclic or self._lacking else self.with_points(first_bara)
        """Before step 1, by node and point, if the case says it."""

    @cached_property
    def holders(self) -> list[str]:
        """The nodes whose pressure is the same through a step: also supplies without a pipe."""
        parts = self._loose_parts(is_planned=True) if self.substeps.count > 1 else []
        bare = (part[0] for part in parts if not self.has_pipe[self.positions(part)].any())
        return [*self.references, *bare]

    def with_points(self, at_nodes_bara: Numbers) -> Numbers:
        """With the points, as their pipe lists them or else as in a steady flow."""
        segments, points = self.segments, slice(len(self.stated_nodes), None)
        bara = np.zeros(self.holds_gas.shape)
        bara[: points.start] = np.nan_to_num(at_nodes_bara, nan=np.nanmax(at_nodes_bara))
        level = self.grid.lift * bara**2
        for row in np.flatnonzero(segments.counts > 1).tolist():
            own = np.arange(segments.first[row], segments.last[row] + 1)
            ends, inner = [self._from[own[0]], self._to[own[-1]]], self._to[own[:-1]]
            lengths = self._half[own, 0] > 0
            resistance = (lengths * self.pipes.mw_per_bar[own, 0] ** -2).cumsum()
            steady = np.interp(resistance[:-1], [0, resistance[-1]], level[ends, 0])
            bara[inner, 0] = np.sqrt(steady / self.grid.lift[inner, 0])
            if listed := self.network.live(self.network.pipes)[row].initial_inner_p_bara:
                known = np.insert(bara[ends, 0], 1, listed)
                spread = np.interp(
                    lengths[:-1].cumsum(), np.linspace(0, lengths.sum(), len(known)), known
                )
                bara[inner, 0] = listed if len(listed) == len(inner) else spread
        return bara

    def _carry(
        self, scope: Scope, pressure: Array, level: Array, relaxed: bool
    ) -> tuple[Array, Array]:
        segments, grid = self.segments, self.grid
        points = scope.about(POINT, self.point_names)
        everywhere = scope.about(PACKING[0], self.place_names)
        limits = self._inner_range(scope, level) if relaxed else (LEAST_BARA**2, np.inf)
        squared = np.concatenate([pressure, points.variable(PRESSURE[2], *limits)])
        parts = scope.about(PIPE, grid.names[PIPE])
        scaled_flow = parts.variable(SCALED_FLOW[2])
        grid.state_drops(parts, scaled_flow, grid.lift * squared, relaxed)

        reach = np.where(self.holds_gas, np.inf, 0.0)
        packing_mw = everywhere.variable(PACKING[2], 0.0 - reach, reach)
        bara = everywhere.curve("pressure", Root(0.5), np.where(self.holds_gas, squared, 1.0))
        self._link_steps(everywhere, bara, packing_mw)
        flow_mw, before = self.pipes.mw_per_bar * scaled_flow, segments.before_points
        leaving_mw = flow_mw[before + 1] + packing_mw[len(pressure) :]
        points.equal("balance within the pipe", flow_mw[before], leaving_mw)

        ends_mw = self.at_ends_mw(flow_mw, packing_mw)
        for label, end_mw in zip(("inflow", "outflow"), ends_mw, strict=True):
            shown = self._shown_flow(PIPE)._replace(label=label)
            scope.about(PIPE, self.names[PIPE]).limit(shown, end_mw, *self._range_mw[PIPE])
        if self.first_bara is not None and not scope.site.simulated:
            self._keep_content(scope, bara)
        if not scope.is_model:
            self._carry_over(scope, self.pressures_bara(scope.known))
        return ends_mw

    def _balance(self, nodes: Scope, sent_mw: Array, burnt_mw: Burnt) -> None:
        substeps, own = self.substeps, nodes.about(self.node_kind, self.node_names)
        if substeps.count > 1:
            drives_mw = sum_at(nodes.shape, *burnt_mw)
            taken_mw, pressure = sent_mw + drives_mw, nodes.recorded[PRESSURE]
            is_held, mean_mw = (
                np.isin(self.node_names, self.holders)[:, None],
                substeps.mean(taken_mw),
            )
            if nodes.is_model:  # As a variable, it passes a node's range on to each substep.
                own.known[own.key(SENT)] = own.estimate(mean_mw)
                own.equal("mean of the substeps", stand_in := own.variable(SENT), mean_mw, is_held)
                mean_mw = stand_in
            is_held, last = map(substeps.throughout, (is_held, substeps.at_end(pressure)))
            nodes.equal("balance in a substep", taken_mw, substeps.throughout(mean_mw), ~is_held)
            is_held[: len(self.node_names)] = False
            nodes.equal("pressure that is held through the step", pressure, last, is_held)
            sent_mw = mean_mw - substeps.mean(drives_mw)
        own.equal(BALANCE, sent_mw, self.injected(own.ledger))

    def _inner_range(self, scope: Scope, level: Array) -> tuple[Numbers, Numbers]:
        """Gas flows to lower levels, so a point keeps within those of its pipe's ends and start."""
        count, rows = len(self.stated_nodes), self.rows[PIPE]
        pipe_of = self.segments.pipe_of[self.segments.before_points]
        ranges = []
        for bound, extreme in zip(scope.bounds(level), (np.minimum, np.maximum), strict=True):
            at_nodes = extreme.reduce(bound, axis=1)
            by_pipe = extreme(at_nodes[self.starts[rows]], at_nodes[self.stops[rows]])
            if self.first_bara is not None:
                extreme.at(by_pipe, pipe_of, (self.grid.lift * self.first_bara**2)[count:, 0])
            ranges.append(by_pipe[pipe_of, None] / self.grid.lift[count:])
        return ranges[0], ranges[1]

    def _link_steps(self, scope: Scope, bara: Array, packing_mw: Array) -> None:
        before, is_linked = np.roll(bara, 1, axis=1), scope.spread(self.holds_gas).copy()
        if self.first_bara is not None:
            before[:, :1] = self.first_bara
        elif scope.site.simulated:
            is_linked[:, :1] &= ~self.is_first
        elif not self.is_cyclic:
            lacking = first_few(self._lacking, 8)
            message = "a schedule needs `initial_p_bara` at all nodes with pipes, or at none"
            raise InputError.at("gas.nodes", f"{message}; it is missing at {lacking}")
        # In MW, or in bar where a rounded pressure would be many MW.
        mw_per_bar = self.mwh_per_bar / self.substep_h
        scale, rise_bar = np.maximum(mw_per_bar, 1.0), self.rise_bar(bara, before)
        scope.equal("linepack", mw_per_bar / scale * rise_bar, packing_mw / scale, is_linked)

    def rise_bar(self, bara: Array, before_bara: Array) -> Array:
        """In each substep. `before_bara` is `bara` of the step before."""
        if self.substeps.count == 1:
            return bara - before_bara
        return bara - np.where(self.is_first, before_bara[self.earlier], bara[self.earlier])

    def _keep_content(self, scope: Scope, bara: Array) -> None:
        """The pipes of each island end with their due, or pay for what they lack."""
        assert self.first_bara is not None
        due_mwh = self.due_mwh(self.first_bara)
        final_mwh = self.substeps.at_end(self.stored_mwh(bara[:, -1:]))
        islands = np.array([self.island_of[p.from_node] for p in self.branches[: len(due_mwh)]])
        for island in np.unique(islands).tolist():
            rows = np.flatnonzero(islands == island)
            own = scope.about("gas pipes joined to", self.names[PIPE][rows[0]])
            is_last = np.arange(self.horizon.steps) == self.horizon.steps - 1
            if self.refill is None:
                held_mwh = np.where(is_last, final_mwh[rows].sum(axis=0), 0.0)
                least_mwh = np.where(is_last, due_mwh[rows].sum(), -np.inf)
                own.limit(Quantity("content at the end", "MWh"), held_mwh, least_mwh, np.inf)
                continue
            lacking_mwh = np.where(is_last, (due_mwh - final_mwh)[rows].sum(axis=0), 0.0)
            shortfall_mwh, _ = own.split(SHORTFALL, lacking_mwh)
            payer = scope.about(DEVICE, self.refill.device)
            payer.cost(SHORTFALL, self.refill.price_per_mwh, shortfall_mwh)

    def _carry_over(self, scope: Scope, bara: Numbers) -> None:
        """A later horizon starts at these pressures, and owes the same content at its end."""
        for row, node in enumerate(self.whole.live_nodes()):
            field = node.field_of("initial_p")
            stated = bara[row] - (air_bara(node.height_m) if field.endswith("g") else 0.0)
            scope.about("gas.nodes", node.name).carry_over(field, stated.item)
        due_mwh = self.due_mwh(bara[:, :1])[:, 0].tolist()
        for row, name in enumerate(self.names[PIPE][: len(due_mwh)]):
            own = scope.about("gas.pipes", name)
            inner = bara[self._to[self.segments.first[row] : self.segments.last[row]]].T
            own.carry_over("initial_inner_p_bara", partial(_row, inner))
            own.carry_over("final_stored_mwh", ([due_mwh[row]] * len(inner)).__getitem__)

    def due_mwh(self, first_bara: Numbers) -> Numbers:
        """By pipe, what it should hold at the end."""
        stated = column(pipe.final_stored_mwh for pipe in self.network.live(self.network.pipes))
        return self.substeps.at_end(np.where(np.isnan(stated), self.stored_mwh(first_bara), stated))

    def stored_mwh(self, bara: Array) -> Array:
        return self.segments.totals(self._half * (bara[self._from] + bara[self._to]))

    def at_ends_mw(self, flow_mw: Array, packing_mw: Array) -> tuple[Array, Array]:
        """What enters each pipe at `from` and leaves it at `to`, from its segments' flows."""
        first, last = self.segments.first, self.segments.last
        at_from, at_to = (
            self._half[rows] * self._bar_per_mwh[ends[rows]] * packing_mw[ends[rows]]
            for rows, ends in ((first, self._from), (last, self._to))
        )
        return flow_mw[first] + at_from, flow_mw[last] - at_to

    def pressures_bara(self, values: Values) -> Numbers:
        """By node and point: before step 1, and then after each step."""
        bara = np.sqrt(np.concatenate([values[PRESSURE], values[INNER_PRESSURE]]))
        rise_bar = values[PACKING][:, :1] * self.substep_h * self._bar_per_mwh
        first_bara = np.empty(rise_bar.shape)
        first_bara[self.copies] = bara[self.copies[0], :1] - rise_bar[self.copies].sum(axis=0)
        return np.hstack([first_bara, bara])

    def of_grid(self, values: Values, packing_mw: Numbers) -> Values:
        """The variables of `relate`, from those of `grid`."""
        at_nodes, at_points = np.split(values[PRESSURE], [len(self.stated_nodes)])
        return values | {PRESSURE: at_nodes, INNER_PRESSURE: at_points, PACKING: packing_mw}


def _row(table: Numbers, at: int) -> tuple[float, ...] | None:
    return tuple(table[at].tolist()) or None
