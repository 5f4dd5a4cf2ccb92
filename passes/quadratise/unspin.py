"""From spins to bits. A product of spins is multiplied out, or written as a square with a binary counter.

A product of spins is the parity of its bits, and the counter takes the even part of their sum. Either way,
the minimum over the added variables is the old energy.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np

from lsrc import MAX_TERMS, Builder, Ising, Pass, Pubo, Report, Terms, check_expansion, quadratise, register

from .._options import MaxTerms
from .._squares import add_counters, enter_gadgets

if TYPE_CHECKING:
    from lsrc.analysis.ledger import Ledger

_MOST_MULTIPLIED = 12  # a product of more spins than this and than `keep` always becomes a square
_CHEAP = 2_000_000  # terms, up to which LSR is run to compare two candidates
_COUNTER_BITS = 8  # that a parity is assumed to take, to estimate its terms


class _Candidate(NamedTuple):
    squared: list[int]
    """The degrees whose products became squares."""
    module: Pubo


@register
@dataclass(frozen=True)
class Unspin(Pass):
    """Substitute s = 1 - 2x, the way back from spins to bits.

    A product of k spins has 2^k terms in bits. Beyond `keep` spins it becomes the square of a sum instead,
    with about log2(k) - 1 added variables, unless LSR would add fewer.
    """

    name = "unspin"
    stage = "lower"
    is_bridge = True

    keep: Annotated[int | None, "the most spins of a product that is always multiplied out"] = None
    max_terms: MaxTerms = MAX_TERMS

    def __post_init__(self) -> None:
        if self.keep is not None and self.keep < 2:
            raise ValueError("keep must be at least 2")

    def run(self, module: Ising, report: Report) -> Pubo:
        candidates = [_Candidate(each, self._in_bits(module, each)) for each in self._to_square(module)]
        if len(candidates) > 1:
            candidates.sort(key=lambda each: len(quadratise(each.module).variables))
        squared, result = candidates[0]
        chosen = np.isin(module.terms.sizes, squared)
        report.count("expanded_terms", module.terms[~chosen].inverted().expansion())
        if squared:
            report.count("parities", int(chosen.sum()))
            if report._ledger:
                _enter_parities(report._ledger, module, squared)
        return result

    def _to_square(self, module: Ising) -> list[list[int]]:
        """The degrees whose products become squares; two choices if it is cheap to let LSR judge them."""
        terms = module.terms
        sizes = terms.sizes
        degrees = np.unique(sizes[sizes > (self.keep or module.degree)]).tolist()
        surely = [k for k in degrees if k > _MOST_MULTIPLIED]
        likely = [k for k in degrees if k in surely or _takes_fewer_as_squares(terms[sizes == k], k)]
        if likely == surely:
            return [likely]
        multiplied_out = terms[~np.isin(sizes, surely)].inverted()
        if multiplied_out.expansion() > min(_CHEAP, self.max_terms):
            return [likely]
        return [surely, likely]

    def _in_bits(self, module: Ising, squared: list[int]) -> Pubo:
        """The products whose degree is in `squared` become squares, and the others are multiplied out."""
        terms = module.terms
        sizes = terms.sizes
        chosen = np.isin(sizes, squared)
        advice = "a spin term of degree k has 2^k terms in bits, so use unspin{keep=4}, or make a circuit"
        bits, offset = Terms.collect(
            [terms[~chosen].inverted()],
            len(module.variables),
            negation=(1, -2),
            max_terms=self.max_terms,
            advice=advice,
        )
        result = module.to(Pubo, terms=bits, offset=module.offset + offset)
        if not squared:
            return result
        size = int(((sizes[chosen] + _COUNTER_BITS) ** 2).sum()) // 2
        check_expansion(size, self.max_terms, "k spins take k²/2 terms")
        builder = Builder(result)
        builder.add_terms(bits)
        for k in squared:
            _add_parities(builder, terms[sizes == k], k)
        return builder.build(Pubo)


def _counter_width(k: int) -> int:
    """The variables that the parity of k spins adds."""
    return ((k - 1) // 2).bit_length()


def _takes_fewer_as_squares(terms: Terms, k: int) -> bool:
    """At worst LSR adds a variable for each product of up to k/2 of the bits."""
    used = len(np.unique(terms.literals))
    by_lsr = sum(math.comb(used, j) for j in range(2, (k + 3) // 2))
    return len(terms) * _counter_width(k) < by_lsr


def _add_parities(builder: Builder, terms: Terms, k: int) -> list[Terms]:
    """s1…sk is the minimum over integers m of 2(Σx - 1 - 2m)² - 1. Negating x1 changes its sign."""
    x = terms.literals.reshape(-1, k).copy()
    x[:, 0] = np.where(terms.coefficients < 0, ~x[:, 0], x[:, 0])
    parts = add_counters(builder, x, -1, _counter_width(k) + 1, 2 * np.abs(terms.coefficients), halved=False)
    builder.add_term((), -np.abs(terms.coefficients).sum())
    return [*parts, Terms.of(x[:, :0], -np.abs(terms.coefficients))]


def _enter_parities(ledger: "Ledger", module: Ising, squared: list[int]) -> None:
    """The shares of the products that became squares go to their terms. The others are multiplied out."""
    is_squared = np.isin(ledger.shares.terms.sizes, squared)
    multiplied_out = ledger.shares[~is_squared].in_bits()
    in_spins = ledger.shares
    builder = Builder(module)
    for k in squared:
        products = module.terms[module.terms.sizes == k]
        ledger.shares = in_spins[in_spins.are_of(products)]
        enter_gadgets(ledger, products, _add_parities(builder, products, k))
        multiplied_out = multiplied_out.join([multiplied_out, ledger.shares])
    ledger.shares = multiplied_out
    ledger.is_in_spins = False
