"""Constraints in a normal form, and its simplification. All is in exact integers, and keeps the solutions."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lsrc import Constraints, InfeasibleError, Rows
from lsrc.kernels.arrays import Integers, Mask, Offsets
from lsrc.kernels.literals import negated_like, variable_of

_LARGEST_SUBSET_SUM = 10**8  # bits of work


@dataclass(frozen=True)
class Ranges:
    """For each row, `low <= Σ weight · atom <= high`, with positive weights.

    An atom is one of the `products`, or after those a variable; `~atom` is one minus it. `origins` are
    the indices of the `constraints` that the rows come from, and `leaders` has for each of those the one that
    it is merged into.
    """

    rows: Rows
    weights: Integers
    lows: Integers
    highs: Integers
    origins: Offsets
    products: Rows
    constraints: Constraints
    leaders: Offsets

    @classmethod
    def of(cls, constraints: Constraints, variables: int) -> Self:
        """The constraints as they are, with each atom once in a row and the atoms in order."""
        atoms, alive, products = _atoms(constraints.products, variables)
        owners, signed = constraints.owners[alive], constraints.coefficients[alive]
        bounds = constraints.bounds - _rows(owners, atoms, len(constraints)).total(signed * (atoms < 0))
        signed, atoms = np.where(atoms < 0, -signed, signed), variable_of(atoms)

        keys = owners << 32 | atoms
        order = np.argsort(keys, kind="stable")
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        signed = np.add.reduceat(signed[order], firsts) if len(firsts) else signed
        kept, signed = order[firsts][signed != 0], signed[signed != 0]

        rows = _rows(owners[kept], np.where(signed < 0, ~atoms[kept], atoms[kept]), len(constraints))
        bounds = bounds - rows.total(np.minimum(signed, 0))
        weights, signs = np.abs(signed), constraints.signs
        lows = np.where(signs < 0, 0, bounds - constraints.tolerances)
        highs = np.where(signs > 0, rows.total(weights), bounds + constraints.tolerances)
        origins = np.arange(len(rows))
        return cls(rows, weights, lows, highs, origins, products, constraints, origins)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, which: Mask | slice) -> Self:
        if isinstance(which, slice):
            start, stop, _ = which.indices(len(self))
            weights = self.weights[self.rows.offsets[start] : self.rows.offsets[stop]]
        elif which.all():
            return self
        else:
            weights = self.weights[self.rows.spread(which)]
        columns = {name: getattr(self, name)[which] for name in ("lows", "highs", "origins")}
        return replace(self, rows=self.rows[which], weights=weights, **columns)

    def joined(self, *others: Self) -> Self:
        parts = (self, *others)
        names = ("weights", "lows", "highs", "origins")
        columns: dict[str, Any] = {n: np.concatenate([getattr(part, n) for part in parts]) for n in names}
        return replace(self, rows=Rows.join([part.rows for part in parts]), **columns)

    def with_clauses(self, rows: Rows, origins: Offsets) -> Self:
        """Ranges over the same atoms that hold if any atom of a row is 1."""
        ones = np.ones(len(rows.literals), np.int64)
        return replace(
            self, rows=rows, weights=ones, lows=np.ones_like(origins), highs=rows.sizes, origins=origins
        )

    @cached_property
    def totals(self) -> Integers:
        return self.rows.total(self.weights)

    @property
    def one_sided(self) -> Mask:
        return np.asarray(self.highs == self.totals, bool)

    @property
    def are_clauses(self) -> Mask:
        return np.asarray(self.one_sided & (self.lows == 1), bool)

    @property
    def slack_bits(self) -> Offsets:
        """The square z(z - 1)/2 is zero at two values, which saves one bit."""
        spans = self.highs - self.lows
        if spans.max(initial=0) < 2**53:
            return np.frexp((spans // 2).astype(np.float64))[1].astype(np.int64)
        return np.array([(span // 2).bit_length() for span in spans.tolist()])

    def each(self, function: np.ufunc, values: NDArray[Any]) -> NDArray[Any]:
        """The values of each row's atoms, reduced to one. No row may be empty."""
        return function.reduceat(values, self.rows.offsets[:-1]) if len(self) else values

    def flipped(self, mask: Mask) -> Self:
        """The same ranges, those of the mask in terms of the negated atoms."""
        totals, rows = self.totals, self.rows
        return replace(
            self,
            rows=replace(rows, literals=np.where(rows.spread(mask), ~rows.literals, rows.literals)),
            lows=np.where(mask, totals - self.highs, self.lows),
            highs=np.where(mask, totals - self.lows, self.highs),
        )

    @property
    def rows_of_constraints(self) -> Offsets:
        """The row of each constraint that `as_constraints` gives."""
        return np.concatenate([np.arange(len(self)), np.flatnonzero(~self.one_sided)])

    def as_constraints(self) -> Constraints:
        """The lower bounds, and then the upper ones that matter."""
        rows, count = self.rows, len(self.products)
        variables = np.arange(rows.variables.max(initial=count) + 1 - count)[:, None]
        is_product = rows.variables < count
        products = Rows.join([self.products, Rows.of(variables)])[rows.variables]
        negated = rows.literals < 0
        negate = products.spread(negated & ~is_product)
        products = products.with_literals(np.where(negate, ~products.literals, products.literals))
        flipped = negated & is_product
        shifts, signs = rows.total(self.weights * flipped), np.ones(len(self), np.int8)
        lower = Constraints(
            rows.offsets, products, np.where(flipped, -self.weights, self.weights), signs, self.lows - shifts
        )
        return lower + replace(lower, signs=-signs, bounds=self.highs - shifts)[~self.one_sided]

    def refuse(self, hopeless: Mask, cause: str = "") -> None:
        if np.any(hopeless):
            index = int(self.origins[hopeless].min())
            place = self.constraints.place(index)
            which = self.constraints._called(index)
            which = which or ("this constraint" if place else f"the constraint at index {index}")
            raise InfeasibleError(f"{which} can never hold{cause}, so the problem is infeasible", place)


def _rows(owners: Offsets, atoms: NDArray[Any], count: int) -> Rows:
    return Rows(np.searchsorted(owners, np.arange(count + 1)), atoms)


def _atoms(terms: Rows, variables: int) -> tuple[Offsets, Mask, Rows]:
    """The atom of each term that is not always zero; which those are; and the distinct products."""
    if (terms.sizes == 1).all():
        return terms.literals.astype(np.int64), np.ones(len(terms), bool), Rows.of()
    distinct, which = terms.distinct(variables)
    long = distinct.sizes > 1
    single = distinct.literals[distinct.offsets[:-1]].astype(np.int64)
    atoms = np.where(long, np.cumsum(long) - 1, negated_like(variable_of(single) + long.sum(), single))
    return atoms[which[which >= 0]], which >= 0, distinct[long]


def _divided(ranges: Ranges) -> Ranges:
    """Without the rows that always hold, and without common factors."""
    totals = ranges.totals
    ranges = replace(ranges, lows=np.maximum(ranges.lows, 0), highs=np.minimum(ranges.highs, totals))
    ranges.refuse(ranges.lows > ranges.highs)
    ranges = ranges[(ranges.lows > 0) | (ranges.highs < totals)]
    factors = ranges.each(np.gcd, ranges.weights)
    weights = ranges.weights // ranges.rows.spread(factors)
    ranges = replace(ranges, weights=weights, lows=-(-ranges.lows // factors), highs=ranges.highs // factors)
    ranges.refuse(ranges.lows > ranges.highs)
    return ranges


def merged(ranges: Ranges) -> Ranges:
    """One range for all the constraints on the same sum, or on multiples of it."""
    ranges = _divided(ranges)
    ranges = ranges.flipped(ranges.rows.literals[ranges.rows.offsets[:-1]] < 0)
    # Equal sums are equal rows once each pair of an atom and a weight has a number of its own.
    numbers = 2 * ranges.rows.variables + (ranges.rows.literals < 0)
    if len(heavy := np.flatnonzero(ranges.weights > 1)):
        ranks = np.unique(ranges.weights[heavy], return_inverse=True)[1]
        pairs = numbers[heavy].astype(np.int64) << 32 | ranks
        numbers[heavy] = numbers.max() + 1 + np.unique(pairs, return_inverse=True)[1]
    distinct, which = Rows(ranges.rows.offsets, numbers).distinct(int(numbers.max(initial=0)) + 1)
    if len(distinct) == len(ranges):
        return ranges
    lows, highs = ranges.lows.copy(), ranges.highs.copy()
    firsts = np.unique(which, return_index=True)[1]
    np.maximum.at(lows, firsts[which], ranges.lows)
    np.minimum.at(highs, firsts[which], ranges.highs)
    leaders = ranges.leaders.copy()
    leaders[ranges.origins] = ranges.origins[firsts[which]]
    ranges = replace(ranges, lows=lows, highs=highs, leaders=leaders)[firsts[which] == np.arange(len(ranges))]
    if (hopeless := ranges.lows > ranges.highs).any():
        _, *later = np.flatnonzero(leaders == ranges.origins[hopeless].min()).tolist()
        other = ranges.constraints._called(later[0]) if len(later) == 1 else ""
        ranges.refuse(hopeless, f" together with {other or 'a later one'} on the same sum")
    return ranges


def unmerged_clauses(ranges: Ranges) -> Ranges:
    """A clause and its opposite share their slack once they are merged, but anneal far better apart."""
    totals = ranges.totals
    both = (totals == ranges.rows.sizes) & (totals > 3) & (ranges.lows == 1) & (ranges.highs == totals - 1)
    rows, origins = ranges.rows[both], ranges.origins[both]
    return ranges[~both].joined(*(ranges.with_clauses(each, origins) for each in (rows, rows.inverted())))


def simplified(ranges: Ranges) -> Ranges:
    """Saturate, divide and take out forced atoms, until nothing changes. A forced atom becomes a row."""
    done = []
    while len(ranges := _divided(ranges)):
        ranges = _divided(_saturated(ranges.flipped(ranges.lows == 0)))
        rows, weights = ranges.rows, ranges.weights
        ones = weights > rows.spread(ranges.totals - ranges.lows)
        forced = ones | (weights > rows.spread(ranges.highs))
        units = Rows.of(np.where(ones, rows.literals, ~rows.literals)[forced, None])
        changed, taken = rows.count(forced) > 0, rows.total(weights * ones)
        done += [ranges[~changed], ranges.with_clauses(units, rows.spread(ranges.origins)[forced])]
        lows, highs = ranges.lows - taken, ranges.highs - taken
        ranges = replace(ranges, rows=rows.filter(~forced), weights=weights[~forced], lows=lows, highs=highs)
        ranges = ranges[changed]
    return _counting(_reachable(ranges.joined(*done)))


def _saturated(ranges: Ranges) -> Ranges:
    """With no upper bound, no atom needs more weight than the lower one."""
    one_sided = ranges.one_sided
    weights = np.minimum(ranges.weights, ranges.rows.spread(np.where(one_sided, ranges.lows, ranges.totals)))
    highs = np.where(one_sided, ranges.rows.total(weights), ranges.highs)
    return replace(ranges, weights=weights, highs=highs)


def _reachable(ranges: Ranges) -> Ranges:
    """Narrow each two-sided range to sums that its weights can make. Large cases are not tried."""
    totals, sizes = ranges.totals, ranges.rows.sizes
    tried = np.flatnonzero(~ranges.one_sided & (totals > sizes) & (totals <= _LARGEST_SUBSET_SUM // sizes))
    if not len(tried):
        return ranges
    weights, offsets = ranges.weights.tolist(), ranges.rows.offsets.tolist()
    lows, highs = ranges.lows.tolist(), ranges.highs.tolist()
    for row in tried.tolist():
        sums = 1
        for weight in weights[offsets[row] : offsets[row + 1]]:
            sums |= sums << weight
        sums = (sums & (2 << highs[row]) - 1) >> lows[row] << lows[row]
        lows[row], highs[row] = max((sums & -sums).bit_length() - 1, 0), sums.bit_length() - 1
    ranges = replace(ranges, lows=np.array(lows, totals.dtype), highs=np.array(highs, totals.dtype))
    ranges.refuse(ranges.lows > ranges.highs)
    return ranges


def _counting(ranges: Ranges) -> Ranges:
    """Drop the weights where they do not matter: when it is only how many atoms are 1 that decides."""
    rows, totals = ranges.rows, ranges.totals
    if (totals == rows.sizes).all():
        return ranges
    ranks = np.unique(ranges.weights, return_inverse=True)[1]
    ascending = ranges.weights[np.argsort(rows.spread(np.arange(len(rows))) << 32 | ranks)]
    lightest = np.cumsum(ascending) - rows.spread(np.cumsum(totals) - totals)
    heaviest = rows.spread(totals) - lightest + ascending
    most, fewest = (rows.count(sums < rows.spread(ranges.lows)) + 1 for sums in (lightest, heaviest))
    counts = ranges.one_sided & (most == fewest)
    return replace(
        ranges,
        weights=np.where(rows.spread(counts), 1, ranges.weights),
        lows=np.where(counts, most, ranges.lows),
        highs=np.where(counts, rows.sizes, ranges.highs),
    )
