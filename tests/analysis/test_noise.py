"""The chance of a shot with no error, against the rates of the gates that Qiskit would run."""

import math
from dataclasses import replace

import pytest

import lsrc
from lsrc.analysis.noise import chance_of_no_error, spell_chance
from lsrc.cli.statistics import tables

qiskit = pytest.importorskip("qiskit")
fakes = pytest.importorskip("qiskit_ibm_runtime.fake_provider")


def assignment():
    x = lsrc.bits("x", (2, 3))
    prices = [[1, 4.5, 3], [2, 3, 7]]
    return lsrc.minimise((prices * x).sum(), {"job": x.sum(axis=1) == 1, "machine": x.sum(axis=0) <= 1})


def cubic():
    x = lsrc.bits("x", 5)
    return lsrc.minimise(x[0] * x[1] * x[2] - 0.5 * x[2] * x[3] * x[4] + 3 * x[0] * x[4] + x[1] * x[3])


@pytest.mark.parametrize("backend", [fakes.FakeGuadalupeV2, fakes.FakeSherbrooke])
@pytest.mark.parametrize(
    ("make", "options"),
    [
        (cubic, {"opt_level": 0, "layers": 1}),
        (cubic, {"opt_level": 2, "layers": 3}),
        (assignment, {"opt_level": "best", "layers": 2}),
    ],
)
def test_the_chance_is_that_of_the_transpiled_circuit(backend, make, options):
    backend = backend()
    circuit = lsrc.compile(make(), device=backend, angles="ramp", **options).module
    program = qiskit.transpile(
        lsrc.to_qiskit(circuit), backend, optimization_level=0, layout_method="trivial", routing_method="none"
    )
    errors = []
    for each in program.data:
        qubits = tuple(program.find_bit(qubit).index for qubit in each.qubits)
        if each.name == "measure" or (len(qubits) == 2 and each.name != "barrier"):
            errors.append(backend.target[each.name][qubits].error)
    assert len(errors) > len(circuit.variables)
    assert chance_of_no_error(circuit) == pytest.approx(math.prod(1 - error for error in errors))
    assert chance_of_no_error(replace(circuit, measure=False)) > chance_of_no_error(circuit)


@pytest.mark.parametrize("device", [None, "line:8"])
def test_without_error_rates_there_is_no_chance(device):
    compilation = lsrc.compile(cubic(), emit="qaoa", device=device)
    assert chance_of_no_error(compilation.module) is None
    assert "no error" not in tables(compilation) + compilation._repr_html_()


def test_the_statistics_and_the_notebook_show_the_chance():
    compilation = lsrc.compile(cubic(), device=fakes.FakeGuadalupeV2())
    chance = spell_chance(chance_of_no_error(compilation.module))
    assert f"a shot has no error: {chance}\n" in tables(compilation)
    assert f"no error is {chance}" in compilation._repr_html_()


@pytest.mark.parametrize(
    ("chance", "text"), [(0.4567, "45.7%"), (1 / 123_456, "1 in 120,000"), (0.0, "less than 1 in a billion")]
)
def test_spelling(chance, text):
    assert spell_chance(chance) == text
