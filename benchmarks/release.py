"""This checkout against the last release, and against HiGHS and dimod. Name sections to run only those.

The sections `files` and `search` need LSRC_RELEASE, a Python that has the release, and `search` LSRC_CORPUS.
Each of their cases runs in a process of its own under both, in turns, and the fastest run counts.
"""

import json
import os
import random
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from common import LSRC, child, corpus, heading, row, timed

import lsrc

CHANCE = random.Random(0)


def pythons():
    if not os.environ.get("LSRC_RELEASE"):
        sys.exit("set LSRC_RELEASE to a Python that has release 0.2 installed")
    return os.environ["LSRC_RELEASE"], sys.executable


def whole():
    return str(CHANCE.randint(1, 999))


def decimal():
    """As people type them."""
    size = CHANCE.uniform(0.1, 100)
    return CHANCE.choice(["", "", "-"]) + CHANCE.choice(
        [whole(), f"{size:.2f}", f"{size / 100:.4f}", f"{size:.3e}"]
    )


def computed():
    return repr(CHANCE.uniform(-1, 1) * 10 ** CHANCE.randint(-3, 3))


def mps(rows, number, bound, products=0, columns=20_000):
    """Each column stands in five rows."""
    names = [f"ship_{i // 40}_to_{i % 40}" for i in range(columns)]
    rules = [f"capacity[{i // 50},{i % 50}]" for i in range(rows)]
    lines = ["NAME plan", "ROWS", " N  cost", *(f" {CHANCE.choice('LLGE')}  {rule}" for rule in rules)]
    lines += ["COLUMNS", "    MARKER  'MARKER'  'INTORG'"]
    lines += [
        f"    {name}  {rule}  {number()}" for name in names for rule in ["cost", *CHANCE.sample(rules, 5)]
    ]
    lines += ["    MARKER  'MARKER'  'INTEND'", "RHS", *(f"    rhs  {rule}  {number()}" for rule in rules)]
    lines += ["BOUNDS", *(f" UP bnd  {name}  {bound}" for name in names)]
    lines += [
        "QUADOBJ",
        *(f"    {names[i]}  {names[j]}  {number()}" for i, j in tuples(columns, products, [2])),
    ]
    return "\n".join([*lines, "ENDATA\n"])


def tuples(variables, count, sizes):
    drawn = (CHANCE.sample(range(variables), CHANCE.choice(sizes)) for _ in range(count))
    return sorted({tuple(sorted(each)) for each in drawn})


def qbsolv(nodes, number):
    pairs = tuples(nodes, 200_000, [2])
    entries = (f"{i} {j} {number()}\n" for i, j in [*((i, i) for i in range(nodes)), *pairs])
    return "".join([f"p qubo 0 {nodes} {nodes} {len(pairs)}\n", *entries])


def make(folder):
    """The release runs this, so that it can read all the JSON."""
    folder = Path(folder)
    polynomial = {key: float(decimal()) for key in tuples(5000, 200_000, [1, 2, 3, 4, 5])}
    texts = {
        "bits.mps": mps(20_000, decimal, 1),
        "integers.mps": mps(5000, whole, 20),
        "quadratic.mps": mps(50, decimal, 1, 100_000, 2000),
        "sparse.qubo": qbsolv(20_000, decimal),
        "dense.qubo": qbsolv(1000, computed),
        "tuples.json": json.dumps({str(key): value for key, value in polynomial.items()}),
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    modules = {
        "sat": lsrc.random_sat(50_000, 200_000),
        "pubo": lsrc.problem({tuple(f"item_{v}" for v in key): value for key, value in polynomial.items()}),
        "constraints": lsrc.read(folder / "bits.mps"),
        "qubo": lsrc.compile(lsrc.random_sat(10_000, 40_000), emit="qubo").module,
        "ising": lsrc.compile(lsrc.read(folder / "dense.qubo"), emit="ising").module,
    }
    for name, module in modules.items():
        lsrc.write(module, folder / f"{name}.json")


READ = {
    "sat.json": "JSON, 200,000 clauses",
    "pubo.json": "JSON, a PUBO with names",
    "constraints.json": "JSON, 20,000 constraints",
    "qubo.json": "JSON, a compiled QUBO",
    "ising.json": "JSON, an Ising model with 17 digits",
    "tuples.json": "JSON, an object of tuples",
    "bits.mps": "MPS, 20,000 rows of decimals",
    "integers.mps": "MPS, 20,000 integers",
    "quadratic.mps": "MPS, a quadratic objective",
    "sparse.qubo": "qbsolv, short decimals",
    "dense.qubo": "qbsolv, 17 digits",
}
WRITTEN = {
    "bits.mps": "LP, 20,000 rows of decimals",
    "integers.mps": "LP, 20,000 integers",
    "sparse.qubo": "LP, a QUBO of short decimals",
    "dense.qubo": "LP, a QUBO with 17 digits",
}


def measure(verb, path):
    def read():
        return lsrc.read(path, "json-bits" if path.endswith("tuples.json") else None)

    module, times = read() if verb == "write" else None, []
    while sum(times) < 1 and len(times) < 10:
        times.append(timed(read if module is None else lambda: lsrc.write(module, os.devnull, "lp"))[0])
    print(min(times))


def compare(name, seconds):
    old, new = np.min([[seconds(python) for python in pythons()] for _ in range(2)], axis=0).tolist()
    row(name, old, new, old / new)


def files(folder):
    subprocess.run([pythons()[0], __file__, "make", folder], check=True)
    heading("Large files", "work", "the release, seconds", "now", "× faster")
    for verb, cases in (("read", READ), ("write", WRITTEN)):
        for file, name in cases.items():
            words = __file__, "measure", verb, folder / file
            compare(f"{verb} {name}", lambda python: float(subprocess.check_output([python, *words])))


def search(_):
    flags = "-O4", "--guarantee=none", "--emit=qubo"
    paths = [next(corpus().glob(f"*/{stem}.*")) for stem in ("lseu", "normalized-mds_50_25_5")]
    heading(f"`lsrc FILE {' '.join(flags)}`", "file", "the release, seconds", "now", "× faster")
    for path in paths:
        compare(path.name, lambda python: child([python, *LSRC[1:], path, *flags])[0])


def write_lp(path, count):
    """Knapsack rows of five terms on bits."""
    chance, names = random.Random(0), [f"x{i}" for i in range(count // 2)]
    rows = (
        " + ".join(f"{chance.randint(1, 9)} {name}" for name in chance.sample(names, 5)) for _ in range(count)
    )
    lines = ["Maximize", " obj:", *(f" + {chance.randint(1, 9)} {name}" for name in names), "Subject To"]
    lines += [
        *(f" c{i}: {text} <= {chance.randint(9, 14)}" for i, text in enumerate(rows)),
        "Binary",
        *names,
        "End\n",
    ]
    path.write_text("\n".join(lines))
    return path


def reading(folder):
    import highspy

    heading("Reading LP", "constraints of five terms", "HiGHS, seconds", "lsrc", "× faster")
    path, solver = write_lp(folder / "large.lp", 200_000), highspy.Highs()
    solver.silent()
    theirs, ours = timed(lambda: solver.readModel(str(path)), 3)[0], timed(lambda: lsrc.read(path), 3)[0]
    row(200_000, theirs, ours, theirs / ours)


def constraints(folder):
    import dimod

    heading("Constraints of five terms", "work", "peer", "its seconds", "lsrc's", "× faster")
    small, large = write_lp(folder / "small.lp", 20_000), write_lp(folder / "large.lp", 200_000)
    cqm = dimod.lp.load(str(small))
    theirs, _ = timed(lambda: dimod.cqm_to_bqm(cqm), 5)
    lsrc.write(lsrc.read(small), folder / "small.ir")
    terms = (
        " ".join(f"+{number} x{v + 1}" for (v,), number in each.terms) + f" <= {each.bound};"
        for each in lsrc.read(small).constraints
    )
    (folder / "small.opb").write_text("\n".join(["min: -1 x1;", *terms]))
    for path in (folder / "small.ir", folder / "small.opb", small):
        ours, _ = timed(lambda: lsrc.compile(lsrc.read(path), emit="qubo"), 5)
        row(f"20,000, from {path.suffix} to a QUBO", "dimod.cqm_to_bqm alone", theirs, ours, theirs / ours)
    seconds, _ = timed(lambda: lsrc.compile(lsrc.read(large), emit="qubo"), 3)
    row("200,000, from .lp to a QUBO", None, None, seconds, f"{seconds / ours:.1f} × the time of 20,000")


if __name__ == "__main__":
    sections = {each.__name__: each for each in (files, search, reading, constraints)}
    warnings.simplefilter("ignore")
    if step := {"make": make, "measure": measure}.get("".join(sys.argv[1:2])):
        sys.exit(step(*sys.argv[2:]))
    with tempfile.TemporaryDirectory() as scratch:
        for section in sys.argv[1:] or sections:
            sections[section](Path(scratch))
