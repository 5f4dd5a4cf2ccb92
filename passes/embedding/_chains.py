"""Where the chains come from: the user, the problem's own labels, or the search for an embedding."""

from collections.abc import Hashable, Sequence

import numpy as np

from lsrc import Rows, Variables
from lsrc.ir.chip import Chip
from lsrc.ir.names import name_of
from lsrc.kernels.arrays import Indices
from lsrc.solvers.embedding import find_chains
from lsrc.solvers.layouts import Layout
from lsrc.support.errors import TooLarge, WrongEmbedding

Chain = Sequence[Hashable]


def given_layout(chains: dict[Hashable, Chain], variables: Variables, chip: Chip) -> Layout:
    """Raises unless each variable has a connected chain of its own. Chains of other variables are ignored."""
    by_name = {_name_in_files(key): chain for key, chain in chains.items()} | chains
    numbers = {str(label): number for label, number in chip.numbers.items()} | chip.numbers
    owners: dict[int, Hashable] = {}
    rows = []
    for label, name in zip(variables, variables.names, strict=True):
        chain = by_name.get(label) or by_name.get(name)
        if chain is None:
            raise WrongEmbedding(
                f"the embedding has no chain for {label!r}, a variable of the QUBO; "
                "compile with the options that the embedding was made for"
            )
        for qubit in chain:
            if qubit not in numbers:
                raise WrongEmbedding(f"the chain of {label!r} has {qubit!r}, which is no working qubit")
            owner = owners.setdefault(numbers[qubit], label)
            if owner != label:
                raise WrongEmbedding(f"the chains of {owner!r} and {label!r} share the qubit {qubit!r}")
        rows.append(list(dict.fromkeys(numbers[qubit] for qubit in chain)))
    layout = Layout(chip, Rows.of(rows))
    are_connected = layout.are_connected()
    if not are_connected.all():
        raise WrongEmbedding(f"the chain of {variables[int(are_connected.argmin())]!r} is not connected")
    return layout


def _name_in_files(key: Hashable) -> str:
    """JSON's keys are strings, also for variables that are numbered."""
    is_number = isinstance(key, str) and key.isascii() and key.isdigit()
    return f"x{key}" if is_number else name_of(key.item() if isinstance(key, np.generic) else key)


def check_couplers(layout: Layout, pairs: Indices, variables: Variables) -> None:
    are_carried = layout.carries(pairs)
    if not are_carried.all():
        first, second = (variables[v] for v in pairs[are_carried.argmin()].tolist())
        raise WrongEmbedding(f"the QUBO couples {first!r} and {second!r}, and no coupler joins their chains")


def native_layout(variables: Variables, pairs: Indices, chip: Chip) -> Layout | None:
    """One qubit for each variable, if the pairs then lie on couplers.

    A variable goes to the qubit that has its label or its number, or else to a free one. Failing that, all
    go in order.
    """
    count = len(variables)
    if count > chip.qubits:
        return None
    by_label = np.array([chip.numbers.get(label, -1) for label in variables], np.int32)
    if (by_label < 0).all():  # a file has turned the labels into names
        numbers = {name_of(label): number for label, number in chip.numbers.items()}
        by_label = np.array([numbers.get(name, -1) for name in variables.names], np.int32)
    free = np.setdiff1d(np.arange(chip.qubits), by_label)
    by_label[by_label < 0] = free[: (by_label < 0).sum()]
    for places in (by_label, np.arange(count)):
        layout = Layout(chip, Rows.of(places[:, None]))
        if layout.carries(pairs).all():
            return layout
    return None


def found_layout(count: int, pairs: Indices, chip: Chip, seed: int, threads: int | None) -> Layout:
    chains = find_chains(count, pairs, chip, seed, threads)
    if chains is None:
        raise TooLarge(
            f"found no embedding of {count} variables and {len(pairs)} couplings "
            f"in the machine's {chip.qubits} qubits and {len(chip.edges)} couplers; {TooLarge.ADVICE}"
        )
    return Layout(chip, chains)
