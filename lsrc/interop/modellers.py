"""The programmes of qiskit-optimization, PuLP and docplex."""

import re
from collections.abc import Hashable, Iterator
from math import inf
from typing import Any

from ..ir import Module
from ..support.errors import LsrcError
from .programmes import Choice, Row, Sum, Variable, from_programme

_SIGNS = {"EQ": 0, "GE": 1, "LE": -1}


def _expect(value: object, name: str) -> None:
    if not any(kind.__name__ == name for kind in type(value).__mro__):
        raise LsrcError(f"expected a whole {name}, not {type(value).__name__}")


def from_quadratic_program(model: Any, order: list[Hashable] | None) -> Module:
    _expect(model, "QuadraticProgram")

    def total(part: Any, constant: float) -> Sum:
        pairs = part.quadratic.to_dict().items() if hasattr(part, "quadratic") else ()
        return Sum.of(constant, part.linear.to_dict().items(), ((*pair, number) for pair, number in pairs))

    variables = [
        Variable(each.name, each.lowerbound, each.upperbound, each.vartype.name != "CONTINUOUS")
        for each in model.variables
    ]
    rules = *model.linear_constraints, *model.quadratic_constraints
    rows = [Row(total(rule, -rule.rhs), _SIGNS[rule.sense.name], rule.name) for rule in rules]
    goal = model.objective
    is_maximum = goal.sense.name == "MAXIMIZE"
    return from_programme(variables, total(goal, goal.constant), rows, order, is_maximum, model.name)


def from_pulp(model: Any, order: list[Hashable] | None) -> Module:
    _expect(model, "LpProblem")
    if model.sos1 or model.sos2:
        raise LsrcError("lsrc takes no special ordered sets; state them as constraints on bits")
    numbers = {id(each): v for v, each in enumerate(model.variables())}  # their == makes a constraint

    def total(part: Any) -> Sum:
        return Sum.of(part.constant, ((numbers[id(each)], number) for each, number in part.items()))

    variables = [
        Variable(
            each.name,
            -inf if each.lowBound is None else each.lowBound,
            inf if each.upBound is None else each.upBound,
            each.cat != "Continuous",
        )
        for each in model.variables()
    ]
    rules = model.constraints() if callable(model.constraints) else model.constraints.values()
    rows = [Row(total(rule), rule.sense, rule.name or "") for rule in rules]
    goal = Sum() if model.objective is None else total(model.objective)
    return from_programme(variables, goal, rows, order, model.sense < 0, model.name.removesuffix("NoName"))


def from_docplex(model: Any, order: list[Hashable] | None) -> Module:
    """What docplex generates for CPLEX is left out, and `!=` and logic are stated with comparisons."""
    _expect(model, "Model")
    if not hasattr(model, "iter_constraints"):
        raise LsrcError("lsrc takes the models of docplex.mp, not those of docplex.cp")
    if not all(each.is_generated() for each in model.iter_sos()):
        raise LsrcError("lsrc takes no special ordered sets; state them as constraints on bits")
    if model.has_multi_objective():
        raise LsrcError("the model has several objectives, and lsrc takes one; add them up with weights")
    own, variables = [each for each in model.iter_variables() if not each.is_generated()], []
    for each in own:
        label, kind = each.name or each.lp_name, each.vartype.short_name
        if kind not in ("binary", "integer", "continuous"):
            raise LsrcError(
                f"the variable {label!r} is {kind}, and lsrc takes only bits and bounded integers"
            )
        variables.append(Variable(label, each.lb, each.ub, kind != "continuous"))
    reader = _Docplex({each.index: v for v, each in enumerate(own)})
    given = *model.iter_constraints(), *model.iter_lazy_constraints()
    rules = [part for rule in given if not rule.is_generated() for part in reader.rules(rule)]
    name = re.sub(r"^docplex_model\d+$", "", model.name)
    goal = reader.total(model.objective_expr, None)
    return from_programme(variables, goal, rules, order, model.is_maximized(), name)


class _Docplex:
    def __init__(self, numbers: dict[int, int]) -> None:
        self._numbers = numbers

    def total(self, expression: Any, rule: Any) -> Sum:
        numbers = self._numbers
        try:
            return Sum.of(
                expression.get_constant(),
                ((numbers[x.index], number) for x, number in expression.iter_terms()),
                ((numbers[x.index], numbers[y.index], c) for x, y, c in expression.iter_quad_triplets()),
            )
        except KeyError:
            raise LsrcError(
                f"{'the objective' if rule is None else _described(rule)} uses a function such as abs, min, "
                "max or a logical one, which lsrc does not take; state it with variables of your own"
            ) from None

    def _row(self, comparison: Any, rule: Any) -> Row:
        left, right = (self.total(side, rule) for side in (comparison.left_expr, comparison.right_expr))
        return Row(left.less(right), _SIGNS[comparison.sense.name])

    def rules(self, rule: Any) -> Iterator[Row | Choice]:
        name = rule.name or ""
        match kind := type(rule).__name__:
            case "LinearConstraint" | "QuadraticConstraint":
                yield self._row(rule, rule)._replace(name=name)
            case "RangeConstraint":
                total = self.total(rule.expr, rule)
                yield from (
                    Row(total.less(Sum([end])), sign, name) for end, sign in ((rule.lb, 1), (rule.ub, -1))
                )
            case "NotEqualConstraint":
                yield Choice([], [self._row(rule.negated_constraint, rule)], name)
            case "IfThenConstraint":
                yield Choice([self._row(rule.linear_constraint, rule)], [self._row(rule._if_ct, rule)], name)
            case "IndicatorConstraint" | "EquivalenceConstraint":
                active = Row(self.total(rule.binary_var, rule).less(Sum([rule.active_value])), 0)
                then = self._row(rule.linear_constraint, rule)
                yield Choice([then], [active], name)
                if kind == "EquivalenceConstraint":
                    yield Choice([active], [then], name)
            case _:
                raise LsrcError(f"{_described(rule)} is a {kind}, which lsrc does not take")


def _described(rule: Any) -> str:
    return f"the constraint {rule.name or str(rule)!r}"


READERS = {"docplex": from_docplex, "pulp": from_pulp, "qiskit_optimization": from_quadratic_program}
