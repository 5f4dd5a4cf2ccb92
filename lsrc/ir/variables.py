"""A module's variables: the inputs in source order, then the added ones with their definitions."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from ..kernels import evaluate, render
from ..kernels.arrays import Bits, Indices, Mask, Offsets
from ..support.errors import LsrcError
from ..support.memory import check_memory
from .names import distinct_names, free_prefix, unused_names
from .rows import Grouped, Rows, Terms, offsets_of
from .steps import Steps, WayBack
from .value import Value, require

WIDEST = 1023
"""The most bits that the sum of a definition may have, which is what the range of a float64 holds."""
_BYTES_A_NAME = 80
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Definitions(Grouped):
    """The value of each added variable at a minimum, in terms of earlier variables.

    One form covers every kind. Variable `i` is bit `places[i]` of the sum `terms[starts[i]:starts[i + 1]]`,
    clamped to what `widths[i]` bits hold. NOT and AND are bit 0 of a single product. Width 0 marks a
    variable that a file gave no definition for.
    """

    starts: Offsets
    terms: Terms
    places: Indices
    widths: Indices

    _dtypes: ClassVar[dict[str, DTypeLike]] = {"starts": np.int64, "places": np.int32, "widths": np.int32}

    @classmethod
    def products(cls, rows: Rows) -> Self:
        """One variable a row, which is the AND of its literals."""
        count = len(rows)
        terms = Terms(rows.offsets, rows.literals, np.ones(count))
        return cls(np.arange(count + 1), terms, np.zeros(count, np.int32), np.ones(count, np.int32))

    @classmethod
    def bit(cls, terms: Terms, place: int, width: int) -> Self:
        """One variable, which is a bit of the sum of the terms."""
        return cls(np.array([0, len(terms)]), terms, np.array([place]), np.array([width]))

    @classmethod
    def bits_of_counts(cls, rows: Indices, shift: int, places: Offsets, width: int) -> Self:
        """For each row of a matrix, the given bits of its number of true literals plus the shift."""
        summands = np.repeat(rows, len(places), axis=0)
        length = rows.shape[1]
        sizes = np.tile([1] * length + [0], len(summands))
        weights = np.tile([1] * length + [shift], len(summands))
        sums = Terms(offsets_of(sizes), summands, weights)[weights != 0]
        terms_each = length + 1 if shift else length
        starts = np.arange(len(summands) + 1) * terms_each
        return cls(starts, sums, np.tile(places, len(rows)), np.full(len(summands), width))

    def are_products(self) -> Mask:
        """Which variables are the AND of one or more literals."""
        result: Mask = (np.diff(self.starts) == 1) & (self.widths == 1)
        rows = self.starts[:-1][result]
        result[result] = (self.terms.coefficients[rows] == 1) & (self.terms.sizes[rows] > 0)
        return result

    def check(self, inputs: int) -> None:
        if vars(self).get("_checked_for") != inputs:  # most passes hand the definitions on as they are
            self._check(inputs)
            vars(self)["_checked_for"] = inputs

    def _check(self, inputs: int) -> None:
        terms = self.terms
        terms.check(inputs + len(self))
        require(self._fit_together(), "the arrays of the definitions do not fit together")
        within = (self.places >= 0) & (self.places < np.maximum(self.widths, 1)) & (self.widths <= WIDEST)
        require(within.all(), "a definition takes a bit outside its width")
        finite = np.isfinite(terms.coefficients)
        require(finite.all(), "a definition has a coefficient that is NaN or infinite")
        added = np.arange(inputs, inputs + len(self), dtype=np.int32)
        users = np.repeat(added, np.diff(terms.offsets[self.starts]))
        require((terms.variables < users).all(), "a definition may use only earlier variables")


@dataclass(frozen=True, eq=False, repr=False)
class Variables(Value, Sequence[Hashable]):
    """The labels of a module's variables, by position.

    Inputs without `labels` are x1, x2, …. Added variables are y1, y2, …, with underscores after the y if
    an input is so named, unless `given_names` has another name for their position. `fixed` holds the
    inputs that a pass has set in place: they keep their positions, and decode to these bits.
    """

    inputs: int
    labels: tuple[Hashable, ...] | None = None
    definitions: Definitions = field(default_factory=lambda: Definitions.join([]))
    given_names: Mapping[int, str] = field(default_factory=dict)
    fixed: Mapping[int, int] = field(default_factory=dict)
    way_back: WayBack | None = None
    """From the inputs to the user's variables, if those are not the same."""

    @classmethod
    def of(cls, labels: Iterable[Hashable]) -> Self:
        """Inputs with the given labels."""
        labels = tuple(labels)
        return cls(len(labels), labels)

    def __len__(self) -> int:
        return self.inputs + len(self.definitions)

    def __getitem__(self, position: Any) -> Any:
        return self._labels[position]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._labels)

    def __repr__(self) -> str:
        return f"<Variables: {self.inputs} inputs, {len(self.definitions)} added>"

    def _content(self) -> list[object]:
        return [self.inputs, self.definitions, dict(self.fixed), self.way_back]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Variables) or not super().__eq__(other):
            return False
        if self.way_back is not other.way_back and self.slot_names != other.slot_names:
            return False
        is_named_alike = self.labels is other.labels and self.given_names == other.given_names
        return is_named_alike or self.names == other.names

    @cached_property
    def _labels(self) -> Sequence[Hashable]:
        if self.way_back and self.way_back.chains:  # which a sampler knows by the machine's labels
            return [*self.way_back.chains.qubits, *self.names[self.inputs :]]
        return self.names if self.labels is None else [*self.labels, *self.names[self.inputs :]]

    @cached_property
    def input_names(self) -> list[str]:
        """The names of the inputs."""
        check_memory(_BYTES_A_NAME * self.inputs, f"naming {self.inputs} variables")
        if self.labels is None:
            return [f"x{number}" for number in range(1, self.inputs + 1)]
        return self.slot_names[: self.inputs] if self.way_back else distinct_names(self.labels)

    @property
    def _slot_labels(self) -> Sequence[Hashable]:
        labels = self.input_names if self.labels is None else self.labels
        return [*labels, *self.way_back.removed] if self.way_back else labels

    @cached_property
    def slot_names(self) -> list[str]:
        """The names of the inputs, and then of the removed variables."""
        return distinct_names(self._slot_labels) if self.way_back else self.input_names

    def _answers(self, slots: Sequence[T]) -> Sequence[T]:
        if self.way_back is None:
            return slots
        return [slots[slot] for slot in self.way_back.answers.tolist()]

    @cached_property
    def answer_labels(self) -> Sequence[Hashable]:
        """The labels of the user's variables, which a decoded sample gives values to."""
        return self._answers(self._slot_labels)

    @cached_property
    def answer_names(self) -> Sequence[str]:
        return self._answers(self.slot_names)

    @cached_property
    def names(self) -> list[str]:
        """A distinct string for every variable, as files spell it."""
        prefix = free_prefix(self.slot_names)
        names = self.input_names + [f"{prefix}{number}" for number in range(1, len(self.definitions) + 1)]
        taken = set(self.slot_names) if self.given_names else set()
        for position, name in sorted(self.given_names.items()):
            looks_numbered = name.startswith(prefix) and name[len(prefix) :].isdigit()
            if name not in taken and not looks_numbered:
                names[position] = name
                taken.add(name)
        return names

    def words(self, quote: Callable[[str], str], *more: tuple[str, range, str]) -> render.Words:
        """The names for the writers. Numbered ones are plain, and are neither quoted nor stored."""
        if self.given_names:
            return render.Words(list(map(quote, self.names)), *more)
        added = range(1, len(self.definitions) + 1)
        if self.labels is None:
            return render.Words(("x", range(1, self.inputs + 1), ""), ("y", added, ""), *more)
        inputs = list(map(quote, self.input_names))
        return render.Words(inputs, (free_prefix(self.slot_names), added, ""), *more)

    def named(self, added: Sequence[str]) -> Self:
        """These variables with the given names for the added ones."""
        usual = self.names[self.inputs :]
        if usual == list(added):
            return self
        pairs = enumerate(zip(added, usual, strict=True), self.inputs)
        return replace(self, given_names={position: new for position, (new, old) in pairs if new != old})

    def extended(self, definitions: Definitions) -> Self:
        """These variables, followed by newly defined ones."""
        return replace(self, definitions=Definitions.join([self.definitions, definitions]))

    def replaced(self, inputs: Offsets, steps: Steps, fresh: Sequence[str] = ()) -> tuple[Self, Indices]:
        """Variables with other `inputs`, and the new position of each old one, or -1.

        Positions after the last variable stand for the `fresh` names. The steps give values to the inputs
        that are left out. If added variables are among the new inputs, none keeps its definition.
        """
        old = len(self)
        count = old + len(fresh)
        removed = self.way_back.removed if self.way_back else ()
        touched = np.concatenate([inputs, steps.targets, steps.terms.variables])
        promoted = ((touched >= self.inputs) & (touched < old)).any()
        definitions = self.definitions[:0] if promoted else self.definitions

        # The old variables, the fresh ones and those removed earlier get slots on the new way back.
        slots = np.full(count + len(removed), -1, np.int32)
        slots[inputs] = np.arange(len(inputs))
        positions = slots[:count].copy()
        gone = np.flatnonzero(slots < 0)
        if not promoted:
            gone = gone[(gone < self.inputs) | (gone >= old)]
        slots[gone] = len(inputs) + np.arange(len(gone))

        positions[old - len(definitions) : old] = len(inputs) + np.arange(len(definitions))
        require((positions[definitions.terms.variables] >= 0).all(), "a definition uses a removed variable")
        added: list[str] = []
        if count > self.inputs:
            added = unused_names([*self.names[self.inputs :], *fresh], self.slot_names)
        labels = [*self._slot_labels[: self.inputs], *added, *removed]
        lost = {v: bit for v, bit in self.fixed.items() if positions[v] < 0}
        parts = [steps.rename(slots)]
        if lost:
            parts.append(Steps.constants(list(lost), list(lost.values())).rename(slots))
        answers = np.concatenate([slots[: self.inputs], slots[count:]])
        if self.way_back:
            parts.append(self.way_back.steps.rename(answers))
            answers = answers[self.way_back.answers]
        given_names = {} if promoted else self.given_names
        variables = type(self)(
            inputs=len(inputs),
            labels=tuple(labels[v] for v in inputs.tolist()),
            definitions=replace(definitions, terms=definitions.terms.rename(positions)),
            given_names={int(positions[v]): name for v, name in given_names.items()},
            fixed={int(positions[v]): bit for v, bit in self.fixed.items() if v not in lost},
            way_back=WayBack(tuple(labels[v] for v in gone.tolist()), answers, Steps.join(parts)),
        )
        return variables, positions

    def complements(self) -> Indices:
        """For each variable, the variable that it is defined to be the negation of, or -1."""
        result = np.full(len(self), -1, np.int32)
        definitions = self.definitions
        added = np.flatnonzero(definitions.are_products())
        rows = definitions.starts[added]
        first = definitions.terms.literals[definitions.terms.offsets[rows]]
        negations = (definitions.terms.sizes[rows] == 1) & (first < 0)
        result[self.inputs + added[negations]] = ~first[negations]
        return result

    @property
    def undefined(self) -> Offsets:
        """The positions of the added variables that have no definition."""
        return self.inputs + np.flatnonzero(self.definitions.widths == 0)

    def complete(self, assignments: Bits, undefined: Bits | int | None = None) -> Bits:
        """Extend each row of input bits to a lowest-energy state, by the definitions.

        Variables that have none take the bits `undefined`.
        """
        definitions = self.definitions
        if undefined is None and not definitions.widths.all():
            name = self.names[self.inputs + int(definitions.widths.argmin())]
            raise LsrcError(f"the added variable {name} has no definition, so no assignment can be completed")
        states = np.zeros((len(assignments), len(self)), np.uint8)
        states[:, : self.inputs] = assignments
        states[:, self.undefined] = 0 if undefined is None else undefined
        evaluate.complete(
            definitions.starts, *definitions.terms.arrays, definitions.places, definitions.widths, states
        )
        return states

    def check(self) -> None:
        require(self.inputs >= 0, "the number of inputs is negative")
        require(self.labels is None or len(self.labels) == self.inputs, "each input needs one label")
        require(
            all(self.inputs <= position < len(self) for position in self.given_names),
            "a name is given to a position that is no added variable",
        )
        require(
            all(0 <= position < self.inputs and bit in (0, 1) for position, bit in self.fixed.items()),
            "only an input can be fixed, and only to 0 or 1",
        )
        self.definitions.check(self.inputs)
        if self.way_back:
            require(self.labels is not None, "inputs with a way back need labels")
            self.way_back.check(self.inputs)
