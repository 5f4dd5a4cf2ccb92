"""Integer programmes as LP files, MPS files and dimod state them, with bounds that may be missing."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from ..analysis.views import clauses_of, constraints_of, integers_of, reals_of
from ..ir.activity import Interval
from ..ir.algebra import Monomial, Rational
from ..ir.bounds import implied
from ..ir.builder import Builder
from ..ir.constraints import Constraint, Constraints
from ..ir.excesses import Excesses
from ..ir.judging import without_room
from ..ir.model import Model
from ..ir.modules import Module, Pubo
from ..ir.reals import Bound, Real
from ..ir.rows import Terms
from ..ir.variables import Variables
from ..support.errors import InfeasibleError, LsrcError, Place
from ..support.precision import NO_BOUND, widened
from .choices import Choice, Exclusion, RowLiterals
from .continuous import fixed_by_rows, without_slacks

INFINITE = 10**20  # in LP and MPS files
_FAR = NO_BOUND - 1  # as dimod writes an integer's missing bound


def as_bound(number: Bound) -> Bound:
    """A number of an LP or MPS file, or the infinity that it stands for."""
    if -INFINITE < number < INFINITE:
        return number
    return math.inf if number > 0 else -math.inf


def _nowhere(v: int) -> Place | None:
    return None


@dataclass
class Programme:
    """Variables are continuous and from 0 up, unless they are listed. `place` finds one in its file."""

    labels: Sequence[Hashable] = ()
    objective: Terms = field(default_factory=Terms.of)
    constraints: Constraints = field(default_factory=Constraints.of)
    integral: set[int] = field(default_factory=set)
    lows: dict[int, Bound] = field(default_factory=dict)
    highs: dict[int, Bound] = field(default_factory=dict)
    maximise: bool = False
    name: str = ""
    place: Callable[[int], Place | None] = _nowhere
    choices: list[Choice] = field(default_factory=list)
    exclusions: list[Exclusion] = field(default_factory=list)
    excesses: Excesses = field(default_factory=Excesses)
    slacks: set[int] = field(default_factory=set)
    """The variables that a file's writer may have added, to state a range as an equality."""
    kept: set[int] = field(default_factory=set)
    """The variables that stay variables, even if they are fixed or look like slacks."""
    infers: bool = True
    """Whether the rows give integers the bounds that they lack, and turn reals into constants."""

    def is_bit(self, v: int) -> bool:
        return v in self.integral and self.lows.get(v, 0) >= 0 and self.highs.get(v, math.inf) <= 1

    def module(self) -> Module:
        """A Pubo if all the variables are bits and all the constraints are rows, and else a Model."""
        compared = Constraints.of(row for each in self.choices for row in (*each.holding, *each.failing))
        compared = compared.substituted({}, 0)
        soft = self.excesses.rows
        constraints, constants, fixed = self._constants(self._needed(compared))
        terms = _objective_with(self.objective, constants)
        constraints = _constraints_with(constraints, constants)

        # Domains are found at the programme's own positions, by which errors name their variables.
        remaining = [v for v in range(len(self.labels)) if v not in constants]
        reals = {v: self._real(v) for v in remaining if v not in self.integral}
        declared = self._declared_ranges()
        ranges = self._ranges(declared, constraints, list(reals))

        positions = np.cumsum(~np.isin(np.arange(len(self.labels)), list(constants))) - 1
        if constants:
            terms = terms.rename(positions)
            constraints = constraints.rename(positions)
            compared = compared.rename(positions)
            soft = soft.rename(positions)
        variables = Variables.of(self.labels[v] for v in remaining)
        integers = {at: ranges[v] for at, v in enumerate(remaining) if ranges.get(v, (0, 1)) != (0, 1)}
        reals = {at: reals[v] for at, v in enumerate(remaining) if v in reals}
        constraints = without_room(constraints, reals)
        compared = without_room(compared, reals)
        soft = without_room(soft, reals)

        logic = RowLiterals({**integers, **reals})
        clauses = logic.clauses(self.choices, compared)
        constraints += [
            logic.at_most_one(positions[list(members)].tolist(), name) for members, name in self.exclusions
        ]

        if self.maximise:
            terms = -terms
        fields: dict[str, Any] = {
            "negated": self.maximise,
            "name": self.name,
            "_implied_bits": self._implied_bits(ranges),
        }
        if fixed or ranges != declared:
            fields["_as_stated"] = replace(self, place=_nowhere)._as_stated
        if integers or reals or len(clauses) or soft or logic.gates:
            fields |= {"integers": integers, "reals": reals, "excesses": replace(self.excesses, rows=soft)}
            model = logic.gates.model(variables, terms, constraints, clauses, **fields)
            model.check()
            return model
        builder = Builder(Pubo(variables=variables, terms=Terms.of(), constraints=constraints, **fields))
        builder.add_terms(terms)
        constraints.check(len(variables))
        return builder.build(Pubo)

    def _as_stated(self, module: Module) -> Module:
        """The programme's module with nothing inferred, so that a row can be dropped with all its effects.

        Its rules keep their order and their names. A module whose rules have since changed stays as it is.
        """
        if _rules_of(module) != _rules_of(self.module()):
            return module
        stated = replace(self, infers=False).module()
        assert isinstance(stated, Model)
        constraints = replace(stated.constraints, names=constraints_of(module).names)
        return replace(stated, constraints=constraints)

    def _bounds(self, v: int) -> Interval:
        return self.lows.get(v, 0), self.highs.get(v, math.inf)

    def _refusal(self, v: int, cause: str, kind: type[LsrcError] = LsrcError) -> LsrcError:
        return kind(f"the variable {self.labels[v]!r} {cause}", self.place(v))

    def _needed(self, compared: Constraints) -> set[int]:
        """The variables that must stay: the `kept` ones, and those of the logic and of the soft rows."""
        needed = set(self.kept)
        needed.update(v for exclusion in self.exclusions for v in exclusion.members)
        needed.update(compared.products.literals.tolist())
        needed.update(self.excesses.rows.products.literals.tolist())
        return needed

    def _constants(self, needed: set[int]) -> tuple[Constraints, dict[int, Fraction], set[int]]:
        """The constraints without the slacks that state ranges, and the values of the reals that can go.

        Those are the slacks, and the reals that their bounds or an equality fix. The third result
        is those that an equality fixes.
        """
        constants = {}
        free = {}
        for v in sorted(set(range(len(self.labels))) - self.integral - needed):
            low, high = self._bounds(v)
            if low == high and abs(low) != math.inf:
                constants[v] = Fraction(low)
            else:
                free[v] = low, high
        if not free:
            return self.constraints, constants, set()
        in_objective = set(self.objective[self.objective.coefficients != 0].literals.tolist())
        slacks = {v: free[v] for v in (self.slacks & free.keys()) - in_objective}
        constraints, removed = without_slacks(self.constraints.substituted({}, 0), slacks)
        fixed = fixed_by_rows(constraints, free) if self.infers else {}
        constants |= fixed
        constants |= dict.fromkeys(removed, Fraction(0))
        return constraints, constants, set(fixed)

    def _real(self, v: int) -> Real:
        low, high = (Fraction(bound) if math.isfinite(bound) else bound for bound in self._bounds(v))
        real = Real(low, high)
        if not real.is_well_formed:
            cause = "has no value between its bounds, so the problem is infeasible"
            raise self._refusal(v, cause, InfeasibleError)
        return real

    def _declared_ranges(self) -> dict[int, tuple[int, int]]:
        """The range of each integer that is not declared as a bit."""
        declared = {}
        for v in sorted(self.integral):
            bounds = self.lows.get(v, 0), self.highs.get(v, math.inf)
            if bounds != (0, 1):
                declared[v] = _integer_range(*bounds)
        return declared

    def _ranges(
        self, declared: dict[int, tuple[int, int]], constraints: Constraints, reals: list[int]
    ) -> dict[int, tuple[int, int]]:
        """The declared ranges, with the bounds that rows imply.

        If those cross, they are left out, so that the problem can be read and its conflict be named.
        """
        if not self.infers:
            return declared
        if reals:
            constraints = constraints[~constraints.mention(reals)]
        ranges = implied(declared, constraints)
        if any(low > high for low, high in ranges.values()):
            ranges = declared
        for v, (low, high) in ranges.items():
            if max(low, -high) >= _FAR:
                raise self._refusal(v, "is an integer whose values lie beyond 2^53")
            if low > high:
                cause = "has no whole value between its bounds, so the problem is infeasible"
                raise self._refusal(v, cause, InfeasibleError)
        return ranges

    def _implied_bits(self, ranges: dict[int, tuple[int, int]]) -> frozenset[Hashable]:
        """The labels of the integers that are bits, although their declared bounds are wider."""
        bits = [v for v, bounds in ranges.items() if bounds == (0, 1)]
        return frozenset(self.labels[v] for v in bits if not self.is_bit(v))


def _rules_of(module: Module) -> list[object]:
    """What decides whether the module is feasible."""
    constraints = replace(constraints_of(module), names=None)
    return [len(module.variables), integers_of(module), reals_of(module), clauses_of(module), constraints]


def _integer_range(low: Bound, high: Bound) -> tuple[int, int]:
    """The first and the last integer within the bounds. If there is none, they cross."""
    if low == math.inf or high == -math.inf:
        return 1, 0
    low, high = widened(low, high)
    first = math.ceil(low) if low > -_FAR else -NO_BOUND
    last = math.floor(high) if high < _FAR else NO_BOUND
    return first, last


def _term_with(
    monomial: Monomial, coefficient: Rational, constants: dict[int, Fraction]
) -> tuple[Monomial, Rational]:
    """The term with the constants in the place of their variables."""
    factor = math.prod(constants[v] for v in monomial if v in constants)
    return tuple(v for v in monomial if v not in constants), coefficient * factor


def _objective_with(terms: Terms, constants: dict[int, Fraction]) -> Terms:
    """The terms with the constants in the place of their variables. Those that change come last."""
    has_constant = terms.count(np.isin(terms.literals, list(constants))) > 0
    if not has_constant.any():
        return terms
    changing = terms[has_constant]
    monomials = []
    coefficients = []
    for monomial, number in zip(changing.tuples(), changing.numbers.tolist(), strict=True):
        rest, value = _term_with(monomial, Fraction(number), constants)
        monomials.append(rest)
        coefficients.append(int(value) if value % 1 == 0 else float(value))
    return Terms.join([terms[~has_constant], Terms.of(monomials, coefficients)])


def _constraints_with(constraints: Constraints, constants: dict[int, Fraction]) -> Constraints:
    """The constraints with the constants in the place of their variables, scaled to integers again."""
    if np.isin(constraints.products.literals, list(constants)).any():
        rows = []
        for row in constraints:
            terms = [_term_with(monomial, coefficient, constants) for monomial, coefficient in row.terms]
            terms.append(((), -row.bound))
            rows.append(Constraint.rational(terms, row.relation, row.tolerance or None, name=row.name))
        constraints = Constraints.of(rows, constraints.source, constraints.places.tolist())
    return constraints.substituted({}, 0)
