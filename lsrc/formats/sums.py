"""Runs of sums and constraints, which a kernel converts with their numbers exact."""

from fractions import Fraction
from typing import Any

import numpy as np

from ..ir.constraints import Constraints
from ..ir.names import sparse_names
from ..ir.rows import Rows, Terms
from ..kernels import scan
from ..support.errors import LimitError
from ..support.limits import MAX_DIGITS
from ..support.precision import EXACT_BELOW, ONE_PART_IN, to_float
from ..support.source import Source

_EXACT_POWER = 22  # the highest of ten that a float holds


def fraction(source: Source, at: int, text: str) -> Fraction:
    """A decimal number."""
    if len(text) > MAX_DIGITS or len(text.lower().partition("e")[2].lstrip("+-0")) > 3:
        message = f"a number may have {MAX_DIGITS} digits, and three in its exponent"
        raise source.error(at, message, kind=LimitError)
    return Fraction(text)


def coefficient(source: Source, at: int, number: Any) -> float:
    """For an objective: a whole number stays whole."""
    if not 0 < abs(to_float(number)) < np.inf and number:
        raise source.error(at, f"a coefficient here {'over' if abs(number) > 1 else 'under'}flows float64")
    return int(number) if number.denominator == 1 else float(number)


class Sums:
    """The well-formed text from `start` to `stop`, which is the source's but for blanked comments."""

    def __init__(
        self, source: Source, text: str, start: int, stop: int, scope: scan.Scope, dialect: str
    ) -> None:
        self._source, self._start = source, start
        rows, self._mantissas, exponents, long, self._starts, self._signs, self._places, self._labels = (
            scan.sums(text, start, stop, scope, dialect)
        )
        self._products, self._exponents = Rows(*rows), exponents.astype(np.int64)
        if long:
            self._mantissas = self._mantissas.astype(object)
        for term, first, last in long:
            number = fraction(source, first, text[first:last])
            digits = number.denominator.bit_length() - 1  # 10^digits is a multiple of it
            self._mantissas[term] *= int(number * 10**digits)
            self._exponents[term] -= digits

    def terms(self) -> Terms:
        mantissas, exponents = self._mantissas, self._exponents
        quick = (abs(mantissas) < EXACT_BELOW) & (exponents <= 0) & (exponents >= -_EXACT_POWER)
        powers = 10.0 ** np.where(quick, -exponents, 0)
        numbers: Any = np.where(quick, mantissas, 0).astype(np.float64) / powers
        if not quick.all():
            numbers = numbers.astype(object)
        for term in np.flatnonzero(~quick).tolist():
            number = int(mantissas[term]) * Fraction(10) ** int(exponents[term])
            numbers[term] = coefficient(self._source, self._start, number)
        return Terms(self._products.offsets, self._products.literals, np.zeros(len(numbers))).exactly(numbers)

    def constraints(self) -> Constraints:
        """Each scaled by the power of ten that makes it whole."""
        numbers, starts, zeros = self._mantissas, self._starts, self._signs * 0
        tolerances = zeros
        if self._exponents.any():
            lowest = np.minimum(np.minimum.reduceat(self._exponents, starts[:-1]), 0)
            powers = self._exponents - np.repeat(lowest, np.diff(starts))
            if numbers.dtype == object or (np.abs(numbers) * 10.0**powers).max() >= 2**62:
                numbers, powers = numbers.astype(object), powers.astype(object)
            numbers = numbers * 10**powers
            tolerances = np.maximum.reduceat(abs(numbers), starts[:-1]) // ONE_PART_IN * (lowest < 0)
        columns = self._signs.astype(np.int8), zeros, self._places
        names = sparse_names(self._labels, len(zeros))
        rules = Constraints(
            starts, self._products, numbers, *columns, self._source, tolerances=tolerances, names=names
        )
        return rules.substituted({}, 0)
