"""Passes that remove variables from polynomials and constraints, and keep an optimum.

They are the usual reductions of MIP presolve, and roof duality. Each is repeated until it finds nothing or
its counted work is used up, and each variable that it removes gets a step of the way back.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from lsrc import Constraints, Pass, Pubo, Report, Steps, eliminate, register
from lsrc.analysis.activity import Activities
from lsrc.analysis.results import Refuted, Solved
from lsrc.analysis.row_kinds import are_disjunctions
from lsrc.kernels.arrays import Indices, Mask, Offsets
from lsrc.support.foreign import Overdue, in_process, is_late

from . import _flips
from ._equalities import definitions
from ._formulas import refuted
from ._slacks import without_slacks

if TYPE_CHECKING:
    import dimod

_WORK = 4_000_000  # rounds times size; each round takes linear time
_FEWEST_ROUNDS = 2
_MOST_ROUNDS = 200
_WIDEST_RANGE = 2**40  # of the coefficients in roof duality, whose flows are in 64-bit integers
_QUICK_FLOW = 200_000  # terms, up to which roof duality ends too soon to need a process that can be stopped


def _size(module: Pubo) -> int:
    return len(module.terms.literals) + len(module.constraints.products.literals) + len(module.variables) + 1


def _removable(module: Pubo) -> Mask:
    """Added variables and what they are defined by stay, so that later passes still know them."""
    variables = module.variables
    result = np.arange(len(variables)) < variables.inputs
    result[variables.definitions.terms.variables] = False
    return result


def _with_true(module: Pubo, literals: Mask) -> Pubo:
    """The module with the literals that a literal table chooses made true, and their variables removed."""
    count = len(module.variables)
    is_one = literals[:count]
    is_zero = literals[count:][::-1]
    chosen = np.flatnonzero((is_one | is_zero) & _removable(module))
    return eliminate(module, Steps.constants(chosen, ~is_zero[chosen]))


class _Refutation(Exception):
    """The module is infeasible, as these of its constraints show together."""

    def __init__(self, module: Pubo, rows: Iterable[int]) -> None:
        self.module = module
        self.rows = rows

    @property
    def cause(self) -> str:
        """The constraints by their names or places, as far as they have any."""
        mentions = dict.fromkeys(self._mention(row) for row in self.rows)
        return " and ".join(each for each in mentions if each)

    def _mention(self, row: int) -> str:
        constraints = self.module.constraints
        if name := constraints._called(row):
            return name
        place = constraints.place(row)
        return f"the constraint at {place}" if place else ""


def _refute_by_empty_rows(module: Pubo) -> None:
    """Raise if a constraint has lost all its terms, and does not hold at 0."""
    constraints = module.constraints
    is_false = (constraints.sizes == 0) & ~constraints.allow(np.zeros_like(constraints.bounds))
    if is_false.any():
        raise _Refutation(module, [int(is_false.argmax())])


@dataclass(frozen=True)
class _Reduction(Pass):
    """A pass that repeats one reduction until it finds nothing more."""

    stage = "presolve"
    guarantee = "optimum"
    is_front = True

    def apply(self, module: Pubo) -> Pubo:
        """One round, which returns the very same module if it finds nothing."""
        raise NotImplementedError

    def _exhausted(self, module: Pubo) -> Pubo:
        result = module
        work = _WORK + _FEWEST_ROUNDS * _size(module)
        for _ in range(_MOST_ROUNDS):
            work -= _size(result)
            if work < 0:
                break
            before = result
            result = self.apply(before)
            if result is before:
                break
        if result is not module:
            _refute_by_empty_rows(result)
        return result

    def run(self, module: Pubo, report: Report) -> Pubo:
        cause = ""
        try:
            result = self._exhausted(module)
        except _Refutation as proof:
            result = refuted(replace(proof.module, constraints=Constraints.of()))
            cause = proof.cause
        if result is module:
            report.guarantee = "exact"
        elif result.infeasible:
            report.count("refuted")
            report._put(Refuted(cause))
        elif not len(result.variables):
            report.count("solved")
            report._put(Solved())
        report.count("removed_variables", len(module.variables) - len(result.variables))
        return result


def _forcing_rows(module: Pubo, activities: Activities) -> Offsets:
    """A literal table of a constraint that forces each literal to be true, or -1."""
    products = module.constraints.products
    row_indices = products.spread(module.constraints.owners)
    is_positive = module.constraints.coefficients > 0
    reasons = np.full(2 * len(module.variables), -1)
    for is_forced, means_one in ((activities.forced_up, is_positive), (activities.forced_down, ~is_positive)):
        # A product that must be 1 forces all its literals. One that must be 0 forces only a lone one.
        is_true = products.spread(is_forced & means_one)
        is_false = products.spread(is_forced & ~means_one & (products.sizes == 1))
        reasons[products.literals[is_true]] = row_indices[is_true]
        reasons[~products.literals[is_false]] = row_indices[is_false]
    return reasons


@register
class PropagateBounds(_Reduction):
    """Remove each variable that a constraint forces, and each constraint that always holds."""

    name = "propagate-bounds"

    def apply(self, module: Pubo) -> Pubo:
        activities = Activities.of(module.constraints)
        never_hold = activities.never_hold
        if never_hold.any():
            raise _Refutation(module, [int(never_hold.argmax())])
        reasons = _forcing_rows(module, activities)
        is_true = reasons >= 0
        is_contradicted = is_true & is_true[::-1]
        if is_contradicted.any():
            literal = is_contradicted.argmax()
            raise _Refutation(module, sorted(reasons[[literal, ~literal]].tolist()))
        always_hold = activities.always_hold
        if always_hold.any():
            module = replace(module, constraints=module.constraints[~always_hold])
        return _with_true(module, is_true)


@register
class RemoveDominated(_Reduction):
    """Remove each variable that has a value which never costs more and harms no constraint."""

    name = "remove-dominated"

    def apply(self, module: Pubo) -> Pubo:
        count = len(module.variables)
        is_harmless = _flips.harmless(module.constraints, count)
        if not is_harmless.any():
            return module
        never_costs = _flips.costs(module.terms, count) <= -module.terms.precision.noise
        is_unused = np.bincount(module.terms.literals, minlength=count) == 0
        is_free = never_costs | np.concatenate([is_unused, is_unused[::-1]])
        return _with_true(module, is_free & is_harmless)


@register
class SolveEqualities(_Reduction):
    """Remove variables that a linear equality defines.

    That is one of two that are equal or opposite, or one that stands in no other constraint. What remains
    of the equality says that its value is 0 or 1, which takes no slack.
    """

    name = "solve-equalities"

    def apply(self, module: Pubo) -> Pubo:
        steps, constraints = definitions(module, _removable(module))
        if not len(steps):
            return module
        return eliminate(replace(module, constraints=constraints), steps)


@register
class RemoveSlack(_Reduction):
    """Turn an equality with the modeller's own slack back into a range.

    The bits of a slack stand in no other constraint, leave no gap, and cost in proportion to their weights.
    """

    name = "remove-slack"

    def apply(self, module: Pubo) -> Pubo:
        return without_slacks(module, _removable(module))

    def run(self, module: Pubo, report: Report) -> Pubo:
        if ledger := report._ledger:  # the rest of a row takes over the cost of its slack
            ledger.substitutes = False
            ledger.heir = ledger.OBJECTIVE
        return super().run(module, report)


@register
class StrikeLiterals(_Reduction):
    """In a row that any one of its products meets, strike a lone literal's negation from the others.

    So `a + ~a b + ~a ~b c >= 1` becomes a clause.
    """

    name = "strike-literals"
    guarantee = "exact"

    def apply(self, module: Pubo) -> Pubo:
        constraints = module.constraints
        products = constraints.products
        rows = products.spread(constraints.owners)
        is_lone = products.spread(products.sizes == 1)
        is_struck = are_disjunctions(constraints)[rows] & ~is_lone
        if is_struck.any():
            lone = _keys(rows[is_lone], products.literals[is_lone])
            is_struck &= np.isin(_keys(rows, ~products.literals), lone)
        if not is_struck.any():
            return module
        struck = replace(constraints, products=products.filter(~is_struck))
        # A product that has lost all its literals is a constant, which substituting moves into the bound.
        return replace(module, constraints=struck.substituted({}, 0))


def _keys(rows: Offsets, literals: Indices) -> Offsets:
    """One number for each pair of a row and a literal."""
    return (rows << 32) | (literals.astype(np.int64) % 2**32)


def _as_bqm(module: Pubo) -> "dimod.BQM":
    """A quadratic module, without its offset."""
    import dimod

    singles = module.terms_of_degree(1)
    pairs = module.terms_of_degree(2)
    linear = np.bincount(singles.literals, singles.coefficients, len(module.variables)).astype(np.float64)
    quadratic = pairs.literals[0::2].copy(), pairs.literals[1::2].copy(), pairs.coefficients.copy()
    return dimod.BQM.from_numpy_vectors(linear, quadratic, 0, "BINARY")


def _fixed_by_flow(bqm: "dimod.BQM") -> dict[int, int]:
    """The bits that roof duality proves. A large flow is given up when the time limit passes."""
    from dwave.preprocessing import roof_duality

    # Only its strict fixings can be trusted: the others set both ends of a single cut edge alike.
    flow = partial(roof_duality, bqm, strict=True)
    if bqm.num_variables + bqm.num_interactions <= _QUICK_FLOW:
        return dict(flow()[1])
    if is_late():
        return {}
    try:
        return dict(in_process("roof duality", flow)[1])
    except Overdue:
        return {}


@register
class RoofDuality(_Reduction):
    """Remove the variables of a QUBO whose values a maximum flow proves, with dwave-preprocessing."""

    name = "roof-duality"

    def apply(self, module: Pubo) -> Pubo:
        if module.constrained or module.degree > 2 or not len(module.terms) or not _removable(module).any():
            return module
        magnitudes = np.abs(module.terms.coefficients)
        if magnitudes.sum() > _WIDEST_RANGE * magnitudes.min():
            return module
        bits = _fixed_by_flow(_as_bqm(module))
        is_true = np.zeros(2 * len(module.variables), bool)
        is_true[[v if bit else ~v for v, bit in bits.items()]] = True
        return _with_true(module, is_true)


@register
class PresolvePolynomial(_Reduction):
    """Run propagate-bounds, remove-dominated, solve-equalities and roof-duality until none finds more."""

    name = "presolve-polynomial"

    def apply(self, module: Pubo) -> Pubo:
        result = RemoveDominated().apply(PropagateBounds().apply(module))
        if result is not module:
            return result  # the dearer reductions wait until the cheap ones find nothing
        return RoofDuality().apply(SolveEqualities().apply(module))
