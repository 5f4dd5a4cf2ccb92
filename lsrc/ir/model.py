"""The front level: integers, formulas, and clauses beside an objective and constraints."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from numbers import Real as Number
from typing import ClassVar

import numpy as np

from ..kernels.arrays import Bits, Floats, Mask, Offsets
from ..support.errors import UsageError
from ..support.precision import (
    EXACT_BELOW,
    NO_BOUND,
    ROUNDING,
    Precision,
    check_precision,
    to_float,
)
from . import exact
from .activity import lacks_bound, least_of_objective
from .bounds import implied
from .constraints import Constraints
from .evaluation import Numbers, activities, reach, sums, totals
from .excesses import Excesses
from .judging import Domains, Judge, errors_of_given
from .modules import Module, Sat
from .reals import Real
from .rows import Clauses, Rows, Terms
from .value import require


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Model(Module):
    """A problem as it is stated: `lsrc.minimise` makes one, and so do the readers of LP and MPS.

    The cost is the `offset`, the `terms`, the weight of the violated soft `clauses`, and the `excesses`.
    The hard clauses and the `constraints` must hold.

    An input is a bit, unless `integers` gives its range by its position, in which ±2^53 is no bound, or
    `reals` gives its `low`, `high` and `step`. The `spins` are integers that are -1 or 1. A product may
    repeat a variable. The added variables are the logic gates of formulas: each is an AND or an XOR, and has
    that value by construction. Those with no definition say, in order, whether the `comparisons` hold.
    """

    level: ClassVar[str] = "model"

    integers: Mapping[int, tuple[int, int]] = field(default_factory=dict)
    terms: Terms = field(default_factory=Terms.of)
    offset: float = 0.0
    constraints: Constraints = field(default_factory=Constraints.of)
    clauses: Clauses = field(default_factory=Clauses.of)
    spins: frozenset[int] = frozenset()
    comparisons: Constraints = field(default_factory=Constraints.of)
    excesses: Excesses = field(default_factory=Excesses)
    reals: Mapping[int, Real] = field(default_factory=dict)
    _step: float | None = field(default=None, compare=False)
    """The default of the option `step`, if the model was read with one."""
    _keyed: frozenset[str] = field(default=frozenset(), compare=False)
    """The arrays that were declared with keys, so that a number in their labels is no position."""

    @property
    def is_finite(self) -> bool:
        """Whether every variable is a bit or an integer with both bounds."""
        return not self.reals and not any(map(lacks_bound, self.integers.values()))

    @property
    def _row_tables(self) -> tuple[Constraints, ...]:
        return self.constraints, self.comparisons, self.excesses.rows

    @property
    def _has_rows(self) -> bool:
        return any(self._row_tables)

    @property
    def is_clausal(self) -> bool:
        """Whether it is nothing but formulas."""
        has_objective = len(self.terms) or self.offset or self.negated
        return not (self.integers or self.reals or has_objective or self._has_rows)

    @property
    def is_ising(self) -> bool:
        """Whether it is nothing but a polynomial in spins."""
        if not self.spins or len(self.spins) != len(self.variables):
            return False
        return not (self._has_rows or len(self.clauses))

    @property
    def constrained(self) -> bool:
        return bool(self.constraints or self.clauses.hard.any())

    @cached_property
    def formula(self) -> Sat:
        """The clauses alone, with nothing to enforce the logic gates."""
        return Sat(variables=self.variables, clauses=self.clauses)

    @cached_property
    def ranges(self) -> Offsets:
        """The lowest and the highest value of each variable, in two columns of whole numbers."""
        ranges = np.tile([0, 1], (len(self.variables), 1))
        ranges[list(self.integers)] = np.reshape(list(self.integers.values()), (-1, 2))
        for v, (low, high, _) in self.reals.items():
            ranges[v] = math.floor(max(low, -NO_BOUND)), math.ceil(min(high, NO_BOUND))
        return ranges

    def gates(self) -> Iterator[tuple[bool, tuple[int, ...]]]:
        """Whether each added variable is an XOR and not an AND, and its operands. A comparison has none."""
        definitions = self.variables.definitions
        literals = definitions.terms.literals.tolist()
        cuts = definitions.terms.offsets[definitions.starts]
        operands = (tuple(literals[start:stop]) for start, stop in pairwise(cuts.tolist()))
        return zip((definitions.widths == 2).tolist(), operands, strict=True)

    def states(self, assignments: Numbers) -> Offsets:
        """Rows of values for the inputs, with those of the logic gates after them."""
        return self._completed(assignments, None)

    def _completed(self, assignments: Numbers, errors: Floats | None) -> Numbers:
        """As `states`. The `errors` of the inputs are as a `Judge` takes them, here and below."""
        bits = (assignments != 0).view(np.uint8)
        inputs = self._domains.snapped(assignments)
        truths = np.zeros((len(bits), len(self.comparisons)), np.uint8)
        while True:  # once for each depth at which comparisons nest
            gates = self.variables.complete(bits, truths)[:, self.variables.inputs :]
            states = np.hstack([inputs, gates], dtype=self._dtype)
            if not self.comparisons:
                return states
            found = self._comparison_judge.holding(states, errors)
            if (truths == found).all():
                return states
            truths = found.view(np.uint8)

    @cached_property
    def _domains(self) -> Domains:
        return Domains(self.reals)

    @cached_property
    def _constraint_judge(self) -> Judge:
        return Judge(self.constraints, self._domains)

    @cached_property
    def _comparison_judge(self) -> Judge:
        return Judge(self.comparisons, self._domains)

    @cached_property
    def _excess_judge(self) -> Judge:
        return Judge(self.excesses.rows, self._domains)

    @property
    def _dtype(self) -> type[np.float64] | type[np.int64]:
        return np.float64 if self.reals else np.int64

    def _values(self, states: Numbers) -> Numbers:
        """The states in the model's own type of number. Raises UsageError if they are no states of it."""
        given = np.asarray(states)
        kinds = "biuf" if self.reals else "biu"
        if given.ndim != 2 or given.shape[1] != len(self.variables) or given.dtype.kind not in kinds:
            numbers = "numbers" if self.reals else "whole numbers"
            raise UsageError(f"states are rows of {len(self.variables)} {numbers}")
        return given.astype(self._dtype, copy=False)

    def _bits(self, states: Numbers) -> Bits:
        return np.asarray(self._values(states) != 0).view(np.uint8)

    def energies(self, states: Numbers) -> Floats:
        costs = self.costs(states)
        if costs.dtype == object:
            return np.array(list(map(to_float, costs)))
        return costs

    @cached_property
    def summands(self) -> Terms:
        """The whole cost: the terms, the soft clauses as products, and the offset."""
        return Terms.join([self.terms, self.formula.objective, Terms.of([()], [self.offset])])

    @cached_property
    def _precision(self) -> Precision:
        return self.summands[:-1].precision

    @cached_property
    def _reach(self) -> float:
        """A bound on the absolute sum of the summands."""
        return reach(self.summands, self.summands.coefficients, self.ranges.T)

    @cached_property
    def _has_reals_in_cost(self) -> bool:
        """Whether a real stands in a term of the cost or in a soft row."""
        literals = np.concatenate([self.terms.literals, self.excesses.rows.products.literals])
        return bool(np.isin(literals, list(self.reals)).any())

    @property
    def _has_integral_costs(self) -> bool:
        return exact.is_whole(self.summands) and self.excesses.are_whole

    @property
    def loses_fractions(self) -> bool:
        """Whether its sums may grow so large that float64 drops their fractions."""
        size = self._reach + self.excesses.reach(self.ranges.T)
        if size >= EXACT_BELOW and not self._has_integral_costs:
            return True
        numbers = np.concatenate([self.summands[:-1].coefficients, self.excesses.weights])
        return Precision(numbers[numbers != 0]).is_blurred_by(size)

    def costs(self, states: Numbers) -> Numbers:
        terms = self.summands
        values = self._values(states)
        size = reach(terms, terms.coefficients, values) + self.excesses.reach(values)
        in_integers = size >= EXACT_BELOW and self._has_integral_costs and not self._has_reals_in_cost
        numbers: Numbers = terms.coefficients
        if in_integers:
            values = self._domains.as_integers(values)
            numbers = exact.integers(terms).astype(object)
        costs: Numbers = sums(terms, numbers, np.array([0, len(terms)]), values)[:, 0]
        if self.excesses:
            costs = costs + self.excesses.costs(activities(self.excesses.rows, values), in_integers)
        return costs

    def _cost_errors(self, states: Numbers, errors: Floats) -> Floats:
        """By how much each cost may be off, if the inputs have these errors. Only continuous ones can."""
        values = self._values(states)
        magnitudes = np.abs(values)
        continuous = list(self._domains.continuous)
        widened = magnitudes.copy()
        widened[:, continuous] += errors[:, continuous]

        def errors_of_sums(products: Rows, numbers: Numbers, starts: Offsets) -> Floats:
            sizes = totals(products, np.abs(numbers), starts, magnitudes)
            return np.asarray(totals(products, np.abs(numbers), starts, widened) - sizes + ROUNDING * sizes)

        terms = self.summands
        of_terms = errors_of_sums(terms, terms.coefficients, np.array([0, len(terms)]))[:, 0]
        rows = self.excesses.rows
        distances = np.abs(activities(rows, values) - rows.bounds.astype(np.float64))
        furthest = distances + errors_of_sums(rows.products, rows.coefficients, rows.starts)
        powers = self.excesses.powers
        return np.asarray(of_terms + (furthest**powers - distances**powers) @ self.excesses.weights)

    def _cost_of_magnitudes(self, magnitudes: Floats) -> Floats:
        """The cost if no term cancelled another."""
        terms = self.summands
        rows = self.excesses.rows
        cost = sums(terms, np.abs(terms.coefficients), np.array([0, len(terms)]), magnitudes)[:, 0]
        distances = totals(rows.products, np.abs(rows.coefficients), rows.starts, magnitudes)
        distances += np.abs(rows.bounds.astype(np.float64))
        return np.asarray(cost + distances**self.excesses.powers @ self.excesses.weights)

    def feasible(self, states: Numbers) -> Mask:
        return self._feasible(states, None)

    def _feasible(self, states: Numbers, errors: Floats | None) -> Mask:
        values = self._values(states)
        inside = (values >= self.ranges[:, 0]) & (values <= self.ranges[:, 1])
        inside[:, list(self.reals)] = True
        has_no_zero_spin = values[:, list(self.spins)].all(axis=1)
        feasible = np.asarray(inside.all(axis=1) & has_no_zero_spin)
        if self.reals:
            feasible &= self._domains.allow(values, errors_of_given(values) if errors is None else errors)
        feasible &= self._constraint_judge.holding(values, errors).all(axis=1)
        return feasible & self.formula.feasible(self._bits(values))

    def violated(self, state: Numbers) -> Mask:
        """The clauses, then the constraints, and then the rows of the excesses."""
        return self._violated(state, None)

    def _violated(self, state: Numbers, errors: Floats | None) -> Mask:
        values = self._values(state[None])
        clauses = self.formula.violated(self._bits(values)[0])
        constraints = ~self._constraint_judge.holding(values, errors)[0]
        excesses = ~self._excess_judge.holding(values, errors)[0]
        return np.concatenate([clauses, constraints, excesses])

    def implied_ranges(self) -> dict[int, tuple[int, int]]:
        """The `integers`, with each missing bound that follows from one constraint after another."""
        without_reals = self.constraints[~self.constraints.mention(list(self.reals))]
        return implied(self.integers, without_reals)

    def hardened(self) -> "Model":
        return replace(self, clauses=self.formula.hardened().clauses)

    def maximised(self) -> "Model":
        if not len(self.terms):
            what = "clauses" if len(self.clauses) else "a model that has none"
            raise UsageError(f"--maximise applies to an objective polynomial, not to {what}")
        offset = 0 - self.offset  # which is never -0.0
        return replace(self, terms=-self.terms, offset=offset, negated=True)

    def lower_bound(self) -> float:
        """The sum of the least that each term can be."""
        return least_of_objective(self.terms, self.offset, self.ranges.tolist())

    def check(self) -> None:
        super().check()
        count = len(self.variables)
        self.formula.check()
        require(isinstance(self.terms, Terms), "the terms must be a Terms")
        self.terms.check(count)
        self.constraints.check(count)
        self.comparisons.check(count)
        self.excesses.check(count)
        self._check_comparisons()
        self._check_domains()
        self._check_cost()
        self._check_logic()

    def _check_comparisons(self) -> None:
        gates = self.variables.undefined
        rows = self.comparisons
        cause = "each added variable of a model with no definition needs a comparison of earlier variables"
        require(len(gates) == len(rows), cause)
        gate_of_literal = rows.products.spread(gates[rows.owners])
        require((rows.products.variables < gate_of_literal).all(), cause)

    def _check_domains(self) -> None:
        inputs = self.variables.inputs
        require(all(self.integers.get(v) == (-1, 1) for v in self.spins), "a spin is an integer in -1..1")
        for v, real in self.reals.items():
            require(
                0 <= v < inputs and v not in self.integers and real.is_well_formed,
                "a real must be an input, with bounds that leave it a value",
            )
        require(not self.variables.fixed, "a model has no fixed variables")
        require(
            all(
                0 <= v < inputs
                and low <= high
                and -NO_BOUND <= low < NO_BOUND
                and -NO_BOUND < high <= NO_BOUND
                for v, (low, high) in self.integers.items()
            ),
            "an integer must be an input, with a range that is not empty and lies within 2^53",
        )

    def _check_cost(self) -> None:
        require(self.terms.sizes.all() and self.terms.coefficients.all(), "a term is empty or zero")
        check_precision(self.terms.magnitude + abs(self.offset))
        if not self.is_finite:
            return
        require(
            math.isfinite(reach(self.terms, self.terms.coefficients, self.ranges.T)),
            "the objective overflows float64 within the ranges of its integers",
        )
        require(
            math.isfinite(self.excesses.reach(self.ranges.T)),
            "the cost of a soft constraint overflows float64; use smaller numbers in it",
        )

    def _check_logic(self) -> None:
        definitions = self.variables.definitions
        xors = definitions[~definitions.are_products() & (definitions.widths > 0)]
        have_two_terms = (np.diff(xors.starts) == 2).all()
        are_lowest_bits = ((xors.widths == 2) & (xors.places == 0)).all()
        add_literals = ((xors.terms.sizes == 1) & (xors.terms.coefficients == 1)).all()
        require(
            have_two_terms and are_lowest_bits and add_literals,
            "each added variable of a model is an AND, or the XOR of two literals",
        )

        in_sums = np.concatenate(
            [self.terms.literals, *(rows.products.literals for rows in self._row_tables)]
        )
        negated = ~in_sums[in_sums < 0]
        used_as_bits = np.concatenate([self.clauses.variables, definitions.terms.variables, negated])
        require(
            not np.isin(used_as_bits, np.array([*self.integers, *self.reals], int)).any(),
            "an integer or a real is negated, or stands in a formula",
        )

    def _size(self) -> str:
        parts = [f"{len(self.integers)} integers"]
        if self.reals:
            parts.append(f"{len(self.reals)} reals")
        parts.append(f"{len(self.terms)} terms")
        parts.append(f"{len(self.constraints)} constraints")
        parts.append(f"{len(self.clauses)} clauses")
        return ", ".join(parts)


def with_step(module: Module, step: float | None) -> Module:
    """The module with a default for the option `step`, if it has a use for one."""
    if step is None:
        return module
    if isinstance(step, bool) or not (isinstance(step, Number) and 0 < step < math.inf):
        raise UsageError(f"step must be a positive number, not {step!r}")
    if not isinstance(module, Model):
        return module
    return replace(module, _step=float(step))
