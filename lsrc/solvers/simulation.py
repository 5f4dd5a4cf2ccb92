"""What a circuit does to the user's cost: exactly if it has few variables, and for one layer at any size."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..interop.levels import as_circuit
from ..ir import Blocks, Circuit, Layer
from ..kernels.arrays import Bits, Floats
from ..support.errors import LimitError, TooLarge, UsageError
from ..support.memory import check_memory
from . import light_cones, trajectories
from .enumeration import cost_table, states_at
from .subspace import Subspace
from .vectors import Angles, Vector

MOST_VARIABLES = 26
SHOTS = 1000
_BYTES_A_STATE = 90

Layers = Iterable[Layer | tuple[float, float]]


class Simulation:
    """The QAOA state of a circuit, for its own angles or others.

    Costs are to be minimised, and are the user's: of the inputs, with added variables at their best.
    Each method takes `layers`, pairs of γ and β, in place of the circuit's own. `threads` changes no result.
    """

    def __init__(self, circuit: Circuit, *, threads: int | None = None) -> None:
        self._circuit = as_circuit(circuit)
        self._threads = threads

    @cached_property
    def _tables(self) -> tuple[Floats, Floats]:
        """For each state, its energy, and the cost of its inputs: the least energy of a state with them."""
        circuit = self._circuit
        count = len(circuit.variables)
        if count > MOST_VARIABLES:
            raise TooLarge(f"simulation takes at most {MOST_VARIABLES} variables, not {count}; -O4 adds none")
        check_memory(_BYTES_A_STATE << count, f"simulating {count} qubits")
        energies = cost_table(circuit.applied).reshape(-1, 1 << circuit.variables.inputs)
        return energies.ravel(), np.tile(energies.min(axis=0), len(energies))

    @cached_property
    def _vector(self) -> "Vector | _InBlocks":
        if self._circuit.blocks:
            return _InBlocks(self._circuit, self._circuit.blocks)
        energies, costs = self._tables
        return Vector(energies / self._circuit.scale, costs, self._threads)

    @cached_property
    def _sums(self) -> tuple[light_cones.Sum, light_cones.Sum]:
        if self._circuit.blocks:
            raise UsageError("estimates are for the usual start and mixer, and this circuit has blocks")
        return light_cones.sums_of(self._circuit)

    def _angles(self, layers: Layers | None) -> list[tuple[float, float]]:
        given = list(self._circuit.layers if layers is None else layers)
        if not given or any(isinstance(angle, str) for layer in given for angle in layer):
            raise UsageError("a circuit with symbolic angles, or with no layer, cannot be simulated")
        return [(float(gamma), float(beta)) for gamma, beta in given]

    def probabilities(self, layers: Layers | None = None) -> Floats:
        """The chance of each state, with variable i as bit i of its index."""
        return self._vector.probabilities(self._angles(layers))

    def cost(self, layers: Layers | None = None) -> float:
        """The expected cost."""
        return self._vector.mean(self._angles(layers))

    def gradient(self, layers: Layers | None = None) -> tuple[float, Floats]:
        """The expected cost, and for each layer its slopes in γ and in β."""
        return self._vector.gradient(self._angles(layers))

    def estimate(self, gammas: ArrayLike, betas: ArrayLike, *, work: int = 10_000_000) -> Floats:
        """The expected cost after one layer for each γ, down, and β, across, sampled with about that work."""
        gammas = np.array(gammas, np.float64, ndmin=1) / self._circuit.scale
        betas = np.array(betas, np.float64, ndmin=1)
        applied, observed = self._sums
        return light_cones.landscape(applied, observed, len(self._circuit.variables), gammas, betas, work)

    def trajectories(self, layers: Layers | None = None, *, work: int = 10_000_000) -> Floats:
        """The costs of classical trajectories that mimic the layers, at any size: as many as the work allows.

        Their mean is no expected cost, but it ranks angles well. Each call draws the same starts.
        """
        angles = np.array(self._angles(layers)) / [self._circuit.scale, 1]
        applied, observed = self._sums
        return trajectories.costs(applied, observed, len(self._circuit.variables), angles, work)

    @property
    def natural_gamma(self) -> float:
        """The γ at which a typical flip rotates the phase by one radian."""
        applied, _ = self._sums
        return self._circuit.scale / (applied.flip or self._circuit.scale)


class _InBlocks:
    """What `Vector` is for a circuit with blocks. Its cost is the one that the layer applies."""

    def __init__(self, circuit: Circuit, blocks: Blocks) -> None:
        self._space = Subspace(blocks.chances, blocks.groups.offsets, blocks.groups.literals)
        if self._space.size > 2**MOST_VARIABLES:
            raise TooLarge(f"simulation takes at most 2^{MOST_VARIABLES} states, and the blocks have more")
        bytes_a_state = _BYTES_A_STATE + len(blocks.chances) + 64 * len(circuit.layers)
        check_memory(self._space.size * bytes_a_state, "simulating the circuit")
        self.states = self._space.states()
        self.start = self._space.start
        self._costs = circuit.energies(self.states)
        self._phases = self._costs / circuit.scale

    def chances(self, angles: Angles) -> Floats:
        """The probability of each of the `states`."""
        return self._space.probabilities(self._phases, angles)

    def probabilities(self, angles: Angles) -> Floats:
        """The probability of every state, also of those that the blocks leave out."""
        count = self.states.shape[1]
        if count > MOST_VARIABLES:
            raise LimitError(f"a table of chances takes at most {MOST_VARIABLES} variables, not {count}")
        indices = self.states @ (1 << np.arange(count))
        return np.bincount(indices, self.chances(angles), 1 << count).astype(np.float64)

    def mean(self, angles: Angles) -> float:
        return float(self.chances(angles) @ self._costs)

    def gradient(self, angles: Angles) -> tuple[float, Floats]:
        gradient = self._space.gradient(self._phases, angles, self._costs)
        return gradient.mean, gradient.by_angle


class Outcomes(NamedTuple):
    """The chance of each of the `states` after the circuit, and with blocks after its `start` alone.

    Without blocks the states are all, in the order of a table, and are not listed.
    """

    chances: Floats
    states: Bits | None = None
    start: Floats | None = None

    def draw(self, shots: int, seed: int) -> Bits:
        """Sample states by inverting the cumulative distribution."""
        variables = len(self.chances).bit_length() - 1 if self.states is None else self.states.shape[1]
        check_memory(shots * (20 + 2 * variables), f"keeping {shots} shots", "ask for fewer")
        edges = np.cumsum(self.chances)
        draws = np.random.default_rng(seed % 2**64).random(shots)
        drawn = np.searchsorted(edges, draws * edges[-1])
        return states_at(drawn, variables) if self.states is None else self.states[drawn]


def outcomes(circuit: Circuit, threads: int | None) -> Outcomes:
    simulation = Simulation(circuit, threads=threads)
    angles = simulation._angles(None)
    vector = simulation._vector
    if isinstance(vector, Vector):
        return Outcomes(vector.probabilities(angles))
    return Outcomes(vector.chances(angles), vector.states, vector.start)


def size_of(circuit: Circuit) -> int:
    """How many states a simulation holds."""
    group_sizes = circuit.blocks.groups.sizes.tolist() if circuit.blocks else []
    free_bits = len(circuit.variables) - sum(group_sizes)
    return int(math.prod(group_sizes) << free_bits)
