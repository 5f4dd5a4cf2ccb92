"""State the conditions `k == 0`, `k == 1`, … of a model in linear rows, for formats that have no logic.

`lsrc.element` makes such conditions. A model keeps them as comparisons, since those compile to one-hot bits.
Here each becomes a selector, as `ir/helpers.py` has them: a bit that enforces its equality, in a group of
which one must be set.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ..ir import Constraint, Constraints, Model, Variables
from ..ir.activity import lacks_bound, range_of_product
from ..ir.algebra import IntegerTerms, summed
from ..ir.constraints import Relation
from ..ir.names import keys_of
from ..ir.steps import Steps, WayBack

_Group = dict[int, list[int]]
"""The gates that compare one sum with each value."""


def with_indicator_bits(model: Model) -> Model:
    """The model without logic gates, if each is an equality in a run of values. Any other stays as it is."""
    variables = model.variables
    way_back = variables.way_back
    comparisons = model.comparisons
    has_other_logic = len(model.clauses) or len(comparisons) < len(variables.definitions)
    if not comparisons or has_other_logic or (way_back and (way_back.removed or len(way_back.steps))):
        return model
    if (
        comparisons.signs.any()
        or comparisons.tolerances.any()
        or comparisons.mention(list(model.reals)).any()
    ):
        return model

    groups = defaultdict[IntegerTerms, _Group](dict)
    for gate, row in enumerate(comparisons, variables.inputs):
        groups[tuple(sorted(summed(row.terms).items()))].setdefault(row.bound, []).append(gate)
    selectors = _Selectors(model)
    for terms, group in groups.items():
        is_run = max(group) - min(group) < len(group)
        if not is_run or not selectors.can_bound(terms):
            return model
        selectors.add_group(terms, group)

    answers = np.arange(variables.inputs, dtype=np.int32) if way_back is None else way_back.answers
    inputs = Variables.of([*variables.input_names, *selectors.names])
    return replace(
        model,
        variables=replace(inputs, way_back=WayBack((), answers, Steps.of())),
        constraints=model.constraints + selectors.rows,
        comparisons=Constraints.of(),
    )


class _Selectors:
    """The bits that take the places of a model's gates, and their rows."""

    def __init__(self, model: Model) -> None:
        self._inputs = model.variables.inputs
        self._ranges = dict.fromkeys(range(len(model.variables)), (0, 1)) | model.implied_ranges()
        rules = [] if model.constraints.names is None else model.constraints.names.tolist()
        taken = {key for name in [*model.variables.input_names, *rules] for key in keys_of(name)}
        self._stem = "equals"
        while self._stem in taken:
            self._stem += "_"
        self.names = [f"{self._stem}[{number}]" for number in range(len(model.comparisons))]
        self.rows: list[Constraint] = []

    def can_bound(self, terms: IntegerTerms) -> bool:
        return not any(lacks_bound(self._ranges[v]) for monomial, _ in terms for v in monomial if v >= 0)

    def add_group(self, terms: IntegerTerms, group: _Group) -> None:
        ends = [
            sorted(number * end for end in range_of_product(each, self._ranges)) for each, number in terms
        ]
        low = sum(least for least, _ in ends)
        high = sum(most for _, most in ends)
        members = []
        for value, (first, *repeats) in group.items():
            members.append(first)
            for gate in first, *repeats:
                self._enforce(gate, terms, ">=", value, min(low - value, -1))
                self._enforce(gate, terms, "<=", value, max(high - value, 1))
            for gate in repeats:
                self._link((((gate,), 1), ((first,), -1)), 0, gate)
        if low < min(group):
            members.append(self._new_bit())
            self._enforce(members[-1], terms, "<=", min(group) - 1, max(high - min(group) + 1, 1))
        if high > max(group):
            members.append(self._new_bit())
            self._enforce(members[-1], terms, ">=", max(group) + 1, min(low - max(group) - 1, -1))
        self._link(tuple(((each,), 1) for each in members), 1, members[0])

    def _new_bit(self) -> int:
        self.names.append(f"{self._stem}[{len(self.names)}]")
        return self._inputs + len(self.names) - 1

    def _enforce(self, bit: int, terms: IntegerTerms, relation: Relation, bound: int, shift: int) -> None:
        """The row holds where the bit is 1. Elsewhere its bound is shifted."""
        name = self.names[bit - self._inputs]
        self.rows.append(Constraint((*terms, ((bit,), shift)), relation, bound + shift, name=name))

    def _link(self, terms: IntegerTerms, bound: int, bit: int) -> None:
        """An equality among selectors, which is named after one of them but does not define it."""
        self.rows.append(Constraint(tuple(terms), "=", bound, name=f"{self.names[bit - self._inputs]}[link]"))
