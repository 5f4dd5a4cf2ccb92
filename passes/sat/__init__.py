"""Passes that rewrite clauses, and multiply them out."""

from . import eliminate_positive, normalise, sat_to_pubo
