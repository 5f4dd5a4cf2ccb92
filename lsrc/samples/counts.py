"""Mappings from outcomes to how often they occurred. An outcome is a bit string, an integer or a tuple."""

import math
import re
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from ..errors import LsrcError

_OUTCOME = re.compile("[01 ]+|0x[0-9a-f]+|0b[01]+|[0-9]+")


def are_outcomes(keys: Mapping[Any, Any]) -> bool:
    return all(
        _OUTCOME.fullmatch(key) if isinstance(key, str) else _is_number(key) or _is_row(key) for key in keys
    )


def _is_number(key: Any) -> bool:
    return isinstance(key, Integral) and int(key) >= 0


def _is_row(key: Any) -> bool:
    return isinstance(key, tuple) and all(each in (0, 1) for each in key)


def are_numbers(counts: Mapping[Any, Any], widths: tuple[int, ...]) -> bool:
    """Whether the outcomes are integers, perhaps in decimal as JSON has them."""
    if not all(isinstance(key, str) and key.isdigit() for key in counts):
        return all(map(_is_number, counts))
    lengths = set(map(len, counts))
    is_plain = all(key == "0" or key[0] != "0" for key in counts)
    return any(key.strip("01") for key in counts) or (
        is_plain and len(lengths) > 1 and not lengths <= {*widths}
    )


def strings(
    counts: Mapping[Any, Any], widths: tuple[int, ...], width: int, prefer_first: bool = False
) -> list[Any]:
    """The outcomes as strings: numbers in `width` bits, and of several registers the right one.

    That is the first if it is preferred and fits, as where it holds lsrc's own measurement.
    """
    if not all(isinstance(count, Real) and not count < 0 and count < math.inf for count in counts.values()):
        raise LsrcError("a count must be a number, and not negative")
    if are_numbers(counts, widths):
        return [f"{int(key):0{width}b}" for key in counts]
    return [_register(key, widths, width, prefer_first) if isinstance(key, str) else key for key in counts]


def _register(key: str, widths: tuple[int, ...], width: int, prefer_first: bool) -> str:
    """Qiskit prints the last register first, and `measure_all` adds one."""
    if key[:2] in ("0x", "0b"):
        return f"{int(key, 0):0{width}b}"
    registers = key.split()
    if prefer_first and len(registers) == 2 and len(registers[1]) == width:
        return registers[1]
    if len(registers) == 2 and len(registers[0]) in (widths or (len(registers[1]),)):
        return (
            registers[0] if len(registers[0]) >= width or len(key) - 1 not in widths else "".join(registers)
        )
    return "".join(registers)
