"""Expressions. Each node has a meaning, and a spelling in Python and in lsrc's text format.

A point gives each variable's name an exact value. `leeway` is the relative error that its continuous
reals may have: 0 for a point of the oracle's own, and more for floats that lsrc has returned.
"""

import itertools
import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, reduce

from .arithmetic import (
    DOUBTFUL,
    FALSE,
    TRUE,
    Polynomial,
    both,
    common_divisor,
    either,
    opposite,
    spelled,
)

TOLERANCE = Fraction(1, 10**9)
"""A row with a fraction may miss by this share of its largest number."""
DECODING_ERROR = Fraction(1, 10**6)
"""What `decode` allows a continuous real."""


class Node:
    """An atom defines `interval`, and any other node `terms`. Both define `python` and `text`.

    `text` takes a list, to which it appends the formulas that need a `let`.
    """

    parts = ()
    is_condition = False
    is_continuous = False
    is_whole = True
    has_text = True
    fewest_parts = math.inf

    def terms(self):
        return [((self,), 1)]

    @cached_property
    def polynomial(self):
        return Polynomial(self.terms())

    def walk(self):
        yield self
        for part in self.parts:
            yield from part.walk()

    @cached_property
    def variables(self):
        return tuple(dict.fromkeys(node for node in self.walk() if isinstance(node, Variable)))

    def size_at(self, point):
        """A bound on this atom's absolute value."""
        return max(map(abs, self.interval(point, 0)))

    def smaller(self):
        """Simpler nodes that may stand in this one's place."""
        for index, part in enumerate(self.parts):
            before = self.parts[:index]
            after = self.parts[index + 1 :]
            if part.is_condition or not self.is_condition:
                yield part
            if len(self.parts) > self.fewest_parts:
                yield replace(self, parts=before + after)
            for simpler in part.smaller():
                changed = replace(self, parts=(*before, simpler, *after))
                if changed.variables:
                    yield changed


@dataclass(frozen=True)
class Number(Node):
    value: int | Fraction

    def terms(self):
        return [((), self.value)]

    def python(self):
        return spelled(self.value)

    def text(self, formulas):
        return f"({spelled(self.value)})"

    def smaller(self):
        if self.value not in (0, 1):
            yield Number(1)


@dataclass(frozen=True)
class Variable(Node):
    """The `kind` is "bit", "spin", "integer" or "real". None is no bound, or no step."""

    name: str
    kind: str
    low: int | Fraction | None = 0
    high: int | Fraction | None = 1
    step: int | Fraction | None = 1

    @property
    def is_condition(self):
        return self.kind == "bit"

    @property
    def is_continuous(self):
        return self.step is None

    @property
    def origin(self):
        return next(end for end in (self.low, self.high, 0) if end is not None)

    def allows(self, value, margin=0):
        if self.low is not None and value < self.low - margin:
            return False
        if self.high is not None and value > self.high + margin:
            return False
        return self.is_continuous or (value - self.origin) % self.step == 0

    def interval(self, point, leeway):
        value = point[self.name]
        return value, value

    def python(self):
        return self.name

    def text(self, formulas):
        return self.name

    def python_declaration(self):
        arguments = [f'"{self.name}"']
        if self.kind in ("integer", "real"):
            for keyword, end in ("low", self.low), ("high", self.high):
                arguments.append(f"{keyword}={None if end is None else spelled(end)}")
        if self.kind == "real" and self.step:
            arguments.append(f"step={spelled(self.step)}")
        return f"{self.name} = lsrc.{self.kind}s({', '.join(arguments)})"

    def text_declaration(self):
        keyword = {"bit": "var", "spin": "spin", "integer": "int", "real": "real"}[self.kind]
        line = f"{keyword} {self.name}"
        if self.kind in ("integer", "real"):
            low = "-inf" if self.low is None else spelled(self.low)
            high = "inf" if self.high is None else spelled(self.high)
            line += f" in {low}..{high}"
        if self.kind == "real" and self.step:
            line += f" step {spelled(self.step)}"
        return line


@dataclass(frozen=True)
class Sum(Node):
    parts: tuple

    fewest_parts = 2

    def terms(self):
        return [term for part in self.parts for term in part.terms()]

    def python(self):
        return "(" + " + ".join(part.python() for part in self.parts) + ")"

    def text(self, formulas):
        return "(" + " + ".join(part.text(formulas) for part in self.parts) + ")"


@dataclass(frozen=True)
class Product(Node):
    parts: tuple

    fewest_parts = 2

    def terms(self):
        terms = [((), 1)]
        for part in self.parts:
            terms = [(atoms + more, a * b) for atoms, a in terms for more, b in part.terms()]
        return terms

    def python(self):
        return "*".join(part.python() for part in self.parts)

    def text(self, formulas):
        return " * ".join(part.text(formulas) for part in self.parts)


def _reach(atom):
    """A bound on an atom's absolute value, in which a variable with no bound counts as 2^20."""
    if isinstance(atom, Piecewise):
        return max(part.polynomial.magnitude(_reach) for part in atom.parts)
    if isinstance(atom, Variable):
        return max(2**20 if end is None else abs(end) for end in (atom.low, atom.high))
    return 1


@dataclass(frozen=True)
class Piecewise(Node):
    """The `function` is "abs" of one part, or "max" or "min" of several. The text format has none of them."""

    function: str
    parts: tuple

    has_text = False
    fewest_parts = 2

    @cached_property
    def _atoms(self):
        return [atom for part in self.parts for atoms, _ in part.polynomial.terms for atom in atoms]

    @cached_property
    def is_continuous(self):
        return any(atom.is_continuous for atom in self._atoms)

    @cached_property
    def is_whole(self):
        has_reals = any(getattr(atom, "kind", None) == "real" for atom in self._atoms)
        size = max(part.polynomial.magnitude(_reach) for part in self.parts)
        is_float = size >= 2**53  # as the manual says
        return not (has_reals or is_float) and all(part.polynomial.is_whole for part in self.parts)

    def interval(self, point, leeway):
        lows, highs = zip(*(part.polynomial.interval(point, leeway) for part in self.parts), strict=True)
        if self.function == "abs":
            return max(lows[0], -highs[0], 0), max(-lows[0], highs[0])
        extreme = max if self.function == "max" else min
        return extreme(lows), extreme(highs)

    def size_at(self, point):
        return max(part.polynomial.magnitude(lambda atom: atom.size_at(point)) for part in self.parts)

    def python(self):
        parts = [part.python() for part in self.parts]
        if self.function == "abs":
            return f"abs({parts[0]})"
        if len(parts) == 2:
            return f"np.{self.function}imum({', '.join(parts)})"
        return f"np.stack([{', '.join(parts)}]).{self.function}()"


@dataclass(frozen=True)
class Element(Node):
    """The entry among the `parts` that an integer chooses, whose range lies within them."""

    index: Variable
    parts: tuple

    has_text = False

    def walk(self):
        yield from super().walk()
        yield self.index

    def terms(self):
        values = range(self.index.low, self.index.high + 1)
        chosen = [
            Product((self.parts[value], Comparison("==", (self.index, Number(value))))) for value in values
        ]
        return Sum(tuple(chosen)).terms()

    def python(self):
        return f"lsrc.element([{', '.join(part.python() for part in self.parts)}], {self.index.name})"


class Condition(Node):
    is_condition = True

    def size_at(self, point):
        return 1

    def text(self, formulas):
        formulas.append(self.formula(formulas))
        return f"f{len(formulas)}"


@dataclass(frozen=True)
class Comparison(Condition):
    """The two `parts` are the left side and the right."""

    relation: str
    parts: tuple

    @cached_property
    def difference(self):
        left, right = self.parts
        return Sum((left, Product((Number(-1), right)))).polynomial

    @cached_property
    def has_continuous(self):
        return any(atom.is_continuous for atoms, _ in self.difference.terms for atom in atoms)

    @cached_property
    def _is_linear(self):
        """Whether it is a weighted sum of variables, which can be collected in only one way."""
        return all(
            len(atoms) <= 1 and all(isinstance(atom, Variable) for atom in atoms)
            for atoms, _ in self.difference.terms
        )

    @cached_property
    def _size(self):
        """No way of collecting the row gives a larger number, also if reals are counted in steps."""

        def size_of(atom):
            if isinstance(atom, Variable) and atom.kind == "real":
                return max(1, abs(atom.origin) + (atom.step or 0))
            if isinstance(atom, Piecewise):
                return max(1, *(part.polynomial.magnitude(size_of) for part in atom.parts))
            return 1

        return 2 * self.difference.magnitude(size_of)

    @cached_property
    def _tolerances(self):
        """A miss up to the first surely holds, and one beyond the second surely does not."""
        difference = self.difference
        if difference.is_whole and not self.has_continuous:
            return 0, 0
        most = TOLERANCE * self._size
        numbers = difference.collected.values()
        survives_floats = self._size <= 1000 * max(map(abs, numbers), default=0) and all(
            number % 1 == 0 or Fraction(f"{float(number):.14g}") == number for number in numbers
        )
        if not (survives_floats or difference.is_whole):
            return -most, most
        has_reals = any(variable.kind == "real" for variable in self.variables)
        if self._is_linear and not has_reals and any(number % 1 for number in numbers):
            weights = [abs(number) for atoms, number in difference.collected.items() if atoms]
            return TOLERANCE * max(weights, default=0) / 2, most
        return 0, most

    def _tolerances_at(self, point, leeway):
        least, most = self._tolerances
        if not self.has_continuous:
            return least, most
        if leeway:
            error = leeway * self.difference.magnitude(lambda atom: atom.size_at(point))
            return least - error - most, most + error

        def size_of(atom):
            return 1 if atom.is_continuous else atom.size_at(point)

        return least, most + 2 * DECODING_ERROR * self.difference.magnitude(size_of, only_continuous=True)

    def interval(self, point, leeway):
        low, high = self.difference.interval(point, leeway)
        least, most = self._tolerances_at(point, leeway)

        def holds(least_miss, greatest_miss):
            if greatest_miss <= least:
                return TRUE
            return FALSE if least_miss > most else DOUBTFUL

        match self.relation:
            case "<=":
                return holds(low, high)
            case ">":
                return opposite(holds(low, high))
            case ">=":
                return holds(-high, -low)
            case "<":
                return opposite(holds(-high, -low))
            case "==":
                return both(holds(low, high), holds(-high, -low))
            case "!=":
                return opposite(both(holds(low, high), holds(-high, -low)))

    def miss(self, point, leeway):
        """The distance from the sum to the nearest value that would do."""
        truth = self.interval(point, leeway)
        low, high = self.difference.interval(point, leeway)
        if self.relation in (">=", ">"):
            low, high = -high, -low
        if self.relation == "==":
            low, high = max(low, -high, 0), max(-low, high)
        if self.relation in ("<", ">"):
            if truth == TRUE:
                return 0, 0
            least_gap, greatest_gap = self._gap_of_strict(low)
            low += least_gap
            high += greatest_gap
        return (max(low, 0) if truth == FALSE else 0), max(high, 0)

    def _gap_of_strict(self, value):
        """How far below 0 the nearest value that would do lies, given any one `value` of the difference."""
        weighted = [(atoms[0], number) for atoms, number in self.difference.collected.items() if atoms]
        if self._is_linear and weighted and all(atom.kind in ("bit", "integer") for atom, _ in weighted):
            spacing = common_divisor([number for _, number in weighted])
            gap = spacing - value % spacing
            if gap > self._tolerances[1]:
                return gap, gap
        return 0, 2 * self._size + 1  # the manual does not say which values such a sum is taken to have

    def python(self):
        left, right = self.parts
        return f"({left.python()} {self.relation} {right.python()})"

    def row(self, formulas):
        left, right = self.parts
        relation = "=" if self.relation == "==" else self.relation
        return f"{left.text(formulas)} {relation} {right.text(formulas)}"

    def text(self, formulas):
        return f"[{self.row(formulas)}]"


@dataclass(frozen=True)
class Not(Condition):
    parts: tuple

    def interval(self, point, leeway):
        return opposite(self.parts[0].interval(point, leeway))

    def python(self):
        return f"(~{self.parts[0].python()})"

    def formula(self, formulas):
        return f"~{self.parts[0].text(formulas)}"


CONNECTIVES = {
    "&": both,
    "|": either,
    "^": lambda a, b: either(both(a, opposite(b)), both(opposite(a), b)),
    "->": lambda a, b: either(opposite(a), b),
}


@dataclass(frozen=True)
class Logic(Condition):
    connective: str
    parts: tuple

    def interval(self, point, leeway):
        first, second = self.parts
        return CONNECTIVES[self.connective](first.interval(point, leeway), second.interval(point, leeway))

    def python(self):
        first, second = self.parts
        if self.connective == "->":
            return f"lsrc.implies({first.python()}, {second.python()})"
        return f"({first.python()} {self.connective} {second.python()})"

    def formula(self, formulas):
        return f" {self.connective} ".join(part.text(formulas) for part in self.parts)


@dataclass(frozen=True)
class AllDifferent(Condition):
    parts: tuple

    fewest_parts = 2

    @cached_property
    def _pairs(self):
        return [Comparison("!=", pair) for pair in itertools.combinations(self.parts, 2)]

    def interval(self, point, leeway):
        return reduce(both, (pair.interval(point, leeway) for pair in self._pairs))

    def python(self):
        return f"lsrc.all_different(np.stack([{', '.join(part.python() for part in self.parts)}]))"

    def formula(self, formulas):
        return " & ".join(pair.text(formulas) for pair in self._pairs)
