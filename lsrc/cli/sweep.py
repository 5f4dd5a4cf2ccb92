"""Run files through pipelines, and annealing runs, into a CSV of metrics. Run it again to resume."""

import sys
from argparse import ArgumentParser, Namespace

from ..manager.planning import EMITS
from ..sweeps import PAPER_PATHS, sweep
from ..sweeps.table import identity
from . import common
from .messages import say


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", help="the problems")
    parser.add_argument(
        "-o", "--output", metavar="OUT.csv", required=True, help="the table, which is added to"
    )
    parser.add_argument(
        "-p",
        "--pipeline",
        "--passes",
        dest="pipelines",
        metavar="PIPELINE",
        action="append",
        help="a pipeline, such as O2; repeat it for more (the paper's four paths)",
    )
    parser.add_argument("--emit", choices=EMITS, help="the level to stop at (each pipeline's last)")
    parser.add_argument(
        "--runs", type=common.positive, metavar="N", default=0, help="annealing runs, one row each (none)"
    )
    parser.add_argument("--workers", type=common.positive, metavar="N", help="local processes (one a core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    common.add_reading(parser)
    common.add_settings(parser)
    common.add_annealing(parser)


def main(options: Namespace) -> int:
    own = (
        "runs",
        "workers",
        "scheduler",
        "load",
        "input_format",
        "maximise",
        "ignore_counts",
        "schedule",
        "sweeps",
        "steps",
    )
    rows = sweep(
        options.files,
        options.pipelines or PAPER_PATHS,
        options.output,
        progress=sys.stderr.isatty(),
        **{name: getattr(options, name) for name in own},
        **common.compile_options(options),
    )
    failed = [row for row in rows if row["status"] != "ok"]
    first = f", first with: {failed[0]['message']}" if failed else ""
    say(f"{options.output}: {len(rows)} rows, {len(failed)} failed{first}")
    paths = set(map(identity, options.files))
    pipelines = {text.removeprefix("-") for text in options.pipelines or PAPER_PATHS}
    ours = [row for row in rows if identity(row["file"]) in paths and row["pipeline"] in pipelines]
    return int(all(row["status"] != "ok" for row in ours or rows))
