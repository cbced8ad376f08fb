"""The chain of effects, in words: what is cut off, what stops because of it, who makes up."""

from collections.abc import Iterator, Mapping

from multinet.case.cut_off import CutOff
from multinet.core.errors import counted, first_few
from multinet.core.records import CARRIERS, Carrier
from multinet.devices.base import Demand, Device
from multinet.devices.car_park import CarPark
from multinet.modeling.ledger import HUB
from multinet.schema.fields import CaseFields

_MACHINES = {"gas.compressors.": "compressor", "heat.pumps.": "pump"}


def is_customer(device: Device) -> bool:
    return isinstance(device, Demand | CarPark)


def nodes_cut_off(carrier: Carrier, names: list[str]) -> str:
    if names == [HUB]:
        return f"the {carrier} hub has no supply left"
    verb = "is" if len(names) == 1 else "are"
    return f"{counted(len(names), f'{carrier} node')} {verb} cut off ({first_few(names, 4)})"


def stops_for_want(name: str, carrier: Carrier) -> str:
    return f"{name} stops, as it is cut off from {carrier}"


def losses(
    case: CaseFields, cut: CutOff, known: CutOff, causes: Mapping[str, str]
) -> Iterator[str]:
    """What `cut` takes out beyond `known`, each cause before its effect.

    `causes` has the paths that failed since, each with its clause, if it needs one.
    """
    yield from filter(None, causes.values())
    out = cut.out - known.out - causes.keys()
    plant = [d for d in cut.devices if f"devices.{d.name}" in out and not is_customer(d)]
    first = [c for c in CARRIERS for path in causes if path.startswith(f"{c}.")]
    first += [
        t.carrier for d in cut.devices if f"devices.{d.name}" in causes for t in d.terminals()
    ]
    order, networks = dict.fromkeys([*first, "power", "gas", "hydrogen", "heat"]), case.networks()
    for carrier in order:
        if carrier == "heat":
            for device in [each for each in plant if _has_no_pump(case, cut, each)]:
                plant.remove(device)
                yield f"{device.name} stops, as its pump stands still"
        dead = cut.nodes[carrier] - known.nodes.get(carrier, set())
        names = [n.name for n in networks[carrier].nodes] if carrier in networks else [HUB]
        if dead:
            yield nodes_cut_off(carrier, [name for name in names if name in dead])
        for device in [each for each in plant if _node(each, carrier) in dead]:
            plant.remove(device)
            yield stops_for_want(device.name, carrier)
        for prefix, kind in _MACHINES.items() if carrier == "power" else ():
            for path in sorted(each for each in out if each.startswith(prefix)):
                yield stops_for_want(f"{kind} {path.removeprefix(prefix)}", carrier)


def _node(device: Device, carrier: Carrier) -> str | None:
    fields = (each.field for each in device.terminals() if each.carrier == carrier)
    return next((getattr(device, field) or HUB for field in fields), None)


def _has_no_pump(case: CaseFields, cut: CutOff, device: Device) -> bool:
    pumps = (p for p in (case.heat.pumps if case.heat else ()) if f"heat.pumps.{p.name}" in cut.out)
    return _node(device, "heat") in {pump.node for pump in pumps}
