"""From a model to its QUBO, against pyqubo and dimod: a travelling salesman, and many small constraints."""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
from functools import cache, partial
from pathlib import Path

import dimod
import numpy as np
import pyqubo
from common import RSS_A_MIB, heading, row, timed

import lsrc

PENALTY = 1000.0  # for the peers, which leave that choice to their user
TOURS, FLIPS = 5, 100  # that the checks try
SECTIONS = ("peers", "guarantees", "constraints")


def distances_of(cities):
    places = np.random.default_rng(0).uniform(0, 100, (cities, 2))
    return np.linalg.norm(places[:, None] - places, axis=2).round()


def salesman(distances):
    x = lsrc.bits("x", distances.shape)
    length = ((x @ distances) * np.roll(x, -1, axis=0)).sum()
    return lsrc.minimise(length, {"stop": x.sum(axis=1) == 1, "city": x.sum(axis=0) == 1})


def with_arrays(distances):
    return lsrc.compile(salesman(distances), emit="qubo").module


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
    numbered = range(n * n) if 0 in bqm.variables else [f"x{i + 1}" for i in range(n * n)]
    labels = [spelling.format(*divmod(i, n)) for i in range(n * n)] if spelling else numbered
    for seed in range(TOURS):
        tour = np.random.default_rng(seed).permutation(n)
        energy = bqm.energy((np.eye(n, dtype=np.int8)[tour].ravel(), labels))
        if abs(energy - (length := distances[tour, np.roll(tour, -1)].sum())) > 1e-3:
            sys.exit(f"a tour of length {length} has the energy {energy}")


def contend(name, cities):
    """Prints the seconds and the peak MiB. Every contender has loaded the same libraries."""
    distances = distances_of(cities)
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


def opb_sum(terms):
    return " ".join(f"{number:+.0f} {' '.join(f'x{v + 1}' for v in row)}" for row, number in terms)


def write_opb(path, objective, rows):
    lines = (f"{opb_sum(terms)} {relation} {bound} ;\n" for terms, relation, bound in rows)
    path.write_text(f"min: {opb_sum(objective)} ;\n{''.join(lines)}")


def check_weights(qubo, distances):
    """No distance is negative, so all minima are tours if one broken rule costs more than some tour."""
    tour, n = [0], len(distances)
    while len(tour) < n:
        tour.append(min(set(range(n)) - set(tour), key=distances[tour[-1]].__getitem__))
    weight = qubo.energies(np.zeros((1, n * n), np.uint8))[0] / (2 * n)
    if weight <= (length := distances[tour, np.roll(tour, -1)].sum()):
        sys.exit(f"the penalty weight {weight} is not above {length}, the length of the greedy tour")
    return weight


def guarantees(cities, repeats, folder):
    distances = distances_of(cities)
    lsrc.write(model := salesman(distances), folder / "tour.lp")
    rows = ((each.terms, each.relation, each.bound) for each in model.constraints)
    write_opb(folder / "tour.opb", model.terms, rows)
    sources = {"Python": partial(salesman, distances)}
    sources |= {kind: partial(lsrc.read, folder / f"tour.{kind.lower()}") for kind in ("LP", "OPB")}

    def compiled(source, guarantee):
        return lsrc.compile(source(), emit="qubo", guarantee=guarantee).module

    columns = (
        "from",
        "default seconds",
        "`optimum` seconds",
        "× default",
        "default weight",
        "`optimum` weight",
    )
    heading(f"`--guarantee=optimum`, {cities} cities", *columns)
    compiled(partial(salesman, distances[:3, :3]), "optimum")  # late imports are not timed
    for name, source in sources.items():
        times, weights = [], []
        for guarantee in ("exact", "optimum"):
            seconds, qubo = timed(partial(compiled, source, guarantee), repeats)
            check(qubo, distances)
            times.append(seconds)
            weights.append(check_weights(qubo, distances))
        row(name, *times, times[1] / times[0], *weights)


def small_constraints(count):
    """The costs; rows of 3 to 7 terms, a quarter of them equalities; and an assignment that meets all."""
    random, rows = np.random.default_rng(0), []
    planted = random.integers(0, 2, count // 2, np.uint8)
    for index, size in enumerate(random.integers(3, 8, count)):
        bits = random.choice(len(planted), size, replace=False)
        numbers = random.integers(1, 10, size) * random.choice([-1, 1], size)
        relation, room = ("=", 0) if index % 4 == 0 else (">=", random.integers(0, 3))
        terms = list(zip(bits[:, None].tolist(), numbers.tolist(), strict=True))
        rows.append((terms, relation, int(numbers @ planted[bits] - room)))
    return random.integers(1, 10, len(planted)), rows, planted


def check_rows(qubo, costs, rows, planted):
    """Around the planted assignment, the feasible keep their cost and the others cost more than any."""
    states = np.tile(planted, (FLIPS + 1, 1))
    states[np.arange(FLIPS), np.random.default_rng(0).choice(len(planted), FLIPS)] ^= 1
    feasible = np.ones(len(states), bool)
    for terms, relation, bound in rows:
        total = sum(number * states[:, v].astype(int) for (v,), number in terms)
        feasible &= total == bound if relation == "=" else total >= bound
    energies = qubo.energies(np.array([lsrc.complete(qubo, state) for state in states]))
    if not np.where(feasible, energies == states @ costs, energies > costs.sum()).all():
        sys.exit("the QUBO gives an assignment the wrong energy")
    if feasible.all() or not feasible.any():
        sys.exit("the check needs feasible assignments and infeasible ones")


def write_cqm(path, costs, rows):
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(dimod.BQM({f"x{v}": cost for v, cost in enumerate(costs)}, {}, 0, "BINARY"))
    for terms, relation, bound in rows:
        named = [(f"x{v}", number) for (v,), number in terms]
        cqm.add_constraint_from_iterable(named, "==" if relation == "=" else relation, bound)
    path.write_text(dimod.lp.dumps(cqm))


def fresh(before, call, path):
    """The seconds of the call in a new process, and those of the whole process."""
    script = f"import sys, time\n{before}\nat = time.perf_counter()\n{call}\nprint(time.perf_counter() - at)"
    command = [sys.executable, "-P", "-Wignore", "-c", script, path]  # dimod warns of rows that always hold
    whole, printed = timed(partial(subprocess.check_output, command))
    return float(printed), whole


def constraints(count, repeats, folder):
    """lsrc's call reads the file too. dimod reads no OPB, and loads the model as LP before its call."""
    costs, rows, planted = small_constraints(count)
    write_opb(opb := folder / "rows.opb", (([v], cost) for v, cost in enumerate(costs)), rows)
    write_cqm(lp := folder / "rows.lp", costs, rows)
    check_rows(lsrc.compile(lsrc.read(opb), emit="qubo").module, costs, rows, planted)
    calls = {
        "lsrc, from OPB": ("import lsrc", "lsrc.compile(lsrc.read(sys.argv[1]), emit='qubo')", opb),
        "`cqm_to_bqm`": ("import dimod; cqm = dimod.lp.load(sys.argv[1])", "dimod.cqm_to_bqm(cqm)", lp),
    }
    times = np.median([[fresh(*call) for call in calls.values()] for _ in range(repeats)], axis=0)
    columns = "tool", "seconds of the call", "× lsrc", "seconds of the process", "× lsrc"
    heading(f"{count:,} small constraints, in a fresh process", *columns)
    for name, own in zip(calls, times, strict=True):
        row(name, *np.column_stack([own, own / times[0]]).ravel().tolist())


def peers(cities, repeats):
    measure = cache(partial(measured, repeats=repeats))
    tools = ["lsrc, arrays", "dimod, a CQM and `cqm_to_bqm`", "pyqubo"]
    compare("From distances to a QUBO", tools, cities, measure)
    loops(cities, measure)
    compare("Taking a dimod model", ["`lsrc.problem`", "`cqm_to_bqm`"], cities, measure)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--cities", type=int, default=100, help="from 12; loops also take a half and a quarter"
    )
    parser.add_argument("--constraints", type=int, default=10_000, help="small ones; from 100")
    parser.add_argument("--repeats", type=int, default=3, help="runs, of which the median counts")
    parser.add_argument("--section", choices=SECTIONS, action="append", help="by default all")
    parser.add_argument("--only", choices=CONTENDERS, help="run one contender, in this process")
    options = parser.parse_args()
    if options.only:
        contend(options.only, options.cities)
    else:
        with tempfile.TemporaryDirectory() as folder:
            sections = {
                "peers": partial(peers, options.cities, options.repeats),
                "guarantees": partial(guarantees, options.cities, options.repeats, Path(folder)),
                "constraints": partial(constraints, options.constraints, options.repeats, Path(folder)),
            }
            for name in options.section or SECTIONS:
                sections[name]()
