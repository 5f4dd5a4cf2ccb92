"""Continuous variables, and how the values that they take are judged."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..kernels.arrays import Floats, Mask
from ..support.precision import REAL_TOLERANCE, spell

Bound = Fraction | float
"""A number, or an infinity."""
_NOISE = 1e-13  # what a few roundings leave in a value of about 1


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


def spelled(bound: Bound) -> str:
    """A decimal or an infinity where that is exact, and else a ratio such as 1/3."""
    text = spell(float(bound))
    return text if math.isinf(bound) or Fraction(text) == bound else str(Fraction(bound))


def bound_of(text: str) -> Bound:
    """The inverse of `spelled`. Raises ValueError unless it is an infinity, or within float64."""
    if text.strip().lstrip("+-").lower() == "inf":
        return float(text)
    try:
        float(number := Fraction(text))
    except ArithmeticError:
        raise ValueError(text) from None
    return number


def without_noise(value: float) -> float:
    """The short decimal that rounding has missed, as 0.3 for 0.1 * 3; or else the value."""
    short = float(f"{round(value, 9):.11g}")
    return (short if abs(short - value) <= _NOISE * max(abs(value), 1) else float(value)) + 0.0


def are_allowed(reals: Mapping[int, Real], values: Floats) -> Mask:
    """Whether each row has the reals between their bounds, and on their grids."""
    lows, highs, steps, origins = np.array([(*each, each.origin) for each in reals.values()], np.float64).T
    taken = values[:, list(reals)]
    nearest = np.where(
        steps > 0, origins + np.rint((taken - origins) / np.where(steps, steps, 1)) * steps, taken
    )
    miss = np.maximum(np.maximum(lows - taken, taken - highs), np.abs(taken - nearest))
    return np.asarray((miss <= REAL_TOLERANCE + 4 * np.spacing(np.abs(taken))).all(axis=1))
