"""Passes that take a polynomial, in bits or in spins."""

from . import (
    fold_complements,
    gadget,
    lsr,
    monomial_based,
    penalise,
    presolve,
    qaoa,
    share_pairs,
    spin,
    synthesise,
    unspin,
)

__all__ = [
    "fold_complements",
    "gadget",
    "lsr",
    "monomial_based",
    "penalise",
    "presolve",
    "qaoa",
    "share_pairs",
    "spin",
    "synthesise",
    "unspin",
]
