"""`abs`, `max`, `min` and `element`, against NumPy and against models written by hand."""

import itertools

import numpy as np
import pytest

import lsrc

K = lsrc.integers("k", 2, low=-2, high=2)
B = lsrc.bits("b", 2)
S = lsrc.spins("s")
G = lsrc.reals("g", low=-0.25, high=0.5, step=0.5)
LABELS = ["k[0]", "k[1]", "b[0]", "b[1]", "s", "g"]
POINTS = list(itertools.product(range(-2, 3), range(-2, 3), (0, 1), (0, 1), (-1, 1), (-0.25, 0.25)))
TABLE = np.array([[3, -1.5, 2], [0, 4, 0.25], [7, 1, 1]])
EVERYTHING = 0 * (K.sum() + B.sum() + S + G)

FORMULAS = [
    "abs(k - [1, 0.5]).sum()",
    "np.abs(k[0] * s + 0.25 * b[0]) - np.max(k * b)",
    "(k + 1.5 * b).max() + np.min(k)",
    "np.maximum(k, 0).sum() - np.minimum(k[0], g + b[1])",
    "abs(abs(k[0]) - abs(k[1] - 1)) * s",
    "abs(k[:, None] - 2 * b).min(axis=0).max()",
    "np.amax(k[:, None] * [1, -0.5], axis=1, keepdims=True).sum() + b.max() - b.min()",
    "np.clip(k.sum(), -1, 2.5) ** 2 + np.minimum(k, [np.inf, 1]).sum()",
    "abs(b[0] + 2) + np.maximum(g, 5) + np.maximum((k[0] == 1) * 3, k[1])",
    "element(TABLE[0], k[0]) + element(TABLE, (b[0] + b[1], k[1]))",
    "element(TABLE, abs(k)).max(axis=1).sum()",
    "element(np.stack([k[0], g, 2 * s]), b + 1).sum() + element(TABLE, (np.arange(2), k)).sum()",
]
RULES = [
    "e <= 1.5",
    "e >= 2",
    "e == 1",
    "e < 1",
    "e != 2",
    "~(e <= 0.5) | (b[0] == 1)",
    "(e + abs(k[1]) <= 3) | (s == 1)",
    "(e - abs(k[0] + s) >= 0) ^ (b[1] == 1)",
]


def stated(text, **more):
    return eval(text, {**globals(), "k": K, "b": B, "s": S, "g": G, "element": lsrc.element, **more})


def computed(text, point, **more):
    values = {"k": np.array(point[:2]), "b": np.array(point[2:4]), "s": point[4], "g": point[5]}
    return eval(text, {**globals(), **values, "element": lambda table, index: table[index], **more})


def decoded(model):
    return lsrc.decode(model, [dict(zip(LABELS, point, strict=True)) for point in POINTS])


@pytest.mark.parametrize("formula", FORMULAS)
def test_costs_and_optima_are_those_of_numpy(formula):
    expression = stated(formula) + EVERYTHING
    expected = [computed(formula, point) for point in POINTS]
    for sense, best in (lsrc.minimise, min), (lsrc.maximise, max):
        model = sense(expression)
        for module in (
            model,
            lsrc.parse(lsrc.dumps(model, "ir")),
            lsrc.parse(lsrc.dumps(model, "json"), "json"),
        ):
            samples = decoded(module)
            assert [each.cost for each in samples] == pytest.approx(expected)
            assert all(each.feasible for each in samples)
            assert list(samples[0].assignment) == LABELS
        assert [each[expression] for each in samples[::97]] == pytest.approx(expected[::97])
        solution = lsrc.solve(model, solver="highs")
        assert solution.status == "optimal"
        assert solution.best.cost == pytest.approx(best(expected))


@pytest.mark.parametrize("formula", FORMULAS)
def test_conditions_hold_where_numpy_says(formula):
    values = np.array([computed(formula, point) for point in POINTS])
    costs = np.array(POINTS) @ [1, -2, 3, -1, 0.5, 2]
    objective = K @ [1, -2] + B @ [3, -1] + 0.5 * S + 2 * G
    for rule in RULES[FORMULAS.index(formula) % 3 :: 3]:
        condition = stated(rule, e=stated(formula))
        holds = np.array([computed(rule, point, e=e) for point, e in zip(POINTS, values, strict=True)])
        model = lsrc.minimise(objective, {"rule": condition})
        samples = decoded(model)
        assert [each.feasible for each in samples] == holds.tolist(), rule
        assert [each[condition] for each in samples[::131]] == holds[::131].tolist(), rule
        assert {each.broken for each in samples[::67]} <= {(), ("rule",)}
        if holds.any():
            solution = lsrc.solve(model, solver="highs")
            assert solution.status == "optimal", rule
            assert solution.best.cost == pytest.approx(costs[holds].min()), rule

    soft = [lsrc.soft(stated(formula) <= 1, 2, per="unit"), lsrc.soft(stated(formula) >= 2, 3)]
    costs += 2 * np.maximum(values - 1, 0) + 3 * (values < 2)
    model = lsrc.minimise(objective, soft)
    assert [each.cost for each in decoded(model)] == pytest.approx(costs)
    assert lsrc.solve(model, solver="highs").best.cost == pytest.approx(costs.min())


X = lsrc.bits("x", (3, 4))
LOADS = X @ [3, 5, 6, 7]
ONCE = X.sum(axis=0) == 1
TOP = lsrc.integers("top", high=21)
OVER = lsrc.integers("over", 3, high=14)
TENTHS = lsrc.reals("tenths", high=2.1)
BY_HAND = {
    "a maximum": ((LOADS.max(), []), (TOP, [LOADS <= TOP])),
    "a minimum": ((-LOADS.min(), []), (-TOP, [LOADS >= TOP])),
    "decimals": (((0.1 * LOADS).max(), []), (TENTHS, [0.1 * LOADS <= TENTHS])),
    "distances": ((abs(LOADS - 7).sum(), []), (OVER.sum(), [LOADS - 7 <= OVER, 7 - LOADS <= OVER])),
    "the worst distance": (
        (abs(LOADS - 7).max(), []),
        (OVER[0], [OVER[0] >= LOADS - 7, OVER[0] >= 7 - LOADS]),
    ),
    "overtime": ((np.maximum(LOADS - 7, 0).sum(), []), (OVER.sum(), [LOADS - 7 <= OVER])),
    "a band": ((LOADS[0], [abs(LOADS - 7) <= 3]), (LOADS[0], [LOADS <= 10, LOADS >= 4])),
    "a cap": ((LOADS[0], [LOADS.max() <= 9]), (LOADS[0], [LOADS <= 9])),
    "a cap on the cost": ((LOADS.max(), [LOADS.max() < 12]), (TOP, [LOADS <= TOP, LOADS < 12])),
    "a budget": (
        (LOADS[0], [abs(LOADS - 7).sum() <= 6]),
        (LOADS[0], [OVER.sum() <= 6, LOADS - 7 <= OVER, 7 - LOADS <= OVER]),
    ),
}


@pytest.mark.parametrize("name", BY_HAND)
def test_one_side_costs_no_more_than_by_hand(name):
    ours, theirs = (lsrc.minimise(objective, [ONCE, rules]) for objective, rules in BY_HAND[name])
    assert len(ours.variables) <= len(theirs.variables)
    assert len(ours.constraints) <= len(theirs.constraints)
    assert not len(ours.clauses)
    assert ours.constraints.products.sizes.max() == 1
    sizes = [len(lsrc.compile(each, emit="qubo").module.variables) for each in (ours, theirs)]
    assert sizes[0] <= sizes[1]
    optimum = lsrc.solve(theirs, solver="highs").best.cost
    for model in ours, lsrc.parse(lsrc.dumps(ours, "lp"), "lp"):
        best = lsrc.solve(model, solver="highs").best
        assert best.cost == pytest.approx(optimum)
        assert len(best.assignment) == X.size


def test_queens_with_abs_take_only_their_one_hot_bits():
    q = lsrc.integers("q", 5, high=4)
    i, j = np.triu_indices(5, 1)
    model = lsrc.minimise(0, [lsrc.all_different(q), abs(q[i] - q[j]) != j - i])
    assert len(lsrc.compile(model, emit="qubo").module.variables) == 25
    boards = [
        {f"q[{row}]": column for row, column in enumerate(each)} for each in itertools.permutations(range(5))
    ]
    assert sum(each.feasible for each in lsrc.decode(model, boards)) == 10


@pytest.mark.parametrize("text", ["abs(k[0]) != -1", "-abs(k[0] - 1) != -2", "2 * abs(k[0]) != k[1]"])
def test_unequal_absolute_values(text):
    model = lsrc.minimise(EVERYTHING, [stated(text)])
    assert [each.feasible for each in decoded(model)] == [computed(text, point) for point in POINTS]


def test_a_sampler_that_leaves_a_helper_slack_changes_no_cost():
    cost = LOADS.max() - 0.5 * abs(LOADS[0] - LOADS[1])
    compilation = lsrc.compile(lsrc.minimise(cost, {"once": ONCE}), emit="qubo")
    states = np.random.default_rng(0).integers(0, 2, (50, len(compilation.module.variables)))
    for sample in compilation.decode(states):
        loads = sample[X] @ [3, 5, 6, 7]
        assert sample.cost == sample[cost] == loads.max() - 0.5 * abs(loads[0] - loads[1])
        assert sample.broken == tuple(f"once[{j}]" for j in np.flatnonzero(sample[X].sum(axis=0) != 1))


def test_the_users_variables_alone_make_an_assignment():
    model = lsrc.minimise(LOADS.max(), [ONCE])
    plan = np.array([[1, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
    (sample,) = lsrc.decode(model, plan.ravel())
    assert sample.cost == 8
    for start in plan, {"x": plan}, sample.assignment, sample:
        assert lsrc.solve(model, start=start, solver="search", seed=0).best.cost == 8
    compilation = lsrc.compile(model, emit="qubo")
    for given in sample, sample.assignment:
        assert compilation.module.energies(compilation.complete(given)[None]) == [8]


def test_continuous_operands():
    y = lsrc.reals("y", 2, low=-3, high=4)
    rules = {"total": y.sum() == 1.5, "apart": abs(y[0] - y[1]) >= 1}
    model = lsrc.minimise(abs(y - [0.7, 0.6]).sum() + 0.1 * y.max(), rules)
    for module in model, lsrc.parse(lsrc.dumps(model, "lp"), "lp"):
        best = lsrc.solve(module, solver="highs").best
        assert best[y] == pytest.approx([1.25, 0.25])
        assert best.cost == pytest.approx(1.025)
        assert lsrc.decode(module, {"y[0]": 1, "y[1]": 0.5})[0].broken == ("apart",)


def test_operands_without_bounds():
    k = lsrc.integers("k", 2, low=None)
    model = lsrc.minimise(abs(k - [7, 8]).sum(), {"apart": abs(k[0] - k[1]) >= 4})
    assert lsrc.solve(model).best.cost == 3
    assert lsrc.decode(model, {"k[0]": 90, "k[1]": 91})[0].broken == ("apart",)


def test_negative_values_come_back_beside_a_helper():
    model = lsrc.minimise(abs(K).sum() + 2 * K[0] + S)
    assert lsrc.solve(model, solver="exact").best.assignment == {"k[0]": -2, "k[1]": 0, "s": -1}


@pytest.mark.parametrize("places", [2, 6, 15])
def test_the_exact_solver_lists_only_the_users_variables(places):
    random = np.random.default_rng(places)
    matrix = random.normal(size=(5, 8)).round(places)
    targets = random.normal(size=5).round(places)
    points = np.array(list(itertools.product((0, 1), repeat=8)))
    model = lsrc.minimise(abs(matrix @ lsrc.bits("y", 8) - targets).sum())
    solution = lsrc.solve(model, solver="exact")
    assert solution.status == "optimal"
    assert solution.best.cost == pytest.approx(abs(points @ matrix.T - targets).sum(axis=1).min())


@pytest.mark.parametrize("guarantee", ["exact", "optimum"])
def test_passes_are_verified_with_helpers_as_inputs(guarantee):
    model = lsrc.minimise((K + B).max() - abs(K[0]), [abs(K.sum()) >= 1])
    compilation = lsrc.compile(model, emit="qubo", verify=True, guarantee=guarantee)
    assert any(report.verified for report in compilation.reports)


def test_a_conflict_names_no_helper():
    rules = {"near": abs(K - 1).sum() <= 1, "low": K.sum() <= 0, "idle": K.max() + B.max() >= 1}
    assert lsrc.conflict(lsrc.minimise(0, rules)) == ("near", "low")


def test_a_maximum_beyond_the_integers_is_a_float():
    k = lsrc.integers("k", low=None)
    (sample,) = lsrc.decode(lsrc.minimise(abs(10**12 * k - 1)), {"k": -(10**6)})
    assert sample.feasible
    assert sample.cost == pytest.approx(1e18)


def test_an_index_is_kept_within_its_table():
    k = lsrc.integers("k", low=-9, high=None)
    model = lsrc.maximise(lsrc.element([5, 1, 2], k) + 2 * k)
    assert lsrc.solve(model).best.assignment == {"k": 2}
    samples = lsrc.decode(model, [{"k": value} for value in (-4, -3, 3)])
    assert [each.broken for each in samples] == [("element",), (), ("element",)]
    assert samples[1].cost == -1


@pytest.mark.parametrize(("low", "high"), [(0, 2), (-5, 4), (0, None)])
def test_elements_go_through_lp(low, high):
    k = lsrc.integers("k", 2, low=low, high=high)
    cost = lsrc.element(TABLE[0], k).sum() - abs(lsrc.element(TABLE[1], k[0]) - 3) + 0.125 * k[1]
    read = lsrc.parse(lsrc.dumps(lsrc.minimise(cost), "lp"), "lp")
    costs = []
    for point in itertools.product(range(max(low, -3), 3), repeat=2):
        costs.append(TABLE[0, list(point)].sum() - abs(TABLE[1, point[0]] - 3) + 0.125 * point[1])
        (sample,) = lsrc.decode(read, dict(zip(LABELS, point, strict=False)))
        assert (sample.cost, sample.feasible) == (costs[-1], True)
    assert lsrc.solve(read, solver="highs").best.cost == min(costs)


def test_helpers_keep_clear_of_the_users_names():
    k = lsrc.integers("max", 2, high=3)
    model = lsrc.minimise(k.max(), {"max_": k >= [1, 2]})
    assert lsrc.solve(model).best.cost == 2
    assert lsrc.decode(model, {"max[0]": 0, "max[1]": 3})[0].broken == ("max_[0]",)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("k[:0].max()", "no element"),
        ("k.max(axis=1)", "no axis"),
        ("np.maximum(k, np.nan)", "NaN"),
        ("element([1, 2], k / 2)", "whole values"),
        ("element([], k)", "no element"),
        ("element(TABLE, (5, k))", "outside a table"),
    ],
)
def test_mistakes_are_named(text, advice):
    with pytest.raises(lsrc.UsageError, match=advice):
        stated(text)


@pytest.mark.filterwarnings("ignore:the coefficients need more")
def test_a_helper_that_passes_the_exact_integers_asks_for_bounds():
    j = lsrc.integers("j", high=3)
    k = lsrc.integers("k")
    far = {"k": 10**13, "j": 0}
    model = lsrc.minimise(abs(1000 * k - j), [k >= 10**13])
    with pytest.raises(lsrc.LsrcError, match=r"'abs\[0\]' passes 2\^53; declare bounds"):
        lsrc.decode(model, [far])
    with pytest.raises(lsrc.LsrcError, match="declare bounds for the variables in that abs"):
        lsrc.compile(model)

    k = lsrc.integers("k", high=2 * 10**13)
    (sample,) = lsrc.decode(lsrc.minimise(abs(1000 * k - j)), [far])
    assert sample.feasible
    assert sample.cost == 10**16
