"""The QUBO files of qbsolv."""

import math
import re
from collections.abc import Iterator

from ..ir import Builder, Pubo, Qubo, Terms, Variables
from ..ir.precision import spell, underflows
from ..ir.printer import Piece
from ..source import Source
from . import headers, preamble

_HEADER = re.compile(r"p\s+qubo\s+\S+\s+([0-9]{1,40})\s+([0-9]{1,40})\s+([0-9]{1,40})\s*", re.IGNORECASE)
_ENTRY = re.compile(r"([0-9]{1,40})\s+([0-9]{1,40})\s+(\S+)\s*(?:\s[cC].*)?")
_NUMBER = re.compile(
    r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?|[+-]?(?:nan|inf|infinity)", re.IGNORECASE
)


def read(source: Source, ignore_counts: bool) -> Qubo:
    lines = headers.STATEMENT.finditer(source.text)
    first = next(lines, None)
    at = first.start(1) if first else 0
    header = _HEADER.fullmatch(first[1]) if first else None
    if header is None:
        raise source.error(at, "expected 'p qubo 0 MAXNODES NNODES NCOUPLERS'")
    variables, declared = headers.variable_number(source, at, header[1]), [int(header[2]), int(header[3])]
    shell = preamble.read(source, at, variables) or Pubo(variables=Variables(variables), terms=Terms.of())
    builder = Builder(shell)
    found = [0, 0]
    for line in lines:
        i, j, weight = _entry(source, line, variables)
        builder.add_term((i, j), weight)
        found[i != j] += 1
    if found != declared and not ignore_counts:
        raise headers.miscounted(
            source, at, "{} nodes and {} couplers".format(*declared), "{} and {}".format(*found)
        )
    return builder.build(Qubo)


def _entry(source: Source, line: re.Match[str], variables: int) -> tuple[int, int, float]:
    entry = _ENTRY.fullmatch(source.text, *line.span(1))
    if entry is None:
        raise source.error(line.start(1), "expected two node numbers and a weight", len(line[1]))
    for group in (1, 2):
        if int(entry[group]) >= variables:
            message = f"node {entry[group]} is not below the {variables} that the header declares"
            raise source.error(entry.start(group), message)
    if not _NUMBER.fullmatch(entry[3]):
        raise source.error(entry.start(3), f"expected a number, but found {entry[3][:40]!r}")
    if not math.isfinite(weight := float(entry[3])):
        raise source.error(entry.start(3), "this weight is NaN or infinite, or overflows float64")
    if underflows(entry[3]):
        raise source.error(entry.start(3), "this weight underflows float64")
    return int(entry[1]), int(entry[2]), weight


def write(module: Qubo) -> Iterator[Piece]:
    nodes = len(module.terms_of_degree(1))
    yield f"{preamble.write(module)}p qubo 0 {len(module.variables)} {nodes} {len(module.terms) - nodes}\n"
    for chunk in module.terms.chunks():
        yield "".join(f"{pair[0]} {pair[-1]} {spell(weight)}\n" for pair, weight in chunk)
