"""dimod's models and samples. Its spin +1 is bit 1 and ours is bit 0, so spins change sign here."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..ir import Ising, Module, Polynomial
from ..support.errors import LsrcError
from .constrained import from_constrained
from .levels import as_polynomial
from .mappings import from_mapping, to_dict


def mirrored(module: Polynomial) -> Polynomial:
    """An Ising model with -s for each s."""
    if not isinstance(module, Ising):
        return module
    terms = module.terms
    return replace(module, terms=terms.exactly(terms.numbers * (1 - 2 * (terms.sizes % 2))))


def from_dimod(model: Any, labels: Iterable[Hashable] | None) -> Module:
    import dimod

    if isinstance(model, dimod.ConstrainedQuadraticModel | dimod.QuadraticModel):
        return from_constrained(model, labels)
    if isinstance(model, dimod.BinaryPolynomial):
        return mirrored(from_mapping(model, model.vartype is dimod.SPIN, labels))
    if not isinstance(model, dimod.BinaryQuadraticModel):
        raise LsrcError(f"expected a dimod polynomial or quadratic model, not {type(model).__name__}")
    terms = {(): model.offset, **{(label,): bias for label, bias in model.linear.items()}, **model.quadratic}
    order = model.variables if labels is None else labels
    return mirrored(from_mapping(terms, model.vartype is dimod.SPIN, order))


def to_dimod(module: Module) -> Any:
    """A `BinaryQuadraticModel` with every variable, or above degree 2 a `BinaryPolynomial`.

    `module` is a Pubo without constraints, a Qubo or an Ising model. In dimod, spin +1 is bit 1.
    """
    import dimod

    module = mirrored(as_polynomial(module))
    vartype = dimod.SPIN if isinstance(module, Ising) else dimod.BINARY
    if module.degree > 2:
        unused = {(label,): 0.0 for label in module.variables}
        return dimod.BinaryPolynomial(unused | to_dict(module), vartype)
    singles, pairs = module.terms_of_degree(1), module.terms_of_degree(2)
    linear = np.zeros(len(module.variables))
    linear[singles.literals] = singles.coefficients
    quadratic = pairs.literals[0::2].copy(), pairs.literals[1::2].copy(), pairs.coefficients.copy()
    return dimod.BinaryQuadraticModel.from_numpy_vectors(
        linear, quadratic, module.offset, vartype, variable_order=list(module.variables)
    )
