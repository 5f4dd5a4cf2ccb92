"""A classical stand-in for any number of QAOA layers: the discrete truncated Wigner approximation.

Each qubit is a vector that starts at (1, ±1, ±1). A cost layer rotates it about z by its local field, and a
mixer about x. This overrates what deep circuits gain, but it ranks their angles well.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..kernels.arrays import Floats, Indices
from .light_cones import LONGEST, Sum

_MOST = 512  # trajectories


class _Group(NamedTuple):
    """Terms of one length, a column each. A factor is `base` plus its slope times its variable's z."""

    variables: Indices
    base: float
    slopes: Floats
    coefficients: Floats

    def factors(self, z: Floats) -> Floats:
        return self.base + self.slopes * z[:, self.variables]

    def fields(self, z: Floats) -> Floats:
        """The derivatives of the sum by each z."""
        factors = self.factors(z)
        others = np.ones_like(factors)
        others[:, 1:] = np.cumprod(factors[:, :-1], axis=1)
        others[:, :-1] *= np.cumprod(factors[:, :0:-1], axis=1)[:, ::-1]
        others *= self.slopes * self.coefficients
        cells = np.arange(0, z.size, z.shape[1])[:, None, None] + self.variables
        return np.asarray(np.bincount(cells.ravel(), others.ravel(), z.size), np.float64).reshape(z.shape)


def _groups(total: Sum) -> Iterator[_Group]:
    for terms, base in ((total.spins, 0.0), (total.products, 0.5)):
        for size in np.unique(terms.sizes[terms.sizes <= LONGEST]).tolist():
            part = terms[terms.sizes == size]
            slopes = np.where(part.literals < 0, 0.5, -0.5) if base else np.ones(len(part.literals))
            yield _Group(
                part.variables.reshape(-1, size).T, base, slopes.reshape(-1, size).T, part.coefficients
            )


def _rotated(a: Floats, b: Floats, angles: Floats | float) -> tuple[Floats, Floats]:
    cos, sin = np.cos(angles), np.sin(angles)
    return a * cos - b * sin, a * sin + b * cos


def costs(applied: Sum, observed: Sum, variables: int, layers: Floats, work: int) -> Floats:
    """The observed sum on as many trajectories as the work allows. The γ are over the scale."""
    parts = applied.spins, applied.products, observed.spins, observed.products
    size = variables + sum(len(part.literals) for part in parts)
    if not (count := min(_MOST, work // (len(layers) * size + 1))):
        return np.zeros(0)
    y, z = np.random.default_rng(0).choice([-1.0, 1.0], (2, count, variables))
    x, groups = np.ones_like(z), list(_groups(applied))
    for gamma, beta in layers.tolist():
        x, y = _rotated(x, y, 2 * gamma * sum(group.fields(z) for group in groups))
        y, z = _rotated(y, z, -2 * beta)
    result = np.full(count, observed.mean)
    for group in _groups(observed):
        changes = group.factors(z).prod(axis=1) - group.base ** len(group.variables)
        result += (changes * group.coefficients).sum(axis=1)
    return result
