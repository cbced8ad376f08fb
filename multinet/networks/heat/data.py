"""The `heat` section of a case."""

from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import PlainValidator

from multinet.core.errors import suggestion
from multinet.core.horizon import Horizon, SeriesValue
from multinet.core.records import (
    Efficiency,
    Flaw,
    GaugeSeries,
    GroundSeries,
    Name,
    NonNegative,
    NonNegativeSeries,
    Number,
    Positive,
    PositiveSeries,
    Row,
    Series,
    documented,
    read_numbers,
)
from multinet.networks.data import Attachment, Branch, Network, Node, RowFlaw, first_above
from multinet.networks.forest import Forest
from multinet.networks.pressures import Height, WithPressures

SIDES = ("supply", "return")
# What a pipe holds: one temperature, or so many numbers for each parcel and then its wall's.
Water = float | tuple[float, ...]
PARCEL = 4


def _water(value: object) -> Water:
    rule = "must be a temperature, or the list of parcels that an earlier schedule left"
    is_list = isinstance(value, list | tuple)
    try:
        numbers = read_numbers(value if is_list else [1.0, value, value, 0.0])
    except ValueError:
        raise ValueError(rule) from None
    end = len(numbers) // PARCEL * PARCEL
    shares, wall_c = numbers[:end:PARCEL], numbers[end:]
    if not shares or len(wall_c) > 1 or min(shares) <= 0:
        raise ValueError(f"{rule}, with {PARCEL} numbers for each; it does not vary by step")
    if not all(-90 <= each <= 374 for each in numbers[1::PARCEL] + numbers[2::PARCEL] + wall_c):
        raise ValueError("must be between -90 and 374 °C")
    if is_list and abs(sum(shares) - 1) > 1e-3:
        raise ValueError(f"{rule}, whose shares add up to 1; it does not vary by step")
    return numbers if is_list else numbers[1]


class HeatNode(WithPressures, Node):
    """A supply and a return junction.

    Limits of temperature apply to the mixed water, while any reaches it. Limits of pressure always
    apply, and are absolute, or gauge against the air at the node's height.
    """

    pressures: ClassVar[tuple[str, ...]] = tuple(
        f"{end}_{side}_p" for side in SIDES for end in ("min", "max")
    )

    min_supply_c: Series | None = documented("Coldest supply.", None)
    max_supply_c: Series | None = documented("Hottest supply.", None)
    min_return_c: Series | None = documented("Coldest return.", None)
    max_return_c: Series | None = documented("Hottest return.", None)
    min_supply_p_bara: NonNegativeSeries | None = documented("Lowest pressure of the supply.", None)
    max_supply_p_bara: PositiveSeries | None = documented("Highest pressure of the supply.", None)
    min_return_p_bara: NonNegativeSeries | None = documented("Lowest pressure of the return.", None)
    max_return_p_bara: PositiveSeries | None = documented("Highest pressure of the return.", None)
    min_supply_p_barg: GaugeSeries | None = documented("Or the supply's lowest as gauge.", None)
    max_supply_p_barg: GaugeSeries | None = documented("Or the supply's highest as gauge.", None)
    min_return_p_barg: GaugeSeries | None = documented("Or the return's lowest as gauge.", None)
    max_return_p_barg: GaugeSeries | None = documented("Or the return's highest as gauge.", None)
    final_supply_c: Number | None = documented(
        "With `transport_delay`: the coldest supply that its sources may choose at the end.", None
    )
    final_h: NonNegative = documented("How many hours that end lasts.", 0.0)
    height_m: Height = documented("Above sea level. It changes pressures, and no flow.", 0.0)

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        yield from super().flaws(horizon)
        for side in SIDES:
            yield from self.crossed_limits(f"{side}_p", self.height_m, horizon)
        if self.final_supply_c is not None and not self.final_h:
            yield "final_h", "is missing: say for how many last hours `final_supply_c` holds"


class HeatPipe(Branch):
    """A supply pipe and its return pipe. The flow's sign is that of the supply."""

    length_m: NonNegative = documented("Of each of the two.")
    u_w_per_m_k: NonNegative = documented("Heat loss of each of the two.")
    max_flow_kg_s: PositiveSeries | None = documented("Highest flow, in either direction.", None)
    diameter_mm: Positive | None = documented(
        "Inner. Needed in a loop, with a pump, a static pressure or `transport_delay`.", None
    )
    roughness_mm: NonNegative = documented("Of the wall.", 0.1)
    loss_coefficient: NonNegative = documented("The sum of the fittings' ζ in each.", 0.0)
    wall_j_per_m_k: NonNegative = documented(
        "With `transport_delay`: the heat capacity of the wall of each of the two.", 0.0
    )
    initial_supply_c: Annotated[Water, PlainValidator(_water)] | None = documented(
        "With `transport_delay`: the water in the supply pipe before step 1.", None
    )
    initial_return_c: Annotated[Water, PlainValidator(_water)] | None = documented(
        "And that in the return pipe. Give both for every pipe, or for none.", None
    )

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        yield from super().flaws(horizon)
        if self.diameter_mm and self.roughness_mm >= self.diameter_mm:
            yield "roughness_mm", "must be smaller than the diameter"


class Pump(Attachment):
    """Lifts what the sources at its node feed, from the return's pressure to the supply's."""

    efficiency: Efficiency = documented("Hydraulic over electric power.")
    power_node: Name | None = documented("Left out when power is a hub.", None)
    max_dp_bar: PositiveSeries | None = documented("Highest lift.", None)


def _has_all_steps(value: SeriesValue | None, horizon: Horizon) -> bool:
    """If not, its own row is told so."""
    values = horizon.profiles.get(value, ()) if isinstance(value, str) else value
    return not isinstance(values, tuple) or len(values) == horizon.steps


class HeatNetwork(WithPressures, Network):
    """A steady state, in which water takes no time to travel, unless it has `transport_delay`."""

    tables: ClassVar[Mapping[str, type[Row]]] = {
        "nodes": HeatNode,
        "pipes": HeatPipe,
        "pumps": Pump,
    }
    pressures: ClassVar[tuple[str, ...]] = ("static_p",)

    ambient_c: GroundSeries = documented("Temperature of the ground.")
    cp_j_per_kg_k: Positive = documented("Heat capacity of the water.", 4182.0)
    density_kg_per_m3: Positive = documented("Of the water; the default is at 70 °C.", 978.0)
    viscosity_pa_s: Positive = documented("Dynamic; the default is at 70 °C.", 4.04e-4)
    min_dp_bar: NonNegativeSeries = documented(
        "Supply less return pressure that each node needs.", 0.0
    )
    static_node: Name | None = documented("The node that holds the static pressure.", None)
    static_side: Literal["return", "supply"] = documented("The pipe in which it does.", "return")
    static_p_bara: PositiveSeries | None = documented("The static pressure.", None)
    static_p_barg: GaugeSeries | None = documented("Or as gauge, at that node's height.", None)
    constant_flow: bool = documented(
        "A schedule gives each load one flow for all steps, and varies only temperatures.", False
    )
    transport_delay: bool = documented(
        "Water takes time to travel, and keeps its heat on the way.", False
    )
    nodes: tuple[HeatNode, ...] = documented("A table.")
    pipes: tuple[HeatPipe, ...] = documented("A table.", ())
    pumps: tuple[Pump, ...] = documented("A table.", ())

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        yield from super().flaws(horizon)
        nodes = {node.name: node for node in self.nodes if node.name}
        if self.static_node is None:
            if self.has("static_p") or "static_side" in self.model_fields_set:
                yield "static_node", "is missing: name the node that holds the static pressure"
        elif not nodes:  # Their table has been told so.
            return
        elif self.static_node not in nodes:
            hint = suggestion(self.static_node, nodes)
            yield "static_node", f"unknown node '{self.static_node}'{hint}"
        elif nodes[self.static_node].in_service is False:
            yield "static_node", f"node '{self.static_node}' is out of service; name another"
        elif not self.has("static_p"):
            yield "static_p_bara", "is missing: with `static_node`, give this or `static_p_barg`"
        for pump in self.attached(self.pumps):
            if _has_all_steps(pump.max_dp_bar, horizon):
                lifts_bar = map(horizon.series, (self.min_dp_bar, pump.max_dp_bar))
                for least, most, when in first_above(*lifts_bar):
                    told = f"{least:g} is above the max_dp_bar of pump '{pump.name}', {most:g}"
                    yield "min_dp_bar", told + when

    def layout_flaws(self) -> Iterator[RowFlaw]:
        position = {node.name: at for at, node in enumerate(self.live_nodes())}
        pipes, pumped = self.live(self.pipes), dict[str, str]()
        ends = np.array(
            [(position[p.from_node], position[p.to_node]) for p in pipes], dtype=np.intp
        )
        forest = Forest(len(position), *ends.reshape(-1, 2).T)
        for pump in self.attached(self.pumps):
            if (other := pumped.setdefault(pump.node, pump.name)) != pump.name:
                yield "pumps", pump, "node", f"pump '{other}' already lifts this node's water"
        uses = {forest.root[position[node]]: "sets the pump's power" for node in pumped}
        held = forest.root[position[self.static_node]] if self.static_node in position else -1
        uses.setdefault(held, "sets the nodes' pressures")
        for pipe, start, in_loop in zip(pipes, forest.starts, forest.in_loop, strict=True):
            use = "divides the flow in its loop" if in_loop else uses.get(forest.root[start])
            if pipe.diameter_mm is None and use:
                yield "pipes", pipe, "diameter_mm", f"is missing, and its pressure drop {use}"
            elif pipe.diameter_mm is None and pipe.length_m and self.transport_delay:
                need = "`transport_delay` needs it for the water that the pipe holds"
                yield "pipes", pipe, "diameter_mm", f"is missing, and {need}"
        fields = [(pipe, f"initial_{side}_c") for pipe in pipes for side in SIDES]
        stated = [pipe.name for pipe, field in fields if getattr(pipe, field) is not None]
        for pipe, field in fields if stated and self.transport_delay else ():
            if getattr(pipe, field) is None:
                why = f"pipe '{stated[0]}' has its first water, so every pipe needs both"
                yield "pipes", pipe, field, f"is missing: {why}"
        if self.static_node is None:
            cause = "needs the static pressure; give `heat.static_node` and `heat.static_p_barg`"
        elif held >= 0:
            cause = f"no pipe joins this node to '{self.static_node}', which holds the pressure"
        else:
            return
        for node, root in zip(self.live_nodes(), forest.root, strict=True):
            for pressure in sorted(node.given_pressures)[:1] if root != held else ():
                yield "nodes", node, node.field_of(pressure), cause
