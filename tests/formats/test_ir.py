"""The IR's text and JSON: what they mean, that they round-trip, and what is said of mistakes."""

import json
import math
import re

import numpy as np
import pytest
from helpers import oracle
from helpers.oracle import polynomial

import lsrc


def modules():
    for seed in range(12):
        formula, constrained = oracle.random_formula(seed, True)[0], oracle.random_constrained(seed)[0]
        yield from (formula, constrained)
        yield from oracle.stages(
            formula, "eliminate-positive{keep=0},sat-to-pubo,gadget,fold-complements,spin,qaoa"
        )
        yield from oracle.stages(constrained, "penalise,lsr,spin,qaoa{layers=2 symbolic measure=false}")
    yield lsrc.problem({(0,): 1e-300, (1,): -1 / 3, (0, 1): 1e15, (): 5e-324}, maximise=True)
    yield lsrc.compile(lsrc.random_sat(3000, 9000)).module


@pytest.mark.parametrize("format", ["ir", "json"])
def test_printing_then_parsing_gives_an_equal_module(format):
    for module in modules():
        text = lsrc.dumps(module, format)
        assert lsrc.parse(text) == module
        assert lsrc.dumps(lsrc.parse(text), format) == text


def test_runs_of_plain_lines_mean_what_the_general_rules_say():
    for module in list(modules())[:-1]:
        assert lsrc.parse(lsrc.dumps(module).replace(" ", "  ").replace("\n", " # note\n")) == module


def test_a_problem_written_by_hand():
    module = lsrc.parse(
        """
        # comments, blank lines and any case

        LSRC 1
        Pubo "my demo"
        MINIMIZE pi*x1*x2*x3
          - 13 x2 x4   # continued

          + 1/3 x1 +
          1e-3 ~x4 - -2 * pi / 4
        require 0.5 x1 + 1/4 x2 x3 <= 1 - x4
        """
    )
    assert (module.name, list(module.variables)) == ("my demo", ["x1", "x2", "x3", "x4"])
    assert lsrc.to_dict(module.to(lsrc.Pubo, constraints=())) == pytest.approx(
        {
            (): 1e-3 + math.pi / 2,
            ("x1",): 1 / 3,
            ("x4",): -1e-3,
            ("x2", "x4"): -13,
            ("x1", "x2", "x3"): math.pi,
        }
    )
    assert module.constraints == (lsrc.Constraint((((0,), 2), ((1, 2), 1), ((3,), 4)), "<=", 4),)


def test_clauses_written_by_hand():
    module = lsrc.parse(
        "lsrc 1\nsat\nvar rain wet clause\nclause ~rain | wet\nclause[3/2] wet|clause\nhard ~wet\nclause"
    )
    assert list(module.clauses) == [
        ((~0, 1), 1, False),
        ((1, 2), 1.5, False),
        ((~1,), 1, True),
        ((), 1, False),
    ]


def test_squares():
    assert lsrc.to_dict(polynomial("minimise a a b + a ~a")) == {("a", "b"): 1}
    assert lsrc.to_dict(polynomial("minimise a a b", "ising")) == {("b",): 1}


@pytest.mark.parametrize(
    ("body", "place", "cause"),
    [
        ("sat\nvar rain\nclause rian", "4:8", "did you mean 'rain'"),
        ("sat\nvar a b a", "3:9", "declared twice"),
        ("sat\nclaus a", "3:1", "did you mean 'clause'"),
        ("sat\nclause a b", "3:10", "expected '|'"),
        ("sat\nclause[-1] a", "3:8", "zero or more"),
        ("qubo\nclause a", "3:1", "a qubo module cannot hold"),
        ('pubo "a\\q"', "2:6", "bad escape"),
        ("spin", "2:1", "expected a level"),
        ("qubo\nminimise a + 2 a b c", "3:14", "at most two"),
        ("qubo\nminimise\n  +1 a\n  +1 a b c", "5:3", "at most two"),
        ("ising\nminimise ~a", "3:10", "no '~'"),
        ("pubo\nminimise 1/0 a", "3:12", "division by zero"),
        ("pubo\nminimise 1e999 a", "3:10", "overflows"),
        ("pubo\nminimise 1e-999 a", "3:10", "underflows"),
        ("pubo\nminimise 1e-200*1e-200 a", "3:10", "underflows"),
        ("pubo\nminimise 1_000 a", "3:10", "found '1_000'"),
        ("pubo\nminimise x²", "3:10", "x^2"),
        ("pubo\nminimise NaN a", "3:10", "NaN"),
        ("pubo\nminimise\n  +1 inf", "4:6", "infinity"),
        ("pubo\nminimise a\nminimise b", "4:1", "only one"),
        ("pubo\nminimise a +", "3:13", "expected a name"),
        ("pubo\nrequire pi a >= 1", "3:9", "rational"),
        ("pubo\nvar a\naux b = a & c\naux c = ~a", "4:1", "earlier"),
        ("pubo\nvar a\naux b = ~a\nvar c", "5:1", "before the first 'aux'"),
        ("circuit\nvar a\nlayer 1 1\ncx a a", "2:1", "same control and target"),
    ],
)
def test_mistakes_are_named_with_their_place(body, place, cause):
    with pytest.raises(lsrc.LsrcError, match=f"<text>:{place}: .*{re.escape(cause)}"):
        lsrc.parse(f"lsrc 1\n{body}")


def test_a_later_version_is_refused():
    with pytest.raises(lsrc.LsrcError, match="version 5"):
        lsrc.parse("lsrc 5\nnew things")


PLAIN = {
    "format": "lsrc",
    "version": 1,
    "level": "qubo",
    "variables": ["a", "b", "y1"],
    "inputs": 2,
    "offset": 1.0,
}


def test_json_needs_only_the_fixed_keys():
    module = lsrc.parse(json.dumps(PLAIN | {"terms": [[[0], -1.0], [[2, 0], 2], [[2], -1]], "more": None}))
    assert lsrc.to_dict(module) == {(): 1, ("a",): -1, ("y1",): -1, ("a", "y1"): 2}
    assert lsrc.parse(lsrc.dumps(module)) == module
    assert lsrc.solve(module).best.cost == 0
    np.testing.assert_array_equal(oracle.minima(lsrc.compile(module, verify=True).module), [0, 0, 0, 0])
    with pytest.raises(lsrc.LsrcError, match="y1 has no definition"):
        lsrc.complete(module, "00")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"terms": [[[0], 1], [[3], 1]]}, r"terms\[1\]\[0\]\[0\] must be an integer from 0 to 2"),
        ({"terms": [[[0], math.nan]]}, "NaN"),
        ({"terms": [[[0], 10**400]]}, "overflow"),
        ({"terms": [[[True], 1]]}, "integer"),
        ({"terms": [[[0, 1, 2], 1]]}, "degree 3"),
        ({}, "terms must be a list"),
        ({"version": 5}, "version must be from 1 to 4"),
        ({"variables": ["a", "a"]}, "distinct"),
    ],
)
def test_mistakes_in_json(change, cause):
    with pytest.raises(lsrc.LsrcError, match=rf"<text>:\d+:\d+: .*{cause}"):
        lsrc.parse(json.dumps(PLAIN | change))


def test_a_json_error_points_at_the_value():
    text = json.dumps(PLAIN | {"terms": [[[0], 1], [[77], 1]]}, indent=1)
    with pytest.raises(lsrc.LsrcError) as caught:
        lsrc.parse(text)
    place = caught.value.place
    assert text.split("\n")[place.line - 1][place.column - 1 :] == "77"


def test_modules_are_immutable_and_have_a_short_repr():
    qubo = lsrc.quadratise({(0, 1, 2): 3.0, (1, 2): -1.0})
    assert repr(qubo) == f"<Qubo: 4 variables (3 inputs), {len(qubo.terms)} terms, degree 2>"
    with pytest.raises(ValueError, match="read-only"):
        qubo.terms.coefficients[0] = np.pi


def test_metrics():
    formula = lsrc.measure(lsrc.parse("p cnf 5 2\n1 -2 3 0\n-1 0"))
    assert [formula[key] for key in ("variables", "used_variables", "clauses", "mean_clause")] == [5, 3, 2, 2]
    assert [formula[key] for key in ("positive_literals", "negative_literals", "longest_clause")] == [2, 2, 3]
    model = lsrc.measure(polynomial("minimise 9 + 2 a b - 5 a b c + 0.5 d"))
    assert model["density"] == {"1": 1 / 4, "2": 1 / 6, "3": 1 / 4}
    assert [model[key] for key in ("terms", "degree", "min_coefficient", "max_coefficient")] == [3, 3, 0.5, 5]
