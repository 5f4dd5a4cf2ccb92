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

    def changed(self, **changes: Any) -> Self:
        goal = self._replace(**{name: changes.pop(name) for name in self._fields if name in changes})
        vars(goal).update(vars(self) | changes)
        return goal
