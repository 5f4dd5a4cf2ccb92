"""Bring each one-hot group onto a path of couplers, by SWAPs before a cost layer and after it.

The groups bid for paths near their members, and a qubit gets dearer for as long as several want it. This is
negotiated congestion (McMurchie and Ebeling, 1995). The SWAPs are found as by Miltzow et al. (2016).
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from lsrc import Blocks
from lsrc.kernels.arrays import Floats, Indices

from . import _starts
from ._regions import Region

_BEAM = 300  # the paths that a bid follows
_ROUNDS, _BIDS = 600, 40_000  # the most rounds, and the most qubits that are bid for beyond a few rounds
_RISE, _CROWDING = 0.3, 0.05  # what a round adds to the price of a contested qubit, and of any taken one


class NoRoom(Exception):
    """No paths were found for the groups."""


class Groups:
    """The groups of a circuit in a region. Places are a qubit for each variable."""

    def __init__(self, blocks: Blocks, region: Region) -> None:
        self.links, self._bits = blocks.links, blocks.bits
        self._groups = [list(group) for group in blocks.groups.tuples()]
        self.order = np.concatenate([blocks.groups.literals, blocks.bits])
        """The variables, with each group in one piece."""
        size, near = len(region.qubits), region.near
        couplers = coo_array((np.ones(len(region.edges)), tuple(region.edges.T)), (size, size))
        self._distances = shortest_path(couplers.tocsr(), directed=False, unweighted=True)
        self._near = [sorted(each) for each in near]
        most = max(map(len, near))
        self._steps = np.array([each + [q] * (most - len(each)) for q, each in enumerate(self._near)])
        line = _starts.line(len(self.order), near) or _starts.line(len(blocks.groups.literals), near)
        self._line = None if line is None else np.array(line)
        self._known: dict[bytes, Indices] = {}
        self._some: Indices | None = None
        self._some = self.gathered(np.argsort(self.order).astype(np.int32))

    def gaps(self, places: Indices) -> int:
        """How many qubits lie between the linked members."""
        return int(self._distances[*places[self.links].T].sum()) - len(self.links)

    def gathered(self, places: Indices) -> Indices:
        """Places near the given ones, at which each group lies on a path."""
        if not self.gaps(places):
            return places
        if (key := places.tobytes()) not in self._known:
            ways = [self._negotiated(places), self._lined_up(places), self._some]
            found = [self._filled(places, way) for way in ways if way is not None]
            if not found:
                raise NoRoom
            self._known[key] = min(found, key=lambda goals: self._distances[places, goals].sum())
        return self._known[key]

    def _negotiated(self, places: Indices) -> Indices | None:
        goals, random = places.copy(), np.random.default_rng(0)
        prices, bids = np.zeros(len(self._near)), _BIDS + 20 * len(places)
        takers = np.bincount(np.delete(goals, self._bits), minlength=len(prices))
        for done in range(_ROUNDS):
            for at in random.permutation(len(self._groups)):
                group = self._groups[at]
                if done and takers[goals[group]].max() == 1:
                    continue
                takers[goals[group]] -= 1
                path = self._cheapest(
                    self._distances[places[group]] + prices + (1 + _CROWDING * done) * takers
                )
                if path is None or (bids := bids - len(group)) < 0:
                    return None
                goals[group] = path
                takers[path] += 1
            if takers.max() == 1:
                return goals
            prices += _RISE * (takers > 1) * random.uniform(0.5, 1.5, len(prices))
        return None

    def _cheapest(self, costs: Floats) -> Indices | None:
        """A path whose qubit j is q at the cost `costs[j, q]`."""
        paths, totals = np.arange(len(self._near), dtype=np.int32)[:, None], costs[0]
        for row in costs[1:]:
            steps = self._steps[paths[:, -1]]
            before, side = np.nonzero((steps[:, :, None] != paths[:, None, :]).all(axis=2))
            ends = steps[before, side]
            kept = np.argsort(totals := totals[before] + row[ends], kind="stable")[:_BEAM]
            paths, totals = np.column_stack([paths[before[kept]], ends[kept]]), totals[kept]
        return paths[0] if len(paths) else None

    def _lined_up(self, places: Indices) -> Indices | None:
        """One after another on a long path, in the order in which they lie along it."""
        if self._line is None:
            return None
        along = self._distances[np.ix_(places, self._line)].argmin(axis=1)
        pieces = [group if along[group[0]] <= along[group[-1]] else group[::-1] for group in self._groups]
        pieces += [[bit] for bit in self._bits.tolist() if len(self._line) == len(places)]
        goals = places.copy()
        goals[np.concatenate(sorted(pieces, key=lambda piece: along[piece].mean()))] = self._line
        return goals

    def _filled(self, places: Indices, goals: Indices) -> Indices:
        """The goals of the groups, and for the other variables the nearest qubits that are left."""
        goals = goals.copy()
        goals[self._bits] = self._matched(places[self._bits], self._others(np.delete(goals, self._bits)))
        return goals

    def _others(self, qubits: Indices) -> Indices:
        return np.setdiff1d(np.arange(len(self._near), dtype=np.int32), qubits)

    def _matched(self, sources: Indices, targets: Indices) -> Indices:
        return targets[linear_sum_assignment(self._distances[np.ix_(sources, targets)] ** 1.01)[1]]

    def gathering(self, places: Indices) -> Indices:
        """A row of a control and a target for each CX that takes the variables to the `gathered` places."""
        goals, zeros = self.gathered(places), self._others(places)
        bound_for = np.empty(len(self._near), np.int32)
        bound_for[places], bound_for[zeros] = goals, self._matched(zeros, self._others(goals))
        held, gates = set(places.tolist()), []
        for a, b in self._swaps(bound_for.tolist()):
            if a in held and b in held:
                gates += [(a, b), (b, a), (a, b)]
            elif a in held or b in held:
                gates += [(a, b), (b, a)] if a in held else [(b, a), (a, b)]
                held ^= {a, b}
        return np.array(gates, np.int32).reshape(-1, 2)

    def _swaps(self, bound_for: list[int]) -> Iterator[tuple[int, int]]:
        """Follow where each content wants to go. A cycle turns by one, and one that is home steps aside."""
        while astray := [q for q, goal in enumerate(bound_for) if q != goal]:
            for start in astray:
                walk = [start]
                while bound_for[q := walk[-1]] != q:
                    left = self._distances[bound_for[q]]
                    closer = [each for each in self._near[q] if left[each] < left[q]]
                    if back := [walk.index(each) for each in closer if each in walk]:
                        walk = walk[max(back) :]
                        break
                    walk.append(min(closer, key=lambda each: bound_for[each] == each))
                else:
                    walk = walk[-2:]
                for a, b in zip(walk[-2::-1], walk[:0:-1], strict=True):
                    bound_for[a], bound_for[b] = bound_for[b], bound_for[a]
                    yield a, b
