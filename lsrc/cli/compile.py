"""Compile an optimisation problem to a QUBO, an Ising model or a QAOA circuit."""

import sys
from argparse import ArgumentParser, Namespace
from dataclasses import replace

from ..formats.registry import by_name
from ..formats.writing import check_format, format_for, write
from ..manager.planning import EMITS, Plan
from ..manager.running import Observer
from ..support.progress import Progress
from . import common, debugging


def arguments(parser: ArgumentParser) -> None:
    common.add_problem(parser)
    parser.add_argument(
        "--emit",
        choices=EMITS,
        help="what to produce; qaoa is a circuit (what the output format holds, or else a circuit)",
    )
    parser.add_argument(
        "--format",
        metavar=common.format_names("writer"),
        help="the output format (taken from the extension of -o, or else lsrc's IR)",
    )
    parser.add_argument(
        "-o", "--output", metavar="OUT", default="-", help="the output file (standard output)"
    )
    debugging.add_arguments(parser)


class _FormatCheck(Observer):
    def __init__(self, format: str) -> None:
        self.format = format

    def planned(self, plan: Plan) -> None:
        check_format(self.format, plan.emit)


def main(options: Namespace) -> None:
    request = common.request_of(options)
    format = options.format or format_for(options.output)
    writer = by_name(format, "writer")
    if not (writer.other_levels and request.passes is not None and request.opt_level is None):
        request = replace(request, emit=request.emit or writer.level)
    with Progress(sys.stderr.isatty()) as progress:
        observers = [_FormatCheck(format), progress, *debugging.observers(options)]
        compilation = request.compile(common.problem_of(options), observers)
        if options.output == "-" and sys.stdout.isatty():
            progress.close()
        progress.show("writing")
        debugging.write_statistics(options, compilation)
        write(compilation.module, options.output, format, threads=options.threads)
    debugging.print_statistics(options, compilation)
