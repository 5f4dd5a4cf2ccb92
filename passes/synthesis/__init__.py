"""Passes that lead from a polynomial to a circuit."""

from . import qaoa, spin, steer, synthesise
