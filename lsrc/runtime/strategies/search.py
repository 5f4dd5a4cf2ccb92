"""The solver `search`: presolve, and then the local search alone."""

from ..context import Context
from ..searching import Searching
from ..solution import Solution, interrupted
from ..verdicts import leaves_no_choice


def solve(context: Context) -> Solution:
    presolved = context.presolved()
    if leaves_no_choice(presolved.module):
        return context.unsampled(presolved)
    searching = Searching(context, presolved)
    try:
        searching.run()
    except KeyboardInterrupt as interrupt:
        return interrupted(searching.solution(), interrupt)
    return searching.solution()
