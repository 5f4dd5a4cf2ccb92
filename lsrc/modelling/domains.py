"""The domains of the variables that a scope declares, as a Model holds them."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..ir.reals import Real
from ..support.rationals import rationalised
from .families import INTEGER, REAL, SPIN, Declared, Scope


def _elements(family: Declared, *columns: ArrayLike) -> Iterator[tuple[Any, ...]]:
    """For each variable of the family, its number in each column. A column may be one number for all."""
    lists = [np.broadcast_to(column, family.shape).ravel().tolist() for column in columns]
    return zip(*lists, strict=True)


def integers_of(scope: Scope) -> dict[int, tuple[int, int]]:
    """The bounds of the integers and spins, by their positions."""
    integers: dict[int, tuple[int, int]] = {}
    for family, positions in scope.of_kinds(INTEGER, SPIN):
        integers.update(zip(positions, _elements(family, family.lows, family.highs), strict=True))
    return integers


def reals_of(scope: Scope) -> dict[int, Real]:
    """The reals by their positions, with the decimals that their floats stand for."""
    exact = cache(lambda number: rationalised(np.float64(number)) if np.isfinite(number) else number)
    reals = {}
    for family, positions in scope.of_kinds(REAL):
        domains = _elements(family, family.lows, family.highs, family.steps)
        for position, numbers in zip(positions, domains, strict=True):
            reals[position] = Real(*map(exact, numbers))
    return reals
