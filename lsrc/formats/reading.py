"""Read a module from a file or from text, telling the format from the content."""

import re
import sys
from dataclasses import replace
from os import PathLike, fspath
from pathlib import PurePath

from ..errors import LsrcError, UsageError, warn
from ..ir import Module, Polynomial, Sat
from ..source import Source
from . import text

INPUT_FORMATS = ("ir", "json", "dimacs", "cnf", "wcnf", "opb", "qbsolv")
_BY_EXTENSION = {".cnf": "cnf", ".dimacs": "cnf", ".wcnf": "wcnf", ".opb": "opb"}
_FIRST_STATEMENT = re.compile(r"^[ \t]*([^\scC*#].{0,200})", re.MULTILINE)
_OPENINGS = {
    r"lsrc\b": "ir",
    r"[{\[]": "json",
    r"p\s+qubo\b": "qbsolv",
    r"p\s": "dimacs",
    r"(min|max|soft)\s*:|[-+\d\s]*~?x\d.*[=;]|[-+\d\s]+~?x\d": "opb",
    r"[-+\d%]|[hx]\s|x-?\d": "dimacs",
    r"(sat|pubo|qubo|ising|var|minimi[sz]e|maximi[sz]e)\b": "ir",
}


def read(
    path: str | PathLike[str],
    format: str | None = None,
    *,
    maximise: bool = False,
    ignore_counts: bool = False,
) -> Module:
    """Read a file, or standard input for "-". It may be compressed.

    `format` overrides what the content suggests. `maximise` asks for the maximum of a polynomial.
    `ignore_counts` accepts a file whose header has wrong counts.
    """
    data, name = read_bytes(fspath(path))
    return parse_bytes(data, name, format, maximise, ignore_counts)


def read_bytes(path: str) -> tuple[bytes, str]:
    """The unpacked content of a file, or of standard input for "-", and the name that errors call it."""
    name = "<stdin>" if path == "-" else path
    try:
        if path == "-":
            return text.read_bytes(sys.stdin.buffer, name), name
        with open(path, "rb") as stream:
            return text.read_bytes(stream, name), name
    except OSError as error:
        raise LsrcError(f"cannot read {name}: {error.strerror}") from None


def read_source(path: str) -> Source:
    """The plain text of a file that holds something other than a problem."""
    data, name = read_bytes(path)
    return text.tidy(text.decode(data, name)[0], name)


def parse_bytes(data: bytes, name: str, format: str | None, maximise: bool, ignore_counts: bool) -> Module:
    content, legacy = text.decode(data, name)
    module = parse(content, format, name=name, maximise=maximise, ignore_counts=ignore_counts)
    if legacy and module.variables.labels and not all(map(str.isascii, module.variables.input_names)):
        warn(f"{name} is not UTF-8, so its names were read as Windows-1252; save it as UTF-8 to be sure")
    return module


def parse(
    content: str,
    format: str | None = None,
    *,
    name: str = "<text>",
    maximise: bool = False,
    ignore_counts: bool = False,
) -> Module:
    """Read a module from text, as `read` does from a file. Errors call the text `name`."""
    if format not in (None, *INPUT_FORMATS):
        raise UsageError(f"unknown input format {format!r}; choose from {', '.join(INPUT_FORMATS)}")
    source = text.tidy(content, name)
    module: Module
    match _format_of(source, format):
        case "ir":
            from ..ir.parser import parse_module

            module = parse_module(source, maximise)
        case "json":
            from . import json

            module = json.read(source)
        case "opb":
            from . import opb

            module = opb.read(source, maximise, ignore_counts)
        case "qbsolv":
            from . import qbsolv

            module = qbsolv.read(source, ignore_counts)
        case kind:
            from . import dimacs

            module = dimacs.read(source, kind, ignore_counts)
    return maximised(module) if maximise else module


def _format_of(source: Source, given: str | None) -> str:
    first = _FIRST_STATEMENT.search(source.text)
    if first and re.match(r"lsrc\b", first[1], re.IGNORECASE):
        return "ir"  # a dump compiles on under the flags of the original
    if given:
        return given
    suffixes = PurePath(source.name.lower()).suffixes[-2:]
    named = next((_BY_EXTENSION[each] for each in reversed(suffixes) if each in _BY_EXTENSION), None)
    if first is None:
        if named in ("wcnf", "opb") and source.text.strip():
            return named
        raise source.error(0, "the file holds no problem: it is empty, or all comments")
    for opening, kind in _OPENINGS.items():
        if re.match(opening, first[1], re.IGNORECASE):
            return named if kind == "dimacs" and named in ("cnf", "wcnf") else kind
    raise source.error(first.start(1), "this is not lsrc IR, JSON, DIMACS, WCNF, OPB or qbsolv text")


def maximised(module: Module) -> Module:
    """The module that minimises the negative of this one's cost, and reports the user's sign."""
    if module.negated:
        return module
    if not isinstance(module, Polynomial) or len(module.variables.definitions):
        what = "clauses" if isinstance(module, Sat) else "a module that is already compiled"
        raise UsageError(f"--maximise applies to an objective polynomial, not to {what}")
    return replace(module, terms=-module.terms, offset=0.0 - module.offset, negated=True)
