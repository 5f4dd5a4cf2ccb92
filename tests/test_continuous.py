"""Continuous variables and missing bounds, against HiGHS on the matrices that the files are made of."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import lsrc
from lsrc.samples.decoding import Answers
from lsrc.solvers import highs

INF = np.inf


def lp(objective, rows, rest=""):
    return lsrc.parse(f"Minimize\n {objective}\nSubject To\n" + "\n".join(rows) + f"\n{rest}\nEnd\n", "lp")


def drawn(seed):
    """A feasible mixed programme in which each continuous variable stands in few rows, as modellers write."""
    random = np.random.default_rng(seed)
    ints, reals, count = random.integers(1, 4), random.integers(0, 4), random.integers(1, 5)
    size, unit = ints + reals, random.choice([1, 1, 0.5, 0.1, 25])
    matrix = np.round(random.integers(-6, 7, (count, size)) * unit, 3)
    matrix[:, ints:] = random.choice([0, 0, 0, 1, -1, 1, -1, 2.5 * (seed % 4 == 0)], (count, reals))
    ends = np.array(
        [
            [(0, 1), (0, 5), (0, INF), (0, INF), (-2, 3), (-INF, INF), (-INF, 4)][i]
            for i in random.integers(0, 7, size)
        ]
    )
    sums = np.round(matrix @ np.clip(random.integers(-1, 4, size), *ends.T), 3)
    kinds = random.choice(["<=", ">=", "="], count, p=[0.4, 0.4, 0.2])
    sides = np.round(sums + random.choice([0, 1, 1.5], count) * ((kinds == "<=") * 1 - (kinds == ">=")), 3)
    costs = np.round(random.choice([0, 1, 2, 3.7, 120, 0.03, -1, -0.4], size), 3)
    rows = LinearConstraint(matrix, np.where(kinds == "<=", -INF, sides), np.where(kinds == ">=", INF, sides))
    result = milp(
        costs,
        constraints=rows,
        bounds=Bounds(*ends.T),
        integrality=np.arange(size) < ints,
        options={"mip_rel_gap": 0, "node_limit": 1000, "presolve": False},
    )

    result.success &= milp(costs, constraints=rows, bounds=Bounds(*ends.T)).success  # or it is unbounded

    def text(numbers):
        return " ".join(f"{number:+} x{i}" for i, number in enumerate(numbers.tolist()))

    bounds = "\n".join(f"{low} <= x{i} <= {high:+}" for i, (low, high) in enumerate(ends.tolist()))
    rest = f"Bounds\n{bounds}\nGeneral\n" + " ".join(f"x{i}" for i in range(ints))
    lines = [f"{text(row)} {kind} {side}" for row, kind, side in zip(matrix, kinds, sides, strict=True)]
    return lp(text(costs), lines, rest), result, (costs, rows, ends)


def outcome(seed):
    model, result, (costs, rows, ends) = drawn(seed)
    if not isinstance(model, lsrc.Model):
        return "bits"
    try:
        compilation = lsrc.compile(model, passes="discretise,bound-integers")
    except lsrc.LsrcError as error:
        assert not isinstance(error, lsrc.InfeasibleError | lsrc.PassError)
        assert "--step" in str(error) or not result.success, error
        return "refused"
    assert result.success and compilation.module.is_finite and compilation.module.guarantee != "none"
    best = Answers(model, highs.minimum(compilation.module).values, compilation.module).sample(0)
    values = np.array([best.assignment.get(f"x{i}", 0) for i in range(len(costs))])
    assert best.feasible and best.cost == pytest.approx(result.fun, abs=1e-4)
    if len(best.assignment) == len(costs):
        assert costs @ values == pytest.approx(result.fun, abs=1e-4)
        assert min(np.min(rows.residual(values)), np.min(Bounds(*ends.T).residual(values))) > -1e-6
    return "kept"


def test_random_mixed_models_keep_the_optimum():
    outcomes = Counter(map(outcome, [*range(150), 718, 1283, 2045, 2680]))
    assert outcomes["kept"] > 80


def solved(model, **options):
    solution = lsrc.solve(model, solver="exact", **options)
    return solution.best.assignment, solution.best.cost, solution.status


def test_a_defined_total_is_reported_under_its_name():
    model = lp("total", ["total - 2.5 a - 4 b = 0.25", "a + b >= 1"], "Binary\n a b")
    assert solved(model) == ({"total": 2.75, "a": 1, "b": 0}, 2.75, "optimal")
    assert lsrc.compile(model, emit="qubo").module.guarantee == "exact"


def test_a_maximum_of_integer_sums_is_an_integer():
    rows = ["z - 3 a - 5 b - 4 c >= 0", "z + 3 a + 5 b + 4 c >= 12"]
    assignment, cost, status = solved(lp("z", rows, "Binary\n a b c"))
    assert (assignment["z"], cost, status) == (7, 7, "optimal")


TRULY_CONTINUOUS = (
    "3 x + 2 y + a",
    ["3 x + 7 y + a >= 10", "5 x + 2 y >= 7.3", "2 x - 3 y <= 4"],
    "Binary\n a",
)


def test_the_refusal_names_the_variable_and_the_flag():
    with pytest.raises(lsrc.LsrcError, match=r"'x' is continuous.*--step"):
        lsrc.compile(lp(*TRULY_CONTINUOUS))


def test_an_imposed_grid_proves_nothing():
    model = lp(*TRULY_CONTINUOUS)
    assert solved(model, step=0.25) == ({"x": 1, "y": 1.25, "a": 0}, 5.5, "unknown")
    assert lsrc.compile(model, step=0.25, emit="qubo").module.guarantee == "none"


def test_a_grid_that_leaves_nothing_is_no_proof_of_infeasibility():
    rows = ["3 x + 7 y >= 1", "3 x + 7 y <= 1.2", "5 x + 2 y >= 0.4", "2 x - 3 y <= 4"]
    model = lp("x + y", rows)
    try:
        assert lsrc.solve(model, step=1, solver="exact").status == "unknown"
    except lsrc.LsrcError as error:
        assert not isinstance(error, lsrc.InfeasibleError) and "finer --step" in str(error)
    assert lsrc.solve(model, step=0.05, solver="exact").best.feasible


def test_a_bound_that_keeps_only_the_optimum_is_recorded():
    model = lp("4 v + 7 t", ["3 v + 8 t >= 20"], "General\n v t")
    module = lsrc.compile(model, passes="bound-integers").module
    assert (module.guarantee, dict(module.integers)) == ("optimum", {0: (0, 7), 1: (0, 3)})
    outside = lsrc.compile(model, emit="qubo").decode({"v": 100, "t": 0})[0]
    assert (outside.feasible, outside.cost) == (True, 400)


def test_a_convex_cost_bounds_a_free_integer():
    model = lp("- 14 n + m + [ 2 n^2 ] / 2", ["n + m >= 9"], "Bounds\n n free\nGeneral\n n m")
    assert solved(model)[1] == min(n * n - 14 * n + max(9 - n, 0) for n in range(-50, 50))


def test_it_says_which_bound_to_add():
    with pytest.raises(lsrc.LsrcError, match="'n' needs an upper bound"):
        lsrc.compile(lp("- n + m", ["n - m >= 2"], "Bounds\n m <= 3\nGeneral\n n m"))


def test_verify_compares_with_highs():
    model = lp("4 v + 7 t + 0.5 over", ["3 v + 8 t - over = 20"], "General\n v t")
    compilation = lsrc.compile(model, emit="qubo", verify=True)
    assert compilation.reports[0].verified == "with HiGHS, for the optimum"
    bounded = lsrc.compile(model, passes="discretise,bound-integers").module
    with pytest.raises(lsrc.VerificationError, match="where the best"):
        lsrc.verify(model, replace(bounded, integers={0: (0, 7), 1: (0, 0)}))
