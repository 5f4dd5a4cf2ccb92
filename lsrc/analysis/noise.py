"""What a device's error rates leave of a circuit."""

import math

import numpy as np

from ..ir import Circuit, Device
from ..ir.circuits import elementary
from ..ir.circuits.gates import Gates


def chance_of_no_error(circuit: Circuit) -> float | None:
    """The chance that no two-qubit gate and no measurement of a shot fails, or None without error rates.

    It is an upper bound, since a device does not record the errors of one-qubit gates and of waiting.
    """
    device = circuit.device
    if device is None or not has_error_rates(device):
        return None
    chance = _chance_of_gates(elementary.start(circuit), device)
    forms = elementary.layers(circuit)
    for number, (cost, mixer) in enumerate(forms):
        repeats = len(range(number, len(circuit.layers), len(forms)))
        chance *= (_chance_of_gates(cost, device) * _chance_of_gates(mixer, device)) ** repeats
    if circuit.measure and device.readout_errors is not None:
        measured = circuit.places(len(circuit.layers))
        chance *= float(np.prod(1 - device.readout_errors[measured]))
    return chance


def has_error_rates(device: Device) -> bool:
    """A noiseless backend reports errors of 0, which are no rates."""
    return any(rates is not None and rates.any() for rates in (device.errors, device.readout_errors))


def spell_chance(chance: float) -> str:
    """A percentage, or odds where that would be hard to read."""
    if chance >= 0.001:
        return f"{100 * chance:.3g}%"
    if chance < 1e-9:
        return "less than 1 in a billion"
    odds = 1 / chance
    two_digits = round(odds, 1 - math.floor(math.log10(odds)))
    return f"1 in {two_digits:,.0f}"


def _chance_of_gates(gates: Gates, device: Device) -> float:
    """A gate on qubits that no working coupler joins is sure to fail."""
    if device.errors is None:
        return 1.0
    errors = dict(zip(map(frozenset, device.edges.tolist()), device.errors.tolist(), strict=True))
    is_cx = gates.controls >= 0
    keys = gates.controls[is_cx].astype(np.int64) * device.qubits + gates.targets[is_cx]
    pairs, counts = np.unique(keys, return_counts=True)
    chance = 1.0
    for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True):
        coupler = frozenset(divmod(pair, device.qubits))
        chance *= (1 - errors.get(coupler, 1.0)) ** count
    return chance
