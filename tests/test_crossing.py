"""Models that cross all features, against the oracle in tests/crossing; and that its checks can fail."""

import itertools
import math
import time
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from crossing import checks
from crossing.arithmetic import DOUBTFUL, FALSE, TRUE
from crossing.drawing import draw, scaled
from crossing.energies import lowest_energies
from crossing.model import Model, Rule
from crossing.running import Tally, described, examine, shrunk
from crossing.tree import Comparison, Number, Sum, Variable
from crossing.witnesses import Oracle

import lsrc

QUICK_MODELS = 90


def test_no_claim_is_false():
    tally = Tally()
    for seed in range(QUICK_MODELS):
        tally.add(examine(seed))
    assert not tally.cases, "\n".join(described(cases[0]) for cases in tally.by_kind().values())
    assert not tally.never_compared()
    assert tally.counts["models with a witness"] > 0.8 * QUICK_MODELS


def test_a_run_that_compares_nothing_says_so():
    assert set(checks.CLAIMS) < set(Tally().never_compared())


def test_a_seed_gives_one_model():
    assert draw(7) == draw(7)
    assert len({draw(seed).python() for seed in range(50)}) == 50


N = Variable("n", "integer", 0, 3)
Y = Variable("y", "real", 0, 1, None)
Z = Variable("z", "real", 0, None, None)


def compared(left, relation, right):
    return Comparison(relation, (left, Number(right)))


@pytest.mark.parametrize(
    ("row", "truth"),
    [
        (compared(scaled(10**13, N), "<=", 3 * 10**13 - 1), FALSE),
        (compared(scaled(Fraction("0.666666666667"), N), "<=", 2), TRUE),
        (compared(scaled(Fraction("0.666666666667"), N), ">", 2), FALSE),
        (compared(scaled(Fraction("0.666666667"), N), "<=", 2), DOUBTFUL),
        (compared(scaled(Fraction("0.6667"), N), "<=", 2), FALSE),
    ],
)
def test_the_oracle_knows_the_tolerance(row, truth):
    assert row.interval({"n": 3}, 0) == truth


@pytest.mark.parametrize("bound", [3, 4])
def test_the_oracle_charges_a_strict_row_to_the_nearest_value(bound):
    assert Rule(compared(scaled(2, N), "<", bound), 1, "unit").charge({"n": 2}, 0) == (2, 2)


def test_the_oracle_finds_vertices_and_points_between_them():
    rows = compared(Sum((scaled(3, Y), Z)), "<=", 2), compared(Sum((Z, scaled(-3, Y))), "<=", 0)
    best = Oracle(Model("maximise", Z, tuple(map(Rule, rows)))).witnesses[0]
    assert best == {"y": Fraction(1, 3), "z": 1}
    inside = Model("minimise", Y, (Rule(compared(Y, ">", 0)), Rule(compared(Y, "<", 1))))
    assert Oracle(inside).witnesses == [{"y": Fraction(1, 2)}]


def test_the_oracle_looks_far_out():
    k = Variable("k", "integer", 0, None)
    assert Oracle(Model("maximise", compared(k, "==", 77), ())).witnesses[0] == {"k": 77}


@pytest.mark.parametrize("level", ["qubo", "ising"])
def test_elimination_gives_the_energies_of_plain_enumeration(level):
    module = lsrc.compile(lsrc.random_sat(5, 9, seed=1), emit=level).module
    assert len(module.variables) > 5
    states = np.array(list(itertools.product((0, 1), repeat=len(module.variables))), np.uint8)
    lowest = lowest_energies(module).ravel() + module.offset
    assert (lowest == module.energies(states).reshape(32, -1).min(axis=1)).all()


def changed_solutions(change):
    """A fault of `solve`. `change` gives the fields that it gets wrong."""

    def plant(monkeypatch):
        solve = lsrc.solve

        def faulty(problem, **options):
            solution = solve(problem, **options)
            return replace(solution, **change(solution))

        monkeypatch.setattr(lsrc, "solve", faulty)

    return plant


def changed_best(**changes):
    return changed_solutions(lambda solution: {"best": replace(solution.best, **changes)})


def changed_compilations(change):
    def plant(monkeypatch):
        compile = lsrc.compile

        def faulty(problem, **options):
            module = compile(problem, **options).module
            compilation = change(compile, problem, options)
            claimed = replace(compilation.module, guarantee=module.guarantee)
            return replace(compilation, source=problem, module=claimed)

        monkeypatch.setattr(lsrc, "compile", faulty)

    return plant


def with_weak_penalty(compile, problem, options):
    return compile(problem, **options, penalty=0.01)


def with_negated_costs(compile, problem, options):
    return compile(replace(problem, terms=-problem.terms), **options)


def with_more_offset(compile, problem, options):
    compilation = compile(problem, **options)
    module = replace(compilation.module, offset=compilation.module.offset + 1)
    return replace(compilation, module=module)


def solving_the_opposite(monkeypatch):
    solve = lsrc.solve

    def faulty(problem, **options):
        solution = solve(replace(problem, terms=-problem.terms), **options)
        return replace(solution, best=lsrc.decode(problem, [solution.best.assignment]).best, bound=None)

    monkeypatch.setattr(lsrc, "solve", faulty)


def dropping_a_row(monkeypatch):
    dumps = lsrc.dumps

    def faulty(problem, format):
        return dumps(replace(problem, constraints=problem.constraints[1:]), format)

    monkeypatch.setattr(lsrc, "dumps", faulty)


def raising(error):
    def faulty(*_, **__):
        raise error

    return lambda monkeypatch: monkeypatch.setattr(lsrc, "solve", faulty)


def stricter_bound(solution):
    return {"bound": solution.best.cost + (-1 if solution.compilation.source.negated else 1)}


PLANTED = [
    (solving_the_opposite, "solve exact", "false optimal"),
    (changed_solutions(lambda _: {"status": "infeasible"}), "solve exact", "false infeasible"),
    (raising(lsrc.InfeasibleError("no")), "solve exact", "false infeasible"),
    (raising(lsrc.UsageError("the problem is unbounded")), "solve exact", "false unbounded"),
    (raising(lsrc.PassError("it broke")), "solve exact", "PassError in faulty"),
    (raising(KeyError("n")), "solve exact", "KeyError in faulty"),
    (changed_solutions(stricter_bound), "solve highs", "false bound"),
    (changed_best(cost=0.123), "solve -O2", "wrong cost"),
    (changed_best(cost=math.nan), "solve -O2", "NaN"),
    (changed_best(feasible=False), "solve -O2", "wrongly called infeasible"),
    (changed_compilations(with_weak_penalty), "-O2 optimum", "infeasible minimum"),
    (changed_compilations(with_weak_penalty), "-O2 exact", "weak penalty"),
    (changed_compilations(with_negated_costs), "-O2 optimum", "minimum is no optimum"),
    (changed_compilations(with_more_offset), "-O2 exact", "cost not kept"),
    (dropping_a_row, "through ir", "wrongly called feasible"),
    (dropping_a_row, "through json", "wrongly called feasible"),
    (dropping_a_row, "through lp", "wrongly called feasible"),
]


def first_case(monkeypatch, plant, check, kind):
    """The first finding of that kind which is there only with the planted fault."""
    for seed in range(100):
        with monkeypatch.context() as patch:
            plant(patch)
            cases = [case for case in examine(seed, [check]).cases if case.kind == kind]
        if cases and not examine(seed, [check]).cases:
            return cases[0]
    return None


@pytest.mark.parametrize(("plant", "check", "kind"), PLANTED, ids=[f"{c}: {k}" for _, c, k in PLANTED])
def test_a_planted_fault_is_found(monkeypatch, plant, check, kind):
    assert first_case(monkeypatch, plant, check, kind)


@pytest.mark.skipif(not hasattr(checks.signal, "SIGALRM"), reason="there is no alarm")
def test_a_planted_hang_is_found(monkeypatch):
    monkeypatch.setattr(checks, "PATIENCE", 1)
    monkeypatch.setattr(lsrc, "decode", lambda *_: time.sleep(60))
    assert checks.Trial(Model("minimise", N, ()), "python").run("decode").kind == "hang"


def test_a_finding_is_shrunk_and_printed_as_python(monkeypatch):
    case = first_case(monkeypatch, dropping_a_row, "through ir", "wrongly called feasible")
    dropping_a_row(monkeypatch)
    trial, finding = shrunk(case)
    assert finding.kind == case.kind
    assert len(trial.model.rules) == 1
    assert len(trial.source()) < len(checks.Trial(draw(case.seed), trial.front_end).source())
    scope = {"lsrc": lsrc, "np": np}
    exec(described(case), scope)
    assert scope["model"] == trial.problem
