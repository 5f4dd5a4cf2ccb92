"""Restate constraints on few atoms from their truth tables, in which awkward coefficients play no part."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from lsrc import Rows
from lsrc.kernels.arrays import Integers, Mask

from ._ranges import Ranges, simplified

_ALWAYS, _LONGEST = 8, 14  # atoms; between the two, only while the tables are small
_CELLS = 1 << 20  # of the tables that are held at once
_SCALES = (*range(1, 9), 10, 12, 14, 17, 20, 24, 29, 35, 42, 50, 64, 100, 160, 256, 400, 640, 1024)


def restated(ranges: Ranges) -> Ranges:
    """Each small range with small weights, and then as a few short clauses if those need fewer variables."""
    sizes = ranges.rows.sizes
    awkward = ranges.each(np.maximum, ranges.weights) > 2 ** np.minimum(sizes, _ALWAYS) // 2
    ranges = _rewritten(ranges, awkward, _scaled_down)
    uneven = ranges.each(np.maximum, ranges.weights) > 1
    return _rewritten(ranges, uneven & ranges.one_sided & (ranges.slack_bits > 0), _as_clauses)


def _rewritten(ranges: Ranges, wanted: Mask, rewrite: Callable[[Ranges, Mask], Ranges]) -> Ranges:
    sizes = ranges.rows.sizes
    wanted = wanted & (sizes <= _LONGEST)
    if (1 << sizes[wanted & (sizes > _ALWAYS)]).sum() > _CELLS:
        wanted &= sizes <= _ALWAYS
    return ranges[~wanted].joined(*(rewrite(batch, _holds(batch)) for batch in _batches(ranges[wanted])))


def _batches(ranges: Ranges) -> Iterator[Ranges]:
    """Ranges of one size each, whose tables fit in the cache."""
    for size in np.flatnonzero(np.bincount(ranges.rows.sizes)).tolist():
        group, step = ranges[ranges.rows.sizes == size], _CELLS >> size
        yield from (group[start : start + step] for start in range(0, len(group), step))


def _table(weights: Integers) -> Integers:
    """The sum in each state, down, of each row of weights, across."""
    sums = np.zeros((1 << weights.shape[1], len(weights)), np.min_scalar_type(weights.sum(axis=1).max()))
    for atom, column in enumerate(weights.T.astype(sums.dtype)):
        sums[1 << atom : 2 << atom] = sums[: 1 << atom] + column
    return sums


def _holds(batch: Ranges) -> Mask:
    sums = _table(batch.weights.reshape(len(batch), -1))
    return (sums >= batch.lows.astype(sums.dtype)) & (sums <= batch.highs.astype(sums.dtype))


def _as_clauses(batch: Ranges, holds: Mask) -> Ranges:
    """Each state that fails, but holds with any one more atom, gives a clause of the atoms that it lacks."""
    atoms = batch.rows.literals.reshape(len(batch), -1)
    size = atoms.shape[1]
    last = ~holds
    for atom in range(size):
        last.reshape(-1, 2, len(batch) << atom)[:, 0] &= holds.reshape(-1, 2, len(batch) << atom)[:, 1]
    lacks = (np.arange(1 << size)[:, None] >> np.arange(size) & 1) == 0
    variables = np.maximum(lacks.sum(axis=1, dtype=np.float32) - 2, 0) @ last
    chosen = variables < batch.slack_bits
    owners, states = np.nonzero((last & chosen).T)
    rows = Rows.of(atoms[owners]).filter(lacks[states].ravel())
    return batch[~chosen].joined(batch.with_clauses(rows, batch.origins[owners]))


def _scaled_down(batch: Ranges, holds: Mask) -> Ranges:
    """Round the weights on ever finer scales, until the table is the same."""
    weights, lows, highs = batch.weights.reshape(len(batch), -1).copy(), batch.lows.copy(), batch.highs.copy()
    heaviest, left = weights.max(axis=1), np.arange(len(batch))
    shares = (weights / heaviest[:, None]).astype(np.float64)
    for scale in _SCALES:
        if not len(left := left[heaviest[left] > 2 * scale]):
            break
        trial, wanted = np.rint(scale * shares[left]).astype(np.int64), holds[:, left]
        sums = _table(trial)
        low, high = np.where(wanted, sums, sums[-1]).min(axis=0), (sums * wanted).max(axis=0)
        fits = (((sums >= low) & (sums <= high)) == wanted).all(axis=0)
        fits &= high - low <= highs[left] - lows[left]
        weights[left[fits]], lows[left[fits]], highs[left[fits]] = trial[fits], low[fits], high[fits]
        left = left[~fits]
    used = weights.ravel() > 0
    rows = batch.rows.filter(used)
    return simplified(replace(batch, rows=rows, weights=weights.ravel()[used], lows=lows, highs=highs))
