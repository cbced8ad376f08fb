"""Checks one record with the profiles that it names, which are the case's or a scenario's."""

from collections.abc import Collection, Iterator

import numpy as np

from multinet.core.horizon import Horizon
from multinet.core.records import Flaw, Record, Varying


def range_flaw(allowed: Varying, value: float | tuple[float, ...]) -> str | None:
    """Returns a message on the first value that is out of range, if there is one."""
    if isinstance(value, float) and allowed.lowest < value <= allowed.highest:
        return None  # A large network has many thousands of these.
    values = np.atleast_1d(value)
    too_low = values <= allowed.lowest if allowed.above_lowest else values < allowed.lowest
    for step in np.flatnonzero(too_low | (values > allowed.highest))[:1]:
        least = f"{'above' if allowed.above_lowest else 'at least'} {allowed.lowest:g}"
        rule = least if too_low[step] else f"at most {allowed.highest:g}"
        when = f" in step {step + 1}" if isinstance(value, tuple) else ""
        return f"must be {rule}, but is {values[step]:g}{when}"
    return None


def conflicts(record: Record, horizon: Horizon, unusable: Collection[str] = ()) -> Iterator[Flaw]:
    """Yields the conflicts between a record's fields, such as a minimum above its maximum."""
    fields = vars(record)
    for lower_field in sorted(field for field in fields if field.startswith("min_")):
        pair = lower_field, lower_field.replace("min_", "max_", 1)
        # Plant that is not built yet keeps the minimum that it will have.
        is_unbuilt = pair[1].endswith("_mw") and fields.get(pair[1]) == 0
        if not is_unbuilt and all(
            fields.get(field) is not None and field not in unusable for field in pair
        ):
            lower, upper = (horizon.series(fields[field]) for field in pair)
            for step in np.flatnonzero(lower > upper)[:1]:
                when = f" in step {step + 1}" if np.ptp(lower - upper) else ""
                yield lower_field, f"{lower[step]:g} is above {pair[1]}, {upper[step]:g}{when}"
    if not unusable:
        yield from record.flaws(horizon)
