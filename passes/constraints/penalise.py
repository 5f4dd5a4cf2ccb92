from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Literal

import numpy as np

from lsrc import MAX_TERMS, Builder, Constraints, Pass, Pubo, Report, check_expansion, register
from lsrc.kernels.arrays import Floats

from .._options import MaxTerms
from ..quadratise._reduction import check_penalty
from . import _penalties, _shortening, _weights
from ._ranges import Ranges, merged, simplified, unmerged_clauses
from ._trials import by_trial
from ._truth_tables import restated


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
        Literal["exact", "proved", "trial"] | float,
        "keep every cost; keep the optimum, with small weights; what anneals best; or this weight",
    ] = "exact"
    max_terms: MaxTerms = MAX_TERMS
    round: Annotated[bool, "round real weights that would take many slack bits, which keeps no guarantee"] = (
        False
    )

    def __post_init__(self) -> None:
        if self.keep < 0:
            raise ValueError("keep must not be negative")
        check_penalty(self.penalty)

    def run(self, module: Pubo, report: Report) -> Pubo:
        if not module.constraints:
            return module
        ranges = _shortening.denoised(Ranges.of(module.constraints, len(module.variables)))
        ranges = restated(simplified(merged(ranges)))
        had_long = _shortening.are_long(ranges).any()
        ranges = _shortening.shortened(ranges, coarse=self.round)
        long = int(_shortening.are_long(ranges).sum())
        ranges = _shortening.rounded(ranges) if self.round else ranges
        if self.penalty != "exact" and len(module.terms):
            ranges = unmerged_clauses(ranges)
        squares = ranges[~ranges.are_clauses]
        self._check_size(squares)
        _count(report, ranges, squares)
        ranges, weights = self._penalty_weights(module, ranges, report)
        report.count("price", weights.max(initial=0) if len(ranges) else module.terms.precision.hard_weight)
        if len(ranges) and weights.min() < weights.max():
            report.count("lowest_price", weights.min())
        result = self._penalised(module, ranges, weights)
        if long and self.round:
            report.count("rounded", long)
            report.guarantee = "none"
        elif had_long and not self.round and (result.rounded or result.terms.magnitude >= 2**53):
            report.warn(
                "the weights of a constraint have too many digits for float64 to square; "
                "--guarantee=none lets lsrc round them, which gives a far smaller model"
            )
        return result

    def _penalised(self, module: Pubo, ranges: Ranges, weights: Floats) -> Pubo:
        builder, clauses = Builder(replace(module, constraints=Constraints.of())), ranges.are_clauses
        builder.add_terms(module.terms)
        _penalties.add_clauses(builder, ranges[clauses], weights[clauses])
        _penalties.add_squares(builder, ranges[~clauses], weights[~clauses])
        return builder.build(Pubo, keep=self.keep, max_terms=self.max_terms)

    def _penalty_weights(self, module: Pubo, ranges: Ranges, report: Report) -> tuple[Ranges, Floats]:
        """They settle the guarantee. The search by trial may move the bounds too."""
        precision, is_given = module.terms.precision, not isinstance(self.penalty, str)
        weights = np.full(len(ranges), self.penalty if is_given else precision.hard_weight, np.float64)
        is_exact = (weights > precision.magnitude + precision.noise).all()
        if self.penalty == "exact" or not (len(ranges) and len(module.terms)) or (is_given and is_exact):
            return ranges, weights
        penalised, bounds = partial(self._penalised, module), ranges
        proof = _weights.prove(module, ranges, penalised, report)
        report.guarantee = "optimum"
        if not is_given:
            weights = proof.penalty_weights(module)
        if self.penalty == "trial":
            bounds, weights = by_trial(module, ranges, penalised, weights, report)
        if bounds is not ranges or (weights <= proof.floors).any():
            report.guarantee = "none"
        if is_given and report.guarantee == "none":
            report.warn(
                f"the penalty {self.penalty:.15g} is not proved to be enough, so a minimum may be "
                f"infeasible; any above {proof.floors.max():.15g} is"
            )
        for name, count in (("proved_by_repair", proof.by_repair), ("proved_by_bound", ~proof.by_repair)):
            if count.any() and report.guarantee == "optimum":
                report.count(name, int(count.sum()))
        return bounds, weights

    def _check_size(self, squares: Ranges) -> None:
        sizes = squares.rows.sizes + squares.slack_bits
        terms, advice = int((sizes * (sizes + 1) // 2).sum()), "a constraint on n terms takes n²/2 terms"
        longest = int(squares.products.sizes.max(initial=0))
        check_expansion(terms, self.max_terms, advice, terms * (5 + 2 * longest))


def _count(report: Report, ranges: Ranges, squares: Ranges) -> None:
    units, equalities = int((ranges.rows.sizes == 1).sum()), int((squares.lows == squares.highs).sum())
    counts = {
        "dropped": len(ranges.constraints) - int(np.count_nonzero(np.bincount(ranges.origins))),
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
