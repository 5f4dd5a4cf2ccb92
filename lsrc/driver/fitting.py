"""When a circuit does not fit its device, find the flags with which it would."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

from ..ir import Module
from ..support.errors import LimitError, LsrcError, muted
from .compiling import Request

_FLAGS: dict[str, dict[str, Any]] = {
    "-O3": {"opt_level": 3},
    "-O4": {"opt_level": 4},
    "-O4 --guarantee=optimum": {"opt_level": 4, "guarantee": "optimum"},
    "-O4 --hard --guarantee=optimum": {"opt_level": 4, "guarantee": "optimum", "hard": True},
}
_LARGEST = 20_000  # variables, above which trying would take too long


def _attempts(request: Request, inputs: int, qubits: int) -> Iterator[tuple[str, Request]]:
    settings = {name: value for name, value in request.settings.items() if name != "device"}
    plain = replace(request, passes=None, verify=False, angles="ramp", objective="qubits", max_qubits=qubits)
    encodings = {"": settings}
    if settings.get("encoding") not in (None, "binary"):
        encodings[" --encoding=binary"] = settings | {"encoding": "binary"}
    for (flags, changes), (more, chosen) in product(_FLAGS.items(), encodings.items()):
        if inputs <= (_LARGEST if "guarantee" in changes else qubits):
            yield flags + more, replace(plain, settings=chosen, **changes)


def refusal(request: Request, problem: Module, needed: int, qubits: int) -> LimitError:
    message = f"the circuit needs {needed} qubits, and the device has {qubits} that are connected"
    inputs = problem.variables.inputs
    for flags, attempt in _attempts(request, inputs, qubits):
        try:
            with muted():
                fits = attempt.compile(problem).module.qubits
        except LsrcError:
            continue
        return LimitError(f"{message}; with {flags} it would need {fits}")
    return LimitError(
        f"{message}; the problem has {inputs} variables, and no -O level or guarantee makes it fit"
    )
