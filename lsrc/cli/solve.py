"""Compile a problem, solve it, and report the cost in the problem itself."""

import sys
from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from ..driver.solving import Effort, Solution, run
from ..driver.verdicts import EXIT_STATUS, Status, question_of, verdict_of
from ..ir import Builder, Module, Pubo
from ..samples.decoding import Sample
from ..support.errors import InfeasibleError
from ..support.progress import Progress
from . import answers, common, debugging
from .messages import say

_FORMATS = {"text": answers.as_lines, "table": answers.as_table, "competition": answers.for_competition}


def arguments(parser: ArgumentParser) -> None:
    common.add_problem(parser)
    parser.add_argument(
        "--at",
        choices=("pubo", "qubo"),
        help="anneal the QUBO, or the polynomial before it is made quadratic (qubo)",
    )
    parser.add_argument(
        "--solver", choices=("anneal", "exact", "qaoa"), default="anneal", help="the solver (anneal)"
    )
    parser.add_argument(
        "--reads",
        type=common.positive,
        metavar="N",
        help="the number of annealing runs or QAOA shots (as many as a few seconds allow)",
    )
    parser.add_argument(
        "--format",
        choices=(*_FORMATS, "json"),
        default="text",
        help="s, o and v lines; names and values; a competition's lines and exit status; or JSON (text)",
    )
    parser.add_argument(
        "-o", "--output", metavar="OUT", default="-", help="the output file (standard output)"
    )
    common.add_annealing(parser)
    debugging.add_arguments(parser)


def main(options: Namespace) -> int:
    request = common.request_of(options)
    effort = Effort(
        options.at, options.solver, options.reads, options.sweeps, options.schedule, options.steps
    )
    with Progress(sys.stderr.isatty()) as progress:
        question: Module = Builder().build(Pubo)  # until the file is read, which may refute it already
        try:
            problem = common.problem_of(options)
            question = question_of(problem, request.hard)
            solution = run(problem, request, effort, [progress, *debugging.observers(options)])
        except InfeasibleError as error:
            progress.close()
            say(str(error))
            return _answer(options, None, "infeasible", question)
    debugging.write_statistics(options, solution.compilation)
    exit_status = _answer(options, solution.best, solution.status, question, solution)
    debugging.print_statistics(options, solution.compilation)
    return exit_status


def _answer(
    options: Namespace, best: Sample | None, status: Status, problem: Module, solution: Solution | None = None
) -> int:
    odds = {"qaoa": solution.odds, "guessing": solution.guessing} if solution and solution.odds else {}
    if options.format == "json":
        document = answers.as_document(best, problem) | {"status": status}
        text = common.as_json(document | {name: asdict(each) for name, each in odds.items() if each})
    else:
        text = _FORMATS[options.format](best, status, problem)
        if options.format == "table":
            text += "\n" * bool(odds) + answers.as_odds(odds)
        else:
            sys.stderr.write(answers.as_odds(odds))
    common.put(text, options.output)
    return EXIT_STATUS[verdict_of(problem, best, status)] if options.format == "competition" else 0
