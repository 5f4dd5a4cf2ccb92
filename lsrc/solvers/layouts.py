"""Spread an Ising model over the chains of an embedding, and find how strong those must be.

The pieces of a field or of a coupling add up to it exactly. So a state in which no chain is broken has the
energy of the state that it stands for.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..ir import Rows
from ..ir.chip import Chip, Ranges
from ..kernels.arrays import Floats, Indices, Mask, Offsets
from .spins import Spins

_BITS_OF_A_PIECE = 24  # which leaves sums of the pieces of whole numbers exact


class Layout:
    """The qubits of the chains, numbered chain after chain, and the chip's couplers among them."""

    def __init__(self, chip: Chip, chains: Rows) -> None:
        self.chains = chains
        self.owners = chains.spread(np.arange(len(chains)))
        numbers = np.full(chip.qubits, -1, np.int32)
        numbers[chains.literals] = np.arange(len(self.owners))
        couplers = np.sort(numbers[chip.edges], axis=1)
        couplers = couplers[couplers[:, 0] >= 0]
        is_link = self.owners[couplers[:, 0]] == self.owners[couplers[:, 1]]
        self.links: Indices = couplers[is_link]
        """The couplers within chains."""
        self._bridges: Indices = couplers[~is_link]

    def _keys(self, pairs: Indices) -> Offsets:
        return np.asarray(pairs.astype(np.int64) @ [len(self.chains), 1])

    @cached_property
    def _keys_of_bridges(self) -> Offsets:
        return self._keys(self.owners[self._bridges])

    def carries(self, pairs: Indices) -> Mask:
        """Whether the chains of each pair of variables touch."""
        return np.asarray(np.isin(self._keys(pairs), self._keys_of_bridges))

    def are_connected(self) -> Mask:
        """Whether each chain is in one piece."""
        return np.equal(pieces_of(self.links, self.owners, len(self.chains)), 1)

    def spread(self, model: Spins, means: Floats | None = None) -> Spins:
        """The model on the qubits, with no coupling within a chain yet. The chains must carry every pair.

        Without `means`, the qubits of a chain share its field evenly. With them, each gets the share that
        makes all feel the same force while their neighbours are at those means, so that none is torn off.
        """
        keys = self._keys(model.pairs)
        order = np.argsort(keys)
        is_used = np.isin(self._keys_of_bridges, keys)
        pairs = order[np.searchsorted(keys, self._keys_of_bridges[is_used], sorter=order)]
        even = model.couplings[pairs] / np.bincount(pairs)[pairs]
        couplings = _adding_up(even, pairs, model.couplings)
        physical = Spins(np.zeros(len(self.owners)), self._bridges[is_used], couplings, model.offset)

        forces = np.zeros(len(self.owners))
        if means is not None:
            forces = physical.mean_fields(couplings, means[self.owners])
        totals = model.fields + np.bincount(self.owners, forces, len(model))
        fields = (totals / self.chains.sizes)[self.owners] - forces
        return replace(physical, fields=_adding_up(fields, self.owners, model.fields))

    def linked(self, spread: Spins, strength: float) -> Spins:
        """With the couplings that hold the chains together, which cost nothing while they do."""
        return Spins(
            spread.fields,
            np.vstack([spread.pairs, self.links]),
            np.concatenate([spread.couplings, np.full(len(self.links), -strength)]),
            spread.offset + strength * len(self.links),
        )


def pieces_of(links: Indices, owners: Indices, chains: int) -> Offsets:
    """Into how many connected pieces the links join the qubits of each chain."""
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(links)), tuple(links.T)), (len(owners), len(owners)))
    _, pieces = csgraph.connected_components(graph, directed=False)
    _, firsts = np.unique(pieces, return_index=True)
    return np.bincount(owners[firsts], minlength=chains)


def _adding_up(pieces: Floats, groups: Offsets, totals: Floats) -> Floats:
    """The pieces, rounded to short numbers. The first of each group takes up what its total then lacks."""
    largest = np.zeros(len(totals))
    np.maximum.at(largest, groups, np.abs(pieces))
    exponents = (np.frexp(largest)[1] - _BITS_OF_A_PIECE)[groups]
    rounded: Floats = np.ldexp(np.rint(np.ldexp(pieces, -exponents)), exponents)
    present, firsts = np.unique(groups, return_index=True)
    rounded[firsts] = 0
    rounded[firsts] = (totals - np.bincount(groups, rounded, len(totals)))[present]
    return rounded


def tearing_forces(spread: Spins, owners: Indices, guarantee: str) -> Floats:
    """For each chain, the strength above which it keeps the guarantee. `spread` has no coupling within one.

    Flipping a qubit changes the energy by at most twice the sizes of its numbers, and mending a break gains
    twice the strength. For `exact`, flipping the minority must pay, so that no state costs less than its
    vote. For `optimum` it is enough that flipping either side does.
    """
    forces = np.abs(spread.fields) + spread.at_each_spin(np.abs(spread.couplings))
    lengths = np.bincount(owners)
    order = np.lexsort((-forces, owners))
    places = np.arange(len(owners)) - (np.cumsum(lengths) - lengths)[owners[order]]
    in_larger_half = places < lengths[owners[order]] // 2
    on_minority = np.bincount(owners[order], forces[order] * in_larger_half).astype(np.float64)
    if guarantee == "exact":
        return on_minority
    return np.minimum(on_minority, np.bincount(owners, forces) / 2)


def scale_for(model: Spins, ranges: Ranges) -> float:
    """The least number by which the model must be divided to lie within the ranges."""
    largest_field = min(
        -ranges.field[0], ranges.field[1]
    )  # either sign, since libraries differ in that of a spin
    needs = [np.abs(model.fields).max(initial=0) / largest_field]
    for values, (low, high) in (
        (model.couplings, ranges.coupling),
        (model.at_each_spin(model.couplings), ranges.load),
    ):
        needs += [values.min(initial=0) / low, values.max(initial=0) / high]
    return float(max(needs))


def shortened(number: float, bits: int) -> float:
    """The next number up that has only so many significant bits."""
    mantissa, exponent = math.frexp(number)
    return math.ldexp(math.ceil(math.ldexp(mantissa, bits)), exponent - bits)
