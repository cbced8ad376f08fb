"""An earlier schedule in the steps of a new case, as the start of its search."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from multinet.analysis.tabulation import StoredTables
from multinet.core.arrays import Indices
from multinet.optimize.heuristics.earlier_plan import EarlierPlan
from multinet.problem.system import System


@dataclass(frozen=True)
class EarlierSteps:
    tables: dict[str, pd.DataFrame]
    """Of one of the earlier schedule's scenarios."""
    steps: Indices
    """For each new step, the earlier one that holds its middle. It may lie beyond the last."""
    last: int
    share: float
    stalled_gap: float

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
