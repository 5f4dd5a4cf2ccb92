"""`solve` warns before it submits a circuit that noise will erase."""

import re
import warnings

import numpy as np
import pytest

import lsrc
from lsrc.analysis.noise import chance_of_no_error, spell_chance

fakes = pytest.importorskip("qiskit_ibm_runtime.fake_provider")


class Guesser:
    """A machine with a fake backend's error rates, whose shots are random."""

    def __init__(self):
        self.device = fakes.FakeGuadalupeV2()
        self.chances = []

    def sample_circuit(self, circuit, *, shots, seed):
        self.chances.append(chance_of_no_error(circuit))
        return np.random.default_rng(seed).integers(0, 2, (shots, len(circuit.variables)))


def dense(count):
    x = lsrc.spins("s", count)
    couplings = np.triu(np.random.default_rng(1).normal(size=(count, count)).round(2), 1)
    return lsrc.minimise(x @ couplings @ x)


def noise_warnings(problem, machine, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        lsrc.solve(problem, sampler=machine, reads=5, angles="ramp", **options)
    return [str(each.message) for each in caught if "noise" in str(each.message)]


def test_the_warning_gives_the_chance_and_a_part_that_does():
    machine = Guesser()
    [message] = noise_warnings(dense(13), machine, layers=3, opt_level=1, rounds=2)
    assert f"no error is {spell_chance(machine.chances[0])};" in message
    assert "fewer layers" in message and "-Obest" in message

    part = int(re.search(r"part=(\d+)", message)[1])
    machine = Guesser()
    assert not noise_warnings(dense(13), machine, layers=3, opt_level=1, rounds=3, part=part)
    assert min(machine.chances) > 0.01


def test_a_run_of_parts_warns_once():
    machine = Guesser()
    [message] = noise_warnings(dense(14), machine, layers=6, rounds=3, part=10)
    assert sum(chance < 0.01 for chance in machine.chances) > 1
    assert "-Obest" not in message
    assert int(re.search(r"part=(\d+)", message)[1]) < 10


def test_the_warning_comes_before_the_call():
    machine = Guesser()
    circuit = lsrc.compile(dense(10), device=machine.device, layers=8).module
    with warnings.catch_warnings():
        warnings.simplefilter("error", lsrc.LsrcWarning)
        with pytest.raises(lsrc.LsrcWarning, match=r"try fewer layers \(one has [\d.]+%\)$"):
            lsrc.solve(circuit, sampler=machine)
    assert not machine.chances


def test_a_small_circuit_gets_no_warning():
    assert not noise_warnings(dense(4), Guesser(), layers=1)
