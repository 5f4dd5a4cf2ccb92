"""-Obest: a fitted QUBO, a steered circuit, or else the search of -O4 with more presolve.

A *fitted* QUBO has no added variables, and resembles the problem near the samples that a profile sums up.
A *steered* circuit takes its start and its mixer from the constraints, or from the option `start`.
The defaults of -Obest, such as the guarantee `none`, are in `names`. `solve` runs this preset only for some
targets, and `runtime.phases` says for which.
"""

from dataclasses import replace

from lsrc import Goal, Pass

from ..constraints.penalise import Penalise
from ..presolve.polynomials import PropagateBounds, RemoveDominated, RemoveSlack, StrikeLiterals
from ..quadratise.fit import Fit
from ..quadratise.unspin import Unspin
from ..synthesis.steer import Steer
from . import levels, preparing, stages
from .preset import LADDERS, PassList

_TRIAL_TERMS = 1_500_000
_ENCODINGS = levels.ENCODINGS_WITH_TRIALS._replace(presolve=stages.presolved_fully)


def best(goal: Goal) -> list[PassList]:
    """The candidates, each up to a circuit. The manager runs only the part from the input to `goal.emit`."""
    if _is_fitted(goal):
        pass_lists = [(*preparing.presolve_in_bits(goal), Fit(), *LADDERS)]
    elif _is_steered(goal):
        pass_lists = [(*_before_steering(goal), Steer())]
    else:
        pass_lists = [
            tuple(map(_with_bounded_trials, each)) for each in levels.searched(goal, _ENCODINGS, scratch=True)
        ]
    return pass_lists


def _with_bounded_trials(step: Pass) -> Pass:
    """-O4 makes all its trials however large the model is, since its output is fixed."""
    if isinstance(step, Penalise) and "trial" in (step.penalty, step.rest):
        return replace(step, trial_terms=_TRIAL_TERMS)
    return step


def _is_fitted(goal: Goal) -> bool:
    """Whether there is a profile, and a QUBO lies between the input and the result."""
    return goal._has_profile and goal.emit not in ("model", "sat") and goal.level != "circuit"


def _is_steered(goal: Goal) -> bool:
    """Whether a circuit is to be made with no guarantee, and there is a start or a constraint to steer by."""
    if goal.emit != "circuit" or goal.level == "circuit" or goal.guarantee != "none":
        return False
    if goal._start != "blind":
        return True
    has_no_objective = goal.hard and goal.level == "sat"  # every clause must hold, and nothing else costs
    return goal.has_hard and not has_no_objective and goal.penalty is None


def _before_steering(goal: Goal) -> PassList:
    """Presolve must leave the one-hot rows, and every assignment if the user's samples are the start."""
    if goal.level == "ising":
        return (Unspin(),)
    if goal.level == "sat" or goal._start == "samples":
        return ()
    return (StrikeLiterals(), RemoveSlack(), PropagateBounds(), RemoveDominated())
