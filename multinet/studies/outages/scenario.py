"""One scenario and its dispatch, as the jobs of the study take them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from multinet.case.case import Case
from multinet.case.outages import Outage
from multinet.constraints.security import responded, responded_paths
from multinet.core.arrays import Values
from multinet.core.records import Carrier
from multinet.networks.power.data import Transformer
from multinet.problem.system import System
from multinet.simulation.outages.aftermath import Aftermath
from multinet.simulation.outages.engine import Outages
from multinet.simulation.screening import ranking_of


@dataclass
class Scenario:
    """One case and its plan. It is sent to a worker without its engine."""

    case: Case
    plan: Values
    restores: bool

    @cached_property
    def system(self) -> System:
        return System(self.case, simulated=True)

    @cached_property
    def engine(self) -> Outages:
        ranking = ranking_of(self.system) if self.case.security and self.plan else ()
        return Outages(self.system, self.plan, ranking=ranking, restores=self.restores)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Scenario, (self.case, self.plan, self.restores)

    def after(self, outage: Outage) -> Aftermath:
        """With the response that a secure schedule has planned for it."""
        return self.engine.after(outage, responded(self.plan, outage.path))

    def each(self, chosen: Sequence[Outage]) -> list[Aftermath]:
        planned = set(responded_paths(self.plan))
        found = self.engine.each([each for each in chosen if each.path not in planned])
        for outage in (each for each in chosen if each.path in planned):
            found.append(aftermath := self.after(outage))
            aftermath.states.clear()
        return found

    def redispatched(
        self, outage: Outage, step: int, time_limit_s: float | None
    ) -> dict[Carrier, float] | None:
        """Unless it `restores`, the switches stay as they stand in this step."""
        from multinet.studies.outages.redispatch import least_unserved_mwh

        switches = (each for each in self.system.settings if not isinstance(each.row, Transformer))
        held = {
            each: each.positions(self.plan, self.case.time.steps)[step - 1] for each in switches
        }
        return least_unserved_mwh(self.case, outage, {} if self.restores else held, time_limit_s)
