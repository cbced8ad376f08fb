"""A design on the page: what is built, what a year costs, and how the plant runs over the year."""

import calendar
from collections.abc import Iterator
from typing import Any

import numpy as np

from multinet.core.arrays import Numbers
from multinet.report.arrays import ResultArrays
from multinet.report.charts import Chart, Section, ranking
from multinet.report.device_groups import DeviceGroup, is_idle
from multinet.report.dispatch import carriers_of
from multinet.results.design_text import estimate_sentences, size_text, worth_sentences

MOST_COSTS, MOST_POINTS = 12, 400


def design_texts(result: ResultArrays) -> dict[str, Any] | None:
    """For `design.html`."""
    if (design := result.summary.design) is None:
        return None
    currency = result.case.currency
    return {
        "rows": [(each, size_text(each)) for each in design.built],
        "sentences": [*worth_sentences(design, currency), *estimate_sentences(design, currency)],
    }


def yearly_cost_chart(result: ResultArrays) -> Iterator[Chart]:
    costs = {name: cost for name, cost in result.summary.costs.items() if abs(cost) >= 0.5}
    ranked = sorted(costs, key=lambda name: -abs(costs[name]))
    amounts = {name: costs[name] for name in sorted(ranked[:MOST_COSTS], key=lambda n: -costs[n])}
    if rest := ranked[MOST_COSTS:]:
        amounts["all others"] = sum(costs[name] for name in rest)
    if amounts:
        caption = "An investment's part is its annuity and its upkeep. A negative part is income."
        axis = f"Cost ({result.case.currency} a year)"
        yield ranking("costs", "The parts of a year's cost", caption, axis, amounts)


def year_section(groups: list[DeviceGroup], result: ResultArrays) -> Section:
    charts: list[Chart] = []
    for carrier in carriers_of(groups) if result.summary.design else ():
        flows = [
            (group, group.net_mw(carrier)[0])
            for group in groups
            if carrier in group.feed_mw and not is_idle(group.net_mw(carrier))
        ]
        if flows:
            charts += [_duration_curves(carrier, flows, result), *_months(carrier, flows, result)]
    return Section("year", "Over the year", "", charts)


def _duration_curves(
    carrier: str, flows: list[tuple[DeviceGroup, Numbers]], result: ResultArrays
) -> Chart:
    counted_h, series = result.horizons[0].counted_h, []
    hours = np.linspace(0, counted_h.sum(), MOST_POINTS)
    for group, net_mw in flows:
        # One that only draws is shown by what it draws.
        is_drawing = group.is_demand or is_idle(net_mw.clip(0))
        falling = np.argsort(-(mw := -net_mw if is_drawing else net_mw))
        at = np.searchsorted(counted_h[falling].cumsum(), hours).clip(max=len(mw) - 1)
        look = {"name": group.name, "colour": group.colour, "isDashed": is_drawing}
        series.append(look | {"values": mw[falling][at].tolist()})
    content = {"axes": ["Hours", f"{carrier.capitalize()} (MW)"], "x": hours.tolist()}
    caption = "Each curve is sorted on its own. A dashed one draws, and the others feed."
    title = f"Duration curves of {carrier}"
    return Chart("duration", f"duration-{carrier}", title, caption, content | {"series": series})


def _months(
    carrier: str, flows: list[tuple[DeviceGroup, Numbers]], result: ResultArrays
) -> Iterator[Chart]:
    """Without `time.start`, the horizon begins on 1 January."""
    horizon = result.horizons[0]
    months = horizon.periods("month")[:-1]
    if not months.any():
        return
    moments, firsts = horizon.moments(), np.flatnonzero(np.diff(months, prepend=-1))
    series = [
        {"name": group.name, "colour": group.colour}
        | {
            side: np.bincount(months, mw * horizon.counted_h).tolist()
            for side, mw in (("up", net_mw.clip(0)), ("down", net_mw.clip(max=0)))
        }
        for group, net_mw in flows
    ]
    labels = [calendar.month_abbr[moments[step].month] for step in firsts]
    content = {"axis": f"{carrier.capitalize()} (MWh)", "labels": labels, "series": series}
    caption = "What is fed stands above zero, and what is drawn below."
    yield Chart("months", f"months-{carrier}", f"{carrier.capitalize()} by month", caption, content)
