"""lsrc.quadratise against dimod, qubovert and pyqubo, from a dict to the finished QUBO.

Each tool runs in a process of its own, so that its peak memory can be read.
"""

import json
import math
import resource
import subprocess
import sys
from importlib.util import find_spec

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
            [sys.executable, __file__, tool, name], capture_output=True, timeout=PATIENCE[tool]
        )
    except subprocess.TimeoutExpired:
        return None
    return json.loads(done.stdout) if done.returncode == 0 else None


def main():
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


if __name__ == "__main__":
    measure(*sys.argv[1:]) if sys.argv[1:] else main()
