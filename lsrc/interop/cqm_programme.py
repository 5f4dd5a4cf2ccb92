"""A programme as dimod's constrained models hold it: of degree 2 at most, and with no real in a product.

Any other product gets added variables, which rows tie to it. So in a feasible assignment they have just one
value, and no cost changes.
"""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple

from ..ir.activity import Interval
from ..ir.algebra import (
    ExactPolynomial,
    Monomial,
    Rational,
    collected,
    multiplied_out,
    times,
)
from ..ir.constraints import Relation
from ..ir.reals import Bound
from ..kernels.literals import variable_of
from ..support.errors import UsageError

Kind = Literal["BINARY", "SPIN", "INTEGER", "REAL"]
Summands = Iterable[tuple[Monomial, Rational]]
"""Products of literals, of any degree, with their coefficients."""


class Column(NamedTuple):
    label: Hashable
    kind: Kind = "BINARY"
    low: Bound = 0
    high: Bound = 1

    @property
    def is_bounded(self) -> bool:
        return math.isfinite(self.low) and math.isfinite(self.high)


class Row(NamedTuple):
    """That the polynomial relates so to 0. One with a weight is soft, and costs a power of its miss."""

    name: str
    polynomial: ExactPolynomial
    relation: Relation
    tolerance: Rational = 0
    weight: float | None = None
    power: int = 1


def sizes_in(polynomial: ExactPolynomial) -> list[Rational]:
    """The absolute value of each coefficient."""
    return [max(coefficient, -coefficient) for coefficient in polynomial.values()]


def refusal(cause: str) -> UsageError:
    return UsageError(f"a constrained quadratic model cannot hold {cause}")


@dataclass
class Programme:
    columns: list[Column]
    objective: ExactPolynomial = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    """The problem's own."""
    ties: list[Row] = field(default_factory=list)
    """The rows that give the added variables their values."""

    def __post_init__(self) -> None:
        self._labels = {column.label for column in self.columns}
        self._numbers = Counter[str]()
        self._grids: dict[int, ExactPolynomial] = {}
        self._expansions: dict[int, ExactPolynomial] = {}
        self._products: dict[Monomial, int] = {}

    def add_column(self, stem: str, kind: Kind = "BINARY", low: Bound = 0, high: Bound = 1) -> int:
        """A new variable, whose label is the stem and a number."""
        while True:
            self._numbers[stem] += 1
            label = f"{stem}{self._numbers[stem]}"
            if label not in self._labels:
                break
        self._labels.add(label)
        self.columns.append(Column(label, kind, low, high))
        return len(self.columns) - 1

    def tie(self, v: int, terms: Summands, relation: Relation) -> None:
        """Add a row that serves to define the variable."""
        self._tie_as_it_is(v, self.quadratic(terms), relation)

    def _tie_as_it_is(self, v: int, polynomial: ExactPolynomial, relation: Relation) -> None:
        self.ties.append(Row(f"define_{self.columns[v].label}", polynomial, relation))

    def tie_conjunction(self, v: int, literals: Sequence[int]) -> None:
        """Make the bit the AND of the literals."""
        for literal in literals:
            self.tie(v, [((literal,), 1), ((v,), -1)], ">=")
        self.tie(v, [((v,), 1), *(((~literal,), 1) for literal in literals), ((), -1)], ">=")

    def put_on_grid(self, v: int, origin: Fraction, step: Fraction, counts: Interval) -> None:
        """Let the real be only the origin plus a count of steps."""
        count = self.add_column("steps", "INTEGER", *counts)
        self._grids[v] = collected([((), origin), ((count,), step)])
        self.tie(v, [*self._grids[v].items(), ((v,), -1)], "=")

    def counted(self, terms: Summands) -> ExactPolynomial:
        """The sum, with each real that has a step stated by its count of steps."""
        result: list[tuple[Monomial, Rational]] = []
        for monomial, coefficient in terms:
            others = tuple(each for each in monomial if each not in self._grids)
            products: Summands = [(others, coefficient)]
            for v in monomial:
                if v in self._grids:
                    products = multiplied_out(products, list(self._grids[v].items()))
            result += products
        return collected(result)

    def kind_of(self, literal: int) -> Kind:
        return self.columns[variable_of(literal)].kind

    def real_in(self, polynomial: ExactPolynomial) -> Column | None:
        """The first real that stands in it."""
        reals = (v for monomial in polynomial for v in monomial if self.kind_of(v) == "REAL")
        return next((self.columns[v] for v in reals), None)

    def interval_of(self, polynomial: ExactPolynomial) -> Interval:
        """Bounds that the sum stays within."""
        low: Bound = 0
        high: Bound = 0
        for monomial, coefficient in polynomial.items():
            term: Interval = Fraction(coefficient), Fraction(coefficient)
            for literal in monomial:
                column = self.columns[variable_of(literal)]
                term = _product_of_intervals(term, (column.low, column.high))
            low += term[0]
            high += term[1]
        return low, high

    def quadratic(self, terms: Summands) -> ExactPolynomial:
        """The sum in a form that dimod takes, with no complement."""
        result: list[tuple[Monomial, Rational]] = []
        for monomial, coefficient in terms:
            if self._is_plain(monomial):
                result.append((monomial, coefficient))
            elif coefficient:
                result += times(self._quadratic_product(monomial), coefficient)
        return collected(result)

    def _is_plain(self, monomial: Monomial) -> bool:
        """Whether dimod takes the product just as it is."""
        if len(monomial) != 2:
            return not monomial or (len(monomial) == 1 and monomial[0] >= 0)
        u, v = monomial
        return min(u, v) >= 0 and u != v and "REAL" not in (self.columns[u].kind, self.columns[v].kind)

    def _quadratic_product(self, monomial: Monomial) -> Summands:
        if len(monomial) > 1 and any(v in self._grids for v in monomial):
            return self.quadratic(self.counted([(monomial, 1)]).items()).items()
        bits = sorted({each for each in monomial if self.kind_of(each) == "BINARY"})
        if any(~literal in bits for literal in bits):
            return []
        spins = [v for v in sorted(set(monomial)) if self.kind_of(v) == "SPIN" and monomial.count(v) % 2]
        integers = [v for v in monomial if self.kind_of(v) == "INTEGER"]
        reals = [v for v in monomial if self.kind_of(v) == "REAL"]
        numbers = [*spins, *integers]
        if reals:
            return self._product_with_reals(reals, bits, numbers)

        if len(bits) > 1 and len(bits) + len(numbers) > 2:
            bits = [self._conjunction(bits)]
        while len(bits) + len(numbers) > 2:
            numbers[:2] = [self._product_of_numbers(numbers[0], numbers[1])]
        product: Summands = [(tuple(numbers), 1)]
        for literal in bits:
            factor: list[tuple[Monomial, Rational]] = [((literal,), 1)]
            if literal < 0:
                factor = [((), 1), ((~literal,), -1)]
            product = multiplied_out(product, factor)
        return product

    def _conjunction(self, literals: Sequence[int]) -> int:
        key = tuple(literals)
        if key not in self._products:
            self._products[key] = self.add_column("product")
            self.tie_conjunction(self._products[key], literals)
        return self._products[key]

    def _product_of_numbers(self, u: int, v: int) -> int:
        """A variable that is the product of two integers or spins."""
        key = (min(u, v), max(u, v))
        if key not in self._products:
            are_spins = self.kind_of(u) == self.kind_of(v) == "SPIN"
            kind: Kind = "SPIN" if are_spins else "INTEGER"
            product = self.add_column("product", kind, *self.interval_of({key: 1}))
            self._tie_as_it_is(product, {key: 1, (product,): -1}, "=")
            self._products[key] = product
        return self._products[key]

    def _product_with_reals(self, reals: list[int], bits: list[int], numbers: list[int]) -> Summands:
        """Integers are written in bits, since only a bit times a real has a linear form."""
        if len(reals) > 1:
            first, second = (self.columns[v].label for v in reals[:2])
            raise refusal(f"the product of the reals {first!r} and {second!r}; give one of them a step")
        real = reals[0]
        if numbers:
            others = (real, *bits, *numbers[1:])
            expansion = list(self._in_bits(numbers[0], real).items())
            return self.quadratic(multiplied_out([(others, 1)], expansion)).items()
        if not bits:
            return [((real,), 1)]
        switch = bits[0] if len(bits) == 1 else self._conjunction(bits)
        if switch < 0:
            return [((real,), 1), ((self._switched(real, ~switch),), -1)]
        return [((self._switched(real, switch),), 1)]

    def _in_bits(self, v: int, real: int) -> ExactPolynomial:
        """An integer or a spin as a sum of new bits, so that it can multiply the real."""
        if v in self._expansions:
            return self._expansions[v]
        column = self.columns[v]
        if not column.is_bounded:
            product = f"the product of the real {self.columns[real].label!r} and {column.label!r}"
            raise refusal(f"{product}; give the integer both bounds, or the real a step")
        places = [1 << place for place in range(int(column.high - column.low).bit_length())]
        if column.kind == "SPIN":
            places = [2]
        terms: list[tuple[Monomial, Rational]] = [((self.add_column("bit"),), place) for place in places]
        self._expansions[v] = collected([*terms, ((), int(column.low))])
        self.tie(v, [*self._expansions[v].items(), ((v,), -1)], "=")
        return self._expansions[v]

    def _switched(self, real: int, bit: int) -> int:
        """A variable that is the real where the bit is 1, and else 0, by McCormick's four rows."""
        key = (min(real, bit), max(real, bit))
        if key in self._products:
            return self._products[key]
        column = self.columns[real]
        if not column.is_bounded:
            cause = f"the real {column.label!r} in a product or a condition"
            raise refusal(f"{cause} unless it has both bounds or a step")
        product = self.add_column("product", "REAL", min(column.low, 0), max(column.high, 0))
        sides: list[tuple[Bound, Relation]] = [(column.low, ">="), (column.high, "<=")]
        for bound, relation in sides:
            self.tie(product, [((product,), 1), ((bit,), -Fraction(bound))], relation)
            self.tie(product, [((real,), 1), ((product,), -1), ((~bit,), -Fraction(bound))], relation)
        self._products[key] = product
        return product


def _product_of_intervals(first: Interval, second: Interval) -> Interval:
    corners = [a * b if a and b else 0 for a in first for b in second]  # 0 times an infinity is 0
    return min(corners), max(corners)
