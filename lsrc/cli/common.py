"""The flags that several commands share, and what they turn into."""

import json
import os
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import replace
from typing import Any

from ..driver.compiling import SETTINGS, Request
from ..formats.reading import read
from ..formats.registry import Use, built_in_formats, by_name
from ..formats.writing import replacing
from ..ir import Module
from ..ir.modules import GUARANTEES
from ..manager.planning import OBJECTIVES
from ..manager.registry import load
from ..support.errors import UsageError
from ..support.limits import MAX_TERMS


def positive(text: str) -> int:
    if not (text.isascii() and text.isdigit() and 0 < int(text) < 2**63):
        raise ArgumentTypeError(f"expected a positive integer, not {text!r}")
    return int(text)


def _angles(text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.split(",")))
    except ValueError:
        raise ArgumentTypeError(f"expected numbers with commas between them, not {text!r}") from None


def format_names(use: Use) -> str:
    """For the help. They are no `choices`, because --load may add to them."""
    return "|".join(sorted(each.name for each in built_in_formats(use)))


def add_load(parser: Any) -> None:
    parser.add_argument(
        "--load",
        metavar="FILE.py",
        action="append",
        default=[],
        help="register the passes and formats in a Python file",
    )


def add_reading(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("input")
    group.add_argument(
        "--input-format",
        metavar=format_names("reader"),
        help="the format of FILE, if neither its content nor its extension tells",
    )
    group.add_argument("--maximise", "--maximize", action="store_true", help="maximise the objective")
    group.add_argument("--ignore-counts", action="store_true", help="accept a header whose counts are wrong")


def add_settings(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("compilation")
    add_load(group)
    group.add_argument(
        "--objective",
        choices=OBJECTIVES,
        help="what -O3 and -O4 keep low (at -O3 cx for a circuit, else qubits; at -O4 the cost of samples)",
    )
    group.add_argument(
        "--max-qubits",
        type=positive,
        metavar="N",
        help="the most variables or qubits that the result may have",
    )
    group.add_argument(
        "--max-terms",
        type=positive,
        metavar="N",
        help=f"refuse to multiply out more terms than this ({MAX_TERMS})",
    )
    group.add_argument(
        "--encoding", choices=("binary", "one-hot", "domain-wall"), help="how integers become bits (binary)"
    )
    group.add_argument(
        "--guarantee",
        choices=GUARANTEES,
        help="keep every cost; keep only the optimum, for a smaller model; or promise nothing (exact)",
    )
    group.add_argument(
        "--hard",
        action="store_const",
        const=True,
        help="every clause must hold, so the question is SAT and not MaxSAT",
    )
    group.add_argument(
        "--penalty",
        type=float,
        metavar="W",
        help="the cost of breaking a constraint or a hard clause (one that is proved to be enough)",
    )
    group.add_argument("--seed", type=int, metavar="N", help="break ties at random, and seed the solvers")
    group.add_argument("--verify", action="store_true", help="check that each pass keeps its guarantee")
    group = parser.add_argument_group("QAOA")
    group.add_argument("--layers", type=positive, metavar="P", help="the number of layers (1)")
    group.add_argument(
        "--angles",
        choices=("ramp", "tuned"),
        help="a linear ramp, or tuned for the cost (ramp; tuned at -O4)",
    )
    group.add_argument("--gammas", type=_angles, metavar="G,...", help="the cost angles (a linear ramp)")
    group.add_argument("--betas", type=_angles, metavar="B,...", help="the mixer angles (a linear ramp)")
    group.add_argument(
        "--scale",
        type=float,
        metavar="S",
        help="divide the cost by this before it is turned into angles (a typical coefficient)",
    )
    group.add_argument(
        "--device", metavar="FILE.json|line:N|grid:RxC", help="route the circuit to these couplers"
    )
    group.add_argument(
        "--rzz",
        action="store_const",
        const=True,
        help="keep terms on two qubits as RZZ gates, except in OpenQASM 2",
    )
    group.add_argument("--symbolic", action="store_const", const=True, help="leave the angles as symbols")
    group.add_argument(
        "--no-measure", dest="measure", action="store_const", const=False, help="leave out the measurement"
    )


def add_problem(parser: ArgumentParser) -> None:
    """A file and the pipeline to run on it."""
    parser.add_argument("file", metavar="FILE", help="the problem, or - for standard input")
    parser.add_argument(
        "-O",
        dest="opt_level",
        type=int,
        choices=range(5),
        help="0 is plain, 2 is quick and good, 3 searches for the smallest, 4 for the best answers (2)",
    )
    parser.add_argument(
        "--passes",
        metavar="PIPELINE",
        help="run these passes, as in 'normalise,sat-to-pubo,lsr{q=0.5}'; with -O, its passes follow",
    )
    parser.add_argument("--threads", type=positive, metavar="N", help="the most threads to use (one a core)")
    add_reading(parser)
    add_settings(parser)


def add_annealing(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("annealing")
    group.add_argument(
        "--schedule", choices=("auto", "paper"), default="auto", help="the cooling schedule (auto)"
    )
    group.add_argument(
        "--sweeps", type=positive, metavar="N", help="sweeps a run, on the automatic schedule (1000)"
    )
    group.add_argument(
        "--steps",
        type=lambda text: text if text in ("linear", "quadratic") else positive(text),
        metavar="N|linear|quadratic",
        help="flips a run, on the paper's schedule (quadratic in the inputs)",
    )


def compile_options(options: Namespace) -> dict[str, Any]:
    """The arguments of `lsrc.compile` that were given on the command line."""
    names = (
        "opt_level",
        "passes",
        "emit",
        "objective",
        "max_qubits",
        "threads",
        "angles",
        "guarantee",
        "hard",
        *SETTINGS,
    )
    given = {name: value for name in names if (value := getattr(options, name, None)) is not None}
    return given | ({"verify": True} if options.verify else {})


def request_of(options: Namespace) -> Request:
    for path in options.load:
        load(path)
    request = Request.of(compile_options(options))
    request.items()  # a mistyped name should not wait for a large file
    if options.input_format is not None:
        by_name(options.input_format, "reader")
    return replace(request, measured=any(getattr(options, flag, None) for flag in ("stats", "stats_json")))


def problem_of(options: Namespace) -> Module:
    if all(map(os.path.isfile, (options.file, options.output))) and os.path.samefile(
        options.file, options.output
    ):
        raise UsageError(f"the output would replace the input, {options.file}")
    return read(
        options.file, options.input_format, maximise=options.maximise, ignore_counts=options.ignore_counts
    )


def put(text: str, path: str = "-") -> None:
    with replacing(path) as stream:
        stream.write(text.encode(errors="backslashreplace"))


def as_json(value: Any) -> str:
    return json.dumps(value, allow_nan=False) + "\n"


def table(rows: list[list[str]], numeric: range = range(0)) -> str:
    """Aligned columns; the `numeric` ones to the right. A cell that a terminal would act on is quoted."""
    rows = [[cell if cell.isprintable() else json.dumps(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    cells = (
        [cell.rjust(widths[i]) if i in numeric else cell.ljust(widths[i]) for i, cell in enumerate(row)]
        for row in rows
    )
    return "".join("  ".join(row).rstrip() + "\n" for row in cells)
