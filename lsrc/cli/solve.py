"""Compile a problem, solve it, and report the cost in the problem itself."""

import importlib
import math
import os
import sys
import time
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..ir import Builder, Module, Pubo
from ..manager.progress import Progress
from ..manager.registry import loaded_name
from ..runtime.conflicts import Conflict, conflict_of_refuted
from ..runtime.credit import credit_of, remarks_on
from ..runtime.options import COUNTS, SamplingOptions, SolverOptions, idle_options
from ..runtime.solution import SamplerError, Solution
from ..runtime.solving import run
from ..runtime.verdicts import EXIT_STATUS, Status, question_of, verdict_of
from ..samples.decoding import Sample
from ..samples.files import as_word
from ..support.errors import InfeasibleError, UsageError
from . import answers, common, debugging, flags, notes
from .messages import note, say

_FORMATS = {"text": answers.as_lines, "table": answers.as_table, "competition": answers.for_competition}


class _Default(str):
    """Another object than the same word on the command line."""


_UNSAID = _Default("text")


def arguments(parser: ArgumentParser) -> None:
    flags.add(parser, SolverOptions)
    flags.add(parser, SamplingOptions)
    common.add_problem(parser, without=["emit"])
    parser.add_argument(
        "--format",
        choices=(*_FORMATS, "json"),
        default=_UNSAID,
        help="s, o and v lines; names and values; a competition's lines and exit status; or JSON "
        "(table at a terminal, else text)",
    )
    parser.add_argument(
        "-o", "--output", metavar="OUT", default="-", help="the output file (standard output)"
    )
    debugging.add_arguments(parser)


def main(words: Namespace) -> int:
    options = common.options_of(words)
    solver = SolverOptions.of(vars(words))
    sampling = SamplingOptions.of(vars(words))
    if words.format is _UNSAID and words.output == "-" and sys.stdout.isatty():
        words.format = "table"
    if words.sampler:
        _import(words.sampler.partition(":")[0], words.load)
    stop: BaseException | None
    deadline = time.monotonic() + (sampling.time_limit or math.inf)
    with Progress(sys.stderr.isatty()) as progress:
        problem: Module = Builder().build(Pubo)  # until the file is read, which may refute it already
        try:
            problem = common.problem_of(words)
            inspector = debugging.Inspector(words)
            observers = [progress, inspector]
            solution = run(problem, options, solver, sampling, observers, debugging.wants_metrics(words))
            stop = solution._interrupt
        except InfeasibleError as error:
            progress.close()
            say(str(error))
            return _explained_answer(words, problem, options.hard, None, deadline)
        except SamplerError as error:
            if error.solution is None:
                raise
            solution = error.solution
            stop = error
    debugging.write_statistics(words, solution.compilation)
    exit_status = _explained_answer(words, problem, options.hard, solution, deadline)
    inspector.finish(solution.compilation, solution.rounds > 0 and not solution._is_classical)
    if sampling.sampler is None:
        for name in idle_options(solver, sampling):
            if name in COUNTS:
                note(f"--{name} plays no part with --solver={solver.solver}")
    notes.on_idle_flags(words, solution.compilation, solves=True)
    if stop:
        raise stop
    return exit_status


def _import(name: str, loaded: list[str]) -> None:
    """The module of a sampler: a file of --load, an installed one, or else one in the current folder."""
    if not all(part.isidentifier() for part in name.split(".")):
        return  # the driver says how a sampler is named
    for path in loaded:
        if Path(path).stem == name:
            sys.modules.setdefault(name, sys.modules[loaded_name(path)])
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        importlib.import_module(name)
    except Exception as error:
        raise UsageError(
            f"the sampler's module {name} cannot be imported: {type(error).__name__}: {error}"
        ) from None


def _explained_answer(
    words: Namespace, problem: Module, hard: bool, solution: Solution | None, deadline: float
) -> int:
    """Print the answer with its conflict, if it has one. With no solution, a pass has refuted the problem."""
    best = None if solution is None else solution.best
    status = "infeasible" if solution is None else solution.status
    question = question_of(problem, hard)
    conflict = None
    try:
        # A competition's lines have no place for a conflict, and its clock is running.
        if words.format != "competition" and verdict_of(question, best, status) == "UNSATISFIABLE":
            conflict = conflict_of_refuted(problem, hard, deadline - time.monotonic())
    except KeyboardInterrupt:
        _answer(words, best, status, question, solution, None)
        raise
    return _answer(words, best, status, question, solution, conflict)


def _answer(
    words: Namespace,
    best: Sample | None,
    status: Status,
    problem: Module,
    solution: Solution | None,
    conflict: Conflict | None,
) -> int:
    """Print the answer in the format that was asked for, and return the exit status."""
    credit = None
    remarks = []
    if solution is not None:
        has_several_steps = solution.baseline or solution.rounds > 1 or words.sampler
        credit = credit_of(solution) if has_several_steps else None
        remarks = remarks_on(solution, credit)

    if words.format == "json":
        document = answers.as_document(best, problem) | {"status": status}
        if solution is not None:
            document["found_by"] = solution.found_by
            document |= answers.odds_as_document(solution) | answers.jobs_as_document(solution)
        if credit is not None:
            document |= answers.credit_as_document(credit)
        if words.solver == "highs" or (solution is not None and solution.bound is not None):
            document["bound"] = None if solution is None else solution.bound
        if conflict is not None:
            document["conflict"] = conflict.names
            document["conflict_is_minimal"] = conflict.is_minimal
        if remarks:
            document["remarks"] = remarks
        text = common.as_json(document)
    elif words.format == "table":
        account = "" if credit is None else answers.credit_as_table(credit)
        account += "".join(f"{each}\n" for each in remarks)
        parts = (
            answers.as_table(best, status, problem, solution, conflict),
            answers.as_odds(solution),
            answers.as_jobs(solution),
            account,
        )
        text = "\n".join(part for part in parts if part)
    else:
        text = _FORMATS[words.format](best, status, problem)
        sys.stderr.write(answers.as_odds(solution) + answers.as_jobs(solution))
        if failure := answers.what_fails(best, status):
            sys.stderr.write(f"lsrc: note: {failure}")
        if conflict is not None:
            note(conflict.sentence(as_word))
        if credit is not None:  # only the user's own sampler is worth a line of credit here
            remarks = [credit.line()] if (words.sampler or credit.random_loop) and credit.baseline else []
        elif solution is not None and solution._is_classical:
            remarks = []
        for remark in remarks:
            note(remark)
    common.put(text, words.output)
    return EXIT_STATUS[verdict_of(problem, best, status)] if words.format == "competition" else 0
