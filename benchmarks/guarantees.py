"""Guarantees: what a stock annealer makes of smaller penalties, and how much presolve removes."""

import sys
import warnings
from itertools import permutations
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory

import dimod
import numpy as np
from common import LSRC, child, corpus, heading, row, timed
from dwave.samplers import SimulatedAnnealingSampler
from pysat.formula import CNF
from pysat.process import Processor

import lsrc

INDEPENDENT = {"lp/C125-9.lp.xz": 34, "lp/sloane_1dc_64.lp.xz": 10, "lp/es60fst01.lp.xz": 60}
CONSTRAINED = {
    "wcnf/warehouses_wt-warehouse0.wcsp.wcnf.xz": 328,
    "wcnf/spot5_wt-54.wcsp.log.wcnf.xz": 37,
    "opb/normalized-aries-da_network_20_2__17_12.opb": 46877,
}
HARDER = {"lp/labs010-integer.lp.xz": 13, "lp/lseu.mps": 1120, "opb/normalized-mds_50_25_5.opb": 3}
STRUCTURED = [
    *(
        f"satlib/{name}.cnf"
        for name in ("logistics.a", "par8-1-c", "jnh1", "bmc-ibm-2", "hole6", "ssa0432-003")
    ),
    *(f"satlib/{name}.cnf" for name in ("pret60_25", "aim-50-1_6-no-1")),
    *(f"feature-models/{name}.dimacs" for name in ("automotive01", "busybox-1.18.0", "automotive02_1")),
    "industrial/AProVE11-12.cnf",
]


def knapsack(items=20):
    """Half the weight fits. The optimum comes from dynamic programming."""
    random = np.random.default_rng(0)
    values, weights = random.integers(10, 100, items).tolist(), random.integers(5, 50, items).tolist()
    best = np.zeros(sum(weights) // 2 + 1, int)
    builder = lsrc.Builder([f"item{i}" for i in range(items)])
    for item, (value, weight) in enumerate(zip(values, weights, strict=True)):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + value)
        builder.add_term([item], value)
    builder.add_constraint([((item,), weight) for item, weight in enumerate(weights)], "<=", len(best) - 1)
    return f"knapsack{items}", lsrc.problem(builder.build(lsrc.Pubo), maximise=True), int(best[-1])


def salesman(cities=7):
    """A bit for each city at each stop. The optimum comes from trying every tour."""
    lengths = np.triu(np.random.default_rng(0).integers(10, 100, (cities, cities)), 1)
    lengths += lengths.T
    at = np.arange(cities**2).reshape(cities, cities).tolist()
    builder = lsrc.Builder([f"x{city}_{stop}" for city in range(cities) for stop in range(cities)])
    for a, b in permutations(range(cities), 2):
        for stop in range(cities):
            builder.add_term([at[a][stop - 1], at[b][stop]], int(lengths[a, b]))
    for group in (*at, *zip(*at, strict=True)):
        builder.add_constraint([((bit,), 1) for bit in group], "=", 1)
    optimum = min(lengths[tour, np.roll(tour, 1)].sum() for tour in permutations(range(cities)))
    return f"tsp{cities}", builder.build(lsrc.Pubo), int(optimum)


def instances(optima):
    """The name, problem and optimum of the generated instances, and then of the given files."""
    yield from (knapsack(), salesman())
    for name, optimum in optima.items():
        yield Path(name).stem[:24], lsrc.read(corpus(name)), optimum


def sampled(bqm):
    return SimulatedAnnealingSampler().sample(bqm, num_reads=100, num_sweeps=1000, seed=1)


def feasible_costs(problem, **options):
    result = lsrc.compile(problem, emit="qubo", **options)
    samples = result.decode(sampled(lsrc.to_dimod(result.module)))
    return np.array([each.cost for each in samples for _ in range(100 // len(samples)) if each.feasible])


def independent_sets():
    heading(
        "Mean independent set",
        "graph",
        "optimum",
        "-O2",
        "weight 2",
        "-O2 --guarantee=optimum",
        "feasible reads",
    )
    for name, optimum in INDEPENDENT.items():
        problem = lsrc.read(corpus(name))
        edges = {tuple(problem.variables[v] for (v,), _ in each.terms): 2 for each in problem.constraints}
        by_hand = dimod.BQM(dict.fromkeys(problem.variables, -1), edges, 0, "BINARY")
        ours, theirs = feasible_costs(problem, guarantee="optimum"), -sampled(by_hand).record.energy.mean()
        row(
            Path(name).stem,
            optimum,
            float(feasible_costs(problem).mean()),
            float(theirs),
            float(ours.mean()),
            len(ours),
        )


def trials():
    columns = "optimum", "-O2", "-O2 optimum", "-O4 none", "feasible reads", "excess cut by", "seconds"
    heading("Mean cost of the feasible reads", "instance", *columns)
    factors = []
    for name, problem, optimum in instances(INDEPENDENT | CONSTRAINED):
        exact, proved = (feasible_costs(problem, guarantee=each).mean() for each in ("exact", "optimum"))
        seconds, costs = timed(lambda: feasible_costs(problem, opt_level=4, guarantee="none"))
        factors.append(min(50.0, float(abs(exact - optimum) / max(abs(costs.mean() - optimum), 1e-9))))
        row(
            name,
            optimum,
            *map(float, (exact, proved, costs.mean())),
            len(costs),
            factors[-1],
            seconds,
        )
    row("geometric mean", *[""] * 5, geometric_mean(factors), "")


def solving():
    heading("lsrc solve -O4 --guarantee=none", "instance", "optimum", "reached", "runs that did", "seconds")
    for name, problem, optimum in instances(INDEPENDENT | CONSTRAINED | HARDER):
        seconds, found = timed(lambda: lsrc.solve(problem, opt_level=4, guarantee="none"))
        best = int(found.best.cost) if found.best.feasible else None
        row(name, optimum, best, f"{(found.costs == best).sum()} of {len(found.costs)}", seconds)


def with_cadical(formula):
    clauses = [[each + (each >= 0) for each in literals] for literals in formula.clauses.tuples()]
    left = Processor(bootstrap_with=CNF(from_clauses=clauses)).process()
    numbers = {
        v: i for i, v in enumerate(sorted({abs(each) for clause in left.clauses for each in clause}), 1)
    }
    renamed = [[numbers[abs(each)] * (1 if each > 0 else -1) for each in clause] for clause in left.clauses]
    return lsrc.problem(CNF(from_clauses=renamed))


def presolve():
    columns = "-O3", "CaDiCaL, then -O3", "-O3 --hard --guarantee=optimum", "satisfying reads", "seconds"
    heading("QUBO variables", "file", *columns)
    ratios = []
    for name in STRUCTURED:
        formula = lsrc.read(corpus(name))
        plain, peer = (
            len(lsrc.compile(each, opt_level=3, emit="qubo").module.variables)
            for each in (formula, with_cadical(formula))
        )
        seconds, result = timed(
            lambda: lsrc.compile(formula, opt_level=3, emit="qubo", hard=True, guarantee="optimum")
        )
        ours, good = len(result.module.variables), None
        if ours < 2000:
            samples = result.decode(sampled(lsrc.to_dimod(result.module)))
            good = sum(each.feasible for each in samples) * 100 // len(samples)
        ratios.append((ours + 1) / (peer + 1))
        row(Path(name).stem, plain, peer, ours, good, seconds)
    row("geometric mean of the ratio to CaDiCaL's", "", "", geometric_mean(ratios), "", "")


def scaling():
    heading("Random 3-SAT to a QUBO", "clauses", "-O2 seconds", "with --hard --guarantee=optimum", "ratio")
    with TemporaryDirectory() as folder:
        for clauses in (100_000, 1_000_000):
            lsrc.write(lsrc.random_sat(clauses // 4, clauses), path := f"{folder}/f.cnf")
            command = [*LSRC, path, "--emit=qubo"]
            plain, presolved = (
                child(command + flags)[0] for flags in ([], ["--hard", "--guarantee=optimum"])
            )
            row(clauses, plain, presolved, presolved / plain)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sections = {each.__name__: each for each in (independent_sets, trials, solving, presolve, scaling)}
    for section in sys.argv[1:] or sections:
        sections[section]()
