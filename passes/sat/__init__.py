"""Passes that take clauses."""

from . import constrain, eliminate_positive, normalise, presolve, sat_to_pubo

__all__ = ["constrain", "eliminate_positive", "normalise", "presolve", "sat_to_pubo"]
