"""lsrc.quadratise against dimod, qubovert and pyqubo, from a dict to the finished QUBO.

Each tool runs in a process of its own, so that its peak memory can be read. The section `threads` compares
one thread with two.
"""

import json
import math
import resource
import subprocess
import sys
from functools import partial
from hashlib import sha256
from importlib.util import find_spec
from statistics import median

from common import RSS_A_MIB, complete_polynomial, heading, row, sparse_polynomial, timed

POLYNOMIALS = {
    "complete, 20 variables": lambda: complete_polynomial(20),
    "complete, 39 variables": lambda: complete_polynomial(39),
    "100,000 random terms": sparse_polynomial,
    "complete, 88 variables": lambda: complete_polynomial(88),
}
PATIENCE = {"lsrc": 900, "arrays": 900, "dimod": 900, "qubovert": 90, "pyqubo": 90}


def prepare(tool, terms):
    """The work to time, which returns the number of variables."""
    if tool in ("lsrc", "arrays"):
        import lsrc

        lsrc.quadratise({(0, 1, 2): 1})
        given = terms if tool == "lsrc" else lsrc.problem(terms)
        return lambda: len(lsrc.quadratise(given).variables)
    if tool == "dimod":
        import dimod

        return lambda: dimod.make_quadratic(terms, 100.0, "BINARY").num_variables
    if tool == "qubovert":
        import qubovert

        return lambda: qubovert.PUBO(terms).to_qubo().num_binary_variables
    import pyqubo

    def with_pyqubo():
        bits = {label: pyqubo.Binary(str(label)) for label in {label for key in terms for label in key}}
        total = sum(math.prod((bits[label] for label in key), start=value) for key, value in terms.items())
        return len(total.compile(100.0).variables)

    return with_pyqubo


def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / RSS_A_MIB


def measure(tool, name):
    work = prepare(tool, POLYNOMIALS[name]())
    before = peak()
    seconds, variables = timed(work)
    memory = peak()
    if seconds < 3:
        seconds, _ = timed(work, 5)
    print(json.dumps([seconds, variables, memory, memory - before]))


def run(tool, name):
    try:
        done = subprocess.run(
            [sys.executable, __file__, "--measure", tool, name], capture_output=True, timeout=PATIENCE[tool]
        )
    except subprocess.TimeoutExpired:
        return None
    return json.loads(done.stdout) if done.returncode == 0 else None


def peers():
    heading("Quadratisation", "polynomial", "tool", "seconds", "× lsrc", "variables", "peak MiB", "MiB added")
    tools = [tool for tool in PATIENCE if tool == "arrays" or find_spec(tool)]
    for name in POLYNOMIALS:
        results = {tool: run(tool, name) for tool in tools}
        for tool, result in results.items():
            shown = "lsrc, from arrays" if tool == "arrays" else tool
            if result:
                row(name, shown, result[0], result[0] / results["lsrc"][0], *result[1:])
            else:
                row(name, shown, "did not finish", None, None, None, None)
                tools.remove(tool)


def threads():
    import lsrc

    heading("LSR on threads", "a million terms in", "seconds on 1", "seconds on 2", "gain", "same bytes")
    for variables in (2000, 20_000, 200_000):
        module, times, digests = lsrc.problem(sparse_polynomial(1_000_000, variables)), {1: [], 2: []}, set()
        for count in [1, 2] * 7:  # in turn, so that both meet the same load
            seconds, qubo = timed(partial(lsrc.quadratise, module, threads=count))
            times[count].append(seconds)
            arrays = *qubo.terms.arrays, qubo.variables.definitions.terms.literals
            digests.add(tuple(sha256(array).digest() for array in arrays))
            del qubo, arrays
        one, two = map(median, times.values())
        row(f"{variables:,} variables", one, two, one / two, "yes" if len(digests) == 1 else "no")
        if len(digests) > 1:
            sys.exit("the results differ")


if __name__ == "__main__":
    sections = {"peers": peers, "threads": threads}
    if sys.argv[1:2] == ["--measure"]:
        measure(*sys.argv[2:])
    else:
        for section in sys.argv[1:] or sections:
            sections[section]()
