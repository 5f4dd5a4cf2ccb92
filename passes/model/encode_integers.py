from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple, TypeVar

import numpy as np

from lsrc import (
    MAX_TERMS,
    Constraint,
    Constraints,
    LimitError,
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

Sum = list[tuple[tuple[int, ...], int]]
R = TypeVar("R", bound=Rows)
_MOST_VALUES = 100_000  # of an integer that takes a bit for each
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

    def rules(self) -> list[Constraint]:
        if self.encoding == "one-hot" and self.bits:
            return [Constraint(tuple(((bit,), 1) for bit in self.bits), "=", 1)]
        pairs = pairwise(self.bits if self.encoding == "domain-wall" else ())
        return [Constraint((((lower,), 1), ((upper,), -1)), ">=", 0) for lower, upper in pairs]


@register
@dataclass(frozen=True)
class EncodeIntegers(Pass):
    """Spell each integer in bits, and record the way back to it.

    For R values, binary takes ⌈log2 R⌉ bits and no constraint. One-hot takes R bits, of which one is set.
    Domain-wall takes R - 1, of which the first few are set. In those two, any power of an integer is linear.
    """

    name = "encode-integers"
    stage = "lower"
    idempotent = True
    takes_settings = True

    encoding: Annotated[Literal["binary", "one-hot", "domain-wall"], "how an integer is spelt"] = "binary"
    max_terms: MaxTerms = MAX_TERMS

    def run(self, module: Model, report: Report) -> Model:
        if not module.integers:
            return module
        codes, fresh = self._codes(module)
        inputs = [
            bit for v in range(module.variables.inputs) for bit in (codes[v].bits if v in codes else [v])
        ]
        steps = Steps.of((v, code.power(1), code.low, code.high) for v, code in codes.items())
        variables, positions = module.variables.replaced(np.array(inputs, np.int64), steps, fresh)
        powers = _Powers(codes, len(positions))
        terms, rules = powers.named(module.terms), module.constraints
        rules = replace(rules, products=powers.named(rules.products))
        table = powers.steps()
        terms = substitute(terms, table, self.max_terms)
        rules = substitute(rules, table, self.max_terms) + [
            rule for code in codes.values() for rule in code.rules()
        ]
        constants = [module.offset, *terms[terms.sizes == 0].numbers.tolist()]
        offset = sum(int(each) if each % 1 == 0 else each for each in constants)
        report.count("bits", len(fresh))
        return replace(
            module,
            variables=variables,
            integers={},
            terms=terms[(terms.sizes > 0) & (terms.coefficients != 0)].rename(positions),
            offset=Terms.of([()], [offset]).numbers.tolist()[0],
            constraints=Constraints.of(rules).rename(positions),
            clauses=module.clauses.rename(positions),
        )

    def _codes(self, module: Model) -> tuple[dict[int, _Code], list[str]]:
        """The bits have the positions after the module's variables."""
        codes, fresh = {}, list[str]()
        for v, (low, high) in sorted(module.integers.items()):
            name, span = module.variables.input_names[v], high - low
            if self.encoding != "binary" and span >= _MOST_VALUES:
                raise LimitError(
                    f"{name} has over the limit of {_MOST_VALUES} values for {self.encoding}; use binary"
                )
            width = {"binary": span.bit_length(), "one-hot": span + (span > 0)}.get(self.encoding, span)
            first = len(module.variables) + len(fresh)
            check_expansion(first + width, self.max_terms, "use the binary encoding")
            codes[v] = _Code(self.encoding, low, high, range(first, first + width))
            fresh += [f"{name}_{i}" for i in range(width)]
        return codes, fresh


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
        if rows.sizes.max(initial=0) < 2:
            return rows
        named = Rows.of([self._position(*each) for each in Counter(row).items()] for row in rows.tuples())
        result = replace(rows, offsets=named.offsets, literals=named.literals)
        return result.exactly(rows.numbers) if isinstance(rows, Terms) else result

    def steps(self) -> Steps:
        return Steps.of(
            (position, self._codes[v].power(exponent)) for (v, exponent), position in self._positions.items()
        )
