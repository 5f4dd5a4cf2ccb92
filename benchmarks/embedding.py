"""The minor embedder against minorminer, on lattices with 2% broken qubits, which arguments may name.

Times are CPU seconds on one thread. Ocean's own check must accept each embedding.
"""

import sys
import time
from itertools import combinations
from statistics import geometric_mean

import minorminer
import networkx as nx
import numpy as np
from common import corpus, heading, row
from minorminer.utils import verify_embedding

import lsrc
from lsrc.ir.chip import chip_of
from lsrc.solvers.embedding import find_chains

BROKEN = 0.02
PATIENCE = 30  # the seconds after which minorminer gives up


def damaged(name):
    chip = lsrc.device(name)
    works = np.random.default_rng(0).random(chip.qubits) >= BROKEN
    labels = np.array(chip.labels)
    edges = chip.edges[works[chip.edges].all(axis=1)]
    return chip_of(labels[works], labels[edges].tolist(), chip.ranges, chip.lattice)


def colouring(nodes, edges, colours):
    """The couplings of a one-hot colouring of a random graph."""
    return nx.cartesian_product(nx.gnm_random_graph(nodes, edges, seed=0), nx.complete_graph(colours))


def assignment(size):
    return nx.cartesian_product(nx.complete_graph(size), nx.complete_graph(size))


def couplings(path):
    qubo = lsrc.compile(lsrc.read(path), emit="qubo").module
    return nx.Graph(pair for term in qubo.terms.tuples() for pair in combinations(term, 2))


def graphs(device):
    yield "cubic 100", nx.random_regular_graph(3, 100, seed=0)
    yield "cubic 300", nx.random_regular_graph(3, 300, seed=0)
    yield "QPLIB_3506", couplings(corpus("opb/QPLIB_3506.opb"))
    if device.startswith("chimera"):  # which is too small for the others
        yield "colouring 90", colouring(30, 60, 3)
        yield "assignment 7 × 7", assignment(7)
        return
    yield "colouring 300", colouring(100, 200, 3)
    yield "assignment 12 × 12", assignment(12)
    yield "cubic 1,000", nx.random_regular_graph(3, 1000, seed=0)
    yield "geometric 1,000", nx.random_geometric_graph(1000, 0.04, seed=0)


def by_lsrc(graph, chip):
    chains = find_chains(len(graph), np.array(graph.edges), chip, seed=0, threads=1)
    return {} if chains is None else dict(enumerate(chains.tuples()))


def by_minorminer(graph, chip):
    return minorminer.find_embedding(graph, chip.edges.tolist(), random_seed=0, timeout=PATIENCE)


def measure(embedder, graph, chip):
    """The qubits, the longest chain and the seconds. The first two are None if it finds nothing."""
    started = time.process_time()
    chains = embedder(graph, chip)
    seconds = time.process_time() - started
    if not chains:
        return None, None, seconds
    target = nx.empty_graph(chip.qubits)
    target.add_edges_from(chip.edges.tolist())
    verify_embedding(chains, graph, target)
    lengths = [len(chain) for chain in chains.values()]
    return sum(lengths), max(lengths), seconds


def compare(device):
    chip = damaged(device)
    columns = ["qubits", "longest chain", "s"]
    peer_columns = [f"minorminer's {column}" for column in columns]
    heading(device, "graph", "edges", *columns, *peer_columns, "× its qubits", "× faster")
    sizes = []
    speeds = []
    for name, labelled in graphs(device):
        graph = nx.convert_node_labels_to_integers(labelled)
        qubits, longest, seconds = measure(by_lsrc, graph, chip)
        peer_qubits, peer_longest, peer_seconds = measure(by_minorminer, graph, chip)
        size = None
        if qubits and peer_qubits:
            size = qubits / peer_qubits
            sizes.append(size)
        speed = None
        if qubits:
            speed = peer_seconds / seconds
            speeds.append(speed)
        cells = [qubits, longest, seconds, peer_qubits, peer_longest, peer_seconds]
        row(name, len(graph.edges), *cells, size, speed)
    row("geometric mean", *[""] * 7, geometric_mean(sizes), geometric_mean(speeds))


if __name__ == "__main__":
    for device in sys.argv[1:] or ["pegasus:16", "zephyr:12", "chimera:16"]:
        compare(device)
