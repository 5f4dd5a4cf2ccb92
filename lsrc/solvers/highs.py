"""The classical yardstick: a problem as a mixed-integer linear programme for HiGHS.

Each distinct product of bits gets a column, which the standard linearisation ties to its factors. HiGHS
computes in floats, so each state that it finds is costed exactly, and an optimum counts as proved only if no
better cost can hide in its tolerances.
"""

import math
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from ..analysis.float_rows import FloatRows
from ..analysis.views import clauses_of, constraints_of, excesses_of, integers_of, offset_of, reals_of
from ..ir import Constraints, Model, Module, Pubo, Rows, Sat, Terms
from ..ir.postsolve import Postsolve
from ..kernels.arrays import Floats, Mask, Offsets
from ..support.precision import EXACT_BELOW, with_infinities
from ..support.rationals import short_decimal_within_noise
from .completion import objective_of
from .linear import Effort, LinearRows, OnFound, Outcome, bound_error, minimise, refined, refuting_rows

State = NDArray[np.uint8 | np.int64 | np.float64]
"""A value for each variable, as a single row, in the narrowest of these types that the module allows."""

_CLOSE = 2e-6  # the share of a cost to which an optimum with continuous variables is proved
_ROUNDING = 1e-15  # the share of the costs' magnitudes that adding them may lose
_NEARLY_ALL = 0.99  # of the least difference between two costs


class Minimum(NamedTuple):
    """The best state as `values`, if HiGHS found any, and a `bound` below every feasible cost."""

    values: State | None
    bound: float
    is_proved: bool


def takes(module: Module) -> bool:
    """Whether the module is linear but for products of bits."""
    if not isinstance(module, Model):
        return isinstance(module, Sat | Pubo)
    sums = module.terms, module.constraints.products, module.excesses.rows.products
    factors = np.concatenate([rows[rows.sizes > 1].literals for rows in sums])
    return not (
        len(module.variables.definitions)
        or module.spins
        or (module.excesses.powers > 1).any()
        or any(each.step for each in module.reals.values())
        or np.isin(factors, [*module.integers, *module.reals]).any()
    )


class _Columns:
    """The columns are the variables, the constant 1, the excesses, and then the distinct products."""

    def __init__(self, variables: int, excesses: int, tables: Sequence[Rows]) -> None:
        self.one = variables
        first_product = variables + 1 + excesses
        self.excesses = np.arange(variables + 1, first_product)
        products = dict.fromkeys(frozenset(row) for rows in tables for row in rows[rows.sizes > 1].tuples())
        self._products = {product: column for column, product in enumerate(products, first_product)}
        self.count = first_product + len(products)

    def picks(self, columns: Offsets, entries: ArrayLike = 1.0) -> sparse.csr_array:
        """A matrix with a row for each of the columns, which has its entry there."""
        cells = np.arange(len(columns)), columns
        values = np.broadcast_to(entries, len(columns))
        return sparse.csr_array((values, cells), (len(columns), self.count), dtype=float)

    def of_products(self, products: Rows) -> sparse.csr_array:
        """A matrix with a row for each product, which gives its value."""
        sizes = products.sizes
        literals = np.full(len(products), self.one)
        literals[sizes == 1] = products[sizes == 1].literals
        literals[sizes > 1] = [self._products[frozenset(row)] for row in products[sizes > 1].tuples()]
        is_negated = literals < 0
        variables = self.picks(np.where(is_negated, ~literals, literals), np.where(is_negated, -1.0, 1.0))
        return variables + self.picks(np.full(len(products), self.one), is_negated)

    def linearised(self, rows: FloatRows) -> LinearRows:
        return LinearRows(rows.matrix() @ self.of_products(rows.terms), rows.lows, rows.highs)

    def with_excesses(self, soft: FloatRows) -> list[LinearRows]:
        """Each side of each soft row, which the row's excess makes up for."""
        matrix, lows, highs = self.linearised(soft)
        excesses = self.picks(self.excesses)
        no_bound = np.full(len(soft), np.inf)
        return [
            LinearRows(matrix + excesses, lows, no_bound),
            LinearRows(matrix - excesses, -no_bound, highs),
        ]

    def links(self) -> list[LinearRows]:
        """A product is at most each factor, and 1 if all of them are."""
        factors = Rows.of(sorted(product) for product in self._products)
        columns = np.array([*self._products.values()], int)
        singles = Terms.of(factors.literals[:, None], 1.0)
        each = self.of_products(singles) - self.picks(factors.spread(columns))
        all_but_one = (factors.sizes - 1).astype(np.float64)
        together = self.linearised(FloatRows.at_most(singles, factors.offsets, all_but_one))
        return [
            LinearRows(each, np.zeros(len(singles)), np.full(len(singles), np.inf)),
            together._replace(matrix=together.matrix - self.picks(columns)),
        ]


class _Linearisation:
    """A module as costs, rows and bounds on `_Columns`."""

    def __init__(self, module: Model | Sat | Pubo) -> None:
        terms = _cost_with_offset(module)
        hard = _hard_rows(module)
        excesses = excesses_of(module)
        soft = excesses.rows
        columns = _Columns(len(module.variables), len(soft), [terms, hard.products, soft.products])

        self._rows = [
            columns.linearised(FloatRows.of(hard)),
            *columns.with_excesses(FloatRows.of(soft)),
            *columns.links(),
        ]
        self._bounds = _column_bounds(module, columns)
        self._is_real: Mask = np.isin(np.arange(columns.count), list(reals_of(module)))
        self._is_integral = (np.arange(columns.count) < columns.one) & ~self._is_real
        self._is_discrete = not self._is_real.any() and not soft.tolerances.any()

        term_values = columns.of_products(terms)
        self._costs = terms.coefficients @ term_values
        self._costs[columns.excesses] = excesses.weights
        self._offset = self._costs[columns.one]
        self._costs[columns.one] = 0
        self._prices = np.concatenate([terms.coefficients[terms.sizes > 0], excesses.weights])
        # A column whose prices cancel as floats may still cost something exactly.
        self._is_priced = abs(terms.coefficients) @ abs(term_values) + abs(self._costs) > 0
        self._is_priced[columns.one] = False

    def solve(
        self,
        more_rows: Sequence[LinearRows] = (),
        deadline: float = math.inf,
        node_limit: int | None = None,
        effort: Effort | None = None,
        on_found: OnFound = lambda values: None,
    ) -> Outcome:
        """The values of the columns, and a bound that allows for HiGHS's tolerances."""
        values, bound, is_done = minimise(
            self._costs,
            _stacked([*self._rows, *more_rows]),
            self._bounds,
            self._is_integral,
            is_real=self._is_real,
            time_limit=deadline - time.monotonic(),
            node_limit=node_limit,
            effort=effort or Effort(),
            on_found=on_found,
        )
        if values is not None:
            rounding = _ROUNDING * (abs(self._offset) + np.abs(self._prices).sum())
            bound -= bound_error(self._costs, self._bounds, values) + rounding
        return Outcome(values, float(bound + self._offset), is_done)

    def with_exact_reals(self, values: Floats, deadline: float = math.inf) -> Floats:
        """The same integers with the best reals for them, if those can be found."""
        if not self._is_real.any():
            return values
        time_limit = deadline - time.monotonic()
        exact = refined(
            self._costs, _stacked(self._rows), self._bounds, self._is_integral, values, time_limit
        )
        return values if exact is None else exact

    def resolution(self, cost: float) -> float:
        """Costs that are closer than this are the same."""
        if self._is_discrete:
            return _NEARLY_ALL * grain(self._prices)
        return _CLOSE * max(abs(cost), 1)

    def no_good_cut(self, values: Floats) -> LinearRows | None:
        """A row that rules out just the states with these values in the priced columns, if those are bits."""
        lows, highs = self._bounds[self._is_priced].T
        if (lows < 0).any() or (highs > 1).any() or not self._is_discrete:
            return None
        is_set = (values > 0.5) & self._is_priced
        signs = sparse.csr_array((self._is_priced - 2.0 * is_set)[None])
        return LinearRows(signs, np.array([1.0 - is_set.sum()]), np.array([np.inf]))


def _cost_with_offset(module: Model | Sat | Pubo) -> Terms:
    if isinstance(module, Model):
        return module.summands
    return Terms.join([objective_of(module), Terms.of([()], [offset_of(module)])])


def _hard_rows(module: Module) -> Constraints:
    clauses = clauses_of(module)
    return constraints_of(module) + Constraints.of_clauses(clauses[clauses.hard])


def _column_bounds(module: Module, columns: _Columns) -> Floats:
    """The lowest and the highest value of each column."""
    bounds = np.tile([0.0, 1.0], (columns.count, 1))
    bounds[columns.one] = 1
    bounds[columns.excesses, 1] = np.inf
    for v, bit in Postsolve(module.variables).constants.items():
        bounds[v] = bit
    for v, whole_range in integers_of(module).items():
        bounds[v] = with_infinities(whole_range)
    for v, real in reals_of(module).items():
        bounds[v] = real.low, real.high
    return bounds


def _stacked(blocks: Sequence[LinearRows]) -> LinearRows:
    matrices, lows, highs = zip(*blocks, strict=True)
    return LinearRows(sparse.vstack(matrices, "csr"), np.concatenate(lows), np.concatenate(highs))


def grain(numbers: Floats) -> float:
    """The largest step of which each number is a whole multiple. It is 0 if a float cannot tell."""
    sizes = np.unique(np.abs(numbers)).tolist()
    if max(sizes, default=0) >= EXACT_BELOW:
        return 0
    decimals = [short_decimal_within_noise(size) for size in sizes]
    scale = math.lcm(*(each.denominator for each in decimals))
    step = math.gcd(*(int(each * scale) for each in decimals)) / scale
    return step or math.inf


def _state(module: Module, columns: Floats) -> State:
    values = columns[None, : len(module.variables)]
    if not isinstance(module, Model):
        return values.astype(np.uint8)
    return values.astype(np.float64 if module.reals else np.int64)


def minimum(
    module: Model | Sat | Pubo,
    node_limit: int | None = None,
    deadline: float = math.inf,
    effort: Effort | None = None,
) -> Minimum:
    """What HiGHS finds for a module that it `takes`. The state is not checked exactly."""
    linearisation = _Linearisation(module)
    columns, bound, is_proved = linearisation.solve(deadline=deadline, node_limit=node_limit, effort=effort)
    if columns is None:
        return Minimum(None, bound, is_proved)
    return Minimum(_state(module, linearisation.with_exact_reals(columns, deadline)), bound, is_proved)


def rows_against_relaxation(module: Model | Sat | Pubo, deadline: float) -> Offsets | None:
    """A few of the constraints and then hard clauses that seem not to hold together even in fractions.

    It takes any module: logic gates are left free, and rows with a product of integers are left out.
    """
    hard = _hard_rows(module)
    products = hard.products
    has_number = products.count(np.isin(products.literals, [*integers_of(module), *reals_of(module)])) > 0
    usable = np.flatnonzero(hard.sums(has_number & (products.sizes > 1)) == 0)
    rows = hard[usable]
    columns = _Columns(len(module.variables), 0, [rows.products])
    relaxation = _stacked([columns.linearised(FloatRows.of(rows)), *columns.links()])
    is_used = refuting_rows(relaxation, _column_bounds(module, columns), deadline - time.monotonic())
    return None if is_used is None else usable[is_used[: len(usable)]]


class Search:
    """HiGHS's search for the minimum of a module that it `takes`, with each candidate evaluated exactly.

    `cost_of` gives the exact cost of a state, which is infinite if it is infeasible.
    """

    def __init__(self, module: Model | Sat | Pubo, cost_of: Callable[[State], float]) -> None:
        self._module = module
        self._cost_of = cost_of
        self._linearisation = _Linearisation(module)
        self._columns: Floats | None = None
        self._cost = math.inf

    @property
    def best(self) -> State | None:
        """The best state so far. It outlasts an interrupt of `run`."""
        return None if self._columns is None else _state(self._module, self._columns)

    @property
    def cost(self) -> float:
        """That of the best state, which is infinite if none is feasible."""
        return self._cost

    def meets(self, bound: float, cost: float) -> bool:
        """Whether no other cost can lie between a bound of HiGHS's and that cost."""
        return cost - bound < self._linearisation.resolution(cost)

    def run(self, deadline: float, effort: Effort | None = None) -> Minimum:
        """The minimum is proved only if no better cost can hide in HiGHS's tolerances."""
        found, bound, is_done = self._linearisation.solve(
            deadline=deadline, effort=effort, on_found=self._offer
        )
        self._settle(found, deadline)
        if self._columns is None or self._cost == math.inf:
            return Minimum(self.best, bound, bound == math.inf)
        if bound > self._cost:  # HiGHS is wrong by more than was allowed for
            return Minimum(self.best, -math.inf, False)
        is_proved = self.meets(bound, self._cost)
        if is_done and not is_proved:
            is_proved = self._beats_all_others(self._columns, deadline, effort and Effort(effort.work))
        if bound > self._cost:  # the search for a runner-up has shown the same
            bound = -math.inf
        return Minimum(self.best, bound, is_proved)

    def _beats_all_others(self, best: Floats, deadline: float, effort: Effort | None) -> bool:
        """Whether a second search, with the best state ruled out, proves that no other costs less."""
        cut = self._linearisation.no_good_cut(best)
        if cut is None:
            return False
        cost = self._cost
        runner_up = self._linearisation.solve([cut], deadline, effort=effort, on_found=self._offer)
        return runner_up.bound >= cost and self._cost == cost

    def _offer(self, columns: Floats) -> None:
        cost = self._cost_of(_state(self._module, columns))
        if cost <= self._cost:
            self._columns = columns
            self._cost = cost

    def _settle(self, last: Floats | None, deadline: float) -> None:
        """Offer HiGHS's final values. Exact reals displace those that gain a little by bending a row."""
        candidates = [] if self._columns is None else [self._columns]
        if last is not None and not any(np.array_equal(last, each) for each in candidates):
            candidates.append(last)
        exact = [self._linearisation.with_exact_reals(each, deadline) for each in candidates]
        if any(self._cost_of(_state(self._module, each)) < math.inf for each in exact):
            self._cost = math.inf
        for columns in exact:
            self._offer(columns)
