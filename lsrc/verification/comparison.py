"""Compare the costs of two modules, and say where they differ."""

import numpy as np

from ..ir import Model, Module, Polynomial, Sat
from ..ir.postsolve import Postsolve
from ..kernels.arrays import Bits, Floats, Mask
from ..solvers.completion import lower_bound, objective_of, plain
from ..support.errors import VerificationError
from ..support.precision import Precision, spell
from .costs import Costs

_MOST_NAMED = 40  # inputs in a message


class FaultyInput(VerificationError):
    """What was wrong before the pass ran."""


def _numbers(module: Module) -> Floats:
    if isinstance(module, Model):
        return module.summands.coefficients
    return np.append(objective_of(plain(module)).coefficients, float(getattr(module, "offset", 0)))


def tolerance_of(*modules: Module) -> float:
    """Zero if no sum of the coefficients can be rounded, as with integers; else one rounding a term."""
    parts = [Precision(_numbers(each)) for each in modules]
    if not any(each.rounded for each in modules) and not any(part.noise for part in parts):
        return 0.0
    # Penalties round what they are added to, also where they cancel.
    penalties = [part.hard_weight for part, each in zip(parts, modules, strict=True) if each.constrained]
    return sum(part.worst_noise for part in (*parts, Precision(np.array(penalties))))


def blind_spot(before: Module, *after: Module) -> str:
    """Why a comparison of the costs could miss the loss of a whole term; or nothing."""
    tolerance = tolerance_of(before, *after)
    if len(numbers := _numbers(before)[:-1]) and tolerance >= (smallest := Precision(numbers).smallest):
        return f"float64 rounds the costs by up to {tolerance:.3g}, and a coefficient is {smallest:.3g}"
    return ""


def agrees(module: Module, assignments: Bits) -> Mask:
    return Postsolve(module.variables).allows(assignments)


def spelt(module: Module, assignment: Bits) -> str:
    names = module.variables.input_names
    if len(names) > _MOST_NAMED:
        between = "," if (assignment >> 1).any() else ""
        return f"the assignment {between.join(map(str, assignment.tolist()))} (inputs in order)"
    pairs = " ".join(f"{name}={value}" for name, value in zip(names, assignment.tolist(), strict=True))
    return f"the assignment {pairs or 'of no inputs'}"


def worded(module: Module, cost: float) -> str:
    return "is infeasible" if np.isinf(cost) else f"costs {spell(-cost if module.negated else cost)}"


def _misdefined(module: Sat | Polynomial, assignments: Bits, costs: Costs, tolerance: float) -> str | None:
    if costs.defined is None:
        return None
    if not (wrong := agrees(module, assignments) & (costs.defined > costs.lowest + tolerance)).any():
        return None
    i = int(wrong.argmax())
    position = int((module.variables.complete(assignments[i : i + 1])[0] != costs.states[i]).argmax())
    return (
        f"{spelt(module, assignments[i])} {worded(module, costs.defined[i])} by the definitions of the added "
        f"variables, but {worded(module, costs.lowest[i])} "
        f"where {module.variables.names[position]} leaves its own"
    )


def check_definitions(module: Sat | Polynomial, assignments: Bits, costs: Costs) -> None:
    if message := _misdefined(module, assignments, costs, tolerance_of(module)):
        raise FaultyInput(f"the input is at fault, as its terms do not enforce its definitions: {message}")


def compare(
    before: Sat | Polynomial,
    after: Sat | Polynomial,
    assignments: Bits,
    old: Floats,
    new: Costs,
    exhaustive: bool,
    tolerance: float,
) -> None:
    """A feasible assignment keeps its cost, and an infeasible one costs more than every feasible one."""
    feasible, counted = np.isfinite(old), agrees(after, assignments)
    highest = old[feasible & counted].max(initial=-np.inf if exhaustive else float(lower_bound(before)))
    highest += -tolerance if after.rounded else tolerance_of(before)  # a tie may be rounded apart
    wrong = counted & np.where(feasible, ~np.isclose(old, new.lowest, 0, tolerance), new.lowest <= highest)
    if wrong.any():
        i = int(wrong.argmax())
        weak = new.defined is not None and new.lowest[i] < new.defined[i] - tolerance
        raise VerificationError(
            f"{spelt(before, assignments[i])} {worded(before, old[i])} before "
            f"and {worded(before, new.lowest[i])} after"
            + "; an added variable gains by leaving its definition, so a penalty is too weak"
            * bool(weak)
        )
    if message := _misdefined(after, assignments, new, tolerance):
        raise VerificationError(message)
