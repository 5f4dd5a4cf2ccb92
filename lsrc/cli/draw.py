"""Draw the interaction graph after any pass, with what the last pass added in red; or a small circuit."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from typing import Any

from ..driver.compiling import run
from ..ir import Module
from ..manager.passes import Report
from ..manager.running import Observer
from ..pictures import draw
from ..pictures.canvas import format_of
from ..support.errors import UsageError
from . import common


def arguments(parser: ArgumentParser) -> None:
    common.add_problem(parser, emit="the level to draw (qubo, or the end of --passes)")
    parser.add_argument(
        "--after", metavar="PASS", help="draw the module after this pass; 'input' draws the file"
    )
    parser.add_argument(
        "-o", "--output", metavar="OUT", required=True, help="the picture: .svg, .png or .pdf"
    )


class _Snapshot(Observer):
    """Keeps the modules around the last pass, or the last of a given name."""

    def __init__(self, name: str | None) -> None:
        self.name = name
        self.found: tuple[Module, Module, str] | None = None

    def after(self, before: Module, after: Module, report: Report) -> None:
        if self.name in (None, report.name):
            self.found = before, after, f"{after.level} after {report.name}"


def main(words: Namespace) -> None:
    format_of(words.output)
    options, problem, snapshot = common.options_of(words), common.problem_of(words), _Snapshot(words.after)
    if not (options.emit or options.passes or words.after):
        emit: Any = "qubo" if problem.level in ("model", "sat", "pubo") else problem.level
        options = replace(options, emit=emit)
    if words.after != "input":
        pipeline = run(problem, options, [snapshot], measured=False).pipeline
        if words.after and not snapshot.found:
            raise UsageError(f"'{words.after}' is not among the passes that run: {pipeline}")
    before, module, title = snapshot.found or (None, problem, f"{problem.level} input")
    draw(module, words.output, before=before, title=title)
