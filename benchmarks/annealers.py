"""Raw reads of a noisy Pegasus: lsrc's rounds and its single call, beside Ocean's usual way.

Each method has 640 reads, and nothing is polished. Run it under an earlier release to get that release's
cells.
"""

import argparse
import warnings

import dimod
import numpy as np
from common import corpus, heading, row
from dwave.system import EmbeddingComposite
from noisy_annealer import NoisyPegasus

import lsrc

READS = 640
ROUNDS = 10
NAMES = ["roster", "colouring", "tour", "assignment", "knapsack", "sloane_1dc_64", "g05_60"]


def problem(name):
    """The folder `pilot` lies beside the corpus."""
    path = next(path for top in (corpus("../pilot/annealer"), corpus()) for path in top.rglob(f"{name}.*"))
    return lsrc.read(path, format="maxcut" if name == "g05_60" else None)


def by_ocean(source, machine, seed):
    """The default penalties of `cqm_to_bqm`, minorminer, and the default chain strength."""
    model = lsrc.to_dimod(source)
    bqm, invert = dimod.cqm_to_bqm(model) if source.constrained else (model, dict)
    composite = EmbeddingComposite(machine, embedding_parameters={"random_seed": seed})
    reads = composite.sample(bqm, num_reads=READS, seed=seed, return_embedding=True)
    chains = reads.info["embedding_context"]["embedding"]
    samples = lsrc.decode(source, [invert(read) for read in reads.samples()], source="dimod")
    return samples, sum(map(len, chains.values()))


def by_lsrc(rounds):
    def method(source, machine, seed):
        solution = lsrc.solve(
            source, sampler=machine, rounds=rounds, reads=READS // rounds, seed=seed, polish=False
        )
        return solution.samples, solution.jobs[-1].qubits if hasattr(solution, "jobs") else np.nan

    return method


METHODS = {"Ocean": by_ocean, "one call": by_lsrc(1), f"{ROUNDS} rounds": by_lsrc(ROUNDS)}


def cell(source, runs):
    """The medians of the feasible share, the best cost, the distinct feasible reads and the qubits."""
    sign = -1 if source.negated else 1
    figures = []
    for samples, qubits in runs:
        feasible = [each for each in samples if each.feasible]
        loss = min((sign * each.cost for each in feasible), default=np.inf)
        distinct = len({tuple(each.assignment.values()) for each in feasible})
        figures.append((len(feasible) / len(samples), loss, distinct, qubits))
    share, loss, distinct, qubits = np.median(figures, axis=0)
    best = "–" if loss == np.inf else f"{sign * loss:g}"
    return f"{share:.0%}, {best}, {distinct:.0f}, {qubits:.0f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=NAMES)
    parser.add_argument("--methods", nargs="+", default=list(METHODS), choices=METHODS)
    parser.add_argument("--seeds", type=int, default=3)
    words = parser.parse_args()
    warnings.simplefilter("ignore", lsrc.LsrcWarning)
    heading(
        "The feasible share, the best cost, the distinct feasible reads and the qubits",
        "problem",
        *words.methods,
    )
    pegasus = NoisyPegasus()
    for name in words.names:
        source = problem(name)
        runs = (
            [METHODS[method](source, pegasus, seed) for seed in range(words.seeds)]
            for method in words.methods
        )
        row(name, *(cell(source, each) for each in runs))
