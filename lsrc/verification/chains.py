"""Check that the broken chains of a module on an annealer's qubits cannot harm its guarantee."""

import numpy as np

from ..ir import Ising, Module, Polynomial
from ..ir.chains import Chains, unembedded, unscaled
from ..solvers.layouts import pieces_of, tearing_forces
from ..solvers.spins import Spins
from ..support.errors import VerificationError
from . import minima
from .comparison import assignment_in_words, cost_in_words, tolerance_of
from .decoded import cost_in


def are_strong_enough(module: Module, chains: Chains, guarantee: str) -> bool:
    """Whether a bound proves that broken chains cannot harm the guarantee. It reads only the terms."""
    if not isinstance(module, Ising) or module.degree > 2:
        return False
    model = Spins.of(unscaled(module, chains))
    owners = chains.owners[model.pairs]
    is_link = (owners[:, 0] == owners[:, 1]) & (model.couplings < 0)
    weakest_links = np.full(len(chains.logical), np.inf)
    np.minimum.at(weakest_links, owners[is_link, 0], -model.couplings[is_link])
    spread = Spins(model.fields, model.pairs[~is_link], model.couplings[~is_link])
    are_connected = pieces_of(model.pairs[is_link], chains.owners, len(chains.logical)) == 1
    return bool((are_connected & (weakest_links > tearing_forces(spread, chains.owners, guarantee))).all())


def look_for_cheap_breaks(
    module: Polynomial, chains: Chains, guarantee: str, largest: int, random: np.random.Generator
) -> None:
    """Raise for a state that refutes the guarantee. Of up to `largest` qubits, every state is tried."""
    logical = unembedded(module, chains)
    physical = unscaled(module, chains)
    if guarantee == "optimum":
        minima.same_optimum(logical, physical, largest, random)
        return
    states, energies = minima.low_assignments(physical, largest, random)
    costs = cost_in(logical, physical, states)
    is_too_cheap = energies < costs - tolerance_of(logical, physical)
    if is_too_cheap.any():
        row = int(is_too_cheap.argmax())
        raise VerificationError(
            f"{assignment_in_words(module, states[row])} {cost_in_words(module, energies[row])}, but the "
            f"majority of its chains {cost_in_words(module, costs[row])}, so a chain is too weak"
        )
