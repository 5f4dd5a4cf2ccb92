"""Draw the interaction graph at any stage, with what the last pass added in red; or a small circuit."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from ..ir import Module
from ..manager.passes import Report
from ..manager.planning import EMITS
from ..manager.running import Observer
from ..pictures import draw
from ..pictures.canvas import format_of
from ..support.errors import UsageError
from . import common


def arguments(parser: ArgumentParser) -> None:
    common.add_problem(parser)
    parser.add_argument("--emit", choices=EMITS, help="the level to draw (qubo, or the end of --passes)")
    parser.add_argument(
        "--after", metavar="PASS", help="draw the module after this pass; 'input' draws the file"
    )
    parser.add_argument(
        "-o", "--output", metavar="OUT", required=True, help="the picture: .svg, .png or .pdf"
    )


class _Stage(Observer):
    """Keeps the modules around the last pass, or the last of a given name."""

    def __init__(self, name: str | None) -> None:
        self.name = name
        self.found: tuple[Module, Module, str] | None = None

    def after(self, before: Module, after: Module, report: Report) -> None:
        if self.name in (None, report.name):
            self.found = before, after, f"{after.level} after {report.name}"


def main(options: Namespace) -> None:
    format_of(options.output)
    request, problem, stage = common.request_of(options), common.problem_of(options), _Stage(options.after)
    if not (request.emit or request.passes or options.after):
        request = replace(
            request, emit="qubo" if problem.level in ("model", "sat", "pubo") else problem.level
        )
    if options.after != "input":
        pipeline = request.compile(problem, [stage]).pipeline
        if options.after and not stage.found:
            raise UsageError(f"'{options.after}' is not among the passes that run: {pipeline}")
    before, module, title = stage.found or (None, problem, f"{problem.level} input")
    draw(module, options.output, before=before, title=title)
