"""Choose the part of a device to work on: compact, and with low errors. It is always connected."""

import heapq
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from lsrc import Device, LimitError
from lsrc.kernels.arrays import Indices
from lsrc.kernels.routing import Graph

_USUAL, _LIGHTEST, _HEAVIEST = 4, 3, 24  # the weights of couplers
_VISITS = 12_000  # to qubits, over all the centres that are tried
_HOP, _READOUT = 0.3, 0.1  # what any step, and the readout where it ends, add to a coupler's relative error


class Region(NamedTuple):
    """Its qubit i is `qubits[i]` of the device. They are in order of their distance from the centre."""

    qubits: Indices
    edges: Indices
    graph: Graph

    @property
    def near(self) -> list[set[int]]:
        near: list[set[int]] = [set() for _ in self.qubits]
        for a, b in self.edges.tolist():
            near[a].add(b)
            near[b].add(a)
        return near


def region_of(device: Device, needed: int, size: int) -> Region:
    """About `size` connected qubits, around the centre whose `needed` nearest are the best."""
    part, errors = device.largest_part(), device.errors
    usual = 1.0 if errors is None else float(np.median(errors[errors > 0]))
    ratios = np.ones(len(device.edges)) if errors is None else np.where(errors > 0, errors / usual, 1)
    readout = None if errors is None else device.readout_errors
    unread = np.zeros(device.qubits) if readout is None else readout
    near: list[list[tuple[int, float]]] = [[] for _ in range(device.qubits)]
    for (a, b), ratio in zip(device.edges.tolist(), ratios.tolist(), strict=True):
        near[a].append((b, _HOP + ratio + _READOUT * unread[b] / usual))
        near[b].append((a, _HOP + ratio + _READOUT * unread[a] / usual))

    def spread(centre: int) -> float:
        lengths = (length for _, length in islice(_nearest(near, centre), needed + 1))
        return sum(lengths) + float(unread[centre]) / usual

    centres = np.array(part)[np.random.default_rng(0).permutation(len(part))[: 3 + _VISITS // (needed + 1)]]
    centre = min(centres.tolist(), key=spread)
    qubits = np.array([q for q, _ in islice(_nearest(near, centre), size)], np.int32)
    numbers = np.full(device.qubits, -1, np.int32)
    numbers[qubits] = np.arange(len(qubits))
    inside = (numbers[device.edges] >= 0).all(axis=1)
    weights = np.clip(np.rint(_USUAL * (1 + (ratios[inside] - 1) / 2)), _LIGHTEST, _HEAVIEST).astype(np.int32)
    edges = numbers[device.edges[inside]]
    try:
        return Region(qubits, edges, Graph(len(qubits), edges.ravel(), weights))
    except OverflowError:
        if size > needed:
            return region_of(device, needed, needed)
        raise LimitError(
            f"the circuit needs {needed} qubits; routing takes fewer than 60000, which must be fewer than "
            "15000 couplers apart, and a coupler with a high error counts as up to six"
        ) from None


def _nearest(near: list[list[tuple[int, float]]], centre: int) -> Iterator[tuple[int, float]]:
    queue, seen = [(0.0, centre)], set()
    while queue:
        length, qubit = heapq.heappop(queue)
        if qubit not in seen:
            seen.add(qubit)
            yield qubit, length
            for other, step in near[qubit]:
                heapq.heappush(queue, (length + step, other))
