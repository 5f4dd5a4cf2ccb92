"""A start that is given as arrays of values, which may be fractions, as assignments by name."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real

import numpy as np

from ..analysis.views import integers_of, reals_of
from ..ir import Model, Module
from ..ir.helpers import helpers_of
from ..kernels.arrays import Floats
from ..modelling.indexes import is_table
from ..modelling.series import values_by_label
from ..support.errors import LsrcError
from .assignments import are_real

_ROUNDINGS = 32  # of a vector of fractions, whose mean is then that vector to within half of 1/32
_NEARLY_WHOLE = 1e-6

Assignment = dict[Hashable, float]


def as_assignments(given: object, problem: Module) -> list[Assignment] | None:
    """None unless it gives one number for each variable, and in a form that `decode` does not take itself.

    It may be an array of any shape or a list of arrays, with the variables in their order; or a mapping, in
    which a family's name may stand for the array of its members, or for pandas data by their keys.
    Fractions give several roundings.
    """
    labels = list(problem.variables.answer_labels)
    if is_table(given) and (name := getattr(given, "name", None)) is not None and _members(name, labels):
        given = {name: given}
    values = _by_name(given, problem) if isinstance(given, Mapping) else _in_order(given, len(labels))
    if values is None or not np.isfinite(values).all():
        return None
    is_fractional = (np.abs(values - np.rint(values)) > _NEARLY_WHOLE) & ~are_real(problem)
    if is_fractional.any():
        rows = _roundings(values, problem)
    else:
        rows = np.where(are_real(problem), values, np.rint(values))[None]
        if (rows == values).all() and _is_read_by_decode(given, problem):
            return None
    return [dict(zip(labels, row, strict=True)) for row in rows.tolist()]


def _is_read_by_decode(given: object, problem: Module) -> bool:
    if isinstance(given, Mapping):
        return all(map(np.isscalar, given.values()))
    has_numbers = integers_of(problem) or reals_of(problem) or problem.variables.way_back
    is_flat = given.ndim == 1 if isinstance(given, np.ndarray) else all(map(np.isscalar, _parts(given)))
    return is_flat and not has_numbers


def _parts(given: object) -> Sequence[object]:
    return given if isinstance(given, list | tuple) else [given]


def _as_numbers(given: object) -> Floats | None:
    if not isinstance(given, np.ndarray | list | tuple | Real | np.bool_):
        return None
    try:
        array = np.asarray(given)
    except ValueError:  # a ragged list
        return None
    return array.astype(np.float64) if array.dtype.kind in "biuf" else None


def _in_order(given: object, count: int) -> Floats | None:
    arrays = [_as_numbers(part) for part in _parts(given)]
    numbers = [array.ravel() for array in arrays if array is not None]
    if not numbers or len(numbers) < len(arrays) or sum(map(len, numbers)) != count:
        return None
    return np.concatenate(numbers)


def _members(family: object, labels: Iterable[Hashable]) -> list[str]:
    start = f"{family}["
    return [label for label in labels if isinstance(label, str) and label.startswith(start)]


def _are_numbered(family: object, members: list[str], problem: Module) -> bool:
    """Whether the members are labelled by their positions in some array, and so not by keys."""
    if isinstance(problem, Model) and family in problem._keyed:
        return False
    indices = [member.removeprefix(f"{family}[").removesuffix("]").split(",") for member in members]
    if not all(part.isdecimal() for index in indices for part in index) or len(set(map(len, indices))) > 1:
        return False
    numbers = [tuple(map(int, index)) for index in indices]
    shape = [max(column) + 1 for column in zip(*numbers, strict=True)]
    return bool(math.prod(shape) == len(members))


def _check_keys(family: object, known: Mapping[object, float], problem: Module) -> None:
    for member in _members(family, problem.variables.answer_labels):
        if member not in known:
            raise LsrcError(f"the pandas data for {family} has no value for {member}")


def _by_name(given: Mapping[object, object], problem: Module) -> Floats | None:
    known: dict[object, float] = {}
    for key, value in given.items():
        if is_table(value):
            known.update(values_by_label(key, value))
            _check_keys(key, known, problem)
            continue
        if (array := _as_numbers(value)) is None:
            return None
        members = _members(key, problem.variables.answer_labels) if array.ndim else []
        if members and len(members) == array.size and not _are_numbered(key, members, problem):
            known.update(zip(members, array.ravel().tolist(), strict=True))
            continue
        for index, number in np.ndenumerate(array):
            known[f"{key}[{','.join(map(str, index))}]" if index else key] = float(number)
    variables = problem.variables
    keys = (
        variables.answer_labels
        if all(each in known for each in variables.answer_labels)
        else variables.answer_names
    )
    return np.array([known[key] for key in keys]) if all(key in known for key in keys) else None


def _roundings(values: Floats, problem: Module) -> Floats:
    """Rows of whole numbers whose mean is the values: each rounds all of them up from one threshold."""
    is_spin = np.zeros(len(values), bool)
    if isinstance(problem, Model) and (problem.variables.way_back is None or helpers_of(problem)):
        is_spin[list(problem.spins)] = True
    elif values.min() < -_NEARLY_WHOLE and not isinstance(problem, Model):
        is_spin[:] = True
    thresholds = (np.arange(_ROUNDINGS)[:, None] + 0.5) / _ROUNDINGS
    spins = 2 * np.floor((values + 1) / 2 + thresholds) - 1
    whole = np.where(is_spin, spins, np.floor(values + thresholds))
    return np.where(are_real(problem), values, whole)
