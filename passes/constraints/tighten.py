from dataclasses import dataclass, replace

import numpy as np

from lsrc import Constraints, Pass, Pubo, Report, Rows, register

from ._ranges import Ranges, merged, simplified
from ._shortening import denoised


@register
@dataclass(frozen=True)
class Tighten(Pass):
    """Restate the constraints with the least weights that keep their solutions.

    Those that always hold are dropped, and those on the same sum merged. A big-M row which says that one
    literal implies several becomes a clause for each.
    """

    name = "tighten"
    stage = "constraints"
    is_front = True
    idempotent = True

    def run(self, module: Pubo, report: Report) -> Pubo:
        if not module.constraints:
            return module
        ranges = merged(denoised(Ranges.of(module.constraints, len(module.variables))))
        ranges = _split(simplified(_by_side(ranges)), report)
        rules, rows = ranges.as_constraints(), ranges.rows_of_constraints
        is_equality, names = (ranges.lows == ranges.highs)[rows], module.constraints.names
        rules = replace(
            rules,
            signs=np.where(is_equality, 0, rules.signs),
            names=None if names is None else names[ranges.origins[rows]],
        )
        return replace(
            module, constraints=Constraints.of(rules[~is_equality | (np.arange(len(rows)) < len(ranges))])
        )


def _by_side(ranges: Ranges) -> Ranges:
    """Only a row with one side can have its weights cut down to its bound."""
    wide = ranges[ranges.lows < ranges.highs]
    sides = replace(wide, highs=wide.totals), replace(wide, lows=0 * wide.lows)
    return ranges[ranges.lows >= ranges.highs].joined(*sides)


def _split(ranges: Ranges, report: Report) -> Ranges:
    """One atom meets the bound alone, and without it all the others are needed."""
    rows = ranges.rows
    is_big = ranges.weights == rows.spread(ranges.lows)
    implies = (
        ranges.one_sided & (rows.count(is_big) == 1) & (ranges.totals == 2 * ranges.lows) & (rows.sizes > 2)
    )
    report.count("implications", int(implies.sum()))
    chosen, others = rows.spread(implies), rows.sizes[implies] - 1
    pairs = np.column_stack([rows.literals[chosen & is_big].repeat(others), rows.literals[chosen & ~is_big]])
    return ranges[~implies].joined(
        ranges.with_clauses(Rows.of(pairs), ranges.origins[implies].repeat(others))
    )
