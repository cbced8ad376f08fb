"""The scenarios of one run, and the passes over them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from multinet.backends.linear import LinearProgram
from multinet.backends.run import Run
from multinet.case.system import System
from multinet.core.arrays import Values
from multinet.core.risk import Risk
from multinet.methods import minlp
from multinet.methods.exact import Candidate
from multinet.methods.head_start import head_start
from multinet.methods.routes import HARMONY, Finding, Route
from multinet.model.relaxed import relaxed_matrices
from multinet.results.gap import Target
from multinet.scenarios.cases import ScenarioCase
from multinet.uncertainty import jobs
from multinet.uncertainty.team import Team

# Of the dearest unit of anything.
PENALTY = 30

Starts = Sequence[Candidate | None] | None


@dataclass(frozen=True)
class Problem:
    scenarios: Sequence[ScenarioCase]
    risk: Risk
    target: Target
    route: Route
    team: Team

    @cached_property
    def systems(self) -> list[System]:
        return [System(scenario.case) for scenario in self.scenarios]

    @property
    def has_networks(self) -> bool:
        return bool(self.systems[0].site.networks)

    @cached_property
    def first_program(self) -> LinearProgram:
        """Of one scenario's relaxation, to judge sizes by."""
        return relaxed_matrices(self.systems[0], False).program

    @property
    def is_light(self) -> bool:
        """Whether one scenario is quick to solve."""
        return len(self.first_program.rows) <= minlp.SMALL_ROWS

    @property
    def penalty(self) -> float:
        """For each MW by which a scenario departs from the first stage in a step."""
        return PENALTY * max(1.0, *abs(self.first_program.cost))

    def for_recourse(self) -> "Problem":
        """Harmony search has had its say once the first stage is chosen."""
        is_harmony = self.route.method == HARMONY
        return replace(self, route=replace(self.route, method="minlp")) if is_harmony else self

    def with_foresight(
        self,
        target: Target,
        run: Run,
        prices: Sequence[Values] | None = None,
        starts: Starts = None,
    ) -> list[Finding]:
        """Each scenario with a first stage of its own, for which it pays its `prices`."""
        stage = "pricing the first stage" if prices else "with foresight"
        shared = None
        # A small model is built faster than it is sent.
        if not prices and not self.is_light and run.remaining_s:
            self.team.report("building the relaxation that the scenarios share")
            shared = head_start(self.systems, target, run)
        search = partial(jobs.with_foresight, target=target, route=self.route, head_start=shared)
        nothing = [None] * len(self.scenarios)
        given = zip(self.scenarios, prices or nothing, starts or nothing, strict=True)
        work = [(s.name, partial(search, s.case, prices=p, start=start)) for s, p, start in given]
        return self.team.each(stage, work, run)

    def near_plan(self, plan: Values, run: Run) -> list[Finding]:
        """With the plan's switches, and as near to its amounts as each scenario can come."""
        search = partial(jobs.near_plan, penalty=self.penalty, target=self.target, route=self.route)
        work = [(each.name, partial(search, each.case, plan)) for each in self.scenarios]
        return self.team.each("approaching a first stage", work, run)

    def with_plan(
        self, stage: str, plan: Values, run: Run, starts: Starts = None, wants_proof: bool = False
    ) -> list[Finding]:
        search = partial(
            jobs.with_plan, target=self.target, route=self.route, wants_proof=wants_proof
        )
        given = zip(self.scenarios, starts or [None] * len(self.scenarios), strict=True)
        work = [(each.name, partial(search, each.case, plan, start=start)) for each, start in given]
        return self.team.each(stage, work, run)
