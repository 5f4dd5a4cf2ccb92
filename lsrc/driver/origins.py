"""What a traced compilation says of one term, and of each added variable."""

import json
import re
from collections.abc import Hashable, Sequence
from functools import cached_property, reduce

import numpy as np

from ..analysis.ledger import NO_SOURCE, Kind, Source
from ..analysis.rule_names import unlike
from ..analysis.shares import Shares
from ..ir import Circuit, Polynomial, Pubo
from ..ir.chains import chains_of
from ..ir.rows import offsets_of
from ..kernels.arrays import Offsets
from ..modelling.expressions import Expression
from ..modelling.stating import minimise
from ..support.errors import UsageError, suggestion
from .tracing import Tracer

_USERS_NAMED = 3


class Origins:
    """The answers of a tracer that has reached the compiled module."""

    def __init__(self, tracer: Tracer) -> None:
        self.tracer = tracer
        self._ledger = tracer.ledger
        self._module = tracer.module

    def of_term(self, variables: Sequence[object]) -> dict[str, float]:
        """The share of each source in the coefficient, the largest first."""
        if not isinstance(self._module, Polynomial | Circuit):
            raise UsageError(f"a {self._module.level} module has no terms to trace; compile with emit='qubo'")
        positions = [self._position(variable) for variable in variables]
        if len(set(positions)) < len(positions):
            raise UsageError("a term has each of its variables once")
        shares = self._with_all(positions)
        if self._ledger.is_in_spins or isinstance(self._module, Pubo):
            shares = shares[shares.terms.sizes == len(positions)]
        else:
            shares = _in_spins(shares, positions)
        sums: dict[str, float] = {}
        for source, share in zip(shares.sources.tolist(), shares.terms.coefficients.tolist(), strict=True):
            name = self._name(source)
            sums[name] = sums.get(name, 0.0) + share
        ranked = sorted(sums.items(), key=lambda item: -abs(item[1]))
        return {name: share for name, share in ranked if share}

    def _name(self, number: int) -> str:
        source = self._ledger.sources[number]
        if source.kind in (Kind.OBJECTIVE, Kind.VARIABLE, Kind.PASS):
            return unlike(self._rule_names, self._names.get(number, source.name))
        return source.name

    @cached_property
    def _rule_names(self) -> set[str]:
        return {source.name for source in self._ledger.sources if source.rows}

    @cached_property
    def _index(self) -> tuple[Offsets, Offsets]:
        """The rows of the shares, in the order of their variables; and where each variable's start."""
        terms = self._ledger.shares.terms
        order = np.argsort(terms.variables, kind="stable")
        starts = offsets_of(np.bincount(terms.variables, minlength=len(self._module.variables)))
        return terms.spread(np.arange(len(terms)))[order], starts

    def _with_all(self, positions: list[int]) -> Shares:
        """The shares of the products that have all these variables."""
        if not positions:
            return self._ledger.shares
        rows, starts = self._index
        found = [np.unique(rows[starts[position] : starts[position + 1]]) for position in positions]
        return self._ledger.shares[reduce(np.intersect1d, found)]

    @cached_property
    def _names(self) -> dict[int, str]:
        """The name of each source that is an added variable. One that is gone goes by that of its pass."""
        logical = self.tracer.logical
        names = dict(zip(logical.by_variable.tolist(), logical.module.variables.names, strict=False))
        names |= zip(self._ledger.by_variable.tolist(), self._module.variables.names, strict=False)
        return names

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        """By name, and before that by label."""
        variables = self._module.variables
        by_name: dict[Hashable, int] = {name: position for position, name in enumerate(variables.names)}
        return by_name | {label: position for position, label in enumerate(variables)}

    def _position(self, variable: object) -> int:
        if isinstance(variable, Expression):
            variable = _label_of(variable)
        if not isinstance(variable, Hashable):
            raise UsageError(
                f"give each variable by its label or its name, not as a {type(variable).__name__}"
            )
        if variable in self._positions:
            return self._positions[variable]
        variables = self._module.variables
        if chains := chains_of(self._module):
            by_name = dict(zip(chains.logical.names, chains.lists(), strict=True))
            if chain := (by_name | chains.as_dict()).get(variable):
                qubits = ", ".join(map(repr, chain))
                raise UsageError(
                    f"the terms are on the machine's qubits, and {variable!r} has the chain {qubits}"
                )
        if variable in variables.answer_labels or variable in variables.slot_names:
            bits = [
                name
                for name in variables.slot_names
                if re.fullmatch(rf"{re.escape(str(variable))}_\d+", name)
            ]
            cause = f"its bits are {bits[0]} to {bits[-1]}" if bits else "a pass has removed it"
            raise UsageError(f"{variable!r} is in no term of the result: {cause}")
        raise UsageError(
            f"the result has no variable {variable!r}{suggestion(str(variable), variables.names)}"
        )


def _label_of(expression: Expression) -> Hashable:
    if not expression.shape:
        model = minimise(expression)
        terms = model.terms
        is_one_literal = len(terms.literals) == 1 and terms.coefficients[0] == 1 and not model.offset
        if is_one_literal and terms.literals[0] >= 0:
            label: Hashable = model.variables[int(terms.literals[0])]
            return label
    raise UsageError("each factor of a term is a single variable, such as x[0], and no other expression")


def _in_spins(products: Shares, positions: list[int]) -> Shares:
    """What each product gives to the term of these spins: x is (1 - s) / 2, and ~x (1 + s) / 2."""
    terms = products.terms
    distinct, which = terms.distinct(int(terms.variables.max(initial=-1)) + 1)
    is_positive = np.isin(distinct.literals, positions)
    factors = (-1.0) ** distinct.count(is_positive) * 0.5**distinct.sizes
    return products.times(np.append(factors, 0)[which])


def notes_of(tracer: Tracer) -> dict[int, str]:
    """What each added variable is for, by its position. On an annealer, those are the chains' variables."""
    sources = tracer.ledger.sources
    notes = {}
    for position, number in enumerate(tracer.logical.by_variable.tolist()):
        if number != NO_SOURCE:
            variable = sources[number]
            notes[position] = f"{variable.role} {_listed([sources[user] for user in variable.users])}"
    return notes


def _listed(users: list[Source]) -> str:
    words = [_called(user) for user in users[:_USERS_NAMED]]
    if len(users) > _USERS_NAMED:
        words.append(f"{len(users) - _USERS_NAMED} more")
    if len(words) == 1:
        return words[0]
    return f"{', '.join(words[:-1])} and {words[-1]}"


def _called(source: Source) -> str:
    if source.kind is Kind.OBJECTIVE:
        return "the objective"
    name = source.name if source.name.isprintable() else json.dumps(source.name)
    if name.rstrip("0123456789") == source.kind.value:  # as clause7 does, it says what it is
        return name
    return f"the {source.kind.value} {name}"
