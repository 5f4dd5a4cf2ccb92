"""The keys along an axis: how they are compared, how labels spell them, and how indexing moves them."""

import datetime
import json
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from itertools import chain, compress, product
from typing import TypeAlias

import numpy as np

from ..kernels.arrays import Mask, Offsets
from ..support.errors import suggestion
from .dispatch import Argument
from .mistakes import MissingKeyError, ModellingError

_PUNCTUATION = re.compile(r'[,\[\]"]')


def _canonical(key: Hashable) -> Hashable:
    """The key in Python's own types. A midnight with no time zone is its date."""
    if type(key) is str or type(key) is int:
        return key
    if isinstance(key, tuple):
        return tuple(map(_canonical, key))
    if isinstance(key, np.datetime64):
        key = key.astype("datetime64[us]").item()
    elif isinstance(key, np.generic):
        key = key.item()
    if isinstance(key, datetime.datetime) and key.isoformat().endswith("T00:00:00"):
        return key.date()
    return key


def label_of(key: Hashable) -> str:
    """What stands for the key between brackets. Text that could be misread there goes in double quotes."""
    key = _canonical(key)
    if isinstance(key, tuple) and key:
        return ",".join(map(label_of, key))
    text = key.isoformat() if isinstance(key, datetime.date) else str(key)
    if text and text.isprintable() and not _PUNCTUATION.search(text):
        return text
    return json.dumps(text, ensure_ascii=not text.isprintable())


class Keys:
    """The keys of one axis. The `names` are those of a pandas index, one for each of its levels.

    They are `whole` unless indexing has chosen their order, which is then the user's intent.
    """

    def __init__(
        self, values: Iterable[Hashable], names: Sequence[Hashable] = (), whole: bool = True
    ) -> None:
        self.values = list(values)
        self.names = list(names)
        self.whole = whole

    @classmethod
    def of(cls, given: Argument) -> "Keys":
        """From a sequence, or a pandas index or column."""
        return cls(given, getattr(given, "names", None) or [getattr(given, "name", None)])

    @classmethod
    def zipped(cls, parts: Sequence["Keys"], places: Iterable[Sequence[int]]) -> "Keys":
        """A tuple of keys for each of the places, which has a position in each part."""
        rows = ([_levels(part.values[i]) for part, i in zip(parts, place, strict=True)] for place in places)
        names = [name for part in parts for name in part.names]
        return cls((tuple(chain.from_iterable(row)) for row in rows), names, whole=False)

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        shown = [*map(label_of, self.values[:4]), *(["…"] if len(self) > 4 else [])]
        return f"({'; '.join(shown)})"

    @cached_property
    def labels(self) -> list[str]:
        return list(map(label_of, self.values))

    @cached_property
    def positions(self) -> dict[Hashable, int]:
        return {_canonical(key): position for position, key in enumerate(self.values)}

    @cached_property
    def _by_label(self) -> dict[str, int]:
        return {label: position for position, label in enumerate(self.labels)}

    @property
    def are_distinct(self) -> bool:
        return len(self.positions) == len(self)

    @property
    def width(self) -> int:
        """The number of parts in a key."""
        return len(_levels(self.values[0])) if self.values else 1

    def position(self, key: Hashable) -> int:
        """Of a key, or of its text in a label, such as "2026-01-05" for that date."""
        position = self.positions.get(_canonical(key))
        if position is None and isinstance(key, str):
            position = self._by_label.get(key)
        if position is None:
            raise MissingKeyError(f"there is no key {key!r} among {self}{suggestion(str(key), self.labels)}")
        return position

    def take(self, positions: Offsets) -> "Keys":
        if np.array_equal(positions, np.arange(len(self))):
            return self
        return Keys([self.values[each] for each in positions.tolist()], self.names, whole=False)

    def masked(self, mask: Mask) -> "Keys":
        """A mask chooses keys, but not their order."""
        return Keys(compress(self.values, mask), self.names, self.whole)

    def order_in(self, other: "Keys") -> Offsets | None:
        """Where the other has each of these keys, if it has just these."""
        if len(other) != len(self) or other.positions.keys() != self.positions.keys():
            return None
        return np.array([other.positions[key] for key in self.positions], np.int64)

    def equals(self, other: "Keys") -> bool:
        return self is other or self.positions == other.positions


Axes: TypeAlias = tuple[Keys | None, ...]
"""The keys of each axis of an array, or None for one that has only positions."""


def _levels(key: Hashable) -> tuple[Hashable, ...]:
    return key if isinstance(key, tuple) else (key,)


def _is_sequence(given: object) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str | bytes)


def declared_keys(name: str, given: Argument) -> tuple[Keys, ...]:
    """From one sequence of keys, or a tuple of them with one for each axis."""
    is_nested = isinstance(given, tuple | list) and bool(given) and all(map(_is_sequence, given))
    are_tuple_keys = is_nested and isinstance(given, list) and all(isinstance(each, tuple) for each in given)
    axes = given if is_nested and not are_tuple_keys else [given]
    return tuple(_checked(name, each) for each in axes)


def _checked(name: str, given: Argument) -> Keys:
    is_unordered = isinstance(given, set | frozenset)
    if not _is_sequence(given) or is_unordered or getattr(given, "ndim", 1) != 1:
        raise ModellingError(
            f"the keys of {name} are a sequence, or a tuple with a sequence for each axis, not {given!r:.60}"
        )
    keys = Keys.of(given)
    try:
        are_distinct = keys.are_distinct
    except TypeError:
        raise ModellingError(f"the keys of {name} must be hashable, as strings and tuples are") from None
    if not are_distinct or len(set(keys.labels)) < len(keys):
        same = keys.labels if are_distinct else map(_canonical, keys.values)
        repeated, _ = Counter(same).most_common(1)[0]
        raise ModellingError(f"the keys of {name} have {repeated!r} twice")
    return keys


def flattened(axes: Axes) -> Keys | None:
    """The keys of all the elements, in NumPy's order."""
    parts = [keys for keys in axes if keys is not None]
    if len(parts) < len(axes):
        return None
    if len(parts) == 1:
        return parts[0]
    return Keys.zipped(parts, product(*(range(len(part)) for part in parts)))


def spelled_out(index: tuple[Argument, ...], ndim: int) -> list[Argument]:
    """A valid index of NumPy's, with slices for the axes that it passes over. An `...` stays as a mark."""
    parts = [part if _is_basic(part) else np.asarray(part) for part in index]
    used = sum(_axes_used(part) for part in parts)
    place = next((i for i, part in enumerate(parts) if part is ...), len(parts))
    parts[place:place] = [slice(None)] * (ndim - used)
    return parts


def _is_basic(part: object) -> bool:
    return part is None or part is ... or isinstance(part, slice)


def _axes_used(part: Argument) -> int:
    if part is None or part is ...:
        return 0
    return int(part.ndim) if isinstance(part, np.ndarray) and part.dtype == bool else 1


def indexed_axes(axes: Axes, index: tuple[Argument, ...]) -> Axes:
    """The axes that a valid index leaves, by NumPy's rules."""
    remaining = iter(axes)
    result: list[Keys | None] = []
    picks: list[tuple[Keys | None, Offsets]] = []
    pick_places = []
    first_pick = 0
    for place, part in enumerate(spelled_out(index, len(axes))):
        if part is None:
            result.append(None)
        elif isinstance(part, slice):
            keys = next(remaining)
            result.append(None if keys is None else keys.take(np.arange(len(keys))[part]))
        elif part is not ...:
            if not picks:
                first_pick = len(result)
            pick_places.append(place)
            if part.dtype != bool:
                picks.append((next(remaining), part.astype(np.int64)))
            elif part.ndim == 1:
                keys = next(remaining)
                picks.append((None if keys is None else keys.masked(part), np.arange(part.sum())))
            elif part.ndim:
                picks += [(next(remaining), positions) for positions in part.nonzero()]
            else:
                picks.append((None, np.flatnonzero(part)))
    if picks:
        are_neighbours = pick_places[-1] - pick_places[0] < len(pick_places)
        at = first_pick if are_neighbours else 0
        result[at:at] = _picked_axes(picks)
    return tuple(result)


def _picked_axes(picks: list[tuple[Keys | None, Offsets]]) -> list[Keys | None]:
    """The axes that arrays of indices make together. One has keys if its arrays run along it alone."""
    shape = np.broadcast_shapes(*(positions.shape for _, positions in picks))
    axes: list[Keys | None] = []
    for axis, length in enumerate(shape, -len(shape)):
        along = [each for each in picks if each[1].ndim >= -axis and each[1].shape[axis] == length]
        if length == 1:  # along which every array is constant, so those of one element make it
            along = [each for each in along if each[1].size == 1]
        parts = [keys for keys, positions in along if keys is not None and positions.size == length]
        columns = [positions.ravel() for _, positions in along]
        if not parts or len(parts) < len(along):
            axes.append(None)
            continue
        if len(parts) == 1:
            keys = parts[0].take(columns[0])
        else:
            keys = Keys.zipped(parts, zip(*(column.tolist() for column in columns), strict=True))
        axes.append(keys if keys.are_distinct else None)
    return axes
