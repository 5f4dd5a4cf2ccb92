"""What a pass is, and what it reports."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import MISSING, dataclass, field, is_dataclass, make_dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar, get_type_hints

from ..ir import LEVELS, Module
from ..ir.metrics import Metrics
from ..ir.modules import GUARANTEES
from ..support.errors import UsageError, warn
from .options import Hint, alternatives, options_of, show

if TYPE_CHECKING:
    from ..analysis.ledger import Ledger

R = TypeVar("R")


@dataclass
class Report:
    """One run of one pass. The pass adds its counters; the manager fills in the rest.

    Attributes:
        name: The pass's name.
        text: The pass with its options, as a pipeline spells it.
        seconds: How long it ran.
        counters: What it has counted, by name.
        before: The metrics of its input, as `lsrc.measure` gives them.
        after: Those of its result.
        verified: How the result was checked, if it was.
    """

    name: str = ""
    text: str = ""
    seconds: float = 0.0
    counters: dict[str, float] = field(default_factory=dict)
    before: Metrics = field(default_factory=dict)
    after: Metrics = field(default_factory=dict)
    verified: str | None = None
    guarantee: str = "exact"
    """The pass's own, unless it says here that this run keeps more or less."""

    threads: ClassVar[int | None] = None
    """The most threads that the pass may use; None for one a core."""
    _results = tuple[object, ...]()
    """What the pass has handed to the driver. It has no annotation, so that it is no field."""
    _listeners: ClassVar[Sequence[Callable[[int, int], None]]] = ()
    _ledger: ClassVar["Ledger | None"] = None
    """While a compilation is traced, where a built-in pass says whose its terms are."""

    def attach(self, threads: int | None, listeners: Sequence[Callable[[int, int], None]]) -> None:
        """For the manager. These are no fields, as they are no part of the record."""
        vars(self).update(threads=threads, _listeners=listeners)

    def progress(self, done: int, total: int) -> None:
        """Say how far a long pass is."""
        for listener in self._listeners:
            listener(done, total)

    def count(self, name: str, amount: float = 1) -> None:
        """Add to a counter."""
        is_integral = amount % 1 == 0
        plain = int(amount) if is_integral else float(amount)  # JSON takes no number of NumPy's
        self.counters[name] = self.counters.get(name, 0) + plain

    def warn(self, message: str) -> None:
        """Tell the user that the result may not be what they expect."""
        warn(f"{self.name}: {message}")

    def _put(self, result: object) -> None:
        """Hand the driver a result, such as those in `analysis.results`."""
        self._results = (*self._results, result)

    def _find(self, kind: type[R]) -> R | None:
        """The last result of that type that was put here, if any."""
        for result in reversed(self._results):
            if isinstance(result, kind):
                return result
        return None

    @property
    def _traits(self) -> "Traits":
        """Those of the pass. A report that no manager has filled in has none."""
        return self._find(Traits) or Traits(makes_finite=False, settings=frozenset())


@dataclass(frozen=True)
class Traits:
    """What a pass declares of itself. The manager puts it on the report, which outlives the pass."""

    makes_finite: bool
    settings: frozenset[str]
    """The settings of `compile` that it takes."""


class Pass:
    """A pure rewrite of a module. Subclasses are frozen dataclasses, whose fields are the options.

    The annotations of `run` say which levels it takes and gives.
    """

    name: ClassVar[str]
    stage: ClassVar[str] = ""
    """The stage of the pipeline that it belongs to, for `--print-pipeline`; by default the one before."""
    guarantee: ClassVar[str] = "exact"
    """It keeps every cost; or "optimum", that each minimum decodes to an optimum; or "none"."""
    idempotent: ClassVar[bool] = False
    """Whether the pass leaves its own output unchanged, also after other such passes have run on it."""
    takes_settings: ClassVar[bool] = False
    """Whether the settings of `compile`, such as `layers`, fill its options of the same names."""
    is_front: ClassVar[bool] = False
    """Whether it readies a polynomial for reduction, so that a search can share its result."""
    only_expands: ClassVar[bool] = False
    """Whether it only multiplies clauses out, so that a solver may work on the clauses instead."""
    is_bridge: ClassVar[bool] = False
    """Whether errors should suggest it as the plain way from one level to another."""
    _makes_finite: ClassVar[bool] = False
    """Whether it gives reals or unbounded integers finitely many values."""
    _tunes: ClassVar[bool] = False
    """Whether it tunes the angles of the circuit that it makes, so that no later pass need."""

    def run(self, module: Any, report: Report) -> Module:
        """The rewritten module."""
        raise NotImplementedError("a pass must define run(self, module, report)")

    def draft(self) -> "Pass | None":
        """What a search runs to size up a candidate: this, a quicker pass, or none if no size changes."""
        return self

    @classmethod
    def accepts(cls) -> tuple[str, ...]:
        """The levels that the pass takes."""
        return _signature(cls.run, cls.name).taken

    def yields(self, level: str) -> str:
        """The level that the pass gives for one that it takes. Override it if that depends on an option."""
        taken, given = _signature(type(self).run, type(self).name)
        keeps_level = level in given and set(given) <= set(taken)
        return level if keeps_level else given[0]

    @classmethod
    def _traits(cls) -> Traits:
        options = options_of(cls) if cls.takes_settings else ()
        return Traits(cls._makes_finite, frozenset(option.field for option in options))

    def _option_values(self) -> dict[str, object]:
        """The value of each option, by the name of its field."""
        return {option.field: getattr(self, option.field) for option in options_of(type(self))}

    def __str__(self) -> str:
        values = self._option_values()
        changed = [option for option in options_of(type(self)) if values[option.field] != option.default]
        if not changed:
            return self.name
        text = " ".join(f"{option.name}={show(values[option.field])}" for option in changed)
        return f"{self.name}{{{text}}}"


class _Signature(NamedTuple):
    """The levels that a pass takes, and those that it may give."""

    taken: tuple[str, ...]
    given: tuple[str, ...]


@cache
def _signature(run: Callable[..., object], name: str) -> _Signature:
    """Read the levels off the annotations of the method `run` of the pass of that name."""
    hints = get_type_hints(run)
    first_parameter = next((each for each in inspect.signature(run).parameters if each != "self"), "")
    taken = _levels_in(hints.get(first_parameter))
    given = _levels_in(hints.get("return"))
    if not (taken and given):
        raise UsageError(f"the pass '{name}' must annotate its levels, as in (module: lsrc.Sat) -> lsrc.Sat")
    return _Signature(taken, given)


def _levels_in(hint: Hint) -> tuple[str, ...]:
    if isinstance(hint, TypeVar):
        hint = hint.__bound__
    kinds = tuple(each for each in alternatives(hint) if isinstance(each, type))
    return tuple(level for level, kind in LEVELS.items() if issubclass(kind, kinds))


def _is_ready_dataclass(kind: type) -> bool:
    """Whether it is a dataclass, or adds nothing to the one it extends. To make one takes a millisecond."""
    if "__dataclass_fields__" in vars(kind):
        return True
    adds_something = inspect.get_annotations(kind) or "__post_init__" in vars(kind) or len(kind.__bases__) > 1
    return is_dataclass(kind) and not adds_something


def checked_class(kind: type) -> type[Pass]:
    """The class, once it is known to be a named dataclass whose `run` gives its levels."""
    if not (issubclass(kind, Pass) and isinstance(getattr(kind, "name", None), str)):
        raise UsageError(f"{kind.__name__} must be a subclass of lsrc.Pass with a 'name'")
    if not _is_ready_dataclass(kind):
        dataclass(frozen=True)(kind)
    if kind.guarantee not in GUARANTEES:
        raise UsageError(f"the guarantee of '{kind.name}' must be one of {', '.join(GUARANTEES)}")
    kind.accepts()  # which raises unless the levels are annotated
    return kind


def class_of(
    function: Callable[..., Module], name: str | None = None, guarantee: str = "exact"
) -> type[Pass]:
    """The pass that calls a function of a module, an optional `report`, and options."""
    hints = get_type_hints(function, include_extras=True)
    parameters = list(inspect.signature(function).parameters.values())
    options = [each for each in parameters[1:] if each.name != "report"]
    takes_report = any(each.name == "report" for each in parameters)

    def run(self: Pass, module: Module, report: Report) -> Module:
        arguments = {each.name: getattr(self, each.name) for each in options}
        if takes_report:
            arguments["report"] = report
        return function(module, **arguments)

    run.__annotations__ = {
        "module": hints.get(parameters[0].name) if parameters else None,
        "return": hints.get("return"),
    }
    fields = []
    for option in options:
        hint = hints.get(option.name, type(option.default))
        default = MISSING if option.default is option.empty else option.default
        fields.append((option.name, hint, field(default=default)))
    namespace = {
        "name": name or function.__name__.replace("_", "-"),
        "run": run,
        "guarantee": guarantee,
        "__doc__": function.__doc__ or "",
    }
    kind = make_dataclass(
        function.__name__, fields, bases=(Pass,), namespace=namespace, frozen=True, kw_only=True
    )
    kind.__module__ = function.__module__
    return kind
