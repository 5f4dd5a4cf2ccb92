"""Declare an option once, as a field. Its check, its argument, its flag and its help derive from that."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self, TypeVar, get_args, get_origin

from ..manager.options import Option, alternatives, options_of
from ..support.errors import UsageError, suggestion

F = TypeVar("F", bound=Callable[..., Any])


class Flag(NamedTuple):
    """What the command line needs beyond the field's name and type."""

    metavar: str | None = None
    group: str = "compilation"
    spelling: str = ""
    is_count: bool = False


def flag_of(option: Option) -> Flag:
    flag: Flag = option.notes[0] if option.notes else Flag()
    return flag._replace(spelling=flag.spelling or f"--{option.name}")


@dataclass(frozen=True)
class Declared:
    """Its fields are `Annotated[type, help]`, with a Flag after the help if one is needed."""

    def __post_init__(self) -> None:
        for option, value in self._changed():
            try:
                option.without_none().check(bool(value) if bool in alternatives(option.kind) else value)
            except ValueError as error:
                raise UsageError(str(error).replace(option.name, option.field, 1)) from None
            if flag_of(option).is_count and not isinstance(value, str) and value < 0:
                raise UsageError(f"{option.field} must not be negative")

    def _changed(self) -> Iterator[tuple[Option, Any]]:
        values = ((option, getattr(self, option.field)) for option in options_of(type(self)))
        return ((option, value) for option, value in values if value is not option.default)

    def given(self) -> dict[str, Any]:
        """The values that are not at their default."""
        return {option.field: value for option, value in self._changed()}

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Self:
        """From those of the arguments that are its own. None stands for the default."""
        names = (option.field for option in options_of(cls))
        return cls(**{name: arguments[name] for name in names if arguments.get(name) is not None})


def takes(*kinds: type[Declared], without: tuple[str, ...] = ()) -> Callable[[F], F]:
    """Show the options in the signature and the help of a function that takes them as `**options`."""

    def decorate(function: F) -> F:
        options = [each for kind in kinds for each in options_of(kind) if each.field not in without]
        signature = inspect.signature(function)
        *own, rest = signature.parameters.values()
        more = (
            inspect.Parameter(each.field, inspect.Parameter.KEYWORD_ONLY, default=each.default)
            for each in options
        )
        vars(function)["__signature__"] = signature.replace(parameters=[*own, *more, rest])
        lines = "".join(f"\n  {each.field}: {_explained(each)}" for each in options)
        heading = "The default of each option is in brackets.\n\nKeyword Args:"
        function.__doc__ = f"{inspect.cleandoc(function.__doc__ or '')}\n\n{heading}{lines}"
        return function

    return decorate


def _explained(option: Option) -> str:
    choices = choices_of(option)
    return option.help + (f".\n      One of {', '.join(map(repr, choices))}." if choices else "")


def choices_of(option: Option) -> tuple[Any, ...]:
    """The values that it may have, if they can be listed."""
    kind = option.without_none().kind
    return get_args(kind) if get_origin(kind) is Literal else ()


def check_keywords(function: Callable[..., Any], given: Mapping[str, Any]) -> None:
    known = function.__signature__.parameters.keys() - {"options"}  # type: ignore[attr-defined]
    for name in (each for each in given if each not in known):
        hint = suggestion(word := name.removeprefix("num_"), known)
        if word in ("reads", "shots"):  # which only look like 'threads'
            hint = "".join(suggestion(each, known & {each}) for each in ("reads", "runs"))
        raise UsageError(f"{function.__name__} has no argument '{name}'{hint}")
