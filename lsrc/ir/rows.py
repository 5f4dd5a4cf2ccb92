"""Clauses and terms as flat arrays.

A literal is a variable's position `v`, or `~v` for its negation. Row `i` holds
`literals[offsets[i]:offsets[i + 1]]`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, pairwise
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ..kernels import clauses, collect
from ..kernels.arrays import Block, Floats, Indices, Integers, Mask, Offsets
from ..kernels.literals import variable_of
from ..kernels.workers import side_by_side, team_size
from ..support.errors import LimitError
from ..support.limits import MAX_TERMS
from ..support.memory import check_memory
from ..support.precision import (
    EXACT_BELOW,
    Precision,
    are_residues,
    check_precision,
    float_if_lossless,
    sums_by,
    to_float,
)
from .names import RuleNames, check_names, joined_names, rule_names
from .value import Value, require

_CHUNK = 1 << 16
_WORTH_A_THREAD = 1 << 19  # terms
_LINEAR_GROWTH = 8  # the default limit is on blow-ups, and lets this much pass at any size
_BYTES_A_TERM = 48  # while terms are collected
_BYTES_A_LITERAL = 14


class Term(NamedTuple):
    literals: tuple[int, ...]
    coefficient: float


class Clause(NamedTuple):
    literals: tuple[int, ...]
    weight: float = 1.0
    hard: bool = False


class _ExpansionSize(NamedTuple):
    """What multiplying out the negated literals gives, and what is in memory at once while that is done."""

    terms: int
    held_terms: int
    held_literals: int


def offsets_of(sizes: ArrayLike) -> Offsets:
    """Where each of consecutive stretches of these sizes starts, and where the last ends."""
    sizes = np.asarray(sizes).ravel()
    offsets = np.zeros(len(sizes) + 1, np.int64)
    offsets[1:] = sizes  # a sum that also converts is several times slower
    offsets.cumsum(out=offsets)
    return offsets


def ranges(starts: Offsets, sizes: Offsets) -> Offsets:
    """The ranges of the given sizes from the given starts, joined."""
    offsets = offsets_of(sizes)
    return np.repeat(starts - offsets[:-1], sizes) + np.arange(offsets[-1])


def selection(offsets: Offsets, which: slice | NDArray[Any]) -> tuple[Offsets, Offsets]:
    """Of the stretches that the offsets cut, those selected: their new offsets, and their items' indices."""
    starts = offsets[:-1][which]
    sizes = offsets[1:][which] - starts
    return offsets_of(sizes), ranges(starts, sizes)


@dataclass(frozen=True, eq=False, repr=False)
class Rows(Value):
    """Lists of literals, in two read-only arrays: row i is `literals[offsets[i]:offsets[i + 1]]`.

    A slice or a mask selects rows. Subclasses add columns, which hold one value a row.
    """

    offsets: Offsets
    literals: Indices

    _dtypes: ClassVar[dict[str, DTypeLike]] = {"offsets": np.int64, "literals": np.int32}
    _exact: ClassVar[Integers | None] = None  # `exactly` sets it on an instance, and `replace` drops it

    @classmethod
    def of(cls, rows: Iterable[Sequence[int]] | NDArray[Any] = (), *columns: ArrayLike) -> Self:
        """From lists of literals or a matrix of them, then the columns. A scalar fills its column."""
        if isinstance(rows, np.ndarray):
            offsets = np.arange(len(rows) + 1) * rows.shape[1]
            literals = rows
        else:
            rows = list(rows)
            offsets = offsets_of([len(row) for row in rows])
            literals = np.array(list(chain.from_iterable(rows)))
        if not columns:
            empty_columns = [np.empty(0)] * (len(cls._dtypes) - len(Rows._dtypes))
            return cls(offsets, literals, *empty_columns)
        result = cls(offsets, literals, *(np.broadcast_to(column, len(rows)) for column in columns))
        if len(rows) and np.abs(result._arrays()[2]).max() >= EXACT_BELOW:
            return result.exactly(np.broadcast_to(np.array(columns[0], object), len(rows)))
        return result

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """The rows of all the parts, in order."""
        parts = [part for part in parts if len(part)]
        if len(parts) < 2:
            return parts[0] if parts else cls.of()
        arrays = zip(*(part._arrays()[1:] for part in parts), strict=True)
        result = cls(offsets_of(np.concatenate([part.sizes for part in parts])), *map(np.concatenate, arrays))
        if any(part._exact is not None for part in parts):
            return result.exactly(np.concatenate([part.numbers for part in parts]))
        return result

    def _arrays(self) -> list[NDArray[Any]]:
        """The offsets, the literals, and then the columns, of which the first holds the numbers."""
        return [getattr(self, name) for name in self._dtypes]

    def _content(self) -> list[object]:
        return [*self._arrays(), None if self._exact is None else self._exact.tolist()]

    @property
    def numbers(self) -> NDArray[Any]:
        """The coefficients or weights as they were given: Python numbers, if float64 rounds any."""
        return self._arrays()[2] if self._exact is None else self._exact

    def exactly(self, numbers: NDArray[Any]) -> Self:
        """The rows with these coefficients or weights, which they remember if float64 rounds any."""
        if numbers.dtype.kind == "f":
            return replace(self, **{list(self._dtypes)[2]: numbers})
        try:
            floats = numbers.astype(np.float64)
        except OverflowError:
            floats = np.array(list(map(to_float, numbers.tolist())), np.float64)
        result = self.exactly(floats)
        large = np.flatnonzero(np.abs(floats) >= EXACT_BELOW)  # only those can have been rounded
        listed = (each.item() if isinstance(each, np.generic) else each for each in numbers[large].tolist())
        lossless = list(map(float_if_lossless, listed))
        if any(isinstance(each, int) for each in lossless):
            exact = floats.astype(object)
            exact[large] = np.array(lossless, object)
            object.__setattr__(result, "_exact", exact)
        return result

    def spelling(self, spell: Callable[[float], str]) -> tuple[Floats, Callable[[float], str]]:
        """A key for each row's number, and a function from a key to its text, as the writers take them."""
        exact = self._exact
        if exact is None:
            return self.numbers, spell
        return np.arange(len(self), dtype=np.float64), lambda row: spell(exact[int(row)])

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self)} rows, {len(self.literals)} literals>"

    def __getitem__(self, rows: slice | NDArray[Any]) -> Self:
        """The rows that a slice, a mask or an array of indices selects."""
        result = self._select(rows)
        return result if self._exact is None else result.exactly(self._exact[rows])

    def _select(self, rows: slice | NDArray[Any]) -> Self:
        if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.shape == (len(self),):
            return self if rows.all() else self._masked(rows)
        columns = [column[rows] for column in self._arrays()[2:]]
        if isinstance(rows, slice) and rows.step is None:
            start, stop, _ = rows.indices(len(self))
            cuts = self.offsets[start : max(start, stop) + 1]
            return type(self)(cuts - cuts[0], self.literals[cuts[0] : cuts[-1]], *columns)
        offsets, items = selection(self.offsets, rows)
        return type(self)(offsets, self.literals[items], *columns)

    def _masked(self, mask: Mask) -> Self:
        sizes = self.sizes
        columns = [column[mask] for column in self._arrays()[2:]]
        return type(self)(offsets_of(sizes[mask]), self.literals[np.repeat(mask, sizes)], *columns)

    def chunks(self) -> Iterator[Self]:
        """The rows in pieces that are small enough to turn into text or Python objects."""
        return (self[start : start + _CHUNK] for start in range(0, len(self), _CHUNK))

    def tuples(self) -> Iterator[tuple[int, ...]]:
        """The literals of each row."""
        for chunk in self.chunks():
            literals = tuple(chunk.literals.tolist())
            yield from (literals[start:stop] for start, stop in pairwise(chunk.offsets.tolist()))

    @property
    def sizes(self) -> Offsets:
        """The number of literals in each row."""
        return self.offsets[1:] - self.offsets[:-1]

    @property
    def variables(self) -> Indices:
        """The variable of each literal."""
        return variable_of(self.literals)

    def count(self, mask: Mask) -> Offsets:
        """For each row, how many of its literals the mask selects."""
        return np.diff(offsets_of(mask)[self.offsets])

    def total(self, values: NDArray[Any]) -> NDArray[Any]:
        """For each row, the sum of the values of its literals."""
        return sums_by(self.offsets, values)

    def spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """For each literal, the value of its row."""
        return np.repeat(values, self.sizes)

    def filter(self, mask: Mask) -> Self:
        """The same rows with only the literals that the mask selects."""
        return self._with(offsets_of(mask)[self.offsets], self.literals[mask])

    def rename(self, literals: NDArray[Any]) -> Self:
        """The same rows with `literals[v]` for each variable `v`."""
        return self.with_literals(collect.renamed(self.literals, np.ascontiguousarray(literals, np.int32)))

    def inverted(self) -> Self:
        """The same rows with every literal negated."""
        return self._with(self.offsets, ~self.literals)

    def with_literals(self, literals: NDArray[Any]) -> Self:
        """Rows of the same sizes with other literals."""
        return self._with(self.offsets, literals)

    def _with(self, offsets: Offsets, literals: Indices) -> Self:
        result = replace(self, offsets=offsets, literals=literals)
        object.__setattr__(result, "_exact", self._exact)
        return result

    def distinct(self, variables: int) -> tuple["Rows", Indices]:
        """The distinct sets of literals, and which each row is: -1 if it holds a literal and its negation."""
        kinds = np.zeros(len(self), np.uint8)
        offsets, literals, which, _ = clauses.deduplicate(self.offsets, self.literals, kinds, variables)
        return Rows(offsets, literals), which

    def check(self, variables: int) -> None:
        """Raise LsrcError unless the arrays fit together and name only that many variables."""
        last = self._highest
        require(last < variables, f"a literal names position {last}, but there are {variables} variables")

    @cached_property
    def _highest(self) -> int:
        offsets, literals, *columns = self._arrays()
        require(
            len(offsets) and offsets[0] == 0 and offsets[-1] == len(literals),
            "the offsets must run from 0 to the number of literals",
        )
        require((offsets[1:] >= offsets[:-1]).all(), "the offsets must not fall")
        require(all(len(column) == len(self) for column in columns), "each row needs one value a column")
        return int(max(literals.max(initial=-1), ~literals.min(initial=0)))


@dataclass(frozen=True, eq=False, repr=False)
class Terms(Rows):
    """Products of literals, as `Rows` with the column `coefficients`."""

    coefficients: Floats

    _dtypes: ClassVar[dict[str, DTypeLike]] = {**Rows._dtypes, "coefficients": np.float64}

    def __iter__(self) -> Iterator[Term]:
        return map(Term, self.tuples(), map(float, self.coefficients))

    def __neg__(self) -> Self:
        return self.exactly(-self.numbers)

    @property
    def arrays(self) -> Block:
        return self.offsets, self.literals, self.coefficients

    def expansion(self) -> int:
        """The number of terms once negated literals are multiplied out, before like terms are added."""
        return self._expansion_size.terms

    @cached_property
    def _expansion_size(self) -> _ExpansionSize:
        """A product with k negations gives 2^k terms, and each negated variable is in half of them."""
        groups, longest = collect.negations(self.offsets, self.literals)
        terms = sum(rows << negations for negations, rows, _ in groups)
        if longest <= 2:
            return _ExpansionSize(terms, len(self) // 2, len(self.literals) // 2)
        literals = sum(((2 * size - negations * rows) << negations) // 2 for negations, rows, size in groups)
        return _ExpansionSize(terms, terms, literals)

    @staticmethod
    def collect(
        parts: Sequence["Terms"],
        variables: int,
        *,
        negation: tuple[float, float] = (1, -1),
        spin: bool = False,
        max_terms: int = MAX_TERMS,
        advice: str = "",
    ) -> tuple["Terms", float]:
        """Multiply out and add up the parts, giving a polynomial's terms and its constant.

        `~v` stands for `negation[0] + negation[1] * v`, and with `spin` a square is 1. An expansion
        above `max_terms` is refused with the `advice`. Fractions that cancel leave no term.
        """
        given = sum(map(len, parts))
        sizes, total = side_by_side(
            lambda: [part._expansion_size for part in parts],
            lambda: sum(part.magnitude for part in parts),
            worthwhile=given > _WORTH_A_THREAD,
        )
        _check_collection(given, sizes, max_terms, advice)
        check_precision(total)
        arrays, constant = collect.collect([part.arrays for part in parts], variables, *negation, spin)
        terms = Terms(*arrays)
        precision = terms.precision
        if len(terms) > _WORTH_A_THREAD and team_size() > 1:
            # The checks after a pass ask for these, and then find them cached.
            side_by_side(
                lambda: (precision.may_have_residues(total), precision.magnitude),
                lambda: (terms._highest, precision.largest),
            )
        if precision.may_have_residues(total):
            terms = _without_residues(terms, parts, variables, negation, spin)
        vars(terms)["is_collected"] = True
        return terms, constant

    @cached_property
    def is_collected(self) -> bool:
        """Whether the terms are as `collect` gives them."""
        return collect.is_collected(self.offsets, self.literals) and bool(self.coefficients.all())

    @cached_property
    def precision(self) -> Precision:
        """How exact sums of the coefficients are.

        It has the `largest` and `smallest` coefficient, the `noise` that rounding may add to a sum, and a
        `hard_weight` above any difference of costs.
        """
        return Precision(self.coefficients)

    @property
    def magnitude(self) -> float:
        """The sum of the absolute coefficients."""
        return self.precision.magnitude


def _check_collection(given: int, sizes: list[_ExpansionSize], max_terms: int, advice: str) -> None:
    """Refuse to multiply out so many given terms, if they blow up or would not fit in the memory."""
    terms = sum(size.terms for size in sizes)
    growth = _LINEAR_GROWTH if max_terms == MAX_TERMS else 1
    limit = max(terms, max_terms) if terms <= given * growth else max_terms
    if terms <= limit:
        terms = sum(size.held_terms for size in sizes)
    check_expansion(terms, limit, advice, sum(size.held_literals for size in sizes))


def _without_residues(
    terms: Terms, parts: Sequence[Terms], variables: int, negation: tuple[float, float], spin: bool
) -> Terms:
    """Drop what rounding left of sums that cancel. Collecting absolute values gives the scale of each sum."""
    blocks = [(part.offsets, part.literals, np.abs(part.coefficients)) for part in parts]
    arrays, _ = collect.collect(blocks, variables, abs(negation[0]), abs(negation[1]), spin)
    scales = Terms(*arrays)
    _, which = Terms.join([scales, terms]).distinct(variables)
    return terms[~are_residues(terms.coefficients, scales.coefficients[which[len(scales) :]])]


class Grouped(Value):
    """The base of values whose item `i` has the terms from `starts[i]` to `starts[i + 1]`.

    The other arrays named in `_dtypes` hold one value an item.
    """

    starts: Offsets
    terms: Terms

    @classmethod
    def _of(cls, starts: Offsets, terms: Terms, column: Callable[[str], ArrayLike]) -> Self:
        fields: dict[str, Any] = {name: column(name) for name in cls._dtypes if name != "starts"}
        return cls(**fields | {"starts": starts, "terms": terms})

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """The items of all the parts, in order."""
        parts = [part for part in parts if len(part)]
        if len(parts) < 2:
            return parts[0] if parts else cls._of(offsets_of([]), Terms.of(), lambda _: ())
        starts = offsets_of(np.concatenate([np.diff(part.starts) for part in parts]))
        terms = Terms.join([part.terms for part in parts])
        return cls._of(starts, terms, lambda name: np.concatenate([getattr(part, name) for part in parts]))

    def __len__(self) -> int:
        return max(len(self.starts) - 1, 0)

    def __getitem__(self, which: slice | NDArray[Any]) -> Self:
        starts, terms = selection(self.starts, which)
        return self._of(starts, self.terms[terms], lambda name: getattr(self, name)[which])

    def _fit_together(self) -> bool:
        starts = self.starts
        columns = [getattr(self, name) for name in self._dtypes if name != "starts"]
        if any(len(column) != len(starts) - 1 for column in columns):
            return False
        return bool(starts[0] == 0 and starts[-1] == len(self.terms) and (np.diff(starts) >= 0).all())


def check_expansion(size: int, max_terms: int, advice: str, literals: int | None = None) -> None:
    """Refuse an expansion to `size` terms above `max_terms` or the memory left, naming the way out.

    The terms hold `literals` in all. By default they are quadratic, and yet to be made.
    """
    if size <= max_terms:
        if literals is None:
            literals = 5 * size
        check_memory(_BYTES_A_TERM * size + _BYTES_A_LITERAL * literals, f"{size} terms", advice)
        return
    remedy = f"{advice}, or raise the limit" if advice else "raise the limit to allow it"
    raise LimitError(f"this would expand to {spell_terms(size)}, above --max-terms={max_terms}; {remedy}")


def spell_terms(size: int) -> str:
    """A large number of terms in words, with its power of two."""
    power = size.bit_length() - 1
    about = f"2^{power}" if size == 1 << power else f"over 2^{power}"
    return f"{size} terms ({about})" if power < 64 else f"{about} terms"


@dataclass(frozen=True, eq=False, repr=False)
class Clauses(Rows):
    """Disjunctions of literals, as `Rows` with the columns `weights` and `hard`.

    A hard clause's weight counts how often it is given.
    """

    weights: Floats
    hard: Mask
    names: RuleNames = field(default=None, compare=False, kw_only=True)

    _dtypes: ClassVar[dict[str, DTypeLike]] = {**Rows._dtypes, "weights": np.float64, "hard": np.bool_}

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """The clauses of all the parts, in order."""
        return super().join(parts).named(joined_names(parts))

    def named(self, names: Sequence[str] | RuleNames) -> Self:
        """The same clauses with a name each, which may be empty."""
        if names is None and self.names is None:
            return self
        result = replace(self, names=rule_names(names))
        object.__setattr__(result, "_exact", self._exact)
        return result

    def _select(self, rows: slice | NDArray[Any]) -> Self:
        return super()._select(rows).named(None if self.names is None else self.names[rows])

    def check(self, variables: int) -> None:
        super().check(variables)
        require(check_names(self.names, len(self)), "each clause needs one name, which is a string")

    def __iter__(self) -> Iterator[Clause]:
        return map(Clause, self.tuples(), map(float, self.weights), map(bool, self.hard))

    def violations(self, weights: NDArray[Any]) -> Terms:
        """For each clause, the product that is 1 where it is violated, with the given coefficient."""
        return Terms(self.offsets, ~self.literals, self.weights).exactly(weights)

    def merged(self, variables: int) -> tuple["Clauses", int]:
        """The clauses without repeated literals, tautologies or copies, and the number of tautologies.

        The first of equal clauses stays, with the sum of their weights and the first name that one has.
        """
        offsets, literals, fates, firsts = clauses.deduplicate(
            self.offsets, self.literals, self.hard.view(np.uint8), variables
        )
        kept = fates >= 0
        weights = np.bincount(fates[kept], self.weights[kept], len(firsts)).astype(np.float64, copy=False)
        result = Clauses(offsets, literals, weights, self.hard[firsts])
        if self.names is not None:
            named = np.flatnonzero(kept & (self.names != ""))
            rows, first = np.unique(fates[named], return_index=True)
            names = np.full(len(firsts), "", object)
            names[rows] = self.names[named[first]]
            result = result.named(names)
        return result, len(self) - int(kept.sum())
