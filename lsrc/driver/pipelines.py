"""From the options to plans: the one place where an option chooses a pass or reaches one."""

from collections.abc import Mapping
from typing import Any

from ..formats.embeddings import embedding
from ..ir import Circuit, Ising, Model, Module, Polynomial
from ..ir.chains import chains_of
from ..manager import chaining
from ..manager.goals import Goal
from ..manager.passes import Pass
from ..manager.planning import Plan, configure, plan
from ..manager.registry import built_in_pass, built_in_passes, instantiate, is_built_in
from ..support.errors import UsageError
from .options import Options


def plans(options: Options, module: Module) -> tuple[list[Plan], Goal]:
    """One plan, or one for each candidate of a search; and the goal that they were chosen for."""
    if options.chip and options.emit in (None, "ising"):
        return _plans_for_annealer(options, module)
    if options.chip and options.emit in ("qaoa", "circuit"):
        raise UsageError("the device is an annealer, so it takes an Ising model and no circuit")
    settled = options.settled()
    goal = _goal(module, settled)
    settings = _settings(options, module, goal)
    tuning = [built_in_pass("tune")] if _wants_tuning(options, settled, module) else []
    routing = []
    if options.machine and goal.emit == "circuit":
        routing.append(built_in_pass("route", effort=settled.get("routing_effort") or 1.0))
    emit = goal.emit if options.emit else None  # without the option, a plan runs to its end

    found = []
    for chain in chaining.expand(options.items, goal):
        endings = routing if _tunes_itself(chain) else [*tuning, *routing]
        chain = chaining.lowered(chain, goal, options.emit)
        chain = chaining.ended(chain, endings, module.level)
        found.append(plan(_configured(chain, settings), module, emit))
    return found, goal


def _plans_for_annealer(options: Options, module: Module) -> tuple[list[Plan], Goal]:
    """The presets aim at a QUBO, unless the input is already a quadratic model in spins."""
    is_ready = isinstance(module, Ising) and module.degree <= 2
    goal = _goal(module, options.settled() | {"emit": "ising" if is_ready else "qubo"})
    settings = _settings(options, module, goal)
    items = options.items
    if chains_of(module):  # whose terms a preset must not touch
        items = [each for each in items if isinstance(each, Pass)]
    found = []
    for chain in chaining.expand(items, goal):
        chain = _with_embedding(chaining.lowered(chain, goal, "ising"), module.level, goal.guarantee)
        found.append(plan(_configured(chain, settings), module, "ising"))
    return found, goal


def _with_embedding(chain: list[Pass], level: str, guarantee: str) -> list[Pass]:
    """The chain with the pass embed after its last Ising model, unless the user has named that pass."""
    embed = built_in_pass("embed", keep=guarantee)
    if any(isinstance(step, type(embed)) for step in chain):
        return chain
    levels = chaining.levels_along(chain, level)
    if levels[-1] in ("pubo", "qubo"):
        return [*chain, built_in_pass("spin"), embed]
    place = max((position for position, each in enumerate(levels) if each == "ising"), default=len(chain))
    return [*chain[:place], embed, *chain[place:]]


def _goal(module: Module, settled: Mapping[str, Any]) -> Goal:
    """The facts about the input, together with the `settled` options."""
    emit = settled.get("emit", "circuit")
    if emit == "qaoa":
        emit = "circuit"
    goal = Goal(module.level, emit, objective="cx" if emit == "circuit" else "qubits")
    goal = goal.changed(**settled)
    goal = goal.changed(emit=emit, has_hard=module.constrained or goal.hard)
    if isinstance(module, Polynomial):
        return goal.changed(degree=module.degree, constrained=module.constrained)
    if isinstance(module, Model):
        return goal.changed(
            degree=int(module.terms.sizes.max(initial=0)) if module.is_ising else 0,
            constrained=not (module.is_clausal or module.is_ising),
            clausal=module.is_clausal,
            is_ising=module.is_ising,
            is_finite=module.is_finite,
            compares=bool(module.comparisons),
        )
    return goal


def _settings(options: Options, module: Module, goal: Goal) -> dict[str, object]:
    """The values for the options of the same names in passes."""
    settings = options.given()
    if isinstance(module, Model) and module._step is not None:
        settings.setdefault("step", module._step)
    if options.machine:
        settings["device"] = options.machine
        settings["max_qubits"] = options.most_qubits(goal.emit)
    if options.embedding is not None:
        settings["embedding"] = embedding(options.embedding)
    return settings


def _configured(chain: list[Pass], settings: Mapping[str, object]) -> list[Pass]:
    """With the settings, and with the embedding of a file that a pipeline's text names."""
    steps = [configure(step, settings) for step in chain]
    for position, step in enumerate(steps):
        values = step._option_values()
        if is_built_in(type(step)) and isinstance(path := values.get("embedding"), str):
            steps[position] = instantiate(type(step), values | {"embedding": embedding(path)})
    return steps


def _wants_tuning(options: Options, settled: Mapping[str, object], module: Module) -> bool:
    """A preset's default does not tune an input circuit with symbols or blocks; only the user's word does."""
    if any(kind._tunes for kind in built_in_passes(module.after.split(","))):
        return False
    if isinstance(module, Circuit) and (module.symbols or module.blocks):
        return options.angles == "tuned"
    return settled.get("angles") == "tuned"


def _tunes_itself(chain: list[Pass]) -> bool:
    return any(step._tunes for step in chain)
