"""Pipelines as users give them: text, passes, or a list of both."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

from ..ir import Module
from ..support.errors import UsageError
from .goals import Goal
from .passes import Pass, checked_class, class_of
from .registry import NamedPipeline, instantiate, look_up

Item = str | Pass | Callable[..., Module] | type[Pass]
Pipeline = Item | Iterable[Item]


@cache
def _words(text: str) -> list[tuple[str, dict[str, str]]]:
    from lark import UnexpectedInput

    from ..support.parsers import parser

    try:
        tree: Any = parser("pipeline").parse(text)
    except UnexpectedInput as error:
        at = len(text) if getattr(error, "token", None) == "" else error.pos_in_stream or 0
        message = f"this is not a pipeline of the form a,b{{k=v k2=v2}}\n  {text}\n  {' ' * at}^"
        raise UsageError(message) from None
    steps = []
    for name, *options in (step.children for step in tree.children):
        values = {
            str(key): str(value[0]) if value else "true"
            for key, *value in (each.children for each in options)
        }
        if len(values) < len(options):
            raise UsageError(f"{name}: an option is given twice")
        steps.append((str(name), values))
    return steps


def resolve(pipeline: Pipeline) -> list[Pass | NamedPipeline]:
    """The passes and named pipelines, with every name and option checked."""
    if isinstance(pipeline, Pass):
        checked_class(type(pipeline))
        return [pipeline]
    if isinstance(pipeline, NamedPipeline):
        return [pipeline]
    if isinstance(pipeline, str):
        return [_named(name, values) for name, values in _words(pipeline)]
    if isinstance(pipeline, type):
        return [instantiate(checked_class(pipeline), {})]
    if callable(pipeline):
        return [instantiate(class_of(pipeline), {})]
    if not isinstance(pipeline, Iterable):
        raise UsageError(f"a pipeline holds text and passes, not {pipeline!r}")
    return [step for item in pipeline for step in resolve(item)]


def _named(name: str, values: dict[str, str]) -> Pass | NamedPipeline:
    entry = look_up(name.removeprefix("-"))
    if not isinstance(entry, NamedPipeline):
        return instantiate(entry, values, from_text=True)
    if values:
        raise UsageError(f"'{name}' is a pipeline and takes no options; --print-pipeline shows its passes")
    return entry


def candidates(pipeline: NamedPipeline, goal: Goal) -> list[list[Pass | NamedPipeline]]:
    """What a named pipeline stands for: one list, or one for each that a search is to try."""
    given = pipeline.expand(goal)
    return list(map(resolve, [given] if isinstance(given, str) else given))
