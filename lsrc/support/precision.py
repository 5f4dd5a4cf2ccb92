"""The rules for numbers: when a row holds, where float64 stops being exact, and what a penalty must weigh.

Hard clauses, constraints, verdicts and verification all ask here, so that they agree.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from numbers import Integral

import numpy as np

from ..kernels.arrays import Floats, Integers, Mask, Offsets
from .errors import LsrcError, warn

EXACT_BELOW = 2.0**53
NO_BOUND = 2**53
"""What stands for no bound in the range of an integer."""
ROOM = 2**61
"""What the absolute values of int64 numbers may add up to, so that twice their sum still fits."""
REAL_TOLERANCE = 1e-6
"""By how much the value of a continuous variable may be off, as in solvers."""
ROUNDING = 2.0**-49
"""What a few roundings in float64 may change a sum by, as a share of the sizes of its terms."""
ONE_PART_IN = 10**9
"""A row with a fraction holds if it misses by at most one part in this many of its largest number."""

_FEW_ROUNDINGS = 64  # that the largest coefficient may suffer between the problem and a cost
_ROUNDINGS_OF_A_COST = 8  # of the largest coefficient, once those of its terms have partly cancelled
_PRINTING = 4e-12  # how far apart two spellings of one number may be
_SHORT = 2.0**16  # a short fraction leaves this factor of the precision unused
_DIGITS = 12  # of a number that is taken for a decimal
# The share of itself to which an endless number counts. It grows with their count, up to the largest share,
# since the smallest of many numbers is small by chance.
_SHARE_A_NUMBER = 2.0**-18
_LARGEST_SHARE = 2.0**-4
_LARGEST_RESIDUE = 2.0**-20  # above which it may be an exact fraction of a whole number
_roundings: ContextVar[list[float] | None] = ContextVar("roundings", default=None)


def tolerance_of(numbers: Iterable[Fraction | int]) -> Fraction | int:
    """By how much a row of these coefficients and constants may miss. A row of integers is exact."""
    listed = list(numbers)
    if all(each.denominator == 1 for each in listed):
        return 0
    return Fraction(max(max(listed), -min(listed)), ONE_PART_IN)


def with_infinities(bounds: tuple[int, int]) -> tuple[float, float]:
    """The range of an integer, with an infinity for each bound that it lacks."""
    low, high = bounds
    return _or_infinity(low), _or_infinity(high)


def _or_infinity(bound: int) -> float:
    return bound if abs(bound) < NO_BOUND else math.inf * bound


def widened(low: Fraction | float, high: Fraction | float) -> tuple[Fraction | float, Fraction | float]:
    """The values that bounds allow: each is a row of its own, whose coefficient is 1."""
    if isinstance(low, int) and isinstance(high, int):
        return low, high
    return low - _tolerance_of_bound(low), high + _tolerance_of_bound(high)


def _tolerance_of_bound(bound: Fraction | float) -> Fraction | int:
    return 0 if abs(bound) == math.inf else tolerance_of([1, Fraction(bound)])


@contextmanager
def watching() -> Iterator[list[float]]:
    """A list of the sizes that `check_precision` has warned of within the block."""
    seen: list[float] = []
    token = _roundings.set(seen)
    try:
        yield seen
    finally:
        _roundings.reset(token)


def _sizes(numbers: Floats) -> Iterator[Floats]:
    """The absolute values, in pieces that stay in the cache."""
    step = 1 << 16
    return (np.abs(numbers[i : i + step]) for i in range(0, len(numbers), step))


def magnitude(numbers: Floats) -> float:
    """The sum of the absolute values, which bounds every sum that can be made of them."""
    with np.errstate(over="ignore"):
        return sum(float(sizes.sum()) for sizes in _sizes(numbers))


def check_precision(size: float) -> None:
    """Refuse NaN and overflow, and warn if sums of integers up to `size` could be rounded."""
    if math.isnan(size):
        raise LsrcError("a coefficient is NaN")
    if math.isinf(size):
        raise LsrcError("a coefficient is infinite, or the coefficients overflow float64")
    if size >= EXACT_BELOW:
        if (seen := _roundings.get()) is not None:
            seen.append(size)
        warn_of_rounding()


def warn_of_rounding() -> None:
    warn(
        "the coefficients need more than the 53 bits of precision of float64 (sums pass 2^53 times "
        "their finest step), so costs may be rounded and close ones may tie; use smaller weights for an "
        "exact result"
    )


class Precision:
    """What float64 can tell about the sums of an objective's coefficients."""

    def __init__(self, coefficients: Floats) -> None:
        self._numbers = coefficients

    @cached_property
    def magnitude(self) -> float:
        """The sum of the absolute coefficients, which bounds every difference of two costs."""
        return magnitude(self._numbers)

    @cached_property
    def largest(self) -> float:
        """The largest absolute coefficient."""
        return float(max(self._numbers.max(initial=0), -self._numbers.min(initial=0)))

    @cached_property
    def smallest(self) -> float:
        """The smallest absolute coefficient that is no residue of rounding; 1 if there is none."""
        sizes = self._significant
        return float(sizes.min()) if len(sizes) else 1.0

    @cached_property
    def noise(self) -> float:
        """By how much a sum may be rounded: not at all with whole numbers, halves and the like."""
        unit = float(np.spacing(self.magnitude))
        # Any one number is a multiple of its own last bit, so a fraction must be short as well.
        is_exact = _are_multiples(self._numbers, max(unit, min(unit * _SHORT, 1 / _SHORT)))
        return 0.0 if is_exact else self.worst_noise

    @property
    def worst_noise(self) -> float:
        """By how much a sum may be off if every coefficient has been rounded."""
        return (_FEW_ROUNDINGS + len(self._numbers)) * float(np.spacing(self.magnitude))

    @property
    def hard_weight(self) -> float:
        """A whole penalty weight that is at least 1 above any difference of two costs."""
        return float(np.ceil(self.magnitude - min(self.noise, 0.5))) + 1

    def is_blurred_by(self, size: float) -> bool:
        """Whether a few roundings of numbers of that size could hide a fraction that tells costs apart.

        A decimal counts to its last digit. A number that never ends counts to a small share of itself.
        Whole numbers are a matter for `check_precision`.
        """
        count = len(self._numbers)
        if not count or not 0 < size < math.inf:
            return False
        unit = float(np.spacing(size))
        error = _FEW_ROUNDINGS * unit
        # The more numbers there are, the likelier that one is short by chance.
        digits = max(_DIGITS - len(str(count)), 6)
        safe_above = error * 10.0**digits
        if self._least > safe_above:
            return False
        sizes = self._significant[self._significant <= safe_above]
        if _are_multiples(sizes, min(error, 1)):
            return False
        place = 10.0 ** min(math.ceil(math.log10(_ROUNDINGS_OF_A_COST * unit)), 0)
        share = min(count * _SHARE_A_NUMBER, _LARGEST_SHARE)
        ends_in_time = _is_decimal(sizes, place, 2.0**-49)  # looser, for a number that is only just short
        is_at_risk = np.where(_is_short(sizes, digits), ~ends_in_time, sizes * share < error)
        return bool(is_at_risk.any()) or _have_close_pair(sizes, error, place)

    def may_have_residues(self, total: float) -> bool:
        """A quick test for `are_residues`, if the coefficients are sums of numbers of that magnitude."""
        return bool(are_residues(np.array(self._least), np.array(total)))

    @cached_property
    def _least(self) -> float:
        return min((float(sizes.min()) for sizes in _sizes(self._numbers)), default=math.inf)

    @cached_property
    def _significant(self) -> Floats:
        """The absolute coefficients, without such as 0.3 - 0.1 - 0.2: tiny, and a few bits long."""
        sizes = np.abs(self._numbers)
        unit = float(np.spacing(self.largest))
        if self._least > 256 * unit:
            return sizes
        is_significant = sizes > 0
        is_tiny = is_significant & (sizes <= 256 * unit)
        tiny = sizes[is_tiny]
        mantissas, _ = np.frexp(tiny)
        has_many_bits = mantissas * 256 % 1 != 0
        is_significant[is_tiny] = ((tiny >= unit) & has_many_bits) | _is_short(tiny, _DIGITS)
        return np.asarray(sizes[is_significant])


def _have_close_pair(sizes: Floats, error: float, place: float) -> bool:
    """Whether two long numbers differ by less than the error, and by more than their printing explains."""
    distinct = np.unique(sizes)
    gaps = np.diff(distinct)
    by_chance = max(len(distinct) ** 2 / 16, 8)  # of n numbers, two are within 1/n² by chance
    is_close = (gaps > distinct[1:] * _PRINTING) & (gaps * by_chance < error)
    are_decimals = _is_decimal(distinct[1:], place) & _is_decimal(distinct[:-1], place)
    return bool((is_close & ~are_decimals).any())


def are_residues(sums: Floats, magnitudes: Floats) -> Mask:
    """Which sums are what rounding left of fractions that cancel, given the magnitudes of their parts."""
    return np.abs(sums) <= np.minimum(magnitudes * 2.0**-51, _LARGEST_RESIDUE)


def _are_multiples(numbers: Floats, unit: float) -> bool:
    """Whether every number is a multiple of the unit, which is a power of two."""
    with np.errstate(all="ignore"):
        return bool((np.rint(numbers / unit) * unit == numbers).all())


def _is_decimal(sizes: Floats, places: Floats | float, error: float = 2.0**-50) -> Mask:
    """Whether each number ends at its decimal place, but for the rounding of a few sums."""
    with np.errstate(all="ignore"):
        counts = sizes / places
        return np.asarray(np.abs(counts - np.rint(counts)) <= counts * error)


def _is_short(sizes: Floats, digits: int) -> Mask:
    """Whether each number is a decimal of at most that many significant digits."""
    return _is_decimal(sizes, 10.0 ** (np.floor(np.log10(sizes)) + 1 - digits))


def to_float(number: float) -> float:
    """An integer of any size as a float, or infinity, which `check_precision` then refuses."""
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def float_if_lossless(number: float) -> float:
    """A float, unless that would round an integer."""
    would_round = isinstance(number, Integral) and to_float(number) != int(number)
    return int(number) if would_round else float(number)


def read_number(text: str) -> float:
    """A decimal number, exactly if it is written as an integer."""
    value = float(text)
    if EXACT_BELOW <= abs(value) < math.inf and text.lstrip("+-").isdigit():
        return float_if_lossless(int(Decimal(text)))
    return value


def underflows(text: str) -> bool:
    """Whether a decimal number is not zero, yet reads as zero."""
    return float(text) == 0 and bool(text.lower().partition("e")[0].strip("+-0."))


def spell(number: float) -> str:
    """The shortest text that reads back to the same value."""
    return str(number) if isinstance(number, int) else repr(float(number) + 0.0).removesuffix(".0")


def tidy(number: float) -> float:
    """Without the last digits of a fraction, which hold only the noise of its arithmetic."""
    return float(f"{number:.15g}") if number % 1 and abs(number) < 1e12 else number


def for_people(number: float) -> str:
    """Tidy, and with no exponent if it is whole."""
    return spell(int(number) if number % 1 == 0 else tidy(number))


def exact_integers(*arrays: Integers) -> list[Integers]:
    """Read-only arrays of one type that holds every sum of their numbers: int64, or Python integers."""
    given = [np.asarray(array).reshape(-1) for array in arrays]
    size = 0
    for each in given:
        size += sum(map(abs, each)) if each.dtype == object else int(np.abs(each, dtype=np.float64).sum())
    dtype = np.int64 if size < ROOM else object
    results = [each.astype(dtype, copy=False).view() for each in given]
    for each in results:
        each.setflags(write=False)
    return results


def sums_by(starts: Offsets, values: Integers) -> Integers:
    """The sum of the values from each start to the next."""
    prefix_sums = np.concatenate([np.zeros(1, values.dtype), np.cumsum(values)])
    return np.diff(prefix_sums[starts])
