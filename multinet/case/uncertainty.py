"""The section `uncertainty`: what may turn out otherwise, and what is decided before it does."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from pydantic import Field

from multinet.core.schema import Name, NonNegative, Positive, Record, Row, Share, documented


class Scenario(Row):
    """One way in which the day may turn out."""

    probability: Annotated[Positive, Field(le=1)] = documented("All add up to 1.")
    profiles: Any = documented("Named lists, which replace the case's profiles of those names.", {})


class Uncertainty(Record):
    """[Scheduling under uncertainty](uncertainty.md) explains these."""

    tables: ClassVar[Mapping[str, type[Row]]] = {"scenarios": Scenario}

    scenarios: tuple[Scenario, ...] = documented("A table.", ())
    first_stage: tuple[Name, ...] = documented(
        "What all scenarios share: `commitment`, `market`, `storage`, `shifting`, or a device's "
        "name for its own decisions of those kinds.",
        (),
    )
    price_budget_h: NonNegative = documented(
        "Γ: for this many hours, each market's price moves against the operator.", 0.0
    )
    output_budget: Share = documented(
        "The share of each renewable's `output_deviation` that a schedule does not count on.", 1.0
    )
    cvar_weight: Share = documented("Weight of the CVaR in the objective, against the mean's.", 0.0)
    cvar_level: Annotated[NonNegative, Field(lt=1)] = documented(
        "The CVaR is the mean cost of the dearest scenarios beyond this probability.", 0.9
    )
