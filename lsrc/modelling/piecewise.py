"""The functions that are no polynomials: `abs`, `max`, `min` and `element`."""

import math

import numpy as np

from . import sizes
from .dispatch import Argument
from .expressions import Expression, as_expression, broadcast, operand, stacked
from .families import INTEGER, REAL, Axis, Maximum, Requirement, Scope, joined, kind_of
from .maxima import Maxima
from .mistakes import ModellingError


def _is_whole(expression: Expression) -> bool:
    """Whether it can take only whole values."""
    table = expression._table
    return not (np.any(table.numbers % 1) or np.any(kind_of(table.factors) == REAL))


def _largest(operands: Expression, function: str = "max") -> Expression:
    """The maximum along the last axis."""
    if not np.isfinite(operands._table.numbers.astype(np.float64)).all():
        raise ModellingError("abs, max and min take no coefficient that is NaN or infinite")
    return Expression._of_family(Maximum(operands, function, INTEGER if _is_whole(operands) else REAL))


def _paired(first: Expression, second: Expression) -> Expression:
    """The two, broadcast, along a new last axis."""
    zeros = np.zeros(broadcast(first.shape, second.shape))
    both = stacked([first + zeros, second + zeros])
    return both.transpose(*range(1, both.ndim), 0)


def absolute(value: object) -> Expression:
    expression = as_expression(value)
    return _largest(_paired(expression, -expression), "abs")


def maximum(first: object, second: object) -> Expression:
    left = operand(first)
    right = operand(second)
    return _largest(_paired(_without_floors(left, right), _without_floors(right, left)))


def _without_floors(value: Argument, other: Argument) -> Expression:
    """One operand of a maximum, with the other in place of minus infinity."""
    if isinstance(value, Expression) or not np.any(value == -math.inf):
        return as_expression(value)
    is_floor = np.asarray(value == -math.inf)
    return as_expression(other) * is_floor + np.where(is_floor, 0, value)


def minimum(first: object, second: object) -> Expression:
    return -maximum(-operand(first), -operand(second))


def clip(a: object, a_min: object = None, a_max: object = None, **bounds: object) -> Expression:
    low = bounds.get("min", a_min)
    high = bounds.get("max", a_max)
    raised = as_expression(a) if low is None else maximum(a, low)
    return raised if high is None else minimum(raised, high)


def largest(a: object, axis: Axis = None, keepdims: bool = False) -> Expression:
    expression = as_expression(a)
    lines, shape = expression._along(axis, keepdims)
    if not lines.shape[1]:
        raise ModellingError(f"an expression of shape {expression.shape} has no element to be its max or min")
    return _largest(lines.reshape(*shape, lines.shape[1]))


def smallest(a: object, axis: Axis = None, keepdims: bool = False) -> Expression:
    return -largest(-as_expression(a), axis, keepdims)


def looked_up(table: object, indices: tuple[object, ...]) -> Expression:
    """`table[indices]`, as the sum of the entries times the conditions that the indices choose them."""
    entries = as_expression(table)
    if not 0 < len(indices) <= entries.ndim or not all(entries.shape[: len(indices)]):
        raise ModellingError(f"a table of shape {entries.shape} has no element for {len(indices)} indices")
    given = list(map(operand, indices))
    shape = broadcast(*map(np.shape, given))

    # Each index that is an expression gets an axis for the values that it can take, after those of `shape`.
    value_axes = tuple(range(len(shape), len(shape) + len(given)))
    places = []
    is_chosen = as_expression(1)
    requirements = None
    for axis, index, length in zip(value_axes, given, entries.shape, strict=False):
        if not _is_whole(as_expression(index)):
            raise ModellingError(f"an index takes only whole values, unlike {index!r:.60}")
        trailing = (..., *[None] * len(given))
        if not isinstance(index, Expression):
            if np.any((index < -length) | (index >= length)):
                raise ModellingError(f"the index {index!r:.60} is outside a table of length {length}")
            places.append(np.asarray(index, np.int64)[trailing])
            continue
        values, requirement = _values_within(index, length)
        values = values.reshape(-1, *[1] * (value_axes[-1] - axis))
        places.append(values)
        is_chosen = is_chosen * (index[trailing] == values)
        requirements = joined(requirements, requirement)

    entry_axes = entries.shape[len(given) :]
    sizes.check_elements(is_chosen.size * math.prod(entry_axes))
    products = entries[tuple(places)] * is_chosen[(..., *[None] * len(entry_axes))]
    total = products.sum(value_axes)
    return Expression._of_table(total._table, total.shape, joined(total._owners, requirements))


def _values_within(index: Expression, length: int) -> tuple[Argument, Requirement | None]:
    """The values that an index can take in a table; and what keeps it there, if its range does not."""
    maxima = Maxima(Scope([index._owners]))
    ranges = np.array(list(map(maxima.range_of, maxima.polynomials(index._table))), float).reshape(-1, 2)
    lows, highs = ranges.T
    first = max(lows.min(initial=length), -length)
    last = min(highs.max(initial=-length), length - 1)
    values = np.arange(int(first), int(last) + 1) if first <= last else np.arange(1)
    flat = index.ravel()
    conditions = [flat[lows < -length] >= -length, flat[highs >= length] <= length - 1]
    needed = [each for each in conditions if each.size]
    return values, Requirement(needed) if needed else None
