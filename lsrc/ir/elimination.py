"""Take variables out of a module, and record the way back to them."""

from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from ..kernels.arrays import Indices, Mask
from ..support.errors import UsageError
from .builder import Builder
from .constraints import Constraints
from .expansion import substitute
from .modules import Pubo, Sat
from .rows import Rows, Terms
from .steps import REPAIR, Steps
from .substitution import set_bits
from .variables import Variables

P = TypeVar("P", bound=Sat | Pubo)


def eliminate(module: P, steps: Steps) -> P:
    """The module without the variables that the steps set, with their sums wherever they stood.

    The steps join the way back, and run in the order given. In clauses only a constant or a literal can
    take a variable's place.
    """
    if not isinstance(module, Sat | Pubo):
        raise UsageError(
            f"variables can be eliminated from clauses and from polynomials in bits, not {module!r}"
        )
    if not len(steps):
        return module
    steps.check(count := len(module.variables))
    sums, gone = steps[steps.targets != REPAIR], np.zeros(count, bool)
    gone[sums.targets] = True
    variables, positions = _remaining(module.variables, steps, gone)
    if isinstance(module, Sat):
        clauses = _without(module.clauses.inverted(), sums, gone).inverted().rename(positions)
        return cast(P, replace(module, variables=variables, clauses=clauses))
    constraints = _without(module.constraints, sums, gone).rename(positions)
    builder = Builder(replace(module, variables=variables, constraints=constraints))
    builder.add_terms(_without(module.terms, sums, gone).rename(positions))
    return builder.build(Pubo)  # type: ignore[return-value]


def _remaining(variables: Variables, steps: Steps, gone: Mask) -> tuple[Variables, Indices]:
    """Added variables become inputs if their definitions or the steps would no longer make sense."""
    touched = max(steps.targets.max(), steps.terms.variables.max(initial=-1))
    promoted = touched >= variables.inputs or gone[variables.definitions.terms.variables].any()
    return variables.replaced(np.flatnonzero(~gone[: None if promoted else variables.inputs]), steps)


def _without(products: Any, sums: Steps, gone: Mask) -> Any:
    """A variable after the last stands for 1, so that constants are put in as literals are."""
    one, single = len(gone), np.diff(sums.starts) == 1
    firsts = Terms.join([sums.terms, Terms.of([()], 0.0)])[sums.starts[:-1]]
    plain = single & (firsts.sizes <= 1) & np.isin(firsts.coefficients, (0, 1)) | (np.diff(sums.starts) == 0)
    literals = np.where(firsts.sizes == 1, np.append(firsts.literals, 0)[firsts.offsets[:-1]], one)
    table = np.arange(one + 1, dtype=np.int32)
    table[sums.targets[plain]] = np.where(single & (firsts.coefficients == 1), literals, ~one)[plain]
    for _ in range(len(sums) + 1):
        rows: Rows = products.products if isinstance(products, Constraints) else products
        if not gone[rows.variables].any():
            return products
        products = products.rename(table)
        if isinstance(products, Constraints):
            products = products.substituted({one: 1}, one + 1)
        else:
            products = set_bits(products, {one: 1}, one + 1)
        if not plain.all() and isinstance(products, Terms | Constraints):
            products = substitute(products, sums[~plain])  # type: ignore[type-var]
    raise UsageError("an eliminated variable still occurs: its step is circular, or is a sum in a clause")
