"""The encodings that a search tries: each of FRONTS with each of REDUCTIONS. Add a row to try more."""

from typing import NamedTuple, Self

from lsrc import Goal

Steps = tuple[str, ...]

FRONTS: dict[str, list[Steps]] = {
    "sat": [
        ("normalise", "eliminate-positive{keep=0}", "sat-to-pubo"),
        ("normalise", "eliminate-positive{keep=4}", "sat-to-pubo"),
        ("normalise", "eliminate-positive{keep=2}", "sat-to-pubo"),
        ("normalise", "sat-to-pubo"),
    ],
    "constrained": [("penalise{keep=4}",), ("penalise{keep=0}",), ("penalise",)],
    "pubo": [()],
    "ising": [("unspin{keep=4}",), ("unspin{keep=2}",), ("unspin",)],
}
"""For each kind of input, the ways to a polynomial in bits. The last adds the fewest variables."""


class Reduction(NamedTuple):
    """A way to lower the degree, and its turn under each objective; None if it is not worth the effort."""

    steps: Steps
    qubits: int | None
    cx: int | None
    depth: int | None
    quadratic: bool = True


REDUCTIONS = [
    Reduction(("lsr",), qubits=8, cx=4, depth=1),
    Reduction(("share-pairs", "lsr"), qubits=9, cx=5, depth=2),
    Reduction(("share-pairs", "gadget"), qubits=4, cx=6, depth=6),
    Reduction(("share-pairs{greedy=3}", "gadget"), qubits=5, cx=7, depth=7),
    Reduction(("share-pairs{greedy=2}", "gadget"), qubits=6, cx=None, depth=None),
    Reduction(("gadget",), qubits=7, cx=None, depth=None),
    Reduction(("lsr{degree=3}",), qubits=3, cx=1, depth=3, quadratic=False),
    Reduction(("lsr{degree=4}",), qubits=2, cx=2, depth=4, quadratic=False),
    Reduction((), qubits=1, cx=3, depth=5, quadratic=False),
]

DEFAULT: tuple[Steps, str, str] = (FRONTS["sat"][0], "lsr", "fold-complements")
"""-O2: its front for clauses, and its reduction."""

_LADDERS, _PARITIES = "qaoa", "qaoa{synthesis=parity}"


class Encoding(NamedTuple):
    """A pipeline in its three parts."""

    front: Steps = ()
    reduction: Steps = ()
    back: Steps = ("spin", _LADDERS)

    @classmethod
    def of(cls, goal: Goal, from_sat: Steps, reduction: Steps, penalise: str = "penalise{keep=4}") -> Self:
        """The pipeline that takes the goal's input through a reduction."""
        if goal.level == "ising" and goal.emit in ("pubo", "qubo"):
            return cls(FRONTS["ising"][0 if goal.emit == "qubo" and goal.degree > 4 else -1], reduction)
        if goal.level == "ising":
            return cls(back=(_LADDERS,))
        return cls((*from_sat, penalise) if goal.constrained else from_sat, reduction)

    def __str__(self) -> str:
        return ",".join((*self.front, *self.reduction, *self.back))


SYNTHESES = ("synthesise", "synthesise{direct=4}", "synthesise{direct=5}")
"""What -O4 adds for circuits. Dense products share more in a parity network than in scratch qubits."""


def with_scratch(goal: Goal) -> list[Encoding]:
    if goal.emit != "circuit" or goal.level not in ("sat", "pubo"):
        return []
    front = FRONTS["constrained"][0] if goal.constrained else ()
    return [Encoding(front, back=(step,)) for step in SYNTHESES]


def encodings(goal: Goal) -> list[Encoding]:
    """In the order in which a search should spend its effort on them. -O2 comes first."""
    default = Encoding.of(goal, DEFAULT[0], DEFAULT[1:])
    if goal.emit in ("sat", "model") or goal.level in ("qubo", "circuit"):
        return [default]
    fronts = FRONTS["constrained" if goal.constrained else goal.level]
    if goal.emit == "pubo":
        return [Encoding(front, back=()) for front in (fronts[::-1] if goal.level == "ising" else fronts)]
    objective = "cx" if goal.objective == "cost" else goal.objective
    rows = [row for row in REDUCTIONS if getattr(row, objective)]
    found = [
        Encoding(front, (*row.steps, "fold-complements"), ("spin", _LADDERS if row.quadratic else _PARITIES))
        for row in sorted(rows, key=lambda row: getattr(row, objective))
        if row.quadratic or goal.emit == "circuit"
        for front in (fronts if row.steps else fronts[-1:])  # with nothing reduced, folding makes all one
    ]
    if goal.level == "ising" and goal.emit == "circuit":
        found.insert(0, Encoding(back=(_PARITIES,)))
    return list(dict.fromkeys([default, *found]))
