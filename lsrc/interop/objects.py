"""Take a problem from whichever Python object holds it."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from numbers import Number
from os import PathLike
from typing import Any

from ..ir import Ising, Module, maximised
from ..ir.model import with_step
from ..support.errors import UsageError, warn
from .mappings import from_mapping

_VARTYPES = dict.fromkeys(("true", "1", "spin"), True) | dict.fromkeys(
    ("false", "0", "none", "binary"), False
)
_PROBLEMS = (
    "what lsrc.minimise, lsrc.read or lsrc.parse gives, a dict of terms, a NumPy or SciPy matrix, "
    "or a model, formula or operator of dimod, docplex, PuLP, pyqubo, SymPy, PySAT, Qiskit or Cirq"
)
_MODELLERS = "docplex", "pulp", "qiskit_optimization"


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
    value: Any,
    *,
    spin: bool = False,
    maximise: bool = False,
    variables: Iterable[Hashable] | None = None,
    step: float | None = None,
) -> Module:
    """The module for a dict of terms, a matrix, or another library's model, formula or operator.

    Args:
        value: A dict from tuples of labels to coefficients, with () for the constant; a NumPy or SciPy
            matrix Q for xᵀQx, or (Q, constant); a model of dimod, docplex, PuLP, pyqubo or
            qiskit-optimization; a SymPy polynomial, formula or list of formulas; a PySAT formula; a Qiskit
            or Cirq operator of Z terms; or a module, which stays as it is.
        spin: Whether the variables of a dict, a matrix, an expression or a compiled pyqubo model are spins.
            Spin +1 is bit 0, but bit 1 in pyqubo.
        maximise: Whether the highest value is sought. Answers keep your sign.
        variables: The labels in order. By default integers ascend, symbols sort naturally, and others stay.
        step: The grid of the continuous variables that cannot be made discrete exactly, as in `compile`.
    """
    if isinstance(value, str | PathLike):
        raise UsageError("expected a problem, not its text or its path; use lsrc.parse or lsrc.read")
    if maximise not in (True, False, None):
        raise UsageError(f"maximise must be True or False, not {maximise!r}")
    order = None if variables is None else list(variables)
    module = _converted(value, spin := is_spin(spin), order)
    if isinstance(module, Ising) and module is not value and not module._spins:
        module = replace(module, _spins=dict.fromkeys(module.variables, 0))
    if spin and module.level not in ("ising", "circuit") and not module._spins:
        warn("spin=True does not apply: this problem says that its variables are bits")
    return with_step(maximised(module) if maximise else module, step)


def _converted(value: Any, spin: bool, order: list[Hashable] | None) -> Module:
    if isinstance(value, Module) or comes_from(value, "pysat"):
        from .pysat import from_pysat

        module = value if isinstance(value, Module) else from_pysat(value)
        if order is not None and order != module.variables[: module.variables.inputs]:
            warn("variables= does not apply: a module keeps the order of its own")
        return module
    if comes_from(value, "dimod"):
        from .dimod import from_dimod

        return from_dimod(value, order)
    if comes_from(value, "cpp_pyqubo") or comes_from(value, "pyqubo"):
        from .pyqubo import from_pyqubo

        return from_pyqubo(value, spin, order)
    if package := next((each for each in _MODELLERS if comes_from(value, each)), None):
        from .modellers import READERS

        return READERS[package](value, order)
    is_list = (
        isinstance(value, list | tuple) and bool(value) and all(comes_from(each, "sympy") for each in value)
    )
    if is_list or comes_from(value, "sympy"):  # before mappings, as the elements of its rings are dicts
        from .sympy import from_logic, from_sympy, is_logic

        if is_list or is_logic(value):
            return from_logic(list(value) if is_list else [value], order)
        return from_sympy(value, spin, order)
    if comes_from(value, "qiskit") or comes_from(value, "cirq"):
        from .paulis import from_cirq, from_qiskit

        return (from_cirq if comes_from(value, "cirq") else from_qiskit)(value, order)
    if comes_from(value, "qubovert") and isinstance(value, Mapping):  # its spin +1 is bit 0, as ours is
        return from_mapping(value, any(kind.__name__ == "PUSOMatrix" for kind in type(value).__mro__), order)
    if comes_from(value, "networkx"):
        raise UsageError("a graph is no problem by itself; for its maximum cut, use lsrc.max_cut(graph)")
    has_constant = isinstance(value, tuple) and len(value) == 2 and isinstance(value[1], Number)
    if any(comes_from(value[0] if has_constant else value, package) for package in ("numpy", "scipy")):
        from .matrices import from_matrix

        return from_matrix(value, spin, order)
    if isinstance(value, Mapping):
        return from_mapping(value, spin, order)
    raise UsageError(
        f"expected a problem, not {type(value).__name__}; "
        + ("take its .module" if hasattr(value, "module") else f"a problem is {_PROBLEMS}")
    )
