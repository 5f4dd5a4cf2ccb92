"""Passes that remove variables and keep an optimum."""

from . import clauses, polynomials

__all__ = ["clauses", "polynomials"]
