"""The parts of a steered circuit's cost, and their weights and angles: from a table, or tuned.

Each part is divided by its typical change in one move of the mixer, so that one table serves problems of any
size. Tuning is L-BFGS-B on the simulated circuit, from the table's values and a few multiples of them. It
keeps the best point that it has evaluated, and the table's is the first.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from lsrc import Blocks, Report, Terms
from lsrc.kernels import evaluate
from lsrc.kernels.arrays import Bits, Floats
from lsrc.solvers.subspace import Subspace, are_best

from ._relaxing import multipliers
from ._rows import SortedProblem, residuals_at, scaled, squared_residuals

_DRAWS = 2000  # pairs of states that measure a part
_MOST_DRAWN = 20_000_000  # bits in those states
_SHARPNESS = 16  # how much more a shot counts for each standard deviation that it is better
_WORK = 60_000_000  # amplitudes times layers, over all gradients
_FEWEST_GRADIENTS = 15
_MOST_GRADIENTS = 400
_LEAST_GAIN = 1.5  # in the probability of the optimum, over the start alone
_STARTS = ((1, 1), (0.5, 1), (2, 1), (1, 0.3), (1, 3))  # factors on the γ, and on the weights


class Schedule(NamedTuple):
    gammas: tuple[float, ...]
    betas: tuple[float, ...]
    weights: tuple[float, ...]


# By the kind of rows and whether the start is warm: for one layer, and for three.
_SCHEDULES = {
    ("weighted", False): (
        Schedule((0.99,), (0.76,), (0.05, 0.04)),
        Schedule((0.51, 0.61, 1.43), (0.69, 0.55, 0.19), (0.11, 1.0)),
    ),
    ("weighted", True): (
        Schedule((0.08,), (0.25,), (1.89, 17.66)),
        Schedule((0.05, 0.12, 0.22), (0.35, 0.18, 0.14), (1.53, 10.88)),
    ),
    ("clauses", False): (
        Schedule((1.46,), (0.47,), (1.51,)),
        Schedule((0.49, 0.96, 1.37), (0.56, 0.42, 0.31), (2.07,)),
    ),
    ("clauses", True): (
        Schedule((1.19,), (0.47,), (1.38,)),
        Schedule((0.36, 0.70, 1.13), (0.58, 0.30, 0.24), (1.59,)),
    ),
    ("one-hot", False): (
        Schedule((0.28,), (0.46,), (5.75,)),
        Schedule((0.47, 0.53, 1.03), (0.92, 0.67, 0.32), (1.74,)),
    ),
    ("one-hot", True): (
        Schedule((0.05,), (0.44,), (23.85,)),
        Schedule((0.07, 0.12, 0.17), (0.61, 0.46, 0.29), (10.33,)),
    ),
    ("counts", False): (
        Schedule((1.15,), (0.36,), (0.49,)),
        Schedule((0.93, 1.51, 1.64), (0.50, 0.54, 0.37), (0.66,)),
    ),
    ("counts", True): (
        Schedule((0.47,), (0.27,), (2.54,)),
        Schedule((0.24, 0.44, 0.80), (0.52, 0.41, 0.21), (2.84,)),
    ),
}


def _schedule(kind: str, is_warm: bool, layers: int) -> Schedule:
    for_one, for_three = _SCHEDULES[kind, is_warm]
    return for_three if layers > 1 else for_one


def _kind_of(problem: SortedProblem) -> str:
    """The kind of rows in the table, apart from the weighted ones."""
    if len(problem.groups):
        return "one-hot"
    if len(problem.equalities):
        return "counts"
    return "clauses"


def _angles(schedule: Schedule, layers: int) -> Floats:
    """A row of γ and β for each layer, interpolated between those of the schedule."""
    wanted = np.linspace(0, 1, layers)
    known = np.linspace(0, 1, len(schedule.gammas))
    gammas = np.interp(wanted, known, schedule.gammas)
    betas = np.interp(wanted, known, schedule.betas)
    return np.column_stack([gammas, betas])


def _neighbours(blocks: Blocks) -> tuple[Bits, Bits]:
    """States from the start, and the same with one block drawn again, where that comes out different."""
    random = np.random.default_rng(0)
    probabilities = blocks.chances
    groups = [list(group) for group in blocks.groups.tuples()]
    draws = max(min(_DRAWS, _MOST_DRAWN // len(probabilities)), 2)
    states = (random.random((draws, len(probabilities))) < probabilities).view(np.uint8)
    for group in groups:
        states[:, group] = np.eye(len(group))[random.choice(len(group), draws, p=probabilities[group])]

    # A block is chosen by how often two draws of it differ. The groups come before the single bits.
    of_groups = [1 - (probabilities[group] ** 2).sum() for group in groups]
    of_bits = [2 * q * (1 - q) for q in probabilities[blocks.bits]]
    odds = np.array(of_groups + of_bits)
    chosen_blocks = random.choice(len(odds), draws, p=odds / odds.sum())

    others = states.copy()
    for state, other, block in zip(states, others, chosen_blocks, strict=True):
        if block >= len(groups):
            other[blocks.bits[block - len(groups)]] ^= 1
            continue
        group = groups[block]
        one_hot = np.eye(len(group))
        pairs = np.outer(probabilities[group], probabilities[group]) * (1 - one_hot)
        first, second = divmod(random.choice(pairs.size, p=pairs.ravel() / pairs.sum()), len(group))
        state[group] = one_hot[first]
        other[group] = one_hot[second]
    return states, others


class Prices(NamedTuple):
    """The factor of each weighted row within the cost, and within its own two parts."""

    in_cost: Floats
    linear: Floats
    squared: Floats


class Parts(NamedTuple):
    """The parts that the mixer changes, each divided by its typical change, with their weights."""

    terms: list[Terms]
    weights: Floats
    angles: Floats
    changes: dict[int, float]
    """Those changes, by the place of the part among: cost, faults, linear, squared."""
    prices: Prices | None


def _prices(problem: SortedProblem, probabilities: Floats) -> Prices:
    """The weighted rows join the cost at their multipliers."""
    in_cost = multipliers(problem, probabilities)
    _, slopes = residuals_at(problem.weighted, probabilities)
    spreads = np.sqrt(slopes**2 @ (probabilities * (1 - probabilities))) + 1e-9
    linear = in_cost if in_cost.any() else 1 / spreads
    return Prices(in_cost, linear, (linear + linear.mean() / 4) / (2 * spreads))


def parts_of(problem: SortedProblem, blocks: Blocks, is_warm: bool, layers: int) -> Parts:
    """The cost and what is added to it, with their weights and the angles from the table."""
    probabilities = blocks.chances
    schedule = _schedule(_kind_of(problem), is_warm, layers)
    squared_errors = squared_residuals(problem.equalities, np.ones(len(problem.equalities)), probabilities)
    faults = Terms.join([problem.faults, squared_errors])
    parts = [problem.cost, faults]
    weights = [1, *schedule.weights]
    prices = None
    if len(problem.weighted):
        prices = _prices(problem, probabilities)
        cost = Terms.join([problem.cost, problem.weighted.combination(prices.in_cost)])
        linear = problem.weighted.combination(prices.linear)
        parts = [cost, faults, linear, squared_residuals(problem.weighted, prices.squared, probabilities)]
        schedule = _schedule("weighted", is_warm, layers)
        weights += schedule.weights
    parts = [part[problem.can_count(part)] for part in parts]

    # A part that no move of the mixer changes is left out.
    states, others = _neighbours(blocks)
    changes = [np.sqrt(np.mean((values(part, states) - values(part, others)) ** 2)) for part in parts]
    changing = [at for at, part in enumerate(parts) if changes[at] > 1e-9 * part.magnitude]
    factors = np.array(weights, np.float64)[changing]
    if 0 not in changing:  # the weights were relative to the cost
        factors = factors / factors.max(initial=1)
    terms = [scaled(parts[at], 1 / changes[at]) for at in changing]
    return Parts(terms, factors, _angles(schedule, layers), {at: changes[at] for at in changing}, prices)


def values(terms: Terms, states: Bits) -> Floats:
    """The sum of the terms in each state."""
    return evaluate.sums(*terms.arrays, states)


def tuned(
    space: Subspace, parts: Floats, costs: Floats, weights: Floats, angles: Floats, report: Report
) -> tuple[Floats, Floats]:
    """The weights and angles, tuned for the probability of a good feasible shot.

    If that favours a runner-up at the optimum's expense, they are tuned for the optimum alone. `parts` and
    `costs` are values in each state of the space, and an infeasible state has an infinite cost.
    """
    feasible = costs[np.isfinite(costs)]
    goodness = np.exp(-_SHARPNESS * (costs - feasible.min()) / (feasible.std() or 1))
    new_weights, new_angles = _maximised(space, parts, goodness, weights, angles, report)

    is_best = are_best(costs)
    of_optimum = space.probabilities(new_weights @ parts, new_angles.tolist())[is_best].sum()
    if of_optimum > min(_LEAST_GAIN * space.start[is_best].sum(), 0.5):
        return new_weights, new_angles
    return _maximised(space, parts, is_best.astype(np.float64), weights, angles, report)


def _maximised(
    space: Subspace, parts: Floats, observed: Floats, weights: Floats, angles: Floats, report: Report
) -> tuple[Floats, Floats]:
    """The weights and angles that give the highest mean of what is observed."""
    budget = int(np.clip(_WORK // (space.size * len(angles)), _FEWEST_GRADIENTS, _MOST_GRADIENTS))
    # A point is the angles and then the weights. The optimiser sees each in a unit of about its own size.
    angle_sizes = np.tile(np.abs(angles).max(axis=0), len(angles))
    weight_sizes = np.maximum(weights, weights.max() / 4)
    units = np.concatenate([angle_sizes, weight_sizes]) / 4
    evaluated: list[tuple[float, Floats]] = []  # each loss, and its point

    def loss_and_gradient(in_units: Floats) -> tuple[float, Floats]:
        point = in_units * units
        its_angles, its_weights = np.split(point, [angles.size])
        layers = its_angles.reshape(-1, 2).tolist()
        mean, by_angle, by_phase = space.gradient(its_weights @ parts, layers, observed)
        mean = max(mean, 1e-300)
        loss = -np.log(mean)
        evaluated.append((loss, point))
        report.progress(min(len(evaluated), budget), budget)
        return loss, -np.concatenate([by_angle.ravel(), parts @ by_phase]) * units / mean

    for on_gammas, on_weights in _STARTS:
        if evaluated and len(evaluated) >= budget - _FEWEST_GRADIENTS:
            break
        start = np.concatenate([(angles * [on_gammas, 1]).ravel(), weights[:1], weights[1:] * on_weights])
        minimize(
            loss_and_gradient,
            start / units,
            jac=True,
            method="L-BFGS-B",
            options={"maxfun": budget - len(evaluated), "ftol": 1e-4},
        )
    _, best = min(evaluated, key=lambda each: each[0])
    return best[angles.size :], best[: angles.size].reshape(-1, 2)
