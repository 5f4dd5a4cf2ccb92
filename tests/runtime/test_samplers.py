"""`solve` and `Composite` on dimod's samplers, all of them offline."""

import pickle
import runpy
import subprocess
import sys
import unittest
from itertools import combinations
from pathlib import Path
from types import SimpleNamespace

import dimod
import dimod.testing
import numpy as np
import pytest
from dwave.graphs import chimera_graph, pegasus_graph
from dwave.samplers import SimulatedAnnealingSampler, SteepestDescentSolver, TabuSampler
from dwave.system import EmbeddingComposite, FixedEmbeddingComposite, LazyFixedEmbeddingComposite
from dwave.system.testing import MockDWaveSampler
from lsrc.passes.embedding import _chains

import lsrc
from lsrc.interop import samplers
from lsrc.runtime import loop as rounds
from lsrc.samples import polishing

pytestmark = pytest.mark.filterwarnings("ignore:.*reads have broken chains")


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
    return runpy.run_path(str(Path(__file__).parents[2] / "examples" / "roster.py"))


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


def test_the_baseline_is_never_the_best(monkeypatch):
    """Polishing is made idle, so that the sampler's reads stay worse than random starts."""
    monkeypatch.setattr("lsrc.solvers.polishing.Polisher.polished", lambda self, states: states)
    bqm = dimod.generators.ran_r(7, 60, seed=1)
    solution = lsrc.solve(bqm, sampler=Counting(change=zeros), reads=200, sweeps=1)
    assert solution.baseline.cost < solution.best.cost


@pytest.fixture
def embeddings(monkeypatch):
    """The searches for one, by lsrc and by Ocean."""
    found = []
    for module in (samplers, _chains):
        monkeypatch.setattr(
            module, "find_chains", lambda *a, find=module.find_chains: found.append(a) or find(*a)
        )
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
    with pytest.raises(lsrc.LimitError, match=r"no embedding of \d+ variables.*--rounds=100"):
        lsrc.solve(knapsack(60), sampler=on_pegasus(child := Counting(), 2), opt_level=2)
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


def lowest(bqm):
    return pytest.approx(dimod.ExactSolver().sample(bqm).first.energy)


@pytest.mark.parametrize(("lattice", "count"), [("zephyr", 5), ("zephyr", 8), ("zephyr", 9), ("chimera", 4)])
def test_a_small_clique_is_embedded(lattice, count):
    machine = MockDWaveSampler(
        topology_type=lattice, topology_shape=[2, 4] if lattice == "zephyr" else [2, 2, 4]
    )
    bqm = dimod.generators.gnp_random_bqm(count, 1, "SPIN", random_state=count)
    solution = lsrc.solve(bqm, sampler=machine, reads=30, opt_level=2, polish=True, time_limit=20)
    assert solution.best.cost == lowest(bqm)


def fixed_triangle(child):
    graph = chimera_graph(1)
    chains = {"c": [0, 4], "a": [1, 5], 7: [2, 6], "idle": [3]}
    return FixedEmbeddingComposite(dimod.StructureComposite(child, graph.nodes, graph.edges), chains)


@pytest.mark.parametrize("wrap", [lambda sampler: sampler, dimod.TrackingComposite])
@pytest.mark.parametrize("level", [2, "best"])
def test_a_fixed_embedding_is_used_with_its_chain_strength(wrap, level, embeddings):
    bqm = dimod.BQM({7: 0.1, "a": -0.25, "c": 0}, {("a", "c"): 1.5, ("a", 7): 1, ("c", 7): 2}, 0, "SPIN")
    child = dimod.TrackingComposite(SimulatedAnnealingSampler())
    options = {"sampler_options": {"chain_strength": 9.5}, "opt_level": level, "reads": 30}
    solution = lsrc.solve(bqm, sampler=wrap(fixed_triangle(child)), **options)
    sent = child.input["bqm"].spin
    assert [sent.quadratic[q, q + 4] for q in range(3)] == pytest.approx([-9.5] * 3)
    assert sent.linear[2] + sent.linear[6] == pytest.approx(bqm.linear[7])
    assert solution.samples.best.cost == lowest(bqm)
    assert not embeddings


def test_what_a_fixed_embedding_does_not_hold_is_refused_before_it_runs():
    with pytest.raises(lsrc.LimitError, match="fixed embedding of 4 variables"):
        lsrc.solve(dimod.generators.ran_r(1, 5, seed=1), sampler=fixed_triangle(child := Counting()))
    assert not child.calls


@pytest.mark.parametrize("wrap", [lambda sampler: sampler, EmbeddingComposite])
@pytest.mark.parametrize("level", [2, "best"])
def test_a_problem_on_the_chips_graph_is_sampled_as_it_is(wrap, level, embeddings):
    graph = pegasus_graph(3)
    edges = np.random.default_rng(1).permutation(list(graph.edges)).tolist()
    bqm = dimod.BQM({}, {(a, b): (a * b % 7 - 3.5) / 10 for a, b in edges}, 0, "SPIN")
    child = dimod.TrackingComposite(SimulatedAnnealingSampler())
    options = {"sampler_options": {"chain_strength": 2}, "opt_level": level, "reads": 3, "sweeps": 20}
    solution = lsrc.solve(bqm, sampler=wrap(on_pegasus(child, 3)), **options)
    assert child.input["bqm"].spin.is_almost_equal(bqm)
    assert solution.costs == pytest.approx(child.output.record.energy)
    assert not embeddings


@pytest.mark.parametrize(
    "wrap",
    [
        EmbeddingComposite,
        lambda chip: dimod.TrackingComposite(EmbeddingComposite(chip)),
        lambda chip: dimod.TrackingComposite(LazyFixedEmbeddingComposite(chip)),
    ],
)
def test_an_embedding_composite_runs_all_rounds_on_one_embedding(wrap, embeddings):
    x = lsrc.bits("x", 8)
    weights = np.array([1031, 2500, 977, 4020, 1800, 3333, 2909, 1500])
    model = lsrc.maximise(x @ (weights / 100 + np.arange(8)), [x @ weights <= 9000])
    solution = lsrc.solve(
        model, sampler=wrap(on_pegasus(child := Counting(), 2)), rounds=10, reads=5, sweeps=99
    )
    assert (solution.rounds, len(child.calls), len(embeddings)) == (10, 10, 1)
    assert solution.best.feasible


def test_an_embedding_composite_keeps_its_own_search():
    def find(source, target, marker):
        searches.append(marker)
        return {0: [0, 4], 1: [1, 5], 2: [2, 6]}

    searches, graph = [], chimera_graph(1)
    chip = dimod.StructureComposite(SimulatedAnnealingSampler(), graph.nodes, graph.edges)
    composite = EmbeddingComposite(chip, find, embedding_parameters={"marker": 1})
    bqm = dimod.generators.ran_r(3, 3, seed=1)
    assert lsrc.solve(bqm, sampler=composite, opt_level=2, rounds=2, reads=20).best.cost == lowest(bqm)
    assert (searches, composite.find_embedding) == ([1], find)


@pytest.mark.parametrize(("reads", "runs"), [(None, 1), (3, 3)])
def test_a_hybrid_search_runs_once_unless_more_is_asked(reads, runs):
    class Kerberos(Counting):
        def __init__(self):
            super().__init__()
            self.parameters = {name: [] for name in ("num_reads", "max_iter", "max_time", "qpu_sampler")}

    solution = lsrc.solve(knapsack(), sampler=dimod.TrackingComposite(Kerberos()), opt_level=2, reads=reads)
    assert len(solution.samples) == runs


class Reticent(dimod.Sampler):
    """Like OpenJij's samplers, it takes more than it lists."""

    parameters, properties = {"beta_min": [], "beta_max": []}, {}

    def sample(self, bqm, beta_min=None, beta_max=None, num_sweeps=None, num_reads=None, seed=None):
        assert num_sweeps == 5
        return dimod.RandomSampler().sample(bqm, num_reads=num_reads or 1, seed=seed)


class Repeating(Reticent):
    """Like OpenJij's SQASampler, it starts every read from the same seed."""

    __module__ = "openjij.sampler.sqa_sampler"

    def sample(self, bqm, beta_min=None, beta_max=None, num_sweeps=None, num_reads=None, seed=None):
        return dimod.concatenate([super().sample(bqm, num_sweeps=num_sweeps, seed=seed)] * (num_reads or 1))


@pytest.mark.parametrize("sampler", [Reticent(), Repeating(), dimod.TrackingComposite(Repeating())])
def test_parameters_that_are_not_listed_are_passed(sampler):
    first, again = (
        lsrc.solve(knapsack(30), sampler=sampler, opt_level=2, reads=9, sweeps=5) for _ in range(2)
    )
    assert len({str(each) for each in rows(first.samples)}) == 9
    assert rows(first.samples) == rows(again.samples)


class Staying(dimod.Sampler):
    """Its reads are the states that it starts from."""

    parameters, properties = {"initial_state": [], "initial_states": []}, {}

    def sample(self, bqm, initial_state=None, initial_states=None):
        return dimod.SampleSet.from_samples_bqm(initial_state or initial_states, bqm)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("labels", [[3, 1, 0, 2], ["d", (0, 1), "a", 0]])
def test_initial_states_land_on_the_users_variables(labels, vartype):
    bqm = dimod.BQM(dict.fromkeys(labels, 0), {}, 0, "SPIN")
    bqm.add_quadratic_from((a, b, 1.5) for a, b in combinations(labels, 2))
    bqm.change_vartype(vartype)
    low = min(bqm.vartype.value)
    states = [dict(zip(labels, row, strict=True)) for row in ([1, low, low, low], [1, 1, low, 1], [1] * 4)]
    for given in (states, dimod.as_samples(states), dimod.SampleSet.from_samples_bqm(states, bqm)):
        solution = lsrc.solve(bqm, sampler=Staying(), sampler_options={"initial_states": given})
        assert [each.spins for each in solution.samples] == states
    for state in states:
        assert lsrc.Composite(Staying()).sample(bqm, initial_state=state).first.sample == state


@pytest.mark.parametrize("options", [{"opt_level": 2}, {"rounds": 3}])
def test_an_initial_state_is_encoded(options):
    n, x = lsrc.integers("n", low=-2, high=9), lsrc.bits("x")
    model = lsrc.minimise((n - 3.5) ** 2 - 2 * n * x + 7 * x, [n + 4 * x <= 9])
    state = {"x": 1, "n": 5}
    solution = lsrc.solve(model, sampler=Staying(), sampler_options={"initial_state": state}, **options)
    assert rows(solution.samples) == [state] * solution.rounds


@pytest.mark.parametrize(
    ("sampler", "given", "message"),
    [
        (Staying(), {"initial_state": {"a": 1}}, "initial_state must give each variable"),
        (Staying(), {"initial_states": [[1]]}, "initial_states must give each variable"),
        (dimod.ExactSolver(), {"fixed_variables": {"a": 1}}, "cannot take fixed_variables"),
        (fixed_triangle(Staying()), {"initial_states": {"a": 1, "c": 0}}, "does not carry initial_states"),
    ],
)
def test_options_that_would_land_on_other_variables_are_refused(sampler, given, message):
    with pytest.raises(lsrc.UsageError, match=message):
        lsrc.solve({("a", "c"): 1}, sampler=sampler, sampler_options=given, opt_level=2)


def test_composite_gives_fixed_reals_their_values():
    x, y = dimod.Binaries("xy")
    fixed = dimod.Real("fixed", lower_bound=2.5, upper_bound=2.5)
    pinned = dimod.Real("pinned", lower_bound=-3, upper_bound=9)
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(x - 2 * y + 2.5 * x * y + fixed + 10 * pinned)
    cqm.add_constraint(x + y + fixed >= 3.5)
    cqm.add_constraint(4 * pinned == -1)
    found = lsrc.Composite(dimod.RandomSampler()).sample_cqm(cqm, num_reads=30, opt_level=2, seed=1)
    assert {(row["fixed"], row["pinned"]) for row in found.samples()} == {(2.5, -0.25)}
    assert found.filter(lambda row: row.is_feasible).first.energy == -2


@pytest.mark.parametrize(("calls", "seconds"), [(1, 60), (4, 15)])
def test_composite_hands_the_time_limit_to_a_child_that_takes_it(calls, seconds):
    class Hybrid:
        def sample(self, bqm, time_limit=None):
            limits.append(time_limit)
            return dimod.RandomSampler().sample(bqm, num_reads=1, seed=1)

    limits, bqm = [], dimod.generators.ran_r(1, 12, seed=1)
    lsrc.Composite(Hybrid()).sample(bqm, time_limit=60, rounds=calls)
    assert limits == [seconds] * calls
    lsrc.Composite(child := Counting()).sample(bqm, time_limit=60, num_reads=1)
    assert "time_limit" not in child.calls[0]


def test_bad_embedding_parameters_are_named():
    sampler = EmbeddingComposite(on_pegasus(dimod.RandomSampler(), 2), embedding_parameters={"trys": 1})
    with pytest.raises(lsrc.UsageError, match=r"embedding_parameters.*trys"):
        lsrc.solve(dimod.generators.ran_r(3, 6, seed=1), sampler=sampler, opt_level=2)


def test_a_composite_serves_another_problem_while_a_call_is_running():
    class Busy(dimod.RandomSampler):
        def sample(self, bqm, **parameters):
            if waiting:
                solutions.append(lsrc.solve(waiting.pop(), sampler=composite, opt_level=2, reads=3))
            return super().sample(bqm, **parameters)

    waiting = [dimod.generators.ran_r(3, 7, seed=1)]
    solutions = []
    composite = EmbeddingComposite(on_pegasus(Busy(), 2))
    finder = composite.find_embedding
    solutions.append(
        lsrc.solve(dimod.generators.ran_r(3, 5, seed=1), sampler=composite, opt_level=2, reads=3)
    )
    assert [len(each.best.assignment) for each in solutions] == [7, 5]
    assert composite.find_embedding is finder
