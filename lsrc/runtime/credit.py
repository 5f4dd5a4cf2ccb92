"""Which step found an answer. No report may credit a sampler with what classical steps did."""

from typing import NamedTuple

from ..ir import Module
from ..samples.sample import Sample, rank_of
from ..solvers.odds import Odds
from ..support.precision import for_people
from .solution import Solution


class Credit(NamedTuple):
    """The best of the raw reads, of their polished forms, and of as many polished random starts."""

    raw: Sample
    polished: Sample | None
    baseline: Sample | None
    reads: float
    feasible_share: float
    rounds: int = 1
    random_loop: Sample | None = None
    """With parts, the best of the same loop with random bits. The baseline is then that, polished."""

    def rows(self) -> list[list[str]]:
        """For each that there is: its name, its worth and a note."""
        noun = "read" if self.reads == 1 else "reads"
        reads = f"{self.reads:.12g} {noun}"
        if self.rounds > 1:
            reads += f" in {self.rounds} rounds"
        polished_guesses = "polished random starts" if self.random_loop is None else "polished random bits"
        rows = (
            ("raw reads", self.raw, f"{reads}, {self.feasible_share:.1%} feasible"),
            ("random bits", self.random_loop, "the same loop of parts, no sampler"),
            ("polished reads", self.polished, ""),
            (polished_guesses, self.polished and self.baseline, "no sampler"),
        )
        return [[name, _worth(sample), note] for name, sample, note in rows if sample is not None]

    def line(self) -> str:
        parts = []
        for name, worth, note in self.rows():
            parts.append(f"{name} {worth} ({note})" if note else f"{name} {worth}")
        return "; ".join(parts)

    def remark(self, problem: Module) -> str:
        """A sentence on what classical steps did, if that takes from the sampler's credit; else nothing."""
        if self.baseline is None:
            return ""
        best = rank_of(self.polished or self.raw, problem.negated)
        baseline = rank_of(self.baseline, problem.negated)
        rival = "polishing alone, from random starts,"
        if self.random_loop is not None:
            rival = "the same loop with random bits, and no sampler,"
        if baseline < best:
            return f"{rival} did better"
        if baseline == best:
            return f"{rival} did as well"
        if best < rank_of(self.raw, problem.negated):
            return "polishing improved on the best read"
        return ""


def _worth(sample: Sample) -> str:
    return for_people(sample.cost) if sample.feasible else f"infeasible, breaks {len(sample.broken)}"


def credit_of(solution: Solution) -> Credit | None:
    """None if nothing was sampled."""
    reads = solution._reads
    if not solution.rounds or solution._is_classical or reads is None:
        return None
    return Credit(
        raw=reads.sample(reads.best()),
        polished=solution._polished,
        baseline=solution.baseline,
        reads=len(reads.feasible),
        feasible_share=float(reads.feasible.mean()),
        rounds=solution.rounds,
        random_loop=solution._random_loop,
    )


def odds_as_rows(solution: Solution, circuit: str) -> list[list[str]]:
    """A head, and a row for each kind of shot. `circuit` is the name of the first."""
    shot = "one noiseless shot of" if solution._is_measured else "one shot of"
    kinds = {circuit: solution.odds, "its start alone": solution.start, "guessing": solution.guessing}
    rows = [[name, *_cells(odds)] for name, odds in kinds.items() if odds is not None]
    return [[shot, "expected cost", "chance feasible", "chance of the best"], *rows]


def _cells(odds: Odds) -> list[str]:
    cost = "-" if odds.expected_cost is None else f"{odds.expected_cost:.6g}"
    return [cost, f"{odds.feasible:.3g}", f"{odds.optimal:.3g}"]


def remarks_on(solution: Solution, credit: Credit | None) -> list[str]:
    problem = solution._solved.source
    module = solution._solved.module
    remarks = []
    if credit is not None and (remark := credit.remark(problem)):
        remarks.append(remark)
    is_solved_by_passes = len(problem.variables) and not len(module.variables) and not module.infeasible
    if is_solved_by_passes and not solution.rounds:
        remarks.append("presolve alone solved it, and nothing was sampled")
    if solution.bound is not None and not (solution._is_classical and solution.status == "optimal"):
        side = "above" if problem.negated else "below"
        remarks.append(f"HiGHS's bound: no cost is {side} {solution.bound:.12g}")
    return remarks
