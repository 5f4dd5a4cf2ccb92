"""Samples, in the forms that solvers and devices give them, as rows of input bits."""

import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from ..errors import LsrcError
from ..formats import shapes
from ..interop import cirq, dimod
from ..interop.objects import comes_from
from ..ir import Variables
from ..kernels.arrays import Bits, Floats
from ..source import Source

_SPIN_OR_BIT = re.compile(r"[+-]1?|[01]")


def bits_of(
    samples: Any, variables: Variables, widths: tuple[int, ...], spin: bool | None, reverse: bool | None
) -> tuple[Bits, list[int]]:
    """One row a sample, of at least the inputs, and how often each occurred.

    A row by position must have one of the `widths`, or if there are none, cover the inputs.
    """
    if comes_from(samples, "dimod") and hasattr(samples, "record"):
        return dimod.samples_of(samples, variables)
    counts = None
    if comes_from(samples, "cirq"):
        samples = cirq.samples_of(samples)
    elif hasattr(samples, "get_counts"):
        samples = samples.get_counts()
    if isinstance(samples, Mapping) and _are_counts(samples, variables):
        width = max(widths, default=variables.inputs)
        if not all(
            isinstance(count, Real) and not count < 0 and count < math.inf for count in samples.values()
        ):
            raise LsrcError("a count must be a number, and not negative")
        counts, reverse = list(samples.values()), reverse is not False
        samples = [f"{int(key, 16):0{width}b}" if key.startswith("0x") else key for key in samples]
    samples = _listed(samples)
    rows = [_row(sample, variables, bool(reverse)) for sample in samples]
    for number, row in enumerate(rows, 1):
        if len(row) not in widths if widths else len(row) < variables.inputs:
            wanted = " or ".join(map(str, dict.fromkeys(widths))) or f"at least {variables.inputs}"
            raise LsrcError(
                f"sample {number} has {len(row)} values, not {wanted}; "
                "give the options, and the --emit, that it was compiled with"
            )
    width = min(map(len, rows), default=variables.inputs)
    values = np.array([row[:width] for row in rows]).reshape(len(rows), width)
    if spin is None:
        spin = any(-1 in row for row in rows) or any(
            isinstance(each, str) and "+" in each for each in samples
        )
        if spin and any(isinstance(each, Mapping) for each in samples):
            raise LsrcError(
                "spins by name are ambiguous, as dimod's +1 is bit 1 and lsrc's is bit 0: "
                "give the whole SampleSet, or for lsrc's spins spin=True (--spins)"
            )
    if not np.isin(values, (1, -1) if spin else (0, 1)).all():
        raise LsrcError("samples must hold only bits (0 and 1) or only spins (+1 and -1)")
    return (values == (-1 if spin else 1)).astype(np.uint8), counts or [1] * len(rows)


def _are_counts(samples: Mapping[Any, Any], variables: Variables) -> bool:
    shaped = all(isinstance(key, str) and re.fullmatch("[01 ]+|0x[0-9a-f]+", key) for key in samples)
    return shaped and not all(label in samples for label in variables[: variables.inputs])


def _listed(samples: Any) -> list[Any]:
    """One sample, or many, as a list of samples."""
    if isinstance(samples, str | Mapping):
        return [samples]
    try:
        listed = list(samples)
    except TypeError:
        raise LsrcError(f"cannot take samples from {type(samples).__name__}") from None
    return [listed] if listed and not hasattr(listed[0], "__len__") else listed


def _row(sample: Any, variables: Variables, reverse: bool) -> Floats:
    if isinstance(sample, Mapping):
        sample, reverse = _by_label(sample, variables), False
    try:
        values = np.array(_from_text(sample) if isinstance(sample, str) else sample, np.float64, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        values = None
    if values is None or values.ndim != 1:
        raise LsrcError(
            "a sample is a bit string, a list of bits or spins, or a mapping from variables to bits"
        )
    return values[::-1] if reverse else values


def _by_label(sample: Mapping[Any, Any], variables: Variables) -> list[Any]:
    for keys in (variables[: variables.inputs], variables.input_names):
        if all(key in sample for key in keys):
            return [sample[key] for key in keys]
    raise LsrcError(
        f"the sample has no value for {next(label for label in variables if label not in sample)!r}"
    )


def _from_text(sample: str) -> list[int]:
    words = _SPIN_OR_BIT.findall(sample)
    if _SPIN_OR_BIT.sub("", sample).strip(" \t,;"):
        raise LsrcError(f"{sample[:40]!r} is not a string of bits or spins")
    return [-1 if word[0] == "-" else int(word != "0") for word in words]


def read(source: Source) -> Any:
    """The samples in a file of JSON or of one sample a line."""
    if source.text.lstrip()[:1] not in ("{", "["):
        lines = list(re.finditer(r"^[ \t]*([^#\s][^#\n]*)", source.text, re.MULTILINE))
        for line in lines:
            if stray := re.search(r"[^-+01\s,;]", line[1]):
                raise source.error(line.start(1) + stray.start(), "expected bits (0 1) or spins (+1 -1)", 1)
        return [line[1] for line in lines]
    document = shapes.load(source)
    if not isinstance(document, dict):
        return document
    try:
        if document.get("type") == "SampleSet":
            import dimod as peer

            return peer.SampleSet.from_serializable(document)
        if "cirq_type" in document:
            import cirq as other

            return other.read_json(json_text=source.text)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise source.error(0, f"this dimod or Cirq result is malformed: {error!r}", 1) from None
    return document["assignment"] if isinstance(document.get("assignment"), dict) else document
