"""The squares of linear forms, which constraints and long products of bits or of spins become."""

import numpy as np

from lsrc import Builder, Definitions, Terms
from lsrc.kernels.arrays import Floats, Indices, Mask


def squares(
    bits: Indices, weights: Floats, constants: Floats | int, factors: Floats, halved: Mask | bool
) -> tuple[Floats, Terms, Terms]:
    """For each row of bits, with z = weights · bits + constant: its factor times z², which is zero only at 0;
    or if `halved`, times z(z - 1)/2, which is zero at 0 and 1. An argument may be one for all rows.

    Returns the constants, the linear terms and the quadratic ones, each row by row.
    """
    factor, constant, shift = (np.reshape(each, (-1, 1)) for each in (factors, constants, halved))
    scale, pairs = np.where(shift, 0.5, 1), np.column_stack(np.triu_indices(bits.shape[1], 1))
    with np.errstate(over="ignore", invalid="ignore"):
        rest = scale * (constant - shift)
        at_zero = factor * constant * rest if np.ndim(constants) else constant * rest * factors.sum()
        linear = factor * weights * (scale * (weights + 2 * constant - shift))
        quadratic = (2 * scale * factor * weights)[:, pairs[:, 0]] * weights[..., pairs[:, 1]]
    return (
        at_zero.ravel(),
        Terms.of(bits.reshape(-1, 1), linear.ravel()),
        Terms.of(bits[:, pairs].reshape(-1, 2), quadratic.ravel()),
    )


def add_counters(builder: Builder, x: Indices, shift: int, width: int, factors: Floats, halved: bool) -> None:
    """The square of Σx + shift - Σ 2^i·y_i for each row of x, with a new bit y_i for each 0 < i < width."""
    (count, k), places = x.shape, np.arange(1, width)
    first = builder.define(Definitions.bits_of_counts(x, shift, places, width))
    bits = np.hstack([x, first + np.arange(count * len(places), dtype=np.int32).reshape(count, len(places))])
    at_zero, *parts = squares(bits, np.concatenate([np.ones(k), -(2.0**places)]), shift, factors, halved)
    builder.add_term((), at_zero.sum())
    for part in parts:
        builder.add_terms(part)
