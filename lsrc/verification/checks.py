"""Choose the comparison that suits two modules and a guarantee, run it, and word its outcome."""

import numpy as np

from ..ir import Model, Module, Polynomial, Sat, expect_module
from ..ir.chains import Chains, chains_of, unembedded
from ..ir.postsolve import Postsolve
from ..solvers.completion import plain
from ..solvers.enumeration import all_states
from ..support.errors import LsrcError, UsageError, VerificationError, muted
from . import costs, decoded, minima, optima, reach
from .comparison import Compared, agrees, blind_spot, check_definitions, compare, tolerance_of
from .witnesses import witnesses

EXHAUSTIVE = 20
"""The number of variables up to which every state is tried."""
INCONCLUSIVE = "inconclusive"


def check(before: Module, after: Module, seed: int, guarantee: str) -> str:
    """Say how the guarantee was checked, or why that is `INCONCLUSIVE`. A fault raises VerificationError."""
    postsolve = _check_structure(before, after)
    if guarantee == "none":
        return f"{INCONCLUSIVE}: the guarantee is none, so there is nothing to compare"
    random = np.random.default_rng(seed % 2**64)
    chains = chains_of(after)
    if chains is not None and isinstance(after, Polynomial) and not postsolve.is_identity:
        return _check_by_chains(before, after, chains, seed, guarantee)
    with muted():
        about_blocks = ""
        if reach.narrows(before, after):
            about_blocks = reach.within_reach(before, after, guarantee, EXHAUSTIVE, random).why_inconclusive
        if isinstance(before, Model) and not before.is_finite:
            from .mixed import compare_optima

            why = compare_optima(before, after) or about_blocks
            return f"{INCONCLUSIVE}: {why}" if why else "with HiGHS, for the optimum"
        if guarantee == "optimum":
            compared = minima.same_optimum(before, after, EXHAUSTIVE, random)
        elif isinstance(before, Model) or not postsolve.is_identity:
            compared = decoded.same_costs(before, after, EXHAUSTIVE, random)
        else:
            compared = _same_costs(plain(before), plain(after), random)

    if compared.feasible and after.infeasible and not before.infeasible:
        raise VerificationError(f"it is marked infeasible, but {compared.feasible} assignments are feasible")
    why = compared.why_inconclusive or about_blocks or blind_spot(before, after)
    if why:
        return f"{INCONCLUSIVE}: {why}"
    if not (compared.feasible or compared.exhaustive):
        return f"{INCONCLUSIVE}: 0 feasible assignments among {compared.assignments}, so no cost was compared"
    outcome = compared.coverage
    if guarantee == "optimum":
        outcome += ", for the optimum"
    if before.constrained:
        outcome += f", {compared.feasible} feasible"
    return outcome


def _check_by_chains(before: Module, after: Polynomial, chains: Chains, seed: int, guarantee: str) -> str:
    """Compare the states in which no chain is broken, and bound what the others cost."""
    from .chains import are_strong_enough, look_for_cheap_breaks

    outcome = check(before, unembedded(after, chains), seed, guarantee)
    if outcome.startswith(INCONCLUSIVE):
        return outcome
    if are_strong_enough(after, chains, guarantee):
        return f"{outcome}, and by a bound that no broken chain pays"
    with muted():
        look_for_cheap_breaks(after, chains, guarantee, EXHAUSTIVE, np.random.default_rng(seed % 2**64))
    if len(after.variables) <= EXHAUSTIVE:
        return f"{outcome}, and on every broken state"
    return f"{INCONCLUSIVE}: the chains are too weak for a proof that breaking one never pays"


def _check_structure(before: Module, after: Module) -> Postsolve:
    """Both modules must be well formed, and of the same problem. Returns the way from `after` to `before`."""
    expect_module(before).check()
    expect_module(after)
    try:
        after.check()
    except LsrcError as error:
        raise VerificationError(error.message) from None
    try:
        postsolve = Postsolve.between(before.variables, after.variables)
    except UsageError:
        raise VerificationError("the input variables differ") from None
    if postsolve.is_identity and before.variables.input_names != after.variables.input_names:
        raise VerificationError("the input variables differ")
    return postsolve


def _same_costs(before: Sat | Polynomial, after: Sat | Polynomial, random: np.random.Generator) -> Compared:
    """The exact contract, for two modules that have the same inputs."""
    exhaustive = max(len(before.variables), len(after.variables)) <= EXHAUSTIVE
    if exhaustive:
        assignments = all_states(before.variables.inputs)
        old = costs.tabulated(before)
        new = costs.tabulated(after)
    else:
        assignments = witnesses(before, after, random)
        old = costs.searched(before, assignments, random)
        new = costs.searched(after, assignments, random)
    check_definitions(before, assignments, old)
    compare(before, after, assignments, old.lowest, new, exhaustive, tolerance_of(before, after))
    if exhaustive:
        optima.compare_tables(before, after, assignments, old.lowest)
    elif Postsolve(after.variables).constants != Postsolve(before.variables).constants:
        optima.compare_searches(before, after, random)
    feasible = np.isfinite(old.lowest) & agrees(after, assignments)
    return Compared(len(assignments), int(feasible.sum()), exhaustive)
