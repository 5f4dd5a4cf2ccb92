"""Modules: a problem at the SAT level or one of the three polynomial levels."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..kernels import evaluate
from ..kernels.arrays import Bits, Floats, Mask
from ..kernels.literals import variable_of
from ..support.display import as_html
from ..support.errors import UsageError
from ..support.precision import EXACT_BELOW, Precision, check_precision, magnitude
from . import exact
from .constraints import Constraints
from .rows import Clauses, Terms
from .value import Value, require
from .variables import Variables

M = TypeVar("M", bound="Module")
GUARANTEES = ("exact", "optimum", "none")
"""From the strongest: every cost is kept; every minimum decodes to an optimum; nothing."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Module(Value, ABC):
    """A cost function to minimise, at some level of the IR. It is frozen, and compares by content.

    Attributes:
        level: "model", "sat", "pubo", "qubo", "ising" or "circuit".
        variables: Its `Variables`.
        name: The problem's name, or "".
        negated: Whether the user asked for the maximum of its negative.
    """

    level: ClassVar[str]

    variables: Variables
    name: str = ""
    negated: bool = False
    rounded: bool = False
    """Whether it was added up from numbers too large for float64, so that its costs prove nothing."""
    guarantee: str = "exact"
    """The weakest of the passes that it has been through."""
    infeasible: bool = False
    """Whether a pass has proved that the problem has no feasible assignment."""
    after: str = field(default="", compare=False)
    """In a dump, the passes that have run and must not run again."""
    _implied_bits: frozenset[Hashable] = field(default=frozenset(), compare=False)
    """The labels of the integers that are bits only because the constraints leave them no other value."""
    _as_stated: "Callable[[Module], Module] | None" = field(default=None, compare=False)
    """If a reader drew bounds or values from the rows: given this module, the one with none drawn."""
    _spins: Mapping[Hashable, int] = field(default_factory=dict, compare=False)
    """By label, the spins that answers give as bits, and the bit that is +1 in their own library."""

    def to(self, kind: type[M], **changes: object) -> M:
        """A module of the given kind, which takes from this one every field that is not given."""
        kept = {each.name: getattr(self, each.name) for each in fields(kind) if hasattr(self, each.name)}
        return kind(**kept | changes)

    @abstractmethod
    def energies(self, states: Bits) -> Floats:
        """The value to minimise in each state, a row of one bit a variable. Constraints are left aside."""

    def costs(self, states: Bits) -> NDArray[Any]:
        """The energies, as Python integers if the numbers are whole and float64 would round their sums."""
        return self.energies(states)

    def violated(self, state: Bits) -> Mask:
        """Which clauses or constraints one state violates."""
        return np.zeros(0, bool)

    def feasible(self, states: Bits) -> Mask:
        """Whether each state meets every hard clause and constraint."""
        return np.ones(len(self._states(states)), bool)

    @property
    def constrained(self) -> bool:
        """Whether there are hard clauses or constraints."""
        return False

    @property
    def qubits(self) -> int:
        """How many it takes: one a variable, and in a circuit the others that are in use."""
        return len(self.variables)

    @property
    def _precision(self) -> Precision:
        """That of the cost's coefficients, without its constant."""
        return Precision(np.empty(0))

    def hardened(self) -> "Module":
        """The module in which every clause must hold."""
        return self

    def maximised(self) -> "Module":
        what = "clauses" if isinstance(self, Sat) else "a module that is already compiled"
        raise UsageError(f"--maximise applies to an objective polynomial, not to {what}")

    def check(self) -> None:
        """Raise LsrcError unless the module is well formed."""
        require(self.guarantee in GUARANTEES, f"the guarantee must be one of {', '.join(GUARANTEES)}")
        require(isinstance(self.variables, Variables), "the variables must be a Variables")
        self.variables.check()

    def _states(self, states: Bits) -> Bits:
        """The states as the kernels take them, once they are checked."""
        given = np.asarray(states)
        count = len(self.variables)
        is_bytes = given.dtype == np.uint8
        are_bits = given.max(initial=0) < 2 if is_bytes else ((given == 0) | (given == 1)).all()
        if given.ndim != 2 or given.shape[1] != count or not are_bits:
            raise UsageError(f"states are rows of {count} bits, each 0 or 1, also for spins")
        return np.ascontiguousarray(given, np.uint8)

    @abstractmethod
    def _size(self) -> str: ...

    def __repr__(self) -> str:
        name = f" {self.name!r}" if self.name else ""
        counts = f"{len(self.variables)} variables ({self.variables.inputs} inputs)"
        return f"<{type(self).__name__}{name}: {counts}, {self._size()}>"

    _repr_html_ = as_html


def expect_module(value: object) -> Module:
    if not isinstance(value, Module):
        hint = "; take its .module" if hasattr(value, "module") else ""
        raise UsageError(f"expected a module, not {type(value).__name__}{hint}")
    return value


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sat(Module):
    """Weighted and hard `clauses`. The cost is the weight of the violated soft ones."""

    level: ClassVar[str] = "sat"

    clauses: Clauses
    maxsat: bool = field(default=False, compare=False)
    """Whether it was given with weights, and so asks for the optimum even where all are 1."""

    @property
    def is_weighted(self) -> bool:
        """Whether its clauses show it to be MaxSAT."""
        if self.constrained:
            return True
        has_weight = self.clauses.weights != 1
        return bool(has_weight.any() and (has_weight & ~self.links()).any())

    @property
    def asks_optimum(self) -> bool:
        """Whether the question is the lowest cost, and not whether all clauses can hold."""
        return self.maxsat or self.is_weighted

    def _content(self) -> list[object]:
        return [*super()._content(), self.asks_optimum]

    @cached_property
    def _precision(self) -> Precision:
        return Precision(self.clauses.weights)

    def _weigh(self, weights: Floats, states: Bits) -> Floats:
        return evaluate.sums(*self.clauses.violations(weights).arrays, self._states(states))

    def energies(self, states: Bits) -> Floats:
        return self._weigh(np.where(self.clauses.hard, 0, self.clauses.weights), states)

    @property
    def objective(self) -> Terms:
        """The soft clauses, as the products that are 1 where they are violated."""
        soft = self.clauses[~self.clauses.hard] if self.constrained else self.clauses
        return soft.violations(soft.numbers)

    def costs(self, states: Bits) -> NDArray[Any]:
        if magnitude(self.clauses.weights) >= EXACT_BELOW and exact.is_needed(self.objective):
            return exact.values(self.objective, 0, self._states(states), False)
        return self.energies(states)

    def violated(self, state: Bits) -> Mask:
        return evaluate.products(self.clauses.offsets, ~self.clauses.literals, state)

    def feasible(self, states: Bits) -> Mask:
        if not self.constrained:
            return super().feasible(states)
        return np.equal(self._weigh(self.clauses.hard.astype(float), states), 0)

    @property
    def constrained(self) -> bool:
        return bool(self.clauses.hard.any())

    def hardened(self) -> "Sat":
        clauses = self.clauses
        if (clauses.hard | self.links()).all():
            return self
        count = len(clauses)
        return replace(self, clauses=replace(clauses, weights=np.ones(count), hard=np.ones(count, bool)))

    def links(self) -> Mask:
        """Which clauses tie a variable to its complement, and so hold wherever the definitions do."""
        clauses = self.clauses
        result: Mask = clauses.sizes == 2
        starts = clauses.offsets[:-1][result]
        a = clauses.literals[starts]
        b = clauses.literals[starts + 1]
        u = variable_of(a)
        v = variable_of(b)
        are_complements = self.variables.complements()[np.maximum(u, v)] == np.minimum(u, v)
        result[result] = ((a < 0) == (b < 0)) & are_complements
        return result

    def violations(self) -> Terms:
        """The cost as products of literals. A hard clause costs more than all the soft ones together."""
        clauses = self.clauses
        if not self.constrained:
            return clauses.violations(clauses.weights)
        weight = Precision(clauses.weights[~clauses.hard & ~self.links()]).hard_weight
        with np.errstate(over="ignore"):
            return clauses.violations(np.where(clauses.hard, weight, 1) * clauses.weights)

    def check(self) -> None:
        super().check()
        clauses = self.clauses
        require(isinstance(clauses, Clauses), "the clauses must be a Clauses")
        clauses.check(len(self.variables))
        check_precision(magnitude(clauses.weights))
        require(not self.negated, "clauses cannot be maximised")
        require((clauses.weights >= 0).all(), "a clause has a negative weight")
        repeats = clauses.weights[clauses.hard]
        are_counts = (repeats >= 1) & (repeats % 1 == 0)
        require(are_counts.all(), "a hard clause's weight must be a positive integer")

    def _size(self) -> str:
        hard = f" ({self.clauses.hard.sum()} hard)" if self.constrained else ""
        return f"{len(self.clauses)} clauses{hard}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Polynomial(Module):
    """A constant plus terms as `Terms.collect` gives them: distinct, sorted, and with no negated literal.

    Attributes:
        terms: Its `Terms`, by degree.
        offset: The constant.
        degree: The most variables in one term.
    """

    terms: Terms
    offset: float = 0.0

    @property
    def degree(self) -> int:
        offsets = self.terms.offsets
        return int(offsets[-1] - offsets[-2]) if len(self.terms) else 0

    @property
    def _precision(self) -> Precision:
        return self.terms.precision

    def terms_of_degree(self, low: int, high: int | None = None) -> Terms:
        """The terms of degree `low`, or of `low` to `high`."""
        highest = low if high is None else high
        return self.terms[self._first_of_degree(low) : self._first_of_degree(highest + 1)]

    def _first_of_degree(self, degree: int) -> int:
        """The index of the first term of that degree or more."""
        offsets = self.terms.offsets
        return bisect_left(range(len(self.terms)), degree, key=lambda i: offsets[i + 1] - offsets[i])

    def energies(self, states: Bits) -> Floats:
        sums = evaluate.sums(*self.terms.arrays, self._states(states), isinstance(self, Ising))
        return sums + float(self.offset)

    def costs(self, states: Bits) -> NDArray[Any]:
        if exact.is_needed(self.terms, self.offset):
            return exact.values(self.terms, self.offset, self._states(states), isinstance(self, Ising))
        return self.energies(states)

    def maximised(self) -> Module:
        if len(self.variables.definitions) or self.guarantee != "exact":
            return super().maximised()
        return replace(self, terms=-self.terms, offset=0 - self.offset, negated=True)

    def check(self) -> None:
        super().check()
        terms = self.terms
        require(isinstance(terms, Terms), "the terms must be a Terms")
        terms.check(len(self.variables))
        check_precision(terms.magnitude + abs(self.offset))
        require(
            terms.is_collected,
            "the terms must be distinct, sorted and not zero; make them with Builder or Terms.collect",
        )

    def _size(self) -> str:
        return f"{len(self.terms)} terms, degree {self.degree}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Pubo(Polynomial):
    """A polynomial of any degree in bits, perhaps with `constraints`, which are `Constraints`."""

    level: ClassVar[str] = "pubo"

    constraints: Constraints = field(default_factory=Constraints.of)
    _has_objective: bool | None = field(default=None, compare=False)
    """Whether its file asks for an optimum, where the format tells. An objective may cancel to nothing."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "constraints", Constraints.of(self.constraints))

    def feasible(self, states: Bits) -> Mask:
        if not self.constraints:
            return super().feasible(states)
        return np.asarray(self.constraints.holds(self._states(states)).all(axis=1))

    def violated(self, state: Bits) -> Mask:
        return ~self.constraints.holds(state[None]).ravel()

    @property
    def constrained(self) -> bool:
        return bool(self.constraints)

    def require_unconstrained(self, user: str) -> None:
        """Raise the error for a pass or format, named by `user`, that cannot hold constraints."""
        if self.constraints:
            raise UsageError(f"{user} takes no constraints; run the pass 'penalise' before it")

    def check(self) -> None:
        super().check()
        self.constraints.check(len(self.variables))

    def _size(self) -> str:
        constraints = f", {len(self.constraints)} constraints" if self.constraints else ""
        return super()._size() + constraints


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Qubo(Pubo):
    """A Pubo of degree 2 at most, without constraints."""

    level: ClassVar[str] = "qubo"

    def check(self) -> None:
        super().check()
        require(self.degree <= 2, f"a qubo has a term of degree {self.degree}")
        require(not self.constraints, "a qubo has constraints")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Ising(Polynomial):
    """A polynomial of any degree in spins. Bit 0 is spin +1."""

    level: ClassVar[str] = "ising"


def maximised(module: Module) -> Module:
    """The module that minimises the negative of this one's cost, and reports the user's sign."""
    return module if module.negated else module.maximised()
