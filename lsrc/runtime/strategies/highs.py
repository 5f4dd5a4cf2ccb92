"""The solver `highs`: the classical yardstick, alone."""

from ...solvers import highs
from ..context import Context
from ..solution import Solution
from ..yardstick import Yardstick


def solve(context: Context) -> Solution:
    """HiGHS gets the problem as it was stated if it can take that, and else the presolved bits."""
    options = context.options
    emit = None if options.opt_level is None else "pubo"
    compilation = context.compiled(passes=options.passes or "", emit=emit)
    if not highs.takes(compilation.module):
        compilation = context.presolved()
    return Yardstick(context, compilation, compilation.module).solve(context.deadline)
