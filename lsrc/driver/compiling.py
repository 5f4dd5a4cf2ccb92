"""`lsrc.compile`, and the `Compilation` that it returns."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Literal, overload

import numpy as np

from ..analysis.results import ChainStrength, ShotProbabilities, TunedCost
from ..interop.objects import problem as as_module
from ..ir import Circuit, Ising, Model, Module, Pubo, Qubo, Sat
from ..ir.chains import chains_of
from ..kernels.arrays import Bits
from ..manager.candidates import Candidate
from ..manager.passes import Report
from ..manager.progress import Progress
from ..manager.running import Observer
from ..support.display import as_html
from ..support.errors import LsrcError, UsageError, warn
from . import diagnostics
from .building import Build, build
from .declaring import check_keywords, takes
from .options import Options
from .penalties import UsedWeights
from .presolving import build_presolved, polished

if TYPE_CHECKING:
    from typing_extensions import TypeVar

    from ..samples.sample import Samples
    from .explaining import Explanation
    from .origins import Origins
    from .profiles import Profile

    M_co = TypeVar("M_co", bound=Module, covariant=True, default=Module)
else:
    from typing import TypeVar

    M_co = TypeVar("M_co", covariant=True)


@dataclass(frozen=True)
class Compilation(Generic[M_co]):
    """What `lsrc.compile` returns: the compiled module, how it was made, and the way back to answers.

    Attributes:
        source: The problem.
        module: What it compiled to.
        pipeline: The passes that ran, as text.
        reports: A `Report` of each.
        candidates: What a search tried. Each has `pipeline`, `qubits`, `cx`, `depth`, `min_coefficient`,
            `max_coefficient`, `skipped` and `winner`, and at -O4 the mean `cost` and the `feasible` share.
    """

    source: Module
    module: M_co
    pipeline: str
    reports: list[Report] = field(repr=False)
    candidates: list[Candidate] = field(repr=False)
    hard: bool = field(default=False, repr=False)
    _penalties: UsedWeights | None = field(default=None, repr=False, compare=False, kw_only=True)
    _fit: "tuple[Sat | Pubo, Profile] | None" = field(default=None, repr=False, compare=False, kw_only=True)
    _essentials: Options | None = field(default=None, repr=False, compare=False, kw_only=True)

    @property
    def penalties(self) -> dict[str, float]:
        """The penalty weights that were used, by name or family, as the option `penalty` takes them."""
        return dict(self._penalties.by_name) if self._penalties else {}

    @property
    def embedding(self) -> dict[Hashable, list[Hashable]] | None:
        """On an annealer, the qubits of each variable of the QUBO, as Ocean has them; else None."""
        chains = chains_of(self.module)
        return None if chains is None else chains.as_dict()

    @property
    def _chain_strength(self) -> ChainStrength | None:
        return next(filter(None, (report._find(ChainStrength) for report in self.reports)), None)

    def decode(
        self,
        samples: Any,
        *,
        spin: bool | None = None,
        reverse: bool | None = None,
        source: str | None = None,
        polish: bool = False,
    ) -> "Samples":
        """Samples of the compiled module as assignments of the problem; see `lsrc.decode`."""
        from ..samples.decoding import decode

        decoded = decode(
            self.source,
            samples,
            compiled=self.module,
            spin=spin,
            reverse=reverse,
            source=source,
            hard=self.hard,
        )
        if not polish:
            return decoded
        improved, _ = polished(decoded, self._essentials or Options(hard=self.hard))
        return improved

    def profile(self, samples: Any, **reading: Any) -> "Profile":
        """The profile for the next round, from samples of this fitted module, as `decode` takes them."""
        from ..samples.decoding import answers_of

        if self._fit is None:
            raise UsageError("this module is not fitted to a profile; compile with profile=lsrc.Profile()")
        if reading.get("polish"):
            raise UsageError("a profile is made of the raw samples, so it takes no polish")
        decoded = self.decode(samples, **reading)
        if not decoded:
            raise LsrcError("there are no samples to make a profile of")
        states = answers_of(decoded[0]).states_of(self.module)
        if states is None:
            from ..samples.assignments import surviving_bits

            inputs = surviving_bits([each.assignment for each in decoded], self.source, self.module)
            states = np.array([self.complete(row) for row in inputs])
        return self._next_profile(states, [each.count for each in decoded])

    def _next_profile(self, states: Bits, counts: Sequence[int] | None) -> "Profile":
        """After a round in which each of these states of the fitted module came up so many times."""
        assert self._fit is not None
        fitted_module, profile = self._fit
        chains = chains_of(self.module)
        if chains is None:
            return profile._updated(fitted_module, states, counts)
        return profile._updated_on_chip(
            fitted_module, chains, self._next_factor(states, counts), states, counts
        )

    def _next_factor(self, states: Bits, counts: Sequence[int] | None) -> float | None:
        """That of the next chain strength after these reads, if lsrc has chosen this one by a factor."""
        from ..solvers.chain_strength import next_factor

        chains = chains_of(self.module)
        strength = self._chain_strength
        if chains is None or strength is None or strength.factor is None:
            return None
        are_broken = chains.are_broken(states)[:, chains.lengths > 1]
        return next_factor(strength.factor, float(np.average(are_broken.mean(axis=1), weights=counts)))

    def complete(self, assignment: Any) -> Bits:
        """The lowest-energy state of the compiled module for an assignment of the inputs."""
        from ..samples.decoding import complete, with_helpers

        return complete(self.module, with_helpers(self.source, assignment))

    def origin(self, *variables: object) -> dict[str, float]:
        """For the term of these variables, each source's share of the coefficient. The shares add up to it.

        A source is "objective", the name of a constraint or a clause, the added variable whose penalty the
        term is, or the name of a pass that has added it by itself. A variable is given by its label, by
        its name or as `x[0]`. With none, the term is the constant. A term that nothing has caused gives an
        empty dict. The first call runs the passes again.
        """
        return self._origins.of_term(variables)

    def explain(self) -> "Explanation":
        """What each family of constraints has become, and how the result suits its device, as a table."""
        from .explaining import explain

        return explain(self._origins.tracer, self._chain_strength)

    def _notes(self) -> dict[int, str]:
        """What each added variable is for, by its position."""
        from .origins import notes_of

        return notes_of(self._origins.tracer)

    @cached_property
    def _origins(self) -> "Origins":
        from .origins import Origins
        from .tracing import traced

        problem = self.source.hardened() if self.hard else self.source
        threads = self._essentials.threads if self._essentials else None
        return Origins(traced(problem, self.reports, self.module, threads))

    def _continued(self, module: Module, passes: str, reports: list[Report]) -> "Compilation[Module]":
        """The compilation after some more passes, which gave that module."""
        longer: Compilation[Any] = self
        return replace(
            longer, module=module, pipeline=f"{self.pipeline},{passes}", reports=self.reports + reports
        )

    @property
    def _has_imposed_grid(self) -> bool:
        """Whether a real was put on a grid that is not the problem's own, so that nothing is proved."""
        return any(report.guarantee == "none" for report in diagnostics.inexactly_made_finite(self.reports))

    @property
    def _odds(self) -> dict[str, float]:
        """The probability of an optimal shot, by where the shot is from."""
        odds: dict[str, float] = {}
        for report in self.reports:
            if shots := report._find(ShotProbabilities):
                odds = {
                    "the circuit": shots.circuit,
                    "its start alone": shots.start,
                    "guessing": shots.guessing,
                }
            if report._find(TunedCost):
                odds.pop("the circuit", None)  # that figure was for the angles before
        return odds

    def _idle_start(self, start: object) -> str:
        """Why that option plays no part, if so."""
        return diagnostics.why_start_is_idle(start, self.source, self.module, self.reports)

    _repr_html_ = as_html


@overload
def compile(problem: Any, *, emit: Literal["model"], **options: Any) -> Compilation[Model]: ...
@overload
def compile(problem: Any, *, emit: Literal["sat"], **options: Any) -> Compilation[Sat]: ...
@overload
def compile(problem: Any, *, emit: Literal["pubo"], **options: Any) -> Compilation[Pubo]: ...
@overload
def compile(problem: Any, *, emit: Literal["qubo"], **options: Any) -> Compilation[Qubo]: ...
@overload
def compile(problem: Any, *, emit: Literal["ising"], **options: Any) -> Compilation[Ising]: ...
@overload
def compile(problem: Any, *, emit: Literal["qaoa", "circuit"], **options: Any) -> Compilation[Circuit]: ...
@overload
def compile(problem: Any, **options: Any) -> Compilation: ...
@takes(Options)
def compile(problem: Any, *, progress: bool = False, **options: Any) -> Compilation[Any]:
    """Compile a module, or anything that `lsrc.problem` takes, and return a `Compilation`.

    The options are the command's flags, with `opt_level` for -O. `progress` shows a status line.
    """
    check_keywords(compile, options)
    with Progress(progress) as line:
        compilation = run(as_module(problem), Options.of(options), [line])
    if reason := compilation._idle_start(options.get("start")):
        warn(f"the start plays no part {reason}")
    return compilation


def run(
    problem: Module, options: Options, observers: Sequence[Observer] = (), measured: bool = True
) -> Compilation:
    """Compile with checked options. Unless `measured`, the reports of built-in passes have no metrics."""
    return _compilation(problem, options, build(problem, options, observers, measured))


def presolved(
    problem: Module, options: Options, observers: Sequence[Observer] = (), measured: bool = False
) -> Compilation[Sat | Pubo]:
    """The problem in bits, presolved and with its constraints: what fits and polishing start from."""
    return _compilation(problem, options, build_presolved(problem, options, observers, measured))


def _compilation(problem: Module, options: Options, built: Build) -> Compilation[Any]:
    return Compilation(
        problem,
        built.module,
        str(built.plan),
        built.reports,
        built.candidates,
        options.hard,
        _penalties=built.weights,
        _fit=built.fit,
        _essentials=options.essentials(),
    )
