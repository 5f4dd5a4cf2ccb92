"""Remove the variables that are defined as complements, by substituting 1 - x for each.

Each factor stays linear, so the degree does not rise. The variables that remain keep their order.
"""

from dataclasses import dataclass, replace

import numpy as np

from lsrc import MAX_TERMS, Pass, Pubo, Report, Terms, Variables, register
from lsrc.kernels.arrays import Indices, Mask

from .._options import MaxTerms


@register
@dataclass(frozen=True)
class FoldComplements(Pass):
    """Substitute x′ = 1 - x for each complement variable, which removes it and its link terms."""

    name = "fold-complements"
    stage = "reduce"
    idempotent = True

    max_terms: MaxTerms = MAX_TERMS

    def run(self, module: Pubo, report: Report) -> Pubo:
        variables, literals = without_complements(module.variables)
        report.count("folded", len(module.variables) - len(variables))
        if variables is module.variables:
            return module
        module.require_unconstrained("it")
        if ledger := report._ledger:
            ledger.rename(literals)
        advice = "a term with t complements has 2^t terms, so run lsr first"
        terms, offset = Terms.collect(
            [module.terms.rename(literals)], len(variables), max_terms=self.max_terms, advice=advice
        )
        return replace(module, variables=variables, terms=terms, offset=module.offset + offset)


def without_complements(variables: Variables) -> tuple[Variables, Indices]:
    """The variables that remain, and the literal that stands for each old one."""
    originals = variables.complements()
    # A fixed variable must not return to the terms.
    folded = (originals >= 0) & ~np.isin(originals, list(variables.fixed))
    if not folded.any():
        return variables, np.arange(len(variables), dtype=np.int32)
    literals = _new_literals(originals, folded)
    return _without(variables, folded, literals), literals


def _new_literals(originals: Indices, folded: Mask) -> Indices:
    """A variable that stays gets its new number, and a folded one the negation of its original's literal."""
    literals = np.cumsum(~folded, dtype=np.int32) - 1
    literals[folded] = ~literals[originals[folded]]
    # The complement of a complement needs its original's final literal. Originals come first, so go in order.
    chained = folded & folded[originals]
    for variable in np.flatnonzero(chained):
        literals[variable] = ~literals[originals[variable]]
    return literals


def _without(variables: Variables, folded: Mask, literals: Indices) -> Variables:
    """The variables that are not folded, with their definitions and names in the new numbering."""
    definitions = variables.definitions[~folded[variables.inputs :]]
    definitions = replace(definitions, terms=definitions.terms.rename(literals))
    names = {int(literals[old]): name for old, name in variables.given_names.items() if not folded[old]}
    return replace(variables, definitions=definitions, given_names=names)
