"""Names for the array types that kernels take and return."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Offsets = NDArray[np.int64]
Indices = NDArray[np.int32]
Floats = NDArray[np.float64]
Bits = NDArray[np.uint8]
Mask = NDArray[np.bool_]
Integers = NDArray[Any]
"""int64, or Python integers where those would overflow."""

Block = tuple[Offsets, Indices, Floats]
"""Rows with one number each."""
