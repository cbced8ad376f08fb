"""The wide tables that are handed on: the timetable and the market position.

Each has a row for each scenario and step, and follows from the case and the long tables.
Users' names stand before a colon in the headings, so no two headings are the same.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from itertools import pairwise

import numpy as np
import pandas as pd

from multinet.case.case import Case
from multinet.constraints.reserve import RESERVE_MW, RESERVES
from multinet.core.arrays import Numbers
from multinet.core.errors import InputError
from multinet.core.records import BASE, CARRIERS
from multinet.devices.base import Demand
from multinet.devices.building import INDOOR
from multinet.devices.load import UNSERVED
from multinet.devices.market import Market
from multinet.networks.settings import settings_of
from multinet.results.indexing import Element, indexed

TIMETABLE, POSITION = TIMETABLES = "timetable", "position"
LEVEL = "energy_mwh"
# Down to a watt, which hides a solver's noise.
DECIMALS = 6
# The states that an operator acts on, with their headings. Others are the model's bookkeeping.
_STATES = {
    "supply_c": "supply (°C)",
    LEVEL: "level (MWh)",
    "curtailed_mw": "curtailed (MW)",
    INDOOR: "indoor (°C)",
}
_OF_LOADS = {"shifted_mw": "shifted (MW)", UNSERVED: "unserved (MW)"}

Columns = Iterator[tuple[str, Numbers]]


def decimals_of(heading: str) -> int:
    return 2 if heading.endswith("(°C)") else DECIMALS


class Plan:
    """What the devices of a result do, as arrays by scenario and step."""

    def __init__(self, case: Case, tables: Mapping[str, pd.DataFrame]) -> None:
        self.case, self._tables = case, tables
        self.scenarios = [each.name for each, _ in case.uncertainty.live_scenarios()] or [BASE]

    def series(self, table: str, column: str, absent: float = np.nan) -> dict[Element, Numbers]:
        frame, steps = self._tables.get(table), self.case.time.steps
        if frame is not None and not _fits(frame, column, self.scenarios, steps):
            cure = "`verify` tells what is wrong"
            raise InputError.at(f"result, table {table}", f"does not fit the case; {cure}")
        return indexed(frame, self.scenarios, steps).by_element(column, absent)

    def flows_mw(self) -> dict[str, dict[str, Numbers]]:
        """By device and carrier, into the network. A car park's nodes are added up."""
        flows: dict[str, dict[str, Numbers]] = {}
        for (device, carrier, _), p_mw in self.series("dispatch", "p_mw", 0.0).items():
            own = flows.setdefault(device, {})
            own[carrier] = own[carrier] + p_mw if carrier in own else p_mw
        return flows

    def states(self) -> dict[str, dict[str, Numbers]]:
        """By state and device. A car park's level is that of all its cars."""
        states: dict[str, dict[str, Numbers]] = {}
        for (device, state), values in self.series("states", "value").items():
            states.setdefault(state, {})[device] = values
        for (park, *_), energy_mwh in self.series("cars", LEVEL, 0.0).items():
            levels = states.setdefault(LEVEL, {})
            levels[park] = levels.get(park, 0.0) + energy_mwh
        return states

    def timetables(self) -> dict[str, pd.DataFrame]:
        """Those that have figures: a case without a market has no position."""
        flows_mw = self.flows_mw()
        timetable = dict(self._units(flows_mw)) | dict(self._mixed_supplies())
        timetable |= dict(self._settings())
        columns = {TIMETABLE: timetable, POSITION: dict(self._position(flows_mw))}
        return {name: self._frame(own) for name, own in columns.items() if own}

    def _units(self, flows_mw: dict[str, dict[str, Numbers]]) -> Columns:
        """Each device but the loads, in the case's order, and then the demand."""
        states, devices = self.states(), {each.name: each for each in self.case.live_devices()}
        # Pumps, compressors and shunts belong to a network, and come last.
        names = [
            *(name for name in devices if name in flows_mw),
            *sorted(flows_mw - devices.keys()),
        ]
        loads = dict.fromkeys(name for name in names if isinstance(devices.get(name), Demand))
        # A building counts as demand, but an operator must also know how to heat it.
        for name in (n for n in names if n not in loads or n in states.get(INDOOR, ())):
            if name in states.get("on", ()):
                yield f"{name}: on", states["on"][name]
            own = flows_mw[name]
            yield from ((f"{name}: {c} (MW)", own[c]) for c in CARRIERS if c in own)
            for state in (state for state in _STATES if name in states.get(state, ())):
                values = states[state][name]
                if state == "supply_c":
                    is_idle = np.round(own.get("heat", 1.0), DECIMALS) == 0
                    values = np.where(is_idle, np.nan, values)
                yield f"{name}: {_STATES[state]}", values
        for (reserve, name), held_mw in self.series(RESERVES, RESERVE_MW).items():
            yield f"{name}: reserve {reserve} (MW)", held_mw
        for carrier in CARRIERS:
            served = [name for name in loads if carrier in flows_mw[name]]
            if served:
                yield f"{carrier} demand (MW)", -_total(flows_mw[name][carrier] for name in served)
            for state, heading in _OF_LOADS.items():
                if changed := [name for name in served if name in states.get(state, ())]:
                    yield f"{carrier} demand {heading}", _total(states[state][n] for n in changed)

    def _mixed_supplies(self) -> Columns:
        """Where several sources feed a node, the network feels only their mixture."""
        if self.case.heat is None:
            return
        sources = Counter(
            getattr(device, terminal.field)
            for device in self.case.live_devices()
            for terminal in device.terminals()
            if terminal.carrier == "heat" and terminal.supplies
        )
        for (node,), supply_c in self.series("heat_nodes", "supply_c").items():
            if sources[node] > 1:
                yield f"{node}: mixed supply (°C)", supply_c

    def _settings(self) -> Columns:
        """Of the switches, valves and tap changers that a schedule sets."""
        for each in (s for network in self.case.networks().items() for s in settings_of(*network)):
            field = each.row.position_field
            positions = self.series(each.result_table, field)[each.row.name,]
            yield f"{each.label}: {field.replace('_', ' ')}", positions

    def _position(self, flows_mw: dict[str, dict[str, Numbers]]) -> Columns:
        """What is bought less what is sold, for each carrier and then for each of its markets."""
        markets = [each for each in self.case.live_devices() if isinstance(each, Market)]
        amounts = (column for column in self._tables.get("bids", ()) if column.endswith("_mw"))
        bids = {column: self.series("bids", column) for column in amounts}
        for carrier in CARRIERS:
            net_mw = {
                market.name: market.traded_mw(flows_mw[market.name][carrier])
                for market in markets
                if market.carrier == carrier and market.name in flows_mw
            }
            if net_mw:
                yield f"{carrier} net purchase (MW)", _total(net_mw.values())
            for name, own_mw in net_mw.items():
                yield f"{name}: net purchase (MW)", own_mw
                for column in (column for column in bids if (name,) in bids[column]):
                    settlement = column.removesuffix("_mw").replace("_", " ")
                    yield f"{name}: {settlement} (MW)", bids[column][name,]

    def _frame(self, columns: dict[str, Numbers]) -> pd.DataFrame:
        time, count = self.case.time, len(self.scenarios)
        labels = {
            "scenario": np.array(self.scenarios, dtype=object).repeat(time.steps),
            "step": np.tile(np.arange(1, time.steps + 1), count),
        }
        if stamps := time.stamps():
            labels["time"] = np.array(stamps * count, dtype=object)
        clocks = [f"{at.hour:02}:{at.minute:02}" for at in time.horizon({}).moments()]
        labels["clock"] = np.array(["-".join(ends) for ends in pairwise(clocks)] * count, object)
        numbers = {h: values.ravel().round(decimals_of(h)) + 0.0 for h, values in columns.items()}
        return pd.DataFrame(labels | numbers)


def _fits(frame: pd.DataFrame, column: str, scenarios: list[str], steps: int) -> bool:
    """A stored result is read without a check, so its files may have been edited."""
    return (
        {"scenario", "step", column} <= set(frame)
        and set(frame["scenario"].unique()) <= set(scenarios)
        and set(frame["step"].unique()) <= set(range(1, steps + 1))
    )


def _total(parts: Iterable[Numbers]) -> Numbers:
    return reduce(np.add, parts)
