"""The debug information of a compilation: whose each term is, and what each added variable is for.

A pass finds a `Ledger` on its report only while a compilation is traced. It then enters what cannot be seen
from its result: whose its new terms are, and which terms it has rewritten. The `Tracer` does the rest.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum

import numpy as np

from ..ir import Clauses, Constraints, Rows, Terms, Variables
from ..ir.rows import offsets_of, ranges
from ..ir.substitution import name_complements
from ..kernels.arrays import Floats, Indices, Offsets
from ..kernels.literals import variable_of
from .shares import Shares, constants, numbered

NO_SOURCE = -1
_MARK = "\x1f"  # in the names that the ledger gives to rows, so that they are nobody else's


class Kind(Enum):
    """What a source is. Each value is the word by which a note introduces it."""

    OBJECTIVE = "objective"
    CONSTRAINT = "constraint"
    SOFT_CONSTRAINT = "soft constraint"
    CLAUSE = "clause"
    INTEGER = "integer"
    VARIABLE = "variable"
    PASS = "pass"
    COPIES = "copies"


@dataclass
class Source:
    """Something that causes terms. An added variable has the name of its pass, since its own may change."""

    kind: Kind
    name: str
    rows: int = 0
    """Of a rule: how many of the problem's rows have its name."""
    role: str = ""
    """Of an added variable: what it is, in words that its users can follow, as "slack bit 2 of"."""
    users: Sequence[int] = ()
    """The sources that an added variable serves; or those of the copies that one clause stands for."""
    weights: list[float] = field(default_factory=list)
    """The weights of a rule's penalties, or of those copies."""
    encodings: list[str] = field(default_factory=list)
    """What passes have made of a rule."""


def literals_of(rows: Clauses | Constraints) -> Rows:
    """All the literals of each clause or constraint."""
    if isinstance(rows, Clauses):
        return Rows(rows.offsets, rows.literals)
    return Rows(rows.products.offsets[rows.starts], rows.products.literals)


class Ledger:
    """The `sources` by number, and the `shares` of the terms of the module that is being compiled."""

    OBJECTIVE = 0

    def __init__(self) -> None:
        self.sources = [Source(Kind.OBJECTIVE, "objective")]
        self.shares = Shares.join()
        self.is_in_spins = False
        self.by_row_name: dict[str, int] = {}
        self.by_variable = np.empty(0, np.int64)
        """For each variable, its number as a source if a pass has added it."""
        self.running = NO_SOURCE
        """The pass that runs."""
        self.heir = NO_SOURCE
        """Whose the terms are that this pass leaves unexplained, if it knows."""
        self.substitutes = True
        """Whether this pass puts the sums of the way back in place of the variables that it removes."""
        self._passes: dict[str, int] = {}

    # Sources

    def new_source(self, source: Source) -> int:
        self.sources.append(source)
        return len(self.sources) - 1

    def begin(self, pass_name: str) -> None:
        if pass_name not in self._passes:
            self._passes[pass_name] = self.new_source(Source(Kind.PASS, pass_name))
        self.running = self._passes[pass_name]
        self.heir = NO_SOURCE
        self.substitutes = True

    def row_name_for(self, source: int, family: str = "") -> str:
        """A name for a row of that source. A weight that is given for the `family` still selects it."""
        name = f"{family}[{_MARK}{source}]"
        self.by_row_name[name] = source
        return name

    def of_rows(self, rows: Clauses | Constraints) -> Offsets:
        """The source of each row, by its name. An unnamed one is of the added variable that it defines."""
        names = [""] * len(rows) if rows.names is None else rows.names.tolist()
        sources = np.array([self.by_row_name.get(name, NO_SOURCE) for name in names], np.int64)
        is_unnamed = sources == NO_SOURCE
        if is_unnamed.any():
            sources[is_unnamed] = self.of_last_added(literals_of(rows)[is_unnamed])
        return sources

    def of_added(self, positions: Offsets | Indices) -> Offsets:
        """The sources that these added variables are. Those that the ledger has not seen are new."""
        self.extend_to(int(positions.max(initial=-1)) + 1)
        return self.by_variable[positions]

    def of_last_added(self, products: Rows) -> Offsets:
        """For each product, the latest of its variables that this pass has added, or else the pass."""
        name = self.sources[self.running].name
        is_own = np.array(
            [each.kind is Kind.VARIABLE and each.name == name for each in self.sources] + [False]
        )
        candidates = self.of_added(products.variables)
        is_candidate = is_own[candidates]
        latest = np.full(len(products), NO_SOURCE)
        np.maximum.at(
            latest, products.spread(np.arange(len(products)))[is_candidate], candidates[is_candidate]
        )
        return np.where(latest == NO_SOURCE, self.running, latest)

    def extend_to(self, variables: int) -> None:
        """Make a source of each variable that the running pass has added, up to that many in all."""
        name = self.sources[self.running].name
        added = [
            self.new_source(Source(Kind.VARIABLE, name)) for _ in range(len(self.by_variable), variables)
        ]
        self.by_variable = np.concatenate([self.by_variable, np.array(added, np.int64)])

    def describe(self, first: int, roles: Sequence[str]) -> None:
        """Say what the added variables from the position `first` on are."""
        sources = self.of_added(first + np.arange(len(roles)))
        for source, role in zip(sources.tolist(), roles, strict=True):
            self.sources[source].role = role

    def encoded(self, sources: Offsets, how: str | Iterable[str], weights: Floats | None = None) -> None:
        """Say what has become of the rows of these sources, and with which weights."""
        words = [how] * len(sources) if isinstance(how, str) else list(how)
        for row, number in enumerate(sources.tolist()):
            for original in self.originals(number):
                source = self.sources[original]
                if words[row] not in source.encodings:
                    source.encodings.append(words[row])
                if weights is not None:
                    source.weights.append(float(weights[row]))

    def originals(self, number: int) -> Sequence[int]:
        """The source itself, or those of the copies that it stands for."""
        source = self.sources[number]
        return source.users if source.kind is Kind.COPIES else [number]

    def with_copies_named(self, given: Clauses, merged: Clauses) -> Clauses:
        """The merged clauses, of which each that stands for several has a name that leads to them all."""
        if len(given) == len(merged):
            return merged
        _, (of_given, of_merged) = numbered(given, merged)
        copies = defaultdict[int, list[int]](list)
        for row, key in enumerate((2 * of_given + given.hard).tolist()):
            copies[key].append(row)
        sources = self.of_rows(given)
        names = [""] * len(merged) if merged.names is None else merged.names.tolist()
        for row, key in enumerate((2 * of_merged + merged.hard).tolist()):
            rows = copies[key]
            if len(rows) > 1 and merged.weights[row]:
                parts = self._without_copies(Shares.of(constants(given.weights[rows]), sources[rows]))
                weights = parts.terms.coefficients.tolist()
                source = Source(Kind.COPIES, "", users=parts.sources.tolist(), weights=weights)
                names[row] = self.row_name_for(self.new_source(source), names[row])
        return merged.named(names)

    # Terms

    def clear(self) -> None:
        self.shares = Shares.join()

    def add(self, terms: Terms, sources: Offsets | int) -> None:
        """Enter new terms."""
        self.shares = Shares.join([self.shares, self._without_copies(Shares.of(terms, sources))])

    def add_clauses(self, clauses: Clauses, violations: Terms) -> None:
        """Enter the product that each clause has become."""
        shares = self._without_copies(Shares.of(violations, self.of_rows(clauses)))
        self.encoded(shares.sources, "product", shares.terms.coefficients)
        self.add(shares.terms, shares.sources)

    def add_for_variables(self, terms: Terms, first: int) -> None:
        """Enter one term of the penalty of each added variable from the position `first` on."""
        self.add(terms, self.of_added(first + np.arange(len(terms))))

    def name_complements(self, variables: int, keep: int) -> None:
        """Do as `Builder.build` does to products with many negations, in a module of so many variables."""
        (rewritten, *links), _ = name_complements(self.shares.terms, Variables(variables), keep)
        self.shares = replace(self.shares, terms=rewritten)
        for terms in links:
            self.add_for_variables(terms, variables)

    def rewrite(self, old: Terms, new: Terms, parents: Offsets | None = None) -> None:
        """Put new terms in place of the old ones. Each is split among the sources as its parent was.

        By default, each old term is the parent of the new one at the same position.
        """
        if not len(old):
            return
        if parents is None:
            parents = np.arange(len(old))
        untouched = self.shares[~self.shares.are_of(old)]
        self.shares = Shares.join([untouched, self.shares.handed_on(old, new, parents)])

    def forget_cancelled(self, present: Terms) -> None:
        """Drop the shares above degree 2 that add up to nothing, which no pass will reduce."""
        shares = self.shares.collected()
        self.shares = shares[(shares.terms.sizes <= 2) | shares.are_of(present)]

    def rename(self, literals: Indices) -> None:
        """Put a literal in place of each variable. The first that becomes a variable is that variable."""
        self.shares = self.shares.renamed(literals)
        _, firsts = np.unique(variable_of(literals), return_index=True)
        self.by_variable = self.by_variable[firsts]

    def _without_copies(self, shares: Shares) -> Shares:
        """The shares, with those of merged clauses split by the weights of their copies."""
        numbers, which = np.unique(shares.sources, return_inverse=True)
        sources = [self.sources[number] for number in numbers.tolist()]
        if all(source.kind is not Kind.COPIES for source in sources):
            return shares
        originals = [self.originals(number) for number in numbers.tolist()]
        weights = [source.weights if source.kind is Kind.COPIES else [1.0] for source in sources]
        sizes = np.array([len(each) for each in weights])
        totals = np.array([sum(each) for each in weights])
        parts = ranges(offsets_of(sizes)[which], sizes[which])
        rows = np.repeat(np.arange(len(shares)), sizes[which])
        terms = shares.terms[rows]
        coefficients = terms.coefficients / totals[which[rows]] * np.concatenate(weights)[parts]
        return Shares.of(replace(terms, coefficients=coefficients), np.concatenate(originals)[parts])
