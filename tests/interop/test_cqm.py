"""Problems as dimod's constrained models, against dimod's own judgement of them."""

import itertools
import math
import warnings
from collections import Counter

import numpy as np
import pytest
from crossing.checks import Trial
from crossing.drawing import draw
from scipy.optimize import Bounds, LinearConstraint, milp

import lsrc

dimod = pytest.importorskip("dimod")

MOST_CASES = 30_000


def cases_of(cqm):
    """How many assignments dimod's exact solver would try."""
    sizes = {"BINARY": 2, "SPIN": 2, "REAL": math.inf}
    return math.prod(
        sizes.get(cqm.vartype(v).name) or cqm.upper_bound(v) - cqm.lower_bound(v) + 1 for v in cqm.variables
    )


def lowest_energies(problem, samples):
    """For each assignment of the problem's own variables that dimod can make feasible, its least energy."""
    feasible = samples.filter(lambda read: read.is_feasible)
    columns = [feasible.variables.index(label) for label in problem.variables.answer_labels]
    lowest = {}
    for row, energy in zip(feasible.record.sample[:, columns].tolist(), feasible.record.energy, strict=True):
        lowest[tuple(row)] = min(energy, lowest.get(tuple(row), math.inf))
    return lowest


def assert_same_problem(problem, **tolerances):
    """Each assignment keeps its feasibility and its cost. It gives the number of feasible ones."""
    cqm = lsrc.to_dimod(problem)
    samples = dimod.ExactCQMSolver().sample_cqm(cqm, **tolerances)
    labels = list(problem.variables.answer_labels)
    lowest = lowest_energies(problem, samples)
    columns = [samples.variables.index(label) for label in labels]
    _, firsts = np.unique(samples.record.sample[:, columns], axis=0, return_index=True)
    distinct = dimod.SampleSet(samples.record[firsts], samples.variables, {}, samples.vartype)
    decoded = lsrc.decode(problem, distinct)
    assert decoded
    sign = -1 if problem.negated else 1
    numbers = [*cqm.objective.linear.values(), *cqm.objective.quadratic.values()]
    noise = 1e-13 * max(map(abs, [*numbers, *(sample.cost for sample in decoded)])) + 1e-9
    for sample in decoded:
        key = tuple(sample.assignment[label] for label in labels)
        assert sample.feasible == (key in lowest), sample.assignment
        if sample.feasible:
            assert lowest[key] == pytest.approx(sign * sample.cost, abs=noise), sample.assignment
    return len(lowest)


def crossing_problem(seed):
    """The problem and its CQM; or None if it is refused."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            problem = Trial(draw(seed), ("python", "text")[seed % 2]).problem
    except lsrc.LsrcError:
        return None
    try:
        return problem, lsrc.to_dimod(problem)
    except lsrc.UsageError as error:
        assert "constrained quadratic model cannot hold" in str(error)
        return None


def compare_crossing(seed):
    """What was compared on the model of that seed."""
    made = crossing_problem(seed)
    if made is None:
        return "refused"
    problem, cqm = made
    if not isinstance(cqm, dimod.ConstrainedQuadraticModel):
        return "a polynomial"
    if cases_of(cqm) <= MOST_CASES:
        # dimod's own tolerance, a millionth of the right side, is wider than a step of these rows.
        feasible = assert_same_problem(problem, rtol=1e-9 if any(problem.constraints.tolerances) else 0)
        return "enumerated" if feasible else "infeasible"
    return "too large"


def test_random_models_keep_their_costs_and_their_feasibility():
    outcomes = Counter(map(compare_crossing, range(150)))
    assert outcomes["enumerated"] >= 30


def linear_minimum(cqm):
    """HiGHS's best assignment of a linear CQM with no soft rows or spins, and its energy."""
    labels = list(cqm.variables)

    def vector(expression):
        assert expression.is_linear()
        return [expression.linear.get(label, 0) for label in labels]

    rows = []
    for row in cqm.constraints.values():
        side = row.rhs - row.lhs.offset
        low = -np.inf if row.sense.value == "<=" else side
        high = np.inf if row.sense.value == ">=" else side
        rows.append(LinearConstraint(vector(row.lhs), low, high))
    result = milp(
        vector(cqm.objective),
        constraints=rows,
        integrality=[cqm.vartype(label) is not dimod.REAL for label in labels],
        bounds=Bounds(list(map(cqm.lower_bound, labels)), list(map(cqm.upper_bound, labels))),
    )
    return dimod.SampleSet.from_samples_cqm([dict(zip(labels, result.x, strict=True))], cqm)


@pytest.mark.parametrize("seed", range(8))
def test_reals_in_products_and_conditions(seed):
    a, b, c, d, e = np.random.default_rng(seed).uniform(-3, 3, 5).round(2).tolist()
    problem = lsrc.parse(f"""lsrc 3
        model
        var p q
        int n in -1..2
        real y in -1.5..2.25
        real z in 0.1..1 step 0.3
        minimise {a} y p {b:+} y n {c:+} y ~q p {d:+} z {e:+} y z + 0.5 q
        require y + z + n <= 2.25
        hard q | [y <= 0.75]
    """)

    def cost(p, q, n, y, z):
        return a * y * p + b * y * n + c * y * (1 - q) * p + d * z + e * y * z + 0.5 * q

    costs = []
    for p, q, n, z in itertools.product((0, 1), (0, 1), range(-1, 3), (0.1, 0.4, 0.7, 1)):
        highest = min(2.25 if q else 0.75, 2.25 - z - n)
        costs += [cost(p, q, n, y, z) for y in (-1.5, highest)]
    samples = linear_minimum(lsrc.to_dimod(problem))
    best = lsrc.decode(problem, samples).best
    assert best.feasible
    assert samples.first.energy == pytest.approx(min(costs), abs=1e-5)
    assert best.cost == pytest.approx(min(costs), abs=1e-5)


def test_labels_names_kinds_and_weights_are_kept():
    problem = lsrc.parse("""lsrc 3
        model
        var a b c
        spin s
        int n in -2..5
        real y in 0..2.5
        maximise 0.1 a + 0.7 n s + 1.25 y + 3
        require pick: a + b + c = 1
        require again: a + b = 1
        require load: 2 n + y <= 7
        soft[2.5] late: n <= 1 per unit
        soft[4] even: a + b - c = 1 per square
    """)
    cqm = lsrc.to_dimod(problem)
    kinds = {label: cqm.vartype(label).name for label in cqm.variables}
    assert kinds == {"a": "BINARY", "b": "BINARY", "c": "BINARY", "s": "SPIN", "n": "INTEGER", "y": "REAL"}
    assert (cqm.lower_bound("n"), cqm.upper_bound("n"), cqm.upper_bound("y")) == (-2, 5, 2.5)
    assert list(cqm.constraints) == ["pick", "again", "load", "late", "even"]
    assert set(cqm.discrete) == {"pick"}
    objective = cqm.objective
    assert (objective.linear["a"], objective.quadratic["n", "s"], objective.offset) == (-0.1, -0.7, -3)
    assert cqm.constraints["load"].to_polystring() == "2*n + y <= 7.0"
    soft = [cqm.constraints[name].lhs for name in ("late", "even")]
    assert [(row.weight(), row.penalty()) for row in soft] == [(2.5, "linear"), (4, "quadratic")]


@pytest.mark.parametrize(
    "statements",
    [
        "require 1.4142135623730951 a + 1.7320508075688772 n <= 3.1462643699419726",
        "require 0.666666666667 n = 2",
        "require 10 a + 7 n = 20 within 3",
        "require 30000000 a + n <= 30000001",
        "hard b | [n - n >= 1]",
        "require 0.001 n <= 2000000 a",
        "clause[2] ~[1.4142135623730951 a + 1.7320508075688772 n <= 3.1462643699419726]",
        "clause[2] [n + a = 2] ^ b",
        "soft[0.3] 1.4142135623730951 a + 1.7320508075688772 n <= 2 per square",
        "soft[0.3] 0.5 n + a >= 1.75 per square",
        "soft[0.3] 0.5 n + a = 1.75 per square",
        "soft[0.3] 1.4142135623730951 a + 1.7320508075688772 n = 2 per square",
        "require n n s a ~b + s >= 0",
    ],
)
def test_tolerances_logic_and_high_degrees(statements):
    head = "lsrc 3\nmodel\nvar a b\nspin s\nint n in 0..3\nminimise 0.1 a - 0.35 n + 0.2 s b\n"
    assert assert_same_problem(lsrc.parse(head + statements))


def test_long_decimals_come_back_to_their_size():
    x = lsrc.bits("x", 2)
    cqm = lsrc.to_dimod(lsrc.minimise(x.sum(), [1.23456789017 * x[0] + 0.98765432113 * x[1] >= 1.1]))
    (row,) = cqm.constraints.values()
    assert (list(row.lhs.linear.values()), row.rhs) == ([1.23456789017, 0.98765432113], 1.1)


def test_a_condition_on_an_integer_with_no_bound():
    cqm = lsrc.to_dimod(lsrc.parse("lsrc 3\nmodel\nvar a\nint n in 0..inf\nminimise -n\nhard a | [n <= 4]"))
    (gate,) = set(cqm.variables) - {"a", "n"}
    for n in (0, 4, 5, 10**12):
        assert [cqm.check_feasible({"a": 1, "n": n, gate: bit}) for bit in (0, 1)] == [n > 4, n <= 4]


@pytest.mark.parametrize(
    ("text", "format"),
    [
        ("p wcnf 3 5 9\n9 1 2 3 0\n9 -1 -2 0\n2 1 -3 0\n3 -2 -3 -1 0\n4 3 0\n", "wcnf"),
        ("p cnf 3 4\n1 2 3 0\n-1 0\n-2 0\n-3 0\n", "cnf"),
        ("min: 2 x1 x2 x3 -3 x1 ~x4 +1 x2 ;\n+1 x1 x2 x4 +2 x3 >= 1 ;\n+1 x1 +1 x2 = 1 ;\n", "opb"),
    ],
)
def test_clauses_and_polynomials_with_constraints(text, format):
    assert assert_same_problem(lsrc.parse(text, format))


@pytest.mark.parametrize("has_integer", [False, True])
def test_a_model_of_dimod_gets_its_spins_back(has_integer):
    s, t = dimod.Spins("st")
    n = dimod.Integer("n", upper_bound=3) if has_integer else dimod.Binary("n")
    original = dimod.ConstrainedQuadraticModel()
    original.set_objective(1.5 * s * t - 0.25 * n * s + t)
    original.add_constraint(s + t + n >= 1, label="enough")
    original.add_constraint(n - s <= 0, label="rather", weight=0.75)
    problem = lsrc.problem(original)
    cqm = lsrc.to_dimod(problem)
    assert {v: cqm.vartype(v) for v in cqm.variables} == {v: original.vartype(v) for v in original.variables}
    assert assert_same_problem(problem)


def test_samples_decode_where_a_pass_has_replaced_a_variable():
    text = "lsrc 3\nmodel\nint n in 0..5\nreal y in 0..2 step 0.5\nmaximise n + 3 y\nrequire n + 2 y <= 5"
    problem = lsrc.parse(text)
    module = lsrc.compile(problem, passes="discretise").module
    samples = dimod.ExactCQMSolver().sample_cqm(lsrc.to_dimod(module))
    assert lsrc.decode(module, samples).best.assignment == {"n": 1, "y": 2}
    assert lsrc.decode(problem, samples, compiled=module).best.assignment == {"n": 1, "y": 2}


@pytest.mark.parametrize(
    ("statements", "cause"),
    [
        ("minimise y z", "product of the reals 'y' and 'z'"),
        ("minimise z a", "real 'z' in a product or a condition"),
        ("minimise y\nhard a | ~[y <= 1]", "strict in the real 'y'"),
        ("minimise y\nsoft[1] y >= 1 per square", "square of the real 'y'"),
        ("minimise y\nrequire big: 9007199254740993 a + 2 b >= 3", "numbers of 'big'"),
    ],
)
def test_what_cannot_go_is_refused(statements, cause):
    problem = lsrc.parse(f"lsrc 3\nmodel\nvar a b\nreal y in 0..2\nreal z\n{statements}")
    with pytest.raises(lsrc.UsageError, match=cause):
        lsrc.to_dimod(problem)
