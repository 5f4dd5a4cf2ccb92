"""How much a violated range must cost, so that every minimum is feasible."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lsrc import Pubo, Report
from lsrc.kernels.arrays import Floats, Mask
from lsrc.kernels.literals import negated_like

from ..presolve import _flips
from ._descent import feasible_cost
from ._ranges import Ranges
from ._trials import Penalised, Trials

_WORK = 30_000_000  # of the search for a feasible assignment
_LARGE = 200_000  # literals, from which even the shortest anneals take more than that
_LEAST_SHARE = 2.0**-30  # of the largest coefficient, so that no penalty is lost in its rounding
_NEGLIGIBLE = 2.0**-10  # of the smallest coefficient
_ABOVE = 1.25  # the factor on a floor, in the search


class Proof(NamedTuple):
    """With any penalty weights above the `floors`, every minimum is feasible."""

    floors: Floats
    by_repair: Mask

    def penalty_weights(self, module: Pubo) -> Floats:
        """A margin of about a half, in powers of two so that no sum is rounded."""
        precision = module.terms.precision
        unit = max(precision.smallest, precision.largest * _LEAST_SHARE)
        is_zero = self.floors <= max(2 * precision.noise, unit * _NEGLIGIBLE)
        weights = np.where(is_zero, np.maximum(self.floors, unit), self.floors)
        margins = np.exp2(np.floor(np.log2(weights)) - 1)
        raised = (np.floor(weights / margins * 4) + 4) * margins / 4
        return np.asarray(np.minimum(raised, precision.hard_weight))


def prove(module: Pubo, ranges: Ranges, penalised: Penalised, report: Report) -> Proof:
    """A violation that flips can mend, harming no other range, is worth their cost at most. Any other is
    worth less than the gap from the objective's lower bound to a feasible assignment."""
    precision = module.terms.precision
    floors = _repair_costs(module, ranges) + precision.noise
    lowest = np.minimum(module.terms.coefficients, 0).sum()
    gap = np.maximum(module.terms.coefficients, 0).sum() - lowest
    is_open = gap and np.isinf(floors).any()
    if is_open and (cost := _cost_if_large(module, ranges)) is not None:
        gap = min(gap, cost - lowest)
    elif is_open:
        trials = Trials(replace(module, offset=0.0), penalised, _WORK, report, reduced=False)
        for cap in (precision.hard_weight, precision.largest * 2):
            weights = np.minimum(np.maximum(_ABOVE * floors, precision.smallest), cap)
            costs, _ = trials.run(np.zeros(len(ranges)), weights)
            gap = min(gap, costs.min(initial=np.inf) - lowest)
    gap += precision.noise
    return Proof(np.minimum(floors, gap), floors <= gap)


def _cost_if_large(module: Pubo, ranges: Ranges) -> float | None:
    """Anneals of a large model are slow, and too short to be good. A descent needs no penalties."""
    sizes = ranges.rows.sizes + ranges.slack_bits
    size = len(module.terms.literals) + np.where(ranges.are_clauses, sizes, sizes**2).sum()
    return feasible_cost(replace(module, offset=0.0), _WORK) if size > _LARGE else None


def _repair_costs(module: Pubo, ranges: Ranges) -> Floats:
    """For each range, the dearest of the cheapest harmless literals that together meet it; or infinity."""
    count, rows = len(module.variables), ranges.rows
    if not (harmless := _flips.harmless(ranges.as_constraints(), count)).any():
        return np.full(len(ranges), np.inf)
    by_literal = np.where(harmless, _flips.costs(module.terms, count), np.inf)
    variables = rows.variables - len(ranges.products)
    literals = negated_like(np.maximum(variables, 0), rows.literals)
    costs = np.where(variables >= 0, by_literal[literals], np.inf)
    if not (np.isfinite(costs).any() and len(ranges)):
        return np.full(len(ranges), np.inf)
    order = np.lexsort((costs, rows.spread(np.arange(len(rows)))))
    totals = ranges.totals
    reached = np.cumsum(ranges.weights[order]) - rows.spread(np.cumsum(totals) - totals)
    enough = rows.offsets[:-1] + rows.count(reached < rows.spread(ranges.lows))
    return np.where(ranges.one_sided, costs[order][enough], np.inf)
