"""The solvers `auto` and `search`: their answers, their proofs, who is credited, and the option `start`."""

import copy
import itertools
import pickle

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment, milp

import lsrc
from lsrc.runtime import searching

RANDOM = np.random.default_rng(5)
PRICES = RANDOM.uniform(1, 90, 45).round(2)
WEIGHTS = RANDOM.uniform(0.5, 30, (3, 45)).round(1)
X = lsrc.bits("x", 45)
KNAPSACKS = lsrc.maximise(X @ PRICES, {"load": WEIGHTS @ X <= 210.5})
BEST_LOAD = -milp(
    -PRICES, constraints=LinearConstraint(WEIGHTS, ub=210.5), integrality=1, bounds=Bounds(0, 1)
).fun


def tour(cities):
    """Cities on a circle, in a shuffled order, so that the shortest tour is the polygon."""
    angles = np.random.default_rng(cities).permutation(cities) * 2 * np.pi / cities
    points = np.exp(1j * angles)
    x = lsrc.bits("x", (cities, cities))
    length = (x @ np.abs(points[:, None] - points) * np.roll(x, -1, axis=0)).sum()
    return x, lsrc.minimise(length, [x.sum(0) == 1, x.sum(1) == 1]), 2 * cities * np.sin(np.pi / cities)


@pytest.fixture
def brief(monkeypatch):
    monkeypatch.setattr(searching, "_USUAL_WORK", 30_000_000)


def test_the_search_finds_a_shortest_tour(brief):
    _, model, shortest = tour(14)
    solution = lsrc.solve(model)
    assert solution.best.cost == pytest.approx(shortest)
    assert (solution.found_by, solution.status, solution.bound) == ("search", "unknown", None)
    costs = solution.costs[np.isfinite(solution.costs)]
    assert (np.diff(costs) < 0).all() and solution.samples.best == solution.best == solution.baseline
    assert pickle.loads(pickle.dumps(solution)).best == solution.best
    assert str(solution).endswith("(not proved optimal), found by search")


def test_the_search_schedules_with_integers(brief):
    durations = np.array([7, 3, 12, 5, 9, 4])
    starts, end = lsrc.integers("t", 6, high=200), lsrc.integers("end", high=200)
    first = lsrc.bits("first", (6, 6))
    rows = [starts + durations <= end]
    for i, j in itertools.combinations(range(6), 2):
        rows.append(starts[i] + durations[i] <= starts[j] + 250 * (1 - first[i, j]))
        rows.append(starts[j] + durations[j] <= starts[i] + 250 * first[i, j])
    assert lsrc.solve(lsrc.minimise(end, rows), solver="search").best.cost == durations.sum()


def test_the_search_assigns_as_the_hungarian_method_does(brief):
    prices = RANDOM.uniform(0, 1000, (12, 12)).round(3)
    x = lsrc.bits("x", prices.shape)
    best = lsrc.solve(lsrc.minimise((prices * x).sum(), [x.sum(0) == 1, x.sum(1) == 1]), solver="search").best
    assert best.cost == pytest.approx(prices[linear_sum_assignment(prices)].sum())


@pytest.mark.parametrize("seed", range(6))
def test_the_search_agrees_with_enumeration_on_any_degree_and_on_soft_clauses(seed):
    for problem in (lsrc.random_polynomial(13, 4, seed=seed), lsrc.random_sat(14, 110, seed=seed)):
        expected = lsrc.solve(problem, solver="exact").best.cost
        assert lsrc.solve(problem, solver="search", seed=seed).best.cost == pytest.approx(expected)


def test_a_satisfied_formula_is_a_proof():
    solution = lsrc.solve(lsrc.random_sat(300, 1100, seed=1))
    assert (solution.best.cost, solution.status, solution.found_by) == (0, "optimal", "search")


def test_highs_proves_a_linear_optimum_and_refutes_a_linear_model(brief):
    solution = lsrc.solve(KNAPSACKS)
    assert (solution.best.cost, solution.bound) == pytest.approx((BEST_LOAD, BEST_LOAD))
    assert solution.status == "optimal"
    assert lsrc.solve(KNAPSACKS, solver="search").status == "unknown"
    nests = lsrc.bits("nest", (7, 6))
    assert lsrc.solve(lsrc.minimise(0, [nests.sum(1) == 1, nests.sum(0) <= 1])).status == "infeasible"


def test_highs_alone_takes_continuous_variables():
    y, a = lsrc.reals("y", 2), lsrc.bits("a")
    rows = [y @ [3, 7] + a >= 10, y @ [5, 2] >= 7.3, y @ [2, -3] <= 4]
    solution = lsrc.solve(lsrc.minimise(y @ [3, 2] + a, rows))
    assert (solution.found_by, solution.status) == ("highs", "optimal")
    assert solution.best.cost == pytest.approx(149.5 / 29) and solution.samples.best == solution.best
    with pytest.raises(lsrc.LsrcError, match="--step"):
        lsrc.solve(lsrc.minimise(y @ [3, 2] + a, rows), solver="search")
    with pytest.raises(lsrc.LsrcError, match="without end"):
        lsrc.solve(lsrc.maximise(y[0] + a, [y[0] >= a]))


@pytest.mark.parametrize(
    ("options", "found_by"),
    [
        ({}, "enumeration"),
        ({"solver": "highs"}, "highs"),
        ({"reads": 50}, "sampler"),
        ({"solver": "search"}, "search"),
    ],
)
def test_who_found_it(options, found_by):
    x = lsrc.bits("b", 6)
    model = lsrc.maximise(x @ PRICES[:6], [x @ WEIGHTS[0, :6] <= 40])
    assert lsrc.solve(model, **options).found_by == found_by


def test_presolve_is_credited():
    assert lsrc.solve({(0,): -1.5, (1,): 2}).found_by == "presolve"


def test_a_seed_fixes_the_result_on_any_number_of_threads(brief):
    for model in (tour(9)[1], KNAPSACKS):
        first, *others = (lsrc.solve(model, seed=3, threads=threads) for threads in (1, 2, 5))
        for other in others:
            assert (other.best, other.costs.tolist()) == (first.best, first.costs.tolist())


def test_a_time_limit_lifts_the_cap_on_work_and_a_small_model_still_ends(monkeypatch):
    monkeypatch.setattr(searching, "_USUAL_WORK", 1)
    monkeypatch.setattr(searching, "_FEWEST_PASSES", 0)
    monkeypatch.setattr(searching, "_PATIENCE", 0)
    _, model, shortest = tour(14)
    assert lsrc.solve(model).best.cost > shortest + 0.1
    assert lsrc.solve(model, time_limit=1e6).best.cost == pytest.approx(shortest)


def test_ctrl_c_keeps_the_best_so_far(monkeypatch):
    run_epoch, epochs = searching.Search.run_epoch, itertools.count()

    def interrupted(self):
        if next(epochs) == 6:
            raise KeyboardInterrupt
        return run_epoch(self)

    monkeypatch.setattr(searching.Search, "run_epoch", interrupted)
    with pytest.warns(lsrc.LsrcWarning, match="interrupted"):
        assert lsrc.solve(tour(10)[1]).best.feasible


def test_progress_shows_the_best_so_far(monkeypatch, brief):
    shown = []
    monkeypatch.setattr("lsrc.manager.progress.Progress.show", lambda self, text: shown.append(text))
    best = lsrc.solve(KNAPSACKS, solver="search").best
    assert shown[-1] == f"searching, best cost {best.cost:.10g}"


def test_an_infeasible_anneal_says_which_option_asked_for_it():
    with pytest.warns(lsrc.LsrcWarning, match="the option reads asks for one anneal"):
        assert not lsrc.solve(tour(12)[1], reads=1, sweeps=1).best.feasible


# The option `start`


@pytest.fixture(scope="module")
def optimum():
    return lsrc.solve(KNAPSACKS, solver="highs")


@pytest.mark.filterwarnings("ignore:the start plays no part")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"solver": "search"},
        {"solver": "highs"},
        {"reads": 1, "sweeps": 1},
        {"rounds": 1, "polish": False},
    ],
)
def test_no_answer_is_worse_than_a_feasible_start(options, optimum, monkeypatch):
    monkeypatch.setattr(searching, "_USUAL_WORK", 1)
    solution = lsrc.solve(KNAPSACKS, start=optimum, **options)
    assert (solution.best.cost, solution.found_by) == (optimum.best.cost, "start")


def test_a_solver_that_cannot_set_out_from_the_start_says_so(optimum):
    with pytest.warns(lsrc.LsrcWarning, match="start plays no part"):
        lsrc.solve(KNAPSACKS, start=optimum, reads=1, sweeps=1)


def test_the_search_sets_out_from_the_arrays_of_a_sample(brief):
    x, model, _ = tour(7)
    order = np.eye(7, dtype=int)[[3, 0, 6, 1, 5, 2, 4]]
    for start in (order, [order], {"x": order}, order.ravel(), 0.9 * order + 0.01):
        assert (lsrc.solve(model, start=start).samples[0][x] == order).all()


def test_a_start_of_several_families_with_integers_spins_and_fractions():
    n, s = lsrc.integers("n", (2, 2), high=500), lsrc.spins("s", 3)
    model = lsrc.minimise((n * n).sum() + s[0] * s[1] + s[1] * s[2] * n[0, 0], [n.sum() >= 700])
    values = np.array([[400, 3], [250, 47]])
    for start in ([values, np.array([1, -1, 1])], {"n": values + 0.001, "s": [0.99, -0.99, 1]}):
        first = lsrc.solve(model, solver="search", start=start).samples[0]
        assert (first[n].tolist(), first[s].tolist()) == (values.tolist(), [1, -1, 1])


def test_a_start_is_judged_in_the_model_at_hand(optimum, brief):
    tighter = lsrc.maximise(X @ PRICES, [WEIGHTS @ X <= 100])
    best = lsrc.solve(tighter, start=optimum).best
    assert best.feasible and (WEIGHTS @ best[X] <= 100 + 1e-9).all()


def test_a_start_of_the_wrong_size_is_refused():
    with pytest.raises(lsrc.LsrcError, match="the start"):
        lsrc.solve(KNAPSACKS, start=np.zeros(44))


@pytest.mark.filterwarnings("ignore:the start plays no part")
@pytest.mark.parametrize("solver", ["auto", "exact", "highs"])
def test_an_infeasible_start_does_not_undo_a_proof_of_infeasibility(solver):
    y, sizes = lsrc.bits("y", 8), np.array([3, 5, 7, 9, 11, 13, 17, 19])
    model = lsrc.minimise(y @ sizes[::-1], [y @ sizes == 26, y.sum() == 3])
    assert lsrc.solve(model, solver=solver, start=[0, 0, 1, 0, 0, 0, 0, 1]).status == "infeasible"


def test_a_nearly_whole_start_is_rounded(brief):
    start = np.r_[1 - 1e-9, np.zeros(44)]
    assert lsrc.solve(KNAPSACKS, solver="search", start=start).samples[0][X][0] == 1


def test_the_stage_with_weights_sets_out_from_the_better_start(monkeypatch):
    random = np.random.default_rng(0)
    lines = []
    for weight in random.integers(1, 10**4, 2000):
        clause = (random.choice(200, 3, replace=False) + 1) * random.choice([-1, 1], 3)
        lines.append(f"{weight} {' '.join(map(str, clause))} 0")
    problem = lsrc.parse("\n".join(["p wcnf 200 2000", *lines]))
    monkeypatch.setattr(searching, "_USUAL_WORK", 20_000_000)
    good = lsrc.solve(problem, solver="search").best
    starts, search = [], searching.Search

    def recorded(problem, seed, start, searchers):
        starts.append(start)
        return search(problem, seed, start, searchers)

    monkeypatch.setattr(searching, "Search", recorded)
    compilation = lsrc.solve(problem, solver="search", start=good).compilation
    assert compilation.decode([starts[-1]])[0].cost <= good.cost


def test_the_search_answers_if_highs_cannot_run(monkeypatch, brief):
    def refuse(*_):
        raise lsrc.LsrcError("cannot start a process for HiGHS")

    monkeypatch.setattr("lsrc.solvers.highs_process.run", refuse)
    with pytest.warns(lsrc.LsrcWarning, match="the search's alone"):
        assert lsrc.solve(KNAPSACKS).best.feasible


def test_an_unproved_answer_of_highs_alone_is_returned(monkeypatch):
    monkeypatch.setattr("lsrc.runtime.strategies.auto._HIGHS_WORK_ALONE", 2000)
    over = lsrc.reals("over", 3)
    rows = [WEIGHTS @ X - 1.37e-3 * over - 0.71e-3 * np.roll(over, 1) <= 210.5]
    solution = lsrc.solve(lsrc.maximise(X @ PRICES - 0.01 * over.sum(), rows))
    assert solution.best.feasible and solution.found_by == "highs"


def test_the_compilation_of_a_solve_with_no_flags_can_go_to_a_sampler(brief, monkeypatch):
    solution = lsrc.solve(KNAPSACKS)
    stored = pickle.dumps(solution)
    with monkeypatch.context() as patched:
        patched.setattr("lsrc.driver.compiling.run", None)  # showing a solution compiles nothing
        assert "cost" in str(solution) and "Solution" in solution._repr_html_()
    for each in (solution, pickle.loads(stored)):
        compilation = each.compilation
        assert compilation is each.compilation and compilation.module.level == "qubo"
        assert lsrc.to_dimod(compilation.module).num_variables >= 45
        assert compilation.decode([compilation.complete(each.best)])[0].cost == each.best.cost


def test_the_search_moves_bits_whose_totals_are_defined_by_equalities(brief):
    """The correlations of a sequence, whose least energy at length 13 is that of the Barker code."""
    spins = 2 * lsrc.bits("x", 13) - 1
    totals = lsrc.integers("total", 12, low=-12, high=12)
    rows = [totals[lag - 1] == spins[lag:] @ spins[:-lag] for lag in range(1, 13)]
    assert lsrc.solve(lsrc.minimise(totals @ totals, rows), solver="search").best.cost == 6


def test_a_solution_equals_its_copies_and_comparing_compiles_nothing(brief, monkeypatch):
    solution = lsrc.solve(KNAPSACKS)
    other = lsrc.solve(lsrc.maximise(X @ PRICES, {"load": WEIGHTS @ X <= 50.5}))
    assert len(solution.costs) > 1
    monkeypatch.setattr("lsrc.driver.compiling.run", None)
    assert solution == copy.copy(solution) == pickle.loads(pickle.dumps(solution))
    assert solution != other


def test_the_compilation_is_a_qubo_even_if_presolve_has_found_the_answer():
    model = lsrc.minimise(X @ (PRICES - 40))
    solution = lsrc.solve(model)
    assert solution.found_by == "presolve"
    compilation = solution.compilation
    assert compilation.module.level == "qubo"
    assert compilation.decode([compilation.complete(solution.best)])[0].cost == solution.best.cost


@pytest.mark.parametrize("solver", ["auto", "highs"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_start_that_is_better_only_by_rounding_keeps_the_proof(solver, sign):
    sizes = np.array([6, 6, 9, 11, 1, 2, 10, 11])
    x = lsrc.bits("x", 8)
    sense = lsrc.minimise if sign == 1 else lsrc.maximise
    model = sense(x @ (sign * sizes / 10), [x @ sizes >= 28])
    points = np.array(list(itertools.product([0, 1], repeat=8)))
    optima = points[points @ sizes == 28]
    assert len({sample.cost for sample in lsrc.decode(model, optima, source="lsrc")}) > 1
    for start in optima:
        solution = lsrc.solve(model, solver=solver, start=start)
        assert solution.status == "optimal"
        assert solution.best.cost == pytest.approx(sign * 2.8)
        assert solution.bound in (None, solution.best.cost)
