"""dimod's quadratic and constrained models, which may have bits, spins and integers side by side."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from fractions import Fraction
from math import isfinite
from typing import Any

import numpy as np

from ..errors import LsrcError
from ..ir import Constraint, Constraints, Module, Steps, Terms, Variables
from ..ir.programmes import Programme
from .mappings import in_order


def from_constrained(model: Any, order: Iterable[Hashable] | None) -> Module:
    """A spin s is held as a bit, with the way back s = 2·bit - 1."""
    labels = in_order(list(model.variables), order)
    positions = {label: position for position, label in enumerate(labels)}
    kinds = [model.vartype(label).name for label in labels]

    def terms_of(expression: Any, constant: float = 0.0) -> list[tuple[tuple[int, ...], Fraction]]:
        given: list[Any] = [((label,), bias) for label, bias in expression.iter_linear()]
        given += [((u, v), bias) for u, v, bias in expression.iter_quadratic()]
        terms = []
        for product, bias in [*given, ((), expression.offset), ((), constant)]:
            if not isfinite(bias):
                raise LsrcError("a coefficient is NaN or infinite")
            parts = [(tuple[int, ...](), Fraction(int(bias) if bias % 1 == 0 else str(bias)))]
            for v in map(positions.__getitem__, product):
                is_spin = kinds[v] == "SPIN"
                parts = [((*key, v), number * (1 + is_spin)) for key, number in parts] + [
                    (key, -number) for key, number in parts if is_spin
                ]
            terms += parts
        return terms

    rules = []
    for label, rule in getattr(model, "constraints", {}).items():
        if rule.lhs.is_soft():
            raise LsrcError(
                f"the constraint {label!r} is soft; make it hard, or add its penalty to the objective"
            )
        rules.append(Constraint.rational(terms_of(rule.lhs, -rule.rhs), rule.sense.value))
    objective = terms_of(getattr(model, "objective", model))
    ranged = [v for v, kind in enumerate(kinds) if kind in ("INTEGER", "REAL")]
    module = Programme(
        labels,
        Terms.of([key for key, _ in objective], [float(number) for _, number in objective]),
        Constraints.of(rules),
        {v for v, kind in enumerate(kinds) if kind != "REAL"},
        {v: float(model.lower_bound(labels[v])) for v in ranged},
        {v: float(model.upper_bound(label)) if kinds[v] != "SPIN" else 1 for v, label in enumerate(labels)},
    ).module()
    spins = [v for v, label in enumerate(module.variables) if kinds[positions[label]] == "SPIN"]
    return replace(module, variables=_with_spins(module.variables, spins)) if spins else module


def _with_spins(variables: Variables, spins: list[int]) -> Variables:
    inputs, bits = np.arange(len(variables)), range(len(variables), len(variables) + len(spins))
    inputs[spins] = bits
    steps = Steps.of((spin, [((), -1), ((bit,), 2)], -1, 1) for spin, bit in zip(spins, bits, strict=True))
    return variables.replaced(inputs, steps, [f"{variables.input_names[v]}_up" for v in spins])[0]
