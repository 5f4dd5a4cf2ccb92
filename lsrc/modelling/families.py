"""What the literals of expressions stand for: declared variables, maxima, connectives and comparisons.

A literal is a serial number, unique in the process, with its kind in the two lowest bits; `~literal` is the
negation of a bit. An expression keeps the families of its literals alive through its `Owners`.
"""

import math
import threading
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import product, zip_longest
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..ir.rows import offsets_of
from ..kernels.arrays import Floats, Offsets
from .keys import Axes

if TYPE_CHECKING:
    from .expressions import Condition, Expression

BIT, SPIN, INTEGER, REAL = range(4)
KIND_BITS = 2
_KIND_MASK = (1 << KIND_BITS) - 1

Shape = tuple[int, ...]
Axis = int | tuple[int, ...] | None
Owners: TypeAlias = "Family | tuple[Owners, ...] | None"
"""A tree of families. Joining two takes constant time, however many they hold."""
_Literals = TypeVar("_Literals", int, Offsets)


def kind_of(literal: _Literals) -> _Literals:
    """Of one literal, or of each in an array. A negation is a BIT, which is 0."""
    return (literal & _KIND_MASK) * (literal >= 0)


def joined(ours: Owners, theirs: Owners) -> Owners:
    if ours is theirs or theirs is None:
        return ours
    if ours is None:
        return theirs
    return ours, theirs


def indexed(stem: str, shape: Shape, outer: tuple[Hashable, ...] = (), axes: Axes = ()) -> list[str]:
    """The names of the elements of an array, by key or else by position. The `outer` indices come first."""
    if not (outer or shape):
        return [stem]
    parts: list[Iterable[str]] = [[str(each)] for each in outer]
    for size, keys in zip_longest(shape, axes):
        parts.append(map(str, range(size)) if keys is None else keys.labels)
    return [f"{stem}[{','.join(index)}]" for index in product(*parts)]


class Family:
    """Consecutive serial numbers, one for each element of an array."""

    __slots__ = ("first", "kind", "owners", "shape", "size")
    _lock = threading.Lock()
    _next = 0

    def __init__(self, shape: Shape, owners: Owners = None, kind: int = BIT) -> None:
        self.shape = shape
        self.size: int = math.prod(shape)
        self.owners = owners
        self.kind = kind
        with Family._lock:
            self.first: int = Family._next
            Family._next += max(self.size, 1)

    @property
    def literals(self) -> Offsets | int:
        """An array of them, or just the one."""
        if not self.shape:
            return self.first << KIND_BITS | self.kind
        serials = np.arange(self.first, self.first + self.size).reshape(self.shape)
        return serials << KIND_BITS | self.kind


class Declared(Family):
    """The user's variables. Their bounds and steps broadcast to the shape."""

    __slots__ = ("axes", "highs", "lows", "name", "steps")

    def __init__(
        self,
        name: str,
        shape: Shape,
        kind: int,
        lows: ArrayLike,
        highs: ArrayLike,
        steps: ArrayLike,
        axes: Axes,
    ) -> None:
        super().__init__(shape, None, kind)
        self.name = name
        self.lows = lows
        self.highs = highs
        self.steps = steps
        self.axes = axes


class Maximum(Family):
    """The largest of the operands along their last axis. Its kind is INTEGER if they all are whole."""

    __slots__ = ("function", "operands")

    def __init__(self, operands: "Expression", function: str, kind: int) -> None:
        super().__init__(operands.shape[:-1], operands._owners, kind)
        self.operands = operands
        self.function = function
        """Either "max" or "abs"."""


class Requirement(Family):
    """Conditions without which an expression has no value. They constrain any model that uses it."""

    __slots__ = ("conditions",)

    def __init__(self, conditions: Sequence["Condition"]) -> None:
        super().__init__((0,), tuple(each._owners for each in conditions))
        self.conditions = conditions


class Connective(Family):
    """The AND, or the XOR, of the literals along the last axis of the operands."""

    __slots__ = ("is_xor", "operands")

    def __init__(self, operands: Offsets, is_xor: bool, owners: Owners) -> None:
        super().__init__(operands.shape[:-1], owners)
        self.operands = operands.reshape(self.size, operands.shape[-1])
        self.is_xor = is_xor


class Compared(Family):
    """Whether each element of the difference is 0, or has the sign.

    A comparison with an infinite bound has a constant difference. `infinities` holds the sign of each such
    bound and 0 for the others, or is None if there is none.
    """

    __slots__ = ("difference", "infinities", "sign")

    def __init__(self, difference: "Expression", sign: int, infinities: Floats | None = None) -> None:
        super().__init__(difference.shape, difference._owners)
        self.difference = difference
        self.sign = sign
        self.infinities = infinities

    def infinitely_missed(self) -> Offsets:
        """The literals, of these comparisons and their negations, that an infinite bound makes false."""
        if self.infinities is None:
            return np.empty(0, np.int64)
        literals = np.asarray(self.literals)
        holds = self.infinities * self.sign < 0
        missed: Offsets = np.where(holds, ~literals, literals)[self.infinities != 0]
        return missed


def families_of(owners: Iterable[Owners], *, transitive: bool) -> Iterator[Family]:
    """The families that the owners hold, each once; if `transitive`, also those on which they depend."""
    seen = set()
    pending = list(owners)
    while pending:
        owner = pending.pop()
        if owner is None or id(owner) in seen:
            continue
        seen.add(id(owner))
        if isinstance(owner, Family):
            yield owner
            if transitive:
                pending.append(owner.owners)
        else:
            pending += owner


_RANKS: dict[type[Family], int] = {Declared: 0, Maximum: 1}


class Scope:
    """The families that some expressions depend on, with a position for each element.

    The declared variables come first, and then the maxima; together they are the `inputs`. The conditions
    follow. Each of the three is in the order of its making.
    """

    def __init__(self, owners: Iterable[Owners]) -> None:
        found = families_of(owners, transitive=True)
        self.families = sorted(found, key=lambda each: (_RANKS.get(type(each), len(_RANKS)), each.first))
        self.declared = [each for each in self.families if isinstance(each, Declared)]
        self.starts = offsets_of([each.size for each in self.families])
        self.users_inputs = int(self.starts[len(self.declared)])
        self.inputs = self.users_inputs + sum(family.size for family, _ in self.maxima())
        firsts = np.array([each.first for each in self.families], np.int64)
        order = np.argsort(firsts)
        self._firsts = firsts[order]
        self._shifts = (self.starts[:-1] - firsts)[order]

    def positions(self, literals: ArrayLike) -> Offsets:
        """The literals as the IR writes them."""
        literals = np.asarray(literals, np.int64)
        signs = literals >> 63  # -1 for a negation, so that ^ takes it off and puts it back
        serials = (literals ^ signs) >> KIND_BITS
        if len(self._firsts) == 1:
            shifts = self._shifts[0]
        else:
            shifts = self._shifts[np.searchsorted(self._firsts, serials, "right") - 1]
        return np.asarray((serials + shifts) ^ signs)

    def find(self, position: int) -> tuple[Family, int]:
        """The family of a position, and its place in that."""
        which = int(self.starts.searchsorted(position, "right")) - 1
        return self.families[which], position - int(self.starts[which])

    def of_kinds(self, *kinds: int) -> Iterator[tuple[Declared, range]]:
        """The declared families of these kinds, each with its positions."""
        for family, start in zip(self.declared, self.starts.tolist(), strict=False):
            if family.kind in kinds:
                yield family, range(start, start + family.size)

    def maxima(self) -> Iterator[tuple[Maximum, range]]:
        """The families of maxima, each with its positions."""
        for which in range(len(self.declared), len(self.families)):
            family = self.families[which]
            if not isinstance(family, Maximum):
                return
            yield family, range(self.starts[which], self.starts[which + 1])

    @cached_property
    def labels(self) -> list[str]:
        return [
            label for family in self.declared for label in indexed(family.name, family.shape, (), family.axes)
        ]

    @cached_property
    def reals(self) -> list[int]:
        """The positions of the continuous variables."""
        return [position for _, positions in self.of_kinds(REAL) for position in positions]

    @cached_property
    def spins(self) -> set[int]:
        """The positions of the spins."""
        return {position for _, positions in self.of_kinds(SPIN) for position in positions}
