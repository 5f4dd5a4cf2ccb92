"""Replace comparisons of few variables by their truth tables, which take neither slack nor a big M.

Each variable has *cases*: its values, each with the product of literals that is 1 just there. In every valid
code, just one combination of cases is 1. So a comparison is the sum of those in which it holds, and it is
true if none of the others is 1.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import chain, product
from typing import Any

import numpy as np

from lsrc import Clauses, Constraint, Constraints, Model, Rows, Steps, substitute
from lsrc.kernels.arrays import Mask
from lsrc.kernels.literals import variable_of

Product = tuple[int, ...]
Cases = Sequence[tuple[int, Product]]
CasesOf = Callable[[list[int]], list[Cases] | None]
"""The cases of each of a row's variables, or None if that row is not to be tabulated."""

_MOST_COMBINED = 64  # clauses that one with several comparisons may become


def variables_of(rule: Constraint) -> list[int]:
    return list(dict.fromkeys(variable_of(each) for literals, _ in rule.terms for each in literals))


def cases_of_bit(bit: int) -> Cases:
    return (0, (~bit,)), (1, (bit,))


class _Table:
    def __init__(self, rule: Constraint, variables: list[int], cases: list[Cases], holding: Any) -> None:
        axes = {v: axis for axis, v in enumerate(variables)} | {~v: ~axis for axis, v in enumerate(variables)}
        terms = tuple((tuple(axes[each] for each in literals), number) for literals, number in rule.terms)
        values = tuple(tuple(value for value, _ in each) for each in cases)
        self._cases, self._holds = cases, holding(replace(rule, terms=terms), values)
        self.holds_mostly = 2 * int(self._holds.sum()) > self._holds.size

    def _products(self, where: Mask) -> list[Product]:
        chosen = (zip(self._cases, index, strict=True) for index in np.argwhere(where).tolist())
        return [tuple(literal for cases, i in each for literal in cases[i][1]) for each in chosen]

    @cached_property
    def true(self) -> list[Product]:
        return self._products(self._holds)

    @cached_property
    def false(self) -> list[Product]:
        return self._products(~self._holds)

    def as_sum(self) -> list[tuple[Product, int]]:
        if self.holds_mostly:
            return [((), 1), *((each, -1) for each in self.false)]
        return [(each, 1) for each in self.true]

    def as_clauses(self, negated: bool, is_alone: bool) -> list[Product]:
        """Clauses that say so, of which at most one is false."""
        bad = self.true if negated else self.false
        good = (self.false if negated else self.true) if len(self._cases) == 1 else [()]
        if len(bad) > 1 and all(len(each) == 1 for each in good) and (len(good) <= 2 or not is_alone):
            return [tuple(chain(*good))]
        return [tuple(~literal for literal in each) for each in bad]


def _holding(rule: Constraint, values: tuple[tuple[int, ...], ...]) -> Mask:
    """For each combination of the values of the variables 0, 1, …"""
    axes = np.ix_(*(np.array(each, object) for each in values))
    total = np.zeros(tuple(map(len, values)), object)
    for literals, number in rule.terms:
        total += number * math.prod(axes[each] if each >= 0 else 1 - axes[~each] for each in literals)
    return Constraints.of([rule]).allow(total.reshape(-1, 1)).reshape(total.shape)


class Tables:
    """Those of a model's comparisons, and of its constraints on the variables `also`."""

    def __init__(self, model: Model, cases_of: CasesOf, also: Sequence[int] = ()) -> None:
        holding = cache(_holding)

        def tables(keys: Sequence[int], rules: Constraints) -> Iterator[tuple[int, _Table]]:
            for key, rule in zip(keys, rules, strict=True):
                variables = variables_of(rule)
                if (
                    max(variables, default=-1) < model.variables.inputs
                    and (cases := cases_of(variables)) is not None
                ):
                    yield key, _Table(rule, variables, cases, holding)

        self._of_gates = dict(tables(model.variables.undefined.tolist(), model.comparisons))
        rules = model.constraints
        touched = rules.products.spread(rules.owners)[np.isin(rules.products.literals, also)]
        self._of_constraints = dict(tables(np.unique(touched).tolist(), rules[np.unique(touched)]))

    def applied(self, model: Model) -> Model:
        """The model, whose variables need not be in place yet, with the tables wherever they can stand."""
        if not (self._of_gates or self._of_constraints):
            return model
        sums = Steps.of((gate, table.as_sum()) for gate, table in self._used_in_sums(model))
        rules = model.constraints[~np.isin(np.arange(len(model.constraints)), list(self._of_constraints))]
        model = replace(model, clauses=Clauses.join(list(self._clauses(model))))
        return replace(
            model,
            terms=substitute(model.terms, sums) if len(sums) else model.terms,
            constraints=substitute(rules, sums),
            comparisons=substitute(Constraints.of(self._comparisons(model)), sums),
            excesses=replace(model.excesses, rows=substitute(model.excesses.rows, sums)),
        )

    def _used_in_sums(self, model: Model) -> Iterator[tuple[int, _Table]]:
        rows = (
            model.terms,
            *(each.products for each in (model.constraints, model.comparisons, model.excesses.rows)),
        )
        used = np.intersect1d(np.concatenate([each.variables for each in rows]), list(self._of_gates))
        return ((gate, self._of_gates[gate]) for gate in used.tolist())

    def _clauses(self, model: Model) -> Iterator[Clauses]:
        clauses = model.clauses
        is_touched = clauses.count(np.isin(clauses.variables, list(self._of_gates))) > 0
        yield clauses[~is_touched]
        expansions = list(map(self._expanded, clauses[is_touched].tuples()))
        copies, rows = (
            clauses[np.repeat(np.flatnonzero(is_touched), list(map(len, expansions)))],
            Rows.of(chain(*expansions)),
        )
        yield replace(copies, offsets=rows.offsets, literals=rows.literals).exactly(copies.numbers)
        failures = [table.as_clauses(False, True) for table in self._of_constraints.values()]
        origins, names = (
            np.repeat(list(self._of_constraints), list(map(len, failures))),
            model.constraints.names,
        )
        yield Clauses.of(chain(*failures), 1.0, True).named(
            None if names is None else names[origins.astype(int)]
        )

    def _expanded(self, clause: Product) -> list[Product]:
        factors: list[list[Product]] = []
        for literal in clause:
            table, size = self._of_gates.get(variable_of(literal)), math.prod(map(len, factors))
            parts: list[Product] = table.as_clauses(literal < 0, len(clause) == 1) if table else [(literal,)]
            factors.append(
                parts if min(size, len(parts)) < 2 or size * len(parts) <= _MOST_COMBINED else [(literal,)]
            )
        return [tuple(chain(*parts)) for parts in product(*factors)]

    def _comparisons(self, model: Model) -> Iterator[Constraint]:
        """One that a formula still needs becomes a row of its table."""
        needed = {*model.variables.definitions.terms.variables.tolist(), *model.clauses.variables.tolist()}
        for gate, rule in zip(model.variables.undefined.tolist(), model.comparisons, strict=True):
            table = self._of_gates.get(gate)
            yield Constraint(tuple(table.as_sum() if gate in needed else ()), ">=", 1) if table else rule
