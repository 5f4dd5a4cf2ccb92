"""Say what each family of constraints becomes and costs, and whether the result fits a device."""

import re
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import replace

from ..driver.compiling import run
from ..driver.explaining import Explanation
from ..driver.options import CIRCUIT_OPTIONS, Options
from ..ir import Module
from ..manager.progress import Progress
from ..support.errors import TooLarge, muted
from . import common


def arguments(parser: ArgumentParser) -> None:
    common.add_problem(parser, emit="the level to explain (qubo, or what the device or the passes ask for)")
    parser.add_argument(
        "-o", "--output", metavar="OUT", default="-", help="the output file (standard output)"
    )


def main(words: Namespace) -> None:
    options = common.options_of(words)
    problem = common.problem_of(words)
    chooses_level = (
        options.given().keys() & {"emit", "device", *CIRCUIT_OPTIONS} or options.passes is not None
    )
    if not chooses_level and problem.level not in ("ising", "circuit"):
        options = replace(options, emit="qubo")
    with Progress(sys.stderr.isatty()) as progress:
        explanation = _explained(problem, options, progress)
    common.put(f"{explanation}\n", words.output)


def _explained(problem: Module, options: Options, progress: Progress) -> Explanation:
    """What does not fit is compiled again with no device, to show what takes the room."""
    try:
        return run(problem, options, [progress], measured=False).explain()
    except TooLarge as error:
        if options.device is None and options.max_qubits is None:
            raise
        cause = re.sub(r"^[\w-]+: ", "", error.message)  # without the name of the pass
        remark = f"It does not fit: {cause}."
    unlimited = replace(options, device=None, max_qubits=None, embedding=None, chain_strength=None)
    if options.chip and problem.level != "ising":
        unlimited = replace(unlimited, emit="qubo")
    elif options.chip:
        unlimited = replace(unlimited, emit="ising")
    with muted():  # the first attempt has given the warnings
        explanation = run(problem, unlimited, [progress], measured=False).explain()
    return replace(explanation, fits=False, remarks=(remark,))
