"""`solve` and `Composite` on dimod's samplers, all of them offline."""

import pickle
import runpy
import subprocess
import sys
import unittest
from pathlib import Path
from types import SimpleNamespace

import dimod
import dimod.testing
import minorminer
import numpy as np
import pytest
from dwave.graphs import pegasus_graph
from dwave.samplers import SimulatedAnnealingSampler, SteepestDescentSolver, TabuSampler
from dwave.system import EmbeddingComposite, LazyFixedEmbeddingComposite
from dwave.system.testing import MockDWaveSampler

import lsrc
from lsrc.driver import polishing, rounds


class Counting(dimod.Sampler):
    """It keeps each call and result, and hands the result to `change` with the number of the call."""

    parameters = properties = None

    def __init__(self, child=None, change=lambda result, call: result):
        self.inner, self.change = child or SimulatedAnnealingSampler(), change
        self.parameters, self.properties, self.calls, self.results = self.inner.parameters, {}, [], []

    def sample(self, bqm, **parameters):
        self.calls.append(parameters)
        self.results.append(self.inner.sample(bqm, **parameters))
        return self.change(self.results[-1], len(self.calls))


def failing(error, at):
    def change(result, call):
        if call == at:
            raise error
        return result

    return Counting(change=change)


def zeros(result, call):
    result.record.sample[:] = 0
    return result


def knapsack(count=12):
    random, x = np.random.default_rng(count), lsrc.bits("x", count)
    weights = random.integers(5, 30, count)
    return lsrc.maximise(x @ (weights + random.integers(1, 9, count)), [x @ weights <= weights.sum() // 2])


def roster():
    return runpy.run_path(str(Path(__file__).parents[1] / "examples" / "roster.py"))


def on_pegasus(child, size=4):
    graph = pegasus_graph(size)
    return dimod.StructureComposite(child, list(graph.nodes), list(graph.edges))


def fitted(problem, **options):
    """With a profile, no time goes into the search for a static QUBO."""
    return lsrc.solve(problem, profile=lsrc.Profile(options["rounds"]), **options)


def rows(samples):
    return [each.assignment for each in samples]


@pytest.mark.parametrize(("given", "calls"), [({"opt_level": 2}, 1), ({"rounds": 6}, 6)])
def test_the_budget_is_kept(given, calls):
    solution = lsrc.solve(knapsack(), sampler=(sampler := Counting()), reads=7, sweeps=20, **given)
    assert [(each["num_reads"], each["num_sweeps"]) for each in sampler.calls] == [(7, 20)] * calls
    assert len({each["seed"] for each in sampler.calls}) == solution.rounds == calls
    assert len(solution.samples) == len(solution.costs) == 7 * calls
    copy = pickle.loads(pickle.dumps(solution))
    assert (copy.best, copy.baseline, rows(copy.samples)) == (
        solution.best,
        solution.baseline,
        rows(solution.samples),
    )


def test_options_arrive_as_they_are():
    given = {"beta_range": [0.1, 3], "num_reads": 3, "seed": 5}
    fitted(knapsack(), sampler=(sampler := Counting()), sampler_options=given, rounds=2)
    assert sampler.calls == [given] * 2
    assert sampler.calls[1]["beta_range"] is given["beta_range"]


@pytest.mark.parametrize(
    "change",
    [
        lambda result, _: result,
        lambda result, _: result.aggregate(),
        lambda result, _: result.change_vartype("SPIN", inplace=False),
        lambda result, _: dimod.SampleSet.from_samples(
            (result.record.sample[:, ::-1], list(result.variables)[::-1]), "BINARY", 0, sort_labels=False
        ),
    ],
    ids=["plain", "aggregated", "spins", "reversed"],
)
def test_samples_are_the_raw_reads(change):
    bqm, sampler = dimod.generators.gnp_random_bqm(5, 1, "BINARY", random_state=1), dimod.RandomSampler()
    solution = lsrc.solve(bqm, sampler=(sampler := Counting(sampler, change)), reads=50, opt_level=2)
    found = sorted([each.assignment[v] for v in range(5)] for each in solution.samples)
    assert found == sorted([each[v] for v in range(5)] for each in sampler.results[0].samples())


@pytest.mark.parametrize(
    "make",
    [
        dimod.ExactSolver,
        dimod.RandomSampler,
        TabuSampler,
        SteepestDescentSolver,
        lambda: EmbeddingComposite(on_pegasus(SimulatedAnnealingSampler())),
        lambda: LazyFixedEmbeddingComposite(on_pegasus(SimulatedAnnealingSampler())),
        lambda: dimod.TrackingComposite(on_pegasus(SimulatedAnnealingSampler())),
    ],
)
@pytest.mark.filterwarnings("ignore:the sampler has no parameter")
def test_any_sampler_will_do(make):
    solution = fitted(knapsack(6), sampler=make(), reads=10, rounds=4)
    assert solution.rounds == 4
    assert solution.best.cost == lsrc.solve(knapsack(6), solver="exact").best.cost


def test_a_polynomial_is_refused():
    with pytest.raises(lsrc.UsageError, match="takes a QUBO"):
        lsrc.solve({(0, 1, 2): -1}, sampler=Counting(), at="pubo", opt_level=0)


@pytest.mark.parametrize("error", [OSError("no quota"), lsrc.LimitError("no quota")])
def test_a_failure_loses_no_read(error):
    with pytest.raises(lsrc.SamplerError, match=r"round 3.*no quota") as caught:
        fitted(knapsack(), sampler=failing(error, 3), rounds=5, reads=4)
    assert caught.value.__cause__ is error
    copy = pickle.loads(pickle.dumps(caught.value))
    assert len(copy.samples) == 8
    assert rows(copy.solution.samples) == rows(caught.value.samples)


def test_a_failure_of_the_first_call_has_no_reads():
    with pytest.raises(lsrc.SamplerError, match="round 1") as caught:
        lsrc.solve(knapsack(), sampler=failing(OSError(), 1), opt_level=2)
    assert (caught.value.solution, len(caught.value.samples)) == (None, 0)


def test_a_failure_outside_the_sampler_loses_no_read(monkeypatch):
    def take(self, reads):
        if len(sampler.calls) == 2:
            raise MemoryError

    monkeypatch.setattr(polishing.Polishing, "take", take)
    with pytest.raises(lsrc.SamplerError, match="MemoryError") as caught:
        fitted(knapsack(), sampler=(sampler := Counting()), rounds=5, reads=4)
    assert len(caught.value.samples) == 8


def test_an_interrupt_loses_no_read():
    with pytest.warns(lsrc.LsrcWarning, match="interrupted"):
        solution = fitted(knapsack(), sampler=failing(KeyboardInterrupt(), 3), rounds=5, reads=4)
    assert len(pickle.loads(pickle.dumps(solution)).samples) == 8


@pytest.mark.parametrize("calls", [1, 3])
def test_the_time_limit_loses_no_read(monkeypatch, calls):
    sampler = Counting()
    clock = SimpleNamespace(monotonic=lambda: np.inf if len(sampler.calls) >= calls else 0)
    monkeypatch.setattr(rounds, "time", clock)
    solution = fitted(knapsack(), sampler=sampler, rounds=9, reads=4, time_limit=1)
    assert (len(sampler.calls), len(solution.samples)) == (calls, 4 * calls)


@pytest.mark.parametrize("sampler", [None, SimulatedAnnealingSampler()])
def test_threads_change_nothing(sampler):
    one, three, other = (
        fitted(knapsack(30), sampler=sampler, rounds=4, reads=5, sweeps=20, seed=seed, threads=threads)
        for seed, threads in [(1, 1), (1, 3), (2, 1)]
    )
    assert (one.best, one.baseline) == (three.best, three.baseline)
    assert rows(one.samples) == rows(three.samples) != rows(other.samples)


def test_the_baseline_is_never_the_best():
    bqm = dimod.generators.ran_r(7, 60, seed=1)
    solution = lsrc.solve(bqm, sampler=Counting(change=zeros), reads=200, sweeps=1)
    assert solution.baseline.cost < solution.best.cost


@pytest.fixture
def embeddings(monkeypatch):
    found, find = [], minorminer.find_embedding
    monkeypatch.setattr(minorminer, "find_embedding", lambda *a, **k: found.append(a) or find(*a, **k))
    return found


def test_a_roster_is_embedded_once(embeddings):
    example, child = roster(), Counting()
    solution = lsrc.solve(example["model"], sampler=on_pegasus(child, 8), rounds=12, reads=10, sweeps=200)
    assert len(embeddings) == 1
    assert [each["num_reads"] for each in child.calls] == [10] * 12
    assert len({each["seed"] for each in child.calls}) == 12
    assert solution.best.feasible
    assert (solution.best[example["x"]].sum(axis=0) == 1).all()


def test_a_mock_machine_takes_isolated_variables():
    machine = MockDWaveSampler(topology_type="pegasus", topology_shape=[3])
    for terms in {(0,): -1, (1,): 2}, {(0, 1): -1, (2,): -1, (3,): 0, (4,): 1, (5,): 1}:
        solution = lsrc.solve(terms, sampler=machine, reads=20, opt_level=2)
        assert len(solution.samples) == 20
        assert solution.best.cost == sum(min(each, 0) for each in terms.values())


def test_a_problem_that_does_not_fit_is_refused():
    with pytest.raises(lsrc.LimitError, match="no embedding of 60 variables"):
        lsrc.solve(knapsack(60), sampler=on_pegasus(child := Counting(), 2), rounds=3)
    assert not child.calls


def test_a_fitted_qubo_stands_in_for_one_that_does_not_embed():
    machine = dimod.StructureComposite(
        child := Counting(), range(6), list(zip(*np.triu_indices(6, 1), strict=True))
    )
    with pytest.warns(lsrc.LsrcWarning, match="no embedding.*more rounds"):
        solution = lsrc.solve(knapsack(6), sampler=machine, reads=10)
    assert len(child.calls) == 1
    assert solution.best.feasible


@dimod.testing.load_sampler_bqm_tests(lsrc.Composite(dimod.ExactSolver()))
class TestDimodsChecks(unittest.TestCase):
    def test_interface(self):
        dimod.testing.assert_sampler_api(composite := lsrc.Composite(dimod.ExactSolver()))
        dimod.testing.assert_composite_api(composite)


def test_composite_is_imported_on_first_use():
    code = "import sys, lsrc; assert 'dimod' not in sys.modules; lsrc.Composite"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("seed", range(4))
def test_composite_samples_polynomials(vartype, seed):
    random, labels = np.random.default_rng(seed), ["a", 7, (1, 2), 0, "b c"]
    products = [tuple(labels[v] for v in random.permutation(5)[:size]) for size in (0, 1, 2, 2, 3, 3, 4)]
    polynomial = dimod.BinaryPolynomial({each: random.integers(-99, 99) / 10 for each in products}, vartype)
    found = lsrc.Composite(child := Counting()).sample_poly(polynomial, num_reads=30, seed=seed)
    assert (len(child.calls), len(found), found.vartype.name) == (1, 30, vartype)
    assert set(found.variables) == polynomial.variables
    assert found.first.energy == pytest.approx(dimod.ExactPolySolver().sample_poly(polynomial).first.energy)


def test_composite_samples_constrained_models():
    cqm, x, s = dimod.ConstrainedQuadraticModel(), dimod.Binary("x"), dimod.Spin(("s", 1))
    i, j = (dimod.Integer(name, lower_bound=-2, upper_bound=3) for name in "ij")
    cqm.set_objective(i * j - 2.5 * x + 1.5 * s * i + 4)
    cqm.add_constraint(i + j + s >= 1, label="hard")
    cqm.add_constraint(j + x <= 1, label="soft", weight=0.5)
    cqm.add_variable("BINARY", "idle")
    found = lsrc.Composite(child := Counting()).sample_cqm(cqm, rounds=3, num_reads=20, num_sweeps=99, seed=1)
    best = dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda row: row.is_feasible).first.energy
    assert [each["num_sweeps"] for each in child.calls] == [99] * 3
    assert found.record.is_satisfied.shape == (60, 2)
    assert found.filter(lambda row: row.is_feasible).first.energy == best == found.info["polished"]["energy"]
    assert cqm.check_feasible(found.filter(lambda row: row.is_satisfied.all()).first.sample)
    assert len(lsrc.Composite(child).sample_cqm(dimod.ConstrainedQuadraticModel()).variables) == 0


def test_composite_keeps_classical_answers_out_of_its_rows():
    composite = lsrc.Composite(Counting(change=zeros))
    found = composite.sample_hising({"a": -1, "b": -2}, {}, num_reads=3)
    assert list(found.record.energy) == [3] * 3
    assert found.info["presolved"] == {"sample": {"a": 1, "b": 1}, "energy": -3, "is_feasible": True}
    found = composite.sample(bqm := dimod.generators.ran_r(1, 12, seed=1), num_reads=3)
    assert (
        bqm.energy(found.info["polished"]["sample"]) == found.info["polished"]["energy"] < found.first.energy
    )


def test_composite_draws_anew_unless_it_has_a_seed():
    composite = lsrc.Composite(child := Counting())
    for seed in 1, 1, None, None:
        composite.sample(dimod.generators.ran_r(1, 6, seed=1), num_reads=1, seed=seed)
    assert len({each["seed"] for each in child.calls}) == 3
