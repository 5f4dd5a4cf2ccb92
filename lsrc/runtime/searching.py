"""The local search on the user's problem: what it searches, when it stops, and the points that it passes.

All budgets are in the kernel's counted work, of which one thread does some 400 million a second.
"""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from ..analysis.views import offset_of
from ..driver.compiling import Compilation
from ..ir import Model, Polynomial, Pubo, Sat
from ..ir.postsolve import Postsolve
from ..kernels.arrays import Bits
from ..kernels.workers import Team
from ..samples.decoding import Answers, inputs_of
from ..samples.sample import Sample
from ..solvers.completion import lower_bound
from ..solvers.search import Point, Search
from ..solvers.search_problem import SearchProblem
from ..support.errors import LsrcError
from ..support.threads import thread_count
from .context import Context
from .solution import Solution, as_classical
from .verdicts import proved_by_passes, status_of

WORK_A_SECOND = 400_000_000

_USUAL_WORK = 2_400_000_000  # without a time limit
_FEWEST_PASSES = 300  # over a model that is too large for the usual work to be enough
_OPENING_PASSES = 1000
_LEAST_OPENING = 1_000_000
_MOST_OPENING = 10_000_000
# The search gives up after this much work with no gain, times its size and the square of its variables.
_PATIENCE = 4
_LEAST_PATIENCE = 12_000_000
_PATIENCE_IF_TIMED = 8  # a time limit says that the user would rather wait
_PATIENCE_BY_LAST_GAIN = 4  # and never before it has done that many times the work that its best took
_PATIENCE_IF_INFEASIBLE = 5
# The shares of the budget for the guess that all clauses can hold.
_GUESS_FOR_FORMULA = 0.8
_GUESS_FOR_WEIGHTS = 0.05
_LITERALS_OF_POINTS = (
    5_000_000  # the size of the problem times the points that are kept, which are all judged
)
_FEWEST_POINTS = 4
_NEAR = 1e-9  # the share of a bound within which a cost is worth testing against it exactly


@dataclass
class _Stage:
    """A search of one form of the problem, until a share of the budget is used."""

    presolved: Compilation[Sat | Pubo]
    problem: SearchProblem
    ends_at: float
    points: list[Bits] = field(default_factory=list)
    """Those at which the search improved. Of a large model, only the first and the latest are kept."""


class Searching:
    """It can be run in several stretches, and gives the same points however they are cut."""

    def __init__(self, context: Context, presolved: Compilation[Sat | Pubo]) -> None:
        self._context = context
        self._stages = _stages(context, presolved)
        self._stage = 0
        self._search: Search | None = None
        self._earlier_work = 0  # of the stages that are over
        self._started = time.monotonic()
        self._lowest = _trivial_bound(context, presolved.module)
        size = self._stages[-1].problem.size
        self._budget = max(_USUAL_WORK, _FEWEST_PASSES * size)
        self.opening = min(max(_LEAST_OPENING, _OPENING_PASSES * size), _MOST_OPENING)
        """The work after which another solver may as well set out from its best point."""
        self.is_over = False
        self.is_proved = False
        self._begin_stage()

    @property
    def work(self) -> int:
        return self._earlier_work + (0 if self._search is None else self._search.work)

    @property
    def patience(self) -> int:
        """The work with no gain after which the model counts as exhausted."""
        problem = self._stages[self._stage].problem
        patience = max(_LEAST_PATIENCE, _PATIENCE * problem.variables**2 * problem.size)
        return patience * _PATIENCE_IF_TIMED if self._context.deadline < math.inf else patience

    def run(self, pauses: Callable[[], bool] = lambda: False) -> None:
        """Search until it is over, or until `pauses` says so."""
        with Team(thread_count(self._context.options.threads)):
            while not self.is_over and not pauses():
                assert self._search is not None
                if self._search.run_epoch():
                    self._note(self._search.best)
                if not self.is_over and self._is_stage_over(self._search):
                    self._earlier_work += self._search.work
                    self._search = None
                    self.is_over = self._stage + 1 == len(self._stages)
                    if not self.is_over:
                        self._stage += 1
                        self._begin_stage()

    def solution(self) -> Solution:
        """That of the points so far."""
        context = self._context
        stages = [stage for stage in self._stages if stage.points]
        parts = [context.answers(np.array(stage.points), stage.presolved.module) for stage in stages]
        answers = parts[0] if len(parts) == 1 else Answers.joined(parts)
        best = answers.sample(answers.best())
        compilation = self._stages[-1].presolved
        proved = "optimal" if self.is_proved else proved_by_passes(compilation.module)
        status = status_of(context.problem, best, proved)
        return as_classical(
            Solution(best, status, answers.signed_costs, compilation, found_by="search", _reads=answers)
        )

    def _begin_stage(self) -> None:
        context = self._context
        stage = self._stages[self._stage]
        starts = [] if context.start is None else [state_of(context.start, stage.presolved)]
        for earlier in self._stages[: self._stage]:
            if earlier.presolved is stage.presolved:
                starts += earlier.points
        start = min((each for each in starts if each is not None), key=stage.problem.rank, default=None)
        # More searchers give another answer, so only a time limit lets their number follow the threads.
        searchers = max(2, thread_count(context.options.threads)) if context.deadline < math.inf else 2
        self._search = Search(stage.problem, context.seed, start, searchers)
        self._note(self._search.best)

    def _is_stage_over(self, search: Search) -> bool:
        deadline = self._context.deadline
        if deadline < math.inf:
            used = (time.monotonic() - self._started) / max(deadline - self._started, 1e-9)
        else:
            used = self.work / self._budget
        stage = self._stages[self._stage]
        patience = max(self.patience, _PATIENCE_BY_LAST_GAIN * search.work_at_best)
        if search.best.broken:
            patience *= _PATIENCE_IF_INFEASIBLE
        return used >= stage.ends_at or search.work - search.work_at_best > patience * stage.ends_at

    def _note(self, point: Point) -> None:
        """Keep an improvement, tell the observers, and end the search if it is known to be optimal."""
        context = self._context
        stage = self._stages[self._stage]
        module = stage.presolved.module
        stage.points.append(point.bits)
        if len(stage.points) > max(_FEWEST_POINTS, _LITERALS_OF_POINTS // stage.problem.size):
            del stage.points[1]
        if point.broken and not (stage.problem.all_hard and not module.constrained):
            context.report_search(None)
            return
        cost = float(module.energies(point.bits[None])[0]) if stage.problem.all_hard else point.cost
        cost += offset_of(module)
        context.report_search(-cost if module.negated else cost)
        if point.broken:
            return
        is_final_form = stage.presolved is self._stages[-1].presolved
        is_lowest = is_final_form and stage.problem.is_at_lower_bound(point.bits)
        if is_lowest and module.guarantee != "none" and not module.rounded:
            self.is_proved = True
        elif cost <= self._lowest + _NEAR * abs(self._lowest):
            answers = context.answers(point.bits[None], module)
            self.is_proved = status_of(context.problem, answers.sample(0)) == "optimal"
        self.is_over = self.is_proved or is_lowest


def _stages(context: Context, presolved: Compilation[Sat | Pubo]) -> list[_Stage]:
    """Soft clauses are first searched as hard ones, which is far quicker if all of them can hold."""
    module = presolved.module
    last = _Stage(presolved, SearchProblem(module), 1)
    if not isinstance(module, Sat) or module.clauses.hard.all():
        return [last]
    guessed = context.presolved_as_satisfiable(presolved)
    if guessed is None or not len(guessed.module.variables):
        guessed = presolved
    share = _GUESS_FOR_WEIGHTS if module.asks_optimum else _GUESS_FOR_FORMULA
    return [_Stage(guessed, SearchProblem(guessed.module, all_hard=True), share), last]


def _trivial_bound(context: Context, module: Sat | Pubo) -> float:
    """The problem's own, which may be higher than that of its bits."""
    problem = context.problem
    if isinstance(problem, Model):
        return float(problem.lower_bound())
    return float(lower_bound(problem if isinstance(problem, Sat | Polynomial) else module))


def state_of(start: Sample, presolved: Compilation[Sat | Pubo]) -> Bits | None:
    """The state that stands for a sample, or for as much of it as presolve has left."""
    with suppress(LsrcError):
        postsolve = Postsolve.between(presolved.source.variables, presolved.module.variables)
        return np.asarray(postsolve.states_of(inputs_of(start))[0])
    return None
