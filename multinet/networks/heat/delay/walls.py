"""A wall rounds a front, as a mixed volume at its pipe's outlet (van der Heijde et al., 2017).

    M dT/dt = |ṁ| (T_plug − T) − M k (T − T_ground)      k: the rate at which the whole pipe cools

This is solved exactly for each interval in which one parcel enters the volume, or none.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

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

        firsts = np.flatnonzero(np.diff(pipe, prepend=-1))
        self._firsts, self._lasts = firsts, np.flatnonzero(np.diff(self.columns, append=-1))
        before = np.arange(len(keys)) - 1
        before[firsts] = self._lasts[steps - 1 :: steps]
        follows, self._first_c = np.ones(len(keys)), np.zeros(len(keys))
        if first_c is None:
            follows[firsts] = np.bincount(pipe, self.exponent)[self._walled] > LEAST_FORGOTTEN
            first_c = np.full(self._shape[0], ambient_c[0])
        else:
            follows[firsts] = 0.0
        self._first_c[firsts] = first_c[self._walled] * (1 - follows[firsts])
        places = np.arange(len(keys)), before
        self.handed_on = sparse.csr_array((follows, places), shape=(len(keys),) * 2)
        """From the temperatures at the intervals' ends to those at their beginnings."""
        own = sparse.eye_array(len(keys)) - self.handed_on * self.kept
        self._begins = splu(sparse.csc_array(own), "NATURAL", panel_size=1, relax=1).solve

    def passed(self, entering_c: Numbers) -> Numbers:
        """The mean temperature at which each parcel leaves. It sets the volumes' own."""
        self.entering_c = self._ground_c.copy()
        self.entering_c[self.of_parcels] = entering_c
        self.goal_c = self._ground_c + self.flushed_share * (self.entering_c - self._ground_c)
        gained_c = self.exponent * self.mean_kept * self.goal_c
        self.begin_c = self._begins(self.handed_on @ gained_c + self._first_c)
        mean_c = self.goal_c + self.mean_kept * (self.begin_c - self.goal_c)
        return np.asarray(mean_c[self.of_parcels])

    def by_step_c(self) -> Numbers:
        """By pipe: as each step begins, and as the last one ends. It is 0 without a wall."""
        wall_c, end_c = (
            np.zeros(self._shape),
            self.goal_c + self.kept * (self.begin_c - self.goal_c),
        )
        wall_c[self._walled, 0] = self.begin_c[self._firsts]
        wall_c[self._walled, 1:] = end_c[self._lasts].reshape(len(self._walled), -1)
        return wall_c
