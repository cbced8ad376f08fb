"""The value of the stochastic solution (VSS) and of perfect information, and out-of-sample tests.

With RP the cost of the two-stage solution, WS the wait-and-see cost, and EEV the cost under the
first stage that is best for the mean scenario: EVPI = RP − WS, and VSS = EEV − RP.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from multinet.analysis.infeasibility.load_shedding import lost_load
from multinet.case.case import Case
from multinet.case.scenarios import ScenarioCase
from multinet.core.risk import Risk
from multinet.results.summary import Trial, Worth
from multinet.solvers.run import Run
from multinet.stochastic import jobs
from multinet.stochastic.problem import StochasticProgram
from multinet.stochastic.solving import Solution

QUANTILES = {"lowest": 0.0, "5%": 0.05, "50%": 0.5, "95%": 0.95, "highest": 1.0}


def vss_and_evpi(
    problem: StochasticProgram, solved: Solution, ours: Sequence[float], mean: Case, run: Run
) -> Worth:
    """`ours` has each scenario's cost under the plan. Raises `Stopped`."""
    assert solved.first_stage is not None
    risk, cost = problem.risk, problem.risk.of(ours)
    starts = [each.best for each in solved.findings]
    alone = solved.foresight or problem.wait_and_see(problem.target, run.share(0.4), None, starts)
    # The schedule under the plan is open to a scenario with foresight too.
    with_foresight = risk.of(np.minimum(ours, [each.cost for each in alone]))
    doubts = [cost - solved.bound, with_foresight - risk.of([each.bound for each in alone])]
    if not (is_known := math.isfinite(doubts[-1])):  # Such as a bet without a limit.
        doubts.pop()

    job = partial(jobs.wait_and_see, mean, options=problem.options)
    (for_mean,) = problem.runner.each("planning for the mean", [("mean", job)], run.share(0.2))
    on_the_mean, fails_in = None, []
    if for_mean.best:
        plan = {k: v for k, v in for_mean.best.values.items() if k in solved.first_stage.keys}
        tried = problem.recourse("trying the mean's plan", plan, run, starts, wants_proof=True)
        named = zip(problem.scenarios, tried, strict=True)
        fails_in = [scenario.name for scenario, each in named if each.bound == math.inf]
        if all(each.best for each in tried):
            on_the_mean = risk.of([each.cost for each in tried])
            doubts.append(on_the_mean - risk.of([each.bound for each in tried]))
    return Worth(
        with_foresight=with_foresight if is_known else None,
        on_the_mean=on_the_mean,
        perfect_information=cost - with_foresight if is_known else None,
        stochastic_solution=None if on_the_mean is None else on_the_mean - cost,
        accuracy=max(doubts) if math.isfinite(max(doubts)) else None,
        mean_plan_fails_in=fails_in,
    )


def out_of_sample(
    problem: StochasticProgram, solved: Solution, fresh: Sequence[ScenarioCase], run: Run
) -> Trial:
    """Each fresh scenario keeps the first stage, and decides the rest anew. Raises `Stopped`."""
    chances = np.array([scenario.probability for scenario in fresh])
    problem = replace(problem, scenarios=fresh, risk=Risk(chances), earlier=())
    tried = problem.recourse("trying fresh scenarios", solved.plan, run)
    costs = np.array([each.cost for each in tried])
    holds, breaks = np.isfinite(costs), np.array([each.bound == math.inf for each in tried])
    lost_mwh = np.array(
        [
            sum(loss.energy_mwh for loss in lost_load(system, each.best.values)) if each.best else 0
            for system, each in zip(problem.systems, tried, strict=True)
        ]
    )
    mean, deviation, quantiles = None, None, {}
    if holds.any():
        weights, costs = chances[holds], costs[holds]
        mean = float(np.average(costs, weights=weights))
        deviation = math.sqrt(np.average((costs - mean) ** 2, weights=weights))
        found = np.quantile(costs, [*QUANTILES.values()], weights=weights, method="inverted_cdf")
        quantiles = dict(zip(QUANTILES, found.tolist(), strict=True))
    return Trial(
        count=len(fresh),
        mean_cost=mean,
        standard_deviation=deviation,
        quantiles=quantiles,
        limit_broken=float(chances[breaks].sum()),
        load_lost=float(chances[lost_mwh > 0].sum()),
        undecided=float(chances[~holds & ~breaks].sum()),
        lost_mwh=float((chances * lost_mwh).sum()),
        broken_in=[each.name for each, is_broken in zip(fresh, breaks, strict=True) if is_broken],
    )
