"""A QAOA circuit that keeps to the constraints by its start and its mixer, and not by slack and penalties.

One-hot rows become groups, each with a Grover mixer: a phase on the group's own start, in which one bit is 1.
Groups and other bits may start biased, as in warm-start QAOA. The groups hold every feasible assignment. The
cost that the circuit applies only steers towards good ones, so nothing else is promised.
"""

from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np

from lsrc import Blocks, Builder, Circuit, Layer, Pubo, Report, Sat, Terms, UsageError, register
from lsrc.analysis.results import KeptGroups, ShotProbabilities
from lsrc.kernels.arrays import Floats
from lsrc.solvers.subspace import Subspace, are_best

from .._options import Seed
from .synthesise import Synthesise

if TYPE_CHECKING:
    from ._rows import SortedProblem

_BLIND_SHARE = 0.25  # of a start from samples, and of a warm one in groups, so that no state is ruled out
_DIRECT = 4  # the longest product that is multiplied out


@register
@dataclass(frozen=True)
class Steer(Synthesise):
    """Make a QAOA circuit whose start, mixer and cost come from the constraints, with no slack qubits.

    Disjoint one-hot rows hold in every shot. A row that counts biases the start. An inequality adds its
    multiplier in the linear relaxation, and a square. Where the states are few, the angles and the weights of
    those parts are tuned for the chance of a good feasible shot. The lowest energy need not be feasible.
    """

    name = "steer"
    guarantee = "none"
    is_front = True
    _tunes = True

    direct: Annotated[int, "the longest product that goes straight into the parity network"] = _DIRECT
    start: Annotated[
        str | Any, "blind; warm, from a relaxation; or from Python a list of samples, as decode gives them"
    ] = "blind"
    groups: Annotated[bool, "keep one-hot rows by the mixer"] = True
    angles: Annotated[Literal["ramp", "tuned"], "a fixed schedule, or that tuned where it can be"] = "tuned"
    simulate: Annotated[int, "tune if there are at most 2 to this power states"] = 18
    seed: Seed = None

    def run(self, module: Sat | Pubo, report: Report) -> Circuit:  # type: ignore[override]
        from ._rows import SortedProblem, scaled
        from ._schedules import parts_of

        report._put(KeptGroups())
        if not len(module.variables) or module.infeasible:
            if report._ledger:
                report._ledger.clear()
            return self._circuit(module, Terms.of(), report)
        problem = SortedProblem.of(module, self.groups)
        blocks = Blocks(self._start_probabilities(module, problem), problem.groups)
        parts = parts_of(problem, blocks, self.start != "blind", len(self._layers()))
        weights, angles = self._tuned(module, blocks, parts.terms, parts.weights, parts.angles, report)
        cost = Terms.join([Terms.of(), *map(scaled, parts.terms, weights)])
        if report._ledger:
            from ._shares import enter_parts

            enter_parts(report._ledger, module, problem, blocks.chances, parts, weights)
        circuit = self._circuit(module, cost, report)
        report.count("groups", len(blocks.groups))
        report.count("weighted_rows", len(problem.weighted))

        layers = circuit.layers
        if not (self.gammas or self.symbolic):
            layers = tuple(Layer(*layer) for layer in angles.tolist())
        is_plain_qaoa = (blocks.chances == 0.5).all() and not len(blocks.groups)
        return replace(circuit, layers=layers, blocks=None if is_plain_qaoa else blocks)

    def _circuit(self, module: Sat | Pubo, cost: Terms, report: Report) -> Circuit:
        """A circuit on the module's variables that applies the cost.

        Added variables are bits like any other here, so none is taken for a complement.
        """
        builder = Builder(range(len(module.variables)))
        builder.add_terms(cost)
        options = {each.name: getattr(self, each.name) for each in fields(Synthesise)}
        options["scale"] = self.scale or 1
        circuit = Synthesise(**options)._synthesised(builder.build(Pubo, keep=self.direct), report)
        return module.to(
            Circuit,
            gates=circuit.gates,
            layers=circuit.layers,
            scale=circuit.scale,
            offset=circuit.offset,
            measure=circuit.measure,
            scratch=circuit.scratch,
            rzz=circuit.rzz,
        )

    def _start_probabilities(self, module: Sat | Pubo, problem: "SortedProblem") -> Floats:
        """The probability that each variable starts as 1. Some of the blind start is mixed into any other."""
        from ._relaxing import normalised, warm

        if self.start == "blind":
            return problem.blind
        if self.start == "warm":
            probabilities = warm(problem, (self.seed or 0) % 2**32)
            blind_shares = np.zeros(len(problem.blind))
            blind_shares[np.isin(np.arange(len(problem.blind)), problem.groups.literals)] = _BLIND_SHARE
        else:
            probabilities = self._mean_of_samples(module)
            blind_shares = np.full(len(problem.blind), _BLIND_SHARE)
        return normalised(problem.groups, probabilities + blind_shares * (problem.blind - probabilities))

    def _mean_of_samples(self, module: Sat | Pubo) -> Floats:
        """The mean state of the samples that are the start. Each weighs its `count`, if it has one."""
        from lsrc import complete

        if isinstance(self.start, str) or not len(self.start):
            raise UsageError(f"the start is blind, warm or some samples, not {self.start!r}")
        states = [complete(module, sample) for sample in self.start]
        counts = [getattr(sample, "count", 1) for sample in self.start]
        mean: Floats = np.average(states, axis=0, weights=counts)
        return mean

    def _tuned(
        self,
        module: Sat | Pubo,
        blocks: Blocks,
        parts: list[Terms],
        weights: Floats,
        angles: Floats,
        report: Report,
    ) -> tuple[Floats, Floats]:
        """The weights of the cost's parts and the angles, tuned if the blocks' states can be simulated."""
        from threadpoolctl import threadpool_limits

        from ._schedules import tuned, values

        space = Subspace(blocks.chances, blocks.groups.offsets, blocks.groups.literals)
        if space.size > 2**self.simulate or not parts:
            return weights, angles
        states = space.states()
        costs = np.where(module.feasible(states), module.energies(states), np.inf)
        if not np.isfinite(costs).any():
            return weights, angles

        part_values = np.array([values(part, states) for part in parts]) / (self.scale or 1)
        if self.gammas:
            angles = np.column_stack([self.gammas, self.betas])
        elif self.angles == "tuned":
            with threadpool_limits(1):  # on such small matrices, threads only wait for each other
                weights, angles = tuned(space, part_values, costs, weights, angles, report)

        is_optimal = are_best(costs)
        outcomes = space.probabilities(weights @ part_values, angles.tolist())
        shots = ShotProbabilities(
            guessing=_three_digits(is_optimal.sum() / 2 ** len(module.variables)),
            start=_three_digits(space.start[is_optimal].sum()),
            circuit=_three_digits(outcomes[is_optimal].sum()),
        )
        report._put(shots)
        for name, probability in shots.as_counters().items():
            report.count(name, probability)
        return weights, angles


def _three_digits(probability: float | np.floating) -> float:
    return float(f"{probability:.3g}")
