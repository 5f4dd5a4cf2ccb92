"""Write CPLEX's LP format: integers, and an objective and constraints of degree 2 at most."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from ..errors import UsageError
from ..ir import Constraint, Model, Pubo
from ..ir.precision import spell
from ..ir.programmes import INFINITE
from . import lp_names, preamble

_WORDS_A_LINE = 8


def write(module: Model | Pubo) -> Iterator[str]:
    integers = module.integers if isinstance(module, Model) else {}
    if isinstance(module, Model) and (len(module.clauses) or len(module.variables.definitions)):
        raise UsageError("LP holds no clauses or formulas; use --emit=qubo")
    if max(module.terms.sizes.max(initial=0), module.constraints.products.sizes.max(initial=0)) > 2:
        raise UsageError("LP holds no product of more than two variables; use --emit=qubo")
    names, variables = lp_names.columns(module.variables), module.variables
    rows = [_row(number, each, names) for number, each in enumerate(module.constraints, 1)]
    is_plain = not (len(variables.definitions) or variables.fixed or variables.way_back or module.rounded)
    if not is_plain or names != variables.names or module.name or module.guarantee != "exact":
        yield preamble.comments(module, "\\", offset=0.0)
    sign = -1 if module.negated else 1
    terms = zip(module.terms.tuples(), (sign * module.terms.numbers).tolist(), strict=True)
    sums = _multiplied_out([*(((v,), 0) for v in range(len(names))), *terms, ((), sign * module.offset)])
    constant = sums.pop(())
    yield f"{'Maximize' if module.negated else 'Minimize'}\n obj:"
    yield _lines([*_words(sums, names, 2, "] / 2"), *[_signed(constant)] * bool(constant)]) + "\nSubject To\n"
    yield "".join(rows)
    yield "Bounds\n" + "".join(
        f" {low} <= {names[v]} <= {high}\n" for v, (low, high) in sorted(integers.items())
    )
    yield f"Binary\n{_lines([name for v, name in enumerate(names) if v not in integers])}\n"
    yield f"General\n{_lines([names[v] for v in sorted(integers)])}\nEnd\n"


def _row(number: int, constraint: Constraint, names: list[str]) -> str:
    sums = _multiplied_out([*constraint.terms, ((), -constraint.bound)])
    if abs(bound := -sums.pop(())) >= INFINITE:
        raise UsageError(f"constraint {number} has a bound of 10^20 or more, which LP takes for infinite")
    words = _words(sums or ({(0,): 0} if names else {}), names, 1, "]")
    return f" c{number}:{_lines(words)} {constraint.relation} {bound}\n"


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
        f"{_signed(factor * number)} {names[key[0]]} {'^ 2' if key[0] == key[1] else f'* {names[key[1]]}'}"
        for key, number in sums.items()
        if len(key) == 2
    ]
    return [*linear, "+ [", *products, close] if products else linear


def _lines(words: list[str]) -> str:
    starts = range(0, len(words), _WORDS_A_LINE)
    return "\n ".join(" " + " ".join(words[start : start + _WORDS_A_LINE]) for start in starts)
