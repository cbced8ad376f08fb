"""The AC flow as Baran and Wu's DistFlow, with the angles that close each loop.

Voltages and currents are squared. A branch's flows are those that enter its series impedance at
the `from` end.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from multinet.core.arrays import Array, Mask, Numbers, Operand, Values, column, stack, sum_at
from multinet.core.curves import Root, Tangent
from multinet.core.forest import Forest
from multinet.core.horizon import Horizon
from multinet.core.ledger import Ledger
from multinet.core.physics import BALANCE, ColumnReader, Physics
from multinet.core.scope import DEVICE, Quantity, Scope
from multinet.core.steady import Closer, Steady
from multinet.power.branches import LINE, TRANSFORMER, Branches
from multinet.power.network import PowerNetwork

# A load without capacitors collapses below 1/√2 of its idle voltage. So a state below this is
# compared with the operable one, and a search goes there only from a start that is there.
LOW_PU = 0.75
# How far a search may go below such a start, as a share of its squared voltage.
START_MARGIN = 0.05
# Near the most that a network can carry, a voltage magnifies the error of the powers.
SAME_STATE_PU = 1e-3
# Nothing insulates this, and without any ceiling a relaxation's numbers overflow.
FLASHOVER_PU = 100.0
# Half a turn, but for what keeps the tangent of its half finite.
WIDEST_ANGLE_RAD = np.pi - 1e-4
# A schedule beyond this is worth a note, where the case has no limit.
USUAL_PU = (LOW_PU, 1.25)

VOLTAGE = ("power node", "", "squared_voltage")
# What `start` leaves for the exact model. It is no limit, so no other scope knows it.
_FLOOR = ("power node", "", "floor of the search")
ACTIVE, REACTIVE, CURRENT, HALF_ANGLE = "p_mw", "q_mvar", "squared_current", "half_angle_rad"
_TABLES = {LINE: "power_lines", TRANSFORMER: "power_transformers"}


class _End(NamedTuple):
    """What enters a branch at one end, the shunt there included. All are linear."""

    p_mw: Array
    q_mvar: Array
    squared_current: Array


def _end(shunt: Array, v: Array, p: Array, q: Array, i: Array) -> _End:
    if not shunt.any():
        return _End(p, q, i)
    g, b = shunt.real, shunt.imag
    return _End(p + g * v, q - b * v, i + 2 * g * p - 2 * b * q + abs(shunt) ** 2 * v)


class DistFlow(Physics):
    def __init__(self, network: PowerNetwork, horizon: Horizon) -> None:
        nodes = network.live_nodes()
        super().__init__("power", [node.name for node in nodes], horizon, network)
        self.branches = branches = Branches(network, self)
        self.r, self.x = branches.impedance.real, branches.impedance.imag
        self.tables = {
            kind: rows
            for kind, rows in branches.tables.items()
            if kind == LINE or branches.names[rows]
        }
        for kind, rows in self.tables.items():
            self.labels[_TABLES[kind]] = {kind: branches.names[rows]}
        self.shunts = network.attached(network.shunts)
        self.enforces_q_limits = network.enforce_q_limits

        self.held_pu = stack((horizon.series(node.slack_vm_pu) for node in nodes), horizon.steps)
        self.stated_min_pu = column(node.min_vm_pu or None for node in nodes)
        self.stated_max_pu = column(node.max_vm_pu for node in nodes)
        self.held_rad = np.radians(column(node.slack_va_degree for node in nodes))
        graph = len(nodes), branches.starts, branches.stops
        self.forest = Forest(*graph, branches.joined, self.positions(self.references))
        self.switches = Forest(*graph, branches.joined & (branches.impedance[:, 0] == 0))

    def steady(self, closers: Sequence[Closer], plan: Values) -> Steady[Any]:
        from multinet.power.steady import AcFlow

        return AcFlow(self, closers, plan)

    def admittance(self, in_series: Mask) -> sparse.csr_array:
        """Of all shunts, and of these branches' series impedances."""
        branches, turns = self.branches, self.branches.turns[:, 0]
        series = in_series / np.where(in_series, branches.impedance[:, 0], 1.0)
        a, b, shunted = branches.starts, branches.stops, self.positions(s.node for s in self.shunts)
        entries = [
            (series + branches.from_shunt[:, 0]) / abs(turns) ** 2,
            -series / turns.conj(),
            -series / turns,
            series + branches.to_shunt[:, 0],
            [complex(shunt.p_mw, -shunt.q_mvar) for shunt in self.shunts],
        ]
        places = np.concatenate([a, a, b, b, shunted]), np.concatenate([a, b, a, b, shunted])
        return sparse.csr_array((np.concatenate(entries), places), (len(self.node_names),) * 2)

    def _limits_pu(self) -> tuple[Numbers, Numbers]:
        highest = np.where(np.isnan(self.stated_max_pu), np.inf, self.stated_max_pu)
        lowest = np.nan_to_num(self.stated_min_pu)
        is_free = np.isnan(self.held_pu)
        return np.where(is_free, lowest, self.held_pu), np.where(is_free, highest, self.held_pu)

    def _operable(self, scope: Scope, v: Numbers) -> tuple[Values, Mask]:
        """The operable state if a voltage is low, and the low voltages that fall short of it."""
        from multinet.power.operable import operable_state

        if not (is_low := v < LOW_PU**2).any():
            return {VOLTAGE: v}, is_low
        state = operable_state(self, scope)
        return state, is_low & (np.sqrt(state[VOLTAGE]) > np.sqrt(v.clip(0)) + SAME_STATE_PU)

    def start(self, scope: Scope) -> Values:
        """The operable state in place of a collapsed one, and a floor that keeps the search off."""
        known = {VOLTAGE: np.ones(self.node_shape)} | scope.known
        state, has_collapsed = self._operable(scope, known[VOLTAGE])
        start = {
            key: np.where(has_collapsed.any(axis=0), value, known.get(key, 0.0))
            for key, value in state.items()
            if key[0] != DEVICE
        }
        return start | {_FLOOR: np.fmin(LOW_PU**2, (1 - START_MARGIN) * start[VOLTAGE].clip(0))}

    def _by_table(self, scope: Scope) -> Iterator[tuple[Scope, slice]]:
        for kind, rows in self.tables.items():
            yield scope.about(kind, self.branches.names[rows]), rows

    def _variable(self, scope: Scope, name: str, lower: Numbers, upper: Numbers) -> Array:
        parts = [
            own.variable(name, lower[rows], upper[rows]) for own, rows in self._by_table(scope)
        ]
        return np.concatenate(parts)

    def relate(self, scope: Scope) -> None:
        lowest_pu, highest_pu = self._limits_pu()
        if _FLOOR in scope.known:
            floor_pu = np.minimum(np.sqrt(scope.known[_FLOOR]), highest_pu / 2**0.5)
            lowest_pu = np.where(lowest_pu > 0, lowest_pu, floor_pu)
        self._relate(scope, lowest_pu, highest_pu)

    def relax(self, scope: Scope, detailed: bool) -> None:
        """Where limits are lacking, within ranges that every operable state is proved to keep."""
        from multinet.power.operable import voltage_discs

        branches, (lowest_pu, highest_pu) = self.branches, self._limits_pu()
        if (lowest_pu >= LOW_PU).all() and np.isfinite(highest_pu).all():
            self._relate(scope, lowest_pu, highest_pu)
            return
        idle_pu, radius_pu = voltage_discs(self, scope)
        idle_across_pu = abs(idle_pu[branches.starts] / branches.turns - idle_pu[branches.stops])
        across_pu = idle_across_pu + self._at_both_ends(radius_pu)
        radius_pu = np.minimum(radius_pu + SAME_STATE_PU, FLASHOVER_PU)
        proved = (np.clip(abs(idle_pu) + r, lowest_pu, highest_pu) for r in (-radius_pu, radius_pu))
        self._relate(scope, next(proved), next(proved), across_pu + SAME_STATE_PU)

    def _at_both_ends(self, by_node_pu: Numbers) -> Numbers:
        branches = self.branches
        return np.asarray(by_node_pu[branches.starts] / branches.ratio + by_node_pu[branches.stops])

    def _relate(
        self, scope: Scope, lowest_pu: Numbers, highest_pu: Numbers, across_pu: Operand = np.inf
    ) -> None:
        """`across_pu` is the most that the phasors at a branch's ends differ."""
        branches, nodes = self.branches, scope.about(self.node_kind, self.node_names)
        v = nodes.variable(
            VOLTAGE[2], lowest_pu**2, highest_pu**2, Quantity("voltage", "pu", np.sqrt)
        )
        if v.dtype != object and not scope.site.simulated:
            state, has_collapsed = self._operable(scope, v)
            shown_pu = np.sqrt(v), np.sqrt(state[VOLTAGE])
            nodes.equal("voltage, which has collapsed,", *shown_pu, has_collapsed)
        joined = branches.joined[:, None]
        reach = np.where(joined, np.inf, 0.0)
        p, q = (self._variable(scope, name, -reach, reach) for name in (ACTIVE, REACTIVE))
        # The current is greatest with the two voltages in opposition.
        across = np.minimum(across_pu, self._at_both_ends(highest_pu))
        with np.errstate(divide="ignore"):
            most = np.where(joined, across**2 / abs(branches.impedance) ** 2, 0.0)
        i = self._variable(scope, CURRENT, np.zeros(joined.shape), most)

        v_from = self._inner_voltage(v)
        drop = 2 * self.r * p + 2 * self.x * q - (self.r**2 + self.x**2) * i
        at_from, at_to = self._ends(v, p, q, i)
        for own, rows in self._by_table(scope):
            own.equal("voltage drop", (v_from - v[branches.stops])[rows], drop[rows], joined[rows])
            own.cone("current", i[rows], v_from[rows], p[rows], q[rows])
            self._limit_loading(own, rows, at_from, at_to)
        if self.forest.chords.size:
            self._close_loops(scope, v_from, v[branches.stops], p, q)

        for each in scope.ledger.of_carrier("power"):
            if each.dependence:
                at_node = v[self.positions([each.node])[0]]
                scope.about(DEVICE, each.device).equal(
                    "its node's squared voltage", each.dependence.squared_pu, at_node
                )
        for shunt in self.shunts:
            squared_pu = v[self.positions([shunt.node])[0]]
            scope.about("shunt", shunt.name).inject(
                "power",
                shunt.node,
                draw_mw=shunt.p_mw * squared_pu,
                q_mvar=-shunt.q_mvar * squared_pu,
            )
        for label, quantity in ((BALANCE, "p_mw"), ("reactive power balance", "q_mvar")):
            leaving = getattr(at_from, quantity), getattr(at_to, quantity)
            sent = sum_at(
                self.node_shape, *zip((branches.starts, branches.stops), leaving, strict=True)
            )
            nodes.equal(label, sent, self.injected(scope.ledger, quantity))

    def _inner_voltage(self, v: Array) -> Array:
        """Behind the ideal transformer at each branch's `from` end."""
        v_from, ratio = v[self.branches.starts], self.branches.ratio
        turned = ratio[:, 0] != 1
        v_from[turned] = v_from[turned] / ratio[turned] ** 2
        return v_from

    def _ends(self, v: Array, p: Array, q: Array, i: Array) -> tuple[_End, _End]:
        branches = self.branches
        at_from = _end(branches.from_shunt, self._inner_voltage(v), p, q, i)
        return at_from, _end(
            branches.to_shunt, v[branches.stops], self.r * i - p, self.x * i - q, i
        )

    def _limit_loading(self, scope: Scope, rows: slice, at_from: _End, at_to: _End) -> None:
        branches = self.branches
        ratings = (branches.from_rating * branches.ratio)[rows], branches.to_rating[rows]
        ends_differ = (abs(branches.from_shunt) + abs(branches.to_shunt))[rows] > 0
        for end, rating, counts in zip(
            (at_from, at_to), ratings, (True, ends_differ | (ratings[0] != ratings[1])), strict=True
        ):
            if scope.kind == LINE:
                shown = _root_times("current", "kA", branches.base_ka[rows])
            else:
                shown = _root_times("loading", "%", 100 / rating)
            most = (rating * branches.most_loading[rows]) ** 2
            most = np.where(counts & ~np.isnan(most), most, np.inf)
            scope.limit(shown, end.squared_current[rows], -np.inf, most)

    def _phasor_product(self, v_from: Array, p: Array, q: Array) -> tuple[Array, Array]:
        """The two voltages' magnitudes times the cosine and the sine of the angle between them."""
        return v_from - self.r * p - self.x * q, self.x * p - self.r * q

    def _close_loops(self, scope: Scope, v_from: Array, v_to: Array, p: Array, q: Array) -> None:
        """By the tangent of half the angle, which tells every angle from every other."""
        branches, forest = self.branches, self.forest
        turns = forest.in_loop[:, None] & (branches.impedance != 0)
        widest_rad = np.where(turns, np.pi if scope.site.simulated else WIDEST_ANGLE_RAD, 0.0) / 2
        half_rad = self._variable(scope, HALF_ANGLE, -widest_rad, widest_rad)
        cosine, sine = self._phasor_product(v_from, p, q)
        v_from, v_to = np.where(turns, v_from, 1.0), np.where(turns, v_to, 1.0)
        for own, rows in self._by_table(scope):
            size = own.curve("size", Root(0.5), own.product("voltages", v_from[rows], v_to[rows]))
            slope = own.curve("tangent", Tangent(), half_rad[rows])
            made = own.product("sine", size + cosine[rows], slope)
            own.equal("angle", sine[rows], made, turns[rows])

        idle_rad = self.idle_angles_rad()
        open_rad = idle_rad[branches.starts] - branches.shift_rad - idle_rad[branches.stops]
        open_rad = np.angle(np.exp(1j * open_rad[forest.chords])).round(12)
        loops = scope.about("loop through", [branches.names[at] for at in forest.chords])
        loops.equal("sum of the angles", 2 * forest.around(half_rad), open_rad)
        # Nothing physical divides a flow among switches in a loop, so they share it evenly.
        rings = scope.about("ring through", [branches.names[at] for at in self.switches.chords])
        for name, flow in ((ACTIVE, p), (REACTIVE, q)):
            rings.equal(f"sharing of {name}", self.switches.around(flow), 0.0)

    def idle_angles_rad(self) -> Numbers:
        """Each node's angle while nothing flows."""
        return self.forest.levels(self.branches.shift_rad, self.held_rad)

    def values(self, v: Numbers, p: Numbers, q: Numbers) -> Values:
        """The variables of `relate`, from the squared voltages and the flows."""
        v_from = self._inner_voltage(v)
        by_branch = {ACTIVE: p, REACTIVE: q, CURRENT: (p**2 + q**2) / v_from}
        if self.forest.chords.size:
            by_branch[HALF_ANGLE] = self._angles_rad(v, p, q) / 2 * self.forest.in_loop[:, None]
        return {VOLTAGE: v} | {
            (kind, "", name): value[rows]
            for kind, rows in self.tables.items()
            for name, value in by_branch.items()
        }

    def _angles_rad(self, v: Numbers, p: Numbers, q: Numbers) -> Numbers:
        cosine, sine = self._phasor_product(self._inner_voltage(v), p, q)
        return np.arctan2(sine, cosine)

    def flows(self, values: Values) -> tuple[Numbers, Numbers]:
        p, q = (
            np.concatenate([values[kind, "", n] for kind in self.tables])
            for n in (ACTIVE, REACTIVE)
        )
        return p, q

    def node_angles_rad(self, values: Values) -> Numbers:
        across_rad = self._angles_rad(values[VOLTAGE], *self.flows(values))
        return self.forest.levels(self.branches.shift_rad + across_rad, self.held_rad)

    def tabulate(self, values: Values) -> dict[str, dict[str, Numbers]]:
        branches, v, (p, q) = self.branches, values[VOLTAGE], self.flows(values)
        # From the flows, since a root would magnify the solver's tolerance near zero current.
        at_from, at_to = self._ends(v, p, q, (p**2 + q**2) / self._inner_voltage(v))
        i_from, i_to = (np.sqrt(end.squared_current.clip(0)) for end in (at_from, at_to))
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
        tables = {
            _TABLES[kind]: {n: c[rows] for n, c in columns.items() if kind == LINE or n != "i_ka"}
            for kind, rows in self.tables.items()
        }
        va_degree = np.degrees(self.node_angles_rad(values))
        return {"power_nodes": {"vm_pu": np.sqrt(v), "va_degree": va_degree}} | tables

    def read(self, stored: ColumnReader) -> Values:
        v = stored("power_nodes", "vm_pu") ** 2
        p, q = (
            np.concatenate([stored(_TABLES[kind], name) for kind in self.tables])
            for name in ("p_from_mw", "q_from_mvar")
        )
        taken = self.branches.from_shunt * self._inner_voltage(v)
        return self.values(v, p - taken.real, q + taken.imag)

    def notes(self, values: Values, ledger: Ledger) -> Iterator[str]:
        vm_pu, (lowest_pu, highest_pu) = np.sqrt(values[VOLTAGE]), self._limits_pu()
        is_low = (lowest_pu == 0) & (vm_pu < USUAL_PU[0] + SAME_STATE_PU)
        for node, step in np.argwhere(is_low | np.isinf(highest_pu) & (vm_pu > USUAL_PU[1]))[:1]:
            yield (
                f"Power node {self.node_names[node]} reaches {vm_pu[node, step]:.3g} pu in step "
                f"{step + 1}, and has no limit on that side. Give it voltage limits."
            )


def _root_times(label: str, unit: str, factor: Numbers) -> Quantity:
    return Quantity(label, unit, lambda squared: np.sqrt(np.maximum(squared, 0)) * factor)
