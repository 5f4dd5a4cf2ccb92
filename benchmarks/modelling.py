"""From a matrix of distances to the QUBO of a travelling salesman: against pyqubo and dimod."""

import argparse
import json
import resource
import subprocess
import sys
from functools import cache, partial

import dimod
import numpy as np
import pyqubo
from common import RSS_A_MIB, heading, row, timed

import lsrc

PENALTY = 1000.0  # for the peers, which leave that choice to their user
TOURS = 5


def with_arrays(distances):
    x = lsrc.bits("x", distances.shape)
    length = ((x @ distances) * np.roll(x, -1, axis=0)).sum()
    model = lsrc.minimise(length, {"stop": x.sum(axis=1) == 1, "city": x.sum(axis=0) == 1})
    return lsrc.compile(model, emit="qubo").module


def looped(x, distances):
    """The length, and the sums that must be 1. Both tools run this same code."""
    n, d = len(distances), distances.tolist()
    cities = range(n)
    length = sum(
        d[a][b] * x[t, a] * x[(t + 1) % n, b] for t in cities for a in cities for b in cities if a != b
    )
    sums = {f"stop{t}": sum(x[t, c] for c in cities) for t in cities}
    return length, sums | {f"city{c}": sum(x[t, c] for t in cities) for c in cities}


def with_loops(distances):
    length, sums = looped(lsrc.bits("x", distances.shape), distances)
    model = lsrc.minimise(length, {name: total == 1 for name, total in sums.items()})
    return lsrc.compile(model, emit="qubo").module


def with_pyqubo(distances):
    length, sums = looped(pyqubo.Array.create("x", distances.shape, "BINARY"), distances)
    penalties = sum(pyqubo.Constraint((total - 1) ** 2, name) for name, total in sums.items())
    return (length + PENALTY * penalties).compile().to_bqm()


def dimod_model(distances):
    n = len(distances)
    x, (a, b) = np.arange(n * n).reshape(n, n), np.nonzero(distances)
    couplings = x[:, a].ravel(), np.roll(x, -1, axis=0)[:, b].ravel(), np.tile(distances[a, b], n)
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(dimod.BinaryQuadraticModel.from_numpy_vectors(np.zeros(n * n), couplings, 0, "BINARY"))
    for name, lines in (("stop", x), ("city", x.T)):
        for i, line in enumerate(lines.tolist()):
            cqm.add_constraint_from_iterable([(each, 1) for each in line], "==", 1, f"{name}{i}")
    return cqm


def dimod_qubo(cqm):
    return dimod.cqm_to_bqm(cqm, PENALTY)[0]


# Each makes ready, untimed, the work that is timed.
CONTENDERS = {
    "lsrc, arrays": lambda d: partial(with_arrays, d),
    "lsrc, loops": lambda d: partial(with_loops, d),
    "pyqubo": lambda d: partial(with_pyqubo, d),
    "dimod, a CQM and `cqm_to_bqm`": lambda d: lambda: dimod_qubo(dimod_model(d)),
    "`lsrc.problem`": lambda d: partial(lsrc.problem, dimod_model(d)),
    "`cqm_to_bqm`": lambda d: partial(dimod_qubo, dimod_model(d)),
}


def check(result, distances):
    """Each QUBO must give a tour its length, so they all agree there."""
    if not isinstance(result, dimod.BinaryQuadraticModel | lsrc.Qubo) or getattr(result, "constraints", None):
        result = lsrc.compile(result, emit="qubo").module
    bqm, n = (
        result if isinstance(result, dimod.BinaryQuadraticModel) else lsrc.to_dimod(result),
        len(distances),
    )
    if len(bqm.variables) != n * n:
        sys.exit(f"the QUBO has {len(bqm.variables)} variables, not {n * n}")
    spelling = next((each for each in ("x[{},{}]", "x[{}][{}]") if each.format(0, 0) in bqm.variables), None)
    labels = [spelling.format(*divmod(i, n)) if spelling else i for i in range(n * n)]
    for seed in range(TOURS):
        tour = np.random.default_rng(seed).permutation(n)
        energy = bqm.energy((np.eye(n, dtype=np.int8)[tour].ravel(), labels))
        if abs(energy - (length := distances[tour, np.roll(tour, -1)].sum())) > 1e-3:
            sys.exit(f"a tour of length {length} has the energy {energy}")


def contend(name, cities):
    """Prints the seconds and the peak MiB. Every contender has loaded the same libraries."""
    places = np.random.default_rng(0).uniform(0, 100, (cities, 2))
    distances = np.linalg.norm(places[:, None] - places, axis=2).round()
    CONTENDERS[name](distances[:3, :3])()  # late imports are not timed
    seconds, result = timed(CONTENDERS[name](distances))
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / RSS_A_MIB
    check(result, distances)
    print(json.dumps([seconds, memory]))


def measured(name, cities, repeats):
    command = [sys.executable, __file__, f"--cities={cities}", f"--only={name}"]
    return np.median([json.loads(subprocess.check_output(command)) for _ in range(repeats)], axis=0).tolist()


def compare(title, names, cities, measure):
    heading(f"{title}, {cities} cities", "tool", "seconds", "× lsrc", "peak MiB")
    for name in names:
        seconds, memory = measure(name, cities)
        row(name, seconds, seconds / measure(names[0], cities)[0], memory)


def loops(cities, measure):
    heading(
        "Plain loops and `sum`",
        "cities",
        "lsrc seconds",
        "µs a term",
        "MiB",
        "pyqubo seconds",
        "× lsrc",
        "MiB",
    )
    for n in (cities // 4, cities // 2, cities):
        (ours, our_memory), (theirs, their_memory) = measure("lsrc, loops", n), measure("pyqubo", n)
        row(n, ours, 1e6 * ours / (n * n * (n - 1)), our_memory, theirs, theirs / ours, their_memory)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--cities", type=int, default=100, help="from 12; loops also take a half and a quarter"
    )
    parser.add_argument("--repeats", type=int, default=3, help="processes, of which the median counts")
    parser.add_argument("--only", choices=CONTENDERS, help="run one contender, in this process")
    options = parser.parse_args()
    if options.only:
        contend(options.only, options.cities)
    else:
        measure = cache(partial(measured, repeats=options.repeats))
        tools = ["lsrc, arrays", "dimod, a CQM and `cqm_to_bqm`", "pyqubo"]
        compare("From distances to a QUBO", tools, options.cities, measure)
        loops(options.cities, measure)
        compare("Taking a dimod model", ["`lsrc.problem`", "`cqm_to_bqm`"], options.cities, measure)
