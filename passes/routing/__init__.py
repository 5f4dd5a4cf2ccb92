"""The pass that puts a circuit on a device."""

from . import route

__all__ = ["route"]
