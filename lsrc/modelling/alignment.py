"""Line up the operands of an operation by their keys, so that it can then go by position.

pandas data is always matched by key. Two expressions are matched by key only where both axes are as they
were declared: after `x[1:]` or `x[::-1]`, the position is what the user means.
"""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence, ValuesView
from typing import NamedTuple

import numpy as np

from .dispatch import Argument
from .expressions import Expression
from .families import Shape
from .indexes import indexes_of, is_table, loose_indexes_of
from .keys import Axes, Keys, label_of
from .mistakes import ModellingError


class Operand(NamedTuple):
    """A value with no keys of its own, and the axes that it had.

    The `loose` keys are those of what has gone into it by position, as into a list or a sum.
    """

    value: Argument
    axes: Axes
    shape: Shape
    is_data: bool = False
    loose: Sequence[Keys] = ()

    @classmethod
    def of(cls, given: Argument) -> "Operand":
        if isinstance(given, Expression) and given._axes:
            return cls(given._plain, given._axes, given.shape)
        if indexes := indexes_of(given):
            value = np.asarray(given) if is_table(given) else given
            return cls(value, tuple(map(Keys.of, indexes)), given.shape, True, _loose_keys(given))
        if isinstance(given, Iterator | ValuesView):
            given = list(given)
        shape = given.shape if hasattr(given, "shape") else np.shape(given)
        return cls(given, (None,) * len(shape), shape, loose=_loose_keys(given))


def _loose_keys(value: Argument) -> list[Keys]:
    if type(value) in (list, tuple):
        return [keys for each in value if not isinstance(each, int | float) for keys in _all_keys(each)]
    return list(map(Keys.of, loose_indexes_of(value)))


def _all_keys(value: Argument) -> list[Keys]:
    """Those whose order the user has not chosen, in a value or anywhere in a list."""
    if isinstance(value, Expression) and value._axes:
        return [keys for keys in value._axes if keys is not None and keys.whole]
    return [*map(Keys.of, indexes_of(value) or []), *_loose_keys(value)]


def _check_orders(axes: Iterable[Keys | None], loose: Sequence[Keys]) -> None:
    for ours in axes:
        for theirs in loose:
            if ours is not None and not ours.equals(theirs) and ours.order_in(theirs) is not None:
                raise ModellingError(
                    f"the keys {theirs} would be taken by position, where the expression has {ours}. "
                    "Put them in one order first, with .reindex(keys) or .at(keys)"
                )


def check_same_order(arguments: Sequence[Argument]) -> None:
    """For a function that goes by position, refuse a list of arrays with their keys in different orders."""
    for each in arguments:
        if type(each) in (list, tuple):
            keys = _loose_keys(each)
            firsts = {frozenset(one.positions): one for one in reversed(keys)}
            for one in keys:
                _check_orders([firsts[frozenset(one.positions)]], [one])


class _Axis(NamedTuple):
    keys: Keys | None
    length: int


def _reordered(value: Argument, axis: int, order: Argument) -> Argument:
    if np.array_equal(order, np.arange(len(order))):
        return value
    return value[(*[slice(None)] * axis, order)]


def _mismatch(ours: Keys | None, theirs: Keys) -> ModellingError:
    if ours is None:
        cause = f"has the keys {theirs}, but that axis of the expression has none"
    elif not theirs.are_distinct:
        cause = f"has some of its keys {theirs} twice"
    else:
        missing = [key for key in ours.positions if key not in theirs.positions]
        extra = [key for key in theirs.positions if key not in ours.positions]
        difference = f"lacks {label_of(missing[0])}" if missing else f"also has {label_of(extra[0])}"
        cause = f"has the keys {theirs} where the expression has {ours}: it {difference}"
    return ModellingError(
        f"the pandas data {cause}. Select or reindex it, or take it by position with .to_numpy()"
    )


def by_subscripts(
    operands: Sequence[Operand], subscripts: Sequence[Sequence[Hashable]]
) -> tuple[list[Argument], dict[Hashable, Keys | None]]:
    """The values, with the axes that share a subscript in one order; and the keys of each subscript."""
    values = [each.value for each in operands]
    known: dict[Hashable, _Axis] = {}
    clashes = set()
    for i in sorted(range(len(operands)), key=lambda i: operands[i].is_data):
        _, axes, shape, is_data, _ = operands[i]
        for axis, (subscript, keys, length) in enumerate(zip(subscripts[i], axes, shape, strict=True)):
            ours, our_length = known.get(subscript, _Axis(None, 1))
            is_stretched = our_length == 1 and (ours is None or (length != 1 and not is_data))
            if is_data and keys is not None and not keys.are_distinct and not is_stretched:
                raise _mismatch(ours, keys)
            if is_stretched:
                known[subscript] = _Axis(keys if keys is not None and keys.are_distinct else None, length)
            elif keys is None or (length != our_length and not is_data):
                continue
            elif ours is None:
                if is_data and keys.values != list(range(length)):
                    raise _mismatch(None, keys)
                if not is_data and subscript not in clashes:
                    known[subscript] = _Axis(keys, length)
            elif not ours.equals(keys):
                order = ours.order_in(keys)
                if order is not None and (is_data or (ours.whole and keys.whole)):
                    values[i] = _reordered(values[i], axis, order)
                elif is_data:
                    raise _mismatch(ours, keys)
                else:
                    clashes.add(subscript)
                    known[subscript] = _Axis(None, length)
    for operand, own in zip(operands, subscripts, strict=True):
        _check_orders([known[subscript].keys for subscript in own], operand.loose)
    return values, {subscript: axis.keys for subscript, axis in known.items()}


def _last_axes(operand: Operand) -> range:
    return range(-len(operand.shape), 0)


def broadcast_together(operands: Sequence[Operand]) -> tuple[list[Argument], Axes]:
    """The values as NumPy's broadcasting should get them, and the axes of its result.

    pandas data goes to the axes that have its keys, wherever those are.
    """
    if any(each.is_data for each in operands):
        operands = _with_data_placed(operands)
    values, keys = by_subscripts(operands, list(map(_last_axes, operands)))
    return values, tuple(keys[axis] for axis in range(-len(keys), 0))


def _with_data_placed(operands: Sequence[Operand]) -> list[Operand]:
    others = [each for each in operands if not each.is_data]
    _, axes = broadcast_together(others)
    frame = next((each for each in operands if each.is_data and len(each.shape) > len(axes)), None)
    if frame and len(axes) == 1 and _homes(frame.axes[0], axes) and not _homes(frame.axes[1], axes):
        axes = (*axes, None)  # a vector that has the keys of a DataFrame's rows is a column
        operands = [each if each.is_data or not each.shape else _as_column(each) for each in operands]
    return [_placed(each, axes) if each.is_data else each for each in operands]


def _as_column(vector: Operand) -> Operand:
    value = vector.value if hasattr(vector.value, "shape") else np.asarray(vector.value)
    return Operand(value[:, None], (*vector.axes, None), (*vector.shape, 1), loose=vector.loose)


def _homes(keys: Keys | None, axes: Axes) -> list[int]:
    """The axes that have just these keys, counted from the end."""
    return [
        axis
        for axis, ours in enumerate(axes, -len(axes))
        if ours is not None and keys is not None and ours.positions.keys() == keys.positions.keys()
    ]


def _placed(data: Operand, axes: Axes) -> Operand:
    """The data with each axis moved to where its keys are. An axis with no such place stays where it is."""
    data = _unstacked(data, axes)
    places: dict[int, int] = {}
    for own in reversed(_last_axes(data)):
        free = [axis for axis in _homes(data.axes[own], axes) if axis not in places.values()]
        if free:
            places[own] = own if own in free else free[-1]
    for own in _last_axes(data):
        if own not in places:
            spare = (axis for axis in (own, *_last_axes(data)) if axis not in places.values())
            places[own] = next(spare)

    ndim = -min(places.values())
    padded = data.value.reshape(*[1] * (ndim - len(places)), *data.shape)
    value = np.moveaxis(padded, list(places), list(places.values()))
    moved: list[Keys | None] = [None] * ndim
    for own, place in places.items():
        moved[place] = data.axes[own]
    return Operand(value, tuple(moved), value.shape, True, data.loose)


def _unstacked(data: Operand, axes: Axes) -> Operand:
    """Data whose rows have every combination of the keys of some axes, with an axis for each of those."""
    rows = data.axes[0]
    if rows is None or rows.width == 1 or _homes(rows, axes) or not rows.are_distinct:
        return data
    tuples = [key for key in rows.positions if isinstance(key, tuple) and len(key) == rows.width]
    levels = [Keys(dict.fromkeys(level)) for level in zip(*tuples, strict=True)]
    if math.prod(map(len, levels)) != len(rows) or len(tuples) != len(rows):
        return data
    if not any(_homes(level, axes) for level in levels):
        return data
    order = np.empty(list(map(len, levels)), np.int64)
    for position, key in enumerate(tuples):
        order[tuple(level.positions[part] for level, part in zip(levels, key, strict=True))] = position
    value = data.value[order]
    return Operand(value, (*levels, *data.axes[1:]), value.shape, True, data.loose)


def fitted(given: object, axes: Axes, shape: Shape) -> Argument:
    """Bounds, weights or the like for an array with these axes. What is no pandas data stays as it is."""
    if not (axes and is_table(given)):
        return given
    values, _ = broadcast_together([Operand(None, axes, shape), Operand.of(given)])
    return values[1]


def numbered(table: Argument, count: int) -> Argument:
    """A table in which to look up positions. Of its first axes, one whose keys are positions is sorted."""
    for axis, index in enumerate(table.axes[:count]):
        keys = Keys.of(index)
        positions = Keys(range(len(keys)))
        order = positions.order_in(keys)
        if order is not None:
            table = table.take(order, axis)
        elif all(type(key) is int for key in keys.positions):
            raise ModellingError(
                f"an index counts from 0, but the pandas data has the keys {keys}. "
                "Reindex it, or take it by position with .to_numpy()"
            )
    return table
