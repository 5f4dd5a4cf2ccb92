"""Integer programmes as LP files, MPS files and dimod state them, with bounds that may be missing."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from ..ir.builder import Builder
from ..ir.constraints import SIGNS, Constraint, Constraints
from ..ir.model import range_of
from ..ir.modules import Module, Pubo
from ..ir.rows import Terms
from ..ir.variables import Variables
from ..support.errors import InfeasibleError, LsrcError, Place
from ..support.precision import EXACT_BELOW, widened
from .continuous import RANGE_SLACK, Bound, fixed_by_rows, with_ranges
from .formulas import model_of

INFINITE = 10**20  # in LP and MPS files
_ENDLESS = EXACT_BELOW - 1  # as dimod spells an integer's missing bound


def as_bound(number: Bound) -> Bound:
    """A number of an LP or MPS file, or the infinity that it stands for."""
    return number if -INFINITE < number < INFINITE else math.inf if number > 0 else -math.inf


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
    place: Callable[[int], Place | None] = lambda _: None

    def module(self) -> Module:
        """A Pubo if all the variables are bits, and else a Model."""
        count = len(self.labels)
        terms, constraints, constants = self._without_continuous()
        ranges = self._ranges(constraints)
        kept = [v for v in range(count) if v not in constants]
        if constants:
            positions = np.cumsum(~np.isin(np.arange(count), list(constants))) - 1
            terms, constraints = terms.rename(positions), constraints.rename(positions)
        variables = Variables.of(self.labels[v] for v in kept)
        integers = {position: ranges[v] for position, v in enumerate(kept) if ranges[v] != (0, 1)}
        fields: dict[str, Any] = {"constraints": constraints, "negated": self.maximise, "name": self.name}
        fields["_implied_bits"] = frozenset(
            self.labels[v]
            for v in kept
            if ranges[v] == (0, 1) and (self.lows.get(v, 0) < 0 or self.highs.get(v, math.inf) > 1)
        )
        terms = -terms if self.maximise else terms
        if integers:
            (model := model_of(variables, terms, integers=integers, **fields)).check()
            return model
        builder = Builder(Pubo(variables=variables, terms=Terms.of(), **fields))
        builder.add_terms(terms)
        constraints.check(len(variables))
        return builder.build(Pubo)

    def _refusal(self, v: int, cause: str, kind: type[LsrcError] = LsrcError) -> LsrcError:
        return kind(f"the variable {self.labels[v]!r} {cause}", self.place(v))

    def _without_continuous(self) -> tuple[Terms, Constraints, dict[int, Fraction]]:
        """And the values of the continuous variables. Each must be fixed, or stand for a row's range."""
        continuous = sorted(set(range(len(self.labels))) - self.integral)
        ends = {v: (self.lows.get(v, 0), self.highs.get(v, math.inf)) for v in continuous}
        free = {v: (low, high) for v, (low, high) in ends.items() if low != high or abs(low) == math.inf}
        constants, rules = {v: Fraction(ends[v][0]) for v in continuous if v not in free}, self.constraints
        if free:
            costly = set(self.objective[self.objective.coefficients != 0].literals.tolist())
            slacks = {v: free[v] for v in free.keys() - costly if RANGE_SLACK.fullmatch(str(self.labels[v]))}
            rules, removed = with_ranges(rules.substituted({}, 0), slacks)
            constants |= fixed_by_rows(rules, free) | dict.fromkeys(removed, Fraction(0))
        if left := free.keys() - constants.keys():
            raise self._refusal(min(left), "is continuous, and lsrc takes only bits and bounded integers")
        return *self._substituted(rules, constants), constants

    def _substituted(self, rules: Constraints, constants: dict[int, Fraction]) -> tuple[Terms, Constraints]:
        def put(literals: tuple[int, ...], number: Any) -> tuple[tuple[int, ...], Any]:
            factor = math.prod(constants.get(v, 1) for v in literals)
            return tuple(v for v in literals if v not in constants), number * factor

        terms = self.objective
        if (hit := terms.count(np.isin(terms.literals, list(constants))) > 0).any():
            rows = map(put, terms[hit].tuples(), map(Fraction, terms[hit].numbers.tolist()))
            numbers = [(row, int(value) if value % 1 == 0 else float(value)) for row, value in rows]
            terms = Terms.join([terms[~hit], Terms.of(*zip(*numbers, strict=True))])
        if np.isin(rules.products.literals, list(constants)).any():
            scaled = (
                Constraint.rational(
                    [*(put(*term) for term in each.terms), ((), -each.bound)],
                    each.relation,
                    each.tolerance or None,
                    name=each.name,
                )
                for each in rules
            )
            rules = Constraints.of(scaled, rules.source, rules.places.tolist())
        return terms, rules.substituted({}, 0)

    def _ranges(self, constraints: Constraints) -> list[Any]:
        ranges: list[Any] = [(0, 0)] * len(self.labels)
        for v in self.integral:
            low, high = self.lows.get(v, 0), self.highs.get(v, math.inf)
            if (low, high) == (0, 1):
                ranges[v] = 0, 1
                continue
            if low == math.inf or high == -math.inf:
                low, high = 1, 0
            low, high = widened(low, high)
            ranges[v] = (
                math.ceil(low) if low > -_ENDLESS else None,
                math.floor(high) if high < _ENDLESS else None,
            )
        if open_ended := [v for v, ends in enumerate(ranges) if None in ends]:
            touching = np.isin(constraints.products.literals, open_ended)
            owners = constraints.products.spread(constraints.owners)[touching]
            _infer(ranges, list(constraints[np.unique(owners)]))
        for v, (low, high) in enumerate(ranges):
            if low is None or high is None or max(-low, high) >= _ENDLESS:
                side = "lower" if low is None or low <= -_ENDLESS else "upper"
                raise self._refusal(v, f"is an integer with no {side} bound, and no constraint gives it one")
            if low > high:
                cause = "has no whole value between its bounds, so the problem is infeasible"
                raise self._refusal(v, cause, InfeasibleError)
        return ranges


def _infer(ranges: list[Any], constraints: list[Constraint]) -> None:
    """Fill each missing bound with the tightest that a constraint implies, given its other terms."""
    rows = []  # each is at most its bound
    for each in constraints:
        sums = defaultdict[tuple[int, ...], int](int)
        for literals, number in each.terms:
            sums[tuple(sorted(literals))] += number
        for sign in (1, -1):
            if sign != SIGNS[each.relation]:
                terms = [(key, sign * number) for key, number in sums.items() if number]
                rows.append((terms, sign * each.bound + each.tolerance))
    uses = defaultdict(list)
    for index, (terms, _) in enumerate(rows):
        for v in {v for literals, _ in terms for v in literals}:
            uses[v].append(index)
    pending = set(range(len(rows)))
    while pending:
        found: dict[tuple[int, bool], int] = {}
        for index in pending:
            for v, is_upper, end in _implied(*rows[index], ranges):
                found[v, is_upper] = (min if is_upper else max)(end, found.get((v, is_upper), end))
        for (v, is_upper), end in found.items():
            ranges[v] = (ranges[v][0], end) if is_upper else (end, ranges[v][1])
        pending = {index for v, _ in found for index in uses[v]}


def _implied(
    terms: list[tuple[tuple[int, ...], int]], bound: int, ranges: list[Any]
) -> list[tuple[int, bool, int]]:
    def least(literals: tuple[int, ...], number: int) -> Any:
        if len(literals) == 1:
            return None if (end := ranges[literals[0]][number < 0]) is None else number * end
        if any(None in ranges[v] for v in literals):
            is_signed = any(ranges[v][0] is None or ranges[v][0] < 0 for v in literals)
            return 0 if number > 0 and (literals == literals[:1] * 2 or not is_signed) else None
        return min(number * end for end in range_of(literals, ranges))

    leasts = [least(*term) for term in terms]
    unknown, room, found = leasts.count(None), bound - sum(filter(None, leasts)), []
    for ((v, *others), number), own in zip(terms, leasts, strict=True):
        if not others and unknown == (own is None) and ranges[v][number > 0] is None:
            steps = (room + (own or 0)) // abs(number)
            found.append((v, number > 0, steps if number > 0 else -steps))
        elif others == [v] and number > 0 and not unknown:
            root = math.isqrt(max((room + own) // number, 0))
            found += [(v, up, root if up else -root) for up in (False, True) if ranges[v][up] is None]
    return found
