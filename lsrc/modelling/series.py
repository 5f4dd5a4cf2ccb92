"""The values of an expression as a pandas Series, and pandas data as values by label."""

from collections.abc import Hashable
from importlib import import_module
from itertools import product

import numpy as np

from ..support.errors import UsageError
from .dispatch import Argument
from .expressions import Expression
from .families import Declared
from .keys import Axes, Keys, flattened, label_of


def series_of(expression: Expression, axes: Axes, values: Argument) -> Argument:
    """The values by the expression's keys, or by position along an axis that has none."""
    try:
        pandas = import_module("pandas")
    except ImportError:
        raise UsageError("a Series needs pandas: pip install pandas") from None
    owner = expression._owners
    is_declared = isinstance(owner, Declared) and expression._literals is not None
    name = owner.name if isinstance(owner, Declared) and is_declared else None
    axes = axes or (None,) * expression.ndim
    filled = [
        Keys(range(n), [None]) if keys is None else keys
        for keys, n in zip(axes, expression.shape, strict=True)
    ]
    keys = flattened(tuple(filled)) if filled else None
    if keys is None:
        return pandas.Series([values], name=name)
    index = pandas.Index(keys.values)
    if len(keys.names) == index.nlevels:
        index.names = keys.names
    return pandas.Series(np.ravel(values), index, name=name)


def values_by_label(name: object, table: Argument) -> dict[Hashable, float]:
    """The entries of a Series or a DataFrame, by the labels that the variables of that name have for them."""
    keys = product(*(map(label_of, axis) for axis in table.axes))
    labels = [f"{name}[{','.join(key)}]" for key in keys]
    if len(set(labels)) < len(labels):
        raise UsageError(f"the pandas data for {name} has a key twice")
    return dict(zip(labels, np.ravel(np.asarray(table)).tolist(), strict=True))
