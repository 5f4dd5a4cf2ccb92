"""Find the variables of a module among the labels that a sample uses."""

import re
from collections.abc import Hashable, Iterable, Sequence
from numbers import Integral

from ..ir import Variables
from ..ir.names import name_of


def _plain(key: Hashable) -> Hashable:
    return int(key) if isinstance(key, Integral) else key


def _is_decimal(key: Hashable) -> bool:
    return isinstance(key, str) and bool(re.fullmatch("0|[1-9][0-9]{0,17}", key))


def names_of_numbers(keys: Iterable[Hashable]) -> list[str]:
    """The names that files give to the variables with these numbers, which JSON spells as strings."""
    return [name_of(int(str(key)) if _is_decimal(key) else _plain(key)) for key in keys]


def columns_of(keys: Sequence[Hashable], variables: Variables, wanted: Iterable[int]) -> list[int] | None:
    """Where among the keys each wanted variable is, or None if one is missing.

    Keys may be labels, names, labels that a file has turned into names, or positions. A reading that
    accounts for every key beats one that does not: 0 to 3 are positions, though the labels be 1 to 3.
    """
    wanted = list(wanted)
    as_given = {key: column for column, key in enumerate(keys)}
    as_names: dict[Hashable, int] = {name_of(_plain(key)): column for key, column in as_given.items()}
    readings: list[tuple[dict[Hashable, int], Sequence[Hashable]]] = [
        (as_given, list(variables)),
        (as_given, variables.names),
        (as_names, variables.names),
    ]
    if variables.way_back and variables.way_back.chains:  # a table spells the coordinates of a qubit as text
        readings.append((as_given, list(map(str, variables))))
    if as_given.keys() == set(range(len(keys))):
        readings.append((as_given, range(max(len(keys), len(variables)))))
    possible = [(columns, known) for columns, known in readings if all(known[v] in columns for v in wanted)]
    if possible:
        complete = (reading for reading in possible if reading[0].keys() <= set(reading[1]))
        columns, known = next(complete, possible[0])
        return [columns[known[v]] for v in wanted]
    if keys and len(keys) in (len(variables), variables.inputs) and all(map(_is_decimal, keys)):
        return columns_of([int(str(key)) for key in keys], variables, wanted)  # JSON's keys are strings
    return None
