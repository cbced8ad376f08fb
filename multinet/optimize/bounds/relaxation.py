"""Solves and tightens a relaxation: a linear program beside the terms that it leaves out."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from multinet.core.arrays import Mask, Numbers
from multinet.optimize.bounds.fbbt import fbbt
from multinet.optimize.bounds.outer_approximation import OuterApproximation, Tolerance
from multinet.optimize.bounds.partitions import Partitions
from multinet.optimize.bounds.rounding import Rounder
from multinet.optimize.bounds.switches import IdleSwitches, line_switches
from multinet.problem.matrices import Matrices
from multinet.problem.terms import Box, Terms
from multinet.solvers.choice import HIGHS
from multinet.solvers.highs import INFEASIBLE, Limits, Solution, branch_and_bound
from multinet.solvers.linear import LinearProgram, Rows
from multinet.solvers.run import Run
from multinet.solvers.simplex import Simplex

# Derived bounds reach the solver this much wider, so its tolerances cannot make them cross.
MARGIN = 1e-5
# Limits on effort count rows, not seconds, so that the same case gives the same result.
ROW_NODES_FOR_PARTITIONS = 500_000
NODES_FOR_LINES, ROW_NODES_FOR_LINES = 300, 1_000_000
FEW_BINARIES, OWN_NODES = 80, 100
MOST_PARTIAL_TREES = 2
MOST_PROBES = 60
MOST_SPLITS = 20
# In MW, kg/s or bar. It stands in for a missing bound, where only a point is wanted.
FAR = 1e3


@dataclass(frozen=True)
class Outcome:
    bound: float
    """Holds for the exact model; infinite if that has no solution."""
    root: Solution
    """With the binaries relaxed."""
    point: Solution
    """With whole binaries, if one was found."""
    start_cost: float = np.inf
    """With the binaries of the aim's `start`."""


UNSOLVED = Outcome(-np.inf, Solution("unfinished"), Solution("unfinished"))


@dataclass(frozen=True)
class Aim:
    """How far a solve should go."""

    tolerance: Tolerance
    """For the gap between its point and its bound."""
    goal: float = np.inf
    """A bound this high is all that is wanted."""
    rounding_share: float = 0.0
    """A gap within this share of the cost is left to stand, without branching."""
    start: Numbers | None = None
    """By column: binaries to try first, and NaN for those that it leaves open."""

    def needs_branching(self, outcome: Outcome) -> bool:
        cost, bound = outcome.point.objective, outcome.bound
        # A point above the goal means that branching might lift the bound that far.
        tolerance = 0.0 if cost > self.goal else self.tolerance(bound)
        return bound < self.goal and cost - bound > max(tolerance, self.rounding_share * abs(bound))


class TermError(NamedTuple):
    """A term that a point breaks, and the money that breaking it saves at the margin."""

    saving: float
    relative_error: float
    group: int
    term: int


class Relaxation:
    separate: Callable[[Numbers], Rows] | None = None
    """As a Benders master, gives the cuts that a point breaks."""

    def __init__(self, base: LinearProgram, terms: list[Terms], box: Box | None, run: Run) -> None:
        """Solutions are sought within the box; None says that there are none."""
        self.base, self.terms, self.run = base, terms, run
        self.box = fbbt(base, terms, box, lambda: run.remaining_s) if box and terms else box
        self.partitions = Partitions(terms)
        self.cuts = Rows.join([], base.width)
        self._added: list[Rows] = []
        self.outer: OuterApproximation | None = None
        """That of the last solve, if the next can go on from it."""
        self.branched = base.binary
        """The binaries that must be whole. The others only guide the narrowing of bounds."""

    def __getstate__(self) -> dict[str, object]:
        """Another process has a run of its own."""
        return vars(self) | {"run": None}

    @staticmethod
    def of(model: Matrices, run: Run, within: Box | None = None) -> "Relaxation":
        return Relaxation(model.program, model.terms, model.box(within), run)

    @property
    def is_large(self) -> bool:
        """Whether what it branches on is."""
        return self.base.is_large

    @property
    def effort(self) -> float:
        """About what a solve takes, in rows. It grows with the square of many split terms."""
        parts = len(self.partitions.parts)
        return len(self.base.rows) * (1 + parts) * max(1.0, parts / 12)

    def add(self, rows: Rows) -> None:
        """Rows that every exact solution keeps."""
        self._added.append(rows)
        if self.outer:
            self.outer.add(rows)

    def add_tangents_at(self, x: Numbers) -> None:
        """A term with an operand that is NaN gets none."""
        if self.box is not None:
            tangents = [group.tangents(x, *self._working_box()) for group in self.terms]
            self.cuts = Rows.join([self.cuts, *tangents], self.base.width)
            if self.outer:
                self.outer.add(Rows.join(tangents, self.base.width))

    def _working_box(self) -> Box:
        assert self.box is not None
        lower, upper = self.box
        margin = MARGIN * (1 + np.minimum(abs(lower), abs(upper)).clip(max=1e9)) * ~self.base.binary
        margin[(abs(lower) < 1e-10) & (abs(upper) < 1e-10)] = 0.0
        lower, upper = (lower - margin).round(9), (upper + margin).round(9)
        return np.maximum(lower, self.base.lower), np.minimum(upper, self.base.upper)

    def _program(self) -> LinearProgram:
        box = self._working_box()
        # The rows imply the other columns' bounds, and repeating them would blur the duals.
        in_term = np.zeros(self.base.width, dtype=bool)
        for group in self.terms:
            in_term[group.columns] = True
        lower, upper = np.where(in_term, box, (self.base.lower, self.base.upper))
        envelopes = [group.envelope(*box) for group in self.terms if group.shape.eager]
        program = replace(self.base, lower=lower, upper=upper, binary=self.branched)
        return self.partitions.extend(program.with_rows(*envelopes, *self._added), box)

    def stated(self, names: list[str]) -> tuple[LinearProgram, list[str]]:
        """The whole MILP, and its columns' labels, given those of the base."""
        if self.box is None:
            box = self.base.lower, self.base.upper
            return self.base.with_rows(*(group.envelope(*box) for group in self.terms)), names
        box = self._working_box()
        waiting = [group.envelope(*box) for group in self.terms if not group.shape.eager]
        program = self._program().with_rows(self.cuts, *waiting)
        return program, names + self.partitions.labels(names, box)

    def warm(
        self, tolerance: Tolerance, extend: Callable[[LinearProgram], LinearProgram] = lambda p: p
    ) -> tuple[LinearProgram, OuterApproximation]:
        """The program, with any further columns, in a simplex that gains tangents."""
        program = extend(self._program())
        simplex = Simplex(program, self.run)
        return program, OuterApproximation(
            simplex, self.terms, self._working_box(), self.cuts, tolerance
        )

    def solve(self, aim: Aim) -> Outcome:
        if self.box is None:
            return Outcome(np.inf, INFEASIBLE, INFEASIBLE)
        if not self.run.remaining_s:
            return UNSOLVED
        if self.outer and not self.partitions.parts:
            program = self._program()
            outer = self.outer.within(program, self._working_box(), aim.tolerance)
        else:
            program, outer = self.warm(aim.tolerance)
        # A small program is solved afresh in less time than its stale rows would cost.
        self.outer = outer if outer.simplex.is_large and not self.partitions.parts else None
        simplex, outer.separate = outer.simplex, self.separate
        root = outer.converge(simplex.estimate())
        outcome = Outcome(root.bound, root, root)
        if root.found and program.binary.any() and root.bound < aim.goal:
            idle = IdleSwitches(self.terms, program.binary)
            rounder = Rounder(program, simplex, idle, outer.converge)
            idle.wake(rounder.contested(root.x))
            gap_abs = aim.tolerance(root.bound)
            point = UNSOLVED.point
            if aim.start is not None:
                point = outer.converge(rounder.start_at(aim.start))
                outcome = replace(outcome, start_cost=point.objective)
            if not point.found or point.objective > root.bound + gap_abs:
                dived = outer.converge(rounder.dive(root))
                point = min(dived, point, key=lambda each: each.objective)
            outcome = replace(outcome, point=point)
            is_highs = self.run.choice.milp_solver == HIGHS
            opens_lines = program.binary[line_switches(self.terms)].any()
            opens_lines &= not self.partitions.parts
            if aim.needs_branching(outcome) and opens_lines:
                # HiGHS adds no tangents in its tree, and each topology needs its own.
                most_nodes = min(NODES_FOR_LINES, ROW_NODES_FOR_LINES // len(program.rows))
                tree = rounder.search(
                    root, outcome.point, gap_abs / 2, most_nodes, cuts_nodes=True, goal=aim.goal
                )
                outcome = self._merge(outcome, tree, rounder, outer)
            elif aim.needs_branching(outcome) and is_highs and program.binary.sum() <= FEW_BINARIES:
                tree = rounder.search(root, outcome.point, gap_abs / 2, OWN_NODES)
                outcome = self._merge(outcome, tree, rounder, outer)
            if idle.every.any() and outcome.point.objective > root.bound + gap_abs:
                held = idle.held(program.with_rows(outer.useful_cuts), root.x)
                if (tree := self._branch(held, INFEASIBLE, gap_abs / 4, np.inf)).found:
                    point = outer.converge(rounder.dive_from(tree.x))
                    if point.objective < outcome.point.objective:
                        outcome = replace(outcome, point=point)
            trees, is_settled = 0, (idle.is_beyond_branching or opens_lines) and outcome.point.found
            while aim.needs_branching(outcome) and not is_settled:
                whole = idle.relaxed(program.with_rows(outer.useful_cuts))
                tree = self._branch(whole, outcome.point, gap_abs, aim.goal)
                is_woken = tree.found and idle.wake(rounder.contested(tree.x))
                if (trees := trees + 1) == MOST_PARTIAL_TREES:
                    idle.wake(slice(None))
                outcome = self._merge(outcome, tree, rounder, outer)
                if not is_woken:
                    break
        self.cuts = outer.useful_cuts
        return outcome

    def _branch(
        self, program: LinearProgram, start: Solution, gap_abs: float, goal: float
    ) -> Solution:
        limits = Limits(gap_abs, goal, self._most_nodes(program), bool(self.terms or self.separate))
        if self.run.choice.milp_solver == HIGHS:
            return branch_and_bound(program, self.run, start, limits)
        from multinet.solvers import other_milp  # It loads Pyomo.

        return other_milp.branch_and_bound(program, self.run, limits)

    def _most_nodes(self, program: LinearProgram) -> int | None:
        """A limit only where the binaries are our own; a commitment is worth solving out."""
        most_nodes = max(20, ROW_NODES_FOR_PARTITIONS // max(1, len(program.rows)))
        return most_nodes if self.partitions.parts else None

    def _merge(
        self, so_far: Outcome, tree: Solution, rounder: Rounder, outer: OuterApproximation
    ) -> Outcome:
        point = so_far.point
        if tree.objective < point.objective - 1e-9 * (1 + abs(tree.objective)):
            refined = outer.converge(rounder.fixed_at(tree.x))
            if refined.objective < point.objective:
                point = refined
            elif refined.status == "unfinished":
                point = tree
        # A point in hand outweighs a solver's claim that there is none as cheap.
        is_credible = tree.bound <= point.objective + 1e-6 * (1 + abs(so_far.bound))
        bound = max(so_far.bound, tree.bound if is_credible else -np.inf)
        return replace(so_far, bound=bound, point=point)

    def term_errors(self, point: Solution) -> list[TermError]:
        """First those whose error saves most, then the most broken."""
        marginal_cost = np.zeros(self.base.width)
        if point.row_duals.size:
            duals = point.row_duals[: len(self.base.rows)]
            marginal_cost = abs(self.base.cost - self.base.rows.matrix.T @ duals)
        found = []
        for number, group in enumerate(self.terms):
            results = group.columns[:, 0]
            error = group.shape.error(point.x[group.columns])
            relative = error / (abs(point.x[results]) + 1e-2)
            savings = (error * marginal_cost[results]).round(7)
            broken = np.flatnonzero(relative > 1e-5).tolist()
            found += [TermError(savings[term], relative[term], number, term) for term in broken]
        return sorted(found, reverse=True)

    def tighten(self, point: Solution, cutoff: float) -> bool:
        """Narrows and splits the ranges of the terms that the point breaks; False if it cannot.

        From then on, the bound holds only for solutions that cost no more than the cutoff.
        """
        term_errors = self.term_errors(point)
        # A few errors usually explain most of the saving, and work on the rest would be wasted.
        savings = np.cumsum([error.saving for error in term_errors])
        if savings.size and savings[-1] > 0.2 * (cutoff - point.objective):
            term_errors = term_errors[: np.searchsorted(savings, 0.95 * savings[-1]) + 1]
        operands = [self.terms[each.group].branching_columns(each.term) for each in term_errors]
        columns = list(dict.fromkeys(column for each in operands for column in each))
        narrowed = self.obbt(columns[:MOST_PROBES], cutoff)
        if self.box is None:
            return True
        box = self._working_box()
        splits = [
            self.partitions.split(error.group, error.term, point.x, box)
            for error, own in zip(term_errors[:MOST_SPLITS], operands, strict=False)
            if not narrowed[own].any()
        ]
        return any(splits) or bool(narrowed.any())

    def segment(self, point: Solution, least_error: float) -> bool:
        """Cuts the ranges of the terms that the point breaks by that share; False if none."""
        if self.box is None:
            return False
        box = self._working_box()
        term_errors = [
            each for each in self.term_errors(point) if each.relative_error > least_error
        ]
        chosen = term_errors[:MOST_SPLITS]
        return sum(self.partitions.split(c.group, c.term, point.x, box) for c in chosen) > 0

    def fix_by_reduced_costs(self, root: Solution, cutoff: float) -> bool:
        """Bounds each column by how far it can leave its bound before its dual passes the cutoff.

        A unit is thus fixed on if stopping it would cost more than the gap.
        """
        x, duals = root.x[: self.base.width], root.column_duals[: self.base.width]
        spare = max(0.0, cutoff - root.bound) + 1e-6 * max(1.0, abs(cutoff))
        reach = x + spare / np.where(abs(duals) > 1e-5, duals, np.nan)
        lower = np.where(duals < 0, reach, np.nan)
        upper = np.where(duals > 0, reach, np.nan)
        return bool(self.narrow_to((lower, upper)).any())

    def narrow_to(self, box: Box) -> Mask:
        """Keeps to a box, which is NaN where it says nothing. Returns the ranges that halved."""
        if self.box is None:
            return np.zeros(self.base.width, dtype=bool)
        before = self.box[1] - self.box[0]
        both = np.fmax(self.box[0], box[0]), np.fmin(self.box[1], box[1])
        self.box = fbbt(self.base, self.terms, both, lambda: self.run.remaining_s)
        after = before if self.box is None else self.box[1] - self.box[0]
        return (after < before / 2) & (before > 1e-5)

    def obbt(self, columns: list[int], cutoff: float) -> Mask:
        """Bounds columns by their extremes within the cutoff. Returns the ranges that halved."""
        assert self.box is not None
        program = self._program().with_rows(self.cuts)
        if np.isfinite(cutoff):
            allowed = np.array([cutoff - program.offset + 1e-6 * max(1.0, abs(cutoff))])
            paid = np.flatnonzero(program.cost)[None]
            cheap_enough = Rows.at_most(paid, program.cost[paid], allowed, program.width)
            program = program.with_rows(cheap_enough)
        simplex = Simplex(program, self.run)
        lower, upper = self.box[0].copy(), self.box[1].copy()
        for column in columns:
            for sign, bounds in ((1.0, lower), (-1.0, upper)):
                extreme = simplex.minimise(sign * np.eye(1, program.width, column)[0])
                if extreme.found:
                    safe = extreme.bound - 1e-6 * (1 + abs(extreme.objective))
                    bounds[column] = sign * max(sign * bounds[column], safe)
        return self.narrow_to((lower, upper))

    def afresh(self, box: Box | None = None) -> "Relaxation":
        """In this box or another, with the tangents and parts, but not the rows that were added."""
        fresh = Relaxation(self.base, self.terms, box or self.box, self.run)
        fresh.cuts, fresh.partitions = self.cuts, self.partitions
        return fresh

    def capped(self) -> "Relaxation":
        """A restriction, so no source of bounds, in which each term's range has an end."""
        assert self.box is not None
        lower, upper = self.box[0].copy(), self.box[1].copy()
        for columns in (group.columns for group in self.terms):
            low, high = lower[columns], upper[columns]
            lower[columns] = np.where(np.isinf(low), np.minimum(high, 0.0) - FAR, low)
            upper[columns] = np.where(np.isinf(high), np.maximum(low, 0.0) + FAR, high)
        restriction = self.afresh((lower, upper))
        restriction.branched = self.branched
        return restriction
