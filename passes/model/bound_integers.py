"""The pass that makes every integer's range finite.

It tries the cheapest argument first: bound propagation, then dominance, and then an objective cutoff with
bound tightening over the linear relaxation. Propagation keeps every feasible point, the others an optimum.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from lsrc import Constraint, Constraints, LsrcError, Model, Pass, Report, register
from lsrc.ir.bounds import IntegerBound
from lsrc.ir.helpers import BOUND_ITS_VARIABLES, helpers_of
from lsrc.kernels.arrays import Offsets
from lsrc.support.precision import NO_BOUND, ROUNDING
from lsrc.support.rationals import printed_decimal

from ._dominance import dominating_bounds
from ._missing_bounds import Side, missing_bounds, propagated, real_counted_by, with_bounds

_MARGIN = 1e-6  # for the rounding in costs and in HiGHS


@register
@dataclass(frozen=True)
class BoundIntegers(Pass):
    """Give each integer the bounds that it lacks, so that an optimum stays within them.

    A bound that the constraints imply keeps every cost. Other bounds lie where a larger value cannot help,
    where the cost passes that of a feasible point, or where the relaxation ends. HiGHS finds the last two.
    """

    name = "bound-integers"
    stage = "lower"
    idempotent = True
    _makes_finite = True

    def run(self, module: Model, report: Report) -> Model:
        if module.reals:
            raise LsrcError("the model has continuous variables; run 'discretise' first")
        if module.is_finite:
            return module
        model = propagated(module)
        report.guarantee = "exact" if model.is_finite else "optimum"
        while not model.is_finite:
            dominating = dominating_bounds(model)
            if not dominating:
                break
            model = with_bounds(model, dominating)
        if not model.is_finite:
            model = _below_a_point(model)
        if missing := missing_bounds(model):
            raise _needs_bound(model, missing[0])

        report.count("bounds", len(missing_bounds(module)))
        integers = {}
        for v, bounds in model.integers.items():
            has_become_bit = bounds == (0, 1) and module.integers[v] != (0, 1)
            if not has_become_bit:
                integers[v] = bounds
        return replace(module, integers=integers)


def _needs_bound(model: Model, side: Side) -> LsrcError:
    """The error for a bound that nothing gives, at the first constraint that holds its integer."""
    real = real_counted_by(model, side.variable)
    if real is None:
        subject = f"the integer {model.variables.input_names[side.variable]!r}"
    else:
        subject = f"the real {real!r}"
    which = "an upper" if side.is_upper else "a lower"
    rows = np.flatnonzero(model.constraints.mention([side.variable]))
    message = f"{subject} needs {which} bound, as no constraint or cost gives it one"
    helpers = helpers_of(model)
    if helpers is not None and side.variable in helpers.positions:
        message += f"; {BOUND_ITS_VARIABLES}"
    return LsrcError(message, model.constraints.place(rows[0]) if len(rows) else None)


def _below_a_point(model: Model) -> Model:
    """No optimum costs more than a feasible point. If that is an optimum, it alone need stay."""
    from ._branching import proved_optimum
    from ._relaxation import relaxed_point, sampled_point

    point = relaxed_point(model)
    model = _within_relaxation(_with_cutoff(model, point))
    if not model.is_finite and point is None:
        point = sampled_point(model)
        model = _within_relaxation(_with_cutoff(model, point))
    if model.is_finite:
        return model
    optimum = proved_optimum(model, point)
    if optimum is None:
        return model
    while missing := missing_bounds(model):
        v, is_upper = missing[0]
        model = _within_relaxation(with_bounds(model, [IntegerBound(v, is_upper, int(optimum[v]))]))
    return model


def _with_cutoff(model: Model, state: Offsets | None) -> Model:
    """The model with the constraint that its terms cost no more than all of that feasible state does."""
    if state is None or not len(model.terms):
        return model
    room = float(model.energies(state[None])[0] - model.offset)
    room += _MARGIN * max(abs(room), float(abs(model.terms.coefficients).min()))
    room += ROUNDING * float(model._cost_of_magnitudes(np.abs(state[None]).astype(np.float64))[0])
    numbers = (printed_decimal(each) for each in model.terms.numbers.tolist())
    terms = [*zip(model.terms.tuples(), numbers, strict=True), ((), -printed_decimal(room))]
    cutoff = Constraints.of([Constraint.rational(terms, "<=", 0)]).substituted({}, 0)
    return propagated(replace(model, constraints=model.constraints + cutoff))


def _within_relaxation(model: Model) -> Model:
    """Give the missing bounds in order, until the linear relaxation leaves one open."""
    from ._relaxation import solved

    while missing := missing_bounds(model):
        v, is_upper = missing[0]
        sign = -1 if is_upper else 1
        costs = np.zeros(len(model.variables))
        costs[v] = sign
        least = solved(model, costs, False).bound
        if abs(least) >= NO_BOUND / 2:
            break
        bound = sign * math.ceil(least - _MARGIN * (1 + abs(least)))
        model = with_bounds(model, [IntegerBound(v, is_upper, bound)])
    return model
