"""The pass that chooses a circuit's angles."""

from . import tune
