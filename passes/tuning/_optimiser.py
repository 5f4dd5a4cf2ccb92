"""Descend on the simulated cost. The budget is in evaluations, so the result is reproducible."""

import numpy as np
from scipy.optimize import minimize

from lsrc import Report, Simulation
from lsrc.kernels.arrays import Floats

_WORK = 400_000_000  # amplitudes times layers, over all gradients
_FEWEST, _MOST, _ONE_LAYER = 12, 1500, 8  # gradients
_A_RAMP, _A_START, _A_RESTART = 8, 100, 30  # gradients: for one ramp; that allow one more; or a free descent
_STEP = 0.25  # the optimiser's unit, as a share of the angles
_FACTORS = (0.5, 0.7, 1.4, 2.0, 3.0)  # on the γ of a ramp


class _Descent:
    """Remembers the best angles that it has seen."""

    def __init__(self, simulation: Simulation, budget: int, report: Report) -> None:
        self._simulation, self._report = simulation, report
        self._budget = self.left = budget
        self.best: tuple[float, Floats] = (np.inf, np.empty(0))

    def cost(self, angles: Floats) -> float:
        return self._seen(self._simulation.cost(angles.tolist()), angles)

    def _seen(self, cost: float, angles: Floats) -> float:
        self.best = min(self.best, (cost, angles), key=lambda each: each[0])
        return cost

    def descend(self, start: Floats, evaluations: int, as_ramp: bool) -> None:
        """Move every angle, or only stretch the γ and the β."""
        units = np.abs(start).max(axis=0) + 1e-300
        origin = np.zeros_like(start)
        norm = abs(self._simulation.cost(origin.tolist()[:1]) - self.cost(start)) or 1.0

        def objective(x: Floats) -> tuple[float, Floats]:
            angles = start + (start * x if as_ramp else units * x.reshape(-1, 2)) * _STEP
            cost, slopes = self._simulation.gradient(angles.tolist())
            self.left -= 1
            self._report.progress(self._budget - max(self.left, 0), self._budget)
            slope = (slopes * start).sum(axis=0) if as_ramp else (slopes * units).ravel()
            return self._seen(cost, angles) / norm, slope * _STEP / norm

        options = {"maxfun": max(evaluations, 1), "maxcor": 30, "maxls": 8, "gtol": 1e-4, "ftol": 1e-13}
        minimize(
            objective, np.zeros(2 if as_ramp else start.size), jac=True, method="L-BFGS-B", options=options
        )


def optimised(
    simulation: Simulation, starts: list[Floats], variables: int, effort: float, report: Report
) -> Floats:
    """The best of the starts, of guessing, and of descents: first among ramps, and then free."""
    layers = len(starts[0])
    budget = _ONE_LAYER if layers == 1 else np.clip(_WORK // (layers << max(variables, 14)), _FEWEST, _MOST)
    descent = _Descent(simulation, int(effort * budget) + 1, report)
    if layers > 1:
        starts = starts + [starts[-1] * [factor, 1] for factor in _FACTORS]
    starts = sorted(starts, key=descent.cost)
    if layers > 1:
        for start in starts[: 1 + descent.left // _A_START]:
            descent.descend(start, _A_RAMP, as_ramp=True)
    descent.descend(descent.best[1], descent.left, as_ramp=False)
    for start in starts[:4] if layers > 1 else ():
        if descent.left > _A_RESTART:
            descent.descend(start, descent.left, as_ramp=False)
    descent.cost(np.zeros_like(starts[0]))
    return descent.best[1]


def best_of(simulation: Simulation, choices: list[Floats], report: Report) -> Floats:
    costs = []
    for done, angles in enumerate(choices):
        report.progress(done, len(choices))
        costs.append(simulation.cost(angles.tolist()))
    return choices[int(np.argmin(costs))]
