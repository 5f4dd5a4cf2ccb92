"""Find the variables that linear equalities define."""

from collections import Counter

import numpy as np

from lsrc import Constraint, Constraints, Pubo, Steps
from lsrc.kernels.arrays import Mask
from lsrc.kernels.literals import variable_of

_MOST_NEW_TERMS = 64  # that one substitution may bring into the objective
LARGEST_SUM = 2**50  # of an equality's weights, which float64 must hold with room to spare


def definitions(module: Pubo, removable: Mask) -> tuple[Steps, Constraints]:
    """Steps whose sums use no other step's target, and the constraints with their bounds in place of them."""
    rules, count, terms = module.constraints, len(module.variables), module.terms
    linear = rules.sums(rules.products.sizes - 1) == 0
    equalities = np.flatnonzero(
        (rules.signs == 0) & (rules.tolerances == 0) & linear & (rules.bounds.dtype != object)
    )
    if not len(equalities):
        return Steps.of(), rules
    uses = np.bincount(rules.products.variables, minlength=count).tolist()
    in_products = np.bincount(terms.literals[terms.spread(terms.sizes > 1)], minlength=count).tolist()
    steps, bounds, solved, taken, used = [], list[Constraint](), [], set[int](), set[int]()
    for index, rule in zip(equalities.tolist(), rules[equalities], strict=True):
        weights, bound = Counter[int](), rule.bound
        for (literal,), number in rule.terms:
            weights[variable_of(literal)] += number if literal >= 0 else -number
            bound -= number * (literal < 0)
        weights = Counter({v: number for v, number in weights.items() if number})
        factor, is_pair = np.gcd.reduce([bound, *weights.values()]).item(), len(weights) == 2
        choices = [
            v
            for v, number in weights.items()
            if abs(number) == factor and removable[v] and v not in used
            if is_pair or (uses[v] == 1 and in_products[v] * len(weights) <= _MOST_NEW_TERMS)
        ]
        if not choices or not taken.isdisjoint(weights) or sum(map(abs, weights.values())) >= LARGEST_SUM:
            continue
        v = min(choices, key=lambda each: (in_products[each], -each))
        rest = tuple(((u,), -number // weights[v]) for u, number in weights.items() if u != v)
        constant = bound // weights[v]
        steps.append((v, [*[((), constant)] * bool(constant), *rest]))
        bounds += [
            Constraint(rest, ">=", -constant, name=rule.name),
            Constraint(rest, "<=", 1 - constant, name=rule.name),
        ]
        solved.append(index)
        taken.add(v)
        used.update(weights)
    return Steps.of(steps), rules[~np.isin(np.arange(len(rules)), solved)] + bounds
