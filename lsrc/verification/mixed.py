"""Verify a model that no enumeration can cover, as it has a continuous variable or lacks a bound."""

import math

from ..ir import Model, Module
from ..manager.passes import Report
from ..manager.registry import built_in_pass
from ..samples.decoding import Answers
from ..solvers import highs
from ..solvers.completion import plain
from ..support.errors import VerificationError
from .comparison import worded
from .decoded import in_bits

_NODES = 200
_CLOSE = 1e-5  # HiGHS's optima are good to about this share


def doubt_of_optimum(before: Model, after: Module) -> str:
    """HiGHS solves both, and the optimum of the later must decode to one of the earlier."""
    later: Module = after if isinstance(after, Model) else plain(after)
    if later.level == "ising":
        later = built_in_pass("unspin").run(later, Report())
    elif not highs.takes(later) and getattr(later, "is_finite", True):
        later = in_bits(later)
    if not (highs.takes(before) and highs.takes(later)):
        return "the model is not finite, and HiGHS cannot take it as it is, so nothing was compared"
    old, new = (highs.minimum(each, node_limit=_NODES) for each in (before, later))  # type: ignore[arg-type]
    if new.values is None:
        if new.is_proved and old.values is not None:
            raise VerificationError(
                "the result has no feasible assignment, but HiGHS finds one for the input"
            )
        return "HiGHS finds no feasible assignment, so no cost was compared"
    answers = Answers(before, new.values, later)
    cost = float(answers.costs[0]) if answers.feasible[0] else math.inf
    known = math.inf if old.values is None else float(before.energies(old.values)[0])
    margin = _CLOSE * max(1, abs(known) if old.values is not None else 0)
    if new.is_proved and cost > known + margin:
        fault = f"decodes to one that {worded(before, cost)}, where the best {worded(before, known)}"
        raise VerificationError(f"the minimum that HiGHS finds {fault}")
    is_settled = old.is_proved and new.is_proved and answers.feasible[0]
    return "" if is_settled else f"HiGHS has not proved both optima in {_NODES} nodes"
