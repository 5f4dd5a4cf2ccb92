"""Passes that turn hard clauses and constraints into penalties."""

from . import constrain, penalise, tighten
