"""Choose what an annealer samples, and for how long. The choice is a pure function of a few facts.

A *phase* is a run of rounds on one form of the problem, with one budget. Each round samples a *static* model,
which is compiled once, or a model that is *fitted* to the reads so far: a QUBO with no added variables, which
resembles the problem near those reads.

A *form* is the presolved problem. A formula may have a second one, presolved on the guess that all its
clauses can hold, whose phase runs first. *Work* is counted by the kernels and is never timed, so that a seed
gives the same answer on every computer.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

from ..solvers import annealing

FITTED_READS = 10
FITTED_SWEEPS = 200
"""What lsrc's annealer gives to a fitted model in each round."""

# For lsrc's annealer, if it is told no number of rounds.
_FEWEST_ROUNDS = 20
_MOST_ROUNDS = 200
_WORK = 6 * annealing.WORK
_WORK_A_ROUND = annealing.WORK // _FEWEST_ROUNDS
_PATIENCE = 20
_LARGEST_FIT = _WORK // (5 * FITTED_READS * FITTED_SWEEPS)  # terms, of which the work allows five rounds

# The literals up to which a QUBO for the user's sampler is worth a search with trials.
_LARGEST_SEARCHED = 30_000


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the user has asked for. `is_external` and `needs_embedding` are those of the `Target`."""

    is_best: bool = True
    """Whether the preset is -Obest."""
    guarantee: str = "none"
    is_external: bool = False
    needs_embedding: bool = False
    is_on_chip: bool = False
    """Whether lsrc's own pass embeds, which over rounds needs the profile of a fit."""
    rounds: int | None = None
    has_reads: bool = False
    has_profile: bool = False
    has_passes: bool = False
    takes_any_degree: bool = True
    """Whether the target is lsrc's annealer, and no option asks it for a QUBO or for a certain level."""

    @property
    def is_open_ended(self) -> bool:
        """Whether lsrc chooses how much to anneal."""
        return self.is_best and not self.is_external and self.rounds is None and not self.has_reads


class Form(Protocol):
    """What the choice needs to know of the presolved problem."""

    @property
    def variables(self) -> int: ...

    @property
    def literals(self) -> int: ...

    @property
    def is_qubo(self) -> bool:
        """Whether it is quadratic and has no constraints, so that a fit would change nothing."""

    @property
    def needs_penalties(self) -> bool:
        """Whether it has constraints, unless all are hard clauses and nothing else costs."""

    @property
    def fitted_terms(self) -> int:
        """How many terms a fit would multiply out. That takes work to find."""


class Static(Enum):
    """How the static model is made."""

    AS_ASKED = auto()  # by the user's options
    PRESOLVED = auto()  # it is the presolved problem itself
    QUICK_PUBO = auto()  # by -O2, without making it quadratic
    QUICK = auto()  # by -O2
    SEARCHED = auto()  # by -Obest's search among encodings


class Sources(Enum):
    """Which models the rounds sample."""

    STATIC = auto()
    FITTED = auto()
    BETTER_OF_BOTH = auto()  # each gets a trial, and the better gets the rest of the budget
    STATIC_ELSE_FITTED = auto()  # a fit stands in if the static model is too large for the machine


@dataclass(frozen=True)
class Budget:
    """A phase ends when any of these is used up."""

    rounds: int
    work: float = math.inf
    patience: float = math.inf
    """How many rounds may find the best cost again without improving on it."""


@dataclass(frozen=True)
class Choice:
    sources: Sources
    static: Static
    budget: Budget
    work_a_round: int
    """What lsrc's annealer spends on the static model in each round."""


def choose(request: Request, form: Form | None) -> Choice:
    """The phase for one form of the problem. There is no form if the problem is too large to presolve."""
    rounds = request.rounds or 1
    if form is not None and request.is_open_ended:
        rounds = min(_FEWEST_ROUNDS + 2 * form.variables, _MOST_ROUNDS)
    work_a_round = _WORK_A_ROUND if rounds > 1 else annealing.WORK

    if form is None or not request.is_best:
        sources = Sources.STATIC
        static = Static.AS_ASKED
    else:
        sources = _sources(request, form, rounds)
        static = _static(request, form)

    if not request.is_open_ended:
        budget = Budget(rounds)
    elif sources is Sources.STATIC:
        budget = Budget(_FEWEST_ROUNDS, annealing.WORK)
    else:
        budget = Budget(rounds, _WORK, _PATIENCE)
    return Choice(sources, static, budget, work_a_round)


def _sources(request: Request, form: Form, rounds: int) -> Sources:
    """A fit keeps no guarantee and runs none of the user's passes, and it improves only over rounds."""
    if request.guarantee != "none" or request.has_passes:
        return Sources.STATIC
    if request.is_on_chip and (rounds > 1 or request.has_profile):
        return Sources.FITTED
    if form.is_qubo:
        return Sources.STATIC
    if request.has_profile:
        return Sources.FITTED
    if rounds == 1:  # a first fit knows nothing yet
        return Sources.STATIC_ELSE_FITTED if request.needs_embedding else Sources.STATIC
    if request.is_open_ended and form.fitted_terms > _LARGEST_FIT:
        return Sources.STATIC
    # A machine gets one embedding, and only the fits share a graph.
    return Sources.FITTED if request.needs_embedding else Sources.BETTER_OF_BOTH


def _static(request: Request, form: Form) -> Static:
    """Compile no further than the target needs. A search is worth its time only for the user's sampler."""
    if request.takes_any_degree:
        is_ready = request.guarantee != "exact" and not form.needs_penalties
        return Static.PRESOLVED if is_ready else Static.QUICK_PUBO
    if request.is_external and form.literals <= _LARGEST_SEARCHED:
        return Static.SEARCHED
    return Static.QUICK
