"""The helper variables of a model, and their values in an assignment of the user's variables.

A helper is an input that is no answer, and that has constraints under its own name. Those define it. If they
bound it from below, it is a *maximum*, and has the least value that they allow. If they bound a bit from
above, it is a *selector*, and is 1 wherever they allow that. Passes and solvers treat helpers as they do any
input, so a sample may leave one slack. Decoding gives each its defined value before it judges the sample.
"""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from ..kernels.arrays import Floats, Integers, Mask, Offsets
from ..support.errors import LimitError
from ..support.precision import NO_BOUND
from .constraints import Constraints
from .evaluation import Numbers, activities
from .judging import Judge
from .model import Model
from .modules import Module
from .names import keys_of

BOUND_ITS_VARIABLES = "declare bounds for the variables in that abs, max or min"


class _Definitions(NamedTuple):
    """Rows that each bound one helper. The helper's own term is kept apart from the `rest` of its row."""

    helpers: Offsets
    slopes: Integers
    rest: Constraints

    @classmethod
    def of(cls, rows: Constraints, helpers: Offsets) -> Self:
        products = rows.products
        is_helper = products.literals == products.spread(helpers[rows.owners])
        is_own = (products.count(is_helper) == 1) & (products.sizes == 1)
        return cls(helpers, rows.sums(rows.coefficients * is_own), rows.filter(~is_own))

    def gaps(self, values: Numbers) -> Numbers:
        """For each row of values, what each helper's term must be to meet its bound."""
        return np.asarray(self.rest.bounds - activities(self.rest, values))


class Helpers:
    """Gives the helpers of a model their values."""

    def __init__(self, model: Model, rows: Constraints, helpers: Offsets) -> None:
        """Each of the rows defines the helper that has the same place."""
        self._model = model
        self.positions: Offsets = np.unique(helpers)
        self._names = {model.variables.input_names[v] for v in self.positions.tolist()}
        domains = model._domains
        directions = _Definitions.of(rows, helpers).slopes * rows.signs
        is_real = np.isin(helpers, list(model.reals))

        of_reals = (directions > 0) & is_real
        self._reals = _Definitions.of(rows[of_reals], helpers[of_reals])
        self._lows_of_reals = [float(model.reals[v].low) for v in self._reals.helpers.tolist()]

        of_integers = (directions > 0) & ~is_real
        self._integers = _Definitions.of(domains.in_counts(rows[of_integers]), helpers[of_integers])

        selectors = _Definitions.of(rows[directions < 0], helpers[directions < 0])
        self._selectors = selectors.helpers
        when_selected = replace(selectors.rest, bounds=selectors.rest.bounds - selectors.slopes)
        self._selector_judge = Judge(when_selected, domains)

    def settled(self, inputs: Numbers, errors: Floats | None = None) -> Numbers:
        """The rows of inputs, with each helper at its defined value. The `errors` are those of a `Judge`."""
        inputs = inputs.astype(self._model._dtype)
        for _ in range(len(self.positions)):  # once for each depth at which helpers nest
            defined = self._defined(self._model._completed(inputs, errors), errors)[:, self.positions]
            if (defined == inputs[:, self.positions]).all():
                break
            inputs[:, self.positions] = defined
        return inputs

    def completed(self, answers: Numbers) -> Numbers:
        """Rows of inputs, for rows of values of the user's variables."""
        variables = self._model.variables
        assert variables.way_back is not None
        inputs = np.zeros((len(answers), variables.inputs), self._model._dtype)
        inputs[:, variables.way_back.answers] = answers
        inputs = self.settled(inputs)
        integers = self._integers.helpers
        is_too_large = (abs(inputs[:, integers]) >= NO_BOUND).any(axis=0)
        if is_too_large.any():
            name = variables.input_names[integers[is_too_large][0]]
            raise LimitError(f"at these values the helper {name!r} passes 2^53; {BOUND_ITS_VARIABLES}")
        return inputs

    def _defined(self, states: Numbers, errors: Floats | None) -> Numbers:
        """The states, with the value that its rows give each helper when all else stays as it is."""
        result = states.copy()
        columns = result.T

        integers = self._integers
        gaps = integers.gaps(self._model._domains.as_integers(states))
        least = np.clip(-(-gaps // integers.slopes), -NO_BOUND, NO_BOUND).astype(result.dtype)
        result[:, integers.helpers] = self._model.ranges[integers.helpers, 0]
        np.maximum.at(columns, integers.helpers, least.T)

        reals = self._reals
        if len(reals.helpers):
            least = reals.gaps(states).astype(np.float64) / reals.slopes.astype(np.float64)
            result[:, reals.helpers] = self._lows_of_reals
            np.maximum.at(columns, reals.helpers, least.T)

        are_allowed = self._selector_judge.holding(states, errors).astype(result.dtype)
        result[:, self._selectors] = 1
        np.minimum.at(columns, self._selectors, are_allowed.T)
        return result

    def owns(self, rule: str) -> bool:
        """Whether the rule of that name is a helper's, and so none of the user's."""
        return not self._names.isdisjoint(keys_of(rule))

    def without_own_rows(self, violated: Mask) -> Mask:
        """The mask of `Model.violated` without the helpers' rows."""
        model = self._model
        rules = violated.copy()
        start = 0
        for table in (model.clauses, model.constraints):
            if table.names is not None:
                for row in np.flatnonzero(violated[start : start + len(table)]).tolist():
                    rules[start + row] = not self.owns(table.names[row])
            start += len(table)
        return rules


def helpers_of(module: Module) -> Helpers | None:
    """Those of a model from which no pass has removed a variable, if it has any."""
    way_back = module.variables.way_back
    if not isinstance(module, Model) or way_back is None or way_back.removed or len(way_back.steps):
        return None
    if "_helpers" not in vars(module):
        vars(module)["_helpers"] = _found(module, way_back.answers.tolist())
    helpers: Helpers | None = vars(module)["_helpers"]
    return helpers


def _found(model: Model, answers: list[int]) -> Helpers | None:
    names = model.variables.input_names
    hidden = {names[v]: v for v in set(range(len(names))).difference(answers)}
    if not hidden or model.constraints.names is None:
        return None
    helpers = np.array([hidden.get(name, -1) for name in model.constraints.names.tolist()], np.int64)
    if (helpers < 0).all():
        return None
    return Helpers(model, model.constraints[helpers >= 0], helpers[helpers >= 0])
