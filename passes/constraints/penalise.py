"""Turn constraints into penalties: a product for each clause, and a square with slack bits for each range.

A *range* is a constraint in the normal form of `_ranges`: a sum of *atoms*, which are variables or products,
between two bounds. The pass simplifies the ranges, chooses a penalty weight for each, and adds the terms of
`_penalties` to the objective. `Ranges.weights` are the coefficients within a sum, and no penalty weights.
A *margin* moves a range's bound inwards, to make up for a low penalty weight.

A penalty is 0 for the best slack of a feasible assignment, and at least its weight otherwise. The weights
settle the guarantee. Above the objective's whole span they keep every cost, and above the floors that
`_weights` proves they keep the optimum. Anything lower, or a bound that is moved inwards, promises nothing.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np

from lsrc import MAX_TERMS, Pass, Pubo, Report, check_expansion, register
from lsrc.analysis.results import PenaltyWeights
from lsrc.kernels.arrays import Floats, Mask

from .._options import MaxTerms
from ..quadratise._reduction import check_penalty
from . import _shortening, _truth_tables, _weights
from ._given import Given, by_constraint
from ._penalties import Penalties
from ._ranges import Ranges
from ._simplifying import merged, simplified, unmerged_clauses
from ._trials import Penalised, by_trial, tightened

Choice = Literal["exact", "proved", "trial"]


@register
@dataclass(frozen=True)
class Penalise(Pass):
    """Turn constraints into penalties, by default so that every infeasible assignment costs the most.

    Constraints that always hold are dropped, and one that never can is an error. Those on the same
    sum are merged, and small ones are restated with small coefficients. Clauses, at-most-one constraints and
    equalities take no slack. Otherwise, a sum that may take R values takes ⌈log2 R⌉ - 1 slack bits.
    """

    name = "penalise"
    stage = "constraints"
    is_front = True
    takes_settings = True

    keep: Annotated[
        int, "the most negated literals to multiply out in a product; more get complement variables"
    ] = 10
    penalty: Annotated[
        Choice | float | Mapping[str, float],
        "keep every cost; keep the optimum, with small weights; what anneals best; this weight; "
        "or these by name, as stop:120,city:90",
    ] = field(default="exact", hash=False)
    max_terms: MaxTerms = MAX_TERMS
    round: Annotated[
        bool,
        "round real weights that would take many slack bits, which keeps no guarantee",
    ] = False
    rest: Annotated[Choice, "with weights by name, how the others are chosen"] = "exact"
    trial_terms: Annotated[int | None, "end the trials once their models have had so many terms in all"] = (
        None
    )

    def __post_init__(self) -> None:
        if self.keep < 0:
            raise ValueError("keep must not be negative")
        penalties = self.penalty.values() if isinstance(self.penalty, Mapping) else [self.penalty]
        for penalty in penalties:
            check_penalty(penalty)

    @property
    def _choice(self) -> Choice:
        """How the weights that are not given are chosen."""
        return self.penalty if isinstance(self.penalty, str) else self.rest

    def _keeps_every_cost(self, module: Pubo) -> bool:
        """Whether the options ask for the exact weight, or by name for none that is lower."""
        if not isinstance(self.penalty, Mapping):
            return self.penalty == "exact"
        least = module.terms.precision.hard_weight
        return self.rest == "exact" and all(each >= least for each in self.penalty.values())

    def run(self, module: Pubo, report: Report) -> Pubo:
        if not module.constraints:
            return module
        ranges = Ranges.of(module.constraints, len(module.variables))
        ranges = _shortening.denoised(ranges)
        ranges = simplified(merged(ranges))
        ranges = _truth_tables.restated(ranges)
        had_long_weights = _shortening.are_long(ranges).any()
        ranges = _shortening.shortened(ranges, coarse=self.round)
        rounded_rows = 0
        if self.round:
            rounded_rows = int(_shortening.are_long(ranges).sum())
            ranges = _shortening.rounded(ranges)
        if not self._keeps_every_cost(module) and len(module.terms):
            ranges = unmerged_clauses(ranges)

        squares = ranges[~ranges.are_clauses]
        self._check_size(squares)
        _count_kinds(report, ranges, squares)
        penalised = self._penalised(module, ranges)
        margins, weights = self._margins_and_weights(module, ranges, penalised, report)
        _report_weights(report, module, ranges, margins, weights)
        result = penalised(margins, weights)
        if ledger := report._ledger:
            Penalties(module, tightened(ranges, margins)).enter(ledger, weights, self.keep)

        if rounded_rows:
            report.count("rounded", rounded_rows)
            report.guarantee = "none"
        elif had_long_weights and not self.round and (result.rounded or result.terms.magnitude >= 2**53):
            report.warn(
                "the weights of a constraint have too many digits for float64 to square; "
                "--guarantee=none lets lsrc round them, which gives a far smaller model"
            )
        return result

    def _check_size(self, squares: Ranges) -> None:
        """Refuse squares that would have too many terms, before any is multiplied out."""
        sizes = squares.rows.sizes + squares.slack_bits
        terms = int((sizes * (sizes + 1) // 2).sum())
        longest = int(squares.products.sizes.max(initial=0))
        advice = "a constraint on n terms takes n²/2 terms"
        check_expansion(terms, self.max_terms, advice, terms * (5 + 2 * longest))

    def _penalised(self, module: Pubo, ranges: Ranges) -> Penalised:
        """The function from margins and weights to the penalised module.

        The proof, the trials and the result share the penalties for each choice of margins.
        """
        known: dict[bytes, Penalties] = {}

        def penalised(margins: Floats, weights: Floats) -> Pubo:
            key = margins.tobytes()
            if key not in known:
                known[key] = Penalties(module, tightened(ranges, margins))
            return known[key].weighed(weights).build(Pubo, keep=self.keep, max_terms=self.max_terms)

        return penalised

    def _margins_and_weights(
        self, module: Pubo, ranges: Ranges, penalised: Penalised, report: Report
    ) -> tuple[Floats, Floats]:
        """For each range, the margin by which to move its bound, and its weight. It sets the guarantee."""
        precision = module.terms.precision
        given = Given.of(self.penalty, ranges)
        choice = self._choice if given.are_open.any() else "exact"
        margins = given.margins
        weights = given.or_weights(np.full(len(ranges), precision.hard_weight, float))
        if not (len(ranges) and len(module.terms)):
            return np.zeros_like(margins), weights  # there is nothing to weigh against
        # A weight above the objective's whole span needs no proof, and an open range has one so far.
        are_exact = given.are_open | (weights > precision.magnitude + precision.noise)
        if choice == "exact" and are_exact.all() and not margins.any():
            return margins, weights

        proof = _weights.prove(module, ranges, penalised, report)
        if choice != "exact":
            weights = given.or_weights(proof.penalty_weights(module))
        if choice == "trial":
            margins, weights = by_trial(module, ranges, penalised, weights, given, self.trial_terms, report)

        are_unproved = weights <= proof.floors
        if margins.any() or are_unproved.any():
            report.guarantee = "none"
        else:
            report.guarantee = "optimum"
            _count_proofs(report, proof.by_repair)
        are_given_too_low = are_unproved & ~given.are_open
        if are_given_too_low.any():
            row = int(np.where(are_given_too_low, proof.floors, -1).argmax())
            report.warn(
                f"the penalty {weights[row]:.15g}{self._whose(ranges, row)} is not proved to be enough, so a "
                f"minimum may be infeasible; any above {proof.floors[row]:.15g} is"
            )
        elif given.margins.any():
            report.warn("these penalties move a bound inwards, so a minimum may not be the best answer")
        return margins, weights

    def _whose(self, ranges: Ranges, row: int) -> str:
        """The words that say which constraint a weight is for, if weights are given by name."""
        if not isinstance(self.penalty, Mapping):
            return ""
        name = ranges.constraints._called(ranges.origins[row])
        return f" of {name}" if name else ""


def _count_kinds(report: Report, ranges: Ranges, squares: Ranges) -> None:
    units = int((ranges.rows.sizes == 1).sum())
    equalities = int((squares.lows == squares.highs).sum())
    surviving = int(np.count_nonzero(np.bincount(ranges.origins)))
    counts = {
        "dropped": len(ranges.constraints) - surviving,
        "forced": units,
        "clauses": len(ranges) - len(squares) - units,
        "equalities": equalities,
        "inequalities": len(squares) - equalities,
    }
    for name, count in counts.items():
        if count:
            report.count(name, count)
    if len(squares):
        report.count("slack_bits", int(squares.slack_bits.sum()))


def _count_proofs(report: Report, by_repair: Mask) -> None:
    if by_repair.any():
        report.count("proved_by_repair", int(by_repair.sum()))
    if not by_repair.all():
        report.count("proved_by_bound", int((~by_repair).sum()))


def _report_weights(report: Report, module: Pubo, ranges: Ranges, margins: Floats, weights: Floats) -> None:
    """A margin that is too small to move its bound is reported as none."""
    has_moved = tightened(ranges, margins).lows != ranges.lows
    effective_margins = np.where(has_moved, margins, 0)
    report._put(PenaltyWeights(by_constraint(ranges, weights), by_constraint(ranges, effective_margins)))
    if not len(ranges):
        report.count("price", module.terms.precision.hard_weight)
        return
    report.count("price", weights.max(initial=0))
    if weights.min() < weights.max():
        report.count("lowest_price", weights.min())
