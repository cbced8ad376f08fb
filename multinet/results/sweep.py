"""A sweep's outcome: a row for each run."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

VARIANT = "variant"
FIGURES = ("objective", "gap", "heat_loss_mwh", "power_loss_mwh", "bound", "co2_t")
COLUMNS = ("status", *FIGURES, "message", "folder")

Verdict = Literal["holds", "differs", "within the gap", "unknown"]


@dataclass(frozen=True)
class Finding:
    """What a study expects of its runs, and what they show."""

    claim: str
    verdict: Verdict
    detail: str


@dataclass(frozen=True, eq=False)
class Sweep:
    """`table` is `sweep.csv`.

    Its columns are the `axes`, then `status`, `objective`, `gap`, `heat_loss_mwh`,
    `power_loss_mwh`, `bound`, `co2_t`, `message` and `folder`. A study adds `group` (runs that
    belong in one comparison), `reference` (a published cost) and `versus_first` (the difference
    from the group's first run in words, which tell if it is smaller than the gaps).
    """

    name: str
    description: str
    currency: str
    axes: Sequence[str]
    """The columns that tell the runs apart: `variant`, and each path."""
    table: pd.DataFrame = field(repr=False)
    findings: Sequence[Finding] = ()
    factors: Sequence[str] = ()
    """The axes whose values multiply their field."""
