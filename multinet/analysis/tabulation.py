"""A schedule's values as result tables, and back."""

from collections.abc import Callable, Mapping
from typing import NoReturn

import numpy as np
import pandas as pd

from multinet.analysis import format_1
from multinet.constraints.reserve import RESERVE_PRICE, RESERVES
from multinet.core.arrays import Indices, Key, Numbers, Values, stack
from multinet.core.errors import InputError
from multinet.core.records import CARRIERS
from multinet.devices.car_park import CAR_ENERGY, CAR_FLOW, CarPark
from multinet.modeling.scope import DEVICE, REACTIVE, flow_name
from multinet.networks.physics import PRICE, Labels, Physics
from multinet.networks.settings import position_columns, read_positions
from multinet.problem.replay import MissingValues, Replay, replay
from multinet.problem.system import System
from multinet.results.tables import Sheet
from multinet.simulation.plant import Plant

_IN_DISPATCH = {REACTIVE, *map(flow_name, CARRIERS)}
# The columns of the table `cars`, each with its decision.
_CAR_COLUMNS = {"p_mw": CAR_FLOW, "energy_mwh": CAR_ENERGY}
_NODE_STATES = {"power": "vm_pu", "gas": "p_bara", "heat": "supply_c"}


def _fleets(system: System) -> dict[str, Labels]:
    """The labels of the cars of each car park that plans them one by one."""
    parks = [each for each in system.devices if isinstance(each, CarPark) and not each.aggregated]
    return {
        park.name: {"device": [park.name] * len(names), "car": names, "node": nodes}
        for park in parks
        for names, nodes in [park.roll_call()]
    }


def _joined(fleets: dict[str, Labels], labels: tuple[str, ...]) -> Labels:
    return {label: [each for own in fleets.values() for each in own[label]] for label in labels}


def _car_sheet(fleets: dict[str, Labels], decisions: Values) -> Sheet:
    return Sheet(
        _joined(fleets, ("device", "car", "node")),
        {
            column: np.vstack([decisions[DEVICE, park, decision] for park in fleets])
            for column, decision in _CAR_COLUMNS.items()
        },
    )


def sheets_of(system: System, checked: Replay) -> dict[str, Sheet]:
    """Every table that follows from the decisions, which is all but the prices."""
    steps, injections, costs = (
        system.site.horizon.steps,
        checked.ledger.injections,
        checked.ledger.costs,
    )
    reported = dict(checked.decisions)
    for physics in system.carriers:
        reported |= physics.reported(checked.decisions)
    states = {
        (device, name): value
        for (kind, device, name), value in reported.items()
        if kind == DEVICE and name not in _IN_DISPATCH and value.ndim == 1
    }
    sheets = {
        "dispatch": Sheet(
            {
                label: [getattr(each, label) for each in injections]
                for label in ("device", "carrier", "node")
            },
            {
                name: stack((getattr(each, name) for each in injections), steps)
                for name in ("p_mw", "q_mvar")
            },
        ),
        "states": Sheet(
            {"device": [key[0] for key in states], "state": [key[1] for key in states]},
            {"value": stack(states.values(), steps)},
        ),
        "costs": Sheet(
            {"device": [key[0] for key in costs], "term": [key[1] for key in costs]},
            {"cost": stack(costs.values(), steps)},
        ),
    }
    if bids := [bid.columns() for bid in checked.ledger.bids.values()]:
        by_name = {name: stack((own[name] for own in bids), steps) for name in bids[0]}
        sheets["bids"] = Sheet({"device": list(checked.ledger.bids)}, by_name)
    if reserves := system.reserves:
        sheets[RESERVES] = Sheet(reserves.labels, reserves.tabulate(checked.decisions))
    if fleets := _fleets(system):
        sheets["cars"] = _car_sheet(fleets, checked.decisions)
    with np.errstate(all="ignore"):
        for physics in system.carriers:
            for table, columns in physics.tabulate(checked.decisions).items():
                sheets[table] = Sheet(physics.labels[table], columns)
    for carrier, network in system.case.networks().items():
        for table, columns in position_columns(carrier, network, checked.decisions, steps).items():
            sheets[table] = Sheet(sheets[table].labels, {**sheets[table].columns, **columns})
    if exchange := system.exchange:
        for table, columns in exchange.tabulate(checked.decisions).items():
            sheets[table] = Sheet(exchange.labels[table], columns)
    return sheets


def priced_tables(system: System) -> dict[str, tuple[Labels, str]]:
    """The tables to which a schedule adds prices, each with its labels and the column."""
    names = {f"{physics.carrier}_nodes": physics for physics in system.carriers}
    tables = {table: (physics.labels[table], PRICE) for table, physics in names.items()}
    return tables | ({RESERVES: (system.reserves.labels, RESERVE_PRICE)} if system.reserves else {})


def _is_later_state(name: str) -> bool:
    return name not in format_1.STATES and name not in _IN_DISPATCH


class _Stored(dict[Key, Numbers]):
    def __missing__(self, key: Key) -> NoReturn:
        raise MissingValues(f"{key[0]} {key[1]}", f"the result has no rows for its `{key[2]}`")


class StoredTables:
    """Reads result tables by label and step, in whatever order their rows stand."""

    def __init__(self, tables: Mapping[str, pd.DataFrame], steps: int) -> None:
        self.tables, self.steps = tables, steps
        self._rows: dict[tuple[str, ...], dict[tuple[str, ...], Indices]] = {}

    def frame(self, table: str, *columns: str) -> pd.DataFrame:
        if table not in self.tables:
            raise MissingValues(f"{table}.csv", "the table is missing")
        for column in ("step", *columns):
            if column not in self.tables[table]:
                raise MissingValues(f"{table}.csv", f"the column `{column}` is missing")
        return self.tables[table]

    def predates(self, table: str, column: str) -> bool:
        """Whether the result lacks a column that not every release wrote."""
        return column not in [*format_1.COLUMNS.get(table, ()), *self.tables.get(table, ())]

    def stored_part(self, table: str, sheet: Sheet) -> Sheet:
        """Without the columns and the states that the result predates."""
        labels = {k: v for k, v in sheet.labels.items() if not self.predates(table, k)}
        columns = {k: v for k, v in sheet.columns.items() if not self.predates(table, k)}
        if table != "states":
            return Sheet(labels, columns)
        stored = self.series(table, ["device", "state"], "value")
        states = enumerate(zip(labels["device"], labels["state"], strict=True))
        rows = [row for row, key in states if key in stored or not _is_later_state(key[1])]
        labels = {name: [texts[row] for row in rows] for name, texts in labels.items()}
        # An earlier release gave idle plant the ground's temperature, which the replay checks.
        right, written = columns["value"][rows], self._matching(table, labels, "value")
        return Sheet(labels, {"value": np.where(np.isnan(right), written, right)})

    def series(self, table: str, labels: list[str], column: str) -> dict[tuple[str, ...], Numbers]:
        """The column's value in each step, for each element that the table has."""
        values = self.frame(table, *labels, column)[column].to_numpy(dtype=float)
        if (table, *labels) not in self._rows:
            self._rows[table, *labels] = self._rows_by_step(table, labels)
        return {key: values[rows] for key, rows in self._rows[table, *labels].items()}

    def _rows_by_step(self, table: str, labels: list[str]) -> dict[tuple[str, ...], Indices]:
        frame, found = self.tables[table], {}
        steps, wanted = frame["step"].to_numpy(), np.arange(1, self.steps + 1)
        for key, rows in frame.groupby(labels, sort=False, dropna=False).indices.items():
            key = key if isinstance(key, tuple) else (key,)
            found[key] = rows[steps[rows].argsort()]
            if not np.array_equal(steps[found[key]], wanted):
                raise MissingValues(
                    f"{table}.csv", f"{' '.join(map(str, key))} needs one row for each step"
                )
        return found

    def column(self, table: str, labels: Labels, column: str) -> Numbers:
        """The column by element and step, for exactly the elements that `labels` lists.

        It is NaN if the result predates it.
        """
        if self.predates(table, column):
            return self._matching(table, labels, column)
        labels = {name: texts for name, texts in labels.items() if not self.predates(table, name)}
        found = self.series(table, list(labels), column)
        wanted = list(zip(*labels.values(), strict=True))
        for key in sorted(set(wanted).symmetric_difference(found), key=str):
            fault = "does not belong to the case" if key in found else "has no rows"
            raise MissingValues(f"{table}.csv", f"{' '.join(map(str, key))} {fault}")
        return stack((found[key] for key in wanted), self.steps)

    def values(self, system: System) -> Values:
        """The decisions that the tables hold."""
        values = self.device_decisions() | self._cars(system, self.column)
        for physics in system.carriers:
            values |= physics.restored(values) | self._network_state(physics, self.column)
            values |= self._positions(system, physics)
        if exchange := system.exchange:
            values |= exchange.read(lambda t, column: self.column(t, exchange.labels[t], column))
        return values

    def replayed(self, system: System) -> tuple[Values, Replay]:
        """The decisions and their replay. A state that the result predates is as simulated."""
        values = self.values(system)
        try:
            return values, replay(system, _Stored(values))
        except MissingValues as missing:
            try:
                plant = Plant(System(system.case, simulated=True), values)
            except InputError:
                raise missing from None
        for scope in plant.at_setpoints.values():
            later = {key: v for key, v in scope.recorded.items() if _is_later_state(key[2])}
            values = later | values
        return values, replay(system, _Stored(values))

    def plan(self, system: System) -> Values:
        """What the tables hold for another case, with NaN for the elements that they lack."""
        values = self.device_decisions() | self._cars(system, self._matching)
        for physics in system.carriers:
            values |= physics.restored(values) | self._positions(system, physics)
            if self._has_nodes(physics):
                values |= self._network_state(physics, self._matching)
            elif physics.carrier == "power":  # Planned on a hub, so without reactive power.
                values = {key: value for key, value in values.items() if key[2] != REACTIVE}
        return values

    def _has_nodes(self, physics: Physics) -> bool:
        """Whether they have the state of any node of this network."""
        table = f"{physics.carrier}_nodes"
        column = _NODE_STATES.get(physics.carrier, "")
        return not np.isnan(self._matching(table, physics.labels[table], column)).all()

    def _positions(self, system: System, physics: Physics) -> Values:
        own = (each for each in system.settings if each.carrier == physics.carrier)
        labels = physics.labels
        return read_positions(own, labels, lambda t, name: self._matching(t, labels[t], name))

    def _matching(self, table: str, labels: Labels, column: str) -> Numbers:
        has_column = column in self.tables.get(table, ())
        found = self.series(table, list(labels), column) if has_column else {}
        unknown = np.full(self.steps, np.nan)
        return stack(
            (found.get(key, unknown) for key in zip(*labels.values(), strict=True)), self.steps
        )

    def device_decisions(self) -> Values:
        values: Values = {}
        labels = ["device", "carrier", "node"]
        for (device, carrier, _), p_mw in self.series("dispatch", labels, "p_mw").items():
            key = DEVICE, device, flow_name(carrier)
            values[key] = values.get(key, 0.0) + p_mw  # Cars may stand at many nodes.
        for (device, carrier, _), q_mvar in self.series("dispatch", labels, "q_mvar").items():
            if carrier == "power":
                values[DEVICE, device, REACTIVE] = q_mvar
        for (device, state), value in self.series("states", ["device", "state"], "value").items():
            values[DEVICE, device, state] = value
        return values

    def _cars(self, system: System, read: Callable[[str, Labels, str], Numbers]) -> Values:
        if not (fleets := _fleets(system)):
            return {}
        labels = _joined(fleets, ("device", "car"))
        ends = np.cumsum([len(own["car"]) for own in fleets.values()])[:-1]
        return {
            (DEVICE, park, decision): part
            for column, decision in _CAR_COLUMNS.items()
            for park, part in zip(fleets, np.split(read("cars", labels, column), ends), strict=True)
        }

    def _network_state(
        self, physics: Physics, read: Callable[[str, Labels, str], Numbers]
    ) -> Values:
        with np.errstate(all="ignore"):
            return physics.read(lambda table, column: read(table, physics.labels[table], column))
