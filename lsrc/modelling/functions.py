"""NumPy's functions on expressions. Most only rearrange, so NumPy itself runs them, on indices."""

import math
import operator
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..ir.rows import offsets_of
from ..kernels.arrays import Offsets
from . import mistakes, piecewise, sizes
from .arguments import bound
from .contraction import dot, einsum, matmul, tensordot
from .dispatch import Argument, Function, Options
from .expressions import (
    Expression,
    as_condition,
    as_expression,
    broadcast,
    chosen_among,
    folded,
    gathered,
    operand,
)
from .families import Axis
from .masks import calculated, is_masked
from .mistakes import ModellingError

_REARRANGING = {
    *("roll", "flip", "fliplr", "flipud", "rot90", "reshape", "ravel", "transpose", "swapaxes", "moveaxis"),
    *("squeeze", "expand_dims", "broadcast_to", "tile", "repeat", "take", "take_along_axis", "delete"),
    *("diag", "diagonal", "diagflat", "tril", "triu", "atleast_1d", "atleast_2d", "atleast_3d", "copy"),
    *("split", "array_split", "hsplit", "vsplit", "unstack", "resize", "matrix_transpose", "zeros_like"),
    "sliding_window_view",
}
_ONE_BY_ONE = {  # NumPy runs these on an array of single expressions, at the speed of a loop
    *("kron", "convolve", "correlate", "cross", "polyval", "cumprod", "multi_dot", "matrix_power", "pad"),
    *("insert", "block", "apply_along_axis", "ones_like", "add.reduceat"),
}
_JOINING = {"concatenate", "stack", "hstack", "vstack", "dstack", "column_stack"}
_METHODS = {"sum", "prod", "mean", "all", "any"}
_MEASURING = {"shape", "ndim", "size"}
_UFUNCS: dict[str, Function] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "power": operator.pow,
    "divide": operator.truediv,
    "negative": operator.neg,
    "positive": operator.pos,
    "absolute": piecewise.absolute,
    "fabs": piecewise.absolute,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "square": lambda each: each * each,
    "logical_and": operator.and_,
    "logical_or": operator.or_,
    "logical_xor": operator.xor,
    "logical_not": operator.invert,
    "bitwise_and": operator.and_,
    "bitwise_or": operator.or_,
    "bitwise_xor": operator.xor,
    "invert": operator.invert,
}
_EXTREMES: dict[str, Function] = {"maximum": piecewise.maximum, "minimum": piecewise.minimum}
_FOLDS: dict[str, Function] = {
    "maximum.reduce": np.max,
    "minimum.reduce": np.min,
    "add.reduce": np.sum,
    "multiply.reduce": np.prod,
    "add.accumulate": np.cumsum,
    "logical_and.reduce": np.all,
    "logical_or.reduce": np.any,
    "logical_xor.reduce": partial(folded, is_xor=True),
    "bitwise_and.reduce": np.all,
    "bitwise_or.reduce": np.any,
    "bitwise_xor.reduce": partial(folded, is_xor=True),
}


def call_ufunc(ufunc: np.ufunc, method: str, operands: Sequence[Argument], options: Options) -> object:
    name = ufunc.__name__
    full_name = name if method == "__call__" else f"{name}.{method}"
    if "out" in options:
        raise ModellingError("an array of numbers cannot hold expressions; write a = a + x, not a += x")
    if name == "matmul" and not options:
        return matmul(*operands)
    if full_name in _EXTREMES and not options:
        return _EXTREMES[full_name](*operands)
    if full_name in _FOLDS:
        return _FOLDS[full_name](*operands, **{"axis": 0, **options})
    if full_name in _ONE_BY_ONE:
        return operand(getattr(ufunc, method)(*_unpacked(operands), **options))
    if name not in _UFUNCS or options or method not in ("__call__", "outer"):
        raise _unknown(full_name)
    first, *others = operands
    if is_masked(first) and method == "__call__" and name in ("add", "subtract", "multiply"):
        return calculated(_UFUNCS[name], first, others[0])
    is_logic = name.startswith(("logical", "bitwise"))
    left = as_condition(first) if is_logic else as_expression(first)
    if method == "outer":
        new_axes = [1] * np.ndim(others[0])
        left = left.reshape(*left.shape, *new_axes)
    return _UFUNCS[name](left, *others)


def call(function: Function, arguments: Sequence[Argument], options: Options) -> object:
    name = function.__name__
    arguments, options = bound(name, arguments, options)
    if name == "trace" and function is not np.trace:  # np.linalg.trace
        options |= {"axis1": -2, "axis2": -1}
    dtype = options.pop("dtype", None)
    sizes.check_call(name, arguments, options)
    result = _called(function, arguments, options)
    if dtype is not None and name not in ("zeros_like", "ones_like"):  # 0 and 1 fit every dtype
        _check_dtype(name, dtype, [*arguments, result])
    return result


def _check_dtype(name: str, dtype: Argument, values: Sequence[object]) -> None:
    """Expressions have no dtype, so one is accepted only where it would change none of the values."""
    try:
        kind = np.dtype(dtype).kind
    except TypeError:
        raise ModellingError(f"the dtype of np.{name} is a type such as float, not {dtype!r:.60}") from None
    if kind in "iu":
        for value in values:
            if not isinstance(value, str):  # the subscripts of einsum
                _check_whole(value)
    elif kind not in "fO":
        raise ModellingError(f"np.{name} cannot give expressions the dtype {np.dtype(dtype)}")


def _check_whole(value: object) -> None:
    for part in value if isinstance(value, list | tuple) else [value]:
        as_expression(part).astype(int)


def _called(function: Function, arguments: Sequence[Argument], options: Options) -> object:
    name = function.__name__
    if name in _REWRITTEN:
        return _REWRITTEN[name](*arguments, **options)
    if name in _ONE_BY_ONE:
        return operand(function(*_unpacked(arguments), **options))
    if not arguments:
        raise _unknown(name)
    first, *rest = arguments
    if name in _METHODS:
        return getattr(as_expression(first), name)(**options)
    if name in _MEASURING:
        return function(as_expression(first)._indices, *rest, **options)
    if name in _JOINING:
        parts = list(map(as_expression, first))
        sizes.check_elements(sum(part.size for part in parts))
        chosen = function(_numbered(parts), *rest, **options)
    elif name in _REARRANGING:
        parts = [as_expression(first)]
        chosen = function(_numbered(parts)[0], *rest, **options)
    else:
        raise _unknown(name)
    if isinstance(chosen, list | tuple):
        return [gathered(parts, np.asarray(each)) for each in chosen]
    return gathered(parts, np.asarray(chosen))


def _unpacked(value: object) -> Argument:
    """The arguments with arrays of single expressions in place of expressions."""
    if isinstance(value, list | tuple):
        return type(value)(map(_unpacked, value))
    if is_masked(value):
        raise ModellingError(mistakes.NO_MASK)
    return np.asarray(value) if isinstance(value, Expression) else value


def _unknown(name: str) -> ModellingError:
    return ModellingError(
        f"np.{name} does not take expressions. Those that rearrange, add up or multiply do, "
        "and so do abs, max, min, maximum, minimum and clip"
    )


def _numbered(parts: Sequence[Expression]) -> list[Offsets]:
    """For each part, the numbers by which `gathered` knows its elements."""
    starts = offsets_of([part.size for part in parts])
    return [part._indices + start + 1 for part, start in zip(parts, starts, strict=False)]


# The parameters of the functions below have NumPy's names, as users may pass them by name.


def _where(condition: object, a: object, b: object) -> Expression:
    parts = [as_expression(a), as_expression(b)]
    if isinstance(condition, Expression):
        truths = as_condition(condition)
        return chosen_among(parts, truths * a + ~truths * b)
    mask: Argument = operand(condition)
    sizes.check_elements(math.prod(broadcast(np.shape(mask), parts[0].shape, parts[1].shape)))
    return gathered(parts, np.where(mask, *_numbered(parts)))


def _with_axis_moved(array: Argument, source: int, destination: int) -> Expression:
    return as_expression(np.moveaxis(array, source, destination))


def _cumsum(a: Expression, axis: int | None = None) -> Expression:
    """The running totals are a product with a triangular matrix."""
    lines = a.ravel() if axis is None else _with_axis_moved(a, axis, -1)
    length = lines.shape[-1]
    terms = lines._table.lengths.reshape(lines.shape)
    advice = "give each running total a variable, and state s[1:] == s[:-1] + x[1:]"
    sizes.check_terms(int((terms @ np.arange(length, 0, -1)).sum()), advice=advice)
    sizes.check_elements(length**2, np.dtype(float).itemsize)
    totals = lines @ np.tri(length).T
    return _with_axis_moved(totals, -1, axis or 0)


def _diff(a: object, n: int = 1, axis: int = -1, prepend: object = None, append: object = None) -> object:
    _, edge_shape = as_expression(a)._along(axis, keepdims=True)
    edge = np.zeros(edge_shape)  # which gives a number that is prepended or appended its shape
    parts = [as_expression(each) + edge for each in (prepend, a, append) if each is not None]
    result = np.concatenate(parts, axis)
    for _step in range(n):
        result = np.delete(result, 0, axis) - np.delete(result, -1, axis)
    return result


def _average(
    a: Expression, axis: int | None = None, weights: Argument = None, keepdims: bool = False
) -> Expression:
    if weights is None:
        return a.mean(axis, keepdims)
    a = as_expression(a)
    weights = operand(weights)
    if axis is not None and np.ndim(weights) == 1:
        other_axes = [1] * (a.ndim - 1)
        weights = np.moveaxis(weights.reshape(*other_axes, -1), -1, axis)
    total_weight: object = np.sum(weights, axis, keepdims=keepdims)
    weighted: Expression = a * weights
    return weighted.sum(axis, keepdims) / total_weight


def _var(a: Expression, axis: Axis = None, ddof: int = 0, keepdims: bool = False) -> Expression:
    squares = ((a - a.mean(axis, keepdims=True)) ** 2).sum(axis, keepdims)
    count = a.size // max(squares.size, 1)
    return squares / (count - ddof)


def _isin(
    element: object,
    test_elements: object,
    assume_unique: bool = False,
    invert: bool = False,
    kind: str | None = None,
) -> Expression:
    found = (as_expression(element)[..., None] == as_expression(test_elements).ravel()).any(-1)
    return ~found if invert else found


_REWRITTEN: dict[str, Function] = {  # in terms of the arithmetic of expressions
    "einsum": einsum,
    "tensordot": tensordot,
    "dot": dot,
    "inner": lambda a, b: tensordot(a, b, (-1, -1)),
    "outer": lambda a, b: as_expression(a).reshape(-1, 1) * as_expression(b).ravel(),
    "trace": lambda a, *rest, **options: a.diagonal(*rest, **options).sum(-1),
    "count_nonzero": lambda a, *rest, **options: (a != 0).sum(*rest, **options),
    "append": lambda a, values, axis=None: np.concatenate([as_expression(a), as_expression(values)], axis),
    "max": piecewise.largest,
    "amax": piecewise.largest,
    "min": piecewise.smallest,
    "amin": piecewise.smallest,
    "clip": piecewise.clip,
    "where": _where,
    "cumsum": _cumsum,
    "diff": _diff,
    "average": _average,
    "var": _var,
    "isin": _isin,
    "vdot": lambda a, b: dot(np.ravel(a), np.ravel(b)),
}
