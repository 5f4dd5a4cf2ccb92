"""The generator. It plants a point and draws rules around it, so most models are feasible and tight.

Each model may use only a random part of the features, because one that has them all is nearly always
refused, or too large for brute force.
"""

import math
import random
from fractions import Fraction

from .arithmetic import FALSE, exact, spellable
from .model import Model, Rule
from .tree import (
    CONNECTIVES,
    AllDifferent,
    Comparison,
    Element,
    Logic,
    Not,
    Number,
    Piecewise,
    Product,
    Sum,
    Variable,
)

FEATURES = {
    "spins": 0.35,
    "stepped": 0.35,
    "continuous": 0.2,
    "open": 0.3,
    "products": 0.4,
    "comparisons": 0.55,
    "logic": 0.45,
    "soft": 0.4,
    "piecewise": 0.25,
}
"""The chance that a model may use each."""

NUMBERS = {
    "small": lambda rng: rng.choice([1, 1, 1, 2, 2, 3, 4, 5, 7, 10, 40]),
    "decimal": lambda rng: rng.choice([1, 2, 3, 5, 7, 15, 25, 125]) * Fraction(1, rng.choice([10, 10, 100])),
    "tiny": lambda rng: rng.randint(1, 9) * Fraction(1, 10 ** rng.randint(3, 6)),
    "large": lambda rng: rng.randint(1, 9) * 10 ** rng.randint(3, 12),
    "tied": lambda rng: 10**12 + rng.randint(0, 3),
    "huge": lambda rng: 10**13 - rng.randint(0, 9),
    "vanishing": lambda rng: Fraction(1, 10**170),
}
PALETTES = [
    *[["small"]] * 8,
    *[["small", "decimal"]] * 5,
    *[["small", "small", "large"]] * 2,
    *[["small", "decimal", "large"]] * 2,
    ["small", "tiny"],
    ["tiny"],
    ["tied"],
    ["small", "tied", "tied"],
    ["small", "huge"],
    ["small", "decimal", "tiny", "large", "tied", "huge"],
    ["small"] * 8 + ["vanishing"],
]
"""The kinds of number that one model mixes, in its costs or in its rows."""

STEPS = [
    Fraction(1, 2),
    Fraction(1, 2),
    Fraction(1, 4),
    Fraction(1, 10),
    Fraction(3, 10),
    Fraction(1, 10**6),
    2,
]
RELATIONS = ["<=", "<=", ">=", ">=", "==", "!=", "<", ">"]
CLOSED_RELATIONS = ["<=", "<=", ">=", ">=", "=="]


def draw(seed):
    return Drawing(seed).model()


def scaled(number, *factors):
    return Product((Number(exact(number)), *factors))


class Drawing:
    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.features = {name for name, chance in FEATURES.items() if self.chance(chance)}
        self.cost_palette = self.rng.choice(PALETTES)
        self.row_palette = self.cost_palette if self.chance(0.4) else self.rng.choice(PALETTES)
        self.variables = []
        self.planted = {}
        self.losses = []
        self.rules = []

    def model(self):
        if self.chance(0.06):
            self.choice()  # alone, it is what presolve can solve outright
        else:
            self.mix()
        self.rng.shuffle(self.rules)
        if self.chance(0.5):
            return Model("minimise", Sum(tuple(self.losses)), tuple(self.rules))
        return Model("maximise", scaled(-1, Sum(tuple(self.losses))), tuple(self.rules))

    def mix(self):
        kinds = [self.bit, self.integer]
        kinds += [self.spin] if "spins" in self.features else []
        kinds += [self.stepped] if "stepped" in self.features else []
        for _ in range(self.rng.randint(2, 3)):
            self.rng.choice(kinds)()
        if "continuous" in self.features:
            self.continuous()
        for variable in list(self.variables):
            self.restrain(variable)
        for _ in range(self.rng.randint(1, 3)):
            self.rng.choice(self.allowed(PATTERNS))(self)
        for _ in range(self.rng.randint(1, 3)):
            self.losses.append(scaled(self.signed(self.cost_palette), self.factor(depth=2)))
        if self.chance(0.15):
            self.losses.append(Number(self.signed(self.cost_palette)))

    def chance(self, probability):
        return self.rng.random() < probability

    def allowed(self, table):
        return [way for way, feature in table if feature is None or feature in self.features]

    def positive(self, palette):
        return exact(NUMBERS[self.rng.choice(palette)](self.rng))

    def signed(self, palette):
        return self.rng.choice([1, 1, -1]) * self.positive(palette)

    def planted_value(self, node):
        return node.polynomial.interval(self.planted, 0)[0]

    # Variables

    def declare(self, letter, kind, low, high, step, value):
        variable = Variable(f"{letter}{len(self.variables)}", kind, low, high, step)
        self.variables.append(variable)
        self.planted[variable.name] = exact(value)
        return variable

    def perhaps_open(self, low, high):
        if "open" in self.features and self.chance(0.5):
            return self.rng.choice([(low, None), (low, None), (None, high), (None, None)])
        return low, high

    def bit(self):
        return self.declare("b", "bit", 0, 1, 1, self.rng.randint(0, 1))

    def spin(self):
        return self.declare("s", "spin", -1, 1, 2, self.rng.choice([-1, 1]))

    def integer(self):
        low = self.rng.choice([0, 0, 0, 0, 1, -1, -2, -4, 1000])
        high = low + self.rng.choice([0, 1, 2, 2, 3, 3, 3, 4, 5])
        ends = (low, high) if low == 1000 else self.perhaps_open(low, high)
        return self.declare("n", "integer", *ends, 1, self.rng.randint(low, high))

    def stepped(self):
        step = self.rng.choice(STEPS)
        low = exact(step * self.rng.choice([0, 0, 0, -2, 1, Fraction(-1, 2)]))
        count = self.rng.choice([1, 2, 3, 4, 4, 10])
        high = exact(low + step * (count + self.rng.choice([0, 0, 0, Fraction(1, 2)])))
        value = low + step * self.rng.randint(0, count)
        return self.declare("g", "real", *self.perhaps_open(low, high), step, value)

    def continuous(self):
        low = self.rng.choice([0, 0, 0, -1, Fraction(-3, 2)])
        width = self.rng.choice([1, 1, 2, Fraction(5, 2)])
        value = low + width * Fraction(self.rng.randint(0, 2), 2)
        return self.declare("y", "real", *self.perhaps_open(low, exact(low + width)), None, value)

    def helper(self, value, low=0):
        """A variable with no upper bound, for a maximum, a slack or a defined quantity."""
        is_room = sum(variable.is_continuous for variable in self.variables) < 2
        if is_room and self.chance(0.7):
            return self.declare("y", "real", low, None, None, value)
        return self.declare("k", "integer", low, None, 1, math.ceil(value))

    def restrain(self, variable):
        """Mostly, a row or a cost keeps a variable from running off where it has no bound."""
        for end, direction, relation in (variable.low, -1, ">="), (variable.high, 1, "<="):
            if end is not None:
                continue
            if self.chance(0.65):
                side = Sum((scaled(self.rng.randint(1, 3), variable), self.term(depth=0)))
                bound = self.planted_value(side) + direction * self.rng.randint(0, 2) * (variable.step or 1)
                self.rules.append(Rule(Comparison(relation, (side, Number(spellable(bound))))))
            elif self.chance(0.9):
                self.losses.append(scaled(direction * self.positive(self.cost_palette), variable))

    # Expressions

    def variable(self, depth=0):
        return self.rng.choice(self.variables)

    def discrete(self):
        return self.rng.choice([variable for variable in self.variables if not variable.is_continuous])

    def some_bit(self):
        bits = [variable for variable in self.variables if variable.kind == "bit"]
        return self.rng.choice(bits) if bits else self.bit()

    def product(self, depth):
        if self.chance(0.25):
            return Product((Sum((self.discrete(), Number(self.rng.randint(-3, 3)))), self.discrete()))
        return Product((self.discrete(), self.variable()))

    def switched(self, depth):
        return Product((self.variable(), self.condition(depth - 1)))

    def indicator(self, depth):
        return self.condition(depth - 1)

    def piecewise(self, depth):
        function = self.rng.choice(["abs", "abs", "max", "min"])
        count = 1 if function == "abs" else self.rng.choice([2, 2, 3])
        parts = [self.sum(depth - 1, lengths=(1, 1, 2)) for _ in range(count)]
        if count > 1 and self.chance(0.3):
            parts[-1] = Number(spellable(self.planted_value(parts[0])))
        elif self.chance(0.5):
            parts[0] = Sum((parts[0], Number(spellable(-self.planted_value(parts[0])))))
        return Piecewise(function, tuple(parts))

    def element(self, depth):
        ranged = [
            each for each in self.variables if each.kind == "integer" and None not in (each.low, each.high)
        ]
        index = self.rng.choice([each for each in ranged if each.high < 10] or [self.some_bit()])
        length = max(index.high + 1, -index.low)
        entries = [
            self.term(depth - 1) if self.chance(0.3) else Number(self.signed(self.row_palette))
            for _ in range(length)
        ]
        return Element(index, tuple(entries))

    def factor(self, depth):
        return self.rng.choice(self.allowed(FACTORS))(self, depth) if depth > 0 else self.variable()

    def term(self, depth):
        factor = self.factor(depth)
        return factor if self.chance(0.25) else scaled(self.signed(self.row_palette), factor)

    def sum(self, depth, lengths=(1, 2, 2, 3)):
        return Sum(tuple(self.term(depth) for _ in range(self.rng.choice(lengths))))

    def comparison(self, depth, relations=RELATIONS, lengths=(1, 1, 2)):
        """One whose sides are equal at the planted point, or nearly so."""
        left = self.sum(depth, lengths)
        right = [self.term(depth=0)] if self.chance(0.25) else []
        difference = Sum((left, *(scaled(-1, term) for term in right)))
        if any(variable.is_continuous for variable in difference.variables) and self.chance(0.9):
            relations = CLOSED_RELATIONS
        atoms, weight = self.rng.choice(difference.terms())
        unit = weight * math.prod(getattr(atom, "step", 1) or 1 for atom in atoms)
        shifts = [0, 0, 0, 0, 0, unit, -unit, 2 * unit, Fraction(unit, 2), 1, -1]
        if any(variable.high is None for variable in left.variables):
            shifts += [20 * unit, 6 * unit]
        bound = Number(spellable(self.planted_value(difference) + self.rng.choice(shifts)))
        return Comparison(self.rng.choice(relations), (left, Sum((*right, bound)) if right else bound))

    def condition(self, depth):
        if "logic" in self.features and depth >= 0 and self.chance(0.5):
            if self.chance(0.3):
                return Not((self.condition(depth - 1),))
            return self.connected(depth)
        if self.chance(0.15):
            return self.some_bit()
        return self.comparison(depth if self.chance(0.4) else 0)

    def connected(self, depth):
        parts = self.condition(depth - 1), self.condition(depth - 1)
        return Logic(self.rng.choice(list(CONNECTIVES)), parts)

    # Patterns, each of which adds rules and perhaps costs

    def require(self, draw_condition):
        """Add a hard rule, which the planted point nearly always meets."""
        condition = draw_condition()
        while condition.interval(self.planted, 0) == FALSE and self.chance(0.93):
            condition = draw_condition()
        self.rules.append(Rule(condition))

    def row(self):
        self.require(lambda: self.comparison(depth=2, lengths=(1, 2, 2, 3, 3)))

    def formula(self):
        self.require(lambda: self.connected(depth=1) if self.chance(0.7) else Not((self.condition(1),)))

    def soft_condition(self):
        self.rules.append(Rule(self.condition(depth=1), self.positive(self.cost_palette)))

    def soft_row(self):
        row = self.comparison(self.rng.choice([0, 0, 1]), ["<=", ">=", "==", "<", ">"], (1, 2, 3))
        self.rules.append(Rule(row, self.positive(self.cost_palette), self.rng.choice(["unit", "square"])))

    def all_different(self):
        candidates = [variable for variable in self.variables if not variable.is_continuous]
        condition = AllDifferent(tuple(self.rng.sample(candidates, min(len(candidates), 3))))
        if condition.interval(self.planted, 0) == FALSE:
            self.rules.append(self.rng.choice([Rule(Not((condition,))), Rule(condition, 3)]))
        else:
            self.rules.append(Rule(condition))

    def choice(self):
        """So many of some priced bits."""
        bits = [variable for variable in self.variables if variable.kind == "bit"]
        bits += [self.bit() for _ in range(self.rng.randint(3, 4) - len(bits))]
        count = Sum(tuple(bits))
        relation = self.rng.choice(["==", "==", ">="])
        self.rules.append(Rule(Comparison(relation, (count, Number(self.planted_value(count))))))
        palette = self.rng.choice([self.cost_palette, ["tied"]])
        self.losses += [scaled(self.positive(palette), bit) for bit in bits]

    def maximum(self):
        sides = [self.sum(depth=1, lengths=(1, 2)) for _ in range(2)]
        top = self.helper(max(0, *map(self.planted_value, sides)), low=self.rng.choice([0, None]))
        self.rules += [Rule(Comparison(">=", (top, side))) for side in sides]
        self.losses.append(scaled(self.positive(self.cost_palette), top))

    def slack(self):
        side = self.sum(depth=1)
        room = self.rng.randint(0, 2)
        bound = Number(spellable(self.planted_value(side) + room))
        slack = self.helper(room)
        self.rules.append(Rule(Comparison("==", (Sum((side, slack)), bound))))
        if self.chance(0.5):
            self.losses.append(scaled(self.signed(self.cost_palette), slack))

    def definition(self):
        side = self.sum(depth=1)
        weight = self.rng.choice([1, 1, 2, 3, Fraction(1, 2)])
        defined = self.helper(
            Fraction(self.planted_value(side)) / weight, low=self.rng.choice([0, None, None])
        )
        self.rules.append(Rule(Comparison("==", (scaled(weight, defined), side))))
        self.losses.append(scaled(self.signed(self.cost_palette), defined))

    def big_m(self):
        switches = [variable for variable in self.variables if variable.low == 0]
        switch = self.rng.choice(switches) if switches else self.bit()
        amount = self.variable()
        big = self.rng.choice([10, 1000, 10**4, 3 * 10**6, 10**9, 10**13])
        self.rules.append(Rule(Comparison("<=", (amount, scaled(big, switch)))))
        self.losses += [scaled(-1, amount), scaled(self.positive(self.cost_palette), switch)]

    def chase(self):
        """Two integers with no upper bound, whose costs cancel, and a reward that lies far out."""
        leader = self.declare("k", "integer", 0, None, 1, 1)
        follower = self.declare("k", "integer", 0, None, 1, 1)
        weight = self.positive(self.cost_palette)
        is_far = Comparison(self.rng.choice([">=", ">", "=="]), (follower, Number(self.rng.choice([5, 20]))))
        self.rules.append(Rule(Comparison("<=", (follower, leader))))
        self.losses += [scaled(weight, leader), scaled(-weight, follower)]
        self.losses.append(scaled(-self.positive(self.cost_palette), is_far))


FACTORS = [
    (Drawing.variable, None),
    (Drawing.variable, None),
    (Drawing.variable, None),
    (Drawing.product, "products"),
    (Drawing.indicator, "comparisons"),
    (Drawing.switched, "comparisons"),
    *[(Drawing.piecewise, "piecewise")] * 3,
    (Drawing.element, "piecewise"),
]
"""What a term may be, and the feature that allows it. A row that is repeated is drawn more often."""

PATTERNS = [
    *[(Drawing.row, None)] * 6,
    *[(Drawing.formula, "logic")] * 4,
    *[(Drawing.soft_condition, "soft")] * 2,
    *[(Drawing.soft_row, "soft")] * 5,
    (Drawing.all_different, "logic"),
    (Drawing.choice, None),
    (Drawing.maximum, None),
    (Drawing.slack, None),
    (Drawing.definition, None),
    (Drawing.big_m, None),
    (Drawing.chase, "open"),
]
"""Likewise for the rules."""
