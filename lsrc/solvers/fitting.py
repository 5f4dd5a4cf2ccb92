"""Profile-guided compilation: fit a QUBO with no added variables around where recent samples lay.

Each row costs some function of its sum. The QUBO is the second-order Taylor expansion of all that about the
samples' marginals, which for independent bits is the least-squares fit. Between rounds, the weight of a row
grows while samples violate it, and equalities get multipliers as in an augmented Lagrangian. The fit promises
nothing: its samples are judged by the problem itself. See docs/architecture.md.
"""

import math
import zlib
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import lsqr
from scipy.special import ndtr

from ..analysis.float_rows import literal_probabilities, sum_by_product
from ..ir import Pubo, Sat, Terms
from ..kernels.arrays import Bits, Floats, Offsets
from .float_problem import FloatProblem, Role

_CLIP = 0.2  # how near to 0 or 1 the point of expansion may lie
_PULL = 0.03  # on each variable towards that point, in typical costs
_PULL_OF_DROPPED = 0.15  # and more, by the size of the cubic terms that are dropped
_NEGLIGIBLE = 0.02  # a coupling, as a share of what else acts on its variables
_ROUNDS = 10, 50  # what counts as few rounds, and as many
_MEMORY = 0.4, 0.15  # the share of a new round in the marginals, for few rounds and for many
_GROWTH = 0.6, 0.2  # the rise in the logarithm of a violated row's weight, likewise
_RELIEF = 0.3  # the fall of all weights if the reads are feasible, as a share of the growth
_PRESSURE = 0.3  # their rise if no read is
_LONGEST = 64  # product whose pairs are kept
_BITS_OF_A_PART = 30  # of its largest coefficient
_FARTHEST = 1e9  # that a weight may be from 1


class Estimates(NamedTuple):
    """A mean for each variable. For each row a weight, a multiplier, and the mean and variance of its sum."""

    marginals: Floats
    weights: Floats
    multipliers: Floats
    means: Floats
    variances: Floats


class _Pairs(NamedTuple):
    """Each two literals of a product, by their positions among all literals, and that product."""

    firsts: Offsets
    seconds: Offsets
    products: Offsets


class Tangents(NamedTuple):
    """The derivatives at the `point` of expansion."""

    point: Floats
    values: Floats
    """That of each product."""
    factors: Floats
    """A derivative of a product is its value, times this factor for each literal."""
    gradients: sparse.csr_array
    """That of each row's sum."""
    slopes: Floats
    """That of each row's cost in its sum."""
    curvatures: Floats
    """Half the second derivative of that cost."""


class Expansion:
    """All that the fits of one module share. The `size` is the work of one."""

    def __init__(self, module: Sat | Pubo) -> None:
        problem = FloatProblem.of(module, soft_as_rows=isinstance(module, Sat) and not module.constrained)
        self.variable_count = problem.variables
        self.rows = problem.rows
        self.roles = problem.roles
        self._unit = _typical_change(problem.cost)

        terms = problem.rows.terms
        self._variables = terms.variables
        self._signs = np.where(terms.literals < 0, -1.0, 1.0)
        self._squared_rows = np.flatnonzero(problem.roles > Role.CLAUSE)

        product_lengths = terms.sizes[terms.sizes <= _LONGEST]
        row_lengths = problem.rows.total(terms.sizes)[self._squared_rows]
        lengths = np.concatenate([product_lengths, row_lengths])
        self.size = int((lengths * (lengths + 1.0) / 2).sum()) + problem.variables

    @cached_property
    def checksum(self) -> int:
        """It tells problems of one size apart. Stored profiles hold it, so it must never change."""
        terms = self.rows.terms
        parts = terms.literals, terms.sizes, terms.coefficients, self.rows.sizes, self.rows.bounds
        return zlib.crc32(np.concatenate(parts).astype("<f8").tobytes())

    def couplings(self) -> Offsets:
        """The pairs of variables that any fit may join."""
        incidence = self.rows.by_variable(np.ones(len(self._variables)), self.variable_count)
        squared = incidence[self._squared_rows]
        joined = squared.T @ squared + self._by_pair(np.ones(len(self.pairs.products)))
        return np.column_stack(sparse.triu(joined, 1).nonzero())

    def guess(self) -> Estimates:
        """The estimates before any sample: those of fair coins, but that no mean is above its bound."""
        rows = self.rows
        coefficients = rows.terms.coefficients
        probabilities = 0.5**rows.terms.sizes
        return Estimates(
            marginals=np.full(self.variable_count, 0.5),
            weights=np.ones(len(rows)),
            multipliers=np.zeros(len(rows)),
            means=np.minimum(rows.bounds, rows.total(coefficients * probabilities)),
            variances=rows.total(coefficients**2 * probabilities * (1 - probabilities)),
        )

    def around(self, state: Bits, weights: Floats) -> Estimates:
        """The estimates for a fit about one state, with no earlier rounds to learn from.

        The multipliers cancel as much of the cost's slope as the equalities can. That changes no feasible
        cost, and lets small penalties hold.
        """
        rows = self.rows
        estimates = self.guess()._replace(marginals=state.astype(np.float64), weights=weights)
        equalities = np.flatnonzero(self.roles == Role.EQUALITY)
        if not len(equalities):
            return estimates
        _, gradients = rows.means_and_gradients(np.clip(estimates.marginals, _CLIP, 1 - _CLIP))
        slopes = lsqr(gradients[equalities].T, -gradients[[0]].toarray()[0])[0]
        curvatures = (weights * self._unit / rows.scales**2)[equalities]
        estimates.multipliers[equalities] = slopes / (2 * curvatures)
        return estimates

    def updated(
        self, old: Estimates, states: Bits, counts: ArrayLike | None, rounds: int, is_first: bool
    ) -> Estimates:
        """The estimates after one of so many `rounds`. The fewer they are, the more each counts."""
        rows = self.rows
        mean = partial(np.average, axis=0, weights=None if counts is None else np.asarray(counts))
        memory = _for_rounds(_MEMORY, rounds)
        growth = _for_rounds(_GROWTH, rounds)

        sums = rows.values(states)
        violated = rows.are_violated(sums)
        feasible_share = mean(~violated.any(axis=1))
        rises = growth * (mean(violated) - _RELIEF * feasible_share)
        has_cost = rows.sizes[0] > 0
        if has_cost and not feasible_share:
            rises += growth * _PRESSURE * (self.roles != Role.AT_MOST)
        weights = np.clip(old.weights * np.exp(rises), 1 / _FARTHEST, _FARTHEST)

        means = mean(sums)
        residuals = np.where(self.roles == Role.EQUALITY, means - rows.bounds, 0)
        pace = 1 if is_first else memory
        return Estimates(
            marginals=old.marginals + memory * (mean(states) - old.marginals),
            weights=weights,
            multipliers=(old.multipliers + residuals / 2) / np.maximum(weights / old.weights, 1),
            means=old.means + pace * (means - old.means),
            variances=old.variances + pace * (mean((sums - means) ** 2) - old.variances),
        )

    def terms(self, estimates: Estimates, is_of_part: bool = False) -> list[Terms]:
        """The linear and the quadratic terms of the fit.

        A part gets one call in which to leave its state, so nothing pulls it there. The held variables give
        it large fields, which would take a machine's resolution, so those are clipped.
        """
        rows = self.rows
        point, values, factors, gradients, slopes, curvatures = self.tangents(estimates)

        # By the chain rule, couplings come from the curvature of a row's cost, and from within its products.
        squared = gradients[self._squared_rows]
        squares = squared.T @ (sparse.diags(curvatures[self._squared_rows]) @ squared)
        costs = values * slopes[rows.row_indices]
        pairs = self.pairs
        within_products = self._by_pair(
            costs[pairs.products] * factors[pairs.firsts] * factors[pairs.seconds]
        )
        couplings = within_products + 2 * sparse.triu(squares, 1)

        dropped = self._dropped(costs, factors)
        pull = 0 if is_of_part else _PULL
        pulls = pull * self._typical_cost + _PULL_OF_DROPPED * dropped + squares.diagonal()
        linear = gradients.T @ slopes + pulls * (1 - 2 * point)
        singles, products = _in_bits(linear, sparse.coo_array(couplings), point)
        if not is_of_part:
            return [singles, products]
        return _without_residues([_with_clipped_fields(singles, products), products])

    def prices(self, estimates: Estimates) -> Floats:
        """The weight of each row, in the units of the cost."""
        return estimates.weights * self._unit

    def tangents(self, estimates: Estimates) -> Tangents:
        rows = self.rows
        terms = rows.terms
        point = np.clip(estimates.marginals, _CLIP, 1 - _CLIP)
        probabilities = literal_probabilities(terms, point)
        values = terms.coefficients * np.exp(sum_by_product(terms, np.log(probabilities)))
        slopes, curvatures = self._derivatives(estimates, rows.total(values))
        factors = self._signs / probabilities
        gradients = rows.by_variable(terms.spread(values) * factors, self.variable_count)
        return Tangents(point, values, factors, gradients, slopes, curvatures)

    def _derivatives(self, estimates: Estimates, sums: Floats) -> tuple[Floats, Floats]:
        """The slope of each row's cost in its sum, and half its curvature.

        A general inequality costs by its excess, which is smoothed as if its sum were normally distributed.
        """
        rows = self.rows
        prices = self.prices(estimates)
        excesses = np.where(self.roles == Role.COST, 0, sums - rows.bounds)
        deviations = np.sqrt(estimates.variances + rows.scales**2)
        z = (estimates.means - rows.bounds - 0.5) / deviations
        densities = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)

        curvatures = self._by_role(
            cost=0,
            clause=0,
            at_most_one=prices / 2,
            equality=prices / rows.scales**2,
            at_most=prices / rows.scales * densities / deviations,
        )
        slopes = self._by_role(
            cost=1,
            clause=prices,
            at_most_one=prices * (excesses + 0.5),
            equality=2 * curvatures * (excesses + estimates.multipliers),
            at_most=2 * prices / rows.scales * ndtr(z) + 2 * curvatures * (sums - estimates.means),
        )
        return slopes, curvatures

    def _by_role(
        self, *, cost: float, clause: Floats | float, at_most_one: Floats, equality: Floats, at_most: Floats
    ) -> Floats:
        """For each row, the value that is given for its role."""
        cases = [self.roles == role for role in (Role.COST, Role.CLAUSE, Role.AT_MOST_ONE, Role.EQUALITY)]
        return np.select(cases, [cost, clause, at_most_one, equality], at_most)

    def _dropped(self, costs: Floats, factors: Floats) -> Floats:
        """For each variable, the norm of the cubic terms that it is in, which the fit leaves out."""
        terms = self.rows.terms
        other_squares = terms.spread(sum_by_product(terms, factors**2)) - factors**2
        other_fourths = terms.spread(sum_by_product(terms, factors**4)) - factors**4
        by_literal = terms.spread(costs**2) * factors**2 * (other_squares**2 - other_fourths) / 2
        squares = np.bincount(self._variables, by_literal, self.variable_count)
        return np.sqrt(np.maximum(squares, 0))

    @cached_property
    def _typical_cost(self) -> float:
        """The unit of costs, times the mean weight of the clauses that are rows."""
        weights = self.rows.scales[self.roles == Role.CLAUSE]
        return self._unit * float(weights.mean() if len(weights) else 1)

    @cached_property
    def pairs(self) -> _Pairs:
        terms = self.rows.terms
        parts = [np.zeros((3, 0), np.int64)]
        for size in np.unique(terms.sizes[terms.sizes <= _LONGEST]).tolist():
            products = np.flatnonzero(terms.sizes == size)[:, None]
            first_places, second_places = np.triu_indices(size, 1)
            firsts = terms.offsets[products] + first_places
            seconds = terms.offsets[products] + second_places
            parts.append(np.stack([firsts, seconds, np.broadcast_to(products, firsts.shape)]).reshape(3, -1))
        return _Pairs(*np.hstack(parts))

    def _by_pair(self, values: Floats) -> sparse.csr_array:
        """An upper triangular matrix of variables by variables, from a value for each of the pairs."""
        firsts = self._variables[self.pairs.firsts]
        seconds = self._variables[self.pairs.seconds]
        cells = np.minimum(firsts, seconds), np.maximum(firsts, seconds)
        return sparse.csr_array((values, cells), (self.variable_count, self.variable_count))


def _typical_change(cost: Terms) -> float:
    """The mean, over the variables that cost anything, of the norm of their coefficients; or else 1."""
    squares = np.bincount(cost.variables, cost.spread(cost.coefficients**2))
    if not squares.any():
        return 1.0
    return float(np.sqrt(squares[squares > 0]).mean())


def _for_rounds(for_few_and_many: tuple[float, float], rounds: int) -> float:
    """A setting between its two values, on logarithmic scales."""
    return math.exp(np.interp(math.log(rounds), np.log(_ROUNDS), np.log(for_few_and_many)))


def _in_bits(linear: Floats, couplings: sparse.coo_array, point: Floats) -> list[Terms]:
    """Terms in the bits, from a polynomial in their distances from the point. Negligible couplings go."""
    pairs = np.column_stack([couplings.row, couplings.col])
    magnitudes = np.abs(couplings.data)
    largest = np.abs(linear)
    for variables in pairs.T:
        np.maximum.at(largest, variables, magnitudes)
    is_kept = magnitudes >= _NEGLIGIBLE * largest[pairs].min(axis=1)
    pairs = pairs[is_kept]
    coefficients = couplings.data[is_kept]

    # c·(x - p)(y - q) has the linear terms -c·q·x and -c·p·y.
    shifts = np.bincount(pairs.ravel(), (coefficients[:, None] * point[pairs[:, ::-1]]).ravel(), len(point))
    return [Terms.of(np.arange(len(point))[:, None], linear - shifts), Terms.of(pairs, coefficients)]


def _with_clipped_fields(singles: Terms, pairs: Terms) -> Terms:
    """Linear terms whose fields are not far above what settles each spin, whatever the others do."""
    if not len(pairs):
        return singles
    couplings = pairs.spread(pairs.coefficients) / 4
    from_pairs = np.bincount(pairs.literals, couplings, len(singles))
    limits = np.bincount(pairs.literals, np.abs(couplings), len(singles)) + 2 * np.abs(couplings).max()
    fields = np.clip(singles.coefficients / 2 + from_pairs, -limits, limits)
    return Terms(singles.offsets, singles.literals, 2 * (fields - from_pairs))


def _without_residues(parts: list[Terms]) -> list[Terms]:
    """On a grid, or later passes would warn that they round what the multipliers leave of a slope."""
    largest = max(np.abs(part.coefficients).max(initial=0) for part in parts)
    step = math.ldexp(1, max(math.frexp(largest)[1] - _BITS_OF_A_PART, -1000))
    return [Terms(part.offsets, part.literals, np.rint(part.coefficients / step) * step) for part in parts]
