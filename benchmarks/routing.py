"""Routing, against Qiskit's transpiler at level 3: the best of three seeds, and of four circuits."""

import itertools
import sys
import warnings
from statistics import geometric_mean

import networkx
from common import corpus, heading, row, timed
from qiskit import transpile
from qiskit.transpiler import CouplingMap

import lsrc

FILES = [
    *(f"satlib/{name}.cnf" for name in ("uf20-01", "uf50-01", "hole6", "pret60_25")),
    *(f"power-law/power_{name}.cnf" for name in ("3k_13v_53c", "5k_13v_37c", "7k_13v_13c")),
    "wcnf/karate.wcnf",
    "opb/autocorr_bern20-05.opb",
    "opb/autocorr_bern25-06.opb",
    "qubo/bqp50_1.qubo",
]


def instances():
    found = {name.split("/")[1].rsplit(".")[0]: lsrc.read(corpus(name)) for name in FILES}
    found["3-regular, 100 nodes"] = lsrc.max_cut(networkx.random_regular_graph(3, 100, seed=1))
    found["complete, 30 nodes"] = lsrc.max_cut(networkx.complete_graph(30))
    return found


def devices():
    return {"heavy-hex": lsrc.device(corpus("devices/heavy-hex-156.json")), "grid": lsrc.device("grid:12x10")}


def size(circuit):
    metrics = lsrc.measure(circuit)
    return metrics["two_qubit_gates"], metrics["two_qubit_depth"]


def by_qiskit(circuit, device):
    """The fewest two-qubit gates of three seeds, their depth, and the seconds that all took."""
    coupling, theirs = CouplingMap(device.edges.tolist()), lsrc.to_qiskit(circuit)
    coupling.make_symmetric()
    options = {"coupling_map": coupling, "basis_gates": ["rz", "sx", "x", "cx"], "optimization_level": 3}
    options |= {"layout_method": "sabre"} if circuit.qubits == 100 else {}  # the default one stalls there
    seconds, results = timed(
        lambda: [transpile(theirs, seed_transpiler=seed, **options) for seed in range(3)]
    )
    return *min(
        (each.count_ops()["cx"], each.depth(lambda gate: gate.operation.num_qubits == 2)) for each in results
    ), seconds


def unrouted(problem, device):
    """The distinct circuits that fit, by the preset that gave them."""
    circuits = {level: lsrc.compile(problem, opt_level=level).module for level in (2, 0, 3)}
    circuits["parity"] = lsrc.compile(circuits[0].hamiltonian(), passes="qaoa{synthesis=parity}").module
    fitting = {
        key: each for key, each in circuits.items() if each.qubits <= device.qubits and size(each)[0] < 12_000
    }
    return {
        key: each for key, each in fitting.items() if key == next(k for k in fitting if fitting[k] == each)
    }


def terms():
    heading(
        "Two-qubit gates / depth",
        "instance",
        "device",
        "Qiskit",
        "seconds",
        "-O3",
        "seconds",
        "Qiskit on -O2",
        "seconds",
        "-O2",
        "seconds",
    )
    three, two = [], []
    for (name, problem), (kind, device) in itertools.product(instances().items(), devices().items()):
        theirs = {key: by_qiskit(circuit, device) for key, circuit in unrouted(problem, device).items()}
        (gates, depth, _), spent = min(theirs.values()), sum(each[2] for each in theirs.values())
        seconds, ours = timed(lambda: size(lsrc.compile(problem, opt_level=3, device=device).module))
        three.append((gates / ours[0], depth / ours[1], seconds / spent))
        cells = [f"{gates:,} / {depth:,}", spent, "{:,} / {:,}".format(*ours), seconds]
        if 2 in theirs:
            seconds, ours = timed(lambda: size(lsrc.compile(problem, device=device).module))
            two.append((theirs[2][0] / ours[0], theirs[2][1] / ours[1], seconds / theirs[2][2]))
            cells += [theirs[2][0], theirs[2][2], ours[0], seconds]
        row(name, kind, *cells, *[None] * (8 - len(cells)))
    heading(
        "In geometric mean", "preset", "cases", "× fewer gates", "at least", "× less depth", "× Qiskit's time"
    )
    for level, ratios in (("-O3", three), ("-O2", two)):
        gates, depth, time = zip(*ratios, strict=True)
        row(
            level, len(ratios), geometric_mean(gates), min(gates), geometric_mean(depth), geometric_mean(time)
        )


def others():
    heading("Two-qubit gates of other circuits", "circuit", "device", "Qiskit", "lsrc", "ratio")
    for name, (kind, device) in itertools.product(
        ("5k_13v_37c", "7k_13v_13c", "7k_59v_107c"), devices().items()
    ):
        circuit = lsrc.compile(lsrc.read(corpus(f"power-law/power_{name}.cnf")), passes="synthesise").module
        ours, theirs = size(lsrc.compile(circuit, device=device).module)[0], by_qiskit(circuit, device)[0]
        row(f"power_{name}, with scratch qubits", kind, theirs, ours, ours / theirs)
    problem, device = lsrc.read(corpus("graphs/hubo1_marrakesh.json"), "json-spins"), devices()["heavy-hex"]
    theirs = min(by_qiskit(circuit, device)[0] for circuit in unrouted(problem, device).values())
    for level in (2, 3):
        ours = size(lsrc.compile(problem, opt_level=level, device=device).module)[0]
        row(f"hubo1_marrakesh at -O{level}", "heavy-hex", theirs, ours, ours / theirs)


def noise():
    from qiskit_aer import AerSimulator
    from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2

    backend, formula = FakeGuadalupeV2(), lsrc.random_sat(6, 12, seed=1)
    heading("Violated clauses under the noise of FakeGuadalupeV2", "circuit", "two-qubit gates", "mean")
    for name, options, level in (
        ("-O2, routed by Qiskit", {}, 3),
        ("-O4 --device", {"opt_level": 4, "device": backend}, 0),
    ):
        result = lsrc.compile(formula, **options)
        circuit = transpile(
            lsrc.to_qiskit(result.module), backend, optimization_level=level, seed_transpiler=0
        )
        samples = result.decode(
            AerSimulator.from_backend(backend).run(circuit, shots=2000, seed_simulator=0).result()
        )
        row(name, circuit.count_ops()["cx"], sum(each.cost * each.count for each in samples) / 2000)
    row("guessing", 0, len(formula.clauses) / 8)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sections = {each.__name__: each for each in (terms, others, noise)}
    for section in sys.argv[1:] or sections:
        sections[section]()
