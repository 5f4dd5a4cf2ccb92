"""Bring clauses into their canonical form, which keeps the cost of every assignment."""

from dataclasses import dataclass, replace

from lsrc import Pass, Report, Sat, register


@register
@dataclass(frozen=True)
class Normalise(Pass):
    """Drop repeated literals and tautologies, and merge equal clauses by adding their weights."""

    name = "normalise"
    stage = "lower"
    idempotent = True

    def run(self, module: Sat, report: Report) -> Sat:
        clauses, tautologies = module.clauses.merged(len(module.variables))
        report.count("tautologies", tautologies)
        report.count("merged", len(module.clauses) - tautologies - len(clauses))
        if ledger := report._ledger:
            clauses = ledger.with_copies_named(module.clauses, clauses)
        return replace(module, clauses=clauses)
