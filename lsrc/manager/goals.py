"""What a named pipeline may depend on."""

from typing import Any, NamedTuple, Self


class _Fields(NamedTuple):
    level: str
    emit: str
    constrained: bool = False
    objective: str = "cx"


class Goal(_Fields):
    """A tuple of four fields, and further attributes that leave it one."""

    degree: int = 0
    """Of the input, if it is a polynomial."""
    clausal: bool = False
    """Whether the input is a model of nothing but formulas."""
    guarantee: str = "exact"
    """The weakest kind of pass that the user allows."""
    hard: bool = False
    """Whether the user has made every clause hard."""
    has_hard: bool = False
    """Whether the input has hard clauses."""
    penalty: float | None = None
    """The user's weight for constraints and hard clauses."""

    def changed(self, **changes: Any) -> Self:
        goal = self._replace(**{name: changes.pop(name) for name in self._fields if name in changes})
        vars(goal).update(vars(self) | changes)
        return goal
