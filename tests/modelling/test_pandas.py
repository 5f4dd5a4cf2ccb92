"""Expressions in the tables of pandas give the constraints or an error, and never booleans in silence."""

import itertools

import numpy as np
import pytest

import lsrc

pd = pytest.importorskip("pandas")

X = lsrc.bits("x", 4)
MEMBERS = pd.DataFrame([[1, 1, 0, 0], [0, 0, 1, 1]], index=["ann", "bob"])


def shifts():
    return pd.DataFrame({"who": ["ann", "ann", "bob", "bob"], "day": ["mo", "tu", "mo", "tu"], "x": list(X)})


SUMS = [
    "MEMBERS @ X",
    "MEMBERS.dot(X)",
    "shifts().groupby('who')['x'].sum()",
    "shifts().groupby('who')[['x']].sum()",
    "shifts().assign(x=X).groupby('who').x.agg('sum')",
    "shifts().groupby('who').x.apply(sum)",
    "shifts().pivot(index='who', columns='day', values='x').sum(axis=1)",
    "shifts().pivot_table(index='who', values='x', aggfunc='sum')",
    "pd.Series(list(X.reshape(2, 2).sum(1)))",
]
COMPARISONS = [
    "sums == 1",
    "sums != 1",
    "1 != sums",
    "sums <= 1",
    "sums > 0.5",
    "sums.eq(1)",
    "sums.ne(1)",
    "sums != np.ones(sums.shape)",
    "(sums != 1).all()",
    "(sums != 1).to_numpy()",
    "list(np.ravel(sums == 1))",
    "sums.to_numpy() == 1",
    "sums.to_numpy() != 1",
    "np.not_equal(sums, 1)",
    "sums.isin([0, 1])",
    "~sums.isin([2])",
]


@pytest.mark.parametrize("sums", SUMS)
def test_a_comparison_that_pandas_would_make_booleans_of_is_refused(sums):
    table = eval(sums)
    for comparison in COMPARISONS:
        with pytest.raises(lsrc.LsrcError, match=r"table\.map"):
            lsrc.minimise(X.sum(), {"rule": eval(comparison, {"np": np, "sums": table})})


@pytest.mark.parametrize("sums", SUMS)
def test_the_advice_gives_the_constraints(sums):
    model = lsrc.minimise(X.sum(), {"rule": eval(sums).map(lambda total: total != 1)})
    for state in itertools.product([0, 1], repeat=4):
        (sample,) = lsrc.decode(model, list(state))
        assert len(sample.broken) == (MEMBERS.to_numpy() @ state == 1).sum()


def test_a_pivot_table_with_gaps_is_refused():
    table = shifts()[:3].pivot_table(index="who", columns="day", values="x", aggfunc="sum")
    with pytest.raises(lsrc.LsrcError, match=r"table\.map"):
        lsrc.minimise(0, table != 1)


def test_a_table_compared_with_an_expression_gives_conditions():
    limits = lsrc.bits("limit", 2)
    model = lsrc.minimise(0, [shifts().groupby("who").x.sum() == limits, pd.Series([1, 0]) != limits])
    for state in itertools.product([0, 1], repeat=6):
        expected = state[4:] == (0, 1) and (MEMBERS.to_numpy() @ state[:4]).tolist() == [0, 1]
        assert lsrc.decode(model, list(state))[0].feasible == expected


def _shuffled_case(order):
    """Variables with known values, and data about them whose rows come in that order."""
    keys = list("abc")
    x = lsrc.integers("x", keys=keys, low=[1, 2, 3], high=[1, 2, 3])
    values = pd.Series([4, 5, 7], keys)
    y = lsrc.integers("y", keys=[keys[i] for i in order], low=values, high=values)
    z = lsrc.integers("z", low=2, high=2)
    best = lsrc.solve(lsrc.minimise(x.sum() + y.sum() + z)).best
    data = {
        "a": pd.Series([10, 20, 30], keys).iloc[order],
        "b": pd.Series([100, 200, 400], keys).iloc[order[::-1] if order != sorted(order) else order],
        "mask": pd.Series([True, True, False], keys).iloc[order],
        "table": pd.DataFrame([[1, 2], [3, 5], [7, 8]], keys, ["m", "t"]).iloc[order],
    }
    return best, {"np": np, "lsrc": lsrc, "x": x, "y": y, "z": z, **data}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x + np.where(mask, z, 0)", [3, 4, 3]),
        ("x + np.clip(a * z, 25, 50)", [26, 42, 53]),
        ("x + lsrc.implies(mask, z >= 3)", [1, 2, 4]),
        ("x + (a * z + a)", [31, 62, 93]),
    ],
)
def test_an_index_follows_elementwise_functions_until_it_meets_keys(text, expected):
    best, names = _shuffled_case([1, 2, 0])
    assert best[eval(text, names)].tolist() == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x + (a * z + b * z)", [221, 442, 863]),
        ("x + np.maximum(a * z, b / 5)", [21, 42, 83]),
        ("x + (table * z).sum(axis=1)", [7, 18, 33]),
        ("x + (table * z).max(axis=1)", [5, 12, 19]),
        ("x + (table * z >= 6).all(axis=1)", [1, 3, 4]),
        ("x @ (a * z)[:, None]", [280]),
        ("x + lsrc.element(table.T, z - 1)", [3, 7, 11]),
        ("(x * [a, b]).sum(axis=0)", [110, 440, 1290]),
        ("np.vstack([x, y]).sum(axis=0)", [5, 7, 10]),
        ("lsrc.all_different([x, y - 3], axis=0)", [False, False, True]),
    ],
)
def test_another_order_that_cannot_be_matched_is_refused(text, expected):
    best, names = _shuffled_case([0, 1, 2])
    assert best[eval(text, names)].tolist() == expected
    _, names = _shuffled_case([1, 2, 0])
    with pytest.raises(lsrc.LsrcError, match="would be taken by position"):
        eval(text, names)
