"""Penalty weights by the names in the user's problem: checking those given, and listing those used."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..analysis.results import PenaltyWeights
from ..analysis.rule_names import RuleBook, all_named
from ..analysis.views import clauses_of, constraints_of
from ..ir import Model, Module
from ..ir.names import ALL, keys_of
from ..manager.passes import Pass, Report
from ..manager.planning import Plan
from ..manager.registry import is_built_in
from ..manager.running import run_pass
from ..manager.weights import Weight
from ..support.errors import LsrcError, UsageError, muted, suggestion


def with_names_checked(module: Module, plans: Sequence[Plan]) -> Module:
    """If weights are given by name, the module with a name on every row. Each key must select a hard one."""
    return with_keys_checked(module, [key for plan in plans for key in plan.named_weights])


def with_keys_checked(module: Module, keys: Sequence[str]) -> Module:
    """As `with_names_checked`, for the keys of the weights."""
    if not keys:
        return module
    if module.after and (RuleBook(module).given or not module.constrained):
        return module  # it is a dump, which may have lost rows
    named = all_named(module)
    known = _keys([*_hard_names(named), *_integer_names(named)]) | {ALL}
    for key in keys:
        if key in known:
            continue
        if key in _keys(RuleBook(named).given):
            raise UsageError(f"{key!r} is soft, so it keeps its own weight and takes no penalty")
        raise UsageError(f"no constraint or hard clause is called {key!r}{suggestion(key, sorted(known))}")
    return named


def _hard_names(module: Module) -> list[str]:
    """The names of the hard clauses and the constraints, in a module whose rows all have one."""
    clauses = clauses_of(module)
    names: list[str] = []
    for rows in (clauses[clauses.hard], constraints_of(module)):
        if rows.names is not None:
            names += rows.names.tolist()
    return names


def _integer_names(module: Module) -> list[str]:
    """The rows that keep an integer's bits valid have its name."""
    if not isinstance(module, Model):
        return []
    integers = module.integers.keys() - module.spins
    input_names = module.variables.input_names if integers else []
    return [input_names[position] for position in integers]


def _keys(names: Iterable[str]) -> set[str]:
    return {key for name in names for key in keys_of(name)}


class _Penalty(NamedTuple):
    weight: float
    margin: float


class UsedWeights:
    """The penalty weights that a run has used.

    Passes keep no track of unnamed rows. So when the names are asked for, the passes before the one that made
    the penalties run again, on a copy of the input in which every row has a name.
    """

    def __init__(self, module: Module, steps: Sequence[Pass], reports: Sequence[Report]) -> None:
        self._module = module
        self._steps_before: Sequence[Pass] = ()
        self._by_row: PenaltyWeights | None = None
        for position, report in enumerate(reports):
            if found := report._find(PenaltyWeights):
                self._steps_before = steps[:position]
                self._by_row = found
                break

    def __getstate__(self) -> dict[str, object]:
        """A user's pass may not survive pickling, so if one would be needed, the names are found now."""
        if all(is_built_in(type(step)) for step in self._steps_before):
            return vars(self)
        return {"by_name": self.by_name}

    @cached_property
    def by_name(self) -> dict[str, float]:
        """`*` stands for the rows that passes have derived, and for those that they have removed."""
        if self._by_row is None:
            return {}
        named = all_named(self._module)
        names = self._names_when_penalised(named)
        weights, margins = np.broadcast_arrays(self._by_row.weights, self._by_row.margins)
        if len(names) != len(weights):
            raise LsrcError("a pass gives another result each time, so the penalty weights cannot be named")

        hard = set(_hard_names(named))
        known = hard.union(_integer_names(named))
        used: dict[str, _Penalty] = {}
        for name, weight, margin in zip(names, weights.tolist(), margins.tolist(), strict=True):
            if weight:
                key = name if name in known else ALL
                earlier_weight, earlier_margin = used.get(key, (0, 0))
                used[key] = _Penalty(max(earlier_weight, weight), max(earlier_margin, margin))
        used = _in_families(used)

        removed = hard.difference(names)
        if used and any(used.keys().isdisjoint(keys_of(name)) for name in removed):
            used[ALL] = _Penalty(max(each.weight for each in used.values()), 0)
        return {key: Weight(weight, margin) if margin else weight for key, (weight, margin) in used.items()}

    def _names_when_penalised(self, module: Module) -> list[str]:
        """The name of each row that the penalties were made of. A derived row has an empty one."""
        with muted():
            for step in self._steps_before:
                module = run_pass(step, module, Report())
        rows = constraints_of(module) or clauses_of(module)
        if rows.names is None:
            return [""] * len(rows)
        return list(rows.names.tolist())


def _family_of(name: str) -> str:
    """The widest family that the name is in, such as `stop` for `stop[3][1]`; or else the name itself."""
    keys = [name, *keys_of(name)]
    return keys[-2]  # the last key selects all


def _in_families(used: dict[str, _Penalty]) -> dict[str, _Penalty]:
    """One key for a family whose members agree. A member without a margin has no room for one."""
    families: dict[str, dict[str, _Penalty]] = defaultdict(dict)
    for name, penalty in used.items():
        families[_family_of(name)][name] = penalty
    result: dict[str, _Penalty] = {}
    for family, members in families.items():
        weights = {each.weight for each in members.values()}
        margins = {each.margin for each in members.values() if each.margin}
        if len(weights) == 1 and len(margins) <= 1:
            result[family] = max(members.values())
        else:
            result.update(members)
    return result
