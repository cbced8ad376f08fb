"""What a case's scenarios share, and how their costs are weighed."""

from collections.abc import Iterable

import numpy as np

from multinet.case.schema import CaseFields
from multinet.core.arrays import Key
from multinet.core.risk import Risk
from multinet.core.scope import DEVICE
from multinet.devices.base import STAGES


def shared_keys(case: CaseFields) -> list[Key]:
    """The decisions that `first_stage` names. A device need not have each of its own."""
    named = set(case.uncertainty.first_stage)
    return [
        (DEVICE, device.name, decision)
        for device in case.live_devices()
        for stage, decision in device.shareable().items()
        if stage in named or device.name in named.difference(STAGES)
    ]


def risk_of(case: CaseFields, probabilities: Iterable[float]) -> Risk:
    uncertainty = case.uncertainty
    return Risk(np.array(list(probabilities)), uncertainty.cvar_weight, uncertainty.cvar_level)
