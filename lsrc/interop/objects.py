"""Take a problem from whichever Python object holds it."""

from collections.abc import Hashable, Iterable, Mapping
from os import PathLike
from typing import Any

from ..errors import UsageError
from ..ir import Module, expect_module, maximised
from .mappings import from_mapping


def comes_from(value: object, package: str) -> bool:
    """Whether a class of the package is among the value's. This needs no import of the package."""
    return any(kind.__module__.partition(".")[0] == package for kind in type(value).__mro__)


def problem(
    value: Any, *, spin: bool = False, maximise: bool = False, variables: Iterable[Hashable] | None = None
) -> Module:
    """The module for a dict of terms, a SymPy expression or a dimod model. A module is returned as it is.

    With `spin`, the variables of a dict or an expression are spins. `variables` gives their order.
    """
    module: Module
    if isinstance(value, str | PathLike):
        raise UsageError("expected a problem, not its text or its path; use lsrc.parse or lsrc.read")
    if comes_from(value, "dimod"):
        from .dimod import from_dimod

        module = from_dimod(value)
    elif isinstance(value, Mapping):
        module = from_mapping(value, spin, variables)
    elif comes_from(value, "sympy"):
        from .sympy import from_sympy

        module = from_sympy(value, spin, variables)
    else:
        module = expect_module(value)
    return maximised(module) if maximise else module
