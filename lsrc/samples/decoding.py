"""The way back from samples to the user's problem, and the way forth from an assignment to a state.

Every cost that lsrc reports is found here.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.rule_names import RuleBook
from ..interop.objects import is_spin
from ..interop.objects import problem as as_module
from ..ir import Circuit, Ising, Model, Module, Pubo, Variables, expect_module
from ..ir.chains import chains_of, without_chains
from ..ir.helpers import helpers_of
from ..ir.postsolve import Postsolve
from ..ir.reals import without_noise
from ..kernels.arrays import Bits, Floats, Integers, Mask
from ..solvers.completion import Completer
from ..support.errors import LsrcError
from ..support.memory import check_memory
from ..support.precision import REAL_TOLERANCE, float_if_lossless
from . import assignments
from .columns import respelled
from .doubts import warn_if_misread
from .reading import Reader, Shots
from .sample import Sample as Sample
from .sample import Samples, rank_of
from .wrappers import unwrapped

_CHUNK = 1 << 20  # bits that are evaluated at once
_BYTES_A_VALUE = 200  # in the dictionary of an assignment
_NOISE_OF_A_SOLVER = 1e-13  # what its roundings leave in a real of about 1
_MOST_NOISE = 1e-9  # by which a real or a cost is moved to a short decimal


class Answers:
    """Rows of bits of a compiled module, evaluated in the problem. `costs` are to be minimised.

    Each row is postsolved to the problem's inputs. Added variables that the problem itself has then get
    the best values that can be found; a sampler's bits are only a guess for those without a definition.
    Costs and feasibility are found at once for all rows; assignments and violations only when asked for.
    """

    def __init__(
        self,
        problem: Module,
        bits: NDArray[Any],
        compiled: Module | None = None,
        hard: bool = False,
        errors: Floats | None = None,
        *,
        settles_helpers: bool = True,
    ) -> None:
        """The `errors` are those of rows of the problem's own inputs, if they are known.

        Unless it `settles_helpers`, those keep the values that the rows give them, as a pass sees them.
        """
        self.problem = problem
        self._constrained = problem.hardened() if hard else problem
        self._compiled = compiled or problem
        self._postsolve = Postsolve.between(problem.variables, self._compiled.variables)
        self._completer = Completer(problem)
        self._helpers = helpers_of(problem) if settles_helpers else None
        self._bits = bits
        self._book = RuleBook(problem)
        self._known_errors = errors
        parts = list(map(self._evaluated, self._chunks()))
        self.costs, self.feasible = map(np.concatenate, zip(*parts, strict=True))

    @classmethod
    def joined(cls, parts: Sequence["Answers"]) -> "Answers":
        """The rows of all the parts, which may come from different compilations of one problem."""
        first = parts[0]
        errors = [part._errors(slice(None)) for part in parts]
        known = [each for each in errors if each is not None]
        return cls(
            first.problem,
            np.vstack([part.assignments for part in parts]),
            hard=first._constrained is not first.problem,
            errors=np.vstack(known) if len(known) == len(parts) else None,
        )

    def _chunks(self) -> list[slice]:
        step = 1 + _CHUNK // (len(self.problem.variables) + 1)
        return [slice(start, start + step) for start in range(0, len(self._bits) or 1, step)]

    def _assignments(self, rows: slice) -> Bits:
        inputs = self._postsolve.back(self._bits[rows])
        return inputs if self._helpers is None else self._helpers.settled(inputs, self._errors(rows))

    def _errors(self, rows: slice) -> Floats | None:
        """The rounding errors of the problem's inputs, if the way back has computed reals among them."""
        if self._known_errors is not None:
            return self._known_errors[rows]
        problem = self.problem
        are_given = isinstance(self._compiled, Model) and bool(self._compiled.reals)
        if are_given or not (isinstance(problem, Model) and problem.reals):
            return None
        return problem._constraint_judge.errors_of_computed(self._postsolve.magnitudes(self._bits[rows]))

    @property
    def assignments(self) -> NDArray[Any]:
        """The problem's inputs, for every row."""
        return self._assignments(slice(None))

    def __reduce__(self) -> tuple[Any, ...]:
        is_hard = self._constrained is not self.problem
        return Answers, (self.problem, self._bits, self._compiled, is_hard, self._known_errors)

    def _states(self, rows: slice) -> NDArray[Any]:
        """Passes neither add nor remove a variable that has no definition, so a sample's own are a guess."""
        if isinstance(self.problem, Model):
            errors = self._errors(rows) if self.problem.comparisons else None
            return self.problem._completed(self._assignments(rows), errors)
        undefined = self.problem.variables.undefined
        sampled = self._compiled.variables.undefined
        is_whole = len(undefined) == len(sampled) and self._bits.shape[1] > sampled.max(initial=-1)
        guess = self._bits[rows, sampled] if is_whole else 0
        return self._completer.states(self._assignments(rows), guess)

    def _evaluated(self, rows: slice) -> tuple[Integers, Mask]:
        """The costs of the rows, and which are feasible."""
        states = self._states(rows)
        if isinstance(self._constrained, Model):
            feasible = self._constrained._feasible(states, self._errors(rows))
        else:
            feasible = self._constrained.feasible(states)
        return self.problem.costs(states), feasible & (not self.problem.infeasible)

    @property
    def signed_costs(self) -> NDArray[np.float64]:
        """With the user's sign, and infinitely bad where a sample is infeasible."""
        costs = np.where(self.feasible, self.costs.astype(np.float64), np.inf)
        return costs * (-1 if self.problem.negated else 1) + 0.0

    def violations(self) -> NDArray[np.int64]:
        """How many clauses and constraints each row violates."""
        return np.array([len(self.violated_of(row)) for row in range(len(self._bits))])

    def best(self) -> int:
        """The row of `Samples.best`."""
        rows = np.flatnonzero(self.feasible)
        if len(rows):
            return int(rows[self.costs[rows].argmin()])
        distinct = {self._bits[row].tobytes(): row for row in reversed(range(len(self._bits)))}
        return min(sorted(distinct.values()), key=lambda row: rank_of(self.sample(row), self.problem.negated))

    @cached_property
    def names(self) -> Sequence[str]:
        return self.problem.variables.answer_names

    @cached_property
    def _labels(self) -> Sequence[Hashable]:
        variables = self.problem.variables
        check_memory(_BYTES_A_VALUE * variables.inputs, f"an assignment of {variables.inputs} variables")
        return variables.answer_labels

    @cached_property
    def _spins(self) -> Mapping[Hashable, int]:
        """An Ising model that no library gave has our own sign, unless it stands for other variables."""
        problem = self.problem
        is_ours = isinstance(problem, Ising) and not (problem._spins or problem.variables.way_back)
        return dict.fromkeys(self._labels, 0) if is_ours else problem._spins

    @cached_property
    def _to_answers(self) -> Postsolve:
        return Postsolve.to_answers(self.problem.variables)

    @cached_property
    def _are_real(self) -> list[bool]:
        """For each of the user's variables; or empty, if none is."""
        mask = assignments.are_real(self.problem)
        return mask.tolist() if mask.any() else []

    def _noise(self, rows: slice, values: NDArray[Any]) -> Floats:
        """What rounding may have added to each of the problem's inputs in rows that have these values."""
        usual = _NOISE_OF_A_SOLVER * np.maximum(np.abs(values), 1)
        errors = self._errors(rows)
        if errors is None:
            return np.asarray(np.minimum(usual, _MOST_NOISE))
        assert isinstance(self.problem, Model)
        noise = np.minimum(errors, _MOST_NOISE)
        with_leeway = list(self.problem._constraint_judge.leeways)  # whose errors are more than rounding
        noise[:, with_leeway] = np.minimum(noise, usual)[:, with_leeway]
        return np.asarray(noise)

    @cached_property
    def _cost_noises(self) -> list[float]:
        """What rounding may have added to the cost of each row, in a model with reals."""
        assert isinstance(self.problem, Model)
        noises: list[float] = []
        for rows in self._chunks():
            states = self._states(rows)
            of_inputs = self._noise(rows, states[:, : self.problem.variables.inputs])
            noises += np.minimum(self.problem._cost_errors(states, of_inputs), _MOST_NOISE).tolist()
        return noises

    def assignment_of(self, row: int) -> dict[Hashable, Any]:
        inputs = self._assignments(slice(row, row + 1))
        values = inputs if self._to_answers.is_identity else self._to_answers.back(inputs)
        listed = values[0].tolist()
        if self._are_real:
            if self._to_answers.is_identity:
                noises = self._noise(slice(row, row + 1), values)[0].tolist()
            else:
                magnitudes = self._to_answers.magnitudes(inputs)[0]
                noises = np.minimum(_NOISE_OF_A_SOLVER * magnitudes, _MOST_NOISE).tolist()
            listed = [
                without_noise(value, noise) if is_real else int(value)
                for value, noise, is_real in zip(listed, noises, self._are_real, strict=True)
            ]
        return dict(zip(self._labels, listed, strict=True))

    def inputs_of(self, row: int, variables: Variables) -> Bits | None:
        """The sample's own inputs, if it was drawn from a module that has these."""
        ours = self._compiled.variables
        is_same = ours.way_back is variables.way_back and ours.inputs == variables.inputs
        return self._bits[row : row + 1, : ours.inputs] if is_same and ours.way_back else None

    def states_of(self, module: Module) -> Bits | None:
        """All the rows, if they are whole states of that module."""
        if module is self._compiled and self._bits.shape[1] == len(module.variables):
            return self._bits
        return None

    def cost_of(self, row: int) -> float:
        signed = 0 - self.costs[row] if self.problem.negated else self.costs[row]
        cost = float_if_lossless(signed) + 0  # adding 0 turns -0.0 into 0.0
        if not (isinstance(self.problem, Model) and self.problem.reals) or isinstance(cost, int):
            return cost
        return without_noise(cost, self._cost_noises[row])

    def feasible_of(self, row: int) -> bool:
        return bool(self.feasible[row])

    def violated_of(self, row: int) -> tuple[int, ...]:
        rows = slice(row, row + 1)
        state = self._states(rows)[0]
        if isinstance(self.problem, Model):
            violated = self.problem._violated(state, self._errors(rows))
        else:
            violated = self.problem.violated(state)
        if self._helpers is not None:
            violated = self._helpers.without_own_rows(violated)
        return tuple(np.flatnonzero(violated).tolist())

    def sample(self, row: int, count: float = 1) -> Sample:
        """A view of one row. It skips the constructor, so that its fields are computed when first read."""
        sample = object.__new__(Sample)
        put = object.__setattr__
        put(sample, "_answers", self)
        put(sample, "_row", row)
        put(sample, "_rules", self._book)
        put(sample, "_spins", self._spins)
        put(sample, "count", count)
        return sample

    def samples(self, counts: list[float] | None) -> Samples:
        return Samples(map(self.sample, range(len(self._bits)), counts or repeat(1)), self.problem.negated)


def answers_of(sample: Sample) -> Answers:
    """The answers of which a decoded sample is a row."""
    answers = sample._answers
    assert isinstance(answers, Answers), "only a decoded sample is a row of answers"
    return answers


def inputs_of(sample: Sample) -> NDArray[Any]:
    """The values of the problem's inputs in a decoded sample, as a single row."""
    return answers_of(sample)._assignments(slice(sample._row, sample._row + 1))


def _laid_out(module: Module | None) -> Circuit | None:
    """The module, if it is a circuit whose qubits are not just its variables."""
    if isinstance(module, Circuit) and (module.device or module.scratch):
        return module
    return None


def read_shots(samples: object, circuit: Circuit) -> Shots:
    """The bits of a circuit's variables, from its shots in any form."""
    variables = circuit.variables
    widths = (len(variables), variables.inputs)
    reader = Reader(variables, widths, circuit=_laid_out(circuit), is_measured=circuit.measure)
    return reader.read(respelled(unwrapped(samples), circuit))


def decode(
    problem: object,
    samples: object,
    *,
    compiled: Module | None = None,
    spin: bool | None = None,
    reverse: bool | None = None,
    source: str | None = None,
    hard: bool = False,
) -> Samples:
    """`lsrc.decode`, without the polishing. The samples are the rows of one `Answers`."""
    problem = as_module(problem)
    if chains_of(problem):
        compiled = compiled or problem
        problem = without_chains(problem)
    if compiled is not None:
        Postsolve.between(problem.variables, expect_module(compiled).variables)
    samples = respelled(unwrapped(samples), compiled or problem)
    if written := assignments.as_written(problem, samples):
        problem = written
        compiled = None
    if named := assignments.read(samples, problem, compiled):
        return Answers(problem, named.inputs, hard=hard).samples(named.counts)
    variables = (compiled or problem).variables
    helpers = None if compiled else helpers_of(problem)
    if helpers is not None:
        variables = Variables.of(variables.answer_labels)
    reader = Reader(
        variables,
        widths=(len(variables), variables.inputs) if compiled else (),
        any_width=compiled is None or (_may_have_shrunk(problem) and not variables.way_back),
        spin=None if spin is None else is_spin(spin),
        reverse=reverse,
        source=source,
        circuit=_laid_out(compiled),
        is_measured=compiled is None or (isinstance(compiled, Circuit) and compiled.measure),
    )
    shots = reader.read(samples)
    if variables.way_back and not len(variables) and not len(shots.bits):
        shots = Shots(np.zeros((1, 0), np.uint8), None)  # samplers give no row for a model that is solved
    if helpers is not None:
        shots = shots._replace(bits=helpers.completed(shots.bits[:, : len(variables)]))
    else:
        warn_if_misread(problem, compiled, shots)
    return Answers(problem, shots.bits, compiled, hard).samples(shots.counts)


def _may_have_shrunk(problem: Module) -> bool:
    """Whether an earlier release may have given the problem another number of added variables."""
    if isinstance(problem, Ising):
        return problem.degree > 2
    return isinstance(problem, Pubo | Model) and problem.constrained


def complete(module: Module, assignment: object) -> Bits:
    """The lowest-energy state of a module, one bit a variable, for one assignment of its inputs.

    The `assignment` is a `Sample`, or one sample in any form that `decode` takes.
    """
    variables = expect_module(module).variables
    bits = _inputs(module, assignment)
    if len(bits) != 1:
        raise LsrcError(f"expected one assignment, not {len(bits)}")
    inputs = Postsolve(variables).back(bits)
    changed = inputs[0] != bits[0, : variables.inputs]
    if changed.any():
        name = variables.names[changed.argmax()]
        bit = inputs[0, changed.argmax()]
        raise LsrcError(f"a pass fixed {name} to {bit}, so this assignment has no state")
    extend = module.states if isinstance(module, Model) else variables.complete
    state: Bits = extend(inputs)[0]
    return state


def _inputs(module: Module, assignment: object) -> NDArray[Any]:
    """Rows of the module's inputs, for an assignment in any form."""
    variables = module.variables
    if isinstance(assignment, Sample):
        if assignment._answers is not None:
            own = answers_of(assignment).inputs_of(assignment._row, variables)
            if own is not None:
                return np.asarray(own)
            problem = answers_of(assignment).problem
            if helpers_of(problem) and not isinstance(module, Model):
                return _inputs_with_helpers(assignment, problem, module)
        assignment = assignment.assignment
    assignment = respelled(unwrapped(assignment), module)
    if named := assignments.read(assignment, module, None):
        return named.inputs
    return Reader(variables, (variables.inputs,)).read(assignment if variables.inputs else [[]]).bits


def _inputs_with_helpers(sample: Sample, problem: Module, module: Module) -> Bits:
    """The input bits of a compiled module, which has lost the definitions of the problem's helpers."""
    postsolve = Postsolve.between(problem.variables, module.variables)
    values = inputs_of(sample)
    inputs = np.asarray(postsolve.forth(values) > 0, np.uint8)
    answers = Answers(problem, inputs, module).sample(0).assignment
    for label, value in sample.assignment.items():
        if not math.isclose(answers[label], value, rel_tol=REAL_TOLERANCE * (value % 1 != 0)):
            raise LsrcError(
                f"no state of this module has {label} = {value} and the other values: "
                "it is out of range, or a pass has ruled it out"
            )
    return inputs


def with_helpers(problem: Module, assignment: object) -> object:
    """An assignment by name as a Sample, which knows the problem's helpers. Anything else stays as it is."""
    if (
        helpers_of(problem)
        and isinstance(assignment, Mapping)
        and assignments.are_by_name(assignment, problem)
    ):
        return decode(problem, assignment)[0]
    return assignment
