"""The pass that cuts a part out of a problem. `solvers.parts` chooses its variables."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from lsrc import Clauses, Constraints, Pass, Pubo, Report, Sat, Steps, UsageError, eliminate, register
from lsrc.analysis.activity import Activities
from lsrc.kernels.arrays import Bits, Offsets


@register
@dataclass(frozen=True)
class Hold(Pass):
    """Hold all variables but those of a part at their present values. `solve --part` runs it in each round.

    The way back has the held values, so the part's samples decode to whole assignments. A constraint that the
    part cannot affect is left out, and one that it cannot meet asks for the nearest sum that it can reach.
    """

    name = "hold"
    stage = "presolve"
    guarantee = "none"

    free: Annotated[tuple[str, ...], "the variables of the part"] = ()
    ones: Annotated[tuple[str, ...], "the variables that are held at 1; the others are held at 0"] = ()
    part: Annotated[Any, "in place of both, the positions of the free variables and a bit for every one"] = (
        None
    )

    def __str__(self) -> str:
        return super().__str__() if self.part is None else self.name

    def _by_names(self, names: list[str]) -> tuple[Offsets, Bits]:
        if unknown := {*self.free, *self.ones}.difference(names):
            raise UsageError(f"there is no variable {min(unknown)!r}")
        return np.flatnonzero(np.isin(names, self.free)), np.isin(names, self.ones).view(np.uint8)

    def run(self, module: Sat | Pubo, report: Report) -> Sat | Pubo:
        free, state = self.part if isinstance(self.part, tuple) else self._by_names(module.variables.names)
        is_free = np.zeros(len(module.variables), bool)
        is_free[free] = True
        held = np.flatnonzero(~is_free)
        report.count("held", len(held))
        if not len(held):
            return module
        steps = Steps.constants(held, state[held])
        if isinstance(module, Sat):
            part = eliminate(module, steps)
            return replace(part, clauses=_without_empty(part.clauses))
        touched = replace(module, constraints=module.constraints[module.constraints.mention(free)])
        polynomial = eliminate(touched, steps)
        return replace(polynomial, constraints=_within_reach(polynomial.constraints))


def _without_empty(clauses: Clauses) -> Clauses:
    """The soft clauses that the held variables make false become one constant."""
    is_empty = clauses.sizes == 0
    constant = clauses.weights[is_empty & ~clauses.hard].sum()
    if not constant:
        return clauses[~is_empty]
    return Clauses.join([clauses[~is_empty], Clauses.of([()], [constant], [False])])


def _within_reach(constraints: Constraints) -> Constraints:
    activities = Activities.of(constraints)
    nearest = np.minimum(np.maximum(constraints.bounds, activities.lowest), activities.highest)
    reachable = replace(constraints, bounds=np.where(activities.never_hold, nearest, constraints.bounds))
    return reachable[~Activities.of(reachable).always_hold]
