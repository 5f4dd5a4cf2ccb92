"""The flags of declared options."""

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Collection
from functools import partial
from typing import Any

from ..driver.declaring import Declared, choices_of, flag_of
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
        elif str not in kinds:
            reading["type"] = partial(_parsed, option)
        if flag.group not in groups:
            groups[flag.group] = parser.add_argument_group(flag.group)
        help = helps.get(option.field, option.help)
        groups[flag.group].add_argument(flag.spelling, dest=option.field, help=help, **reading)


def _parsed(option: Option, text: str) -> Any:
    if flag_of(option).is_count and not text.isalpha():
        return positive(text)
    try:
        return option.without_none().parse(text)
    except ValueError as error:
        raise ArgumentTypeError(str(error).removeprefix(f"{option.name} ")) from None
