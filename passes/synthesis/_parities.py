"""Two ways to turn Ising terms into the gates of a cost layer."""

from dataclasses import replace

import numpy as np

from lsrc import Gates, Ising, Terms
from lsrc.kernels import collect, colouring, gates, parity

_COMPARISONS = 1_000_000  # of stops, in a round of tour improvement
_NARROWEST_WINDOW, _WIDEST_WINDOW = 4, 256  # the stops that each is compared with


def ladders(module: Ising) -> tuple[Gates, int]:
    """A CX ladder for each term, and the number of rounds that the quadratic terms take."""
    qubits = len(module.variables)
    first = len(module.terms_of_degree(1))
    colours = colouring.colour_edges(module.terms_of_degree(2).literals, qubits)
    layer = Gates(*gates.ladders(*module.terms.arrays, first, colours, qubits))
    return layer, int(np.count_nonzero(collect.used(colours, qubits + 1)))


def parity_network(module: Ising, rzz: bool) -> Gates:
    """With `rzz`, the terms on two qubits stay apart."""
    if not rzz:
        return _network(module)
    low, high = (
        replace(module, terms=module.terms_of_degree(*ends)) for ends in ((1, 2), (3, module.degree))
    )
    return Gates.join([ladders(low)[0], _network(high)])


def _network(module: Ising) -> Gates:
    """Gather each term on its rarest qubit, or on its commonest, whichever takes fewer CX in all."""
    qubits = len(module.variables)
    uses = np.bincount(module.terms.literals, minlength=qubits)
    window = int(np.clip(_COMPARISONS // len(module.terms), _NARROWEST_WINDOW, _WIDEST_WINDOW))
    trials = []
    for order in (np.argsort(keys, kind="stable").astype(np.int32) for keys in (-uses, uses)):
        terms, _ = Terms.collect([module.terms.rename(np.argsort(order))], qubits)
        trials.append((parity.count_cx(*terms.arrays, qubits, window // 8), order, terms))
    _, order, terms = min(trials, key=lambda trial: trial[0])
    controls, targets, coefficients = parity.synthesise(*terms.arrays, qubits, window)
    return Gates(np.where(controls < 0, -1, order[controls]), order[targets], coefficients)
