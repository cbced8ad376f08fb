"""The supply pipes, or the return pipes, and the water in them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from multinet.core.arrays import Indices, Mask, Numbers
from multinet.networks.heat.delay.keys import BITS, widths_of


def mean_decay(exponent: Numbers) -> Numbers:
    """The mean of e^(−x), for x from 0 to the exponent's size."""
    size = abs(exponent).clip(1e-300)
    return np.asarray(-np.expm1(-size) / size)


@dataclass(frozen=True)
class Mains:
    """Each pipe is a plug, followed by a mixed volume if it has a wall. Walls count as water."""

    starts: Indices
    stops: Indices
    plug_kg: Numbers
    wall_kg: Numbers
    """Of the mixed volume."""
    cooling: Numbers
    """In each step, water loses 1 − e^(−cooling) of its warmth."""
    is_coarse: Mask
    """By node. Both ends of a pipe with a mixed volume are."""


class Content(NamedTuple):
    """The parcels in the plugs, each pipe's from its stop to its start."""

    keys: Indices
    mean_c: Numbers
    base_c: Numbers
    fade: Numbers
    """Along a parcel, its warmth above its base falls by the factor e^(−fade)."""
    wall_c: Numbers
    """By pipe."""

    @property
    def plug_c(self) -> Numbers:
        """The mean along each pipe."""
        return np.bincount(self.keys >> BITS, widths_of(self.keys) * self.mean_c).astype(float)
