"""What the solve loop has done, and the solution that follows from it."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import Protocol

import numpy as np

from ..driver.compiling import Compilation
from ..interop.receipts import Receipt
from ..ir import Circuit, Module
from ..ir.chains import chains_of
from ..kernels.arrays import Bits
from ..samples.decoding import Answers
from ..samples.sample import Sample, best_of, rank_of
from ..support.errors import LimitError, warn
from .calls import Call
from .jobs import Job, warn_of_broken_chains
from .solution import FoundBy, SamplerError, Solution, interrupted
from .targets.protocol import Target
from .verdicts import proved_by_passes, status_of


class StopReason(Enum):
    BUDGET_SPENT = auto()
    PROVED_OPTIMAL = auto()
    TIME_LIMIT = auto()
    OVERDUE = auto()  # the time limit passed during a call into another library, which was given up
    INTERRUPTED = auto()
    FAILED = auto()


@dataclass
class Round:
    """One call of a target. Its batches are kept as they come, so that a call that is cut off loses none."""

    compilation: Compilation[Module]
    batches: list[Bits] = field(default_factory=list)
    receipt: Receipt = field(default_factory=Receipt)

    @cached_property
    def reads(self) -> Bits:
        return np.vstack(self.batches)

    @cached_property
    def answers(self) -> Answers:
        compilation = self.compilation
        return Answers(compilation.source, self.reads, compilation.module, compilation.hard)

    @cached_property
    def best(self) -> Sample:
        return self.answers.sample(self.answers.best())

    @property
    def embedding(self) -> Mapping[Hashable, list[Hashable]] | None:
        """The chains that the sampler has made, or else lsrc's own."""
        return self.receipt.embedding or self.compilation.embedding

    def job(self) -> Job:
        receipt = self.receipt
        module = self.compilation.module
        job = Job(receipt.id, receipt.info, sum(map(len, self.batches)))
        if isinstance(module, Circuit):
            return replace(job, qubits=module.qubits)
        if embedding := self.embedding:
            lengths = list(map(len, embedding.values()))
            job = replace(job, qubits=sum(lengths), longest_chain=max(lengths))

        strength = receipt.chain_strength
        broken_shares = receipt.broken_shares
        if (chains := chains_of(module)) and not receipt.embedding:
            ours = self.compilation._chain_strength
            strength = None if ours is None else ours.strength
            broken_shares = chains.are_broken(self.reads).mean(axis=1) if self.batches else None
        job = replace(job, chain_strength=strength)
        if broken_shares is None:
            return job
        return replace(
            job, chain_breaks=float(broken_shares.mean()), _broken_reads=int(np.count_nonzero(broken_shares))
        )


class Follower(Protocol):
    """What follows the rounds to polish their reads, and to do as much with no sampler."""

    @property
    def work(self) -> int: ...

    @property
    def best(self) -> Sample | None:
        """Of what it has polished."""

    @property
    def baseline(self) -> Sample | None: ...

    @property
    def unpolished_baseline(self) -> Sample | None:
        """In a run of parts, what the same loop has reached with random bits."""

    def take(self, reads: Answers) -> Sample | None:
        """Hear of a round's reads, and return what polishing has made of them."""


@dataclass
class History:
    rounds: list[Round] = field(default_factory=list)
    polishings: list[Follower] = field(default_factory=list)
    target: Target | None = None
    """That of the last phase."""
    stop_reason: StopReason = StopReason.BUDGET_SPENT
    cause: BaseException | None = None
    """What was raised, if the loop was overdue, was interrupted or failed."""

    @property
    def has_reads(self) -> bool:
        return any(each.batches for each in self.rounds)

    @cached_property
    def jobs(self) -> list[Job]:
        """A call that has returned nothing counts if the provider has given it an id."""
        return [each.job() for each in self.rounds if each.batches or each.receipt.id]

    @property
    def pending_job(self) -> Call | None:
        job = None if self.target is None else self.target.call
        return job if job is not None and job._is_pending else None

    def outcome(self) -> Solution:
        """The solution, with a warning if the loop ended early. If there is none to return, it raises."""
        cause = self.cause
        job = self.pending_job
        match self.stop_reason:
            case StopReason.FAILED:
                assert isinstance(cause, SamplerError)
                cause.solution = self._solution() if self.has_reads else None
                cause.jobs = self.jobs
                raise cause
            case StopReason.INTERRUPTED:
                assert isinstance(cause, KeyboardInterrupt)
                if job is not None:
                    warn(_left_running(job))
                if not self.has_reads:
                    raise cause
                return interrupted(self._solution(), cause)
            case StopReason.OVERDUE:
                message = str(cause) if job is None else f"{cause}; {_left_running(job)}"
                if not self.has_reads:
                    raise _nothing_in_time(message, job, self.jobs)
                warn(message)
            case StopReason.TIME_LIMIT if job is not None:
                warn(_left_running(job))
        warn_of_broken_chains(
            self.jobs, "stronger or shorter chains break less, so see `jobs` and try a higher chain_strength"
        )
        return self._solution()

    def _solution(self) -> Solution:
        assert self.target is not None
        rounds = [each for each in self.rounds if each.batches]
        problem = rounds[0].compilation.source
        best_round = min(rounds, key=lambda each: rank_of(each.best, problem.negated))
        reads = best_round.answers if len(rounds) == 1 else Answers.joined([each.answers for each in rounds])

        best = best_round.best
        polished = baseline = None
        if polishings := [each for each in self.polishings if each.baseline is not None]:
            polished = best_of([best, *(each.best for each in polishings)], problem.negated)
            baseline = best_of([each.baseline for each in polishings], problem.negated)
            # The baseline owes nothing to the target, so it is never given as the answer of a machine.
            best = best_of([polished, baseline], problem.negated) if self.target.is_classical else polished

        embedding = best_round.embedding
        found_by: FoundBy = "sampler"
        if best is not best_round.best:
            found_by = "polishing" if best is polished else "search"
        elif not len(best_round.compilation.module.variables):
            found_by = "presolve"

        return Solution(
            best,
            status_of(problem, best, proved_by_passes(best_round.compilation.module)),
            reads.signed_costs,
            best_round.compilation,
            baseline=baseline,
            rounds=len(self.rounds),
            found_by=found_by,
            pending=self.pending_job,
            jobs=self.jobs,
            embedding=None if embedding is None else dict(embedding),
            _reads=reads,
            _polished=polished if any(each.best for each in polishings) else None,
            _random_loop=polishings[0].unpolished_baseline if polishings else None,
        )


def _left_running(job: Call) -> str:
    return f"the job {job.id} was not cancelled" if job.id else "the sampler was left running"


def _nothing_in_time(message: str, job: Call | None, jobs: list[Job]) -> Exception:
    if job is None:
        return LimitError(f"{message}, so nothing was sampled")
    error = SamplerError(f"there is no read yet, and {message}")
    error.pending = job
    error.jobs = jobs
    return error
