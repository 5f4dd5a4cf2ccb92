"""dimod's models and samples. Its spin +1 is bit 1 and ours is bit 0, so spins change sign here."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..ir import Ising, Model, Module, Polynomial, Pubo, Sat, Terms
from ..support.errors import LsrcError
from .constrained import from_constrained, from_discrete
from .cqm import to_cqm
from .levels import as_polynomial
from .mappings import from_mapping, from_terms, to_dict


def mirrored(module: Polynomial) -> Polynomial:
    """An Ising model with -s for each s."""
    if not isinstance(module, Ising):
        return module
    terms = module.terms
    signs = 1 - 2 * (terms.sizes % 2)  # a product of an odd number of spins changes sign
    return replace(module, terms=terms.exactly(terms.numbers * signs))


def from_dimod(model: Any, labels: Iterable[Hashable] | None) -> Module:
    import dimod

    if isinstance(model, dimod.ConstrainedQuadraticModel | dimod.QuadraticModel):
        return from_constrained(model, labels)
    if isinstance(model, dimod.DiscreteQuadraticModel):
        return from_discrete(model, labels)
    if not isinstance(model, dimod.BinaryQuadraticModel | dimod.BinaryPolynomial):
        raise LsrcError(f"expected a dimod polynomial or quadratic model, not {type(model).__name__}")
    spin = model.vartype is dimod.SPIN
    if isinstance(model, dimod.BinaryPolynomial):
        module = from_mapping(model, spin, labels)
    elif model.dtype == object:  # its integers may be too long for an array of floats
        linear = {(label,): bias for label, bias in model.linear.items()}
        order = model.variables if labels is None else labels
        module = from_mapping({(): model.offset, **linear, **model.quadratic}, spin, order)
    else:
        module = from_terms(terms_of(model), list(model.variables), Ising if spin else Pubo, labels)
    if not spin:
        return module
    return replace(mirrored(module), _spins=dict.fromkeys(module.variables, 1))


def terms_of(model: Any) -> Terms:
    """The terms of a `BinaryQuadraticModel`, which number its variables in their order."""
    linear, (firsts, seconds, quadratic), offset = model.to_numpy_vectors(sort_labels=False)
    singles = np.arange(len(linear))[:, None]
    pairs = np.column_stack([firsts, seconds])
    return Terms.join([Terms.of([()], [offset]), Terms.of(singles, linear), Terms.of(pairs, quadratic)])


def to_dimod(module: Module) -> Any:
    """A `BinaryQuadraticModel` with every variable, or above degree 2 a `BinaryPolynomial`.

    That is for a Pubo without constraints, a Qubo or an Ising model. In dimod, spin +1 is bit 1. A `Model`, a
    `Sat` or a Pubo with constraints gives a `ConstrainedQuadraticModel`, which is to be minimised.
    """
    import dimod

    if isinstance(module, Model | Sat) or (isinstance(module, Pubo) and module.constraints):
        return to_cqm(module)
    module = mirrored(as_polynomial(module))
    vartype = dimod.SPIN if isinstance(module, Ising) else dimod.BINARY
    if module.degree > 2:
        unused = {(label,): 0.0 for label in module.variables}
        return dimod.BinaryPolynomial(unused | to_dict(module), vartype)
    singles = module.terms_of_degree(1)
    pairs = module.terms_of_degree(2)
    linear = np.zeros(len(module.variables))
    linear[singles.literals] = singles.coefficients
    quadratic = pairs.literals[0::2].copy(), pairs.literals[1::2].copy(), pairs.coefficients.copy()
    return dimod.BinaryQuadraticModel.from_numpy_vectors(
        linear, quadratic, module.offset, vartype, variable_order=list(module.variables)
    )
