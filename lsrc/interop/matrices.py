"""Quadratic models as NumPy and SciPy matrices."""

from typing import Any

from ..ir import Module
from ..kernels.arrays import Floats
from .levels import as_polynomial


def to_scipy(module: Module) -> tuple[Any, float]:
    """An upper-triangular `csr_array` with the linear terms on its diagonal, and the constant.

    A QUBO's energy is `x @ matrix @ x + constant`. An Ising model's diagonal is h and the rest is J.
    """
    from scipy.sparse import csr_array

    module = as_polynomial(module, quadratic=True)
    terms, size = module.terms, len(module.variables)
    places = terms.literals[terms.offsets[:-1]], terms.literals[terms.offsets[1:] - 1]
    return csr_array((terms.coefficients, places), shape=(size, size)), module.offset


def to_numpy(module: Module) -> tuple[Floats, float]:
    """As `to_scipy`, with a dense matrix."""
    matrix, offset = to_scipy(module)
    return matrix.toarray(), offset
