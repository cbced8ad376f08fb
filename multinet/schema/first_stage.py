"""The first-stage decisions, which are the same in all scenarios of a case."""

from multinet.constraints.quantities import ON
from multinet.constraints.reserve import RESERVES
from multinet.core.arrays import Key
from multinet.devices import base
from multinet.devices.unit import COMMITTED
from multinet.modeling.scope import DEVICE
from multinet.networks import operated
from multinet.networks.settings import settings_of
from multinet.schema.fields import CaseFields

STAGES = (*base.STAGES, *operated.STAGES)


def shared_keys(case: CaseFields) -> list[Key]:
    """Returns the keys of the first-stage variables. A device's model may lack some of them."""
    named, keys = set(case.uncertainty.first_stage), []
    for device in case.live_devices():
        is_named = device.name in named.difference(STAGES)
        chosen = [name for stage, name in device.shareable().items() if is_named or stage in named]
        if ON in chosen and case.fails_by_profile():  # It may be cut off in some scenarios only.
            chosen[chosen.index(ON)] = COMMITTED
        keys += [(DEVICE, device.name, name) for name in (*chosen, *device.settled_ahead())]
        if is_named or RESERVES in named:
            held = (each for each in case.reserves if each.in_service)
            keys += [each.key(device.name) for each in held if device.name in each.providers]
    for setting in (s for each in case.networks().items() for s in settings_of(*each)):
        keys += setting.binary_keys if setting.row.stage in named else []
    return keys


def first_stage_text(case: CaseFields) -> str:
    ahead = [f"the position of {d.name}" for d in case.live_devices() if d.settled_ahead()]
    return ", ".join([*case.uncertainty.first_stage, *ahead])
