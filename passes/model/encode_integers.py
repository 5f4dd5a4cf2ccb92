import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise, product
from typing import Annotated, Literal, NamedTuple, TypeVar

import numpy as np

from lsrc import (
    MAX_TERMS,
    Constraint,
    LimitError,
    LsrcError,
    Model,
    Pass,
    Report,
    Rows,
    Steps,
    Terms,
    check_expansion,
    register,
    substitute,
)

from .._options import MaxTerms
from ._tables import Cases, Tables, cases_of_bit, variables_of

Sum = list[tuple[tuple[int, ...], int]]
R = TypeVar("R", bound=Rows)
_MOST_VALUES = 100_000  # of an integer that takes a bit for each
_MOST_COMPARED = 128  # values of an integer that is one-hot because it is compared
_MOST_CASES, _MOST_BITS = 2**16, 6  # of a truth table, and its bits that are not one-hot
_MOST_PRODUCTS = 2_000_000  # in one step towards a power


class _Code(NamedTuple):
    """An integer and its bits."""

    encoding: str
    low: int
    high: int
    bits: range

    def power(self, exponent: int) -> Sum:
        """Its power, wherever the bits are a valid code."""
        low, high = self.low, self.high
        if self.encoding == "spin":
            return [((), 1), *[((self.bits[0],), -2)] * (exponent % 2)]
        start: Sum = [((), low**exponent)] if low else []
        if self.encoding == "one-hot":
            return start + [
                ((bit,), (low + i) ** exponent - low**exponent) for i, bit in enumerate(self.bits)
            ]
        if self.encoding == "domain-wall":
            return start + [
                ((bit,), (low + i + 1) ** exponent - (low + i) ** exponent) for i, bit in enumerate(self.bits)
            ]
        # The top bit is cut down, so that every code is in range.
        weights = [min(1 << i, high - low + 1 - (1 << i)) for i in range(len(self.bits))]
        factor = [*([((), low)] if low else []), *zip(zip(self.bits), weights, strict=True)]
        sums: dict[tuple[int, ...], int] = {(): 1}
        for _ in range(exponent):
            if len(sums) * len(factor) > _MOST_PRODUCTS:
                raise LimitError(
                    f"the power {exponent} of an integer in {low}..{high} takes more than the limit of "
                    f"{_MOST_PRODUCTS} products of its bits; use a narrower range or a lower power"
                )
            before, sums = sums, defaultdict(int)
            for ours, a in before.items():
                for theirs, b in factor:
                    sums[tuple(sorted({*ours, *theirs}))] += a * b
        return list(sums.items())

    def cases(self) -> Cases:
        """Each valid code's value, and the literals that tell it from the others."""
        values, bits = range(self.low, self.high + 1), self.bits
        if self.encoding == "one-hot" and bits:
            return list(zip(values, zip(bits), strict=True))
        if self.encoding == "domain-wall":
            return [
                (value, (*bits[i - 1 : i], *(~bit for bit in bits[i : i + 1])))
                for i, value in enumerate(values)
            ]
        codes, terms = product(*((~bit, bit) for bit in bits)), self.power(1)
        return [(sum(number for needed, number in terms if {*needed} <= {*code}), code) for code in codes]

    def rules(self, name: str) -> list[Constraint]:
        if self.encoding == "one-hot" and self.bits:
            return [Constraint(tuple(((bit,), 1) for bit in self.bits), "=", 1, name=name)]
        pairs = pairwise(self.bits if self.encoding == "domain-wall" else ())
        return [Constraint((((lower,), 1), ((upper,), -1)), ">=", 0, name=name) for lower, upper in pairs]


@register
@dataclass(frozen=True)
class EncodeIntegers(Pass):
    """Spell each integer in bits, and record the way back to it.

    For R values, binary takes ⌈log2 R⌉ bits and no constraint. One-hot takes R bits, of which one is set.
    Domain-wall takes R - 1, of which the first few are set. In those two, any power of an integer is linear.
    A spin takes one bit. A comparison of one or two small integers becomes its truth table.
    """

    name = "encode-integers"
    stage = "lower"
    idempotent = True
    takes_settings = True

    encoding: Annotated[Literal["binary", "one-hot", "domain-wall"], "how an integer is spelt"] = "binary"
    max_terms: MaxTerms = MAX_TERMS
    mixed: Annotated[
        bool, "with binary, make small integers one-hot if a formula compares them by = or !="
    ] = True

    def run(self, module: Model, report: Report) -> Model:
        if not module.is_finite:
            raise LsrcError(
                "some variable is continuous or lacks a bound; run 'discretise,bound-integers' first"
            )
        if not module.integers:
            return module
        codes, fresh = self._codes(module)
        inputs = [
            bit for v in range(module.variables.inputs) for bit in (codes[v].bits if v in codes else [v])
        ]
        steps = Steps.of((v, code.power(1), code.low, code.high) for v, code in codes.items())
        variables, positions = module.variables.replaced(np.array(inputs, np.int64), steps, fresh)
        # A model of an earlier version has nothing to tabulate, and its dumps have no names.
        is_named = bool(module.comparisons) or module.constraints.names is not None
        names = module.variables.input_names
        validity = [rule for v, code in codes.items() for rule in code.rules(names[v] * is_named)]
        module = _tables(module, codes).applied(module) if module.comparisons else module
        powers = _Powers(codes, len(positions))
        terms, every = (
            powers.named(module.terms),
            (module.constraints, module.comparisons, module.excesses.rows),
        )
        named = [replace(rules, products=powers.named(rules.products)) for rules in every]
        table = powers.steps()
        terms = substitute(terms, table, self.max_terms)
        rules, comparisons, soft = (
            substitute(each, table, self.max_terms) if each else each for each in named
        )
        constants = [module.offset, *terms[terms.sizes == 0].numbers.tolist()]
        offset = sum(int(each) if each % 1 == 0 else each for each in constants)
        report.count("bits", len(fresh))
        return replace(
            module,
            variables=variables,
            integers={},
            spins=frozenset(),
            terms=terms[(terms.sizes > 0) & (terms.coefficients != 0)].rename(positions),
            offset=Terms.of([()], [offset]).numbers.tolist()[0],
            constraints=(rules + validity).rename(positions),
            comparisons=comparisons.rename(positions),
            excesses=replace(module.excesses, rows=soft.rename(positions)),
            clauses=module.clauses.rename(positions),
        )

    def _codes(self, module: Model) -> tuple[dict[int, _Code], list[str]]:
        """The bits have the positions after the module's variables."""
        codes, fresh, encodings = {}, list[str](), dict.fromkeys(module.spins, "spin")
        if self.mixed and self.encoding == "binary":
            encodings = dict.fromkeys(_compared(module), "one-hot") | encodings
        for v, (low, high) in sorted(module.integers.items()):
            name, span, encoding = (
                module.variables.input_names[v],
                high - low,
                encodings.get(v, self.encoding),
            )
            if encoding != "binary" and span >= _MOST_VALUES:
                raise LimitError(
                    f"{name} has over the limit of {_MOST_VALUES} values for {encoding}; use binary"
                )
            width = {"binary": span.bit_length(), "one-hot": span + (span > 0), "spin": 1}.get(encoding, span)
            first = len(module.variables) + len(fresh)
            check_expansion(first + width, self.max_terms, "use the binary encoding")
            codes[v] = _Code(encoding, low, high, range(first, first + width))
            fresh += [f"{name}_{i}" for i in range(width)]
        return codes, fresh


def _compared(module: Model) -> Iterator[int]:
    """The integers of the equalities in formulas that one-hot codes turn into pairs of bits."""
    for variables in map(variables_of, module.comparisons[module.comparisons.signs == 0]):
        sizes = {
            v: module.integers[v][1] - module.integers[v][0] + 1 for v in variables if v in module.integers
        }
        if len(variables) <= 2 and max(sizes.values(), default=0) <= _MOST_COMPARED:
            yield from (v for v, size in sizes.items() if size > 2)


def _tables(module: Model, codes: dict[int, _Code]) -> Tables:
    cases = cache(lambda v: codes[v].cases() if v in codes else cases_of_bit(v))

    def cases_of(variables: list[int]) -> list[Cases] | None:
        ours = [codes[v] for v in variables if v in codes]
        wide = [len(code.bits) for code in ours if code.encoding in ("one-hot", "domain-wall")]
        bits = len(variables) - len(ours) + sum(len(code.bits) for code in ours) - sum(wide)
        is_small = (
            len(wide) + (bits > 0) <= 2 and bits <= _MOST_BITS and math.prod(wide) << bits <= _MOST_CASES
        )
        return list(map(cases, variables)) if ours and is_small else None

    return Tables(module, cases_of, [v for v, code in codes.items() if code.encoding == "one-hot"])


class _Powers:
    """Gives each power of an integer a position of its own, so that it is substituted as a whole."""

    def __init__(self, codes: dict[int, _Code], first: int) -> None:
        self._codes, self._first = codes, first
        self._positions = {(v, 1): v for v in codes}

    def _position(self, v: int, exponent: int) -> int:
        if v not in self._codes:
            return v
        return self._positions.setdefault((v, exponent), self._first + len(self._positions))

    def named(self, rows: R) -> R:
        is_power = np.isin(rows.literals, list(self._codes))
        if (rows.count(is_power) < 2).all():
            return rows
        named = Rows.of([self._position(*each) for each in Counter(row).items()] for row in rows.tuples())
        result = replace(rows, offsets=named.offsets, literals=named.literals)
        return result.exactly(rows.numbers) if isinstance(rows, Terms) else result

    def steps(self) -> Steps:
        return Steps.of(
            (position, self._codes[v].power(exponent)) for (v, exponent), position in self._positions.items()
        )
