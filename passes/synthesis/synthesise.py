"""A cost layer straight from products of literals, by compute, rotate and uncompute.

Long products go to `_trie`, to `_trees` or, if scratch qubits are short, to `_pebbles`. What those leave, and
the short products, are multiplied out for `_parities`. Every scratch qubit holds 0 before the layer and after
it.
"""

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
from lsrc.analysis.views import offset_of

from .._options import MaxTerms
from ..quadratise.fold_complements import without_complements
from . import _parities, _pebbles
from ._layers import Layered
from ._scratch import LEAF, ScratchLayer
from ._trees import add_trees
from ._trie import add_trie

_LONGEST_LEAF = 20  # literals that are left for the parity network
_WORDS_PER_GATE = 12  # a gate is a Python object at first, with the memory of this many terms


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
        ledger = report._ledger
        if ledger and not isinstance(module, Ising):
            if isinstance(module, Sat):
                ledger.add_clauses(module.clauses, module.violations())
            _, literals = without_complements(module.variables)
            ledger.rename(literals)
        return self._synthesised(module, report)

    def _synthesised(self, module: Sat | Pubo | Ising, report: Report) -> Circuit:
        if isinstance(module, Ising):
            largest = np.abs(module.terms.coefficients).max(initial=0)
            return self.circuit(module, self._network(module), largest)
        variables, products = _products(module)
        sizes = products.sizes
        budget = self._budget(len(variables), int(sizes.max(initial=0)))
        is_long = (sizes > self.direct) & (budget > 0)
        layer = self._computed(products[is_long], len(variables), budget)
        rest = Terms.join([products[~is_long], Terms.of(*zip(*layer.rest, strict=True))])
        ising = self._in_spins(module, variables, rest)
        report.count("products", len(products))
        report.count("ands", sum(gate.name == "and" for gate in layer.gates))
        gates = Gates.join([self._network(ising), Gates.of(layer.gates)])
        return self.circuit(ising, gates, _usual_scale(products), scratch=layer.scratch)

    def _budget(self, variables: int, longest: int) -> int:
        """How many scratch qubits may be used, where the longest product has so many literals."""
        budget = self._usual_budget(variables, longest) if self.scratch is None else self.scratch
        # If not even the variables fit, doing without scratch qubits would not help.
        if self.max_qubits is not None and self.max_qubits >= variables:
            budget = min(budget, self.max_qubits - variables)
        return int(budget)

    def _usual_budget(self, variables: int, longest: int) -> int:
        one_chain = max(longest - LEAF, 0)
        if self.objective == "depth":
            return max(one_chain, variables)
        if self.objective == "qubits":
            for scratch in range(one_chain):
                if _pebbles.leaf_of(longest, scratch) < LEAF:
                    return scratch
        return one_chain

    def _computed(self, products: Terms, variables: int, budget: int) -> ScratchLayer:
        """The gates of the long products, on at most `budget` scratch qubits."""
        layer = ScratchLayer(variables)
        sizes = products.sizes
        leaves = np.maximum(LEAF, sizes - _pebbles.reach(budget))
        advice = f"a product of k literals wants about √(2k) scratch qubits, and there are {budget}"
        if leaves.max(initial=0) > _LONGEST_LEAF:
            raise LimitError(f"a product of {sizes.max()} literals is too long: {advice}")
        size = int((1 << leaves).sum()) + 2 * len(products.literals)
        check_expansion(size, self.max_terms, advice, _WORDS_PER_GATE * size)
        fitting = sizes - LEAF <= budget
        if self.objective == "depth":
            add_trees(layer, list(products[fitting]), budget)
        else:
            add_trie(layer, list(products[fitting]))
        for product in products[~fitting]:
            _pebbles.add_pebbled(layer, product, budget)
        return layer

    def _in_spins(self, module: Sat | Pubo, variables: Variables, products: Terms) -> Ising:
        """The products multiplied out, with the module's offset."""
        advice = "a product of k literals has 2^k spin terms, so allow scratch qubits"
        count = len(variables)
        bits, constant = Terms.collect([products], count, max_terms=self.max_terms, advice=advice)
        spins, offset = Terms.collect(
            [bits.inverted()], count, negation=(0.5, -0.5), max_terms=self.max_terms, advice=advice
        )
        halvings = int(products.sizes.max(initial=0) + 1)
        check_precision(min(float(np.abs(products.coefficients).sum()), 2.0**53) * 2.0**halvings)
        offset += offset_of(module) + constant
        return module.to(Ising, variables=variables, terms=spins, offset=offset)

    def _network(self, module: Ising) -> Gates:
        """Ladders or a parity network. For depth both are made, and the shallower is taken."""
        if module.degree > 2 and self.objective != "depth":
            return _parities.parity_network(module, self.rzz)
        ladders, _ = _parities.ladders(module)
        choices = [ladders]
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
    has_row = which >= 0
    sums = np.bincount(which[has_row], terms.coefficients[has_row], len(rows))
    return variables, Terms(rows.offsets, rows.literals, sums.astype(np.float64))[sums != 0]


def _usual_scale(products: Terms) -> float:
    """Half the typical change of the cost by one flip, but no less than a typical weight."""
    is_variable = products.sizes > 0
    if not is_variable.any():
        return 1.0
    sizes = products.sizes[is_variable]
    weights = np.abs(products.coefficients[is_variable])
    # A product of k literals holds in a random state with probability 2^-k. So that nothing overflows or
    # vanishes, the weights are relative to the largest, and so are the probabilities.
    unit = weights.max()
    probabilities = np.exp2(np.maximum(sizes.min() - sizes, -1000.0))
    squares = (weights / unit) ** 2 * probabilities
    variables = len(np.unique(products.variables))
    flip_variance = (squares * sizes).sum() * 2.0 ** (1 - int(sizes.min())) / variables
    typical_weight = squares.sum() / (weights / unit * probabilities).sum()
    scale = unit * max(math.sqrt(flip_variance) / 2, typical_weight)
    return float(f"{scale:.3g}")
