"""The names of variables, clauses and constraints, and how the IR's text spells them."""

import json
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

RuleNames = NDArray[np.object_] | None
"""A string for each clause or constraint, which is empty if it has no name; or None if none has one."""

ALL = "*"
"""The key of the rules that no other key selects."""

NOT_FINITE = frozenset({"nan", "inf", "infinity"})
TYPE_WORDS = frozenset({"int", "integer", "bool", "boolean", "bit", "binary", "spin", "real", "float"})
_RESERVED = NOT_FINITE | TYPE_WORDS | {"pi"}
_MEMBER = re.compile(r"(.+)(?:\[[^\[\]]*\]|\([^()]*\))", re.DOTALL)
_QUOTING_MEMBER = re.compile(
    r'(.+?)\[(?:[^\[\]"]|"(?:[^"\\]|\\.)*+")*+\]', re.DOTALL
)  # whose keys may hold brackets
_PLAIN = re.compile(r"[^\W\d]\w*")


class _Named(Protocol):
    """Clauses or Constraints."""

    @property
    def names(self) -> RuleNames: ...

    def __len__(self) -> int: ...


def quote(name: str) -> str:
    """The name as the IR writes it: bare if it can be, else as a JSON string."""
    is_word = name.isidentifier() and (name.isascii() or _PLAIN.fullmatch(name))
    if is_word and name.lower() not in _RESERVED:
        return name
    return json.dumps(name, ensure_ascii=not name.isprintable())


def distinct_names(labels: Iterable[Hashable]) -> list[str]:
    """A name for each label. Strings keep theirs; a clash gets a numbered suffix."""
    labels = list(labels)
    reserved = {label for label in labels if isinstance(label, str)}
    if len(reserved) == len(labels):
        return [str(label) for label in labels]
    names: dict[str, None] = {}
    suffixes: dict[str, int] = {}
    for label in labels:
        stem = name = name_of(label)
        while name in names or (name in reserved and name != label):
            suffixes[stem] = suffixes.get(stem, 1) + 1
            name = f"{stem}_{suffixes[stem]}"
        names[name] = None
    return list(names)


def unused_names(wanted: list[str], taken: Iterable[str]) -> list[str]:
    """The wanted names, with underscores after any that is taken."""
    if not wanted:
        return []
    used = set(taken)
    names = []
    for name in wanted:
        while name in used:
            name += "_"
        used.add(name)
        names.append(name)
    return names


def name_of(label: Hashable) -> str:
    if isinstance(label, int) and label >= 0:
        return f"x{label}"
    if isinstance(label, frozenset):  # its own order depends on the hash seed
        return "{" + ", ".join(sorted(map(name_of, label))) + "}"
    return str(label)


def free_prefix(names: Iterable[str]) -> str:
    """The first of y, y_, y__ … that is no name's start when followed only by digits."""
    taken = {name.rstrip("0123456789") for name in names if name[:1] == "y" and name[-1].isdigit()}
    prefix = "y"
    while prefix in taken:
        prefix += "_"
    return prefix


def natural_order(name: str) -> list[tuple[int, str]]:
    """A sort key by which x2 comes before x10."""
    return [(len(part) if part.isdigit() else 0, part) for part in re.split(r"(\d+)", name)]


def keys_of(name: str) -> Iterator[str]:
    """What selects a rule: its name, as `stop[3][1]`; its families, `stop[3]` and `stop`; and `*`."""
    while name:
        yield name
        member = _QUOTING_MEMBER.fullmatch(name) if '"' in name else None
        if member is None and name[-1] in "])":
            member = _MEMBER.fullmatch(name)
        name = member[1] if member else ""
    yield ALL


def rule_names(names: Sequence[str] | RuleNames) -> RuleNames:
    """As clauses and constraints keep them."""
    if names is None or not any(names):
        return None
    return np.asarray(names, object)


def sparse_names(names: Mapping[int, str], count: int) -> RuleNames:
    """From those of the rows that have one, in order."""
    if not names:
        return None
    result = np.full(count, "", object)
    rows = slice(None) if len(names) == count else list(names)
    result[rows] = list(names.values())
    return result


def joined_names(parts: Sequence[_Named]) -> RuleNames:
    """The names of several Clauses or Constraints, in order."""
    if all(part.names is None for part in parts):
        return None
    return np.concatenate(
        [np.full(len(part), "", object) if part.names is None else part.names for part in parts]
    )


def check_names(names: RuleNames, count: int) -> bool:
    """Whether they are well formed for so many rows."""
    return names is None or (len(names) == count and {*map(type, names)} <= {str})
