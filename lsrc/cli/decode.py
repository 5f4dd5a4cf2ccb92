"""Turn samples of a compiled problem into assignments of its variables, with their true costs.

Give the stored module with --compiled, or else the same pipeline flags as when compiling. Give --hard in
both cases, if every clause must hold.
"""

import sys
from argparse import ArgumentParser, Namespace

from ..formats.reading import read, read_source
from ..ir import Module, maximised
from ..manager.planning import EMITS
from ..samples import files
from ..samples.decoding import complete, decode
from ..samples.reading import SOURCES
from ..support.errors import LsrcError, UsageError
from ..support.progress import Progress
from . import answers, common


def arguments(parser: ArgumentParser) -> None:
    common.add_problem(parser)
    parser.add_argument(
        "samples",
        metavar="SAMPLES",
        nargs="?",
        default="-",
        help="bits or spins, a solver's v lines, or JSON from Qiskit, dimod or Cirq (standard input)",
    )
    parser.add_argument(
        "--compiled",
        metavar="FILE",
        help="the module that was sampled, as lsrc wrote it; for a circuit, as IR or JSON",
    )
    parser.add_argument(
        "--source",
        choices=SOURCES,
        help="the library that made them, which sets their order and sign",
    )
    parser.add_argument(
        "--emit", choices=EMITS, help="what was sampled, if there is no --compiled (a circuit)"
    )
    parser.add_argument(
        "--spins", action="store_const", const=True, help="the values are spins, even if none is -1"
    )
    parser.add_argument(
        "--reverse", action="store_const", const=True, help="variable 0 comes last, as Qiskit prints it"
    )
    parser.add_argument(
        "--complete", action="store_true", help="print each assignment's lowest-energy state instead"
    )
    parser.add_argument(
        "--format",
        choices=("text", "json", "table"),
        default="text",
        help="a row a sample; a JSON list; or a summary with names, the best first (text)",
    )
    parser.add_argument(
        "-o", "--output", metavar="OUT", default="-", help="the output file (standard output)"
    )


def _compiled(options: Namespace) -> tuple[Module, Module]:
    request, problem = common.request_of(options), common.problem_of(options)
    if options.compiled:
        compiled = read(options.compiled)
        return maximised(problem) if compiled.negated and not problem.negated else problem, compiled
    with Progress(sys.stderr.isatty()) as progress:
        return problem, request.compile(problem, [progress]).module


def main(options: Namespace) -> None:
    if [options.file, options.samples, options.compiled].count("-") > 1:
        raise UsageError("the problem and the samples cannot both come from standard input")
    problem, compiled = _compiled(options)
    source = read_source(options.samples)
    given = files.read(source, problem.variables.answer_names)
    reading = {
        "spin": options.spins,
        "reverse": options.reverse,
        "source": options.source,
        "hard": bool(options.hard) or (compiled.infeasible and not problem.constrained),
    }
    try:
        decoded = decode(problem, given, compiled=compiled, **reading)
    except UsageError:
        raise
    except LsrcError as error:
        raise LsrcError(f"{source.name}: {error.message}") from None
    if not decoded:
        raise LsrcError(f"{source.name} holds no sample")
    if options.complete:
        states = [answers.as_string(complete(compiled, sample).tolist()) for sample in decoded]
        text = (
            common.as_json(states) if options.format == "json" else "".join(f"{state}\n" for state in states)
        )
    elif options.format == "json":
        text = common.as_json(
            [answers.as_document(each, problem) | {"count": each.count} for each in decoded]
        )
    else:
        text = (
            answers.as_summary(decoded, problem)
            if options.format == "table"
            else answers.as_rows(decoded, problem)
        )
    common.put(text, options.output)
