"""What the benchmarks share: inputs, timing, child processes and Markdown tables."""

import os
import subprocess
import sys
import time
from itertools import combinations
from pathlib import Path

import numpy as np

_FLAGS = {
    "dubois100.cnf": ["--ignore-counts"],
    "g05_60.0": ["--input-format=maxcut"],
    "hubo1_marrakesh.json": ["--input-format=json-spins"],
}
LSRC = [sys.executable, "-P", "-m", "lsrc"]  # the installed one, wherever the script is started


def corpus(name=""):
    if not os.environ.get("LSRC_CORPUS"):
        sys.exit("set LSRC_CORPUS to the folder of public instances; see docs/architecture.md")
    return Path(os.environ["LSRC_CORPUS"]) / name


def problems():
    """Each problem of the corpus, with the flags that it needs."""
    for path in sorted(corpus().glob("*/*")):
        if (
            path.suffix != ".csv"
            and path.parent.name not in ("parser", "devices")
            and path.name != "sample.lp"
        ):
            yield path, _FLAGS.get(path.name, [])


def complete_polynomial(variables, degree=4):
    keys = [key for size in range(1, degree + 1) for key in combinations(range(variables), size)]
    return dict(zip(keys, _coefficients(len(keys)), strict=True))


def sparse_polynomial(terms=100_000, variables=2000):
    random = np.random.default_rng(0)
    keys = {}
    while len(keys) < terms:
        keys[tuple(sorted(random.choice(variables, random.integers(3, 7), replace=False).tolist()))] = None
    return dict(zip(keys, _coefficients(terms), strict=True))


def _coefficients(count):
    random = np.random.default_rng(1)
    return (random.integers(1, 10, count) * random.choice([-1.0, 1.0], count)).tolist()


def timed(work, repeats=1):
    """The median time of the work, and its result."""
    times = []
    for _ in range(repeats):
        result = None  # freed outside the timing
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return float(np.median(times)), result


# A process inherits its parent's peak memory, so a small one starts the command and measures it.
_LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
RSS_A_MIB = 2**20 if sys.platform == "darwin" else 2**10


def child(command, repeats=1):
    """The median wall time of a command, and its peak memory in MiB."""
    launch = [sys.executable, "-c", _LAUNCHER, *map(str, command)]
    runs = [list(map(float, subprocess.check_output(launch).split())) for _ in range(repeats)]
    seconds, memory = np.median(runs, axis=0).tolist()
    return seconds, memory / RSS_A_MIB


def heading(title, *columns):
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|---|{'--:|' * (len(columns) - 1)}", flush=True)


def row(*cells):
    def show(cell):
        if isinstance(cell, float):
            return f"{cell:.3g}" if abs(cell) < 1000 else f"{cell:,.0f}"
        return f"{cell:,}" if isinstance(cell, int) else "–" if cell is None else str(cell)

    print(f"| {' | '.join(map(show, cells))} |", flush=True)
