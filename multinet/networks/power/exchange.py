"""Branch exchange (Baran and Wu, 1989): good positions of switches and taps for given injections.

One AC flow judges a set of positions in all steps. The sets that lead in some step, or over the
whole horizon, are varied until none is left to try.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from networkx.utils import UnionFind

from multinet.core.arrays import Numbers
from multinet.modeling.ledger import Ledger
from multinet.networks.power.equations import VOLTAGE, DistFlow
from multinet.networks.power.operable import reference_balancers
from multinet.networks.power.simulation import AcFlow
from multinet.networks.power.switchgear import Positions

# About what has to be redispatched, as a share of the demand, for each pu beyond a voltage limit.
SHARE_PER_PU = 20.0
MOST_FLOWS = 400


class BranchExchange:
    def __init__(self, grid: DistFlow, ledger: Ledger, reference_pu: Numbers) -> None:
        self._grid, self._ledger, self._reference_pu = grid, ledger, reference_pu
        gear, branches = grid.gear, grid.branches
        ends = grid.topology.section_of[[branches.starts, branches.stops]][:, gear.is_switch]
        self._ends: list[list[int]] = ends.T.tolist()
        self._demand_mw = abs(grid.injected(ledger)).sum(axis=0) / 2
        self._judged: dict[Positions, Numbers] = {}

    def rounded(self, wanted: Numbers) -> Positions:
        """One step's positions, made whole and allowed. The most nearly closed lines join first."""
        positions = wanted.round()
        joined: UnionFind[int] = UnionFind()
        for line in np.argsort(-wanted[: len(self._ends)], kind="stable").tolist():
            start, stop = self._ends[line]
            if joined[start] != joined[stop]:
                positions[line] = 1.0
            elif self._grid.topology.is_radial:
                positions[line] = 0.0
            joined.union(start, stop)
        return tuple((positions + 0.0).tolist())

    def leaders(self, starts: list[Positions], weights: Numbers) -> dict[Positions, Numbers]:
        """The starts and the best that they lead to, each with its score in each step.

        `weights` are by step, for a MW of losses and for one that would have to be redispatched.
        """
        scores = {each: self._score(each, weights) for each in starts}
        varied: list[Positions] = []
        while True:
            known, table = list(scores), np.array(list(scores.values()))
            best = [known[at] for at in (table.sum(axis=1).argmin(), *table.argmin(axis=0))]
            following = next((each for each in best if each not in varied), None)
            if following is None or len(scores) > MOST_FLOWS:
                return {each: scores[each] for each in (*starts, *best)}
            varied.append(following)
            scores |= {each: self._score(each, weights) for each in self._neighbours(following)}

    def _neighbours(self, positions: Positions) -> Iterator[Positions]:
        """One setting moves by a step, or an open line changes places with one next to it."""
        moves: list[dict[int, int]] = [
            {at: way}
            for at, setting in enumerate(self._grid.gear.settings)
            for way in (1, -1)
            if positions[at] + way in setting.row.positions
        ]
        for one, other in product(range(len(self._ends)), repeat=2):
            if positions[one] < positions[other] and {*self._ends[one]} & {*self._ends[other]}:
                moves.append({one: 1, other: -1})
        for move in moves:
            moved = tuple(each + move.get(at, 0) for at, each in enumerate(positions))
            if self.rounded(np.array(moved)) == moved:
                yield moved

    def _score(self, positions: Positions, weights: Numbers) -> Numbers:
        if positions not in self._judged:
            with np.errstate(all="ignore"):
                self._judged[positions] = self._losses_and_excess_mw(self._grid.at(positions))
        return np.asarray((weights * self._judged[positions]).sum(axis=0))

    def _losses_and_excess_mw(self, plain: DistFlow) -> Numbers:
        flow = AcFlow(plain, reference_balancers(plain), {}, self._reference_pu)
        given = flow.conditions(self._ledger)
        x, solved = flow.solve(given, None)
        state = flow.state(x, given)
        vm_pu = np.sqrt(state.values[VOLTAGE])
        beyond_pu = np.maximum(plain.stated_min_pu - vm_pu, vm_pu - plain.stated_max_pu)
        tables = plain.tabulate(state.values).values()
        loading = np.concatenate([t["loading_percent"] for t in tables if "loading_percent" in t])
        allowed = np.where(np.isfinite(plain.branches.max_mva), 1.0, plain.branches.most_loading)
        share = np.nan_to_num(loading / 100 / allowed - 1).max(axis=0, initial=0.0)
        share += SHARE_PER_PU * beyond_pu.max(axis=0, initial=0.0)
        losses_mw = state.extra_mw.sum(axis=0) + plain.injected(self._ledger).sum(axis=0)
        collapsed = [[0.0], [SHARE_PER_PU]] * self._demand_mw
        return np.where(solved, [losses_mw, share * self._demand_mw], collapsed)
