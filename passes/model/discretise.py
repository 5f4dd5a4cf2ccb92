import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Annotated, Any

import numpy as np

from lsrc import Constraints, LsrcError, Model, Pass, Report, Steps, Terms, register
from lsrc.kernels.arrays import Mask
from lsrc.kernels.ends import ENDLESS

from ._linear import COST, HARD, Row, Sum, System, added, bounds_of, ratio

_SIMPLE = 10**6  # the largest denominator of a step such as 1/3


@register
@dataclass(frozen=True)
class Discretise(Pass):
    """Remove the continuous variables, or make them integers. The way back gives them their values.

    One that an equality defines is substituted, and a slack or a deviation is eliminated. One that is a
    multiple of some fraction at an optimum, as a maximum of integer sums or a flow is, counts that fraction.
    Any other needs a step, and a grid that is not the model's own keeps no guarantee.
    """

    name = "discretise"
    stage = "lower"
    idempotent = True
    takes_settings = True

    step: Annotated[float | None, "the grid of the variables that cannot be made discrete exactly"] = None

    def __post_init__(self) -> None:
        if self.step is not None and self.step <= 0:
            raise ValueError("the step must be positive")

    def run(self, module: Model, report: Report) -> Model:
        if not module.reals:
            return module
        system, exact = _attempt(module, False)
        if system.uses and not system.was_gentle:
            system, exact = min((system, exact), _attempt(module, True), key=_leftover)
        report.count("removed", len(module.reals) - len(system.uses))
        report.guarantee = "exact" if system.keeps_costs else "optimum"
        grids = {v: self._grid(module, v, exact.get(v), report) for v in system.uses}
        return _discrete(module, system, grids, report.guarantee == "none")

    def _grid(
        self, module: Model, v: int, denominator: int | None, report: Report
    ) -> tuple[Fraction, Fraction]:
        """An origin and a step."""
        real, step = module.reals[v], _fraction(self.step or 0)
        if real.step:
            return real.origin, real.step
        if denominator and step <= Fraction(1, denominator):
            report.count("whole")
            report.guarantee = "none" if report.guarantee == "none" else "optimum"
            return Fraction(0), Fraction(1, denominator)
        if not step:
            rules = module.constraints
            rows = rules.products.spread(rules.owners)[rules.products.literals == v]
            raise LsrcError(
                f"the variable {module.variables.input_names[v]!r} is continuous, and lsrc finds no exact "
                "way to make it discrete; --step=S (step=S) puts it on a grid of that spacing",
                rules.place(rows[0]) if len(rows) else None,
            )
        report.count("gridded")
        report.guarantee = "none"
        return real.origin, step


def _fraction(number: float) -> Fraction:
    simple = Fraction(number).limit_denominator(_SIMPLE)
    return simple if float(simple) == number else Fraction(repr(float(number)))


def _costly(module: Model) -> Mask:
    return module.terms.count(np.isin(module.terms.literals, list(module.reals))) > 0


def _rows(module: Model) -> Iterator[Row]:
    yield from map(Row.of, module.constraints[module.constraints.mention(list(module.reals))])
    for kind, rules in (("comparison", module.comparisons), ("excess", module.excesses.rows)):
        indices = np.flatnonzero(rules.mention(list(module.reals)))
        yield from (
            Row.of(rule, (kind, index)) for index, rule in zip(indices.tolist(), rules[indices], strict=True)
        )
    for v, (low, high, _) in module.reals.items():
        yield from (replace(row, name=module.variables.input_names[v]) for row in bounds_of(v, low, high))
    terms = module.terms[_costly(module)]
    numbers = (int(each) if each % 1 == 0 else _fraction(each) for each in terms.numbers.tolist())
    for term in added(zip(terms.tuples(), numbers, strict=True)).items():
        yield Row(dict([term]), kind=COST)


def _closed(module: Model) -> set[tuple[str, int]]:
    """The comparisons that only ever gain by holding, and the excesses that are linear."""
    rules = module.constraints
    harms = rules.products.spread(rules.signs[rules.owners] * np.sign(rules.coefficients).astype(int))
    literals = rules.products.literals
    others = (
        module.terms,
        module.comparisons.products,
        module.excesses.rows.products,
        module.variables.definitions.terms,
    )
    avoided = np.concatenate(
        [
            ~module.clauses.literals,
            ~literals[harms >= 0],
            literals[harms <= 0],
            *(each.variables for each in others),
        ]
    )
    comparisons = np.flatnonzero(~np.isin(module.variables.undefined, avoided)).tolist()
    linear = np.flatnonzero(module.excesses.powers == 1).tolist()
    return {*(("comparison", each) for each in comparisons), *(("excess", each) for each in linear)}


def _attempt(module: Model, is_gentle: bool) -> tuple[System, dict[int, int]]:
    from ._wholeness import denominators

    system = System(module, _rows(module))
    system.remove_all(is_gentle)
    gridded = {v: module.reals[v] for v in system.uses if module.reals[v].step}
    return system, {} if len(gridded) == len(system.uses) else denominators(system, _closed(module), gridded)


def _leftover(attempt: tuple[System, dict[int, int]]) -> tuple[int, int]:
    system, exact = attempt
    return len(system.uses.keys() - exact.keys()), len(system.uses)


def _floats(total: Sum) -> list[tuple[tuple[int, ...], Any]]:
    return [
        (monomial, int(number) if number.denominator == 1 else float(number))
        for monomial, number in total.items()
    ]


def _is_bound(row: Row, ranges: dict[int, tuple[int, int]]) -> bool:
    """Whether it always holds, or can narrow one of the ranges in its stead."""
    constant = row.sum.get((), 0) + row.tolerance
    match [] if row.is_equality else [each for each in row.sum.items() if each[0]] or None:
        case None:
            return constant >= 0
        case [((v,), number)] if v in ranges:
            low, high = ranges[v]
            low, high = (
                (max(low, math.ceil(ratio(-constant, number))), high)
                if number > 0
                else (low, min(high, math.floor(ratio(-constant, number))))
            )
            if is_possible := low <= high and low < ENDLESS and high > -ENDLESS:
                ranges[v] = low, high
            return is_possible
    return False


def _discrete(
    module: Model, system: System, grids: dict[int, tuple[Fraction, Fraction]], is_imposed: bool
) -> Model:
    """A real becomes an integer that counts its steps. If it is known to be whole, it keeps its place."""
    inputs, counts, fresh = list(range(module.variables.inputs)), dict[int, tuple[int, int]](), list[str]()
    for v, (origin, step) in grids.items():
        if step != 1 or origin.denominator != 1 or is_imposed:
            inputs[v] = len(module.variables) + len(fresh)
            fresh.append(f"{module.variables.input_names[v]}_steps")
            system.substitute(v, added([((), origin), ((inputs[v],), step)]))
        counts[inputs[v]] = -ENDLESS, ENDLESS
    rules = [
        row.constraint() for row in system.rows.values() if row.kind == HARD and not _is_bound(row, counts)
    ]
    terms = _floats(
        added(term for row in system.rows.values() if row.kind == COST for term in row.sum.items())
    )
    others = {row.kind: row for row in system.rows.values() if row.kind not in (HARD, COST)}

    def restated(kind: str, given: Constraints) -> Constraints:
        rows = (others[kind, i].constraint() if (kind, i) in others else rule for i, rule in enumerate(given))
        return Constraints.of(rows).substituted({}, 0)

    excesses = module.excesses
    scales = [others["excess", i].scale if ("excess", i) in others else 1 for i in range(len(excesses))]
    excesses = excesses.of(
        restated("excess", excesses.rows), excesses.weights.tolist(), excesses.powers.tolist(), scales
    )
    kept = np.array([each for v, each in enumerate(inputs) if v not in module.reals or v in grids], np.int64)
    steps = Steps.reals((v, relation, _floats(total)) for v, relation, total in reversed(system.steps))
    variables, positions = (
        module.variables.replaced(kept, steps, fresh)
        if len(steps)
        else (module.variables, np.arange(len(module.variables)))
    )
    objective = Terms.join([module.terms[~_costly(module)], Terms.of(*zip(*terms, strict=True))])
    constraints = module.constraints[~module.constraints.mention(list(module.reals))] + Constraints.of(
        rules
    ).substituted({}, 0)
    return replace(
        module,
        variables=variables,
        reals={},
        integers={
            int(positions[v]): ends
            for v, ends in {**module.integers, **counts}.items()
            if v not in counts or ends != (0, 1)
        },
        spins=frozenset(positions[list(module.spins)].tolist()),
        terms=objective[objective.sizes > 0].rename(positions),
        offset=module.offset + sum(objective[objective.sizes == 0].numbers.tolist()),
        constraints=constraints.rename(positions),
        clauses=module.clauses.rename(positions),
        comparisons=restated("comparison", module.comparisons).rename(positions),
        excesses=replace(excesses, rows=excesses.rows.rename(positions)),
    )
