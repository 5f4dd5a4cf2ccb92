"""Problems that are larger than the machine: lsrc's parts beside random bits, dwave-hybrid and no machine."""

import argparse
import warnings
from functools import partial

import dimod
import numpy as np
from common import corpus, heading, row, timed
from noisy_annealer import NoisyAnnealer, NoisyPegasus

import lsrc
from lsrc.samples.sample import rank_of
from lsrc.solvers.incumbent import Incumbent, rows_of
from lsrc.solvers.parts import Picker

CALLS = 100
READS = 32
SIZE = 60
NAMES = ["large-roster", "large-assignment", "large-tour", "f1000", "QPLIB_3506"]


def problem(name):
    """The folder `pilot` lies beside the corpus."""
    return lsrc.read(next(path for top in (corpus("../pilot"), corpus()) for path in top.rglob(f"{name}.*")))


def median(samples, source):
    """Its cost, or how many rules it breaks."""
    middle = sorted(samples, key=lambda each: rank_of(each, source.negated))[len(samples) // 2]
    return f"{middle.cost:,.6g}" if middle.feasible else f"breaks {len(middle.violated)}"


def by_hybrid(source, seed):
    """dwave-hybrid's loop on lsrc's best QUBO, with the same sampler and calls, and no classical solver."""
    import hybrid

    compilation = lsrc.compile(source, emit="qubo", opt_level="best", seed=seed)
    bqm = lsrc.to_dimod(compilation.module)
    sampler = hybrid.HybridSubproblemRunnable(NoisyAnnealer(seed), num_reads=READS)
    step = (
        hybrid.EnergyImpactDecomposer(SIZE, rolling_history=0.85, traversal="pfs")
        | sampler
        | hybrid.SplatComposer()
    )
    workflow = hybrid.Loop(hybrid.Parallel(hybrid.Identity(), step) | hybrid.ArgMin(), max_iter=CALLS)
    start = hybrid.State.from_sample(dict.fromkeys(bqm.variables, 0), bqm)
    return compilation.decode(workflow.run(start).result().samples).best


def dense(names, seeds):
    columns = (
        "dwave-hybrid",
        "parts",
        "random bits",
        "random bits, parts of 8",
        "parts, polished",
        "random bits, polished",
    )
    heading(f"{CALLS} calls of {READS} reads, in parts of {SIZE}", "problem", *columns, "no machine, 2 s")
    for name in names:
        source = problem(name)
        solve = partial(lsrc.solve, source, rounds=CALLS, reads=READS)
        runs = [solve(sampler=NoisyAnnealer(), part=SIZE, seed=seed) for seed in seeds]
        small = [solve(sampler=dimod.RandomSampler(), part=8, seed=seed, polish=False).best for seed in seeds]
        samples = (
            [by_hybrid(source, seed) for seed in seeds],
            [each.samples.best for each in runs],
            [each._random_loop for each in runs],
            small,
            [each.best for each in runs],
            [each.baseline for each in runs],
            [lsrc.solve(source, time_limit=2, seed=seed).best for seed in seeds],
        )
        row(name, *(median(each, source) for each in samples))


def pegasus(names, seeds):
    """A chip of 264 qubits, which none of the problems fits, and one of 5,640 with parts of a given size."""
    heading(
        "On a noisy Pegasus, unpolished",
        "problem",
        "size 4, by results",
        "its last part's qubits",
        "random bits",
        f"size 16, parts of {SIZE}",
    )
    for name in names:
        source = problem(name)
        solve = partial(lsrc.solve, source, rounds=CALLS, reads=READS, polish=False)
        runs = [solve(sampler=NoisyPegasus(size=4), seed=seed) for seed in seeds]
        given = [solve(sampler=NoisyPegasus(), part=SIZE, seed=seed).best for seed in seeds]
        qubits = int(np.median([each.jobs[-1].qubits for each in runs]))
        ours, random = ([each.best for each in runs], [each.baseline for each in runs])
        row(name, median(ours, source), qubits, median(random, source), median(given, source))


def circuit(_, seeds):
    """Each of 40 jobs goes to one of 5 machines, which take at most 9 each."""
    x = lsrc.bits("x", (40, 5))
    prices = np.random.default_rng(0).uniform(1, 20, x.shape).round(1)
    source = lsrc.minimise((prices * x).sum(), [x.sum(axis=1) == 1, x.sum(axis=0) <= 9])
    heading(
        "200 bits in parts of 12 qubits, unpolished",
        "shots a call",
        "optimum",
        "simulated circuit",
        "random bits",
        "seconds",
    )
    for shots in (READS, 1000):
        solve = partial(lsrc.solve, source, solver="qaoa", part=12, rounds=CALLS, reads=shots, polish=False)
        seconds, runs = zip(*(timed(partial(solve, seed=seed)) for seed in seeds), strict=True)
        ours, random = ([each.best for each in runs], [each.baseline for each in runs])
        row(shots, lsrc.solve(source).best.cost, median(ours, source), median(random, source), max(seconds))


def scale(*_):
    heading(f"Set covers in parts of {SIZE}", "variables", "ms to choose a part", "ms for a whole round")
    for count in (1000, 10_000, 100_000):
        random = np.random.default_rng(0)
        x = lsrc.bits("x", count)
        covers = x[random.integers(count, size=(count, 6))].sum(axis=1) >= 1
        source = lsrc.minimise(x @ random.uniform(1, 9, count).round(2), covers)
        module = lsrc.compile(source, passes="prepare").module
        rows = rows_of(module)
        incumbent = Incumbent(module, rows, np.zeros(len(module.variables), np.uint8))
        choosing, _ = timed(partial(Picker(module, rows, random).pick, incumbent, SIZE), 20)
        solve = partial(
            lsrc.solve, source, sampler=dimod.RandomSampler(), part=SIZE, reads=READS, polish=False
        )
        few, many = (timed(partial(solve, rounds=rounds))[0] for rounds in (2, 12))
        row(count, 1000 * choosing, 100 * (many - few))


if __name__ == "__main__":
    sections = {each.__name__: each for each in (dense, pegasus, circuit, scale)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("section", choices=sections)
    parser.add_argument("names", nargs="*", default=NAMES)
    parser.add_argument("--seeds", type=int, default=3)
    words = parser.parse_args()
    warnings.simplefilter("ignore", lsrc.LsrcWarning)
    sections[words.section](words.names, range(words.seeds))
