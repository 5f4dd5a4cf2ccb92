"""The front door: compile a problem, or quadratise a polynomial."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from inspect import getfullargspec
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, Generic, Literal, Self, overload

import numpy as np

from ..interop.objects import problem as as_module
from ..ir import Circuit, Device, Ising, Model, Module, Pubo, Qubo, Sat
from ..ir.modules import GUARANTEES
from ..kernels.arrays import Bits
from ..manager import planning, running
from ..manager.passes import Pass, Report
from ..manager.registry import NamedPipeline, built_in_pass, make_pass
from ..manager.search import Candidate, DoesNotFit, FitCheck, Score, search
from ..manager.syntax import Pipeline, resolve
from ..support.errors import LimitError, UsageError, suggestion, warn
from ..support.progress import Progress

if TYPE_CHECKING:
    from typing_extensions import TypeVar

    from ..samples.decoding import Sample

    M_co = TypeVar("M_co", bound=Module, covariant=True, default=Module)
else:
    from typing import TypeVar

    M_co = TypeVar("M_co", covariant=True)

_OF_CIRCUITS = ("layers", "gammas", "betas", "scale", "symbolic", "measure", "device", "rzz")
SETTINGS = (*_OF_CIRCUITS, "seed", "max_terms", "encoding", "penalty")


@dataclass(frozen=True)
class Compilation(Generic[M_co]):
    """A problem, what it compiled to, and how."""

    source: Module
    module: M_co
    pipeline: str
    reports: list[Report] = field(repr=False)
    candidates: list[Candidate] = field(repr=False)
    hard: bool = field(default=False, repr=False)

    def decode(
        self,
        samples: Any,
        *,
        spin: bool | None = None,
        reverse: bool | None = None,
        source: str | None = None,
    ) -> "list[Sample]":
        """Samples of the compiled module as assignments of the problem; see `lsrc.decode`."""
        from ..samples.decoding import decode

        return decode(
            self.source,
            samples,
            compiled=self.module,
            spin=spin,
            reverse=reverse,
            source=source,
            hard=self.hard,
        )

    def complete(self, assignment: Any) -> Bits:
        """The lowest-energy state of the compiled module for an assignment of the inputs."""
        from ..samples.decoding import complete

        return complete(self.module, assignment)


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
def compile(
    problem: Any,
    *,
    opt_level: int | None = None,
    passes: Pipeline | None = None,
    emit: str | None = None,
    objective: str | None = None,
    max_qubits: int | None = None,
    verify: bool = False,
    threads: int | None = None,
    angles: str | None = None,
    guarantee: str | None = None,
    hard: bool = False,
    progress: bool = False,
    **settings: Any,
) -> Compilation[Any]:
    """Compile a module, or anything that `lsrc.problem` takes.

    `passes` run first, then the pipeline of `opt_level`, which is 2 if neither is given. `emit` is the
    level to stop at, by default the pipeline's last. The settings are `seed`, `max_terms`, `encoding`, and
    the options of the qaoa pass: `layers`, `gammas`, `betas`, `scale`, `symbolic` and `measure`.
    """
    check_keywords(compile, settings)
    request = Request(
        opt_level, passes, emit, objective, max_qubits, verify, threads, settings, angles, guarantee, hard
    )
    with Progress(progress) as line:
        return request.compile(as_module(problem), [line])


def check_keywords(function: Callable[..., Any], given: Iterable[str]) -> None:
    """Refuse what is an argument neither of `compile` nor of the function that passes them on to it."""
    known = set(SETTINGS).union(*(getfullargspec(each).kwonlyargs for each in (compile, function)))
    for name in given:
        if name not in known:
            hint = suggestion(word := name.removeprefix("num_"), known)
            if word in ("reads", "shots"):  # which only look like 'threads'
                hint = "".join(suggestion(each, known & {each}) for each in ("reads", "runs"))
            raise UsageError(f"{function.__name__} has no argument '{name}'{hint}")


@dataclass(frozen=True)
class Request:
    """The arguments of `compile`, for callers that also bring observers."""

    opt_level: int | None = None
    passes: Pipeline | None = None
    emit: str | None = None
    objective: str | None = None
    max_qubits: int | None = None
    verify: bool = False
    threads: int | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    angles: str | None = None
    guarantee: str | None = None
    hard: bool = False
    routing_effort: float | None = None
    measured: bool = True

    @classmethod
    def of(cls, options: dict[str, Any]) -> Self:
        """From the keyword arguments of `compile`."""
        own = options.keys() & vars(cls()).keys() - {"settings", "routing_effort", "measured"}
        settings = {key: value for key, value in options.items() if key not in own}
        return cls(**{key: options[key] for key in own}, settings=settings)

    def __post_init__(self) -> None:
        if self.opt_level not in (None, 0, 1, 2, 3, 4):
            raise UsageError(f"the optimisation level is from 0 to 4, not {self.opt_level!r}")
        if not all(
            count is None or (isinstance(count, Integral) and count >= 0)
            for count in (self.max_qubits, self.threads)
        ):
            raise UsageError("max_qubits and threads must be integers, and not negative")
        if self.angles not in (None, "ramp", "tuned"):
            raise UsageError(f"the angles are 'ramp' or 'tuned', not {self.angles!r}")
        if self.guarantee not in (None, *GUARANTEES):
            raise UsageError(f"the guarantee is one of {', '.join(GUARANTEES)}, not {self.guarantee!r}")
        if (weight := self.settings.get("penalty")) is not None and not (
            isinstance(weight, Real) and 0 < float(weight) < np.inf
        ):
            raise UsageError(f"the penalty must be a positive number, not {weight!r}")

    def _given(self) -> dict[str, Any]:
        given = {name: value for name, value in self.settings.items() if value is not None}
        return given | {
            name: tuple(np.ravel(given[name]).tolist()) for name in ("gammas", "betas") if name in given
        }

    @cached_property
    def device(self) -> Device | None:
        if self.settings.get("device") is None:
            return None
        from ..formats.devices import device

        return device(self.settings["device"])

    def _most_qubits(self, level: str) -> int | None:
        if not self.device or level != "circuit":
            return self.max_qubits
        return min(
            len(self.device.largest_part()),
            self.device.qubits if self.max_qubits is None else self.max_qubits,
        )

    def items(self) -> list[Pass | NamedPipeline]:
        items = resolve(self.passes) if self.passes is not None else []
        if self.passes is None or self.opt_level is not None:
            items += resolve(f"O{2 if self.opt_level is None else self.opt_level}")
        return items

    def settled(self) -> Self:
        """The request with the defaults of its named pipelines."""
        defaults: dict[str, Any] = {}
        for item in self.items():
            defaults |= item.defaults if isinstance(item, NamedPipeline) else {}
        if self._given().get("gammas") or self.settings.get("symbolic"):
            defaults.pop("angles", None)
        return replace(
            self, **{name: value for name, value in defaults.items() if getattr(self, name) is None}
        )

    def plans(self, module: Module) -> list[planning.Plan]:
        request = self.settled()
        goal = planning.goal_for(module, self.emit, request.objective).changed(
            guarantee=self.guarantee or "exact",
            hard=self.hard,
            has_hard=module.constrained or self.hard,
            penalty=self.settings.get("penalty"),
        )
        settings = self._given() | {"max_qubits": self.max_qubits}
        settings |= {"objective": goal.objective} if self.objective in ("qubits", "depth") else {}
        angles = self.angles if isinstance(module, Circuit) and module.symbols else request.angles
        endings = [built_in_pass("tune")] * (angles == "tuned")
        if self.device:
            settings |= {"device": self.device, "max_qubits": self._most_qubits(goal.emit)}
        if self.device and goal.emit == "circuit":
            endings.append(built_in_pass("route", effort=request.routing_effort or 1.0))
        chains = [
            planning.ended(planning.lowered(chain, goal, self.emit), endings, module.level)
            for chain in planning.expand(self.items(), goal)
        ]
        chains = [[planning.configure(step, settings) for step in chain] for chain in chains]
        return [planning.plan(chain, module, self.emit and goal.emit) for chain in chains]

    def _score(self, problem: Module, module: Module) -> Score:
        from .judging import score

        return score(problem, self.hard, self.threads, module)

    def compile(self, module: Module, observers: Sequence[running.Observer] = ()) -> Compilation:
        try:
            return self._compile(module, observers)
        except DoesNotFit as error:
            if not self.device or (self._most_qubits("circuit") or 0) < len(self.device.largest_part()):
                raise LimitError(error.message) from None
            from .fitting import refusal

            raise refusal(self, module, error.qubits, self._most_qubits("circuit") or 0) from None

    def _compile(self, module: Module, observers: Sequence[running.Observer]) -> Compilation:
        module.check()
        source, module = module, module.hardened() if self.hard else module
        plans = self.plans(module)
        plan, candidates = plans[0], list[Candidate]()
        if len(plans) > 1:
            objective = planning.goal_for(module, self.emit, self.settled().objective).objective
            judge = partial(self._score, source)
            plan, candidates = search(
                plans, module, objective, self._most_qubits(plan.emit), self.threads, observers, judge
            )
        if self.device and plan.emit != "circuit":
            warn("only a circuit is routed, so the device plays no part")
        if self.device and plan.emit == "circuit":
            observers = [*observers, FitCheck(self._most_qubits("circuit") or 0)]
        if self.verify:
            from ..verification import Verifier

            observers = [*observers, Verifier(self.settings.get("seed") or 0)]
        result, reports = running.run(plan, module, observers, self.threads, self.measured)
        searches = (self.opt_level or 0) >= 3
        if self.max_qubits is not None and result.qubits > self.max_qubits:
            size = f"{result.qubits} {'qubits' if isinstance(result, Circuit) else 'variables'}"
            hint = "" if searches else "; try -O3, or for a circuit -O4"
            raise LimitError(f"the result has {size}, above --max-qubits={self.max_qubits}{hint}")
        if self.objective and not searches and self.passes is None:
            warn("only -O3 and -O4 have an objective")
        if isinstance(module, Circuit):
            _warn_of_lost_settings(module, self._given())
        if self.settings.get("penalty") is not None and module.constrained and not _takes_penalty(plan):
            warn("no pass here takes the penalty; for hard clauses use 'constrain,penalise'")
        return Compilation(source, result, str(plan), reports, candidates, self.hard)


def _takes_penalty(plan: planning.Plan) -> bool:
    return any(step.takes_settings and hasattr(step, "penalty") for step in plan.chain)


def _warn_of_lost_settings(circuit: Circuit, given: dict[str, Any]) -> None:
    gammas, betas = zip(*circuit.layers, strict=True)
    held = {"layers": len(gammas), "gammas": gammas, "betas": betas, "symbolic": bool(circuit.symbols)}
    held |= {"scale": circuit.scale, "measure": circuit.measure, "rzz": circuit.rzz}
    if lost := [name for name, value in held.items() if given.get(name, value) != value]:
        warn(f"the input is already a circuit and keeps its own {', '.join(lost)}")


def _polynomial(problem: Any, spin: bool, keep: int | None = None) -> Pubo:
    module = as_module(problem, spin=spin)
    if isinstance(module, Sat | Circuit):
        raise UsageError(
            f"quadratise takes a polynomial; use lsrc.compile(problem, emit='qubo') for {module!r}"
        )
    if module is problem:
        module.check()
    if isinstance(module, Model):
        module = compile(module, passes="encode-integers,model-to-pubo").module
    if isinstance(module, Ising) or module.constrained:
        step = make_pass("unspin", keep=keep) if isinstance(module, Ising) else make_pass("penalise")
        module = running.run_pass(step, module, Report())
    assert isinstance(module, Pubo)
    return module


def quadratise(
    polynomial: Any,
    *,
    q: float = 1.0,
    degree: int = 2,
    penalty: Literal["tight", "boros"] | float = "tight",
    seed: int | None = None,
    select: Callable[..., tuple[int, int]] | None = None,
    spin: bool = False,
) -> Pubo:
    """Reduce a polynomial with LSR. The result is a Qubo, or for a higher `degree` a Pubo."""
    step = make_pass("lsr", q=q, degree=degree, penalty=penalty, seed=seed, select=select)
    result = running.run_pass(step, _polynomial(polynomial, spin, max(degree, 4)), Report())
    assert isinstance(result, Pubo)
    return result


def quadratise_apart(
    polynomial: Any,
    *,
    q: float = 1.0,
    degree: int = 2,
    seed: int | None = None,
    select: Callable[..., tuple[int, int]] | None = None,
    spin: bool = False,
) -> tuple[Pubo, Pubo]:
    """The objective and the unscaled penalty of an LSR run, over the same variables."""
    step: Any = make_pass("lsr", q=q, degree=degree, seed=seed, select=select)
    objective, penalty = step.apart(_polynomial(polynomial, spin))
    return objective, penalty
