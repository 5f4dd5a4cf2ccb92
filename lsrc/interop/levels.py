"""The level that an export needs, or an error that says how to get there."""

from ..errors import UsageError
from ..ir import Circuit, Ising, Module, Polynomial, Pubo, expect_module


def _wrong(module: Module, wanted: str, emit: str) -> UsageError:
    expect_module(module)
    return UsageError(f"this needs {wanted}, not {module!r}; use lsrc.compile(problem, emit={emit!r}).module")


def as_circuit(module: Module) -> Circuit:
    if not isinstance(module, Circuit):
        raise _wrong(module, "a circuit", "qaoa")
    return module


def as_ising(module: Module) -> Ising:
    if not isinstance(module, Ising | Circuit):
        raise _wrong(module, "an Ising model or a circuit", "ising")
    return module if isinstance(module, Ising) else module.hamiltonian()


def as_polynomial(module: Module, quadratic: bool = False) -> Polynomial:
    if not isinstance(module, Polynomial) or (quadratic and module.degree > 2):
        raise _wrong(module, "a quadratic polynomial" if quadratic else "a polynomial", "qubo")
    if isinstance(module, Pubo):
        module.require_unconstrained("this export")
    return module
