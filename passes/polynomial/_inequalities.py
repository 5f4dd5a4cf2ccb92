"""Simplify one constraint, in exact integers, without changing the assignments that meet it."""

import math
from collections import Counter
from typing import NamedTuple

from lsrc import Constraint, Constraints, InfeasibleError

_LARGEST_SUBSET_SUM = 10**8  # bits of work


class Atom(NamedTuple):
    """A product of literals, or if `negated` one minus it."""

    literals: tuple[int, ...]
    negated: bool

    def __invert__(self) -> "Atom":
        return Atom(self.literals, not self.negated)


class Simplified(NamedTuple):
    """Every `forced` atom is 1, and the positively weighted atoms add up to the bound, or to at least it."""

    forced: list[Atom]
    weights: dict[Atom, int]
    bound: int
    equality: bool

    @property
    def surplus(self) -> int:
        return sum(self.weights.values()) - self.bound


def _positive_form(constraint: Constraint) -> tuple[dict[Atom, int], int]:
    sign = -1 if constraint.relation == "<=" else 1
    bound = sign * constraint.bound
    sums: Counter[tuple[int, ...]] = Counter()
    for literals, coefficient in constraint.terms:
        distinct = set(literals)
        if len(distinct) == 1 and literals[0] < 0:
            sums[(~literals[0],)] -= sign * coefficient
            bound -= sign * coefficient
        elif not any(~literal in distinct for literal in distinct):
            sums[tuple(sorted(distinct))] += sign * coefficient
    weights = {Atom(literals, weight < 0): abs(weight) for literals, weight in sums.items() if weight}
    return weights, bound + sum(weight for atom, weight in weights.items() if atom.negated)


def _is_subset_sum(weights: list[int], bound: int) -> bool:
    """False only if no subset adds up to the bound; large cases are not tried."""
    if len(weights) * sum(weights) > _LARGEST_SUBSET_SUM:
        return True
    reachable = 1
    for weight in weights:
        reachable |= reachable << weight
    return bool(reachable >> bound & 1)


def simplify(constraint: Constraint, index: int, among: Constraints) -> Simplified:
    """Saturate, divide by the common factor and take out forced atoms, until nothing changes."""
    weights, bound = _positive_form(constraint)
    equality = constraint.relation == "="
    forced: list[Atom] = []
    while bound > 0 or (equality and (weights or bound)):
        if not equality:
            weights = {atom: min(weight, bound) for atom, weight in weights.items()}
        factor = math.gcd(*weights.values()) or 1
        indivisible = equality and bound % factor != 0
        weights, bound = {atom: weight // factor for atom, weight in weights.items()}, -(-bound // factor)
        surplus = sum(weights.values()) - bound
        if (
            indivisible
            or bound < 0
            or surplus < 0
            or (equality and not _is_subset_sum([*weights.values()], bound))
        ):
            place = among.place(index)
            which = "this constraint" if place else f"the constraint at index {index}"
            raise InfeasibleError(f"{which} can never hold, so the problem is infeasible", place)
        ones = [atom for atom, weight in weights.items() if weight > surplus]
        zeros = [atom for atom, weight in weights.items() if equality and bound < weight <= surplus]
        if not ones and not zeros:
            return _counting(Simplified(forced, weights, bound, equality))
        forced += ones + [~atom for atom in zeros]
        bound -= sum(weights.pop(atom) for atom in ones)
        for atom in zeros:
            del weights[atom]
    return Simplified(forced, {}, 0, equality)


def _counting(form: Simplified) -> Simplified:
    """Drop the weights if they do not matter: when it is only how many atoms are 1 that decides."""
    if form.equality:
        return form
    ascending = sorted(form.weights.values())
    needed = total = 0
    while total < form.bound:
        needed += 1
        total += ascending[-needed]
    if sum(ascending[:needed]) < form.bound:
        return form
    return form._replace(weights=dict.fromkeys(form.weights, 1), bound=needed)
