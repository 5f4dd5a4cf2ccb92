"""NumPy's functions on expressions with keys: which operands they line up, and which keys they keep.

These stand in front of those in `functions.py`. A function that is not named here keeps no keys.
"""

from collections.abc import Sequence
from typing import cast

import numpy as np

from . import contraction, functions
from .alignment import Operand, broadcast_together, by_subscripts, check_same_order, fitted
from .dispatch import Argument, Function, NumpyFunctions, Options
from .expressions import Expression
from .indexes import is_table, with_indexes, with_loose_indexes
from .keyed import axes_of, elementwise, is_keyed, permuted, reduced, with_keys
from .keys import Axes, Keys

_REDUCING = {"sum", "prod", "mean", "all", "any", "max", "min", "amax", "amin", "var", "count_nonzero"}
_KEEPING = {"roll", "cumsum", "cumprod", "triu", "tril", "copy", "zeros_like", "ones_like", "isin"}
_PERMUTING = {"transpose", "swapaxes", "moveaxis", "expand_dims", "matrix_transpose"}
_RESHAPING = {"reshape", "ravel", "squeeze"}
_ELEMENTWISE = {"where", "clip"}
_CONTRACTING = {"dot", "inner", "vdot", "outer", "tensordot"}


def _has_keys(arguments: Sequence[object]) -> bool:
    return any(_has_keys(each) if isinstance(each, list | tuple) else is_keyed(each) for each in arguments)


def _plain(value: Argument) -> Argument:
    if type(value) in (list, tuple):
        return type(value)(map(_plain, value))
    return value._plain if is_keyed(value) else value


def call_ufunc(ufunc: np.ufunc, method: str, operands: Sequence[Argument], options: Options) -> object:
    if options or method not in ("__call__", "outer"):
        return functions.call_ufunc(ufunc, method, operands, options)
    if not any(map(is_keyed, operands)):
        result = functions.call_ufunc(ufunc, method, operands, options)
        is_elementwise = method == "__call__" and ufunc is not np.matmul and isinstance(result, Expression)
        if is_elementwise:
            return with_indexes(cast(Expression, result), *operands)
        return with_loose_indexes(result, *operands)
    if ufunc is np.matmul:
        return matmul(*operands)

    def run(*values: Argument) -> object:
        return functions.call_ufunc(ufunc, method, values, options)

    if method == "outer":
        first, second = map(Operand.of, operands)
        return with_keys(run(first.value, second.value), first.axes + second.axes)
    return elementwise(run, *operands)


def matmul(a: Argument, b: Argument) -> Argument:
    if not (is_keyed(a) or is_keyed(b)):
        return with_loose_indexes(contraction.matmul(a, b), a, b)
    operands = [Operand.of(a), Operand.of(b)]
    if not all(each.shape for each in operands):
        return contraction.matmul(*(each.value for each in operands))
    subscripts = contraction.subscripts_of_matmul(*(len(each.shape) for each in operands))
    return _contracted(contraction.matmul, subscripts, operands)


def _contracted(run: Function, subscripts: str, operands: Sequence[Operand]) -> Argument:
    labels, output = contraction.parsed(subscripts, [each.shape for each in operands])
    values, keys = by_subscripts(operands, labels)
    return with_keys(run(*values), tuple(keys[label] for label in output))


def call(function: Function, arguments: Sequence[Argument], options: Options) -> object:
    name = function.__name__
    given = [*arguments, *options.values()]
    if not _has_keys(given):
        plain = functions.call(function, arguments, options)
        if name in _ELEMENTWISE and isinstance(plain, Expression):
            return with_indexes(plain, *given)
        return with_loose_indexes(plain, *given)

    def run(*values: Argument) -> Argument:
        """The function, with these in place of its first arguments."""
        plain_options = {key: _plain(value) for key, value in options.items()}
        return functions.call(function, [*values, *_plain(list(arguments[len(values) :]))], plain_options)

    def option(place: int, key: str, default: Argument = None) -> Argument:
        return arguments[place] if len(arguments) > place else options.get(key, default)

    if name in _ELEMENTWISE:
        return _elementwise_call(function, arguments, options)
    if name == "einsum" and isinstance(arguments[0], str):
        operands = list(map(Operand.of, arguments[1:]))
        return _contracted(lambda *values: run(arguments[0], *values), arguments[0], operands)
    if name in _CONTRACTING and len(arguments) > 1:
        pair = list(map(Operand.of, arguments[:2]))
        subscripts = _subscripts_of(name, len(pair[0].shape), len(pair[1].shape), option(2, "axes", 2))
        if subscripts is not None:
            return _contracted(run, subscripts, pair)
    if name == "stack":
        parts, axes = broadcast_together(list(map(Operand.of, arguments[0])))
        result = run(parts)
        return with_keys(result, permuted(axes, lambda probe: np.expand_dims(probe, option(1, "axis", 0))))
    if name == "concatenate" and option(1, "axis", 0) is not None:
        return _concatenated(run, list(map(Operand.of, arguments[0])), option(1, "axis", 0))

    first: Argument = arguments[0] if arguments else None
    axes = axes_of(first)
    if name == "average" and axes:
        return _average(function, first, option(1, "axis"), option(2, "weights"), options)
    check_same_order(given)
    result = run()
    if not axes or not isinstance(result, Expression):
        return with_keys(result)
    if name in _REDUCING:
        return reduced(result, axes, option(1, "axis"))
    if name in _KEEPING and result.shape == first.shape:
        return with_keys(result, axes)
    if name in _PERMUTING:
        return with_keys(result, permuted(axes, lambda probe: function(probe, *arguments[1:], **options)))
    if name in _RESHAPING:
        order = option(1 if name == "ravel" else 2, "order", "C")
        return with_keys(result, first._axes_in_shape(result.shape, order))
    if name in ("diff", "repeat", "take", "delete") and result.ndim == len(axes):
        return reduced(result, axes, option(2, "axis", -1))
    return with_keys(result)


def _elementwise_call(function: Function, arguments: Sequence[Argument], options: Options) -> Argument:
    def run(*values: Argument) -> object:
        named = dict(zip(options, values[len(arguments) :], strict=True))
        return functions.call(function, values[: len(arguments)], named)

    return elementwise(run, *arguments, *options.values())


def _subscripts_of(name: str, left: int, right: int, axes: Argument) -> str | None:
    """Those of `einsum` for a function of operands with so many axes, or None if it flattens them."""
    if name in ("vdot", "outer") and (left, right) != (1, 1):
        return None
    if name == "outer" or not (left and right):
        axes = 0
    elif name == "dot":
        axes = (-1, max(right - 2, 0))
    elif name != "tensordot":
        axes = (-1, -1)
    return contraction.subscripts_of_tensordot(left, right, axes)


def _concatenated(run: Function, parts: Sequence[Operand], axis: int) -> Argument:
    ndim = len(parts[0].shape)
    if any(len(part.shape) != ndim for part in parts) or not -ndim <= axis < ndim:
        return run([part.value for part in parts])  # which raises NumPy's error
    axis %= ndim
    subscripts = [[(i, each) if each == axis else each for each in range(ndim)] for i in range(len(parts))]
    values, keys = by_subscripts(parts, subscripts)
    pieces = [piece for part in parts if (piece := part.axes[axis]) is not None]
    joined = Keys([key for piece in pieces for key in piece.values], whole=False)
    keys[axis] = joined if len(pieces) == len(parts) and joined.are_distinct else None
    return with_keys(run(values), tuple(keys[each] for each in range(ndim)))


def _average(
    function: Function, a: Expression, axis: Argument, weights: Argument, options: Options
) -> object:
    if is_table(weights):
        is_along_axis = weights.ndim == 1 and axis is not None
        axes: Axes = (a._axes[axis],) if is_along_axis else a._axes
        shape = (a.shape[axis],) if is_along_axis else a.shape
        weights = np.broadcast_to(fitted(weights, axes, shape), shape)
    result = functions.call(function, [a._plain], {**options, "axis": axis, "weights": _plain(weights)})
    return reduced(result, a._axes, axis)


Expression._numpy = NumpyFunctions(call, call_ufunc, matmul)
