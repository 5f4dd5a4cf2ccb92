"""Assignments of the user's own variables, where those are not the bits of a module."""

from collections.abc import Hashable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..analysis.views import integers_of, reals_of
from ..interop.cqm import as_inputs, input_labels
from ..interop.objects import comes_from
from ..ir import Model, Module, Pubo, Variables
from ..ir.helpers import helpers_of
from ..ir.postsolve import Postsolve
from ..kernels.arrays import Bits, Mask
from ..support.errors import LsrcError
from ..support.precision import EXACT_BELOW, REAL_TOLERANCE, spell
from .columns import is_sample_set, whole_if_near
from .labels import columns_of, names_of_numbers


class Inputs(NamedTuple):
    """A row of the problem's inputs for each sample, and how often each occurred, if not once."""

    inputs: NDArray[Any]
    counts: list[float] | None


def _numeric(module: Module) -> list[int]:
    """The inputs that are no bits."""
    return [*integers_of(module), *reals_of(module)]


def are_real(module: Module) -> Mask:
    """Which of the user's variables are continuous."""
    way_back = module.variables.way_back
    slots = list(reals_of(module))
    if not way_back:
        return np.isin(np.arange(module.variables.inputs), slots)
    return np.isin(way_back.answers, [*slots, *way_back.steps.targets[way_back.steps.are_reals]])


def are_by_name(samples: object, problem: Module) -> bool:
    """Whether they give the user's own variables, and so need no compiled module."""
    rows = _rows(samples)[0]
    return bool(rows) and _keys(rows[0], problem.variables) is not None


def _rows(samples: Any) -> tuple[list[Any], list[float] | None]:
    """The samples, if they are by name, and their counts."""
    if is_sample_set(samples):
        rows = [dict(zip(samples.variables, row, strict=True)) for row in samples.record.sample.tolist()]
        return rows, samples.record.num_occurrences.tolist()
    listed = list(samples) if isinstance(samples, list | tuple) else [samples]
    if all(isinstance(each, Mapping) for each in listed):
        return listed, None
    return [], None


def _keys(row: Mapping[Any, Any], variables: Variables) -> list[Hashable] | None:
    """The row's keys for the user's variables: labels, names, or the numbers in names such as x1."""
    names = variables.answer_names
    for keys in (variables.answer_labels, names):
        if all(key in row for key in keys):
            return list(keys)
    numbered = dict(zip(names_of_numbers(row), row, strict=True)) if len(row) == len(names) else {}
    if numbered.keys() != set(names) or numbered.keys() == set(names_of_numbers(range(len(variables)))):
        return None  # the latter are the positions of the module's own bits
    return [numbered[name] for name in names]


def as_written(problem: Module, samples: object) -> Model | None:
    """The problem with its implied bits as integers again, if a sample takes one past its range."""
    labels = problem._implied_bits
    if not labels:
        return None
    usual = (0, 1) if _numeric(problem) else (-1, 0, 1)  # a sample of bits may be in spins
    rows, _ = _rows(samples)
    if all(row.get(label, 0) in usual for row in rows for label in labels):
        return None
    if not isinstance(problem, Model | Pubo) or len(problem.variables.definitions):
        return None
    integers = {v: (0, 1) for v, label in enumerate(problem.variables) if label in labels}
    return problem.to(Model, integers={**integers, **integers_of(problem)})


def read(samples: object, problem: Module, compiled: Module | None) -> Inputs | None:
    """The inputs of the problem, and the counts; or None if these are samples of the module's bits."""
    module = compiled or problem
    variables = module.variables
    is_unencoded = bool(_numeric(module))
    if not (variables.way_back or _numeric(problem)):
        return None
    if _are_of_qubits(samples, variables):
        return None
    may_be_bits = not is_unencoded and comes_from(samples, "dimod")
    if may_be_bits and _keys(dict.fromkeys(getattr(samples, "variables", ())), variables) is None:
        return None
    rows, counts = _rows(samples)
    keys = _keys(rows[0], variables) if rows else None
    if keys is None:
        if is_unencoded and (own := _own_inputs(rows, problem, compiled)) is not None:
            return Inputs(own, counts)
        has_only_bits = helpers_of(module) and min(_numeric(module), default=0) >= len(variables.answer_names)
        if is_unencoded and (compiled or not has_only_bits):
            raise LsrcError(_missing(rows, variables))
        return None
    is_whole_state = not is_unencoded and len(rows[0]) == len(variables) and len(variables) > len(keys)
    if is_whole_state and not Postsolve.to_answers(variables).loses_names:
        return None
    if any(key not in row for row in rows for key in keys):
        raise LsrcError(_missing(rows, variables))
    reals = are_real(problem)
    columns = list(zip(keys, reals.tolist(), strict=True))
    values = [[_value(key, row[key], is_real) for key, is_real in columns] for row in rows]
    table = np.array(values, np.float64 if reals.any() else np.int64).reshape(len(rows), len(keys))
    return Inputs(inputs_for(table, problem), counts)


def _are_of_qubits(samples: Any, variables: Variables) -> bool:
    """An annealer's qubits may have the same numbers as the user's variables, and then take precedence."""
    if not (variables.way_back and variables.way_back.chains):
        return False
    if is_sample_set(samples):
        keys = list(samples.variables)
    else:
        rows, _ = _rows(samples)
        keys = list(rows[0]) if rows else []
    is_assignment = len(keys) == len(variables.answer_names) and len(keys) != len(variables)
    return not is_assignment and columns_of(keys, variables, range(len(variables))) is not None


def _own_inputs(rows: list[Any], problem: Module, compiled: Module | None) -> NDArray[Any] | None:
    """The problem's inputs, from rows that name the inputs of a model whose passes have kept its numbers."""
    module = compiled or problem
    labels = input_labels(module)
    if not rows or any(label not in row for row in rows for label in labels):
        return None
    reals = reals_of(module)
    values = [[_value(label, row[label], v in reals) for v, label in enumerate(labels)] for row in rows]
    inputs = as_inputs(np.array(values, np.float64), module)
    return Postsolve.between(problem.variables, module.variables).back(inputs)


def _value(key: Hashable, given: Any, is_real: bool) -> Any:
    value = given if is_real else whole_if_near(given)
    is_number = isinstance(value, Real | np.bool_)
    if not (is_number and abs(value) < EXACT_BELOW) or (value % 1 and not is_real):
        kind = "finite" if is_real else "whole"
        raise LsrcError(f"the value of {key!r} must be a {kind} number, not {given!r}")
    return value


def _missing(rows: list[Mapping[Any, Any]], variables: Variables) -> str:
    pairs = list(zip(variables.answer_labels, variables.answer_names, strict=True))
    absent = (label for row in rows for label, name in pairs if label not in row and name not in row)
    label = next(absent, None)
    if label is not None:
        return f"the sample has no value for {label!r}"
    return "a problem with integers or reals takes their values by name, or samples with the compiled module"


def surviving_bits(assignments: Sequence[Mapping[Hashable, Any]], problem: Module, module: Module) -> Bits:
    """The input bits of a compiled module for each assignment, whatever it gives the removed variables."""
    labels = module.variables.answer_labels
    values = np.array([[assignment[label] for label in labels] for assignment in assignments])
    helpers = helpers_of(problem)
    if helpers is None:
        inputs = Postsolve.to_answers(module.variables).forth(values)
    else:
        inputs = Postsolve.between(problem.variables, module.variables).forth(helpers.completed(values))
    return np.asarray(inputs > 0, np.uint8)


def inputs_for(values: NDArray[Any], module: Module) -> NDArray[Any]:
    """The inputs of a module, for rows of values of the user's variables."""
    variables = module.variables
    numeric = _numeric(module)
    postsolve = Postsolve.to_answers(variables)
    helpers = helpers_of(module)
    inputs = postsolve.forth(values) if helpers is None else helpers.completed(values)
    unchecked = numeric if helpers is None else [*numeric, *helpers.positions.tolist()]
    wrong = np.delete((inputs != 0) & (inputs != 1), unchecked, axis=1).any(axis=0)
    if wrong.any():
        name = np.delete(variables.input_names, unchecked)[wrong.argmax()]
        raise LsrcError(f"{name} is a bit, so it is 0 or 1")
    margins = are_real(module) * REAL_TOLERANCE * np.maximum(np.abs(values), 1)
    differs = np.argwhere(np.abs(postsolve.back(inputs) - values) > margins)
    if differs.size:
        row, column = differs[0]
        value = spell(values[row, column].item())
        raise LsrcError(
            f"no state of this module has {variables.answer_names[column]} = {value} and "
            "the other values: it is out of range, or a pass has ruled it out"
        )
    if reals_of(module):
        return inputs
    return inputs.astype(np.int64 if numeric else np.uint8)
