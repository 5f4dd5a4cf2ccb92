"""Write a module as IR text."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ..kernels import render
from ..kernels.arrays import Mask
from .circuit import Circuit
from .gates import Gate, Gates
from .modules import Module, Polynomial, Pubo, Sat
from .names import quote
from .precision import spell
from .variables import Variables

VERSION = 2
"""The latest version of the IR and of its JSON. A module is written in the lowest that holds it."""
_NAMES_A_LINE = 16
_CHUNK = 1 << 16

Piece = str | Callable[[], bytes]
"""A part of a file: text, or work that yields UTF-8 and may run on another thread."""


def encode(piece: Piece) -> bytes:
    return piece.encode() if isinstance(piece, str) else piece()


def to_text(pieces: Iterable[Piece]) -> str:
    return b"".join(map(encode, pieces)).decode()


def runs(mask: Mask) -> Iterator[tuple[slice, bool]]:
    """The stretches over which the mask does not change, with its value, cut to a size fit for a piece."""
    cuts = {*range(0, len(mask), _CHUNK), *(np.flatnonzero(np.diff(mask)) + 1).tolist(), len(mask)}
    return ((slice(start, stop), bool(mask[start])) for start, stop in pairwise(sorted(cuts)))


def new_flags(module: Module) -> list[str]:
    """The facts of version 2 that are a single word."""
    maxsat = isinstance(module, Sat) and module.maxsat and not module.is_weighted
    return ["rounded"] * module.rounded + ["maxsat"] * maxsat


def version_of(module: Module) -> int:
    has_scratch = isinstance(module, Circuit) and (module.scratch or module.gates.has_ands)
    return 2 if new_flags(module) or has_scratch else 1


def print_module(module: Module) -> Iterator[Piece]:
    variables = module.variables
    scratch = range(len(variables), module.width if isinstance(module, Circuit) else len(variables))
    words = variables.words(quote, ("@", scratch, ""))
    yield f"lsrc {version_of(module)}\n{module.level}{' ' + quote(module.name) if module.name else ''}\n"
    if module.after:
        yield f"after {quote(module.after)}\n"
    yield from _variables(variables, words)
    yield "".join(f"{flag}\n" for flag in ["negated"] * module.negated + new_flags(module))
    if isinstance(module, Sat):
        yield from _clauses(module, words)
    elif isinstance(module, Polynomial):
        yield from _polynomial(module, words)
    elif isinstance(module, Circuit):
        yield from _circuit(module, words)


def _signed(number: float) -> str:
    text = spell(number)
    return text if number < 0 else f"+{text}"


def _sum(terms: Iterable[tuple[Sequence[int], float]], names: render.Words) -> str:
    words = []
    for literals, coefficient in terms:
        words.append(_signed(coefficient))
        words.extend(names[literal] if literal >= 0 else f"~{names[~literal]}" for literal in literals)
    return " ".join(words)


def name_lines(words: render.Words, count: int, start: str, between: str, end: str) -> Iterator[Piece]:
    """The first names, a few to a line."""
    for first in range(0, count, _CHUNK):
        positions = np.arange(first, min(first + _CHUNK, count), dtype=np.int32)
        offsets = np.append(np.arange(0, len(positions), _NAMES_A_LINE), len(positions))
        arguments = offsets, positions, np.zeros(len(offsets) - 1), words, lambda _: start
        yield partial(render.rows, *arguments, first="", between=between, negation="", end=end)


def _variables(variables: Variables, words: render.Words) -> Iterator[Piece]:
    definitions = variables.definitions
    yield from name_lines(words, variables.inputs, "var ", " ", "\n")
    yield "".join(f"fix {words[position]} = {bit}\n" for position, bit in sorted(variables.fixed.items()))
    for stretch, products in runs(definitions.are_products()):
        part, first = definitions[stretch], variables.inputs + stretch.start
        if products:
            layout: dict[str, Any] = {"first": " = ", "between": " & ", "negation": "~", "end": "\n"}
            yield partial(render.rows, *part.terms.arrays, words, lambda _: "aux ", heads=first, **layout)
            continue
        terms, starts = list(part.terms), part.starts.tolist()
        for i, (place, width) in enumerate(zip(part.places.tolist(), part.widths.tolist(), strict=True)):
            total = _sum(terms[starts[i] : starts[i + 1]], words)
            yield f"aux {words[first + i]}" + (f" = bit {place} of {width} ({total})\n" if width else "\n")


def _clauses(module: Sat, words: render.Words) -> Iterator[Piece]:
    def head(keyword: str, weight: float) -> str:
        return keyword if weight == 1 else f"{keyword}[{spell(weight)}]"

    for stretch, hard in runs(module.clauses.hard):
        part = module.clauses[stretch]
        numbers, speller = part.spelling(partial(head, "hard" if hard else "clause"))
        arguments = part.offsets, part.literals, numbers, words, speller
        yield partial(render.rows, *arguments, first=" ", between=" | ", negation="~", end="\n")


def _polynomial(module: Polynomial, words: render.Words) -> Iterator[Piece]:
    yield "minimise\n"
    if module.offset or not len(module.terms):
        yield f"  {_signed(module.offset)}\n"
    for chunk in module.terms.chunks():
        numbers, speller = chunk.spelling(lambda coefficient: f"  {_signed(coefficient)}")
        arguments = chunk.offsets, chunk.literals, numbers, words, speller
        yield partial(render.rows, *arguments, first=" ", between=" ", negation="~", end="\n")
    for constraint in module.constraints if isinstance(module, Pubo) else ():
        yield f"require {_sum(constraint.terms, words) or 0} {constraint.relation} {constraint.bound}\n"


_LEGEND = """\
# The start is H on each variable's qubit. For each pair of angles (gamma, beta) the gates below
# then apply exp(-i gamma (cost - offset) / scale), and the mixer RX(-2 beta) follows on those qubits.
# The number of an RZ is a coefficient c of the cost: it turns its qubit by 2 gamma c / scale.
"""
_SCRATCH_LEGEND = "# Scratch qubits, written @N, hold 0 before and after these gates, and are not mixed.\n"


def _circuit(module: Circuit, words: render.Words) -> Iterator[Piece]:
    yield _LEGEND + (f"{_SCRATCH_LEGEND}scratch {module.scratch}\n" if module.scratch else "")
    yield f"scale {spell(module.scale)}\noffset {spell(module.offset)}\n"
    yield "".join(
        f"layer {' '.join(angle if isinstance(angle, str) else spell(angle) for angle in layer)}\n"
        for layer in module.layers
    )

    def line(gate: Gate) -> str:
        qubits = (words[qubit] if qubit >= 0 else f"~{words[~qubit]}" for qubit in gate.qubits)
        return f"{gate.name} {f'{spell(gate.coefficient)} ' * (gate.name == 'rz')}{' '.join(qubits)}\n"

    for part, has_ands in gate_runs(module.gates):
        forms: dict[str, Any] = {"cx": "cx ", "between": " ", "end": "\n"}
        arguments = part.controls, part.targets, part.coefficients, words, lambda c: f"rz {spell(c)} "
        yield "".join(map(line, part)) if has_ands else partial(render.gates, *arguments, **forms)
    if module.measure:
        yield "measure\n"


def gate_runs(gates: Gates) -> Iterator[tuple[Gates, bool]]:
    """The gates in pieces, and whether each holds an AND, which the kernel does not write."""
    parts = (gates[start : start + _CHUNK] for start in range(0, len(gates), _CHUNK))
    return ((part, part.has_ands) for part in parts)
