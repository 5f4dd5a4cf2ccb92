"""The minor embedder, judged by Ocean's own check."""

import networkx as nx
import numpy as np
import pytest

import lsrc
from lsrc.interop.chips import from_graph
from lsrc.ir.chip import Ranges
from lsrc.solvers.embedding import find_chains

verify_embedding = pytest.importorskip("minorminer.utils").verify_embedding


def chip_of(graph):
    return from_graph(graph.nodes, graph.edges, Ranges())


def damaged(name, share=0.03):
    """The lattice without a share of its qubits and of its couplers."""
    chip = lsrc.device(name)
    random = np.random.default_rng(0)
    works = random.random(chip.qubits) > share
    edges = chip.edges[works[chip.edges].all(axis=1) & (random.random(len(chip.edges)) > share)]
    labels = np.array(chip.labels)
    return from_graph(labels[works], labels[edges].tolist(), chip.ranges, chip.lattice)


def chains_of(graph, chip, seed=0, threads=None):
    graph = nx.convert_node_labels_to_integers(graph)
    return find_chains(len(graph), np.array(graph.edges), chip, seed, threads)


def qubits_used(graph, chip, seed=0):
    """The size of an embedding that Ocean accepts."""
    chains = chains_of(graph, chip, seed)
    assert chains is not None
    target = nx.empty_graph(chip.qubits)
    target.add_edges_from(chip.edges.tolist())
    verify_embedding(dict(enumerate(chains.tuples())), nx.convert_node_labels_to_integers(graph), target)
    assert len(set(chains.literals.tolist())) == len(chains.literals)
    return len(chains.literals)


@pytest.mark.parametrize("name", ["pegasus:6", "zephyr:4", "chimera:12"])
@pytest.mark.parametrize(
    "graph",
    [
        nx.random_regular_graph(3, 80, seed=1),
        nx.gnp_random_graph(40, 0.03, seed=2),
        nx.grid_2d_graph(8, 9),
        nx.star_graph(70),
        nx.complete_graph(12),
    ],
    ids=["cubic", "scattered", "grid", "star", "clique"],
)
def test_embeds_on_damaged_lattices(name, graph):
    qubits_used(graph, damaged(name))
