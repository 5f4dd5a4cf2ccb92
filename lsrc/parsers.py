"""The LALR parsers of the grammars in lsrc.grammar."""

from functools import cache
from importlib import import_module
from pathlib import Path

from lark import Lark


@cache
def parser(name: str, *starts: str) -> Lark:
    """The parser of `name`.lark."""
    folder = Path(import_module("lsrc.grammar").__path__[0])
    return Lark((folder / f"{name}.lark").read_text("utf-8"), parser="lalr", start=list(starts) or "start")
