"""Sample a compiled QUBO with dwave-samplers, and read the answer in the problem's own terms."""

from pathlib import Path

from dwave.samplers import SimulatedAnnealingSampler

import lsrc

result = lsrc.compile(lsrc.read(Path(__file__).with_name("weather.sat")), emit="qubo")
samples = SimulatedAnnealingSampler().sample(lsrc.to_dimod(result.module), num_reads=50, seed=1)
best = min(result.decode(samples), key=lambda sample: (not sample.feasible, sample.cost))
print(f"cost {best.cost:g}: {best.assignment}, violated clauses {best.violated}")
