"""Names of clauses and constraints: in files, through passes, in answers, and as keys of penalty weights."""

import copy
import pickle
from dataclasses import asdict, replace

import pytest

import lsrc

SHOP = """lsrc 3
model
var a b c
maximise 3 a + 2 b + c
require budget: 2 a + 2 b + c <= 3
require a + c >= 1
require pair: 0 <= a - b <= 0
hard a | b | c
soft[0.5] wish: c >= 1
soft[0.25] a + b <= 1 per unit
"""


def test_a_sample_names_what_it_breaks():
    samples = lsrc.decode(lsrc.parse(SHOP), ["110", "000", "001", "010"])
    assert [each.broken for each in samples] == [
        ("wish", "budget", "soft1"),
        ("clause1", "wish", "c2"),
        (),
        ("wish", "c2", "pair"),
    ]
    assert samples[0].violated == (1, 2, 6)


def test_a_number_gives_way_to_a_name_that_looks_like_it():
    problem = lsrc.parse(
        "lsrc 3\npubo\nvar a b\nrequire c2: a >= 1\nrequire b >= 1\nrequire c2: a + b >= 1\n"
    )
    assert lsrc.decode(problem, "00")[0].broken == ("c2", "c2_")


def test_names_are_no_field_but_survive_copies():
    sample = lsrc.decode(lsrc.parse(SHOP), "110")[0]
    assert (
        list(vars(sample)) == list(asdict(sample)) == ["assignment", "cost", "feasible", "violated", "count"]
    )
    assert sample == lsrc.Sample(**vars(sample))
    for other in (pickle.loads(pickle.dumps(sample)), copy.deepcopy(sample), replace(sample, count=1)):
        assert other == sample
        assert other.broken == ("wish", "budget", "soft1")


def test_a_sample_is_indexed_by_label_name_or_expression():
    class Twice:
        def _value_in(self, sample):
            return 2 * sample["cheese"]

    sample = lsrc.decode({(7,): 1.0, (("p", 1),): 2.0, ("cheese",): 3.0}, {7: 1, ("p", 1): 0, "cheese": 1})[0]
    for each in (sample, pickle.loads(pickle.dumps(sample))):
        assert [each[key] for key in (7, "x7", ("p", 1), "('p', 1)", Twice())] == [1, 1, 0, 0, 2]
    with pytest.raises(KeyError, match="did you mean 'cheese'"):
        sample["chese"]
    with pytest.raises(TypeError):
        list(sample)


def test_the_best_sample_is_feasible_and_in_the_users_sense():
    problem = lsrc.parse(
        "lsrc 3\npubo\nvar a b c\nmaximise 3 a + 2 b + c\nrequire a + b <= 1\nrequire a + c <= 1\n"
    )
    samples = lsrc.decode(problem, {"111": 4, "100": 1, "010": 3}, source="lsrc")
    assert isinstance(samples, list)
    assert (samples.best.cost, samples.feasible_share) == (3, 0.5)
    assert pickle.loads(pickle.dumps(samples)).best == samples.best
    assert lsrc.decode(problem, ["111", "101", "110"]).best.assignment == {"a": 1, "b": 1, "c": 0}
    samples.clear()
    assert samples.feasible_share == 0
    with pytest.raises(lsrc.LsrcError, match="no samples"):
        _ = samples.best
