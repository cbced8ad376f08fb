"""Whole binaries from a warm simplex: by rounding, or by a small tree of our own.

Either is often enough to save HiGHS's branch and bound, which starts cold and spends far longer
on its root than a single step's whole tree takes here.
"""

import heapq
import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from multinet.core.arrays import Indices, Mask, Numbers
from multinet.optimize.bounds.switches import IdleSwitches
from multinet.problem.terms import Box
from multinet.solvers.highs import Solution
from multinet.solvers.linear import LinearProgram
from multinet.solvers.simplex import Simplex

MOST_DIVES = 30
TOLERANCE = 1e-7


class Rounder:
    def __init__(
        self,
        program: LinearProgram,
        simplex: Simplex,
        idle: IdleSwitches | None = None,
        settle: Callable[[Solution], Solution] = lambda solution: solution,
    ) -> None:
        """`settle` adds the cuts that a solution breaks."""
        self._rows, self._simplex, self._settle = program.rows, simplex, settle
        self._idle = IdleSwitches([], program.binary) if idle is None else idle
        self._binaries = np.flatnonzero(program.binary)
        self._free = program.lower[self._binaries], program.upper[self._binaries]
        self._entries = program.rows.matrix[:, self._binaries].tocoo()

    def solve_at(self, lower: Numbers, upper: Numbers) -> Solution:
        self._simplex.set_bounds(self._binaries, lower, upper)
        return self._simplex.solve()

    def solve_freely(self) -> Solution:
        return self.solve_at(*self._free)

    def fixed_at(self, x: Numbers) -> Solution:
        if self._idle:
            # Cuts move the flows a little, so idle switches take their sides after the cuts.
            is_free = self._idle.columns[self._binaries]
            others_fixed = self.solve_at(*np.where(is_free, self._free, self._rounded(x)[0]))
            settled = self._settle(others_fixed)
            x = settled.x if settled.found else x
        return self.solve_at(*(self._rounded(x)[0],) * 2)

    def contested(self, x: Numbers) -> Indices:
        """The columns of the binaries that no whole value suits."""
        return self._binaries[self._rounded(x)[1]]

    def dive_from(self, x: Numbers) -> Solution:
        """With the binaries as they are in x, but for the switches of parts."""
        box = np.where(self._idle.every[self._binaries], self._free, x[self._binaries].round())
        solution = self._settle(self.solve_at(*box))
        return self.dive(solution, (box[0], box[1])) if solution.found else solution

    def start_at(self, x: Numbers) -> Solution:
        """With the binaries as they are in x, which may be short of columns or have NaN."""
        given = np.append(x, np.nan)[self._binaries.clip(max=len(x))].round()
        lower, upper = np.where(np.isnan(given), self._free, given.clip(*self._free))
        solution = self.solve_at(lower, upper)
        return self.dive(solution, (lower, upper)) if solution.found else solution

    def dive(self, solution: Solution, box: Box | None = None) -> Solution:
        """Fixes binaries until all are whole. Returns no solution at a dead end."""
        lower, upper = (side.copy() for side in box or self._free)
        for _ in range(MOST_DIVES):
            rounded, stuck = self._rounded(solution.x)
            if not stuck.size:
                break
            # The surest quarter first, so that the rest can adapt.
            chosen = stuck[: max(1, len(stuck) // 4)]
            lower[chosen] = upper[chosen] = rounded[chosen]
            solution = self.solve_at(lower, upper)
            if not solution.found:
                return solution
        return self.fixed_at(solution.x)

    def search(
        self,
        root: Solution,
        best: Solution,
        gap_abs: float,
        most_nodes: int,
        *,
        cuts_nodes: bool = False,
        goal: float = np.inf,
    ) -> Solution:
        """Best-first branching. The result carries the tree's bound, finished or not."""
        order, settle = itertools.count(), self._settle if cuts_nodes else lambda each: each
        nodes = [(root.bound, next(order), self._free, root.x)]
        for _ in range(most_nodes):
            if not nodes or nodes[0][0] >= min(goal, best.objective - gap_abs):
                break
            bound, _, box, x = node = heapq.heappop(nodes)
            stuck = self._rounded(x)[1]
            if not stuck.size:
                whole = settle(self.fixed_at(x))
                best = min(best, whole, key=lambda solution: solution.objective)
                if whole.objective > bound + gap_abs:
                    # Each binary could be rounded alone, but not all together.
                    distance = abs(x - x.round())[self._binaries] * (box[0] < box[1])
                    stuck = np.flatnonzero(distance > TOLERANCE)
                if not stuck.size:
                    # The cuts that its point has drawn may have lifted the node.
                    again = settle(self.solve_at(*box)) if cuts_nodes else Solution("unfinished")
                    if again.found and again.bound > bound:
                        heapq.heappush(nodes, (again.bound, next(order), box, again.x))
                    elif again.status != "infeasible":
                        heapq.heappush(nodes, node)
                        break
                    continue
            for value in (0.0, 1.0):
                lower, upper = (side.copy() for side in box)
                lower[stuck[-1]] = upper[stuck[-1]] = value
                child = settle(self.solve_at(lower, upper))
                if child.found:
                    heapq.heappush(nodes, (child.bound, next(order), (lower, upper), child.x))
                elif child.status != "infeasible":
                    return replace(best, bound=bound)
        return replace(
            best, bound=min(nodes[0][0] if nodes else np.inf, best.bound if best.found else np.inf)
        )

    def _rounded(self, x: Numbers) -> tuple[Numbers, Indices]:
        """Each binary's best whole value, and those that no value suits, the least sure last."""
        value = x[self._binaries]
        can_fall, can_rise = self._is_harmless(x, 0.0), self._is_harmless(x, 1.0)
        # Where nothing flows, an idle switch leaves the way open to drawing power.
        nearest = value.round() * ~(self._idle.columns[self._binaries] & can_fall)
        rounded = np.clip(np.where(can_fall == can_rise, nearest, can_rise), *self._free)
        distance = abs(value - value.round())
        stuck = np.flatnonzero(~(can_fall | can_rise) & (distance > TOLERANCE))
        return rounded, stuck[np.argsort(distance[stuck], kind="stable")]

    def _is_harmless(self, x: Numbers, target: float) -> Mask:
        """Whether each binary alone could move to the target without breaking a row."""
        rows, row, binary = self._rows, self._entries.row, self._entries.col
        moved = (rows.matrix @ x)[row] + self._entries.data * (target - x[self._binaries])[binary]
        broken = (moved > rows.upper[row] + TOLERANCE) | (moved < rows.lower[row] - TOLERANCE)
        return ~np.bincount(binary, broken, len(self._binaries)).astype(bool)
