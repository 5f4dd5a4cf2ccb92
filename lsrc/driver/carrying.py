"""Carry the shares of a ledger over to the next module, as far as the two modules show how."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..analysis.ledger import NO_SOURCE, Ledger
from ..analysis.shares import Shares, constants, numbered
from ..ir import Ising, Model, Module, Polynomial, Terms, Variables
from ..ir.chains import chains_of
from ..ir.elimination import without
from ..ir.steps import REPAIR
from ..ir.substitution import set_bits, set_spins
from ..manager.passes import Pass, Report
from ..manager.registry import is_built_in
from ..manager.running import run_pass
from ..support.errors import LsrcError, UsageError

_NEARLY_EVEN = 1e-6  # the pieces of a coefficient on a chain are rounded to fewer digits than a float has


def to_variables(ledger: Ledger, before: Module, after: Module, is_own: bool) -> None:
    """Put in the values of the variables that a pass has removed or fixed, and renumber the others."""
    old = before.variables
    new = after.variables
    if new.way_back is not old.way_back and new.way_back != old.way_back:
        _along_way_back(ledger, old, new)
    elif not is_own and new.definitions[: len(old.definitions)] != old.definitions:
        ledger.shares = ledger.shares.without(np.arange(len(old)) >= old.inputs)
        ledger.by_variable = ledger.by_variable[: old.inputs]
    ledger.extend_to(len(new))
    if new.fixed != old.fixed:
        put_in = set_spins if ledger.is_in_spins else set_bits
        ledger.shares = ledger.shares.transformed(
            len(new), lambda terms, count: put_in(terms, new.fixed, count)
        )


def _along_way_back(ledger: Ledger, old: Variables, new: Variables) -> None:
    """The work is done on the slots of the new way back, which the old added variables follow."""
    assert new.way_back is not None
    slot_of = {name: slot for slot, name in enumerate(new.slot_names)}
    first_added = len(slot_of)
    slots = [slot_of[name] for name in old.input_names]
    added_names = old.names[old.inputs :]
    slots += [slot_of.get(name, first_added + place) for place, name in enumerate(added_names)]
    count = first_added + len(added_names)

    # Added variables either keep their order behind the inputs, or have all become inputs.
    positions = np.full(count, -1)
    positions[: new.inputs] = np.arange(new.inputs)
    kept = min(len(added_names), len(new.definitions))
    if not any(name in slot_of for name in added_names):
        positions[first_added : first_added + kept] = new.inputs + np.arange(kept)
    is_gone = positions < 0

    shares = ledger.shares.renamed(np.array(slots, np.int64))
    if ledger.substitutes and len(shares):
        if ledger.is_in_spins:
            shares = shares.in_bits()
            ledger.is_in_spins = False
        steps = new.way_back.steps[
            : len(new.way_back.steps) - (len(old.way_back.steps) if old.way_back else 0)
        ]
        sums = steps[steps.targets != REPAIR]

        def substituted(terms: Terms, variables: int) -> Terms:
            return without(terms, sums, np.pad(is_gone, (0, variables - count)))

        with suppress(UsageError):  # the steps of a user's pass need not be sums that can be put in
            shares = shares.transformed(count, substituted)
    ledger.shares = shares.without(is_gone).renamed(positions)

    new_positions = positions[slots]
    stays = new_positions >= 0
    by_variable = np.full(max(new.inputs, new_positions.max(initial=-1) + 1), NO_SOURCE)
    by_variable[new_positions[stays]] = ledger.by_variable[: len(old)][stays]
    ledger.by_variable = by_variable


def onto_chains(ledger: Ledger, embedded: Polynomial) -> None:
    """Split each share evenly among the qubits or the couplers that carry its term, and scale it."""
    chains = chains_of(embedded)
    assert chains is not None
    if not ledger.is_in_spins:
        ledger.shares = ledger.shares.in_spins()
        ledger.is_in_spins = True
    terms = embedded.terms
    logical = terms.rename(chains.owners)
    first_owners = logical.literals[logical.offsets[:-1]]
    last_owners = logical.literals[logical.offsets[1:] - 1]
    is_link = (terms.sizes == 2) & (first_owners == last_owners)
    pieces = terms[~is_link]
    logical = logical[~is_link]

    _, (numbers,) = numbered(logical)
    even = 1 / (np.bincount(numbers)[numbers] * chains.scale)
    totals = ledger.shares.totals(logical)
    is_even = np.isclose(pieces.coefficients, even * totals, _NEARLY_EVEN, 0)
    fractions = np.divide(pieces.coefficients, totals, out=even, where=is_even)
    units = replace(logical, coefficients=np.ones(len(logical)))
    spread = ledger.shares.handed_on(units, replace(pieces, coefficients=fractions), np.arange(len(pieces)))
    constant = ledger.shares[ledger.shares.terms.sizes == 0].times(1 / chains.scale)
    ledger.shares = Shares.join([constant, spread])
    ledger.by_variable = np.full(len(embedded.variables), NO_SOURCE)


def out_of_model(ledger: Ledger, step: Pass, before: Model, after: Module, additions: Shares) -> None:
    """A model's terms are the objective's, but for the `additions` of users' passes, which the ledger keeps.

    What a pass makes of an addition is the difference to its result for a model without that addition.
    """
    is_model = isinstance(after, Model)
    ledger.by_variable = np.full(len(after.variables), NO_SOURCE) if is_model else ledger.by_variable
    ledger.is_in_spins = isinstance(after, Ising)
    ledger.extend_to(len(after.variables))
    if not isinstance(after, Model | Polynomial):
        return
    if not is_built_in(type(step)):
        if isinstance(after, Model) and after.variables.input_names == before.variables.input_names:
            ledger.shares = additions
            ledger.add(_difference(after, before), ledger.running)
        return
    for source in np.unique(additions.sources).tolist():
        try:
            plain = run_pass(step, _less(before, additions[additions.sources == source].terms), Report())
        except LsrcError:  # the model cannot be lowered without it, so it counts as the objective's
            continue
        if isinstance(plain, Model | Polynomial) and plain.variables == after.variables:
            addition = _difference(after, plain)
            ledger.add(addition, source)
            if not is_model:
                ledger.add(-addition, ledger.OBJECTIVE)


def _summed(terms: Terms) -> Terms:
    """With like terms added up. In a model, a product may repeat a variable."""
    sums = defaultdict[tuple[int, ...], float](float)
    for literals, coefficient in terms:
        sums[tuple(sorted(literals))] += coefficient
    summed = Terms.of(list(sums), list(sums.values()))
    return summed[summed.coefficients != 0]


def _difference(first: Model | Polynomial, second: Model | Polynomial) -> Terms:
    return _summed(Terms.join([first.terms, -second.terms, constants([first.offset - second.offset])]))


def _less(model: Model, terms: Terms) -> Model:
    is_constant = terms.sizes == 0
    offset = model.offset - float(terms.coefficients[is_constant].sum())
    return replace(model, terms=_summed(Terms.join([model.terms, -terms[~is_constant]])), offset=offset)
