"""Customers with the same cost of lost load share a shortage in proportion to their demand.

The cheapest schedule is indifferent to who goes without, or prefers to cut those whose supply has
the most losses. So it is solved once more, with its binaries, and with each such customer's cost

    cost · relief · (unserved + STEEPNESS · unserved² / demand)

`relief` is what a MWh less for that customer saves, over its cost of lost load. It cancels the
losses, and the square is least where the shares are equal, or as equal as the limits allow.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from multinet.analysis.audit.security import insecurities
from multinet.analysis.infeasibility.load_shedding import NOTICEABLE_MW
from multinet.core.arrays import Indices, Key, Mask, Numbers, Values, stack
from multinet.devices.load import UNSERVED, Load
from multinet.modeling.scope import DEVICE, Scope
from multinet.optimize.heuristics.earlier_plan import solve_nearby
from multinet.optimize.heuristics.incumbent import Incumbent
from multinet.optimize.nlp.exact import Candidate
from multinet.problem.exact import exact_model
from multinet.problem.replay import replay
from multinet.problem.scope import columns_of
from multinet.problem.system import System
from multinet.results.summary import SecurityFigures
from multinet.solvers.choice import SolverFailure
from multinet.solvers.run import Run
from multinet.solvers.simplex import Simplex

# Cutting one customer may help this many times more than cutting another, and they still share.
ALIKE = 1.25
STEEPNESS = 5.0
# Keeps a customer whose cut helps nobody at exactly 0.
RELUCTANCE = 1.01
# Shares that differ by less than the first are equal, and by less than the second are made so.
EQUAL, NEARLY = 1e-6, 5e-3
# Of a variable's size: how far the linear model that tells the relief may move. And lost load.
NEARBY, NUDGE_MW = 1e-2, 1e-5
MOST_ROUNDS = 2
# The least time for it, so that a search that used up the limit still shares.
LEAST_S = 10.0
NOT_SHARED = (
    "No schedule was found in which customers with the same cost of lost load share the shortage "
    "more evenly"
)


class Sharing(NamedTuple):
    schedule: Candidate
    notes: list[str]


class _Shortage:
    """Its arrays are by load that may be lost, and by step."""

    def __init__(self, system: System, values: Values) -> None:
        horizon, loads = system.site.horizon, [d for d in system.devices if isinstance(d, Load)]
        loads = [load for load in loads if load.lost_load_cost_per_mwh is not None]
        self.keys: list[Key] = [(DEVICE, load.name, UNSERVED) for load in loads]
        self.unserved_mw = stack((values[key] for key in self.keys), horizon.steps)
        self.demand_mw = stack((load.demand_mw(horizon) for load in loads), horizon.steps)
        costs = stack((horizon.series(d.lost_load_cost_per_mwh) for d in loads), horizon.steps)
        self.cost_per_mw = costs * horizon.counted_h
        self._carriers = [load.carrier for load in loads]
        never = np.zeros(horizon.steps, dtype=bool)
        is_cut = stack((system.site.out.get(f"devices.{d.name}", never) for d in loads), len(never))
        self.may_share: Mask = (self.demand_mw > NOTICEABLE_MW) & (is_cut == 0)

    def groups(self, among: Mask) -> Iterator[tuple[Indices, int]]:
        """The loads of one carrier and cost whose shares differ in a step, and that step."""
        for step in np.flatnonzero((among & (self.unserved_mw > NOTICEABLE_MW)).any(axis=0)):
            alike: dict[tuple[str, float], list[int]] = {}
            for row in np.flatnonzero(among[:, step]).tolist():
                alike.setdefault((self._carriers[row], self.cost_per_mw[row, step]), []).append(row)
            for rows in map(np.array, alike.values()):
                lost_mw = self.unserved_mw[rows, step]
                is_short = lost_mw.max() > NOTICEABLE_MW
                if is_short and np.ptp(lost_mw / self.demand_mw[rows, step]) > EQUAL:
                    yield rows, int(step)

    def members(self, among: Mask) -> Mask:
        is_member = np.zeros(among.shape, dtype=bool)
        for group in self.groups(among):
            is_member[group] = True
        return is_member

    def relate(self, is_member: Mask, relief: Numbers, scope: Scope) -> None:
        """The steep cost must only share the shortage, and not pass it to others or buy it off."""
        loads = scope.about("shortage of", [key[1] for key in self.keys])
        lost_mw = stack((scope.recorded[key] for key in self.keys), scope.horizon.steps)
        loads.at_most("lost load", lost_mw, self.unserved_mw, ~is_member)
        for group in self.groups(is_member):
            loads.about("shortage", "").at_most(
                "its sum", self.unserved_mw[group].sum(), lost_mw[group].sum()
            )
        own_mw = np.where(is_member, lost_mw, 0.0)
        shares = own_mw * (1 / np.where(is_member, self.demand_mw, 1.0))
        weighed_mw = RELUCTANCE * own_mw + STEEPNESS * loads.product("share", own_mw, shares)
        scope.charge(
            "sharing", 1.0, (self.cost_per_mw * (relief * weighed_mw - own_mw)).sum(axis=0)
        )

    def tie(self, is_member: Mask, values: Values, scope: Scope) -> None:
        """Shares that are nearly equal in `values` are equal, which no solver's digits are."""
        lost_mw, now_mw = (
            np.array([own[key] for key in self.keys]) for own in (scope.recorded, values)
        )
        for rows, step in self.groups(is_member):
            demand_mw = self.demand_mw[rows, step]
            shares, now = lost_mw[rows, step] * (1 / demand_mw), now_mw[rows, step] / demand_mw
            shares, now = shares[now.argsort()], np.sort(now)
            is_tied = np.diff(now) < NEARLY * now[1:]
            for lower, higher in zip(shares[:-1][is_tied], shares[1:][is_tied], strict=True):
                scope.about("shortage", "").equal("share", lower, higher)

    def start(self, values: Values, is_dry: Mask, is_member: Mask) -> Values:
        """A heat load must draw something, or the flow pattern would bring it no water."""
        lost_mw = self.unserved_mw.copy()
        for group in self.groups(is_member):
            share = lost_mw[group].sum() / self.demand_mw[group].sum()
            if is_dry[group].any():
                lost_mw[group] = share * self.demand_mw[group]
        return values | dict(zip(self.keys, lost_mw, strict=True))


def shared(
    system: System, cheapest: Candidate, run: Run, security: SecurityFigures | None
) -> Sharing:
    """The schedule with its shortages shared, at its true cost. It survives the same outages."""
    shortage = _Shortage(system, cheapest.values)
    if not shortage.members(shortage.may_share).any():
        return Sharing(cheapest, [])
    run = run.share(0.5).with_grace(LEAST_S)
    relief, is_dry = _relief(system, shortage, cheapest.values, run)
    is_alike = shortage.may_share & (relief >= 1 / ALIKE) & (relief <= ALIKE)
    if not shortage.members(is_alike).any():
        return Sharing(cheapest, [])
    # Water for a load that had none may arrive too cold, or lose too much on its way.
    for among in [is_alike, is_alike & ~is_dry][: 1 + is_dry.any()]:
        if not (is_member := shortage.members(among)).any():
            break
        start = shortage.start(cheapest.values, is_dry, is_member)
        if found := _evened(system, shortage, is_member, relief, start, run):
            values = cheapest.values | found.values
            cost = replay(system, values).total_cost
            lost = (shortage.cost_per_mw * shortage.unserved_mw)[is_member].sum()
            is_secure = not any(insecurities(system, values, security))
            if is_secure and cost - cheapest.cost <= (ALIKE - 1) * lost:
                notes = _notes(cost - cheapest.cost, lost, system.case.currency)
                return Sharing(replace(found, values=values, cost=cost), notes)
    return Sharing(cheapest, [NOT_SHARED + ("." if run.remaining_s else f": {run.ending}.")])


def _evened(
    system: System, shortage: _Shortage, is_member: Mask, relief: Numbers, start: Values, run: Run
) -> Candidate | None:
    """The losses change as the shortage moves, so it is solved again with their new relief."""

    def solved(system: System, start: Values) -> Candidate | None:
        sharing = system.stating(partial(shortage.relate, is_member, relief))
        incumbent = Incumbent(sharing, run, partial(solve_nearby, share=0.0))
        with suppress(SolverFailure):
            incumbent.attempt(start)
        return incumbent.best

    if (found := solved(system, start)) is None:
        return None
    for _ in range(MOST_ROUNDS):
        change = _relief(system, shortage, found.values, run)[0] - relief
        change = np.where(is_member & (abs(change) < ALIKE - 1), change, 0.0)
        if abs(change).max() < NEARLY:
            break
        relief = relief + change
        found = solved(system, found.values) or found
    tied = system.stating(partial(shortage.tie, is_member, found.values))
    return solved(tied, found.values) or found


def _notes(extra: float, lost: float, currency: str) -> list[str]:
    note = (
        f"Sharing the shortage in proportion costs {extra:,.2f} {currency} more than cutting those "
        "customers whose supply has the most losses. The objective and the gap include that; the "
        "bound and the prices are those without it."
    )
    return [note] if extra > EQUAL * lost else []


def _relief(system: System, shortage: _Shortage, values: Values, run: Run) -> tuple[Numbers, Mask]:
    """From the reduced costs. It is 1 for the loads that the flow pattern leaves dry; and those."""
    scope = exact_model(system, values)
    columns = columns_of(np.array([scope.declared[key] for key in shortage.keys]))
    at = scope.model.program.tangent(scope.model.point)
    reach = NEARBY * (1 + abs(scope.model.point))
    reach[columns[columns >= 0]] = NUDGE_MW
    near = replace(at, lower=at.lower.clip(-reach, 0), upper=at.upper.clip(0, reach))
    solution = Simplex(near, run).solve()
    reduced = solution.column_duals[columns] if solution.found else 0.0
    is_dry = shortage.may_share & (at.lower == at.upper)[columns]
    return np.where(is_dry, 1.0, 1 - reduced / shortage.cost_per_mw), is_dry
