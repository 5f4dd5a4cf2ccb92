"""Decide whether constraints hold for values of which some are reals.

A real with a step is judged by its count of steps, in exact integers. A continuous one is a float, so it
has an *error*: how far its true value may be from that float. A constraint holds if it holds somewhere
within the errors, but an error never stands in for a whole number of the row, as it would beside a big M.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.arrays import Floats, Mask
from ..support.precision import NO_BOUND, ONE_PART_IN, REAL_TOLERANCE, ROUNDING
from .algebra import IntegerTerms, Monomial, multiplied_out, summed
from .constraints import Constraint, Constraints
from .evaluation import Numbers, activities, totals
from .reals import Real

_SHARE_OF_SMALLEST = 1e-3  # the most that errors may change a sum, as a share of its row's smallest number
_SHARE_OF_STEP = 1e-2  # the most that a value may miss a point of its grid by, as a share of the step
_VERTEX_ERROR = 1e-11  # as a share of the value, or of 1 if that is larger
_LARGEST_VERTEX_ERROR = 1e-9
_ROUNDING_ON_THE_WAY_BACK = 32 * ROUNDING  # where sums are long, and one real is computed from another


def errors_of_given(values: Numbers) -> Floats:
    """The errors of values that a solver or a person wrote down."""
    return np.asarray(REAL_TOLERANCE + np.abs(values) / ONE_PART_IN)


def errors_of_vertex(values: Numbers) -> Floats:
    """The errors of values that lsrc has had a linear programme solved for, as exactly as floats allow."""
    errors = _VERTEX_ERROR * np.maximum(np.abs(values), 1)
    return np.asarray(np.minimum(errors, _LARGEST_VERTEX_ERROR))


def _continuous_terms(rows: Constraints, continuous: Sequence[int]) -> Mask:
    """Which terms hold a continuous variable, zeros aside."""
    has_continuous = rows.products.count(np.isin(rows.products.literals, continuous)) > 0
    return np.asarray(has_continuous & (rows.coefficients != 0), bool)


def _smallest_coefficients(rows: Constraints, chosen: Mask) -> Floats:
    """The least size of a chosen term's coefficient in each row, zeros aside, or else infinity."""
    sizes = np.abs(rows.coefficients.astype(np.float64))
    counted = chosen & (sizes > 0)
    smallest = np.full(len(rows), np.inf)
    np.minimum.at(smallest, rows.owners[counted], sizes[counted])
    return smallest


def _smallest_continuous(rows: Constraints, continuous: Sequence[int]) -> Floats:
    """The least size of a continuous term's coefficient in each row, or else infinity."""
    return _smallest_coefficients(rows, _continuous_terms(rows, continuous))


def leave_room(rows: Constraints, continuous: Sequence[int]) -> Mask:
    """Which rows have a tolerance that lets a continuous variable move by more than it may be off."""
    if not (len(continuous) and rows.tolerances.any()):
        return np.zeros(len(rows), bool)
    return np.asarray(rows.tolerances > REAL_TOLERANCE * _smallest_continuous(rows, continuous), bool)


def without_room(rows: Constraints, reals: Mapping[int, Real]) -> Constraints:
    """Rows with their default tolerances, cut down where those would leave a continuous variable room.

    That tolerance follows a row's largest number, which may be a big M.
    """
    if not rows.tolerances.any():
        return rows
    continuous = [v for v, real in reals.items() if not real.step]
    are_loose = leave_room(rows, continuous)
    if not are_loose.any():
        return rows
    limits = REAL_TOLERANCE * _smallest_continuous(rows, continuous)[are_loose]
    tolerances = rows.tolerances.copy()
    tolerances[are_loose] = list(map(int, limits))
    return replace(rows, tolerances=tolerances)


class _Grid(NamedTuple):
    """A real with a step is (origin + step · count) / denominator."""

    origin: int
    step: int
    denominator: int

    @classmethod
    def of(cls, real: Real) -> "_Grid":
        origin = real.origin
        denominator = math.lcm(origin.denominator, real.step.denominator)
        return cls(int(origin * denominator), int(real.step * denominator), denominator)

    def numerator(self, count: int) -> IntegerTerms:
        """The real times the denominator, as a polynomial in the variable `count`."""
        if not self.origin:
            return [((count,), self.step)]
        return [((), self.origin), ((count,), self.step)]


class Domains:
    """The values that the reals may take. Each method takes rows with a value for every variable."""

    def __init__(self, reals: Mapping[int, Real]) -> None:
        self.stepped = {v: real for v, real in reals.items() if real.step}
        self.continuous = {v: real for v, real in reals.items() if not real.step}
        self.grids = {v: _Grid.of(real) for v, real in self.stepped.items()}
        self._origins = np.array([real.origin for real in self.stepped.values()], np.float64)
        self._steps = np.array([real.step for real in self.stepped.values()], np.float64)
        self._count_bounds = np.array([real._count_bounds for real in self.stepped.values()], np.float64)
        self._bounds = np.array([(real.low, real.high) for real in self.continuous.values()], np.float64)

    def _counts(self, values: Numbers) -> Floats:
        """For each real with a step, how many steps its nearest point is from its origin."""
        with np.errstate(over="ignore"):
            counts = np.rint((values[:, list(self.stepped)] - self._origins) / self._steps)
        return np.asarray(counts.clip(-NO_BOUND, NO_BOUND))

    def as_integers(self, values: Numbers) -> NDArray[np.int64]:
        """The values with counts of steps in place of reals. The continuous ones become 0."""
        if values.dtype.kind != "f":
            return values.astype(np.int64, copy=False)
        integers = values.copy()
        integers[:, list(self.stepped)] = self._counts(values)
        integers[:, list(self.continuous)] = 0
        return integers.astype(np.int64)

    def in_counts(self, rows: Constraints) -> Constraints:
        """The same rows in integers, for values as `as_integers` gives them."""
        if not self.grids:
            return rows
        return Constraints.of([_in_counts(each, self.grids) for each in rows]).substituted({}, 0)

    def _nearest(self, values: Numbers) -> tuple[Floats, Mask]:
        """For each real with a step, the nearest point of its grid, and whether the value stands for that."""
        taken = values[:, list(self.stepped)]
        nearest = self._origins + self._counts(values) * self._steps
        allowed = np.minimum(errors_of_given(taken), _SHARE_OF_STEP * self._steps)
        rounding = ROUNDING * (np.abs(taken) + np.abs(self._origins))
        return nearest, np.abs(taken - nearest) <= allowed + rounding

    def snapped(self, values: Numbers) -> Numbers:
        """The values with each real that stands for a point of its grid moved onto that point."""
        if not self.stepped:
            return values
        nearest, is_near = self._nearest(values)
        result = values.astype(np.float64)
        result[:, list(self.stepped)] = np.where(is_near, nearest, values[:, list(self.stepped)])
        return result

    def allow(self, values: Floats, errors: Floats) -> Mask:
        """Whether each row has its reals between their bounds, and on their grids."""
        allowed = np.ones(len(values), bool)
        if self.stepped:
            counts = self._counts(values)
            lows, highs = self._count_bounds.T
            _, is_on_grid = self._nearest(values)
            allowed &= (is_on_grid & (lows <= counts) & (counts <= highs)).all(axis=1)
        if self.continuous:
            taken = values[:, list(self.continuous)]
            own_errors = errors[:, list(self.continuous)]
            for side, bounds in zip((-1, 1), self._bounds.T, strict=True):
                smallest = np.where(bounds == 0, 1, np.minimum(np.abs(bounds), 1))
                margins = np.minimum(own_errors, _SHARE_OF_SMALLEST * smallest) + ROUNDING * np.abs(taken)
                allowed &= (side * (taken - bounds) <= margins).all(axis=1)
        return allowed


class Judge:
    """Tells which of some constraints hold.

    A row is *plain* if it holds no real, *counted* if all its reals have steps, and else *inexact*.
    """

    def __init__(self, constraints: Constraints, domains: Domains) -> None:
        self._constraints = constraints
        self._domains = domains
        self._is_inexact = constraints.mention(list(domains.continuous))
        self._is_counted = constraints.mention(list(domains.stepped)) & ~self._is_inexact
        self._is_plain = ~(self._is_inexact | self._is_counted)
        self._inexact = constraints[self._is_inexact]
        self._plain = constraints if self._is_plain.all() else constraints[self._is_plain]
        self._counted = domains.in_counts(constraints[self._is_counted])

    def holding(self, values: Numbers, errors: Floats | None = None) -> Mask:
        """For each row of values and each constraint, whether it holds.

        There is an error for each value, of which only those of the continuous variables count. By default
        they are the `errors_of_given`.
        """
        holds = np.ones((len(values), len(self._constraints)), bool)
        if not self._constraints:
            return holds
        integers = self._domains.as_integers(values)
        are_bits = integers.min(initial=0) >= 0 and integers.max(initial=0) <= 1
        for chosen, exact in ((self._is_plain, self._plain), (self._is_counted, self._counted)):
            if exact and are_bits:  # for which there is a kernel
                holds[:, chosen] = exact.holds(np.ascontiguousarray(integers, np.uint8))
            elif exact:
                holds[:, chosen] = exact.allow(activities(exact, integers))
        if self._inexact:
            if errors is None:
                errors = errors_of_given(values)
            holds[:, self._is_inexact] = self._holding_within(self._domains.snapped(values), errors)
        return holds

    def errors_of_computed(self, magnitudes: Floats) -> Floats:
        """The errors of values that the way back has computed, from their magnitudes.

        Besides rounding, a real that an equality defines may be anywhere within that row's tolerance.
        """
        errors = _ROUNDING_ON_THE_WAY_BACK * magnitudes
        for v, leeway in self.leeways.items():
            errors[:, v] += np.minimum(leeway * np.maximum(magnitudes[:, v], 1), REAL_TOLERANCE)
        return errors

    @cached_property
    def leeways(self) -> dict[int, float]:
        """How far the tolerance of an equality lets a continuous variable move, for those that it reaches.

        It reaches the variables of its own row, and from those through the other equalities.
        """
        continuous = list(self._domains.continuous)
        equalities = self._inexact[(self._inexact.signs == 0) & ~leave_room(self._inexact, continuous)]
        if not equalities.tolerances.any():
            return {}
        own = equalities.tolerances.astype(np.float64) / _smallest_continuous(equalities, continuous)
        members = [
            {v for literals, _ in row.terms for v in literals if v in self._domains.continuous}
            for row in equalities
        ]
        rows_of = defaultdict[int, list[int]](list)
        for row, variables in enumerate(members):
            for v in variables:
                rows_of[v].append(row)
        leeways: dict[int, float] = {}
        widest_first = np.argsort(-own)[: np.count_nonzero(own)]
        for first in widest_first.tolist():
            pending = [first]
            while pending:
                for v in members[pending.pop()] - leeways.keys():
                    leeways[v] = float(own[first])
                    pending += rows_of[v]
        return leeways

    def _holding_within(self, values: Floats, errors: Floats) -> Mask:
        """Whether each inexact row holds somewhere within the errors of the values."""
        rows = self._inexact
        continuous = list(self._domains.continuous)
        sizes = np.abs(rows.coefficients)
        bounds = rows.bounds.astype(np.float64)

        magnitudes = np.abs(values)
        activity = totals(rows.products, sizes, rows.starts, magnitudes)
        magnitudes[:, continuous] += errors[:, continuous]
        spread = totals(rows.products, sizes, rows.starts, magnitudes) - activity

        # The continuous terms count together, by their values, as one more number of the row.
        is_continuous = _continuous_terms(rows, continuous)
        together = totals(rows.products, np.where(is_continuous, sizes, 0), rows.starts, np.abs(values))
        together = np.maximum(together, _smallest_coefficients(rows, is_continuous))
        smallest = np.minimum(together, _smallest_coefficients(rows, ~is_continuous))
        smallest = np.minimum(smallest, np.where(bounds == 0, np.inf, np.abs(bounds)))

        margins = np.minimum(spread, _SHARE_OF_SMALLEST * smallest)
        margins += rows.tolerances.astype(np.float64) + ROUNDING * (activity + np.abs(bounds))
        above = activities(rows, values) - bounds
        return np.asarray((np.abs(above) <= margins) | (above * rows.signs > 0))


def _in_counts(constraint: Constraint, grids: Mapping[int, _Grid]) -> Constraint:
    """The same constraint in integers, with each real's count of steps in the place of the real."""
    denominators = [
        math.prod(grids[v].denominator for v in literals if v in grids) for literals, _ in constraint.terms
    ]
    scale = math.lcm(*denominators)
    terms: list[tuple[Monomial, int]] = []
    for (literals, coefficient), denominator in zip(constraint.terms, denominators, strict=True):
        other_factors = tuple(each for each in literals if each not in grids)
        products = {other_factors: coefficient * scale // denominator}
        for v in literals:
            if v in grids:
                products = summed(multiplied_out(products.items(), grids[v].numerator(v)))
        terms += products.items()
    return Constraint(
        tuple(terms), constraint.relation, constraint.bound * scale, tolerance=constraint.tolerance * scale
    )
