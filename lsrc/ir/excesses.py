"""Soft constraints that cost by how much they are missed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..kernels.arrays import Floats, Indices
from .constraints import Constraints
from .value import Value, require

POWERS = {"unit": 1, "square": 2}
"""What a weight may be charged per."""


@dataclass(frozen=True, eq=False)
class Excesses(Value):
    """Row `i` costs `weights[i]` times its distance from its bound, on the wrong side, to the `powers[i]`."""

    rows: Constraints = field(default_factory=Constraints.of)
    weights: Floats = field(default_factory=lambda: np.empty(0))
    powers: Indices = field(default_factory=lambda: np.empty(0, np.int32))

    _dtypes: ClassVar[dict[str, DTypeLike]] = {"weights": np.float64, "powers": np.int32}

    @classmethod
    def of(
        cls, rows: Constraints, weights: Sequence[float], powers: Sequence[int], scales: Sequence[int]
    ) -> Self:
        """From rows that were multiplied by the `scales` to make them whole, and the weights before that."""
        scaled = [
            weight * (1 / scale) ** power
            for weight, power, scale in zip(weights, powers, scales, strict=True)
        ]
        return cls(rows, np.array(scaled), np.array(powers))

    def __len__(self) -> int:
        return len(self.rows)

    def costs(self, totals: NDArray[Any]) -> Floats:
        """Their sum, for the sums of the rows along the last axis."""
        above = (totals - self.rows.bounds).astype(np.float64)
        excess = np.where(self.rows.signs == 0, np.abs(above), np.maximum(-self.rows.signs * above, 0))
        return np.asarray(excess**self.powers @ self.weights)

    def check(self, variables: int) -> None:
        self.rows.check(variables)
        require(
            len(self) == len(self.weights) == len(self.powers)
            and (np.isfinite(self.weights) & (self.weights >= 0) & np.isin(self.powers, (1, 2))).all(),
            "a soft constraint needs a weight that is not negative, per unit or per square",
        )
