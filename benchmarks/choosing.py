"""What the advice of docs/choosing.md rests on: four kinds of problem under each choice of flags."""

import networkx
import numpy as np
from common import heading, row
from dwave.samplers import SimulatedAnnealingSampler

import lsrc

KINDS = "tour", "knapsack", "independent set", "formula"
QUBOS = {
    "`-O2`": {},
    "`-O3`": {"opt_level": 3},
    "`-Obest --guarantee=optimum`": {"opt_level": "best", "guarantee": "optimum"},
    "`-Obest`": {"opt_level": "best"},
}


def problems(cities, items, nodes, edges, variables):
    random = np.random.default_rng(0)
    places, x = random.uniform(0, 100, (cities, 2)), lsrc.bits("x", (cities, cities))
    distances = np.linalg.norm(places[:, None] - places, axis=2).round()
    length = ((x @ distances) * np.roll(x, -1, axis=0)).sum()
    yield lsrc.minimise(length, [x.sum(axis=0) == 1, x.sum(axis=1) == 1])

    weights, values, x = random.integers(5, 60, items), random.integers(10, 100, items), lsrc.bits("x", items)
    yield lsrc.maximise(values @ x, [weights @ x <= weights.sum() // 2])

    (u, v), x = np.transpose(networkx.gnm_random_graph(nodes, edges, seed=0).edges), lsrc.bits("x", nodes)
    yield lsrc.maximise(x.sum(), [x[u] + x[v] <= 1])

    yield lsrc.random_sat(variables, 4 * variables)


def mean_cost(problem, options):
    result = lsrc.compile(problem, emit="qubo", **options)
    reads = SimulatedAnnealingSampler().sample(lsrc.to_dimod(result.module), num_reads=100, seed=1)
    feasible = [each for each in result.decode(reads) if each.feasible]
    mean = np.average([each.cost for each in feasible], weights=[each.count for each in feasible])
    return f"{mean:.3g} ({sum(each.count for each in feasible)})"


heading("Mean cost of the feasible reads, and their number of 100", "QUBO", *KINDS)
large = list(problems(7, 20, 60, 240, 40))
for flags, options in QUBOS.items():
    row(flags, *(mean_cost(each, options) for each in large))
row("`solve`, its best", *(lsrc.solve(each).best.cost for each in large))
row("the optimum", *(lsrc.solve(each, solver="highs").best.cost for each in large))

heading("Chance in per cent that a noiseless shot of one layer is optimal", "circuit", *KINDS)
small = list(problems(4, 8, 10, 20, 10))
for preset in (3, 4, "best"):
    solutions = [lsrc.solve(each, solver="qaoa", opt_level=preset) for each in small]
    row(f"`-O{preset}`", *(100 * each.odds.optimal for each in solutions))
row("guessing", *(100 * each.guessing.optimal for each in solutions))
