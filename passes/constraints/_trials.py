"""Find penalty weights by trial: short runs of a stock annealer should be mostly feasible, and then low."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lsrc import Pubo, Report, make_pass
from lsrc.kernels.arrays import Bits, Floats

from ._given import Given
from ._ranges import Ranges

Penalised = Callable[[Floats, Floats], Pubo]
"""The model for the margins and the penalty weights of the ranges."""
_WORK = 240_000_000  # sweeps times reads times size, in one trial
_FEWEST_READS, _MOST_READS = 8, 48
_READS_TIMES_TERMS = 30_000  # so that the work goes into long runs, as shorter ones want higher weights
_MOSTLY = 0.85  # the share of feasible reads that is enough
_LOWEST, _RESTART, _RAISE = 2**-14, 1 / 8, 1.1  # of the proved weight; of the best one; the least factor
_HALVINGS, _ABOVE, _ADAPTATIONS = 7, (1.25, 1.6, 2.5), 12
_MARGINS = (0.0, 0.25, 0.75)  # of a typical weight


class Trials:
    """Runs on a fixed budget. If `reduced`, they are on the QUBO."""

    def __init__(self, module: Pubo, penalised: Penalised, work: int, report: Report, reduced: bool) -> None:
        self._module, self._penalised, self._reduced = module, penalised, reduced
        self._work, self._report = work, report

    def run(self, margins: Floats, penalties: Floats) -> tuple[Floats, Bits]:
        """The costs of the feasible reads, and all the reads."""
        from lsrc import anneal

        model: Any = self._penalised(margins, penalties)
        for name in ("lsr", "fold-complements") if self._reduced else ():
            model = make_pass(name).run(model, Report())
        reads = min(max(_READS_TIMES_TERMS // (1 + len(model.terms)), _FEWEST_READS), _MOST_READS)
        found = anneal(model, reads=reads, work=self._work, threads=self._report.threads)
        variables = self._module.variables
        states = variables.complete(found[:, : variables.inputs], 0)
        return self._module.energies(states)[self._module.feasible(states)], states


class _Attempt(NamedTuple):
    rank: tuple[float, float]
    margins: Floats
    penalties: Floats
    failures: Floats  # the share of the reads that violate each range

    @property
    def is_mostly_feasible(self) -> bool:
        return self.rank[0] <= -_MOSTLY


def by_trial(
    module: Pubo, ranges: Ranges, penalised: Penalised, proved: Floats, given: Given, report: Report
) -> tuple[Floats, Floats]:
    """Try one penalty weight for all; then ones in the units of each sum, with margins inside the bounds; and
    then raise low ones where the reads fail. Returns the margins and the weights."""
    trials, rules = Trials(module, penalised, _WORK, report, reduced=True), ranges.as_constraints()
    typical = (ranges.totals / ranges.rows.sizes).astype(np.float64)
    families = [(given.margins, np.ones(len(ranges)))]
    families += [(given.or_margin(margin), typical**-2) for margin in _MARGINS if typical.max() > 2]
    tried: list[_Attempt] = []

    def attempt(margins: Floats, wanted: Floats) -> _Attempt:
        penalties = given.or_weights(np.minimum(proved, _rounded(wanted)))
        costs, states = trials.run(margins, penalties)
        failures = np.bincount(ranges.rows_of_constraints, 1 - rules.holds(states).mean(axis=0), len(ranges))
        rank = -min(len(costs) / len(states), _MOSTLY), float(costs.mean() if len(costs) else failures.sum())
        tried.append(_Attempt(rank, margins, penalties, failures.astype(np.float64)))
        report.progress(len(tried), 1 + len(families) * (_HALVINGS + len(_ABOVE)) + _ADAPTATIONS)
        return tried[-1]

    attempt(given.margins, proved)
    for margins, units in families:
        low, high = float(proved.max()) * _LOWEST, float((proved / units).max())
        for _ in range(_HALVINGS):
            middle = math.sqrt(low * high)
            is_enough = attempt(margins, middle * units).is_mostly_feasible
            low, high = (low, middle) if is_enough else (middle, high)
        for factor in _ABOVE:
            attempt(margins, factor * high * units)
    best = min(tried, key=lambda each: each.rank)
    penalties = best.penalties * _RESTART
    for _ in range(_ADAPTATIONS):
        if not (last := attempt(best.margins, penalties)).failures.any():
            break
        penalties = last.penalties * np.where(last.failures > 0, _RAISE + np.minimum(2 * last.failures, 1), 1)
    report.count("trials", len(tried))
    best = min(tried, key=lambda each: each.rank)
    return best.margins, best.penalties


def tightened(ranges: Ranges, margins: Floats) -> Ranges:
    """A low penalty weight lets a sum stray a little past its bound, so the bound is moved inwards.

    The margins are shares of a row's typical weight.
    """
    if not margins.any() or ranges.lows.dtype == object:
        return ranges
    movable = ranges.one_sided & ~ranges.are_clauses
    typical = ranges.totals / ranges.rows.sizes
    steps = np.minimum((margins * typical).astype(np.int64), (ranges.highs - ranges.lows) // 2)
    return replace(ranges, lows=ranges.lows + movable * steps)


def _rounded(penalties: Floats) -> Floats:
    """Up, to four binary digits."""
    mantissas, exponents = np.frexp(penalties)
    return np.asarray(np.ldexp(np.ceil(mantissas * 16) / 16, exponents))
