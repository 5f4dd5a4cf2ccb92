"""A quadratic Ising model as arrays, and the changes that suit it to an annealer's low resolution.

A chip has few couplers and tells apart only some fifty sizes of a number. Over rounds, both can be spared:
the part of a coupling that is left out acts as its *mean field*, which is what it would exert if the other
spin were at its mean in the recent reads. None of this keeps a guarantee.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..ir import Ising, Terms, Variables
from ..kernels.arrays import Floats, Indices, Mask

_STRONG = 0.3  # a coupling, as a share of the largest at the weaker of its two spins
_CLIPPED_ABOVE = 80  # the percentile of the couplings' sizes
_LAST_PULL = 0.7  # in the last round, in root mean square couplings


@dataclass(frozen=True)
class Spins:
    """A field for each spin, and a coupling for each row of `pairs`, whose lower spin comes first."""

    fields: Floats
    pairs: Indices
    couplings: Floats
    offset: float = 0.0

    @classmethod
    def of(cls, module: Ising) -> Self:
        singles = module.terms_of_degree(1)
        pairs = module.terms_of_degree(2)
        fields = np.zeros(len(module.variables))
        fields[singles.literals] = singles.coefficients
        return cls(fields, pairs.literals.reshape(-1, 2), pairs.coefficients, float(module.offset))

    def __len__(self) -> int:
        return len(self.fields)

    def module(self) -> Ising:
        parts = [Terms.of(np.arange(len(self))[:, None], self.fields), Terms.of(self.pairs, self.couplings)]
        terms, _ = Terms.collect(parts, len(self), spin=True)
        return Ising(variables=Variables(len(self)), terms=terms, offset=self.offset)

    def divided(self, scale: float) -> Self:
        return replace(
            self, fields=self.fields / scale, couplings=self.couplings / scale, offset=self.offset / scale
        )

    def at_each_spin(self, values: Floats) -> Floats:
        """From a value for each coupling, the sum of those at each spin."""
        return np.bincount(self.pairs.ravel(), np.repeat(values, 2), len(self)).astype(np.float64)

    def mean_fields(self, couplings: Floats, means: Floats) -> Floats:
        """What such couplings exert on each spin, if all others are at their means."""
        forces = couplings[:, None] * means[self.pairs[:, ::-1]]
        return np.bincount(self.pairs.ravel(), forces.ravel(), len(self)).astype(np.float64)

    def are_strong(self) -> Mask:
        """Which couplings are worth a coupler."""
        sizes = np.abs(self.couplings)
        largest = np.zeros(len(self))
        np.maximum.at(largest, self.pairs.ravel(), np.repeat(sizes, 2))
        return np.asarray(sizes >= _STRONG * largest[self.pairs].min(axis=1))

    def reduced_to(self, couplings: Floats, means: Floats) -> Self:
        """With these couplings for the same pairs, and the mean fields of what they lack."""
        fields = self.fields + self.mean_fields(self.couplings - couplings, means)
        is_kept = couplings != 0
        return replace(self, fields=fields, pairs=self.pairs[is_kept], couplings=couplings[is_kept])

    def clipped(self, means: Floats) -> Self:
        """With its largest couplings cut down, and no field larger than it takes to settle its spin."""
        if not len(self.couplings):
            return self
        limit = np.percentile(np.abs(self.couplings), _CLIPPED_ABOVE)
        model = self.reduced_to(np.clip(self.couplings, -limit, limit), means)
        settling = limit + model.at_each_spin(np.abs(model.couplings))
        return replace(model, fields=np.clip(model.fields, -settling, settling))

    def pulled(self, state: Floats, progress: float) -> Self:
        """With fields that favour a state of spins, the more as the progress goes from 0 to 1."""
        if not len(self.couplings):
            return self
        typical = np.sqrt(np.mean(self.couplings**2))
        return replace(self, fields=self.fields - _LAST_PULL * progress * typical * state)
