"""The `gas` section of a case."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from multinet.core.graph import reached
from multinet.core.horizon import Horizon
from multinet.core.records import (
    Efficiency,
    Flaw,
    Gauge,
    GaugeSeries,
    Name,
    NonNegative,
    NonNegativeSeries,
    Number,
    Positive,
    PositiveSeries,
    RatioSeries,
    Row,
    Series,
    documented,
)
from multinet.networks.data import Branch, Network, Node, RowFlaw, first_above
from multinet.networks.operated import Operated
from multinet.networks.pressures import Height, WithPressures, air_bara

NORMAL_PRESSURE_PA = 101_325.0
ZERO_CELSIUS_K = 273.15
# Where high pressure begins in the classes of German gas networks.
MEDIUM_PRESSURE_BARG = 1.0
MOST_SUBSTEPS = 24

Celsius = Annotated[Number, Field(gt=-ZERO_CELSIUS_K)]


class GasNode(WithPressures, Node):
    """A junction. Each pressure is absolute, or gauge against the air at the node's height."""

    pressures: ClassVar[tuple[str, ...]] = ("min_p", "max_p", "slack_p", "setpoint_p", "initial_p")

    min_p_bara: NonNegativeSeries | None = documented("Lowest pressure.", None)
    max_p_bara: PositiveSeries | None = documented("Highest pressure.", None)
    slack_p_bara: PositiveSeries | None = documented("Holds the pressure at this value.", None)
    setpoint_p_bara: PositiveSeries | None = documented(
        "Holds this pressure in a simulation. A schedule chooses it.", None
    )
    min_p_barg: GaugeSeries | None = documented("Or the lowest pressure as gauge.", None)
    max_p_barg: GaugeSeries | None = documented("Or the highest pressure as gauge.", None)
    slack_p_barg: GaugeSeries | None = documented("Or the held pressure as gauge.", None)
    setpoint_p_barg: GaugeSeries | None = documented("Or the setpoint as gauge.", None)
    initial_p_bara: Positive | None = documented(
        "With `linepack`: the pressure before step 1. Left out, a schedule is cyclic.", None
    )
    initial_p_barg: Gauge | None = documented("Or that pressure as gauge.", None)
    height_m: Height = documented("Above sea level.", 0.0)

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        yield from super().flaws(horizon)
        low, high, held, *_ = (self.bara(each, self.height_m, horizon) for each in self.pressures)
        yield from self.crossed_limits("p", self.height_m, horizon)
        for _, _, when in [*first_above(low, held), *first_above(held, high)][:1]:
            yield self.field_of("slack_p"), f"lies outside this node's own pressure limits{when}"
        if self.has("slack_p") and self.has("setpoint_p"):
            yield self.field_of("setpoint_p"), f"has no effect beside {self.field_of('slack_p')}"


class GasBranch(Branch):
    max_flow_mw: NonNegativeSeries | None = documented("Highest flow, in either direction.", None)
    min_flow_mw: Series | None = documented(
        "Lowest flow from `from` to `to`. Below 0, it is the limit backwards instead.", None
    )

    @property
    def is_short(self) -> bool:
        """Whether gas passes it either way without any drop."""
        return False


class GasPipe(GasBranch):
    """Given by its Weymouth constant or by its geometry. A short pipe has only `length_m: 0`."""

    weymouth_mw_per_bar: Positive | None = documented(
        "K in flow × abs(flow) = K² (p_from² − p_to²).", None
    )
    length_m: NonNegative | None = documented("Geometry: length.", None)
    diameter_mm: Positive | None = documented("Geometry: inner diameter.", None)
    roughness_mm: Positive | None = documented("Geometry: roughness of the wall.", None)
    loss_coefficient: NonNegative = documented("Geometry: the sum of its fittings' ζ.", 0.0)
    compressibility: Positive | None = documented("Geometry: Z here, if not the network's.", None)
    temperature_c: Celsius | None = documented("Geometry: of the gas here, likewise.", None)
    initial_inner_p_bara: tuple[Positive, ...] | None = documented(
        "With `linepack`: the pressures before step 1 at evenly spaced points between its ends. "
        "Left out: as in a steady flow.",
        None,
    )
    final_stored_mwh: NonNegative | None = documented(
        "With `linepack` and first pressures: its part of the gas that a schedule must leave in "
        "the pipes. Left out: what it began with.",
        None,
    )

    @property
    def is_short(self) -> bool:
        return self.length_m == self.loss_coefficient == 0 and self.weymouth_mw_per_bar is None

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        yield from super().flaws(horizon)
        geometry = ("length_m", "diameter_mm", "roughness_mm")
        missing = [field for field in geometry if getattr(self, field) is None]
        if self.weymouth_mw_per_bar is None and missing and not self.is_short:
            yield (
                missing[0],
                "is missing: give length, diameter and roughness, or weymouth_mw_per_bar",
            )
        elif self.weymouth_mw_per_bar is not None and not missing:
            yield "weymouth_mw_per_bar", "give this or the pipe's geometry, not both"
        elif self.weymouth_mw_per_bar is not None:
            for field in ("loss_coefficient", "compressibility", "temperature_c"):
                if getattr(self, field):
                    yield field, "has no effect beside weymouth_mw_per_bar"
        if self.roughness_mm and self.diameter_mm and self.roughness_mm >= self.diameter_mm:
            yield "roughness_mm", "must be smaller than the diameter"


class Valve(GasBranch, Operated):
    """Open, it has no resistance."""

    position_field: ClassVar[str] = "open"

    open: bool = documented(
        "Shut, it passes nothing. If `switchable`: before step 1, and in a simulation.", True
    )
    switchable: bool = documented("A schedule may open or shut it.", False)

    @property
    def positions(self) -> range:
        return range(2 if self.switchable else 0)

    @property
    def joins(self) -> bool:
        return self.open or self.switchable

    @property
    def is_short(self) -> bool:
        return self.joins


class Regulator(WithPressures, GasBranch):
    """Lets gas down to its outlet pressure, from `from` to `to` only.

    It stands wide open while its inlet is below that pressure, and shuts while its outlet is above.
    """

    pressures: ClassVar[tuple[str, ...]] = ("outlet_p", "setpoint_p")

    outlet_p_bara: PositiveSeries | None = documented("The pressure that it holds.", None)
    outlet_p_barg: GaugeSeries | None = documented("Or as gauge, at the height of `to`.", None)
    setpoint_p_bara: PositiveSeries | None = documented(
        "Or the pressure that it holds in a simulation. A schedule chooses it.", None
    )
    setpoint_p_barg: GaugeSeries | None = documented("Or that as gauge.", None)
    min_drop_bar: NonNegativeSeries | None = documented("Lowest inlet less outlet pressure.", None)
    max_drop_bar: NonNegativeSeries | None = documented("Highest inlet less outlet pressure.", None)

    @property
    def one_way(self) -> bool:
        return True

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        yield from super().flaws(horizon)
        if not any(map(self.has, self.pressures)):
            yield "outlet_p_bara", "is missing: give this, `outlet_p_barg` or a setpoint"
        elif all(map(self.has, self.pressures)):
            yield self.field_of("setpoint_p"), f"has no effect beside {self.field_of('outlet_p')}"


class Compressor(WithPressures, GasBranch):
    """Passes gas from `from` to `to` only. At no flow it holds back any higher outlet pressure."""

    pressures: ClassVar[tuple[str, ...]] = ("setpoint_p",)

    min_ratio: RatioSeries = documented("Lowest outlet over inlet pressure.", 1.0)
    max_ratio: RatioSeries | None = documented("Highest outlet over inlet pressure.", None)
    drive: Literal["gas", "power"] | None = documented(
        "Gas is taken at the inlet. Left out, its energy is not counted.", None
    )
    efficiency: Efficiency | None = documented(
        "Isentropic work over the energy that the drive takes. Needed with `drive`.", None
    )
    power_node: Name | None = documented("Where a power drive is connected.", None)
    setpoint_ratio: RatioSeries | None = documented(
        "Its ratio in a simulation. Without a setpoint it runs at `min_ratio`.", None
    )
    setpoint_p_bara: PositiveSeries | None = documented(
        "Or the outlet pressure that it holds in a simulation, at `min_ratio` or more.", None
    )
    setpoint_p_barg: GaugeSeries | None = documented("Or as gauge, at the height of `to`.", None)
    bypass: bool = documented("It stands, and gas passes it in either direction.", False)

    @property
    def one_way(self) -> bool:
        return not self.bypass

    @property
    def is_short(self) -> bool:
        return self.bypass

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        yield from super().flaws(horizon)
        if (self.drive is None) != (self.efficiency is None):
            yield "efficiency", "`drive` and `efficiency` go together"
        if self.power_node is not None and self.drive != "power":
            yield "power_node", "has no effect without `drive: power`"
        if self.setpoint_ratio is not None and self.has("setpoint_p"):
            told = "cannot be combined with `setpoint_ratio`; give one of them"
            yield self.field_of("setpoint_p"), told


class GasNetwork(Network):
    """The gas's properties serve pipes given by geometry, and compressors' energy."""

    tables: ClassVar[Mapping[str, type[Row]]] = {
        "nodes": GasNode,
        "pipes": GasPipe,
        "valves": Valve,
        "compressors": Compressor,
        "regulators": Regulator,
    }

    heating_value_kwh_per_m3: Positive = documented("Lower, at 0 °C and 1.01325 bar.", 10.0)
    density_kg_per_m3: Positive = documented("At 0 °C and 1.01325 bar.", 0.78)
    compressibility: Positive = documented("The real-gas factor Z.", 1.0)
    temperature_c: Celsius = documented("In the pipes.", 10.0)
    isentropic_exponent: Annotated[Number, Field(gt=1)] = documented("κ of the gas.", 1.3)
    friction: Literal["rough", "colebrook"] | None = documented(
        "Of pipes given by geometry: constant, or by the flow. Left out: `colebrook` up to 1 barg, "
        "and `rough` above.",
        None,
    )
    viscosity_pa_s: Positive = documented("Dynamic, for Colebrook's friction.", 1.1e-5)
    linepack: bool = documented("Pipes hold gas, so inflow and outflow may differ.", False)
    substeps: Annotated[int, Field(ge=1, le=MOST_SUBSTEPS)] | None = documented(
        "With `linepack`: the parts of each step. Left out: as many as keep the pressures within "
        "0.1 bar after a jump in demand.",
        None,
    )
    shortfall_price_per_mwh: Positive | None = documented(
        "With `linepack` and first pressures: what a schedule pays for gas that the pipes lack at "
        "its end. Left out: twice the highest price of gas.",
        None,
    )
    nodes: tuple[GasNode, ...] = documented("A table.")
    pipes: tuple[GasPipe, ...] = documented("A table.", ())
    valves: tuple[Valve, ...] = documented("A table.", ())
    compressors: tuple[Compressor, ...] = documented("A table.", ())
    regulators: tuple[Regulator, ...] = documented("A table.", ())

    @model_validator(mode="after")
    def _with_absolute_pressures(self) -> Self:
        if self.has_gauge:
            heights = {node.name: node.height_m or 0.0 for node in self.nodes}
            vars(self)["nodes"] = tuple(n.with_absolute(heights[n.name]) for n in self.nodes)
            for table in ("compressors", "regulators"):
                rows = getattr(self, table)
                vars(self)[table] = tuple(r.with_absolute(heights.get(r.to_node, 0)) for r in rows)
        return self

    @property
    def has_gauge(self) -> bool:
        return any(row.has_gauge for row in (*self.nodes, *self.compressors, *self.regulators))

    def references(self) -> list[str]:
        return [n.name for n in self.live_nodes() if n.has("slack_p") or n.has("setpoint_p")]

    def colebrook_pipes(self, horizon: Horizon, *, in_any_step: bool = False) -> set[str]:
        """Those whose friction follows the flow. Without `friction`, no high pressure reaches them.

        With `in_any_step`, also those that it reaches only in a part of the horizon.
        """
        pipes = [pipe for pipe in self.live(self.pipes) if pipe.length_m and pipe.roughness_mm]
        if self.friction or not pipes:
            return {pipe.name for pipe in pipes if self.friction == "colebrook"}
        nodes, regulators = self.live_nodes(), self.live(self.regulators)
        height_m = {node.name: node.height_m for node in nodes}
        gates: list[Compressor | Regulator] = [*self.live(self.compressors), *regulators]
        stated = [*((node.name, node) for node in nodes), *((each.to_node, each) for each in gates)]
        # Where a pressure is held, an upper limit is only the pipes' rating.
        holds = [node for node, row in stated if {"slack_p", "outlet_p"} & row.given_pressures]
        between_gates = Counter(self.arcs()) - Counter((g.from_node, g.to_node) for g in gates)
        held, starts = reached(between_gates, holds), []
        # A first pressure differs from window to window, so it counts only for want of any other.
        passing = (
            {"initial_p"} if any(r.given_pressures - {"initial_p"} for _, r in stated) else set()
        )
        for node, row in stated:
            most_bara = air_bara(height_m[node]) + MEDIUM_PRESSURE_BARG + 1e-9
            for pressure in row.given_pressures - passing - ({"max_p"} if node in held else set()):
                is_high = row.bara(pressure, height_m[node], horizon) > most_bara
                if is_high.all() if in_any_step else is_high.any():
                    starts.append(node)
        let_down = Counter((each.from_node, each.to_node) for each in regulators)
        high = reached(Counter(self.arcs()) - let_down, starts)
        return {pipe.name for pipe in pipes if pipe.from_node not in high}

    def layout_flaws(self) -> Iterator[RowFlaw]:
        setting = {"slack_p", "max_p", "initial_p"} if self.linepack else {"slack_p", "max_p"}
        for island in self.islands():
            if not any(setting & node.given_pressures for node in island):
                advice = "connect it, or give a node of its island `slack_p_bara` or `max_p_bara`"
                yield "nodes", island[0], "", f"nothing sets its pressure; {advice}"
        branches = self.live([*self.pipes, *self.valves, *self.compressors])
        yield from self.tied_references((b for b in branches if b.is_short), "slack_p_bara")
        yield from self._changing_rings()
        for pipe in self.live(self.pipes) if self.linepack else ():
            if pipe.length_m is None or (pipe.length_m and pipe.diameter_mm is None):
                message = "is missing: with `linepack`, a pipe needs `length_m` and `diameter_mm`"
                field = "length_m" if pipe.length_m is None else "diameter_mm"
                yield "pipes", pipe, field, f"{message}, which say how much gas it holds"

    def may_fail(self, branch: GasBranch) -> bool:
        """Within the horizon. Without linepack, the steps with an outage have a network each."""
        return self.linepack and branch.availability != 1

    def may_shut(self, branch: GasBranch) -> bool:
        return self.may_fail(branch) or (isinstance(branch, Valve) and branch.switchable)

    def _changing_rings(self) -> Iterator[RowFlaw]:
        """Nothing physical divides the flow in a ring without resistance."""
        rows = [(t, b) for t in self.branch_tables() for b in self.live(getattr(self, t))]
        shorts = [(table, branch) for table, branch in rows if branch.is_short]
        for table, branch in (each for each in shorts if self.may_shut(each[1])):
            links = [(b.from_node, b.to_node) for _, b in shorts if b is not branch]
            if branch.to_node in reached([*links, *((b, a) for a, b in links)], [branch.from_node]):
                field = "availability" if self.may_fail(branch) else "switchable"
                message = "cannot go with a ring of valves and short pipes, which this one closes"
                yield table, branch, field, f"{message}; give that ring a pipe with resistance"

    def stocked_nodes(self) -> list[str]:
        """Those at which the pipes hold a stated amount of gas before step 1."""
        return [n.name for n in self.live_nodes() if self.linepack and n.has("initial_p")]

    @property
    def heating_value_j_per_kg(self) -> float:
        return self.heating_value_kwh_per_m3 * 3.6e6 / self.density_kg_per_m3

    @property
    def pressure_per_density_j_per_kg(self) -> float:
        """Z·R·T of the gas in the pipes."""
        warming = (self.temperature_c + ZERO_CELSIUS_K) / ZERO_CELSIUS_K
        return self.compressibility * warming * NORMAL_PRESSURE_PA / self.density_kg_per_m3

    def expansion_in(self, pipe: GasPipe) -> float:
        """Its own Z·T over the network's."""
        own_c = self.temperature_c if pipe.temperature_c is None else pipe.temperature_c
        warming = (own_c + ZERO_CELSIUS_K) / (self.temperature_c + ZERO_CELSIUS_K)
        return warming * (pipe.compressibility or self.compressibility) / self.compressibility
