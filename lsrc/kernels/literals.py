"""Literals, as the IR and the kernels write them: the variable `v >= 0`, or its negation `~v`.

Each function takes one literal or an array of them, and gives the same.
A *literal table* has twice as many entries as variables, so that `~v` is an index too, from its end.
"""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Literals = TypeVar("Literals", int, NDArray[np.int32], NDArray[np.int64])

_SIGN = 31  # Literals fit 32 bits, so this shift leaves -1 of a negation and 0 of a variable.


def variable_of(literal: Literals) -> Literals:
    """`v` for both `v` and `~v`."""
    return literal ^ (literal >> _SIGN)


def negated_like(replacement: Literals, literal: Literals) -> Literals:
    """What `literal` becomes when its variable is replaced: `replacement`, negated where `literal` is."""
    return replacement ^ (literal >> _SIGN)
