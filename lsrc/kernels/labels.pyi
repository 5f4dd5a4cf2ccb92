from collections.abc import Callable, Hashable, Iterable
from typing import Any

from .arrays import Block, Floats, Indices, Offsets

def flatten(
    terms: dict[Any, Any], as_tuple: Callable[[Any], Iterable[Hashable]]
) -> tuple[Block, list[Hashable]]:
    """The terms as rows, and the labels in order of first use. `as_tuple` orders a key that is no tuple."""

def fill(
    terms: dict[Any, float], offsets: Offsets, literals: Indices, coefficients: Floats, labels: list[Hashable]
) -> None:
    """Enter each row under the tuple of its labels."""
