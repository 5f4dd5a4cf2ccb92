"""The minor embedder, judged by Ocean's own check."""

import sys
from dataclasses import replace
from itertools import count

import networkx as nx
import numpy as np
import pytest

import lsrc
from lsrc.interop.cliques import clique_chains
from lsrc.ir.chip import Lattice, Ranges, chip_of
from lsrc.kernels import embed
from lsrc.kernels.workers import OutOfTime, until
from lsrc.solvers.embedding import find_chains

minorminer = pytest.importorskip("minorminer")
verify_embedding = pytest.importorskip("minorminer.utils").verify_embedding


def as_chip(graph):
    return chip_of(graph.nodes, graph.edges, Ranges())


def damaged(name, share=0.03):
    """The lattice without a share of its qubits and of its couplers."""
    chip = lsrc.device(name)
    random = np.random.default_rng(0)
    works = random.random(chip.qubits) > share
    edges = chip.edges[works[chip.edges].all(axis=1) & (random.random(len(chip.edges)) > share)]
    labels = np.array(chip.labels)
    return chip_of(labels[works], labels[edges].tolist(), chip.ranges, chip.lattice)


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


@pytest.mark.parametrize(
    ("size", "name"), [(5, "chimera:1"), (9, "chimera:2"), (10, "pegasus:2"), (8, "zephyr:1")]
)
def test_tight_cliques_embed_without_knowing_the_lattice(size, name):
    chip = as_chip(nx.Graph(lsrc.device(name).edges.astype(str).tolist()))
    for seed in range(3):
        qubits_used(nx.complete_graph(size), chip, seed)


@pytest.mark.parametrize(
    ("graph", "target"),
    [
        (nx.complete_graph(6), nx.complete_graph(6)),
        (nx.path_graph(40), nx.path_graph(40)),
        (nx.cycle_graph(5), nx.cycle_graph(12)),
        (nx.complete_graph(5), nx.petersen_graph()),
        (nx.complete_graph(4), nx.grid_2d_graph(3, 3)),
        (nx.star_graph(8), nx.balanced_tree(2, 4)),
        (nx.empty_graph(3), nx.empty_graph(3)),
        (nx.empty_graph(0), nx.path_graph(2)),
    ],
)
def test_embeds_in_any_graph(graph, target):
    qubits_used(graph, as_chip(target))


def test_parts_of_a_problem_go_to_parts_of_a_chip():
    chip = as_chip(nx.disjoint_union_all([nx.path_graph(30), nx.complete_graph(4), nx.cycle_graph(5)]))
    qubits_used(nx.complete_graph(4), chip)
    qubits_used(nx.disjoint_union_all([nx.complete_graph(4), nx.cycle_graph(3), nx.path_graph(9)]), chip)
    qubits_used(nx.disjoint_union(nx.path_graph(30), nx.empty_graph(9)), chip)
    assert chains_of(nx.path_graph(31), chip) is None


def test_random_graphs_in_random_graphs_are_valid_or_refused():
    embedded = 0
    for seed in range(30):
        graph = nx.gnp_random_graph(3 + seed % 9, 0.35, seed=seed)
        chip = as_chip(nx.gnp_random_graph(20 + seed, 0.15, seed=seed))
        if chains_of(graph, chip, seed) is not None:
            embedded += qubits_used(graph, chip, seed) > 0
    assert embedded >= 28


def test_a_pair_may_be_given_twice_and_in_any_order():
    chip = lsrc.device("chimera:2")
    once = find_chains(3, np.array([[0, 1], [0, 2], [1, 2]]), chip, 0)
    assert once == find_chains(3, np.array([[2, 1], [0, 1], [1, 0], [2, 0]]), chip, 0)


def test_uses_no_more_qubits_than_minorminer():
    chip = damaged("pegasus:6")
    for graph in (nx.random_regular_graph(3, 100, seed=0), nx.gnp_random_graph(30, 0.3, seed=0)):
        theirs = minorminer.find_embedding(graph, chip.edges.tolist(), random_seed=0)
        assert qubits_used(graph, chip) <= sum(map(len, theirs.values()))


def test_the_seed_decides_and_the_threads_do_not():
    graph = nx.gnp_random_graph(40, 0.2, seed=0)
    chip = damaged("pegasus:6")
    assert chains_of(graph, chip, 1, threads=1) == chains_of(graph, chip, 1, threads=3)
    assert chains_of(graph, chip, 1) != chains_of(graph, chip, 2)


def test_a_clique_that_ocean_constructs_embeds_in_no_more_qubits():
    from dwave.graphs import pegasus_graph
    from minorminer import busclique

    theirs = busclique.find_clique_embedding(60, pegasus_graph(6), seed=0, use_cache=False)
    assert qubits_used(nx.complete_graph(60), lsrc.device("pegasus:6")) <= sum(map(len, theirs.values()))


@pytest.mark.parametrize("name", ["pegasus:8", "zephyr:6", "chimera:16"])
def test_a_clique_avoids_broken_couplers(name):
    chip = damaged(name, share=0.004)
    chains = dict(enumerate(clique_chains(40, chip).tuples()))
    verify_embedding(chains, nx.complete_graph(40), nx.Graph(chip.edges.tolist()))


def test_dense_graphs_embed_without_minorminer_or_on_a_false_lattice(monkeypatch):
    chip = lsrc.device("zephyr:6")
    assert clique_chains(50, chip) is not None
    assert clique_chains(50, replace(chip, lattice=Lattice("pegasus", (3,)))) is None
    monkeypatch.setitem(sys.modules, "minorminer", None)
    assert clique_chains(50, chip) is None
    qubits_used(nx.complete_graph(50), chip)


@pytest.mark.parametrize(
    ("graph", "name"),
    [(nx.path_graph(9), "chimera:1"), (nx.complete_graph(7), "chimera:1"), (nx.star_graph(30), "chimera:2")],
    ids=["qubits", "couplers", "degrees"],
)
def test_counting_refuses_without_a_search(graph, name, monkeypatch):
    monkeypatch.delattr(embed, "Router")
    assert chains_of(graph, lsrc.device(name)) is None


def test_the_search_gives_up_on_what_is_no_minor():
    assert chains_of(nx.complete_graph(5), as_chip(nx.grid_2d_graph(6, 6))) is None


@pytest.mark.parametrize("threads", [1, 2])
def test_a_time_limit_gets_through(threads):
    polls = count()
    with until(lambda: next(polls) > 6), pytest.raises(OutOfTime):
        chains_of(nx.random_regular_graph(3, 1000, seed=0), lsrc.device("pegasus:16"), threads=threads)


@pytest.mark.parametrize(("name", "size"), [("pegasus:6", 56), ("zephyr:4", 52), ("chimera:12", 44)])
def test_a_lattice_is_recognised_by_its_indices(name, size):
    unnamed = replace(damaged(name, share=0.001), lattice=None)
    assert clique_chains(size, unnamed) is not None
    qubits_used(nx.complete_graph(size), unnamed)


def test_a_chip_that_is_no_lattice_has_no_constructed_clique():
    assert clique_chains(9, as_chip(nx.complete_graph(40))) is None
    assert clique_chains(9, as_chip(nx.grid_2d_graph(6, 6))) is None
    assert clique_chains(9, as_chip(nx.Graph([(0, 10**9)]))) is None
