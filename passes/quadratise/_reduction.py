"""Pair substitution, apart from how the pairs are chosen: the steps taken, and their penalties.

A step puts a new variable y in place of a pair ab, as in Rosenberg's reduction. Its penalty is 0 where y =
ab, and elsewhere at least what the rewritten terms can gain. So each step is exact by itself, and since
penalties are never rewritten, nested steps need no larger weights.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple, Self

import numpy as np

from lsrc import Definitions, Pubo, Report, Rows, Terms, Variables
from lsrc.kernels import lsr as kernel
from lsrc.kernels.arrays import Floats, Indices
from lsrc.kernels.workers import side_by_side

if TYPE_CHECKING:
    from lsrc.analysis.ledger import Ledger

Pair = tuple[int, int]
Weights = tuple[Floats | float, Floats | float]
"""A and B of `Reduction.penalties`: for each step, or the same for all."""
Penalty = Annotated[
    Literal["tight", "boros"] | float, "sized to each step, Boros's 1 + 2Σ|α| for all, or the given factor"
]

_WORTH_A_THREAD = 1 << 16  # steps
_FEW_EDGES = 1 << 25  # a multigraph of this size is always allowed
_EDGES_PER_LITERAL = 16  # and so is one that is this much larger than the polynomial


def check_penalty(penalty: str | float) -> None:
    if not isinstance(penalty, str) and penalty <= 0:
        raise ValueError("a penalty must be positive")


def longest_in_multigraph(terms: Terms) -> int:
    """The highest degree that takes part in stage 1.

    A monomial of degree k has k(k-1)/2 edges. The longest sit out if the multigraph would otherwise be
    both large and far larger than the polynomial.
    """
    highest = int(terms.offsets[-1] - terms.offsets[-2]) if len(terms) else 0
    if highest <= 2 * _EDGES_PER_LITERAL:
        return highest
    tally = np.bincount(terms.sizes).astype(np.float64)
    degrees = np.arange(len(tally))
    edges = np.cumsum(tally * degrees * (degrees - 1) / 2)
    most = max(_FEW_EDGES, _EDGES_PER_LITERAL * len(terms.literals))
    return int(np.searchsorted(edges, most, side="right")) - 1


class Reduction(NamedTuple):
    """Rewritten terms, and for each step its pair and the sums of the coefficients that it rewrote."""

    terms: Terms
    pairs: Indices
    positive: Floats
    negative: Floats  # the sum of the absolute values

    @classmethod
    def by_kernel(
        cls, module: Pubo, degree: int = 2, q: float = 1, seed: int | None = None, least: int | None = None
    ) -> tuple[Self, int]:
        """The reduction, and how many of its steps were in stage 1.

        With `least` it is partial: only pairs that so many monomials above the degree share are replaced.
        """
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
        terms = Terms(offsets, literals, module.terms.coefficients)
        return cls(terms, pairs, positive, negative), shared

    def penalties(self, first: int, positive: Floats | float, negative: Floats | float) -> list[Terms]:
        """A·(ab - ay - by + y) + B·y·(2 - a - b) for each step, whose y are numbered from `first`.

        A is `positive` and B is `negative`. A = B = M gives the paper's M·p(a, b, y).
        """
        count = len(self.pairs)
        offsets = np.arange(0, 2 * count + 1, 2)
        y = np.arange(first, first + count, dtype=np.int32)
        positive = np.broadcast_to(positive, count)
        negative = np.broadcast_to(negative, count)
        with np.errstate(over="ignore"):
            y_with_factor = -(positive + negative)
            y_alone = positive + 2 * negative
        return [
            Terms(offsets, self.pairs, positive),
            *(Terms(offsets, np.column_stack([factor, y]), y_with_factor) for factor in self.pairs.T),
            Terms(np.arange(count + 1), y, y_alone),
        ]

    def variables(self, start: Pubo) -> Variables:
        """Those of `start`, and one for each step."""
        variables = start.variables.extended(Definitions.products(Rows.of(self.pairs)))
        variables.check()  # The result is cached, and here the check may run beside other work.
        return variables

    def module(self, start: Pubo, weights: Weights | None, objective: bool = True) -> Pubo:
        """The sum of the rewritten terms, if `objective`, and of the penalties, if they have weights."""
        variables, penalties = side_by_side(
            lambda: self.variables(start),
            lambda: self.penalties(len(start.variables), *weights) if weights else [],
            worthwhile=len(self.pairs) > _WORTH_A_THREAD,
        )
        parts = [self.terms, *penalties] if objective else penalties
        terms, _ = Terms.collect(parts, len(variables))
        return start.to(Pubo, variables=variables, terms=terms)

    def apply(self, start: Pubo, penalty: str | float, report: Report) -> Pubo:
        """The reduced module with its penalties."""
        report.count("steps", len(self.pairs))
        if not len(self.pairs):
            return start
        weights = self._weights(start, penalty, report)
        if report._ledger:
            self._enter(report._ledger, start, weights)
        return self.module(start, weights)

    def _enter(self, ledger: "Ledger", start: Pubo, weights: Weights) -> None:
        """A rewritten term keeps its sources, and a penalty is its variable's."""
        first = len(start.variables)
        ledger.forget_cancelled(start.terms)
        ledger.rewrite(start.terms, self.terms)
        for terms in self.penalties(first, *weights):
            ledger.add_for_variables(terms, first)
        ledger.describe(first, ["stands for a pair in"] * len(self.pairs))

    def _weights(self, start: Pubo, penalty: str | float, report: Report) -> Weights:
        """The weights that the option `penalty` asks for. A given number that is not safe gets a warning."""
        if penalty == "boros":
            weight = 1 + 2 * float(np.abs(start.terms.coefficients).sum())
            return weight, weight
        if isinstance(penalty, str):
            return self.positive, self.negative
        safe = float(max(self.positive.max(), self.negative.max()))
        if penalty < safe - start.terms.precision.noise:
            report.warn(
                f"the penalty {penalty:.15g} may be too weak to keep every cost; "
                f"{str(safe).removesuffix('.0')} is safe"
            )
        return penalty, penalty


class Rewriter:
    """A reduction in the making, on one list of variables a monomial."""

    def __init__(self, module: Pubo) -> None:
        self.monomials = [list(literals) for literals in module.terms.tuples()]
        self._terms = module.terms
        self._first = len(module.variables)
        self._pairs: list[Pair] = []
        self._positive: list[float] = []
        self._negative: list[float] = []

    def replace_pair(self, pair: Pair, indices: Iterable[int]) -> None:
        """Put a new variable in place of the pair, at the end of each of these monomials."""
        new = self._first + len(self._pairs)
        positive = 0.0
        negative = 0.0
        for index in sorted(indices):
            monomial = self.monomials[index]
            monomial.remove(pair[0])
            monomial.remove(pair[1])
            monomial.append(new)
            coefficient = float(self._terms.coefficients[index])
            positive += max(coefficient, 0)
            negative += max(-coefficient, 0)
        self._pairs.append(pair)
        self._positive.append(positive)
        self._negative.append(negative)

    def finish(self) -> Reduction:
        rows = Rows.of(self.monomials)
        terms = replace(self._terms, offsets=rows.offsets, literals=rows.literals)
        pairs = np.array(self._pairs, np.int32).reshape(-1, 2)
        return Reduction(terms, pairs, np.array(self._positive), np.array(self._negative))
