"""Steady gas flow, in squared pressures. The flow f balances at each node.

    Pipe:        f |f| = K² (p_from² − p_to²)                 Weymouth; K may follow the flow
    Compressor:  p_to = ratio · p_from,  f ≥ 0                its drive takes the isentropic work
    Regulator:   p_to = min(outlet pressure, p_from),  f ≥ 0
    Open valve:  p_to = p_from                                a shut one has f = 0 instead

Each squared pressure counts e^(2 g h / (Z R T)) times, for its node's height h.
"""

from collections.abc import Callable, Container, Sequence

import numpy as np

from multinet.core.arrays import (
    Array,
    Indices,
    Mask,
    Numbers,
    Operand,
    Values,
    column,
    stack,
    sum_at,
)
from multinet.core.horizon import Horizon
from multinet.modeling.curves import Root
from multinet.modeling.scope import Field, Quantity, Scope
from multinet.networks.data import by_step
from multinet.networks.forest import Forest
from multinet.networks.gas.data import Compressor, GasBranch, GasNetwork, Regulator
from multinet.networks.gas.pipes import Pipes
from multinet.networks.newton import numbered
from multinet.networks.physics import BALANCE, Physics
from multinet.networks.pressures import GRAVITY_M_S2, air_bara
from multinet.networks.settings import Setting
from multinet.networks.simulation import IDLE_MW

PIPE, VALVE, COMPRESSOR, REGULATOR = "gas pipe", "valve", "compressor", "regulator"
PRESSURE = ("gas node", "", "squared_pressure")
# Flow over the pipe's constant: its signed square is the drop, whatever the network's size.
SCALED_FLOW = (PIPE, "", "scaled_flow_bar")
FLOWS = {kind: (kind, "", "flow_mw") for kind in (VALVE, COMPRESSOR, REGULATOR)}
RATIO = (COMPRESSOR, "", "squared_ratio")
# While it passes nothing, its check valve holds back the level beyond what its ratio gives.
DELIVERS = (COMPRESSOR, "", "passes")
HELD_BACK = (COMPRESSOR, "", "held_back")
PASSES = (REGULATOR, "", "passes")
THROTTLES = (REGULATOR, "", "inlet is up")
_UNLESS_GIVEN = {"slack_p": np.nan, "setpoint_p": np.nan, "min_p": 0.0, "max_p": np.inf}

# What each gas drive takes, with the position of its node.
Burnt = list[tuple[int, Array]]


def _flow_range_mw(branches: Sequence[GasBranch], horizon: Horizon) -> Numbers:
    """The lowest and the highest flow, each by branch and step."""
    highest = by_step(horizon, (each.max_flow_mw for each in branches), np.inf)
    lowest = by_step(horizon, (each.min_flow_mw for each in branches), np.nan)
    lowest = np.where(np.isnan(lowest), -highest, lowest)
    lowest = np.where(column(each.one_way for each in branches), lowest.clip(0), lowest)
    return np.where(column(b.joins for b in branches), np.broadcast_arrays(lowest, highest), 0.0)


class Weymouth(Physics):
    def __init__(self, network: GasNetwork, horizon: Horizon) -> None:
        nodes, pipes = network.live_nodes(), network.live(network.pipes)
        super().__init__("gas", [node.name for node in nodes], horizon, network)
        self.network = network
        self.stated_nodes = self.node_names
        """What to call each node of `network`."""
        self.valves, self.compressors = (
            network.live(network.valves),
            network.live(network.compressors),
        )
        self.regulators = network.live(network.regulators)
        tables: dict[str, Sequence[GasBranch]] = {
            PIPE: pipes,
            VALVE: self.valves,
            COMPRESSOR: self.compressors,
            REGULATOR: self.regulators,
        }
        self.names = {kind: [row.name for row in rows] for kind, rows in tables.items()}
        self.rows = dict(zip(tables, numbered(*map(len, tables.values())), strict=True))
        """Where each kind stands among `branches`."""
        self.needs_simulated_start = bool(self.regulators)
        self.branches = [row for rows in tables.values() for row in rows]
        self.starts, self.stops = self.ends(self.branches)
        self.is_gate = np.array([each.one_way for each in self.branches], dtype=bool)
        self.is_two_way = np.array([each.joins for each in self.branches], bool) & ~self.is_gate
        self.labels["gas_pipes"] = {"pipe": self.names[PIPE]}
        self.listed = [kind for kind in FLOWS if kind == COMPRESSOR or self.names[kind]]
        self.labels |= {f"gas_{kind}s": {kind: self.names[kind]} for kind in self.listed}
        self.settings = {
            row: Setting("gas", "valves", valve)
            for row, valve in zip(self.rows[VALVE].tolist(), self.valves, strict=True)
            if valve.switchable
        }
        """By branch."""
        may_shut = [network.may_shut(b) or (b.one_way and self.settings) for b in self.branches]
        self.changing = np.flatnonzero(list(map(bool, may_shut)))
        """The branches that pass nothing in some steps, and the gates that a valve may starve."""
        shares = (b.availability if network.may_fail(b) else 1.0 for b in self.branches)
        self.is_out = by_step(horizon, shares, 1.0) < 0.5
        self.rings = self.short_ways(self.changing)

        per_m = 2 * GRAVITY_M_S2 / network.pressure_per_density_j_per_kg
        rise = {node.name: per_m * (node.height_m - nodes[0].height_m) for node in nodes}
        self.lift = np.exp(column(rise.values()))
        """Times a node's squared pressure, this is its level: the same throughout gas at rest."""
        self.pipes = Pipes(network, pipes, rise, horizon)
        self._height_m = {node.name: node.height_m for node in nodes}
        self._air_bara = column(air_bara(n.height_m) for n in nodes) if network.has_gauge else None
        self.held_bara, self.setpoint_bara, lowest, highest = (
            stack((n.bara(pressure, n.height_m, horizon, default) for n in nodes), horizon.steps)
            for pressure, default in _UNLESS_GIVEN.items()
        )
        is_free = np.isnan(self.held_bara)
        self.min_p_bara = np.where(is_free, lowest, self.held_bara)
        self.max_p_bara = np.where(is_free, highest, self.held_bara)
        self.is_isolated = self._isolated()
        """The nodes that outages leave without any gas. A constant stands in for their pressure."""
        if self.is_isolated.any():
            self.min_p_bara, self.max_p_bara = (
                np.where(self.is_isolated, self.lift**-0.5, each)
                for each in (self.min_p_bara, self.max_p_bara)
            )
        self.regulated_level = np.fmax(
            *(self.outlet_level(self.regulators, each) for each in Regulator.pressures)
        )
        self.is_adjustable = column(each.has("setpoint_p") for each in self.regulators) > 0
        """The regulators whose outlet a schedule chooses."""
        self._range_mw = {
            kind: np.where(self.is_out[self.rows[kind]], 0.0, _flow_range_mw(rows, horizon))
            for kind, rows in tables.items()
        }
        self._least_ratio, self._most_ratio = (
            by_step(horizon, (1.0 if c.bypass else getattr(c, f) for c in self.compressors), np.inf)
            ** 2
            for f in ("min_ratio", "max_ratio")
        )
        self.exponent = (1 - 1 / network.isentropic_exponent) / 2
        """Of the squared ratio, in the isentropic work."""

    def _isolated(self) -> Mask:
        if not self.is_out.any():
            return np.zeros(self.lift.shape, dtype=bool)
        root = self.rings.root
        joins = column(branch.joins for branch in self.branches) > 0
        joins &= (root[self.starts] != root[self.stops])[:, None]
        outs, ways = (
            sum_at(self.node_shape, (root[self.starts], 1.0 * own), (root[self.stops], 1.0 * own))
            for own in (joins & self.is_out, joins & ~self.is_out)
        )
        ways[root[self.positions(self.references)]] = 1.0
        return np.asarray(((outs > 0) & (ways == 0))[root])

    def short_ways(self, shut: Indices) -> Forest:
        """Of the branches without resistance, but for these."""
        is_short = np.array([branch.is_short for branch in self.branches], dtype=bool)
        is_short[shut] = False
        return Forest(len(self._position), self.starts, self.stops, is_short)

    def zones(self) -> Indices:
        """By node, a number that all share between which gas can pass either way."""
        return Forest(len(self._position), self.starts, self.stops, self.is_two_way).root

    def pressure_arcs(self, is_planned: bool, shut: Container[int] = ()) -> list[tuple[int, int]]:
        """From each node to those whose pressure follows from its own."""
        arcs = []
        ends = zip(self.branches, self.starts.tolist(), self.stops.tolist(), strict=True)
        for row, (branch, start, stop) in enumerate(ends):
            # A fixed ratio ties two pressures, but a held outlet tells nothing of its inlet.
            is_tied = isinstance(branch, Compressor) and (
                is_planned or not branch.has("setpoint_p")
            )
            if branch.joins and row not in shut:
                arcs += [(start, stop), *[(stop, start)] * (is_tied or not branch.one_way)]
        return arcs

    def outlet_level(self, gates: Sequence[Compressor | Regulator], pressure: str) -> Numbers:
        """Of the pressure that each is set to hold."""
        wanted = (each.bara(pressure, self._height_m[each.to_node], self.horizon) for each in gates)
        lift = self.lift[self.positions(each.to_node for each in gates)]
        return np.asarray(stack(wanted, self.horizon.steps) ** 2 * lift)

    def _shown(self) -> Quantity:
        air, is_free = self._air_bara, np.isnan(self.held_bara)
        units: dict[str, Callable[[Numbers], Numbers]] = {"bara": np.sqrt}
        if air is not None:
            units["barg"] = lambda squared: np.sqrt(squared) - air
        lower, upper = (
            [Field(f"gas.nodes.*.{side}_p_{u}", is_free, shown=to) for u, to in units.items()]
            for side in ("min", "max")
        )
        unit = "bara" if air is None else "barg"
        return Quantity("pressure", unit, units[unit], lower, upper)

    def _shown_flow(self, kind: str, mw_per_unit: Operand = 1.0) -> Quantity:
        """Without a minimum, the maximum also limits the flow backwards."""
        least, most = (f"gas.{kind.removeprefix('gas ')}s.*.{s}_flow_mw" for s in ("min", "max"))
        has_none = column(self.branches[at].min_flow_mw is None for at in self.rows[kind]) > 0
        lower = [Field(least), Field(most, has_none)]
        return Quantity("flow", "MW", lambda flow: flow * mw_per_unit, lower, [Field(most)])

    def relate(self, scope: Scope, relaxed: bool = False) -> None:
        nodes = scope.about(self.node_kind, self.stated_nodes)
        _, valves, machines, regulators = (scope.about(*each) for each in self.names.items())
        limits = self.min_p_bara**2, self.max_p_bara**2
        pressure = nodes.variable(PRESSURE[2], *limits, self._shown())
        level = self.lift * pressure
        if relaxed and (self.settings or self.network.linepack):
            highest = self._highest_level(nodes, level)
            nodes.at_most("pressure of the highest supply", level, highest, highest < np.inf)
        inlet, outlet = (
            {k: level[ends[r]] for k, r in self.rows.items()} for ends in (self.starts, self.stops)
        )

        inflow_mw, outflow_mw = self._carry(scope, pressure, level, relaxed)
        through_mw = self._let_through(valves, inlet[VALVE], outlet[VALVE])
        compressed_mw, ratio = self._compress(machines, inlet[COMPRESSOR], outlet[COMPRESSOR])
        burnt_mw = self._drive(machines, compressed_mw, ratio)
        regulated_mw = self._regulate(regulators, inlet[REGULATOR], outlet[REGULATOR])
        flow_mw = np.concatenate([inflow_mw, through_mw, compressed_mw, regulated_mw])
        self._limit_drops(regulators, pressure)
        # Nothing physical divides a flow among short pipes in a loop, so they share it evenly.
        rings = scope.about("ring through", [self.branches[at].name for at in self.rings.chords])
        rings.equal("sharing of the flow", self.rings.around(flow_mw), 0.0)
        leaving_mw = -np.concatenate([outflow_mw, flow_mw[len(outflow_mw) :]])
        sent_mw = sum_at(nodes.shape, (self.starts, flow_mw), (self.stops, leaving_mw))
        self._balance(nodes, sent_mw, burnt_mw)

    def _balance(self, nodes: Scope, sent_mw: Array, burnt_mw: Burnt) -> None:
        nodes.equal(BALANCE, sent_mw, self.injected(nodes.ledger))

    def _highest_level(self, nodes: Scope, level: Array, first: Operand = 0.0) -> Numbers:
        """Gas flows to lower levels, so none is above what supplies its zone, or was there first.

        A part that rests needs no more than its lowest pressure. This limits what a shut valve
        holds back, and what the pipes can pack.
        """
        lowest, highest = (each.max(axis=1) for each in nodes.bounds(level))
        is_fed = (nodes.bounds(self.injected(nodes.ledger))[1] > 0).any(axis=1)
        regulators, by_node = self.rows[REGULATOR], np.maximum(lowest, first)
        needs_drop = np.array([each.min_drop_bar is not None for each in self.regulators], bool)
        supplies = [*np.flatnonzero(is_fed), *self.positions(self.references)]
        supplies += [*self.stops[self.rows[COMPRESSOR]], *self.starts[regulators[needs_drop]]]
        by_node[supplies] = np.maximum(by_node, highest)[supplies]
        regulated = np.where(self.is_adjustable, np.inf, self.regulated_level).max(axis=1)
        np.maximum.at(by_node, self.stops[regulators], regulated.clip(max=by_node.max()))
        zones, by_zone = self.zones(), np.zeros(len(by_node))
        np.maximum.at(by_zone, zones, by_node)
        return by_zone[zones, None]

    def _let_through(self, valves: Scope, inlet: Array, outlet: Array) -> Array:
        rows, flow_mw, drop = self.rows[VALVE], self._flow(valves), inlet - outlet
        is_open = column(valve.open for valve in self.valves)
        if self.settings:
            chosen = [
                self.settings[row].of(valves) if row in self.settings else valves.series(stated)
                for row, stated in zip(rows.tolist(), is_open[:, 0].tolist(), strict=True)
            ]
            is_open = np.array(chosen)
        is_open = np.where(self.is_out[rows], 0.0, is_open)
        least, most = valves.bounds(is_open)
        valves.equal("pressure drop", inlet, outlet, least > 0.5)
        if self.settings:
            # A product with a binary is exact, and takes its big M from the ranges that are found.
            passed_mw = valves.product("flow", is_open, flow_mw)
            valves.equal("flow while it is shut", flow_mw, passed_mw, least < 0.5)
            valves.equal("drop if open", valves.product("drop", is_open, drop), 0.0, least < most)
        return flow_mw

    def _carry(
        self, scope: Scope, pressure: Array, level: Array, relaxed: bool
    ) -> tuple[Array, Array]:
        """What enters each pipe at `from`, and what leaves it at `to`."""
        pipes, mw_per_bar = scope.about(PIPE, self.names[PIPE]), self.pipes.mw_per_bar
        lowest, highest = self._range_mw[PIPE] / mw_per_bar
        shown = self._shown_flow(PIPE, mw_per_bar)
        scaled_flow = pipes.variable(SCALED_FLOW[2], lowest, highest, shown)
        self.state_drops(pipes, scaled_flow, level, relaxed)
        flow_mw = mw_per_bar * scaled_flow
        return flow_mw, flow_mw

    def state_drops(self, pipes: Scope, scaled_flow: Array, level: Array, relaxed: bool) -> None:
        inlet, outlet = (level[ends[self.rows[PIPE]]] for ends in (self.starts, self.stops))
        drop = self.pipes.stated_drop(pipes, scaled_flow, relaxed)
        for label, follows in self.pipes.laws.items():
            pipes.equal(label, inlet, outlet + drop, follows & ~self.is_out[self.rows[PIPE]])

    def _flow(self, scope: Scope) -> Array:
        lowest_mw, highest_mw = self._range_mw[scope.kind]
        return scope.variable("flow_mw", lowest_mw, highest_mw, self._shown_flow(scope.kind))

    def _compress(self, scope: Scope, inlet: Array, outlet: Array) -> tuple[Array, Array]:
        runs = column(not each.bypass for each in self.compressors) > 0
        flow_mw = self._flow(scope)
        shown = Quantity("pressure ratio", "", np.sqrt).between(
            "gas.compressors.*.min_ratio", "gas.compressors.*.max_ratio", where=runs
        )
        works = ~self.is_out[self.rows[COMPRESSOR]]
        most_ratio = np.where(works, self._most_ratio, self._least_ratio)
        ratio = scope.variable(RATIO[2], self._least_ratio, most_ratio, shown)
        # Most need no binary, since the limits of pressure keep them within their ratio.
        most_outlet = self._at_compressors(self.max_p_bara**2)[1]
        least_inlet = self._at_compressors(self.min_p_bara**2)[0]
        with np.errstate(invalid="ignore"):
            may_hold = runs & (
                scope.site.simulated | (most_outlet > self._most_ratio * least_inlet)
            )
        may_hold &= np.isfinite(self._most_ratio) & works
        held_back = scope.variable(HELD_BACK[2], 0.0, np.where(may_hold, np.inf, 0.0))
        delivers = scope.binary(DELIVERS[2], 1.0 - may_hold)
        scope.only_when("flow against a higher outlet pressure", delivers, flow_mw)
        scope.only_when("pressure ratio", 1 - delivers, held_back)
        lifted = scope.product("outlet", ratio, inlet)
        scope.equal("pressure ratio", outlet, lifted + held_back, works)
        return flow_mw, ratio

    def _at_compressors(self, pressure: Numbers) -> tuple[Numbers, Numbers]:
        """The levels of their inlets and outlets."""
        level, rows = self.lift * pressure, self.rows[COMPRESSOR]
        return level[self.starts[rows]], level[self.stops[rows]]

    def _ratios(self, pressure: Numbers) -> Numbers:
        inlet, outlet = self._at_compressors(pressure)
        return outlet / np.maximum(inlet, 1e-300)

    def _holds_back(self, ratio: Numbers, flow_mw: Numbers) -> Mask:
        return (ratio > (1 + 1e-6) * self._most_ratio) & (flow_mw <= 10 * IDLE_MW)

    def run_machines(self, scope: Scope) -> None:
        self._drive(scope, scope.known[FLOWS[COMPRESSOR]], scope.known[RATIO])

    def drawn_share(self, compressor: Compressor) -> float:
        """What the drive takes, over the flow and over (squared ratio)^`exponent` − 1."""
        gas = self.network
        work = gas.pressure_per_density_j_per_kg / (2 * self.exponent) / gas.heating_value_j_per_kg
        return work / compressor.efficiency if compressor.efficiency else 0.0

    def _drive(self, scope: Scope, flow_mw: Array, ratio: Array) -> Burnt:
        """Draws the isentropic work over the efficiency. The copies of substeps draw their mean."""
        drawn_mw: dict[str, list[Array]] = {}
        burnt_mw, inlets = [], self.starts[self.rows[COMPRESSOR]].tolist()
        for row, compressor in enumerate(self.compressors):
            if compressor.drive is not None:
                own = scope.about(COMPRESSOR, compressor.name)
                warming = own.curve("warming", Root(self.exponent), ratio[row]) - 1
                work_mw = own.product("work", flow_mw[row], warming) * self.drawn_share(compressor)
                drawn_mw.setdefault(compressor.name, []).append(work_mw)
                burnt_mw += [(inlets[row], work_mw)] * (compressor.drive == "gas")
        for compressor in self.compressors:
            if compressor.drive and (copies := drawn_mw.pop(compressor.name, None)):
                node = compressor.from_node if compressor.drive == "gas" else compressor.power_node
                own = scope.about(COMPRESSOR, compressor.name)
                own.inject(compressor.drive, node, draw_mw=sum(copies) / len(copies))
        return burnt_mw

    def _regulate(self, scope: Scope, inlet: Array, outlet: Array) -> Array:
        flow_mw, is_adjustable = self._flow(scope), self.is_adjustable
        surplus = np.where(is_adjustable, 0.0, inlet - self.regulated_level)
        _, shortfall = scope.split("inlet", surplus, exclusive=True)
        throttled, _ = scope.split("drop", np.where(is_adjustable, inlet - outlet, 0.0))
        aim = np.where(is_adjustable, inlet - throttled, self.regulated_level - shortfall)
        works = ~self.is_out[self.rows[REGULATOR]]
        passes = scope.binary(PASSES[2], 0.0, 1.0 * works)
        scope.at_most("outlet pressure", aim, outlet, works)
        scope.only_when("flow against a higher outlet pressure", passes, flow_mw)
        scope.only_when("outlet pressure", 1 - passes, outlet - aim)
        return flow_mw

    def _limit_drops(self, scope: Scope, pressure: Array) -> None:
        for regulator, is_out in zip(
            self.regulators, self.is_out[self.rows[REGULATOR]], strict=True
        ):
            least_bar, most_bar = regulator.min_drop_bar, regulator.max_drop_bar
            if least_bar is not None or most_bar is not None:
                own = scope.about(REGULATOR, regulator.name)
                start, stop = self.positions([regulator.from_node, regulator.to_node])
                drop_bar = own.curve("inlet pressure", Root(0.5), pressure[start])
                drop_bar = drop_bar - own.curve("outlet pressure", Root(0.5), pressure[stop])
                lowest = np.where(is_out, -np.inf, own.series(least_bar, -np.inf))
                highest = np.where(is_out, np.inf, own.series(most_bar, np.inf))
                shown = Quantity("pressure drop", "bar").between(
                    "gas.regulators.*.min_drop_bar", "gas.regulators.*.max_drop_bar"
                )
                own.limit(shown, drop_bar, lowest, highest)

    def values(self, pressure: Numbers, flow_mw: Numbers, ratio: Numbers | None = None) -> Values:
        """The variables of `relate`, from the squared pressures and every branch's flow."""
        pressure = np.where(self.is_isolated, 1 / self.lift, pressure)
        ratio = self._ratios(pressure) if ratio is None else ratio
        ratio = np.where(self.is_out[self.rows[COMPRESSOR]], self._least_ratio, ratio)
        holds = self._holds_back(ratio, flow_mw[self.rows[COMPRESSOR]])
        own_ratio = np.where(holds, self._most_ratio, ratio)
        return {key: flow_mw[self.rows[kind]] for kind, key in FLOWS.items()} | {
            PRESSURE: pressure,
            SCALED_FLOW: flow_mw[self.rows[PIPE]] / self.pipes.mw_per_bar,
            RATIO: own_ratio,
            HELD_BACK: (ratio - own_ratio) * self._at_compressors(pressure)[0],
            DELIVERS: 1.0 - holds,
            PASSES: 1.0 * (flow_mw[self.rows[REGULATOR]] > IDLE_MW),
        }

    def flows_mw(self, values: Values) -> Numbers:
        piped_mw = self.pipes.mw_per_bar * values[SCALED_FLOW]
        return np.concatenate([piped_mw, *(values[key] for key in FLOWS.values())])
