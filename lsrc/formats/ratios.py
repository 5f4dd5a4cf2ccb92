"""A sparse matrix of exact ratios, and its rows as an objective or as constraints."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..ir.constraints import Constraints
from ..ir.rows import Rows, Terms, offsets_of, selection
from ..kernels.arrays import Integers, Offsets
from ..support.precision import EXACT_BELOW, ONE_PART_IN
from ..support.source import Source
from .sums import coefficient

_COMMON = 2 * 10**18  # a multiple of each denominator that is held as int64


def exact(numerators: Integers, denominators: Integers) -> list[Any]:
    """As integers and fractions."""
    pairs = zip(numerators.tolist(), denominators.tolist(), strict=True)
    return [above if below == 1 else Fraction(above, below) for above, below in pairs]


class Entries(NamedTuple):
    """Each is a term of a row, in lowest terms. A linear one has -1 for its second column."""

    rows: Offsets
    firsts: Offsets
    seconds: Offsets
    numerators: Integers
    denominators: Integers

    def terms(self, row: int, constant: Any, source: Source, place: int) -> Terms:
        entries = self._at(np.flatnonzero(self.rows == row))
        numbers = [
            above / below
            if abs(above) < EXACT_BELOW and below <= _COMMON
            else coefficient(source, place, Fraction(above, below))
            for above, below in zip(entries.numerators.tolist(), entries.denominators.tolist(), strict=True)
        ]
        numbers.append(coefficient(source, place, constant))
        products, floats = Rows.join([entries._products(), Rows.of([()])]), np.array(numbers, np.float64)
        terms = Terms(products.offsets, products.literals, floats)
        return terms if np.abs(floats).max() < EXACT_BELOW else terms.exactly(np.array(numbers, object))

    def constraints(self, limits: list[tuple[int, int, int, int]]) -> Constraints:
        """One for each row, sign, numerator and denominator, and scaled as by `Constraint.rational`."""
        rows, signs, numerators, denominators = zip(*limits, strict=True)
        offsets = offsets_of(np.bincount(self.rows, minlength=max(rows) + 1))
        starts, which = selection(offsets, np.array(rows))
        entries = self._at(np.argsort(self.rows, kind="stable")[which])
        is_short = max(map(abs, numerators)) < _COMMON and not any(_COMMON % each for each in {*denominators})
        kind = entries.numerators.dtype if is_short else object
        above = np.insert(entries.numerators.astype(kind), starts[:-1], numerators)
        below = np.insert(entries.denominators.astype(kind), starts[:-1], denominators)
        heads = starts[:-1] + np.arange(len(rows))
        factors = np.lcm.reduceat(below, heads)
        scales = np.repeat(factors, np.diff(starts) + 1) // below
        is_long = above.dtype != object and (np.abs(above * 1.0) * scales).max() >= 2**62
        whole = (above.astype(object) if is_long else above) * scales
        tolerances = np.maximum.reduceat(abs(whole), heads) // ONE_PART_IN * (factors > 1)
        columns = np.delete(whole, heads), np.array(signs), whole[heads]
        return Constraints(starts, entries._products(), *columns, tolerances=tolerances)

    def _at(self, which: Offsets) -> "Entries":
        return Entries(*(each[which] for each in self))

    def _products(self) -> Rows:
        columns = np.column_stack([self.firsts, self.seconds]).astype(np.int32)
        return Rows(offsets_of(1 + (self.seconds >= 0)), columns[columns >= 0])
