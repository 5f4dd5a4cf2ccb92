"""Steps that give values to variables which a module no longer has."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ..kernels import evaluate
from ..kernels.arrays import Indices, Mask, Offsets
from ..support.precision import EXACT_BELOW, NO_BOUND
from .rows import Grouped, Rows, Terms, offsets_of
from .value import Value, require

if TYPE_CHECKING:
    from .chains import Chains

REPAIR = -1
"""What stands in the place of a repair's target."""
REAL = {"=": (-NO_BOUND, NO_BOUND), ">=": (NO_BOUND, NO_BOUND), "<=": (-NO_BOUND, -NO_BOUND)}
"""What stands in the place of the range of a real target: it is set to the sum, raised to it, or lowered."""
_RELATIONS = {bounds: relation for relation, bounds in REAL.items()}


class Step(NamedTuple):
    """Set the target to the sum of the terms, clamped to a range.

    A repair has one term, whose literals are a clause: if that is false, its first literal is made true.
    """

    target: int
    terms: Sequence[tuple[Sequence[int], float]]
    low: int = 0
    high: int = 1

    @property
    def relation(self) -> str | None:
        """Its key in `REAL`, if the target is real."""
        return _RELATIONS.get((self.low, self.high))


@dataclass(frozen=True, eq=False)
class Steps(Grouped):
    """Assignments that recover removed variables, for `lsrc.eliminate` and `lsrc.substitute`.

    Step `i` has the terms from `starts[i]` to `starts[i + 1]`. They run in order.
    """

    targets: Indices
    starts: Offsets
    terms: Terms
    lows: Offsets
    highs: Offsets

    _dtypes: ClassVar = {"targets": np.int32, "starts": np.int64, "lows": np.int64, "highs": np.int64}

    @classmethod
    def of(cls, steps: Iterable[Step | tuple[Any, ...]] = ()) -> Self:
        """From tuples of a target and its (literals, coefficient) terms, and for an integer its range."""
        listed = [Step(target, terms or [((), 0)], *bounds) for target, terms, *bounds in steps]
        return cls(
            np.array([each.target for each in listed]),
            offsets_of([len(each.terms) for each in listed]),
            Terms.of(*zip(*(term for each in listed for term in each.terms), strict=True)),
            np.array([each.low for each in listed]),
            np.array([each.high for each in listed]),
        )

    @classmethod
    def _single(cls, targets: ArrayLike, terms: Terms) -> Self:
        """Set each target, which is a bit, to one term."""
        zeros = np.zeros(len(terms), np.int64)
        return cls(np.asarray(targets), np.arange(len(terms) + 1), terms, zeros, zeros + 1)

    @classmethod
    def constants(cls, targets: ArrayLike, bits: ArrayLike) -> Self:
        """Set each target to a bit."""
        return cls._single(targets, Terms.of(np.empty((np.size(targets), 0), np.int32), bits))

    @classmethod
    def copies(cls, targets: ArrayLike, literals: ArrayLike) -> Self:
        """Set each target to a literal."""
        return cls._single(targets, Terms.of(np.reshape(literals, (-1, 1)), 1.0))

    @classmethod
    def reals(cls, steps: Iterable[tuple[int, str, Sequence[tuple[Sequence[int], float]]]]) -> Self:
        """Make each real target `=` its sum, or move it until it is `>=` or `<=` that."""
        return cls.of((target, terms, *REAL[relation]) for target, relation, terms in steps)

    @classmethod
    def repairs(cls, clauses: Rows) -> Self:
        """For each clause: if it is false, make its first literal true."""
        count = len(clauses)
        return cls._single(np.full(count, REPAIR), Terms(clauses.offsets, clauses.literals, np.ones(count)))

    def __iter__(self) -> Iterator[Step]:
        terms = list(zip(self.terms.tuples(), self.terms.numbers.tolist(), strict=True))
        sums = (terms[start:stop] for start, stop in pairwise(self.starts.tolist()))
        return map(Step, self.targets.tolist(), sums, self.lows.tolist(), self.highs.tolist())

    @property
    def are_integers(self) -> Mask:
        return np.asarray((self.lows < 0) | (self.highs > 1))

    @property
    def are_reals(self) -> Mask:
        return np.asarray(np.abs(self.lows) == NO_BOUND)

    def rename(self, positions: NDArray[Any]) -> Self:
        """The same steps with `positions[v]` for each variable `v`."""
        targets = np.where(self.targets == REPAIR, REPAIR, positions[self.targets])
        return replace(self, targets=targets, terms=self.terms.rename(positions))

    def _of_magnitudes(self) -> Self:
        """Real steps that raise each target to the sum of the sizes of its terms."""
        low, high = REAL[">="]
        terms = replace(self.terms, coefficients=np.abs(self.terms.coefficients))
        return replace(self, terms=terms, lows=np.full(len(self), low), highs=np.full(len(self), high))

    def run(self, values: NDArray[Any]) -> None:
        """Change each row of values in place. They are int64, or float64 if a step is real."""
        evaluate.recover(self.targets, self.starts, *self.terms.arrays, self.lows, self.highs, values)

    def check(self, variables: int) -> None:
        starts = self.starts
        terms = self.terms
        sizes = np.diff(starts)
        terms.check(variables)
        fits = self._fit_together() and ((self.targets >= REPAIR) & (self.targets < variables)).all()
        require(fits, "the arrays of the steps do not fit together")
        repairs = self.targets == REPAIR
        require(
            (sizes[repairs] == 1).all() and terms.sizes[starts[:-1][repairs]].all(),
            "a repair needs one clause, which is not empty",
        )
        reals = self.are_reals
        require(
            {*zip(self.lows[reals], self.highs[reals], strict=True)} <= {*REAL.values()},
            "a real step has no range",
        )
        require(np.isfinite(terms.coefficients).all(), "a step has a coefficient that is NaN or infinite")
        integral = self[~reals] if reals.any() else self
        lows = integral.lows
        highs = integral.highs
        numbers = integral.terms.coefficients
        require(
            ((lows > -EXACT_BELOW) & (lows <= highs) & (highs < EXACT_BELOW)).all()
            and ((np.abs(numbers) <= 2 * EXACT_BELOW) & (numbers % 1 == 0)).all(),
            "a step takes whole numbers, and a range that is not empty and lies within 2^53",
        )


@dataclass(frozen=True, eq=False)
class WayBack(Value):
    """From a module's inputs to the user's variables.

    Its slots are the inputs and then the `removed` variables, which start at 0. After the `steps` have run
    on them, the user's variables are in the slots `answers`.
    """

    removed: tuple[Hashable, ...]
    answers: Indices
    steps: Steps
    chains: "Chains | None" = None
    """If the inputs are an annealer's qubits: their chains, whose votes are the first steps."""

    _dtypes: ClassVar[dict[str, DTypeLike]] = {"answers": np.int32}

    def _content(self) -> list[object]:
        return [self.answers, self.steps, self.chains]  # the names are compared with those of the inputs

    def check(self, inputs: int) -> None:
        slots = inputs + len(self.removed)
        self.steps.check(slots)
        require(
            ((self.answers >= 0) & (self.answers < slots)).all()
            and np.bincount(self.answers).max(initial=0) < 2,
            "the user's variables must be distinct, and each an input or a removed variable",
        )
