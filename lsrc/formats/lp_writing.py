"""Write CPLEX's LP format: integers, reals, and an objective and constraints of degree 2 at most."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ..ir import Constraint, Model, Pubo
from ..modelling.programmes import INFINITE
from ..support.errors import UsageError
from ..support.precision import spell
from . import lp_names, preamble
from .ir_text.printer import ends_of
from .lp_names import ONE

_WORDS_A_LINE = 8
_WIDTH = 480  # with a label and a bound, this stays within the 560 characters that CPLEX promises to read


def write(module: Model | Pubo) -> Iterator[str]:
    integers, ranges = (module.integers, _ranges(module)) if isinstance(module, Model) else ({}, {})
    if isinstance(module, Model) and (
        len(module.clauses) or len(module.variables.definitions) or module.spins or module.excesses
    ):
        raise UsageError("LP holds no clauses, formulas, spins or soft constraints; use --emit=qubo")
    if max(module.terms.sizes.max(initial=0), module.constraints.products.sizes.max(initial=0)) > 2:
        raise UsageError("LP holds no product of more than two variables; use --emit=qubo")
    names, variables = lp_names.columns(module.variables), module.variables
    is_plain = not (len(variables.definitions) or variables.fixed or variables.way_back)
    is_noted = module.name or module.rounded or module.infeasible or module.guarantee != "exact"
    if is_noted or not is_plain or names != variables.names:
        yield preamble.comments(module, "\\", offset=0.0)
    sign = -1 if module.negated else 1
    terms = zip(module.terms.tuples(), (sign * module.terms.numbers).tolist(), strict=True)
    sums = _multiplied_out([*(((v,), 0) for v in range(len(names))), *terms, ((), sign * module.offset)])
    constant, last_rows = sums.pop(()), []
    bits = [name for v, name in enumerate(names) if v not in ranges]
    if constant or (module.constraints and not names):
        # Some readers drop the bounds of a bit, and some samplers take no other kind, so a row fixes it too.
        sums[len(names),], ranges[len(names)] = constant, (1, 1)
        names, bits, last_rows = [*names, ONE], [*bits, ONE], [f" {ONE}: {ONE} = 1\n"]
    labels, notes = lp_names.row_labels(module.constraints)
    rows = [_row(index, labels[index], each, names) for index, each in enumerate(module.constraints)]
    yield notes
    yield f"{'Maximize' if module.negated else 'Minimize'}\n obj:"
    yield _lines(_words(sums, names, 2, "] / 2")) + "\nSubject To\n"
    yield "".join([*rows, *last_rows])
    yield "Bounds\n" + "".join(f" {low} <= {names[v]} <= {high}\n" for v, (low, high) in ranges.items())
    yield f"Binary\n{_lines(bits)}\n"
    yield f"General\n{_lines([names[v] for v in sorted(integers)])}\nEnd\n"


def _ranges(module: Model) -> dict[int, tuple[Any, Any]]:
    """The bounds of the integers and the reals, as LP spells them."""
    for v in (v for v, real in module.reals.items() if real.step):
        name = module.variables.input_names[v]
        raise UsageError(f"LP holds no step of a real such as {name!r}; use --passes=discretise")

    def word(end: Any) -> str:
        return "+inf" if end == math.inf else spell(end if isinstance(end, int) else float(end))

    ends = {v: ends_of(module, v) for v in sorted([*module.integers, *module.reals])}
    return {v: (word(low), word(high)) for v, (low, high) in ends.items()}


def _row(index: int, label: str, constraint: Constraint, names: list[str]) -> str:
    sums = _multiplied_out([*constraint.terms, ((), -constraint.bound)])
    if constraint.tolerance and any(sums.values()):
        sums = _as_decimals(sums)
    if abs(bound := -sums.pop(())) >= INFINITE:
        which = repr(constraint.name) if constraint.name else index + 1
        raise UsageError(f"constraint {which} has a bound of 10^20 or more, which LP takes for infinite")
    words = _words(sums or {(0,): 0}, names, 1, "]")
    return f" {label}:{_lines(words)} {constraint.relation} {bound}\n"


def _as_decimals(sums: dict[tuple[int, ...], Any]) -> dict[tuple[int, ...], Any]:
    """A row that was scaled to integers, with numbers around 1 again. Solvers refuse those of 16 digits."""
    sizes = [abs(number) for number in sums.values() if number]
    power = 10 ** round((math.log10(min(sizes)) + math.log10(max(sizes))) / 2)
    return {key: number / power for key, number in sums.items()}


def _multiplied_out(terms: Iterable[tuple[Sequence[int], float]]) -> dict[tuple[int, ...], float]:
    sums = defaultdict[tuple[int, ...], float](int)
    for literals, number in terms:
        whole = int(number) if abs(number) < INFINITE and number % 1 == 0 else number  # to add up exactly
        parts = [(tuple(each for each in literals if each >= 0), whole)]
        for each in literals:
            parts += [((*others, ~each), -value) for others, value in parts] if each < 0 else []
        for key, value in parts:
            sums[tuple(sorted(key))] += value
    return sums


def _signed(number: float) -> str:
    return f"{'-' if number < 0 else '+'} {spell(abs(number))}"


def _words(sums: dict[tuple[int, ...], float], names: list[str], factor: int, close: str) -> list[str]:
    linear = [f"{_signed(number)} {names[key[0]]}" for key, number in sums.items() if len(key) == 1]
    products = [
        f"{_signed(factor * number)} {names[key[0]]} {'^2' if key[0] == key[1] else f'* {names[key[1]]}'}"
        for key, number in sums.items()
        if len(key) == 2
    ]
    return [*linear, "+ [", *products, close] if products else linear


def _lines(words: list[str]) -> str:
    count = max(1, min(_WORDS_A_LINE, _WIDTH // (1 + max(map(len, words), default=0))))
    return "\n ".join(" " + " ".join(words[start : start + count]) for start in range(0, len(words), count))
