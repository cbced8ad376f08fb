"""The outages as a ranking, and the worst of them on the maps."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from multinet.core.arrays import Numbers
from multinet.core.errors import counted, first_few
from multinet.core.records import CARRIERS
from multinet.modeling.scope import DEVICE
from multinet.report.arrays import ResultArrays
from multinet.report.charts import PALETTE, Chart, Section
from multinet.report.detail import Detail
from multinet.report.device_groups import DeviceGroup
from multinet.report.document import document
from multinet.report.grids import Grid
from multinet.report.maps import map_section, network_data
from multinet.report.outline import MOST_ROWS, Outline, Part, Tile
from multinet.report.wording import UNKNOWN, figure
from multinet.results.breaches import breaches
from multinet.results.outages import OutageFindings, OutageView
from multinet.results.summary import Summary
from multinet.results.tables import Sheet, to_frame

MOST_BARS = 10
_MAPS = (
    "A cross marks what has failed, is cut off or has stopped, and a red ring a limit that does "
    "not hold. A step without a state has no colours."
)


def outages_outline(found: OutageFindings, is_page: bool = False) -> Outline:
    summary, ranking = found.summary, found.ranking
    already = breaches(summary.violations)
    notes = [summary.message, *summary.notes]
    if already:
        notes.append(f"Without any outage: {first_few(already, 3, '; ')}.")
    if not summary.verified:
        return Outline("outages", found.case.name, [], notes, [])
    harmful = ranking[ranking["worst_step"].notna()]
    losing = int((ranking["unserved_mwh"] > 0).sum())
    tiles = [
        Tile(
            "Outages",
            f"{summary.outages:,}",
            "",
            f"each in {counted(found.case.time.steps, 'step')}",
        ),
        Tile(
            "Harmful",
            f"{summary.harmful:,}",
            "",
            f"{losing:,} with unserved demand",
            _mood(summary.harmful),
        ),
        Tile("Limits broken before", f"{len(already):,}", "", "", _mood(len(already))),
    ]
    if losing:
        most_mwh = figure(ranking["unserved_mwh"][0])
        tiles.insert(2, Tile("Most unserved", most_mwh, "MWh", summary.worst or "", "bad"))
    parts = [_ranking(harmful, is_page)] if summary.harmful else []
    return Outline("outages", found.case.name, tiles, notes, parts)


def _mood(count: int) -> str:
    return "wary" if count else "good"


def _ranking(harmful: pd.DataFrame, is_page: bool) -> Part:
    carriers = [carrier for carrier in CARRIERS if f"{carrier}_limits" in harmful]
    columns = {f"{c.capitalize()} MWh": harmful[f"{c}_unserved_mwh"].map(figure) for c in carriers}
    introduction = "Energy is what goes unserved if the outage lasts the whole horizon."
    if "redispatch_unserved_mwh" in harmful:
        columns["With redispatch"] = harmful["redispatch_unserved_mwh"].map(figure)
        columns["Bound"] = harmful["redispatch_bound_mwh"].map(figure)
        introduction += " Redispatch gives the best plan found, and no plan gets below the bound."
    if harmful["steps_without_state"].any():
        columns["Steps without a state"] = harmful["steps_without_state"].map(str)
    counts = harmful[[f"{carrier}_limits" for carrier in carriers]].to_numpy()
    texts = {
        "Limits broken": [
            ", ".join(f"{n} {c}" for n, c in zip(row, carriers, strict=True) if n) or UNKNOWN
            for row in counts
        ]
    }
    if is_page:
        texts["What follows"] = harmful["effects"].tolist()
    table = pd.DataFrame({"Outage": harmful["outage"], **columns, **texts})
    numbers, rows = range(1, 1 + len(columns)), table.to_numpy().tolist()
    charts = _bars(harmful[harmful["unserved_mwh"] > 0][:MOST_BARS], carriers)
    return Part("outages", "Ranking", introduction, list(table), rows, numbers, charts)


def _bars(worst: pd.DataFrame, carriers: Sequence[str]) -> list[Chart]:
    series = [
        {"name": carrier, "colour": colour, "values": mwh.tolist()}
        for carrier, colour in zip(carriers, PALETTE, strict=False)
        if (mwh := worst[f"{carrier}_unserved_mwh"]).any()
    ]
    content = {"axis": "MWh", "labels": worst["outage"].tolist(), "series": series}
    caption = "What is cut off, and what the balancing devices lack."
    return [Chart("bars", "unserved", "Unserved energy", caption, content)] if series else []


class _ByOutage(Detail):
    """Each view stands for itself, and has no expectation beside it."""

    def __init__(self, result: ResultArrays, mapped: int, notable_steps: Sequence[int]) -> None:
        super().__init__(result, mapped, notable_steps)
        self.has_expectation, self.offered = False, list(range(len(result.scenarios)))

    def view_names(self) -> list[str]:
        return self.result.scenarios


def _arrays(found: OutageFindings, views: Sequence[OutageView]) -> ResultArrays:
    """With the views as its scenarios."""
    frames: dict[str, list[pd.DataFrame]] = {}
    for view in views:
        for table, names in view.labels.items():
            columns: Mapping[str, Numbers] = view.columns[table]
            frame = to_frame(Sheet({"element": names}, dict(columns)), found.case.time)
            frames.setdefault(table, []).append(frame.assign(scenario=view.name))
    summary = Summary(
        command="outages",
        status="converged",
        message="",
        method="",
        verified=True,
        currency=found.case.currency,
        versions={},
    )
    result = ResultArrays(
        found.case, summary, {name: pd.concat(own) for name, own in frames.items()}
    )
    result.horizons = [view.case.horizon() for view in views]
    return result


def _marked(
    names: Sequence[str], carrier: str, by_view: Sequence[Mapping[str, list[int]]], detail: Detail
) -> list[dict[int, list[int]]]:
    """For each view, the frames in which each of these elements is marked."""
    frame_of = {step + 1: frame for frame, step in enumerate(detail.frames)}
    return [
        {
            at: [frame_of[step] for step in own if step in frame_of]
            for at, name in enumerate(names)
            if (own := steps.get(f"{carrier} {name}") or steps.get(name))
        }
        for steps in by_view
    ]


def _network(grid: Grid, views: Sequence[OutageView], detail: Detail) -> dict[str, Any]:
    coupling = (device.name for device in detail.result.case.devices if device.terminals()[1:])
    groups = [
        DeviceGroup(n, colour, [n], {}, {}, False) for n, colour in zip(coupling, cycle(PALETTE))
    ]
    data = network_data(grid, detail, groups)
    names = {
        "nodes": [f"node {name}" for name in grid.node_names],
        "branches": data["branches"]["names"],
    }
    for part, own in names.items():
        data[part]["broken"] = _marked(own, grid.carrier, [v.broken for v in views], detail)
        data[part]["out"] = _marked(own, grid.carrier, [v.out for v in views], detail)
    devices = [f"{DEVICE} {each['name']}" if "node" in each else "" for each in data["devices"]]
    data["plant"] = {
        "broken": _marked(devices, grid.carrier, [v.broken for v in views], detail),
        "out": _marked(devices, grid.carrier, [v.out for v in views], detail),
    }
    return data


def outages_page(found: OutageFindings, views: Sequence[OutageView]) -> str:
    outline = outages_outline(found, is_page=True)
    shared: dict[str, Any] = {"name": found.case.name, "views": [""]}
    maps = Section("networks", "", "", [])
    if views:
        result = _arrays(found, views)
        grids = [Grid(result, *each) for each in found.case.networks().items()]
        mapped = sum(field.values.shape[1] for grid in grids for field in grid.fields)
        detail = _ByOutage(result, mapped, [view.worst_step - 1 for view in views])
        maps = map_section(grids, result)
        maps = replace(maps, introduction=f"{maps.introduction} {_MAPS}")
        shared |= {
            "views": detail.view_names(),
            "frames": detail.frame_names(),
            "worstFrames": [int(np.searchsorted(detail.frames, v.worst_step - 1)) for v in views],
            "networks": {grid.carrier: _network(grid, views, detail) for grid in grids},
        }
    charts = [*maps.charts, *(chart for part in outline.parts for chart in part.charts)]
    stories = [view.story for view in views]
    texts = {"maps": maps, "stories": stories, "shown": shared, "most_rows": MOST_ROWS}
    return document("outages.html", charts, shared, outline=outline, **texts)
