"""Passes that lower the degree of a polynomial."""

from . import fit, fold_complements, gadget, lsr, monomial_based, share_pairs, unspin
