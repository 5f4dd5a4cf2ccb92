"""What `solve` returns, and the error that carries it."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from ..driver.compiling import Compilation
from ..kernels.arrays import Floats
from ..samples.decoding import Answers
from ..samples.sample import Sample, Samples
from ..solvers.odds import Odds
from ..support.display import as_html
from ..support.errors import LsrcError, warn
from ..support.precision import for_people
from .calls import Call
from .conflicts import Conflict, conflict_of_refuted
from .jobs import Job
from .verdicts import Status, question_of, verdict_of

FoundBy = Literal["presolve", "search", "highs", "enumeration", "sampler", "polishing", "start"]

_SHOWN = 3  # names of broken constraints


@dataclass(frozen=True)
class Solution:
    """What `lsrc.solve` returns: the best sample, and what is known about it.

    Attributes:
        best: The best `Sample`, which may be polished.
        status: "optimal" or "infeasible" if that is proved, and else "unknown".
        found_by: Who found `best`: "presolve", "search", "highs", "enumeration", "sampler", "polishing", or
            "start" if nothing was better than your own start.
        costs: The cost of each raw read, which is infinite if it is infeasible.
        compilation: The `Compilation` of the best raw read. With no flags nothing is sampled, so it is that
            of -O2 to a QUBO, which is made when you first ask for it.
        odds: With the QAOA solver, or a small circuit on your sampler: the `expected_cost` of one noiseless
            shot, and the chances that it is `feasible` and `optimal`.
        guessing: Beside `odds`, the same for one guess.
        start: If the circuit has blocks, the same for one shot of its start alone.
        baseline: With polishing, the best of as many polished random starts, which no sampler has seen. With
            parts, the best of the same loop with random bits for its sampler, polished if the reads are.
            Under `auto` and `search` it is their own answer.
        bound: With HiGHS, a cost that no feasible assignment beats.
        rounds: How often a sampler was called. The solvers `auto` and `search` count as one round.
        jobs: A `Job` for each call of a machine, in order. With no flags there is none.
        embedding: On an annealer, the qubits of each variable of the QUBO that gave the best raw read.
        pending: The call of your sampler that was still running at the time limit or at Ctrl-C, or None. It
            has the provider's `id`, and its `samples()` waits for the reads.
    """

    best: Sample
    status: Status
    costs: Floats = field(repr=False, compare=False)
    compilation: Compilation = field(repr=False, compare=False)
    odds: Odds | None = None
    guessing: Odds | None = None
    start: Odds | None = field(default=None, repr=False, kw_only=True)
    baseline: Sample | None = field(default=None, repr=False, kw_only=True)
    bound: float | None = field(default=None, repr=False, kw_only=True)
    rounds: int = field(default=0, repr=False, kw_only=True)
    pending: Call | None = field(default=None, repr=False, compare=False, kw_only=True)
    jobs: list[Job] = field(default_factory=list, repr=False, compare=False, kw_only=True)
    embedding: dict[Hashable, list[Hashable]] | None = field(
        default=None, repr=False, compare=False, kw_only=True
    )
    found_by: FoundBy = field(default="sampler", repr=False, kw_only=True)
    _is_classical: bool = field(default=False, repr=False, compare=False, kw_only=True)
    _reads: Answers | None = field(default=None, repr=False, compare=False, kw_only=True)
    _polished: Sample | None = field(default=None, repr=False, compare=False, kw_only=True)
    _random_loop: Sample | None = field(default=None, repr=False, compare=False, kw_only=True)
    _is_measured: bool = field(default=False, repr=False, compare=False, kw_only=True)
    _interrupt: KeyboardInterrupt | None = field(default=None, repr=False, compare=False, kw_only=True)

    @cached_property
    def samples(self) -> Samples:
        """Every raw read, or each point at which the search improved, as `lsrc.decode` lists them."""
        return self._reads.samples(None) if self._reads else Samples([self.best])

    @property
    def conflict(self) -> tuple[str, ...] | None:
        """If the problem is proved infeasible, the names of constraints that cannot all hold.

        It is `()` if `best` shows that they can, and None if neither is known. It is found as by
        `lsrc.conflict` when you first ask for it, but with less work, and warns if a name may be needless.
        """
        if self._conflict is not None:
            return self._conflict.names_with_warning("lsrc.conflict works harder")
        return () if self._verdict in ("SATISFIABLE", "OPTIMUM FOUND") else None

    @cached_property
    def _conflict(self) -> Conflict | None:
        if self._verdict != "UNSATISFIABLE":
            return None
        return conflict_of_refuted(self._solved.source, self._solved.hard)

    @property
    def _verdict(self) -> str:
        question = question_of(self._solved.source, self._solved.hard)
        return verdict_of(question, self.best, self.status)

    @property
    def _solved(self) -> Compilation:
        """The compilation that the solver had. Unlike `compilation`, it costs nothing to ask for."""
        solved: Compilation = vars(self)["compilation"]
        return solved

    def __str__(self) -> str:
        reason = "" if self._conflict is None else f"; {self._conflict.sentence()}"
        if self.best.feasible:
            proof = "proved optimal" if self.status == "optimal" else "not proved optimal"
            return f"cost {for_people(self.best.cost)} ({proof}), found by {self.found_by}{reason}"
        if self.status == "infeasible":
            return f"the problem is infeasible{reason}"
        broken = self.best.broken
        names = ", ".join(broken[:_SHOWN]) + (", ..." if len(broken) > _SHOWN else "")
        return (
            f"no feasible assignment was found; the best, by {self.found_by}, breaks {len(broken)}: {names}"
        )

    _repr_html_ = as_html


class _CompilationField:
    """The field `compilation`, which `with_later_compilation` may have put off."""

    def __get__(self, solution: Solution | None, owner: type) -> "Compilation | _CompilationField":
        if solution is None:
            return self
        fields = vars(solution)
        if "_compile" in fields:
            fields["compilation"] = fields["_compile"]()
            del fields["_compile"]
        return solution._solved

    def __set__(self, solution: Solution, compilation: Compilation) -> None:
        vars(solution)["compilation"] = compilation


Solution.compilation = _CompilationField()  # type: ignore[assignment]


def with_later_compilation(solution: Solution, compile: Callable[[], Compilation]) -> Solution:
    """The solution, whose `compilation` is made by that function if anybody asks for it."""
    later = replace(solution)
    vars(later)["_compile"] = compile
    return later


def as_classical(solution: Solution) -> Solution:
    """With the fields that a search fills. No sampler has had a part, so the best is the baseline."""
    return replace(solution, baseline=solution.best, rounds=1, _is_classical=True)


def interrupted(solution: Solution, interrupt: KeyboardInterrupt) -> Solution:
    """The best so far, with a warning, after Ctrl-C."""
    warn("interrupted, so this is the best so far")
    return replace(solution, _interrupt=interrupt)


class SamplerError(LsrcError):
    """The `__cause__` ended the sampling. `solution` is that of the reads before it, if there are any.

    If the time limit passed before the first read, `pending` is the call that still runs, as in a `Solution`.
    `jobs` has the calls so far, and the one that failed if the provider has given it an id.
    """

    solution: Solution | None = None
    pending: Call | None = None
    jobs: Sequence[Job] = ()

    @property
    def samples(self) -> Samples:
        """The reads that were already paid for."""
        return self.solution.samples if self.solution else Samples([])
