"""A JSON object whose keys are tuples of indices, as Qiskit Functions take. The user says bits or spins."""

import re
from functools import partial
from typing import Any

import numpy as np

from ..ir import Builder, Ising, Module, Pubo, Terms
from ..kernels import columns
from ..support.limits import MAX_VARIABLES
from ..support.precision import EXACT_BELOW
from ..support.source import Source
from . import headers, shapes

TUPLE = re.compile(r"\s*\(\s*(?:[0-9]+\s*(?:,\s*[0-9]+\s*)*)?,?\s*\)\s*")


def read(source: Source, spin: bool) -> Module:
    """Index i is position i."""
    document = shapes.load(source)
    if type(document) is not dict:
        raise source.error(0, 'expected an object of tuples, such as {"(0, 1)": 0.5}', 1)
    terms = _plain_terms(document) or _terms(source, document)
    builder = Builder(range(1 + int(terms.literals.max(initial=-1))))
    builder.add_terms(terms)
    return builder.build(Ising if spin else Pubo)


def _column(items: Any, pattern: Any) -> Any:
    text = f"[{items}]"
    found = columns.read(text, text.encode("ascii", "replace"), 0, [pattern])
    return found[0][1] if found and found[1] == len(text) else None


def _plain_terms(document: dict[str, Any]) -> Terms | None:
    """All at once, if the keys are JSON but for their brackets, and the values all numbers or all strings."""
    keys, count, kinds = ",\n".join(document), len(document), {*map(type, document.values())}
    if keys.count("\n") != count - 1 or keys.count("),\n(") != count - 1 or any(c in keys for c in "[]-"):
        return None
    rows = _column(keys.replace(",)", ")").replace("(", "[").replace(")", "]"), [int])
    if kinds == {str}:
        numbers = _column(",".join(document.values()), float)
    else:
        numbers = np.array(list(document.values())) if kinds <= {int, float} else None
    if rows is None or numbers is None or not len(rows[0]) - 1 == len(numbers) == count:
        return None
    is_small = (rows[1] <= MAX_VARIABLES).all() and ((numbers > -EXACT_BELOW) & (numbers < EXACT_BELOW)).all()
    return Terms(rows[0], rows[1], numbers) if is_small else None


def _terms(source: Source, document: dict[str, Any]) -> Terms:
    terms = []
    for key, value in document.items():
        text = value.strip() if type(value) is str else repr(value)
        if not (TUPLE.fullmatch(key) and headers.is_plain(text) and len(max(key.split(","), key=len)) < 8):
            at = shapes.offset_of(source.text, (key,))
            if not TUPLE.fullmatch(key):
                raise source.error(at, f"the key {key[:40]!r} is no tuple of indices, such as '(0, 1)'")
            headers.number(source, at, text, "coefficient")
            for index in re.findall("[0-9]+", key):
                headers.variable_number(source, at, index)
        terms.append(
            (list(map(int, re.findall("[0-9]+", key))), headers.number(source, 0, text, "coefficient"))
        )
    return Terms.of(*zip(*terms, strict=True))


read_bits = partial(read, spin=False)
read_spins = partial(read, spin=True)
