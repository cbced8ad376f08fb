"""What a schedule in a wholesale market adds: a check beforehand, and a price taker to compare."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from multinet.backends.run import Run
from multinet.case.case import Case
from multinet.case.first_stage import risk_of
from multinet.case.system import System
from multinet.checks.replay import replay
from multinet.checks.scenarios import in_scenario
from multinet.core.arrays import Values
from multinet.core.errors import InputError, Problem
from multinet.methods.limits import with_fields
from multinet.methods.routes import find
from multinet.results.result import Result
from multinet.results.summary import PriceTaker, Progress
from multinet.scenarios.cases import ScenarioCase, scenario_cases
from multinet.studies.outcome import Request
from multinet.uncertainty import problem
from multinet.uncertainty.solving import solve
from multinet.uncertainty.team import Stopped, Team
from multinet.wholesale.failures import UNBOUNDED

# Of a time limit.
TAKER_SHARE = 0.3
MOST_NAMED = 5


@dataclass(frozen=True)
class Comparison:
    """A price taker's cost as it plans it and as it is settled, or else why there is none."""

    costs: tuple[float, float] | None = None
    obstacle: str | None = None

    def added_to(self, result: Result) -> Result:
        summary = result.summary
        if summary.objective is None:
            return result
        if self.costs:
            taker = PriceTaker(*self.costs, gain=self.costs[1] - summary.objective)
            summary = summary.model_copy(update={"price_taker": taker})
        elif self.obstacle:
            note = f"The gain over a price taker is unknown: {self.obstacle}."
            summary = summary.model_copy(update={"notes": [*summary.notes, note]})
        return replace(result, summary=summary)


def as_price_taker(case: Case, request: Request, team: Team) -> Comparison:
    """Plans at the prices that clear without the operator, and settles at those that do with it.

    Raises `InputError` if a price is unbounded.
    """
    if not case.bidders():
        return Comparison()
    scenarios = scenario_cases(case)
    systems = [System(scenario.case) for scenario in scenarios]
    named = zip(scenarios, systems, strict=True)
    failures = [v for each, own in named for v in in_scenario(each.name, own.market_failures())]
    if failures and all(each.message.startswith(UNBOUNDED) for each in failures):
        places = (Problem(f"{v.element}, step {v.step}", v.message) for v in failures[:MOST_NAMED])
        raise InputError(places)
    if failures:
        return Comparison()
    if request.window_h is not None:
        return Comparison(obstacle="it is not worked out in windows")

    takers = [replace(each, case=_at_fixed_prices(each.case)) for each in scenarios]
    plans = _planned(takers, request, team, team.run.share(TAKER_SHARE))
    if not plans:
        return Comparison(obstacle="no schedule was found for one in its share of the time")
    planned, settled = [], []
    for taker, system, plan in zip(takers, systems, plans, strict=True):
        checked = replay(system, plan)
        if checked.violations:
            return Comparison(obstacle=f"its plan fails the check: {checked.violations[0]}")
        planned.append(replay(System(taker.case), plan).total_cost)
        settled.append(checked.total_cost)
    risk = risk_of(case, (scenario.probability for scenario in scenarios))
    return Comparison((risk.of(planned), risk.of(settled)))


def _at_fixed_prices(case: Case) -> Case:
    """Each bidder pays the prices of a market without it. Free offers keep its bids clearable."""
    exchange = System(case).exchange
    assert exchange is not None and case.wholesale is not None
    prices = exchange.cleared(np.zeros((len(exchange.grid.nodes), case.time.steps)))[0].prices
    fields: dict[tuple[str, ...], object] = {
        ("wholesale", "offers", offer.name, "price_per_mwh"): 0.0 for offer in case.wholesale.offers
    }
    for name, site in exchange.bidders.items():
        fields["devices", name, "price_per_mwh"] = prices[site].tolist()
    return with_fields(case, fields)


def _planned(takers: list[ScenarioCase], request: Request, team: Team, run: Run) -> list[Values]:
    """By scenario; empty unless each has a schedule."""

    def on_progress(progress: Progress) -> None:
        team.on_progress(Progress(f"as a price taker: {progress.stage}", run.elapsed_s, None, None))

    target, route, findings = request.target, request.route, []
    if len(takers) == 1:
        findings = [find(System(takers[0].case), target, route, run, on_progress=on_progress)]
    else:
        risk = risk_of(takers[0].case, (each.probability for each in takers))
        with suppress(Stopped):
            own = problem.Problem(takers, risk, target, route, Team(team.pool, run, on_progress))
            findings = solve(own, run).findings
    return [finding.best.values for finding in findings if finding.best]
