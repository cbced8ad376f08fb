"""What the summaries for people say about reserves and security."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from multinet.constraints.reserve import RESERVE_MW, RESERVE_PRICE, RESERVES
from multinet.core.errors import counted, first_few
from multinet.results.summary import Summary

if TYPE_CHECKING:
    from multinet.studies.result import Result

MOST_OUTAGES = 10
# Less reserve than this is a solver's noise.
_SLIGHT_MW = 5e-4


def reserve_lines(result: "Result") -> Iterator[str]:
    if RESERVES not in result.tables:
        return
    summary, table = result.summary, result.tables[RESERVES]
    chances = {each.name: each.probability for each in summary.scenarios}
    weights = table["scenario"].astype(str).map(lambda name: chances.get(name, 1.0))
    table = table.assign(mean_mw=table[RESERVE_MW] * weights / result.case.time.steps)
    yield "Reserves held, on average:"
    for name, rows in table.groupby("reserve", sort=False):
        means_mw = rows.groupby("device")["mean_mw"].sum().sort_values(ascending=False)
        holders = [f"{device} {mw:.3g}" for device, mw in means_mw.items() if mw > _SLIGHT_MW]
        line = f"  {name}: {means_mw.sum():.3f} MW" + f" ({first_few(holders, 4)})" * bool(holders)
        if np.isfinite(prices := rows[RESERVE_PRICE]).any():
            span = " to ".join(dict.fromkeys(f"{p:,.2f}" for p in (prices.min(), prices.max())))
            line += f", at {span} {summary.currency}/MW/h"
        yield line


def security_lines(summary: Summary) -> Iterator[str]:
    if (security := summary.security) is None:
        return
    cost = "" if security.cost is None else f" That costs {security.cost:,.2f} {summary.currency}."
    yield f"It survives {counted(security.survived, 'outage')}, each replayed in every step.{cost}"
    for heading, notes in (
        ("It had to prepare for:", security.drivers),
        ("It does NOT survive these, which were left out:", security.left_out),
    ):
        if notes:
            yield heading
            yield from (f"  {note.text(summary.currency)}" for note in notes[:MOST_OUTAGES])
        if more := notes[MOST_OUTAGES:]:
            yield f"  and {len(more)} more; --json lists them all"
