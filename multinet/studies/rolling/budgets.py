"""Shares out a total over time among windows: a CO₂ cap, a rule's budget, or paid hours.

A window gets its even share of what is left. If it has no schedule then, that is eased: it may use
twice as much, and need reach only half as much, and so on until nothing is held back.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from multinet.constraints.budget import Budget
from multinet.core.arrays import Numbers
from multinet.core.horizon import Horizon


def even_share(weights: Numbers, steps: range) -> float:
    """That of these steps in the weights from the first of them on."""
    return float(weights[steps.start : steps.stop].sum() / weights[steps.start :].sum())


def easings(even_shares: Iterable[float]) -> list[float]:
    """The factors to try in turn. The last frees every share."""
    doublings = math.ceil(-math.log2(min(even_shares, default=1.0)))
    return [*(2.0**count for count in range(doublings)), math.inf]


def allowance(left: float, share: float, easing: float, is_owed: bool = False) -> float:
    """A window's part of what may still be used or, if it `is_owed`, must still be reached."""
    return left * (share / easing if is_owed and share < 1 else min(1.0, share * easing))


class BudgetCutter:
    """A window holds whole periods to their own bounds, and one that it cuts to a share."""

    def __init__(self, budget: Budget, horizon: Horizon, weights: Numbers | None) -> None:
        """Without `weights`, each hour has the same share."""
        periods = budget.periods(horizon)
        self._periods = periods[:-1]
        self._weights = budget.hours(horizon) if weights is None else weights
        fields = [field for field in budget.sides if getattr(budget, field) is not None]
        self._bounds = {field: budget.own_bounds(field, horizon, periods) for field in fields}
        self._stated = {field: horizon.series(getattr(budget, field)) for field in fields}

    def _last_period(self, steps: range) -> tuple[range, int]:
        """The window's steps in it, and where it ends in the whole horizon."""
        last = self._periods[steps[-1]]
        first, end = np.searchsorted(self._periods, [last, last + 1]).tolist()
        return range(max(first, steps.start), steps.stop), end

    def share(self, steps: range) -> float:
        own, end = self._last_period(steps)
        return even_share(self._weights[:end], own)

    def cut(self, budget: Budget, steps: range, state: Mapping[str, Any], easing: float) -> Budget:
        budget, (own, _) = budget.model_copy(update=state), self._last_period(steps)
        used = getattr(budget, budget.used_field) if own == steps else 0.0
        changes: dict[str, Any] = {"share": 1.0}
        for field, whole in self._bounds.items():
            bounds = whole[steps.start : steps.stop].copy()
            if math.isinf(left := bounds[-1] - used):  # It is not due within the whole horizon.
                bounds[-len(own) :], changes["share"] = self._stated[field][own.start], None
            elif (share := self.share(steps)) < 1:
                is_owed = budget.sides[field] * left < 0
                part = allowance(left, share, easing, is_owed)
                if budget.is_count and not is_owed:
                    part = math.copysign(min(abs(left), math.ceil(abs(part))), left)
                bounds[-len(own) :] = used + part
            changes[field] = tuple(bounds.tolist()) if np.ptp(bounds) else float(bounds[0])
        return budget.model_copy(update=changes)
