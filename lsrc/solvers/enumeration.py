"""Exact solution, by tabulating the cost of every state. Variable i is bit i of a table's index.

A polynomial's table over n variables takes n·2^n steps however many terms there are: it is the zeta transform
of the coefficients for bits, and their Walsh-Hadamard transform for spins. Clauses and the terms of
constraints are added one at a time, each to its subcube. A minimum is exact, since tables hold integers
wherever float64 could tie two different costs.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..analysis.views import offset_of
from ..ir import Ising, Model, Polynomial, Pubo, Sat, Terms, exact
from ..ir.activity import lacks_bound
from ..ir.circuits.phases import Products
from ..ir.helpers import helpers_of
from ..ir.modules import M
from ..ir.postsolve import Postsolve
from ..ir.substitution import set_bits, set_spins
from ..kernels.arrays import Bits, Floats, Mask, Offsets
from ..kernels.literals import variable_of
from ..support.errors import LimitError, UsageError

MOST_VARIABLES = 28
_MOST_FOR_A_MODEL = 26  # bits
_BLOCK = 20  # variables that one table covers
_MULTIPLIED_OUT = 8  # negated literals

_Table = NDArray[Any]
"""One entry for each state: floats, int64, Python integers or booleans, as the caller's `dtype` says."""


class _Candidate(NamedTuple):
    """The best state of one table. The least candidate is the best of all."""

    is_infeasible: bool
    cost: float
    values: list[int]


def states_at(indices: NDArray[np.integer], variables: int) -> Bits:
    """The states at these indices of a table."""
    octets = indices.astype("<u4").view(np.uint8).reshape(-1, 4)
    bits = np.unpackbits(octets, axis=1, count=variables or None, bitorder="little")
    return np.ascontiguousarray(bits[:, :variables])


def all_states(variables: int) -> Bits:
    """Every state, in the order of a table."""
    return states_at(np.arange(1 << variables), variables)


def _transform(terms: Terms, width: int, spin: bool, dtype: DTypeLike) -> _Table:
    """Monomials, all at once: a sum over subsets for bits, a Walsh-Hadamard transform for spins."""
    table = np.zeros(1 << width, dtype)
    np.add.at(table, terms.total(1 << terms.literals.astype(np.int64)), _numbers(terms, dtype))
    for variable in range(width):
        low, high = table.reshape(-1, 2, 1 << variable).transpose(1, 0, 2)
        if spin:
            sums = low + high
            high[:] = low - high
            low[:] = sums
        else:
            high += low
    return table


def _paint(products: Iterable[tuple[Sequence[int], float]], width: int, dtype: DTypeLike) -> _Table:
    """Products of literals, one at a time: each adds to the subcube where it is 1."""
    table = np.zeros((2,) * width, dtype)
    for literals, coefficient in products:
        wanted = {variable_of(literal): int(literal >= 0) for literal in literals}
        if len(wanted) == len(set(literals)):  # else it has a variable with both signs, and is never 1
            subcube = tuple(wanted.get(variable, slice(None)) for variable in reversed(range(width)))
            table[subcube] += coefficient
    return table.reshape(-1)


def _numbers(terms: Terms, dtype: DTypeLike) -> _Table:
    return terms.coefficients if dtype == np.float64 else exact.integers(terms).astype(dtype)


def _tables(
    module: Sat | Polynomial, width: int, bits: Mapping[int, int], exactly: bool
) -> tuple[_Table, Mask]:
    """Over the first `width` variables, with the `bits` set: the cost less its constant, and feasibility."""
    count = len(module.variables)
    terms = module.objective if isinstance(module, Sat) else module.terms
    dtype: DTypeLike = np.float64
    if exactly and exact.is_needed(terms):
        dtype = exact.integers(terms).dtype
    substitute = set_spins if isinstance(module, Ising) else set_bits
    terms = substitute(terms, bits, count)
    if isinstance(module, Sat):
        hard = set_bits(module.clauses[module.clauses.hard].inverted(), bits, count)
        broken = _paint(((literals, True) for literals in hard.tuples()), width, bool)
        products = zip(terms.tuples(), _numbers(terms, dtype), strict=True)
        return _paint(products, width, dtype), ~broken
    feasible = np.ones(1 << width, bool)
    if isinstance(module, Products):
        short = terms.count(terms.literals < 0) <= _MULTIPLIED_OUT
        monomials, constant = Terms.collect([terms[short]], width)
        table = _transform(monomials, width, False, np.float64) + constant
        return table + _paint(terms[~short], width, np.float64), feasible
    if isinstance(module, Pubo):
        rest = module.constraints.substituted(bits, count)
        for index, constraint in enumerate(rest):
            activities = _paint(constraint.terms, width, rest.bounds.dtype)
            feasible &= rest[index : index + 1].allow(activities)
    return _transform(terms, width, isinstance(module, Ising), dtype), feasible


def cost_table(module: Sat | Polynomial) -> Floats:
    """The cost of each state; infinity where it is infeasible."""
    table, feasible = _tables(module, len(module.variables), {}, exactly=False)
    return np.where(feasible, table + float(offset_of(module)), np.inf)


def _with_integer_costs(module: M) -> M:
    """A module with the same minima, scaled to integers if float64 would round away its fractions."""
    if isinstance(module, Model):
        needs_scaling = module.loses_fractions
    else:
        precision = module._precision
        needs_scaling = precision.is_blurred_by(precision.magnitude)
    if not needs_scaling:
        return module

    changes: dict[str, Any]
    weights = Terms.of()
    if isinstance(module, Model):
        excesses = module.excesses
        weights = Terms.of([()] * len(excesses.weights), excesses.weights)
        terms, clauses, weights = exact.scaled(module.terms, module.clauses, weights)
        excesses = replace(excesses, weights=weights.coefficients)
        changes = {"terms": terms, "clauses": clauses, "excesses": excesses, "offset": 0.0}
    elif isinstance(module, Sat):
        changes = {"clauses": exact.scaled(module.clauses)[0]}
    else:
        assert isinstance(module, Polynomial)
        changes = {"terms": exact.scaled(module.terms)[0], "offset": 0.0}
    result = replace(module, **changes)
    if not math.isfinite(result._precision.magnitude + weights.magnitude):
        raise LimitError("the coefficients span too many orders of magnitude for the exact solver")
    return result


def minimum(module: Sat | Polynomial) -> Bits:
    """A state of the lowest cost, as a single row."""
    count = len(module.variables)
    if count > MOST_VARIABLES:
        raise LimitError(
            f"the exact solver takes at most {MOST_VARIABLES} variables, not {count}; use --solver=anneal"
        )
    module = _with_integer_costs(module)
    width = min(count, _BLOCK)
    constants = Postsolve(module.variables).constants
    # The variables that no table covers are set in every way, with one table for each.
    outer = [variable for variable in range(width, count) if variable not in constants]
    candidates = []
    for values in all_states(len(outer)).tolist():
        bits = {**constants, **dict(zip(outer, values, strict=True))}
        table, feasible = _tables(module, width, bits, exactly=True)
        eligible = np.flatnonzero(feasible) if feasible.any() else np.arange(len(table))
        index = int(eligible[table[eligible].argmin()])
        state = [bits.get(variable, (index >> variable) & 1) for variable in range(count)]
        candidates.append(_Candidate(not feasible[index], table[index], state))
    return np.array([min(candidates).values], np.uint8)


def can_list(model: Model) -> bool:
    """Whether its inputs have finitely many values. Helpers are left aside, since the others define them."""
    helpers = helpers_of(model)
    endless = {*model.reals, *(v for v, bounds in model.integers.items() if lacks_bound(bounds))}
    return endless.issubset([] if helpers is None else helpers.positions.tolist())


def _assignments(model: Model) -> Iterator[Offsets]:
    """Every assignment of a model's inputs, some rows at a time."""
    if not can_list(model):
        raise UsageError("reals and integers with no bound cannot be listed; run 'discretise,bound-integers'")
    lows, highs = model.ranges[: model.variables.inputs].T
    is_spin = np.isin(np.arange(len(lows)), list(model.spins))
    gaps = np.where(is_spin, 2, 1)
    sizes = (highs - lows) // gaps + 1
    helpers = helpers_of(model)
    if helpers is not None:
        sizes[helpers.positions] = 1
    count = math.prod(sizes.tolist())
    if count > 1 << _MOST_FOR_A_MODEL:
        raise LimitError(
            f"the exact solver tries 2^{_MOST_FOR_A_MODEL} assignments at most; use --solver=anneal"
        )
    # The number of an assignment is written in a mixed radix, with a digit for each input.
    strides = np.cumprod(sizes) // sizes
    rows_at_once = 1 + (1 << _BLOCK) // (len(model.variables) + 1)
    for start in range(0, count, rows_at_once):
        numbers = np.arange(start, min(start + rows_at_once, count))
        digits = numbers[:, None] // strides % sizes
        assignments = lows + digits * gaps
        yield assignments if helpers is None else helpers.settled(assignments)


def best_assignment(model: Model) -> Offsets:
    """One of the lowest cost, as a single row."""
    model = _with_integer_costs(model)
    candidates = []
    for assignments in _assignments(model):
        states = model.states(assignments)
        feasible = model.feasible(states)
        rows = np.flatnonzero(feasible) if feasible.any() else np.zeros(1, np.int64)
        costs = model.costs(states[rows])
        best = assignments[rows[costs.argmin()]]
        candidates.append(_Candidate(not feasible.any(), costs.min(), best.tolist()))
    return np.array([min(candidates).values], model._dtype)
