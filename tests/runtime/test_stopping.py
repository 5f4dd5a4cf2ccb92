"""Calls into other libraries end with the time limit or Ctrl-C, and no read is lost."""

import os
import pickle
import signal
import sys
import threading
import time
from functools import partial

import dimod
import pytest
from lsrc.passes.presolve import polynomials
from lsrc.passes.routing import _groups

import lsrc
from lsrc.interop import embedding
from lsrc.kernels.workers import OutOfTime, until
from lsrc.support import foreign

BQM = dimod.generators.ran_r(3, 8, seed=1)
QUICK = {"opt_level": 2, "reads": 4}
ENDLESS = partial(sum, range(10**18))  # native code that keeps the interpreter's lock

needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="it sends itself a signal")


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(foreign, "GRACE", 0)


@pytest.fixture(autouse=True)
def hears_ctrl_c():
    """A job that a shell runs in the background ignores the signal."""
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, handler)


def press_ctrl_c():
    os.kill(os.getpid(), signal.SIGINT)


class Remote:
    """Like D-Wave's samplers, it answers with a future. The call with the number `stuck` waits in a queue."""

    def __init__(self, stuck, on_waiting=lambda: None):
        self.stuck, self.on_waiting = stuck, on_waiting
        self.calls, self.release = 0, threading.Event()

    def sample(self, bqm, num_reads=1):
        self.calls += 1
        self.reads = dimod.RandomSampler().sample(bqm, num_reads=num_reads, seed=self.calls)
        return dimod.SampleSet.from_future(self)

    def wait_id(self, timeout=None):
        return f"id-{self.calls}"

    def result(self):
        if self.calls == self.stuck:
            self.on_waiting()
            self.release.wait(60)
        return self.reads


def stuck_until_the_limit(monkeypatch, call):
    """The limit passes just when that call waits."""
    return Remote(call, lambda: monkeypatch.setattr(foreign, "is_late", lambda: True))


def test_a_first_job_that_outlasts_the_limit_is_named_and_kept(impatient, monkeypatch):
    sampler = stuck_until_the_limit(monkeypatch, 1)
    with pytest.raises(lsrc.SamplerError, match=r"time limit passed.*job id-1 was not cancelled") as caught:
        lsrc.solve(BQM, sampler=sampler, time_limit=1000, **QUICK)
    monkeypatch.undo()
    sampler.release.set()
    assert caught.value.pending.id == "id-1"
    assert [each.cost for each in caught.value.pending.samples()] == list(sampler.reads.record.energy)
    assert pickle.loads(pickle.dumps(caught.value)).pending is None


def test_a_later_job_that_outlasts_the_limit_leaves_the_best_so_far(impatient, monkeypatch):
    sampler = stuck_until_the_limit(monkeypatch, 3)
    with pytest.warns(lsrc.LsrcWarning, match="job id-3 was not cancelled"):
        solution = lsrc.solve(BQM, sampler=sampler, rounds=5, time_limit=1000, **QUICK)
    monkeypatch.undo()
    sampler.release.set()
    assert (len(solution.samples), len(solution.pending.samples()), sampler.calls) == (8, 4, 3)


def test_a_quick_call_after_the_limit_gives_its_reads():
    solution = lsrc.solve(BQM, sampler=Remote(None), rounds=5, time_limit=1e-9, **QUICK)
    assert (len(solution.samples), solution.pending) == (4, None)


def test_a_remote_job_that_fails_is_named():
    with pytest.raises(lsrc.SamplerError, match="job id-2 failed in round 2") as caught:
        lsrc.solve(BQM, sampler=Remote(2, lambda: 1 / 0), rounds=5, **QUICK)
    assert (len(caught.value.samples), caught.value.solution.pending) == (4, None)


@needs_signals
def test_ctrl_c_names_the_job_that_goes_on():
    sampler = Remote(2, press_ctrl_c)
    with pytest.warns(lsrc.LsrcWarning) as heard:
        solution = lsrc.solve(BQM, sampler=sampler, rounds=5, **QUICK)
    sampler.release.set()
    assert "job id-2 was not cancelled" in str(heard[0].message)
    assert (len(solution.samples), len(solution.pending.samples())) == (4, 4)


@needs_signals
def test_ctrl_c_reaches_a_local_sampler_and_keeps_what_it_returns():
    class Patient:
        def sample(self, bqm, num_reads):
            try:
                press_ctrl_c()
                while True:
                    time.sleep(0.01)
            except KeyboardInterrupt:
                return dimod.RandomSampler().sample(bqm, num_reads=3)

    with pytest.warns(lsrc.LsrcWarning, match="interrupted"):
        solution = lsrc.solve(BQM, sampler=Patient(), rounds=5, **QUICK)
    assert (len(solution.samples), solution.pending) == (3, None)


def test_minorminers_search_ends_at_the_limit(impatient, monkeypatch):
    monkeypatch.setattr(embedding, "in_process", lambda activity, _: foreign.in_process(activity, ENDLESS))
    ring = [(v, (v + 1) % 50) for v in range(50)]
    chip = dimod.StructureComposite(dimod.RandomSampler(), range(50), ring)
    with pytest.raises(lsrc.LimitError, match=r"time limit passed during the search.*nothing was sampled"):
        lsrc.solve(
            BQM,
            sampler=chip,
            sampler_options={"embedding_parameters": {"tries": 1}},
            time_limit=1e-9,
            **QUICK,
        )


def test_a_translation_ends_at_the_limit(impatient, monkeypatch):
    def endless(*_):
        while True:
            time.sleep(0.01)

    monkeypatch.setattr("lsrc.interop.backends.CirqRunner.translated", endless)
    with pytest.raises(lsrc.LimitError, match="time limit passed during the translation"):
        lsrc.solve(BQM, sampler="cirq:Simulator", time_limit=1e-9, **QUICK)


def test_roof_duality_gives_the_same_in_a_process_and_is_left_out_when_late(monkeypatch):
    terms = {(0,): -1.5, (1,): 2, (2,): -0.25, (0, 1): -3, (1, 2): 0.125}
    here = lsrc.compile(terms, passes="roof-duality").module
    monkeypatch.setattr(polynomials, "_QUICK_FLOW", 0)
    assert lsrc.compile(terms, passes="roof-duality").module == here
    assert len(here.variables) == 0
    with foreign.deadline(0):
        assert len(lsrc.compile(terms, passes="roof-duality").module.variables) == 3


def test_a_process_stops_with_the_kernels():
    with until(lambda: True), pytest.raises(OutOfTime):
        foreign.in_process("a sum", ENDLESS)


def test_a_process_hands_back_its_error_or_its_death_and_no_output():
    assert foreign.in_process("printing", partial(print, "noise", flush=True)) is None
    with pytest.raises(ValueError, match="invalid literal"):
        foreign.in_process("parsing", partial(int, "x"))
    with pytest.raises(ChildProcessError, match="leaving died with status 9"):
        foreign.in_process("leaving", partial(os._exit, 9))


def test_work_that_cannot_reach_a_process_is_still_done(monkeypatch):
    assert foreign.in_process("a closure", lambda: 7) == 7
    of_script = type("OfScript", (int,), {"__module__": "__main__"})
    monkeypatch.setattr(sys.modules["__main__"], "OfScript", of_script, raising=False)
    assert foreign.in_process("a script's class", partial(abs, of_script(-7))) == 7
    monkeypatch.setattr(sys, "executable", "")
    assert foreign.in_process("no interpreter", partial(abs, -7)) == 7


def without_bounds():
    """Only HiGHS finds bounds for these integers."""
    k = lsrc.integers("k", low=0)
    j = lsrc.integers("j", low=0)
    return lsrc.maximise(k + j, [2 * k - j <= 4, 2 * j - k <= 4])


@pytest.mark.parametrize(
    "options",
    [{}, {"opt_level": 2}, {"opt_level": 4}, {"sampler": dimod.RandomSampler()}],
)
def test_the_search_for_bounds_ends_at_the_limit(impatient, options):
    with pytest.raises(lsrc.LimitError, match="time limit passed during a search by HiGHS"):
        lsrc.solve(without_bounds(), time_limit=1e-9, **options)


def test_the_search_for_bounds_has_a_grace(monkeypatch):
    monkeypatch.setattr(foreign, "GRACE", 1000)
    assert lsrc.solve(without_bounds(), time_limit=1e-9).best.cost == 8


def test_many_calls_share_one_grace():
    with foreign.deadline(time.monotonic() - 100):
        foreign.count_overtime("a call", 0.6 * foreign.GRACE)
        with pytest.raises(foreign.Overdue, match="passed during a call"):
            foreign.count_overtime("a call", 0.6 * foreign.GRACE)


def test_groups_are_packed_alike_in_a_process_which_ends_at_the_limit(impatient, monkeypatch):
    groups = object.__new__(_groups.Groups)
    groups._groups = [[0, 1, 2], [3, 4, 5], [6, 7]]
    groups._near = [[(q - 1) % 8, (q + 1) % 8] for q in range(8)]
    here = groups._packed()
    assert sorted(q for path in here for q in path) == list(range(8))
    monkeypatch.setattr(_groups, "_FEW_PATHS", 0)
    assert groups._packed() == here
    monkeypatch.setattr(_groups, "in_process", lambda activity, _: foreign.in_process(activity, ENDLESS))
    with pytest.raises(lsrc.LimitError, match="passed during the packing"), foreign.deadline(0):
        groups._packed()


def test_a_sampler_that_is_bound_to_its_thread_runs_on_that():
    import sqlite3

    class Logging:
        def __init__(self):
            self.log = sqlite3.connect(":memory:")
            self.tries = 0

        def sample(self, bqm, num_reads):
            self.tries += 1
            self.log.execute("select 1")
            return dimod.RandomSampler().sample(bqm, num_reads=num_reads)

    solution = lsrc.solve(BQM, sampler=(sampler := Logging()), rounds=3, **QUICK)
    assert len(solution.samples) == 4 * solution.rounds and sampler.tries == solution.rounds + 1
