"""Passes that take a circuit."""

from . import route, tune

__all__ = ["route", "tune"]
