"""A gas network with linepack, as the rest of the program sees it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from multinet.core.arrays import Array, Numbers, Operand, Values
from multinet.core.errors import InputError
from multinet.core.horizon import Horizon
from multinet.modeling.ledger import Ledger
from multinet.modeling.scope import Scope
from multinet.networks.gas.data import GasNetwork
from multinet.networks.gas.envelope import envelopes
from multinet.networks.gas.equations import PIPE, PRESSURE, SCALED_FLOW
from multinet.networks.gas.storage import INNER_PRESSURE, PACKING, POINT, SHORTFALL, Refill, Storage
from multinet.networks.gas.transient import Transient, first_below
from multinet.networks.physics import ColumnReader
from multinet.networks.simulation import Balancer, Steady

SEGMENTS, SUBSTEPS = "gas_segments", "gas_substeps"
SUBSTEP_COLUMNS = "p_bara", "packing_mw", "flow_mw", "ratio"
NO_START = (
    "nothing sets its pressure; give it or a node joined to it `slack_p_bara` to hold it, or "
    "`initial_p_bara` to start from"
)
NO_PIPE = (
    "has no pipe that holds gas, so it needs `slack_p_bara`. To let its supply fail, keep that, "
    "take the stations after it out of service, and give a node beyond them `initial_p_bara`"
)


class LinepackPhysics(Storage):
    fine = (SCALED_FLOW,)  # Gas that settles in a wide pipe has next to no drop.

    def __init__(self, network: GasNetwork, horizon: Horizon, refill: Refill | None) -> None:
        super().__init__(network, horizon, refill)
        if (listed := self.segments.listed).size:
            pipes = self.segments.pipe_of[listed]
            self.labels[SEGMENTS] = {
                "pipe": [self.names[PIPE][pipe] for pipe in pipes],
                "segment": list(map(str, self.segments.numbers[listed])),
            }
        count = self.substeps.count
        self.labels = {
            table: {label: texts[: len(texts) // count] for label, texts in labels.items()}
            for table, labels in self.labels.items()
        }
        if count > 1:
            self._label_substeps()

    def _label_substeps(self) -> None:
        """Their table has the grid's nodes and branches, one substep after another."""
        substeps = self.substeps
        names = {self.node_kind: self.stated_nodes, POINT: self.point_names} | self.grid.names
        elements = np.array([f"{kind} {name}" for kind in names for name in names[kind]])
        numbers = np.concatenate(
            [np.repeat(substeps.numbers, len(own) // substeps.count) for own in names.values()]
        )
        self._order = order = numbers.argsort(kind="stable")
        self.labels[SUBSTEPS] = {
            "substep": [f"{number} of {substeps.count}" for number in numbers[order].tolist()],
            "element": elements[order].tolist(),
        }
        places = np.arange(len(self.place_names))
        self._in_substeps = {"gas_nodes": places} | {
            f"gas_{kind.removeprefix('gas ')}s": len(places) + rows
            for kind, rows in self.grid.rows.items()
        }
        """Where each of the grid's tables stands in it, before it is put in order."""

    def steady(self, balancers: Sequence[Balancer], plan: Values) -> Steady[Any]:
        return Transient(self, balancers, plan, self.floating(plan), self.holders)

    def relax(self, scope: Scope, detailed: bool) -> None:
        super().relax(scope, detailed)
        squared = np.concatenate([scope.recorded[PRESSURE], scope.recorded[INNER_PRESSURE]])
        level = self.grid.lift * squared
        ranges = scope.bounds(level[: len(self.stated_nodes)])
        lowest, highest = envelopes(self, ranges, scope.bounds(self.injected(scope.ledger)))
        everywhere = scope.about(PACKING[0], self.place_names)
        everywhere.at_most("pressure at the greatest demand", lowest, level, np.isfinite(lowest))
        everywhere.at_most("pressure at the least demand", level, highest, np.isfinite(highest))

    def _highest_level(self, nodes: Scope, level: Array, first: Operand = 0.0) -> Numbers:
        """All substeps are alike in this."""
        if self.first_bara is not None:
            zones, by_zone = self.grid.zones(), np.zeros(len(self.place_names))
            np.maximum.at(by_zone, zones, (self.grid.lift * self.first_bara**2)[:, 0])
            first = by_zone[zones[: len(level)]]
        at_end = self.substeps.at_end(super()._highest_level(nodes, level, first))
        return self.substeps.throughout(at_end)

    def anchors(self, plan: Values) -> list[str]:
        if PRESSURE in plan:
            return super().anchors(plan)
        return [*self.references, *self.floating(plan)]

    def floating(self, plan: Values) -> list[str]:
        parts = [] if PRESSURE in plan else self._loose_parts(is_planned=False)
        for part in parts:
            rows, place = self.positions(part), f"gas.nodes.{part[0]}"
            if not self.has_pipe[rows].any():
                raise InputError.at(place, NO_PIPE)
            if np.isnan(self.given_bara[rows]).all():
                raise InputError.at(place, NO_START)
        return [part[0] for part in parts]

    def tabulate(self, values: Values) -> dict[str, dict[str, Numbers]]:
        tables, segments, packing_mw = super().tabulate(values), self.segments, values[PACKING]
        flow_mw, bara = self.pipes.mw_per_bar * values[SCALED_FLOW], self.pressures_bara(values)
        inflow_mw, outflow_mw = self.at_ends_mw(flow_mw, packing_mw)
        tables["gas_nodes"]["packing_mw"] = packing_mw[: len(self.stated_nodes)]
        tables["gas_pipes"] = {
            "flow_mw": segments.totals(flow_mw) / segments.counts[:, None],
            "inflow_mw": inflow_mw,
            "outflow_mw": outflow_mw,
            "stored_mwh": self.stored_mwh(bara[:, 1:]),
        }
        bara = np.where(self.grid.is_isolated, np.nan, bara[:, 1:])
        if SEGMENTS in self.labels:
            ends = self._to[segments.listed]
            tables[SEGMENTS] = {
                "flow_mw": flow_mw[segments.listed],
                "p_bara": bara[ends],
                "packing_mw": packing_mw[ends],
            }
        if SUBSTEPS not in self.labels:
            return tables
        mean, at_end = self.substeps.mean, self.substeps.at_end
        by_step = {
            table: {name: (mean if name.endswith("_mw") else at_end)(v) for name, v in own.items()}
            for table, own in tables.items()
        }
        tables["gas_nodes"] = {"p_bara": bara, "packing_mw": packing_mw}
        tables["gas_pipes"] = {"flow_mw": flow_mw}
        shape = len(self._order), self.horizon.steps
        columns = {name: np.full(shape, np.nan) for name in SUBSTEP_COLUMNS}
        for table, rows in self._in_substeps.items():
            for name, by_substep in tables.get(table, {}).items():
                columns[name][rows] = by_substep
        return by_step | {SUBSTEPS: {name: own[self._order] for name, own in columns.items()}}

    def read(self, stored: ColumnReader) -> Values:
        """A plan with other substeps, or none, gives each of them its whole step's values."""
        segments, throughout = self.segments, self.substeps.throughout

        def of_grid(table: str, column: str) -> Numbers:
            if SUBSTEPS not in self.labels:
                return of_steps(table, column)
            own = stored(SUBSTEPS, column)[self._order.argsort()[self._in_substeps[table]]]
            return np.where(np.isnan(own), of_steps(table, column), own)

        def of_steps(table: str, column: str) -> Numbers:
            whole = throughout(stored(table, column))
            if SEGMENTS not in self.labels or table not in ("gas_nodes", "gas_pipes"):
                return whole
            parts = throughout(stored(SEGMENTS, column))
            if table == "gas_nodes":
                return np.vstack([whole, parts[np.isin(segments.listed, segments.before_points)]])
            flow_mw = whole[segments.pipe_of]
            flow_mw[segments.listed] = parts
            return flow_mw

        return self.of_grid(self.grid.read(of_grid), of_grid("gas_nodes", "packing_mw"))

    def notes(self, values: Values, ledger: Ledger) -> Iterator[str]:
        bara = self.pressures_bara(values)
        if story := first_below(self, bara):
            yield f"{story}."
        if (refill := self.refill) and (refill.device, SHORTFALL) in ledger.costs:
            cost = ledger.costs[refill.device, SHORTFALL][-1] / self.horizon.weights[-1]
            due_mwh = self.due_mwh(bara[:, :1]).sum()
            if (lacking_mwh := cost / refill.price_per_mwh) > 1e-6 * due_mwh:
                yield (
                    f"The gas pipes end {lacking_mwh:.4g} MWh short of the {due_mwh:.6g} MWh that "
                    f"are due. That is charged to {refill.device} at {refill.price_per_mwh:.4g} "
                    "per MWh; see `gas.shortfall_price_per_mwh`."
                )
        yield from super().notes(values, ledger)
