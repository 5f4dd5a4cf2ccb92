"""The diagram of a small circuit."""

from collections.abc import Iterator
from typing import Any

from ..ir import Circuit
from ..ir.circuits.elementary import Operation, layers, stages
from ..kernels.literals import negated_like, variable_of
from ..support.errors import LimitError
from .canvas import BLUE, CENTRED, label

_MOST_QUBITS = 32
_MOST_GATES = 400
_PLAIN, _COST, _MIXER = (
    ("#e8e8e8", "#555555"),
    ("#d6e6f5", BLUE),
    ("#fbe6cf", "#c8761a"),
)  # of boxes, and lines


def _text(operation: Operation) -> str:
    name, _, angle, symbol = operation
    if symbol:
        greek = symbol.replace("gamma", "γ").replace("beta", "β").replace("_", "")
        return f"{name.upper()}\n{angle:.2g}{greek}"
    return name.upper() + (f"\n{angle:.3g}" if name[0] == "r" else "")


def _stages(circuit: Circuit) -> Iterator[tuple[tuple[str, str], list[tuple[str, tuple[int, ...]]]]]:
    """Colours, and a group of (text, qubits) that starts in a fresh column. An AND is drawn as one gate."""
    for number, stage in enumerate(stages(circuit)):
        colours = _COST if stage.cost_of is not None else _MIXER if number else _PLAIN
        if stage.cost_of is not None and circuit.gates.has_ands:
            yield (
                colours,
                [
                    (_text(stage.rotation(on, value)) if name == "rz" else "CX", on)
                    for name, on, value in (
                        circuit.gates.mirrored() if circuit.device and stage.cost_of % 2 else circuit.gates
                    )
                ],
            )
        else:
            yield colours, [(_text(each), each.qubits) for each in stage]
    if circuit.measure:
        yield _PLAIN, [("M", (qubit,)) for qubit in circuit.places(len(circuit.layers)).tolist()]


def draw_circuit(figure: Any, circuit: Circuit) -> None:
    qubits, rows = circuit.qubits, {qubit: row for row, qubit in enumerate(circuit.used.tolist())}
    mixer = len(layers(circuit)[0][1]) if circuit.blocks and qubits <= _MOST_QUBITS else qubits
    gates = qubits + len(circuit.layers) * (len(circuit.gates) + mixer)
    if qubits > _MOST_QUBITS or gates > _MOST_GATES:
        raise LimitError(
            f"a diagram holds at most {_MOST_QUBITS} qubits and {_MOST_GATES} gates, "
            f"not {qubits} and {gates}; draw the graph with --emit=ising"
        )
    axes, end = figure.subplots(), 0.0
    for colours, stage in _stages(circuit):
        free = [end] * qubits
        for text, physical in stage:
            on = tuple(negated_like(rows[variable_of(each)], each) for each in physical)
            wires = [variable_of(each) for each in on]
            crossed, width = range(min(wires), max(wires) + 1), 0.5 if text == "CX" else 1.0
            left = max(free[wire] for wire in crossed)
            free[crossed.start : crossed.stop] = [left + width] * len(crossed)
            _gate(axes, text, on, left + width / 2, *colours)
        end = max(free, default=end)
    axes.hlines(range(qubits), -0.2, end + 0.2, color="black", linewidth=0.7, zorder=0)
    held = dict(zip(circuit.homes.tolist(), circuit.variables.names, strict=True))
    names = [f"q{qubit}: " * bool(circuit.device) + held.get(qubit, "scratch |0⟩") for qubit in rows]
    axes.set_yticks(range(qubits), [label(name, 20) for name in names])
    axes.set(xticks=[], xlim=(-0.2, end + 0.2), ylim=(qubits - 0.4, -0.6), frame_on=False)
    axes.tick_params(length=0)
    caption = (
        "Time runs to the right. Blue is the cost layer, orange the mixer and M a measurement. "
        "Angles are in radians."
    )
    figure.supxlabel(caption, size=8, wrap=True)
    figure.set_size_inches(max(1.5 + 0.55 * end, 4), 1.3 + 0.45 * qubits)


def _gate(axes: Any, text: str, on: tuple[int, ...], x: float, fill: str, line: str) -> None:
    if text.startswith("RZZ"):
        axes.plot([x, x], on, "o-", color=line, linewidth=1, markersize=5)
    if text != "CX":
        box = {"boxstyle": "square,pad=0.3", "facecolor": fill, "linewidth": 0.6}
        axes.text(x, on[0], text, size=7, bbox=box, **CENTRED)
        return
    axes.plot([x] * len(on), [variable_of(each) for each in on], color=line, linewidth=1)
    for control in on[:-1]:  # a negated one is hollow
        face = line if control >= 0 else "white"
        axes.plot(x, variable_of(control), "o", color=line, markersize=5, markerfacecolor=face)
    axes.plot(x, on[-1], "o", color=line, markersize=10, markerfacecolor="white")
    axes.plot(x, on[-1], "+", color=line, markersize=10)
