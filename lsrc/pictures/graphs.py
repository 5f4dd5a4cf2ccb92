"""The interaction graph: an edge joins two variables for each clause, term or constraint that holds both."""

from typing import Any, NamedTuple

import numpy as np

from ..ir import Constraints, Model, Module, Pubo, Rows
from ..kernels.arrays import Mask, Offsets
from ..support.errors import LimitError
from .canvas import BLUE, CENTRED, GREY, RED, label, plain_ticks

_MOST_NODES = 120
_MOST_EDGES = 600
_MOST_PAIRS = 30_000_000
_BINS = 200  # along a side of the matrix that stands for a larger graph
_ON_A_CIRCLE, _LINEAR_AXIS = 20, 200  # the most nodes, and the most neighbours


class Graph(NamedTuple):
    nodes: int
    edges: Offsets  # pairs, the lower first
    multiplicities: Offsets


def _members(rules: Constraints) -> Rows:
    return Rows(rules.products.offsets[rules.starts], rules.products.literals)


def interaction_graph(module: Module) -> Graph:
    parts = [getattr(module, name) for name in ("clauses", "terms") if hasattr(module, name)]
    if isinstance(module, Pubo | Model):
        parts.append(_members(module.constraints))
    if isinstance(module, Model):
        compared = _members(module.comparisons).tuples()
        gates = enumerate(module.gates(), module.variables.inputs)
        parts.append(Rows.of((v, *(operands or next(compared))) for v, (_, operands) in gates))
        parts.append(_members(module.excesses.rows))
    rows = Rows.join([Rows(part.offsets, part.literals) for part in parts])
    nodes, sizes = len(module.variables), rows.sizes
    if (pairs := int((sizes * (sizes - 1) // 2).sum())) > _MOST_PAIRS:
        raise LimitError(
            f"the graph has {pairs} edges, and at most {_MOST_PAIRS} can be drawn; try a lower level"
        )
    keys = [np.zeros(0, np.int64)]
    for size in np.unique(sizes[sizes > 1]).tolist():
        members = np.sort(rows[sizes == size].variables.reshape(-1, size), axis=1).astype(np.int64)
        fresh = np.diff(members, axis=1, prepend=-1) != 0  # a clause may repeat a variable
        low, high = np.triu_indices(size, 1)
        keys.append((members[:, low] * nodes + members[:, high])[fresh[:, low] & fresh[:, high]])
    found, counts = np.unique(np.concatenate(keys), return_counts=True)
    return Graph(nodes, np.column_stack(np.divmod(found, max(nodes, 1))), counts)


def additions(graph: Graph, before: Module | None, inputs: int) -> tuple[int, Mask]:
    """The first new node, and which edges are new. A folded complement counts as its variable."""
    if before is None or before.variables.inputs != inputs:
        return graph.nodes, np.zeros(len(graph.edges), bool)
    old = interaction_graph(before)
    edges = old.edges
    if old.nodes > graph.nodes:
        originals = before.variables.complements()
        positions = np.cumsum(originals < 0) - 1
        edges = np.sort(np.where(originals < 0, positions, positions[originals])[edges], axis=1)
    radix = np.array([max(graph.nodes, old.nodes), 1])
    return min(old.nodes, graph.nodes), ~np.isin(graph.edges @ radix, edges @ radix)


def draw_graph(figure: Any, module: Module, before: Module | None) -> None:
    graph = interaction_graph(module)
    first_new, new_edges = additions(graph, before, module.variables.inputs)
    if graph.nodes > _MOST_NODES or len(graph.edges) > _MOST_EDGES:
        _summary(figure, graph, first_new, new_edges)
    else:
        _nodes_and_edges(figure, graph, module, first_new, new_edges)


def _layout(graph: Graph) -> Any:
    import networkx

    whole = networkx.empty_graph(graph.nodes)
    whole.add_edges_from(graph.edges.tolist())
    if graph.nodes <= _ON_A_CIRCLE:
        places = networkx.circular_layout(whole)
    elif networkx.is_connected(whole):
        places = networkx.kamada_kawai_layout(whole)
    else:
        places = networkx.spring_layout(whole, k=2 / graph.nodes**0.5, seed=0)
    return np.array([places[node] for node in range(graph.nodes)]).reshape(-1, 2)


def _nodes_and_edges(figure: Any, graph: Graph, module: Module, first_new: int, new_edges: Mask) -> None:
    variables, side = module.variables, 3.5 + 0.85 * graph.nodes**0.5
    figure.set_size_inches(side, side)
    figure.set_layout_engine("none")
    axes, places = figure.add_axes((0, 0.7 / side, 1, 0.96 - 0.7 / side)), _layout(graph)
    axes.set_axis_off()
    axes.margins(0.08)
    axes.scatter(*places.T, s=0)
    for (a, b), multiplicity, new in zip(graph.edges, graph.multiplicities, new_edges, strict=True):
        colour = RED if new else GREY
        axes.plot(*places[[a, b]].T, color=colour, linewidth=0.7, alpha=0.7, zorder=1)
        if multiplicity > 1:  # off centre, where the labels of crossing edges would meet
            backing = {"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none"}
            where = 0.62 * places[a] + 0.38 * places[b]
            axes.text(*where, str(multiplicity), color=colour, size=7, bbox=backing, **CENTRED)
    added = "formula or comparison" if isinstance(module, Model) else "added earlier"
    kinds = {
        "variable of the problem": (BLUE, True),
        added: (GREY, first_new > variables.inputs),
        "added by the last pass": (RED, first_new < graph.nodes or new_edges.any()),
    }
    handles = [
        axes.plot([], [], "o", color=colour, label=name)[0]
        for name, (colour, shown) in kinds.items()
        if shown
    ]
    foot = {"loc": "lower center", "bbox_to_anchor": (0.5, 0.3 / side)}
    figure.legend(handles=handles, ncols=3, frameon=False, fontsize=8, **foot)
    caption = "A line joins variables that occur together; a number says how often."
    figure.text(0.5, 0.15 / side, caption, ha="center", size=8)
    for node, name in enumerate(variables.names):
        fill = RED if node >= first_new else BLUE if node < variables.inputs else GREY
        disc = {"boxstyle": "round,pad=0.35,rounding_size=0.8", "facecolor": fill, "linewidth": 0}
        axes.text(*places[node], label(name, 16), color="white", size=8, bbox=disc, zorder=4, **CENTRED)


def _summary(figure: Any, graph: Graph, first_new: int, new_edges: Mask) -> None:
    figure.set_size_inches(10, 4.8)
    matrix, degrees = figure.subplots(1, 2)
    bins, extent = min(_BINS, graph.nodes), (0, graph.nodes, graph.nodes, 0)
    for chosen, colours in ((~new_edges, "Blues"), (new_edges, "Reds")):
        counts = np.histogramdd(graph.edges[chosen], bins=bins, range=[extent[:2]] * 2)[0]
        shades = np.log1p(np.ma.masked_equal(counts + counts.T, 0))
        top = float(np.log1p(2 * counts.max() + 1))
        matrix.imshow(shades, cmap=colours, vmin=-top / 2, vmax=top, extent=extent, interpolation="nearest")
    matrix.set(
        title=f"The {len(graph.edges)} pairs of {graph.nodes} variables that occur together",
        xlabel="position of one variable",
        ylabel="position of the other",
    )
    neighbours = np.bincount(graph.edges.ravel(), minlength=graph.nodes)
    for part, colour, name in (
        (neighbours[:first_new], BLUE, "there before"),
        (neighbours[first_new:], RED, "added by the last pass"),
    ):
        if len(part):
            degrees.plot(*np.unique(part, return_counts=True), "o", color=colour, markersize=4, label=name)
    degrees.set(yscale="log", xlabel="number of neighbours", ylabel="number of variables")
    degrees.set_title("How connected they are")
    plain_ticks(degrees.yaxis)
    if neighbours.max() > _LINEAR_AXIS:
        degrees.set_xscale("symlog")
        plain_ticks(degrees.xaxis)
    degrees.legend()
    figure.supxlabel("The variables are too many to draw one by one. Darker cells hold more pairs.", size=9)
