"""Variables with keys: their labels, the keys that follow them, and pandas data that is matched by key."""

import datetime
import operator
import subprocess
import sys

import numpy as np
import pytest

import lsrc

pd = pytest.importorskip("pandas")

NURSES = ["Kim", "Ada", "Raj"]
DAYS = pd.Index(["mon", "tue", "wed"], name="day")
X = lsrc.integers("x", keys=(NURSES, DAYS), high=9)
B = lsrc.bits("b", keys=NURSES)
VALUES = pd.DataFrame([[1, 2, 3], [4, 5, 6], [7, 8, 0]], NURSES, DAYS)
BITS = pd.Series([1, 0, 1], NURSES)
PAY = pd.DataFrame([[2, 0.5, 7], [1, 3, 9], [6, 4, 8]], NURSES, DAYS)
SHUFFLED = PAY.iloc[[2, 0, 1], [1, 2, 0]]
MODEL = lsrc.minimise(X.sum() + B.sum())
ASSIGNMENT = {f"x[{nurse},{day}]": value for (nurse, day), value in VALUES.stack().items()}
ASSIGNMENT |= {f"b[{nurse}]": value for nurse, value in BITS.items()}
SAMPLE = lsrc.decode(MODEL, ASSIGNMENT)[0]


def names(condition):
    model = lsrc.minimise(0, {"c": condition})
    return " ".join(name[1:] for name in model.constraints.names)


def assert_agree(expression, expected):
    expected = expected.stack() if expected.ndim == 2 else expected
    assert SAMPLE.series(expression).to_dict() == pytest.approx(expected.to_dict())


def test_labels_and_picking_by_key():
    assert list(MODEL.variables)[:2] == ["x[Kim,mon]", "x[Kim,tue]"]
    assert SAMPLE[X.at("Ada", "wed")] == SAMPLE["x[Ada,wed]"] == 6
    assert_agree(X.at("Raj"), VALUES.loc["Raj"])
    assert_agree(X.at(..., "tue"), VALUES["tue"])
    assert_agree(X.at(["Raj", "Kim"], slice("tue", "wed")), VALUES.loc[["Raj", "Kim"], "tue":"wed"])
    assert SAMPLE.series(X).index.names == [None, "day"]
    with pytest.raises(KeyError, match=r"no key 'Kin'.*Kim"):
        X.at("Kin")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("X.sum(axis=0)", "[mon] [tue] [wed]"),
        ("np.mean(X, -1)", "[Kim] [Ada] [Raj]"),
        ("X.sum(0, keepdims=True)", "[0,mon] [0,tue] [0,wed]"),
        ("X.T[1, ::-2]", "[Raj] [Kim]"),
        ("X[:1, None, 2]", "[Kim,0]"),
        ("X[[2, 0], [1, 1]]", "[Raj,tue] [Kim,tue]"),
        ("X[np.ix_([1], [2, 0])]", "[Ada,wed] [Ada,mon]"),
        ("X[[0, 0], 1]", "[0] [1]"),
        ("X[SHUFFLED > 7]", "[Ada,wed] [Raj,wed]"),
        ("X[BITS[::-1].sort_index() == 0, 0]", "[Ada]"),
        ("X[:1, 1:] - X[:1, :-1]", "[Kim,0] [Kim,1]"),
        ("np.diff(X[:1])", "[Kim,0] [Kim,1]"),
        ("(B[:2, None] * X[0, :1]).ravel()", "[Kim] [Ada]"),
        ("X[1:, 1:].ravel()", "[Ada,tue] [Ada,wed] [Raj,tue] [Raj,wed]"),
        ("lsrc.bits('y', 3) * X[0] + lsrc.bits('z')", "[mon] [tue] [wed]"),
        ("lsrc.bits('y', 3) + X[0]", "[mon] [tue] [wed]"),
        ("B @ X", "[mon] [tue] [wed]"),
        ("np.einsum('nd,d->n', X, np.ones(3))", "[Kim] [Ada] [Raj]"),
        ("np.swapaxes(X[:1, :2], 0, 1)", "[mon,Kim] [tue,Kim]"),
        ("np.stack([B[:1], -B[:1]], axis=1)", "[Kim,0] [Kim,1]"),
        ("np.concatenate([B[2:], B[:1]])", "[Raj] [Kim]"),
        ("np.roll(B, 1) + np.cumsum(B) ** 2", "[Kim] [Ada] [Raj]"),
        ("np.where(B, 2, X[:, 0])", "[Kim] [Ada] [Raj]"),
        ("lsrc.element(np.arange(10), X[0])", "[mon] [tue] [wed]"),
        ("lsrc.implies(B, X[:, 0] >= 1) + lsrc.all_different(X, axis=1)", "[Kim] [Ada] [Raj]"),
        ("-abs(X - 1).min(axis=0)[:1] * 0 + X[0, :1]", "[mon]"),
    ],
)
def test_keys_follow(text, expected):
    assert names(eval(text) <= 1) == expected


OPERATORS = [operator.add, operator.sub, operator.mul, operator.le, operator.eq, operator.gt, np.maximum]


@pytest.mark.parametrize("operation", OPERATORS)
def test_data_is_matched_by_key_on_either_side(operation):
    by_nurse = pd.DataFrame(dict.fromkeys(DAYS, PAY["mon"]))
    by_day = pd.DataFrame(dict.fromkeys(NURSES, PAY.loc["Kim"])).T
    cases = [
        (SHUFFLED, PAY),
        (SHUFFLED.T, PAY),
        (SHUFFLED.stack().swaplevel(), PAY),
        (SHUFFLED["mon"], by_nurse),
        (SHUFFLED.loc["Kim"], by_day),
    ]
    for data, meant in cases:
        assert_agree(operation(X, data), operation(VALUES, meant))
        assert_agree(operation(data, X), operation(meant, VALUES))


def test_products_are_matched_by_key():
    rates = SHUFFLED["mon"]
    assert SAMPLE[rates @ B] == SAMPLE[B @ rates] == SAMPLE[rates.dot(B)] == SAMPLE[np.dot(rates, B)] == 8
    assert_agree(SHUFFLED.T @ B, PAY.T @ BITS)
    assert_agree(B @ SHUFFLED, BITS @ PAY)
    assert_agree(rates @ X, PAY["mon"] @ VALUES)
    assert_agree(X @ SHUFFLED.T, VALUES @ PAY.T)
    assert_agree(X / SHUFFLED, VALUES / PAY)
    assert_agree(B * SHUFFLED, PAY.mul(BITS, axis=0))
    assert_agree((rates > 1) & B, (PAY["mon"] > 1) & (BITS == 1))
    assert_agree(np.average(X, axis=0, weights=rates), PAY["mon"] @ VALUES / 9)
    assert_agree(np.clip(X, 2, SHUFFLED), VALUES.clip(lower=2).clip(upper=PAY))
    assert names(PAY.loc["Kim"] >= SHUFFLED.T @ B) == "[tue] [wed] [mon]"
    assert (PAY @ PAY.loc["Kim"]).tolist() == (PAY.to_numpy() @ PAY.loc["Kim"].to_numpy()).tolist()


def test_data_that_meets_a_single_expression_first_is_still_matched_by_key():
    rates = SHUFFLED["mon"]
    one = B.at("Kim")
    assert_agree(B - rates * one, BITS - PAY["mon"])
    assert_agree(2 * (one - rates) / 4 + B, (1 - PAY["mon"]) / 2 + BITS)
    assert_agree(np.maximum(one * 3, SHUFFLED) >= X, np.maximum(3, PAY) >= VALUES)
    assert_agree(B & ~(one * 2 <= rates), (BITS == 1) & (PAY["mon"] < 2))
    assert names(lsrc.bits("y", 3) <= rates * one) == "[0] [1] [2]"


def test_bounds_weights_and_other_variables_are_matched_by_key():
    rates = SHUFFLED["mon"]
    k = lsrc.integers("k", keys=(NURSES, DAYS), high=rates)
    assert lsrc.solve(lsrc.maximise(k.sum())).best[k].tolist() == [[2] * 3, [1] * 3, [6] * 3]
    model = lsrc.minimise(X.sum(), {"off": lsrc.soft(~B, rates)})
    (sample,) = lsrc.decode(model, ASSIGNMENT)
    assert (sample.cost, sample.broken) == (36 + 8, ("off[Kim]", "off[Raj]"))
    other = lsrc.bits("o", keys=sorted(NURSES))
    best = lsrc.solve(lsrc.minimise(0, [other == B, B == BITS])).best
    assert best.series(other).to_dict() == BITS.to_dict()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("X * PAY.iloc[:2]", "lacks Raj"),
        ("X[:2] <= PAY", "also has Raj"),
        ("B * pd.Series([1, 2, 3])", "lacks Kim"),
        ("PAY.loc['Kim'] @ B", "lacks Kim"),
        ("PAY.dot(B)", "lacks Kim"),
        ("B + BITS.iloc[[0, 1, 2, 2]]", "twice"),
        ("np.flip(B) * BITS", "has none"),
        ("lsrc.integers('k', keys=DAYS, high=BITS)", "lacks mon"),
        ("lsrc.bits('y', keys=['a', 'b', 'a'])", "'a' twice"),
        ("lsrc.bits('y', keys=[1, '1'])", "'1' twice"),
        ("lsrc.bits('y', keys={'a', 'b'})", "are a sequence"),
        ("lsrc.bits('y', keys='ab')", "are a sequence"),
        ("lsrc.bits('y', 2, keys=NURSES)", "have the shape"),
        ("lsrc.bits('y', 2).at(0)", "no keys"),
        ("B.at('Kim', 'mon')", "no axis"),
        ("lsrc.element(pd.Series([5, 6], [1, 2]), B)", "counts from 0"),
    ],
)
def test_mistakes_are_named(text, cause):
    with pytest.raises(lsrc.UsageError, match=cause):
        eval(text)


KEYS = [
    ["O'Neil, Jo", 'a "b"', "x[1]", "Zoë + #1", "", "two\nlines", "back\\slash", "a]", "(b", "a: b"],
    [2024, -1, 0],
    pd.date_range("2026-01-05", periods=3, freq="12h"),
    [datetime.date(2026, 1, 5), datetime.date(2026, 1, 4)],
    [("a,b", "c"), ("a", "b,c")],
    pd.MultiIndex.from_product([["north", "south"], [1, 2]], names=["site", "line"]),
]


@pytest.mark.parametrize("keys", KEYS)
def test_names_survive_files_penalties_and_starts(keys):
    y = lsrc.bits("y", keys=(keys, ["p", "q"]))
    model = lsrc.minimise((y @ [1, 2]).sum(), {"cover": y.sum(axis=1) == 1})
    labels = list(model.variables)
    rules = tuple(model.constraints.names)
    assert len(set(labels)) == 2 * len(keys)
    for form in "ir", "json", "lp":
        read = lsrc.parse(lsrc.dumps(model, form), form)
        assert lsrc.decode(read, dict.fromkeys(labels, 0))[0].broken == rules
        qubo = lsrc.compile(read, emit="qubo", penalty={"cover": 50, rules[0]: 70}).module
        assert qubo.offset == 50 * len(keys) + 20

    best = lsrc.solve(model).best
    assert [best[y.at(key, "p")] for key in keys] == [1] * len(keys)
    series = best.series(y)
    assert series.tolist() == [1, 0] * len(keys)
    for start in {"y": best[y]}, {"y": series[::-1]}, series[::-1], best.assignment:
        (sample,) = lsrc.driver.starts.start_of(model, start)
        assert sample.assignment == best.assignment


def test_dates_are_one_key_in_any_type():
    dates = pd.date_range("2026-01-05", periods=2)
    y = lsrc.bits("y", keys=dates.to_numpy())
    model = lsrc.minimise(y @ pd.Series([1, -1], [each.date() for each in dates[::-1]]))
    best = lsrc.solve(model).best
    assert best.assignment == {"y[2026-01-05]": 1, "y[2026-01-06]": 0}
    assert best[y.at("2026-01-05")] == best[y.at(dates[0])] == best.series(y)[dates[0]] == 1


def test_a_key_of_several_levels_may_be_given_in_parts():
    y = lsrc.bits("y", keys=KEYS[-1])
    assert repr(y.at("south", 1)) == repr(y.at(("south", 1))) == "<Condition: y[south,1]>"


def test_keys_do_not_import_pandas():
    script = (
        "import sys, lsrc\n"
        "x = lsrc.bits('x', keys=('ab', 'cd'))\n"
        "assert lsrc.solve(lsrc.maximise(x @ [1, -1])).best[x.at('ab')] == 1\n"
        "assert 'pandas' not in sys.modules\n"
        "import pandas\n"
        "assert repr(pandas.Series({'cd': 0, 'ab': 2}) @ x) == '<Expression: 2 x[ab]>'\n"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_masked_arrays_of_variables_are_still_matched_by_key():
    first = lsrc.integers("first", keys=list("abc"), low=[1, 2, 3], high=[1, 2, 3])
    second = lsrc.integers("second", keys=list("cba"), low=[7, 5, 4], high=[7, 5, 4])
    mask = pd.Series([True, True, False], list("abc"))
    best = lsrc.solve(lsrc.minimise(first.sum() + second.sum())).best
    assert best.series(first[mask] * second[mask]).to_dict() == {"a": 4, "b": 10}


@pytest.mark.parametrize("keys", [[2, 0, 1], ([1, 0], [0, 2, 1])])
def test_a_start_is_by_position_where_the_keys_look_like_positions(keys):
    k = lsrc.integers("k", keys=keys, high=9)
    model = lsrc.minimise(abs(k - 3).sum())
    values = np.arange(k.size).reshape(k.shape)
    (sample,) = lsrc.driver.starts.start_of(model, {"k": values})
    assert sample[k].tolist() == values.tolist()
