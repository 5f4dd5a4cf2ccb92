"""Trace the terms of a compiled module to their sources, by running its passes again beside a ledger.

Passes are deterministic, so a compilation keeps nothing for this but its problem and its passes. In the
second run every row has a name, by which its source is known. A built-in pass enters its new terms in the
ledger. What the modules themselves show is followed here: the way back, the change between bits and spins,
and chains. Whatever is then unexplained is laid to the pass, so the shares always add up.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..analysis.ledger import NO_SOURCE, Ledger
from ..analysis.results import FittedProfile
from ..analysis.shares import Shares, constants, numbered
from ..analysis.views import offset_of
from ..ir import Circuit, Ising, Model, Module, Polynomial, Pubo, Sat, Terms
from ..ir.chains import chains_of
from ..kernels.arrays import Offsets
from ..kernels.workers import Team
from ..manager.passes import Pass, Report
from ..manager.registry import instantiate, is_built_in
from ..manager.running import Ran, run_pass
from ..support.errors import LsrcError, UsageError, muted
from ..support.threads import thread_count
from . import carrying, sources

_MOST_SPIN_TERMS = 2_000_000  # that the products of a circuit with scratch qubits are multiplied out to
_LAST_PLACE = 1e-15  # of the sizes of a term's shares: what their sum may miss it by
_ROUNDING = 1e-12  # of those sizes: what is taken for rounding, and goes to the largest share
_ROUNDING_OF_ALL = 1e-14  # likewise, of the module's largest coefficient


class Snapshot(NamedTuple):
    """A module, its shares, and the source that each of its added variables is."""

    module: Module
    shares: Shares
    by_variable: Offsets


class Tracer:
    """Follows a module through passes. The `ledger` is that of the latest `module`."""

    def __init__(self, problem: Module, threads: int | None = None) -> None:
        self.ledger = Ledger()
        self.module = sources.with_rules_entered(self.ledger, replace(problem, after=""))
        self.reducing_passes: set[str] = set()
        """The names of the built-in passes that have lowered the degree."""
        self._threads = threads
        self._before_embedding: Snapshot | None = None
        self.ledger.by_variable = np.full(len(problem.variables), NO_SOURCE)
        if isinstance(problem, Polynomial | Circuit):
            self.ledger.add(_terms_of(problem), Ledger.OBJECTIVE)
            self.ledger.is_in_spins = not isinstance(problem, Pubo)

    @property
    def logical(self) -> Snapshot:
        """The latest module that is not on an annealer's qubits."""
        return self._before_embedding or Snapshot(self.module, self.ledger.shares, self.ledger.by_variable)

    def advance(self, step: Pass, known: Module | None = None) -> None:
        """Take the module through a pass. If its result is `known`, that is checked or spares the work."""
        self.ledger.begin(step.name)
        with muted(), Team(thread_count(self._threads)):
            if known is not None and is_built_in(type(step)) and _only_places(self.module, known):
                self._place(known)
            else:
                self._rerun(step, known)

    def _place(self, result: Module) -> None:
        """Embedding, routing and tuning are slow, and their result shows all that they do to the terms."""
        chains = chains_of(result)
        if (result.variables if chains is None else chains.logical) != self.module.variables:
            raise _not_repeatable()
        if chains is None:
            if self.ledger.is_in_spins and self._settle(result):
                raise _not_repeatable()
        else:
            self._embed(result)
            self._settle(result)
        self.module = result

    def _embed(self, result: Module) -> None:
        assert isinstance(result, Polynomial)
        self._before_embedding = self.logical
        carrying.onto_chains(self.ledger, result)

    def _rerun(self, step: Pass, known: Module | None) -> None:
        ledger = self.ledger
        before = self.module
        is_own = is_built_in(type(step))
        if is_own and step.stage == "reduce":
            self.reducing_passes.add(step.name)
        first_new_source = len(ledger.sources)
        additions = ledger.shares
        if isinstance(before, Model):
            ledger.clear()
            ledger.by_variable = np.full(before.variables.inputs, NO_SOURCE)

        report = Report()
        report.attach(self._threads, ())
        if is_own:
            vars(report)["_ledger"] = ledger
        result = run_pass(step, before, report)
        if known is not None and not _are_alike(result, known):
            raise _not_repeatable()

        if isinstance(before, Model):
            carrying.out_of_model(ledger, step, before, result, additions)
        elif chains_of(result) and not chains_of(before):
            self._embed(result)
        else:
            if isinstance(before, Sat) and not isinstance(result, Sat) and not is_own:
                ledger.add_clauses(before.clauses, before.violations())
            carrying.to_variables(ledger, before, result, is_own)
        if isinstance(result, Polynomial | Circuit) and self._change_basis(result, is_own):
            self._settle(result, is_own)
        self.module = sources.with_new_rows_entered(ledger, before, result, is_own)
        sources.find_users(ledger, self.module, first_new_source, is_own)

    def _change_basis(self, result: Polynomial | Circuit, is_own: bool) -> bool:
        """Multiply the shares out as the result is. The long products of a circuit stay as they are."""
        ledger = self.ledger
        if isinstance(result, Pubo):
            ledger.shares = ledger.shares.in_bits() if ledger.is_in_spins else ledger.shares.collected()
        elif ledger.is_in_spins:
            ledger.shares = ledger.shares.collected()
        elif (
            is_own and isinstance(result, Circuit) and result.gates.has_ands and _is_long(ledger.shares.terms)
        ):
            return False
        else:
            ledger.shares = ledger.shares.in_spins()
        ledger.is_in_spins = not isinstance(result, Pubo)
        return True

    def _settle(self, result: Module, is_own: bool = False) -> bool:
        """Make the shares add up to the result's coefficients, and say whether more than rounding lacked."""
        ledger = self.ledger
        shares = ledger.shares
        actual = _terms_of(result)
        both = Terms.join([actual, shares.terms])
        count, (of_actual, of_shares) = numbered(actual, shares.terms)
        sizes = np.abs(shares.terms.coefficients)
        scales = np.bincount(of_shares, sizes, count)
        lacking = np.bincount(of_actual, actual.coefficients, count).astype(np.float64)
        lacking -= np.bincount(of_shares, shares.terms.coefficients, count)

        numbers = np.flatnonzero(np.abs(lacking) > _LAST_PLACE * scales)
        if not len(numbers):
            return False
        row_of_number = np.zeros(count, np.int64)
        row_of_number[np.concatenate([of_actual, of_shares])] = np.arange(len(both))
        remainders = replace(both[row_of_number[numbers]], coefficients=lacking[numbers])

        largest_source = np.full(count, ledger.OBJECTIVE if ledger.heir == NO_SOURCE else ledger.heir)
        ascending = np.argsort(sizes)
        largest_source[of_shares[ascending]] = shares.sources[ascending]
        noise = _ROUNDING * scales[numbers] + _ROUNDING_OF_ALL * sizes.max(initial=0)
        is_rounding = (np.abs(lacking[numbers]) <= noise) & (scales[numbers] > 0)
        if ledger.heir != NO_SOURCE:
            heirs = np.full(len(numbers), ledger.heir)
        elif is_own:
            heirs = ledger.of_last_added(remainders)
        else:
            heirs = np.full(len(numbers), ledger.running)
        ledger.add(remainders, np.where(is_rounding, largest_source[numbers], heirs))
        ledger.shares = ledger.shares.collected()
        return not is_rounding.all()


def traced(problem: Module, reports: Sequence[Report], result: Module, threads: int | None) -> Tracer:
    """The tracer that has followed the problem through the passes of the reports, to the result."""
    steps = [_step_of(report) for report in reports]
    if isinstance(problem, Circuit) and steps and problem.level not in steps[0].accepts():
        problem = problem.hamiltonian()
    tracer = Tracer(problem, threads)
    for position, step in enumerate(steps):
        rest = steps[position:]
        only_places = tracer.module.level == "circuit" and all(is_built_in(type(each)) for each in rest)
        tracer.advance(step, result if only_places or len(rest) == 1 else None)
    return tracer


def _step_of(report: Report) -> Pass:
    """The pass of a report. A fit gets the profile that it had, since the file of one changes each round."""
    ran = report._find(Ran)
    if ran is None or ran.step is None:
        raise UsageError(
            f"the pass '{report.name}' was lost when this compilation was pickled; compile again"
        )
    if fitted := report._find(FittedProfile):
        return instantiate(type(ran.step), ran.step._option_values() | {"profile": fitted.profile})
    return ran.step


def _not_repeatable() -> LsrcError:
    return LsrcError("a pass gives another result each time, so the terms cannot be traced to their sources")


def _are_alike(result: Module, known: Module) -> bool:
    """Whether they are equal, if a Qubo may stand for a Pubo."""
    if isinstance(result, Pubo) and isinstance(known, Pubo):
        return result.to(Pubo) == known.to(Pubo)
    return result == known


def _only_places(before: Module, after: Module) -> bool:
    if isinstance(before, Circuit):
        return isinstance(after, Circuit)
    return isinstance(before, Ising) and bool(chains_of(after)) and not chains_of(before)


def _terms_of(module: Module) -> Terms:
    """With the constant. Those of a circuit are the terms of the Ising model that it applies."""
    polynomial = module.hamiltonian() if isinstance(module, Circuit) else module
    assert isinstance(polynomial, Polynomial)
    return Terms.join([Terms(*polynomial.terms.arrays), constants([float(offset_of(polynomial))])])


def _is_long(products: Terms) -> bool:
    """Whether they have too many terms in spins. On the way, a literal triples them at most."""
    sizes = np.minimum(products.sizes, 64)
    return bool((3.0 ** sizes[sizes > 4]).sum() > _MOST_SPIN_TERMS)
