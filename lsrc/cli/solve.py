"""Compile a problem, solve it, and report the cost in the problem itself."""

import sys
from argparse import ArgumentParser, Namespace

from ..errors import InfeasibleError
from ..ir import Module, Polynomial, Sat
from ..ir.precision import spell
from ..samples.decoding import Sample
from ..solving import Effort, Solution, run
from . import common, debugging
from .decode import as_document
from .progress import Progress

_LITERALS_A_LINE = 20


def arguments(parser: ArgumentParser) -> None:
    common.add_problem(parser)
    parser.add_argument(
        "--at", choices=("pubo", "qubo"), help="the level to solve at (qubo, if the pipeline has it)"
    )
    parser.add_argument(
        "--solver", choices=("anneal", "exact", "qaoa"), default="anneal", help="the solver (anneal)"
    )
    parser.add_argument(
        "--reads", type=common.positive, metavar="N", help="annealing runs or QAOA shots (by size)"
    )
    parser.add_argument(
        "--format", choices=("text", "json"), default="text", help="s, o and v lines, or JSON (text)"
    )
    parser.add_argument(
        "-o", "--output", metavar="OUT", default="-", help="the output file (standard output)"
    )
    common.add_annealing(parser)
    debugging.add_arguments(parser)


def main(options: Namespace) -> None:
    request = common.request_of(options)
    effort = Effort(
        options.at, options.solver, options.reads, options.sweeps, options.schedule, options.steps
    )
    try:
        with Progress() as progress:
            solution = run(
                common.problem_of(options), request, effort, [progress, *debugging.observers(options)]
            )
    except InfeasibleError as error:
        print(error, file=sys.stderr)
        document = {
            "cost": None,
            "feasible": False,
            "assignment": None,
            "violated": None,
            "status": "infeasible",
        }
        common.put(
            common.as_json(document) if options.format == "json" else "s UNSATISFIABLE\n", options.output
        )
        return
    debugging.write_statistics(options, solution.compilation)
    source = solution.compilation.source
    document = {**as_document(solution.best, source), "status": solution.status}
    common.put(
        common.as_json(document) if options.format == "json" else _lines(solution, source), options.output
    )
    debugging.print_statistics(options, solution.compilation)


def _verdict(solution: Solution, source: Module) -> str:
    best, proved = solution.best, solution.status == "optimal"
    if not best.feasible:
        return "UNSATISFIABLE" if solution.status == "infeasible" else "UNKNOWN"
    if isinstance(source, Sat) and not source.constrained:
        if not source.maxsat and (source.clauses.weights == 1).all():
            return "SATISFIABLE" if best.cost == 0 else "UNSATISFIABLE" if proved else "UNKNOWN"
        return "OPTIMUM FOUND" if proved else "UNKNOWN"
    if isinstance(source, Polynomial) and source.constrained and not len(source.terms):  # only constraints
        return "SATISFIABLE"
    return "OPTIMUM FOUND" if proved else "SATISFIABLE"


def _lines(solution: Solution, source: Module) -> str:
    best: Sample = solution.best
    verdict = f"s {_verdict(solution, source)}\n"
    if not best.feasible:
        return (
            verdict if solution.status == "infeasible" else f"c no feasible assignment was found\n{verdict}"
        )
    literals = [str(number if bit else -number) for number, bit in enumerate(best.assignment.values(), 1)] + [
        "0"
    ]
    rows = (literals[i : i + _LITERALS_A_LINE] for i in range(0, len(literals), _LITERALS_A_LINE))
    return f"o {spell(best.cost)}\n{verdict}" + "".join(f"v {' '.join(row)}\n" for row in rows)
