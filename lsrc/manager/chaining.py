"""From passes and named pipelines, as the user lists them, to chains of passes.

A pass that stands beside a named pipeline runs where that pipeline is at its level: at the first such point
if it is named before the pipeline, and at the last if it is named after.
"""

from collections.abc import Sequence
from itertools import accumulate

from ..support.errors import UsageError
from .goals import Goal
from .passes import Pass
from .registry import NamedPipeline, look_up
from .syntax import candidates

Chain = list[Pass]
_DEEPEST = 20


def first_taker(chain: Sequence[Pass], level: str) -> int:
    return next((i for i, step in enumerate(chain) if level in step.accepts()), len(chain))


def levels_along(chain: Sequence[Pass], level: str) -> list[str]:
    """The level before each pass, and after the last. A pass that the level is past counts as having run."""
    return list(
        accumulate(
            chain,
            lambda at, step: step.yields(at if at in step.accepts() else step.accepts()[0]),
            initial=level,
        )
    )


def _from(chain: Sequence[Pass], level: str) -> Chain:
    return list(chain[first_taker(chain, level) :])


def _lowering(goal: Goal) -> Chain:
    return expand([look_up("lower-model", built_in=True)], goal.changed(level="sat"))[0]  # type: ignore[list-item]


def _below_models(level: str, goal: Goal) -> str:
    return levels_along(_lowering(goal), level)[-1] if level == "model" else level


def _takes(step: Pass, level: str, goal: Goal) -> bool:
    return level in step.accepts() or _below_models(level, goal) in step.accepts()


def expand(items: Sequence[Pass | NamedPipeline], goal: Goal, depth: int = 0) -> list[Chain]:
    """One chain, or one for each candidate of a search. Those with no place for a named pass are left out."""
    chains: list[Chain] = [[]]
    for position, item in enumerate(items):
        if isinstance(item, NamedPipeline):
            chains = [each for chain in chains for each in _followed(chain, item, goal, depth)]
        elif any(isinstance(each, NamedPipeline) for each in items[:position]):
            placed = [each for chain in chains if (each := _placed_last(item, chain, goal))]
            chains = placed or [[*chain, item] for chain in chains]
        else:
            chains[0].append(item)
    return chains


def _followed(chain: Chain, pipeline: NamedPipeline, goal: Goal, depth: int) -> list[Chain]:
    """The pipeline takes up from the level that the chain gives, or from where a pass has to wait for it."""
    if depth > _DEEPEST:
        raise UsageError(
            f"the pipeline '{pipeline.name}' contains itself, or names nest more than {_DEEPEST} deep"
        )
    levels = levels_along(chain, goal.level)
    for cut, reached in enumerate(levels):
        if cut < len(chain) and (_takes(chain[cut], reached, goal) or reached == levels[cut + 1]):
            continue
        rest = goal.changed(level=_below_models(reached, goal))
        tails = [tail for items in candidates(pipeline, rest) for tail in expand(items, rest, depth + 1)]
        if not chain:
            return tails
        woven = (_placed_first(chain[cut:], tail, rest.level) for tail in tails)
        if found := [chain[:cut] + each for each in woven if each is not None]:
            return found
    return []


def _placed_first(waiting: Chain, tail: Chain, level: str) -> Chain | None:
    tail = _from(tail, level)
    if not waiting:
        return tail
    for at, reached in enumerate(levels_along(tail, level)):
        if reached in waiting[0].accepts():
            rest = _placed_first(waiting[1:], tail[at:], waiting[0].yields(reached))
            return None if rest is None else [*tail[:at], waiting[0], *rest]
    return None


def _placed_last(step: Pass, chain: Chain, goal: Goal) -> Chain | None:
    levels = levels_along(chain, goal.level)
    stop = max((at for at, level in enumerate(levels) if level == goal.emit), default=len(chain))
    for at in (*range(stop, -1, -1), *range(len(chain), stop, -1)):
        if _takes(step, levels[at], goal):
            given = _below_models(levels_along([step], levels[at])[-1], goal)
            return [*chain[:at], step, *(chain[at:] if given == levels[at] else _from(chain[at:], given))]
    return None


def lowered(chain: Chain, goal: Goal, emit: str | None) -> Chain:
    """The chain, with the passes that lower a model before the first that takes none."""
    done = next((i for i, step in enumerate(chain) if "model" not in step.accepts()), len(chain))
    if levels_along(chain, goal.level)[done] != "model" or (done == len(chain) and emit in (None, "model")):
        return chain
    missing = [step for step in _lowering(goal) if not _has(chain, step)]
    return [
        *chain[:done],
        *missing,
        *(_from(chain[done:], levels_along(missing, "model")[-1]) or chain[done:]),
    ]


def ended(chain: Chain, endings: Sequence[Pass], level: str) -> Chain:
    """The chain with the passes that flags ask for, where it lacks them and ends at their level."""
    level = levels_along(chain, level)[-1]
    return [*chain, *(step for step in endings if level in step.accepts() and not _has(chain, step))]


def _has(chain: Chain, step: Pass) -> bool:
    return any(isinstance(each, type(step)) for each in chain)
