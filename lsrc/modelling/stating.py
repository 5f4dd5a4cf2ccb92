"""The words in which a model is stated in Python."""

import math
from operator import index
from typing import Literal, TypeVar, cast

import numpy as np

from ..ir import Model
from ..ir.excesses import POWERS
from ..kernels.arrays import Floats, Offsets
from ..support.errors import LimitError
from ..support.limits import MAX_VARIABLES
from ..support.precision import NO_BOUND
from . import keyed_functions  # noqa: F401 (importing them registers them with Expression)
from .alignment import Operand, broadcast_together, check_same_order, fitted, numbered
from .assembly import Soft, assembled
from .expressions import Condition, Expression, as_condition, as_expression, broadcast, operand
from .families import BIT, INTEGER, REAL, SPIN, Compared, Declared, Shape, families_of
from .indexes import is_table, with_indexes, with_loose_indexes
from .keyed import ask_pandas_to_defer, axes_of, elementwise, is_keyed, reduced, with_keys
from .keys import Axes, declared_keys
from .mistakes import ModellingError
from .piecewise import looked_up
from .sizes import check_elements, check_terms

E = TypeVar("E", bound=Expression)


def _declared(
    name: str,
    shape: int | Shape,
    keys: object,
    kind: int,
    low: object = 0,
    high: object = 1,
    step: object = None,
) -> Declared:
    if not (isinstance(name, str) and name):
        raise ModellingError(f'variables need a name first, as in lsrc.bits("x", 5), not {name!r}')
    sizes = _sizes(name, shape)
    axes: Axes = ()
    if keys is not None:
        axes = declared_keys(name, keys)
        lengths = tuple(len(each) for each in axes)
        if sizes not in ((), lengths):
            raise ModellingError(f"the keys of {name} have the shape {lengths}, not {sizes}")
        sizes = _sizes(name, lengths)
        ask_pandas_to_defer()
    steps = _steps(name, fitted(step, axes, sizes))
    lows = _bounds(name, kind, fitted(low, axes, sizes), -math.inf)
    highs = _bounds(name, kind, fitted(high, axes, sizes), math.inf)
    if broadcast(sizes, lows.shape, highs.shape) != sizes or np.any(lows > highs):
        raise ModellingError(f"the bounds of {name} must fit its shape {sizes}, with low at most high")
    if broadcast(sizes, steps.shape) != sizes:
        raise ModellingError(f"the step of {name} must fit its shape {sizes}")
    return Declared(name, sizes, kind, lows, highs, steps, axes)


def _variables(kind: type[E], family: Declared) -> E:
    variables = kind._of_family(family)
    return with_keys(variables, family.axes) if family.axes else variables


def _sizes(name: str, shape: int | Shape) -> Shape:
    try:
        sizes = tuple(map(index, shape if isinstance(shape, tuple | list) else [shape]))
    except TypeError:
        sizes = None
    if sizes is None or min(sizes, default=0) < 0:
        raise ModellingError(
            f"the shape of {name} is a whole number from 0, or a tuple of them, not {shape!r:.60}; "
            f'for keys of your own, write lsrc.bits("{name}", keys=...)'
        )
    if math.prod(sizes) > MAX_VARIABLES:
        raise LimitError(f"{name} has more than the limit of {MAX_VARIABLES} variables")
    return sizes


def _bounds(name: str, kind: int, given: object, infinity: float) -> Floats | Offsets:
    """The bounds on one side, on which None and that `infinity` stand for no bound."""
    numbers = "numbers" if kind == REAL else "whole numbers"
    refusal = f"the bounds of {name} must be {numbers} within 2^53, or None"
    bounds = operand(infinity if given is None else given)
    if isinstance(bounds, Expression):
        raise ModellingError(refusal)
    is_open = bounds == infinity
    is_small = (bounds > -NO_BOUND) & (bounds < NO_BOUND)
    if not np.all(is_open | is_small):
        raise ModellingError(refusal)
    if kind == REAL:
        return np.array(bounds, np.float64)
    finite = np.where(is_open, 0, bounds)
    if not np.all(finite % 1 == 0):
        raise ModellingError(refusal)
    return np.where(is_open, math.copysign(NO_BOUND, infinity), finite).astype(np.int64)


def _steps(name: str, given: object) -> Floats:
    """A step of 0 stands for none."""
    if given is None:
        return np.array(0.0)
    steps = operand(given)
    if isinstance(steps, Expression) or not np.all((steps > 0) & (steps < NO_BOUND)):
        raise ModellingError(f"the step of {name} must be a positive number, not {given!r:.60}")
    return np.array(steps, np.float64)


def bits(name: str, shape: int | Shape = (), *, keys: object = None) -> Condition:
    """Variables that are 0 or 1, labelled `name[0,1]` and so on. With no `shape`, one variable.

    In place of a shape, `keys` is a sequence of keys, or a tuple with one for each axis. The labels then read
    `name[Kim,mon]`, `at` picks by key, and pandas data is matched by key.
    """
    return _variables(Condition, _declared(name, shape, keys, BIT))


def spins(name: str, shape: int | Shape = (), *, keys: object = None) -> Expression:
    """Variables that are -1 or 1, with a `shape` or `keys` as for `bits`."""
    return _variables(Expression, _declared(name, shape, keys, SPIN, -1, 1))


def integers(
    name: str, shape: int | Shape = (), *, keys: object = None, low: object = 0, high: object = None
) -> Expression:
    """Variables from `low` to `high`, both included. A bound is a number, an array, or None for no bound."""
    return _variables(Expression, _declared(name, shape, keys, INTEGER, low, high))


def reals(
    name: str,
    shape: int | Shape = (),
    *,
    keys: object = None,
    low: object = 0,
    high: object = None,
    step: object = None,
) -> Expression:
    """Continuous variables, with bounds as for `integers`.

    With a `step` they take only `low` plus its multiples. If there is no `low`, those count from `high` or 0.
    """
    return _variables(Expression, _declared(name, shape, keys, REAL, low, high, step))


def implies(premise: object, conclusion: object) -> Condition:
    """That the `conclusion` holds wherever the `premise` does. Both are conditions or bits."""
    if is_keyed(premise) or is_keyed(conclusion):
        return cast(Condition, elementwise(implies, premise, conclusion))
    return with_indexes(~as_condition(premise) | as_condition(conclusion), premise, conclusion)


def all_different(values: object, axis: int | tuple[int, ...] | None = None) -> Condition:
    """That no two of the `values` are equal. With an `axis`, a condition for each line along it."""
    check_same_order([values])
    lines, shape = as_expression(values)._along(axis)
    check_terms(lines.size * (lines.shape[1] - 1), advice="state it with one-hot bits, as a permutation")
    check_elements(lines.shape[1] ** 2)
    first, second = np.triu_indices(lines.shape[1], 1)
    differ = (lines[:, first] != lines[:, second]).all(axis=1).reshape(shape)
    return reduced(differ, axes_of(values), axis)


def element(table: object, index: object) -> Expression:
    """`table[index]`, where the index is an integer expression, an array of them, or a tuple of those.

    The `table` holds numbers or expressions. As in NumPy, a negative index counts from the end. If the index
    could pass the table, a model that uses the result gets a constraint, called "element", that it does not.
    """
    indices = index if isinstance(index, tuple) else (index,)
    if is_table(table):
        table = numbered(table, len(indices))
    if not any(map(is_keyed, [table, *indices])):
        return with_loose_indexes(looked_up(table, indices), table, indices)
    entries = Operand.of(table)
    aligned, axes = broadcast_together(list(map(Operand.of, indices)))
    return with_keys(looked_up(entries.value, tuple(aligned)), axes + entries.axes[len(indices) :])


def soft(condition: object, weight: object = 1, per: Literal["unit", "square"] | None = None) -> Soft:
    """A constraint that may be broken: each element of the `condition` costs the `weight` if it is false.

    With `per`, a comparison costs the weight for each unit by which it is missed, or times the square of
    that. The weight may be an array.
    """
    conditions = as_condition(condition)
    axes = axes_of(condition)
    weights = operand(fitted(weight, axes, conditions.shape))
    if isinstance(weights, Expression) or not np.all((weights >= 0) & (weights < math.inf)):
        raise ModellingError(f"the weight of a soft constraint is a number from 0, not {weight!r:.60}")
    if broadcast(conditions.shape, np.shape(weights)) != conditions.shape:
        raise ModellingError(f"the weights must fit the shape {conditions.shape} of the condition")
    if per not in (None, *POWERS):
        raise ModellingError(f"per is 'unit' or 'square', not {per!r}")
    if per:
        _check_finite_misses(conditions)
    return Soft(conditions, np.array(weights, np.float64), POWERS[per] if per else 0, axes)


def _check_finite_misses(conditions: Condition) -> None:
    for family in families_of([conditions._owners], transitive=False):
        if not isinstance(family, Compared) or family.infinities is None:
            continue
        is_infinite = np.isin(conditions._literal_array, family.infinitely_missed())
        if is_infinite.any():
            which = f"element {np.argwhere(is_infinite)[0].tolist()} of " if conditions.shape else ""
            raise ModellingError(
                f"{which}a soft constraint is missed by an infinite amount, as its bound is infinite; "
                "give it a finite bound, or no 'per'"
            )


def minimise(objective: object = 0, constraints: object = ()) -> Model:
    """The model that asks for the lowest `objective`, which is one expression, under the `constraints`.

    Those are conditions and `lsrc.soft` ones, in a list, or in a dict by name. The elements of an array or
    of a list that has the name "row" are called "row[0]", "row[1]" and so on.
    """
    return assembled(as_expression(objective), constraints, negated=False)


def maximise(objective: object = 0, constraints: object = ()) -> Model:
    """The model that asks for the highest `objective`. The `constraints` are as for `lsrc.minimise`."""
    return assembled(-as_expression(objective), constraints, negated=True)


minimize = minimise
maximize = maximise
