"""Passes that remove variables and keep an optimum."""

from . import clauses, hold, polynomials
