"""Compile a problem, solve it, and report the cost in the problem itself."""

import sys
from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from ..driver.effort import Effort, Loop
from ..driver.solution import Solution
from ..driver.solving import run
from ..driver.verdicts import EXIT_STATUS, Status, question_of, verdict_of
from ..ir import Builder, Module, Pubo
from ..manager.progress import Progress
from ..samples.decoding import Sample
from ..support.errors import InfeasibleError
from . import answers, common, debugging, flags
from .messages import say

_FORMATS = {"text": answers.as_lines, "table": answers.as_table, "competition": answers.for_competition}


def arguments(parser: ArgumentParser) -> None:
    flags.add(parser, Effort)
    flags.add(parser, Loop)
    common.add_problem(parser, without=["emit"])
    parser.add_argument(
        "--format",
        choices=(*_FORMATS, "json"),
        default="text",
        help="s, o and v lines; names and values; a competition's lines and exit status; or JSON (text)",
    )
    parser.add_argument(
        "-o", "--output", metavar="OUT", default="-", help="the output file (standard output)"
    )
    debugging.add_arguments(parser)


def main(words: Namespace) -> int:
    options = common.options_of(words)
    effort = Effort.of(vars(words))
    with Progress(sys.stderr.isatty()) as progress:
        question: Module = Builder().build(Pubo)  # until the file is read, which may refute it already
        try:
            problem = common.problem_of(words)
            question = question_of(problem, options.hard)
            observers = [progress, *debugging.observers(words)]
            solution = run(
                problem, options, effort, observers, debugging.wants_metrics(words), Loop.of(vars(words))
            )
        except InfeasibleError as error:
            progress.close()
            say(str(error))
            return _answer(words, None, "infeasible", question)
    debugging.write_statistics(words, solution.compilation)
    exit_status = _answer(words, solution.best, solution.status, question, solution)
    debugging.print_statistics(words, solution.compilation)
    return exit_status


def _answer(
    words: Namespace, best: Sample | None, status: Status, problem: Module, solution: Solution | None = None
) -> int:
    odds = {"qaoa": solution.odds, "guessing": solution.guessing} if solution and solution.odds else {}
    if words.format == "json":
        document = answers.as_document(best, problem) | {"status": status}
        text = common.as_json(document | {name: asdict(each) for name, each in odds.items() if each})
    else:
        text = _FORMATS[words.format](best, status, problem)
        if words.format == "table":
            text += "\n" * bool(odds) + answers.as_odds(odds)
        else:
            note = answers.what_fails(best, status)
            sys.stderr.write(answers.as_odds(odds) + (note and f"lsrc: note: {note}"))
    common.put(text, words.output)
    return EXIT_STATUS[verdict_of(problem, best, status)] if words.format == "competition" else 0
