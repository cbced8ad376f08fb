"""GasLib's connections as our branches."""

import math
from collections.abc import Callable

from multinet.core.errors import suggestion
from multinet.formats.gaslib import elements as xml
from multinet.formats.gaslib.elements import Item
from multinet.formats.gaslib.nomination import Bounds, Gas
from multinet.formats.remarks import ANY_ROUGHNESS_MM, Data, Remarks


class Connections:
    """Adds to `nodes` where a station needs one, and narrows their `limits_bara`."""

    def __init__(
        self, nodes: dict[str, Data], limits_bara: dict[str, Bounds], gas: Gas, remarks: Remarks
    ) -> None:
        self.nodes, self.limits_bara, self.gas, self.remarks = nodes, limits_bara, gas, remarks
        self.pipes: list[Data] = []
        self.valves: list[Data] = []
        self.compressors: list[Data] = []
        self.regulators: list[Data] = []

    def add(self, item: Item) -> None:
        readers: dict[str, Callable[[Item, Data], None]] = {
            "pipe": self._pipe,
            "shortPipe": lambda _, row: self.pipes.append(row | {"length_m": 0}),
            "resistor": lambda _, row: self.pipes.append(row | self._resistance(item, "")),
            "valve": self._valve,
            "controlValve": self._control_valve,
            "compressorStation": self._station,
        }
        row = {"name": item.name, "from": item.attribute("from"), "to": item.attribute("to")}
        for end in ("from", "to"):
            if row[end] not in self.nodes:
                hint = suggestion(row[end], self.nodes)
                raise item.error(f"`{end}` names {row[end]!r:.40}, which is no node{hint}")
        if item.kind not in readers:
            raise item.error(f"is no kind of connection{suggestion(item.kind, readers)}")
        readers[item.kind](item, row)
        item.name_the_rest(self.remarks)

    def _narrow(self, node: str, low: float | None, high: float | None) -> None:
        self.limits_bara[node] = self.limits_bara[node].within(low, high)

    def _pipe(self, item: Item, row: Data) -> None:
        for end in ("from", "to"):
            self._narrow(row[end], None, item.optional("pressureMax", xml.BARA))
        geometry = {
            "length_m": item.required("length", xml.METRES),
            "diameter_mm": item.positive("diameter", xml.MILLIMETRES),
            "roughness_mm": item.positive("roughness", xml.MILLIMETRES),
        }
        self.pipes.append(row | geometry)

    def _resistance(self, item: Item, side: str) -> Data:
        """The fields of a pipe without length."""
        if item.optional(f"pressureLoss{side}", xml.BAR_DIFFERENCE):
            lost = f"pressureLoss{side}, a drop that does not follow the flow"
            self.remarks.leave_out(item.kind, lost, item.name)
        if not (drag := item.optional(f"dragFactor{side}", xml.PLAIN)):
            item.children(f"diameter{side}")
            return {"length_m": 0}
        return {
            "length_m": 0,
            "diameter_mm": item.positive(f"diameter{side}", xml.MILLIMETRES),
            "roughness_mm": ANY_ROUGHNESS_MM,
            "loss_coefficient": drag,
        }

    def _valve(self, item: Item, row: Data) -> None:
        self.remarks.assume(item.kind, "it is open", item.name)
        self.valves.append(row)

    def _active(self, item: Item, row: Data) -> Data:
        """The machine itself, between the resistors at its inlet and outlet."""
        for side, end, other in (("In", "from", "to"), ("Out", "to", "from")):
            if "loss_coefficient" in (resistance := self._resistance(item, side)):
                outer, inner = row[end], f"{item.name}/{side.lower()}"
                if inner in self.nodes:
                    raise item.error(f"needs the name '{inner}' for a node, but it is taken")
                self.nodes[inner] = self.nodes[outer] | {"name": inner}
                self.limits_bara[inner] = Bounds()
                self.pipes.append({"name": inner, end: outer, other: inner} | resistance)
                row[end] = inner
        self._narrow(row["from"], item.optional("pressureInMin", xml.BARA), None)
        self._narrow(row["to"], None, item.optional("pressureOutMax", xml.BARA))
        always = "it is never shut or bypassed, so gas passes one way and its pressure limits hold"
        self.remarks.assume(item.kind, always, item.name)
        if (item.optional("flowMin", xml.M3_PER_H) or 0) > 0:
            self.remarks.leave_out(item.kind, "flowMin", item.name)
        most_m3_per_h = item.optional("flowMax", xml.M3_PER_H)
        return row | {"max_flow_mw": most_m3_per_h and self.gas.mw(most_m3_per_h)}

    def _control_valve(self, item: Item, row: Data) -> None:
        outlet = {"outlet_p_bara": item.optional("pressureSet", xml.BARA)}
        self.regulators.append(self._active(item, row) | outlet)

    def _station(self, item: Item, row: Data) -> None:
        self.remarks.assume(item.kind, "a simulation runs it at a ratio of 1", item.name)
        self.compressors.append(self._active(item, row))

    def limit_fields(self, node: str) -> Data:
        low, high = self.limits_bara[node]
        return {"min_p_bara": low or None, "max_p_bara": high if math.isfinite(high) else None}
