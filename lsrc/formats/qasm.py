"""OpenQASM 2 and 3, with only h, rx, rz, cx and measure, and in version 3 perhaps rzz."""

import json
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ..ir import Circuit
from ..ir.circuits.elementary import FIXED, cost_layers, stages
from ..ir.circuits.gates import RZ, Gates
from ..kernels import render
from ..kernels.arrays import Indices
from ..support.errors import UsageError
from .ir_text.printer import Piece

_CHUNK = 1 << 16
_FEW_LAYERS = 4


def write_2(circuit: Circuit) -> Iterator[Piece]:
    if circuit.symbols:
        raise UsageError("OpenQASM 2 has no symbolic angles; use --format=qasm3, cirq or ir")
    qubits = len(circuit.variables)
    yield 'OPENQASM 2.0;\ninclude "qelib1.inc";\n' + _comments(circuit)
    if circuit.width:
        yield f"qreg q[{circuit.width}];\n" + (f"creg c[{qubits}];\n" if circuit.measure and qubits else "")
    yield from _layers(circuit)
    yield from _measurement(circuit, "measure q[", "] -> c[", swapped=False)


def write_3(circuit: Circuit) -> Iterator[Piece]:
    qubits = len(circuit.variables)
    yield 'OPENQASM 3.0;\ninclude "stdgates.inc";\n' + _comments(circuit)
    yield "gate rzz(theta) a, b { cx a, b; rz(theta) b; cx a, b; }\n" * circuit.rzz
    yield "".join(f"input float[64] {symbol};\n" for symbol in circuit.symbols)
    if circuit.width:
        yield f"qubit[{circuit.width}] q;\n" + (f"bit[{qubits}] c;\n" if circuit.measure and qubits else "")
    yield from _with_rzz(circuit) if circuit.rzz else _layers(circuit)
    yield from _measurement(circuit, "c[", "] = measure q[", swapped=True)


def _comments(circuit: Circuit) -> str:
    variables = circuit.variables
    register, unit = ("c", "Bit") if circuit.device else ("q", "Qubit")
    lines = [f"// {unit} i is variable i; the first {variables.inputs} are the inputs.\n"]
    if circuit.device:
        lines.append(
            f"// They end on the qubits {circuit.places(len(circuit.layers)).tolist()} of the device.\n"
        )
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
        lines += [
            f"// {register}[{i}] is {json.dumps(name)}\n" for i, name in enumerate(variables.input_names)
        ]
    lines += [
        f"// {register}[{i}] is fixed: read it as {bit}\n" for i, bit in sorted(variables.fixed.items())
    ]
    return "".join(lines)


def _real(number: float) -> str:
    """OpenQASM 2's grammar wants a point in every real, with a digit on each side."""
    text = repr(number + 0.0)
    return text if "." in text else text.replace("e", ".0e")


def _rotation(gate: str, angle: float | str, scale: float, coefficient: float) -> str:
    if isinstance(angle, str):
        return f"{gate}({_real(2 * coefficient / scale)}*{angle}) q["
    return f"{gate}({_real(2 * angle * coefficient / scale)}) q["


def _on_each(
    numbers: render.Words, opening: str, last: Indices, first: Indices | None = None, between: str = ""
) -> Iterator[Piece]:
    """A line for each qubit, or for each pair of numbers."""
    for start in range(0, len(last), _CHUNK):
        part = last[start : start + _CHUNK]
        arrays = (
            np.full_like(part, -1) if first is None else first[start : start + _CHUNK],
            part,
            np.zeros(len(part)),
        )
        yield partial(
            render.gates, *arrays, numbers, lambda _: opening, cx=opening, between=between, end="];\n"
        )


def _layers(circuit: Circuit) -> Iterator[Piece]:
    numbers, layers = render.Words(("", range(circuit.width), "")), cost_layers(circuit, rzz=False)
    places = [circuit.places(done) for done in range(2)]
    forms: dict[str, Any] = {"cx": "cx q[", "between": "],q[", "end": "];\n"}
    forms["fixed"] = [f"{name}({_real(angle)}) q[" for name, angle in FIXED]
    yield from _on_each(numbers, "h q[", places[0])
    if len(circuit.layers) > _FEW_LAYERS and len(layers[0]) < _CHUNK:
        yield from _from_templates(circuit, layers, partial(render.gates, names=numbers, **forms))
        return
    for index, (gamma, beta) in enumerate(circuit.layers):
        rz = partial(_rotation, "rz", gamma, circuit.scale)
        for chunk in layers[index % len(layers)].chunks():
            yield partial(render.gates, *chunk, numbers, rz, **forms)
        yield from _on_each(numbers, _rotation("rx", beta, 1, -1), places[(index + 1) % 2])


def _from_templates(circuit: Circuit, layers: list[Gates], rendered: Callable[..., bytes]) -> Iterator[Piece]:
    """Layers differ only in their angles, so the text between those is made once."""
    templates = []
    for index, gates in enumerate(layers):
        numbers, which = np.unique(gates.coefficients[gates.controls == RZ], return_inverse=True)
        text = rendered(gates.controls, gates.targets, gates.coefficients, spell=lambda _: "\0").decode()
        mixer = ["", *(f"{qubit}];\n" for qubit in circuit.places(index + 1).tolist())]
        templates.append((re.split("(\0)", text), numbers.tolist(), which, mixer))
    for index, (gamma, beta) in enumerate(circuit.layers):
        parts, coefficients, order, mixer = templates[index % len(templates)]
        turns = [_rotation("rz", gamma, circuit.scale, each) for each in coefficients]
        parts[1::2] = np.array(turns, object)[order].tolist()
        yield "".join(parts) + _rotation("rx", beta, 1, -1).join(mixer)


def _with_rzz(circuit: Circuit) -> Iterator[Piece]:
    def line(name: str, qubits: tuple[int, ...], angle: float, symbol: str | None) -> str:
        argument = f"({_real(angle)}{f'*{symbol}' if symbol else ''})" * (name[0] == "r")
        return f"{name}{argument} {','.join(f'q[{qubit}]' for qubit in qubits)};\n"

    return ("".join(line(*operation) for operation in stage) for stage in stages(circuit))


def _measurement(circuit: Circuit, opening: str, between: str, swapped: bool) -> Iterator[Piece]:
    qubits, bits = circuit.places(len(circuit.layers)), np.arange(len(circuit.variables), dtype=np.int32)
    if circuit.measure:
        numbers = render.Words(("", range(circuit.width), ""))
        first, last = (bits, qubits) if swapped else (qubits, bits)
        yield from _on_each(numbers, opening, last, first, between)
