"""The named pipelines: the paper's four paths, and the -O levels."""

from collections.abc import Callable

from lsrc import Goal, register_pipeline

_KEEP_0 = "normalise,eliminate-positive{keep=0},sat-to-pubo"
_DIRECT = "normalise,sat-to-pubo"


def _front(goal: Goal, from_sat: str, penalise: str = "penalise{keep=4}") -> str:
    """The passes that bring the input to a polynomial in bits, without constraints."""
    if goal.level == "ising" and goal.emit in ("pubo", "qubo"):
        return "unspin"
    return f"{from_sat},{penalise}" if goal.constrained else from_sat


def _join(*parts: str) -> str:
    return ",".join(filter(None, parts))


def _path(from_sat: str, reduction: str) -> Callable[[Goal], str]:
    return lambda goal: _join(_front(goal, from_sat), reduction, "spin,qaoa")


def _plain(goal: Goal) -> str:
    return _join(_front(goal, "sat-to-pubo", "penalise"), "lsr" if goal.emit == "qubo" else "", "spin,qaoa")


_default = _path(_KEEP_0, "lsr,fold-complements")


def _portfolio(goal: Goal) -> str | list[str]:
    """Encodings in the order in which a search should spend its effort on them. -O2 comes first."""
    if goal.emit == "sat" or goal.level in ("qubo", "circuit"):
        return _default(goal)
    keep_2, keep_4 = (f"normalise,eliminate-positive{{keep={keep}}},sat-to-pubo" for keep in (2, 4))
    fronts = ["unspin"] if goal.level == "ising" else [_KEEP_0, keep_4, keep_2, _DIRECT]
    if goal.level == "pubo":
        fronts = ["penalise{keep=4}", "penalise{keep=0}", "penalise"] if goal.constrained else [""]
    if goal.emit == "pubo":
        return fronts
    few_qubits = [
        "share-pairs,gadget",
        "share-pairs{greedy=3},gadget",
        "share-pairs{greedy=2},gadget",
        "gadget",
    ]
    few_gates = ["lsr", "share-pairs,lsr"]
    higher = ["lsr{degree=3}", "lsr{degree=4}", ""] if goal.emit == "circuit" else []
    reductions = {
        "qubits": higher[::-1] + few_qubits + few_gates,
        "cx": higher + few_gates + few_qubits[:2],
        "depth": few_gates + higher + few_qubits[:2],
    }[goal.objective]
    texts = [
        _join(
            front,
            reduction,
            "fold-complements,spin",
            "qaoa{synthesis=parity}" if reduction in higher else "qaoa",
        )
        for reduction in reductions
        for front in fronts
        if reduction or front == fronts[-1]  # with nothing reduced, folding makes all fronts one
    ]
    if goal.level != "ising":
        return list(dict.fromkeys([_default(goal), *texts]))
    return ["qaoa", "qaoa{synthesis=parity}", *texts] if higher else texts


_PAPER = "eliminate-positive,sat-to-pubo"
register_pipeline("direct-pubo", _path("sat-to-pubo", ""), "The paper's path with no rewriting.")
register_pipeline(
    "opt-pubo", _path(_PAPER, ""), "The paper's path with at most four positive literals a clause."
)
register_pipeline(
    "direct-qubo", _path("sat-to-pubo", "lsr{penalty=boros}"), "direct-pubo with LSR and Boros's penalty."
)
register_pipeline("opt-qubo", _path(_PAPER, "lsr{penalty=boros}"), "opt-pubo with LSR and Boros's penalty.")
register_pipeline("O0", _plain, "Plain lowering. It quadratises only for --emit=qubo.")
register_pipeline("O1", _path(_PAPER, "lsr"), "opt-qubo with tight penalties.")
register_pipeline("O2", _default, "One monomial a clause, LSR, and the complements folded away. The default.")
register_pipeline("O3", _portfolio, "Tries many encodings, and keeps the best for --objective.")
