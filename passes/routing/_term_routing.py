"""Route Ising terms: anneal the placement and the SWAPs together, then resynthesise small windows.

Both phases work on CX gates alone. The rotations are put in last, each where its parity first appears.
"""

from collections.abc import Iterator
from functools import cache
from itertools import permutations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lsrc import Gates, Ising, Rows
from lsrc.kernels.arrays import Indices
from lsrc.kernels.routing import Paths, Table, Windows

from . import _starts
from ._regions import Region

if TYPE_CHECKING:
    from ._groups import Groups

_PAIRS = [(i, j) for i in range(4) for j in range(i)][::-1]  # by their bit in a set of couplers
_SLICES = 24  # the temperatures of a phase
_PLACING, _SWAPPING, _WINDOWING = (20, 3), (4, 0.7), (0.7, 0.15)  # the first and the last, in CX
_QUENCH = 0.1  # the temperature that ends the search for SWAPs
_FEWEST_SLOTS, _MOST_SLOTS = 8, 48
_SLACKS = (-6, 0, 3)  # see `Paths.circuit`
_USUAL, _WITHIN = 4, 3  # the weights of terms
_LINKS = (3, 7)  # the first and the last weight of a group's links
_SLOTS_FOR_GROUPS = (0.5, 1, 2.5)  # factors on the slots, which are each tried
_ANNEALING, _RESYNTHESIS = 20_000, 400  # the work of each phase, for a literal
_LARGE = 1000  # literals, beyond which each gets less


class Layout(NamedTuple):
    """The first qubit of each variable, and a flat list of CX gates that meets the invariant of `Windows`."""

    places: Indices
    gates: Indices


def _schedule(*spans: tuple[float, float]) -> Iterator[tuple[float, ...]]:
    """For each slice, a value from each span."""
    return zip(*(np.geomspace(*span, _SLICES) for span in spans), strict=True)


_table = cache(Table)


def _shape(edges: set[frozenset[int]], order: tuple[int, ...]) -> int:
    return sum(1 << 4 * c + t for c, t in permutations(range(4), 2) if {order[c], order[t]} in edges)


@cache
def _shapes(most_couplers: int, triangles: bool) -> dict[int, tuple[Table, int]]:
    """Sets of couplers that differ only in the order of the qubits share a table, which is built once."""
    shapes = {}
    for mask in range(1 << len(_PAIRS)):
        edges = {frozenset(pair) for bit, pair in enumerate(_PAIRS) if mask >> bit & 1}
        has_triangle = any(sum(q not in edge for edge in edges) == 3 for q in range(4))
        is_connected = len(edges) >= 3 and len(set[int]().union(*edges)) == 4
        if is_connected and len(edges) <= most_couplers and has_triangle <= triangles:
            shape, order = min((_shape(edges, order), order) for order in permutations(range(4)))
            shapes[mask] = _table(shape), sum(q << 2 * i for i, q in enumerate(order))
    return shapes


def shapes_of(region: Region) -> dict[int, tuple[Table, int]]:
    near = region.near
    if any(near[a] & near[b] for a, b in region.edges.tolist()):
        return _shapes(6, True)
    has_squares = any(len(near[c] & near[b]) > 1 for a, b in region.edges.tolist() for c in near[a] - {b})
    return _shapes(3 + has_squares, False)


class Router:
    """One try. `steps` does the work in slices, and says how far it is."""

    def __init__(
        self,
        ising: Ising,
        region: Region,
        groups: "Groups | None",
        effort: float,
        depth_weight: float,
        seed: int,
    ) -> None:
        self._ising, self._region, self._groups, self._effort = ising, region, groups, effort
        self._depth_weight, self._seed = depth_weight, seed
        self._terms, self._variables = ising.terms_of_degree(2, ising.degree), len(ising.variables)
        self._rows = self._terms.offsets, self._terms.literals
        self._links = Rows.of(np.repeat(np.sort(groups.links), 2, axis=0) if groups else ())
        self._windows: Windows

    def _slots(self) -> int:
        terms = self._terms
        partners = np.bincount(terms[terms.sizes == 2].literals, minlength=1).max()
        return int(np.clip(max(5 * len(terms) / self._variables, partners), _FEWEST_SLOTS, _MOST_SLOTS))

    def _weights(self) -> Indices:
        """A pair within a longer term is often had on the way."""
        terms, weights = self._terms, np.full(len(self._terms), _USUAL, np.int32)
        triples = terms[terms.sizes == 3].literals.reshape(-1, 3).astype(np.int64)
        within = triples[:, [0, 0, 1]] * self._variables + triples[:, [1, 2, 2]]
        pairs = terms[terms.sizes == 2].literals.reshape(-1, 2).astype(np.int64) @ [self._variables, 1]
        weights[: len(pairs)][np.isin(pairs, within)] = _WITHIN
        return weights

    def _paths(self, places: Indices, slots: int) -> Paths:
        rows, links = Rows.join([Rows(*self._rows), self._links]), len(self._links)
        weights = np.pad(self._weights(), (0, links))
        return Paths(
            self._region.graph, rows.offsets, rows.literals, weights, places, slots, self._seed, links
        )

    def _windows_for(self, layout: Layout) -> Windows:
        graph, shapes = self._region.graph, shapes_of(self._region)
        if self._groups:
            layout = Layout(*self._groups.enclosed(*layout))
        return Windows(
            graph, *self._rows, *layout, shapes, self._depth_weight, self._seed, bool(self._groups)
        )

    def _ready_made(self) -> Iterator[Layout]:
        pairs, near = self._ising.terms_of_degree(2), self._region.near
        if (places := _starts.embedding(list(pairs.tuples()), self._variables, near)) is not None:
            yield Layout(places, self._paths(places, 1).circuit(0))
        numbered = np.argsort(self._region.qubits).astype(np.int32)[: self._variables]
        if self._region.qubits[numbered[-1]] == self._variables - 1:  # a problem may be made for the device
            yield Layout(numbered, self._paths(numbered, 1).circuit(0))
        is_dense = self._ising.degree == 2 and 5 * len(pairs) > self._variables**2
        if is_dense and (path := _starts.line(self._variables, near)):
            order = np.argsort(self._groups.order) if self._groups else slice(None)
            yield Layout(np.array(path, np.int32)[order], _starts.twine(path))

    def steps(self, others: list[Layout]) -> Iterator[float]:
        literals = len(self._terms.literals) + len(self._links)
        size, slots = min(literals, _LARGE + literals // 10), self._slots()
        work = self._effort * size * _ANNEALING
        paths = self._paths(np.arange(self._variables, dtype=np.int32), 1)
        for heat, weight in _schedule(_PLACING, _LINKS):
            paths.weigh_links(round(weight))
            paths.anneal(int(work / _SLICES / 3), heat)
        placed, layouts = paths.places(), list[Layout]()
        if self._groups:  # the way out of the groups and back may not pay
            layouts.append(Layout(placed, paths.circuit(0)))
        factors = _SLOTS_FOR_GROUPS if self._groups else (1,)
        for phase, factor in enumerate(factors):
            paths, share = self._paths(placed, int(factor * slots)), int(work / _SLICES / len(factors))
            for done, (heat, weight) in enumerate(_schedule(_SWAPPING, _LINKS), 1):
                paths.weigh_links(round(weight))
                paths.anneal(share, heat)
                yield (phase + done / _SLICES) / len(factors) / 2
            paths.anneal(share, _QUENCH)
            layouts += [Layout(paths.places(), paths.circuit(slack)) for slack in _SLACKS]
        starts = map(self._windows_for, [*layouts, *self._ready_made(), *others])
        self._windows = min(starts, key=lambda each: each.score)
        work = self._effort * size * _RESYNTHESIS
        for done, (heat,) in enumerate(_schedule(_WINDOWING), 1):
            self._windows.anneal(int(work / _SLICES), heat)
            yield (1 + done / _SLICES) / 2

    @property
    def score(self) -> float:
        return self._windows.score

    def result(self) -> tuple[Indices, Gates]:
        """The places, and the gates with their rotations."""
        (places, flat), shown = self._windows.best(), self._windows.phases()
        terms, firsts = np.unique(shown, return_index=True)
        terms, firsts = terms[terms >= 0], firsts[terms >= 0]
        assert len(terms) == len(self._terms)
        singles = self._ising.terms_of_degree(1)
        at = np.concatenate([np.zeros(len(singles), np.int64), firsts + 1])
        rotated = np.concatenate([places[singles.literals], flat[1::2][firsts]])
        numbers = np.concatenate([singles.coefficients, self._terms.coefficients[terms]])
        controls, targets = np.insert(flat[::2], at, -1), np.insert(flat[1::2], at, rotated)
        return places, Gates(controls, targets, np.insert(np.zeros(len(shown)), at, numbers))
