"""Local Structure Reduction as the paper states it. The kernel is tested against this engine."""

import random
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import combinations

from sortedcontainers import SortedDict, SortedSet

from lsrc import Pubo

from ._reduction import Pair, Reduction, Rewriter, longest_in_multigraph

Ranking = Mapping[int, Sequence[Pair]]
Select = Callable[[Ranking], Pair]


def by_percentile(q: float, seed: int | None) -> Select:
    """The first pair, or with a seed any, of the multiplicity at percentile q of the distinct ones."""
    chance = None if seed is None else random.Random(seed)

    def select(ranking: Ranking) -> Pair:
        pairs = ranking[list(ranking)[int(q * (len(ranking) - 1))]]
        return chance.choice(pairs) if chance else pairs[0]

    return select


class Multigraph:
    """An edge for each pair in each monomial, and the ranking R of the pairs with more than one."""

    def __init__(self) -> None:
        self.edges: defaultdict[Pair, set[int]] = defaultdict(set)
        self.ranking: SortedDict[int, SortedSet[Pair]] = SortedDict()

    def toggle(self, pairs: Iterable[Pair], monomial: int) -> None:
        """Add the monomial's edge at each pair, or remove it if it is there, and rank the pair again."""
        for pair in pairs:
            edges = self.edges[pair]
            if len(edges) > 1:
                self.ranking[len(edges)].remove(pair)
                if not self.ranking[len(edges)]:
                    del self.ranking[len(edges)]
            edges ^= {monomial}
            if len(edges) > 1:
                self.ranking.setdefault(len(edges), SortedSet()).add(pair)


def reduce(module: Pubo, degree: int, select: Select) -> tuple[Reduction, int]:
    """The reduction, and how many of its steps were in stage 1."""
    rewriter, graph, steps = Rewriter(module), Multigraph(), 0
    monomials, longest = rewriter.monomials, longest_in_multigraph(module.terms)

    def pairs_of(monomial: list[int]) -> set[Pair]:
        # A quadratic monomial is never rewritten, but it counts: its coupling serves the penalty too.
        counts = degree < len(monomial) <= longest or len(monomial) == degree == 2
        return set(combinations(monomial, 2)) if counts else set()

    for index, monomial in enumerate(monomials):
        graph.toggle(pairs_of(monomial), index)

    while graph.ranking:  # stage 1
        low, high = sorted(select(graph.ranking))
        changing = {i: pairs_of(monomials[i]) for i in graph.edges[low, high] if len(monomials[i]) > degree}
        if not changing:
            raise ValueError(f"the selected pair {low, high} is in no monomial above degree {degree}")
        rewriter.replace_pair((low, high), changing)
        for index, old in changing.items():
            graph.toggle(old ^ pairs_of(monomials[index]), index)
        steps += 1

    for index, monomial in enumerate(monomials):  # stage 2: no two monomials share a pair
        while len(monomial) > degree:
            rewriter.replace_pair((monomial[0], monomial[1]), [index])
    return rewriter.finish(), steps
