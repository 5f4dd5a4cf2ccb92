"""Passes that take clauses."""

from . import eliminate_positive, normalise, sat_to_pubo

__all__ = ["eliminate_positive", "normalise", "sat_to_pubo"]
