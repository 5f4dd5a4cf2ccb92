"""A problem as dimod's `ConstrainedQuadraticModel`, and the way back from that model's samples."""

import math
from collections.abc import Hashable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.quadratic_rows import decimal_unit
from ..analysis.views import integers_of, reals_of
from ..ir import Ising, Model, Module
from ..ir.algebra import ExactPolynomial, Rational, collected, times
from ..ir.names import distinct_names
from ..kernels.arrays import Floats
from ..support.errors import LsrcError
from ..support.memory import paused_collection
from ..support.precision import EXACT_BELOW, ONE_PART_IN, to_float
from .cqm_lowering import Problem, lowered
from .cqm_programme import Column, Programme, Row, refusal, sizes_in

_LARGEST = {"INTEGER": 2.0**53 - 1, "REAL": 1e30}  # which is also how dimod spells a missing bound
_SENSES = {">=": ">=", "<=": "<=", "=": "=="}
# By default, dimod lets a row miss by the first, plus the second as a share of its right side.
_ABSOLUTE_TOLERANCE = Fraction(1, 10**8)
_RELATIVE_TOLERANCE = Fraction(1, 10**6)


@paused_collection()
def to_cqm(problem: Problem) -> Any:
    """The problem's variables and rows come first, under their own labels and names."""
    import dimod

    programme = lowered(problem)
    spins = _spins_behind_bits(problem)
    labels = [spins.get(v, column.label) for v, column in enumerate(programme.columns)]
    cqm = dimod.ConstrainedQuadraticModel()
    for label, column in zip(labels, programme.columns, strict=True):
        cqm.add_variable(column.kind, label, **_bounds(column))
    every_variable = [(label, 0.0) for label in labels]
    cqm.set_objective([*every_variable, *_terms(programme.objective, labels, "the objective")])

    rows = [side for row in programme.rows for side in _without_tolerance(_in_decimals(row))]
    names = distinct_names(row.name for row in [*rows, *programme.ties])
    unavailable = set(spins)  # A variable may be in one discrete constraint only.
    for name, row in zip(names, rows, strict=False):
        group = _one_hot_group(row, programme)
        if group and unavailable.isdisjoint(group):
            cqm.add_discrete([labels[v] for v in group], label=name, check_overlaps=False)
            unavailable.update(group)
        else:
            _add_row(cqm, name, row, labels, _right_side(row, programme))
    for name, row in zip(names[len(rows) :], programme.ties, strict=True):
        _add_row(cqm, name, row, labels, 0)
    for label in spins.values():
        cqm.change_vartype("SPIN", label)
    return cqm


def input_labels(problem: Module) -> list[Hashable]:
    """What the problem's CQM calls its inputs."""
    spins = _spins_behind_bits(problem)
    variables = problem.variables
    return [spins.get(v, variables[v]) for v in range(variables.inputs)]


def as_inputs(values: Floats, problem: Module) -> NDArray[Any]:
    """Rows of the problem's inputs, from the columns of a sample set that have the `input_labels`.

    Whatever is no real is rounded, since solvers give whole numbers only within a tolerance.
    """
    reals = list(reals_of(problem))
    inputs = np.rint(values)
    inputs[:, reals] = values[:, reals]
    spins = list(range(values.shape[1]) if isinstance(problem, Ising) else _spins_behind_bits(problem))
    inputs[:, spins] = inputs[:, spins] > 0
    are_bits = np.isin(np.delete(inputs, [*reals, *integers_of(problem)], axis=1), (0, 1))
    if not (are_bits.all() and (np.abs(inputs) < EXACT_BELOW).all()):
        raise LsrcError("a sample has a bit that is neither 0 nor 1, or a number that is not below 2^53")
    if reals:
        return inputs
    return inputs.astype(np.int64 if isinstance(problem, Model) else np.uint8)


def _spins_behind_bits(problem: Module) -> dict[int, Hashable]:
    """The label of each spin of the user's that the problem holds as a bit, by the position of that bit."""
    variables = problem.variables
    way_back = variables.way_back
    if way_back is None or isinstance(problem, Ising):
        return {}
    labels = dict(zip(way_back.answers.tolist(), variables.answer_labels, strict=True))
    bits = set(range(variables.inputs)) - {*labels, *integers_of(problem), *reals_of(problem)}
    spins = {}
    for step in way_back.steps:
        if step.target not in labels or (step.low, step.high) != (-1, 1):
            continue
        match step.terms:
            case [((), -1), ((bit,), 2)] if bit in bits:
                spins[bit] = labels[step.target]
    return spins


def _bounds(column: Column) -> dict[str, float]:
    if column.kind not in _LARGEST:
        return {}
    largest = _LARGEST[column.kind]
    low = float(column.low)
    high = float(column.high)
    if any(largest < abs(bound) < math.inf for bound in (low, high)):
        raise refusal(f"the range of {column.label!r}, which goes beyond {largest:.3g}")
    return {"lower_bound": max(low, -largest), "upper_bound": min(high, largest)}


def _terms(polynomial: ExactPolynomial, labels: list[Hashable], place: str) -> list[tuple[Any, ...]]:
    """As dimod lists them: the labels of a term, and then its coefficient."""
    return [
        (*(labels[v] for v in monomial), _as_float(coefficient, place))
        for monomial, coefficient in polynomial.items()
    ]


def _as_float(number: Rational, place: str) -> float:
    try:
        return float(number)
    except OverflowError:
        raise refusal(f"a number of {place}, which is beyond float64") from None


def _right_side(row: Row, programme: Programme) -> Rational:
    """Its bound; or 0 for an exact row whose bound would widen dimod's tolerance to a whole step."""
    bound = -row.polynomial.get((), 0)
    if 2 * _RELATIVE_TOLERANCE * max(bound, -bound) < 1 or row.tolerance or programme.real_in(row.polynomial):
        return bound
    is_whole = all(coefficient.denominator == 1 for coefficient in row.polynomial.values())
    return 0 if is_whole and len(row.polynomial) > 1 else bound


def _add_row(cqm: Any, name: str, row: Row, labels: list[Hashable], right_side: Rational) -> None:
    left = collected([*row.polynomial.items(), ((), right_side)])
    cqm.add_constraint(
        _terms(left, labels, repr(name)),
        _SENSES[row.relation],
        _as_float(right_side, repr(name)),
        label=name,
        weight=row.weight,
        penalty="quadratic" if row.power == 2 else "linear",
    )


def _in_decimals(row: Row) -> Row:
    """A row that was scaled to long integers, with numbers around 1 again. Short integers stay exact."""
    sizes = sizes_in(row.polynomial)
    largest = max(sizes, default=0)
    is_scaled = largest >= EXACT_BELOW or (largest >= ONE_PART_IN and row.tolerance > 0)
    if not is_scaled:
        return row
    is_exact = row.weight is None and not row.tolerance
    if is_exact:
        unit = math.gcd(*(size.numerator for size in sizes))
        integers = [int(size) // unit for size in sizes if size.denominator == 1]
        if any(to_float(integer) != integer for integer in integers):
            raise refusal(f"the numbers of {row.name!r}, which float64 would round; give it a tolerance")
    else:
        unit = decimal_unit(math.ceil(min(sizes)), math.ceil(largest))
    return row._replace(
        polynomial=collected(times(row.polynomial.items(), Fraction(1, unit))),
        tolerance=Fraction(row.tolerance, unit),
        weight=None if row.weight is None else float(Fraction(row.weight) * unit**row.power),
    )


def _without_tolerance(row: Row) -> Iterator[Row]:
    """The row as it is, if dimod's tolerance stands in for lsrc's; or else with that in its bounds."""
    if not row.tolerance:
        yield row
        return
    largest = max(sizes_in(row.polynomial), default=0)
    is_default = row.tolerance * ONE_PART_IN <= largest
    constant = row.polynomial.get((), 0)
    allowed = _ABSOLUTE_TOLERANCE + _RELATIVE_TOLERANCE * max(constant, -constant)
    if is_default and row.tolerance <= allowed:
        yield row
        return
    if row.relation != "<=":
        yield Row(row.name, collected([*row.polynomial.items(), ((), row.tolerance)]), ">=")
    if row.relation != ">=":
        yield Row(row.name, collected([*row.polynomial.items(), ((), -row.tolerance)]), "<=")


def _one_hot_group(row: Row, programme: Programme) -> list[int]:
    """The bits of which the row says that exactly one is 1, if it does so of two or more."""
    bound = -row.polynomial.get((), 0)
    if row.relation != "=" or row.weight is not None or not bound or len(row.polynomial) < 3:
        return []
    terms = [(monomial, coefficient) for monomial, coefficient in row.polynomial.items() if monomial]
    for monomial, coefficient in terms:
        if len(monomial) > 1 or coefficient != bound or programme.kind_of(monomial[0]) != "BINARY":
            return []
    return [monomial[0] for monomial, _ in terms]
