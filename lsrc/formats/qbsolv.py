"""The QUBO files of qbsolv."""

import re
from collections.abc import Iterator

import numpy as np

from ..ir import Builder, Pubo, Qubo, Terms, Variables
from ..kernels import render
from ..support.precision import EXACT_BELOW, spell, to_float
from ..support.source import Source
from . import headers, preamble
from .ir_text.printer import Piece, row_lines
from .lines import Lines

_HEADER = re.compile(r"p\s+qubo\s+\S+\s+([0-9]{1,40})\s+([0-9]{1,40})\s+([0-9]{1,40})\s*", re.IGNORECASE)
_ENTRY = re.compile(r"([0-9]{1,40})\s+([0-9]{1,40})\s+(\S+)\s*(?:\s[cC].*)?")
_SETTING = re.compile(r"^[ \t]*c[ \t]+(scale|offset)[ \t]*:[ \t]*(.*?)[ \t]*$", re.MULTILINE | re.IGNORECASE)


def read(source: Source, ignore_counts: bool) -> Qubo:
    first = headers.STATEMENT.search(source.text)
    at = first.start(1) if first else 0
    header = _HEADER.fullmatch(first[1]) if first else None
    if first is None or header is None:
        raise source.error(at, "expected 'p qubo 0 MAXNODES NNODES NCOUPLERS'")
    variables, declared = headers.variable_number(source, at, header[1]), [int(header[2]), int(header[3])]
    shell = preamble.read(source, at, variables) or Pubo(variables=Variables(variables), terms=Terms.of())
    lines = Lines.of(source.text)
    is_comment = lines.have("cC", lines.places())
    scale, offset = _scale_and_offset(source, lines.margins[is_comment].tolist())
    entries = _entries(source, lines[~is_comment & (lines.margins > first.start())], variables, scale)
    builder = Builder(shell)
    builder.add_terms(Terms.join([Terms.of([()], [_times(scale, offset)]), entries]))
    couplers = int((entries.literals[::2] != entries.literals[1::2]).sum())
    found = [len(entries) - couplers, couplers]
    if found != declared and not ignore_counts:
        raise headers.miscounted(
            source, at, "{} nodes and {} couplers".format(*declared), "{} and {}".format(*found)
        )
    return builder.build(Qubo)


def _entries(source: Source, lines: Lines, variables: int, scale: float) -> Terms:
    """A line that is in any way unusual is read by itself, in order."""
    last = lines.sizes - 1
    nodes = np.column_stack([lines.naturals(0), lines.naturals(np.minimum(last, 1))])
    weights = lines.floats(np.minimum(last, 2))
    is_plain = (last == 2) | (last > 2) & lines.have("cC", lines.places(np.minimum(last, 3)))
    is_plain &= np.abs(weights) * 2 < EXACT_BELOW / max(abs(to_float(scale)), 1)
    is_plain &= (np.minimum(*nodes.T) >= 0) & (np.maximum(*nodes.T) < variables)
    weights = np.where(is_plain, weights, 0) * to_float(scale)
    numbers = weights if is_plain.all() else weights.astype(object)
    for i in np.flatnonzero(~is_plain).tolist():
        *nodes[i], weight = _entry(source, int(lines.starts[lines.firsts[i]]), variables)
        numbers[i] = weight if scale == 1 else _times(scale, weight)
    return Terms.of(nodes, weights).exactly(numbers)


def _entry(source: Source, at: int, variables: int) -> tuple[int, int, float]:
    stop = source.text.find("\n", at) % (len(source.text) + 1)
    entry = _ENTRY.fullmatch(source.text, at, stop)
    if entry is None:
        raise source.error(at, "expected two node numbers and a weight", stop - at)
    for group in (1, 2):
        if int(entry[group]) >= variables:
            message = f"node {entry[group]} is not below the {variables} that the header declares"
            raise source.error(entry.start(group), message)
    return int(entry[1]), int(entry[2]), headers.number(source, entry.start(3), entry[3], "weight")


def _scale_and_offset(source: Source, comments: list[int]) -> tuple[float, float]:
    """bqpjson and QUBOTools write them in comments. The cost is scale·(offset + the entries)."""
    found: dict[str, float] = {}
    for line in filter(None, (_SETTING.match(source.text, at) for at in comments)):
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
