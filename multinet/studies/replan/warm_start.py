"""An earlier schedule in the steps of a new case, as the start of its search."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from multinet.analysis.tabulation import StoredTables
from multinet.case.case import Case
from multinet.core.arrays import Indices
from multinet.optimize.heuristics.earlier_plan import EarlierPlan
from multinet.optimize.search import STALLS
from multinet.problem.system import System
from multinet.results.summary import Summary
from multinet.studies.replan.earlier import Earlier


@dataclass(frozen=True)
class EarlierSteps:
    tables: dict[str, pd.DataFrame]
    """Of one of the earlier schedule's scenarios."""
    steps: Indices
    """For each new step, the earlier one that holds its middle. It may lie beyond the last."""
    last: int
    share: float
    stalled_gap: float

    @classmethod
    def of(cls, earlier: Earlier | None, case: Case, scenario: str = "") -> "EarlierSteps | None":
        """A scenario follows the earlier one of its name, or else the first that came true."""
        if earlier is None:
            return None
        now, then = case.time, earlier.case.time
        middles = (np.arange(now.steps) + 0.5) * now.step_minutes / then.step_minutes
        steps = earlier.done + 1 + middles.astype(int)
        tables = earlier.tables(scenario if scenario in earlier.cases else earlier.scenarios[0])
        share = (steps[-1] - earlier.done) / then.steps
        return cls(tables, steps, then.steps, share, _stalled_gap(earlier.result.summary))

    def during(self, window: range) -> "EarlierSteps":
        """A window is a whole search of its own, and its gap says nothing of the horizon's."""
        return replace(self, steps=self.steps[window], share=1.0, stalled_gap=0.0)

    def plan(self, system: System) -> EarlierPlan | None:
        """None unless it covers the steps. NaN for the elements that are new."""
        if self.steps[-1] > self.last:
            return None
        tables, count = {}, len(self.steps)
        for name, table in self.tables.items():
            rows = [np.flatnonzero(table["step"] == step) for step in self.steps]
            numbers = np.repeat(np.arange(1, count + 1), list(map(len, rows)))
            tables[name] = table.iloc[np.concatenate(rows)].assign(step=numbers)
        return EarlierPlan(StoredTables(tables, count).plan(system), self.share, self.stalled_gap)


def _stalled_gap(summary: Summary) -> float:
    """In money. It is 0 if the search met its target, or only lacked time."""
    has_stalled = any(ending in summary.message for ending in STALLS)
    if not has_stalled or summary.objective is None or summary.bound is None:
        return 0.0
    return summary.objective - summary.bound
