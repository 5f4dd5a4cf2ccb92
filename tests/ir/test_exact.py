"""Sums of whole numbers that float64 would round."""

import itertools
import math
from random import Random

import numpy as np
import pytest

from lsrc import Terms
from lsrc.ir import exact


@pytest.mark.parametrize("spin", [False, True])
@pytest.mark.parametrize("bits", [20, 55, 61, 130])
def test_collecting_keeps_every_digit(bits, spin):
    random = Random(bits)
    literals = range(0 if spin else -4, 4)
    products = [random.choices(literals, k=random.randrange(4)) for _ in range(30)]
    numbers = [random.randrange(-(2**bits), 2**bits) for _ in products]
    products += [(0, 1, 2, 3)] * 3  # these cancel, though their digits do not
    numbers += [2**bits - 1, 1, -(2**bits)]
    terms, constant = exact.collect(Terms.of(products, np.array(numbers, object)), 7, 4, spin)
    assert terms.is_collected and terms.sizes.max() < 4

    def total(rows, coefficients, state):
        values = (math.prod(state[v] if v >= 0 else 1 - state[~v] for v in row) for row in rows)
        return sum(int(number) * value for number, value in zip(coefficients, values, strict=True))

    for state in itertools.product((1, -1) if spin else (0, 1), repeat=4):
        assert (
            total(terms.tuples(), terms.numbers, state) + int(constant) == total(products, numbers, state) + 7
        )
