"""The record of each call of a machine, and what is refused before one."""

import pickle

import dimod
import pytest
from dwave.samplers import SimulatedAnnealingSampler
from dwave.system import EmbeddingComposite
from dwave.system.testing import MockDWaveSampler
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import lsrc

BQM = dimod.generators.gnp_random_bqm(5, 1, "SPIN", random_state=1)


class Numbering(SimulatedAnnealingSampler):
    """It gives each job an id, and notes that cannot be pickled. Its call `fails_at` fails."""

    def __init__(self, fails_at=None):
        super().__init__()
        self.calls, self.fails_at = 0, fails_at

    def sample(self, bqm, **parameters):
        self.calls += 1
        if self.calls == self.fails_at:
            raise OSError("no quota")
        result = super().sample(bqm, **parameters)
        result.info.update(problem_id=f"job-{self.calls}", hook=lambda: None)
        return result


def test_a_sampler_with_no_chip_has_ids_and_no_chains():
    solution = lsrc.solve(BQM, sampler=Numbering(), rounds=2, reads=7, opt_level=2)
    assert solution.jobs == [lsrc.Job("job-1", None, 7), lsrc.Job("job-2", None, 7)]
    assert "beta_range" in solution.jobs[0].info and solution.embedding is None
    assert pickle.loads(pickle.dumps(solution)).jobs == solution.jobs
    assert "job-2" in solution._repr_html_()


def test_a_stored_solution_keeps_the_notes_that_can_be_stored():
    machine = MockDWaveSampler(topology_type="chimera", topology_shape=[2, 2, 4])
    options = {"embedding_parameters": {"tries": 2}}  # so Ocean embeds, and notes its own kind of dict
    solution = lsrc.solve(BQM, sampler=machine, reads=3, sampler_options=options)
    [job] = pickle.loads(pickle.dumps(solution)).jobs
    context = solution.jobs[0].info["embedding_context"]
    assert job.info["embedding_context"]["embedding"] == dict(context["embedding"])
    assert job.info["timing"] == solution.jobs[0].info["timing"]

    [job] = pickle.loads(pickle.dumps(lsrc.solve(BQM, sampler=Numbering(), reads=3))).jobs
    assert job.info["hook"] is None and job.info["problem_id"] == "job-1"


def test_an_error_has_the_jobs_that_were_paid_for():
    with pytest.raises(lsrc.SamplerError, match="the sampler failed in round 3") as caught:
        lsrc.solve(BQM, sampler=Numbering(fails_at=3), rounds=4, reads=7, opt_level=2)
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert [job.id for job in error.jobs] == ["job-1", "job-2"]


def test_a_circuit_has_its_qubits():
    [job] = lsrc.solve({(0, 1): -1.5, (1, 2): 2}, sampler=FakeManilaV2(), reads=20, opt_level=2).jobs
    assert job.id and (job.reads, job.longest_chain, job.chain_breaks) == (20, None, None) and job.qubits >= 3
    assert lsrc.solve(BQM, solver="qaoa", reads=9).jobs == [lsrc.Job(None, None, 9, qubits=5)]


def test_the_search_calls_no_machine():
    assert lsrc.solve(BQM).jobs == []


@pytest.mark.parametrize("wrap", [lambda sampler: sampler, EmbeddingComposite])
@pytest.mark.parametrize("given", [{"reads": 10_001}, {"sampler_options": {"num_reads": 10_001}}])
def test_too_many_reads_are_refused_before_a_call(wrap, given):
    machine = MockDWaveSampler(topology_type="chimera", topology_shape=[2, 2, 4])
    machine.sample = lambda *_, **__: pytest.fail("it was called")
    with pytest.raises(lsrc.UsageError, match="takes 1 to 10000 reads in a call, not 10001"):
        lsrc.solve(BQM, sampler=wrap(machine), **given)


def test_too_many_shots_are_refused():
    with pytest.raises(lsrc.UsageError, match="reads in a call, not 9000000"):
        lsrc.solve(BQM, sampler=FakeManilaV2(), reads=9_000_000)
