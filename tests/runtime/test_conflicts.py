"""Conflicts, against brute force on rules that are evaluated in plain Python."""

import json
import pickle
import random
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import combinations, product
from operator import eq, ge, le

import numpy as np
import pytest

import lsrc
from lsrc.runtime import conflicts


def assert_is_conflict(names, broken_sets):
    """`broken_sets` has, for each assignment, the names of the rules that it breaks."""
    if not all(broken_sets):
        assert names == ()
        return
    assert len(set(names)) == len(names)
    assert all(broken & set(names) for broken in broken_sets)
    for needed in names:
        assert any(broken & set(names) == {needed} for broken in broken_sets)


def random_row(rng, count, degree):
    """A function that compares a polynomial, whether its arguments are lsrc's or numbers."""
    scale = rng.choice([1, 1, Fraction(1, 100), 1000])
    terms = [
        (rng.randint(-30, 30) * scale / Fraction(10), rng.choices(range(count), k=rng.randint(1, degree)))
        for _ in range(rng.randint(2, 4))
    ]
    bound = rng.randint(-20, 20) * scale / Fraction(10)
    relation = rng.choice([le, ge] * 4 + [eq])

    def row(values, number):
        total = 0
        for coefficient, factors in terms:
            term = number(coefficient)
            for factor in factors:
                term = term * values[factor]
            total = total + term
        return relation(total, number(bound))

    return row


@cache
def random_model(seed):
    """Some names have two rows, and some are a choice between two. In most models each can hold alone."""
    rng = random.Random(seed)
    degree = 1 + seed % 3
    variables = [*lsrc.bits("x", 3), *lsrc.integers("n", 2, low=-1, high=2)]
    domains = [(0, 1)] * 3 + [range(-1, 3)] * 2
    stated = {}
    tests = {}
    for name in "abcdefg":
        rows = [random_row(rng, 5, degree) for _ in range(2)]
        while seed % 5 and not any(all(row(each, Fraction) for row in rows) for each in product(*domains)):
            rows = [random_row(rng, 5, degree) for _ in range(2)]
        first, second = (row(variables, float) for row in rows)
        kind = rng.choice(["one", "one", "both", "either"] if seed % 2 else ["one", "one", "both"])
        stated[name] = {"one": first, "both": first & second, "either": first | second}[kind]
        tests[name] = (any if kind == "either" else all), (rows[:1] if kind == "one" else rows)
    broken_sets = [
        {name for name, (join, rows) in tests.items() if not join(row(values, Fraction) for row in rows)}
        for values in product(*domains)
    ]
    return lsrc.maximise(variables[0] * variables[3] - 0.3 * variables[1], stated), broken_sets


@pytest.mark.parametrize("seed", range(10))
def test_random_models(seed):
    model, broken_sets = random_model(seed)
    assert_is_conflict(lsrc.conflict(model), broken_sets)
    try:
        names = lsrc.solve(model).conflict
    except lsrc.InfeasibleError as error:
        names = error.conflict
    assert_is_conflict(names, broken_sets)


def test_random_models_are_often_infeasible_for_more_than_one_rule():
    models = [random_model(seed)[1] for seed in range(10)]
    assert sum(all(sets) and not set.intersection(*sets) for sets in models) >= 3


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["cnf", "wcnf", "hardened"])
def test_random_clauses(seed, kind):
    rng = random.Random(seed)
    clauses = [[v * rng.choice([1, -1]) for v in rng.sample(range(1, 7), 2 + at % 2)] for at in range(36)]
    weights = [rng.choice(["h", "h", "h", "2"]) for _ in clauses]
    lines = [" ".join(map(str, [*clause, 0])) for clause in clauses]
    if kind == "cnf":
        problem = lsrc.parse("\n".join(["p cnf 6 36", *lines]), "cnf")
    else:
        problem = lsrc.parse("\n".join(map(" ".join, zip(weights, lines, strict=True))), "wcnf")
    broken_sets = [
        {
            f"clause{at + 1}"
            for at, clause in enumerate(clauses)
            if (kind != "wcnf" or weights[at] == "h")
            and not any(bits[abs(literal) - 1] == (literal > 0) for literal in clause)
        }
        for bits in product((False, True), repeat=6)
    ]
    assert_is_conflict(lsrc.conflict(problem, hard=kind == "hardened"), broken_sets)
    assert_is_conflict(lsrc.solve(problem, hard=kind == "hardened").conflict, broken_sets)


@pytest.mark.parametrize("seed", range(5))
def test_random_formulas(seed):
    rng = random.Random(seed)
    shapes = [
        lambda a, b, c: (a ^ b) ^ c,
        lambda a, b, c: (a & ~b) | c,
        lambda a, b, c: ~(a ^ (b & c)),
        lambda a, b, c: (a | b) & (~a | ~c),
    ]
    rules = {name: (rng.choice(shapes), rng.sample(range(5), 3)) for name in "abcdefghij"}

    def evaluated(values):
        return {name: shape(*(values[v] for v in chosen)) for name, (shape, chosen) in rules.items()}

    broken_sets = [
        {name for name, holds in evaluated(np.array(bits)).items() if not holds}
        for bits in product((False, True), repeat=5)
    ]
    x = lsrc.bits("x", 5)
    assert_is_conflict(lsrc.conflict(lsrc.minimise(x.sum(), evaluated(x))), broken_sets)


def test_reals_and_their_bounds():
    u, v, w = lsrc.reals("r", 3, high=10)
    rules = {"sum": u + v <= 1.5, "idle": w >= 0.25 * u, "u": u >= 0.7, "v": v >= 0.81, "far": w <= 9.5}
    assert lsrc.conflict(lsrc.minimise(w, rules)) == ("sum", "u", "v")
    assert lsrc.conflict(lsrc.minimise(w, rules | {"v": v >= 0.8})) == ()
    assert lsrc.conflict(lsrc.minimise(w, {"idle": u >= 1, "high": v + w >= 20.5})) == ("high",)


def lp(rows, sections):
    return lsrc.parse("\n".join(["Minimize", "x + y", "Subject To", *rows, sections, "End", ""]), "lp")


@pytest.mark.parametrize(
    ("rows", "sections", "expected"),
    [
        (["c1: x + y <= 3", "c2: x + y >= 10"], "General\nx y", ("c1", "c2")),
        (["few: x + y <= 1", "idle: x - y <= 7", "many: x + 2 y >= 3"], "General\nx y", ("few", "many")),
        (["a: x <= 2", "b: y - x <= 0", "c: y >= 3"], "General\nx y", ("a", "b", "c")),
        (["set: 2 t = 1", "need: x + y + t >= 2.75"], "Binary\nx y", ("set", "need")),
        (["one: t = 1", "two: t = 2", "idle: x + y >= 1"], "Binary\nx y", ("one", "two")),
        (["set: t = 4", "cap: x + y - t <= 0", "need: x >= 5"], "General\nx y", ("set", "cap", "need")),
        (["cap: x <= 3", "on: y = 1", "if: y = 1 -> x >= 4"], "General\nx\nBinary\ny", ("if", "cap", "on")),
        (["few: x + y <= 3", "idle: y <= 9"], "Bounds\nx >= 5\nGeneral\nx y", ("few",)),
        (["a: x <= 1", "b: x >= 3", "c: y <= 1"], "Bounds\nx free\nGeneral\nx y", ("a", "b")),
        (["cap: y <= 3", "own: x >= 5"], "Bounds\nx <= 4\nGeneral\nx y", ("own",)),
        (["set: t = 0.5", "cap: x + y <= 3", "need: [ t * x ] >= 1"], "General\nx y", ()),
    ],
)
def test_what_a_reader_infers_from_a_row_goes_with_that_row(rows, sections, expected):
    problem = pickle.loads(pickle.dumps(lp(rows, sections)))
    assert lsrc.conflict(problem) == expected
    try:
        assert lsrc.solve(problem).conflict == expected
    except lsrc.InfeasibleError as error:
        assert error.conflict == expected


def test_a_problem_that_was_changed_after_reading_is_taken_as_it_is():
    problem = lp(["few: x + y <= 3", "many: x + y >= 5"], "General\nx y")
    assert lsrc.conflict(replace(problem, constraints=problem.constraints[1:])) == ()


def test_a_conflict_that_fractions_would_escape():
    x = lsrc.bits("x", 30)
    rules = {"ring": x[:5] + np.roll(x[:5], 1) == 1, "rest": x[5:-1] + x[6:] <= 1, "many": x.sum() >= 9}
    assert lsrc.conflict(lsrc.minimise(x.sum(), rules)) == tuple(f"ring[{at}]" for at in range(5))


def test_soft_constraints_and_costs_are_no_conflict():
    x = lsrc.bits("x", 3)
    assert lsrc.conflict(lsrc.minimise(x.sum(), {"few": x.sum() <= 1, "many": lsrc.soft(x.sum() >= 2)})) == ()
    assert lsrc.conflict(lsrc.compile(lsrc.minimise(x[0] * x[1]), emit="qaoa").module) == ()


def test_a_roster_with_too_few_seniors_on_one_day():
    x = lsrc.bits("x", (24, 28, 3))
    seniors = x[:4]
    rules = {
        "one": x.sum(axis=2) <= 1,
        "cover": x.sum(axis=0) >= 4,
        "senior": seniors.sum(axis=0) >= 1,
        "load": x.sum(axis=(1, 2)) <= 24,
        "rest": x[:, :-1, 2] + x[:, 1:, 0] <= 1,
        "course": seniors[:2, 11].sum() == 0,
    }
    solution = lsrc.solve(lsrc.minimise(x.sum(), rules))
    expected = {"course", "one[2,11]", "one[3,11]", "senior[11,0]", "senior[11,1]", "senior[11,2]"}
    assert set(solution.conflict) == expected


def triangle():
    x = lsrc.bits("x", 4)
    rules = {"two": x[:3].sum() >= 2, "idle": x[3] <= x[0], "left": x[0] + x[1] <= 0, "any": x.sum() >= 1}
    return lsrc.minimise(x.sum(), rules)


@pytest.mark.parametrize("solver", ["auto", "exact", "highs"])
def test_a_solution_names_its_conflict(solver):
    solution = lsrc.solve(triangle(), solver=solver)
    assert solution.conflict == ("two", "left")
    assert str(solution) == "the problem is infeasible; these cannot all hold: two, left"
    assert "these cannot all hold: two, left" in solution._repr_html_()
    assert pickle.loads(pickle.dumps(solution)).conflict == ("two", "left")


def test_without_a_proof_there_is_no_conflict():
    solution = lsrc.solve(pigeons(7), solver="anneal", sweeps=5)
    assert solution.status == "unknown"
    assert solution.conflict is None


def test_the_error_for_a_single_row_has_its_name():
    x = lsrc.bits("x", 3)
    with pytest.raises(lsrc.InfeasibleError) as caught:
        lsrc.solve(lsrc.minimise(x.sum(), {"fine": x[0] <= x[1], "four": x.sum() >= 4}), opt_level=1)
    assert caught.value.conflict == ("four",)


def test_the_command_names_it(cli):
    lsrc.write(triangle(), "triangle.ir")
    assert "these cannot all hold: two, left\n" in cli("solve", "triangle.ir", "--format=table").out
    assert "note: these cannot all hold: two, left\n" in cli("solve", "triangle.ir").err
    document = json.loads(cli("solve", "triangle.ir", "--format=json").out)
    assert document["conflict"] == ["two", "left"]
    assert document["conflict_is_minimal"]


def pigeons(holes):
    """One more pigeon than holes, as CNF."""
    numbers = np.arange(1, (holes + 1) * holes + 1).reshape(-1, holes)
    clauses = numbers.tolist() + [pair for hole in (-numbers.T).tolist() for pair in combinations(hole, 2)]
    lines = [" ".join(map(str, [*clause, 0])) for clause in clauses]
    return lsrc.parse("\n".join([f"p cnf {numbers.size} {len(clauses)}", *lines]), "cnf")


def test_work_that_ends_before_a_refutation_is_an_error(monkeypatch):
    monkeypatch.setattr(conflicts, "_WORK_WHEN_ASKED", 1)
    with pytest.raises(lsrc.LimitError, match="not known whether the constraints can all hold"):
        lsrc.conflict(pigeons(12))


def test_work_that_ends_after_it_leaves_a_conflict_and_a_warning(monkeypatch):
    monkeypatch.setattr(conflicts, "_WORK_WHEN_ASKED", 1)
    with pytest.warns(lsrc.LsrcWarning, match="some may be needless"):
        assert len(lsrc.conflict(pigeons(3))) == 22

    monkeypatch.setattr(conflicts, "_WORK_AFTER_SOLVING", 1)
    solution = lsrc.solve(triangle())
    assert "though some may be needless" in str(solution)
    with pytest.warns(lsrc.LsrcWarning, match="lsrc.conflict works harder"):
        assert {"two", "left"} <= set(solution.conflict)


@pytest.mark.parametrize("time_limit", [0, -1, "3", True, float("nan")])
def test_a_bad_time_limit(time_limit):
    with pytest.raises(lsrc.UsageError, match="time_limit must be a positive number"):
        lsrc.conflict(triangle(), time_limit=time_limit)
