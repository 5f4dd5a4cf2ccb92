"""Solving on samplers that have only `sample_cqm`."""

import json
import subprocess
import sys
import threading

import numpy as np
import pytest
from helpers.oracle import ROOT

import lsrc

dimod = pytest.importorskip("dimod")

HEAD = "lsrc 3\nmodel\n"
SHOP = lsrc.parse(
    HEAD
    + """var a b c
    spin s
    int n in -1..4
    maximise 1.5 a + 0.25 n s + 0.7 n + 2 a b c
    require room: 2 n + 3 a <= 7
    hard ~b | [n <= 1]
    soft[0.4] few: a + b + c <= 1 per unit
    """
)
OPTIMUM = 3.65
POOR = {"a": 0, "b": 0, "c": 0, "s": 1, "n": 0}
TOO_MUCH = {"a": 1, "b": 0, "c": 0, "s": 1, "n": 4}


class Hybrid:
    """Leap's interface, offline. Each call gives the next of the `replies`, and calls every read feasible."""

    def __init__(self, *replies):
        self.parameters = {"time_limit": [], "label": []}
        self.replies = list(replies)
        self.calls = []

    def min_time_limit(self, cqm):
        return 5

    def sample_cqm(self, cqm, time_limit=None, label=None):
        self.calls.append((cqm, time_limit, label))
        job = f"job-{len(self.calls)}"
        reply = self.replies.pop(0)

        def resolve(_):
            reads = reply() if callable(reply) else reply
            rows = [[read.get(v, 0) for v in cqm.variables] for read in reads]
            return dimod.SampleSet.from_samples(
                (np.array(rows, float), list(cqm.variables)),
                "INTEGER",
                energy=np.full(len(rows), -99.0),
                is_feasible=np.ones(len(rows), bool),
                info={"problem_id": job, "charge_time": 5},
            )

        class Future:
            def done(self):
                return False

            def wait_id(self, timeout=None):
                return job

        return dimod.SampleSet.from_future(Future(), resolve)


def raising(error):
    def reply():
        raise error

    return reply


@pytest.mark.parametrize(
    "problem",
    [
        SHOP,
        lsrc.random_sat(6, 40, seed=3),
        lsrc.parse("min: 2 x1 x2 x3 -3 x1 ~x4 +1 x2 ;\n+1 x1 x2 x4 +2 x3 >= 1 ;\n", "opb"),
        lsrc.problem({(0, 1, 2): -1.5, (0,): 0.25, (1, 2): 0.5}),
        lsrc.problem(dimod.BQM({"u": 0.5, "v": -0.2}, {("u", "v"): 0.75}, 1, "SPIN")),
        lsrc.problem(dimod.CQM.from_quadratic_model(dimod.Spin("s") * dimod.Integer("n", upper_bound=3))),
        lsrc.compile(lsrc.random_sat(4, 6, seed=1), emit="qubo").module,
    ],
    ids=lambda problem: problem.level,
)
def test_the_lowest_read_of_the_exact_solver_is_the_optimum(problem):
    class Lowest:
        def sample_cqm(self, cqm):
            samples = dimod.ExactCQMSolver().sample_cqm(cqm)
            return samples.filter(lambda read: read.is_feasible).truncate(1)

    solution = lsrc.solve(problem, sampler=Lowest(), polish=False)
    assert solution.best.feasible
    assert solution.best.cost == pytest.approx(lsrc.solve(problem, solver="exact").best.cost)
    assert (solution.found_by, solution.baseline) == ("sampler", None)


def test_the_sampler_gets_the_cqm_and_its_options_in_each_round():
    sampler = Hybrid([POOR], [POOR, POOR])
    options = {"time_limit": 6, "label": "shop"}
    solution = lsrc.solve(SHOP, sampler=sampler, sampler_options=options, rounds=2, polish=False)
    assert [call[1:] for call in sampler.calls] == [(6, "shop")] * 2
    assert sampler.calls[0][0].is_equal(lsrc.to_dimod(SHOP))
    jobs = [(job.id, job.reads, job.info["charge_time"], job.qubits) for job in solution.jobs]
    assert jobs == [("job-1", 1, 5, None), ("job-2", 2, 5, None)]
    assert (solution.rounds, len(solution.samples)) == (2, 3)


def test_reads_are_judged_in_the_problem():
    solution = lsrc.solve(SHOP, sampler=Hybrid([TOO_MUCH, POOR | {"n": 0.9999999}]), polish=False)
    assert [sample.feasible for sample in solution.samples] == [False, True]
    assert solution.best.assignment == POOR | {"n": 1}
    assert (solution.best.cost, solution.status) == (0.95, "unknown")


def test_polishing_is_credited_and_has_a_baseline():
    solution = lsrc.solve(SHOP, sampler=Hybrid([TOO_MUCH]))
    assert solution.best.cost == pytest.approx(OPTIMUM)
    assert solution.found_by == "polishing"
    assert solution.baseline.feasible


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("upper", ["2.5", "inf"])
def test_reads_with_reals(upper):
    text = f"int n in 0..3\nreal y z in 0..{upper}\nmaximise n + y - z\nrequire 3 n + 7 y - z <= 10"
    reads = [{"n": 3, "y": 1 / 7 + 1e-9}, {"n": 3, "y": 0.2}]
    solution = lsrc.solve(lsrc.parse(HEAD + text), sampler=Hybrid(reads, reads), rounds=2)
    assert [sample.feasible for sample in solution.samples] == [True, False] * 2
    assert solution.best.cost == pytest.approx(22 / 7)


def test_polishing_says_so_if_it_cannot_run():
    problem = lsrc.parse(HEAD + "int n m in -inf..inf\nminimise n n + m m - n m\nrequire n m >= 2")
    with pytest.warns(UserWarning, match="polish plays no part"):
        solution = lsrc.solve(problem, sampler=Hybrid([{"n": 1, "m": 2}]), polish=True)
    assert (solution.best.cost, solution.baseline) == (3, None)


def test_hard_makes_every_clause_a_hard_constraint():
    sampler = Hybrid([{}])
    lsrc.solve(lsrc.random_sat(6, 9, seed=1), sampler=sampler, hard=True)
    cqm = sampler.calls[0][0]
    assert (cqm.num_constraints(), cqm.num_soft_constraints()) == (9, 0)


def test_the_passes_of_the_user_run_first():
    problem = lsrc.parse(HEAD + "real y in 0..2 step 0.25\nmaximise y\nrequire 3 y <= 4")
    solution = lsrc.solve(problem, sampler=dimod.ExactCQMSolver, passes="discretise")
    assert solution.best.assignment == {"y": 1.25}


def test_the_start_is_a_floor():
    with pytest.warns(UserWarning, match="the start plays no part"):
        solution = lsrc.solve(SHOP, sampler=Hybrid([POOR]), start=POOR | {"a": 1}, polish=False)
    assert (solution.best.cost, solution.found_by) == (1.5, "start")


@pytest.mark.parametrize(
    "option",
    [{"penalty": 3}, {"opt_level": 2}, {"reads": 5}, {"at": "qubo"}, {"device": "pegasus:2"}],
    ids=lambda option: next(iter(option)),
)
def test_idle_options_say_so(option):
    sampler = Hybrid([POOR])
    with pytest.warns(UserWarning, match=f"{next(iter(option))} plays no part"):
        lsrc.solve(SHOP, sampler=sampler, **option)
    assert sampler.calls[0][0].is_equal(lsrc.to_dimod(SHOP))


def test_too_little_time_is_refused_before_the_call():
    sampler = Hybrid([POOR])
    with pytest.raises(lsrc.UsageError, match="at least 5 seconds"):
        lsrc.solve(SHOP, sampler=sampler, sampler_options={"time_limit": 1})
    assert not sampler.calls


@pytest.mark.parametrize(
    ("reply", "cause"),
    [(raising(OSError("no quota")), "no quota"), ([], "no sample"), ([{"n": np.nan}], "not below 2")],
)
def test_a_failure_keeps_the_earlier_reads(reply, cause):
    with pytest.raises(lsrc.SamplerError, match=f"job-2 failed in round 2.*{cause}") as caught:
        lsrc.solve(SHOP, sampler=Hybrid([POOR], reply), rounds=3, polish=False)
    assert caught.value.solution.best.assignment == POOR
    assert [job.id for job in caught.value.jobs] == ["job-1", "job-2"]


def test_a_job_that_outlasts_the_time_limit_can_be_collected():
    release = threading.Event()

    def late():
        release.wait(30)
        return [TOO_MUCH]

    with pytest.warns(UserWarning, match="job-2 was not cancelled"):
        solution = lsrc.solve(SHOP, sampler=Hybrid([POOR], late), rounds=2, time_limit=0.5, polish=False)
    release.set()
    assert solution.best.assignment == POOR
    assert solution.pending.samples()[0].assignment == TOO_MUCH


def test_ctrl_c_keeps_the_earlier_reads():
    sampler = Hybrid([POOR], raising(KeyboardInterrupt()))
    with pytest.warns(UserWarning):
        solution = lsrc.solve(SHOP, sampler=sampler, rounds=3, polish=False)
    assert solution.best.assignment == POOR
    assert len(sampler.calls) == 2


def test_the_command():
    words = ["solve", "examples/workshop.lp", "--sampler=dimod:ExactCQMSolver", "--format=json"]
    done = subprocess.run([sys.executable, "-m", "lsrc", *words], cwd=ROOT, capture_output=True, check=True)
    answer = json.loads(done.stdout)
    assert answer["assignment"] == {"stools": 0, "benches": 2, "tables": 2, "lathe": 1}
    assert (answer["found_by"], done.stderr) == ("sampler", b"")
