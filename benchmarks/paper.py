"""Repeat the paper's experiments: python benchmarks/paper.py FOLDER.

The instances, the tables and the figures go into the folder. A second run resumes the first.
"""

import sys
from pathlib import Path

from common import heading, row

import lsrc

PATHS = {
    "direct-pubo": "multiplied out",
    "opt-pubo": "fewer positive literals",
    "direct-qubo": "multiplied out, then LSR",
    "opt-qubo": "fewer positive literals, then LSR",
}
WITH_DEFAULT = PATHS | {"O2": "lsrc's default"}
PERCENTILES = {f"lsr{{q={q} penalty=boros}}": f"LSR, {100 * q:.0f}th percentile" for q in (1, 0.8, 0.5)}
BASELINES = {
    f"monomial-based{{choice={choice} penalty=boros}}": f"monomial-based, {choice}"
    for choice in ("dense", "medium", "sparse")
}
KS = (3, 5, 7, 11)


def saved(path, module):
    lsrc.write(module, path)
    return path


def formulas(folder, sizes, clause_counts):
    return [
        saved(folder / f"{k}k_{size}v_{clauses}c.cnf", lsrc.random_sat(size, clauses, k, beta=2.5))
        for k in KS
        for clauses in clause_counts
        for size in sizes
    ]


def quadratisation(folder, instances):
    table = folder / "quadratisation.csv"
    for pipelines, sizes in ((PERCENTILES, (10, 15, 20, 25, 30, 40, 50, 60)), (BASELINES, (10, 15, 20, 25))):
        files = [
            saved(instances / f"quartic_{size}_{density}.ir", lsrc.random_polynomial(size, 4, density))
            for size in sizes
            for density in (0.2, 0.6, 1)
        ]
        rows = lsrc.sweep(files, list(pipelines), table, workers=1, progress=True)
    layout = {"columns": "input_density", "legend": PERCENTILES | BASELINES}
    lsrc.plot(table, folder / "runtime.png", y="seconds", log=True, **layout)
    lsrc.plot(table, folder / "density.png", y="density", **layout)
    heading("The complete quartic polynomial in 60 variables", "reduction", "variables after")
    for each in rows:
        if each["file"].endswith("quartic_60_1.ir"):
            row(PERCENTILES[each["pipeline"]], int(each["variables"]))


def paths(folder, instances):
    table, files = folder / "paths.csv", formulas(instances, (13, 23, 47, 71, 113), (53, 107, 263))
    rows = lsrc.sweep(files, list(WITH_DEFAULT), table, progress=True)
    layout = {"columns": "k", "where": {"clauses": 263}, "log": True, "legend": WITH_DEFAULT}
    for column in ("used_variables", "terms", "ising_terms", "one_qubit_gates", "cx"):
        lsrc.plot(table, folder / f"{column}.png", y=column, **layout)
    largest = {each["pipeline"]: each for each in rows if each["file"].endswith("11k_113v_263c.cnf")}
    heading(
        "11-SAT with 263 clauses, against opt-pubo",
        "pipeline",
        "× fewer Ising terms",
        "× fewer CX",
        "× more variables",
    )
    row("the authors' opt-qubo, as published", 66, 383, 11)
    for pipeline in ("opt-qubo", "O2"):
        terms, cx, variables = (
            int(largest["opt-pubo"][key]) / int(largest[pipeline][key])
            for key in ("ising_terms", "cx", "used_variables")
        )
        row(pipeline, terms, cx, 1 / variables)


def annealing(folder, instances):
    table, files = folder / "annealing.csv", formulas(instances, (13, 23, 37, 59), (53,))
    for steps in ("linear", "quadratic"):
        lsrc.sweep(
            files, list(PATHS), table, runs=100, schedule="paper", steps=steps, emit="ising", progress=True
        )
    lsrc.sweep(files, list(WITH_DEFAULT), table, runs=100, sweeps=100, emit="ising", progress=True)
    layout = {"x": "schedule", "y": "cost", "box": True, "legend": WITH_DEFAULT}
    for k in KS:
        lsrc.plot(table, folder / f"annealing_{k}.png", where={"k": k}, **layout)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    output = Path(sys.argv[1])
    (output / "instances").mkdir(parents=True, exist_ok=True)
    for experiment in (quadratisation, paths, annealing):
        experiment(output, output / "instances")
