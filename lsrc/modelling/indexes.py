"""Recognise pandas data, and remember its index through arithmetic with expressions that have no keys.

In `x <= capacities * is_open`, the product is made before it meets the keys of `x`. It has no keys of its
own, so nothing is named by that index, but it must not be taken by position either.
"""

import sys
from typing import TYPE_CHECKING, TypeVar

from .dispatch import Argument

if TYPE_CHECKING:
    from .expressions import Expression

E = TypeVar("E", bound="Expression")


def is_table(value: object) -> bool:
    """Whether it is a Series or a DataFrame. A user who has one has imported pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, (pandas.Series, pandas.DataFrame))


def indexes_of(value: Argument) -> list[Argument] | None:
    """The pandas index of each axis of a table, or of an expression that was computed from one."""
    indexes: list[Argument] | None = value.axes if is_table(value) else getattr(value, "_indexes", None)
    return indexes


def with_indexes(fresh: E, *operands: Argument) -> E:
    """Give an expression that nobody else holds yet the indexes of an operand, if they span it."""
    if fresh.shape:
        for each in operands:
            indexes = indexes_of(each)
            if indexes is not None and each.shape == fresh.shape:
                fresh._indexes = indexes
                break
    return fresh
