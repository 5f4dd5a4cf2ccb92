"""Problems that are larger than the machine: `part`, its baseline, and the choice of parts."""

import itertools
import json
import pickle

import dimod
import numpy as np
import pytest
from dwave.samplers import SimulatedAnnealingSampler
from dwave.system import EmbeddingComposite
from dwave.system.testing import MockDWaveSampler
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from scipy.optimize import linear_sum_assignment

import lsrc
from lsrc.cli import main
from lsrc.solvers import parts
from lsrc.solvers.incumbent import Incumbent, rows_of

pytestmark = pytest.mark.filterwarnings("ignore:.*reads have broken chains", "ignore:it takes .* rounds")

PRICES = np.random.default_rng(4).uniform(1, 60, (8, 8)).round(2)
X = lsrc.bits("x", (8, 8))
ASSIGNMENT = lsrc.minimise((PRICES * X).sum(), {"row": X.sum(axis=1) == 1, "column": X.sum(axis=0) == 1})
OPTIMUM = PRICES[linear_sum_assignment(PRICES)].sum()
QUICK = {"reads": 10, "sweeps": 100, "polish": False}


class Machine(SimulatedAnnealingSampler):
    """It notes the size of each call, and raises `error` in the call `fails_at`."""

    def __init__(self, fails_at=None, error=None):
        super().__init__()
        self.sizes, self.fails_at, self.error = [], fails_at, error

    def sample(self, bqm, **parameters):
        self.sizes.append(bqm.num_variables)
        if len(self.sizes) == self.fails_at:
            raise self.error
        return super().sample(bqm, **parameters)


def test_parts_reach_the_optimum_where_random_bits_do_not():
    solution = lsrc.solve(ASSIGNMENT, sampler=(machine := Machine()), part=20, rounds=40, **QUICK)
    assert machine.sizes == [20] * 40 and len(solution.jobs) == solution.rounds == 40
    assert solution.best == solution.samples.best and solution.best.cost == pytest.approx(OPTIMUM)
    assert not solution.baseline.feasible or solution.baseline.cost > OPTIMUM + 1
    assert len(solution.samples) == 400 and solution.found_by == "sampler"
    for sample in solution.samples[::37]:
        assert sample.cost == pytest.approx((PRICES * sample[X]).sum())
    assert pickle.loads(pickle.dumps(solution)).baseline == solution.baseline


def test_polishing_never_feeds_the_raw_reads():
    raw, polished = (
        lsrc.solve(
            ASSIGNMENT,
            sampler=Machine(),
            part=12,
            rounds=6,
            reads=4,
            sweeps=20,
            polish=polish,
            threads=threads,
        )
        for polish, threads in ((False, 1), (True, 2))
    )
    assert list(raw.samples) == list(polished.samples)
    assert polished.found_by == "polishing" and polished.best.feasible and polished.baseline.feasible


def test_the_baseline_owes_nothing_to_the_sampler():
    options = {"part": 6, "rounds": 12, "reads": 10, "polish": False}
    good, bad = (
        lsrc.solve(ASSIGNMENT, sampler=each, **options) for each in (Machine(), dimod.RandomSampler())
    )
    assert good.baseline == bad.baseline and good.best != bad.best


def mixed_model():
    """Integers, a product of three, a soft row and a maximum, with its optimum by brute force."""
    x = lsrc.bits("x", 6)
    n = lsrc.integers("n", 2, low=-1, high=5)
    gains = np.array([2.5, -1.25, 4, 0.3, 7.1, 3])

    def gain(x, n):
        return x @ gains + 1.5 * n[0] - 0.4 * n[1] * x[0] + 2.2 * x[1] * x[2] * x[3] + n[1]

    def load(x, n):
        return x @ np.array([3, 1, 4, 1, 5, 2]) + 2 * n[0] + n[1]

    model = lsrc.maximise(gain(x, n), [load(x, n) <= 15, lsrc.soft(n[0] + x[4] <= 3, 0.75, per="unit")])
    points = itertools.product(itertools.product((0, 1), repeat=6), itertools.product(range(-1, 6), repeat=2))
    arrays = ((np.array(bits), np.array(numbers)) for bits, numbers in points)
    return model, max(gain(a, b) - 0.75 * max(b[0] + a[4] - 3, 0) for a, b in arrays if load(a, b) <= 15)


@pytest.mark.parametrize("options", [{}, {"opt_level": 2}, {"guarantee": "optimum"}, {"penalty": 40}])
def test_parts_take_integers_soft_rows_and_products(options):
    model, optimum = mixed_model()
    solution = lsrc.solve(model, part=9, rounds=30 if not options else 12, **QUICK | options)
    assert solution.best.feasible and 0.8 * optimum < solution.samples.best.cost <= optimum + 1e-9


def test_parts_of_clauses_mend_hard_and_soft_ones():
    formula = lsrc.random_sat(60, 200, seed=2)
    for hard in (False, True):
        solution = lsrc.solve(formula, sampler=Machine(), part=20, rounds=40, hard=hard, **QUICK)
        assert len(solution.samples.best.violated) <= 2 < len(solution.baseline.violated)


@pytest.mark.parametrize(
    ("wrap", "given"),
    [
        (lambda each: each, {}),
        (EmbeddingComposite, {}),
        (EmbeddingComposite, {"embedding_parameters": {"tries": 1}}),
    ],
)
def test_a_problem_that_does_not_fit_is_taken_in_parts(wrap, given):
    machine = wrap(MockDWaveSampler(topology_type="chimera", topology_shape=[3, 3, 4]))
    rounds = 3 if given else 12
    with pytest.warns(
        lsrc.LsrcWarning, match="no embedding of 64 variables[^;]*; so each round samples a part"
    ):
        solution = lsrc.solve(ASSIGNMENT, sampler=machine, sampler_options=given, rounds=rounds, reads=10)
    assert len(solution.jobs) == rounds and all(job.qubits <= 72 for job in solution.jobs)
    assert solution.best.feasible


def test_the_size_of_the_parts_follows_the_results():
    def last_size(child):
        graph = list(itertools.combinations(range(50), 2))
        tracker = dimod.TrackingComposite(child)
        with pytest.warns(lsrc.LsrcWarning, match="samples a part"):
            machine = dimod.StructureComposite(tracker, range(50), graph)
            lsrc.solve(ASSIGNMENT, sampler=machine, rounds=16, reads=10, start=np.eye(8), polish=False)
        return tracker.input["bqm"].num_variables

    assert last_size(dimod.RandomSampler()) < 12 < last_size(SimulatedAnnealingSampler())


def test_a_given_size_that_does_not_fit_shrinks_with_one_warning():
    with pytest.warns(lsrc.LsrcWarning, match="takes parts of fewer than 40") as caught:
        solution = lsrc.solve(ASSIGNMENT, device="chimera:2", part=40, rounds=3, **QUICK)
    assert solution.rounds == 3 and sum("takes parts" in str(each.message) for each in caught) == 1


def test_circuits_take_parts():
    with pytest.raises(lsrc.LimitError, match=r"simulation takes at most.*--rounds=100"):
        lsrc.solve(ASSIGNMENT, solver="qaoa")
    with pytest.warns(lsrc.LsrcWarning, match="samples a part"):
        simulated = lsrc.solve(ASSIGNMENT, solver="qaoa", rounds=3, reads=20, opt_level=2, angles="ramp")
    assert simulated.rounds == 3 and simulated.jobs[0].qubits == 8
    measured = lsrc.solve(ASSIGNMENT, sampler=FakeManilaV2(), part=4, rounds=2, reads=20, polish=False)
    assert len(measured.samples) == 40 and len({job.id for job in measured.jobs}) == 2
    first, second = (
        np.array([each[X] for each in half]).std(axis=0) > 0
        for half in (measured.samples[:20], measured.samples[20:])
    )
    assert 0 < first.sum() <= 4 and 0 < second.sum() <= 4 and (first != second).any()


def test_the_start_is_held_and_never_lost():
    start = np.eye(8)[::-1]
    solution = lsrc.solve(
        ASSIGNMENT, sampler=dimod.RandomSampler(), part=30, rounds=2, reads=3, start=start, polish=False
    )
    assert all((sample[X] != start).sum() <= 30 for sample in solution.samples)
    assert solution.found_by == "start" and (solution.best[X] == start).all()


def test_a_failure_or_an_interrupt_loses_no_read():
    with pytest.raises(lsrc.SamplerError, match="round 4") as caught:
        lsrc.solve(ASSIGNMENT, sampler=Machine(4, OSError()), part=10, rounds=9, **QUICK)
    assert len(caught.value.samples) == 30 and len(caught.value.jobs) == 3 and caught.value.solution.baseline
    with pytest.warns(lsrc.LsrcWarning, match="interrupted"):
        solution = lsrc.solve(ASSIGNMENT, sampler=Machine(4, KeyboardInterrupt()), part=10, rounds=9, **QUICK)
    assert len(solution.samples) == 30
    assert (
        lsrc.solve(ASSIGNMENT, sampler=Machine(), part=10, rounds=999, time_limit=1e-9, **QUICK).rounds == 1
    )


def test_one_round_says_how_many_it_takes():
    with pytest.warns(lsrc.LsrcWarning, match="it takes 7 rounds for parts of 10 to reach each of the 64"):
        assert lsrc.solve(ASSIGNMENT, sampler=Machine(), part=10, **QUICK).rounds == 1


def test_a_dumped_part_decodes_and_keeps_the_costs(tmp_path, capsys):
    lsrc.write(ASSIGNMENT, tmp_path / "model.ir")
    words = ["solve", str(tmp_path / "model.ir"), "--part=9", "--rounds=12", "--no-polish"]
    assert main([*words, f"--dump-dir={tmp_path / 'dumps'}", "--format=table"]) == 0
    assert "the same loop of parts, no sampler" in capsys.readouterr().out
    dumps = sorted((tmp_path / "dumps").glob("*-hold.ir"))
    assert len(dumps) == 12
    part = lsrc.read(dumps[-1])
    states = np.array(list(itertools.product((0, 1), repeat=9)), np.uint8)
    samples = lsrc.decode(ASSIGNMENT, states, compiled=part)
    assert [each.cost for each in samples] == pytest.approx(part.energies(states))
    assert [each.feasible for each in samples] == part.feasible(states).tolist() and part.feasible(
        states
    ).any()
    assert main([*words, "--format=json"]) == 0
    assert "random_bits" in json.loads(capsys.readouterr().out)


def test_a_part_of_a_permutation_can_move():
    """Of 9 cells drawn at random among 900, almost never could any."""
    x = lsrc.bits("x", (30, 30))
    prices = np.random.default_rng(0).uniform(0, 9, (30, 30))
    module = lsrc.compile(
        lsrc.minimise((prices * x).sum(), [x.sum(0) == 1, x.sum(1) == 1]), passes="prepare"
    ).module
    rows = rows_of(module)
    incumbent = Incumbent(module, rows, np.eye(30, dtype=np.uint8).ravel())
    picker = parts.Picker(module, rows, np.random.default_rng(0))
    choices = np.array(list(itertools.product((0, 1), repeat=9)), np.uint8)
    can_move = []
    for _ in range(10):
        states = np.tile(incumbent.state, (len(choices), 1))
        states[:, picker.pick(incumbent, 9)] = choices
        can_move.append(module.feasible(states).sum() > 1)
    assert sum(can_move) >= 7 and not picker.fall.any() and not picker.rise.any()


def test_choosing_a_part_looks_only_at_its_neighbourhood(monkeypatch):
    def flips_looked_at(count):
        x = lsrc.bits("x", count)
        model = lsrc.minimise(x @ np.linspace(1, 2, count), [x[:-1] + x[1:] >= 1, x.sum() <= 0.8 * count])
        module = lsrc.compile(model, passes="model-to-pubo").module
        rows = rows_of(module)
        looked_at.clear()
        parts.Picker(module, rows, np.random.default_rng(0)).pick(
            Incumbent(module, rows, np.zeros(count, np.uint8)), 20
        )
        return sum(looked_at)

    looked_at = []
    effects_of = parts._effects_of
    monkeypatch.setattr(
        parts, "_effects_of", lambda new, *rest: looked_at.append(len(new)) or effects_of(new, *rest)
    )
    assert 20 <= flips_looked_at(30_000) < 1.5 * flips_looked_at(1000)


def test_a_sampler_of_cliques_gets_no_more_than_its_largest():
    machine = Machine()
    machine.largest_clique_size = 12
    with pytest.raises(lsrc.LimitError, match=r"largest clique has 12.*--rounds=100"):
        lsrc.solve(ASSIGNMENT, sampler=machine, **QUICK)
    with pytest.warns(lsrc.LsrcWarning, match="samples a part"):
        lsrc.solve(ASSIGNMENT, sampler=machine, rounds=5, **QUICK)
    assert len(machine.sizes) == 5 and max(machine.sizes) <= 12


def test_a_penalty_by_name_is_checked_and_reaches_a_rule_with_no_name_of_its_own():
    with pytest.raises(lsrc.UsageError, match="called 'rwo'; did you mean 'row'"):
        lsrc.solve(ASSIGNMENT, part=8, penalty={"rwo": 500})
    x = lsrc.bits("x", 8)
    model = lsrc.maximise(x @ np.arange(1, 9), [x[:5].sum() <= 2, x[3:].sum() == 2])
    machine = dimod.TrackingComposite(Machine())
    lsrc.solve(model, sampler=machine, part=8, opt_level=2, penalty={"c2": 5000}, reads=2)
    assert max(machine.input["bqm"].quadratic.values()) >= 5000


def test_passes_may_end_at_a_polynomial_as_they_may_for_the_whole():
    formula = lsrc.random_sat(20, 85, seed=3)
    solution = lsrc.solve(formula, passes="sat-to-pubo", part=12, rounds=3, reads=4)
    assert solution.rounds == 3 and solution.compilation.module.degree == 3


@pytest.mark.parametrize("option", [{"start": "warm"}, {"objective": "qubits"}, {"at": "pubo"}])
def test_an_option_that_parts_cannot_use_gets_a_warning(option):
    with pytest.warns(lsrc.LsrcWarning, match=f"{next(iter(option))}.* is ignored, since each part"):
        lsrc.solve(ASSIGNMENT, solver="qaoa", part=4, rounds=1, reads=4, polish=False, **option)


def test_the_parts_give_one_warning_of_each_kind():
    with pytest.warns(lsrc.LsrcWarning) as caught:
        lsrc.solve(ASSIGNMENT, part=12, rounds=6, opt_level=2, penalty=0.5, **QUICK)
    assert sum("not proved to be enough" in str(each.message) for each in caught) == 1


def test_a_part_whose_rows_cannot_hold_does_not_end_the_run():
    n = lsrc.integers("n", low=0, high=5)
    g = lsrc.reals("g", low=0, high=0.2, step=0.1)
    k = lsrc.integers("k", low=0, high=None)
    model = lsrc.maximise(1, [0.5 * n - g + k == 3.4, lsrc.all_different(np.stack([n, k]))])
    assert lsrc.solve(model, part=3, rounds=3, opt_level=2, reads=4, sweeps=30, seed=0).rounds > 1
