"""Keep a source for every row and every added variable of a traced module."""

from collections.abc import Hashable, Iterator
from dataclasses import replace

import numpy as np

from ..analysis.ledger import Kind, Ledger, Source, literals_of
from ..analysis.rule_names import RuleBook
from ..analysis.views import clauses_of, constraints_of, excesses_of, integers_of
from ..ir import Clauses, Constraints, Model, Module, Pubo, Rows, Sat
from ..kernels.arrays import Offsets


def _tables(module: Module) -> list[Clauses | Constraints]:
    return [clauses_of(module), constraints_of(module), excesses_of(module).rows]


def _names(rows: Clauses | Constraints) -> list[str]:
    return [""] * len(rows) if rows.names is None else list(rows.names.tolist())


def _with_names(module: Module, clauses: list[str], constraints: list[str], soft: list[str]) -> Module:
    if isinstance(module, Sat | Model):
        module = replace(module, clauses=module.clauses.named(clauses))
    if isinstance(module, Pubo | Model):
        module = replace(module, constraints=replace(module.constraints, names=np.array(constraints, object)))
    if isinstance(module, Model) and soft:
        rows = replace(module.excesses.rows, names=np.array(soft, object))
        module = replace(module, excesses=replace(module.excesses, rows=rows))
    return module


def with_rules_entered(ledger: Ledger, problem: Module) -> Module:
    """The problem with a name on every rule, each of which is a source. So is each integer's encoding."""
    book = RuleBook(problem)
    clauses, constraints, soft = (list(book.of_kind(stem)) for stem in ("clause", "c", "soft"))
    kinds = {Kind.CONSTRAINT: constraints, Kind.CLAUSE: clauses, Kind.SOFT_CONSTRAINT: soft}
    for kind, names in kinds.items():
        for name in names:
            _source_called(ledger, name, kind).rows += 1
    _enter_integers(ledger, problem)
    return _with_names(problem, clauses, constraints, soft)


def _source_called(ledger: Ledger, name: str, kind: Kind) -> Source:
    if name not in ledger.by_row_name:
        ledger.by_row_name[name] = ledger.new_source(Source(kind, name))
    return ledger.sources[ledger.by_row_name[name]]


def _enter_integers(ledger: Ledger, module: Module) -> None:
    """The rows that keep an integer's bits valid will have its name. A real's grid is such an integer too."""
    for position in sorted(integers_of(module)):
        _source_called(ledger, module.variables.input_names[position], Kind.INTEGER)


def with_new_rows_entered(ledger: Ledger, before: Module, after: Module, is_own: bool) -> Module:
    """The result of a pass, in which each row has a name that leads to its source."""
    _enter_integers(ledger, after)
    tables = zip(_tables(before), _tables(after), strict=True)
    result = _with_names(after, *(_known_names(ledger, old, new, is_own) for old, new in tables))
    pass_name = ledger.sources[ledger.running].name
    gone = np.array(sorted(_sources_of_rows(ledger, before) - _sources_of_rows(ledger, result)), np.int64)
    is_unexplained = [not ledger.sources[source].encodings for source in gone.tolist()]
    ledger.encoded(gone[np.array(is_unexplained, bool)], f"removed or merged by {pass_name}")
    return result


def _sources_of_rows(ledger: Ledger, module: Module) -> set[int]:
    names = {name for table in _tables(module) for name in _names(table)}
    return {source for name in names for source in ledger.originals(ledger.by_row_name[name])}


def _known_names(
    ledger: Ledger, old: Clauses | Constraints, new: Clauses | Constraints, is_own: bool
) -> list[str]:
    """A user's pass may build its rows anew, so one that equals an old row takes that row's name."""
    names = _names(new)
    unknown = [row for row, name in enumerate(names) if name not in ledger.by_row_name]
    if not unknown:
        return names
    rows = new[np.array(unknown)]
    if is_own:
        for row, source in zip(unknown, ledger.of_rows(rows).tolist(), strict=True):
            names[row] = ledger.row_name_for(source, names[row])
        return names
    kept = set(names)
    lost: dict[Hashable, list[str]] = {}
    for content, name in zip(_contents(old), _names(old), strict=True):
        if name not in kept:
            lost.setdefault(content, []).append(name)
    for row, content in zip(unknown, _contents(rows), strict=True):
        if lost.get(content):
            names[row] = lost[content].pop(0)
        else:
            names[row] = ledger.row_name_for(ledger.running, names[row])
    return names


def _contents(rows: Clauses | Constraints) -> Iterator[Hashable]:
    return map(frozenset, rows.tuples()) if isinstance(rows, Clauses) else iter(rows)


def find_users(ledger: Ledger, module: Module, first_source: int, is_own: bool) -> None:
    """Note whom each new variable serves. Those are the sources from `first_source` on."""
    positions = np.flatnonzero(ledger.by_variable >= first_source)
    if not len(positions):
        return
    if not is_own:
        for number in ledger.by_variable[positions].tolist():
            ledger.sources[number].role = "added by"
            ledger.sources[number].users = [ledger.running]
        return

    mentions = [_mentions(ledger, ledger.shares.terms, ledger.shares.sources, first_source)]
    for table in _tables(module):
        mentions.append(_mentions(ledger, literals_of(table), ledger.of_rows(table), first_source))
    keys = np.unique(np.concatenate(mentions))
    mentioning: dict[int, list[int]] = {}
    for number, source in zip((keys >> 32).tolist(), (keys & 0xFFFFFFFF).tolist(), strict=True):
        mentioning.setdefault(number, []).append(source)

    is_complement = module.variables.complements() >= 0
    # A variable that stands only in the penalties of later ones serves whom they serve.
    for position in positions[::-1].tolist():
        number = int(ledger.by_variable[position])
        users: set[int] = set()
        for user in mentioning.get(number, ()):
            is_variable = ledger.sources[user].kind is Kind.VARIABLE
            users.update(ledger.sources[user].users if is_variable else ledger.originals(user))
        variable = ledger.sources[number]
        variable.users = sorted(users) or [ledger.running]
        if not variable.role:
            variable.role = "stands for a negation in" if is_complement[position] else "stands for a part of"


def _mentions(ledger: Ledger, rows: Rows, sources: Offsets, first_source: int) -> Offsets:
    """One number for each pair of a new variable and the source of a row that it stands in."""
    variables = ledger.by_variable[rows.variables]
    keys: Offsets = variables << 32 | rows.spread(sources)
    return keys[variables >= first_source]
