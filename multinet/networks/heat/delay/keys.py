"""A key is an index with a share of it, such as a step and a moment in it, as one whole number.

So keys sort and compare without rounding.
"""

import numpy as np

from multinet.core.arrays import Indices, Numbers

BITS = 38
WHOLE = 1 << BITS


def keys_of(index: Indices, share: Numbers) -> Indices:
    within = np.minimum((share * WHOLE).astype(np.int64), WHOLE - 1)
    return np.asarray((index.astype(np.int64) << BITS) + within)


def moved_to(index: Indices, keys: Indices) -> Indices:
    """The same shares of other indices."""
    return np.asarray((index << BITS) + (keys & (WHOLE - 1)))


def shares_of(keys: Indices) -> Numbers:
    return np.asarray((keys & (WHOLE - 1)) / WHOLE)


def widths_of(keys: Indices) -> Numbers:
    """From each of these sorted keys to the next, or to the end of its index."""
    ends = ((keys >> BITS) + 1) << BITS
    return np.asarray((np.minimum(np.append(keys[1:], ends[-1:]), ends) - keys) / WHOLE)


def sorted_once(*parts: Indices) -> Indices:
    keys = np.sort(np.concatenate(parts))
    return np.asarray(keys[np.diff(keys, prepend=-1) != 0])
