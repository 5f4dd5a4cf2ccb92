"""What a module's rules are called. The rules are its clauses, its constraints and its soft rows."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..ir.modules import Module
from ..kernels.arrays import Offsets


def unlike(taken: Container[str], name: str) -> str:
    """A name of lsrc's own, with as many underscores as set it apart from the user's."""
    while name in taken:
        name += "_"
    return name


class RuleBook:
    """A name for each rule, in the order of `violated`. An unnamed one is numbered, as `c1` or `clause1`."""

    def __init__(self, module: Module) -> None:
        soft = getattr(getattr(module, "excesses", None), "rows", None)
        kinds = {"clause": getattr(module, "clauses", None), "c": getattr(module, "constraints", None)}
        self._parts: dict[str, Any] = {
            stem: rules for stem, rules in (kinds | {"soft": soft}).items() if rules is not None
        }

    @cached_property
    def given(self) -> set[str]:
        """The names that the user chose."""
        return {name for each in self._parts.values() if each.names is not None for name in each.names} - {""}

    def _name(self, stem: str, index: int) -> str:
        names = self._parts[stem].names
        if names is not None and names[index]:
            return str(names[index])
        return unlike(self.given, f"{stem}{index + 1}")

    def __getitem__(self, index: int) -> str:
        for stem, rules in self._parts.items():
            if index < len(rules):
                return self._name(stem, index)
            index -= len(rules)
        raise IndexError(index)

    def count_names(self, indices: Sequence[int]) -> int:
        """How many distinct names those rules have."""
        if not self.given:
            return len(indices)
        return int(np.count_nonzero(np.bincount(self._numbers[list(indices)])))

    @cached_property
    def _numbers(self) -> Offsets:
        """For each rule, a number that it shares with the rules of the same name."""
        numbers: dict[str, int] = {}
        names = (name for stem in self._parts for name in self.of_kind(stem))
        return np.array([numbers.setdefault(name, len(numbers)) for name in names], np.int64)

    def of_kind(self, stem: str) -> Iterator[str]:
        return (self._name(stem, index) for index in range(len(self._parts.get(stem, ()))))


def all_named(module: Module) -> Module:
    """The module with its unnamed clauses and constraints named by their numbers, which passes keep."""
    book, changes = RuleBook(module), dict[str, Any]()
    if (clauses := getattr(module, "clauses", None)) is not None:
        changes["clauses"] = clauses.named(list(book.of_kind("clause")))
    if (constraints := getattr(module, "constraints", None)) is not None:
        changes["constraints"] = replace(constraints, names=np.array(list(book.of_kind("c")), object))
    return replace(module, **changes)
