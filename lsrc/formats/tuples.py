"""A JSON object whose keys are tuples of indices, as Qiskit Functions take. The user says bits or spins."""

import re
from functools import partial

from ..ir import Builder, Ising, Module, Pubo
from ..support.source import Source
from . import headers, shapes

TUPLE = re.compile(r"\s*\(\s*(?:[0-9]+\s*(?:,\s*[0-9]+\s*)*)?,?\s*\)\s*")


def read(source: Source, spin: bool) -> Module:
    """Index i is position i."""
    document = shapes.load(source)
    if type(document) is not dict:
        raise source.error(0, 'expected an object of tuples, such as {"(0, 1)": 0.5}', 1)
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
    builder = Builder(range(1 + max((max(indices) for indices, _ in terms if indices), default=-1)))
    for term in terms:
        builder.add_term(*term)
    return builder.build(Ising if spin else Pubo)


read_bits = partial(read, spin=False)
read_spins = partial(read, spin=True)
