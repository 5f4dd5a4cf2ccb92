"""Take variables out of a module, and record the way back to them."""

from dataclasses import replace
from typing import TypeVar, cast

import numpy as np

from ..kernels.arrays import Indices, Mask
from ..support.errors import UsageError
from .builder import Builder
from .constraints import Constraints
from .expansion import substitute
from .modules import Pubo, Sat
from .rows import Clauses, Terms
from .steps import REPAIR, Steps
from .substitution import set_bits
from .variables import Variables

P = TypeVar("P", bound=Sat | Pubo)
S = TypeVar("S", Clauses, Terms, Constraints)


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
    steps.check(len(module.variables))
    sums = steps[steps.targets != REPAIR]
    gone = np.zeros(len(module.variables), bool)
    gone[sums.targets] = True
    variables, positions = _remaining(module.variables, steps, gone)
    if isinstance(module, Sat):
        clauses = without(module.clauses.inverted(), sums, gone).inverted().rename(positions)
        return cast(P, replace(module, variables=variables, clauses=clauses))
    constraints = without(module.constraints, sums, gone).rename(positions)
    builder = Builder(replace(module, variables=variables, constraints=constraints))
    builder.add_terms(without(module.terms, sums, gone).rename(positions))
    return cast(P, builder.build(Pubo))


def _remaining(variables: Variables, steps: Steps, gone: Mask) -> tuple[Variables, Indices]:
    """Added variables become inputs if their definitions or the steps would no longer make sense."""
    touched = max(steps.targets.max(), steps.terms.variables.max(initial=-1))
    promoted = touched >= variables.inputs or gone[variables.definitions.terms.variables].any()
    candidates = len(variables) if promoted else variables.inputs
    return variables.replaced(np.flatnonzero(~gone[:candidates]), steps)


def without(products: S, sums: Steps, gone: Mask) -> S:
    """Put the sums in for their targets, and again while a sum brings in another target."""
    if not _holds_any(products, gone):
        return products
    one = len(gone)
    renaming, is_renamed = _as_renaming(sums, one)
    for _ in range(len(sums)):
        products = products.rename(renaming)
        if isinstance(products, Constraints):
            products = products.substituted({one: 1}, one + 1)
        else:
            products = set_bits(products, {one: 1}, one + 1)
        if not is_renamed.all() and not isinstance(products, Clauses):
            products = substitute(products, sums[~is_renamed])
        if not _holds_any(products, gone):
            return products
    raise UsageError("an eliminated variable still occurs: its step is circular, or is a sum in a clause")


def _holds_any(products: Clauses | Terms | Constraints, variables: Mask) -> bool:
    rows = products.products if isinstance(products, Constraints) else products
    return bool(variables[rows.variables].any())


def _as_renaming(sums: Steps, one: int) -> tuple[Indices, Mask]:
    """A literal for each variable, and which sums that covers: those that are a literal, 0 or 1.

    The variable `one`, after the last, stands for 1, so that constants are put in as literals are.
    """
    lengths = np.diff(sums.starts)
    firsts = Terms.join([sums.terms, Terms.of([()], 0.0)])[sums.starts[:-1]]
    is_simple = (firsts.sizes <= 1) & np.isin(firsts.coefficients, (0, 1))
    is_renamed = (lengths == 0) | ((lengths == 1) & is_simple)
    first_literals = np.append(firsts.literals, 0)[firsts.offsets[:-1]]
    literals = np.where(firsts.sizes == 1, first_literals, one)
    is_nonzero = (lengths == 1) & (firsts.coefficients == 1)
    renaming = np.arange(one + 1, dtype=np.int32)
    renaming[sums.targets[is_renamed]] = np.where(is_nonzero, literals, ~one)[is_renamed]
    return renaming, is_renamed
