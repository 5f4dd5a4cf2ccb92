"""The models and circuits of each encoding, beside dimod, Qiskit and the paper's own results."""

import csv
import os
import sys
from collections import Counter
from itertools import combinations
from statistics import geometric_mean, mean

import dimod
from common import LSRC, child, corpus, heading, row
from dwave.samplers import SimulatedAnnealingSampler
from qiskit import transpile

import lsrc

FRONT = "normalise,eliminate-positive{keep=0},sat-to-pubo"
ENCODINGS = {
    "lsrc's `opt-qubo`": {"passes": "opt-qubo", "emit": "qubo"},
    "`-O1`": {"opt_level": 1, "emit": "qubo"},
    "`-O2`": {"emit": "qubo"},
    "gadgets": {"passes": f"{FRONT},gadget,fold-complements"},
    "`-O3`, qubits": {"opt_level": 3, "emit": "qubo"},
    "`-O3`, depth": {"opt_level": 3, "objective": "depth"},
    "`-O3`, cx": {"opt_level": 3},
}
INSTANCES = {
    "random 3-SAT": "satlib/uf50-01.cnf",
    "random 5-SAT": "random-ksat/unif-k5-r21.117-v200-c4223-S4002140054644802477.cnf",
    "power-law 11-SAT": "power-law/power_11k_113v_263c.cnf",
    "circuit fault analysis": "satlib/ssa0432-003.cnf",
    "feature model": "feature-models/busybox-1.18.0.dimacs",
}
LARGE = [
    "industrial/AProVE11-12.cnf",
    "feature-models/automotive02_1.dimacs",
    "feature-models/busybox-1.18.0.dimacs",
    "opb/autocorr_bern60-60.opb",
    INSTANCES["random 5-SAT"],
]


def reference(path):
    with open(corpus("power-law/reference.csv")) as stream:
        rows = [each for each in csv.DictReader(stream) if each["path"] == path]
    return [(each, lsrc.read(corpus("power-law") / each["file"])) for each in rows]


def with_dimod(problem):
    """dimod's QUBO of the expanded problem, whose penalty is the most that any pair has at stake."""
    pubo = lsrc.compile(problem, opt_level=0, emit="pubo", max_terms=500_000).module
    stakes = Counter()
    for variables, coefficient in pubo.terms_of_degree(3, pubo.degree):
        stakes.update(dict.fromkeys(combinations(variables, 2), abs(coefficient)))
    model = dimod.make_quadratic(lsrc.to_dict(pubo), max(stakes.values(), default=1), "BINARY")
    model.add_linear_from((label, 0) for label in pubo.variables)
    return model


def describe(name, problem, module):
    circuit = lsrc.measure(lsrc.compile(module, opt_level=0).module)
    model = (
        lsrc.compile(module.hamiltonian(), passes="unspin").module if module.level == "circuit" else module
    )
    metrics, violated = lsrc.measure(model), None
    if model.degree <= 2:
        samples = SimulatedAnnealingSampler().sample(
            lsrc.to_dimod(model), num_reads=30, num_sweeps=1000, seed=1
        )
        violated = f"{mean(sample.cost for sample in lsrc.decode(problem, samples)):,.1f}"
    sizes = (metrics[key] for key in ("variables", "degree"))
    span = f"{metrics['min_coefficient']:,.0f} to {metrics['max_coefficient']:,.0f}"
    couplings = len(model.terms_of_degree(2, model.degree))
    row(name, *sizes, couplings, span, circuit["two_qubit_gates"], circuit["depth"], violated)


def encodings():
    for kind, name in INSTANCES.items():
        problem = lsrc.read(corpus(name))
        title = f"{kind}: {corpus(name).stem[:26]}"
        heading(
            title, "encoding", "variables", "degree", "couplings", "coefficients", "CX", "depth", "violated"
        )
        describe("dimod", problem, lsrc.problem(with_dimod(problem)))
        for encoding, options in ENCODINGS.items():
            describe(encoding, problem, lsrc.compile(problem, **options).module)


def against_the_paper():
    heading(
        "-O2 against the authors' opt-qubo", "instance", "× fewer CX", "× less depth", "× smaller coefficient"
    )
    ratios = []
    for theirs, formula in reference("opt-qubo"):
        *_, spin, qaoa = lsrc.compile(formula).reports
        ours = {"cx": qaoa.after["two_qubit_gates"], "depth": qaoa.after["depth"], **spin.before}
        found = [int(theirs[key]) / ours[key] for key in ("cx", "depth", "max_coefficient")]
        row(theirs["file"].removesuffix(".cnf"), *found)
        ratios += [found] * ("_3k_" not in theirs["file"])
    row("geometric mean, k ≥ 5", *map(geometric_mean, zip(*ratios, strict=True)))


def parity_networks():
    heading(
        "No added qubits",
        "instance",
        "ladder CX",
        "Qiskit CX",
        "-O3 CX",
        "× fewer",
        "Qiskit depth",
        "-O3 depth",
    )
    for theirs, formula in reference("direct-pubo"):
        if "_5k_" in theirs["file"] or "_7k_" in theirs["file"]:
            ladders = lsrc.to_qiskit(lsrc.compile(formula, passes="direct-pubo", measure=False).module)
            peer = transpile(
                ladders, basis_gates=["h", "rx", "rz", "cx"], optimization_level=3, seed_transpiler=0
            )
            ours = lsrc.measure(lsrc.compile(formula, opt_level=3, max_qubits=len(formula.variables)).module)
            counts = int(theirs["cx"]), peer.count_ops()["cx"], ours["two_qubit_gates"]
            row(
                theirs["file"].removesuffix(".cnf"),
                *counts,
                counts[0] / counts[2],
                peer.depth(),
                ours["depth"],
            )


def every_file():
    heading("Every file", "file", "-O2 variables", "-O3 variables", "dimod's", "-O2 CX", "-O3 CX")
    against = Counter()
    for path in sorted(corpus().glob("*/*")):
        if path.suffix == ".csv" or path.parent.name in ("parser", "lp", "graphs", "devices"):
            continue
        problem = lsrc.read(path, ignore_counts=True)
        try:
            peer = with_dimod(problem).num_variables
        except lsrc.LimitError:
            peer = None
        variables = [
            len(lsrc.compile(problem, opt_level=level, emit="qubo").module.variables) for level in (2, 3)
        ]
        if peer is not None:
            against.update(
                (level, (ours > peer) - (ours < peer)) for level, ours in enumerate(variables, start=2)
            )
        gates = (
            lsrc.measure(lsrc.compile(problem, opt_level=level).module)["two_qubit_gates"] for level in (2, 3)
        )
        row(path.stem[:26], *variables, peer, *gates)
    heading("Files by their variables against dimod's", "preset", "fewer", "as many", "more")
    for level in (2, 3):
        row(f"-O{level}", *(against[level, sign] for sign in (-1, 0, 1)))


def effort():
    heading("The time of -O3", "file", "-O2 seconds", "× for a circuit", "× for a QUBO")
    for name in LARGE:
        times = [
            child([*LSRC, corpus(name), level, emit, "-o", os.devnull], 3)[0]
            for emit in ("--emit=qaoa", "--emit=qubo")
            for level in ("-O2", "-O3")
        ]
        row(corpus(name).stem[:26], times[0], times[1] / times[0], times[3] / times[2])


if __name__ == "__main__":
    sections = {
        each.__name__: each for each in (encodings, against_the_paper, parity_networks, every_file, effort)
    }
    for section in sys.argv[1:] or sections:
        sections[section]()
