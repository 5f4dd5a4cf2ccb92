"""Call a sampler of constrained quadratic models, such as Leap's hybrid one."""

import inspect
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..support.errors import LsrcError, UsageError
from .cqm import as_inputs, input_labels, to_cqm
from .cqm_lowering import Problem
from .receipts import Receipt, await_result


def takes_only_cqms(sampler: object) -> bool:
    return callable(getattr(sampler, "sample_cqm", None)) and not hasattr(sampler, "sample")


class CqmSampler:
    """A user's sampler, with the CQM that each of its calls gets."""

    def __init__(self, sampler: Any, options: dict[str, Any], problem: Problem) -> None:
        """The `options` are the user's, for every call."""
        self._sampler = sampler
        self._options = options
        self._problem = problem
        self._cqm = to_cqm(problem)
        self._parameters = set(getattr(sampler, "parameters", ()))
        with suppress(TypeError, ValueError):  # it has no signature
            self._parameters.update(inspect.signature(sampler.sample_cqm).parameters)
        self._check_time_limit()

    def takes(self, parameter: str) -> bool:
        return parameter in self._parameters

    def _check_time_limit(self) -> None:
        given = self._options.get("time_limit")
        if not (isinstance(given, Real) and hasattr(self._sampler, "min_time_limit")):
            return
        least = self._sampler.min_time_limit(self._cqm)
        if given < least:
            raise UsageError(
                f"the sampler needs a time_limit of at least {least} seconds for this model, not {given}"
            )

    def sample(self, defaults: dict[str, int], receipt: Receipt) -> NDArray[Any]:
        """A row of the problem's inputs for each read. The sampler's opinion of a read is left behind."""
        parameters = {name: value for name, value in defaults.items() if self.takes(name)} | self._options
        result = self._sampler.sample_cqm(self._cqm, **parameters)
        await_result(receipt, result)
        labels = input_labels(self._problem)
        for label in labels:
            if label not in result.variables:
                raise ValueError(f"its samples have no value for {label!r}")
        columns = list(map(result.variables.index, labels))
        try:
            inputs = as_inputs(np.asarray(result.record.sample[:, columns], np.float64), self._problem)
        except LsrcError as error:  # which is the sampler's fault, and no refusal of lsrc's
            raise ValueError(error.message) from None
        return inputs.repeat(result.record.num_occurrences, axis=0)
