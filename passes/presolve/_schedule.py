"""The order of the rules for clauses, and their shares of the work. A rule that finds much gets more."""

from collections.abc import Callable
from typing import NamedTuple

from lsrc import Report, Sat
from lsrc.kernels.presolve import Formula

from ._formulas import Snapshot, budget, formula_of


class _Phase(NamedTuple):
    blocked: int  # the shortest blocked clause to remove; those of two literals may make groups
    growth: int | None = None  # the quarters of a QUBO variable that an elimination may add
    more: int = 0  # and the clauses


_PHASES = [
    _Phase(3),
    _Phase(3, 0, 16),
    _Phase(2, 0, 16),
    _Phase(2, 0, 64),
    _Phase(2, 8, 64),
    _Phase(2, 0, 64),
]
_MOST_ROUNDS = 12
_FIRST_SHARE, _LEAST_SHARE, _WORK_A_FIND = 1_000_000, 250_000, 4000
_LARGE = 100_000  # clauses, from which a small gain is not worth another round
_SMALL_GAIN = 0.005


def _rules(formula: Formula, phase: _Phase) -> dict[str, Callable[[], int]]:
    def eliminate() -> int:
        work = formula.work
        formula.most_true()
        formula.work = work
        return formula.eliminate(phase.growth or 0, phase.more)

    rules = {
        "equivalent": lambda: formula.probe(binary=True),
        "subsume": formula.subsume,
        "probe": lambda: formula.probe(binary=False),
        "vivify": lambda: formula.vivify(remove=phase.growth is not None),
        "blocked": lambda: formula.unblock(phase.blocked),
    }
    return rules if phase.growth is None else rules | {"eliminate": eliminate}


def smallest(module: Sat, effort: float, report: Report) -> Snapshot:
    """The formula that promises the fewest QUBO variables, of those after each phase."""
    formula, total = formula_of(module), int(effort * budget(module))
    left, shares, best = total, dict[str, int](), None
    gain = 1 - _SMALL_GAIN * (len(module.clauses) > _LARGE)
    formula.fix_pure()
    for phase in _PHASES if module.constrained else ():
        formula.touch()
        start = formula.size()
        for _ in range(_MOST_ROUNDS):
            before, finds = formula.size(), 0
            for name, rule in _rules(formula, phase).items():
                formula.work = share = min(left, shares.get(name, int(effort * _FIRST_SHARE)))
                found = rule()
                left, finds = left - (share - formula.work), finds + found
                if formula.work <= 0:
                    pays = found * _WORK_A_FIND > share
                    shares[name] = 3 * share if pays else max(share // 2, _LEAST_SHARE)
            finds += formula.fix_pure()
            if not finds or left <= 0 or formula.refuted or (gain < 1 and formula.size() > gain * before):
                break
        is_stuck = gain < 1 and phase.growth is not None and formula.size() > gain * start
        formula.work = _FIRST_SHARE
        formula.most_true()
        if best is None or formula.refuted or formula.size() < best.size:
            best = Snapshot.of(formula)
        report.progress(total - max(left, 0), total)
        if left <= 0 or best.size <= 0 or is_stuck:
            break
    return best or Snapshot.of(formula)
