"""Settles the substeps of linepack, which depend on how much gas the devices may draw."""

from collections import defaultdict
from typing import TypeVar

import numpy as np

from multinet.core.arrays import Array, Operand
from multinet.core.horizon import Horizon
from multinet.core.records import LARGEST
from multinet.modeling.number_scope import NumberScope
from multinet.modeling.scope import DEVICE, Quantity, Site
from multinet.networks.gas.substeps import Demand, substep_count
from multinet.schema.fields import CaseFields

AnyCase = TypeVar("AnyCase", bound=CaseFields)


class _ExtremeScope(NumberScope):
    """Each decision is at the limit that lies farther from 0, or else as near 0 as it may be."""

    def __init__(self, site: Site, is_farthest: bool) -> None:
        super().__init__(site, {})
        self._is_farthest = is_farthest

    def variable(
        self,
        name: str,
        lower: Operand = -np.inf,
        upper: Operand = np.inf,
        quantity: Quantity | None = None,
    ) -> Array:
        farthest = np.where(np.negative(lower) > upper, lower, upper)
        return 1.0 * self.spread(farthest if self._is_farthest else np.clip(0.0, lower, upper))


def _demand(case: CaseFields, horizon: Horizon) -> Demand:
    """A device without a rating may draw any amount."""
    site = Site(horizon, frozenset(case.networks()), frozenset(), simulated=True)
    scopes, suppliers = [_ExtremeScope(site, is_farthest) for is_farthest in (True, False)], set()
    for device in case.live_devices():
        for terminal in (each for each in device.terminals() if each.carrier == "gas"):
            if terminal.supplies:
                suppliers.add(getattr(device, terminal.field))
            for scope in () if terminal.supplies else scopes:
                with np.errstate(all="ignore"):
                    device.relate(scope.about(DEVICE, device.name))
    peak_mw: defaultdict[str, float] = defaultdict(float)
    for one, other in zip(*(scope.ledger.of_carrier("gas") for scope in scopes), strict=True):
        peak_mw[one.node] += (
            np.nan_to_num([one.draw_mw, other.draw_mw], nan=LARGEST).clip(max=LARGEST).max()
        )
    return Demand(peak_mw, suppliers)


def with_substeps(case: AnyCase) -> AnyCase:
    """Its windows, and the cases that ease its limits, then have the same physics."""
    gas = case.gas
    if not (gas and gas.linepack) or gas.substeps:
        return case
    horizon = case.horizon()
    count = substep_count(gas, horizon, _demand(case, horizon))
    return case.model_copy(update={"gas": gas.model_copy(update={"substeps": count})})
