"""What an outage cuts off in all carriers, and the case that remains.

A node is dead unless a supply reaches it. Its island also needs a reference for power, and for gas
a node that sets the pressure. A device stops if any of its nodes is dead, and so does a compressor
or pump without power, and a source whose pump has stopped. That may cut off more, and so on.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

from multinet.core.graph import reached
from multinet.core.records import CARRIERS, Carrier, Row
from multinet.devices.base import Device
from multinet.modeling.ledger import HUB
from multinet.networks.data import Network
from multinet.networks.gas.data import GasNetwork
from multinet.networks.heat.data import HeatNetwork
from multinet.schema.fields import CaseFields

AnyCase = TypeVar("AnyCase", bound=CaseFields)


class CutOff(NamedTuple):
    out: frozenset[str]
    """The paths of all that is out: the failed elements, the dead nodes and what stops."""
    nodes: dict[Carrier, set[str]]
    """The dead nodes of each carrier. A hub that has lost all its supply is `HUB`."""
    devices: list[Device]
    """Those that have failed or stop, loads included."""


def cut_off(case: CaseFields, failed: Iterable[str] = ()) -> CutOff:
    """`failed` are paths of single rows, such as `power.lines.north` or `devices.chp`."""
    out, count = set(failed), -1
    dead: dict[Carrier, set[str]] = {carrier: set() for carrier in CARRIERS}
    while len(out) > count:
        count = len(out)
        for carrier in CARRIERS:
            dead[carrier] |= _dead_nodes(case, carrier, out)
            out |= {f"{carrier}.nodes.{name}" for name in dead[carrier]}
        out |= set(_stopped(case, dead, out))
    devices = [device for device in case.live_devices() if f"devices.{device.name}" in out]
    return CutOff(frozenset(out), dead, devices)


def remaining(case: AnyCase, out: frozenset[str]) -> AnyCase:
    """The case with the rows of `CutOff.out` out of service. It is not checked again.

    A network that is dead as a whole is left out, as are the rules that name a device that is out.
    """
    gone = {device.name for device in case.devices if f"devices.{device.name}" in out}
    networks = {carrier: each.without(carrier, out) for carrier, each in case.networks().items()}
    if case.heat and f"heat.nodes.{case.heat.static_node}" in out:
        networks["heat"] = networks["heat"].model_copy(update={"static_node": None})
    changes: dict[str, Any] = {
        c: each if each.live_nodes() else None for c, each in networks.items()
    }
    changes["devices"] = tuple(
        d.model_copy(update={"in_service": False}) if d.name in gone else d for d in case.devices
    )
    changes["constraints"] = tuple(c for c in case.constraints if gone.isdisjoint(c.devices))
    return case.model_copy(update=changes)


def _node(device: Device, field: str) -> str:
    return getattr(device, field) or HUB


def _supplies(case: CaseFields, carrier: Carrier) -> Iterator[tuple[str, str]]:
    """The path and the node of each device that can feed this carrier."""
    for device in case.live_devices():
        for terminal in device.terminals():
            if terminal.carrier == carrier and terminal.supplies:
                yield f"devices.{device.name}", _node(device, terminal.field)


def _dead_nodes(case: CaseFields, carrier: Carrier, out: set[str]) -> set[str]:
    supplies = list(_supplies(case, carrier))
    fed = {node for path, node in supplies if path not in out}
    if carrier not in case.networks():
        return {HUB} if supplies and not fed else set()
    network = case.networks()[carrier].without(carrier, out)
    names = {node.name for node in network.live_nodes()}
    if isinstance(network, GasNetwork) and network.linepack:
        fed |= {pipe.from_node for pipe in network.live(network.pipes) if pipe.length_m}
    alive = reached(network.arcs(), fed & names)
    if not isinstance(network, HeatNetwork):
        lapsed = {node for _, node in supplies} - fed
        both_ways = [arc for a, b in network.arcs() for arc in ((a, b), (b, a))]
        alive &= reached(both_ways, _holding(network, lapsed) & alive)
    return names - alive


def _holding(network: Network, lapsed: set[str]) -> set[str]:
    """The nodes that set their island's voltage or pressure. `lapsed` have lost their plant."""
    if isinstance(network, GasNetwork):
        nodes, setting = network.live_nodes(), {"slack_p", "max_p"}
        return {node.name for node in nodes if network.linepack or setting & node.given_pressures}
    return set(network.references()) - lapsed


def _stopped(case: CaseFields, dead: dict[Carrier, set[str]], out: set[str]) -> Iterator[str]:
    compressors = [c for c in (case.gas.compressors if case.gas else ()) if c.drive == "power"]
    pumps = [pump for pump in (case.heat.pumps if case.heat else ()) if pump.in_service]
    driven: dict[str, Iterable[Row]] = {"gas.compressors": compressors, "heat.pumps": pumps}
    for table, rows in driven.items():
        unpowered = (row for row in rows if (vars(row)["power_node"] or HUB) in dead["power"])
        yield from (f"{table}.{row.name}" for row in unpowered)
    unpumped = {pump.node for pump in pumps if f"heat.pumps.{pump.name}" in out}
    yield from (path for path, node in _supplies(case, "heat") if node in unpumped)
    for device in case.live_devices():
        if any(_node(device, each.field) in dead[each.carrier] for each in device.terminals()):
            yield f"devices.{device.name}"
