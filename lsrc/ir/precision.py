"""Where float64 stops being exact."""

import math

import numpy as np

from ..errors import LsrcError, warn
from ..kernels.arrays import Floats

EXACT_BELOW = 2.0**53


def magnitude(*coefficients: Floats) -> float:
    """The sum of the absolute values, which bounds every sum that can be made of them."""
    step = 1 << 16
    with np.errstate(over="ignore"):
        return sum(float(np.abs(c[i : i + step]).sum()) for c in coefficients for i in range(0, len(c), step))


def check_precision(size: float) -> None:
    """Refuse NaN and overflow, and warn if sums of integers up to `size` could be rounded."""
    if math.isnan(size):
        raise LsrcError("a coefficient is NaN")
    if math.isinf(size):
        raise LsrcError("a coefficient is infinite, or the coefficients overflow float64")
    if size >= EXACT_BELOW:
        warn(
            "the coefficients need more than the 53 bits of precision of float64 (sums pass 2^53), "
            "so costs may be rounded and close ones may tie; use smaller weights for an exact result"
        )


def to_float(number: int) -> float:
    """An integer of any size as a float, or infinity, which `check_precision` then refuses."""
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def underflows(text: str) -> bool:
    """Whether a decimal number is not zero, yet reads as zero."""
    return float(text) == 0 and bool(text.lower().partition("e")[0].strip("+-0."))


def spell(number: float) -> str:
    """The shortest text that reads back to the same value."""
    return repr(float(number) + 0.0).removesuffix(".0")
