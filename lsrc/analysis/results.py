"""What built-in passes find out, and hand to the driver beside the module that they return.

A pass calls `report._put(result)`, and the driver calls `report._find(Kind)`. Counters are only for people
to read, so no code depends on one.
"""

from dataclasses import dataclass

from ..kernels.arrays import Floats


@dataclass(frozen=True, eq=False)
class PenaltyWeights:
    """The pass has made penalties of its input's constraints, or of its clauses if it has no constraints.

    Each row has a weight, which is 0 if it got no penalty, and the margin by which its bound moved inwards.
    """

    weights: Floats
    margins: Floats | float = 0.0


@dataclass(frozen=True)
class Refuted:
    """The pass has shown that no assignment is feasible. The `cause` names the rows at fault, if known."""

    cause: str = ""


@dataclass(frozen=True)
class Solved:
    """The pass has found the value of every variable, so the empty sample decodes to an answer."""


@dataclass(frozen=True, eq=False)
class FittedProfile:
    """The pass has fitted a QUBO to this `lsrc.Profile`, whose class belongs to a higher layer."""

    profile: object


@dataclass(frozen=True)
class ChainStrength:
    """The pass has joined the qubits of chains by this coupling, which it may have found from a `factor`."""

    strength: float
    factor: float | None


@dataclass(frozen=True)
class KeptGroups:
    """The pass claims that its circuit's one-hot groups hold every feasible assignment."""


@dataclass(frozen=True)
class ShotProbabilities:
    """The probability of an optimal shot: by guessing, from the start alone, and from the whole circuit."""

    guessing: float
    start: float
    circuit: float

    def as_counters(self) -> dict[str, float]:
        return {
            "optimal_by_guessing": self.guessing,
            "optimal_by_start": self.start,
            "optimal_by_circuit": self.circuit,
        }


@dataclass(frozen=True)
class TunedCost:
    """The expected cost of the whole circuit at the angles that the pass chose, to six digits.

    It has the sign that is minimised, also where the user maximises.
    """

    cost: float
