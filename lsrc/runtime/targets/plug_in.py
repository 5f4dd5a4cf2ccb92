"""A circuit machine that the user has written: any object with the method `sample_circuit`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Protocol, TypeGuard

import numpy as np

from ...formats.devices import device
from ...interop.receipts import Receipt
from ...ir import Circuit, Device, Module
from ...kernels.arrays import Bits
from ...samples.decoding import read_shots
from ...samples.doubts import warn_if_misread
from ...samples.reading import Shots
from ...support.errors import LsrcError, UsageError, muted, warn, without_advice

_USUAL_READING = "lsrc takes variable 0 first in rows and last in counts, and the spin +1 for bit 0"


class CircuitMachine(Protocol):
    """It may also have the attribute `device`, in any form that `lsrc.device` takes."""

    def sample_circuit(self, circuit: Circuit, *, shots: int, seed: int) -> object:
        """Run the circuit, and return its shots in any form that `lsrc.decode` takes."""


def is_plug_in(sampler: object) -> TypeGuard[CircuitMachine]:
    return callable(getattr(sampler, "sample_circuit", None))


class PlugInRunner:
    """The `Runner` of such a machine. It takes lsrc's own circuits, so there is nothing to translate."""

    shots_name = "shots"
    has_own_shots = False
    most_shots: int | None = None

    def __init__(self, machine: CircuitMachine, problem: Module) -> None:
        self._machine = machine
        self._problem = problem
        self.device: object = getattr(machine, "device", None)

    def translated(self, circuit: Circuit, parameters: Mapping[str, Any]) -> Circuit:
        if self.device is not None and circuit.device is not None:
            _check_couplers(circuit, device(self.device))
        return circuit

    def run(self, program: Circuit, seed: int, parameters: Mapping[str, Any], receipt: Receipt) -> Bits:
        returned = self._machine.sample_circuit(program, **{"seed": seed, **parameters})
        receipt.info = getattr(returned, "info", None)
        shots = self._read(returned, program)
        if shots.counts is None:
            return shots.bits
        counts = np.array(shots.counts)
        if (counts % 1).any():
            raise ValueError("it returned probabilities, and not a whole count of shots for each state")
        rows = shots.bits.repeat(counts.astype(np.int64), axis=0)
        return np.random.default_rng(seed).permutation(rows)  # so that any slice is a fair sample

    def _read(self, returned: object, circuit: Circuit) -> Shots:
        """The shots, with the errors and the doubts that `decode` would have of them."""
        try:
            shots = read_shots(returned, circuit)
        except LsrcError as error:
            # That is a failure of the machine, and the loop would take an LsrcError for a refusal.
            raise ValueError(f"its shots cannot be read: {without_advice(error.message)}") from error
        with muted() as doubts:
            warn_if_misread(self._problem, circuit, shots)
        for doubt in doubts:
            warn(f"the sampler's shots may be misread: {without_advice(doubt)}; {_USUAL_READING}")
        return shots


def _check_couplers(circuit: Circuit, machine: Device) -> None:
    """Refuse a circuit that was routed to another device, unless it happens to fit this one too."""
    if circuit.device == machine:
        return
    misfit = "the circuit is routed to another device, and does not fit the sampler's"
    highest = circuit.used.max()
    if highest >= machine.qubits:
        raise UsageError(f"{misfit}: it uses the qubit {highest}, and there are only {machine.qubits}")
    try:
        replace(circuit, device=machine).check()
    except LsrcError as error:
        raise UsageError(f"{misfit}: {error.message}") from None
