"""lsrc's annealer against dwave-samplers', with the same schedule and one thread, on the corpus's QUBOs."""

import subprocess
from statistics import geometric_mean
from tempfile import TemporaryDirectory

import numpy as np
from common import LSRC, heading, problems, row, timed
from dwave.samplers import SimulatedAnnealingSampler

import lsrc

READS, SWEEPS = 100, 1000
LARGEST = 15_000  # variables; beyond, the peer takes minutes


def qubos():
    with TemporaryDirectory() as folder:
        for path, flags in problems():
            command = [*LSRC, path, *flags, "--emit=qubo", "-o", out := f"{folder}/qubo.json"]
            subprocess.run(command, check=True, capture_output=True)
            if len((qubo := lsrc.read(out)).variables) <= LARGEST:
                yield path.name[:32], qubo


def compared(qubo):
    """How many times faster we are, both mean energies, and by how many standard errors ours is higher."""
    model, sampler = lsrc.to_dimod(qubo), SimulatedAnnealingSampler()
    theirs, samples = timed(lambda: sampler.sample(model, num_reads=READS, num_sweeps=SWEEPS, seed=1))
    ours, states = timed(lambda: lsrc.anneal(qubo, reads=READS, sweeps=SWEEPS, seed=1, threads=1))
    own, peers = qubo.energies(states), samples.record.energy
    error = np.sqrt((own.var() + peers.var()) / READS) + 1e-9 * (1 + abs(peers.mean()))
    return [float(each) for each in (theirs / ours, own.mean(), peers.mean(), (own - peers).mean() / error)]


heading("Annealing", "-O2 QUBO of", "variables", "× faster", "mean energy", "the peer's", "errors above")
lsrc.anneal(lsrc.problem({(0, 1): 1}))  # loads it
results = []
for name, qubo in qubos():
    results.append(compared(qubo))
    row(name, len(qubo.variables), *results[-1])
gains, _, _, errors = np.transpose(results).tolist()
row(f"geometric mean of {len(results)}", "", geometric_mean(gains), "", "", "")
for summary in (min, np.mean, max):
    row(summary.__name__, "", float(summary(gains)), "", "", float(summary(errors)))
