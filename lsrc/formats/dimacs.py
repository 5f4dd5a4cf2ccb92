"""DIMACS CNF, and WCNF in its old form (with a header) and its 2022 form (with `h`)."""

import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..errors import LimitError, LsrcError
from ..ir import Clauses, Sat, Variables
from ..ir.names import distinct_names
from ..ir.printer import Piece
from ..kernels import render, scan
from ..limits import MAX_VARIABLES
from ..source import Source
from . import headers, preamble

_NAME = re.compile(r"[cC][ \t]+([0-9]{1,9})\$?[ \t]+(\S.*)")
_COUNTED = {"variables", "vars", "variable", "clauses", "clause", "literals"}
_OTHER_FORMATS = {
    "sat": "DIMACS SAT formula syntax",
    "satx": "DIMACS SAT formula syntax",
    "sate": "DIMACS SAT formula syntax",
    "satex": "DIMACS SAT formula syntax",
    "dnf": "DNF (disjunctive normal form)",
    "edge": "a DIMACS graph",
    "col": "a DIMACS graph",
    "cnf+": "CNF+ with cardinality constraints",
    "knf": "KNF with cardinality constraints",
}
_OTHER_LINES = {"x": "an XOR clause", "a": "a QDIMACS quantifier", "e": "a QDIMACS quantifier"}


class _Header(NamedTuple):
    start: int
    end: int
    weighted: bool
    variables: int
    clauses: int
    top: int | None


def read(source: Source, ignore_counts: bool, kind: str = "dimacs") -> Sat:
    """`kind` is "cnf", "wcnf", or "dimacs" for either; it matters only where the content does not tell."""
    first = headers.STATEMENT.search(source.text)
    header = _header(source, first) if first and first[1][0] in "pP" else None
    weighted = header.weighted if header else _is_weighted(source, kind)
    limit = header.variables if header and not ignore_counts else MAX_VARIABLES
    offsets, literals, weights, places, comments, fault, at = scan.clauses(
        source.text, header.end if header else 0, weighted, limit
    )
    if fault:
        raise _fault(source, fault, at, limit)
    hard = np.zeros(len(places), bool)
    if weighted:
        hard = (weights < 0) | (weights >= header.top if header and header.top is not None else False)
    clauses = Clauses(offsets, literals, np.where(hard, 1.0, weights if weighted else 1.0), hard)
    if header:
        stray = (clauses.sizes == 0) & (clauses.weights == (0 if weighted else 1))
        if len(clauses) > header.clauses and stray[header.clauses :].all():
            clauses = clauses[: header.clauses]  # lone zeros after the last clause
        if len(clauses) != header.clauses and not ignore_counts:
            raise headers.miscounted(source, header.start, f"{header.clauses} clauses", len(clauses))
    count = max(header.variables if header else 0, int(clauses.variables.max(initial=-1)) + 1)
    leading = (
        [match.start() for match in re.finditer("[cC].*", source.text[: header.start])] if header else []
    )
    if shell := preamble.read(source, header.start if header else 0, count):
        return shell.to(Sat, clauses=clauses, maxsat=weighted)
    return Sat(
        variables=_variables(source, leading + comments.tolist(), count), clauses=clauses, maxsat=weighted
    )


read_plain = partial(read, kind="cnf")
read_weighted = partial(read, kind="wcnf")


def _header(source: Source, line: re.Match[str]) -> _Header:
    words = re.split(r"\s[cC]", line[1][1:].strip())[0].split()
    kind, numbers = (words[0].lower() if words else ""), words[1:]
    if kind in _OTHER_FORMATS:
        raise source.error(line.start(1), f"'p {kind}' is {_OTHER_FORMATS[kind]}, which lsrc does not read")
    whole = all(re.fullmatch("[0-9]{1,40}", number) for number in numbers)
    if not whole or (kind, len(numbers)) not in (("cnf", 2), ("wcnf", 2), ("wcnf", 3)):
        message = "expected 'p cnf VARIABLES CLAUSES' or 'p wcnf VARIABLES CLAUSES [TOP]'"
        raise source.error(line.start(1), message, len(line[1]))
    variables = headers.variable_number(source, line.start(1), numbers[0])
    clauses, *top = map(int, numbers[1:])
    reachable = top[0] if top and top[0] < 2**63 else None
    return _Header(line.start(1), line.end(), kind == "wcnf", variables, clauses, reachable)


def _is_weighted(source: Source, kind: str) -> bool:
    if re.search(r"^[ \t]*[hH]\s", source.text, re.MULTILINE):
        return True
    if kind != "dimacs":
        return kind == "wcnf"
    *_, places, _, fault, _ = scan.clauses(source.text, 0, True, MAX_VARIABLES)
    if fault or not len(places):
        return False
    message = (
        "with no header this could be CNF or WCNF; say which with --input-format=cnf or --input-format=wcnf"
    )
    raise source.error(int(places[0]), message)


def _fault(source: Source, fault: str, at: int, limit: int) -> LsrcError:
    token = source.token(at)
    if fault == "weight":
        return source.error(at, f"the weight {token} is not from 0 to 2^63 - 1")
    if fault == "cut":
        return source.error(at, "the file ends after a weight, so it seems to be cut short")
    if fault == "variable" and limit == MAX_VARIABLES:
        return source.error(at, f"{token} is above the limit of {limit} variables", kind=LimitError)
    if fault == "variable":
        return source.error(
            at, f"variable {token.lstrip('+-')} is above the {limit} that the header declares"
        )
    if re.fullmatch(r"x-?\d*|[ae]", token.lower()):
        return source.error(at, f"this is {_OTHER_LINES[token[0].lower()]}, which lsrc does not read")
    if token.lower() == "p":
        return source.error(at, "a header may stand only once, before the clauses")
    return source.error(at, f"expected an integer, but found {token!r}")


def _variables(source: Source, comments: list[int], count: int) -> Variables:
    """Take names from `c 12 NAME` comments. Unless all variables have one, prose must not pass for a name."""
    matches = filter(None, (_NAME.match(source.text, at) for at in comments))
    names = {int(match[1]): " ".join(match[2].split()) for match in matches if 0 < int(match[1]) <= count}
    if len(names) < count:
        names = {key: name for key, name in names.items() if " " not in name and name.lower() not in _COUNTED}
    if not names:
        return Variables(count)
    return Variables.of(distinct_names(names.get(number, f"x{number}") for number in range(1, count + 1)))


def write(module: Sat) -> Iterator[Piece]:
    """CNF, where repeating clauses can stand for their weights without much growth; else WCNF."""
    clauses = module.clauses
    repeats = clauses.weights
    if (
        module.constrained
        or (repeats % 1).any()
        or repeats.sum() > 2 * (len(clauses) + len(clauses.literals))
    ):
        yield from write_weighted(module)
        return
    clauses = clauses[np.repeat(np.arange(len(clauses)), repeats.astype(np.int64))]
    yield f"{preamble.write(module)}p cnf {len(module.variables)} {len(clauses)}\n"
    yield from _lines(clauses, len(module.variables), None)


def write_weighted(module: Sat) -> Iterator[Piece]:
    """WCNF in the old form, whose header keeps the number of variables."""
    clauses = module.clauses
    if (clauses.weights % 1).any():
        raise LsrcError("WCNF takes only whole weights; write these clauses as IR or JSON")
    top = sum(map(int, clauses.weights[~clauses.hard])) + 1
    if top >= 2**63 or clauses.weights[clauses.hard].sum() > 2**28:
        raise LsrcError("these weights are too large for WCNF; write the clauses as IR or JSON")
    clauses = clauses[
        np.repeat(np.arange(len(clauses)), np.where(clauses.hard, clauses.weights, 1).astype(np.int64))
    ]
    yield f"{preamble.write(module)}p wcnf {len(module.variables)} {len(clauses)} {top}\n"
    yield from _lines(clauses, len(module.variables), top)


def _lines(clauses: Clauses, variables: int, top: int | None) -> Iterator[Piece]:
    def lead(weight: float) -> str:
        return "" if top is None else f"{top if weight < 0 else int(weight)} "

    numbers = render.Words([f"{number} " for number in range(1, variables + 1)])
    for chunk in clauses.chunks():
        arguments = chunk.offsets, chunk.literals, np.where(chunk.hard, -1, chunk.weights), numbers, lead
        yield partial(render.rows, *arguments, first="", between="", negation="-", end="0\n")
