"""The whole path, from file to file: against a peer script, on growing inputs, and on threads."""

import compileall
import json
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import LSRC, child, heading, row, timed

import lsrc

HERE = Path(__file__).parent


def random_3_sat(size):
    return lsrc.random_sat(size // 4, size)


def one_variable_everywhere(size):
    others = lsrc.random_sat(size // 4, size, 2).clauses.literals.reshape(-1, 2)
    literals = np.column_stack([others, np.full(size, size // 4)])
    return lsrc.Sat(variables=lsrc.Variables(size // 4 + 1), clauses=lsrc.Clauses.of(literals, 1, False))


def one_clause(size):
    return lsrc.Sat(variables=lsrc.Variables(size), clauses=lsrc.Clauses.of([range(size)], 1, False))


def power_law(size):
    return lsrc.random_sat(size // 4, size, 5, beta=2.5)


def compile_file(folder, module, *flags, repeats=3):
    lsrc.write(module, folder / "in.cnf")
    return child([*LSRC, folder / "in.cnf", "-o", folder / "out.qasm", *flags], repeats)


def against_peers(folder):
    heading("File to OpenQASM, 100,000 clauses", "tool", "seconds", "× lsrc", "peak MiB")
    ours, memory = compile_file(folder, random_3_sat(100_000), repeats=5)
    row("lsrc", ours, 1, memory)
    theirs, memory = child([sys.executable, HERE / "peer_script.py", folder / "in.cnf", folder / "peer.qasm"])
    row("PySAT, dimod and Qiskit", theirs, theirs / ours, memory)


def growth(folder):
    heading("Growth", "input", "size", "seconds", "seconds at 10 × the size", "ratio", "peak MiB there")
    low_q = "--passes=normalise,eliminate-positive{keep=0},sat-to-pubo,lsr{q=0.5},fold-complements,spin,qaoa"
    for name, make, size, flags in (
        ("random 3-SAT", random_3_sat, 100_000, []),
        ("one variable in every clause", one_variable_everywhere, 100_000, []),
        ("one clause", one_clause, 100_000, []),
        ("power-law 5-SAT, q = 0.5", power_law, 30_000, [low_q]),
    ):
        small, _ = compile_file(folder, make(size), *flags, repeats=5)
        large, memory = compile_file(folder, make(10 * size), *flags)
        row(name, size, small, large, large / small, memory)
    heading("Layers, 100,000 clauses", "layers", "seconds", "peak MiB")
    for layers in (1, 20):
        row(layers, *compile_file(folder, random_3_sat(100_000), f"--layers={layers}"))


def reading(folder):
    heading("Reading a dump", "module", "terms", "IR seconds", "json.loads seconds", "ratio")
    for name, module in (
        ("QUBO of 3-SAT", lsrc.compile(random_3_sat(250_000), emit="qubo").module),
        ("quartic polynomial", lsrc.random_polynomial(71, 4)),
    ):
        lsrc.write(module, folder / "dump.ir")
        text = lsrc.dumps(module, "json")
        ours, _ = timed(lambda: lsrc.read(folder / "dump.ir"), 3)
        theirs, _ = timed(lambda text=text: json.loads(text), 3)
        row(name, len(module.terms), ours, theirs, ours / theirs)


def start_up(folder):
    for folder_name in ("lsrc", "passes"):  # as an installation does
        compileall.compile_dir(HERE.parent / folder_name, quiet=1)
    heading("A small file", "command", "seconds", "ratio")
    floor, _ = child([sys.executable, "-c", "import numpy, lark"], 21)
    row('`python -c "import numpy, lark"`', floor, 1)
    lsrc.write(lsrc.random_sat(20, 91), folder / "small.cnf")
    for name, path in (("DIMACS", folder / "small.cnf"), ("IR", HERE.parent / "examples" / "weather.sat")):
        seconds, _ = child([*LSRC, path], 21)
        row(f"lsrc, {name}", seconds, seconds / floor)


def threads(folder):
    heading("Threads", "work", "seconds on 1", "seconds on 2", "gain")
    circuit = lsrc.compile(random_3_sat(1_000_000)).module
    formula = power_law(20_000)
    for name, work in {
        "writing OpenQASM": lambda n: lsrc.write(circuit, os.devnull, "qasm2", threads=n),
        "-O3": lambda n: lsrc.compile(formula, opt_level=3, threads=n),
        "annealing": lambda n: lsrc.solve(random_3_sat(2000), reads=32, threads=n),
    }.items():
        one, two = (timed(lambda n=n, work=work: work(n), 3)[0] for n in (1, 2))
        row(name, one, two, one / two)


def profile(folder):
    heading("Where a million clauses spend their time, on one thread", "stage", "seconds")
    lsrc.write(random_3_sat(1_000_000), folder / "in.cnf")
    seconds, module = timed(lambda: lsrc.read(folder / "in.cnf"))
    row("reading", seconds)
    seconds, result = timed(lambda: lsrc.compile(module, threads=1))
    for report in result.reports:
        row(report.name, report.seconds)
    row("metrics and checks", seconds - sum(report.seconds for report in result.reports))
    row("writing", timed(lambda: lsrc.write(result.module, os.devnull, "qasm2", threads=1))[0])


if __name__ == "__main__":
    sections = {each.__name__: each for each in (start_up, against_peers, growth, reading, threads, profile)}
    with tempfile.TemporaryDirectory() as scratch:
        for section in sys.argv[1:] or sections:
            sections[section](Path(scratch))
