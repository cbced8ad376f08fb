"""What one more MWh of demand would cost, and what easing each limit would save.

Both are slopes of the cost, in the exact model linearised at the schedule. A solver's own
multipliers will not do: at a kink, or where nothing flows, they can take any value in a range. So
the linear model is asked for a little more, and its duals are read on that side of the kink.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from multinet.backends.algebra import Model
from multinet.backends.highs import Solution
from multinet.backends.linear import LinearProgram, Rows
from multinet.backends.run import Run
from multinet.backends.simplex import Simplex
from multinet.case.system import System
from multinet.core.arrays import Indices, Mask, Numbers, Values
from multinet.core.schema import Carrier
from multinet.methods.elastic import GIVE, Elastic
from multinet.methods.levers import Lever, levers_at
from multinet.methods.limits import as_field, limits_of
from multinet.model.exact import ExactScope
from multinet.model.scope import columns_of
from multinet.results.summary import BindingLimit

PROBE = 1e-5
# What serving a probe earns, in multiples of the dearest cost.
REWARD = 1e5
# In shares of a limit: how close a schedule must come to reach it, and how far a probe eases it.
REACHED, EASING = 1e-5, 1e-4
# Of the dearest cost: slopes that differ by less are the same, and a smaller worth is none.
NOISE = 1e-6
# Limits the solves for single prices, by rows and not by seconds, so that results repeat.
MOST_ROW_SOLVES = 3_000_000
# How long the joint probes may run past the time limit. Those of a very large case take minutes.
GRACE_S = 10.0


@dataclass(frozen=True)
class Margins:
    prices: dict[Carrier, Numbers]
    """By node and step; NaN where no more can be served."""
    binding_limits: list[BindingLimit]
    notes: list[str]


def margins(system: System, values: Values, run: Run) -> Margins:
    """With the binaries and the heat network's flow pattern as they are in `values`."""
    levers = [
        lever.near(100 * REACHED) for lever in levers_at(system, values, limits_of(system.case))
    ]
    levers = [lever for lever in levers if lever.holds]
    scope = ExactScope(system.site, dict(values))
    Elastic(system, levers, most=0.01).state(scope, lambda physics, scope: physics.relate(scope))
    scope.model.objective = scope.total_cost()
    tangent = _linearised(scope.model)
    balances = {p: scope.equations[p.node_kind, "", p.balance] for p in system.carriers}
    rows = np.concatenate([np.zeros(0, np.intp), *(each.ravel() for each in balances.values())])
    gives = columns_of(scope.declared[GIVE][:, 0])
    probes = _Probes(tangent, rows[rows >= 0], gives, run)
    worths = probes.worths()
    slopes = np.full(len(tangent.rows) + 1, np.nan)
    slopes[rows[rows >= 0]] = probes.prices()
    ranked = sorted(zip(worths, levers, strict=True), key=lambda pair: -pair[0])
    binding = [_binding(lever, worth) for worth, lever in ranked if worth]
    return Margins(
        {p.carrier: p.prices(values, slopes[at]) for p, at in balances.items()},
        [limit for limit in binding if limit.steps],
        ["Time ran out before all prices and binding limits were found."] * probes.is_cut_short,
    )


def _linearised(model: Model) -> LinearProgram:
    """The model at its variables' values, which count as feasible, in steps from there."""
    at, reach = model.program.tangent(model.point), 1 + abs(model.point)
    # A solver's last digits must not make the program infeasible or unbounded.
    sides = at.rows.lower.clip(max=0), at.rows.upper.clip(min=0)
    rows = Rows(at.rows.matrix, *np.where(at.rows.lower == at.rows.upper, 0.0, sides))
    least, most = at.lower.clip(-reach, 0), at.upper.clip(0, reach)
    return replace(at, offset=0.0, lower=least, upper=most, rows=rows)


def _binding(lever: Lever, worth: float) -> BindingLimit:
    limit = lever.limit
    reached = [(hold, hold.steps[hold.slack < REACHED]) for hold in lever.holds]
    # Bounds that only follow from the limit, as a store's rates from its capacity, do not count.
    own = [steps for hold, steps in reached if hold.reading.quantity.label == lever.label]
    listed = own if any(map(len, own)) else [steps for _, steps in reached]
    steps = {int(step) + 1 for each in listed for step in each}
    return BindingLimit(
        element=lever.element,
        quantity=lever.label,
        path=limit.path,
        value=as_field(limit.values),
        unit=limit.unit,
        steps=list(range(1, len(limit.values) + 1)) if 0 in steps else sorted(steps),
        worth=float(f"{worth / limit.size:.6g}"),
        worth_per=limit.unit_of_change,
    )


def _unequal(size: float, count: int) -> Numbers:
    """So that no two probes can cancel at a kink."""
    return np.asarray(size * (1 + np.arange(count) * np.sqrt(2) % 1))


class _Probes:
    """The linear model, with columns for more and less demand, and for tighter limits.

    All are probed at once, both ways. At a kink the two differ, and each is probed alone.
    """

    def __init__(self, program: LinearProgram, balances: Indices, gives: Indices, run: Run) -> None:
        count = len(balances)
        self._balances, self._gives = balances, gives
        self._dearest = float(abs(program.cost).max(initial=0.0)) or 1.0
        probes = program.width + np.arange(2 * count + len(gives))
        self._more, self._less, self._tighter = np.split(probes, [count, 2 * count])
        demand = sparse.csr_array(
            (np.ones(count), (balances, np.arange(count))), (len(program.rows), count)
        )
        own = program.rows.matrix
        matrix = sparse.hstack([own, demand, -demand, -own[:, gives]], format="csr")
        nothing = np.zeros(len(probes))
        program = replace(
            program.with_columns(nothing, nothing, nothing.astype(bool)),
            cost=np.concatenate([program.cost, nothing - REWARD * self._dearest]),
            rows=Rows(matrix, program.rows.lower, program.rows.upper),
        )
        program.upper[gives] = 0.0
        self._most_solves = MOST_ROW_SOLVES // max(1, len(program.rows))
        self._run, self._grace = run, run.with_grace(GRACE_S)
        self._simplex = Simplex(program, self._grace)
        self.is_cut_short = False

    def _solve(self, columns: Indices, sizes: Numbers | float) -> Solution:
        """With these columns open that far, and all other probes shut."""
        shut = np.zeros(len(columns))
        self._simplex.set_bounds(columns, shut, shut + sizes)
        solution = self._simplex.solve()
        self._simplex.set_bounds(columns, shut, shut)
        self.is_cut_short |= not (solution.found or self._grace.remaining_s)
        return solution

    def worths(self) -> Numbers:
        """What each limit would save, for each share that it gives alone."""
        sizes = _unequal(EASING, len(self._gives))
        worths = self._savings(self._solve(self._gives, 0.0))
        is_kink = np.zeros(len(worths), dtype=bool)
        for columns in (self._gives, self._tighter):
            is_kink |= self._differ(worths, self._savings(self._solve(columns, sizes)))
        # No choice of duals at the schedule understates a worth.
        for at in np.flatnonzero(is_kink & (worths > 0))[: self._most_solves]:
            if not self._run.remaining_s:
                break
            worths[at] = self._savings(self._solve(self._gives[at : at + 1], EASING))[at]
        return worths

    def _savings(self, solution: Solution) -> Numbers:
        savings = -solution.column_duals[self._gives] if solution.found else 0.0 * self._gives
        return np.where(savings > NOISE * self._dearest, savings, 0.0)

    def prices(self) -> Numbers:
        sizes = _unequal(PROBE, len(self._balances))
        rising, falling = (self._slopes(each, sizes) for each in (self._more, self._less))
        for at in np.flatnonzero(self._differ(rising, falling))[: self._most_solves]:
            if not self._run.remaining_s:
                break
            rising[at] = self._slopes(self._more[at : at + 1], PROBE)[at]
        return rising

    def _differ(self, one_way: Numbers, other_way: Numbers) -> Mask:
        return ~(abs(one_way - other_way) <= NOISE * (self._dearest + abs(one_way)))

    def _slopes(self, columns: Indices, sizes: Numbers | float) -> Numbers:
        """NaN where a price stems from the reward for a probe that could not be served."""
        solution = self._solve(columns, sizes)
        if not solution.found:
            return np.full(len(self._balances), np.nan)
        slopes = -solution.row_duals[self._balances]
        return np.where(abs(slopes) < REWARD / 100 * self._dearest, slopes, np.nan)
