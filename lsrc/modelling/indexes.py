"""Recognise pandas data, and remember its index through arithmetic with expressions that have no keys.

In `x <= capacities * is_open`, the product is made before it meets the keys of `x`. It has no keys of its
own, so nothing is named by that index, but it must not be taken by position either. Where the indexes
cannot follow the axes, as through a sum, they are kept as *loose* ones, by which a wrong order is refused.
"""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeVar, cast

from .dispatch import Argument

if TYPE_CHECKING:
    from .expressions import Expression

T = TypeVar("T")
E = TypeVar("E", bound="Expression")
_REMEMBERED = 16  # loose indexes, so that a loop over many tables takes linear time


def is_table(value: object) -> bool:
    """Whether it is a Series or a DataFrame. A user who has one has imported pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, (pandas.Series, pandas.DataFrame))


def indexes_of(value: Argument) -> list[Argument] | None:
    """The pandas index of each axis of a table, or of an expression that was computed from one."""
    indexes: list[Argument] | None = value.axes if is_table(value) else getattr(value, "_indexes", None)
    return indexes


def loose_indexes_of(value: Argument) -> list[Argument]:
    """The indexes of the pandas data that has gone into an expression by position."""
    return getattr(value, "_loose_indexes", None) or []


def _all_indexes(values: Iterable[Argument]) -> list[Argument]:
    indexes = []
    for value in values:
        if type(value) in (list, tuple):
            indexes += _all_indexes(value)
        else:
            indexes += indexes_of(value) or []
            indexes += loose_indexes_of(value)
    return indexes


def _distinct(indexes: list[Argument]) -> list[Argument]:
    kept: list[Argument] = []
    for index in indexes:
        if len(kept) < _REMEMBERED and not any(index.equals(each) for each in kept):
            kept.append(index)
    return kept


def _takes_indexes(result: object, operands: Iterable[object]) -> bool:
    """Whether it is a new array of expressions without keys, in a program that uses pandas."""
    if "pandas" not in sys.modules or getattr(result, "_axes", None) != ():
        return False
    return bool(getattr(result, "shape", ())) and not any(result is each for each in operands)


def with_indexes(fresh: E, *operands: Argument) -> E:
    """Give the result of an elementwise operation the indexes of its operands, if they agree and span it."""
    if not fresh.shape or not _takes_indexes(fresh, operands):
        return fresh
    tables = [indexes for indexes in map(indexes_of, operands) if indexes]
    loose = [index for each in operands for index in loose_indexes_of(each)]
    widest = max(tables, key=len, default=[])
    pairs = [pair for indexes in tables for pair in zip(indexes[::-1], widest[::-1], strict=False)]
    if tuple(map(len, widest)) == fresh.shape and all(ours.equals(theirs) for ours, theirs in pairs):
        fresh._indexes = widest
    else:
        fresh._indexes = []
        loose += [index for indexes in tables for index in indexes]
    fresh._loose_indexes = _distinct(loose)
    return fresh


def with_loose_indexes(fresh: T, *operands: Argument) -> T:
    """Let the result of any other operation remember the indexes of its operands."""
    if _takes_indexes(fresh, operands):
        cast("Expression", fresh)._loose_indexes = _distinct(_all_indexes(operands))
    return fresh
