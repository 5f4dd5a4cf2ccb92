"""What lsrc claims about a model, against the oracle."""

import math
import random
import re
import signal
import threading
import traceback
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

import lsrc

from .arithmetic import FALSE, TRUE, exact
from .energies import lowest_energies, rounding_error
from .witnesses import Oracle

FLOAT_LEEWAY = Fraction(1, 10**9)
HIGHS_LEEWAY = Fraction(1, 10**6)
PATIENCE = 60
"""The seconds after which a call counts as a hang."""
MOST_DECODED = 256
MOST_QUBITS = 10
MOST_TERMS = 20_000
FEW_ASSIGNMENTS = 2000
MANY_ASSIGNMENTS = 200_000

CLAIMS = [
    "optimal",
    "infeasible",
    "bound",
    "cost",
    "feasibility",
    "guarantee exact",
    "guarantee optimum",
]
"""The kinds of claim. A run must compare some of each, and some in each check."""


class Finding(Exception):
    def __init__(self, kind, detail):
        super().__init__(kind, detail)
        self.kind = kind
        self.detail = detail


class Hang(BaseException):
    """No Exception, so that lsrc does not catch it."""


@contextmanager
def _patience():
    if not hasattr(signal, "SIGALRM") or threading.current_thread() is not threading.main_thread():
        yield
        return

    def give_up(*_):
        raise Hang

    previous = signal.signal(signal.SIGALRM, give_up)
    signal.alarm(PATIENCE)
    try:
        yield
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, previous)


def _shown(point):
    return ", ".join(f"{name}={_shown_number(value)}" for name, value in point.items())


def _shown_number(number):
    return str(int(number)) if number % 1 == 0 else repr(float(number))


class Trial:
    """One model, stated to lsrc in "python" or as "text". `counts` has the claims that were compared."""

    def __init__(self, model, front_end):
        self.model = model
        has_text = all(node.has_text for node in model.everything.walk())
        self.front_end = front_end if has_text else "python"
        self.counts = Counter()

    @cached_property
    def oracle(self):
        return Oracle(self.model)

    def source(self):
        if self.front_end == "python":
            return self.model.python()
        return f'model = lsrc.parse("""{self.model.text()}""")'

    @cached_property
    def problem(self):
        scope = {"lsrc": lsrc, "np": np}
        exec(self.source(), scope)
        return scope["model"]

    @cached_property
    def assignments(self):
        """How many lsrc would enumerate. It only serves to keep slow checks away from large models."""
        finite = lsrc.compile(self.problem, passes="discretise,bound-integers").module
        return math.prod(high - low + 1 for low, high in getattr(finite, "integers", {}).values())

    def run(self, name):
        """The finding of the check with that name, or None."""
        before = sum(self.counts[claim] for claim in CLAIMS)
        try:
            with _patience(), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self._run_or_refuse(name)
        except Finding as finding:
            return finding
        except Hang:
            return Finding("hang", f"no answer in {PATIENCE} seconds")
        except Exception as error:
            cause = error.__cause__ or error
            place = traceback.extract_tb(cause.__traceback__)[-1]
            return Finding(f"{type(cause).__name__} in {place.name}", f"{error} (line {place.lineno})")
        finally:
            self.counts[f"check {name}"] += sum(self.counts[claim] for claim in CLAIMS) > before
        return None

    def _run_or_refuse(self, name):
        check = CHECKS[name]
        try:
            if check.most_assignments and self.assignments > check.most_assignments:
                self.counts["too large"] += 1
            else:
                check.run(self)
        except (lsrc.PassError, lsrc.VerificationError):
            raise
        except lsrc.LsrcError as error:
            message = str(error)
            if isinstance(error, lsrc.InfeasibleError) or re.search(r"is infeasible|never hold", message):
                self.judge_infeasible(message)
                return
            ends = [end for variable in self.model.variables for end in (variable.low, variable.high)]
            if re.search(r"unbounded|no (upper|lower) bound", message) and None not in ends:
                raise Finding("false unbounded", message) from None
            self.counts["refused"] += 1

    # Claims

    def judge_infeasible(self, claim):
        self.counts["infeasible"] += 1
        if self.oracle.witnesses:
            raise Finding("false infeasible", f"{claim}; but {_shown(self.oracle.witnesses[0])} is feasible")

    def judge_lowest(self, kind, loss):
        """The claim that no feasible point has a lower loss."""
        if witness := self.oracle.better_than(loss):
            cost = self.model.sign * self.model.exact_loss(witness)[1]
            claimed = _shown_number(self.model.sign * loss)
            raise Finding(kind, f"{claimed} is claimed, but {_shown(witness)} costs {_shown_number(cost)}")

    def point_of(self, sample):
        """Its exact values. The float nearest to a value of a grid stands for that value."""
        point = {}
        for variable in self.model.variables:
            given = sample[variable.name]
            if not math.isfinite(given):
                raise Finding("NaN", f"{variable.name} is {given}")
            value = exact(given)
            if variable.kind == "real" and variable.step:
                count = round(Fraction(value - variable.origin) / variable.step)
                nearest = exact(variable.origin + count * variable.step)
                if abs(value - nearest) <= FLOAT_LEEWAY * max(abs(nearest), variable.step):
                    value = nearest
            point[variable.name] = value
        return point

    def feasibility_of(self, point, leeway):
        for variable in self.model.variables:
            value = point[variable.name]
            margin = leeway * max(abs(value), 1) if variable.is_continuous else 0
            if not variable.allows(value, margin):
                return FALSE
        return self.model.feasibility(point, leeway)

    def judge_sample(self, sample, point, leeway):
        """Its stated feasibility and cost. The result is the oracle's interval of its loss."""
        truth = self.feasibility_of(point, leeway)
        if truth in (TRUE, FALSE):
            self.counts["feasibility"] += 1
            if sample.feasible != (truth == TRUE):
                kind = "called feasible" if sample.feasible else "called infeasible"
                raise Finding(f"wrongly {kind}", _shown(point))
        if not math.isfinite(sample.cost):
            raise Finding("NaN", f"the cost of {_shown(point)} is {sample.cost}")
        low, high = self.model.loss(point, leeway)
        self.counts["cost"] += 1
        if not low <= self.model.sign * Fraction(sample.cost) <= high:
            cost = _shown_number(self.model.sign * self.model.exact_loss(point, leeway)[0])
            raise Finding("wrong cost", f"{_shown(point)} costs {cost}, not {sample.cost}")
        return low, high

    def judge_solution(self, solution, leeway):
        if solution.status == "infeasible":
            self.judge_infeasible('the status is "infeasible"')
        point = self.point_of(solution.best)
        low, high = self.judge_sample(solution.best, point, leeway)
        if solution.status == "optimal":
            self.counts["optimal"] += 1
            if not solution.best.feasible:
                raise Finding("false optimal", f"{_shown(point)} is not even called feasible")
            self.judge_lowest("false optimal", low)
        if solution.bound is not None:
            if math.isnan(solution.bound):
                raise Finding("NaN", "the bound is NaN")
            self.counts["bound"] += 1
            self.judge_lowest("false bound", self.model.sign * Fraction(solution.bound) - (high - low))

    def judge_meaning(self, problem):
        """What `decode` says of the best witnesses, and of other points."""
        points = self.oracle.witnesses[:3]
        points += random.Random(0).sample(self.oracle.points, min(len(self.oracle.points), 8))
        points = [point for point in points if all(abs(value) < 2**53 for value in point.values())]
        rows = [
            {name: value if isinstance(value, int) else float(value) for name, value in point.items()}
            for point in points
        ]
        for sample, point in zip(lsrc.decode(problem, rows), points, strict=True):
            is_rounded = any(
                variable.is_continuous and float(point[variable.name]) != point[variable.name]
                for variable in self.model.variables
            )
            self.judge_sample(sample, point, HIGHS_LEEWAY if is_rounded else 0)

    def judge_minima(self, compilation, energies):
        """Each minimum decodes to an optimum."""
        if not self.oracle.witnesses:
            return
        self.counts["guarantee optimum"] += 1
        error = Fraction(rounding_error(compilation.module))
        if compilation.embedding:
            error *= Fraction(compilation.module.variables.way_back.chains.scale)
        states = np.argwhere(energies == energies.min()).astype(np.uint8)
        for sample in compilation.decode(states[:: len(states) // 16 + 1]):
            point = self.point_of(sample)
            if self.feasibility_of(point, FLOAT_LEEWAY) == FALSE:
                raise Finding("infeasible minimum", _shown(point))
            low, _ = self.judge_sample(sample, point, FLOAT_LEEWAY)
            self.judge_lowest("minimum is no optimum", low - 2 * error)

    def judge_energies(self, compilation, energies):
        """Each feasible assignment has a state and keeps its cost, and each infeasible one costs more."""
        self.counts["guarantee exact"] += 1
        error = Fraction(rounding_error(compilation.module))
        states = np.argwhere(np.ones_like(energies)).astype(np.uint8)
        samples = compilation.decode(states)
        lowest = {}
        for index in np.argsort(energies, axis=None):
            sample = samples[index]
            energy = Fraction(energies.flat[index]) + Fraction(compilation.module.offset)
            lowest.setdefault(tuple(sample.assignment.values()), (energy, sample))
        discrete = [variable.name for variable in self.model.variables if not variable.is_continuous]
        reached = set()
        infeasible = None
        for energy, sample in lowest.values():
            point = self.point_of(sample)
            reached.add(tuple(point[name] for name in discrete))
            truth = self.feasibility_of(point, FLOAT_LEEWAY)
            if truth == FALSE:
                infeasible = infeasible or point
            elif truth == TRUE or sample.feasible:
                low, high = self.model.loss(point, FLOAT_LEEWAY)
                if not low - error <= energy <= high + error:
                    detail = f"{_shown(point)} has the energy {float(energy)}, not {_shown_number(low)}"
                    raise Finding("cost not kept", detail)
                if infeasible:
                    raise Finding("weak penalty", f"{_shown(infeasible)} is no dearer than {_shown(point)}")
        for witness in self.oracle.witnesses:
            if tuple(witness[name] for name in discrete) not in reached:
                raise Finding("assignment lost", f"no state decodes to {_shown(witness)}")


def decoding(trial):
    trial.judge_meaning(trial.problem)


def solving(trial, **options):
    solution = lsrc.solve(trial.problem, seed=0, threads=1, **options)
    leeway = HIGHS_LEEWAY if solution.found_by == "highs" else FLOAT_LEEWAY
    trial.judge_solution(solution, leeway)


def solving_if_tiny(trial, **options):
    if lsrc.compile(trial.problem, emit="qaoa").module.qubits <= MOST_QUBITS:
        solving(trial, **options)


def compiling(trial, **options):
    compilation = lsrc.compile(trial.problem, seed=0, threads=1, max_terms=MOST_TERMS, **options)
    module = compilation.module
    if module.infeasible:
        trial.judge_infeasible("the module is marked infeasible")
        return
    if module.rounded or module.guarantee == "none":
        trial.counts["promised nothing"] += 1
        return
    energies = lowest_energies(module)
    if energies is None:
        trial.counts["too large"] += 1
        return
    if not np.isfinite(energies).all():
        raise Finding("NaN", "an energy is not finite")
    trial.judge_minima(compilation, energies)
    if module.guarantee == "exact" and energies.size <= MOST_DECODED and not compilation.embedding:
        trial.judge_energies(compilation, energies)


def round_trip(trial, format):
    written = lsrc.dumps(trial.problem, format)
    try:
        problem = lsrc.parse(written, format)
    except lsrc.InfeasibleError:
        raise
    except lsrc.LsrcError as error:
        raise Finding("unreadable", str(error)) from None
    trial.judge_meaning(problem)
    if trial.assignments <= MANY_ASSIGNMENTS:
        trial.judge_solution(lsrc.solve(problem, solver="exact", threads=1), FLOAT_LEEWAY)


class Check(NamedTuple):
    """It runs on one seed in `period`, unless the model has more than `most_assignments`."""

    run: Callable
    period: int
    most_assignments: int | None = None


def _solver(period, most=None, **options):
    return Check(partial(solving, **options), period, most)


def _preset(period, opt_level, guarantee, emit="qubo", most=None, **options):
    run = partial(compiling, opt_level=opt_level, guarantee=guarantee, emit=emit, **options)
    return Check(run, period, most)


CHECKS = {
    "decode": Check(decoding, 1),
    "solve": _solver(5, FEW_ASSIGNMENTS),
    "solve search": _solver(7, FEW_ASSIGNMENTS, solver="search"),
    "solve -Obest": _solver(23, FEW_ASSIGNMENTS, opt_level="best"),
    "solve in rounds": _solver(3, MANY_ASSIGNMENTS, rounds=2, reads=4),
    "solve on a chip": _solver(7, FEW_ASSIGNMENTS, device="pegasus:4", rounds=2, reads=4, sweeps=30),
    "solve in parts": _solver(5, MANY_ASSIGNMENTS, part=3, rounds=4, reads=4, sweeps=30),
    "solve in parts -O2": _solver(11, FEW_ASSIGNMENTS, part=3, rounds=3, reads=4, sweeps=30, opt_level=2),
    "solve exact": _solver(1, MANY_ASSIGNMENTS, solver="exact"),
    "solve highs": _solver(1, solver="highs"),
    "solve -O2": _solver(7, MANY_ASSIGNMENTS, opt_level=2, reads=4, sweeps=30),
    "solve -O2 optimum": _solver(3, MANY_ASSIGNMENTS, opt_level=2, guarantee="optimum", reads=4, sweeps=30),
    "solve polished": _solver(7, MANY_ASSIGNMENTS, opt_level=2, reads=4, sweeps=5, polish=True),
    "solve qaoa": Check(partial(solving_if_tiny, solver="qaoa", reads=20), 7),
    "-O0 exact": _preset(7, 0, "exact"),
    "-O0 optimum": _preset(11, 0, "optimum"),
    "-O1 exact": _preset(7, 1, "exact"),
    "-O1 optimum": _preset(11, 1, "optimum"),
    "-O2 exact": _preset(3, 2, "exact"),
    "-O2 optimum": _preset(1, 2, "optimum"),
    "-O2 exact ising": _preset(11, 2, "exact", emit="ising"),
    "-O2 exact domain-wall": _preset(11, 2, "exact", most=FEW_ASSIGNMENTS, encoding="domain-wall"),
    "-O2 optimum one-hot": _preset(11, 2, "optimum", most=FEW_ASSIGNMENTS, encoding="one-hot"),
    "-O2 exact embedded": _preset(7, 2, "exact", emit="ising", most=FEW_ASSIGNMENTS, device="chimera:3"),
    "-O2 optimum embedded": _preset(5, 2, "optimum", emit="ising", most=FEW_ASSIGNMENTS, device="chimera:3"),
    "-O3 exact": _preset(19, 3, "exact", most=FEW_ASSIGNMENTS),
    "-O3 optimum": _preset(19, 3, "optimum", most=FEW_ASSIGNMENTS),
    "-O4 exact": _preset(31, 4, "exact", most=FEW_ASSIGNMENTS),
    "-O4 optimum": _preset(31, 4, "optimum", most=FEW_ASSIGNMENTS),
    "-Obest exact": _preset(31, "best", "exact", most=FEW_ASSIGNMENTS),
    "-Obest optimum": _preset(31, "best", "optimum", most=FEW_ASSIGNMENTS),
    "through ir": Check(partial(round_trip, format="ir"), 3),
    "through json": Check(partial(round_trip, format="json"), 3),
    "through lp": Check(partial(round_trip, format="lp"), 1),
}
"""The periods are odd, so that each check meets both front ends."""
