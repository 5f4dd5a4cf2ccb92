"""From the options to plans: the one place where an option chooses a pass or reaches one."""

from typing import Any

from ..ir import Circuit, Model, Module, Polynomial
from ..manager import chaining
from ..manager.goals import Goal
from ..manager.planning import Plan, configure, plan
from ..manager.registry import built_in_pass, built_in_passes
from .options import Options


def _goal(module: Module, values: dict[str, Any]) -> Goal:
    emit = values.get("emit", "qaoa").replace("qaoa", "circuit")
    facts: dict[str, Any] = {"has_hard": module.constrained or values.get("hard", False)}
    if isinstance(module, Polynomial):
        facts |= {"degree": module.degree, "constrained": module.constrained}
    elif isinstance(module, Model):
        facts |= {
            "clausal": module.is_clausal,
            "is_ising": module.is_ising,
            "is_finite": module.is_finite,
            "compares": bool(module.comparisons),
        }
        facts["constrained"] = not (module.is_clausal or module.is_ising)
        facts["degree"] = int(module.terms.sizes.max(initial=0)) if module.is_ising else 0
    return Goal(module.level, emit, False, "cx" if emit == "circuit" else "qubits").changed(
        **values | facts | {"emit": emit}
    )


def plans(options: Options, module: Module) -> tuple[list[Plan], Goal]:
    """One plan, or one for each candidate of a search."""
    settings, values = options.given(), options.settled()
    if isinstance(module, Model) and module._step is not None:
        settings.setdefault("step", module._step)
    goal, endings = _goal(module, values), []
    keeps_angles = isinstance(module, Circuit) and (module.symbols or module.blocks)
    if (settings if keeps_angles else values).get("angles") == "tuned":
        endings.append(built_in_pass("tune"))
    if options.machine:
        settings |= {"device": options.machine, "max_qubits": options.most_qubits(goal.emit)}
    if options.machine and goal.emit == "circuit":
        endings.append(built_in_pass("route", effort=values.get("routing_effort") or 1.0))
    found, was_tuned = [], any(kind._tunes for kind in built_in_passes(module.after.split(",")))
    for chain in chaining.expand(options.items, goal):
        tunes = was_tuned or any(step._tunes for step in chain)
        needed = [step for step in endings if not (tunes and step.stage == "tune")]
        chain = chaining.ended(chaining.lowered(chain, goal, options.emit), needed, module.level)
        found.append(plan([configure(step, settings) for step in chain], module, options.emit and goal.emit))
    return found, goal
