"""The flags of declared options."""

from argparse import Action, ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

from ..driver.declaring import Declared, choices_of, flag_of
from ..ir.names import ALL
from ..manager import weights
from ..manager.options import Option, alternatives, options_of


def positive(text: str) -> int:
    if not (text.isascii() and text.isdigit() and 0 < int(text) < 2**63):
        raise ArgumentTypeError(f"expected a positive integer, not {text!r}")
    return int(text)


def add(parser: ArgumentParser, kind: type[Declared], without: Collection[str] = (), **helps: str) -> None:
    """A flag for each option. A command may have its own help for some."""
    groups: dict[str, Any] = {}
    for option in (each for each in options_of(kind) if each.field not in without):
        flag, kinds = flag_of(option), alternatives(option.kind)
        reading: dict[str, Any] = {"metavar": flag.metavar, "default": option.default}
        if bool in kinds:
            reading = {"action": "store_const", "const": not flag.spelling.startswith("--no-")}
        elif choices := choices_of(option):
            reading |= {"choices": choices, "type": lambda text: int(text) if text.isdecimal() else text}
        elif Mapping[str, float] in kinds:
            reading |= {"type": _named_weight, "action": _Gather}
        elif str not in kinds:
            reading["type"] = partial(_parsed, option)
        if flag.group not in groups:
            groups[flag.group] = parser.add_argument_group(flag.group)
        help = helps.get(option.field, option.help)
        if flag.spelling == "--no-polish":  # its default depends on the preset, so both ways need a flag
            reading = {"action": BooleanOptionalAction}
            flag = flag._replace(spelling="--polish")
        groups[flag.group].add_argument(flag.spelling, dest=option.field, help=help, **reading)


def _named_weight(text: str) -> dict[str, float]:
    name, equals, number = text.rpartition("=")
    try:
        return {name if equals else ALL: weights.read(number)}
    except ValueError:
        raise ArgumentTypeError(f"must be a number, or a name, '=' and a number, not {text!r}") from None


class _Gather(Action):
    def __call__(self, _: ArgumentParser, words: Namespace, values: Any, __: str | None = None) -> None:
        setattr(words, self.dest, (getattr(words, self.dest) or {}) | values)


def _parsed(option: Option, text: str) -> Any:
    if flag_of(option).is_count and not text.isalpha():
        return positive(text)
    try:
        return option.without_none().parse(text)
    except ValueError as error:
        raise ArgumentTypeError(str(error).removeprefix(f"{option.name} ")) from None
