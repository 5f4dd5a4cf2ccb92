"""From the options `sampler` and `sampler_options`, which may be text, to an object and a dict."""

import importlib
import inspect
import json
from collections.abc import Callable, Mapping
from typing import Any

from ...interop.backends import is_backend
from ...support.errors import UsageError, warn
from ..options import SolverOptions
from .plug_in import is_plug_in


def runs_circuits(sampler: object) -> bool:
    """Whether the sampler, or its class, takes circuits and not QUBOs."""
    return is_plug_in(sampler) or is_backend(sampler)


def loaded(sampler: object) -> object:
    """From `module:Name`, or a class, to an instance.

    A class of circuit machines that takes a seed is left for each round to make with its own.
    """
    if isinstance(sampler, str):
        sampler = _imported(sampler)
    is_seeded_class = (
        isinstance(sampler, type)
        and runs_circuits(sampler)
        and "seed" in inspect.signature(sampler).parameters
    )
    return sampler if is_seeded_class else instance_of(sampler)


def _imported(text: str) -> object:
    module, _, name = text.partition(":")
    if not all(part.isidentifier() for part in (*module.split("."), name)):
        raise UsageError(f"a sampler is named as module:Name, such as dimod:ExactSolver, not {text!r}")
    sampler = getattr(importlib.import_module(module), name, None)
    if sampler is None:
        raise UsageError(f"the module {module} has no {name}")
    return sampler


def instance_of(sampler: object, **arguments: object) -> object:
    """The sampler itself, or what its class or its factory makes."""
    can_sample = hasattr(sampler, "sample") or hasattr(sampler, "sample_cqm") or is_plug_in(sampler)
    is_instance = can_sample and not isinstance(sampler, type)
    if is_instance or not callable(sampler):
        return sampler
    try:
        return sampler(**arguments)
    except Exception as error:
        raise UsageError(f"the sampler cannot be made: {type(error).__name__}: {error}") from error


def parsed_options(options: str | Mapping[str, object] | None) -> dict[str, Any]:
    """A new dict of the sampler's options, which may be given as JSON."""
    try:
        return {**(json.loads(options) if isinstance(options, str) else options or {})}
    except (ValueError, TypeError):
        raise UsageError(
            f"""the sampler's options are a JSON object, as {{"num_sweeps": 200}}, not {options!r}"""
        ) from None


def counts_for_dimod(
    solver: SolverOptions, given: Mapping[str, object], takes: Callable[[str], bool]
) -> dict[str, int]:
    """The options `reads` and `sweeps` under dimod's names. `given` has the user's own for the sampler."""
    counts = {}
    for name, count in (("reads", solver.reads), ("sweeps", solver.sweeps)):
        if count is None:
            continue
        if f"num_{name}" in given:
            raise UsageError(f"give {name} or the sampler's option num_{name}, not both")
        if not takes(f"num_{name}"):
            warn(f"the sampler has no parameter num_{name}, so {name} plays no part")
        counts[f"num_{name}"] = count
    return counts
