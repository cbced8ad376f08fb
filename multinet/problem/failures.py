"""A case's carriers and devices, with what is out in each step."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from multinet.case.cut_off import cut_off, left_of, out_by_step, topologies
from multinet.core.arrays import Mask
from multinet.core.errors import InputError
from multinet.core.horizon import Horizon
from multinet.core.records import Carrier
from multinet.devices.availability import Derated
from multinet.devices.base import Device
from multinet.devices.car_park import CarPark
from multinet.modeling.ledger import Injection
from multinet.modeling.scope import TAGGED, Scope
from multinet.networks.data import Network
from multinet.networks.gas.data import GasNetwork
from multinet.networks.physics import Physics
from multinet.networks.settings import settings_of
from multinet.networks.some_steps import SomeSteps
from multinet.networks.topologies import Topologies, Topology
from multinet.schema.fields import CaseFields

Out = Mapping[str, Mask]


def physics_with(
    case: CaseFields,
    out: Out,
    carrier: Carrier,
    network: Network | None,
    horizon: Horizon,
    physics_of: Callable[[Network | None, Horizon], Physics],
) -> Physics:
    """`physics_of` gives the equations of a network in which nothing changes, or of a hub."""
    own = {path: steps for path, steps in out.items() if path.startswith(f"{carrier}.")}
    if isinstance(network, GasNetwork) and network.linepack:  # It links the steps, and shuts pipes.
        network = _with_availability(network, own)
        # What fails stays in it, even if that is for the whole of one window.
        own = {path: own[path] for path in sorted(own.keys() & cut_off(case).out)} if own else {}
    intact, parts = physics_of(network, horizon), []
    if not own:
        return intact
    for paths, chosen in topologies(own, horizon.steps):
        steps = SomeSteps(horizon, np.flatnonzero(chosen), _tag(paths))
        if getattr(network, "transport_delay", False) and not steps.are_all:
            raise InputError.at("heat.transport_delay", "cannot go with an outage of some steps")
        left = network and left_of(network, carrier, paths)
        if left or not paths:
            parts.append(Topology(steps, physics_of(left, steps.horizon)))
    return Topologies(intact, parts, settings_of(carrier, network) if network else [])


def _tag(paths: frozenset[str]) -> str:
    """It is the same in each window, so that their states can be joined."""
    return TAGGED + ", ".join(sorted(paths)) if paths else ""


def _with_availability(network: GasNetwork, out: Out) -> GasNetwork:
    """A compressor without power is out as well, and so is what can shut at a dead node."""

    def marked(table: str, row: Any) -> Any:
        ends = (row.from_node, row.to_node) if row.one_way or network.may_shut(row) else ()
        paths = (f"gas.{table}.{row.name}", *(f"gas.nodes.{node}" for node in ends))
        if not (steps := [out[path] for path in paths if path in out]):
            return row
        shares = tuple((1.0 - np.any(steps, axis=0)).tolist())
        return row.model_copy(update={"availability": shares})

    tables = network.branch_tables().items()
    return network.model_copy(update={t: tuple(marked(t, r) for r in rows) for t, rows in tables})


def cut_off_by_step(case: CaseFields, horizon: Horizon) -> Out:
    """Cars that are planned one by one stop each with its own node, and not with their park."""
    parks = {
        f"devices.{d.name}" for d in case.devices if isinstance(d, CarPark) and not d.aggregated
    }
    return {path: steps for path, steps in out_by_step(case, horizon).items() if path not in parks}


def unavailable(case: CaseFields, out: Out, horizon: Horizon) -> tuple[list[Device], Horizon]:
    """The devices, with plant that is cut off made unavailable. That lifts its minimum times.

    Scenarios share a unit's commitment in another way if its availability is a profile. So where
    it may differ between them it is one, and the horizon has those profiles.
    """
    devices, profiles = [], {}
    may_differ = bool(case.uncertainty.first_stage) and case.fails_by_profile()
    for device in case.live_devices():
        path = f"devices.{device.name}"
        if isinstance(device, Derated) and (path in out or may_differ):
            is_fed = ~out.get(path, np.False_)
            shares = tuple((horizon.series(device.availability) * is_fed).tolist())
            if is_profile := may_differ or isinstance(device.availability, str):
                profiles[f"{path}.availability"] = shares
            field = f"{path}.availability" if is_profile else shares
            device = device.model_copy(update={"availability": field})
        devices.append(device)
    return devices, replace(
        horizon, profiles={**horizon.profiles, **profiles}
    ) if profiles else horizon


def held_at_rest(scope: Scope, injection: Injection) -> Injection:
    """Nothing is exchanged with a dead node, nor by a device that is cut off elsewhere."""
    is_cut = scope.is_cut_off() | scope.is_cut_off(f"{injection.carrier}.nodes.{injection.node}")
    if not is_cut.any():
        return injection
    flows: dict[str, Any] = {
        name: getattr(injection, name) for name in ("feed_mw", "draw_mw", "q_mvar")
    }
    for flow in flows.values():
        for sign in (1.0, -1.0):
            scope.at_most(f"{injection.carrier} while it is cut off", sign * flow, 0.0, is_cut)
    flows = {name: np.where(is_cut, 0.0, flow) for name, flow in flows.items()}
    return injection._replace(**flows)
