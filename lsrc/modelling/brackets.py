"""Multiply out the brackets of a sum."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from ..support.errors import LimitError
from ..support.limits import MAX_BRACKETED
from ..support.precision import to_float

Product = tuple[tuple[int, ...], Any]


class Brackets:
    """Multiplies sums, up to a limit in all. `power` tells what is left of a power of a literal."""

    def __init__(self, power: Callable[[int, int], int]) -> None:
        self._power, self._left = power, MAX_BRACKETED

    def _reduced(self, literals: tuple[int, ...]) -> tuple[int, ...]:
        if len(set(literals)) == len(literals):
            return tuple(sorted(literals))
        powers = sorted(Counter(literals).items())
        return tuple(each for each, power in powers for _ in range(self._power(each, power)))

    def multiplied(self, left: list[Product], right: list[Product]) -> list[Product]:
        longest = sum(max((len(literals) for literals, _ in side), default=0) for side in (left, right))
        self._left -= len(left) * len(right) * (1 + longest // 8)
        if self._left < 0:
            raise LimitError(
                f"multiplying out the brackets takes more than the limit of {MAX_BRACKETED} products; "
                "state a square as a constraint, or build the problem in Python"
            )
        sums: dict[tuple[int, ...], Any] = {}
        for ours, a in left:
            for theirs, b in right:
                key = self._reduced(ours + theirs)
                try:
                    sums[key] = sums.get(key, 0) + a * b
                except OverflowError:
                    sums[key] = to_float(a * b)
        return [(key, number) for key, number in sums.items() if number]
