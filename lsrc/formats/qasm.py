"""OpenQASM 2 and 3, with only h, rx, rz, cx and measure."""

import json
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..errors import UsageError
from ..ir import Circuit
from ..ir.elementary import FIXED, expanded
from ..ir.text.printer import Piece
from ..kernels import render

_CHUNK = 1 << 16


def write_2(circuit: Circuit) -> Iterator[Piece]:
    if circuit.symbols:
        raise UsageError("OpenQASM 2 has no symbolic angles; use --format=qasm3, cirq or ir")
    qubits = len(circuit.variables)
    yield 'OPENQASM 2.0;\ninclude "qelib1.inc";\n' + _comments(circuit)
    if circuit.width:
        yield f"qreg q[{circuit.width}];\n" + (f"creg c[{qubits}];\n" if circuit.measure and qubits else "")
    yield from _body(circuit, ("measure q[", "] -> c["))


def write_3(circuit: Circuit) -> Iterator[Piece]:
    qubits = len(circuit.variables)
    yield 'OPENQASM 3.0;\ninclude "stdgates.inc";\n' + _comments(circuit)
    yield "".join(f"input float[64] {symbol};\n" for symbol in circuit.symbols)
    if circuit.width:
        yield f"qubit[{circuit.width}] q;\n" + (f"bit[{qubits}] c;\n" if circuit.measure and qubits else "")
    yield from _body(circuit, ("c[", "] = measure q["))


def _comments(circuit: Circuit) -> str:
    variables = circuit.variables
    lines = [f"// Qubit i is variable i; the first {variables.inputs} are the inputs.\n"]
    if circuit.guarantee != "exact":
        lines.append(f"// guarantee {circuit.guarantee}\n")
    if variables.way_back:
        lines.append("// They are not the user's variables; lsrc decode recovers those.\n")
    if circuit.scratch:
        lines.append(f"// The last {circuit.scratch} qubits are scratch: they start and end at 0.\n")
    if (
        variables.labels is not None
        and variables.input_names != type(variables)(variables.inputs).input_names
    ):
        lines += [f"// q[{i}] is {json.dumps(name)}\n" for i, name in enumerate(variables.input_names)]
    lines += [f"// q[{i}] is fixed: read it as {bit}\n" for i, bit in sorted(variables.fixed.items())]
    return "".join(lines)


def _real(number: float) -> str:
    """OpenQASM 2's grammar wants a point in every real, with a digit on each side."""
    text = repr(number + 0.0)
    return text if "." in text else text.replace("e", ".0e")


def _rotation(gate: str, angle: float | str, scale: float, coefficient: float) -> str:
    if isinstance(angle, str):
        return f"{gate}({_real(2 * coefficient / scale)}*{angle}) q["
    return f"{gate}({_real(2 * angle * coefficient / scale)}) q["


def _body(circuit: Circuit, measurement: tuple[str, str]) -> Iterator[Piece]:
    qubits = np.arange(len(circuit.variables), dtype=np.int32)
    numbers = render.Words(("", range(circuit.width), ""))
    gates = expanded(circuit.gates, circuit.width)
    forms: dict[str, Any] = {"cx": "cx q[", "between": "],q[", "end": "];\n"}
    forms["fixed"] = [f"{name}({_real(angle)}) q[" for name, angle in FIXED]

    def on_each(opening: str, again: str | None = None) -> Iterator[Piece]:
        for start in range(0, len(qubits), _CHUNK):
            part = qubits[start : start + _CHUNK]
            arrays = part if again else np.full_like(part, -1), part, np.zeros(len(part))
            yield partial(
                render.gates, *arrays, numbers, lambda _: opening, cx=opening, between=again or "", end="];\n"
            )

    yield from on_each("h q[")
    for gamma, beta in circuit.layers:
        rz = partial(_rotation, "rz", gamma, circuit.scale)
        for chunk in gates.chunks():
            yield partial(render.gates, *chunk, numbers, rz, **forms)
        yield from on_each(_rotation("rx", beta, 1, -1))
    if circuit.measure:
        yield from on_each(*measurement)
