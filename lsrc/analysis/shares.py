"""A polynomial that is split by source: one table of terms, with a column that says whose each is.

Arithmetic on the table is that of `Terms`. Each term is given one more factor, a *tag*, which is a variable
that stands for its source. So terms of different sources are never added up, and one call serves all sources.
"""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..ir import Rows, Terms
from ..ir.rows import offsets_of, ranges
from ..kernels.arrays import Floats, Indices, Mask, Offsets


@dataclass(frozen=True, eq=False)
class Shares:
    """Term `i` belongs to the source numbered `sources[i]`. A constant is a term with no literal."""

    terms: Terms
    sources: Offsets

    @classmethod
    def of(cls, terms: Terms, sources: Offsets | Indices | int) -> Self:
        """One number stands for the source of all the terms."""
        in_floats = Terms(*terms.arrays)
        return cls(in_floats, np.broadcast_to(np.asarray(sources, np.int64), len(terms)))

    @classmethod
    def join(cls, parts: Sequence["Shares"] = ()) -> Self:
        sources = np.concatenate([np.empty(0, np.int64), *(part.sources for part in parts)])
        return cls(Terms.join([part.terms for part in parts]), sources)

    def __len__(self) -> int:
        return len(self.sources)

    def __getitem__(self, which: Mask | Offsets) -> Self:
        return type(self)(self.terms[which], self.sources[which])

    def times(self, factors: Floats | float) -> Self:
        return replace(self, terms=replace(self.terms, coefficients=self.terms.coefficients * factors))

    def renamed(self, literals: Indices | Offsets) -> Self:
        return replace(self, terms=self.terms.rename(literals))

    def without(self, variables: Mask) -> Self:
        """The shares of the terms that have none of these variables."""
        return self[self.terms.count(variables[self.terms.variables]) == 0]

    def transformed(self, first_tag: int, function: Callable[[Terms, int], Terms]) -> Self:
        """The result of a linear function, which is given tagged terms and the number of their variables."""
        terms = self.terms
        literals = np.insert(terms.literals, terms.offsets[1:], first_tag + self.sources)
        tagged = Terms(terms.offsets + np.arange(len(terms) + 1), literals, terms.coefficients)
        result = function(tagged, first_tag + int(self.sources.max(initial=0)) + 1)
        is_tag = result.literals >= first_tag
        return self.of(result.filter(~is_tag), result.literals[is_tag] - first_tag)

    def collected(self, negation: tuple[float, float] = (1, -1)) -> Self:
        """Multiplied out as by `Terms.collect`, with one share for each monomial and source."""

        def collect(tagged: Terms, variables: int) -> Terms:
            terms, _ = Terms.collect([tagged], variables, negation=negation, max_terms=sys.maxsize)
            return terms

        return self.transformed(_variable_count(self.terms), collect)

    def in_spins(self) -> Self:
        """Products of literals as monomials in spins, by x = (1 - s) / 2."""
        bits = self.collected()
        return replace(bits, terms=bits.terms.inverted()).collected((0.5, -0.5))

    def in_bits(self) -> Self:
        """Monomials in spins as monomials in bits, by s = 1 - 2x."""
        return replace(self, terms=self.terms.inverted()).collected((1, -2))

    def totals(self, products: Rows) -> Floats:
        """For each of the products, the sum of its shares."""
        count, (own, wanted) = numbered(self.terms, products)
        return np.bincount(own, self.terms.coefficients, count).astype(np.float64)[wanted]

    def handed_on(self, old: Terms, new: Terms, parents: Offsets) -> Self:
        """The shares of new terms, each of which is split as its parent among the `old` terms is."""
        count, (own, of_old) = numbered(self.terms, old)
        children, shares = matches(of_old[parents], own, count)
        ratios = new.coefficients / old.coefficients[parents]
        coefficients = ratios[children] * self.terms.coefficients[shares]
        return self.of(replace(new[children], coefficients=coefficients), self.sources[shares])

    def are_of(self, products: Rows) -> Mask:
        """Which are shares of one of the products."""
        _, (own, wanted) = numbered(self.terms, products)
        return np.asarray(np.isin(own, wanted))


def _variable_count(rows: Rows) -> int:
    return int(rows.variables.max(initial=-1)) + 1


def numbered(*tables: Rows) -> tuple[int, list[Offsets]]:
    """A number for each row of each table, which is the same for equal products; and a bound on them."""
    rows = Rows.join([Rows(table.offsets, table.literals) for table in tables])
    distinct, which = rows.distinct(_variable_count(rows))
    numbers = which.astype(np.int64) + 1  # so 0 is for the products that hold a literal and its negation
    return len(distinct) + 1, np.split(numbers, np.cumsum([len(table) for table in tables[:-1]], dtype=int))


def matches(left: Offsets, right: Offsets, count: int) -> tuple[Offsets, Offsets]:
    """Each pair of a left and a right position that hold the same number, which is below `count`."""
    order = np.argsort(right, kind="stable")
    sizes = np.bincount(right, minlength=count)
    starts = offsets_of(sizes)
    return np.repeat(np.arange(len(left)), sizes[left]), order[ranges(starts[left], sizes[left])]


def constants(values: Floats | Sequence[float]) -> Terms:
    """A term with no literal for each value."""
    return Terms(np.zeros(len(values) + 1, np.int64), np.empty(0, np.int32), np.asarray(values, np.float64))


def pairs_within(offsets: Offsets) -> tuple[Offsets, Offsets, Offsets]:
    """For each two items of one stretch: that stretch, and the positions of the first and of the second."""
    stretches = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    items = np.arange(len(stretches))
    later_items = offsets[1:][stretches] - items - 1
    firsts = np.repeat(items, later_items)
    return stretches[firsts], firsts, ranges(items + 1, later_items)
