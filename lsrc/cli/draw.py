"""Draw the interaction graph after any pass, with what the last pass added in red; or a small circuit."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from typing import Any, NamedTuple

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


class _Scene(NamedTuple):
    """A module to draw, and the earlier one against which its additions are marked."""

    module: Module
    before: Module | None
    title: str


class _Snapshot(Observer):
    """Keeps the modules around the last pass, or the last of a given name."""

    def __init__(self, name: str | None) -> None:
        self.name = name
        self.found: _Scene | None = None

    def after(self, before: Module, after: Module, report: Report) -> None:
        if self.name in (None, report.name):
            self.found = _Scene(after, before, f"{after.level} after {report.name}")


def main(words: Namespace) -> None:
    format_of(words.output)
    options = common.options_of(words)
    problem = common.problem_of(words)
    snapshot = _Snapshot(words.after)
    if not (options.emit or options.passes or words.after or options.chip):
        emit: Any = "qubo" if problem.level in ("model", "sat", "pubo") else problem.level
        options = replace(options, emit=emit)
    if words.after != "input":
        pipeline = run(problem, options, [snapshot], measured=False).pipeline
        if words.after and not snapshot.found:
            raise UsageError(f"'{words.after}' is not among the passes that run: {pipeline}")
    scene = snapshot.found or _Scene(problem, None, f"{problem.level} input")
    draw(scene.module, words.output, before=scene.before, title=scene.title)
