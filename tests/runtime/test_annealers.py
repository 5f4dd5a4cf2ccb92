"""`solve` on an annealer's chip: who makes the chains, what the jobs say, the start, and rounds by hand."""

import json
import time

import dimod
import numpy as np
import pytest
from dwave.embedding import chain_breaks, unembed_sampleset, verify_embedding
from dwave.embedding.chain_strength import uniform_torque_compensation
from dwave.graphs import pegasus_graph
from dwave.samplers import SimulatedAnnealingSampler
from dwave.system import AutoEmbeddingComposite, EmbeddingComposite, FixedEmbeddingComposite
from dwave.system.testing import MockDWaveSampler

import lsrc
from lsrc.cli import main
from lsrc.kernels import workers
from lsrc.support import foreign

pytestmark = pytest.mark.filterwarnings("ignore:.*reads have broken chains")

GRAPH = pegasus_graph(4)
BQM = dimod.generators.gnp_random_bqm(
    9, 1, "SPIN", random_state=3, bias_generator=lambda n: np.random.default_rng(n).uniform(-2, 2, n).round(2)
)
PRICES = np.random.default_rng(1).uniform(1, 30, (4, 4)).round(1)
X = lsrc.bits("x", (4, 4))
ASSIGNMENT = lsrc.minimise((PRICES * X).sum(), {"row": X.sum(axis=1) == 1, "column": X.sum(axis=0) == 1})


def chip(child=None):
    """A structured sampler, and the tracker of what reaches it."""
    tracker = dimod.TrackingComposite(child or SimulatedAnnealingSampler(), copy=True)
    return dimod.StructureComposite(tracker, list(GRAPH.nodes), list(GRAPH.edges)), tracker


def mock(lattice="pegasus", shape=(4,)):
    return MockDWaveSampler(topology_type=lattice, topology_shape=list(shape), broken_nodes=[40, 41, 77])


@pytest.mark.parametrize("rounds", [1, 4])
@pytest.mark.parametrize(("lattice", "shape"), [("pegasus", [4]), ("zephyr", [2, 4]), ("chimera", [6, 6, 4])])
def test_it_runs_on_oceans_mock(lattice, shape, rounds):
    solution = lsrc.solve(ASSIGNMENT, sampler=mock(lattice, shape), rounds=rounds, reads=12)
    assert solution.best.cost == pytest.approx(lsrc.solve(ASSIGNMENT).best.cost)
    assert len({job.id for job in solution.jobs}) == rounds and "timing" in solution.jobs[0].info
    assert solution.embedding == solution.compilation.embedding
    assert {job.qubits for job in solution.jobs} == {sum(map(len, solution.embedding.values()))}


@pytest.mark.parametrize("wrap", [lambda sampler: sampler, EmbeddingComposite, AutoEmbeddingComposite])
def test_reads_and_jobs_agree_with_oceans_majority_vote(wrap):
    machine, tracker = chip(dimod.RandomSampler())
    with pytest.warns(lsrc.LsrcWarning, match=r"\d+ of 40 reads have broken chains"):
        solution = lsrc.solve(BQM, sampler=wrap(machine), reads=40, opt_level=2, chain_strength=3.25)
    chains = solution.embedding
    assert verify_embedding(chains, list(BQM.quadratic), GRAPH)
    voted = unembed_sampleset(tracker.output, chains, BQM, chain_break_fraction=True).record
    assert solution.costs == pytest.approx(voted.energy)
    [job] = solution.jobs
    assert job.chain_breaks == pytest.approx(voted.chain_break_fraction.mean())
    assert (job.chain_strength, job.longest_chain) == (3.25, max(map(len, chains.values())))
    assert min(tracker.input["bqm"].quadratic.values()) == -3.25


def test_the_users_embedding_is_used_for_one_call_and_for_rounds():
    machine, tracker = chip()
    plain = lsrc.compile(ASSIGNMENT, device=machine, seed=5).embedding
    for options in ({}, {"rounds": 3}, {"opt_level": 2}):
        solution = lsrc.solve(ASSIGNMENT, sampler=machine, embedding=plain, reads=5, sweeps=50, **options)
        assert solution.embedding == plain
        assert set(tracker.input["bqm"].variables) == {qubit for chain in plain.values() for qubit in chain}
    with pytest.raises(lsrc.UsageError, match="no chain for"):
        lsrc.solve(ASSIGNMENT, sampler=machine, embedding={"x[0,0]": [30]})


def test_chains_keep_a_guarantee_only_if_it_is_named():
    machine, _ = chip()
    options = {"sampler": machine, "opt_level": 2, "reads": 2, "sweeps": 20}
    loose, strict = lsrc.solve(BQM, **options), lsrc.solve(BQM, guarantee="exact", verify=True, **options)
    assert (loose.compilation.module.guarantee, strict.compilation.module.guarantee) == ("none", "exact")
    assert loose.jobs[0].chain_strength < strict.jobs[0].chain_strength


@pytest.mark.parametrize(
    "given",
    [
        {"chain_break_method": chain_breaks.majority_vote, "chain_strength": 4.5},
        {"chain_strength": lambda bqm, embedding: 4.5},
        {"embedding_parameters": {"tries": 2}, "chain_strength": 4.5},
    ],
)
def test_oceans_own_options_leave_the_chains_to_ocean(given):
    machine, tracker = chip()
    solution = lsrc.solve(BQM, sampler=machine, sampler_options=given, reads=5, opt_level=2)
    assert solution.compilation.embedding is None
    assert verify_embedding(solution.embedding, list(BQM.quadratic), GRAPH)
    [job] = solution.jobs
    assert (job.qubits, job.chain_strength) == (tracker.input["bqm"].num_variables, 4.5)
    assert 0 <= job.chain_breaks <= 1


def test_a_fixed_embedding_gets_the_chain_strength_and_reports_its_chains():
    machine, _ = chip()
    chains = lsrc.compile(BQM, device=machine).embedding
    fixed = FixedEmbeddingComposite(machine, chains)
    solution = lsrc.solve(BQM, sampler=fixed, chain_strength=6, reads=5, opt_level=2)
    assert (solution.embedding, solution.jobs[0].chain_strength) == (chains, 6)
    with pytest.raises(lsrc.UsageError, match="an embedding of its own"):
        lsrc.solve(BQM, sampler=fixed, embedding=chains)


def test_broken_chains_raise_the_next_strength():
    def strengths(child):
        jobs = lsrc.solve(BQM, sampler=chip(child)[0], rounds=4, reads=10, polish=False).jobs
        return jobs[-1].chain_strength / jobs[0].chain_strength

    assert strengths(dimod.RandomSampler()) > 1.5 * strengths(SimulatedAnnealingSampler())


def test_a_composite_runs_rounds_on_the_chip():
    composite = lsrc.Composite(mock())
    found = composite.sample(BQM, rounds=3, num_reads=4, chain_strength=5)
    assert len(found) == 12 and [job.chain_strength for job in found.info["jobs"]] == [5] * 3
    assert found.info["embedding"].keys() == set(BQM.variables)
    assert len(composite.sample(BQM, num_reads=4, chain_strength=uniform_torque_compensation)) == 4


def test_rounds_by_hand_send_what_solve_sends(tmp_path):
    machine, tracker = chip()
    lsrc.solve(ASSIGNMENT, sampler=machine, rounds=4, reads=10, sweeps=50)
    profile = lsrc.Profile(rounds=4)
    for call, reads in zip(tracker.inputs, tracker.outputs, strict=True):
        compilation = lsrc.compile(ASSIGNMENT, profile=profile, device=machine)
        assert lsrc.to_dimod(compilation.module).is_almost_equal(call["bqm"])
        compilation.profile(reads).save(tmp_path / "profile.json")
        profile = lsrc.Profile.of(tmp_path / "profile.json")

    # When a qubit fails between two rounds, the chains are found anew.
    lost = next(iter(compilation.embedding.values()))[0]
    smaller = MockDWaveSampler(topology_type="pegasus", topology_shape=[4], broken_nodes=[lost])
    assert lost not in lsrc.compile(ASSIGNMENT, profile=profile, device=smaller).module.variables

    document = json.loads((tmp_path / "profile.json").read_text())
    assert document["version"] == 4
    document["annealer"]["means"][2] = 1.5
    (tmp_path / "profile.json").write_text(json.dumps(document))
    with pytest.raises(lsrc.LsrcError, match=r"annealer.means.2\" must be a number from -1 to 1"):
        lsrc.Profile.of(tmp_path / "profile.json")


def test_a_stored_module_is_sampled_as_it_is():
    machine, tracker = chip()
    stored = lsrc.parse(lsrc.dumps(lsrc.compile(ASSIGNMENT, device=machine, opt_level="best").module))
    solution = lsrc.solve(stored, sampler=machine, reads=8)
    assert tracker.input["bqm"] == lsrc.to_dimod(stored)
    assert solution.best.cost == pytest.approx(lsrc.solve(ASSIGNMENT).best.cost)
    assert lsrc.solve(stored).best.cost == pytest.approx(solution.best.cost)
    with pytest.raises(lsrc.UsageError, match="another"):
        lsrc.solve(stored, sampler=mock("chimera", [6, 6, 4]))


class Staying(dimod.Sampler):
    """Its reads are the states that it starts from."""

    properties = parameters = None

    def __init__(self, *names):
        self.parameters = {name: [] for name in names}
        self.properties = {}

    def sample(self, bqm, **given):
        self.given = given
        return dimod.SampleSet.from_samples_bqm(given.get("initial_state") or given["initial_states"], bqm)


@pytest.mark.parametrize("name", ["initial_state", "initial_states"])
@pytest.mark.parametrize("options", [{"opt_level": 2}, {"rounds": 2, "polish": False}])
@pytest.mark.parametrize(
    "wrap", [lambda each: each, lambda each: chip(each)[0], lambda each: EmbeddingComposite(chip(each)[0])]
)
def test_the_start_reaches_a_sampler_that_takes_one(wrap, options, name):
    start = np.eye(4)[[2, 0, 3, 1]]
    solution = lsrc.solve(ASSIGNMENT, sampler=wrap(Staying(name)), start=start, **options)
    assert all((sample[X] == start).all() for sample in solution.samples)
    assert solution.found_by == "start"


def test_a_quantum_annealer_starts_on_a_reverse_schedule():
    sampler = Staying("initial_state", "anneal_schedule")
    lsrc.solve(ASSIGNMENT, sampler=sampler, start=np.eye(4), opt_level=2)
    shares = [share for _, share in sampler.given["anneal_schedule"]]
    assert shares[0] == shares[-1] == 1 > min(shares)
    forward = {"anneal_schedule": [[0, 0], [20, 1]]}
    with pytest.warns(lsrc.LsrcWarning, match="start plays no part.*reverse"):
        machine = MockDWaveSampler(topology_type="pegasus", topology_shape=[4], parameter_warnings=False)
        lsrc.solve(ASSIGNMENT, sampler=machine, start=np.eye(4), sampler_options=forward, opt_level=2)


def test_the_search_for_an_embedding_ends_at_the_time_limit(monkeypatch):
    def endless(*_):
        while True:
            time.sleep(0.01)
            workers.poll()

    monkeypatch.setattr(foreign, "GRACE", 0.05)
    monkeypatch.setattr("lsrc.passes.embedding._chains.find_chains", endless)
    with pytest.raises(lsrc.LimitError, match="time limit passed during the search for an embedding"):
        lsrc.solve(BQM, sampler=chip()[0], time_limit=1e-9, opt_level=2)


def test_the_command_shows_the_jobs_and_an_embedding_that_it_takes_back(tmp_path, capsys):
    lsrc.write(ASSIGNMENT, tmp_path / "model.ir")
    words = ["solve", str(tmp_path / "model.ir"), "--device=pegasus:4", "--rounds=2", "--reads=5"]
    assert main([*words, "--format=json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert [job["reads"] for job in document["jobs"]] == [5, 5]
    (tmp_path / "chains.json").write_text(json.dumps(document["embedding"]))
    assert main([*words, "--seed=9", f"--embedding={tmp_path / 'chains.json'}", "--format=table"]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    first = lines[
        lines.index(["job", "reads", "qubits", "longest", "chain", "chain", "strength", "broken", "chains"])
        + 1
    ]
    assert first[:3] == ["1", "5", str(document["jobs"][0]["qubits"])]
