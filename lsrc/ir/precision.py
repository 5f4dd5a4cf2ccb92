"""Where float64 stops being exact."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from numbers import Integral

import numpy as np

from ..errors import LsrcError, warn
from ..kernels.arrays import Floats

EXACT_BELOW = 2.0**53

_roundings: ContextVar[list[float] | None] = ContextVar("roundings", default=None)


@contextmanager
def watching() -> Iterator[list[float]]:
    """A list of the sizes that `check_precision` has warned of within the block."""
    seen: list[float] = []
    token = _roundings.set(seen)
    try:
        yield seen
    finally:
        _roundings.reset(token)


def magnitude(numbers: Floats) -> float:
    """The sum of the absolute values, which bounds every sum that can be made of them."""
    step = 1 << 16
    with np.errstate(over="ignore"):
        return sum(float(np.abs(numbers[i : i + step]).sum()) for i in range(0, len(numbers), step))


def check_precision(size: float) -> None:
    """Refuse NaN and overflow, and warn if sums of integers up to `size` could be rounded."""
    if math.isnan(size):
        raise LsrcError("a coefficient is NaN")
    if math.isinf(size):
        raise LsrcError("a coefficient is infinite, or the coefficients overflow float64")
    if size >= EXACT_BELOW:
        if (seen := _roundings.get()) is not None:
            seen.append(size)
        warn(
            "the coefficients need more than the 53 bits of precision of float64 (sums pass 2^53), "
            "so costs may be rounded and close ones may tie; use smaller weights for an exact result"
        )


def to_float(number: float) -> float:
    """An integer of any size as a float, or infinity, which `check_precision` then refuses."""
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def kept(number: float) -> float:
    """A float, unless that would round an integer."""
    whole = isinstance(number, Integral) and to_float(number) != int(number)
    return int(number) if whole else float(number)


def read_number(text: str) -> float:
    """A decimal number, exactly if it is written as an integer."""
    value = float(text)
    return (
        kept(int(Decimal(text)))
        if EXACT_BELOW <= abs(value) < math.inf and text.lstrip("+-").isdigit()
        else value
    )


def underflows(text: str) -> bool:
    """Whether a decimal number is not zero, yet reads as zero."""
    return float(text) == 0 and bool(text.lower().partition("e")[0].strip("+-0."))


def spell(number: float) -> str:
    """The shortest text that reads back to the same value."""
    return str(number) if isinstance(number, int) else repr(float(number) + 0.0).removesuffix(".0")
