"""Hosting capacity with the help of stores and all other plant: a design that builds the growth.

The growth is stated as loads, which no schedule can curtail, and a tariff rewards its size.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from multinet.case.case import Case, file_data
from multinet.case.overrides.paths import path_of
from multinet.core.errors import InputError
from multinet.modeling.ledger import HUB, Injection
from multinet.results.hosting import GROWTH, NO_SCHEDULE, NOTHING, UNNAMED, Capacity
from multinet.simulation.hosting.trials import Growth
from multinet.studies.design.design import design
from multinet.studies.hosting.growths import taken_away
from multinet.studies.result import Result

# So high that the cost of running the plant hardly counts beside it.
REWARD_PER_MWH = 1e5
GAP = 0.01


def _loads(injection: Injection) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each with the field that grows. One load's profile cannot change its sign."""
    if injection.carrier == "heat" and (injection.p_mw > 0).any():
        message = "cannot add a source of heat, nor take heat demand away; use `multinet design`"
        raise InputError.at("reschedule", message)
    row: dict[str, Any] = {"type": "load", "carrier": injection.carrier, "p_mw": 0}
    row |= {} if injection.node == HUB else {"node": injection.node}
    for field in ("return_c", "drop_k"):
        row |= {field: own.tolist()} if np.isfinite(own := getattr(injection, field)).all() else {}
    for field, drawn in (("p_mw", -injection.p_mw), ("q_mvar", -injection.q_mvar)):
        for way, part in (("in", drawn.clip(0)), ("out", drawn.clip(max=0))):
            if part.any():
                name = f"{injection.device} ({injection.carrier} {field} {way})"
                yield field, row | {"name": name, "profile": part.tolist()}


def rescheduled(case: Case, growth: Growth, time_limit_s: float) -> tuple[Capacity, Result]:
    """With the verified schedule that has this amount built in."""
    loads = [own for each in (*growth.added, *taken_away(case, growth)) for own in _loads(each)]
    first, *others = (path_of("devices", row["name"], field) for field, row in loads)
    loads[0][1]["tariff_per_mwh"] = REWARD_PER_MWH * float(np.sign(sum(loads[0][1]["profile"])))
    size = {"name": GROWTH, "field": first, "max": growth.most, "lifetime_years": 1}
    size |= {"tied": dict.fromkeys(others, 1)} if others else {}
    data = file_data(case)
    # No customer goes unserved to make room.
    devices = [
        {field: value for field, value in row.items() if field != "lost_load_cost_per_mwh"}
        for row in data["devices"]
    ]
    data["devices"] = [*devices, *(row for _, row in loads)]
    data["design"] = {"discount_rate": 0, "typical_days": 0, "investments": [size]}
    result = design(Case(**data), gap=GAP, time_limit=time_limit_s)
    summary = result.summary
    if not summary.verified:
        return Capacity(np.nan, NO_SCHEDULE), result
    if (amount := summary.sizes[GROWTH]) >= growth.most * (1 - 1e-6):
        return Capacity(amount, NOTHING), result
    return Capacity(amount, UNNAMED), result
