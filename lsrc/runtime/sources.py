"""Where the model of each round comes from."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from ..driver.compiling import Compilation
from ..driver.profiles import Profile, expansion_of
from ..ir import Module, Pubo, Sat
from ..kernels.arrays import Bits
from ..manager import running
from ..manager.planning import plan
from ..manager.registry import built_in_pass
from ..samples.sample import Rank
from ..support.errors import LimitError
from .annealers import embedded
from .context import Context
from .targets.protocol import Workload

_RECENT = 5  # rounds by which a source is judged
_WORK_A_FITTED_TERM = 30


class Source:
    """It gives a model for each round, and hears how the round went."""

    def __init__(self) -> None:
        self.work = 0
        """What making its models has cost so far. It counts against the budget of the phase."""
        self._ranks: list[Rank] = []

    def next_workload(self) -> Workload:
        """Raises LimitError if the model is too large to compile."""
        raise NotImplementedError

    def shrink(self, refusal: LimitError) -> bool:
        """Hear that the last model was too large, and tell whether the next will be smaller."""
        return False

    def learn(self, reads: Bits, best: Rank) -> None:
        """Take the reads of the last workload, and the rank of the best of them."""
        self._ranks.append(best)

    @property
    def is_untried(self) -> bool:
        return not self._ranks

    @property
    def recent_rank(self) -> Rank:
        """The median of its recent rounds' best reads."""
        recent = sorted(self._ranks[-_RECENT:])
        return recent[(len(recent) - 1) // 2]


class StaticSource(Source):
    """One model for all rounds, which is compiled when it is first needed."""

    def __init__(self, compile: Callable[[], Workload]) -> None:
        super().__init__()
        self._compile = compile

    @cached_property
    def _workload(self) -> Workload | LimitError:
        try:
            return self._compile()
        except LimitError as refusal:  # which may have taken as long as a success
            return refusal

    def next_workload(self) -> Workload:
        if isinstance(self._workload, LimitError):
            raise self._workload
        return self._workload


class FittedSource(Source):
    """A QUBO for each round, which the pass `fit` makes from the profile of the reads so far."""

    def __init__(self, context: Context, presolved: Compilation[Sat | Pubo], profile: Profile) -> None:
        super().__init__()
        self._context = context
        self._presolved = presolved
        self._profile = profile
        self._latest: Compilation[Module] = presolved

    def next_workload(self) -> Workload:
        context = self._context
        presolved = self._presolved
        expansion = expansion_of(presolved.module)
        self.work += _WORK_A_FITTED_TERM * expansion.size
        fitting = plan([built_in_pass("fit", profile=self._profile)], presolved.module, "qubo")
        module, reports = running.run(
            fitting, presolved.module, context.observers, context.options.threads, context.measured
        )
        compilation = presolved._continued(module, "fit", reports)
        compilation = replace(compilation, _fit=(presolved.module, self._profile))
        self._latest = embedded(context, compilation, self._profile)
        return Workload(self._latest, couplings=expansion.couplings)

    def learn(self, reads: Bits, best: Rank) -> None:
        super().learn(reads, best)
        self._profile = self._latest._next_profile(reads, None)
