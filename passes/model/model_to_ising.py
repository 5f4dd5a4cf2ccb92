"""The pass that lowers a polynomial in spins to an Ising model, with no detour through bits."""

from dataclasses import dataclass

import numpy as np

from lsrc import Builder, Ising, Model, Pass, Report, Steps, Terms, UsageError, register


@register
@dataclass(frozen=True)
class ModelToIsing(Pass):
    """Make an Ising model, with the same terms, of a model that is nothing but a polynomial in spins."""

    name = "model-to-ising"
    stage = "lower"
    idempotent = True

    def run(self, module: Model, report: Report) -> Ising:
        if not module.is_ising:
            raise UsageError(
                "an Ising model holds only spins, and no rules; use encode-integers,model-to-pubo"
            )
        if ledger := report._ledger:
            ledger.heir = ledger.OBJECTIVE
        count = len(module.variables)
        names = [f"{name}_0" for name in module.variables.input_names]
        # The way back makes each spin 1 - 2x of its new variable x.
        steps = Steps.of((v, [((), 1), ((count + v,), -2)], -1, 1) for v in range(count))
        variables, _ = module.variables.replaced(count + np.arange(count), steps, names)
        builder = Builder(module.to(Ising, variables=variables, terms=Terms.of()))
        builder.add_terms(module.terms)
        return builder.build(Ising)
