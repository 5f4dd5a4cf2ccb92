"""The annealer against dwave-samplers' on one thread, and what `lsrc solve` reaches on known optima."""

from common import corpus, heading, row, timed
from dwave.samplers import SimulatedAnnealingSampler

import lsrc
from lsrc.solvers.annealing import Annealer

READS, SWEEPS = 100, 1000
QUBOS = [
    "satlib/uf50-01.cnf",
    "satlib/logistics.a.cnf",
    "power-law/power_11k_113v_263c.cnf",
    "wcnf/ubcsat-sample.wcnf",
    "opb/autocorr_bern25-06.opb",
    "opb/QPLIB_3506.opb",
]
OPTIMA = {
    "wcnf/karate.wcnf": 4,
    "wcnf/ram_k3_n9.wcnf": 1,
    "wcnf/small.wcnf": 5,
    "opb/autocorr_bern20-05.opb": -416,
    "opb/autocorr_bern25-06.opb": -960,
    "opb/hmittelman.opb": 13,
    "opb/normalized-mds_10_4_3.opb": 2,
    "qubo/bqp50_1.qubo": 2098,
}


def against_dwave(name):
    qubo = lsrc.compile(lsrc.read(corpus(name)), emit="qubo").module
    model, sampler = lsrc.to_dimod(qubo), SimulatedAnnealingSampler()
    theirs, samples = timed(lambda: sampler.sample(model, num_reads=READS, num_sweeps=SWEEPS, seed=1))
    ours, energies = timed(
        lambda: qubo.energies((own := Annealer(qubo)).restarts(READS, own.schedule(SWEEPS), 1, 1))
    )
    means = (
        f"{each.mean():,.1f} ± {each.std() / READS**0.5:,.1f}" for each in (energies, samples.record.energy)
    )
    row(corpus(name).stem, len(qubo.variables), 1e6 * ours / READS / SWEEPS, theirs / ours, *means)


def reached(problem, **options):
    solution = lsrc.solve(problem, **options)
    hits = (solution.costs == solution.best.cost).sum()
    return f"{solution.best.cost:g} ({hits} of {len(solution.costs)})"


heading("Annealing", "-O2 QUBO of", "variables", "µs a sweep", "× faster", "mean energy", "dwave-samplers'")
for name in QUBOS:
    against_dwave(name)

heading("Known optima", "file", "optimum", "`-O0 --at=pubo`", "`-O2 --at=qubo`")
for name, optimum in OPTIMA.items():
    problem = lsrc.read(corpus(name), maximise="bqp" in name)
    row(corpus(name).stem, str(optimum), reached(problem, opt_level=0, at="pubo"), reached(problem))
