"""The classical yardstick: a problem as a mixed-integer linear programme for HiGHS, which SciPy has."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..ir import Constraints, Model, Module, Pubo, Rows, Sat, Terms
from ..ir.postsolve import Postsolve
from ..kernels.arrays import Floats
from ..kernels.linear import Outcome, minimise
from ..support.precision import ENDLESS
from .completion import objective_of


def takes(module: Module) -> bool:
    """Whether it is linear but for products of bits."""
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


class _Programme:
    """The columns are the variables, the constant 1, the excesses, and then the distinct products."""

    def __init__(self, module: Model | Sat | Pubo) -> None:
        self._one = len(module.variables)
        is_model = isinstance(module, Model)
        terms = module.summands if isinstance(module, Model) else _with_offset(module)
        rules = getattr(module, "constraints", Constraints.of())
        if not isinstance(module, Pubo):
            rules += Constraints.of_clauses(module.clauses[module.clauses.hard])
        soft, weights = (module.excesses.rows, module.excesses.weights) if is_model else (rules[:0], [])  # type: ignore[union-attr]
        first = self._one + 1 + len(soft)
        long = (rows[rows.sizes > 1].tuples() for rows in (terms, rules.products, soft.products))
        distinct = dict.fromkeys(frozenset(row) for rows in long for row in rows)
        self._products = {product: first + index for index, product in enumerate(distinct)}
        self._width = first + len(distinct)
        self.costs = terms.coefficients @ self._columns(terms)
        self.costs[self._one + 1 : first] = weights
        self.ends = np.tile([0.0, 1.0], (self._width, 1))
        self.ends[self._one], self.ends[self._one + 1 : first, 1] = 1, np.inf
        self.is_whole = np.arange(self._width) < self._one
        self._set_ends(module)
        excesses = self._picks(np.arange(self._one + 1, first))
        self.rows = [self._rows(rules), *self._soft(soft, excesses), *self._links()]

    def _set_ends(self, module: Module) -> None:
        for v, bit in Postsolve(module.variables).constants.items():
            self.ends[v] = bit
        for v, ends in getattr(module, "integers", {}).items():
            self.ends[v] = [end if abs(end) < ENDLESS else end * math.inf for end in ends]
        for v, real in getattr(module, "reals", {}).items():
            self.ends[v], self.is_whole[v] = real[:2], False

    def _picks(self, columns: NDArray[Any], numbers: Any = 1.0) -> Any:
        entries = np.broadcast_to(numbers, len(columns)), (np.arange(len(columns)), columns)
        return sparse.csr_array(entries, (len(columns), self._width), dtype=float)

    def _columns(self, products: Rows) -> Any:
        """A matrix with a row for each product, which gives its value."""
        literals, sizes = np.full(len(products), self._one), products.sizes
        literals[sizes == 1] = products[sizes == 1].literals
        literals[sizes > 1] = [self._products[frozenset(row)] for row in products[sizes > 1].tuples()]
        is_negated = literals < 0
        variables = self._picks(np.where(is_negated, ~literals, literals), 1.0 - 2 * is_negated)
        return variables + self._picks(np.full(len(products), self._one), is_negated)

    def _sums(self, starts: NDArray[Any], numbers: Floats, products: Rows) -> Any:
        shape = len(starts) - 1, len(numbers)
        return sparse.csr_array((numbers, np.arange(len(numbers)), starts), shape) @ self._columns(products)

    def _rows(self, rules: Constraints) -> tuple[Any, Floats, Floats]:
        bounds, margins = rules.bounds.astype(float), rules.tolerances.astype(float)
        return (
            self._sums(rules.starts, rules.coefficients.astype(float), rules.products),
            np.where(rules.signs >= 0, bounds - margins, -np.inf),
            np.where(rules.signs <= 0, bounds + margins, np.inf),
        )

    def _soft(self, rules: Constraints, excesses: Any) -> list[tuple[Any, Floats, Floats]]:
        (matrix, lows, highs), endless = self._rows(rules), np.full(len(rules), np.inf)
        return [(matrix + excesses, lows, endless), (matrix - excesses, -endless, highs)]

    def _links(self) -> list[tuple[Any, Floats, Floats]]:
        """A product is at most each factor, and 1 if all of them are."""
        factors = Rows.of(sorted(product) for product in self._products)
        singles, own = Rows.of(factors.literals[:, None]), np.array([*self._products.values()], int)
        each = self._columns(singles) - self._picks(factors.spread(own))
        together = self._sums(factors.offsets, np.ones(len(singles)), singles) - self._picks(own)
        return [
            (each, np.zeros(len(singles)), np.full(len(singles), np.inf)),
            (together, np.full(len(own), -np.inf), factors.sizes - 1.0),
        ]


def _with_offset(module: Sat | Pubo) -> Terms:
    return Terms.join([objective_of(module), Terms.of([()], [getattr(module, "offset", 0)])])


def minimum(module: Model | Sat | Pubo, **limits: float | None) -> Outcome:
    """For a module that HiGHS `takes`. The values are a state, as a single row."""
    programme, count = _Programme(module), len(module.variables)
    matrices, lows, highs = zip(*programme.rows, strict=True)
    offset, programme.costs[count] = programme.costs[count], 0
    rows = sparse.vstack(matrices, "csr"), np.concatenate(lows), np.concatenate(highs)
    values, bound, is_proved = minimise(programme.costs, rows, programme.ends, programme.is_whole, **limits)
    kind = np.uint8 if not isinstance(module, Model) else np.float64 if module.reals else np.int64
    return Outcome(
        None if values is None else values[None, :count].astype(kind), float(bound + offset), is_proved
    )
