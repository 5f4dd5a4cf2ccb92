from dataclasses import dataclass, replace

from lsrc import MAX_TERMS, Ising, Pass, Pubo, Report, Terms, register

from .._options import MaxTerms


@register
@dataclass(frozen=True)
class Unspin(Pass):
    """Substitute s = 1 - 2x, the way back from spins to bits."""

    name = "unspin"
    is_bridge = True

    max_terms: MaxTerms = MAX_TERMS

    def run(self, module: Ising, report: Report) -> Pubo:
        spins = replace(module.terms, literals=~module.terms.literals)
        advice = "a spin term of degree k has 2^k terms in bits, so compile it to a circuit as it is"
        terms, offset = Terms.collect(
            [spins], len(module.variables), negation=(1, -2), max_terms=self.max_terms, advice=advice
        )
        report.count("expanded_terms", spins.expansion())
        return module.to(Pubo, terms=terms, offset=module.offset + offset)
