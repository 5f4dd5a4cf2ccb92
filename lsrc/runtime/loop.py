"""The solve loop. It runs the rounds of each phase, and returns what happened and why it stopped.

A round takes a model from a source, samples it on the target, tells the source of the reads, and polishes
them. A *read* is one state that the target returns, and to *polish* it is to repair it and descend from it.
Whatever ends the loop, the history holds every read that has arrived, and `History.outcome` makes the
solution of them. The files in `strategies` build the phases.
"""

import time
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..kernels.workers import OutOfTime, until
from ..samples.sample import Rank, Sample, best_of, rank_of
from ..support.errors import LimitError, LsrcError, warn, without_advice
from ..support.foreign import Overdue
from .context import Context
from .history import Follower, History, Round, StopReason
from .phases import Budget
from .solution import SamplerError
from .sources import Source
from .targets.protocol import Target, Workload
from .verdicts import status_of

# The shares of a budget up to which the first source is tried, and then its rival.
_FIRST_TRIAL_ENDS = 0.4
_SECOND_TRIAL_ENDS = 0.5


@dataclass
class Phase:
    """Rounds on one budget."""

    target: Target
    budget: Budget
    source: Source
    polishing: Follower | None
    rival: Source | None = None
    """It gets a trial after the source, and the better of the two gets the remaining rounds."""
    reserve: Source | None = None
    """It stands in for a source whose model is too large."""
    rounds: int = 0
    repeats: int = 0
    """How many rounds have found the best cost again since it last improved."""

    @property
    def progress(self) -> float:
        """The share of the budget that is used: of its rounds, work or patience, whichever is most."""
        workers = (self.source, self.rival, self.target, self.polishing)
        work = sum(each.work for each in workers if each is not None)
        used = max(work / self.budget.work, self.repeats / self.budget.patience)
        if self.source.is_untried or (self.rival is not None and self.rival.is_untried):
            used = min(used, _SECOND_TRIAL_ENDS)  # so that each source gets a round, whatever the work
        return max(self.rounds / self.budget.rounds, used)

    def next_source(self) -> Source:
        """The source during its trial, then the rival during its own, and then whichever has done better."""
        if self.rival is None or self.source.is_untried or self.progress < _FIRST_TRIAL_ENDS:
            return self.source
        if self.rival.is_untried or self.progress < _SECOND_TRIAL_ENDS:
            return self.rival
        return min(self.source, self.rival, key=lambda each: each.recent_rank)

    def give_up(self, source: Source, error: LimitError) -> None:
        """Go on without a source whose model is too large. Raises the error if there is no other."""
        if self.rival is not None:
            self.source = self.source if source is self.rival else self.rival
            self.rival = None
        elif self.reserve is not None:
            cause = without_advice(error.message)
            warn(f"{cause}; so a fitted QUBO stands in, which needs more rounds to be good")
            self.source = self.reserve
            self.reserve = None
        else:
            raise error


def run(phases: Iterable[Phase], context: Context) -> History:
    """Run the phases in turn. Each is taken from the iterable only when the one before is over.

    An error that would lose reads is not raised, but becomes the history's reason to stop.
    """
    return _Loop(context).run(phases)


class _Loop:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._history = History()
        self._best: Sample | None = None
        self._has_reads = False
        # Reads that were paid for, or that took many rounds, must survive an error.
        self._guards_reads = False

    def run(self, phases: Iterable[Phase]) -> History:
        history = self._history
        try:
            with until(self._is_late):
                history.stop_reason = self._run_phases(phases)
        except OutOfTime:
            history.stop_reason = StopReason.TIME_LIMIT
        except Overdue as overdue:
            history.stop_reason = StopReason.OVERDUE
            history.cause = overdue
        except KeyboardInterrupt as interrupt:
            history.stop_reason = StopReason.INTERRUPTED
            history.cause = interrupt
        except SamplerError as error:
            history.stop_reason = StopReason.FAILED
            history.cause = error
        except Exception as error:
            if not (self._has_reads and self._guards_reads):
                raise
            history.stop_reason = StopReason.FAILED
            history.cause = _failure(f"stopped after round {len(history.rounds)}", error)
        return history

    def _is_late(self) -> bool:
        """The time limit counts only once there is a read."""
        return self._has_reads and time.monotonic() > self._context.deadline

    def _run_phases(self, phases: Iterable[Phase]) -> StopReason:
        for phase in phases:
            self._history.target = phase.target
            self._guards_reads = phase.target.is_external or phase.budget.rounds > 1
            if phase.polishing is not None:
                self._history.polishings.append(phase.polishing)
            while phase.progress < 1:
                if self._is_late():
                    return StopReason.TIME_LIMIT
                source, workload = _next_workload(phase)
                done = self._sample(phase, workload)
                source.learn(done.reads, self._rank(done.best))
                has_improved = self._update_best(phase, done)
                if self._proves_optimum(phase.target, done, has_improved):
                    return StopReason.PROVED_OPTIMAL
        return StopReason.BUDGET_SPENT

    def _sample(self, phase: Phase, workload: Workload) -> Round:
        """Call the target once. The round joins the history first, so that it keeps what arrives."""
        target = phase.target
        number = len(self._history.rounds) + 1
        self._context.announce(number, self._best)
        current = Round(workload.compilation)
        self._history.rounds.append(current)
        phase.rounds += 1
        earlier_call = target.call
        try:
            for batch in target.sample(workload, _seed_of_round(self._context.seed, number)):
                current.batches.append(batch)
                self._has_reads = True
        except Exception as error:
            job_id = None if target.call is None or target.call is earlier_call else target.call.id
            # If lsrc objects, or lacks a package, before anything was submitted, the sampler has not failed.
            is_refusal = isinstance(error, LsrcError | ModuleNotFoundError) and number == 1 and not job_id
            if is_refusal or not target.is_external:
                raise
            culprit = f"the sampler's job {job_id}" if job_id else "the sampler"
            raise _failure(f"{culprit} failed in round {number}", error) from error
        finally:
            if target.call is not None and target.call is not earlier_call:
                current.receipt = target.call._receipt
        return current

    def _rank(self, sample: Sample) -> Rank:
        return rank_of(sample, self._context.problem.negated)

    def _update_best(self, phase: Phase, done: Round) -> bool:
        """Polish the round's reads, keep the best sample so far, and tell whether that is a new one."""
        polished = None if phase.polishing is None else phase.polishing.take(done.answers)
        found = best_of([done.best, polished], self._context.problem.negated)
        if self._best is None or self._rank(found) < self._rank(self._best):
            self._best = found
            phase.repeats = 0
            return True
        if self._best.feasible and self._rank(found) == self._rank(self._best):
            phase.repeats += 1
        return False

    def _proves_optimum(self, target: Target, done: Round, has_improved: bool) -> bool:
        """Whether the round has reached a sample that is known to be optimal, which ends the loop."""
        assert self._best is not None
        if target.is_external:
            # The user asks what the machine can do, so only a read of its own counts, and no polished one.
            has_reached_best = self._rank(done.best) == self._rank(self._best)
        else:
            has_reached_best = has_improved
        return has_reached_best and status_of(self._context.problem, self._best) == "optimal"


def _next_workload(phase: Phase) -> tuple[Source, Workload]:
    """The next model that the target takes, and its source."""
    while True:
        source = phase.next_source()
        try:
            workload = source.next_workload()
            phase.target.prepare(workload)
        except LimitError as error:
            if not source.shrink(error):
                phase.give_up(source, error)
        else:
            return source, workload


def _seed_of_round(seed: int, number: int) -> int:
    """The first round has the user's own seed, and each later one a seed that is derived from it."""
    if number == 1:
        return seed
    return int(np.random.default_rng([seed % 2**64, number - 1]).integers(2**63))


def _failure(what: str, cause: Exception) -> SamplerError:
    error = SamplerError(f"{what}: {type(cause).__name__}: {cause}")
    error.__cause__ = cause
    return error
