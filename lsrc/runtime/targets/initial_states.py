"""Where a dimod sampler starts: states of the user's variables, translated to those that it samples."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from ...ir import Module
from ...ir.postsolve import Postsolve
from ...kernels.arrays import Bits
from ...samples.decoding import answers_of, decode, inputs_of
from ...samples.sample import Sample
from ...support.errors import LsrcError, UsageError

_PARAMETERS = "initial_state", "initial_states"


class InitialStates:
    def __init__(self, problem: Module, sampler_options: Mapping[str, Any]) -> None:
        self._problem = problem
        self._assignments: dict[str, NDArray[Any]] = {}
        for name in _PARAMETERS:
            if sampler_options.get(name) is not None:
                self._assignments[name] = _assignments(problem, name, sampler_options[name])

    @property
    def are_given(self) -> bool:
        return bool(self._assignments)

    def add(self, name: str, start: Sample, copies: int) -> None:
        """Let that parameter give the sampler the user's start."""
        self._assignments[name] = inputs_of(start).repeat(copies, axis=0)

    def states_of(self, module: Module) -> dict[str, Bits]:
        """For each parameter that is given, rows of all the variables of a compiled module."""
        states = {}
        for name, assignments in self._assignments.items():
            try:
                postsolve = Postsolve.between(self._problem.variables, module.variables)
                states[name] = postsolve.states_of(assignments)
            except LsrcError as error:
                raise UsageError(f"the sampler's option {name}: {error.message}") from None
        return states


def _assignments(problem: Module, name: str, given: Any) -> NDArray[Any]:
    """The problem's inputs, from samples in any of dimod's forms."""
    import dimod

    try:
        values, labels = dimod.as_samples(given)
        rows = [dict(zip(labels, row, strict=True)) for row in values.tolist()]
        samples = decode(problem, rows, source="dimod")
    except (LsrcError, TypeError, ValueError) as error:
        raise UsageError(f"the sampler's option {name} must give each variable a value: {error}") from None
    if not samples or (name == "initial_state" and len(samples) > 1):
        raise UsageError(f"the sampler's option {name} holds {len(samples)} states")
    return answers_of(samples[0]).assignments
