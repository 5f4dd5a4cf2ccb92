"""Take a problem from whichever Python object holds it."""

from collections.abc import Hashable, Iterable, Mapping
from os import PathLike
from typing import Any

from ..errors import UsageError, warn
from ..ir import Module, expect_module, maximised
from .mappings import from_mapping

_VARTYPES = dict.fromkeys(("true", "1", "spin"), True) | dict.fromkeys(
    ("false", "0", "none", "binary"), False
)


def comes_from(value: object, package: str) -> bool:
    """Whether a class of the package is among the value's. This needs no import of the package."""
    return any(kind.__module__.partition(".")[0] == package for kind in type(value).__mro__)


def is_spin(value: object) -> bool:
    """The meaning of an argument `spin`: a truth value, dimod's Vartype, or the name of one."""
    word = str(getattr(value, "name", value)).lower()
    if word not in _VARTYPES:
        raise UsageError(f"spin must be True or False, 'spin' or 'binary', or a dimod Vartype, not {value!r}")
    return _VARTYPES[word]


def problem(
    value: Any, *, spin: bool = False, maximise: bool = False, variables: Iterable[Hashable] | None = None
) -> Module:
    """The module for a dict of terms, a SymPy expression or a dimod model. A module is returned as it is.

    With `spin`, the variables of a dict or an expression are spins. `variables` gives their order.
    """
    if isinstance(value, str | PathLike):
        raise UsageError("expected a problem, not its text or its path; use lsrc.parse or lsrc.read")
    if maximise not in (True, False, None):
        raise UsageError(f"maximise must be True or False, not {maximise!r}")
    order = None if variables is None else list(variables)
    module = _converted(value, is_spin(spin), order)
    if is_spin(spin) and module.level not in ("ising", "circuit"):
        warn("spin=True does not apply: this problem says that its variables are bits")
    return maximised(module) if maximise else module


def _converted(value: Any, spin: bool, order: list[Hashable] | None) -> Module:
    if comes_from(value, "dimod"):
        from .dimod import from_dimod

        return from_dimod(value, order)
    if comes_from(value, "sympy"):  # first, as the elements of its rings are dicts
        from .sympy import from_sympy

        return from_sympy(value, spin, order)
    if isinstance(value, Mapping):
        return from_mapping(value, spin, order)
    module = expect_module(value)
    if order is not None and order != module.variables[: module.variables.inputs]:
        warn("variables= does not apply: a module keeps the order of its own")
    return module
