"""The expected cost after one QAOA layer, at any size.

A term's expectation depends only on the terms that touch its variables. So terms are drawn at random, and
the other bits too, and the term's own qubits are evolved exactly.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..ir import Circuit, Terms, Variables
from ..ir.circuits.phases import Product, in_bits, in_spins, substituted
from ..kernels import qaoa as kernel
from ..kernels.arrays import Floats
from ..kernels.literals import negated_like, variable_of

LONGEST = 14  # a longer term is taken to keep its mean
_AS_SPINS = 4  # the longest monomial that is always multiplied out
_MOST_EXPANDED, _MOST_IN_BITS = 1 << 23, 1 << 24  # terms, on the way to spins and to bits
_NOISE_DECAY = 0.8  # the bits by which each literal lowers the noise of a product
_FIRST_SAMPLES, _MOST_SAMPLES = 64, 100_000
_MOST_A_TERM = 1000  # samples


class Sum(NamedTuple):
    """A constant, Ising terms, and products of literals."""

    constant: float
    spins: Terms
    products: Terms

    @property
    def mean(self) -> float:
        return self.constant + float(self.products.coefficients @ np.exp2(-1.0 * self.products.sizes))

    @property
    def noises(self) -> tuple[Floats, Floats]:
        """For each spin term and each product, about how much noise a sample of it has."""
        shares = np.exp2(-_NOISE_DECAY * self.products.sizes)
        return np.abs(self.spins.coefficients), np.abs(self.products.coefficients) * shares

    @property
    def flip(self) -> float:
        """The root mean square of the change by one flip."""
        rows = Terms.join([self.spins, self.products])
        chances = np.concatenate([np.full(len(self.spins), 4), np.exp2(1.0 - self.products.sizes)])
        unit = np.abs(rows.coefficients).max(initial=0) or 1
        squares = (rows.coefficients / unit) ** 2 @ (chances * rows.sizes)
        return float(unit * np.sqrt(squares / max(len(np.unique(rows.variables)), 1)))


def _split(
    constant: float, bits: Terms, variables: int, factors: dict[int, list[int]], longest: float
) -> Sum:
    """Short monomials become spins, which have no cancellation to add noise. The rest become products."""
    defined = bits.count(np.isin(bits.literals, list(factors))) > 0
    short = ~defined & (bits.sizes <= _AS_SPINS)
    spins, offset = in_spins(bits[short], variables)
    products = substituted(bits[~short], factors, longest)
    empty = products.sizes == 0
    return Sum(constant + offset + products.coefficients[empty].sum(), spins, products[~empty])


def _quietest(total: Sum, variables: int) -> Sum:
    """The sum as it is, or with its products as spins if those cancel so well that samples are less noisy."""
    sizes = total.products.sizes
    work = np.cumsum(np.bincount(sizes, minlength=LONGEST + 1)[: LONGEST + 1] * 3 ** np.arange(LONGEST + 1))
    short = sizes < np.searchsorted(work, _MOST_EXPANDED, side="right")
    spins, offset = in_spins(total.products[short], variables)
    spins, _ = Terms.collect([total.spins, spins], variables)
    other = Sum(total.constant + offset, spins, total.products[~short])
    return min(total, other, key=lambda each: sum(part.sum() for part in each.noises))


def sums_of(circuit: Circuit) -> tuple[Sum, Sum]:
    """The cost that the circuit applies, and the user's: the same with each added variable as it is defined.

    If an added variable is no product, as a slack bit is not, it stays free.
    """
    spins, offset, ands = circuit.over_atoms()
    count, defined = len(circuit.variables), _products(circuit.variables)
    if not ands and (not defined or np.exp2(np.minimum(spins.sizes, 60)).sum() > _MOST_IN_BITS):
        return (Sum(offset, spins, Terms.of()),) * 2
    bits, constant = in_bits(spins, count + len(ands))
    applied = _split(offset + constant, bits, count, ands, np.inf) if ands else Sum(offset, spins, Terms.of())
    if not defined:
        return applied, _quietest(applied, count)
    bits, more = _reduced(bits, count + len(ands), defined)
    observed = _split(offset + constant + more, bits, count, ands | defined, 4 * LONGEST)
    return applied, _quietest(observed, count)


def _products(variables: Variables) -> dict[int, list[int]]:
    definitions = variables.definitions
    which = definitions.are_products()
    rows = definitions.terms[definitions.starts[:-1][which]].tuples()
    return dict(zip((variables.inputs + np.flatnonzero(which)).tolist(), map(list, rows), strict=True))


def _reduced(bits: Terms, count: int, factors: dict[int, list[int]]) -> tuple[Terms, float]:
    """The same values where the definitions hold, in a form in which their penalties have cancelled."""
    literals = np.arange(count, dtype=np.int32)
    for variable, row in factors.items():
        if len(row) == 1:
            literals[variable] = negated_like(literals[variable_of(row[0])], row[0])
    bits, constant = Terms.collect([bits.rename(literals)], count)
    renamed = [*literals.tolist(), *(~literals[::-1]).tolist()]  # Python reads the index ~v from the end
    sums = defaultdict(float, zip(bits.tuples(), bits.coefficients.tolist(), strict=True))

    def move(source: tuple[int, ...], targets: list[Product]) -> None:
        number = sums.pop(source, 0.0)
        for key, factor in targets if number else ():
            sums[key] += number * factor

    pairs: dict[tuple[int, ...], list[Product]] = {}
    twins: list[tuple[int, list[Product]]] = []
    for y, row in factors.items():
        row = sorted((renamed[each] for each in row), key=variable_of)
        for each in row if len(row) > 1 else ():
            move((variable_of(each), y), [((y,), 1)] * (each >= 0))
        if len(row) == 2 and (u := variable_of(row[0])) != (v := variable_of(row[1])):
            (p, q), (r, s) = ((0, 1) if each >= 0 else (1, -1) for each in row)  # y = (p + q·u)(r + s·v)
            lower: list[Product] = [((), p * r), ((u,), q * r), ((v,), p * s)]
            if (u, v) in pairs:  # an earlier variable stands for the same pair, with other signs
                twins.append((y, lower + [(key, q * s * factor) for key, factor in pairs[u, v]]))
            else:
                pairs[u, v] = [((y,), q * s), *((key, -q * s * factor) for key, factor in lower)]
    for source, targets in [*pairs.items(), *(((y,), each) for y, each in reversed(twins))]:
        move(source, targets)
    bits, more = Terms.collect([Terms.of(sums, list(sums.values()))], count)
    return bits, constant + more


def landscape(
    applied: Sum, observed: Sum, variables: int, gammas: Floats, betas: Floats, work: int
) -> Floats:
    """The expectation of the observed sum for each γ, down, and β, across. The γ are over the scale."""
    terms = Terms.join([applied.spins, applied.products])
    cone = kernel.LightCone(*terms.arrays, len(applied.spins), variables, gammas)
    result = np.full((len(gammas), len(betas)), observed.mean)
    parts = [each[each.sizes <= LONGEST] for each in (observed.spins, observed.products)]
    noises = Sum(0, *parts).noises
    total = sum(each.sum() for each in noises)
    for spin, part, noise in zip((True, False), parts, noises, strict=True):
        if noise.sum():
            result += _gain(cone, part, noise, spin, (len(gammas), betas), work * noise.sum() / total)
    return result


def _gain(
    cone: kernel.LightCone, terms: Terms, noises: Floats, spin: bool, grid: tuple[int, Floats], work: float
) -> Floats:
    """The change from guessing. A few samples show how many the work allows."""
    (gammas, betas), longest = grid, int(terms.sizes.max())
    count, most = _FIRST_SAMPLES, min(_MOST_SAMPLES, _MOST_A_TERM * len(terms))
    for seed in range(2):
        edges = np.cumsum(noises)
        drawn = np.searchsorted(edges, (np.arange(count) + 0.5) / count * edges[-1])
        chosen = terms[drawn]
        # A term that is sure to be drawn counts exactly once in all.
        expected = noises[drawn] * count / edges[-1]
        weights = chosen.coefficients / np.where(expected >= 1, np.bincount(drawn)[drawn], expected)
        out = np.zeros((longest + 1, 2 * longest + 1, gammas))
        spent = cone.observe(chosen.offsets, chosen.literals, weights, spin, seed, out)
        count = int(np.clip(count * work / spent, 4 * _FIRST_SAMPLES, most))
    angles, gain = betas * (2 if spin else 1), np.zeros((gammas, len(betas)))
    for size in np.unique(chosen.sizes).tolist():
        powers = np.arange((top := size if spin else 2 * size) + 1)[:, None]
        gain += np.einsum(
            "jg,jb->gb", out[size, : top + 1], np.cos(angles) ** (top - powers) * np.sin(angles) ** powers
        )
    return gain if spin else gain - float((weights * np.exp2(-1.0 * chosen.sizes)).sum())
