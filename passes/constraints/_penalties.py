"""The terms that are zero where a range holds, and at least its penalty weight elsewhere."""

from functools import partial

import numpy as np

from lsrc import Builder, Definitions, LsrcError, Rows, Terms, check_precision
from lsrc.kernels.arrays import Floats, Indices, Integers
from lsrc.kernels.literals import negated_like, variable_of

from .. import _squares
from ._ranges import Ranges

_MOST_PRODUCTS = 8  # each doubles the terms of a clause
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


def add_clauses(builder: Builder, ranges: Ranges, penalties: Floats) -> None:
    """The penalty weight times the product of the atoms' negations."""
    rows, count = ranges.rows, len(ranges.products)
    violations = Terms(rows.offsets, ~rows.literals, penalties)
    plain = rows.count((rows.literals >= 0) & (rows.literals < count)) == 0
    builder.add_terms(multiplied(ranges, violations[plain]))
    products = list(ranges.products.tuples())
    for atoms, penalty in violations[~plain]:
        factors = [each for atom in atoms if 0 <= atom < count for each in products[atom]]
        factors += [negated_like(v - count, atom) for atom in atoms if (v := variable_of(atom)) >= count]
        _add_clause(builder, factors, [products[~atom] for atom in atoms if 0 <= ~atom < count], penalty)


def _add_clause(
    builder: Builder, factors: list[int], products: list[tuple[int, ...]], penalty: float
) -> None:
    """The penalty weight times the factors, times one minus each of the products."""
    if len(products) > _MOST_PRODUCTS:
        for literals in products:  # y·(1 - product) takes back what claiming a false product gains
            y = builder.define_and(*literals)
            builder.add_term([y], penalty)
            builder.add_term([y, *literals], -penalty)
            factors.append(~y)
        products = []
    terms = [(factors, penalty)]
    for literals in products:
        terms += [([*others, *literals], -coefficient) for others, coefficient in terms]
    for term in terms:
        builder.add_term(*term)


def add_squares(builder: Builder, ranges: Ranges, penalties: Floats) -> None:
    """With z the sum less its lower bound and less the slack: z² for an equality, else z(z - 1)/2."""
    if int(ranges.totals.max(initial=0)).bit_length() > _MOST_BITS:
        raise LsrcError("a constraint's coefficients overflow float64 when they are squared")
    widths = ranges.slack_bits
    shapes = ranges.rows.sizes * (_MOST_BITS + 1) + widths
    order = np.argsort(shapes, kind="stable")
    for group in np.split(order, np.flatnonzero(np.diff(shapes[order])) + 1) if len(order) else ():
        _add_alike(builder, ranges, group, int(widths[group[0]]), penalties[group])


def _add_alike(builder: Builder, ranges: Ranges, group: Integers, width: int, penalties: Floats) -> None:
    """The squares of rows that have the same numbers of atoms and of slack bits."""
    offsets = ranges.rows.offsets
    places = offsets[group, None] + np.arange(offsets[group[0] + 1] - offsets[group[0]])
    atoms, weights = ranges.rows.literals[places], ranges.weights[places]
    constants = ((weights * (atoms < 0)).sum(axis=1) - ranges.lows[group]).astype(np.float64)
    weights, atoms = np.where(atoms < 0, -weights, weights).astype(np.float64), variable_of(atoms)
    spans = ranges.highs[group] - ranges.lows[group]
    if width:
        # The top bit is cut down, so that the slack reaches the upper bound and no further.
        slack = np.tile(2.0 ** np.arange(width), (len(group), 1))
        slack[:, 0] = spans + 1 - 2**width
        bits = _define_slack(builder, ranges, atoms, weights, constants, slack)
        atoms, weights = np.hstack([atoms, bits]), np.hstack([weights, -slack])
    check_precision(max(np.abs(constants).max(), np.abs(weights).max()) ** 2)
    in_literals = partial(multiplied, ranges)
    _squares.add_squares(builder, atoms, weights, constants, penalties, spans > 0, in_literals)


def _define_slack(
    builder: Builder, ranges: Ranges, atoms: Indices, weights: Floats, constants: Floats, slack: Floats
) -> Indices:
    """The slack bits as atoms. The top one is defined first, and the others are bits of what it leaves."""
    (count, width), size = slack.shape, atoms.shape[1]
    first = builder.define(Definitions.join([])) + len(ranges.products)
    bits = first + np.arange(count * width, dtype=np.int32).reshape(count, width)
    summands = np.repeat(np.hstack([atoms, bits[:, :1]]), width, axis=0)
    numbers = np.repeat(np.column_stack([weights, -slack[:, 0], constants]), width, axis=0)
    numbers[::width, size] = 0
    offsets = np.concatenate([[0], np.cumsum(np.tile([1] * (size + 1) + [0], len(summands)))])
    sums = multiplied(ranges, Terms(offsets, summands, numbers)[numbers.ravel() != 0])
    starts = np.concatenate([[0], np.cumsum(np.count_nonzero(numbers, axis=1))])
    places, widths = [width, *range(1, width)], [width + 1] + [width] * (width - 1)
    builder.define(Definitions(starts, sums, np.tile(places, count), np.tile(widths, count)))
    return bits
