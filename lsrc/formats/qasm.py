"""OpenQASM 2 and 3, with only h, rx, ry, rz, cx and measure, and in version 3 perhaps rzz."""

import json
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..ir import Circuit, Variables
from ..ir.circuits.elementary import FIXED, Stage, stages
from ..ir.circuits.gates import Gates
from ..kernels import render
from ..support.errors import UsageError
from .ir_text.printer import Piece

_FEW_LAYERS, _MANY_GATES = 4, 1 << 16  # a template repays more layers than that, of fewer gates than that

Spell = Callable[[float], str]
"""From a coefficient to the text between a rotation's bracket and its first qubit."""


def write_2(circuit: Circuit) -> Iterator[Piece]:
    if circuit.symbols:
        raise UsageError("OpenQASM 2 has no symbolic angles; use --format=qasm3, cirq or ir")
    qubits = len(circuit.variables)
    yield 'OPENQASM 2.0;\ninclude "qelib1.inc";\n' + _comments(circuit)
    if circuit.width:
        yield f"qreg q[{circuit.width}];\n" + (f"creg c[{qubits}];\n" if circuit.measure and qubits else "")
    yield from _gates(circuit, rzz=False)
    yield from _measurement(circuit, "measure q[", "] -> c[", swapped=False)


def write_3(circuit: Circuit) -> Iterator[Piece]:
    qubits = len(circuit.variables)
    yield 'OPENQASM 3.0;\ninclude "stdgates.inc";\n' + _comments(circuit)
    yield "gate rzz(theta) a, b { cx a, b; rz(theta) b; cx a, b; }\n" * circuit.rzz
    yield "".join(f"input float[64] {symbol};\n" for symbol in circuit.symbols)
    if circuit.width:
        yield f"qubit[{circuit.width}] q;\n" + (f"bit[{qubits}] c;\n" if circuit.measure and qubits else "")
    yield from _gates(circuit, circuit.rzz)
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
    if variables.labels is not None and (names := variables.input_names) != Variables(len(names)).input_names:
        lines += [f"// {register}[{i}] is {json.dumps(name)}\n" for i, name in enumerate(names)]
    lines += [f"// {register}[{i}] is fixed: read it as {b}\n" for i, b in sorted(variables.fixed.items())]
    return "".join(lines)


def _real(number: float) -> str:
    """OpenQASM 2's grammar wants a point in every real, with a digit on each side."""
    text = repr(number + 0.0)
    return text if "." in text else text.replace("e", ".0e")


def _gates(circuit: Circuit, rzz: bool) -> Iterator[Piece]:
    numbers = render.Words(("", range(circuit.width), ""))
    fixed = [f"{name}({_real(angle)}) q[" if angle else f"{name} q[" for name, angle in FIXED]
    lines = partial(render.gates, cx="cx q[", between="],q[", end="];\n", fixed=fixed)

    def writers(stage: Stage) -> Iterator[Callable[[Spell], bytes]]:
        names = {"rz": f"r{stage.axis}(", "rzz": f"r{stage.axis * 2}(" * rzz}
        return (partial(lines, *chunk, numbers, **names) for chunk in stage.gates.chunks())

    templates: dict[int, tuple[Gates, list[Callable[[Spell], str]]]] = {}  # the gates keep their id in use
    for stage in stages(circuit, rzz):
        gates, spell = stage.gates, _angle(stage)
        is_repeated = stage.cost_of is not None or (stage.axis == "x" and not circuit.blocks)
        if id(gates) not in templates:
            if len(circuit.layers) <= _FEW_LAYERS or len(gates) >= _MANY_GATES or not is_repeated:
                yield from (partial(write, spell) for write in writers(stage))
                continue
            templates[id(gates)] = gates, list(map(_template, writers(stage)))
        for fill in templates[id(gates)][1]:
            yield fill(spell)


def _angle(stage: Stage) -> Spell:
    factor, scale, end = stage.factor, stage.scale, f"*{stage.symbol}) q[" if stage.symbol else ") q["
    return lambda coefficient: _real(factor * coefficient / scale) + end


def _template(write: Callable[[Spell], bytes]) -> Callable[[Spell], str]:
    """A writer that makes the text between the angles only once, for gates that many layers repeat."""
    blanks: dict[float, int] = {}
    parts = write(lambda number: f"\0{blanks.setdefault(number, len(blanks))}\0").decode().split("\0")
    order = np.array(list(map(int, parts[1::2])), np.intp)
    if len(blanks) == 1:  # as in a mixer
        between, (number,) = parts[::2], blanks
        return lambda spell: spell(number).join(between)

    def fill(spell: Spell) -> str:
        parts[1::2] = np.array(list(map(spell, blanks)), object)[order].tolist()
        return "".join(parts)

    return fill


def _measurement(circuit: Circuit, opening: str, between: str, swapped: bool) -> Iterator[Piece]:
    """Each line holds two numbers, as that of a CX does."""
    qubits, bits = circuit.places(len(circuit.layers)), np.arange(len(circuit.variables), dtype=np.int32)
    pairs = Gates(bits, qubits, np.zeros(len(bits))) if swapped else Gates(qubits, bits, np.zeros(len(bits)))
    numbers = render.Words(("", range(circuit.width), ""))
    for chunk in pairs.chunks() if circuit.measure else ():
        yield partial(render.gates, *chunk, numbers, str, cx=opening, between=between, end="];\n")
