"""When a circuit does not fit its device, find the flags with which it would."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from ..ir import Module
from ..support.errors import LsrcError, TooLarge, muted
from .options import Options

_FLAGS: dict[str, dict[str, Any]] = {
    "-O3": {"opt_level": 3},
    "-O4": {"opt_level": 4},
    "-O4 --guarantee=optimum": {"opt_level": 4, "guarantee": "optimum"},
    "-O4 --hard --guarantee=optimum": {"opt_level": 4, "guarantee": "optimum", "hard": True},
}
_MOST_PRESOLVED = 20_000  # variables, above which trying would take too long


def _attempts(options: Options, inputs: int, qubits: int) -> Iterator[tuple[str, Options]]:
    """Flags that are worth trying, the mildest first, each with the options that it gives."""
    plain = replace(
        options, passes=None, device=None, verify=False, angles="ramp", objective="qubits", max_qubits=qubits
    )
    encodings = {"": plain}
    if options.encoding not in (None, "binary"):
        encodings[" --encoding=binary"] = replace(plain, encoding="binary")
    for flags, changes in _FLAGS.items():
        # Only presolve, which needs a weaker guarantee, can leave fewer qubits than there are inputs.
        most_inputs = _MOST_PRESOLVED if "guarantee" in changes else qubits
        if inputs <= most_inputs:
            for encoding_flag, encoded in encodings.items():
                yield flags + encoding_flag, replace(encoded, **changes)


def refusal(
    problem: Module, options: Options, needed: int, compiled: Callable[[Options], Module]
) -> TooLarge:
    """The error for a circuit of `needed` qubits. It names the first flags that would make it fit."""
    inputs = problem.variables.inputs
    qubits = options.most_qubits("circuit") or 0
    message = f"the circuit needs {needed} qubits, and the device has {qubits} that are connected"
    for flags, attempt in _attempts(options, inputs, qubits):
        try:
            with muted():
                fits = compiled(attempt).qubits
        except LsrcError:
            continue
        return TooLarge(f"{message}; with {flags} it would need {fits}")
    return TooLarge(
        f"{message}; the problem has {inputs} variables, and no -O preset or guarantee makes it fit"
    )
