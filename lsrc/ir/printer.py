"""Write a module as IR text."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ..kernels import render
from ..kernels.arrays import Mask
from .circuit import Circuit
from .modules import Module, Polynomial, Pubo, Sat
from .names import quote
from .precision import spell
from .variables import Variables

VERSION = 1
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


def print_module(module: Module) -> Iterator[Piece]:
    variables = module.variables
    names = [*map(quote, variables.input_names), *variables.names[variables.inputs :]]
    for position in variables.given_names:
        names[position] = quote(names[position])
    words = render.Words(names)
    yield f"lsrc {VERSION}\n{module.level}{' ' + quote(module.name) if module.name else ''}\n"
    if module.after:
        yield f"after {quote(module.after)}\n"
    yield from _variables(variables, names, words)
    if module.negated:
        yield "negated\n"
    if isinstance(module, Sat):
        yield from _clauses(module, words)
    elif isinstance(module, Polynomial):
        yield from _polynomial(module, names, words)
    elif isinstance(module, Circuit):
        yield from _circuit(module, words)


def _signed(number: float) -> str:
    text = str(number) if isinstance(number, int) else spell(number)
    return text if number < 0 else f"+{text}"


def _sum(terms: Iterable[tuple[Sequence[int], float]], names: list[str]) -> str:
    words = []
    for literals, coefficient in terms:
        words.append(_signed(coefficient))
        words.extend(names[literal] if literal >= 0 else f"~{names[~literal]}" for literal in literals)
    return " ".join(words)


def _variables(variables: Variables, names: list[str], words: render.Words) -> Iterator[Piece]:
    inputs, definitions = names[: variables.inputs], variables.definitions
    yield "".join(
        f"var {' '.join(inputs[i : i + _NAMES_A_LINE])}\n" for i in range(0, len(inputs), _NAMES_A_LINE)
    )
    yield "".join(f"fix {names[position]} = {bit}\n" for position, bit in sorted(variables.fixed.items()))
    for stretch, products in runs(definitions.are_products()):
        part = definitions[stretch]
        heads = [
            f"aux {name}"
            for name in names[variables.inputs + stretch.start : variables.inputs + stretch.stop]
        ]
        if products:
            layout: dict[str, Any] = {"first": " = ", "between": " & ", "negation": "~", "end": "\n"}
            yield partial(
                render.rows, *part.terms.arrays, words, lambda _: "", heads=render.Words(heads), **layout
            )
            continue
        terms, starts = list(part.terms), part.starts.tolist()
        for i, (place, width) in enumerate(zip(part.places.tolist(), part.widths.tolist(), strict=True)):
            total = _sum(terms[starts[i] : starts[i + 1]], names)
            yield f"{heads[i]} = bit {place} of {width} ({total})\n" if width else f"{heads[i]}\n"


def _clauses(module: Sat, words: render.Words) -> Iterator[Piece]:
    def head(keyword: str, weight: float) -> str:
        return keyword if weight == 1 else f"{keyword}[{spell(weight)}]"

    for stretch, hard in runs(module.clauses.hard):
        part = module.clauses[stretch]
        arguments = (
            part.offsets,
            part.literals,
            part.weights,
            words,
            partial(head, "hard" if hard else "clause"),
        )
        yield partial(render.rows, *arguments, first=" ", between=" | ", negation="~", end="\n")


def _polynomial(module: Polynomial, names: list[str], words: render.Words) -> Iterator[Piece]:
    yield "minimise\n"
    if module.offset or not len(module.terms):
        yield f"  {_signed(float(module.offset))}\n"
    for chunk in module.terms.chunks():
        arguments = *chunk.arrays, words, lambda coefficient: f"  {_signed(coefficient)}"
        yield partial(render.rows, *arguments, first=" ", between=" ", negation="~", end="\n")
    for constraint in module.constraints if isinstance(module, Pubo) else ():
        yield f"require {_sum(constraint.terms, names) or 0} {constraint.relation} {constraint.bound}\n"


def _circuit(module: Circuit, words: render.Words) -> Iterator[Piece]:
    yield f"scale {spell(module.scale)}\noffset {spell(module.offset)}\n"
    for layer in module.layers:
        yield f"layer {' '.join(angle if isinstance(angle, str) else spell(angle) for angle in layer)}\n"
    for chunk in module.gates.chunks():
        yield partial(
            render.gates, *chunk, words, lambda c: f"rz {spell(c)} ", cx="cx ", between=" ", end="\n"
        )
    if module.measure:
        yield "measure\n"
