"""Write CPLEX's LP format: integers, reals, and an objective and constraints of degree 2 at most.

The sums are multiplied out as arrays, and a kernel renders them. The objective lists every variable, so that
a reader finds the variables in the module's order. What LP cannot state goes into comments.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..analysis.quadratic_rows import (
    NO_VARIABLE,
    Expansion,
    Numbers,
    QuadraticRows,
    decimal_unit,
    multiplied_out,
)
from ..analysis.views import integers_of, reals_of
from ..ir import Constraints, Model, Pubo
from ..ir.constraints import RELATIONS
from ..ir.reals import Bound
from ..ir.rows import Rows, offsets_of
from ..kernels import render
from ..kernels.arrays import Mask
from ..modelling.continuous import fixed_by_rows
from ..modelling.indicators import with_indicator_bits
from ..modelling.programmes import INFINITE
from ..support.errors import UsageError
from ..support.precision import EXACT_BELOW, spell
from . import lp_names, lp_tolerances, preamble
from .ir_text.printer import ends_of
from .lp_names import ONE, RANGE_SLACK

_WORDS_A_LINE = 8
_WIDTH = 480  # with a label and a bound, this stays within the 560 characters that CPLEX promises to read


class _Range(NamedTuple):
    """The bounds of a variable, as LP spells them."""

    low: str
    high: str


def write(module: Model | Pubo) -> Iterator[str]:
    if isinstance(module, Model):
        module = with_indicator_bits(module)
    ranges = _ranges(module) if isinstance(module, Model) else {}
    _check_writable(module)
    names = lp_names.columns(module.variables)
    if _needs_comments(module, names):
        yield preamble.comments(module, "\\", offset=0.0)

    objective, constant = _objective(module)
    bits = [name for v, name in enumerate(names) if v not in ranges]
    last_rows = []
    if constant or (module.constraints and not names):
        objective = _with_column(objective, len(names), constant)
        ranges[len(names)] = _Range("1", "1")
        names = [*names, ONE]
        bits.append(ONE)
        # Some readers drop the bounds of a bit, and some samplers take no other kind, so a row fixes it too.
        last_rows.append(f" {ONE}: {ONE} = 1\n")

    constraints = _with_usual_tolerances(module.constraints)
    labels, notes = lp_names.row_labels(constraints)
    rows = _rows(constraints, labels, names)
    sense = "Maximize" if module.negated else "Minimize"
    integers = [names[v] for v in sorted(integers_of(module))]
    yield notes
    yield f"{sense}\n obj:"
    yield _texts(objective, names, b"] / 2")[0] + "\nSubject To\n"
    yield "".join([*rows, *last_rows])
    yield "Bounds\n" + "".join(f" {low} <= {names[v]} <= {high}\n" for v, (low, high) in ranges.items())
    yield f"Binary\n{_lines(bits)}\n"
    yield f"General\n{_lines(integers)}\nEnd\n"


def _check_writable(module: Model | Pubo) -> None:
    if isinstance(module, Model):
        has_logic = len(module.clauses) or len(module.variables.definitions)
        if has_logic or module.spins or module.excesses:
            raise UsageError("LP holds no clauses, formulas, spins or soft constraints; use --emit=qubo")
    degree = max(module.terms.sizes.max(initial=0), module.constraints.products.sizes.max(initial=0))
    if degree > 2:
        raise UsageError("LP holds no product of more than two variables; use --emit=qubo")


def _needs_comments(module: Model | Pubo, names: list[str]) -> bool:
    """Whether reading the plain file, with these names for its columns, would give another module."""
    variables = module.variables
    if len(variables.definitions) or variables.fixed or variables.way_back:
        return True
    if module.name or module.rounded or module.infeasible or module.guarantee != "exact":
        return True
    return names != variables.names or _would_lose_a_real(module)


def _would_lose_a_real(module: Model | Pubo) -> bool:
    """Without lsrc's comments, the reader leaves out a real that is fixed, or that is named as a slack."""
    reals = reals_of(module)
    if not reals:
        return False
    names = module.variables.names
    if any(real.low == real.high or RANGE_SLACK.fullmatch(names[v]) for v, real in reals.items()):
        return True
    bounds = {v: (real.low, real.high) for v, real in reals.items()}
    return bool(fixed_by_rows(module.constraints.substituted({}, 0), bounds))


def _ranges(module: Model) -> dict[int, _Range]:
    """The bounds of the integers and the reals, in the order of the variables."""
    _check_reals(module)
    ranges = {}
    for v in sorted([*module.integers, *module.reals]):
        low, high = ends_of(module, v)
        ranges[v] = _Range(_bound_text(low), _bound_text(high))
    return ranges


def _check_reals(module: Model) -> None:
    for v, real in module.reals.items():
        if real.step:
            name = module.variables.input_names[v]
            raise UsageError(f"LP holds no step of a real such as {name!r}; use --passes=discretise")
    for v, real in module.reals.items():
        if any(INFINITE <= math.fabs(bound) < math.inf for bound in (real.low, real.high)):
            name = module.variables.input_names[v]
            raise UsageError(f"the real {name!r} has a bound of 10^20 or more, which LP takes for infinite")


def _bound_text(bound: Bound) -> str:
    if bound == math.inf:
        return "+inf"
    return spell(bound if isinstance(bound, int) else float(bound))


def _objective(module: Model | Pubo) -> tuple[QuadraticRows, float]:
    """The objective with a term for every variable, and its constant.

    Each product is doubled, since LP halves those of an objective.
    """
    count = len(module.variables)
    terms = module.terms
    every_variable = Rows.of(np.arange(count)[:, None])
    products = Rows.join([every_variable, Rows(terms.offsets, terms.literals), Rows.of([()])])
    numbers = np.concatenate([np.zeros(count), terms.numbers])
    if terms.magnitude + abs(module.offset) < EXACT_BELOW / 4:
        numbers = np.append(numbers, module.offset)
    else:  # Python's integers add up exactly.
        listed = [*numbers.tolist(), module.offset]
        numbers = np.array([int(x) if abs(x) < INFINITE and x % 1 == 0 else x for x in listed], object)
    if module.negated:
        numbers = -numbers
    objective, constants = multiplied_out(offsets_of([len(products)]), products, numbers)
    objective.numbers[objective.firsts != NO_VARIABLE] *= 2
    return objective, constants.item(0)


def _with_column(objective: QuadraticRows, v: int, number: float) -> QuadraticRows:
    """The objective over the variables before `v`, with a linear term for `v` after theirs."""
    return QuadraticRows(
        count=1,
        rows=np.append(objective.rows, 0),
        firsts=np.insert(objective.firsts, v, NO_VARIABLE),
        seconds=np.insert(objective.seconds, v, v),
        numbers=np.insert(objective.numbers, v, number),
    )


def _left_sides(constraints: Constraints) -> Expansion:
    return multiplied_out(constraints.starts, constraints.products, constraints.coefficients)


def _with_usual_tolerances(constraints: Constraints) -> Constraints:
    if not constraints.tolerances.any():
        return constraints
    sums, constants = _left_sides(constraints)
    starts = sums.starts()[:-1]
    sizes = abs(np.insert(sums.numbers, starts, 0))  # so that no row is empty
    largest = np.maximum.reduceat(sizes, starts + np.arange(sums.count))
    return lp_tolerances.folded_in(constraints, largest.tolist(), constants.tolist())


def _rows(constraints: Constraints, labels: list[str], names: list[str]) -> list[str]:
    sums, constants = _left_sides(constraints)
    bounds = (constraints.bounds - constants).tolist()
    if constraints.tolerances.any():
        sums, bounds = _as_decimals(sums, bounds, constraints.tolerances != 0)
    if max(map(abs, bounds), default=0) >= INFINITE:
        index = next(index for index, bound in enumerate(bounds) if abs(bound) >= INFINITE)
        name = constraints[index].name
        which = repr(name) if name else index + 1
        raise UsageError(f"constraint {which} has a bound of 10^20 or more, which LP takes for infinite")
    empty_sum = f" + 0 {names[0]}" if names else ""
    parts = zip(labels, _texts(sums, names, b"]"), constraints.signs.tolist(), bounds, strict=True)
    return [f" {label}:{text or empty_sum} {RELATIONS[sign]} {bound}\n" for label, text, sign, bound in parts]


def _as_decimals(
    sums: QuadraticRows, bounds: list[float], is_scaled: Mask
) -> tuple[QuadraticRows, list[float]]:
    """Divide the rows that were scaled to integers, and their bounds, so that the numbers are around 1 again.

    Solvers refuse numbers of 16 digits.
    """
    largest, least = _size_ranges(sums, bounds)
    is_divided = is_scaled & (largest != 0)
    rows = np.flatnonzero(is_divided)
    divisors = np.ones(len(bounds), object)
    divisors[rows] = list(map(decimal_unit, least[rows].tolist(), largest[rows].tolist()))
    bounds = bounds.copy()
    for row in rows.tolist():
        bounds[row] = -(-bounds[row] / divisors[row])
    dtype = np.float64 if largest.max() < EXACT_BELOW else object
    numbers = sums.numbers.astype(dtype)
    terms = is_divided[sums.rows]
    numbers[terms] /= divisors.astype(dtype)[sums.rows[terms]]
    return sums.with_numbers(numbers), bounds


def _size_ranges(sums: QuadraticRows, bounds: list[float]) -> tuple[Numbers, Numbers]:
    """The largest absolute number of each row with its bound, and the least that is not 0."""
    starts = sums.starts()[:-1]
    sizes = abs(np.insert(sums.numbers, starts, bounds))
    starts = starts + np.arange(sums.count)
    largest = np.maximum.reduceat(sizes, starts)
    least = np.minimum.reduceat(np.where(sizes == 0, largest.max(), sizes), starts)
    return largest, least


def _texts(sums: QuadraticRows, names: list[str], close: bytes) -> list[str]:
    """The text of each sum, in which `close` follows the products."""

    def exact_text(term: int) -> str:
        return spell(abs(sums.numbers.item(term)))

    floats = np.clip(sums.numbers, -EXACT_BELOW, EXACT_BELOW).astype(np.float64)
    words = render.Words(names)
    return render.lp_sums(
        sums.starts(), sums.firsts, sums.seconds, floats, words, exact_text, close, _WORDS_A_LINE, _WIDTH
    )


def _lines(words: list[str]) -> str:
    """The words in lines of equally many, within the width."""
    longest = max(map(len, words), default=0)
    count = max(1, min(_WORDS_A_LINE, _WIDTH // (1 + longest)))
    return "\n ".join(" " + " ".join(words[start : start + count]) for start in range(0, len(words), count))
