"""Expressions whose axes have keys.

Each holds a plain expression, which does the arithmetic. An operation lines its operands up by their keys,
runs on the plain ones, and gives its result the keys that follow. So expressions without keys pay nothing.
"""

import operator
import sys
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import wraps
from types import FrameType
from typing import Any, Self, TypeVar, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..kernels.arrays import Offsets
from .alignment import Operand, broadcast_together, by_subscripts, fitted
from .dispatch import Argument, Function
from .expressions import Condition, Expression
from .indexes import is_table
from .keys import Axes, Keys, flattened, indexed_axes, spelled_out
from .mistakes import MissingKeyError, ModellingError

T = TypeVar("T")


def is_keyed(value: object) -> bool:
    return isinstance(value, KeyedExpression)


def axes_of(value: object) -> Axes:
    """Those of an expression with keys, and else none."""
    return value._axes if isinstance(value, Expression) else ()


def with_keys(value: T, axes: Axes | None = None) -> T:
    """An array of expressions with these axes, or by default with positions only. Anything else stays."""
    if not isinstance(value, Expression) or not value.shape:
        return value
    plain = value._plain if value._axes else value
    keyed = object.__new__(KeyedCondition if isinstance(plain, Condition) else KeyedExpression)
    for slot in Expression.__slots__:
        setattr(keyed, slot, getattr(plain, slot, None))
    keyed._plain = plain
    keyed._axes = axes or (None,) * plain.ndim
    return cast(T, keyed)


def elementwise(function: Function, *given: object) -> Argument:
    """The function of operands that broadcast, and of which one has keys."""
    values, axes = broadcast_together(list(map(Operand.of, given)))
    return with_keys(function(*values), axes)


def reduced(result: T, axes: Axes, axis: Argument) -> T:
    """The result of a sum or the like along some of these axes, with the keys of the others."""
    if not axes or not isinstance(result, Expression):
        return result
    gone = range(len(axes)) if axis is None else np.atleast_1d(axis) % len(axes)
    if result.ndim == len(axes):
        return cast(T, with_keys(result, tuple(None if i in gone else keys for i, keys in enumerate(axes))))
    return cast(T, with_keys(result, tuple(keys for i, keys in enumerate(axes) if i not in gone)))


def permuted(axes: Axes, arrange: Function) -> Axes:
    """The axes after a function that moves them or adds some. A probe's lengths tell which is which."""
    probe = np.broadcast_to(0, range(2, len(axes) + 2))
    return tuple(None if length == 1 else axes[length - 2] for length in arrange(probe).shape)


def _forward(operation: Function) -> Function:
    return lambda self, other: elementwise(operation, self, other)


def _reflected(operation: Function) -> Function:
    return lambda self, other: elementwise(operation, other, self)


def _reduction(name: str) -> Function:
    def reduce(self: "KeyedExpression", *arguments: Argument, **options: Argument) -> Argument:
        result = getattr(self._plain, name)(*arguments, **options)
        return reduced(result, self._axes, arguments[0] if arguments else options.get("axis"))

    return reduce


class KeyedExpression(Expression):
    __slots__ = ("_axes", "_plain")

    def _arranged(self, arrange: Callable[[Offsets], Offsets]) -> Self:
        return cast(Self, self._plain._arranged(arrange))

    def __getitem__(self, key: Argument) -> Self:
        index = key if type(key) is tuple else (key,)
        if any(map(is_table, index)):
            index = self._with_masks_aligned(index)
        chosen = self._plain[index]
        return cast(Self, with_keys(chosen, indexed_axes(self._axes, index)) if chosen.shape else chosen)

    def _with_masks_aligned(self, index: tuple[Argument, ...]) -> tuple[Argument, ...]:
        """The index, with each table of booleans in the order of the keys of its axes."""
        parts = spelled_out(index, self.ndim)
        tables = iter(each for each in index if not (each is None or each is ... or isinstance(each, slice)))
        axis = 0
        for place, part in enumerate(parts):
            if isinstance(part, np.ndarray):
                given = next(tables)
                span = slice(axis, axis + (part.ndim if part.dtype == bool else 1))
                if part.dtype == bool and is_table(given):
                    parts[place] = fitted(given, self._axes[span], self.shape[span])
                axis = span.stop
            elif isinstance(part, slice):
                axis += 1
        return tuple(parts)

    def at(self, *keys: Argument) -> Self:
        index: list[Argument] = []
        pending = list(keys)
        axes = list(self._axes)
        while pending:
            key = pending.pop(0)
            if key is ...:
                index.append(key)
                del axes[: max(len(axes) - len(pending), 0)]
                continue
            if not axes:
                raise MissingKeyError(f"an expression of shape {self.shape} has no axis for the key {key!r}")
            ours = axes.pop(0)
            if ours is not None and ours.width > 1 and _is_part_of_key(key) and len(pending) > len(axes):
                key = (key, *pending[: ours.width - 1])
                del pending[: ours.width - 1]
            index.append(key if ours is None else _positions(ours, key))
        return self[tuple(index)]

    def transpose(self, *axes: Argument) -> Self:
        result = self._plain.transpose(*axes)
        return cast(Self, with_keys(result, permuted(self._axes, lambda probe: probe.transpose(*axes))))

    def reshape(self, *shape: Argument, order: str = "C") -> Self:
        result = self._plain.reshape(*shape, order=order)
        return cast(Self, with_keys(result, self._axes_in_shape(result.shape, order)))

    def _axes_in_shape(self, shape: tuple[int, ...], order: str) -> Axes | None:
        """Keys outlast flattening, and axes of length 1 that come or go."""
        if shape == self.shape:
            return self._axes
        long_axes = [keys for keys, length in zip(self._axes, self.shape, strict=True) if length != 1]
        if [each for each in shape if each != 1] == [each for each in self.shape if each != 1]:
            return tuple(None if length == 1 else long_axes.pop(0) for length in shape)
        return (flattened(self._axes),) if len(shape) == 1 and order == "C" else None

    def diagonal(self, *arguments: Argument, **options: Argument) -> Self:
        result = self._plain.diagonal(*arguments, **options)
        rows, columns = self._axes[0], self._axes[-1]
        is_main = self.ndim == 2 and result.shape == self.shape[:1]
        has_keys = is_main and rows is not None and columns is not None and rows.equals(columns)
        return cast(Self, with_keys(result, (rows,) if has_keys else None))

    sum = _reduction("sum")
    mean = _reduction("mean")
    prod = _reduction("prod")
    all = _reduction("all")
    any = _reduction("any")

    __add__ = _forward(operator.add)
    __sub__ = _forward(operator.sub)
    __mul__ = _forward(operator.mul)
    __truediv__ = _forward(operator.truediv)
    __and__ = _forward(operator.and_)
    __or__ = _forward(operator.or_)
    __xor__ = _forward(operator.xor)
    __radd__ = _reflected(operator.add)
    __rsub__ = _reflected(operator.sub)
    __rmul__ = _reflected(operator.mul)
    __rand__ = _reflected(operator.and_)
    __ror__ = _reflected(operator.or_)
    __rxor__ = _reflected(operator.xor)

    def _compared(self, other: object, sign: int) -> Condition:
        return cast(Condition, elementwise(lambda ours, theirs: ours._compared(theirs, sign), self, other))

    def __invert__(self) -> Condition:
        return with_keys(~self._plain, self._axes)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        """pandas' `dot` takes what is not its own by position, so it gets the rows in its own order."""
        table = _table_in_dot(sys._getframe().f_back)
        if table is None:
            return self._plain.__array__(dtype)
        places = Operand(np.arange(table.shape[-1]), (Keys.of(table.axes[-1]),), table.shape[-1:], True)
        (_, order), _ = by_subscripts([Operand(None, self._axes[:1], self.shape[:1]), places], ["j", "j"])
        return self._plain[np.argsort(order)].__array__(dtype)

    def __repr__(self) -> str:
        axes = " by ".join("positions" if keys is None else repr(keys) for keys in self._axes)
        return f"{repr(self._plain).removesuffix('>')}; keys {axes}>"


class KeyedCondition(KeyedExpression, Condition):
    __slots__ = ()


def _is_part_of_key(key: object) -> bool:
    return (
        isinstance(key, Hashable) and not isinstance(key, tuple | slice | range) and not hasattr(key, "ndim")
    )


def _positions(keys: Keys, key: Argument) -> Argument:
    """What NumPy takes for one key, for a list of keys, or for a slice of keys with both its ends."""
    if isinstance(key, slice):
        if key.step is not None:
            raise ModellingError("a slice of keys takes no step")
        start = None if key.start is None else keys.position(key.start)
        stop = None if key.stop is None else keys.position(key.stop) + 1
        return slice(start, stop)
    if isinstance(key, Iterable) and not isinstance(key, str | bytes | tuple):
        return np.array([keys.position(each) for each in key], np.int64)
    return keys.position(key)


def _table_in_dot(frame: FrameType | None) -> Argument:
    """The Series or DataFrame whose method `dot` is running in that frame, or None."""
    if frame is None or frame.f_code.co_name != "dot" or not is_table(frame.f_locals.get("self")):
        return None
    return frame.f_locals["self"]


def ask_pandas_to_defer() -> None:
    """Make `table @ x` leave the product to an expression with keys, if the user has imported pandas.

    pandas' other operators do so of themselves, by `__pandas_priority__`. Its `@` has no such hook, and would
    give a table of objects, which cannot be compared. For every other operand it stays as it is.
    """
    pandas = sys.modules.get("pandas")
    tables: Sequence[Argument] = (pandas.Series, pandas.DataFrame) if pandas else ()
    for table in tables:
        if not hasattr(table.__matmul__, "defers_to_lsrc"):
            table.__matmul__ = _deferring(table.__matmul__)


def _deferring(matmul: Function) -> Function:
    @wraps(matmul)
    def deferring(self: object, other: object) -> object:
        return NotImplemented if is_keyed(other) else matmul(self, other)

    vars(deferring)["defers_to_lsrc"] = True
    return deferring
