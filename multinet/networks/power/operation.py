"""The AC flow of a grid with switches or tap changers: that of a plain grid for each position.

A tap changer with a band moves as a real one does. It starts where the step before left it, and
takes one step at a time until the voltage is within the band, or it is at its last position.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from multinet.core.arrays import Array, Indices, Mask, Numbers, Values, stack
from multinet.modeling.ledger import Ledger
from multinet.modeling.scope import DEVICE
from multinet.networks.newton import in_steps
from multinet.networks.power.data import Transformer
from multinet.networks.power.equations import VOLTAGE, DistFlow
from multinet.networks.power.simulation import AcFlow, Given
from multinet.networks.power.switchgear import Positions
from multinet.networks.power.topology import CUT_OFF
from multinet.networks.settings import alike
from multinet.networks.simulation import Balancer, Failure, State, Steady

# Tap changers come back to the same positions, so each is solved for this many steps at once.
BLOCK = 96


class _Flows:
    """The plain grids under one ledger."""

    def __init__(self, whole: "OperatedFlow", ledger: Ledger) -> None:
        self._whole, self._ledger = whole, ledger
        self._known: dict[Positions, tuple[AcFlow, Given]] = {}
        self._givens: dict[bytes, Given] = {}

    def at(self, positions: Positions, steps: Indices) -> tuple[AcFlow, Given]:
        if positions not in self._known:
            flow = self._whole.plain(positions)
            # Positions change what is given only by joining nodes, so most share one copy.
            given = flow.conditions(self._ledger)
            given = self._givens.setdefault(flow.grid.switches.root.tobytes(), given)
            self._known[positions] = flow, given
        flow, given = self._known[positions]
        return flow, in_steps(given, steps)


class Moments(NamedTuple):
    steps: Indices
    flows: Array
    """The same `_Flows` in each."""


class _Bands:
    """The tap changers that hold a voltage, since no plan says where they stand."""

    def __init__(self, grid: DistFlow, plan: Values) -> None:
        held = [
            (at, s.row)
            for at, s in enumerate(grid.gear.settings)
            if isinstance(s.row, Transformer) and s.row.hold_min_vm_pu and not s.is_planned(plan)
        ]
        self.settings, units = [at for at, _ in held], [unit for _, unit in held]
        self.nodes = grid.positions(getattr(unit, f"{unit.hold_side}_node") for unit in units)
        self._lowest_pu, self._highest_pu = (
            stack((grid.horizon.series(getattr(u, field)) for u in units), grid.horizon.steps)
            for field in ("hold_min_vm_pu", "hold_max_vm_pu")
        )
        # More turns raise their own side's voltage, and lower the other's.
        self._raising = np.array(
            [np.sign(u.tap_step_percent) * (1 if u.tap_side == u.hold_side else -1) for u in units]
        )
        self._first, self._last = ([unit.positions[end] for unit in units] for end in (0, -1))

    def moved(self, positions: Positions, vm_pu: Numbers, step: int) -> Positions:
        lacks = 1.0 * (vm_pu < self._lowest_pu[:, step]) - (vm_pu > self._highest_pu[:, step])
        moved = np.array(positions)
        moved[self.settings] = np.clip(
            moved[self.settings] + lacks * self._raising, self._first, self._last
        )
        return tuple(moved.tolist())


class OperatedFlow(Steady[Moments]):
    """Its unknowns are the positions, and then those of the plain grid, padded with zeros."""

    def __init__(
        self, grid: DistFlow, balancers: Sequence[Balancer], plan: Values, reference_pu: Numbers
    ) -> None:
        self._grid, self._balancers, self._reference_pu = grid, balancers, reference_pu
        self._plan, self._positions = plan, grid.gear.positions(plan)
        self._bands, self._first = _Bands(grid, plan), len(grid.gear.settings)
        self._plain: dict[Positions, DistFlow] = {}

    def plain(self, positions: Positions) -> AcFlow:
        if positions not in self._plain:
            self._plain[positions] = self._grid.at(positions)
        return AcFlow(self._plain[positions], self._balancers, {}, self._reference_pu)

    def conditions(self, ledger: Ledger) -> Moments:
        grid, steps = self._grid, np.arange(self._grid.horizon.steps)
        short = self.plain(tuple(self._closed())).short
        self._count = 2 * (len(grid.node_names) + len(short) + len(self._balancers))
        self._count += self._first + len(ledger.voltage_controls)
        return Moments(steps, np.full(len(steps), _Flows(self, ledger)))

    def _closed(self) -> list[float]:
        settings = self._grid.gear.settings
        return [s.row.position if isinstance(s.row, Transformer) else 1.0 for s in settings]

    def planned(self, given: Moments) -> Numbers | None:
        if VOLTAGE not in self._plan:
            return None
        x = np.zeros((self._count, len(given.steps)))
        angles_rad, size_pu = self._grid.node_angles_rad(self._plan), np.sqrt(self._plan[VOLTAGE])
        x[: self._first] = self._positions
        for positions, steps in alike(self._positions):
            flow, own = given.flows[0].at(positions, steps)[0], x[self._first :]
            own[np.ix_(flow.angle, steps)] = angles_rad[:, steps]
            own[np.ix_(flow.size, steps)] = size_pu[:, steps]
        return x

    def solve(self, given: Moments, start: Numbers | None) -> tuple[Numbers, Mask]:
        x, solved = np.zeros((self._count, len(given.steps))), np.zeros(len(given.steps), bool)
        x[: self._first] = self._controlled(given)
        for positions, at in alike(x[: self._first]):
            flow, own = given.flows[0].at(positions, given.steps[at])
            if self._cut_off(flow).size:
                continue
            rows, first = slice(self._first, self._first + flow.count), None
            if start is not None and (start[: self._first, at] == x[: self._first, at]).all():
                first = start[rows, at]
            x[rows, at], solved[at] = flow.solve(own, first)
        return x, solved

    def _cut_off(self, flow: AcFlow) -> Indices:
        return np.flatnonzero(self._grid.topology.cut_off(flow.grid.forest))

    def _controlled(self, given: Moments) -> Numbers:
        """The positions in each step. Tap changers that hunt stop before they would go round."""
        bands, positions = self._bands, self._positions[:, given.steps]
        for first in range(0, len(given.steps), BLOCK) if bands.settings else ():
            steps, found_pu = given.steps[first : first + BLOCK], dict[Positions, Numbers]()
            for at, step in enumerate(steps.tolist()):
                own = positions[:, first + at]
                own[bands.settings] = positions[bands.settings, max(0, first + at - 1)]
                tried, following = [], tuple(own.tolist())
                while following not in tried:
                    tried.append(following)
                    if following not in found_pu:
                        flow, part = given.flows[0].at(following, steps)
                        x, solved = flow.solve(part, None)
                        # Without a state the voltage has collapsed, and the tap goes up.
                        found_pu[following] = np.where(solved, x[flow.size[bands.nodes]], 0.0)
                    following = bands.moved(following, found_pu[following][:, at], step)
                own[:] = tried[-1]
        return positions

    def state(self, x: Numbers, given: Moments) -> State:
        grid, count = self._grid, x.shape[1]
        v, extra_mw = np.empty(grid.node_shape), np.empty((len(self._balancers), count))
        p_mw, q_mvar = np.empty((2, len(grid.branches.names), count))
        values = grid.gear.values(x[: self._first])
        for positions, at in alike(x[: self._first]):
            flow, own = given.flows[0].at(positions, given.steps[at])
            state = flow.state(x[self._first : self._first + flow.count, at], own)
            v[:, at], extra_mw[:, at] = state.values[VOLTAGE], state.extra_mw
            p_mw[:, at], q_mvar[:, at] = flow.grid.flows(state.values)
            for key in (key for key in state.values if key[0] == DEVICE):
                values.setdefault(key, np.zeros(count))[at] = state.values[key]
        return State(values | grid.values(v, p_mw, q_mvar, values), extra_mw)

    def failure(self, x: Numbers, given: Moments, last_good: Numbers | None) -> Failure:
        x = x if last_good is None else last_good
        flows: _Flows = given.flows[0]
        flow, own = flows.at(tuple(x[: self._first, 0].tolist()), given.steps)
        for node in self._cut_off(flow)[:1]:
            return Failure(f"power node {self._grid.node_names[node]}", CUT_OFF, np.nan)
        return flow.failure(x[self._first :], own, None)


def ac_flow(
    grid: DistFlow, balancers: Sequence[Balancer], plan: Values, reference_pu: Numbers
) -> AcFlow | OperatedFlow:
    return (OperatedFlow if grid.gear else AcFlow)(grid, balancers, plan, reference_pu)
