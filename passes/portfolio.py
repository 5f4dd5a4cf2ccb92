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

_KEEPS = (0, 4, 2, 10)
_LADDERS, _PARITIES = "qaoa", "qaoa{synthesis=parity}"


def is_relaxed(goal: Goal) -> bool:
    """Whether the user has asked for less than every cost, or for weights of their own."""
    return goal.guarantee != "exact" or goal.hard or goal.penalty is not None


def _presolve(goal: Goal, name: str, wanted: bool) -> Steps:
    return (name,) if wanted and goal.guarantee != "exact" else ()


def relaxed_front(goal: Goal, keep: int, presolve: bool, trial: bool = False) -> Steps:
    """Hard clauses become constraints, so that one pass weighs all. It suits any level of input."""
    is_free = goal.guarantee != "exact" and goal.penalty is None
    penalty = "exact" if not is_free else "trial" if trial and goal.guarantee == "none" else "proved"
    return (
        *_presolve(goal, "presolve-clauses", presolve),
        f"constrain{{keep={keep}}}",
        *_presolve(goal, "presolve-polynomial", presolve),
        f"penalise{{keep={keep} penalty={penalty} round={goal.guarantee == 'none'}}}",
    )


def _fronts(goal: Goal, trial: bool) -> list[Steps]:
    usual = FRONTS["constrained" if goal.constrained else goal.level]
    if not is_relaxed(goal) or goal.level == "ising":
        return usual
    if (
        trial
        and goal.guarantee == "none"
        and goal.penalty is None
        and (goal.constrained or goal.has_hard)
        and not goal.hard
    ):
        return [relaxed_front(goal, 0, presolve, trial) for presolve in (True, False)]
    fronts = [relaxed_front(goal, keep, presolve) for presolve in (True, False) for keep in _KEEPS]
    return fronts + usual * (goal.level == "sat" and goal.penalty is None and goal.hard == goal.has_hard)


class Encoding(NamedTuple):
    """A pipeline in its three parts."""

    front: Steps = ()
    reduction: Steps = ()
    back: Steps = ("spin", _LADDERS)

    @classmethod
    def of(cls, goal: Goal, from_sat: Steps, reduction: Steps, keep: int = 4, presolve: bool = False) -> Self:
        """The pipeline that takes the goal's input through a reduction."""
        if goal.level == "ising" and goal.emit in ("pubo", "qubo"):
            front = FRONTS["ising"][0 if goal.emit == "qubo" and goal.degree > 4 else -1]
            return cls((*front, *_presolve(goal, "presolve-polynomial", presolve)), reduction)
        if goal.level == "ising":
            return cls(back=(_LADDERS,))
        if is_relaxed(goal):
            return cls(relaxed_front(goal, 0 if presolve else keep, presolve), reduction)
        return cls((*from_sat, f"penalise{{keep={keep}}}") if goal.constrained else from_sat, reduction)

    def __str__(self) -> str:
        return ",".join((*self.front, *self.reduction, *self.back))


SYNTHESES = ("synthesise", "synthesise{direct=4}", "synthesise{direct=5}")
"""What -O4 adds for circuits. Dense products share more in a parity network than in scratch qubits."""


def with_scratch(goal: Goal) -> list[Encoding]:
    if goal.emit != "circuit" or goal.level not in ("sat", "pubo"):
        return []
    fronts = [FRONTS["constrained"][0] if goal.constrained else ()]
    if is_relaxed(goal):
        fronts = [relaxed_front(goal, 0, presolve, trial=True) for presolve in (True, False)]
    return [Encoding(front, back=(step,)) for front in fronts for step in SYNTHESES]


def encodings(goal: Goal, trial: bool = False) -> list[Encoding]:
    """In the order in which a search should spend its effort on them. -O2 comes first."""
    default = Encoding.of(goal, DEFAULT[0], DEFAULT[1:], presolve=True)
    if goal.emit in ("sat", "model") or goal.level in ("qubo", "circuit"):
        return [default]
    fronts = _fronts(goal, trial)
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
