"""HiGHS against enumeration. It may withhold a proof, but only where the numbers are too fine for it."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

import lsrc
from lsrc.solvers import highs

NUMBERS = {
    "whole": lambda random: int(random.integers(-9, 10)),
    "decimal": lambda random: int(random.integers(-999, 999)) / 100,
    "mixed": lambda random: int(random.integers(-9, 10)) * 10 ** int(random.integers(0, 5)) / 10,
    "huge": lambda random: int(random.integers(-9, 10)) * 10 ** int(random.choice([0, 7, 13])),
    "close": lambda random: int(random.choice([-1, 1])) * 10**14 + int(random.integers(-3, 4)),
    "near": lambda random: int(random.choice([-1, 1])) * 10**8 + int(random.integers(-3, 4)),
    "large": lambda random: int(random.choice([-1, 1])) * 10**6 // 4 + int(random.integers(-3, 4)),
    "fine": lambda random: (int(random.choice([-1, 1])) * 10**11 + int(random.integers(-3, 4))) / 10**11,
}
PLAIN = "whole", "decimal", "mixed"


def check(seed, costs, entries):
    """Whether the verdict is a proof. The oracle computes in fractions."""
    random, kind = np.random.default_rng(seed), seed % 4
    domain = [(0, 1), (0, 1), (-1, 1), (-1, 0, 1)][kind]
    count = 4 if kind == 3 else 7
    x = (
        lsrc.integers("x", count, low=-1, high=1)
        if kind == 3
        else (lsrc.spins if kind == 2 else lsrc.bits)("x", count)
    )

    def drawn(numbers, size):
        sizes = random.integers(1, 4 if kind else 2, size)
        return [(NUMBERS[numbers](random) or 1, random.permutation(count)[:each].tolist()) for each in sizes]

    def stated(terms):
        return sum(number * x[product].prod() for number, product in terms)

    def value(terms, state):
        return sum(Fraction(str(number)) * int(np.prod(np.take(state, product))) for number, product in terms)

    objective, sign, rules, conditions = drawn(costs, 7), int(random.choice([-1, 1])), [], []
    for _ in range(random.integers(0, 3)):
        terms, is_equality = drawn(entries, 5), random.random() < 0.3
        side = value(terms, random.choice(domain, count))
        rules.append((terms, side, is_equality))
        side = int(side) if side.denominator == 1 else float(side)
        conditions.append(stated(terms) == side if is_equality else stated(terms) <= side)
    feasible = {
        state: sign * value(objective, state)
        for state in itertools.product(domain, repeat=count)
        if all(
            value(t, state) == side if is_equal else value(t, state) <= side for t, side, is_equal in rules
        )
    }
    model = (lsrc.minimise if sign > 0 else lsrc.maximise)(stated(objective), conditions)
    solution = lsrc.solve(model, solver="highs")
    if solution.status == "infeasible":
        assert not feasible
    if solution.status == "optimal":
        assert feasible[tuple(solution.best[x].tolist())] == min(feasible.values())
    if feasible and solution.bound is not None:
        assert sign * solution.bound <= (least := float(min(feasible.values()))) + 1e-11 + 1e-15 * abs(least)
    return solution.status in ("optimal", "infeasible")


@pytest.mark.parametrize("numbers", PLAIN)
def test_plain_numbers_are_proved(numbers):
    assert all(check(seed, numbers, numbers) for seed in range(12))


@pytest.mark.parametrize("numbers", [each for each in NUMBERS if each not in PLAIN])
@pytest.mark.filterwarnings("ignore::lsrc.LsrcWarning")
def test_no_proof_is_false(numbers):
    entries = "near" if numbers == "fine" else numbers  # rows of such decimals have a tolerance
    assert sum(check(seed, numbers, "whole") + check(seed, "whole", entries) for seed in range(8))


@pytest.mark.parametrize(
    "problem",
    [
        lambda: lsrc.random_sat(8, 50, seed=1),
        lambda: lsrc.problem(np.random.default_rng(1).normal(size=(8, 8))),
        lambda: lsrc.problem({(0, 1, 2): 1.5, (0, 1): -2, (2,): 0.25, (): 3}, spin=True),
        lambda: lsrc.problem({(): 3}),
        lambda: lsrc.maximise((k := lsrc.integers("k", 2, low=0, high=5)).sum(), [(k[0] < 2) | (k[1] < 3)]),
        lambda: lsrc.minimise((x := lsrc.bits("x", 3)).sum(), [lsrc.soft(x.sum() >= 2.5, 1.3, per="unit")]),
        lambda: lsrc.minimise(0, [(x := lsrc.bits("x", 3)).sum() >= 2, x.sum() <= 1]),
    ],
)
def test_every_level_agrees_with_enumeration(problem):
    ours, exact = (lsrc.solve(problem(), solver=solver) for solver in ("highs", "exact"))
    assert ours.status == exact.status != "unknown"
    assert exact.status == "infeasible" or ours.best.cost == pytest.approx(exact.best.cost, rel=1e-12)


def test_a_search_that_is_cut_short_gives_a_bound(monkeypatch):
    minimise, limits = highs.minimise, []

    def hasty(*arguments, time_limit):
        limits.append(time_limit)
        values, bound, _ = minimise(*arguments)
        return values, bound - 2, False

    monkeypatch.setattr(highs, "minimise", hasty)
    model = lsrc.maximise((total := lsrc.bits("x", 9).sum()) + 1, [total <= 3])
    solution = lsrc.solve(model, solver="highs", time_limit=1000)
    assert (solution.status, solution.best.cost, solution.bound) == ("unknown", 4, pytest.approx(6, abs=1e-4))
    assert 0 < limits[0] <= 1000


def test_a_big_m_is_proved():
    flow, is_open = lsrc.integers("flow", 2, low=0, high=10**6), lsrc.bits("open", 2)
    model = lsrc.minimise(is_open @ [50, 70] + flow @ [2, 1], [flow <= 10**6 * is_open, flow.sum() >= 30])
    solution = lsrc.solve(model, solver="highs")
    assert (solution.status, solution.best.cost) == ("optimal", 100)


def test_lseu_is_proved(corpus):
    solution = lsrc.solve(lsrc.read(next(corpus.rglob("lseu.mps"))), solver="highs")
    assert (solution.status, solution.best.cost, solution.bound) == ("optimal", 1120, 1120)
