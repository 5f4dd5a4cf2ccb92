"""Put sums in place of variables, and multiply out."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..kernels.arrays import Offsets
from ..support.limits import MAX_TERMS
from ..support.precision import EXACT_BELOW, magnitude
from . import exact
from .constraints import Constraints
from .rows import Rows, Terms, check_expansion, offsets_of, ranges
from .steps import Steps

S = TypeVar("S", Terms, Constraints)


def substitute(sums: S, steps: Steps, max_terms: int = MAX_TERMS) -> S:
    """Terms or constraints with each step's sum in place of its target. Like terms are not added up."""
    if isinstance(sums, Terms):
        rows, numbers, _ = _expanded(sums, sums.coefficients, steps, max_terms)
        if magnitude(numbers) >= EXACT_BELOW and exact.is_whole(sums):
            return Terms(rows.offsets, rows.literals, numbers).exactly(
                _expanded(sums, exact.integers(sums).astype(object), steps, max_terms)[1]
            )
        return Terms(rows.offsets, rows.literals, numbers)
    small = sums.coefficients.dtype != object
    rows, numbers, origins = _expanded(
        sums.products, sums.coefficients * 1.0 if small else sums.coefficients, steps, max_terms
    )
    if small and magnitude(numbers) >= EXACT_BELOW:
        numbers = _expanded(sums.products, sums.coefficients.astype(object), steps, max_terms)[1]
    starts = np.searchsorted(origins, sums.starts)
    return replace(sums, starts=starts, products=rows, coefficients=numbers).substituted({}, 0)


def _table(steps: Steps) -> tuple[Offsets, Terms]:
    """Each step's sum; then one minus each; and last the sum that is 1."""
    count, sizes = len(steps), np.diff(steps.starts)
    one = Terms.of([()], 1.0)
    order = np.insert(np.arange(len(steps.terms)) + 1, steps.starts[:-1], 0)
    terms = Terms.join([steps.terms, Terms.join([one, -steps.terms])[order] if count else one[:0], one])
    return offsets_of(np.concatenate([sizes, sizes + 1, [1]])), terms


def _side_by_side(left: Rows, right: Rows) -> Rows:
    both = Rows.join([left, Rows(right.offsets, right.literals)])
    both = both[np.arange(len(both)).reshape(2, -1).T.ravel()]
    return Rows(both.offsets[::2], both.literals)


def _expanded(
    products: Rows, numbers: NDArray[Any], steps: Steps, max_terms: int
) -> tuple[Rows, NDArray[Any], Offsets]:
    """The new products, their coefficients, and the old product that each comes from."""
    which = np.full(1 + max(products.variables.max(initial=0), steps.targets.max(initial=0)), -1)
    which[steps.targets] = np.arange(len(steps))
    products = Rows(products.offsets, products.literals)
    hit = which[products.variables] >= 0
    rows, factors, origins = products.filter(~hit), products.filter(hit), np.arange(len(products))
    (starts, table), depths = _table(steps), factors.sizes
    entries = np.append(which[factors.variables] + len(steps) * (factors.literals < 0), 2 * len(steps))
    weights = exact.integers(table).astype(object) if numbers.dtype == object else table.coefficients
    for depth in range(depths.max(initial=0)):
        entry = entries[np.where(depths[origins] > depth, factors.offsets[origins] + depth, -1)]
        counts = starts[entry + 1] - starts[entry]
        size = int(counts.sum())
        check_expansion(size, max(max_terms, len(products)), "use narrower integers", 4 * (depth + 2) * size)
        chosen, again = ranges(starts[entry], counts), np.repeat(np.arange(len(origins)), counts)
        with np.errstate(over="ignore", invalid="ignore"):
            numbers = numbers[again] * weights[chosen]
        rows, origins = _side_by_side(rows[again], table[chosen]), origins[again]
    return rows, numbers, origins
