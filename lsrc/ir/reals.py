"""Continuous variables, and how the values that they take are judged."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..kernels.arrays import Floats, Mask
from ..support.precision import REAL_TOLERANCE

Bound = Fraction | float
"""A number, or an infinity."""


class Real(NamedTuple):
    """A continuous variable. With a `step`, it takes only `origin` plus the multiples of that."""

    low: Bound = Fraction(0)
    high: Bound = math.inf
    step: Fraction = Fraction(0)

    @property
    def origin(self) -> Fraction:
        return next(Fraction(end) for end in (self.low, self.high, 0) if math.isfinite(end))

    @property
    def is_well_formed(self) -> bool:
        return self.low <= self.high and self.low < math.inf and self.high > -math.inf and self.step >= 0


def are_allowed(reals: Mapping[int, Real], values: Floats) -> Mask:
    """Whether each row has the reals between their bounds, and on their grids."""
    lows, highs, steps, origins = np.array([(*each, each.origin) for each in reals.values()], np.float64).T
    taken = values[:, list(reals)]
    nearest = np.where(
        steps > 0, origins + np.rint((taken - origins) / np.where(steps, steps, 1)) * steps, taken
    )
    miss = np.maximum(np.maximum(lows - taken, taken - highs), np.abs(taken - nearest))
    return np.asarray((miss <= REAL_TOLERANCE + 4 * np.spacing(np.abs(taken))).all(axis=1))
