"""Compile an optimisation problem to a QUBO, an Ising model or a QAOA circuit."""

import sys
from argparse import ArgumentParser, Namespace

from ..driver.compiling import run
from ..driver.options import Options
from ..formats.registry import by_name
from ..formats.writing import check_format, format_for, write
from ..manager.planning import Plan
from ..manager.progress import Progress
from ..manager.running import Observer
from ..support.errors import warn
from . import common, debugging, notes


def arguments(parser: ArgumentParser) -> None:
    emit = "what to produce; qaoa is a circuit (what the output format holds, or else a circuit)"
    common.add_problem(parser, emit=emit)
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
    """Refuses a format that cannot hold the result, before any pass has run."""

    def __init__(self, format: str) -> None:
        self.format = format

    def planned(self, plan: Plan) -> None:
        check_format(self.format, plan.emit)


def main(words: Namespace) -> None:
    options = common.options_of(words)
    format = words.format or format_for(words.output)
    writer = by_name(format, "writer")
    passes_choose_level = writer.other_levels and options.passes is not None and options.opt_level is None
    if not passes_choose_level:
        options = Options.of(vars(words) | {"emit": words.emit or writer.level})
    with Progress(sys.stderr.isatty()) as progress:
        inspector = debugging.Inspector(words)
        penalties = notes.PenaltyWatch()
        observers = [_FormatCheck(format), progress, inspector, penalties]
        compilation = run(common.problem_of(words), options, observers, debugging.wants_metrics(words))
        if words.output == "-" and sys.stdout.isatty():
            progress.close()
        progress.show("writing")
        debugging.write_statistics(words, compilation)
        if words.annotate and format == "ir":
            write(compilation, words.output, format, threads=words.threads, annotate=True)
        else:
            write(compilation.module, words.output, format, threads=words.threads)
    if words.annotate and format != "ir" and not debugging.wants_dumps(words):
        warn(f"--annotate plays no part, since it is for lsrc's IR and the output is {format}")
    inspector.finish(compilation)
    notes.on_idle_flags(words, compilation)
    penalties.advise(options, compilation.module)
