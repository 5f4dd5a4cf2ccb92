"""A simulated annealing machine with a chip's faults. It is a model, and was fitted to no hardware.

A call divides the Ising model until it just fits the ranges, and adds a normal error to every number. Each
read is then the last state of 1,000 heat-bath sweeps, which end at a fixed temperature. So strong chains
leave the problem less resolution, as they do on a chip.
"""

import dimod
import numpy as np
from dwave.graphs import pegasus_graph
from dwave.samplers import SimulatedAnnealingSampler

NOISE = 0.02
COOLING = {"beta_range": (0.1, 6.1), "num_sweeps": 1000, "proposal_acceptance_criteria": "Gibbs"}
RANGES = {"h_range": [-4, 4], "extended_j_range": [-2, 1], "per_qubit_coupling_range": [-18, 15]}


class NoisyAnnealer(dimod.Sampler):
    """Every pair of its variables is coupled."""

    parameters = properties = None

    def __init__(self, seed=0):
        self.parameters = {"num_reads": [], "seed": []}
        self.properties = {}
        self._random = np.random.default_rng(seed)

    def sample(self, bqm, num_reads=1, seed=None):
        random = self._random if seed is None else np.random.default_rng(seed)
        labels = list(bqm.variables)
        fields, (firsts, seconds, couplings), _ = bqm.spin.to_numpy_vectors(labels)
        is_used = couplings != 0
        firsts, seconds, couplings = firsts[is_used], seconds[is_used], couplings[is_used]
        loads = np.bincount(np.append(firsts, seconds), np.tile(couplings, 2), len(labels))
        shares = [
            np.append(values / low, values / high).max(initial=0)
            for values, (low, high) in zip((fields, couplings, loads), RANGES.values(), strict=True)
        ]
        scale = max(shares) or 1

        def programmed(values):
            return random.normal(values / scale, NOISE)

        felt = dimod.BQM.from_numpy_vectors(
            programmed(fields), (firsts, seconds, programmed(couplings)), 0, "SPIN"
        )
        annealer = SimulatedAnnealingSampler()
        reads = annealer.sample(felt, num_reads=num_reads, seed=int(random.integers(2**31)), **COOLING)
        reads = reads.change_vartype(bqm.vartype).relabel_variables(dict(enumerate(labels)), inplace=False)
        return dimod.SampleSet.from_samples_bqm(reads, bqm)


class NoisyPegasus(NoisyAnnealer, dimod.Structured):
    """The same machine on the graph of an Advantage system."""

    nodelist = edgelist = None

    def __init__(self, seed=0, size=16):
        super().__init__(seed)
        self._graph = pegasus_graph(size)
        self.nodelist = sorted(self._graph.nodes)
        self.edgelist = sorted(map(tuple, map(sorted, self._graph.edges)))
        self.properties = RANGES | {"topology": {"type": "pegasus", "shape": [size]}}

    def to_networkx_graph(self):
        return self._graph

    @dimod.bqm_structured
    def sample(self, bqm, num_reads=1, seed=None):
        return super().sample(bqm, num_reads, seed)
