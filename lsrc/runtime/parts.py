"""A source that gives one part of the problem in each round, and the loop with random bits beside it.

The loop keeps one assignment, and only raw reads move it. Polishing works beside the loop and never feeds it,
so a raw read owes nothing to a search. It does owe much to the choice of the parts and to keeping the best,
which is what the loop with random bits shows.
"""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from ..driver import compiling
from ..driver.compiling import Compilation
from ..driver.options import Options
from ..driver.part_profiles import PartProfiles
from ..ir import Module, Pubo, Sat
from ..ir.names import keys_of
from ..ir.postsolve import Postsolve
from ..kernels.arrays import Bits, Offsets
from ..manager.registry import built_in_pass
from ..samples.decoding import Answers
from ..samples.sample import Rank, Sample, best_of
from ..solvers.incumbent import Incumbent, Outcome, rows_of
from ..solvers.parts import Picker
from ..support.errors import LimitError, LsrcError, PassError, UsageError, muted, warn, without_advice
from .annealers import embedded
from .context import Context
from .searching import state_of
from .sources import Source
from .targets.protocol import Workload

# What the size of the parts is multiplied by after a round. A machine that finds nothing as good as the
# present state has been given too much, and one that finds nothing better too little.
_GROWTH = {Outcome.BETTER: 1.05, Outcome.AS_GOOD: 1.1, Outcome.WORSE: 0.93}
_SHRINKING = 0.75  # after a part that does not fit
_SMALLEST = 4  # that results may make a part
_SHARE_BETWEEN_POLISHINGS = 1 / 8  # of the variables, which the parts have had
_NUMBER = re.compile(r"-?[0-9][0-9.,]*(e[-+]?[0-9]+)?")


class Sizes:
    """The size of the next part: the user's, or one that follows the results."""

    def __init__(self, first: int, most: int, is_fixed: bool) -> None:
        self._size: float = min(first, most)
        self._most = most
        self.is_fixed = is_fixed

    @property
    def next(self) -> int:
        return round(self._size)

    def learn(self, outcome: Outcome) -> None:
        if not self.is_fixed:
            self._size = min(max(self._size * _GROWTH[outcome], _SMALLEST), self._most)

    def shrink(self) -> None:
        self._most = math.floor(_SHRINKING * self.next)
        self._size = self._most


class _Walk:
    """An assignment of the presolved problem, and the choice of its parts."""

    def __init__(self, context: Context, presolved: Compilation[Sat | Pubo]) -> None:
        module = presolved.module
        rows = rows_of(module)
        self.random = np.random.default_rng([context.seed % 2**64, 2])
        state = None if context.start is None else state_of(context.start, presolved)
        if state is None:  # most rows are nearly met by zeros, and without rows no point is favoured
            state = self.random.integers(0, 1 if module.constrained else 2, len(module.variables), np.uint8)
        self.incumbent = Incumbent(module, rows, state)
        self._picker = Picker(module, rows, self.random)

    def pick(self, size: int) -> Offsets:
        return self._picker.pick(self.incumbent, size)


def are_fitted(options: Options) -> bool:
    """Parts are, unless the options ask for a guarantee, a penalty, another preset or passes."""
    is_left_to_us = options.opt_level == "best" and options.passes is None
    return is_left_to_us and options.guarantee in (None, "none") and options.penalty is None


class PartSource(Source):
    def __init__(
        self, context: Context, presolved: Compilation[Sat | Pubo], sizes: Sizes, options: Options
    ) -> None:
        """The `options` say how to compile each part."""
        super().__init__()
        self._context = context
        self._presolved = presolved
        self._sizes = sizes
        # What says how the problem becomes bits has been used, and the start is in the parts.
        self._options = replace(options, hard=False, step=None, encoding=None, start=None)
        self._profiles = PartProfiles()
        self._warnings: set[str] = set()
        self.walk = _Walk(context, presolved)
        self.variables: Offsets = np.empty(0, np.int64)
        """Those of the latest part."""
        self._part: Compilation[Any] = presolved
        self._compiled: Compilation[Module] = presolved

    def next_workload(self) -> Workload:
        self.variables = self.walk.pick(self._sizes.next)
        state = self.walk.incumbent.state
        hold = Options(
            passes=[built_in_pass("hold", part=(self.variables, state))], threads=self._options.threads
        )
        with muted() as warnings:
            self._part = self._continued(self._presolved, hold)
            compiled = self._as_asked()
            profile = None
            if compiled is None:
                profile = self._profiles.profile(self._part.module, state[self.variables])
                compiled = self._continued(self._part, self._fitting(profile))
            self._compiled = embedded(self._context, compiled, profile)
        self._warn_once(warnings)
        return Workload(self._compiled, is_part=True)

    def _continued(self, compilation: Compilation[Any], options: Options) -> Compilation[Any]:
        context = self._context
        rest = compiling.run(compilation.module, options, context.observers, context.measured)
        return replace(
            compilation._continued(rest.module, rest.pipeline, rest.reports), _penalties=rest._penalties
        )

    def _as_asked(self) -> Compilation[Module] | None:
        """By the user's preset or passes. If those settle the part, the machine would have nothing to do."""
        options = self._options
        if are_fitted(options):
            return None
        try:
            compiled = self._continued(self._part, replace(options, penalty=self._penalty_of_part()))
        except (LimitError, PassError, UsageError):
            raise
        except LsrcError:  # the held variables have left rows that cannot all hold
            return None
        return None if compiled.module.infeasible or not len(compiled.module.variables) else compiled

    def _penalty_of_part(self) -> Any:
        """Weights by name, without the names of the rules that this part lacks."""
        penalty = self._options.penalty
        if not isinstance(penalty, dict):
            return penalty
        part = self._part.module
        rules = part.clauses if isinstance(part, Sat) else part.constraints
        keys = {key for name in ([""] if rules.names is None else rules.names) for key in keys_of(name)}
        return {key: weight for key, weight in penalty.items() if key in keys} or None

    def _fitting(self, profile: object) -> Options:
        options = self._options
        passes = [built_in_pass("fit", profile=profile)]
        angles = None
        if self._context.runs_circuit:
            passes += [built_in_pass("spin"), built_in_pass("qaoa")]
            angles = options.angles or (None if options.gammas else "tuned")
        return replace(options, passes=passes, opt_level=None, objective=None, penalty=None, angles=angles)

    def _warn_once(self, messages: list[str]) -> None:
        """Warnings that differ only in their numbers count as one, since each part has other numbers."""
        for message in messages:
            kind = _NUMBER.sub("", message)
            if kind not in self._warnings:
                self._warnings.add(kind)
                warn(message)

    def shrink(self, refusal: LimitError) -> bool:
        if len(self.variables) < 2:
            return False
        self._sizes.shrink()
        if self._sizes.is_fixed and "shrunk" not in self._warnings:
            self._warnings.add("shrunk")
            warn(
                f"{without_advice(refusal.message)}; so lsrc takes parts of fewer than {len(self.variables)}"
            )
        return True

    def learn(self, reads: Bits, best: Rank) -> None:
        super().learn(reads, best)
        part = self._part.module
        states = Postsolve.between(part.variables, self._compiled.module.variables).back(reads)
        states = part.variables.complete(np.ascontiguousarray(states), 0)
        self._profiles.learn(part, states)
        self._profiles.factor = self._compiled._next_factor(reads, None) or self._profiles.factor
        self._sizes.learn(self.walk.incumbent.offer(self.variables, states))


class RandomLoop:
    """The same loop with random bits in place of the sampler, and the polishing of both: a `Follower`."""

    def __init__(
        self, context: Context, presolved: Compilation[Sat | Pubo], source: PartSource, rounds: int
    ) -> None:
        self._context = context
        self._module = presolved.module
        self._source = source
        self._walk = _Walk(context, presolved)
        self._polishing = context.polishing_of(presolved) if context.polishes else None
        self._rounds_left = rounds
        self._since_polishing = math.inf
        self.work = 0
        self.best: Sample | None = None
        self._polished_random: Sample | None = None

    @property
    def unpolished_baseline(self) -> Sample:
        return self._sample_of(self._walk.incumbent.state)

    @property
    def baseline(self) -> Sample | None:
        return best_of([self.unpolished_baseline, self._polished_random], self._context.problem.negated)

    def take(self, reads: Answers) -> Sample | None:
        """Give the random loop as large a part and as many reads. Returns what polishing has found."""
        part = self._walk.pick(len(self._source.variables))
        self._walk.incumbent.offer(
            part, self._walk.random.integers(0, 2, (len(reads.costs), len(part)), np.uint8)
        )
        self._rounds_left -= 1
        self._since_polishing += len(part)
        is_due = self._since_polishing >= _SHARE_BETWEEN_POLISHINGS * len(self._module.variables)
        if self._polishing is None or not (is_due or self._rounds_left == 0):
            return None
        self._since_polishing = 0
        negated = self._context.problem.negated
        polished = self._polishing.polished_states(
            np.array([self._source.walk.incumbent.state, self._walk.incumbent.state])
        )
        self.best = best_of([self.best, polished.sample(0)], negated)
        self._polished_random = best_of([self._polished_random, polished.sample(1)], negated)
        return self.best

    def _sample_of(self, state: Bits) -> Sample:
        return self._context.answers(state[None], self._module).sample(0)
