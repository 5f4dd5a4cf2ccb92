"""The flags that look inside a compilation: dumps, the pipeline, and statistics."""

import os
import re
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..analysis.results import Refuted, Solved
from ..analysis.views import constraints_of
from ..driver.compiling import Compilation
from ..formats.writing import dumps, write
from ..ir import Module
from ..manager.passes import Report
from ..manager.planning import Plan
from ..manager.registry import entries, look_up
from ..manager.running import Observer
from ..support.errors import LsrcError, warn
from . import common, statistics
from .messages import say

if TYPE_CHECKING:
    from ..driver.tracing import Tracer

STATISTICS_VERSION = 1
_DUMP_NAME = re.compile(r"[0-9]{2,}-(?P<pass>.+)\.ir")
_DUMP_HEAD = re.compile(r'lsrc \d+\n.+\n(?:after "?(?P<after>[^"\n]*))?')
_HEAD_BYTES = 1 << 14


def add_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("inspection, on standard error")
    group.add_argument("--stats", action="store_true", help="print each pass's time, sizes and counters")
    group.add_argument("--stats-json", metavar="FILE", help="write them to a file as JSON")
    group.add_argument(
        "--print-pipeline", action="store_true", help="print the passes that run, and their stages"
    )
    group.add_argument(
        "--print-ir-after", metavar="PASS", action="append", default=[], help="print the IR after this pass"
    )
    group.add_argument("--print-ir-after-all", action="store_true", help="print the IR after every pass")
    group.add_argument("--dump-dir", metavar="DIR", help="write the IR after each pass to DIR/NN-PASS.ir")
    group.add_argument(
        "--annotate", action="store_true", help="say in comments of the IR what each added variable is for"
    )


class _Annotated(NamedTuple):
    """A dump, and the tracer that has followed the passes up to it."""

    module: Module
    tracer: "Tracer"

    def _notes(self) -> dict[int, str]:
        from ..driver.origins import notes_of

        return notes_of(self.tracer)


def wants_dumps(words: Namespace) -> bool:
    return bool(words.print_ir_after or words.print_ir_after_all or words.dump_dir)


class Inspector(Observer):
    """Prints and dumps what the flags ask for.

    `solve` runs several plans, one of them in every round. That is printed once, and dumped each time.
    """

    def __init__(self, words: Namespace) -> None:
        self._words = words
        self._wanted = [look_up(name).name for names in words.print_ir_after for name in names.split(",")]
        self._plans_seen: list[list[str]] = []
        """The names of the passes of each distinct plan so far."""
        self._passes_in_all = 0
        self._tracer: Tracer | None = None

    def planned(self, plan: Plan) -> None:
        names = [step.name for step in plan.steps]
        is_first = not self._plans_seen
        self._plan = plan
        self._passes_in_plan = 0
        self._is_new = names not in self._plans_seen
        if self._is_new:
            self._plans_seen.append(names)
        if self._words.print_pipeline and self._is_new:
            _print_pipeline(plan)
        if self._words.dump_dir and is_first:
            _prepare_folder(self._words.dump_dir, spared=self._words.file)

    def after(self, before: Module, after: Module, report: Report) -> None:
        words = self._words
        dump = replace(after, after=self._plan.resume_note(self._passes_in_plan, after.level))
        annotate = words.annotate and wants_dumps(words)
        shown = _Annotated(dump, self._traced(before, after)) if annotate else dump
        self._passes_in_plan += 1
        self._passes_in_all += 1
        if self._is_new and (words.print_ir_after_all or report.name in self._wanted):
            sys.stderr.write(f"# IR after {report.text}\n{dumps(shown, annotate=annotate)}")
        if words.dump_dir:
            path = os.path.join(words.dump_dir, f"{self._passes_in_all:02}-{report.name}.ir")
            write(shown, path, threads=words.threads, annotate=annotate)

    def _traced(self, before: Module, after: Module) -> "Tracer":
        """The tracer, after the pass that has just run. A plan may take up where the one before has ended."""
        from ..driver.tracing import Tracer

        if self._tracer is None or (not self._passes_in_plan and self._tracer.module != before):
            self._tracer = Tracer(before, self._words.threads)
        self._tracer.advance(self._plan.steps[self._passes_in_plan], after)
        return self._tracer

    def finish(self, compilation: Compilation, is_sampled: bool = True) -> None:
        """Print the statistics, and the notes on what the passes have found."""
        for name in self._wanted:
            if not any(name in names for names in self._plans_seen):
                warn(f"--print-ir-after names '{name}', which does not run")
        if self._words.stats:
            sys.stderr.write(statistics.tables(compilation))
        _note_lost_terms(compilation.source)
        for report in compilation.reports:
            _print_verification(report, self._words.verify)
            _note_presolve_outcome(report, is_sampled)


def _print_pipeline(plan: Plan) -> None:
    print(plan, file=sys.stderr)
    for stage, steps in plan.stages().items():
        print(f"# {stage + ':':13}{' '.join(map(str, steps))}", file=sys.stderr)


def _prepare_folder(folder: str, spared: str) -> None:
    """Make the folder, and remove the dumps of earlier runs from it, except for the input."""
    try:
        os.makedirs(folder, exist_ok=True)
        for path in Path(folder).iterdir():
            if _is_old_dump(path, spared):
                path.unlink()
    except OSError as error:
        raise LsrcError(f"cannot use the folder {folder}: {error.strerror}") from None


def _is_old_dump(path: Path, spared: str) -> bool:
    """A dump is IR that is named after a known pass, or after the last of its own `after` line."""
    name = _DUMP_NAME.fullmatch(path.name)
    if not name or path.is_symlink() or not path.is_file() or path.resolve() == Path(spared).resolve():
        return False
    with path.open("rb") as stream:
        head = _DUMP_HEAD.match(stream.read(_HEAD_BYTES).decode(errors="replace"))
    if not head:
        return False
    passes_done = (head["after"] or "").split(",")
    return name["pass"] in entries() or name["pass"] == passes_done[-1]


def wants_metrics(words: Namespace) -> bool:
    return bool(words.stats or words.stats_json)


def write_statistics(words: Namespace, compilation: Compilation) -> None:
    if words.stats_json:
        document = {
            "format": "lsrc-stats",
            "version": STATISTICS_VERSION,
            "pipeline": compilation.pipeline,
            "guarantee": compilation.module.guarantee,
            "passes": list(map(asdict, compilation.reports)),
            "candidates": list(map(asdict, compilation.candidates)),
        }
        common.put(common.as_json(document), words.stats_json)


def _print_verification(report: Report, was_asked_for: bool) -> None:
    if report.verified:
        print(f"verified {report.name} {report.verified}", file=sys.stderr)
    elif was_asked_for and report.guarantee == "none":
        print(f"not verified: {report.name} promises nothing", file=sys.stderr)


def _note_presolve_outcome(report: Report, is_sampled: bool) -> None:
    """Say if the pass has left nothing to sample."""
    if refuted := report._find(Refuted):
        cause = f"; it fails at {refuted.cause}" if refuted.cause else ""
        say(f"lsrc: note: {report.name} has refuted the problem: it is infeasible{cause}")
    elif report._find(Solved) and is_sampled:
        print(f"lsrc: note: {report.name} has solved the problem; the empty sample decodes", file=sys.stderr)


def _note_lost_terms(problem: Module) -> None:
    """Name the first constraint whose tolerance is as large as one of its terms."""
    constraints = constraints_of(problem)
    if not (constraints and constraints.tolerances.any()):
        return
    coefficients = constraints.coefficients
    is_lost = (coefficients != 0) & (abs(coefficients) <= constraints.tolerances[constraints.owners])
    if is_lost.any():
        place = constraints.place(constraints.owners[is_lost][0]) or "lsrc"
        say(
            f"{place}: note: a row with a fraction may miss by 1e-9 of its largest number, "
            "which here is a whole term; write it in integers to make it exact"
        )
