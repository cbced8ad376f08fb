"""Hosting capacity as a table and a map for each kind."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from multinet.core.capacity import ALREADY, CUT_OFF, LIMIT, NO_SCHEDULE, NO_STATE, NOTHING, UNNAMED
from multinet.core.errors import counted, first_few
from multinet.report.arrays import ResultArrays
from multinet.report.charts import Chart
from multinet.report.detail import Detail
from multinet.report.document import document
from multinet.report.grids import Field, Grid
from multinet.report.maps import map_section, network_data
from multinet.report.outline import MOST_ROWS, Outline, Part, Tile
from multinet.report.wording import UNKNOWN
from multinet.results.breaches import breaches
from multinet.results.hosting import GROWTH, KINDS, TOGETHER, HostingFindings
from multinet.results.summary import Summary

# Nodes at a source take far more than the rest, and would leave those all in one colour.
SHADED_SHARE = 0.85
_MAPS = (
    "The last colour stands for that much or more. A red ring marks a node or branch whose limit "
    "binds for some node. A hollow node was not tried, or nothing binds there."
)
_CAUSES = {
    LIMIT: "{element}: {quantity}, {side} {limit:.6g} {unit}",
    ALREADY: "broken before: {element}: {quantity}, {side} {limit:.6g} {unit}",
    NO_STATE: "no limit, but the {element} has no steady state beyond",
    NOTHING: "nothing binds up to here",
    CUT_OFF: "{element} is never supplied",
    UNNAMED: "no single limit is named",
    NO_SCHEDULE: "no schedule was found",
}


def _amount(capacity: float) -> str:
    """With all its digits, since one that is rounded up may not hold."""
    return UNKNOWN if np.isnan(capacity) else f"{np.floor(capacity * 1e4 + 1e-6) / 1e4:,.4f}"


def hosting_outline(found: HostingFindings) -> Outline:
    summary, tiles, parts = found.summary, [], []
    notes = [summary.message, *summary.notes]
    if already := breaches(summary.violations):
        notes.append(f"Before anything is added: {first_few(already, 3, '; ')}.")
    for name, own in found.table.groupby("kind", sort=False):
        kind, ranked = str(name), own.sort_values("capacity", kind="stable")
        title, unit = ("Growth", "times") if kind == GROWTH else (KINDS[kind].title, "MW")
        node, least = ranked[["node", "capacity"]].iloc[0]
        remark = f"at {node}" + f", the least of {counted(len(own), 'node')}" * (len(own) > 1)
        if not np.isnan(least):
            tiles.append(Tile(title, _amount(least), unit, "" if node == TOGETHER else remark))
        if kind == GROWTH:
            introduction = "So many times the named devices can be added."
        else:
            whose = "all nodes at once" if node == TOGETHER else "each node on its own"
            introduction = f"MW {summary.profiles[kind]}, for {whose}."
        rows = [_row(each, found) for each in ranked.to_dict("records")]
        headings = ["Node", "Factor" if kind == GROWTH else "MW", "Step", "What binds"]
        parts.append(Part(kind, title, introduction, headings, rows, range(1, 3)))
    return Outline("hosting capacity", found.case.name, tiles, notes, parts)


def _row(row: dict[Any, Any], found: HostingFindings) -> list[str]:
    step = "" if pd.isna(row["step"]) else str(row["step"])
    step += f" of {row['scenario']}" * bool(step and found.case.uncertainty.scenarios)
    cause = _CAUSES[row["cause"]].format(**row).strip()
    return [row["node"], _amount(row["capacity"]), step, cause]


def _map(result: ResultArrays, kind: str, own: pd.DataFrame) -> tuple[Chart, dict[str, Any]]:
    carrier, detail = KINDS[kind].carrier, Detail(result, 0, [])
    grid, detail.frames = Grid(result, carrier, result.case.networks()[carrier]), [0]
    bound_mw = own[own["cause"] != NOTHING].set_index("node")["capacity"].dropna()
    by_node = bound_mw.reindex(grid.node_names).to_numpy()[None, :, None]
    grid.node_fields = [Field("capacity", "Capacity", "MW", by_node)] * bool(len(bound_mw))
    data, binding = network_data(grid, detail, []), set(own["element"])
    for field in data["fields"]:
        top_mw = bound_mw.quantile(SHADED_SHARE, "higher") or bound_mw.max() or 1.0
        field |= {"low": np.zeros((1, 1)), "high": np.full((1, 1), top_mw)}
    for part, prefix in (("nodes", "node "), ("branches", "")):
        names = ({prefix + n, f"{carrier} {prefix}{n}"} for n in data[part]["names"])
        data[part]["broken"] = [{at: [0] for at, each in enumerate(names) if each & binding}]
    (chart,) = map_section([grid], result).charts
    content = {**chart.content, "carrier": kind}
    choices = {"Colour": [each.label for each in grid.fields]} if grid.fields else {}
    title, caption = KINDS[kind].title, f"On the {carrier} network."
    return Chart("map", f"map-{kind}", title, caption, content, choices, chart.wide), data


def hosting_page(found: HostingFindings) -> str:
    outline, case = hosting_outline(found), found.case
    texts = dict.fromkeys(("command", "message", "method", "currency"), "")
    stateless = Summary.model_validate(
        texts | {"status": "converged", "verified": False, "versions": {}}
    )
    result, table = ResultArrays(case, stateless, {}), found.table
    by_kind = table[table["node"] != TOGETHER].groupby("kind", sort=False)
    maps = {kind: _map(result, str(kind), own) for kind, own in by_kind}
    if charts := [chart for chart, _ in maps.values()]:
        first = Part("networks", "Maps", _MAPS, [], [], range(0), charts)
        outline = replace(outline, parts=[first, *outline.parts])
    networks = {kind: data for kind, (_, data) in maps.items()}
    shared = {"name": case.name, "views": [""], "frames": [""], "networks": networks}
    return document("outline.html", charts, shared, outline=outline, most_rows=MOST_ROWS)
