"""Check the contract: for each input assignment, the minimum over the added variables is the old cost."""

from typing import NamedTuple

import numpy as np

from .errors import LsrcError, VerificationError
from .ir import Circuit, Ising, Module, Polynomial, Sat, Terms, expect_module
from .ir.precision import magnitude, spell
from .kernels.arrays import Bits, Floats, Indices, Mask
from .manager.passes import Report
from .manager.running import Observer
from .solvers.annealing import Annealer
from .solvers.enumeration import all_states, cost_table

EXHAUSTIVE = 20
"""The number of variables up to which every state is tried."""

_WORK = 20_000_000
_SWEEPS = 24
_MOST_TARGETS = 5000


class _Costs(NamedTuple):
    """For some assignments: the lowest cost found, and the cost where the definitions hold."""

    lowest: Floats
    defined: Floats | None


def verify(before: Module, after: Module, *, seed: int = 0) -> str:
    """Raise VerificationError, naming an assignment, unless `after` has the costs of `before`.

    Returns how it checked: exhaustively, or by sampling.
    """
    for module in (before, after):
        expect_module(module).check()
    try:
        before, after = _plain(before), _plain(after)
    except LsrcError as error:
        raise VerificationError(error.message) from None
    if before.variables.input_names != after.variables.input_names:
        raise VerificationError("the input variables differ")
    exhaustive = max(len(before.variables), len(after.variables)) <= EXHAUSTIVE
    if exhaustive:
        assignments = all_states(before.variables.inputs)
        minima = _minima(before)
        _compare(before, after, assignments, minima, _Costs(_minima(after), _defined(after, assignments)))
        _compare_optima(before, after, assignments, minima)
        return f"exhaustively, on all {len(assignments)} assignments"
    random = np.random.default_rng(seed % 2**64)
    assignments = _draw(before, after, random)
    old_costs = _defined(before, assignments)
    if old_costs is None:
        old_costs = _searched(before, assignments, random).lowest
    _compare(before, after, assignments, old_costs, _searched(after, assignments, random))
    return f"by sampling {len(assignments)} assignments"


class Verifier(Observer):
    """Verifies each pass as it ends."""

    def __init__(self, seed: int) -> None:
        self.seed = seed

    def after(self, before: Module, after: Module, report: Report) -> None:
        try:
            report.verified = verify(before, after, seed=self.seed)
        except VerificationError as error:
            raise VerificationError(f"the pass '{report.name}' is not exact: {error.message}") from None


def _plain(module: Module) -> Sat | Polynomial:
    result = module.hamiltonian() if isinstance(module, Circuit) else module
    assert isinstance(result, Sat | Polynomial)
    return result


def _is_too_dense(module: Module) -> bool:
    """Whether an Ising model would expand too far on its way to the annealer."""
    if not isinstance(module, Ising) or module.degree <= 2:
        return False
    return bool(np.exp2(np.minimum(module.terms.sizes, 64)).sum() > _WORK)


def _costs(module: Module, states: Bits) -> Floats:
    return np.where(module.feasible(states), module.energies(states), np.inf)


def _defined(module: Module, assignments: Bits) -> Floats | None:
    variables = module.variables
    return _costs(module, variables.complete(assignments)) if variables.definitions.widths.all() else None


def _minima(module: Sat | Polynomial) -> Floats:
    minima: Floats = cost_table(module).reshape(-1, 1 << module.variables.inputs).min(axis=0)
    return minima


def _draw(before: Sat | Polynomial, after: Sat | Polynomial, random: np.random.Generator) -> Bits:
    """Assignments of every bias, some that make a long term count, and some of low cost."""
    inputs = before.variables.inputs
    rows = before.violations() if isinstance(before, Sat) else before.terms
    size = (
        len(rows.literals) + len((after.clauses if isinstance(after, Sat) else after.terms).literals) + inputs
    )
    count = int(np.clip(_WORK // (_SWEEPS * size + 1), 12, 256))
    if 1 << min(inputs, 20) <= count:
        return all_states(inputs)
    biases = np.resize([0.5, 0.1, 0.9, 0.5], count)
    biases[:2] = 0, 1
    assignments = (random.random((count, inputs), np.float32) < biases[:, None]).astype(np.uint8)
    _make_true(rows, before.variables.complements(), assignments[count // 4 :], random)
    if not _is_too_dense(before):
        assignments[2 : 2 + count // 8] = Annealer(before).sample(count // 8, 4 * _SWEEPS, 0, 1)[:, :inputs]
    for position, bit in after.variables.fixed.items():
        assignments[:, position] = bit
    return assignments


def _make_true(products: Terms, complements: Indices, assignments: Bits, random: np.random.Generator) -> None:
    """A long product is almost never 1 by chance, so give each a place in the first assignment with room."""
    inputs, taken = assignments.shape[1], np.zeros(assignments.shape, bool)
    for row in products[random.permutation(len(products))[:_MOST_TARGETS]].tuples():
        literals = np.array(row, np.int64)
        variables = np.maximum(literals, ~literals)
        negations = complements[variables] >= 0
        variables = np.where(negations, complements[variables], variables)
        variables, values = variables[variables < inputs], ((literals >= 0) != negations)[variables < inputs]
        place = (taken[:, variables] & (assignments[:, variables] != values)).any(axis=1).argmin()
        if not (taken[place, variables] & (assignments[place, variables] != values)).any():
            assignments[place, variables], taken[place, variables] = values, True


def _searched(module: Sat | Polynomial, assignments: Bits, random: np.random.Generator) -> _Costs:
    """Hold the inputs and look for lower states: downhill from the defined one, then by annealing."""
    variables, defined = module.variables, _defined(module, assignments)
    if defined is not None and (len(variables) == variables.inputs or _is_too_dense(module)):
        return _Costs(defined, defined)
    states = np.pad(assignments, ((0, 0), (0, len(variables) - variables.inputs)))
    states = states if defined is None else variables.complete(assignments)
    annealer = Annealer(module)
    lowest = _costs(module, states)
    for betas in (np.full(4, 1e300), annealer.schedule(_SWEEPS if defined is not None else 20 * _SWEEPS)):
        for state in states:
            annealer.walk(state, betas, int(random.integers(2**63)), frozen=variables.inputs)
        lowest = np.minimum(lowest, _costs(module, states))
    return _Costs(lowest, defined)


def _tolerance(*modules: Sat | Polynomial) -> float:
    """Zero if no sum of the coefficients can be rounded, as with integers; else one rounding a term."""
    parts = [
        each.clauses.weights if isinstance(each, Sat) else np.append(each.terms.coefficients, each.offset)
        for each in modules
    ]
    largest = max(map(magnitude, parts))
    unit = float(np.spacing(largest))
    return (64 + sum(map(len, parts))) * unit if any(np.fmod(part, unit).any() for part in parts) else 0.0


def _agrees(module: Module, assignments: Bits) -> Mask:
    fixed = module.variables.fixed
    return np.asarray((assignments[:, list(fixed)] == list(fixed.values())).all(axis=1))


def _spelt(module: Module, assignment: Bits) -> str:
    names = module.variables.input_names
    if len(names) > 40:
        return f"the assignment {''.join(map(str, assignment.tolist()))} (inputs in order)"
    return "the assignment " + (
        " ".join(f"{n}={b}" for n, b in zip(names, assignment.tolist(), strict=True)) or "of no inputs"
    )


def _compare(
    before: Sat | Polynomial, after: Sat | Polynomial, assignments: Bits, old: Floats, new: _Costs
) -> None:
    def word(cost: float) -> str:
        return "is infeasible" if np.isinf(cost) else f"costs {spell(-cost if before.negated else cost)}"

    tolerance, feasible, counted = _tolerance(before, after), np.isfinite(old), _agrees(after, assignments)
    dearest = old[feasible & counted].max(initial=-np.inf)
    wrong = counted & np.where(feasible, ~np.isclose(old, new.lowest, 0, tolerance), new.lowest <= dearest)
    if wrong.any():
        i = int(wrong.argmax())
        weak = new.defined is not None and new.lowest[i] < new.defined[i] - tolerance
        raise VerificationError(
            f"{_spelt(before, assignments[i])} {word(old[i])} before and {word(new.lowest[i])} after"
            + (
                "; an added variable gains by leaving its definition, so a penalty is too weak"
                if weak
                else ""
            )
        )
    if new.defined is not None and (wrong := counted & (new.defined > new.lowest + tolerance)).any():
        i = int(wrong.argmax())
        raise VerificationError(
            f"{_spelt(before, assignments[i])} {word(new.defined[i])} by the definitions of the added "
            f"variables, but {word(new.lowest[i])} in another state"
        )


def _compare_optima(
    before: Sat | Polynomial, after: Sat | Polynomial, assignments: Bits, old: Floats
) -> None:
    allowed = np.where(_agrees(before, assignments), old, np.inf)
    if old[_agrees(after, assignments)].min() > allowed.min() + _tolerance(before):
        raise VerificationError(
            f"the fixed variables rule out every optimum, "
            f"such as {_spelt(before, assignments[allowed.argmin()])}"
        )
