"""What stands between supply and return, as our heat loads and sources."""

from dataclasses import dataclass, replace

from multinet.formats.pandapipes.circuit import Circuit, Crossing
from multinet.formats.pandapipes.fluid import Fluid
from multinet.formats.pandapipes.tables import Junction, Tables, renamed
from multinet.formats.remarks import Data
from multinet.formats.tables_json import Entry
from multinet.gas.network import ZERO_CELSIUS_K

# For an exchanger whose flow only the pressures decide.
_USUAL_DROP_K = 30.0
_FLOW_COLUMNS = ("controlled_mdot_kg_per_s", "mdot_flow_kg_per_s", "mdot_kg_per_s")


@dataclass(frozen=True)
class _Duty:
    """Of a load: its heat, and one of the other three."""

    heat_w: float
    flow_kg_s: float | None = None
    drop_k: float | None = None
    return_k: float | None = None


def _first(rows: tuple[Entry, ...], *columns: str) -> float | None:
    values = (row.optional(column) for row in rows for column in columns)
    return next((value for value in values if value is not None), None)


def _flow_kg_s(crossing: Crossing) -> float | None:
    flow_kg_s = _first(crossing.rows, *_FLOW_COLUMNS)
    if flow_kg_s is not None and crossing.rows[-1].table in ("sink", "source"):
        return flow_kg_s * crossing.rows[-1].number("scaling", 1.0)
    return flow_kg_s


def _heat_w(crossing: Crossing) -> float:
    return sum(row.number("qext_w", 0.0) for row in crossing.rows)


def _main(crossing: Crossing) -> Entry:
    """The element that gives the device its name."""
    heated = (row for row in crossing.rows if row.table != "flow_control")
    return crossing.pump or next(heated, crossing.rows[0])


def _supply_k(pump: Entry) -> float:
    return pump.number(renamed(pump, "t_flow_k", "t_k"))


class Taps:
    """What it must estimate, it takes from saved results, or from a circuit that loses no heat."""

    def __init__(self, tables: Tables, fluid: Fluid, circuit: Circuit) -> None:
        self.tables, self.circuit = tables, circuit
        self.supply_k = _supply_k(_main(circuit.sources[0]))
        self._cp = fluid.at("heat_capacity", self.supply_k)
        self._duties = self._with_flows({load: self._duty(load) for load in circuit.loads})
        self._drawn_kg_s = sum(map(self._estimated_kg_s, self._duties.values()))
        heat_w = sum(duty.heat_w for duty in self._duties.values())
        drop_k = heat_w / self._cp / self._drawn_kg_s if self._drawn_kg_s else 0.0
        self.return_k = self.supply_k - drop_k

    def _saved_k(self, junction: Junction) -> float | None:
        """Where pandapipes found only pressures, its temperatures are still those it began with."""
        row = self.tables.junctions[junction]
        found_k = self.tables.saved(row, "t_k")
        return None if found_k == row.optional("tfluid_k") else found_k

    def _duty(self, load: Crossing) -> _Duty:
        row, flow_kg_s, heat_w = _main(load), _flow_kg_s(load), _heat_w(load)
        drop_k, return_k = _first(load.rows, "deltat_k"), _first(load.rows, "treturn_k")
        if row.table == "heat_consumer" and row.optional("qext_w") is None:
            if flow_kg_s is None or (drop_k is None and return_k is None):
                raise row.error("qext_w", "is needed, or a flow with deltat_k or treturn_k")
            if drop_k is None:
                assert return_k is not None
                arrives_k = self._saved_k(load.start)
                drop_k = (arrives_k or self.supply_k) - return_k
                hot = "in the file's results" if arrives_k else "the pump's"
                self.tables.assume(row, f"its heat is as if its water came as hot as {hot}")
            return _Duty(heat_w + flow_kg_s * self._cp * drop_k, flow_kg_s)
        if heat_w < 0:
            raise row.error("qext_w", "heats the water on its way from the supply to the return")
        if return_k is not None:
            return _Duty(heat_w, return_k=return_k)
        return _Duty(heat_w, flow_kg_s) if drop_k is None else _Duty(heat_w, drop_k=drop_k)

    def _with_flows(self, duties: dict[Crossing, _Duty]) -> dict[Crossing, _Duty]:
        """Gives water to the exchangers that have no flow control."""
        loose = {load: duty for load, duty in duties.items() if duty == _Duty(duty.heat_w)}
        fed = [_flow_kg_s(source) for source in self.circuit.sources]
        left_kg_s = sum(filter(None, fed)) - sum(map(self._estimated_kg_s, duties.values()))
        loose_w = sum(duty.heat_w for duty in loose.values())
        for load, duty in loose.items():
            row = _main(load)
            if saved_kg_s := self.tables.saved(row, "mdot_from_kg_per_s"):
                duties[load] = replace(duty, flow_kg_s=abs(saved_kg_s))
                taken = "it keeps the flow of the file's results"
            elif None not in fed and left_kg_s > 0 and loose_w:
                duties[load] = replace(duty, flow_kg_s=left_kg_s * duty.heat_w / loose_w)
                taken = "it takes of the pumps' spare flow in proportion to its heat"
            else:
                duties[load] = replace(duty, drop_k=_USUAL_DROP_K)
                taken = f"it cools its water by {_USUAL_DROP_K:g} K"
            self.tables.assume(row, f"nothing controls its flow, so {taken}")
        return duties

    def _estimated_kg_s(self, duty: _Duty) -> float:
        drop_k = duty.drop_k if duty.return_k is None else self.supply_k - duty.return_k
        return duty.flow_kg_s or (duty.heat_w / self._cp / drop_k if drop_k and drop_k > 0 else 0.0)

    def devices(self) -> list[Data]:
        first, *others = self.circuit.sources
        slack = {"price_per_mwh": 0, "supply_c": self.supply_k - ZERO_CELSIUS_K}
        self.tables.assume(_main(first), "heat costs nothing until you give `price_per_mwh`")
        if _heat_w(first):
            self.tables.leave_out(_main(first), "the heat of the exchanger in line with it")
        devices = [self._device("market", first) | slack]
        devices += [self._device("generator", each) | self._output(each) for each in others]
        for load, duty in self._duties.items():
            water = {"flow_kg_s": duty.flow_kg_s, "drop_k": duty.drop_k}
            if duty.return_k is not None:
                water = {"return_c": duty.return_k - ZERO_CELSIUS_K}
            devices.append(self._device("load", load) | {"p_mw": duty.heat_w / 1e6} | water)
        return devices

    def _device(self, kind: str, crossing: Crossing) -> Data:
        row, tables = _main(crossing), self.tables
        if crossing.pump:
            pumped = "its pressures, and any flow of its own; it moves what the loads take"
            tables.leave_out(row, pumped if kind == "market" else "its pressures")
        for other in (other for other in crossing.rows if other is not row):
            tables.assume(other, "it is one device with the pump or consumer in line with it")
        node = tables.node_name(crossing.start if kind == "load" else crossing.stop)
        return {"type": kind, "name": tables.name(row), "carrier": "heat", "node": node}

    def _output(self, source: Crossing) -> Data:
        """Our sources keep their heat and temperature, where pandapipes' keep their flow."""
        row, flow_kg_s, heat_w = _main(source), _flow_kg_s(source), -_heat_w(source)
        return_k = self._saved_k(source.start) or self.return_k
        if flow_kg_s is None and (saved_kg_s := self.tables.saved(row, "mdot_from_kg_per_s")):
            flow_kg_s = abs(saved_kg_s)
            self.tables.assume(row, "it feeds as much water as in the file's results")
        elif flow_kg_s is None:
            flow_kg_s = self._drawn_kg_s / len(self.circuit.sources)
            self.tables.assume(row, "it feeds as much water as its circuit's sources on average")
        if source.pump:
            # The pump sets the temperature, so only heat that comes after it counts.
            heat_w = -_heat_w(replace(source, rows=source.rows[source.rows.index(row) :]))
            supply_k = _supply_k(row) + (heat_w / self._cp / flow_kg_s if flow_kg_s else 0.0)
            heat_w = flow_kg_s * self._cp * (supply_k - return_k)
        elif heat_w and flow_kg_s:
            supply_k = return_k + heat_w / self._cp / flow_kg_s
        else:
            raise row.error("junctions", "passes water from the return to the supply unheated")
        returned = f"{return_k - ZERO_CELSIUS_K:.1f} °C"
        self.tables.assume(row, f"its heat and temperature are as if water returned at {returned}")
        heat_mw = max(heat_w, 0.0) / 1e6
        return {"max_mw": heat_mw, "setpoint_mw": heat_mw, "supply_c": supply_k - ZERO_CELSIUS_K}
