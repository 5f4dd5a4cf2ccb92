"""`Compilation.explain`: what each family of constraints has become, and how the result suits its device."""

import json
from collections import Counter
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..analysis.ledger import NO_SOURCE, Kind, Source
from ..analysis.noise import chance_of_no_error, spell_chance
from ..analysis.results import ChainStrength
from ..analysis.rule_names import unlike
from ..analysis.shares import Shares
from ..ir import Circuit, Module, Polynomial
from ..ir.chains import chains_of
from ..ir.metrics import measure
from ..ir.names import keys_of
from ..support.display import as_html
from ..support.errors import UsageError
from .tracing import Tracer

_RULES = (Kind.CONSTRAINT, Kind.CLAUSE, Kind.SOFT_CONSTRAINT, Kind.INTEGER)
_MOST_APART = 8  # rules whose names differ only in a number, and that still get a line each
_MOST_RUNS = 16
_MOST_LINES = 40
_QUADRATISATION = "quadratisation"
HEAD = ("source", "rows", "encoding", "weight", "added variables", "couplings", "largest coefficient")
NUMERIC = (1, 3, 4, 5, 6)


class Family(NamedTuple):
    """One line of an explanation: a family of rules, the objective, quadratisation, or a pass."""

    name: str
    rows: int
    encodings: dict[str, int]
    """How many of its rules have each encoding."""
    weights: tuple[float, float] | None
    """The lowest and the highest."""
    variables: int
    """Those that were added for it."""
    couplings: int
    """The terms of two or more variables in which it has a share."""
    largest: float
    """The largest size of its share in a term, the constant aside."""

    def cells(self) -> list[str]:
        if len(self.encodings) == 1:
            encoding = next(iter(self.encodings))
        else:
            encoding = ", ".join(f"{how} ({count})" for how, count in self.encodings.items())
        weight = " to ".join(dict.fromkeys(map(_number, self.weights or ())))
        name = self.name if self.name.isprintable() else json.dumps(self.name)
        sizes = [str(self.variables), str(self.couplings), _number(self.largest)]
        return [name, str(self.rows or ""), encoding, weight, *sizes]


@dataclass(frozen=True, repr=False)
class Explanation:
    """What `Compilation.explain` returns. Print it, or let a notebook show it.

    Attributes:
        summary: The result's level, size and guarantee.
        families: A `Family` for each line of the table, by its name.
        fits: Whether the result fits the device, or None without one.
        remarks: Sentences on the device.
    """

    summary: str
    families: dict[str, Family]
    fits: bool | None = None
    remarks: tuple[str, ...] = ()

    def _shown(self) -> list[Family]:
        """The families in order. Of very many, those with the most couplings."""
        families = list(self.families.values())
        by_couplings = sorted(families, key=lambda family: -family.couplings)
        chosen = {family.name for family in by_couplings[:_MOST_LINES]}
        return [family for family in families if family.name in chosen]

    def __repr__(self) -> str:
        rows = [list(HEAD), *(family.cells() for family in self._shown())]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [self.summary]
        for row in rows:
            cells = [
                cell.rjust(widths[column]) if column in NUMERIC else cell.ljust(widths[column])
                for column, cell in enumerate(row)
            ]
            lines.append("  ".join(cells))
        if len(self.families) > _MOST_LINES:
            lines.append(f"... and {len(self.families) - _MOST_LINES} more, with fewer couplings")
        return "\n".join([*lines, *self.remarks])

    _repr_html_ = as_html


def _number(value: float) -> str:
    return f"{value:.0f}" if 1e4 <= value < 1e12 else f"{value:.4g}"


def _counted(count: float, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def explain(tracer: Tracer, strength: ChainStrength | None) -> Explanation:
    """On an annealer, the table is of the model that the chains stand for."""
    module = tracer.module
    if not isinstance(module, Polynomial | Circuit):
        raise UsageError(f"a {module.level} module has no terms to explain; compile it to a qubo or further")
    summary = f"{_size(tracer.logical.module)}; guarantee {module.guarantee}"
    remarks = _on_device(module, strength)
    return Explanation(summary, _families(tracer), True if remarks else None, tuple(remarks))


def _size(module: Module) -> str:
    added = len(module.variables.definitions)
    variables = f"{_counted(len(module.variables), 'variable')} ({added} added)"
    if isinstance(module, Polynomial):
        couplings = len(module.terms_of_degree(2, max(module.degree, 2)))
        return f"{module.level} of {variables} and {_counted(couplings, 'coupling')}"
    metrics = measure(module)
    gates = _counted(metrics["two_qubit_gates"], "two-qubit gate")
    return f"circuit of {variables}, {_counted(module.qubits, 'qubit')}, {gates} and depth {metrics['depth']}"


def _on_device(module: Module, strength: ChainStrength | None) -> list[str]:
    if chains := chains_of(module):
        lengths = chains.lengths
        remarks = [
            f"It fits the device, on {_counted(len(chains.qubits), 'qubit')}.",
            f"A chain has {lengths.mean():.3g} qubits on average, and the longest has {lengths.max()}.",
        ]
        if strength is not None:
            remarks.append(f"The chain strength is {_number(strength.strength)}.")
        if chains.scale != 1:
            remarks.append(
                f"All numbers are divided by {_number(chains.scale)}, to suit the device's ranges."
            )
        return remarks
    if not isinstance(module, Circuit) or module.device is None:
        return []
    remarks = [f"It fits the device, on {module.qubits} of its {module.device.qubits} qubits."]
    chance = chance_of_no_error(module)
    if chance is not None:
        remarks.append(f"The chance of a shot with no error is {spell_chance(chance)}.")
    return remarks


def _families(tracer: Tracer) -> dict[str, Family]:
    sources = tracer.ledger.sources
    lines = _lines_of(sources, tracer.reducing_passes)
    names = list(dict.fromkeys(lines))
    number_of = {name: number for number, name in enumerate(names)}
    line_of_source = np.array([number_of[name] for name in lines])

    _, shares, by_variable = tracer.logical
    variables = np.bincount(line_of_source[by_variable[by_variable != NO_SOURCE]], minlength=len(names))
    shares = Shares(shares.terms, line_of_source[shares.sources])
    if tracer.ledger.is_in_spins or not isinstance(tracer.module, Circuit):  # or else they are long products
        shares = shares.collected()
    sizes = shares.terms.sizes
    couplings = np.bincount(shares.sources[sizes > 1], minlength=len(names))
    largest = np.zeros(len(names))
    np.maximum.at(largest, shares.sources[sizes > 0], np.abs(shares.terms.coefficients[sizes > 0]))

    rules: list[list[Source]] = [[] for _ in names]
    for source, line in zip(sources, line_of_source.tolist(), strict=True):
        if source.kind in _RULES:
            rules[line].append(source)
    families = {}
    for line, name in enumerate(names):
        weights = [weight for rule in rules[line] for weight in rule.weights]
        family = Family(
            name,
            rows=sum(rule.rows for rule in rules[line]),
            encodings=dict(Counter(map(_encoding, rules[line])).most_common()),
            weights=(min(weights), max(weights)) if weights else None,
            variables=int(variables[line]),
            couplings=int(couplings[line]),
            largest=float(largest[line]),
        )
        if family.rows or family.variables or family.largest:
            families[name] = family
    return families


def _encoding(rule: Source) -> str:
    return " and ".join(rule.encodings) or ("in bits" if rule.kind is Kind.INTEGER else "not penalised")


def _lines_of(sources: list[Source], reducing_passes: set[str]) -> list[str]:
    """The line of each source. An added variable counts for quadratisation, or for its first user."""
    lines = _families_of_rules(sources)
    taken = set(lines.values())
    for number, source in enumerate(sources):
        if source.kind is Kind.PASS:
            lines[number] = f"the pass {source.name}"
        elif source.kind in (Kind.OBJECTIVE, Kind.COPIES):  # the latter has no share
            lines[number] = unlike(taken, "objective")
    for number, source in enumerate(sources):
        if source.kind is Kind.VARIABLE and source.name in reducing_passes:
            lines[number] = unlike(taken, _QUADRATISATION)
        elif source.kind is Kind.VARIABLE:
            lines[number] = lines[source.users[0]] if source.users else f"the pass {source.name}"
    return [lines[number] for number in range(len(sources))]


def _families_of_rules(sources: list[Source]) -> dict[int, str]:
    """The widest family of each rule's name. Names that differ only in a number are one too."""
    lines = {}
    by_stem: dict[str, list[int]] = {}
    for number, source in enumerate(sources):
        if source.kind not in _RULES:
            continue
        *_, family, _ = keys_of(source.name)
        lines[number] = f"the integer {family}" if source.kind is Kind.INTEGER else family
        stem = family.rstrip("0123456789_")
        if source.rows and family == source.name and stem != family:
            by_stem.setdefault(stem, []).append(number)
    for members in by_stem.values():
        if len(members) > _MOST_APART:
            lines |= _families_of_numbered(sources, members)
    return lines


def _families_of_numbered(sources: list[Source], members: list[int]) -> dict[int, str]:
    """Each run of rules with one encoding is a family. If the runs are many, each encoding is."""

    def encoding(number: int) -> str:
        return _encoding(sources[number])

    groups = [list(run) for _, run in groupby(members, encoding)]
    are_runs = len(groups) <= _MOST_RUNS
    if not are_runs:
        groups = [list(group) for _, group in groupby(sorted(members, key=encoding), encoding)]
    lines: dict[int, str] = {}
    for group in groups:
        first = sources[group[0]].name
        last = sources[group[-1]].name
        if len(group) > 1:
            lines |= dict.fromkeys(group, f"{first} to {last}" if are_runs else f"some of {first} to {last}")
    return lines
