"""The chance that one noiseless shot of three layers is optimal, on random problems with constraints."""

import argparse
import warnings

import networkx
import numpy as np
from common import heading, row

import lsrc


def knapsack(random, rows=1):
    x, weights = lsrc.bits("x", 12), random.integers(5, 51, (rows, 12))
    return lsrc.maximise(x @ random.integers(5, 51, 12), [weights @ x <= weights.sum(axis=1) * 2 // 5])


def cover(random):
    x = lsrc.bits("x", 14)
    sets = [random.choice(14, random.integers(2, 5), False) for _ in range(12)]
    return lsrc.minimise(x @ random.integers(1, 10, 14), [x[each].sum() >= 1 for each in sets])


def edges(random, nodes, count):
    return np.array(networkx.gnm_random_graph(nodes, count, int(random.integers(2**31))).edges).T


def colouring(random):
    x, (a, b) = lsrc.bits("x", (5, 3)), edges(random, 5, 5)
    return lsrc.minimise((x * random.integers(1, 10, x.shape)).sum(), [x.sum(axis=1) == 1, x[a] + x[b] <= 1])


def tour(random):
    """Of five cities, from the first."""
    x, places = lsrc.bits("x", (4, 4)), random.uniform(0, 100, (5, 2))
    d = np.linalg.norm(places[:, None] - places, axis=2).round()
    length = (x[0] + x[-1]) @ d[0, 1:] + ((x[:-1] @ d[1:, 1:]) * x[1:]).sum()
    return lsrc.minimise(length, [x.sum(axis=0) == 1, x.sum(axis=1) == 1])


def portfolio(random):
    x, factors = lsrc.bits("x", 14), random.normal(size=(14, 5))
    return lsrc.minimise(
        x @ (factors @ factors.T).round(2) @ x - x @ random.uniform(0, 12, 14).round(2), [x.sum() == 4]
    )


def independent_set(random):
    x, (a, b) = lsrc.bits("x", 14), edges(random, 14, 28)
    return lsrc.maximise(x.sum(), [x[a] + x[b] <= 1])


FAMILIES = {
    "knapsack": knapsack,
    "three knapsacks": lambda random: knapsack(random, 3),
    "set cover": cover,
    "colouring": colouring,
    "tour": tour,
    "portfolio": portfolio,
    "independent set": independent_set,
}


def chances(model, start):
    """By guessing, by the start alone and by the circuit, over the variables that presolve leaves."""
    counters = lsrc.compile(model, opt_level="best", layers=3, start=start).reports[-1].counters
    return [counters.get(f"optimal_by_{name}", np.nan) for name in ("guessing", "start", "circuit")]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=FAMILIES)
    parser.add_argument("--instances", type=int, default=10)
    words = parser.parse_args()
    warnings.simplefilter("ignore", lsrc.LsrcWarning)
    heading(
        "Per cent, as geometric means",
        "family",
        "guessing",
        "blind start",
        "circuit",
        "warm start",
        "circuit",
    )
    for name in words.families:
        models = [FAMILIES[name](np.random.default_rng(seed)) for seed in range(words.instances)]
        found = [[*chances(each, "blind"), *chances(each, "warm")[1:]] for each in models]
        row(name, *(100 * np.exp(np.nanmean(np.log(found), axis=0))).tolist())
