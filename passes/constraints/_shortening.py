"""Restate ranges whose weights have many digits, as real numbers give them. Each digit costs slack bits."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from lsrc.kernels.arrays import Floats, Mask

from ._ranges import Ranges, simplified

_LONG = 2**22  # a sum of weights, whose square leaves the objective few of float64's bits
_NOISES = (1e-9, 2e-11, 1e-15)  # of numbers that were printed with 10, 12 and 17 digits
_FINEST = 2**32  # the most units in a weight
_MOST_ATOMS, _MOST_SUMS = 32, 2**21  # of one range whose sums are listed, and the sums of all
_GROWTH = 1.15  # from one scale to the next
_ROUNDED = 512  # the units in a typical weight, once it is rounded


class _Range(NamedTuple):
    weights: list[int]
    low: int
    high: int


def are_long(ranges: Ranges) -> Mask:
    return np.asarray(ranges.totals > _LONG, bool)


def denoised(ranges: Ranges) -> Ranges:
    """Find 1/3 again in 0.333333333333, and 0.1 in 0.10000000000000001, where the solutions stay the same."""
    return _restated(ranges, ranges.constraints.tolerances[ranges.origins] > 0, _in_common_units)


def shortened(ranges: Ranges, coarse: bool) -> Ranges:
    """Round long weights on the coarsest scale that keeps the solutions. `coarse` tries no fine ones."""
    sizes = ranges.rows.sizes
    wanted = are_long(ranges) & (sizes <= _MOST_ATOMS)
    wanted[wanted] = np.cumsum(1 << (sizes[wanted] + 1) // 2) <= _MOST_SUMS
    if not wanted.any():
        return ranges
    return ranges[~wanted].joined(
        simplified(_restated(ranges[wanted], wanted[wanted], partial(_coarsest, coarse)))
    )


def rounded(ranges: Ranges) -> Ranges:
    """Round long weights, although that changes the solutions."""
    return _restated(ranges, are_long(ranges), _rounded)


def _restated(ranges: Ranges, wanted: Mask, restate: Callable[[_Range], _Range | None]) -> Ranges:
    if not wanted.any():
        return ranges
    weights, lows, highs, offsets = (
        each.tolist() for each in (ranges.weights, ranges.lows, ranges.highs, ranges.rows.offsets)
    )
    for row in np.flatnonzero(wanted).tolist():
        span = slice(offsets[row], offsets[row + 1])
        if found := restate(_Range(weights[span], lows[row], highs[row])):
            weights[span], lows[row], highs[row] = found
    dtype = np.int64 if sum(weights) + sum(map(abs, lows + highs)) < 2**61 else object
    numbers = np.array(weights, dtype)
    used = numbers > 0
    lows, highs = np.array(lows, dtype), np.array(highs, dtype)
    return replace(ranges, rows=ranges.rows.filter(used), weights=numbers[used], lows=lows, highs=highs)


def _in_common_units(row: _Range) -> _Range | None:
    """A sum is a number of units and an error. The bounds carry over if no error can take it across one."""
    heaviest = max(row.weights, default=1)
    for noise in _NOISES:
        units = 1
        for weight in row.weights:
            units *= _denominator(weight * units, heaviest, noise * units) if units <= _FINEST else 1
        weights = [(2 * weight * units + heaviest) // (2 * heaviest) for weight in row.weights]
        errors = [old * units - new * heaviest for old, new in zip(row.weights, weights, strict=True)]
        extremes = sum(min(each, 0) for each in errors), sum(max(each, 0) for each in errors)
        lows = {-((error - row.low * units) // heaviest) for error in extremes} if row.low > 0 else {0}
        highs = {(row.high * units - error) // heaviest for error in extremes}
        highs = highs if row.high < sum(row.weights) else {sum(weights)}
        if units <= _FINEST and len(lows) == len(highs) == 1:
            return _Range(weights, *lows, *highs)
    return None


def _denominator(top: int, bottom: int, error: float) -> int:
    """That of the first convergent of the fraction that is within the error of it."""
    whole, before, denominator, rest = bottom, 0, 1, top % bottom
    while rest / (whole * denominator) > error:
        before, denominator = denominator, bottom // rest * denominator + before
        bottom, rest = rest, bottom % rest
    return denominator


class _Threshold:
    """Which sums of the shares reach a bound. Each is a sum of the first half and one of the second."""

    def __init__(self, shares: Floats, bound: float) -> None:
        left, right = _half_sums(shares)
        self._order, doubt = np.argsort(right), shares.sum() * 2.0**-48
        self._maybe, self._surely = (
            np.searchsorted(right[self._order], bound - left + margin) for margin in (-doubt, doubt)
        )

    def bound_for(self, weights: Floats) -> int | None:
        """The bound with which other weights pass the same sums, if there is one."""
        left, right = _half_sums(weights)
        right = right[self._order]
        lightest = np.append(np.minimum.accumulate(right[::-1])[::-1], np.inf)
        heaviest = np.append(-np.inf, np.maximum.accumulate(right))
        passing, failing = (left + lightest[self._maybe]).min(), (left + heaviest[self._surely]).max()
        return int(passing) if failing < passing else None


def _half_sums(weights: Floats) -> Iterator[Floats]:
    for half in (weights[::2], weights[1::2]):
        sums = np.zeros(1)
        for weight in half:
            sums = np.concatenate([sums, sums + weight])
        yield sums


def _coarsest(coarse: bool, row: _Range) -> _Range | None:
    """An upper bound on a sum is a lower one on the weights that it leaves out."""
    total = sum(row.weights)
    shares = np.array([weight / total for weight in row.weights])
    sides = [
        _Threshold(shares, (2 * end - 1) / (2 * total) if end else -1) for end in (row.low, total - row.high)
    ]
    finest, scale = _ROUNDED * len(shares) if coarse else _LONG, float(len(shares))
    while (scale := scale * _GROWTH) < finest:
        weights = np.rint(shares * scale)
        if (low := sides[0].bound_for(weights)) is not None and (
            left := sides[1].bound_for(weights)
        ) is not None:
            return _Range(list(map(int, weights)), low, int(weights.sum()) - left)
    return None


def _rounded(row: _Range) -> _Range | None:
    """Inwards, so that what meets the new range meets the old; if it is too narrow for that, outwards."""
    unit = sorted(row.weights)[len(row.weights) // 2] // _ROUNDED
    if unit < 2:
        return None
    is_one_sided = row.high == sum(row.weights)
    weights = [(weight + unit // 2 * (not is_one_sided)) // unit for weight in row.weights]
    errors = [old - new * unit for old, new in zip(row.weights, weights, strict=True)]
    under, over = sum(min(each, 0) for each in errors), sum(max(each, 0) for each in errors)
    low = min(-((under - row.low) // unit), sum(weights))
    high = sum(weights) if is_one_sided else (row.high - over) // unit
    if high - low < len(weights) and not is_one_sided:
        low, high = max(-((over - row.low) // unit), 0), min((row.high - under) // unit, sum(weights))
    return _Range(weights, low, high) if low <= high and any(weights) else None
