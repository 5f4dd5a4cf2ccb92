"""Arrays of exact integers: int64 where no sum can overflow, and else Python integers, which are slow."""

import numpy as np

from ..kernels.arrays import Integers, Offsets

ROOM = 2**61
"""What the absolute values of int64 numbers may add up to, so that twice their sum still fits."""


def exact_integers(*arrays: Integers) -> list[Integers]:
    """Read-only arrays of one type, which holds every sum of their numbers."""
    given = [np.asarray(array).reshape(-1) for array in arrays]
    size = sum(
        sum(map(abs, each)) if each.dtype == object else int(np.abs(each * 1.0).sum()) for each in given
    )
    results = [each.astype(np.int64 if size < ROOM else object, copy=False).view() for each in given]
    for each in results:
        each.flags.writeable = False
    return results


def sums_by(starts: Offsets, values: Integers) -> Integers:
    """The sum of the values from each start to the next."""
    return np.diff(np.concatenate([np.zeros(1, values.dtype), np.cumsum(values)])[starts])
