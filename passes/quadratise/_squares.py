"""The squares of linear forms, which long products of bits or of spins become."""

from typing import NamedTuple

import numpy as np

from lsrc import Builder, Terms
from lsrc.kernels.arrays import Floats, Indices, Offsets


class Square(NamedTuple):
    """A quadratic function of bits v: a constant, a coefficient for each bit, and one for each pair."""

    constant: float
    linear: Floats
    pairs: Offsets
    quadratic: Floats

    def add_to(self, builder: Builder, bits: Indices, factors: Floats) -> None:
        """Add the function of each row of literals, times its factor."""
        builder.add_term((), self.constant * factors.sum())
        builder.add_terms(Terms.of(bits.reshape(-1, 1), np.outer(factors, self.linear).ravel()))
        builder.add_terms(
            Terms.of(bits[:, self.pairs].reshape(-1, 2), np.outer(factors, self.quadratic).ravel())
        )


def square(weights: Floats, constant: float, halved: bool) -> Square:
    """With z = weights · v + constant: z², which is zero only at 0; or z(z - 1)/2, zero at 0 and 1."""
    first, second = np.triu_indices(len(weights), 1)
    scale = 0.5 if halved else 1.0
    with np.errstate(over="ignore", invalid="ignore"):
        return Square(
            scale * constant * (constant - halved),
            scale * weights * (weights + 2 * constant - halved),
            np.column_stack([first, second]),
            2 * scale * weights[first] * weights[second],
        )
