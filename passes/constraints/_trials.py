"""Find penalty weights by trial: short runs of a stock annealer should be mostly feasible, and then low.

The search bisects for the least weights that are enough, and then raises them row by row where the reads
fail. Its work is counted and not timed, so the same input gives the same weights. They prove nothing.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from lsrc import Pubo, Report, make_pass
from lsrc.kernels.arrays import Bits, Floats

from ._given import Given
from ._ranges import Ranges

Penalised = Callable[[Floats, Floats], Pubo]
"""The model for the margins and the penalty weights of the ranges."""

_WORK = 240_000_000  # sweeps times reads times size, in one trial
_FEWEST_READS = 8
_MOST_READS = 48
_READS_TIMES_TERMS = 30_000  # so that the work goes into long runs, as shorter ones want higher weights
_MOSTLY = 0.85  # the share of feasible reads that is enough
_MARGINS = (0.0, 0.25, 0.75)  # of a typical weight
_LOWEST = 2**-14  # the share of the proved weight at which a bisection starts
_HALVINGS = 7
_ABOVE = (1.25, 1.6, 2.5)  # factors on what a bisection finds, which are tried too
_RESTART = 1 / 8  # the share of the best weights from which they are raised row by row
_RAISE = 1.1  # the least factor on the weight of a row that fails
_ADAPTATIONS = 12


class Trials:
    """Runs on a fixed budget. If `reduced`, they are on the QUBO."""

    def __init__(self, module: Pubo, penalised: Penalised, work: int, report: Report, reduced: bool) -> None:
        self._module = module
        self._penalised = penalised
        self._work = work
        self._report = report
        self._reduced = reduced
        self.terms = 0
        """Those of all the models that it has built."""

    def run(self, margins: Floats, penalties: Floats) -> tuple[Floats, Bits]:
        """The costs of the feasible reads, and all the reads."""
        from lsrc import anneal

        model = self._penalised(margins, penalties)
        if self._reduced:
            for name in ("lsr", "fold-complements"):
                model = cast(Pubo, make_pass(name).run(model, Report()))
        self.terms += len(model.terms)
        reads = min(max(_READS_TIMES_TERMS // (1 + len(model.terms)), _FEWEST_READS), _MOST_READS)
        found = anneal(model, reads=reads, work=self._work, threads=self._report.threads)
        variables = self._module.variables
        states = variables.complete(found[:, : variables.inputs], 0)
        return self._module.energies(states)[self._module.feasible(states)], states


class _Attempt(NamedTuple):
    margins: Floats
    penalties: Floats
    feasible_share: float
    failures: Floats  # the share of the reads that violate each range
    loss: float  # the mean cost of the feasible reads, or if there are none the sum of the failures

    @property
    def rank(self) -> tuple[float, float]:
        """The lower, the better. Being more than mostly feasible counts for nothing."""
        return -min(self.feasible_share, _MOSTLY), self.loss


class _OutOfEffort(Exception):
    """The trials have built as many terms as they may."""


class _WeightSearch:
    """The attempts so far. No attempt goes above the `proved` weights, or changes a given one."""

    def __init__(
        self, trials: Trials, ranges: Ranges, proved: Floats, given: Given, on_attempt: Callable[[int], None]
    ) -> None:
        self._trials = trials
        self._ranges = ranges
        self._sides = ranges.as_constraints()
        self._proved = proved
        self._given = given
        self._on_attempt = on_attempt
        self.attempts: list[_Attempt] = []

    @property
    def best(self) -> _Attempt:
        return min(self.attempts, key=lambda each: each.rank)

    def attempt(self, margins: Floats, wanted: Floats) -> _Attempt:
        penalties = self._given.or_weights(np.minimum(self._proved, _rounded_up(wanted)))
        costs, states = self._trials.run(margins, penalties)
        by_side = 1 - self._sides.holds(states).mean(axis=0)
        failures = np.bincount(self._ranges.rows_of_constraints, by_side, len(self._ranges)).astype(
            np.float64
        )
        loss = float(costs.mean() if len(costs) else failures.sum())
        attempt = _Attempt(margins, penalties, len(costs) / len(states), failures, loss)
        self.attempts.append(attempt)
        self._on_attempt(len(self.attempts))
        return attempt

    def bisect(self, margins: Floats, units: Floats) -> None:
        """Look for the least multiple of the units that is mostly feasible, and try a few above it."""
        low = float(self._proved.max()) * _LOWEST
        high = float((self._proved / units).max())
        for _ in range(_HALVINGS):
            middle = math.sqrt(low * high)
            if self.attempt(margins, middle * units).feasible_share >= _MOSTLY:
                high = middle
            else:
                low = middle
        for factor in _ABOVE:
            self.attempt(margins, factor * high * units)

    def adapt(self) -> None:
        """Start well below the best weights, and raise those of the ranges that the reads violate."""
        start = self.best
        penalties = start.penalties * _RESTART
        for _ in range(_ADAPTATIONS):
            last = self.attempt(start.margins, penalties)
            if not last.failures.any():
                break
            factors = np.where(last.failures > 0, _RAISE + np.minimum(2 * last.failures, 1), 1)
            penalties = last.penalties * factors


def by_trial(
    module: Pubo,
    ranges: Ranges,
    penalised: Penalised,
    proved: Floats,
    given: Given,
    most_terms: int | None,
    report: Report,
) -> tuple[Floats, Floats]:
    """The margins and the penalty weights that anneal best.

    One weight for all is tried first, and then weights in the units of each sum, with margins. The trials
    end early once their models have had `most_terms` in all.
    """
    typical = _typical_weights(ranges).astype(np.float64)
    families = [(given.margins, np.ones(len(ranges)))]
    if typical.max() > 2:
        families += [(given.or_margin(margin), typical**-2) for margin in _MARGINS]
    most_attempts = 1 + len(families) * (_HALVINGS + len(_ABOVE)) + _ADAPTATIONS

    trials = Trials(module, penalised, _WORK, report, reduced=True)

    def after_attempt(done: int) -> None:
        report.progress(done, most_attempts)
        if most_terms is not None and trials.terms >= most_terms:
            raise _OutOfEffort

    search = _WeightSearch(trials, ranges, proved, given, after_attempt)
    with suppress(_OutOfEffort):
        search.attempt(given.margins, proved)
        for margins, units in families:
            search.bisect(margins, units)
        search.adapt()
    report.count("trials", len(search.attempts))
    return search.best.margins, search.best.penalties


def tightened(ranges: Ranges, margins: Floats) -> Ranges:
    """A low penalty weight lets a sum stray a little past its bound, so the bound is moved inwards.

    The margins are shares of a row's typical weight.
    """
    if not margins.any() or ranges.lows.dtype == object:
        return ranges
    is_movable = ranges.one_sided & ~ranges.are_clauses
    wanted = (margins * _typical_weights(ranges)).astype(np.int64)
    steps = np.minimum(wanted, (ranges.highs - ranges.lows) // 2)
    return replace(ranges, lows=ranges.lows + np.where(is_movable, steps, 0))


def _typical_weights(ranges: Ranges) -> Floats:
    return ranges.totals / ranges.rows.sizes


def _rounded_up(penalties: Floats) -> Floats:
    """To four binary digits."""
    mantissas, exponents = np.frexp(penalties)
    return np.asarray(np.ldexp(np.ceil(mantissas * 16) / 16, exponents))
