"""Options derive from the fields of a dataclass, as do their checks, their text form and their help."""

import math
from collections.abc import Mapping
from dataclasses import MISSING, fields
from functools import cache, reduce
from numbers import Integral, Real
from operator import or_
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin, get_type_hints

from ..support.precision import spell
from . import weights

_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_WORDS = {int: "an integer", float: "a number", bool: "true or false", str: "text", NoneType: "none"}


class Option(NamedTuple):
    field: str
    kind: Any
    default: Any
    help: str
    notes: tuple[Any, ...] = ()

    @property
    def name(self) -> str:
        return self.field.replace("_", "-")

    def without_none(self) -> "Option":
        """For where leaving the option out is the way to say none."""
        return self._replace(
            kind=reduce(or_, (each for each in alternatives(self.kind) if each is not NoneType))
        )

    def parse(self, text: str) -> Any:
        try:
            return _parse(self.kind, text)
        except (ValueError, KeyError):
            raise ValueError(f"{self.name} must be {describe(self.kind)}, not {text!r}") from None

    def check(self, value: Any) -> None:
        """Raise ValueError unless a value that came from Python has the option's type."""
        if not any(_fits(kind, value) for kind in alternatives(self.kind)):
            raise ValueError(f"{self.name} must be {describe(self.kind)}, not {value!r}")


def options_of(kind: Any) -> tuple[Option, ...]:
    return _read_options(kind)


@cache
def _read_options(kind: Any) -> tuple[Option, ...]:
    hints = get_type_hints(kind, include_extras=True)
    options = []
    for field in fields(kind):
        hint = hints[field.name]
        hint, *notes = get_args(hint) if get_origin(hint) is Annotated else (hint,)
        default = field.default if field.default_factory is MISSING else field.default_factory()
        options.append(Option(field.name, hint, default, str(notes[0]) if notes else "", tuple(notes[1:])))
    return tuple(options)


def alternatives(kind: Any) -> tuple[Any, ...]:
    return get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)


def _parse(kind: Any, text: str) -> Any:
    *others, last = sorted(alternatives(kind), key=lambda each: each is not NoneType)
    for each in others:
        try:
            return _parse(each, text)
        except (ValueError, KeyError):
            continue
    if get_origin(last) is Literal:
        return {show(choice): choice for choice in get_args(last)}[text]
    if get_origin(last) in (tuple, list):
        return tuple(_parse(get_args(last)[0], item) for item in text.split(",") if item)
    if get_origin(last) is Mapping:
        return weights.parse(text)
    if last is bool:
        return _TRUTHS[text.lower()]
    if last is NoneType:
        return {"none": None}[text.lower()]
    if last not in (int, float, str) or (last is float and not math.isfinite(float(text))):
        raise ValueError(text)
    return last(text)


def _fits(kind: Any, value: Any) -> bool:
    if get_origin(kind) is Literal:
        return value in get_args(kind)
    if get_origin(kind) in (tuple, list):
        return isinstance(value, tuple | list) and all(_fits(get_args(kind)[0], item) for item in value)
    if get_origin(kind) is Mapping:
        return isinstance(value, Mapping) and all(
            isinstance(k, str) and _fits(float, v) for k, v in value.items()
        )
    if kind is float:
        return isinstance(value, Real) and math.isfinite(value)
    return kind not in _WORDS or isinstance(value, Integral if kind is int else kind)


def describe(kind: Any) -> str:
    def words(each: Any) -> str:
        if get_origin(each) is Literal:
            return " or ".join(map(show, get_args(each)))
        if get_origin(each) in (tuple, list):
            return f"a list, each {describe(get_args(each)[0])}"
        if get_origin(each) is Mapping:
            return "numbers by name"
        return _WORDS.get(each, "given from Python")

    return " or ".join(map(words, alternatives(kind)))


def show(value: Any) -> str:
    """A value as pipeline text spells it."""
    if isinstance(value, tuple | list):
        return ",".join(map(show, value))
    if isinstance(value, Mapping):
        return weights.show(value)
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    return spell(value) if isinstance(value, float) else str(getattr(value, "__name__", value))
