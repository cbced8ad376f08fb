"""From what a case declares to scenarios that are written in place."""

from dataclasses import dataclass

from multinet.case.case import Case
from multinet.scenarios.cases import ScenarioCase


@dataclass(frozen=True)
class Drawn:
    case: Case
    """As it runs: every scenario in place, and nothing left to draw or reduce."""
    reduced_from: int | None = None
    """How many scenarios there were, if they were reduced."""
    distance: float | None = None
    """Kantorovich's, between those and the reduced ones."""


def drawn(case: Case) -> Drawn:
    return Drawn(case)


def fresh_scenarios(case: Case, count: int) -> list[ScenarioCase]:
    """Scenarios that `drawn` does not give, with probabilities that add up to 1."""
    raise NotImplementedError
