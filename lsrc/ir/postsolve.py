"""Translate assignments between a module and one that was compiled from it.

This is the postsolve stack of a MIP solver. Each reduction has recorded steps on the module's variables, the
latest first. Going back runs the steps that lie between the two modules; going forth inverts them.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..kernels.arrays import Bits, Floats, Mask, Offsets
from ..support.errors import LsrcError, UsageError
from .steps import REPAIR, Step, Steps
from .variables import Variables

_LARGEST_MAGNITUDE = 1e100  # which a long recurrence may pass, and sums of errors must not overflow


class Postsolve:
    """The `steps` lead from the inputs of `later` to the earlier variables, in the slots `columns`.

    Without steps it leads to those same inputs. The inputs that a pass has fixed in place enter here, as the
    first steps, so whatever goes through a Postsolve meets them as it does any other reduction.
    """

    def __init__(
        self,
        later: Variables,
        steps: Steps | None = None,
        columns: Sequence[int] = (),
        from_logical: "Postsolve | None" = None,
    ) -> None:
        """If the steps begin with the votes of chains, `from_logical` is the rest of the way."""
        self._later = later
        self._from_logical = from_logical
        self.is_identity = steps is None
        self._columns = np.s_[: later.inputs] if steps is None else np.array(columns, np.int64)
        self.constants = later.fixed
        """The bits of the inputs whose sampled values are ignored. A search may as well hold them."""
        if self.constants:
            first = Steps.constants(list(self.constants), list(self.constants.values()))
            steps = first if steps is None else Steps.join([first, steps])
        self._steps = steps
        self._has_reals = steps is not None and bool(steps.are_reals.any())

    @classmethod
    def between(cls, earlier: Variables, later: Variables) -> Self:
        """To the inputs of an earlier module."""
        if later.way_back is earlier.way_back or later.way_back == earlier.way_back:
            if _have_same_inputs(earlier, later):
                return cls(later)
        elif later.way_back and earlier.answer_names == later.answer_names:
            slots = {name: slot for slot, name in enumerate(later.slot_names)}
            old_steps = len(earlier.way_back.steps) if earlier.way_back else 0
            new_steps = len(later.way_back.steps) - old_steps
            if new_steps >= 0 and all(name in slots for name in earlier.input_names):
                columns = [slots[name] for name in earlier.input_names]
                chains = later.way_back.chains
                from_logical = None if chains is None else cls.between(earlier, chains.logical)
                return cls(later, later.way_back.steps[:new_steps], columns, from_logical)
        raise UsageError("the compiled module does not come from this problem: their variables differ")

    @classmethod
    def to_answers(cls, later: Variables) -> Self:
        """To the user's variables."""
        way_back = later.way_back
        if way_back is None:
            return cls(later)
        from_logical = None if way_back.chains is None else cls.to_answers(way_back.chains.logical)
        return cls(later, way_back.steps, way_back.answers.tolist(), from_logical)

    @property
    def loses_names(self) -> bool:
        """Whether an earlier variable is no longer an input."""
        return isinstance(self._columns, np.ndarray) and bool((self._columns >= self._later.inputs).any())

    def _slots(self, given: NDArray[Any]) -> NDArray[Any]:
        """Zeros for the later inputs and the removed variables, in a row for each given one."""
        width = self._later.inputs
        if self._later.way_back:
            width += len(self._later.way_back.removed)
        is_real = self._has_reals or given.dtype.kind == "f"
        return np.zeros((len(given), width), np.float64 if is_real else np.int64)

    def allows(self, inputs: NDArray[Any]) -> Mask:
        """Which rows of later inputs agree with the constants."""
        return np.asarray((inputs[:, list(self.constants)] == list(self.constants.values())).all(axis=1))

    def back(self, states: NDArray[Any]) -> NDArray[Any]:
        """The earlier values, for rows that start with the later inputs. Bits stay bytes."""
        inputs = self._later.inputs
        if self._steps is None:
            return states[:, :inputs].copy()
        values = self._slots(states)
        values[:, :inputs] = states[:, :inputs]
        self._steps.run(values)
        values = np.ascontiguousarray(values[:, self._columns])
        may_have_integers = states.dtype != np.uint8 or self._steps.are_integers.any()
        are_numbers = values.dtype.kind == "f" or (may_have_integers and (values >> 1).any())
        return values if are_numbers else values.astype(np.uint8)

    def magnitudes(self, states: NDArray[Any]) -> Floats:
        """For each real that `back` computes, what it would be if no term cancelled another; else 0.

        What rounding does to the real is a small share of that.
        """
        if self._steps is None or not self._has_reals:
            return np.zeros(self.back(states).shape)
        values = self._slots(states)
        values[:, : self._later.inputs] = states[:, : self._later.inputs]
        self._steps.run(values)
        magnitudes = np.abs(values)
        self._magnitude_steps.run(magnitudes)
        is_computed = np.zeros(values.shape[1], bool)
        is_computed[self._magnitude_steps.targets] = True
        return np.minimum(np.where(is_computed, magnitudes, 0)[:, self._columns], _LARGEST_MAGNITUDE)

    @cached_property
    def _magnitude_steps(self) -> Steps:
        assert self._steps is not None
        return self._steps[self._steps.are_reals]._of_magnitudes()

    def forth(self, values: NDArray[Any]) -> NDArray[Any]:
        """Later inputs for rows of earlier values. They lead back to those only if some inputs do."""
        if self.is_identity or self._steps is None:
            return values
        if self._from_logical is not None:
            assert self._later.way_back and self._later.way_back.chains
            return self._from_logical.states_of(values)[:, self._later.way_back.chains.owners]
        inputs = self._later.inputs
        slots = self._slots(values)
        slots[:, self._columns] = values
        known = np.zeros(slots.shape[1], bool)
        known[self._columns] = True
        if not known[:inputs].all():
            _invert(self._steps, slots, known)
        if not known[:inputs].all():
            name = self._later.input_names[int(known.argmin())]
            raise LsrcError(f"the variables of the problem do not determine the input {name} of this module")
        return slots[:, :inputs].copy()

    def states_of(self, values: NDArray[Any]) -> Bits:
        """As `forth`, to a module of bits, and with its added variables at their defined values."""
        inputs = np.ascontiguousarray(self.forth(values) != 0).view(np.uint8)
        return self._later.complete(inputs, 0)


def _have_same_inputs(earlier: Variables, later: Variables) -> bool:
    if earlier.inputs != later.inputs:
        return False
    return earlier.labels is later.labels or later.labels is None or earlier.slot_names == later.slot_names


def _invert(steps: Steps, slots: NDArray[Any], known: Mask) -> None:
    """From the last step to the first, fill in the unknown slots that would give each known target."""
    for step in steps[::-1]:
        if step.target == REPAIR or not known[step.target]:
            continue
        if step.relation:
            _invert_grid(step, slots, known)
        else:
            _invert_expansion(step, slots, known)


def _invert_expansion(step: Step, slots: Offsets, known: Mask) -> None:
    """Expand a number greedily in unknown bits, the heaviest first. One of weight 0 stands for none."""
    if any(len(literals) > 1 for literals, _ in step.terms):
        return
    bits = [(literals[0], int(weight)) for literals, weight in step.terms if literals]
    if any(bit < 0 or known[bit] for bit, _ in bits):
        return
    total = slots[:, step.target] - sum(int(weight) for literals, weight in step.terms if not literals)
    total -= sum(min(weight, 0) for _, weight in bits)  # a negative weight is a positive one of the negation
    left = total.copy()
    for bit, weight in sorted(bits, key=lambda each: -abs(each[1])):
        is_taken = left >= abs(weight) if weight else total == 0
        slots[:, bit] = is_taken ^ (weight < 0)
        known[bit] = True
        left -= abs(weight) * is_taken


def _invert_grid(step: Step, slots: NDArray[Any], known: Mask) -> None:
    """For a real that is an origin plus an unknown count of steps, find the nearest point of that grid."""
    terms = [(literals, number) for literals, number in step.terms if literals]
    if step.relation != "=" or len(terms) != 1:
        return
    literals, spacing = terms[0]
    count = literals[0]
    if len(literals) > 1 or count < 0 or known[count]:
        return
    origin = sum(number for factors, number in step.terms if not factors)
    slots[:, count] = np.rint((slots[:, step.target] - origin) / spacing)
    known[count] = True
