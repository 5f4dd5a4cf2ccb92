"""Names for the array types that kernels take and return."""

import numpy as np
from numpy.typing import NDArray

Offsets = NDArray[np.int64]
Indices = NDArray[np.int32]
Floats = NDArray[np.float64]
Bits = NDArray[np.uint8]
Mask = NDArray[np.bool_]

Block = tuple[Offsets, Indices, Floats]
"""Rows with one number each."""
