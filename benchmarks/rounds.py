"""What `solve` reaches: in rounds on dwave-samplers' annealer, and with no flags beside HiGHS."""

import argparse
import warnings
from functools import partial
from itertools import permutations

import numpy as np
from common import corpus, heading, row, timed
from dwave.samplers import SimulatedAnnealingSampler

import lsrc

SAMPLED = (
    "uf50-01 jnh1 logistics.a unif-k5 ubcsat-sample staff-scheduling lseu p0548 normalized-mds_50_25_5 "
    "ms_03_050_002 bqp_a010 Addition_000_Tiny par8-1-c autocorr_bern25-06"
)
QOBLIB = (
    "ms_03_050_002 labs010-integer bhS-03-001 Addition_000_Tiny bqp_a010 karate.lp network05 XSH-n20 "
    "topology_15_4"
)


def problem(name):
    """Some lie in the folder `models`, beside the corpus."""
    return lsrc.read(min(path for top in (corpus(), corpus("../models")) for path in top.rglob(f"{name}*")))


def median(samples):
    """Its cost, or how many rules it breaks."""
    ranked = sorted(samples, key=lambda each: (0 if each.feasible else len(each.violated), each.cost))
    middle = ranked[len(ranked) // 2]
    return f"{middle.cost:,.10g}" if middle.feasible else f"breaks {len(middle.violated)}"


def sampled(names, seeds):
    heading("50 rounds of 10 reads and 200 sweeps", "problem", "raw", "polished", "polished random starts")
    for name in names:
        solve = partial(lsrc.solve, problem(name), rounds=50, reads=10, sweeps=200, threads=1)
        found = [
            solve(sampler=SimulatedAnnealingSampler(), seed=seed, hard="logistics" in name)
            for seed in range(seeds)
        ]
        row(
            name,
            *map(
                median, zip(*((each.samples.best, each.best, each.baseline) for each in found), strict=True)
            ),
        )


def tours():
    orders = np.array([(0, *rest) for rest in permutations(range(1, 10))])
    heading("Tours of ten cities, with no flags", "seed", "optimum", "found", "seconds")
    for seed in range(10):
        places = np.random.default_rng(seed).uniform(0, 100, (10, 2))
        distances = np.linalg.norm(places[:, None] - places, axis=2).round()
        x = lsrc.bits("x", distances.shape)
        length = ((x @ distances) * np.roll(x, -1, axis=0)).sum()
        model = lsrc.minimise(length, [x.sum(axis=0) == 1, x.sum(axis=1) == 1])
        seconds, solution = timed(partial(lsrc.solve, model))
        row(
            seed,
            distances[orders, np.roll(orders, -1, axis=1)].sum(axis=1).min(),
            median([solution.best]),
            seconds,
        )


def qoblib():
    heading("QOBLIB, with no flags", "problem", "lsrc", "seconds", "HiGHS in 10 s", "status")
    for name in QOBLIB.split():
        seconds, ours = timed(partial(lsrc.solve, problem(name)))
        theirs = lsrc.solve(problem(name), solver="highs", time_limit=10)
        row(
            name,
            median([ours.best]),
            seconds,
            median([theirs.best]) if theirs.best.feasible else "none",
            theirs.status,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["sampled", "tours", "qoblib"])
    parser.add_argument("names", nargs="*", default=SAMPLED.split())
    parser.add_argument("--seeds", type=int, default=5)
    words = parser.parse_args()
    warnings.simplefilter("ignore", lsrc.LsrcWarning)
    {"sampled": partial(sampled, words.names, words.seeds), "tours": tours, "qoblib": qoblib}[words.part]()
