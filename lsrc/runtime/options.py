"""The options of `solve`, and which solver and preset they ask for."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from ..driver.declaring import Declared, Flag
from ..driver.options import Options
from ..support.errors import UsageError, warn

_MOST = 100_000_000
_COUNT = Flag("N", "solving", is_count=True)
_NO_CHOICE = {"hard", "seed", "step", "threads"}  # options that say nothing of how to compile

COUNTS = ("reads", "sweeps", "steps")
"""A program may give these to every solver alike, so only the command remarks that they are idle."""
_IDLE_WITH_SOLVER = {
    "auto": (),
    "search": (*COUNTS, "at", "schedule", "rounds", "part", "polish"),
    "anneal": (),
    "exact": (*COUNTS, "rounds", "part", "time_limit", "polish"),
    "highs": (*COUNTS, "rounds", "part", "polish"),
    "qaoa": ("sweeps", "steps", "rounds", "time_limit"),
}


class _Usual(str):
    """A default that is another object than the same word from a caller, which thus counts as given."""


_usual: Any = _Usual


@dataclass(frozen=True, kw_only=True)
class SolverOptions(Declared):
    """The options of `solve` that `compile` does not have."""

    at: Annotated[
        Literal["pubo", "qubo"] | None,
        "anneal the QUBO, or the polynomial before it is made quadratic (qubo)",
        Flag(group="solving"),
    ] = None
    solver: Annotated[
        Literal["auto", "search", "anneal", "exact", "qaoa", "highs"],
        "the local search with HiGHS beside it, unless an option asks for sampling; the search alone; "
        "anneal; try every assignment; simulate the circuit; or HiGHS alone (auto)",
        Flag(group="solving"),
    ] = _usual("auto")
    reads: Annotated[
        int | None,
        "the number of annealing runs or shots in each round (for lsrc's annealer, as many as a fixed amount "
        "of work allows)",
        _COUNT,
    ] = None
    schedule: Annotated[Literal["auto", "paper"], "the cooling schedule (auto)", Flag(group="solving")] = (
        _usual("auto")
    )
    sweeps: Annotated[int | None, "sweeps a run, on the automatic schedule (1000)", _COUNT] = None
    steps: Annotated[
        int | Literal["linear", "quadratic"] | None,
        "flips a run, on the paper's schedule (quadratic in the inputs)",
        _COUNT._replace(metavar="N|linear|quadratic"),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for count in (self.reads, self.sweeps, self.steps):
            if not (count is None or isinstance(count, str) or 1 <= count <= _MOST):
                raise UsageError(f"reads, sweeps and steps are integers from 1 to {_MOST}")
        count_of_other_schedule = self.sweeps if self.schedule == "paper" else self.steps
        if count_of_other_schedule is not None:
            raise UsageError("the paper's schedule counts steps, and the automatic one sweeps")


@dataclass(frozen=True, kw_only=True)
class SamplingOptions(Declared):
    """Who samples, how often, and what is done between the calls."""

    sampler: Annotated[
        str | Any,
        "a dimod, Qiskit or Cirq sampler or backend, a machine of your own, or the name of one or of its "
        "class (lsrc's annealer)",
        Flag("MODULE:NAME", "solving"),
    ] = None
    sampler_options: Annotated[
        str | Any, "a dict, or a JSON object, that is passed to the sampler as it is", Flag("JSON", "solving")
    ] = None
    rounds: Annotated[
        int | None,
        "the most calls of the sampler (1 for your sampler; for lsrc's at -Obest, as many as a fixed amount "
        "of work allows)",
        _COUNT,
    ] = None
    part: Annotated[
        int | None,
        "sample so many variables in each round, and hold the rest (all of them; if they do not fit "
        "the machine and there are several rounds, a number that follows the results)",
        _COUNT._replace(metavar="K"),
    ] = None
    polish: Annotated[
        bool | None,
        "repair each read and descend from it (at -Obest, unless --no-polish)",
        Flag(None, "solving", "--no-polish"),
    ] = None
    time_limit: Annotated[
        float | None,
        "stop after so many seconds with the best so far; the search also uses that time on a large model",
        Flag("SECONDS", "solving"),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rounds is not None and not 1 <= self.rounds <= _MOST:
            raise UsageError(f"rounds is an integer from 1 to {_MOST}")
        if self.part is not None and self.part < 1:
            raise UsageError("a part has at least one variable")
        if self.time_limit is not None and self.time_limit <= 0:
            raise UsageError(f"the time limit must be a positive number of seconds, not {self.time_limit!r}")
        if not isinstance(self.sampler_options, Mapping | str | None):
            raise UsageError(f"sampler_options is a dict, not {type(self.sampler_options).__name__}")


def idle_options(solver: SolverOptions, sampling: SamplingOptions) -> list[str]:
    """The names of the options that are given, and that play no part with this solver or sampler."""
    idle = set(_IDLE_WITH_SOLVER[solver.solver])
    if sampling.sampler is None:
        idle.add("sampler_options")
    else:
        idle.update(("schedule", "steps"))
    if solver.solver == "qaoa" and may_take_parts(sampling):
        idle -= {"rounds", "time_limit"}
    if not sampling.polish:  # turning it off is never idle
        idle.discard("polish")
    return sorted(idle & {*solver.given(), *sampling.given()})


def may_take_parts(sampling: SamplingOptions) -> bool:
    return sampling.part is not None or (sampling.rounds or 1) > 1


def idle_unless_parts(sampling: SamplingOptions) -> list[str]:
    """The given options that the simulator has no use for, once it turns out to take the whole problem."""
    return sorted(sampling.given().keys() & {"rounds", "time_limit"}) if may_take_parts(sampling) else []


def check_together(solver: SolverOptions, sampling: SamplingOptions) -> None:
    """Refuse options that contradict each other, and warn of those that play no part."""
    if sampling.sampler is not None and solver.solver not in ("auto", "anneal"):
        raise UsageError(f"give a sampler or the solver {solver.solver}, not both")
    for name in idle_options(solver, sampling):
        if sampling.sampler is not None:
            warn(f"{name} plays no part with this sampler")
        elif name not in COUNTS:
            warn(f"{name} plays no part with this solver")


def choices_of_sampling(options: Options, solver: SolverOptions, sampling: SamplingOptions) -> list[str]:
    """The names of the given options that say how to compile or to anneal, or who samples."""
    names = options.given().keys() - _NO_CHOICE
    if not isinstance(options.start, str):  # the words are for circuits, and samples are for every solver
        names.discard("start")
    names |= solver.given().keys() - {"solver"}
    names |= sampling.given().keys() - {"time_limit", "sampler_options"}
    return sorted(names)


def settled(
    options: Options, solver: SolverOptions, sampling: SamplingOptions
) -> tuple[Options, SolverOptions]:
    """The options with the solver and the preset that they ask for.

    `auto` means annealing once any option speaks of sampling. The preset is then -Obest if there are rounds
    or if nothing says how to compile or anneal, and else -O2.
    """
    is_named = solver.solver != "auto"
    if not is_named and not choices_of_sampling(options, solver, sampling):
        return options, solver
    is_silent = not (is_named or options.given().keys() - _NO_CHOICE or solver.given().keys() - {"solver"})
    has_machine = sampling.sampler is not None or options.chip is not None
    has_rounds = (
        has_machine or sampling.rounds is not None or sampling.part is not None or options.profile is not None
    )
    has_start = options.start is not None and solver.solver == "qaoa"
    has_preset = options.opt_level is not None or options.passes is not None
    if not has_preset and (is_silent or has_rounds or has_start):
        options = replace(options, opt_level="best")
    return options, solver if is_named else replace(solver, solver="anneal")
