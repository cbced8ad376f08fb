"""A wall rounds a front, as a mixed volume at its pipe's outlet (van der Heijde et al., 2017).

    M dT/dt = |ṁ| (T_plug − T) − M k (T − T_ground)      k: the rate at which the whole pipe cools

This is solved exactly for each interval in which one parcel enters the volume, or none.
"""

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dtbtrs

from multinet.core.arrays import Indices, Numbers
from multinet.networks.heat.delay.keys import BITS, sorted_once, widths_of
from multinet.networks.heat.delay.mains import Mains, mean_decay

# A wall that forgets less than this in a whole cycle keeps the ground's first temperature.
LEAST_FORGOTTEN = 1e-9


class Walls:
    """Without `first_c`, the horizon repeats."""

    def __init__(
        self,
        mains: Mains,
        moved_kg: Numbers,
        ambient_c: Numbers,
        parcels: Indices,
        first_c: Numbers | None,
    ) -> None:
        """`parcels` are sorted keys: when each enters a volume, with pipe and step as the index."""
        steps, self._walled = len(ambient_c), np.flatnonzero(mains.wall_kg)
        self._shape = len(mains.wall_kg), steps + 1
        keys = sorted_once(
            (self._walled[:, None] * steps + np.arange(steps)).ravel() << BITS, parcels
        )
        self.of_parcels, self.columns = keys.searchsorted(parcels), keys >> BITS
        """Each parcel's interval, and each interval's pipe and step."""
        (pipe, step), width = np.divmod(self.columns, steps), widths_of(keys)
        self.turnover = moved_kg[pipe, step] / mains.wall_kg[pipe]
        self.per_kg = np.sign(self.turnover) * width / mains.wall_kg[pipe]
        """What a kg more in the pipe's direction adds to an interval's exponent."""
        flushed = abs(self.turnover) * width
        self.exponent = (flushed + mains.cooling[pipe] * width).clip(1e-300)
        self.flushed_share, self._ground_c = flushed / self.exponent, ambient_c[step]
        """Of the temperature that the volume tends to, the rest being the ground's."""
        self.kept, self.mean_kept = np.exp(-self.exponent), mean_decay(self.exponent)

        self._step_ends = np.flatnonzero(np.diff(self.columns, append=-1))
        self._lasts = self._step_ends[steps - 1 :: steps]
        self._firsts = np.append(0, self._lasts[:-1] + 1)
        self._band = np.column_stack([np.ones(len(keys)), -self.kept]).T
        self._band[1, self._lasts] = 0.0
        self._forgotten = -np.expm1(-np.add.reduceat(self.exponent, self._firsts))
        self._repeats = (self._forgotten > LEAST_FORGOTTEN) & (first_c is None)
        self._first_c = ambient_c[0] if first_c is None else first_c[self._walled]

    def _begins(self, first_c: Numbers | float, gained_c: Numbers) -> Numbers:
        """Each interval begins with what the one before kept and gained."""
        given_c = np.roll(gained_c, 1)
        given_c[self._firsts] = first_c
        return np.asarray(dtbtrs(self._band, given_c, "L", diag="U")[0])

    def passed(self, entering_c: Numbers) -> Numbers:
        """The mean temperature at which each parcel leaves. It sets the volumes' own."""
        self.entering_c = self._ground_c.copy()
        self.entering_c[self.of_parcels] = entering_c
        self.goal_c = self._ground_c + self.flushed_share * (self.entering_c - self._ground_c)
        gained_c = self.exponent * self.mean_kept * self.goal_c
        first_c = self._first_c
        if self._repeats.any():
            last_c = (self.kept * self._begins(0.0, gained_c) + gained_c)[self._lasts]
            first_c = np.where(self._repeats, last_c / self._forgotten.clip(1e-300), first_c)
        self.begin_c = self._begins(first_c, gained_c)
        mean_c = self.goal_c + self.mean_kept * (self.begin_c - self.goal_c)
        return np.asarray(mean_c[self.of_parcels])

    def handed_on(self) -> sparse.csr_array:
        """From the temperatures at the intervals' ends to those at their beginnings."""
        each, follows = np.arange(len(self.kept)), np.ones(len(self.kept))
        before = each - 1
        before[self._firsts], follows[self._firsts] = self._lasts, self._repeats
        return sparse.csr_array((follows, (each, before)), shape=(len(each),) * 2)

    def by_step_c(self) -> Numbers:
        """By pipe: as each step begins, and as the last one ends. It is 0 without a wall."""
        wall_c, end_c = (
            np.zeros(self._shape),
            self.goal_c + self.kept * (self.begin_c - self.goal_c),
        )
        wall_c[self._walled, 0] = self.begin_c[self._firsts]
        wall_c[self._walled, 1:] = end_c[self._step_ends].reshape(len(self._walled), -1)
        return wall_c
