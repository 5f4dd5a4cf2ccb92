"""Cirq's own JSON, for `cirq.read_json`."""

from collections.abc import Iterator

from ..interop.cirq import to_cirq
from ..ir import Circuit


def write(circuit: Circuit) -> Iterator[str]:
    import cirq

    yield cirq.to_json(to_cirq(circuit), indent=None) + "\n"
