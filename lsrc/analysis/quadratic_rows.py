"""Sums of degree 2 at most, as a sparse matrix in coordinate form: four arrays with an entry for each term.

This is the form in which LP files, MPS files and modelling libraries state a programme. The terms of a row
keep their order through every operation, unless it says otherwise, because that order reaches the output.
Nothing here scales a row: each format has a rule of its own for making the numbers integral.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..ir.rows import Rows, offsets_of
from ..kernels.arrays import Indices, Offsets

Numbers = NDArray[np.float64 | np.int64 | np.object_]
"""Floats or integers, or Python's numbers where those would not be exact."""

NO_VARIABLE = -1
_LAST = 2**31 - 1  # stands for no variable while a pair is sorted, since it follows every variable


@dataclass(frozen=True)
class QuadraticRows:
    """`count` sums. Term `k` is in the row `rows[k]`, and is `numbers[k] * firsts[k] * seconds[k]`.

    A linear term has NO_VARIABLE for its first variable, and a constant has it for both.
    """

    count: int
    rows: Offsets
    firsts: Indices
    seconds: Indices
    numbers: Numbers

    @classmethod
    def quadratic(
        cls,
        count: int,
        rows: Offsets,
        firsts: Indices | Offsets,
        seconds: Indices | Offsets,
        numbers: Numbers,
    ) -> Self:
        return cls(count, rows, np.asarray(firsts, np.int32), np.asarray(seconds, np.int32), numbers)

    @classmethod
    def linear(cls, count: int, rows: Offsets, variables: Indices | Offsets, numbers: Numbers) -> Self:
        return cls.quadratic(count, rows, np.full(len(rows), NO_VARIABLE, np.int32), variables, numbers)

    @classmethod
    def constant(cls, count: int, rows: Offsets, numbers: Numbers) -> Self:
        return cls.linear(count, rows, np.full(len(rows), NO_VARIABLE, np.int32), numbers)

    @classmethod
    def join(cls, parts: Sequence["QuadraticRows"]) -> Self:
        """The terms of all the parts, each in the row that it had. There must be a part."""
        return cls(
            max(part.count for part in parts),
            np.concatenate([part.rows for part in parts]),
            np.concatenate([part.firsts for part in parts]),
            np.concatenate([part.seconds for part in parts]),
            np.concatenate([part.numbers for part in parts]),
        )

    def take(self, terms: Offsets) -> Self:
        """The terms with these indices, in this order."""
        return type(self)(
            self.count, self.rows[terms], self.firsts[terms], self.seconds[terms], self.numbers[terms]
        )

    def with_numbers(self, numbers: Numbers) -> Self:
        return replace(self, numbers=numbers)

    def row_order(self) -> Offsets:
        """The indices of the terms, row by row."""
        return np.argsort(self.rows, kind="stable")

    def starts(self) -> Offsets:
        """Where each row starts when the terms are in row order, and where the last one ends."""
        return offsets_of(np.bincount(self.rows, minlength=self.count))

    def products(self) -> Rows:
        """The variables of each term."""
        pairs = np.column_stack([self.firsts, self.seconds])
        degrees = np.add(self.firsts != NO_VARIABLE, self.seconds != NO_VARIABLE, dtype=np.int64)
        return Rows(offsets_of(degrees), pairs[pairs != NO_VARIABLE])


class Expansion(NamedTuple):
    """Sums that have been multiplied out: their terms with variables, and the constant of each."""

    terms: QuadraticRows
    constants: Numbers


def multiplied_out(starts: Offsets, products: Rows, numbers: Numbers) -> Expansion:
    """Expand sums of products of at most two literals, where the literal ~v stands for 1 - v.

    The result is in row order, and a row has its linear terms before its quadratic ones. Like terms are added
    up where the first of them stood, and stay even if they cancel.
    """
    count = len(starts) - 1
    rows = np.repeat(np.arange(count), np.diff(starts))
    terms = QuadraticRows(count, rows, _factors(products, 0), _factors(products, 1), numbers)
    terms = _without_second_complements(terms)
    terms = _without_second_complements(_swapped(terms))
    rows = terms.rows
    lows = np.minimum(terms.firsts, terms.seconds)
    highs = np.maximum(terms.firsts, terms.seconds)

    leaders = _first_of_like(highs, rows << 32 | lows)
    is_leader = leaders == np.arange(len(leaders))
    numbers = terms.numbers.copy()
    np.add.at(numbers, leaders[~is_leader], numbers[~is_leader])

    is_constant = is_leader & (lows == _LAST)
    constants = np.zeros(count, numbers.dtype)
    constants[rows[is_constant]] = numbers[is_constant]

    is_linear = highs == _LAST
    kept = np.flatnonzero(is_leader & ~is_constant)
    kept = kept[np.argsort(2 * rows[kept] + ~is_linear[kept], kind="stable")]
    firsts = np.where(is_linear, NO_VARIABLE, lows)
    seconds = np.where(is_linear, lows, highs)
    return Expansion(QuadraticRows(count, rows, firsts, seconds, numbers).take(kept), constants)


def decimal_unit(least: int, largest: int) -> int:
    """What to divide a row by that was scaled to integers, so that its numbers are around 1 again.

    It is the power of ten that is nearest to the geometric mean of the row's least and largest number.
    """
    return int(10 ** round((math.log10(least) + math.log10(largest)) / 2))


def _factors(products: Rows, index: int) -> Indices:
    """The literal at that index in each product, or _LAST if the product is too short."""
    padded = np.append(products.literals, np.zeros(2, np.int32))
    return np.where(products.sizes > index, padded[products.offsets[:-1] + index], _LAST)


def _swapped(terms: QuadraticRows) -> QuadraticRows:
    return replace(terms, firsts=terms.seconds, seconds=terms.firsts)


def _without_second_complements(terms: QuadraticRows) -> QuadraticRows:
    """Replace each term c·u·~v by the two terms c·u and -c·u·v."""
    is_complement = terms.seconds < 0
    if not is_complement.any():
        return terms
    origins = np.repeat(np.arange(len(terms.rows)), 1 + is_complement)
    is_copy = np.diff(origins, prepend=-1) == 0
    terms = terms.take(origins)
    originals = np.where(terms.seconds < 0, _LAST, terms.seconds)
    seconds = np.where(is_copy, ~terms.seconds, originals)
    return replace(terms, seconds=seconds, numbers=np.where(is_copy, -terms.numbers, terms.numbers))


def _first_of_like(*keys: Indices | Offsets) -> Offsets:
    """For each item, the first that has the same keys."""
    order = np.lexsort(keys)
    is_first = np.any([np.diff(key[order], prepend=-1) for key in keys], axis=0)
    result = np.empty_like(order)
    result[order] = order[is_first][np.cumsum(is_first) - 1]
    return result
