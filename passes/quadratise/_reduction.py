"""Pair substitution, apart from how the pairs are chosen: the steps taken, and their penalties."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np

from lsrc import Definitions, Pubo, Report, Rows, Terms, Variables
from lsrc.kernels import lsr as kernel
from lsrc.kernels.arrays import Floats, Indices
from lsrc.kernels.workers import side_by_side

Pair = tuple[int, int]
Weights = tuple[Floats | float, Floats | float]
Penalty = Annotated[
    Literal["tight", "boros"] | float, "sized to each step, Boros's 1 + 2Σ|α| for all, or the given factor"
]

_WORTH_A_THREAD = 1 << 16  # steps
_FEW_EDGES = 1 << 25
_EDGES_A_LITERAL = 16


def check_penalty(penalty: str | float) -> None:
    if not isinstance(penalty, str) and penalty <= 0:
        raise ValueError("a penalty must be positive")


def longest_in_multigraph(terms: Terms) -> int:
    """The highest degree that takes part in stage 1.

    A monomial of degree k has k(k-1)/2 edges. The longest sit out if the multigraph would otherwise be
    both large and far larger than the polynomial.
    """
    highest = int(terms.offsets[-1] - terms.offsets[-2]) if len(terms) else 0
    if highest <= 2 * _EDGES_A_LITERAL:
        return highest
    tally = np.bincount(terms.sizes).astype(np.float64)
    degrees = np.arange(len(tally))
    edges = np.cumsum(tally * degrees * (degrees - 1) / 2)
    most = max(_FEW_EDGES, _EDGES_A_LITERAL * len(terms.literals))
    return int(np.searchsorted(edges, most, side="right")) - 1


class Reduction(NamedTuple):
    """Rewritten terms, and for each step its pair and the sums of the coefficients that it rewrote."""

    terms: Terms
    pairs: Indices
    positive: Floats
    negative: Floats  # absolute

    @classmethod
    def by_kernel(
        cls, module: Pubo, degree: int = 2, q: float = 1, seed: int | None = None, least: int | None = None
    ) -> tuple[Self, int]:
        """The reduction, and how many of its steps were in stage 1. With `least` it is partial: only pairs
        that so many monomials above the degree share are replaced."""
        offsets, literals, pairs, positive, negative, shared = kernel.reduce(
            *module.terms.arrays,
            len(module.variables),
            degree=degree,
            q=q,
            longest=longest_in_multigraph(module.terms),
            seed=seed,
            quadratic=least is None,
            least=least or 2,
            finish=least is None,
        )
        return cls(Terms(offsets, literals, module.terms.coefficients), pairs, positive, negative), shared

    def penalties(self, first: int, positive: Floats | float, negative: Floats | float) -> list[Terms]:
        """A·(ab - ay - by + y) + B·y·(2 - a - b) for each step. A = B = M gives the paper's M·p(a, b, y)."""
        count = len(self.pairs)
        offsets, y = np.arange(0, 2 * count + 1, 2), np.arange(first, first + count, dtype=np.int32)
        positive, negative = np.broadcast_to(positive, count), np.broadcast_to(negative, count)
        with np.errstate(over="ignore"):
            both, alone = -(positive + negative), positive + 2 * negative
        return [
            Terms(offsets, self.pairs, positive),
            *(Terms(offsets, np.column_stack([factor, y]), both) for factor in self.pairs.T),
            Terms(np.arange(count + 1), y, alone),
        ]

    def variables(self, start: Pubo) -> Variables:
        """Those of `start`, and one for each step."""
        variables = start.variables.extended(Definitions.products(Rows.of(self.pairs)))
        variables.check()  # they remember it, and here it may run beside other work
        return variables

    def module(self, start: Pubo, weights: Weights | None, objective: bool = True) -> Pubo:
        """The sum of the rewritten terms, if `objective`, and of the penalties, if they have weights."""
        variables, penalties = side_by_side(
            lambda: self.variables(start),
            lambda: self.penalties(len(start.variables), *weights) if weights else [],
            worthwhile=len(self.pairs) > _WORTH_A_THREAD,
        )
        terms, _ = Terms.collect([self.terms] * objective + penalties, len(variables))
        return start.to(Pubo, variables=variables, terms=terms)

    def apply(self, start: Pubo, penalty: str | float, report: Report) -> Pubo:
        """The reduced module with its penalties."""
        report.count("steps", len(self.pairs))
        if not len(self.pairs):
            return start
        weights: Weights = self.positive, self.negative
        if penalty == "boros":
            weights = (1 + 2 * float(np.abs(start.terms.coefficients).sum()),) * 2
        elif not isinstance(penalty, str):
            weights = (penalty,) * 2
            safe = float(max(self.positive.max(), self.negative.max()))
            if penalty < safe - start.terms.precision.noise:
                report.warn(
                    f"the penalty {penalty:.15g} may be too weak to keep every cost; "
                    f"{str(safe).removesuffix('.0')} is safe"
                )
        return self.module(start, weights)


class Rewriter:
    """A reduction in the making, on one list of variables a monomial."""

    def __init__(self, module: Pubo) -> None:
        self.monomials = [list(literals) for literals in module.terms.tuples()]
        self._terms = module.terms
        self._first = len(module.variables)
        self._steps: list[tuple[Pair, float, float]] = []

    def replace_pair(self, pair: Pair, indices: Iterable[int]) -> None:
        """Put a new variable in place of the pair, at the end of each of these monomials."""
        new = self._first + len(self._steps)
        positive = negative = 0.0
        for index in sorted(indices):
            monomial, coefficient = self.monomials[index], float(self._terms.coefficients[index])
            monomial.remove(pair[0])
            monomial.remove(pair[1])
            monomial.append(new)
            positive, negative = positive + max(coefficient, 0), negative + max(-coefficient, 0)
        self._steps.append((pair, positive, negative))

    def finish(self) -> Reduction:
        rows = Rows.of(self.monomials)
        pairs, positive, negative = ([step[i] for step in self._steps] for i in range(3))
        terms = replace(self._terms, offsets=rows.offsets, literals=rows.literals)
        return Reduction(
            terms, np.array(pairs, np.int32).reshape(-1, 2), np.array(positive), np.array(negative)
        )
