"""The terms that are zero where a range holds, and at least its penalty weight elsewhere."""

from dataclasses import replace

import numpy as np

from lsrc import Builder, Constraints, Definitions, LsrcError, Pubo, Rows, Terms, check_precision
from lsrc.kernels.arrays import Floats, Indices, Integers
from lsrc.kernels.literals import negated_like, variable_of

from .._squares import squares
from ._ranges import Ranges

_MOST_PRODUCTS = 8  # each doubles the terms of a clause
_WORTH_JOINING = 100_000  # terms, below which a copy costs less than handling many parts
_MOST_BITS = 500  # of a sum whose square float64 holds


def multiplied(ranges: Ranges, atoms: Terms) -> Terms:
    """Products of atoms, of which only variables may be negated, as products of literals."""
    count = len(ranges.products)
    if not count:
        return atoms
    is_variable = atoms.variables >= count
    variables = Rows.of(negated_like(atoms.variables - count, atoms.literals)[is_variable, None])
    factors = Rows.join([ranges.products, variables])
    factors = factors[np.where(is_variable, count + np.cumsum(is_variable) - 1, atoms.variables)]
    return Terms(factors.offsets[atoms.offsets], factors.literals, atoms.coefficients)


class Penalties:
    """The penalties of ranges at the weight 1, worked out once for any number of weighings."""

    def __init__(self, module: Pubo, ranges: Ranges) -> None:
        self._module, self._ranges = replace(module, constraints=Constraints.of()), ranges
        self._count = len(module.variables)
        self._definitions: list[Definitions] = []
        self._parts: list[tuple[Terms, Integers]] = []  # each of those ranges has as many of the terms
        self._constants = np.zeros(len(ranges))
        self._add_clauses(np.flatnonzero(ranges.are_clauses))
        self._add_squares(np.flatnonzero(~ranges.are_clauses))
        if 0 < sum(len(terms) for terms, _ in self._parts) < _WORTH_JOINING:
            owners = np.concatenate([rows.repeat(len(terms) // len(rows)) for terms, rows in self._parts])
            self._parts = [(Terms.join([terms for terms, _ in self._parts]), owners)]
        self._defined = Definitions.join(self._definitions)

    def weighed(self, weights: Floats) -> Builder:
        """The objective, and each range's penalty times its weight."""
        builder = Builder(self._module)
        builder.define(self._defined)
        builder.add_terms(self._module.terms)
        with np.errstate(over="ignore", invalid="ignore"):
            builder.add_term((), (self._constants * weights).sum())
            for terms, owners in self._parts:
                coefficients = terms.coefficients.reshape(len(owners), -1) * weights[owners, None]
                builder.add_terms(replace(terms, coefficients=coefficients.ravel()))
        return builder

    def _add(self, terms: Terms, owners: Integers) -> None:
        if len(terms):
            self._parts.append((terms, owners))

    def _define(self, definitions: Definitions) -> None:
        self._definitions.append(definitions)
        self._count += len(definitions)

    def _add_clauses(self, clauses: Integers) -> None:
        """The product of the atoms' negations, in which a negated product is multiplied out or named."""
        ranges = self._ranges
        rows, count = ranges.rows[clauses], len(ranges.products)
        violations = Terms(rows.offsets, ~rows.literals, np.ones(len(rows)))
        plain = rows.count((rows.literals >= 0) & (rows.literals < count)) == 0
        self._add(multiplied(ranges, violations[plain]), clauses[plain])
        if plain.all():
            return
        products, named = list(ranges.products.tuples()), list[tuple[int, ...]]()
        found: list[tuple[list[int], int, int]] = []
        for atoms, owner in zip(violations[~plain].tuples(), clauses[~plain].tolist(), strict=True):
            factors = [each for atom in atoms if 0 <= atom < count for each in products[atom]]
            factors += [negated_like(v - count, atom) for atom in atoms if (v := variable_of(atom)) >= count]
            negated = [products[~atom] for atom in atoms if 0 <= ~atom < count]
            if len(negated) > _MOST_PRODUCTS:
                for y, literals in enumerate(negated, self._count + len(named)):
                    # y·(1 - product) takes back what claiming a false product gains
                    found += [([y], 1, owner), ([y, *literals], -1, owner)]
                    factors.append(~y)
                named, negated = named + negated, []
            terms = [(factors, 1, owner)]
            for literals in negated:
                terms += [([*others, *literals], -sign, owner) for others, sign, _ in terms]
            found += terms
        self._define(Definitions.products(Rows.of(named)))
        lists, signs, owners = zip(*found, strict=True)
        self._add(Terms.of(lists, signs), np.array(owners))

    def _add_squares(self, rows: Integers) -> None:
        """With z the sum less its lower bound and less the slack: z² for an equality, else z(z - 1)/2."""
        ranges = self._ranges
        if int(ranges.totals[rows].max(initial=0)).bit_length() > _MOST_BITS:
            raise LsrcError("a constraint's coefficients overflow float64 when they are squared")
        widths = ranges.slack_bits
        shapes = ranges.rows.sizes * (_MOST_BITS + 1) + widths
        order = rows[np.argsort(shapes[rows], kind="stable")]
        for group in np.split(order, np.flatnonzero(np.diff(shapes[order])) + 1) if len(order) else ():
            self._add_alike(group, int(widths[group[0]]))

    def _add_alike(self, group: Integers, width: int) -> None:
        """The squares of rows that have the same numbers of atoms and of slack bits."""
        ranges, offsets = self._ranges, self._ranges.rows.offsets
        places = offsets[group, None] + np.arange(offsets[group[0] + 1] - offsets[group[0]])
        atoms, weights = ranges.rows.literals[places], ranges.weights[places]
        constants = ((weights * (atoms < 0)).sum(axis=1) - ranges.lows[group]).astype(np.float64)
        weights, atoms = np.where(atoms < 0, -weights, weights).astype(np.float64), variable_of(atoms)
        spans = ranges.highs[group] - ranges.lows[group]
        if width:
            # The top bit is cut down, so that the slack reaches the upper bound and no further.
            slack = np.tile(2.0 ** np.arange(width), (len(group), 1))
            slack[:, 0] = spans + 1 - 2**width
            bits = self._define_slack(atoms, weights, constants, slack)
            atoms, weights = np.hstack([atoms, bits]), np.hstack([weights, -slack])
        check_precision(max(np.abs(constants).max(), np.abs(weights).max()) ** 2)
        self._constants[group], *parts = squares(atoms, weights, constants, np.ones(len(group)), spans > 0)
        for part in parts:
            self._add(multiplied(ranges, part), group)

    def _define_slack(self, atoms: Indices, weights: Floats, constants: Floats, slack: Floats) -> Indices:
        """The slack bits as atoms. The top one is defined first, and the others are bits of the rest."""
        (count, width), size = slack.shape, atoms.shape[1]
        first = self._count + len(self._ranges.products)
        bits = first + np.arange(count * width, dtype=np.int32).reshape(count, width)
        summands = np.repeat(np.hstack([atoms, bits[:, :1]]), width, axis=0)
        numbers = np.repeat(np.column_stack([weights, -slack[:, 0], constants]), width, axis=0)
        numbers[::width, size] = 0
        offsets = np.concatenate([[0], np.cumsum(np.tile([1] * (size + 1) + [0], len(summands)))])
        sums = multiplied(self._ranges, Terms(offsets, summands, numbers)[numbers.ravel() != 0])
        starts = np.concatenate([[0], np.cumsum(np.count_nonzero(numbers, axis=1))])
        places, widths = [width, *range(1, width)], [width + 1] + [width] * (width - 1)
        self._define(Definitions(starts, sums, np.tile(places, count), np.tile(widths, count)))
        return bits
