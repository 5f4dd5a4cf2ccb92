"""Decide which passes run, and check that their levels chain, before any of them does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise, product
from typing import Any

from ..ir import LEVELS, Model, Module, Polynomial, Pubo
from ..support.errors import UsageError
from .goals import Goal
from .options import options_of
from .passes import Pass
from .registry import NamedPipeline, entries, instantiate, is_built_in
from .syntax import resolve

EMITS = {
    "model": "model",
    "sat": "sat",
    "pubo": "pubo",
    "qubo": "qubo",
    "ising": "ising",
    "qaoa": "circuit",
    "circuit": "circuit",
}
OBJECTIVES = ("qubits", "cx", "depth", "cost")
_FOR_EVERY_PASS = ("seed", "max_terms")
_DEEPEST = 20


@dataclass(frozen=True)
class Plan:
    """A whole pipeline, of which `chain[start:stop]` runs on the module at hand and gives level `emit`."""

    chain: tuple[Pass, ...]
    start: int
    stop: int
    emit: str

    @property
    def steps(self) -> tuple[Pass, ...]:
        return self.chain[self.start : self.stop]

    def __str__(self) -> str:
        return ",".join(map(str, self.steps))

    def resume_note(self, step: int, level: str) -> str:
        """What a dump after `steps[step]` must record, lest a pass that is not idempotent run twice."""
        done = self.chain[: self.start + step + 1]
        again = done[_first_taker(self.chain, level) :]
        return "" if all(each.idempotent for each in again) else ",".join(each.name for each in done)


def _first_taker(chain: Sequence[Pass], level: str) -> int:
    return next((i for i, step in enumerate(chain) if level in step.accepts()), len(chain))


def _missing(source: str, targets: Sequence[str]) -> str:
    """Advice on getting from one level to any of the others."""
    kinds = [entry for entry in entries().values() if isinstance(entry, type) and entry.is_bridge]
    bridges = [instantiate(kind, {}) for kind in kinds]
    routes: dict[str, list[str]] = {source: []}
    for _ in LEVELS:
        for (level, route), step in product(list(routes.items()), bridges):
            if level in step.accepts():
                routes.setdefault(step.yields(level), [*route, step.name])
    found = [route for level, route in routes.items() if level in targets]
    return f"add '{','.join(found[0])}'" if found else f"no pass leads from {source} to {targets[0]}"


def _end_level(chain: Sequence[Pass], level: str) -> str:
    for step in chain:
        level = step.yields(level if level in step.accepts() else step.accepts()[0])
    return level


def expand(items: Sequence[Pass | NamedPipeline], goal: Goal, depth: int = 0) -> list[list[Pass]]:
    """The chains of passes that the items stand for: one, or one for each candidate of a search.

    A named pipeline that follows other passes takes up from the level that they give.
    """
    chains: list[list[Pass]] = [[]]
    for item in items:
        if isinstance(item, Pass):
            chains = [[*chain, item] for chain in chains]
            continue
        if depth > _DEEPEST:
            raise UsageError(
                f"the pipeline '{item.name}' contains itself, or names nest more than {_DEEPEST} deep"
            )
        grown = []
        for chain in chains:
            level = _end_level(chain, goal.level)
            level = _end_level(_lowering(goal), level) if level == "model" else level
            texts = item.expand(goal.changed(level=level))
            for text in [texts] if isinstance(texts, str) else texts:
                for tail in expand(resolve(text, is_built_in(item)), goal.changed(level=level), depth + 1):
                    grown.append(chain + tail[_first_taker(tail, level) if chain else 0 :])
        chains = grown
    return chains


def _lowering(goal: Goal) -> list[Pass]:
    return expand(resolve("lower-model", built_in=True), goal.changed(level="sat"))[0]


def lowered(chain: Sequence[Pass], goal: Goal, emit: str | None) -> list[Pass]:
    """The chain, with the passes that lower a model before the first that takes none."""
    done = next((i for i, step in enumerate(chain) if "model" not in step.accepts()), len(chain))
    if _end_level(chain[:done], goal.level) != "model" or (done == len(chain) and emit in (None, "model")):
        return list(chain)
    missing = [step for step in _lowering(goal) if not any(isinstance(each, type(step)) for each in chain)]
    rest = chain[done:]
    return [*chain[:done], *missing, *(rest[_first_taker(rest, _end_level(missing, "model")) :] or rest)]


def ended(chain: Sequence[Pass], endings: Sequence[Pass], level: str) -> list[Pass]:
    """The chain with the passes that flags ask for, where it lacks them and ends at their level."""
    chain = list(chain)
    for step in endings:
        if _end_level(chain, level) in step.accepts() and not any(
            isinstance(each, type(step)) for each in chain
        ):
            chain.append(step)
    return chain


def configure(step: Pass, settings: Mapping[str, Any]) -> Pass:
    """Fill options that are at their default: `seed` and `max_terms` always, others if it takes them."""
    values = {option.field: getattr(step, option.field) for option in options_of(type(step))}
    changes = {
        option.field: settings[option.field]
        for option in options_of(type(step))
        if option.field in settings
        and values[option.field] == option.default
        and (step.takes_settings or option.field in _FOR_EVERY_PASS)
    }
    return instantiate(type(step), values | changes) if changes else step


def goal_for(module: Module, emit: str | None, objective: str | None) -> Goal:
    if emit is not None and emit not in EMITS:
        raise UsageError(f"cannot emit {emit!r}; choose from model, sat, pubo, qubo, ising, qaoa")
    if objective not in (None, *OBJECTIVES):
        raise UsageError(f"unknown objective {objective!r}; choose from {', '.join(OBJECTIVES)}")
    level = EMITS[emit or "qaoa"]
    clausal = isinstance(module, Model) and module.is_clausal
    constrained = (
        module.constrained if isinstance(module, Pubo) else isinstance(module, Model) and not clausal
    )
    objective = objective or ("cx" if level == "circuit" else "qubits")
    degree = module.degree if isinstance(module, Polynomial) else 0
    return Goal(module.level, level, constrained, objective).changed(degree=degree, clausal=clausal)


def _check_links(chain: Sequence[Pass], level: str) -> None:
    for i, (step, following) in enumerate(pairwise(chain)):
        given = _end_level(chain[: i + 1], level)
        if given not in following.accepts():
            raise UsageError(
                f"'{following.name}' takes {' or '.join(following.accepts())}, "
                f"but '{step.name}' before it gives {given}; {_missing(given, following.accepts())}"
            )


def _start(chain: Sequence[Pass], module: Module) -> int:
    names = module.after.split(",")
    done = 0 if chain and chain[0].name in names else _first_taker(chain, module.level)
    for name in names:  # a named pipeline may now leave one out, such as penalise
        done += done < len(chain) and chain[done].name == name
    return done + _first_taker(chain[done:], module.level)


def plan(chain: Sequence[Pass], module: Module, emit: str | None) -> Plan:
    """Start at the module's level, and end with the last pass that yields `emit`, if one is given."""
    _check_links(chain, module.level)
    start = _start(chain, module)
    _check_links(chain[start:], module.level)
    if chain and start == len(chain) and not _is_past(chain, module.level):
        taken = chain[0].accepts()
        advice = _missing(module.level, taken)
        raise UsageError(
            f"'{chain[0].name}' takes {' or '.join(taken)}, but the input is {module.level}; {advice}"
        )
    levels = list(accumulate(chain[start:], lambda level, step: step.yields(level), initial=module.level))
    emit = emit or levels[-1]
    if emit == "pubo" and "pubo" not in levels:
        levels = ["pubo" if level == "qubo" else level for level in levels]
    if emit not in levels:
        advice = _missing(levels[-1], [emit])
        raise UsageError(f"the pipeline ends at {levels[-1]} and never gives {emit}; {advice}")
    return Plan(tuple(chain), start, start + len(levels) - 1 - levels[::-1].index(emit), emit)


def _is_past(chain: Sequence[Pass], level: str) -> bool:
    """Whether a module at this level could be the pipeline's own result."""
    end = _end_level(chain, level)
    return end == level or (end, level) == ("pubo", "qubo")
