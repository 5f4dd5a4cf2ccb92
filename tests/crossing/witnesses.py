"""The oracle's search. A witness is a point that is surely feasible, so it refutes a claim beyond doubt.

Small models are enumerated. Elsewhere the search may miss points, which can only hide a false claim.
"""

import itertools
import math
import random
from fractions import Fraction

from .arithmetic import TRUE, Polynomial, exact
from .tree import Comparison, Piecewise

MOST_POINTS = 1200
MOST_PIECES = 4
NEAR = 7
FAR = 1000


class Oracle:
    """`points` are all that were tried, and `witnesses` the surely feasible ones, from the best."""

    def __init__(self, model):
        self.model = model
        self.points = list(_points(model))
        self.witnesses = [point for point in self.points if model.feasibility(point) == TRUE]
        self.witnesses.sort(key=lambda point: model.exact_loss(point)[1])

    def better_than(self, loss):
        """A witness whose loss is surely lower, or None."""
        if self.witnesses and self.model.loss(self.witnesses[0])[1] < loss:
            return self.witnesses[0]
        return None


def _points(model):
    comparisons = [node for node in model.everything.walk() if isinstance(node, Comparison)]
    discrete = [variable for variable in model.variables if not variable.is_continuous]
    reals = [variable for variable in model.variables if variable.is_continuous]
    domains = [_values(variable, comparisons) for variable in discrete]
    budget = MOST_POINTS // 4 ** len(reals)
    if math.prod(map(len, domains)) <= budget:
        rows = itertools.product(*domains)
    else:
        rng = random.Random(0)
        rows = dict.fromkeys(tuple(map(rng.choice, domains)) for _ in range(budget))
    for row in rows:
        point = {variable.name: value for variable, value in zip(discrete, row, strict=True)}
        for values in _places(reals, comparisons, point):
            yield point | {real.name: exact(value) for real, value in zip(reals, values, strict=True)}


def _values(variable, comparisons):
    """All its values; or, without a bound, near ones, a far one, and those where a comparison turns."""
    if variable.low is not None and variable.high is not None:
        counts = set(range((variable.high - variable.low) // variable.step + 1))
    else:
        counts = {*range(-NEAR, NEAR + 1), FAR, -FAR}
        for comparison in comparisons:
            collected = comparison.difference.collected
            if weight := collected.get((variable,)):
                turn = (Fraction(-collected.get((), 0), weight) - variable.origin) // variable.step
                counts.update(count for count in (turn - 1, turn, turn + 1) if abs(count) < 10**14)
    values = (exact(variable.origin + count * variable.step) for count in sorted(counts))
    return [value for value in values if variable.allows(value)]


def _places(reals, comparisons, point):
    """The vertices of the arrangement of the rows of at most two reals, and points between them."""
    if not reals:
        return [()]
    planes = set()
    for index, real in enumerate(reals):
        normal = tuple(int(index == other) for other in range(len(reals)))
        planes.add((*normal, -FAR if real.low is None else real.low))
        planes.add((*normal, FAR if real.high is None else real.high))
    for comparison in comparisons:
        if comparison.has_continuous:
            for piece in itertools.islice(_pieces(comparison.difference), MOST_PIECES):
                planes.update(_planes(piece, reals, point))
    vertices = {_meeting(*chosen) for chosen in itertools.combinations(planes, len(reals))} - {None}
    inside = sorted(
        vertex for vertex in vertices if all(map(lambda real, value: real.allows(value), reals, vertex))
    )
    between = [
        tuple((a + b) / 2 for a, b in zip(first, second, strict=True))
        for first, second in itertools.pairwise(inside)
    ]
    return inside + between


def _pieces(polynomial):
    """The polynomials that it may be, whichever part each maximum or the like of continuous reals takes."""
    atoms = (atom for product, _ in polynomial.terms for atom in product)
    bent = next((atom for atom in atoms if isinstance(atom, Piecewise) and atom.is_continuous), None)
    if bent is None:
        yield polynomial
        return
    for part, sign in itertools.product(bent.parts, (1, -1) if bent.function == "abs" else (1,)):
        terms = []
        for product, number in polynomial.terms:
            if bent in product:
                others = tuple(atom for atom in product if atom != bent)
                terms += [(others + more, sign * number * factor) for more, factor in part.terms()]
            else:
                terms.append((product, number))
        yield from _pieces(Polynomial(terms))


def _planes(polynomial, reals, point):
    """The weights of the reals and the right side, for each truth of the conditions that depend on reals."""
    terms = polynomial.collected
    unknown = {
        atom: None
        for atoms in terms
        for atom in atoms
        if not atom.is_continuous and any(variable.is_continuous for variable in atom.variables)
    }
    for truths in itertools.product((0, 1), repeat=len(unknown)):
        assumed = dict(zip(unknown, truths, strict=True))
        plane = [0] * (len(reals) + 1)
        for atoms, coefficient in terms.items():
            column = -1
            for atom in atoms:
                if atom.is_continuous:
                    column = reals.index(atom)
                elif assumed and atom in assumed:
                    coefficient *= assumed[atom]
                else:
                    coefficient *= atom.interval(point, 0)[0]
            plane[column] += coefficient
        yield (*plane[:-1], -plane[-1])


def _meeting(first, second=None):
    if second is None:
        weight, side = first
        return (Fraction(side, weight),) if weight else None
    a, b, e = first
    c, d, f = second
    determinant = a * d - b * c
    if not determinant:
        return None
    return Fraction(e * d - b * f, determinant), Fraction(a * f - e * c, determinant)
