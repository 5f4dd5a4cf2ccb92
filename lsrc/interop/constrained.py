"""dimod's quadratic and constrained models, which may have bits, spins and integers side by side."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from fractions import Fraction
from math import copysign, inf, isfinite
from typing import Any

import numpy as np

from ..ir import Constraint, Constraints, Module, Steps, Terms, Variables
from ..modelling.programmes import Programme
from ..modelling.rows import meant
from ..support.errors import LsrcError
from ..support.precision import tolerance_of
from .mappings import in_order


def from_constrained(model: Any, order: Iterable[Hashable] | None) -> Module:
    """A spin s is held as a bit, with the way back s = 2·bit - 1."""
    labels = in_order(list(model.variables), order)
    positions = {label: position for position, label in enumerate(labels)}
    kinds = [model.vartype(label).name for label in labels]
    real = np.float32 if getattr(model, "dtype", None) == np.float32 else np.float64
    missing = 2 ** (np.finfo(real).nmant + 1) - 1  # dimod's bound where there is none

    def given_by(expression: Any, constant: float = 0.0) -> list[Any]:
        given: list[Any] = [((label,), bias) for label, bias in expression.iter_linear()]
        given += [((u, v), bias) for u, v, bias in expression.iter_quadratic()]
        given += [((), expression.offset), ((), constant)]
        if not all(isfinite(bias) for _, bias in given):
            raise LsrcError("a coefficient is NaN or infinite")
        return [(product, meant(real(bias))) for product, bias in given]

    def in_bits(given: list[Any]) -> list[tuple[tuple[int, ...], Fraction]]:
        terms = []
        for product, bias in given:
            parts = [(tuple[int, ...](), bias)]
            for v in map(positions.__getitem__, product):
                is_spin = kinds[v] == "SPIN"
                parts = [((*key, v), number * (1 + is_spin)) for key, number in parts] + [
                    (key, -number) for key, number in parts if is_spin
                ]
            terms += parts
        return terms

    def bound(given: float) -> Fraction | float:
        return copysign(inf, given) if abs(given) >= missing else meant(real(given))

    rules = []
    for label, rule in getattr(model, "constraints", {}).items():
        if rule.lhs.is_soft():
            raise LsrcError(
                f"the constraint {label!r} is soft; make it hard, or add its penalty to the objective"
            )
        given = given_by(rule.lhs, -rule.rhs)
        tolerance = tolerance_of(number for _, number in given)
        rules.append(Constraint.rational(in_bits(given), rule.sense.value, tolerance))
    objective = in_bits(given_by(getattr(model, "objective", model)))
    ranged = [v for v, kind in enumerate(kinds) if kind in ("INTEGER", "REAL")]
    module = Programme(
        labels,
        Terms.of([key for key, _ in objective], [float(number) for _, number in objective]),
        Constraints.of(rules),
        {v for v, kind in enumerate(kinds) if kind != "REAL"},
        {v: bound(model.lower_bound(labels[v])) for v in ranged},
        {v: bound(model.upper_bound(label)) if kinds[v] != "SPIN" else 1 for v, label in enumerate(labels)},
    ).module()
    spins = [v for v, label in enumerate(module.variables) if kinds[positions[label]] == "SPIN"]
    return replace(module, variables=_with_spins(module.variables, spins)) if spins else module


def _with_spins(variables: Variables, spins: list[int]) -> Variables:
    inputs, bits = np.arange(len(variables)), range(len(variables), len(variables) + len(spins))
    inputs[spins] = bits
    steps = Steps.of((spin, [((), -1), ((bit,), 2)], -1, 1) for spin, bit in zip(spins, bits, strict=True))
    return variables.replaced(inputs, steps, [f"{variables.input_names[v]}_up" for v in spins])[0]
