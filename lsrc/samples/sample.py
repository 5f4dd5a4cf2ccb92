"""A decoded sample, and a list of them."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, InitVar, dataclass, fields
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar, cast, overload

from ..analysis.rule_names import RuleBook
from ..ir.names import distinct_names
from ..support.display import as_html
from ..support.errors import LsrcError, suggestion

T_co = TypeVar("T_co", covariant=True)


class Valued(Protocol[T_co]):
    """Anything that has a value in a sample, as an expression does."""

    def _value_in(self, sample: "Sample", /) -> T_co: ...


class _Names(Protocol):
    def __getitem__(self, index: int, /) -> str: ...


class _Decoded(Protocol):
    """What a sample asks of the `Answers` of which it is a row."""

    @property
    def names(self) -> Sequence[str]: ...


@dataclass(frozen=True)
class Sample:
    """An assignment of the user's variables, judged in the user's problem.

    `sample[key]` is the value of a variable, by its label or name, or of an expression, or those of a
    list or dict of such keys. A real is a float, and any other variable an int. It gives a spin as ±1,
    as `spins` does.

    Attributes:
        assignment: The value of each variable, by its label.
        cost: With the user's sign, and without the penalties of hard clauses and constraints. It is an
            int where a float would round it.
        feasible: Whether those all hold.
        violated: The indices of the violated clauses or constraints, from 0.
        count: How often it occurred.
    """

    assignment: dict[Hashable, Any]
    cost: float
    feasible: bool
    violated: tuple[int, ...]
    count: int = 1
    _: KW_ONLY
    _rules: InitVar[_Names | None] = None  # no field, yet `dataclasses.replace` hands it on
    _spins: InitVar[Mapping[Hashable, int] | None] = None  # the bit that is +1, as a module has them

    # These have no annotation, which would make them fields. Only a decoded sample has `_answers` and `_row`.
    _answers = cast(_Decoded | None, None)
    _row = 0
    _known_labels = cast(dict[str, Hashable] | None, None)

    __iter__ = None  # or Python would iterate by `__getitem__`
    _repr_html_ = as_html

    def __post_init__(self, _rules: _Names | None, _spins: Mapping[Hashable, int] | None) -> None:
        self.__setstate__({"_rules": _rules, "_spins": _spins})

    def _names(self) -> dict[int, str]:
        """The name of each violated row, by its index."""
        names: _Names | None = getattr(self, "_rules", None)
        if names is None:
            return {index: f"c{index + 1}" for index in self.violated}
        return {index: names[index] for index in self.violated}

    @property
    def broken(self) -> tuple[str, ...]:
        """The distinct names of the violated rules, soft ones too. Unnamed ones are `c1` or `clause1`."""
        return tuple(dict.fromkeys(self._names().values()))

    @property
    def spins(self) -> dict[Hashable, int]:
        """The assignment with each spin as ±1, in the sign of the library that the problem came from."""
        return dict(zip(self.assignment, map(self._value, self.assignment), strict=True))

    def _value(self, label: Hashable) -> Any:
        value = self.assignment[label]
        spins: Mapping[Hashable, int] | None = getattr(self, "_spins", None)
        if not spins or label not in spins:
            return value
        return 1 if value == spins[label] else -1

    def _labels_by_name(self) -> dict[str, Hashable]:
        labels = self._known_labels
        if labels is None:
            names = distinct_names(self.assignment) if self._answers is None else self._answers.names
            labels = dict(zip(names, self.assignment, strict=True))
            object.__setattr__(self, "_known_labels", labels)
        return labels

    @overload
    def __getitem__(self, key: Valued[T_co]) -> T_co: ...
    @overload
    def __getitem__(self, key: list[Any] | dict[Any, Any]) -> Any: ...
    @overload
    def __getitem__(self, key: Hashable) -> Any: ...
    def __getitem__(self, key: Any) -> Any:
        if hasattr(key, "_value_in"):
            return key._value_in(self)
        if isinstance(key, list):
            return [self[each] for each in key]
        if isinstance(key, dict):
            return {name: self[each] for name, each in key.items()}
        if key in self.assignment:
            return self._value(key)
        by_name = self._labels_by_name()
        if key not in by_name:
            raise KeyError(f"the sample has no variable {key!r}{suggestion(str(key), by_name)}")
        return self._value(by_name[key])

    def series(self, expression: Valued[object]) -> Any:
        """The values of an array of expressions as a pandas Series, by its keys.

        Several axes make a MultiIndex, which `unstack` turns into a table. An axis without keys counts from
        0.
        """
        from ..modelling.expressions import as_expression
        from ..modelling.keyed import axes_of
        from ..modelling.series import series_of

        plain = as_expression(expression)
        return series_of(plain, axes_of(expression), self[plain])

    def __reduce__(self) -> tuple[object, ...]:
        """A pickle holds the values, and not the `Answers` that they came from."""
        extras = {"_rules": self._names(), "_spins": getattr(self, "_spins", None)}
        state = {name: value for name, value in extras.items() if value}
        return Sample, tuple(vars(self).values()), state or None

    def __setstate__(self, state: Mapping[str, object]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)

    if not TYPE_CHECKING:

        @property
        def __dict__(self):
            return {each.name: getattr(self, each.name) for each in fields(self)}

        def __getattr__(self, name):
            """A decoded sample is a row of `Answers`, and makes its large fields when they are first read."""
            if name not in ("assignment", "cost", "feasible", "violated"):
                raise AttributeError(f"a Sample has no attribute {name!r}")
            object.__setattr__(self, name, getattr(self._answers, f"{name}_of")(self._row))
            return getattr(self, name)


class Rank(NamedTuple):
    """The one order of samples: the lower, the better. What a feasible sample breaks is in its cost."""

    is_infeasible: bool
    broken_rules: int
    violated_rows: int
    """A rule of one name may have many rows."""
    cost: float


def rank_of(sample: Sample, maximised: bool) -> Rank:
    cost = -sample.cost if maximised else sample.cost
    if sample.feasible:
        return Rank(False, 0, 0, cost)
    rules = getattr(sample, "_rules", None)
    broken_rules = rules.count_names(sample.violated) if isinstance(rules, RuleBook) else len(sample.broken)
    return Rank(True, broken_rules, len(sample.violated), cost)


class Samples(list[Sample]):
    """Decoded samples, in the order in which they were given."""

    _repr_html_ = as_html

    def __init__(self, samples: Iterable[Sample] = (), maximised: bool = False) -> None:
        super().__init__(samples)
        self._sign = -1 if maximised else 1

    @property
    def best(self) -> Sample:
        """The first feasible sample of the best cost. If none is feasible, the one that breaks least."""
        if not self:
            raise LsrcError("there are no samples, so none is the best")
        feasible = [each for each in self if each.feasible]  # which spares counting what the others break
        return min(feasible or self, key=lambda each: rank_of(each, maximised=self._sign < 0))

    @property
    def feasible_share(self) -> float:
        """The share of the samples that are feasible, by their counts."""
        feasible = sum(each.count for each in self if each.feasible)
        total = sum(each.count for each in self)
        return feasible / (total or 1)


def best_of(samples: Iterable[Sample | None], maximised: bool) -> Sample:
    """The first of the best, among those that are not None."""
    return min((each for each in samples if each is not None), key=lambda each: rank_of(each, maximised))
