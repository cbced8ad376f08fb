"""A stochastic program: its scenarios, its risk measure, and the passes over all scenarios."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from multinet.case.scenarios import ScenarioCase
from multinet.core.arrays import Values
from multinet.core.gap import Target
from multinet.core.risk import Risk
from multinet.optimize.bounds.warm_start import warm_start
from multinet.optimize.heuristics.earlier_plan import EarlierPlan
from multinet.optimize.nlp.exact import Candidate
from multinet.optimize.options import HARMONY, Options
from multinet.optimize.routes import Finding
from multinet.parallel.scenarios import ScenarioRunner
from multinet.problem.relaxed import relaxed_matrices
from multinet.problem.system import System
from multinet.solvers.linear import LinearProgram
from multinet.solvers.run import Run
from multinet.stochastic import jobs

# The penalty on leaving the first stage, as a multiple of the largest cost coefficient.
PENALTY = 30

Starts = Sequence[Candidate | None] | None


@dataclass(frozen=True)
class StochasticProgram:
    scenarios: Sequence[ScenarioCase]
    risk: Risk
    options: Options
    runner: ScenarioRunner
    earlier: Sequence[EarlierPlan] = ()
    """In a re-plan: the plan that each scenario replaces."""

    @property
    def target(self) -> Target:
        return self.options.target

    @cached_property
    def systems(self) -> list[System]:
        return [System(scenario.case) for scenario in self.scenarios]

    @property
    def has_networks(self) -> bool:
        return bool(self.systems[0].site.networks)

    @cached_property
    def first_program(self) -> LinearProgram:
        """The relaxation of the first scenario, by which sizes are judged."""
        return relaxed_matrices(self.systems[0], False).program

    @property
    def is_small(self) -> bool:
        """Whether one scenario is quick to solve."""
        return not self.first_program.is_large

    @property
    def penalty(self) -> float:
        """The cost of each MW by which a scenario departs from the first stage in a step."""
        return PENALTY * max(1.0, *abs(self.first_program.cost))

    def for_recourse(self) -> "StochasticProgram":
        """Harmony search chooses only the first stage, so the recourse is solved by `minlp`."""
        is_harmony = self.options.method == HARMONY
        return replace(self, options=replace(self.options, method="minlp")) if is_harmony else self

    def wait_and_see(
        self,
        target: Target,
        run: Run,
        multipliers: Sequence[Values] | None = None,
        starts: Starts = None,
    ) -> list[Finding]:
        """Solves each scenario alone. With `multipliers`, that is the Lagrangian relaxation."""
        stage = "dual decomposition" if multipliers else "wait-and-see"
        shared = None
        # A small model is built faster than it is sent.
        if not (multipliers or self.earlier or self.is_small) and run.remaining_s:
            self.runner.report("building the relaxation that the scenarios share")
            shared = warm_start(self.systems, target, run)
        search = partial(
            jobs.wait_and_see, options=self.options.with_target(target), warm_start=shared
        )
        nothing = [None] * len(self.scenarios)
        earlier = () if multipliers else self.earlier
        given = zip(
            self.scenarios,
            multipliers or nothing,
            starts or nothing,
            earlier or nothing,
            strict=True,
        )
        work = [
            (s.name, partial(search, s.case, multipliers=prices, start=start, earlier=plan))
            for s, prices, start, plan in given
        ]
        return self.runner.each(stage, work, run)

    def at_setpoints(self, findings: Sequence[Finding], run: Run) -> list[Finding]:
        """The last resort for the scenarios without a schedule, even if no time is left."""
        nothing = Finding(None, -math.inf, run.ending, self.options.method)
        findings = list(findings or [nothing] * len(self.scenarios))
        is_infeasible = any(each.bound == math.inf for each in findings)
        was_wanted = self.runner.run.time_limit_s > 0 and not run.interrupt.is_set()
        if is_infeasible or not (self.options.may_fall_back and was_wanted):
            return findings
        lacking = {at: s for at, s in enumerate(self.scenarios) if findings[at].best is None}
        work = [
            (s.name, partial(jobs.at_setpoints, s.case, self.options)) for s in lacking.values()
        ]
        found = self.runner.each("simulating the setpoints", work, run, must_end=True)
        for at, each in zip(lacking, found, strict=True):
            findings[at] = findings[at].improved_by(each) if each.best else findings[at]
        return findings

    def near_plan(self, plan: Values, run: Run) -> list[Finding]:
        """Solves each scenario with the plan's binaries, and as near to its amounts as it can."""
        search = partial(jobs.near_plan, penalty=self.penalty, options=self.options)
        work = [(each.name, partial(search, each.case, plan)) for each in self.scenarios]
        return self.runner.each("approaching a first stage", work, run)

    def recourse(
        self, stage: str, plan: Values, run: Run, starts: Starts = None, wants_proof: bool = False
    ) -> list[Finding]:
        search = partial(jobs.recourse, options=replace(self.options, wants_proof=wants_proof))
        given = zip(self.scenarios, starts or [None] * len(self.scenarios), strict=True)
        work = [(each.name, partial(search, each.case, plan, start=start)) for each, start in given]
        return self.runner.each(stage, work, run)
