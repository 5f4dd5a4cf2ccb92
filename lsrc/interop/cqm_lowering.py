"""Lower a problem just as far as dimod's constrained models need.

Constraints, clauses and soft constraints stay rows. The logic gates and comparisons of a model become bits,
which rows tie to their meanings. For each feasible assignment of the problem, the least cost over the added
variables is its own; and an infeasible one stays so whatever they are.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from ..analysis.rule_names import RuleBook
from ..analysis.views import clauses_of, constraints_of, excesses_of, offset_of
from ..ir import Constraint, Ising, Model, Polynomial, Sat
from ..ir.algebra import ExactPolynomial, Monomial, Rational, collected, multiplied_out, times
from ..ir.constraints import SIGNS
from ..support.precision import EXACT_BELOW, ONE_PART_IN, with_infinities
from ..support.rationals import printed_decimal
from .cqm_programme import Column, Kind, Programme, Row, Summands, refusal, sizes_in

Problem = Model | Polynomial | Sat

_LARGEST_IN_SWITCHED_ROW = 10**6  # so that a tolerance of 1e-9 of it is still far above a solver's


def lowered(problem: Problem) -> Programme:
    """The programme, whose first columns are the problem's variables."""
    programme = Programme([Column(label) for label in problem.variables])
    if isinstance(problem, Ising):
        programme = Programme([Column(label, "SPIN", -1, 1) for label in problem.variables])
    if isinstance(problem, Model):
        _declare_numbers(programme, problem)
        _tie_gates(programme, problem)
    book = RuleBook(problem)
    for row, name in zip(constraints_of(problem), book.of_kind("c"), strict=True):
        polynomial = programme.quadratic(_difference(row))
        programme.rows.append(Row(name, polynomial, row.relation, row.tolerance))
    for clause, name in zip(clauses_of(problem), book.of_kind("clause"), strict=True):
        if clause.hard or clause.weight:
            polynomial = programme.quadratic([*_sum_of(clause.literals), ((), -1)])
            programme.rows.append(Row(name, polynomial, ">=", weight=None if clause.hard else clause.weight))
    if problem.infeasible:
        programme.rows.append(Row("infeasible", {(): -1}, ">="))

    costs = list(_objective(problem))
    excesses = excesses_of(problem)
    charges = zip(excesses.weights.tolist(), excesses.powers.tolist(), strict=True)
    for row, name, (weight, power) in zip(excesses.rows, book.of_kind("soft"), charges, strict=True):
        if not weight:
            continue
        polynomial = programme.quadratic(_difference(row))
        soft = Row(name, polynomial, row.relation, weight=weight, power=power)
        kinds = {programme.kind_of(v) for monomial in polynomial for v in monomial}
        if power == 1 or kinds <= {"BINARY", "SPIN"}:  # dimod squares no other miss
            programme.rows.append(soft)
        else:
            costs += times(_squared_miss(programme, soft, bool(row.tolerance)), Fraction(weight))
    programme.objective = programme.quadratic(costs)
    return programme


def _difference(row: Constraint) -> list[tuple[Monomial, Rational]]:
    """The sum less its bound."""
    return [*row.terms, ((), -row.bound)]


def _sum_of(literals: Sequence[int]) -> list[tuple[Monomial, Rational]]:
    return [((literal,), 1) for literal in literals]


def _objective(problem: Problem) -> Iterator[tuple[Monomial, Rational]]:
    """Its numbers count as the decimals that they print as, so that their sums print as short ones too."""
    terms: list[tuple[Monomial, float]] = [((), offset_of(problem))]
    if not isinstance(problem, Sat):
        terms += zip(problem.terms.tuples(), problem.terms.numbers.tolist(), strict=True)
    for monomial, number in terms:
        if isinstance(problem, Ising) and len(monomial) % 2:  # dimod's spins have the other sign
            number = -number
        yield monomial, printed_decimal(float(number)) if number % 1 else int(number)


def _declare_numbers(programme: Programme, model: Model) -> None:
    """An integer that lacks a bound gets the one that the constraints imply."""
    columns = programme.columns
    for v, (low, high) in model.implied_ranges().items():
        bounds = (low, high) if low <= high else model.integers[v]
        kind: Kind = "SPIN" if v in model.spins else "INTEGER"
        columns[v] = Column(columns[v].label, kind, *with_infinities(bounds))
    for v, real in model.reals.items():
        columns[v] = Column(columns[v].label, "REAL", real.low, real.high)
        if real.step:
            fewest, most = (int(end) if math.isfinite(end) else end for end in real._count_bounds)
            programme.put_on_grid(v, real.origin, real.step, (fewest, most))


def _tie_gates(programme: Programme, model: Model) -> None:
    comparisons = iter(model.comparisons)
    desirable = _desirable_literals(model)
    for v, (is_xor, operands) in enumerate(model.gates(), model.variables.inputs):
        if is_xor:
            a, b = operands
            for clause in ((~v, a, b), (~v, ~a, ~b), (v, ~a, b), (v, a, ~b)):
                programme.tie(v, [*_sum_of(clause), ((), -1)], ">=")
        elif operands:
            programme.tie_conjunction(v, operands)
        else:
            _tie_comparison(programme, v, next(comparisons), ~v in desirable)


def _desirable_literals(model: Model) -> set[int]:
    """The literals whose truth may lower the cost, or may help a rule to hold."""
    if not (model.reals and model.comparisons):
        return set()
    desirable = set(model.clauses.literals.tolist())

    def note(terms: Summands, wanted_sign: int) -> None:
        for monomial, coefficient in terms:
            has_number = any(v in model.integers or v in model.reals for v in monomial)
            if has_number or coefficient * wanted_sign >= 0:
                desirable.update(monomial)
            if has_number or coefficient * wanted_sign <= 0:
                desirable.update(~literal for literal in monomial)

    note(_objective(model), -1)
    for row in [*model.constraints, *model.excesses.rows]:
        note(row.terms, SIGNS[row.relation])
    for row in model.comparisons:
        note(row.terms, 0)
    for v, (is_xor, operands) in reversed(list(enumerate(model.gates(), model.variables.inputs))):
        if is_xor or v in desirable:
            desirable.update(operands)
        if is_xor or ~v in desirable:
            desirable.update(~literal for literal in operands)
    return desirable


def _tie_comparison(programme: Programme, v: int, row: Constraint, may_gain_by_failing: bool) -> None:
    """Make the bit say whether the row holds.

    With a continuous real, failing is a strict inequality, which no row can state. The bit may then be 0
    though the row holds, which is harmless if nothing gains by that.
    """
    difference = programme.counted(_difference(row))
    scale = _common_denominator(difference)
    signs = (1, -1) if row.relation == "=" else (SIGNS[row.relation],)
    tolerance = row.tolerance * scale
    sides = [collected([*times(difference.items(), sign * scale), ((), tolerance)]) for sign in signs]
    unit = _unit_of_switched_row(sides[0]) if tolerance else 1
    for side in sides:
        _require_unless(programme, v, side, [~v], unit)

    if real := programme.real_in(difference):
        if may_gain_by_failing:
            raise refusal(f"a condition that is strict in the real {real.label!r}; give that a step")
        return
    excuses = [[v]]
    if row.relation == "=":
        is_above = programme.add_column("above")
        excuses = [[v, is_above], [v, ~is_above]]
    for side, literals in zip(sides, excuses, strict=True):
        _require_unless(programme, v, collected([*times(side.items(), -1), ((), -1)]), literals, unit)


def _common_denominator(polynomial: ExactPolynomial) -> int:
    return math.lcm(*(coefficient.denominator for coefficient in polynomial.values()))


def _unit_of_switched_row(polynomial: ExactPolynomial) -> int:
    """The power of ten by which a row of long decimals is divided."""
    largest = max(sizes_in(polynomial), default=0)
    if largest < ONE_PART_IN:
        return 1
    return int(10 ** len(str(largest // _LARGEST_IN_SWITCHED_ROW)))


def _require_unless(
    programme: Programme, v: int, polynomial: ExactPolynomial, excuses: list[int], unit: int
) -> None:
    """Tie `v` by the row that the polynomial is at least 0, unless one of the literals is true."""
    lowest, _ = programme.interval_of(polynomial)
    if lowest >= 0:
        return
    if lowest == -math.inf:  # No big M will do, so the literals multiply the row.
        none_is_true = tuple(~literal for literal in excuses)
        terms = list(multiplied_out(polynomial.items(), [(none_is_true, 1)]))
    else:
        big_m = math.ceil(-lowest)
        if unit > 1:  # room for the rounding of floats
            big_m += unit
        terms = [*polynomial.items(), *times(_sum_of(excuses), big_m)]
    programme.tie(v, times(terms, Fraction(1, unit)), ">=")


def _squared_miss(programme: Programme, row: Row, has_long_decimals: bool) -> Summands:
    """Terms for the objective, whose least value is the square of the amount by which the row is missed."""
    miss = programme.counted(times(row.polynomial.items(), -SIGNS[row.relation] or 1))
    if real := programme.real_in(miss):
        raise refusal(f"the square of the real {real.label!r} in {row.name!r}; give it a step")
    scale = _common_denominator(miss)
    whole = collected(times(miss.items(), scale))
    lowest, highest = programme.interval_of(whole)
    is_equality = row.relation == "="
    if not is_equality:
        if highest <= 0:
            return []
        lowest = 0
    is_too_long = has_long_decimals or any(EXACT_BELOW <= end < math.inf for end in (-lowest, highest))
    if not is_too_long:
        excess = programme.add_column("excess", "INTEGER", lowest, highest)
        polynomial = collected([((excess,), 1), *times(whole.items(), -1)])
        programme.rows.append(Row(row.name, polynomial, "=" if is_equality else ">="))
        return [((excess, excess), Fraction(1, scale**2))]

    # No integer can hold the miss, so its square is multiplied out, and a bit says whether it counts.
    square = multiplied_out(miss.items(), list(miss.items()))
    if is_equality:
        return square
    is_missed = programme.add_column("missed")
    holds = collected(times(whole.items(), -1))
    _require_unless(programme, is_missed, holds, [is_missed], _unit_of_switched_row(holds))
    return multiplied_out(square, [((is_missed,), 1)])
