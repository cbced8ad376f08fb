"""Settles the substeps of linepack, which depend on how much gas the devices may draw."""

import math
from typing import TypeVar

import numpy as np

from multinet.core.arrays import Array, Operand
from multinet.core.horizon import Horizon
from multinet.modeling.number_scope import NumberScope
from multinet.modeling.scope import DEVICE, Quantity, Site
from multinet.networks.gas.substeps import substep_count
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


def _peak_mw(case: CaseFields, horizon: Horizon) -> float:
    """Of all that draws gas. Infinite if something has no rating."""
    site = Site(horizon, frozenset(case.networks()), frozenset(), simulated=True)
    scopes = [_ExtremeScope(site, is_farthest) for is_farthest in (True, False)]
    with np.errstate(all="ignore"):
        for device in case.live_devices():
            if any(each.carrier == "gas" and not each.supplies for each in device.terminals()):
                for scope in scopes:
                    device.relate(scope.about(DEVICE, device.name))
    pairs = zip(*(scope.ledger.of_carrier("gas") for scope in scopes), strict=True)
    peak_mw = np.max(sum(np.maximum(one.draw_mw, other.draw_mw) for one, other in pairs))
    return math.inf if np.isnan(peak_mw) else float(peak_mw)


def with_substeps(case: AnyCase) -> AnyCase:
    """Its windows, and the cases that ease its limits, then have the same physics."""
    gas = case.gas
    if not (gas and gas.linepack) or gas.substeps:
        return case
    horizon = case.horizon()
    count = substep_count(gas, horizon, _peak_mw(case, horizon))
    return case.model_copy(update={"gas": gas.model_copy(update={"substeps": count})})
