"""Solve a mixed-integer linear programme with HiGHS, and claim no more than HiGHS can be trusted with.

HiGHS computes in floats with absolute tolerances. It is given numbers that suit it. Where their magnitudes
are far apart, a claim stands only if a second run, without presolve and on looser rows, makes it too.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..kernels.arrays import Floats, Mask, Offsets

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_LARGEST_COST = 1e9
_LARGEST_ENTRY = 1e4  # beyond it, a row's multiplier may hide in HiGHS's tolerance and pass for optimal
_PLAIN = 1e4  # the widest ratio of magnitudes on which one run is believed
_COARSE = 1e6  # the widest ratio of a row's entries in which HiGHS surely sees the smallest
_GAP = 1e-6  # at which HiGHS stops
_NOISE = 1e-9  # the share of a sum that HiGHS takes for rounding
_ROUNDING = 1e-14  # the share of a sum that floats may lose
_SMALLEST_ENTRY = 1e-9  # that HiGHS keeps in a matrix
_FEASIBILITY_TOLERANCE = 1e-7  # by which HiGHS lets a row be missed
_FINEST_TOLERANCE = 1e-10  # that HiGHS accepts
_OVERTIME = 1.0  # seconds after the time limit, for confirming and refining what was found within it

OnFound = Callable[[Floats], None]
_Options = dict[str, float | str]  # by HiGHS's names


class LinearRows(NamedTuple):
    """The rows `lows <= matrix @ x <= highs`."""

    matrix: "csr_array"
    lows: Floats
    highs: Floats


class Outcome(NamedTuple):
    """The best `values`, if HiGHS found any, and a `bound` below every feasible cost."""

    values: Floats | None
    bound: float
    is_proved: bool


_NOTHING = Outcome(None, -math.inf, False)


class Effort(NamedTuple):
    """How much HiGHS may do, and where it starts."""

    work: int | None = None
    """It is counted in HiGHS's own steps, so that a run which ends by it always ends at the same point."""
    start: Floats | None = None
    """Values for the first columns, of which HiGHS takes the integers and finds the rest."""
    needs_bound: bool = False
    """Whether a run that ends by its work is confirmed by a second, so that its bound can be believed."""


_UNLIMITED = Effort()


@dataclass(frozen=True)
class _Programme:
    """Minimise `costs @ x` where `lows <= matrix @ x <= highs`, within the `column_bounds`."""

    costs: Floats
    matrix: "csr_array"
    lows: Floats
    highs: Floats
    column_bounds: Floats
    is_integral: Mask
    effort: Effort = _UNLIMITED

    @property
    def entry_rows(self) -> Offsets:
        """The row of each entry of the matrix."""
        return np.repeat(np.arange(len(self.lows)), np.diff(self.matrix.indptr))

    def row_maxima(self, numbers: Floats) -> Floats:
        """For each row, the largest of a number for each of its entries. None may be negative."""
        maxima = np.zeros(len(self.lows))
        np.maximum.at(maxima, self.entry_rows, numbers)
        return maxima

    def with_entries(self, entries: Floats) -> "_Programme":
        matrix = self.matrix.copy()
        matrix.data = entries
        matrix.eliminate_zeros()
        return replace(self, matrix=matrix)

    def with_rows_times(self, factors: Floats) -> "_Programme":
        scaled = self.with_entries(self.matrix.data * factors[self.entry_rows])
        return replace(scaled, lows=self.lows * factors, highs=self.highs * factors)

    def in_units(self, units: Floats) -> "_Programme":
        """The same programme, with each column measured in its unit."""
        scaled = self.with_entries(self.matrix.data * units[self.matrix.indices])
        return replace(scaled, costs=self.costs * units, column_bounds=self.column_bounds / units[:, None])

    def rounding(self, values: Floats | None) -> Floats:
        """How far floats may be off in each row's sum, at its sides and at these values."""
        limits = np.abs([self.lows, self.highs])
        sizes: Floats = np.where(np.isfinite(limits), limits, 0).max(axis=0)
        if values is not None:
            sizes = np.maximum(sizes, abs(self.matrix) @ np.abs(values))
        return _ROUNDING * sizes

    def holds(self, values: Floats) -> bool:
        """Whether the values meet every row, up to rounding."""
        sums = self.matrix @ values
        margins = self.rounding(values)
        return bool(((self.lows - margins <= sums) & (sums <= self.highs + margins)).all())


def minimise(
    costs: Floats,
    rows: LinearRows,
    column_bounds: Floats,
    is_integral: Mask | bool,
    *,
    is_real: Mask | None = None,
    time_limit: float | None = None,
    node_limit: int | None = None,
    effort: Effort = _UNLIMITED,
    on_found: OnFound = lambda values: None,
) -> Outcome:
    """Minimise `costs @ x` within the rows and the bounds. `is_integral` says which columns are integers.

    The other columns are reals, unless `is_real` leaves out some whose values follow from the integers.
    `on_found` hears of each candidate as it is found, so that a caller can keep the best through Ctrl-C.
    The outcome `is_proved` if HiGHS has finished, and the bound is then the cost of the values.
    """
    programme = replace(_stated(costs, rows, column_bounds, is_integral), effort=effort)
    deadline = math.inf if time_limit is None else time.monotonic() + time_limit
    options: _Options = {} if node_limit is None else {"mip_max_nodes": node_limit}
    first = _attempt(programme, options, deadline, on_found)
    if _is_plain(programme):
        return first
    if effort.work is not None and not (first.is_proved or effort.needs_bound):
        return Outcome(first.values, -math.inf, False)
    if is_real is None:
        is_real = ~programme.is_integral
    looser = _loosened(programme, is_real, first.values)
    second = _attempt(looser, options | {"presolve": "off"}, deadline + _OVERTIME, on_found)
    return _agreed(programme, first, second)


def refined(
    costs: Floats,
    rows: LinearRows,
    column_bounds: Floats,
    is_integral: Mask,
    values: Floats,
    time_limit: float | None = None,
) -> Floats | None:
    """The same integers with the best continuous values for them, if there are any, as exact as HiGHS gets.

    Those that `minimise` gives lean on integers that are only nearly whole, which a large entry magnifies.
    """
    programme = _stated(costs, rows, column_bounds, is_integral)
    settled = programme.matrix @ np.where(is_integral, values, 0)
    matrix = programme.matrix[:, ~is_integral]
    is_open = np.diff(matrix.indptr) > 0
    rest = _Programme(
        costs[~is_integral],
        matrix[is_open],
        (programme.lows - settled)[is_open],
        (programme.highs - settled)[is_open],
        column_bounds[~is_integral],
        is_integral[~is_integral],
    )
    deadline = math.inf if time_limit is None else time.monotonic() + max(time_limit, 0) + _OVERTIME
    strictest_first: list[_Options] = [{"primal_feasibility_tolerance": _FINEST_TOLERANCE}, {}]
    for options in strictest_first:
        continuous = _attempt(rest, options, deadline, lambda values: None).values
        if continuous is not None:
            result = values.copy()
            result[~is_integral] = continuous
            return result
    return None


def refuting_rows(rows: LinearRows, column_bounds: Floats, time_limit: float) -> Mask | None:
    """Few rows that no reals within the bounds meet together, if HiGHS finds any. The claim is unchecked.

    By Farkas's lemma, some sides of such rows and bounds add up to 0 >= 1. The least weights for that are
    a vertex of another linear programme, so most of them are 0.
    """
    from scipy import sparse

    programme = _stated(np.zeros(len(column_bounds)), rows, column_bounds, False)
    programme = programme.with_rows_times(_row_factors(programme))
    matrix = sparse.vstack([programme.matrix, sparse.eye_array(len(column_bounds))], "csr")
    lows = np.concatenate([programme.lows, column_bounds[:, 0]])
    highs = np.concatenate([programme.highs, column_bounds[:, 1]])

    # Each side that is finite, as `sides @ x >= limits`.
    limits = np.concatenate([lows, -highs])
    finite = np.flatnonzero(np.isfinite(limits))
    sides = sparse.vstack([matrix, -matrix], "csr")[finite]
    owners = finite % len(lows)
    is_of_row = owners < len(rows.lows)

    sums = sparse.vstack([sides.T, sparse.csr_array(limits[None, finite])], "csr")
    totals = np.append(np.zeros(len(column_bounds)), 1)
    unbounded = np.tile([0, np.inf], (len(finite), 1))
    weighing = _stated(is_of_row.astype(float), LinearRows(sums, totals, totals), unbounded, False)
    weights = _run(weighing, {}, time.monotonic() + time_limit, lambda values: None).values
    if weights is None:
        return None
    is_used = np.zeros(len(rows.lows), bool)
    is_used[owners[is_of_row & (weights > 0)]] = True
    return is_used


def bound_error(costs: Floats, column_bounds: Floats, values: Floats) -> float:
    """By how much the bound that `minimise` gave with these `values` may be too high.

    That is the gap at which HiGHS stops, what columns too cheap for it to see can add, and its rounding.
    """
    if not costs.any():
        return 0.0
    units = _column_units(column_bounds)
    sizes = np.abs(costs) * units
    gap = _GAP * _cost_unit(sizes)
    is_unseen = (sizes > 0) & (sizes < gap)
    unseen = sizes[is_unseen] @ (np.ptp(column_bounds[is_unseen], axis=1) / units[is_unseen])
    noise = _NOISE * (sizes @ np.maximum(np.abs(values) / units, 1))
    return float(gap + unseen + noise)


def _stated(costs: Floats, rows: LinearRows, column_bounds: Floats, is_integral: Mask | bool) -> _Programme:
    from scipy.sparse import csr_array

    matrix = csr_array(rows.matrix, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return _Programme(
        costs, matrix, rows.lows, rows.highs, column_bounds, np.broadcast_to(is_integral, len(costs))
    )


def _is_plain(programme: _Programme) -> bool:
    """Whether the numbers are so tame that HiGHS's tolerances cannot matter."""
    scaled = programme.in_units(_column_units(programme.column_bounds))
    entries = np.abs(scaled.matrix.data)
    prices = np.abs(scaled.costs[scaled.costs != 0])
    limits = np.abs(np.concatenate([scaled.column_bounds.ravel(), scaled.lows, scaled.highs]))
    return bool(
        entries.max(initial=1) <= _PLAIN * entries.min(initial=1)
        and prices.max(initial=0) <= _COARSE * prices.min(initial=np.inf)
        and limits[np.isfinite(limits)].max(initial=0) <= _COARSE
    )


def _loosened(programme: _Programme, is_real: Mask, values: Floats | None) -> _Programme:
    """With a margin in the rows that are so fine that HiGHS might cut a feasible point off.

    An entry that is smaller than its row's margin leaves the row, and the margin grows by what it can add.
    A row with a real gains only its rounding near the `values`, since the real would use up a wider margin,
    and no optimum could be proved.
    """
    if not programme.is_integral.any():
        return programme
    matrix = programme.matrix
    sizes = np.abs(matrix.data)
    largest = programme.row_maxima(sizes)
    has_real = programme.row_maxima(sizes * is_real[matrix.indices]) > 0
    margins = np.where((largest > _COARSE) & ~has_real, largest / _COARSE, 0)
    is_tiny = sizes < margins[programme.entry_rows]
    reach = np.abs(programme.column_bounds).max(axis=1)
    shares = sizes[is_tiny] * reach[matrix.indices[is_tiny]]
    np.add.at(margins, programme.entry_rows[is_tiny], shares)
    margins += programme.rounding(values)
    coarse = programme.with_entries(np.where(is_tiny, 0, matrix.data))
    return replace(coarse, lows=programme.lows - margins, highs=programme.highs + margins)


def _agreed(programme: _Programme, first: Outcome, second: Outcome) -> Outcome:
    """The better values of two runs, and what both of them claim."""
    bound = min(first.bound, second.bound)
    found = [each.values for each in (first, second) if each.values is not None]
    if not found:
        return Outcome(None, bound, bound == math.inf)
    sound = [each for each in found if programme.holds(each)]
    if not sound and first.values is None:
        return Outcome(None, bound, False)
    values = min(sound or found[:1], key=lambda each: programme.costs @ each)
    is_met = programme.costs @ values - bound <= bound_error(programme.costs, programme.column_bounds, values)
    return Outcome(values, bound, bool(first.is_proved and second.is_proved and is_met))


def _attempt(programme: _Programme, options: _Options, deadline: float, on_found: OnFound) -> Outcome:
    """One run, but for HiGHS's claims about a programme that may be unbounded, which are checked."""
    outcome = _run(programme, options, deadline, on_found)
    if not (programme.costs.any() and np.isinf(programme.column_bounds).any()):
        return outcome
    if outcome.values is None and outcome.bound > -math.inf:
        without_costs = _run(
            replace(programme, costs=0 * programme.costs), options, deadline + _OVERTIME, on_found
        )
        return without_costs if without_costs.bound == math.inf else _NOTHING
    if outcome.values is not None and programme.is_integral.any():
        relaxation = replace(programme, is_integral=np.zeros_like(programme.is_integral))
        if _run(relaxation, options, deadline + _OVERTIME, on_found).values is None:
            return Outcome(outcome.values, -math.inf, False)
    return outcome


def _run(programme: _Programme, options: _Options, deadline: float, on_found: OnFound) -> Outcome:
    """One unchecked run. HiGHS's tolerances are absolute, so columns, rows and costs are scaled for it."""
    from .highs_process import Request, run

    if time.monotonic() > deadline + _OVERTIME:
        return _NOTHING
    column_units = _column_units(programme.column_bounds)
    scaled = programme.in_units(column_units)
    scaled = scaled.with_rows_times(_row_factors(scaled))
    cost_unit = _cost_unit(scaled.costs)
    columns = scaled.matrix.tocsc()
    request = Request(
        costs=scaled.costs / cost_unit,
        column_lows=scaled.column_bounds[:, 0].copy(),
        column_highs=scaled.column_bounds[:, 1].copy(),
        is_whole=scaled.is_integral,
        row_lows=scaled.lows,
        row_highs=scaled.highs,
        column_starts=columns.indptr.astype(np.int32),
        entry_rows=columns.indices.astype(np.int32),
        entries=columns.data,
        options={"mip_rel_gap": 0.0, **options},
        work=programme.effort.work,
        start=programme.effort.start,
    )

    def restored(values: Floats) -> Floats:
        values = np.where(programme.is_integral, np.rint(values), values * column_units)
        lows, highs = programme.column_bounds.T
        return np.asarray(np.clip(values, lows, highs) + 0.0)  # the sum makes -0.0 plain

    reply = run(request, deadline, lambda values: on_found(restored(values)))
    if _loses_entries(scaled):  # HiGHS has solved another programme, so only its values are of use
        return _NOTHING if reply.values is None else Outcome(restored(reply.values), -math.inf, False)
    if reply.status == "infeasible":
        return Outcome(None, math.inf, True)
    if reply.values is None:
        return _NOTHING
    return Outcome(restored(reply.values), float(reply.bound * cost_unit), reply.status == "optimal")


def _loses_entries(scaled: _Programme) -> bool:
    """Whether HiGHS drops an entry as too small, though its column can grow enough for it to matter."""
    sizes = np.abs(scaled.matrix.data)
    is_dropped = sizes <= _SMALLEST_ENTRY
    reach = np.abs(scaled.column_bounds).max(axis=1)[scaled.matrix.indices[is_dropped]]
    return bool((sizes[is_dropped] * reach > _FEASIBILITY_TOLERANCE).any())


def _column_units(column_bounds: Floats) -> Floats:
    """A real that stays below 1 is measured in a power of two near its reach."""
    reach = np.abs(column_bounds).max(axis=1)
    is_small = (reach > 0) & (reach < 1)
    units: Floats = np.exp2(np.ceil(np.log2(np.where(is_small, reach, 1))))
    return units


def _row_factors(programme: _Programme) -> Floats:
    """The factors that bring each row's largest entry to at least 1, and at most what HiGHS handles well."""
    largest = programme.row_maxima(np.abs(programme.matrix.data))
    largest[largest == 0] = 1
    most = _LARGEST_ENTRY if programme.is_integral.any() else 1
    factors: Floats = 1 / np.where(largest < 1, largest, np.maximum(largest / most, 1))
    return factors


def _cost_unit(costs: Floats) -> float:
    """A unit in which the smallest cost is at least 1, unless the largest would then be too large."""
    if not costs.any():
        return 1.0
    sizes = np.abs(costs[costs != 0])
    return float(max(min(sizes.min(), 1), sizes.max() / _LARGEST_COST))
