"""Passes that take a circuit."""

from . import tune

__all__ = ["tune"]
