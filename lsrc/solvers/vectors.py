"""QAOA on the vector of all costs. Scratch qubits and routing do not change the state, and are left out."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import TypeVar

import numpy as np

from ..kernels import qaoa as kernel
from ..kernels.arrays import Floats, Indices
from ..kernels.workers import poll
from ..support.threads import thread_count

T = TypeVar("T")
Angles = Sequence[Sequence[float]]
"""A γ and a β for each layer."""

_BLOCK = 14  # qubits whose amplitudes stay in the cache
_COLUMNS = 1 << 9
_THREADED = 17
_MOST_LEVELS = 1 << 16


class Vector:
    """The state under `phases`, which are the costs over the scale, and the mean of `costs` in it."""

    def __init__(self, phases: Floats, costs: Floats, threads: int | None) -> None:
        self._phases, self._costs = phases, costs
        self._qubits = len(phases).bit_length() - 1
        self._low = min(self._qubits, _BLOCK)
        self._threads = thread_count(threads) if self._qubits >= _THREADED else 1
        self._values, self._levels = _levels(phases)
        start = np.full(1, 2 ** (-self._qubits / 2), complex)
        for _ in range(self._qubits):
            start = np.concatenate([start, -1j * start])
        self._start = start.view(np.float64)
        self._state = np.empty_like(self._start)

    @cached_property
    def _pool(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(self._threads)

    def _each(self, work: Callable[[int, int], T], size: int, step: int) -> list[T]:
        """The work on each step of a range. Steps are fixed, so that the threads change no sum."""

        def share(starts: Sequence[int]) -> list[T]:
            return [work(start, start + step) for start in starts]

        poll()
        starts = range(0, size, step)
        if self._threads == 1:
            return share(starts)
        count = -(-len(starts) // self._threads)
        shares = self._pool.map(share, [starts[i : i + count] for i in range(0, len(starts), count)])
        return [result for part in shares for result in part]

    def _blocks(self, work: Callable[[int, int], T]) -> list[T]:
        return self._each(work, len(self._phases), 1 << self._low)

    def _factors(self, gamma: float) -> Floats:
        factors: Floats = np.exp(-1j * gamma * self._values).view(np.float64)
        return factors

    def _mix_high(self, state: Floats, beta: float) -> None:
        if self._low < self._qubits:
            self._each(
                lambda *part: kernel.mix_columns(state, beta, self._low, self._qubits, *part),
                1 << self._low,
                _COLUMNS,
            )

    def _layer(self, source: Floats, gamma: float, beta: float) -> None:
        factors = self._factors(gamma)

        def work(start: int, stop: int) -> None:
            kernel.apply_phases(source, self._state, self._levels, factors, start, stop)
            kernel.mix_blocks(self._state, beta, self._low, start, stop)

        self._blocks(work)
        self._mix_high(self._state, beta)

    def _run(self, angles: Angles) -> Floats:
        for index, (gamma, beta) in enumerate(angles):
            self._layer(self._state if index else self._start, gamma, beta)
        return self._state

    def _weighted(self, a: Floats, b: Floats, costs: Floats) -> complex:
        return sum(self._blocks(lambda *part: kernel.weighted(a, b, costs, *part)))

    def probabilities(self, angles: Angles) -> Floats:
        state = self._run(angles)
        return state[0::2] ** 2 + state[1::2] ** 2

    def mean(self, angles: Angles) -> float:
        state = self._run(angles)
        return self._weighted(state, state, self._costs).real

    def gradient(self, angles: Angles) -> tuple[float, Floats]:
        """The mean, and its slope in each angle, by running the state and the costs times it backwards."""
        mean, slopes = self.mean(angles), np.zeros((len(angles), 2))
        state = self._state
        adjoint = (state.view(complex) * self._costs).view(np.float64)
        for index, (gamma, beta) in reversed(list(enumerate(angles))):
            slopes[index] = self._undo(adjoint, state, gamma, beta)
        return mean, 2 * slopes

    def _undo(self, adjoint: Floats, state: Floats, gamma: float, beta: float) -> tuple[float, float]:
        by_beta = sum(self._blocks(lambda *part: kernel.mixing_slope(adjoint, state, self._qubits, *part)))
        factors = self._factors(-gamma)

        def work(start: int, stop: int) -> float:
            for each in (adjoint, state):
                kernel.mix_blocks(each, -beta, self._low, start, stop)
                kernel.apply_phases(each, each, self._levels, factors, start, stop)
            return kernel.weighted(adjoint, state, self._phases, start, stop).imag

        for each in (adjoint, state):
            self._mix_high(each, -beta)
        return sum(self._blocks(work)), by_beta


def _levels(phases: Floats) -> tuple[Floats, Indices]:
    """The distinct values and which each phase is, if they are few: then a layer takes few sines."""
    values = np.unique(phases[:: 1 + len(phases) // _MOST_LEVELS])
    if len(values) < _MOST_LEVELS // 4:
        levels = np.searchsorted(values, phases).astype(np.int32)
        missed = np.flatnonzero(values[np.minimum(levels, len(values) - 1)] != phases)
        others, which = np.unique(phases[missed], return_inverse=True)
        levels[missed] = len(values) + which
        return np.concatenate([values, others]), levels
    return phases, np.arange(len(phases), dtype=np.int32)
