"""A custom polynomial pass: lsrc FILE --load examples/negative_terms.py --passes=negative-terms -O2"""

from dataclasses import dataclass
from typing import Annotated

import lsrc


@lsrc.register
@dataclass(frozen=True)
class NegativeTerms(lsrc.Pass):
    """Quadratise each long negative term with one variable: -x1…xk is the minimum of y·(k - 1 - Σx)."""

    name = "negative-terms"

    shortest: Annotated[int, "the lowest degree to rewrite"] = 4

    def run(self, module: lsrc.Pubo, report: lsrc.Report) -> lsrc.Pubo:
        builder = lsrc.Builder(module)
        for variables, coefficient in module.terms:
            if coefficient > 0 or len(variables) < self.shortest:
                builder.add_term(variables, coefficient)
                continue
            y = builder.define_and(*variables)
            builder.add_term([y], coefficient * (1 - len(variables)))
            for x in variables:
                builder.add_term([x, y], coefficient)
            report.count("rewritten")
        return builder.build(lsrc.Pubo)


if __name__ == "__main__":
    terms = {tuple("abcdef"): -3, tuple("abc"): 2, ("f",): 1}
    for passes in (["O2"], [NegativeTerms(shortest=3), "O2"]):
        print(lsrc.compile(terms, passes=passes, emit="qubo", verify=True).module)
