"""Constraints on sums of products. Their numbers are Python integers, which have no size limit."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import DTypeLike

from ..kernels.arrays import Bits, Mask
from ..limits import MAX_DIGITS
from ..source import Mark
from .value import require

Relation = Literal[">=", "<=", "="]
_TOO_LONG = 10**MAX_DIGITS
RELATIONS = {">=": operator.ge, "<=": operator.le, "=": operator.eq}


@dataclass(frozen=True)
class Constraint:
    """The sum of `terms`, each a product of literals and its coefficient, related to `bound`."""

    terms: tuple[tuple[tuple[int, ...], int], ...]
    relation: Relation
    bound: int
    mark: Mark | None = field(default=None, compare=False, repr=False)

    @property
    def dtype(self) -> DTypeLike:
        """An array type that holds every value of the sum exactly."""
        return (
            np.int64
            if sum(abs(coefficient) for _, coefficient in self.terms) + abs(self.bound) < 2**63
            else object
        )

    def holds(self, states: Bits) -> Mask:
        """Whether each state meets the constraint, in exact arithmetic."""
        total = np.zeros(len(states), self.dtype)
        for literals, coefficient in self.terms:
            product = np.ones(len(states), bool)
            for literal in literals:
                product &= states[:, literal] == 1 if literal >= 0 else states[:, ~literal] == 0
            total[product] += coefficient
        return np.asarray(RELATIONS[self.relation](total, self.bound), bool)

    def substituted(self, bits: Mapping[int, int]) -> Self:
        """The constraint with the given variables set."""
        terms = [
            (tuple(literal for literal in literals if max(literal, ~literal) not in bits), coefficient)
            for literals, coefficient in self.terms
            if not any(bits.get(max(literal, ~literal)) == (literal < 0) for literal in literals)
        ]
        constant = sum(coefficient for literals, coefficient in terms if not literals)
        return replace(self, terms=tuple(term for term in terms if term[0]), bound=self.bound - constant)

    def check(self, variables: int) -> None:
        require(self.relation in RELATIONS, f"a constraint's relation is {self.relation!r}, not >=, <= or =")
        require(isinstance(self.bound, int), "a constraint's bound must be an integer")
        require(abs(self.bound) < _TOO_LONG, f"a constraint's bound has more than {MAX_DIGITS} digits")
        for literals, coefficient in self.terms:
            require(
                isinstance(coefficient, int) and abs(coefficient) < _TOO_LONG,
                f"a constraint's coefficients must be integers of at most {MAX_DIGITS} digits",
            )
            require(
                literals and all(-variables <= literal < variables for literal in literals),
                "a constraint has a term that is empty or names a variable that does not exist",
            )
