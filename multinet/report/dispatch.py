"""What the devices do: dispatch and prices, stores, and demand before and after shifting."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from multinet.devices.building import INDOOR, Building
from multinet.devices.load import UNSERVED
from multinet.networks.physics import PRICE
from multinet.report.arrays import highest, lowest, mean
from multinet.report.charts import BLUE, GREY, INK, PALETTE, VERMILION, Chart, Section, over_time
from multinet.report.detail import Detail
from multinet.report.device_groups import DeviceGroup, is_idle
from multinet.report.energy import energy_flows

MOST_BUILDINGS, FEW_BUILDINGS = 20, 3


def carriers_of(groups: list[DeviceGroup]) -> list[str]:
    """Returns the carriers in the order of their first device."""
    return list(dict.fromkeys(carrier for group in groups for carrier in group.feed_mw))


def dispatch_section(groups: list[DeviceGroup], detail: Detail) -> Section:
    charts = [_dispatch(carrier, groups, detail) for carrier in carriers_of(groups)]
    totals = [*_stores(groups, detail), *energy_flows(groups, detail)]
    introduction = (
        "Bars above zero feed the network, and bars below draw from it. "
        "What is left meets the demand and the losses."
    )
    return Section("dispatch", "Dispatch", introduction, [*charts, *totals])


def _dispatch(carrier: str, groups: list[DeviceGroup], detail: Detail) -> Chart:
    series: list[dict[str, Any]] = []
    idle = []
    for group in (group for group in groups if carrier in group.feed_mw):
        look = {"name": group.name, "colour": group.colour}
        feed_mw, draw_mw = group.feed_mw[carrier], group.draw_mw[carrier]
        if group.is_demand:
            series.append(look | detail.line(-group.net_mw(carrier)))
        elif is_idle(feed_mw, draw_mw):
            idle.append(group.name)
        else:
            bars = {"up": detail.means(feed_mw), "down": -detail.means(draw_mw)}
            series.append(look | bars | detail.line(group.net_mw(carrier)))
    panels = {f"{carrier.capitalize()} (MW)": series}
    remarks = [f"Idle throughout: {', '.join(idle)}."] if idle else []
    prices = detail.result.table(f"{carrier}_nodes").values(PRICE)
    if not np.isnan(prices).all():
        price = detail.line(mean(prices, 1))
        if prices.shape[1] > 1:
            price |= detail.band(lowest(prices, 1), highest(prices, 1))
            remarks.append(
                "The price is the nodes' mean, in a band from the lowest to the highest."
            )
        axis = f"Price ({detail.result.case.currency}/MWh)"
        panels[axis] = [{"name": "price", "colour": BLUE, **price}]
        if np.isnan(prices).any():
            remarks.append("Empty prices are left out.")
    if detail.has_expectation or detail.period_steps > 1:
        remarks.append("Pick a device to see its band.")
    title = carrier.capitalize() + " and its price" * (len(panels) > 1)
    return over_time(f"dispatch-{carrier}", title, " ".join(remarks), panels, "Device")


def _stores(groups: list[DeviceGroup], detail: Detail) -> Iterator[Chart]:
    levels = detail.result.state("energy_mwh")
    cars = detail.result.table("cars")
    for owner in dict.fromkeys(element[0] for element in cars.elements):
        own = [element[0] == owner for element in cars.elements]
        levels[owner] = cars.values("energy_mwh", absent=0.0)[:, own].sum(axis=1)
    devices = detail.result.case.devices
    capacity = {device.name: getattr(device, "size_mwh", np.nan) for device in devices}
    series = [
        {
            "name": group.name,
            "colour": group.colour,
            "limits": [sum(capacity[name] for name in stores)],
            **detail.line(np.sum([levels[name] for name in stores], axis=0)),
        }
        for group in groups
        if (stores := [name for name in group.devices if name in levels])
    ]
    if series:
        caption = "At the end of each step. A dashed line is a store's capacity."
        panel = {"Stored energy (MWh)": series}
        yield over_time("stores", "Storage levels", caption, panel, "Store")


def demand_section(demand: DeviceGroup, detail: Detail) -> Section:
    return Section("demand", "Demand", "", [*_shifting(demand, detail), *_buildings(detail)])


def _buildings(detail: Detail) -> Iterator[Chart]:
    result = detail.result
    indoor_c = result.state(INDOOR)
    buildings = [d for d in result.case.devices if isinstance(d, Building) and d.name in indoor_c]
    if not buildings:
        return
    buildings.sort(key=lambda building: -building.capacity_mwh_per_k)
    series: list[dict[str, Any]] = [
        {
            "name": building.name,
            "colour": PALETTE[at % len(PALETTE)],
            "limits": [],
            "varyingLimits": [
                detail.means(np.array([horizon.series(limit) for horizon in result.horizons]))
                for limit in (building.min_indoor_c, building.max_indoor_c)
            ],
            "isAside": at >= FEW_BUILDINGS,
            **detail.line(indoor_c[building.name]),
        }
        for at, building in enumerate(buildings[:MOST_BUILDINGS])
    ]
    caption = "At the end of each step. Dashes are the comfort band."
    if len(buildings) > FEW_BUILDINGS:
        every_c = np.array([indoor_c[building.name] for building in buildings])
        every = detail.band(lowest(every_c, 0), highest(every_c, 0))
        series.insert(0, {"name": "all buildings", "colour": GREY, **every})
        caption += " The lines are the buildings that hold most heat; the menu has more."
    panel = {"Indoor temperature (°C)": series}
    yield over_time("buildings", "Indoor temperatures", caption, panel, "Building")


def _shifting(demand: DeviceGroup, detail: Detail) -> Iterator[Chart]:
    result = detail.result
    carrier_of = {device: carrier for device, carrier, _ in result.table("dispatch").elements}
    states = [result.state(name) for name in ("shifted_mw", UNSERVED)]
    for carrier in demand.draw_mw:
        names = [name for name in demand.devices if carrier_of[name] == carrier]
        after_mw = -demand.net_mw(carrier)
        shifted_mw, lost_mw = (
            sum((state[name] for name in names if name in state), 0 * after_mw) for state in states
        )
        is_planned = result.summary.command != "simulate"
        may_shift = not is_idle(shifted_mw) or (is_planned and bool(states[0].keys() & names))
        if not may_shift and is_idle(lost_mw):
            continue
        before = detail.line(after_mw - shifted_mw + lost_mw)
        changes = [
            {
                "name": name,
                "colour": colour,
                "up": detail.means(change_mw.clip(0)),
                "down": detail.means(change_mw.clip(max=0)),
            }
            for name, colour, change_mw in (
                ("shifted", BLUE, shifted_mw),
                ("lost", VERMILION, -lost_mw),
            )
            if not is_idle(change_mw)
        ]
        panels: dict[str, list[dict[str, Any]]] = {
            "Demand (MW)": [
                {"name": "before", "colour": GREY, "isDashed": True, **before},
                {"name": "after", "colour": INK, **detail.line(after_mw)},
            ]
        }
        panels |= {"Change (MW)": changes} if changes else {}
        title = f"{carrier.capitalize()} demand before and after "
        title += "shifting" if may_shift else "the loss of load"
        caption = "All loads together." if changes else "No demand is moved."
        yield over_time(f"shifting-{carrier}", title, caption, panels)
