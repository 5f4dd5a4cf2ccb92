"""lsrc as a layer of an Ocean program."""

import secrets
from collections.abc import Hashable
from numbers import Real
from typing import Any

import dimod
import numpy as np

from ..driver.options import Options
from ..interop.objects import problem
from ..interop.samplers import parameters_of, structure_of
from ..manager.options import options_of
from ..samples.sample import Sample
from ..support.errors import UsageError
from .options import SamplingOptions
from .solving import solve

_DECLARED = {option.field for kind in (Options, SamplingOptions) for option in options_of(kind)}
_OURS = (_DECLARED | {"reads", "sweeps"}) - {"emit", "sampler", "sampler_options"}
"""The keywords that go to `solve`, and not to the child."""


class Composite(dimod.ComposedSampler, dimod.PolySampler):  # type: ignore[misc]
    """A dimod composite that compiles a model for its `child`, and answers in the model's own terms.

    Its methods take the keywords of `lsrc.solve`, and hand all others to the child. The rows are the child's
    raw reads. What classical steps found is in `info`, as "polished", "baseline" and "presolved",
    beside the solution's "rounds", "jobs" and "embedding".
    A child that takes a `time_limit` gets it, in equal parts if there are several `rounds`.
    """

    def __init__(self, child: Any) -> None:
        if not callable(getattr(child, "sample", None)) or isinstance(child, type):
            raise UsageError(f"expected a dimod sampler, not {child!r}")
        self._child = child

    def __repr__(self) -> str:
        return f"<lsrc.Composite of {type(self.child).__name__}>"

    @property
    def children(self) -> list[Any]:
        return [self._child]

    @property
    def parameters(self) -> dict[str, list[str]]:
        chains = ["chain_break_method"] if structure_of(self._child) else []
        return {name: [] for name in (*sorted(parameters_of(self._child)), *chains, *sorted(_OURS))}

    @property
    def properties(self) -> dict[str, Any]:
        return {"child_properties": dict(getattr(self._child, "properties", {}))}

    def sample(self, bqm: Any, **parameters: Any) -> Any:
        """Sample a `BinaryQuadraticModel`."""
        reads, info = self._sampled(bqm, bqm.vartype, parameters)
        return dimod.SampleSet.from_samples_bqm(reads, bqm, info=info)

    def sample_poly(self, polynomial: Any, **parameters: Any) -> Any:
        """Sample a `BinaryPolynomial` of any degree."""
        reads, info = self._sampled(polynomial, polynomial.vartype, parameters)
        return dimod.SampleSet.from_samples(reads, polynomial.vartype, polynomial.energies(reads), info=info)

    def sample_cqm(self, cqm: Any, **parameters: Any) -> Any:
        """Sample a `ConstrainedQuadraticModel`. Rows have `is_feasible` and `is_satisfied`."""
        reads, info = self._sampled(cqm, None, parameters)
        return dimod.SampleSet.from_samples_cqm(reads, cqm, info=info)

    def _sampled(self, model: Any, vartype: Any, parameters: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        ours = {name: parameters.pop(name) for name in _OURS & parameters.keys()}
        if not isinstance(ours.get("chain_strength"), Real | None):  # Ocean also takes a function or a dict
            parameters["chain_strength"] = ours.pop("chain_strength")
        if ours.get("seed") is None:  # Ocean's programs expect new samples from each call
            ours["seed"] = secrets.randbits(31)
        if ours.get("time_limit") is not None and "time_limit" in parameters_of(self._child):
            parameters["time_limit"] = _limit_of_a_call(ours)
            del ours["time_limit"]  # a remote child needs longer than that, to upload and to queue
        ours |= {"sampler": self._child, "sampler_options": parameters}
        module = problem(model)
        labels = list(module.variables.answer_labels)
        is_constrained = isinstance(model, dimod.ConstrainedQuadraticModel)
        if is_constrained:
            labels = list(model.variables)

        def values(sample: Sample) -> list[Any]:
            assignment = _with_fixed_reals(model, sample.assignment) if is_constrained else sample.assignment
            row = [assignment[label] for label in labels]
            return [2 * bit - 1 for bit in row] if vartype is dimod.SPIN else row

        solution = solve(module, **ours)
        classical = {"polished": solution.best, "baseline": solution.baseline} if solution.baseline else {}
        if not solution.rounds and len(module.variables):  # presolve left nothing to sample
            classical = {"presolved": solution.best}
            solution = solve(module, **ours | {"opt_level": 2, "passes": None, "profile": None})
        info: dict[str, Any] = {
            "rounds": solution.rounds,
            "jobs": solution.jobs,
            "embedding": solution.embedding,
        }
        for name, sample in classical.items():
            info[name] = {
                "sample": dict(zip(labels, values(sample), strict=True)),
                "energy": float(sample.cost),
                "is_feasible": sample.feasible,
            }
        rows = np.array([values(each) for each in solution.samples], None if vartype is None else np.int8)
        return (rows, labels), info


def _limit_of_a_call(keywords: dict[str, Any]) -> Any:
    """The rounds share the time limit."""
    checked = SamplingOptions(time_limit=keywords["time_limit"], rounds=keywords.get("rounds"))
    rounds = checked.rounds or 1
    return keywords["time_limit"] / rounds if rounds > 1 else keywords["time_limit"]


def _with_fixed_reals(cqm: Any, assignment: dict[Hashable, Any]) -> dict[Hashable, Any]:
    """A model that is read leaves out a real whose bounds meet, or which one equality determines."""
    values = dict(assignment)
    unknown = set()
    for label in cqm.variables:
        if label not in values:
            values[label] = cqm.lower_bound(label)
            if cqm.lower_bound(label) < cqm.upper_bound(label):
                values[label] = 0.0
                unknown.add(label)
    if not unknown:
        return values
    equalities = [
        rule
        for rule in cqm.constraints.values()
        if rule.sense is dimod.sym.Sense.Eq and not rule.lhs.is_soft()
    ]
    for rule in sorted(equalities, key=lambda each: sum(map(bool, each.lhs.linear.values()))):
        for label, bias in rule.lhs.iter_linear():
            if bias and label in unknown:
                value = (rule.rhs - rule.lhs.energy(values)) / bias
                values[label] = min(max(value, cqm.lower_bound(label)), cqm.upper_bound(label))
                unknown.remove(label)
    return values
