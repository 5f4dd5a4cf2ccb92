"""What a named pipeline may depend on."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self


class _Fields(NamedTuple):
    level: str
    emit: str
    constrained: bool = False
    objective: str = "cx"


class Goal(_Fields):
    """The `level` of the input, the level to `emit`, whether there are constraints, and the `objective`.

    It is a tuple of those four. The options that the user has given are further attributes, as are these.
    """

    degree: int = 0
    """Of the input, if it is a polynomial."""
    clausal: bool = False
    """Whether the input is a model of nothing but formulas."""
    is_ising: bool = False
    """Whether the input is a model of nothing but a polynomial in spins."""
    is_finite: bool = True
    """Whether the input has no continuous variable, and no integer that lacks a bound."""
    compares: bool = False
    """Whether the input is a model with comparisons in formulas."""
    has_hard: bool = False
    """Whether the input has hard clauses or constraints."""
    guarantee: str = "exact"
    hard: bool = False
    penalty: float | Mapping[str, float] | None = None

    def changed(self, **changes: Any) -> Self:
        goal = self._replace(**{name: changes.pop(name) for name in self._fields if name in changes})
        vars(goal).update(vars(self) | changes)
        return goal
