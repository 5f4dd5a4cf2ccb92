"""-O4: the size of scratch circuits, the quality of tuned angles, and the speed of the simulator."""

import csv
import sys
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from common import LSRC, child, corpus, heading, problems, row, timed
from matplotlib.figure import Figure
from qiskit import QuantumCircuit, transpile
from qiskit_aer import AerSimulator

import lsrc

FIVE = [
    *(f"satlib/{name}.cnf" for name in ("uf20-01", "uf50-01", "par8-1-c")),
    *(f"power-law/power_{k}k_59v_107c.cnf" for k in (5, 7)),
]


def with_mcp(formula):
    circuit = QuantumCircuit(len(formula.variables))
    for literals, _, _ in formula.clauses:
        *controls, target = (max(each, ~each) for each in literals)
        flipped = [each for each in literals if each >= 0]
        for gate in ("x", "mcp", "x"):
            circuit.mcp(0.3, controls, target) if gate == "mcp" else [circuit.x(each) for each in flipped]
    done = transpile(
        circuit,
        basis_gates=["rz", "sx", "x", "cx"],
        optimization_level=3,
        seed_transpiler=0,
        qubits_initially_zero=False,
    )
    return done.count_ops()["cx"]


def gates():
    columns = (
        "the paper's qubits",
        "its CX",
        "Qiskit's mcp",
        "-O4 qubits",
        "-O4 CX",
        "ratio",
        "two-qubit depth in 2n",
    )
    heading("Power-law k-SAT within n + k qubits", "instance", *columns)
    ratios = []
    with open(corpus("power-law/reference.csv")) as stream:
        for paper in csv.DictReader(stream):
            formula = lsrc.read(corpus("power-law") / paper["file"])
            n, k = len(formula.variables), lsrc.measure(formula)["longest_clause"]
            if paper["path"] == "opt-qubo" and k >= 5:
                ours = lsrc.measure(lsrc.compile(formula, opt_level=4, max_qubits=n + k).module)
                shallow = lsrc.compile(formula, opt_level=4, max_qubits=2 * n, objective="depth").module
                ratios.append(int(paper["cx"]) / ours["two_qubit_gates"])
                theirs = int(paper["variables"]), int(paper["cx"]), with_mcp(formula)
                sizes = ours["qubits"], ours["two_qubit_gates"]
                row(paper["file"], *theirs, *sizes, ratios[-1], lsrc.measure(shallow)["two_qubit_depth"])
    row("geometric mean", *[""] * 5, geometric_mean(ratios), "")


def draw(bars):
    """The README's picture."""
    figure = Figure(figsize=(6.5, 3), layout="constrained")
    axes, places = figure.subplots(), np.arange(len(bars))
    for shift, level, colour, shares in zip(
        (-0.2, 0.2), ("-O2", "-O4"), ("#e69f00", "#0072b2"), zip(*bars.values(), strict=True), strict=True
    ):
        axes.barh(places + shift, 100 * np.array(shares), 0.38, color=colour, label=level)
    axes.axvline(100, color="black", linestyle="--", linewidth=1, label="guessing")
    axes.set(
        yticks=places,
        yticklabels=list(bars),
        xlabel="violated clauses after one QAOA layer, in % of guessing",
    )
    axes.invert_yaxis()
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(Path(__file__).parent.parent / "docs/figures/one_layer.png", dpi=110)


def angles():
    heading(
        "Violated clauses after one layer",
        "instance",
        "guessing",
        "-O2",
        "-O4",
        "best angles",
        "share of the gain",
    )
    bars = {}
    for name in FIVE:
        formula = lsrc.read(corpus(name))
        ramp, tuned = (lsrc.compile(formula, opt_level=level).module for level in (2, 4))
        gamma, beta = tuned.layers[0]
        gammas, betas = [0, gamma, *np.geomspace(0.1, 6, 120)], [beta, *np.linspace(-1.57, 1.57, 315)]
        costs = lsrc.Simulation(tuned).estimate(gammas, betas, work=10**9)
        before = lsrc.Simulation(ramp).estimate(*ramp.layers[0], work=10**9)[0, 0]
        guessing, ours, best = costs[0, 0], costs[1, 0], costs.min()
        row(name, guessing, before, ours, best, f"{(guessing - ours) / (guessing - best):.1%}")
        bars[name.split("/")[1].removesuffix(".cnf")] = before / guessing, ours / guessing
    draw(bars)
    heading("Six layers", "instance", "best linear ramp", "tuned", "seconds")
    for name in (FIVE[0], "power-law/power_5k_13v_37c.cnf", "power-law/power_3k_13v_53c.cnf"):
        result = lsrc.compile(lsrc.read(corpus(name)), passes="synthesise,tune", layers=6)
        simulation, steps = lsrc.Simulation(result.module), np.arange(6) / 6
        ramps = [
            zip(g * (steps + 1 / 6), b * (1 - steps), strict=True)
            for g in np.geomspace(0.2, 4, 16)
            for b in np.linspace(0.1, 1, 10)
        ]
        row(name, min(map(simulation.cost, ramps)), simulation.cost(), result.reports[-1].seconds)


def simulator():
    heading("One evaluation on 20 qubits", "layers", "lsrc ms", "Qiskit Aer ms", "ratio")
    formula = lsrc.read(corpus(FIVE[0]))
    for layers in (1, 6):
        circuit = lsrc.compile(formula, opt_level=4, angles="ramp", layers=layers).module
        simulation, theirs = lsrc.Simulation(circuit), lsrc.to_qiskit(replace(circuit, measure=False))
        theirs.save_probabilities()
        costs = formula.energies((np.arange(1 << 20)[:, None] >> np.arange(20) & 1).astype(np.uint8))
        backend = AerSimulator(method="statevector")
        ours, cost = timed(simulation.cost, 9)
        peer, other = timed(lambda: backend.run(theirs).result().data()["probabilities"] @ costs, 3)
        assert abs(cost - other) < 1e-6
        row(layers, 1000 * ours, 1000 * peer, peer / ours)


def compile_time():
    heading("One layer, from the command line", "file", "-O3 seconds", "-O4 seconds", "ratio")
    for path, flags in problems():
        three, four = (child([*LSRC, path, *flags, level, "-o", "/dev/null"])[0] for level in ("-O3", "-O4"))
        row(path.name, three, four, four / three)


if __name__ == "__main__":
    sections = {each.__name__: each for each in (gates, angles, simulator, compile_time)}
    for section in sys.argv[1:] or sections:
        sections[section]()
