from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from lsrc import Clauses, Definitions, Pass, Report, Rows, Sat, register
from lsrc.kernels import clauses as kernel
from lsrc.kernels import collect
from lsrc.kernels.arrays import Offsets


@register
@dataclass(frozen=True)
class EliminatePositive(Pass):
    """Replace positive literals by negated new variables, so that clauses expand to few monomials.

    A clause with t positive literals has 2^t monomials. A replaced x becomes ~x′ in every clause, and
    the links (x | x′) and (~x | ~x′) make x′ its complement.
    """

    name = "eliminate-positive"
    stage = "lower"
    idempotent = True

    keep: Annotated[int, "the most positive literals that a clause may keep"] = 4

    def __post_init__(self) -> None:
        if not 0 <= self.keep < 2**31:
            raise ValueError("keep must be from 0 to 2^31 - 1")

    def run(self, module: Sat, report: Report) -> Sat:
        clauses, count = module.clauses, len(module.variables)
        positive = (clauses.literals >= 0) & np.repeat(~module.links(), clauses.sizes)
        if self.keep:
            candidates = clauses.filter(positive)
            chosen = kernel.hit_rows(candidates.offsets, candidates.literals, count, self.keep)
        else:
            chosen = collect.used(clauses.literals[positive], count)
        originals = np.flatnonzero(chosen)
        replaced = np.flatnonzero(positive & chosen[clauses.variables] if self.keep else positive)
        which = (np.cumsum(chosen) - 1)[clauses.literals[replaced]]
        literals = clauses.literals.copy()
        literals[replaced] = ~(count + which)
        report.count("complements", len(originals))
        report.count("replaced_literals", len(which))
        pairs = np.column_stack([originals, count + np.arange(len(originals))])
        return replace(
            module,
            variables=module.variables.extended(Definitions.products(Rows.of(~originals[:, None]))),
            clauses=Clauses.join(
                [replace(clauses, literals=literals), *_links(clauses, replaced, which, pairs)]
            ),
        )


def _links(clauses: Clauses, replaced: Offsets, which: Offsets, pairs: Offsets) -> list[Clauses]:
    """With x and x′ both 0 every rewritten clause holds, so (x | x′) must weigh as much as all of them.

    Both 1 gains nothing, so (~x | ~x′) can be light.
    """
    signed = clauses.spread(np.where(clauses.hard, -clauses.weights, clauses.weights))[replaced]
    soft, hard = (np.bincount(which, np.maximum(each, 0), len(pairs)) for each in (signed, -signed))
    return [
        Clauses.of(pairs, np.where(hard > 0, hard + (soft > 0), soft), hard > 0),
        Clauses.of(~pairs, 1.0, False),
    ]
