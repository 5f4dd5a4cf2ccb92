"""Turn samples of a compiled problem into assignments of its variables, with their true costs.

Give the same pipeline flags as when compiling.
"""

from argparse import ArgumentParser, Namespace
from typing import Any

from ..errors import LsrcError, UsageError
from ..formats.reading import read_source
from ..ir import Module
from ..ir.precision import spell
from ..manager.planning import EMITS
from ..samples import reading
from ..samples.decoding import Sample
from . import common

_VIOLATED_SHOWN = 10


def arguments(parser: ArgumentParser) -> None:
    common.add_problem(parser)
    parser.add_argument(
        "samples",
        metavar="SAMPLES",
        nargs="?",
        default="-",
        help="lines of bits or spins, or JSON from Qiskit, dimod or Cirq (standard input)",
    )
    parser.add_argument("--emit", choices=EMITS, help="the level that was sampled (the pipeline's last)")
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
        "--format", choices=("text", "json"), default="text", help="a table, or a JSON list (text)"
    )
    parser.add_argument(
        "-o", "--output", metavar="OUT", default="-", help="the output file (standard output)"
    )


def as_document(sample: Sample, problem: Module) -> dict[str, Any]:
    assignment = dict(zip(problem.variables.input_names, sample.assignment.values(), strict=True))
    return {
        "cost": sample.cost,
        "feasible": sample.feasible,
        "assignment": assignment,
        "violated": sample.violated,
    }


def _bits(values: Any) -> str:
    return "".join(map(str, values))


def _row(sample: Sample) -> list[str]:
    violated = [str(index) for index in sample.violated[:_VIOLATED_SHOWN]]
    if len(sample.violated) > _VIOLATED_SHOWN:
        violated.append(f"... ({len(sample.violated)} in all)")
    feasible = "yes" if sample.feasible else "no"
    return [
        spell(sample.cost),
        str(sample.count),
        feasible,
        _bits(sample.assignment.values()),
        " ".join(violated),
    ]


def main(options: Namespace) -> None:
    if options.file == options.samples == "-":
        raise UsageError("the problem and the samples cannot both come from standard input")
    compilation = common.request_of(options).compile(common.problem_of(options))
    source = read_source(options.samples)
    given = reading.read(source)
    try:
        decoded = compilation.decode(given, spin=options.spins, reverse=options.reverse)
    except LsrcError as error:
        raise LsrcError(f"{source.name}: {error.message}") from None
    if not decoded:
        raise LsrcError(f"{source.name} holds no sample")
    if options.complete:
        states = [_bits(compilation.complete(sample.assignment).tolist()) for sample in decoded]
        text = (
            common.as_json(states) if options.format == "json" else "".join(f"{state}\n" for state in states)
        )
    elif options.format == "json":
        text = common.as_json(
            [as_document(each, compilation.source) | {"count": each.count} for each in decoded]
        )
    else:
        text = common.table(
            [["cost", "count", "feasible", "assignment", "violated"], *map(_row, decoded)], range(2)
        )
    common.put(text, options.output)
