"""What classical relaxations tell a circuit: the prices of its rows, and a warm start."""

from typing import Any

import numpy as np
from scipy import optimize, sparse, special

from lsrc import Rows, Terms
from lsrc.kernels.arrays import Floats

from ._rows import Sorted, Sums, scaled, slopes_at

_SURE = 0.001  # how near to 0 or 1 a chance may lie
_ENTROPY, _LEAST_ENTROPY, _THAW = 0.6, 0.5, 0.02  # the share that a warm start keeps; the way back to it
_GROWTH, _MOST_STEPS, _SWEEPS, _DAMPING = 1.1, 120, 30, 0.3
_FIRST, _NOISE = 0.05, 0.01  # the first inverse temperature, for a typical slope; and what breaks symmetries
_PRICE, _PRICE_IN_GROUPS = 1.5, 2.0  # of a fault, in mean costs or in their deviations
_CLASH = 2.0  # the price of two in one row of a permutation, in mean coefficients


def _membership(groups: Rows, count: int) -> sparse.csr_array:
    return sparse.csr_array(
        (np.ones(len(groups.literals)), groups.literals, groups.offsets), (len(groups), count)
    )


def multipliers(problem: Sorted, chances: Floats) -> Floats:
    """Of the weighted rows, in the linear programme that the problem is near those chances; or else 0."""
    costs, groups = slopes_at(problem.cost, chances), _membership(problem.groups, len(chances))
    (over, rows), (off, equalities) = problem.weighted.at(chances), problem.equalities.at(chances)
    unit = np.abs(costs).max(initial=0) or 1
    sides = np.concatenate([equalities @ chances - off, np.ones(len(problem.groups))])
    result = optimize.linprog(
        costs / unit, rows, rows @ chances - over, sparse.vstack([equalities, groups]), sides, (0, 1)
    )
    return np.maximum(-result.ineqlin.marginals, 0) * unit if result.success else np.zeros(len(over))


def _chances(problem: Sorted, logits: Floats) -> Floats:
    groups, chances = problem.groups, special.expit(logits)
    if len(groups):
        own = logits[groups.literals]
        chances[groups.literals] = np.exp(own - groups.spread(np.maximum.reduceat(own, groups.offsets[:-1])))
    return normalised(groups, np.clip(normalised(groups, chances), _SURE, 1 - _SURE))


def normalised(groups: Rows, chances: Floats) -> Floats:
    result, own = chances.copy(), chances[groups.literals]
    result[groups.literals] = own / groups.spread(
        np.bincount(groups.spread(np.arange(len(groups))), own, len(groups))
    )
    return result


def _entropy(problem: Sorted, chances: Floats) -> float:
    return float(
        special.entr(chances).sum() + special.entr(1 - np.delete(chances, problem.groups.literals)).sum()
    )


def _tangent(sums: Sums, chances: Floats) -> tuple[Floats, Any, Any, Any]:
    """The rows as linear ones, their transpose, and how strongly each shares its variables with others."""
    misses, rows = sums.at(chances)
    return misses - rows @ chances, rows, rows.T.tocsr(), abs(rows) @ sparse.diags(abs(rows).sum(axis=0))


def warm(problem: Sorted, seed: int) -> Floats:
    """Cool independent blocks, with the rows held in the mean, until part of the entropy is gone."""
    chances, random = problem.blind, np.random.default_rng(seed)
    costs = slopes_at(problem.cost, chances)
    price = _PRICE_IN_GROUPS * costs.std() if len(problem.groups) else _PRICE * np.abs(costs).mean()
    unit = max(price, np.abs(problem.cost.coefficients).mean() if len(problem.cost) else 0) or 1
    price, noise = price if price > _NOISE * unit else unit, _NOISE * random.normal(size=len(chances))
    energy = Terms.join([problem.cost, scaled(problem.faults, price), scaled(problem.clashes, _CLASH * unit)])
    prices = [np.zeros(len(each)) for each in (problem.equalities, problem.weighted)]
    logits, first = np.zeros(len(chances)), None
    is_linear = energy.sizes.max(initial=0) < 2
    for step in range(_MOST_STEPS):
        cold = _FIRST * _GROWTH**step / unit
        tangents = [_tangent(sums, chances) for sums in (problem.equalities, problem.weighted)]
        for _ in range(_SWEEPS):
            pulls = noise - cold * (costs if is_linear else slopes_at(energy, chances))
            for (constants, rows, columns, loads), own, least in zip(
                tangents, prices, (-np.inf, 0), strict=True
            ):
                if len(own):
                    spreads = loads @ (chances * (1 - chances)) + _SURE
                    own[:] = np.maximum(
                        own + _DAMPING * np.clip((constants + rows @ chances) / spreads, -1, 1), least
                    )
                    pulls -= columns @ own
            logits += (1 if is_linear else _DAMPING) * (pulls - logits)
            chances = _chances(problem, logits)
        first = first or _entropy(problem, chances)
        if _entropy(problem, chances) <= _ENTROPY * first:
            break
    while first and _entropy(problem, chances) < _LEAST_ENTROPY * first:  # it has frozen all at once
        chances = chances + _THAW * (problem.blind - chances)
    return chances
