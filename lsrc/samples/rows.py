"""Samples by position, as text, lists or arrays, turned into a matrix of bits."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.arrays import Bits
from ..support.errors import LsrcError

_CHUNK = 1 << 18  # values that are checked at once
_SPIN_OR_BIT = re.compile(r"[+-]1?|[01]")
_NO_SAMPLE = "a sample is a bit string, a list of bits or spins, or a mapping from variables to bits"


def matrices(samples: list[Any]) -> list[NDArray[Any]]:
    """The values of the samples: one matrix, or one for each sample if they differ in kind or in length."""
    if all(isinstance(each, str) for each in samples):
        if len(set(map(len, samples))) == 1 and (text := "".join(samples)).isascii():
            digits = np.frombuffer(text.encode(), np.uint8) - np.uint8(ord("0"))
            if digits.max(initial=0) < 2:
                return [digits.reshape(len(samples), -1 if len(digits) else 0)]
    elif not any(isinstance(each, str) for each in samples):
        try:
            if (matrix := np.array(samples)).ndim == 2 and matrix.dtype.kind in "biuf":
                return [matrix]
        except ValueError:
            pass  # they differ in length
    return [_row(each)[None] for each in samples]


def _row(sample: Any) -> NDArray[Any]:
    try:
        values = np.array(_from_text(sample) if isinstance(sample, str) else sample, np.float64, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise LsrcError(_NO_SAMPLE) from None
    if values.ndim != 1:
        raise LsrcError(_NO_SAMPLE)
    return values


def _from_text(sample: str) -> list[int]:
    if _SPIN_OR_BIT.sub("", sample).strip(" \t,;"):
        raise LsrcError(f"{sample[:40]!r} is not a string of bits or spins")
    return [-1 if word[0] == "-" else int(word != "0") for word in _SPIN_OR_BIT.findall(sample)]


def as_bits(values: NDArray[Any], one: int | None) -> Bits:
    """Bits as they are, or spins of which `one` is the bit 1."""
    for start in range(0, len(values), step := 1 + _CHUNK // (values.shape[1] + 1)):
        part = values[start : start + step]
        if not ((part == 1) | (part == (0 if one is None else -1))).all():
            raise LsrcError("samples must hold only bits (0 and 1) or only spins (+1 and -1)")
    return np.ascontiguousarray(values == (one or 1)).view(np.uint8)
