"""The solver `auto`: enumerate a tiny model, and else run the search, with HiGHS beside it if it is linear.

Both have budgets of counted work. HiGHS starts from the best point of the search's opening, and neither hears
of the other again. If HiGHS proves its answer, what the search has found since the opening is dropped. So
without a time limit, the answer does not depend on which of them is quicker, unless HiGHS has to be cut off.
"""

import math
import time
from concurrent.futures import wait
from dataclasses import replace
from typing import TYPE_CHECKING

from ...analysis.views import clauses_of, constraints_of, excesses_of
from ...driver.compiling import Compilation
from ...ir import Model, Module, Pubo, Sat
from ...kernels.workers import in_this_context, workers
from ...samples.decoding import Answers, answers_of
from ...samples.sample import rank_of
from ...solvers import enumeration
from ...support.errors import InfeasibleError, LimitError, LsrcError, PassError, UsageError, warn
from ...support.precision import NO_BOUND
from ...support.threads import thread_count
from ..context import Context
from ..searching import WORK_A_SECOND, Searching
from ..solution import Solution, as_classical, interrupted
from ..verdicts import Status, leaves_no_choice, status_of
from . import exact

if TYPE_CHECKING:
    from ..yardstick import Yardstick

_MOST_ENUMERATED = 20  # variables
_ENUMERATION_WORK = 30_000_000  # states times terms of constraints

_HIGHS_WORK = 1_000_000
_HIGHS_WORK_ALONE = 5 * _HIGHS_WORK
_LARGEST_FOR_HIGHS = 500_000  # literals, beyond which it is called only under a time limit
_HIGHS_SECONDS = 3  # that its usual work takes, and that it gets at the least under a time limit
_SHARE_OF_HIGHS = 1 / 3  # of a time limit, if it cannot run beside the search
_TIME_TO_REPORT = 0.2  # seconds, by which HiGHS is to stop before the limit
# HiGHS counts no work while it solves its first relaxation, so it is cut off even without a time limit.
_MOST_HIGHS_SECONDS = 12
_MOST_HIGHS_SECONDS_ALONE = 30


def solve(context: Context) -> Solution:
    try:
        presolved = context.presolved()
    except (InfeasibleError, PassError, UsageError):
        raise
    except LsrcError as refusal:
        return _without_bits(context, refusal)
    module = presolved.module
    if leaves_no_choice(module):
        return context.unsampled(presolved)
    if _is_tiny(module):
        return _enumerated(context, presolved)
    searching = Searching(context, presolved)
    yardstick = None
    try:
        searching.run(pauses=lambda: searching.work >= searching.opening)
        linear = None if searching.is_proved else _linear_form(context, presolved)
        if linear is None:
            searching.run()
            return searching.solution()
        from ..yardstick import Yardstick

        yardstick = Yardstick(context, presolved, linear)
        return _beside_highs(context, searching, yardstick)
    except KeyboardInterrupt as interrupt:
        so_far = searching.solution()
        return interrupted(so_far if yardstick is None else _combined(context, so_far, yardstick), interrupt)


def _is_tiny(module: Sat | Pubo) -> bool:
    variables = len(module.variables)
    terms = len(constraints_of(module).products) + len(clauses_of(module))
    return variables <= _MOST_ENUMERATED and (terms + variables) << variables <= _ENUMERATION_WORK


def _enumerated(context: Context, presolved: Compilation[Sat | Pubo]) -> Solution:
    module = presolved.module
    if module.rounded:  # the problem as it was read still has its exact numbers
        try:
            return as_classical(exact.solve(context))
        except LimitError:
            pass
    context.announce()
    minimum = enumeration.minimum(module)
    proved: Status = "unknown"
    if module.guarantee != "none" and not module.rounded:
        proved = "optimal" if module.feasible(minimum)[0] else "infeasible"
    return as_classical(context.solution(presolved, minimum, module, "enumeration", proved))


def _is_linear(module: Module) -> bool:
    """Whether HiGHS takes it, and its only products are those of soft clauses."""
    if isinstance(module, Sat):
        return True
    if not isinstance(module, Model | Pubo):
        return False
    sums = module.terms, constraints_of(module).products, excesses_of(module).rows.products
    if any(each.sizes.max(initial=0) > 1 for each in sums):
        return False
    from ...solvers import highs  # which imports SciPy

    return highs.takes(module)


def _stated(context: Context) -> Module:
    return context.problem.hardened() if context.options.hard else context.problem


def _linear_form(context: Context, presolved: Compilation[Sat | Pubo]) -> Module | None:
    """The problem as it was stated if that is linear, and else its presolved bits if those are."""
    if time.monotonic() >= context.deadline:
        return None
    forms = [presolved.module] if presolved._has_imposed_grid else [_stated(context), presolved.module]
    for module in forms:
        size = len(constraints_of(module).products) + len(clauses_of(module).literals)
        if (size <= _LARGEST_FOR_HIGHS or context.deadline < math.inf) and _is_linear(module):
            return module
    return None


def _without_bits(context: Context, refusal: LsrcError) -> Solution:
    """A model that cannot be spelt in bits, as one with continuous variables, is left to HiGHS."""
    from ..yardstick import Yardstick

    module = _stated(context)
    if not _is_linear(module):
        raise refusal
    yardstick = Yardstick(context, context.compiled(passes="", opt_level=None, start=None), module)
    if context.deadline < math.inf:
        solution = yardstick.solve(context.deadline)
    else:
        deadline = time.monotonic() + _MOST_HIGHS_SECONDS_ALONE
        solution = yardstick.solve(deadline, _HIGHS_WORK_ALONE, needs_bound=True)
    if solution._interrupt is not None:
        return as_classical(solution)
    has_answer = solution.best.feasible or (context.start is not None and context.start.feasible)
    may_be_unbounded = solution.bound is None and isinstance(module, Model) and not _has_bounded_cost(module)
    if solution.status == "unknown" and (may_be_unbounded or not has_answer):
        raise refusal  # which names the variable to bound, or the step that would let the search try
    return as_classical(solution)


def _has_bounded_cost(linear: Model) -> bool:
    """Whether each variable of the cost has a bound on the side to which the cost pushes it."""
    terms = linear.terms
    bounds = linear.ranges[terms.variables, (terms.coefficients < 0).astype(int)]
    return bool((abs(bounds) < NO_BOUND).all())


def _beside_highs(context: Context, searching: Searching, yardstick: "Yardstick") -> Solution:
    is_timed = context.deadline < math.inf
    has_one_thread = thread_count(context.options.threads) < 2
    # A formula is most often satisfied by the search, and HiGHS then has nothing to add.
    if isinstance(context.problem, Sat) and not context.problem.asks_optimum and not is_timed:
        searching.run()
    opening = searching.solution()
    if searching.is_proved:
        return opening

    def run_highs(_: None = None) -> None:
        start = opening.best if opening.best.feasible else None
        now = time.monotonic()
        seconds = context.deadline - now - _TIME_TO_REPORT
        if has_one_thread and not searching.is_over:
            seconds *= _SHARE_OF_HIGHS
        seconds = min(seconds, max(_HIGHS_SECONDS, searching.patience / WORK_A_SECOND))
        try:
            if not is_timed:
                yardstick.run(now + _MOST_HIGHS_SECONDS, start, _HIGHS_WORK)
            elif seconds > 0:
                yardstick.run(now + seconds, start)
        except LsrcError as error:
            warn(f"{error.message}; so the answer is the search's alone")

    if has_one_thread or searching.is_over:
        run_highs()
        searching.run(pauses=lambda: yardstick.is_proved)
    else:
        with workers(1) as pool:
            highs_run = pool.submit(in_this_context(run_highs), None)
            searching.run(pauses=lambda: yardstick.is_proved)
            if not is_timed:
                highs_run.result()
            elif not searching.is_proved:
                wait([highs_run], max(context.deadline - time.monotonic(), 0) + _TIME_TO_REPORT)
    return _combined(context, opening if yardstick.is_proved else searching.solution(), yardstick)


def _combined(context: Context, searched: Solution, yardstick: "Yardstick") -> Solution:
    """The better answer, with what either has proved. A tie goes to the search, which came first."""
    negated = context.problem.negated
    solution = searched
    found = yardstick.best()
    if found is not None and rank_of(found, negated) < rank_of(searched.best, negated):
        points = Answers.joined([answers_of(searched.best), answers_of(found)])
        solution = replace(searched, best=found, baseline=found, found_by="highs")
        solution = replace(solution, costs=points.signed_costs, _reads=points)
    by_highs = yardstick.proved_of(solution.best)
    by_search = searched.status if solution is searched else "unknown"
    status = status_of(context.problem, solution.best, by_highs if by_search == "unknown" else by_search)
    return replace(solution, status=status, bound=yardstick.bound_beside(solution.best, by_highs))
