"""The solver `exact`: try every assignment."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...ir import Model, Module
from ...samples.decoding import Answers
from ...solvers import enumeration
from ...solvers.completion import plain
from ...support.precision import REAL_TOLERANCE
from ..context import Context
from ..solution import Solution
from ..verdicts import Status


def solve(context: Context) -> Solution:
    """A finite problem is enumerated as it was read, so that the proof rests on no pass."""
    problem = context.problem
    options = context.options
    is_finite = not isinstance(problem, Model) or enumeration.can_list(problem)
    if options.passes is None and options.opt_level is None:
        compilation = context.compiled(passes="" if is_finite else "discretise,bound-integers")
    else:
        compilation = context.polynomial()
    context.announce()

    listed = problem if is_finite else compilation.module
    minimum = _minimum(listed.hardened() if options.hard else listed)
    proved: Status
    if is_finite:
        is_feasible = Answers(problem, minimum, hard=options.hard).feasible[0]
        proved = "optimal" if is_feasible else "infeasible"
    else:
        proved = _proved_by_stand_in(context, listed, minimum)
    return context.solution(compilation, minimum, listed, "enumeration", proved)


def _minimum(module: Module) -> NDArray[Any]:
    """As a single row."""
    if isinstance(module, Model):
        return enumeration.best_assignment(module)
    return enumeration.minimum(plain(module))


def _proved_by_stand_in(context: Context, stand_in: Module, minimum: NDArray[Any]) -> Status:
    """What the minimum of a finite module proves of the problem that it stands in for.

    The problem's reals are floats, so it is also required that both modules judge that minimum alike.
    """
    if stand_in.guarantee == "none":
        return "unknown"
    if stand_in.infeasible:
        return "infeasible"
    answers = Answers(context.problem, minimum, stand_in, context.options.hard)
    if not isinstance(stand_in, Model):  # a polynomial, whose minimum pays a penalty only if all states do
        if stand_in.rounded:
            return "unknown"
        return "optimal" if answers.feasible[0] else "infeasible"
    own = Answers(stand_in, minimum, hard=context.options.hard)
    if not own.feasible[0]:
        return "infeasible"
    size = stand_in._cost_of_magnitudes(np.abs(stand_in.states(minimum)).astype(np.float64))[0]
    do_agree = abs(answers.costs[0] - own.costs[0]) <= REAL_TOLERANCE * max(size, 1)
    return "optimal" if do_agree and not stand_in.rounded else "unknown"
