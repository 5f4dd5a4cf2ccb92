"""Comparisons inside formulas, soft constraints and spins: in the IR, and as the passes lower them."""

import operator
import random
from collections import Counter
from fractions import Fraction
from itertools import islice, product

import numpy as np
import pytest

import lsrc

RELATIONS = {"<=": operator.le, ">=": operator.ge, "=": operator.eq, "!=": operator.ne}
RELATIONS |= {"<": operator.lt, ">": operator.gt}
DOMAINS = {"x": (0, 1), "y": (0, 1), "a": range(3), "b": range(-1, 3), "s": (-1, 1), "w": range(12)}
HEAD = "lsrc 3\nmodel\nvar x y\nint a in 0..2\nint b in -1..2\nspin s\nint w in 0..11\n"


class Drawing:
    """Each part is its text and a function of an assignment."""

    def __init__(self, seed):
        self.chance = random.Random(seed)

    def sum(self, depth):
        parts = []
        for _ in range(self.chance.choice([1, 1, 2, 2, 4])):
            number = self.chance.choice(["1", "1", "-1", "2", "0.5", "-1.3"])
            names = self.chance.choices(list(DOMAINS), k=self.chance.choice([1, 1, 1, 2]))
            text, value = " ".join(names), lambda at, names=names: int(np.prod([at[name] for name in names]))
            parts.append(
                (
                    number,
                    *(self.comparison(depth - 1) if depth and self.chance.random() < 0.2 else (text, value)),
                )
            )
        text = " + ".join(f"{number} {text}" for number, text, _ in parts)
        return text, lambda at: sum(Fraction(number) * value(at) for number, _, value in parts)

    def row(self, depth, relations=tuple(RELATIONS)):
        (text, value), relation, bound = (
            self.sum(depth),
            self.chance.choice(relations),
            self.chance.randint(-1, 3),
        )
        return f"{text} {relation} {bound}", relation, lambda at: value(at) - bound

    def comparison(self, depth):
        text, relation, miss = self.row(depth)
        return f"[{text}]", lambda at: RELATIONS[relation](miss(at), 0)

    def formula(self, depth):
        if not depth or self.chance.random() < 0.3:
            return self.comparison(depth) if self.chance.random() < 0.8 else ("~x", lambda at: not at["x"])
        (left, first), (right, second) = self.formula(depth - 1), self.formula(depth - 1)
        sign, join = self.chance.choice([("&", operator.and_), ("|", operator.or_), ("^", operator.xor)])
        return f"({left} {sign} {right})", lambda at: join(bool(first(at)), bool(second(at)))

    def statement(self, name):
        kind = self.chance.choice(["hard", "clause", "clause", "require", "unit", "square"])
        if kind in ("hard", "clause"):
            (text, holds), weight = self.formula(2), np.inf if kind == "hard" else 0.7
            return (
                f"{'hard' if kind == 'hard' else 'clause[0.7]'} {name}: {text}",
                lambda at: 0 if holds(at) else weight,
            )
        text, relation, miss = self.row(1, list(RELATIONS)[: 6 if kind == "require" else 3])
        if kind == "require":
            return f"require {name}: {text}", lambda at: 0 if RELATIONS[relation](miss(at), 0) else np.inf
        power = 1 + (kind == "square")
        return (
            f"soft[0.3] {name}: {text} per {kind}",
            lambda at: 0 if RELATIONS[relation](miss(at), 0) else 0.3 * float(abs(miss(at))) ** power,
        )


def drawn(seed):
    drawing = Drawing(seed)
    (objective, value), parts = drawing.sum(1), [drawing.statement(f"r{i}") for i in range(2)]
    module = lsrc.parse(f"{HEAD}minimise {objective}\n" + "\n".join(text for text, _ in parts))
    points = [dict(zip(DOMAINS, each, strict=True)) for each in product(*DOMAINS.values())]
    points = random.Random(seed).sample(points, 60)
    return module, points, [float(value(at)) + sum(cost(at) for _, cost in parts) for at in points]


def test_models_mean_what_they_say_and_survive_their_files():
    for seed in range(80):
        module, points, costs = drawn(seed)
        for copy in (lsrc.parse(lsrc.dumps(module)), lsrc.parse(lsrc.dumps(module, "json"))):
            assert copy == module and lsrc.dumps(copy) == lsrc.dumps(module)
        found = [each.cost if each.feasible else np.inf for each in lsrc.decode(module, points)]
        assert found == pytest.approx(costs), lsrc.dumps(module)


def lowest(module, inputs):
    """Over the added variables, and with the constraints; None if they are too many to try."""
    if (added := len(module.variables.definitions)) > 11:
        return None
    tails = (np.arange(1 << added)[:, None] >> np.arange(added) & 1).astype(np.uint8)
    states = np.hstack([np.tile(inputs, (len(tails), 1)), tails])
    return np.where(module.feasible(states), module.energies(states), np.inf).min()


@pytest.mark.parametrize("encoding", [None, "binary", "one-hot", "domain-wall"])
def test_lowering_keeps_every_cost(encoding):
    tally = Counter()
    for seed in range(50):
        module, points, costs = drawn(seed)
        lowered = lsrc.compile(module, passes="lower-model", encoding=encoding).module
        for point, cost in zip(points[:12], costs, strict=False):
            state = lsrc.complete(lowered, point)
            found = lowered.energies(state[None])[0] if lowered.feasible(state[None])[0] else np.inf
            least = lowest(lowered, state[: lowered.variables.inputs])
            assert found == pytest.approx(cost) and least in (None, pytest.approx(cost)), lsrc.dumps(module)
            tally[least is not None, cost < np.inf] += 1
    assert min(tally[True, True], tally[True, False]) > 100


def test_whole_pipelines_verify():
    feasible = (module for module, _, costs in map(drawn, range(99)) if min(costs) < np.inf)
    for module in islice(feasible, 6):
        reports = lsrc.compile(module, emit="qubo", verify=True).reports
        assert all(report.verified for report in reports)


def colouring(edges, nodes, colours):
    rules = "".join(f"require k[{a}] != k[{b}]\n" for a, b in edges)
    return lsrc.parse(f"lsrc 3\nmodel\nint k[0..{nodes - 1}] in 1..{colours}\n{rules}")


def test_a_colouring_in_integers_is_the_one_in_one_hot_bits():
    edges = [(a, b) for a in range(30) for b in range(a) if random.Random(a * 30 + b).random() < 0.2]
    rules = "".join(f"require {' + '.join(f'x[{v},{c}]' for c in range(4))} = 1\n" for v in range(30))
    rules += "".join(f"require x[{a},{c}] + x[{b},{c}] <= 1\n" for a, b in edges for c in range(4))
    problems = colouring(edges, 30, 4), lsrc.parse(f"lsrc 2\nmodel\nvar x[0..29,0..3]\n{rules}")
    integers, bits = (lsrc.compile(each, emit="qubo").module for each in problems)
    assert len(integers.variables) == 120 and (integers.terms, integers.offset) == (bits.terms, bits.offset)


def test_an_encoding_that_is_asked_for_is_kept():
    result = lsrc.compile(colouring([(0, 1)], 2, 4), emit="qubo", encoding="binary", verify=True)
    assert result.module.variables.inputs == 4


def test_an_implied_row_takes_no_variable_of_its_own():
    problem = lsrc.parse("lsrc 3\nmodel\nvar x a b c d e\nhard x -> [a + b + c + d + e = 2]")
    assert len(lsrc.compile(problem, passes="lower-model").module.variables) == 6


def test_a_polynomial_in_spins_stays_one():
    names = " ".join(f"s[{i}]" for i in range(30))
    problem = lsrc.parse(f"lsrc 3\nmodel\nspin s[0..29]\nminimise 0.3 {names} + s[0]^3 - (s[1] + s[2])^2")
    result = lsrc.compile(problem, emit="ising", verify=True)
    assert sorted(result.module.terms.coefficients) == [-2, 0.3, 1] and result.module.offset == -2
    best = lsrc.solve(problem, reads=20).best
    assert best.cost == pytest.approx(-5.3) and best.assignment["s[0]"] == -1
    assert not lsrc.decode(problem, best.assignment | {"s[7]": 0})[0].feasible


def test_an_excess_of_real_weights_takes_one_bit():
    row = " + ".join(f"{2**0.5 * (1 + v)} v{v}" for v in range(6))
    problem = lsrc.parse(f"lsrc 3\nmodel\nminimise 0 - v0 - 3 v5 - 2 v3\nsoft[0.6] {row} <= 7.5 per unit")
    result = lsrc.compile(problem, emit="qubo", verify=True)
    assert len(result.module.variables) < 20
    assert lsrc.solve(problem, reads=50).best.cost == pytest.approx(
        lsrc.solve(problem, solver="exact").best.cost
    )


def test_comparisons_that_follow_a_tabulated_one_keep_their_meaning():
    text = "hard [a != b]\nminimise 0.5 w - 3.25 [w + 4 [w + a + b >= 7] + 3 x >= 12] + 0.1 x + 0.01 a"
    problem = lsrc.parse(HEAD + text)
    lowest = min(
        0.5 * w - 3.25 * (w + 4 * (w + a + b >= 7) + 3 * x >= 12) + 0.1 * x + 0.01 * a
        for x, a, b, w in product(*(DOMAINS[name] for name in "xabw"))
        if a != b
    )
    lsrc.compile(problem, passes="encode-integers,model-to-pubo", verify=True)
    assert lsrc.solve(problem).best.cost == pytest.approx(lowest)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("soft a != 1 per unit", "charged once"),
        ("soft[-1] a <= 1", "zero or more"),
        ("soft x | y", "starts with 'clause'"),
        ("hard x -> a >= 2", r"in \[ \]"),
        ("hard s", "no truth value"),
        ("require " + "[" * 200 + "a" + " <= 1]" * 200 + " = 1", "nested deeper"),
    ],
)
def test_mistakes(line, cause):
    with pytest.raises(lsrc.LsrcError, match=cause):
        lsrc.parse(HEAD + line)
