"""One objective from the costs of many scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from multinet.core.arrays import Numbers

Costs = Sequence[float] | Numbers


@dataclass(frozen=True)
class Risk:
    """(1 − weight)·mean + weight·CVaR. It rises with every cost, so bounds on them bound it."""

    probabilities: Numbers
    weight: float = 0.0
    level: float = 0.0

    @property
    def most_in_tail(self) -> Numbers:
        """The most that each scenario can count for in the CVaR."""
        return self.probabilities / (1 - self.level)

    def mean(self, costs: Costs) -> float:
        return weighted(self.probabilities, costs)

    def cvar(self, costs: Costs) -> float:
        return weighted(self._tail(costs), costs)

    def weights(self, costs: Costs) -> Numbers:
        """Those that give the objective at these costs, and at any others no more than it."""
        return (1 - self.weight) * self.probabilities + self.weight * self._tail(costs)

    def of(self, costs: Costs) -> float:
        return np.inf if np.inf in costs else weighted(self.weights(costs), costs)

    def _tail(self, costs: Costs) -> Numbers:
        dearest_first = np.argsort(np.negative(costs), kind="stable")
        filled = np.cumsum(self.most_in_tail[dearest_first]).clip(max=1.0)
        return np.diff(filled, prepend=0.0)[np.argsort(dearest_first)]


def weighted(weights: Numbers, amounts: Costs) -> float:
    """An amount without weight may be infinite."""
    return float((weights * np.where(weights > 0, amounts, 0.0)).sum())
