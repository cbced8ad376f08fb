"""What the summaries for people say about a wholesale market."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from multinet.core.errors import InputError, counted, steps_text

if TYPE_CHECKING:
    from multinet.case.case import Case
    from multinet.studies.result import Result

MOST_LINES = 5


def require_bounded_prices(case: "Case") -> None:
    """As `schedule` does. It clears every step, so only a case that bids loads a solver."""
    if case.bidders():
        from multinet.analysis.audit.wholesale import unbounded_prices
        from multinet.stochastic.drawing import drawn

        if problems := unbounded_prices(drawn(case).case):
            raise InputError(problems)


def wholesale_overview(case: "Case") -> Iterator[str]:
    if case.wholesale is None:
        return
    live = case.wholesale.live()
    counts = {table: len(getattr(live, table)) for table in live.tables}
    sizes = (counted(n, table.removesuffix("s")) for table, n in counts.items() if n)
    bids = ", ".join(f"{name} bids at {node}" for name, node in case.bidders().items())
    yield f"  wholesale market of {', '.join(sizes)}; {bids or 'no device has a `wholesale_node`'}"


def wholesale_lines(result: "Result") -> Iterator[str]:
    tables, unit = result.tables, result.summary.currency
    if "wholesale_nodes" not in tables:
        return
    yield "In the wholesale market:"
    for name, node in result.case.bidders().items():
        bids = tables["bids"][tables["bids"]["device"] == name]
        bid_mwh = bids.groupby("step")["day_ahead_mw"].mean() * result.case.horizon().step_h
        prices = bids["day_ahead_price_per_mwh"]
        span = " to ".join(dict.fromkeys(f"{each:,.2f}" for each in (prices.min(), prices.max())))
        yield (
            f"  {name} buys {bid_mwh.clip(lower=0).sum():,.2f} MWh and sells "
            f"{(-bid_mwh).clip(lower=0).sum():,.2f} MWh at node {node}, at {span} {unit}/MWh"
        )
    if (lines := tables.get("wholesale_lines")) is not None:
        full = lines[lines["congestion_price_per_mwh"] != 0]
        congested = list(full.groupby("line", sort=False)["step"])
        for line, steps in congested[:MOST_LINES]:
            yield f"  line {line} is congested in {steps_text(steps)}"
        if len(congested) > MOST_LINES:
            yield f"  and {len(congested) - MOST_LINES} more; wholesale_lines.csv lists them all"
        if not congested:
            yield "  no line is congested"
    if taker := result.summary.price_taker:
        yield (
            f"  a price taker would plan on {taker.planned_cost:,.2f} and pay {taker.cost:,.2f}, "
            f"so the gain is {round(taker.gain, 2) + 0.0:,.2f} {unit}"
        )
