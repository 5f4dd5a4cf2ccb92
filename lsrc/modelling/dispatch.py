"""How an expression hands itself to the functions that stand in for NumPy's.

Those functions are written in terms of expressions, so the class cannot import them. As in NumPy's own recipe
for `__array_function__`, they are registered: `keyed_functions.py` does that when `stating.py` imports it,
which is before any variable can be declared.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

Argument = Any
"""What a user passes to one of NumPy's functions, or gets from it. Only the function knows its type."""
Options = dict[str, Argument]
Function = Callable[..., Argument]


class NumpyFunctions(NamedTuple):
    call: Callable[[Function, Sequence[Argument], Options], Argument]
    call_ufunc: Callable[[np.ufunc, str, Sequence[Argument], Options], Argument]
    matmul: Callable[[Argument, Argument], Argument]
