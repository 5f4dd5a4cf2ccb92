"""The interaction graph: an edge joins two variables for each clause, term or constraint that holds both."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..analysis.views import clauses_of, constraints_of
from ..ir import Constraints, Model, Module, Polynomial, Rows
from ..kernels.arrays import Floats, Mask, Offsets
from ..support.errors import LimitError
from .canvas import BLUE, CENTRED, GREY, RED, label, plain_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_NODES = 120
_MOST_EDGES = 600
_MOST_PAIRS = 30_000_000
_BINS = 200  # along a side of the matrix that stands for a larger graph
_MOST_ON_A_CIRCLE = 20  # nodes
_MOST_ON_A_LINEAR_AXIS = 200  # neighbours


class Graph(NamedTuple):
    nodes: int
    edges: Offsets  # pairs, the lower first
    multiplicities: Offsets


def _members(constraints: Constraints) -> Rows:
    """A row for each constraint, with the literals of all its terms."""
    return Rows(constraints.products.offsets[constraints.starts], constraints.products.literals)


def _gate_members(model: Model) -> Rows:
    """A row for each formula or comparison: its own variable, and those that it depends on."""
    comparisons = _members(model.comparisons).tuples()
    rows = []
    for variable, (_, operands) in enumerate(model.gates(), model.variables.inputs):
        rows.append((variable, *(operands or next(comparisons))))  # a comparison has no operands
    return Rows.of(rows)


def _hyperedges(module: Module) -> Rows:
    """A row for each set of variables that occur together."""
    parts: list[Rows] = [clauses_of(module), _members(constraints_of(module))]
    if isinstance(module, Model | Polynomial):
        parts.append(module.terms)
    if isinstance(module, Model):
        parts += [_gate_members(module), _members(module.excesses.rows)]
    return Rows.join([Rows(part.offsets, part.literals) for part in parts])


def interaction_graph(module: Module) -> Graph:
    rows = _hyperedges(module)
    nodes = len(module.variables)
    sizes = rows.sizes
    pairs = int((sizes * (sizes - 1) // 2).sum())
    if pairs > _MOST_PAIRS:
        raise LimitError(
            f"the graph has {pairs} edges, and at most {_MOST_PAIRS} can be drawn; try a lower level"
        )
    keys = [np.zeros(0, np.int64)]  # an edge is the number low * nodes + high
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
        new_node = np.where(originals < 0, positions, positions[originals])
        edges = np.sort(new_node[edges], axis=1)
    radix = np.array([max(graph.nodes, old.nodes), 1])
    return min(old.nodes, graph.nodes), ~np.isin(graph.edges @ radix, edges @ radix)


def draw_graph(figure: "Figure", module: Module, before: Module | None) -> None:
    graph = interaction_graph(module)
    first_new, new_edges = additions(graph, before, module.variables.inputs)
    if can_be_drawn(graph):
        _nodes_and_edges(figure, graph, module, first_new, new_edges)
    else:
        _summary(figure, graph, first_new, new_edges)


def can_be_drawn(graph: Graph) -> bool:
    """Whether it is small enough to show each node and edge."""
    return graph.nodes <= _MOST_NODES and len(graph.edges) <= _MOST_EDGES


def layout_of(graph: Graph) -> Floats:
    import networkx

    whole = networkx.empty_graph(graph.nodes)
    whole.add_edges_from(graph.edges.tolist())
    if graph.nodes <= _MOST_ON_A_CIRCLE:
        places = networkx.circular_layout(whole)
    elif networkx.is_connected(whole):
        places = networkx.kamada_kawai_layout(whole)
    else:
        places = networkx.spring_layout(whole, k=2 / graph.nodes**0.5, seed=0)
    return np.array([places[node] for node in range(graph.nodes)]).reshape(-1, 2)


def blank_axes(figure: "Figure", places: Floats, caption: str) -> "Axes":
    """A square with room for nodes at these places, above a legend and the caption."""
    side = 3.5 + 0.85 * len(places) ** 0.5
    figure.set_size_inches(side, side)
    figure.set_layout_engine("none")
    axes = figure.add_axes((0, 0.7 / side, 1, 0.96 - 0.7 / side))
    axes.set_axis_off()
    axes.margins(0.08)
    axes.scatter(places[:, 0], places[:, 1], s=0)
    figure.text(0.5, 0.15 / side, caption, ha="center", size=8)
    return axes


def _nodes_and_edges(figure: "Figure", graph: Graph, module: Module, first_new: int, new_edges: Mask) -> None:
    places = layout_of(graph)
    axes = blank_axes(figure, places, "A line joins variables that occur together; a number says how often.")
    _edges(axes, graph, places, new_edges)

    inputs = module.variables.inputs
    kinds = {"variable of the problem": BLUE}
    if first_new > inputs:
        kinds["formula or comparison" if isinstance(module, Model) else "added earlier"] = GREY
    if first_new < graph.nodes or new_edges.any():
        kinds["added by the last pass"] = RED
    handles = [axes.plot([], [], "o", color=colour, label=name)[0] for name, colour in kinds.items()]
    foot = (0.5, 0.3 / figure.get_figheight())
    figure.legend(
        handles=handles, ncols=3, frameon=False, fontsize=8, loc="lower center", bbox_to_anchor=foot
    )

    for node, name in enumerate(module.variables.names):
        if node >= first_new:
            fill = RED
        elif node < inputs:
            fill = BLUE
        else:
            fill = GREY
        disc = {"boxstyle": "round,pad=0.35,rounding_size=0.8", "facecolor": fill, "linewidth": 0}
        x, y = places[node]
        axes.text(x, y, label(name, 16), color="white", size=8, bbox=disc, zorder=4, **CENTRED)


def _edges(axes: "Axes", graph: Graph, places: Floats, new_edges: Mask) -> None:
    for (a, b), multiplicity, is_new in zip(graph.edges, graph.multiplicities, new_edges, strict=True):
        colour = RED if is_new else GREY
        axes.plot(*places[[a, b]].T, color=colour, linewidth=0.7, alpha=0.7, zorder=1)
        if multiplicity > 1:
            backing = {"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none"}
            # The label is off centre, where those of crossing edges would meet.
            x, y = 0.62 * places[a] + 0.38 * places[b]
            axes.text(x, y, str(multiplicity), color=colour, size=7, bbox=backing, **CENTRED)


def _summary(figure: "Figure", graph: Graph, first_new: int, new_edges: Mask) -> None:
    figure.set_size_inches(10, 4.8)
    left, right = figure.subplots(1, 2)
    _adjacency_matrix(left, graph, new_edges)
    _degree_distribution(right, graph, first_new)
    figure.supxlabel("The variables are too many to draw one by one. Darker cells hold more pairs.", size=9)


def _adjacency_matrix(axes: "Axes", graph: Graph, new_edges: Mask) -> None:
    bins = min(_BINS, graph.nodes)
    extent = (0, graph.nodes, graph.nodes, 0)
    for chosen, colours in ((~new_edges, "Blues"), (new_edges, "Reds")):
        counts = np.histogramdd(graph.edges[chosen], bins=bins, range=[(0, graph.nodes)] * 2)[0]
        shades = np.log1p(np.ma.masked_equal(counts + counts.T, 0))
        top = float(np.log1p(2 * counts.max() + 1))
        axes.imshow(shades, cmap=colours, vmin=-top / 2, vmax=top, extent=extent, interpolation="nearest")
    axes.set(
        title=f"The {len(graph.edges)} pairs of {graph.nodes} variables that occur together",
        xlabel="position of one variable",
        ylabel="position of the other",
    )


def _degree_distribution(axes: "Axes", graph: Graph, first_new: int) -> None:
    neighbours = np.bincount(graph.edges.ravel(), minlength=graph.nodes)
    for part, colour, name in (
        (neighbours[:first_new], BLUE, "there before"),
        (neighbours[first_new:], RED, "added by the last pass"),
    ):
        if len(part):
            axes.plot(*np.unique(part, return_counts=True), "o", color=colour, markersize=4, label=name)
    axes.set(yscale="log", xlabel="number of neighbours", ylabel="number of variables")
    axes.set_title("How connected they are")
    plain_ticks(axes.yaxis)
    if neighbours.max() > _MOST_ON_A_LINEAR_AXIS:
        axes.set_xscale("symlog")
        plain_ticks(axes.xaxis)
    axes.legend()
