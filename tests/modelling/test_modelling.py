"""Models in Python. NumPy is the oracle: the same code runs on variables and on their values."""

import copy
import operator
import pickle
import random
import subprocess
import sys
from fractions import Fraction
from functools import reduce
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse
from helpers import oracle

import lsrc

X, S, K = lsrc.bits("x", (3, 3)), lsrc.spins("s", 3), lsrc.integers("k", 3, low=[-2, 0, 1], high=3)
D = np.array([[0, 1.5, -0.2], [2, 0, 0.7], [1e-3, 30, 4]])


def assignment(chance):
    values = chance.integers(0, 2, (3, 3)), chance.choice([-1, 1], 3), chance.integers([-2, 0, 1], 4)
    labels = [f"x[{i},{j}]" for i in range(3) for j in range(3)] + [
        f"{n}[{i}]" for n in "sk" for i in range(3)
    ]
    return values, dict(zip(labels, np.concatenate([each.ravel() for each in values]).tolist(), strict=True))


def sample_of(labelled):
    return lsrc.decode(lsrc.minimise(X.sum() + S.sum() + K.sum()), labelled)[0]


NAMES = {"np": np, "D": D, "scipy": scipy, "Fraction": Fraction, "lsrc": lsrc}
CODE = """
x + s - 0.5 * k[:, None]
(x @ D) * np.roll(x, -1, axis=0)
D @ x @ D.T @ k
k @ D @ k
x.T[::2, 1:] / 3 - 1
(1 - x).prod(axis=0)
np.prod(s) * np.prod(k + 0.1)
(x.sum(axis=1, keepdims=True) - k) ** 3
(x.sum() + s.sum() + k[0]) ** 7 + k[1] ** 0
x.mean(axis=(0, 1)) + np.mean(x, 0)
np.einsum("ij,ti,tj->", D, x, np.roll(x, 1, 0))
np.einsum("ii", x) + np.einsum("...j,j", x, s) + np.einsum("ij->j", x)
np.einsum("i,j,k,jk", s, k, D[0], D)
np.concatenate([x.ravel(), s, [7, 0.5], k[::-1]])
np.stack([s, k]).reshape(3, 2).T
np.vstack([x, D, k])[[0, 4, 6]]
np.triu(x, 1) + np.diag(k) + np.diag(x)
np.where(D > 1, x, 2 * k) + np.where(k > 1, s, D)
np.outer(s, D[1]) + np.multiply.outer(D[0], k) + np.subtract.outer(k, k)
np.dot(D, k) + np.inner(x, s) + x.dot(D[2]) + np.tensordot(x, D) + np.trace(x @ x)
np.cumsum(x, axis=0) + np.diff(np.append(k, 2)) + np.cumsum(s)
np.tile(s, 2)[1:4] * np.repeat(k, 2)[2:5] + np.flip(x)
x[D > 1].sum() + x[np.arange(3), [2, 0, 1]] @ [1, 2, 3]
sum(D[i, j] * x[i, j] * k[j] for i in range(3) for j in range(3))
sum(row for row in x) - np.sum([s[0], k[1] * 2, 3]) + np.sum([x[0], k])
np.array([s[0], k[1], 2]) * x[0] + [k[0], 1, x[0, 0]]
D - x * (2 - k) ** 2 + np.square(s + 1)
x @ scipy.sparse.csr_array(D) + k @ scipy.sparse.coo_array(D)
x[:0].sum(axis=0) + x[:0].prod() + np.count_nonzero(k)
np.split(x, 3)[1] * np.float64(0.1) + np.int8(100) * 1.0 * k * float(Fraction(1, 3))
(k[:, None] < k) * D + (k == 2) - (s != k) + (D >= x * 2)
((x[0] & (k >= 1)) | ((s > 0) ^ (x[1] == 1))) * 1
np.logical_and(k > 0, D > 1).any(axis=0) * 2 + (x == 1).all(axis=1) + np.any(k > 2)
((k > 0) * 1 + (s < 0) + x[0] >= 2) * k
np.average(x, 0, [1, 2, 0.5]) + np.average(x * k, weights=D) + np.average(k) + np.var(k) + x.var(1, ddof=1)
np.kron(D[:2], k) + np.pad(s, 3, mode="wrap") + np.block([k, D[0], np.convolve(s, [1, 2], "same")])
np.add.reduce(x) + np.add.accumulate(k) + np.multiply.reduce(x, axis=1) + np.add.reduceat(k, [0, 2, 1])
np.logical_xor.reduce(x > 0) * 1 + np.logical_or.reduce(x > 0, axis=1) + np.logical_xor.reduce(x[:0] > 0)
x.cumsum(1) + x.trace() + x.swapaxes(0, 1) + k.take([2, 0, 0]) + x.ravel("F").reshape(3, 3) + sum(k.tolist())
np.diff(x, axis=0, append=x[:1]) + np.diff(k, prepend=1) + np.vdot(D, x) + np.isin(k, [1, 3]).astype(int)
np.triu(x > 0, 1).any(axis=0) * 1 + np.append(k > 0, True)[1:].all() + np.where(D > 1, x > 0, True).all(1)
(np.where(x[0] == 1, k > 0, s > 0) ^ (k == 1)) * 2 + (1 - np.tril(x)) + np.append(x[0], 2)[1:]
(k <= [1, np.inf, -np.inf]) * 1 + (k > -np.inf) + (k[0] == np.inf) + (np.inf >= s)
"""


@pytest.mark.parametrize("code", CODE.strip().splitlines())
def test_expressions_agree_with_numpy(code):
    function, chance = eval(f"lambda x, s, k: {code}", NAMES), np.random.default_rng(0)
    expression = function(X, S, K)
    model = lsrc.minimise(expression.sum() + 0 * (X.sum() + S.sum() + K.sum()))
    for values, labelled in (assignment(chance) for _ in range(4)):
        expected = function(*values)
        assert expression.shape == np.shape(expected)
        np.testing.assert_allclose(np.array(sample_of(labelled)[expression], float), expected, atol=1e-9)
        assert lsrc.decode(model, labelled)[0].cost == pytest.approx(np.sum(expected), abs=1e-9)


def number(chance, depth):
    """A function of the three arrays, whose result broadcasts to (3, 3)."""
    if not depth:
        i, constant = chance.randrange(3), chance.choice([1, 2, -3, 0.1, 0.25, 1 / 3, 2**0.5])
        return chance.choice(
            [
                lambda x, s, k: x,
                lambda x, s, k: s,
                lambda x, s, k: k[i],
                lambda x, s, k: x[i] * constant,
                lambda x, s, k: k[:, None],
                lambda x, s, k: x[i, 2 - i] + constant,
            ]
        )
    a, b, c = number(chance, depth - 1), number(chance, depth - 1), condition(chance, depth - 1)
    return chance.choice(
        [
            lambda *v: a(*v) + b(*v),
            lambda *v: a(*v) - b(*v),
            lambda *v: a(*v) * b(*v),
            lambda *v: a(*v).sum(),
            lambda *v: a(*v) ** 2,
            lambda *v: c(*v) * b(*v),
            lambda *v: (a(*v) + 0 * D) @ D[0],
        ]
    )


def condition(chance, depth):
    if not depth or chance.random() < 0.4:
        a, bound = number(chance, max(depth - 1, 0)), chance.choice([0, 1, 2, 0.37])
        relation = getattr(operator, chance.choice(["eq", "ne", "le", "ge", "lt", "gt"]))

        def compared(*values):
            total = a(*values)
            return relation(total if isinstance(total, lsrc.Expression) else np.round(total, 10), bound)

        return compared
    a, b = condition(chance, depth - 1), condition(chance, depth - 1)
    return chance.choice(
        [
            lambda *v: a(*v) & b(*v),
            lambda *v: a(*v) | b(*v),
            lambda *v: a(*v) ^ b(*v),
            lambda *v: ~a(*v),
            lambda *v: a(*v).any(),
            lambda *v: a(*v).all(),
        ]
    )


def names(stem, truths):
    broken = np.argwhere(~truths).tolist() if np.ndim(truths) else [[]] * (not truths)
    return {f"{stem}[{','.join(map(str, index))}]" if index else stem for index in broken}


def test_random_models_agree_with_numpy_and_survive_their_files():
    feasible = 0
    for seed in range(120):
        chance, points = random.Random(seed), np.random.default_rng(seed)
        cost, must, may, load = (
            number(chance, 2),
            condition(chance, 3),
            condition(chance, 2),
            number(chance, 1),
        )
        power, sign = chance.choice([1, 2]), chance.choice([1, -1])
        rules = {"must": must(X, S, K), "a wish": lsrc.soft(may(X, S, K), 0.7)}
        rules["load"] = lsrc.soft(load(X, S, K) <= 0.55, 0.3, per=["unit", "square"][power - 1])
        objective = cost(X, S, K).sum() + 0 * (X.sum() + S.sum() + K.sum())
        model = (lsrc.minimise if sign > 0 else lsrc.maximise)(objective, rules)
        copies = [lsrc.parse(lsrc.dumps(model, format)) for format in ("ir", "json")]
        assert copies == [model, model] and pickle.loads(pickle.dumps(model)) == model
        for (values, labelled), module in zip(
            (assignment(points) for _ in range(3)), [model, *copies], strict=True
        ):
            (sample,), excess = lsrc.decode(module, labelled), np.maximum(load(*values) - 0.55, 0)
            charges = 0.7 * np.sum(~may(*values)) + 0.3 * np.sum(excess**power)
            assert sample.cost == pytest.approx(np.sum(cost(*values)) + sign * charges, abs=1e-9), seed
            assert sample.feasible == np.all(must(*values)) and np.array_equal(
                sample[rules["must"]], must(*values)
            )
            expected = (
                names("must", must(*values)) | names("a wish", may(*values)) | names("load", excess == 0)
            )
            assert set(sample.broken) == expected, seed
            feasible += sample.feasible
    assert 60 < feasible < 300


def test_a_tour_from_a_matrix_to_named_answers():
    x, distances = (
        lsrc.bits("x", (4, 4)),
        np.array([[0, 1, 9, 2], [1, 0, 3, 9], [9, 3, 0, 1.5], [2, 9, 1.5, 0]]),
    )
    length = ((x @ distances) * np.roll(x, -1, axis=0)).sum()
    model = lsrc.minimise(length, {"stop": x.sum(axis=1) == 1, "city": x.sum(axis=0) == 1})
    best = lsrc.solve(model, reads=20).best
    assert (best[length], best.cost, best.broken, best[x].dtype.kind) == (7.5, 7.5, (), "i")
    assert (best[x].sum(axis=0) == 1).all() and best[x[0, 0]] == best["x[0,0]"]
    assert lsrc.decode(model, best.assignment | {"x[3,1]": 1 - best["x[3,1]"]})[0].broken == (
        "stop[3]",
        "city[1]",
    )


def test_constraints_come_in_any_container():
    a, b = lsrc.bits("a", 2), lsrc.bits("b")
    rules = {
        "pair": [a[0] == 1, a == 1],
        ("cap", "north"): b >= 1,
        "by": {"day": b, (1, 2): a},
        "all": (each for each in a),
    }
    broken = lsrc.decode(lsrc.minimise(0, rules), "000")[0].broken
    assert set(broken) == {
        "pair[0]",
        "pair[1,0]",
        "pair[1,1]",
        "cap[north]",
        "by[day]",
        "by[1,2,0]",
        "by[1,2,1]",
        "all[0]",
        "all[1]",
    }
    assert (
        lsrc.solve(
            lsrc.maximize(b + a.sum(), [a[0] ^ a[1], [~b], True, np.array([True])]), solver="exact"
        ).best.cost
        == 1
    )
    assert lsrc.solve(lsrc.minimize(b, sum([]) >= 1), solver="exact").status == "infeasible"


def test_tables_of_pandas_are_data_and_name_constraints():
    pandas = pytest.importorskip("pandas")
    prices = pandas.Series([1.5, -2, 0.25], index=["tea", "jam", "oil"])
    model = lsrc.minimise(prices @ K, {"cap": pandas.Series(list(K <= 1), index=prices.index)})
    (sample,) = lsrc.decode(model, {"k[0]": 1, "k[1]": 3, "k[2]": 1})
    assert (sample.cost, sample.broken) == (-4.25, ("cap[jam]",))


def test_an_element_is_read_without_the_rest_of_its_array():
    x = lsrc.bits("x", (20, 20))
    few = SimpleNamespace(assignment={"x[3,4]": 1, "x[19,0]": 0})
    assert (2.5 * x[3, 4] * (1 - x[19, 0]) + 1)._value_in(few) == 3.5


def test_a_sparse_matrix_on_the_left_gets_advice():
    with pytest.raises(AttributeError, match=r"x @ A\.T"):
        scipy.sparse.csr_array(D) @ K


def test_all_different():
    q, rows = lsrc.integers("q", 6, high=5), np.arange(6)
    model = lsrc.minimise(0, [lsrc.all_different(each) for each in (q, q + rows, q - rows)])
    assert len(lsrc.compile(model, emit="qubo").module.variables) == 36
    queens = lsrc.solve(model, reads=30).best[q]
    assert [len(set(each)) for each in (queens, queens + rows, queens - rows)] == [6, 6, 6]
    sample = sample_of(assignment(np.random.default_rng(3))[1])
    assert sample[lsrc.all_different(X + K, axis=1)].tolist() == [len(set(row)) == 3 for row in sample[X + K]]
    assert sample[lsrc.all_different([K[0]])] is True and sample[lsrc.implies(K > 9, False)].all()


def test_long_loops_neither_recurse_nor_share_their_terms():
    x = lsrc.bits("x", 3000)
    assert len(lsrc.minimise(0, reduce(operator.or_, x)).clauses.literals) == 3000
    assert len(lsrc.minimise(0, reduce(operator.xor, x)).variables) == 5999
    start = x[0] + x[1]
    longer, other = start + x[2], start + 5 * x[3]
    sample = lsrc.decode(lsrc.minimise(sum(x)), [1] * 3000)[0]
    assert [sample[each] for each in (start, longer, other, start + start, copy.deepcopy(other))] == [
        2,
        3,
        7,
        4,
        7,
    ]


def test_rows_of_integers_are_exact_and_rows_of_fractions_are_tolerant():
    a, b = lsrc.bits("a"), lsrc.bits("b")
    rows = {
        "exact": (10**20 + 1) * a + b <= 10**20 + 1,
        "array": (np.array([2**60 + 1, 1]) * np.stack([a, b])).sum() <= 2**60 + 1,
        "tenths": 0.1 * a + 0.2 * b <= 100.6 - 100.3,
        "roots": 2**0.5 * a + 3**0.5 * b == 2**0.5 + 3**0.5,
        "strict": 0.1 * a + 0.2 * b > 0.3,
        "single": np.float32([0.1, 0.2]) @ np.stack([a, b]) == 0.3,
    }
    (sample,) = lsrc.decode(lsrc.minimise(0, rows), "11")
    assert sample[(np.stack([a, b]) * 10**17 + 1) * 1000].tolist() == [10**20 + 1000] * 2
    assert (
        sample.broken
        == ("exact", "array", "strict")
        == tuple(name for name in rows if not sample[rows[name]])
    )


MISTAKES = {
    "1 if X[0, 0] else 0": "lsrc.implies",
    "0 <= K[0] <= 3": r"\(0 <= k\) & \(k <= 3\)",
    "max(K[0], K[1])": "np.maximum",
    "np.sin(K)": "np.sin does not take",
    "X + np.ones(2)": r"shapes \(3, 3\) and \(2,\)",
    "X * X[:2]": r"shapes \(3, 3\) and \(2, 3\)",
    "X[:, :2] @ D": r"shapes \(3, 2\) and \(3, 3\)",
    "np.einsum('ij,j', X, K[:2])": "do not match",
    "X.sum(axis=2)": "no axis 2",
    "K[0] <= 3 & X[0, 0]": "in brackets",
    "~K": "compare it",
    "1 / K": "only by numbers",
    "K ** 0.5": "exponent",
    "K + 'a'": "real numbers",
    "[1, 2][K[0]]": "cannot be an index",
    "float(K[0])": r"best\[x\]",
    "operator.setitem(X, 0, 1)": "add a constraint",
    "operator.iadd(np.zeros(3), K)": r"a = a \+ x",
    "pickle.dumps(X)": "pickle the model",
    "lsrc.minimise(X)": r"\.sum\(\)",
    "lsrc.minimise(0, {'cap': [X.sum()]})": r"constraint cap\[0\]: expected a condition",
    "lsrc.minimise(X.sum() + lsrc.bits('x', (1, 1)).sum())": r"two variables are called x\[0,0\]",
    "lsrc.minimise(np.nan * K[0])": "NaN",
    "lsrc.minimise(0, np.inf * K[0] <= 1)": "NaN or infinite",
    "lsrc.minimise(0, {'far': lsrc.soft(K != 1, 2, per='unit')})": r"far\[0\] is missed by no amount",
    "lsrc.soft(X, -1)": "from 0",
    "lsrc.soft(X, per='linear')": "'unit' or 'square'",
    "lsrc.minimise(K[0] + lsrc.soft(X))": "among the constraints",
    "lsrc.minimise(0, np.append(X, 2))": "expected a condition",
    "lsrc.bits('y', range(1, 4))": "keys of your own",
    "(K / 2).astype(int)": "cannot be rounded",
    "lsrc.bits(3)": "name first",
    "lsrc.bits('y', -1)": "shape of y",
    "lsrc.integers('n', 2, high=2.5)": "whole numbers",
    "lsrc.integers('n', high=2.5)": "whole numbers",
    "lsrc.integers('n', 2, low=3, high=2)": "low at most high",
    "lsrc.solve(lsrc.minimise(K[0]), solver='exact').best[S]": r"no value for s\[0\]",
    "lsrc.bits('y', 9000).sum() ** 2": "limit of 50000000 for expressions; sum before",
}


@pytest.mark.parametrize("code", MISTAKES)
def test_mistakes_get_advice(code):
    with pytest.raises(lsrc.LsrcError, match=MISTAKES[code]):
        eval(code)


def test_a_model_passes_a_strict_type_check(tmp_path):
    (tmp_path / "user.py").write_text(
        "import numpy as np\nimport lsrc\nfrom typing import assert_type\n"
        "x, k = lsrc.bits('x', (3, 3)), lsrc.integers('k', 3, high=4)\n"
        "length = ((x @ np.eye(3)) * np.roll(x, -1, axis=0)).sum()\n"
        "assert_type(length + 2 * k[0], lsrc.Expression)\n"
        "assert_type(x[0] & (k != 1) | ~(k.sum() <= 2), lsrc.Condition)\n"
        "model = lsrc.minimise(length, {'stop': x.sum(axis=1) == 1, 'wish': lsrc.soft(k >= 1, 2)})\n"
        "assert_type(model, lsrc.Model)\n"
        "print(lsrc.solve(model).best[x].argmax(axis=1))\n"
    )
    command = [
        sys.executable,
        "-m",
        "mypy",
        "--strict",
        "--follow-imports=silent",
        "--cache-dir",
        tmp_path,
        tmp_path / "user.py",
    ]
    assert "Success" in subprocess.run(command, cwd=oracle.ROOT, capture_output=True, text=True).stdout


def test_a_sample_gives_the_values_of_a_list_or_a_dict():
    x = {name: lsrc.bits(name) for name in "ab"}
    best = lsrc.solve(lsrc.minimise(x["a"] - x["b"]), solver="exact").best
    assert (best[x], best[[x["b"], "a"]]) == ({"a": 0, "b": 1}, [1, 0])
