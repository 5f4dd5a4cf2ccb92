"""The embedding that `--embedding` or `embedding=` gives."""

import os
from collections.abc import Collection, Hashable, Mapping

import numpy as np

from ..ir.chip import Embedding
from ..support.errors import UsageError
from . import shapes
from .reading import read_source

_FORM = 'an embedding gives each variable a list of qubits, as in {"a": [30, 2940], "b": [31]}'


def embedding(value: object) -> Embedding:
    """From a dict, as Ocean has it, or from a JSON file of one."""
    if isinstance(value, Embedding):
        return value
    if isinstance(value, str | os.PathLike):
        return _from_file(os.fspath(value))
    if not isinstance(value, Mapping):
        raise UsageError(f"{_FORM}; this is a {type(value).__name__}")
    for variable, chain in value.items():
        if not _is_chain(chain):
            raise UsageError(f"{_FORM}; this gives {variable!r} the value {chain!r}")
    return Embedding({variable: list(map(_label, chain)) for variable, chain in value.items()})


def _from_file(path: str) -> Embedding:
    source = read_source(path)
    chains = shapes.load(source)
    if type(chains) is not dict:
        raise source.error(0, _FORM, 1)
    for variable, chain in chains.items():
        if not _is_chain(chain):
            raise source.error(shapes.offset_of(source.text, (variable,)), _FORM, 1)
    return Embedding({variable: list(map(_label, chain)) for variable, chain in chains.items()}, path)


def _is_chain(chain: object) -> bool:
    if (
        isinstance(chain, str | Mapping)
        or not isinstance(chain, Collection)
        or getattr(chain, "ndim", 1) == 0
    ):
        return False
    return len(chain) > 0 and all(map(_is_qubit, chain))


def _is_qubit(qubit: object) -> bool:
    if isinstance(qubit, list | tuple):
        return all(map(_is_qubit, qubit))
    return isinstance(qubit, Hashable) and not isinstance(qubit, bool | float | None)


def _label(qubit: object) -> Hashable:
    """JSON spells the coordinates of a qubit as a list."""
    if isinstance(qubit, list | tuple):
        return tuple(map(_label, qubit))
    return qubit.item() if isinstance(qubit, np.generic) else qubit
