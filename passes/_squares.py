"""The squares of linear forms, which constraints and long products of bits or of spins become.

A square is multiplied out with x² = x, for many forms of one length at once. It is never negative at whole
values of its form, so it can serve as a penalty.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lsrc import Builder, Definitions, Terms
from lsrc.kernels.arrays import Floats, Indices, Mask

if TYPE_CHECKING:
    from lsrc.analysis.ledger import Ledger


class Squares(NamedTuple):
    """The parts of some squares, each row by row. One constant for all forms gives one for all squares."""

    constants: Floats
    linear: Terms
    quadratic: Terms


def squares(
    bits: Indices, weights: Floats, constants: Floats | int, factors: Floats, halved: Mask | bool
) -> Squares:
    """For each row of bits, with z = weights · bits + constant, its factor times z², which is zero only at 0.

    Where `halved`, it is z(z - 1)/2 instead, which is zero at 0 and 1. An argument may be one for all rows.
    """
    factor = np.reshape(factors, (-1, 1))
    constant = np.reshape(constants, (-1, 1))
    # Both cases are scale · z · (z - shift).
    shift = np.reshape(halved, (-1, 1))
    scale = np.where(shift, 0.5, 1)
    pairs = np.column_stack(np.triu_indices(bits.shape[1], 1))
    with np.errstate(over="ignore", invalid="ignore"):
        cofactor = scale * (constant - shift)
        at_zero = factor * constant * cofactor if np.ndim(constants) else constant * cofactor * factors.sum()
        linear = factor * weights * (scale * (weights + 2 * constant - shift))
        quadratic = (2 * scale * factor * weights)[:, pairs[:, 0]] * weights[..., pairs[:, 1]]
    return Squares(
        constants=at_zero.ravel(),
        linear=Terms.of(bits.reshape(-1, 1), linear.ravel()),
        quadratic=Terms.of(bits[:, pairs].reshape(-1, 2), quadratic.ravel()),
    )


def add_counters(
    builder: Builder, x: Indices, shift: int, width: int, factors: Floats, halved: bool
) -> list[Terms]:
    """Add the square of Σx + shift - Σ 2^i·y_i for each row of x, with a new bit y_i for 0 < i < width.

    Return the terms, in parts that have equally many for each row.
    """
    count, size = x.shape
    places = np.arange(1, width)
    first = builder.define(Definitions.bits_of_counts(x, shift, places, width))
    counters = first + np.arange(count * len(places), dtype=np.int32).reshape(count, len(places))
    weights = np.concatenate([np.ones(size), -(2.0**places)])
    parts = squares(np.hstack([x, counters]), weights, shift, factors, halved)
    builder.add_term((), parts.constants.sum())
    builder.add_terms(parts.linear)
    builder.add_terms(parts.quadratic)
    at_zero = shift * (shift - 1) / 2 if halved else shift**2
    return [Terms.of(x[:, :0], at_zero * factors), parts.linear, parts.quadratic]


def enter_gadgets(ledger: "Ledger", products: Terms, parts: list[Terms]) -> None:
    """The terms of a product's gadget have that product's sources. Each part has equally many for each."""
    if len(products):
        parents = [np.arange(len(products)).repeat(len(part) // len(products)) for part in parts]
        ledger.rewrite(products, Terms.join(parts), np.concatenate(parents))
