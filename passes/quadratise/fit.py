"""The pass that fits a QUBO to a profile. The method, a second-order expansion, is in `solvers.fitting`."""

from dataclasses import dataclass
from typing import Annotated, Any

from lsrc import MAX_TERMS, Pass, Pubo, Qubo, Report, Sat, register
from lsrc.analysis.results import FittedProfile

from .._options import MaxTerms


@register
@dataclass(frozen=True)
class Fit(Pass):
    """Fit a QUBO with no added variables to the cost and the constraints, around where recent samples lay.

    It is good only near its profile, so sample it, give the samples back, and fit again: `solve` does so in
    rounds. Every fit of a module has its couplings within one graph.
    """

    name = "fit"
    stage = "reduce"
    guarantee = "none"
    takes_settings = True

    profile: Annotated[
        Any, "an lsrc.Profile, or the file that holds one; by default that of the first round"
    ] = None
    max_terms: MaxTerms = MAX_TERMS

    def run(self, module: Sat | Pubo, report: Report) -> Qubo:
        from lsrc import Profile  # which loads SciPy

        profile = Profile.of(self.profile)
        report._put(FittedProfile(profile))
        report.count("round", profile.done + 1)
        result = profile.fitted(module, self.max_terms)
        if report._ledger:
            from ._fit_shares import enter_fit

            expansion, estimates = profile._basis_for(module)
            enter_fit(report._ledger, module, expansion, estimates, result)
        return result
