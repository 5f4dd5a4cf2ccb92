"""The terms that are zero where a range holds, and at least its penalty weight elsewhere.

A clause becomes the product of its negated atoms. Any other range becomes the square of its sum less a slack
in binary expansion. Each added bit is defined, so that a feasible assignment can be completed at no cost.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lsrc import Builder, Constraints, Definitions, LsrcError, Pubo, Rows, Terms, check_precision
from lsrc.ir.rows import offsets_of
from lsrc.kernels.arrays import Floats, Indices, Offsets
from lsrc.kernels.literals import negated_like, variable_of

from .._squares import squares
from ._ranges import Ranges

if TYPE_CHECKING:
    from lsrc.analysis.ledger import Ledger

_MOST_PRODUCTS = 8  # negated ones that a clause multiplies out; each doubles its terms
_WORTH_JOINING = 100_000  # terms, below which a copy costs less than handling many parts
_MOST_BITS = 500  # of a sum whose square float64 holds

_Product = tuple[int, ...]
_SignedProduct = tuple[list[int], int]


class _Part(NamedTuple):
    """Terms of the penalties of the ranges `rows`, which have equally many of them each, in order."""

    terms: Terms
    rows: Offsets


class _Slacks(NamedTuple):
    """So many ranges have `width` slack bits each, from the position `first` on."""

    first: int
    ranges: int
    width: int


class Penalties:
    """The penalties of ranges at the weight 1, worked out once for any number of weighings."""

    def __init__(self, module: Pubo, ranges: Ranges) -> None:
        self._module = replace(module, constraints=Constraints.of())
        self._ranges = ranges
        self._next_variable = len(module.variables)
        self._definitions: list[Definitions] = []
        self._parts: list[_Part] = []
        self._slacks: list[_Slacks] = []
        self._constants = np.zeros(len(ranges))
        self._add_clauses(np.flatnonzero(ranges.are_clauses))
        self._add_squares(np.flatnonzero(~ranges.are_clauses))
        self._join_if_small()
        self._all_definitions = Definitions.join(self._definitions)

    def weighed(self, weights: Floats) -> Builder:
        """The objective, and each range's penalty times its weight."""
        builder = Builder(self._module)
        builder.define(self._all_definitions)
        builder.add_terms(self._module.terms)
        with np.errstate(over="ignore", invalid="ignore"):
            builder.add_term((), (self._constants * weights).sum())
            for terms, rows in self._parts:
                coefficients = terms.coefficients.reshape(len(rows), -1) * weights[rows, None]
                builder.add_terms(replace(terms, coefficients=coefficients.ravel()))
        return builder

    def enter(self, ledger: "Ledger", weights: Floats, keep: int) -> None:
        """Tell the ledger whose the terms of `weighed` are, and what has become of each constraint."""
        from lsrc.analysis.shares import constants

        ranges = self._ranges
        of_constraints = ledger.of_rows(ranges.constraints)
        sources = of_constraints[ranges.origins]
        ledger.add(constants(self._constants * weights), sources)
        for terms, rows in self._parts:
            row_of_term = rows.repeat(len(terms) // len(rows))
            weighed = replace(terms, coefficients=terms.coefficients * weights[row_of_term])
            ledger.add(weighed, sources[row_of_term])
        ledger.name_complements(self._next_variable, keep)
        for first, count, width in self._slacks:
            ledger.describe(first, [f"slack bit {bit} of" for bit in range(1, width + 1)] * count)

        shapes = np.select(
            [ranges.are_clauses, ranges.slack_bits > 0], ["product", "square with slack"], "square"
        )
        ledger.encoded(sources, shapes.tolist(), weights)
        has_penalty = np.isin(ranges.leaders, ranges.origins)
        is_follower = of_constraints[ranges.leaders] != of_constraints
        ledger.encoded(of_constraints[has_penalty & is_follower], "merged into an earlier row")
        ledger.encoded(of_constraints[~has_penalty & ~np.isin(of_constraints, sources)], "always holds")

    def _add(self, terms: Terms, rows: Offsets) -> None:
        if len(terms):
            self._parts.append(_Part(terms, rows))

    def _define(self, definitions: Definitions) -> None:
        self._definitions.append(definitions)
        self._next_variable += len(definitions)

    def _join_if_small(self) -> None:
        if self._parts and sum(len(part.terms) for part in self._parts) < _WORTH_JOINING:
            row_of_term = np.concatenate(
                [rows.repeat(len(terms) // len(rows)) for terms, rows in self._parts]
            )
            self._parts = [_Part(Terms.join([part.terms for part in self._parts]), row_of_term)]

    def _add_clauses(self, clauses: Offsets) -> None:
        """The product of the negations of each clause's atoms."""
        ranges = self._ranges
        rows = ranges.rows[clauses]
        violations = Terms(rows.offsets, ~rows.literals, np.ones(len(rows)))
        negates_product = rows.count((rows.literals >= 0) & (rows.literals < len(ranges.products))) > 0
        self._add(_in_literals(ranges, violations[~negates_product]), clauses[~negates_product])
        if negates_product.any():
            self._add_with_negated_products(violations[negates_product], clauses[negates_product])

    def _add_with_negated_products(self, violations: Terms, clauses: Offsets) -> None:
        """A few negated products are multiplied out. If a violation has many, each gets a variable."""
        products = list(self._ranges.products.tuples())
        named: list[_Product] = []
        terms: list[_SignedProduct] = []
        term_counts = []
        for atoms in violations.tuples():
            factors, negated = _factors(atoms, products)
            if len(negated) > _MOST_PRODUCTS:
                own = _with_named_products(factors, negated, self._next_variable + len(named))
                named += negated
            else:
                own = _multiplied_out(factors, negated)
            terms += own
            term_counts.append(len(own))
        self._define(Definitions.products(Rows.of(named)))
        literals, signs = zip(*terms, strict=True)
        self._add(Terms.of(literals, signs), clauses.repeat(term_counts))

    def _add_squares(self, rows: Offsets) -> None:
        """With z the sum less its lower bound and less the slack: z² for an equality, else z(z - 1)/2."""
        ranges = self._ranges
        if not len(rows):
            return
        if int(ranges.totals[rows].max()).bit_length() > _MOST_BITS:
            raise LsrcError("a constraint's coefficients overflow float64 when they are squared")
        widths = ranges.slack_bits
        # One number for each pair of a size and a width, so that the rows of one shape form a matrix.
        shapes = ranges.rows.sizes * (_MOST_BITS + 1) + widths
        order = rows[np.argsort(shapes[rows], kind="stable")]
        for alike in np.split(order, np.flatnonzero(np.diff(shapes[order])) + 1):
            self._add_alike(alike, int(widths[alike[0]]))

    def _add_alike(self, rows: Offsets, width: int) -> None:
        """The squares of rows that have the same number of atoms, and `width` slack bits."""
        ranges = self._ranges
        offsets = ranges.rows.offsets
        size = offsets[rows[0] + 1] - offsets[rows[0]]
        places = offsets[rows, None] + np.arange(size)
        literals = ranges.rows.literals[places]
        magnitudes = ranges.weights[places]

        # w·~a is w - w·a.
        constants = ((magnitudes * (literals < 0)).sum(axis=1) - ranges.lows[rows]).astype(np.float64)
        weights = np.where(literals < 0, -magnitudes, magnitudes).astype(np.float64)
        atoms = variable_of(literals)
        spans = ranges.highs[rows] - ranges.lows[rows]
        if width:
            # The top bit is cut down, so that the slack reaches the upper bound and no further.
            slack_weights = np.tile(2.0 ** np.arange(width), (len(rows), 1))
            slack_weights[:, 0] = spans + 1 - 2**width
            slack_atoms = self._define_slack(atoms, weights, constants, slack_weights[:, 0], width)
            atoms = np.hstack([atoms, slack_atoms])
            weights = np.hstack([weights, -slack_weights])

        check_precision(max(np.abs(constants).max(), np.abs(weights).max()) ** 2)
        parts = squares(atoms, weights, constants, np.ones(len(rows)), spans > 0)
        self._constants[rows] = parts.constants
        self._add(_in_literals(ranges, parts.linear), rows)
        self._add(_in_literals(ranges, parts.quadratic), rows)

    def _define_slack(
        self, atoms: Indices, weights: Floats, constants: Floats, top_weights: Floats, width: int
    ) -> Indices:
        """The slack bits as atoms. The top one is defined first, and the others are bits of the rest."""
        count, size = atoms.shape
        first = self._next_variable + len(self._ranges.products)
        bits = first + np.arange(count * width, dtype=np.int32).reshape(count, width)

        # Each bit is defined by a sum of its row's atoms, the top bit and a constant.
        summands = np.repeat(np.hstack([atoms, bits[:, :1]]), width, axis=0)
        coefficients = np.repeat(np.column_stack([weights, -top_weights, constants]), width, axis=0)
        coefficients[::width, size] = 0  # the top bit is no part of its own sum
        term_sizes = np.tile([1] * (size + 1) + [0], len(summands))
        terms = Terms(offsets_of(term_sizes), summands, coefficients)
        sums = _in_literals(self._ranges, terms[coefficients.ravel() != 0])

        starts = offsets_of(np.count_nonzero(coefficients, axis=1))
        self._slacks.append(_Slacks(self._next_variable, count, width))
        places = [width, *range(1, width)]
        widths = [width + 1] + [width] * (width - 1)
        self._define(Definitions(starts, sums, np.tile(places, count), np.tile(widths, count)))
        return bits


def _in_literals(ranges: Ranges, terms: Terms) -> Terms:
    """Products of atoms, of which only variables may be negated, as products of literals."""
    first_variable = len(ranges.products)
    if not first_variable:
        return terms
    atoms = terms.variables
    is_variable = atoms >= first_variable
    literals = negated_like(atoms - first_variable, terms.literals)[is_variable, None]
    table = Rows.join([ranges.products, Rows.of(literals)])
    factors = table[np.where(is_variable, first_variable + np.cumsum(is_variable) - 1, atoms)]
    return Terms(factors.offsets[terms.offsets], factors.literals, terms.coefficients)


def _factors(atoms: _Product, products: list[_Product]) -> tuple[list[int], list[_Product]]:
    """A product of atoms as the literals that it multiplies, and the products whose negations it does."""
    first_variable = len(products)
    in_products: list[int] = []
    of_variables = []
    negated = []
    for atom in atoms:
        index = variable_of(atom)
        if index >= first_variable:
            of_variables.append(negated_like(index - first_variable, atom))
        elif atom >= 0:
            in_products += products[index]
        else:
            negated.append(products[index])
    return in_products + of_variables, negated


def _multiplied_out(factors: list[int], negated: list[_Product]) -> list[_SignedProduct]:
    """The terms of the factors times (1 - product) for each negated product."""
    terms = [(factors, 1)]
    for product in negated:
        terms += [([*literals, *product], -sign) for literals, sign in terms]
    return terms


def _with_named_products(factors: list[int], negated: list[_Product], first: int) -> list[_SignedProduct]:
    """The same minimum, with a new variable y for each negated product, from `first` on."""
    terms = []
    negations = []
    for y, product in enumerate(negated, first):
        # y·(1 - product) takes back what claiming a false product gains.
        terms += [([y], 1), ([y, *product], -1)]
        negations.append(~y)
    return [*terms, (factors + negations, 1)]
