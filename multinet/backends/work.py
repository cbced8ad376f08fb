"""Effort as a count, so that a search that gives up does so at the same point on any machine."""

import math
from dataclasses import dataclass

# Work is counted in rows times pivots; 1e8 take about a second. These stand for what surrounds a
# solve, and for a node of a tree.
PIVOTS_PER_SOLVE, PIVOTS_PER_NODE, WORK_PER_SOLVE = 300, 3_000, 1e5
PATIENCE = 1.5e9
# A gap that shrinks to this share is progress.
PROGRESS = 0.7
# Any solution is worth so much more patience than a better one.
WITHOUT_A_SOLUTION = 4


def work_of(rows: int, pivots: int, nodes: int) -> float:
    return WORK_PER_SOLVE + rows * (PIVOTS_PER_SOLVE + pivots + PIVOTS_PER_NODE * nodes)


@dataclass
class Work:
    done: float = 0.0


class Stall:
    """A search has stalled once it has worked without progress for as long as it did before."""

    def __init__(self) -> None:
        self._gap, self._progressed_at = math.inf, math.nan

    def is_reached(self, gap: float, work: float) -> bool:
        """Given the present gap, which is infinite without a solution, and all work so far."""
        if gap < PROGRESS * self._gap or math.isnan(self._progressed_at):
            self._gap, self._progressed_at = gap, work
        patience = max(PATIENCE, self._progressed_at)
        return work - self._progressed_at > patience * (
            WITHOUT_A_SOLUTION if gap == math.inf else 1
        )
