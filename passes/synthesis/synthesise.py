import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from lsrc import (
    MAX_TERMS,
    Circuit,
    Gates,
    Ising,
    LimitError,
    Pubo,
    Report,
    Sat,
    Terms,
    Variables,
    check_expansion,
    check_precision,
    measure,
    register,
)

from .._options import MaxTerms
from ..quadratise.fold_complements import without_complements
from . import _parities, _pebbles
from ._layers import Layered
from ._scratch import LEAF, ScratchLayer
from ._trees import add_trees
from ._trie import add_trie

_LONGEST_LEAF = 20  # literals that are left for the parity network
_WORDS_A_GATE = 12  # in the memory that terms take, while gates are Python objects


@register
@dataclass(frozen=True)
class Synthesise(Layered):
    """Make a QAOA circuit on the problem's own cost, with scratch qubits in place of added variables.

    A long product is computed into scratch qubits, rotated and uncomputed, for at most 6k - 12 CX. Products
    share their ANDs, or for depth run side by side. Short ones go into a parity network.
    """

    name = "synthesise"

    objective: Annotated[Literal["cx", "depth", "qubits", "cost"], "what the scratch qubits are spent on"] = (
        "cx"
    )
    scratch: Annotated[int | None, "the most scratch qubits; for depth by default one a variable"] = None
    max_qubits: Annotated[int | None, "the most qubits in all"] = None
    direct: Annotated[int, "the longest product that goes straight into the parity network"] = LEAF
    max_terms: MaxTerms = MAX_TERMS

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.direct < LEAF or min(self.scratch or 0, self.max_qubits or 0) < 0:
            raise ValueError(f"direct must be at least {LEAF}, and no number of qubits negative")

    def run(self, module: Sat | Pubo | Ising, report: Report) -> Circuit:
        if isinstance(module, Ising):
            return self.circuit(
                module, self._network(module), np.abs(module.terms.coefficients).max(initial=0)
            )
        variables, products = _products(module)
        count, sizes = len(variables), products.sizes
        budget = self._budget(count, int(sizes.max(initial=0)))
        long = (sizes > self.direct) & (budget > 0)
        layer = self._computed(products[long], count, budget)
        rest = Terms.join([products[~long], Terms.of(*zip(*layer.rest, strict=True))])
        small = self._in_spins(module, variables, rest)
        report.count("products", len(products))
        report.count("ands", sum(gate.name == "and" for gate in layer.gates))
        gates = Gates.join([self._network(small), Gates.of(layer.gates)])
        return self.circuit(small, gates, _usual_scale(products), scratch=layer.scratch)

    def _budget(self, variables: int, longest: int) -> int:
        usual = max(longest - LEAF, variables if self.objective == "depth" else 0)
        if self.objective == "qubits":
            usual = next(
                each for each in range(usual + 1) if _pebbles.leaf_of(longest, each) < LEAF or each == usual
            )
        room = math.inf if self.max_qubits is None else self.max_qubits - variables
        if room < 0:  # nothing fits, so multiplying out would not help
            room = math.inf
        return int(min(room, usual if self.scratch is None else self.scratch))

    def _computed(self, products: Terms, variables: int, budget: int) -> ScratchLayer:
        layer, sizes = ScratchLayer(variables), products.sizes
        leaves = np.maximum(LEAF, sizes - _pebbles.reach(budget))
        advice = f"a product of k literals wants about √(2k) scratch qubits, and there are {budget}"
        if leaves.max(initial=0) > _LONGEST_LEAF:
            raise LimitError(f"a product of {sizes.max()} literals is too long: {advice}")
        size = int((1 << leaves).sum()) + 2 * len(products.literals)
        check_expansion(size, self.max_terms, advice, _WORDS_A_GATE * size)
        fitting = sizes - LEAF <= budget
        if self.objective == "depth":
            add_trees(layer, list(products[fitting]), budget)
        else:
            add_trie(layer, list(products[fitting]))
        for product in products[~fitting]:
            _pebbles.add_pebbled(layer, product, budget)
        return layer

    def _in_spins(self, module: Sat | Pubo, variables: Variables, products: Terms) -> Ising:
        advice = "a product of k literals has 2^k spin terms, so allow scratch qubits"
        count = len(variables)
        bits, constant = Terms.collect([products], count, max_terms=self.max_terms, advice=advice)
        spins, offset = Terms.collect(
            [bits.inverted()], count, negation=(0.5, -0.5), max_terms=self.max_terms, advice=advice
        )
        halvings = int(products.sizes.max(initial=0) + 1)
        check_precision(min(float(np.abs(products.coefficients).sum()), 2.0**53) * 2.0**halvings)
        offset += getattr(module, "offset", 0) + constant
        return module.to(Ising, variables=variables, terms=spins, offset=offset)

    def _network(self, module: Ising) -> Gates:
        if module.degree > 2 and self.objective != "depth":
            return _parities.parity_network(module, self.rzz)
        choices = [_parities.ladders(module)[0]]
        if module.degree > 2:
            choices.append(_parities.parity_network(module, self.rzz))
        return min(choices, key=lambda gates: measure(self.circuit(module, gates, 1))["two_qubit_depth"])


def _products(module: Sat | Pubo) -> tuple[Variables, Terms]:
    """The cost as distinct products of literals, in which a complement is a negation again."""
    if isinstance(module, Pubo):
        module.require_unconstrained("it")
    terms = module.violations() if isinstance(module, Sat) else module.terms
    variables, literals = without_complements(module.variables)
    rows, which = terms.rename(literals).distinct(len(variables))
    sums = np.bincount(which[which >= 0], terms.coefficients[which >= 0], len(rows))
    return variables, Terms(rows.offsets, rows.literals, sums.astype(np.float64))[sums != 0]


def _usual_scale(products: Terms) -> float:
    """Half the typical change of the cost by one flip, but no less than a typical weight."""
    if not (sizes := products.sizes).any():
        return 1.0
    weights, sizes = np.abs(products.coefficients[sizes > 0]), sizes[sizes > 0]
    unit, chances = weights.max(), np.exp2(np.maximum(sizes.min() - sizes, -1000.0))
    squares = (weights / unit) ** 2 * chances
    flip = (squares * sizes).sum() * 2.0 ** (1 - int(sizes.min())) / len(np.unique(products.variables))
    return float(f"{unit * max(math.sqrt(flip) / 2, squares.sum() / (weights / unit * chances).sum()):.3g}")
