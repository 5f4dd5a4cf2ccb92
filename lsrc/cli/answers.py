"""Answers as text: for people, for programs, and by the rules of the competitions."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from itertools import islice
from typing import Any

from ..analysis.rule_names import RuleBook
from ..analysis.views import clauses_of, integers_of, reals_of
from ..formats.ir_text.printer import stored_qubit
from ..ir import Module
from ..ir.names import distinct_names
from ..runtime.conflicts import Conflict
from ..runtime.credit import Credit, odds_as_rows
from ..runtime.jobs import jobs_as_rows
from ..runtime.solution import Solution
from ..runtime.verdicts import Status, competition_of, is_formula, only_asks_feasibility, verdict_of
from ..samples.files import as_word
from ..samples.sample import Sample, rank_of
from ..support.precision import for_people, spell
from .common import abridged, table

_WORDS_A_LINE = 20
_NAMES_AS_COLUMNS = 24
_STATUS = {"optimal": "proved optimal", "unknown": "not proved optimal"}


def _named(sample: Sample, problem: Module) -> dict[str, float]:
    return dict(zip(problem.variables.answer_names, sample.assignment.values(), strict=True))


def as_document(sample: Sample | None, problem: Module) -> dict[str, Any]:
    if sample is None:
        return {"cost": None, "feasible": False, "assignment": None, "violated": None, "broken": None}
    assignment = _named(sample, problem)
    return {
        "cost": sample.cost,
        "feasible": sample.feasible,
        "assignment": assignment,
        "violated": sample.violated,
        "broken": sample.broken,
    }


def _v_lines(words: Iterable[str]) -> str:
    words = iter(words)
    lines = []
    while line := " ".join(islice(words, _WORDS_A_LINE)):
        lines.append(f"v {line}\n")
    return "".join(lines)


def _has_integers(problem: Module) -> bool:
    way_back = problem.variables.way_back
    if integers_of(problem) or reals_of(problem):
        return True
    return way_back is not None and bool(way_back.steps.are_integers.any())


def _equations(sample: Sample, problem: Module) -> list[str]:
    return [f"{as_word(name)}={spell(value)}" for name, value in _named(sample, problem).items()]


def _numbered(sample: Sample, problem: Module) -> str:
    if _has_integers(problem):
        return _v_lines(_equations(sample, problem))
    return _v_lines([*(str(n if bit else -n) for n, bit in enumerate(sample.assignment.values(), 1)), "0"])


def as_lines(best: Sample | None, status: Status, problem: Module) -> str:
    verdict = verdict_of(problem, best, status)
    if best is None or not best.feasible:
        comment = "" if status == "infeasible" else "c no feasible assignment was found\n"
        return f"{comment}s {verdict}\n"
    if verdict == "SATISFIABLE" and best.cost and is_formula(problem) and not problem.constrained:
        verdict = "UNKNOWN"  # here the word would suggest that all the clauses hold
    return f"o {spell(best.cost)}\ns {verdict}\n{_numbered(best, problem)}"


def for_competition(best: Sample | None, status: Status, problem: Module) -> str:
    verdict = verdict_of(problem, best, status)
    if best is None or verdict in ("UNKNOWN", "UNSATISFIABLE"):
        return f"s {verdict}\n"
    head = f"s {verdict}\n"
    if not only_asks_feasibility(problem):
        head = f"o {for_people(best.cost)}\n{head}"
    competition = competition_of(problem)
    if competition == "sat" or _has_integers(problem):
        return head + _numbered(best, problem)
    if competition == "maxsat":
        return f"{head}v {as_string(best.assignment.values())}\n"
    literals = (as_word(name) if bit else f"-{as_word(name)}" for name, bit in _named(best, problem).items())
    return head + _v_lines(literals)


def as_string(bits: Iterable[int]) -> str:
    return "".join(map(str, bits))


def _broken(sample: Sample) -> str:
    return abridged(list(map(as_word, sample.broken)))


def what_fails(best: Sample | None, status: Status) -> str:
    """A line on the best read, if none is feasible and one still might be."""
    if best is None or best.feasible or status == "infeasible" or not best.violated:
        return ""
    return f"the best read breaks {_broken(best)}\n"


def as_table(
    best: Sample | None,
    status: Status,
    problem: Module,
    solution: Solution | None = None,
    conflict: Conflict | None = None,
) -> str:
    reason = "" if conflict is None else f"{conflict.sentence(as_word)}\n"
    if best is None or not best.feasible:
        if status == "infeasible":
            return f"the problem is infeasible\n{reason}"
        return f"no feasible assignment was found\n{what_fails(best, status)}"
    head = f"cost {for_people(best.cost)} ({_STATUS[status]})\n"
    if solution is not None:
        head += f"found by {solution.found_by}\n"
    if best.violated:
        kind = "clauses" if is_formula(problem) or len(clauses_of(problem)) else "constraints"
        head += f"violated {kind}, from 0: {abridged(best.violated)}\n"
        if RuleBook(problem).given:
            head += f"broken: {_broken(best)}\n"
    rows = [[name, spell(value)] for name, value in _named(best, problem).items()]
    return f"{head}{reason}\n" + table([["variable", "value"], *rows], range(1, 2))


def as_odds(solution: Solution | None) -> str:
    return table(odds_as_rows(solution, "qaoa"), range(1, 4)) if solution and solution.odds else ""


def as_jobs(solution: Solution | None) -> str:
    rows = [] if solution is None else jobs_as_rows(solution.jobs)
    return table(rows, range(len(rows[0]))) if rows else ""


def jobs_as_document(solution: Solution) -> dict[str, Any]:
    """Without the machine's own notes, which need not be JSON. The embedding is as `--embedding` takes it."""
    document: dict[str, Any] = {}
    if jobs_as_rows(solution.jobs):
        keys = "id", "reads", "qubits", "longest_chain", "chain_strength", "chain_breaks"
        document["jobs"] = [{key: getattr(job, key) for key in keys} for job in solution.jobs]
    if solution.embedding is not None:
        chains = (list(map(stored_qubit, chain)) for chain in solution.embedding.values())
        document["embedding"] = dict(zip(distinct_names(solution.embedding), chains, strict=True))
    return document


def odds_as_document(solution: Solution) -> dict[str, Any]:
    kinds = {"qaoa": solution.odds, "start": solution.start, "guessing": solution.guessing}
    label = {"noiseless": True} if solution._is_measured else {}
    return {name: asdict(each) | label for name, each in kinds.items() if each}


def credit_as_table(credit: Credit) -> str:
    return table([["best of the", "cost", ""], *credit.rows()], range(1, 2))


def credit_as_document(credit: Credit) -> dict[str, Any]:
    document: dict[str, Any] = {
        "reads": credit.reads,
        "rounds": credit.rounds,
        "feasible_share": credit.feasible_share,
    }
    samples = {"raw": credit.raw, "polished": credit.polished, "baseline": credit.baseline}
    if credit.random_loop is not None:
        samples["random_bits"] = credit.random_loop
    for name, sample in samples.items():
        document[name] = None
        if sample is not None:
            document[name] = {"cost": sample.cost, "feasible": sample.feasible, "broken": sample.broken}
    return document


def as_rows(samples: list[Sample], problem: Module) -> str:
    """A row a sample, in the order given."""
    by_name = _has_integers(problem)
    values = (
        " ".join(_equations(each, problem)) if by_name else as_string(each.assignment.values())
        for each in samples
    )
    rows = [
        [*_cells(each, spell), text, abridged(each.violated)]
        for each, text in zip(samples, values, strict=True)
    ]
    return table([["cost", "count", "feasible", "assignment", "violated"], *rows], range(2))


def _with_broken(rows: list[list[str]], samples: list[Sample], problem: Module) -> list[list[str]]:
    """A last column, if the problem has names and a sample breaks a rule."""
    if not (RuleBook(problem).given and any(each.violated for each in samples)):
        return rows
    return [[*row, cell] for row, cell in zip(rows, ["broken", *map(_broken, samples)], strict=True)]


def _cells(sample: Sample, spelt: Callable[[float], str] = for_people) -> list[str]:
    return [spelt(sample.cost), f"{sample.count:.12g}", "yes" if sample.feasible else "no"]


def as_summary(samples: list[Sample], problem: Module) -> str:
    """Equal assignments merged, the best first, with the mean cost and the feasible share."""
    ranked = sorted(_merged(samples), key=lambda each: (rank_of(each, problem.negated), -each.count))
    names = problem.variables.answer_names
    if len(names) <= _NAMES_AS_COLUMNS:
        rows = [[*_cells(each), *map(spell, each.assignment.values())] for each in ranked]
        rows.insert(0, ["cost", "count", "feasible", *names])
        numeric_columns = range(3 + len(names))
    else:
        rows = [[*_cells(each), " ".join(_nonzero(_named(each, problem)))] for each in ranked]
        rows.insert(0, ["cost", "count", "feasible", "variables that are not 0"])
        numeric_columns = range(2)
    return f"{_totals(ranked)}\n\n" + table(_with_broken(rows, ranked, problem), numeric_columns)


def _merged(samples: list[Sample]) -> list[Sample]:
    """One sample for each assignment, with the sum of their counts."""
    distinct: dict[tuple[float, ...], Sample] = {}
    for sample in samples:
        key = tuple(sample.assignment.values())
        known = distinct.get(key)
        distinct[key] = sample if known is None else replace(known, count=known.count + sample.count)
    return list(distinct.values())


def _totals(ranked: list[Sample]) -> str:
    feasible = [each for each in ranked if each.feasible]
    count = sum(each.count for each in ranked)
    feasible_count = sum(each.count for each in feasible)
    line = f"{count:.12g} samples, {len(ranked)} distinct, {feasible_count / (count or 1):.1%} feasible"
    if feasible_count:
        mean = sum(each.cost * each.count for each in feasible) / feasible_count
        line += f"; best cost {for_people(ranked[0].cost)}, mean cost {mean:.6g}"
        if feasible_count < count:
            line += " of the feasible"
    return line


def _nonzero(values: dict[str, float]) -> list[str]:
    """The names of the variables that are 1, and `name=value` for the others that are not 0."""
    words = {as_word(name): value for name, value in values.items() if value}
    return [word if value == 1 else f"{word}={spell(value)}" for word, value in words.items()]
