"""A module on an annealer's qubits: each chain in a colour of its own, or else how long the chains are."""

from typing import TYPE_CHECKING

import numpy as np

from ..ir import Polynomial
from ..ir.chains import Chains
from ..kernels.arrays import Indices, Mask, Offsets
from .canvas import BLUE, CENTRED, GREY, RED, label
from .graphs import Graph, blank_axes, can_be_drawn, interaction_graph, layout_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BINS = 40


def draw_chains(figure: "Figure", module: Polynomial, chains: Chains) -> None:
    graph = interaction_graph(module)
    if can_be_drawn(graph):
        _qubits_and_couplers(figure, graph, chains)
        return
    figure.set_size_inches(10, 4.8)
    left, right = figure.subplots(1, 2)
    _lengths(left, chains)
    _couplings(right, module, chains)
    figure.supxlabel("The qubits are too many to draw one by one.", size=9)


def _are_within_chains(pairs: Indices | Offsets, chains: Chains) -> Mask:
    owners = chains.owners[pairs]
    return np.asarray(owners[:, 0] == owners[:, 1])


def _qubits_and_couplers(figure: "Figure", graph: Graph, chains: Chains) -> None:
    from matplotlib import colormaps

    palette = colormaps["tab20"]
    colours = [palette(owner % palette.N) for owner in chains.owners.tolist()]
    places = layout_of(graph)
    caption = "A box is a qubit, under the name of its variable. Thick lines hold a chain together."
    axes = blank_axes(figure, places, caption)
    for (a, b), is_link in zip(graph.edges, _are_within_chains(graph.edges, chains), strict=True):
        if is_link:
            axes.plot(*places[[a, b]].T, color=colours[a], linewidth=4, zorder=2)
        else:
            axes.plot(*places[[a, b]].T, color=GREY, linewidth=0.7, alpha=0.7, zorder=1)
    for node, qubit in enumerate(chains.qubits):
        name = chains.logical.names[chains.owners[node]]
        box = {"boxstyle": "round,pad=0.3", "facecolor": "white", "edgecolor": colours[node], "linewidth": 2}
        text = f"{label(name, 16)}\n{label(str(qubit), 16)}"
        x, y = places[node]
        axes.text(x, y, text, size=7, bbox=box, zorder=4, **CENTRED)


def _lengths(axes: "Axes", chains: Chains) -> None:
    axes.bar(*np.unique(chains.lengths, return_counts=True), color=BLUE)
    axes.set(
        title=f"The chains of {len(chains.logical)} variables on {len(chains.qubits)} qubits",
        xlabel="qubits in a chain",
        ylabel="number of chains",
    )
    axes.locator_params(integer=True, min_n_ticks=1)


def _couplings(axes: "Axes", module: Polynomial, chains: Chains) -> None:
    """A machine's resolution is a share of its range, so this shows how much the chains leave the problem."""
    terms = module.terms_of_degree(2)
    are_links = _are_within_chains(terms.literals.reshape(-1, 2), chains)
    axes.hist(
        [terms.coefficients[~are_links], terms.coefficients[are_links]],
        bins=_BINS,
        stacked=True,
        color=[BLUE, RED],
        label=["between chains", "within chains"],
    )
    axes.set(title="The couplings that the machine gets", xlabel="coupling", ylabel="number of couplers")
    axes.legend()
