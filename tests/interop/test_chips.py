"""Annealers as devices."""

import dimod
import pytest
from dwave.system.testing import MockDWaveSampler

import lsrc


def couplers(chip):
    return {frozenset((chip.labels[a], chip.labels[b])) for a, b in chip.edges.tolist()}


@pytest.mark.parametrize(("family", "shape"), [("pegasus", [3]), ("zephyr", [3, 4]), ("chimera", [3, 3, 4])])
def test_a_named_lattice_is_that_of_oceans_mock(family, shape):
    mock = MockDWaveSampler(topology_type=family, topology_shape=shape)
    chip = lsrc.device(f"{family}:3")
    assert list(chip.labels) == mock.nodelist
    assert couplers(chip) == set(map(frozenset, mock.edgelist))
    assert chip.lattice == lsrc.device(mock).lattice


def test_a_sampler_gives_its_working_qubits_and_its_ranges():
    mock = MockDWaveSampler(topology_type="chimera", topology_shape=[1, 1, 4], broken_nodes=[2])
    mock.properties["h_range"] = [-1.5, 3]
    chip = lsrc.device(dimod.TrackingComposite(mock))
    assert list(chip.labels) == [0, 1, 3, 4, 5, 6, 7]
    assert couplers(chip) == set(map(frozenset, mock.edgelist))
    assert chip.ranges == ((-1.5, 3), (-2, 1), (-18, 15))


@pytest.mark.parametrize("text", ["pegasus:1", "zephyr:", "chimera:4x4", "pegasus:9999"])
def test_a_lattice_of_no_size_is_refused(text):
    with pytest.raises(lsrc.UsageError, match="with N from"):
        lsrc.device(text)
