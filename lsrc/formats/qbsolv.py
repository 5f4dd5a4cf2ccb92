"""The QUBO files of qbsolv."""

import re
from collections.abc import Iterator

import numpy as np

from ..ir import Builder, Pubo, Qubo, Terms, Variables
from ..kernels import render
from ..support.precision import spell
from ..support.source import Source
from . import headers, preamble
from .ir_text.printer import Piece, row_lines

_HEADER = re.compile(r"p\s+qubo\s+\S+\s+([0-9]{1,40})\s+([0-9]{1,40})\s+([0-9]{1,40})\s*", re.IGNORECASE)
_ENTRY = re.compile(r"([0-9]{1,40})\s+([0-9]{1,40})\s+(\S+)\s*(?:\s[cC].*)?")
_SETTING = re.compile(r"^[ \t]*c[ \t]+(scale|offset)[ \t]*:[ \t]*(.*?)[ \t]*$", re.MULTILINE | re.IGNORECASE)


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
    scale, offset = _scale_and_offset(source)
    builder.add_term((), _times(scale, offset))
    found = [0, 0]
    for line in lines:
        i, j, weight = _entry(source, line, variables)
        builder.add_term((i, j), weight if scale == 1 else _times(scale, weight))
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
    return int(entry[1]), int(entry[2]), headers.number(source, entry.start(3), entry[3], "weight")


def _scale_and_offset(source: Source) -> tuple[float, float]:
    """bqpjson and QUBOTools write them in comments. The cost is scale·(offset + the entries)."""
    found: dict[str, float] = {}
    for line in _SETTING.finditer(source.text):
        if (key := line[1].lower()) in found:
            raise source.error(line.start(1), f"the {key} is given twice")
        found[key] = headers.number(source, line.start(2), line[2], key)
    return found.get("scale", 1), found.get("offset", 0)


def _times(a: float, b: float) -> float:
    return int(a) * int(b) if a % 1 == 0 == b % 1 else a * b


def write(module: Qubo) -> Iterator[Piece]:
    """Each node of a coupler is listed, as the format demands."""
    singles, pairs = module.terms_of_degree(1), module.terms_of_degree(2)
    nodes = np.union1d(singles.literals, pairs.literals)
    biases = np.zeros(len(nodes), singles.numbers.dtype)
    biases[np.searchsorted(nodes, singles.literals)] = singles.numbers
    yield f"{preamble.write(module)}p qubo 0 {len(module.variables)} {len(nodes)} {len(pairs)}\n"
    words = render.Words(("", range(len(module.variables)), " "))
    rows = Terms.join([Terms.of(np.column_stack([nodes, nodes]), biases), pairs])
    yield from row_lines(rows, words, spell, first="", between="", negation="", end="\n", number_last=True)
