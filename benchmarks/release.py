"""This checkout against release 0.1, dimod and HiGHS. LSRC_RELEASE names the Python that has the release.

Each case runs in a process of its own under both, in turns, and the fastest run counts.
"""

import os
import random
import subprocess
import sys
import tempfile
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
from common import LSRC, child, complete_polynomial, heading, row, sparse_polynomial, timed

import lsrc

PYTHONS = os.environ.get("LSRC_RELEASE"), sys.executable


def quadratising(terms):
    module = lsrc.problem(terms)
    return lambda: lsrc.quadratise(module)


def strings():
    problem = lsrc.random_sat(1200, 5000)
    samples = ["".join(each) for each in np.random.default_rng(0).choice(["0", "1"], (10_000, 1200))]
    return lambda: [each.cost for each in lsrc.decode(problem, samples)]


def hand_written():
    clauses = lsrc.random_sat(5000, 20_000).clauses.tuples()
    lines = ("|".join(f"{'~' * (v < 0)}item{max(v, ~v)}" for v in literals) for literals in clauses)
    text = "lsrc 1\nsat\n" + "".join(f"  clause {line}   # a note\n" for line in lines)
    return lambda: lsrc.parse(text)


def mixed():
    formula = lsrc.random_sat(50_000, 200_000)
    clauses, hard = formula.clauses, np.random.default_rng(0).random(200_000) < 0.5
    module = formula.to(
        lsrc.Sat, clauses=lsrc.Clauses(clauses.offsets, clauses.literals, clauses.weights, hard)
    )
    return lambda: lsrc.dumps(module)


def layers(format):
    formula = lsrc.random_sat(2000, 8000) if format == "ir" else lsrc.random_sat(20, 91)
    return lambda: lsrc.write(lsrc.compile(formula, layers=10_000).module, os.devnull, format)


def as_dict():
    module = lsrc.random_polynomial(71, 4)
    return lambda: lsrc.to_dict(module)


CASES = {
    "quadratise, complete on 39 variables": lambda: quadratising(complete_polynomial(39)),
    "quadratise, 100,000 random terms": lambda: quadratising(sparse_polynomial()),
    "quadratise, complete on 88 variables": lambda: quadratising(complete_polynomial(88)),
    "decode 10,000 strings of 1,200 bits": strings,
    "read 20,000 hand-written clauses": hand_written,
    "write 200,000 mixed clauses as IR": mixed,
    "10,000 layers of 8,000 clauses, as IR": lambda: layers("ir"),
    "10,000 layers of 91 clauses, as OpenQASM": lambda: layers("qasm2"),
    "to_dict of a million terms": as_dict,
}


def measure(name):
    work, times = CASES[name](), []
    while sum(times) < 2 and len(times) < 30:
        times.append(timed(work)[0])
    print(min(times))


def library(_):
    heading("Against release 0.1", "work", "0.1, seconds", "now", "× faster")
    for name in CASES:
        commands = [[python, __file__, "measure", name] for python in PYTHONS]
        runs = [[float(subprocess.check_output(each)) for each in commands] for _ in range(2)]
        old, new = np.min(runs, axis=0).tolist()
        row(name, old, new, old / new)


def clauses(folder):
    columns = "output", "0.1, seconds", "now", "× faster", "peak MiB now"
    heading("Random 3-SAT from DIMACS to OpenQASM", "clauses", *columns)
    for size in (1, 10):
        lsrc.write(lsrc.random_sat(size * 250_000, size * 1_000_000), folder / f"{size}.cnf")

    def run(python, size, output):
        (folder / "f.qasm").unlink(missing_ok=True)
        return child([python, *LSRC[1:], folder / f"{size}.cnf", "--format=qasm2", "-o", output])

    for name, output in (("a file", folder / "f.qasm"), ("discarded", os.devnull)):
        runs = [[run(python, 1, output) for python in PYTHONS] for _ in range(3)]
        (old, _), (new, memory) = np.min(runs, axis=0).tolist()
        row(1_000_000, name, old, new, old / new, memory)
        seconds, memory = min(run(sys.executable, 10, output) for _ in range(2))
        row(10_000_000, name, "refused", seconds, f"{seconds / new:.1f} × a million's time", memory)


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


def constraints(folder):
    import dimod
    import highspy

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
    solver = highspy.Highs()
    solver.silent()
    theirs, ours = timed(lambda: solver.readModel(str(large)), 3)[0], timed(lambda: lsrc.read(large), 3)[0]
    row("200,000, reading alone", "HiGHS", theirs, ours, theirs / ours)


def memory(_):
    heading("Decoding 100,000 rows of 200 bits", "rows, MB", "peak, MB", "ratio")
    problem, rows = (
        lsrc.random_sat(200, 800),
        np.random.default_rng(0).integers(0, 2, (100_000, 200), np.uint8),
    )
    lsrc.decode(problem, rows[:1])
    tracemalloc.start()
    lsrc.decode(problem, rows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    row(rows.nbytes / 1e6, peak / 1e6, peak / rows.nbytes)


if __name__ == "__main__":
    sections = {each.__name__: each for each in (clauses, library, constraints, memory)}
    warnings.simplefilter("ignore")
    if sys.argv[1:2] == ["measure"]:
        sys.exit(measure(sys.argv[2]))
    if not PYTHONS[0]:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        for section in sys.argv[1:] or sections:
            sections[section](Path(scratch))
