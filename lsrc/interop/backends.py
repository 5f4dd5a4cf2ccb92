"""Run a circuit on a Qiskit backend or `SamplerV2`, or on a Cirq sampler."""

from contextlib import suppress
from typing import Any, Protocol

import numpy as np

from ..ir import Circuit
from ..kernels.arrays import Bits
from ..support.errors import TooLarge, UsageError
from .cirq import measurements_of, to_cirq
from .qiskit import PACKAGES, counts_of, to_qiskit
from .receipts import Receipt

# Aer gives these methods 63 qubits, though what they need does not depend on the width alone.
_METHODS_OF_ANY_WIDTH = "matrix_product_state", "extended_stabilizer"


class Runner(Protocol):
    """One library's way to run a circuit. What it calls a program is its own affair."""

    shots_name: str
    """The parameter that takes the number of shots."""
    has_own_shots: bool
    """Whether the user may have set that number on the sampler itself."""
    most_shots: int | None
    """What the machine states that it takes in one job."""

    @property
    def device(self) -> object:
        """What a circuit must be routed to, or None."""

    def translated(self, circuit: Circuit, parameters: dict[str, Any]) -> Any:
        """The program for the circuit. Raises LimitError if it is too large."""

    def run(self, program: Any, seed: int, parameters: dict[str, Any], receipt: Receipt) -> Bits:
        """A row of the circuit's variables for each shot. The receipt gets the job's id, if it has one."""


def _ancestors(sampler: object) -> set[tuple[str, str]]:
    """The package and the name of each of its classes. It may be a class itself."""
    kind = sampler if isinstance(sampler, type) else type(sampler)
    return {(each.__module__.partition(".")[0], each.__name__) for each in kind.__mro__}


def is_backend(sampler: object) -> bool:
    """Whether it is Qiskit's or Cirq's, or a class of theirs."""
    return any(package in (*PACKAGES, "cirq") for package, _ in _ancestors(sampler))


def runner_of(sampler: Any, device: Any) -> Runner:
    """`device` is the user's, if there is one."""
    ancestors = _ancestors(sampler)
    if ("cirq", "Sampler") in ancestors:
        return CirqRunner(sampler, device)
    if ("qiskit_ibm_runtime", "IBMBackend") in ancestors:  # it runs only through a primitive
        from qiskit_ibm_runtime import SamplerV2

        return QiskitRunner(SamplerV2(sampler), sampler, has_own_shots=False)
    if ("qiskit", "BackendV2") in ancestors:
        return QiskitRunner(sampler, sampler, has_own_shots=False)
    if ("qiskit", "BaseSamplerV2") in ancestors:
        backend = getattr(sampler, "backend", None) or getattr(sampler, "_backend", None)  # Aer hides its own
        return QiskitRunner(sampler, backend() if callable(backend) else backend, has_own_shots=True)
    raise UsageError(
        f"expected a Qiskit backend, a SamplerV2 or a Cirq sampler, not {type(sampler).__name__}"
    )


class QiskitRunner:
    shots_name = "shots"

    def __init__(self, sampler: Any, backend: Any, has_own_shots: bool) -> None:
        self._sampler = sampler
        self._backend = backend
        self.has_own_shots = has_own_shots
        is_coupled = backend is not None and backend.target.build_coupling_map() is not None
        self.device = backend if is_coupled else None
        self.most_shots = _most_shots(backend)

    def translated(self, circuit: Circuit, parameters: dict[str, Any]) -> Any:
        """In the backend's gates. No qubit moves, and each CX stays one gate."""
        from qiskit import transpile
        from qiskit.circuit.library import get_standard_gate_name_mapping
        from qiskit.transpiler import TranspilerError

        program = to_qiskit(circuit)
        if self.device is None and circuit.device:
            program = _without_idle_qubits(program, circuit.used.tolist())
        if self._backend is None:
            return program
        most = self._backend.num_qubits or program.num_qubits
        if program.num_qubits > most and self._has_any_width(parameters):
            gates = get_standard_gate_name_mapping().keys() & self._backend.operation_names
            return transpile(program, basis_gates=sorted(gates), optimization_level=1)
        if program.num_qubits > most:
            raise TooLarge(f"the circuit takes {program.num_qubits} qubits, and the backend has {most}")
        layout: dict[str, object] = {}
        if self.device is not None:
            layout = {"initial_layout": list(range(program.num_qubits)), "routing_method": "none"}
        try:
            return transpile(program, self._backend, optimization_level=1, **layout)
        except TranspilerError as error:
            raise UsageError(f"the circuit does not fit the backend's gates and couplers: {error}") from error

    def _has_any_width(self, parameters: dict[str, Any]) -> bool:
        method = parameters.get("method", getattr(self._backend.options, "method", None))
        return self.device is None and method in _METHODS_OF_ANY_WIDTH

    def run(self, program: Any, seed: int, parameters: dict[str, Any], receipt: Receipt) -> Bits:
        if self._sampler is not self._backend:
            job = self._sampler.run([program], **parameters)
        else:
            seeds = {"seed_simulator": seed} if hasattr(self._backend.options, "seed_simulator") else {}
            job = self._backend.run(program, **seeds | parameters)
        with suppress(AttributeError):
            receipt.id = job.job_id()
        result = job.result()
        receipt.info = getattr(result, "metadata", None)
        [counts] = counts_of(result, lambda _: 0)
        outcomes = sorted(counts)
        rows = np.array([list(map(int, reversed(outcome))) for outcome in outcomes], np.uint8)
        shots = rows.repeat([int(counts[outcome]) for outcome in outcomes], axis=0)
        return np.random.default_rng(seed).permutation(shots)  # so that any slice is a fair sample


def _most_shots(backend: Any) -> int | None:
    """A simulator states a limit too, but does not keep to it."""
    try:
        configuration = backend.configuration()
        return None if configuration.simulator else configuration.max_shots or None
    except AttributeError:
        return None


def _without_idle_qubits(program: Any, used: list[int]) -> Any:
    """The program without the idle qubits of a device, which a simulator may not have room for."""
    small = type(program)(len(used), program.num_clbits)
    places = {program.qubits[qubit]: place for place, qubit in enumerate(used)}
    for each in program.data:
        bits = [program.find_bit(bit).index for bit in each.clbits]
        small.append(each.operation, [places[qubit] for qubit in each.qubits], bits)
    return small


class CirqRunner:
    """A Cirq sampler does not say what it runs on, so the gates are those of the user's device."""

    shots_name = "repetitions"
    has_own_shots = False
    most_shots: int | None = None
    device = None

    def __init__(self, sampler: Any, device: Any) -> None:
        self._sampler = sampler
        metadata = getattr(device, "metadata", device)
        self._gatesets = getattr(metadata, "compilation_target_gatesets", ())
        self._qubits = sorted(getattr(metadata, "qubit_set", ()))

    def translated(self, circuit: Circuit, parameters: dict[str, Any]) -> Any:
        import cirq

        program = to_cirq(circuit)
        if self._qubits and not circuit.device:  # on a fully coupled device, RZZ gates are not routed
            program = program.transform_qubits(lambda qubit: self._qubits[qubit.x])
        if self._gatesets:
            program = cirq.optimize_for_target_gateset(program, gateset=self._gatesets[0])
        return program

    def run(self, program: Any, seed: int, parameters: dict[str, Any], receipt: Receipt) -> Bits:
        return measurements_of(self._sampler.run(program, **parameters))["c"].astype(np.uint8)
