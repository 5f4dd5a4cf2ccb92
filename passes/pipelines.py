"""The named pipelines: the paper's four paths, and the -O levels."""

from collections.abc import Callable

from lsrc import Goal, register_pipeline

from .portfolio import DEFAULT, Encoding, encodings, with_scratch


def _path(from_sat: tuple[str, ...], *reduction: str, presolve: bool = False) -> Callable[[Goal], str]:
    return lambda goal: str(Encoding.of(goal, from_sat, reduction, presolve=presolve))


def _plain(goal: Goal) -> str:
    return str(Encoding.of(goal, _DIRECT, ("lsr",) if goal.emit == "qubo" else (), keep=10))


def _portfolio(goal: Goal) -> list[str]:
    return list(map(str, encodings(goal)))


def _wider_portfolio(goal: Goal) -> list[str]:
    first, *others = encodings(goal, trial=True)
    return list(map(str, [first, *with_scratch(goal), *others]))


_DIRECT = ("sat-to-pubo",)
_PAPER = ("eliminate-positive", "sat-to-pubo")
_BOROS = "lsr{penalty=boros}"
register_pipeline("direct-pubo", _path(_DIRECT), "The paper's path with no rewriting.")
register_pipeline("opt-pubo", _path(_PAPER), "The paper's path with at most four positive literals a clause.")
register_pipeline("direct-qubo", _path(_DIRECT, _BOROS), "direct-pubo with LSR and Boros's penalty.")
register_pipeline("opt-qubo", _path(_PAPER, _BOROS), "opt-pubo with LSR and Boros's penalty.")
register_pipeline("O0", _plain, "Plain lowering. It quadratises only for --emit=qubo.")
register_pipeline("O1", _path(_PAPER, "lsr"), "opt-qubo with tight penalties.")
register_pipeline(
    "O2",
    _path(*DEFAULT, presolve=True),
    "One monomial a clause, LSR, and the complements folded away. The default.",
)
register_pipeline(
    "O3", _portfolio, "Tries many encodings, and keeps the best for --objective.", routing_effort=30
)
register_pipeline(
    "O4",
    _wider_portfolio,
    "-O3 and scratch qubits, judged by their samples, with tuned angles.",
    objective="cost",
    angles="tuned",
    routing_effort=30,
)
register_pipeline(
    "lower-model",
    lambda goal: "model-to-sat" if goal.clausal else "encode-integers,model-to-pubo",
    "From a model to a polynomial, or with model-to-sat to clauses. It runs where it is needed.",
)
