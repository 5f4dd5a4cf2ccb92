"""The pass that puts a circuit on a device. Each state keeps its phase, though the variables may move."""

from . import route
