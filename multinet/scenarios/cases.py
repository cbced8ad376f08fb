"""A case's scenarios, each as a case of its own."""

from dataclasses import dataclass

from multinet.case.case import Case
from multinet.case.schema import Profiles
from multinet.core.schema import BASE


@dataclass(frozen=True)
class ScenarioCase:
    name: str
    probability: float
    case: Case
    """With the scenario's profiles, and without scenarios."""


def scenario_cases(case: Case) -> list[ScenarioCase]:
    """Of the scenarios that are written in place. Without any, the case itself is `base`."""
    live = [scenario for scenario in case.uncertainty.scenarios if scenario.in_service]
    certain = case.uncertainty.model_copy(update={"scenarios": ()})
    cases = []
    for scenario in live:
        own = {name: tuple(map(float, values)) for name, values in scenario.profiles.items()}
        changes = {"profiles": Profiles({**case.profiles, **own}), "uncertainty": certain}
        cases.append(
            ScenarioCase(scenario.name, scenario.probability, case.model_copy(update=changes))
        )
    return cases or [ScenarioCase(BASE, 1.0, case)]
