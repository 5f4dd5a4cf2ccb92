"""The pass `embed`: its guarantees by brute force, its files, and the user's own embedding and strength."""

import json
import pickle
from dataclasses import replace
from itertools import combinations, product

import dimod
import numpy as np
import pytest
from dwave.embedding import embed_bqm, unembed_sampleset, verify_embedding
from dwave.graphs import chimera_graph
from dwave.system.testing import MockDWaveSampler

import lsrc
from lsrc.cli import main

TRIANGLE = dimod.BQM({"a": 0.1, "b": -2.25, "c": 0}, {"ab": 1.5, "ac": 1, "bc": 12.3}, 0.7, "SPIN")
CHAINS = {"a": [0, 4], "b": [1, 5], "c": [2, 6, 3]}


def small_problem(seed):
    """A model with decimals of mixed sizes, and the cost of each feasible assignment."""
    random = np.random.default_rng(seed)
    x = lsrc.bits("x", 4)
    subsets = [*combinations(range(4), 1), *combinations(range(4), 2), (0, 1, 2)][: 10 + seed % 2]
    numbers = (random.uniform(-9, 9, len(subsets)) * 10.0 ** random.integers(-1, 2, len(subsets))).round(2)
    objective = sum(number * x[list(subset)].prod() for subset, number in zip(subsets, numbers, strict=True))
    is_constrained = seed % 3 == 0
    model = (lsrc.maximise if seed % 4 == 1 else lsrc.minimise)(
        objective, [x.sum() == 2] if is_constrained else []
    )
    costs = {
        bits: sum(
            number * all(bits[v] for v in subset) for subset, number in zip(subsets, numbers, strict=True)
        )
        for bits in product((0, 1), repeat=4)
        if sum(bits) == 2 or not is_constrained
    }
    return x, model, costs


def knapsack():
    x = lsrc.bits("x", 9)
    n = lsrc.integers("n", low=-2, high=5)
    weights = np.array([10, 25, 9, 40, 18, 33, 29, 15, 7])
    return lsrc.maximise(x @ (weights / 8 + np.arange(9)) + 1.5 * n, [x @ weights + 6 * n <= 90])


@pytest.mark.parametrize("guarantee", ["exact", "optimum"])
@pytest.mark.parametrize("seed", range(12))
def test_each_minimum_decodes_to_an_optimum(seed, guarantee):
    x, model, costs = small_problem(seed)
    compilation = lsrc.compile(model, device="chimera:2", guarantee=guarantee, seed=seed, verify=True)
    module = compilation.module
    assert module.guarantee in ("exact", guarantee)
    everything = dimod.ExactSolver().sample(lsrc.to_dimod(module))
    minima = everything.lowest(atol=1e-12, rtol=0) if len(module.variables) else [[]]
    optimum = (max if model.negated else min)(costs.values())
    for sample in compilation.decode(minima):
        assert costs[tuple(sample[x])] == pytest.approx(optimum) == sample.cost


def test_under_exact_no_state_costs_less_than_its_vote():
    compilation = lsrc.compile(TRIANGLE, device="chimera:1", embedding=CHAINS)
    scale = compilation.module.variables.way_back.chains.scale
    everything = dimod.ExactSolver().sample(lsrc.to_dimod(compilation.module))
    voted = unembed_sampleset(everything, CHAINS, TRIANGLE, chain_break_fraction=True).record
    assert [each.cost for each in compilation.decode(everything)] == pytest.approx(voted.energy)
    is_whole = voted.chain_break_fraction == 0
    assert scale * everything.record.energy[is_whole] == pytest.approx(voted.energy[is_whole])
    assert (scale * everything.record.energy[~is_whole] > voted.energy[~is_whole]).all()


@pytest.mark.parametrize("level", [0, 2, 3, "best"])
@pytest.mark.parametrize(("lattice", "shape"), [("pegasus", [4]), ("zephyr", [3, 4]), ("chimera", [8, 8, 4])])
def test_the_result_is_on_the_working_qubits_and_within_the_ranges(lattice, shape, level):
    machine = MockDWaveSampler(topology_type=lattice, topology_shape=shape, broken_nodes=[30, 41, 52, 100])
    machine.properties |= {"h_range": [-1.5, 1.5], "per_qubit_coupling_range": [-4, 3]}
    compilation = lsrc.compile(knapsack(), device=machine, opt_level=level)
    bqm = lsrc.to_dimod(compilation.module)
    qubo = lsrc.to_dimod(lsrc.compile(knapsack(), emit="qubo", opt_level=level).module)
    assert compilation.embedding.keys() == set(qubo.variables)
    assert verify_embedding(compilation.embedding, list(qubo.quadratic), machine.edgelist)
    assert all(-1.5 <= field <= 1.5 for field in bqm.linear.values())
    assert all(-2 <= coupling <= 1 for coupling in bqm.quadratic.values())
    assert all(-4 <= sum(bqm.adj[qubit].values()) <= 3 for qubit in bqm.variables)
    assert len(compilation.decode(machine.sample(bqm, num_reads=3, answer_mode="raw"))) == 3


def test_whole_chains_keep_their_energies_when_the_fields_are_balanced():
    compilation = lsrc.compile(TRIANGLE, device="chimera:1", embedding=CHAINS, passes="embed{keep=none}")
    bqm = lsrc.to_dimod(compilation.module)
    scale = compilation.module.variables.way_back.chains.scale
    assert compilation.module.guarantee == "none"
    assert bqm.linear[1] != pytest.approx(bqm.linear[5])
    for spins in product((-1, 1), repeat=3):
        state = dict(zip("abc", spins, strict=True))
        on_qubits = {qubit: state[v] for v, chain in CHAINS.items() for qubit in chain}
        assert scale * bqm.energy(on_qubits) == pytest.approx(TRIANGLE.energy(state))


def test_the_users_embedding_and_strength_give_oceans_model():
    graph = chimera_graph(1)
    machine = dimod.StructureComposite(dimod.NullSampler(), graph.nodes, graph.edges)
    compilation = lsrc.compile(TRIANGLE, device=machine, embedding=CHAINS, chain_strength=2.5)
    assert compilation.embedding == CHAINS and compilation.module.guarantee == "none"
    assert lsrc.to_dimod(compilation.module).is_almost_equal(
        embed_bqm(TRIANGLE, CHAINS, graph, 2.5), places=5
    )
    with pytest.warns(lsrc.LsrcWarning, match="after embed the guarantee is none"):
        lsrc.compile(TRIANGLE, device=machine, embedding=CHAINS, chain_strength=2.5, guarantee="exact")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"c": None}, "a list of qubits"),
        ({"c": []}, "a list of qubits"),
        ({"c": [2, 99]}, "99, which is no working qubit"),
        ({"c": [2, 5]}, "share the qubit 5"),
        ({"c": [2, 3]}, "chain of 'c' is not connected"),
        ({"a": [0], "b": [1]}, "couples 'a' and 'b', and no coupler"),
    ],
)
def test_a_wrong_embedding_is_refused(changes, message):
    with pytest.raises(lsrc.UsageError, match=message):
        lsrc.compile(TRIANGLE, device="chimera:1", embedding=CHAINS | changes)


def test_a_problem_on_the_chips_graph_keeps_its_qubits():
    edges = np.random.default_rng(1).permutation(list(chimera_graph(2).edges)).tolist()
    bqm = dimod.BQM({}, {(a, b): (a * b % 7 - 3.5) / 10 for a, b in edges}, 0, "SPIN")
    for problem in (bqm, lsrc.parse(lsrc.dumps(lsrc.problem(bqm)))):
        assert lsrc.to_dimod(lsrc.compile(problem, device="chimera:2").module) == bqm


def test_qubits_are_not_taken_for_variables_of_the_same_numbers():
    bqm = dimod.generators.gnp_random_bqm(3, 1, "BINARY", random_state=1)
    compilation = lsrc.compile(bqm, device="chimera:1", embedding={0: [1, 4], 1: [2, 5], 2: [0, 6]})
    read = {1: 1, 4: 1, 2: 0, 5: 0, 0: 0, 6: 0}
    for given in (read, dimod.SampleSet.from_samples(read, "BINARY", 0), {0: 1, 1: 0, 2: 0}):
        assert compilation.decode(given)[0].assignment == {0: 1, 1: 0, 2: 0}


@pytest.mark.parametrize("level", [2, "best"])
@pytest.mark.parametrize("extension", ["ir", "json"])
def test_a_stored_module_is_whole_and_decodes_by_itself(tmp_path, extension, level):
    compilation = lsrc.compile(knapsack(), device="pegasus:4", opt_level=level)
    lsrc.write(compilation.module, tmp_path / f"embedded.{extension}")
    stored = lsrc.read(tmp_path / f"embedded.{extension}")
    assert stored == compilation.module == pickle.loads(pickle.dumps(stored))
    assert lsrc.to_dimod(stored) == lsrc.to_dimod(compilation.module)
    assert lsrc.compile(stored, device="pegasus:4", opt_level=level).module == stored

    best = lsrc.solve(knapsack(), solver="exact").best
    state = lsrc.complete(stored, best.assignment)
    reads = dimod.SampleSet.from_samples(([state], list(stored.variables)), "BINARY", 0)
    for decoded in (lsrc.decode(knapsack(), reads, compiled=stored), lsrc.decode(stored, reads)):
        assert list(decoded[0].assignment.values()) == list(best.assignment.values())
        assert decoded[0].cost == pytest.approx(best.cost) or level == "best"  # which rounds its penalties
    with pytest.raises(lsrc.UsageError, match="another machine"):
        lsrc.compile(stored, device="chimera:2")


@pytest.mark.parametrize(("emit", "extension"), [("qubo", "qubo"), ("qubo", "lp"), ("qaoa", "ir")])
def test_the_chains_decode_after_later_passes(tmp_path, emit, extension):
    embedded = lsrc.compile(TRIANGLE, device="chimera:1", embedding=CHAINS).module
    lsrc.write(lsrc.compile(embedded, emit=emit).module, tmp_path / f"later.{extension}")
    stored = lsrc.read(tmp_path / f"later.{extension}")
    [sample] = lsrc.decode(TRIANGLE, [[0, 0, 1, 0, 0, 1, 1]], compiled=stored)
    assert sample.assignment == {"a": 0, "b": 1, "c": 1}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("chain a = 0 4\n", "", "'a' has no chain"),
        ("chain a = 0 4", "chain a = 0 5", "already in a chain"),
        ("chain a = 0 4", "chain a = 0 4.5", "a whole number"),
        ("chain a = 0 4", "chain b = 0 4", "already has a chain"),
        ("chain a = 0 4", "chain a = 0 7", "'q4' is not declared"),
        ("\nscale ", "\nscale -", "must be a positive number"),
        ("\nscale ", "\noffset ", "cannot stand beside chains"),
    ],
)
def test_faulty_chains_are_refused_at_their_place(old, new, message):
    text = lsrc.dumps(lsrc.compile(TRIANGLE, device="chimera:1", embedding=CHAINS).module)
    assert text.startswith("lsrc 4\n") and old in text
    with pytest.raises(lsrc.LsrcError, match=message) as caught:
        lsrc.parse(text.replace(old, new))
    assert caught.value.place.line > 2


def test_verification_finds_weak_chains_and_changed_terms():
    small = lsrc.compile(TRIANGLE, device="chimera:1", embedding=CHAINS, chain_strength=0.2).module
    with pytest.raises(lsrc.VerificationError):
        lsrc.verify(lsrc.problem(TRIANGLE), small, guarantee="exact")

    problem = lsrc.problem(dimod.generators.gnp_random_bqm(12, 1, "SPIN", random_state=2))
    large = lsrc.compile(problem, device="chimera:4").module
    assert len(large.variables) > 20 and "by a bound" in lsrc.verify(problem, large)
    weak = lsrc.compile(problem, device="chimera:4", chain_strength=0.01).module
    numbers = large.terms.coefficients.copy()
    numbers[0] += 0.01
    for faulty in (weak, replace(large, terms=replace(large.terms, coefficients=numbers))):
        with pytest.raises(lsrc.VerificationError):
            lsrc.verify(problem, faulty, guarantee="exact")


def test_what_cannot_fit_is_refused_with_both_sizes():
    with pytest.raises(lsrc.LimitError, match=r"40 variables and 780 couplings in the machine's 32 qubits"):
        lsrc.compile(dimod.generators.ran_r(1, 40, seed=1), device="chimera:2")


def test_options_for_another_kind_of_machine_are_named():
    with pytest.raises(lsrc.UsageError, match="is an annealer"):
        lsrc.compile(TRIANGLE, device="chimera:1", emit="qaoa")
    with pytest.warns(lsrc.LsrcWarning, match="only an Ising model is embedded"):
        assert lsrc.compile(TRIANGLE, device="chimera:1", emit="qubo").embedding is None
    with pytest.warns(lsrc.LsrcWarning, match="chain_strength plays no part"):
        lsrc.compile(TRIANGLE, emit="ising", chain_strength=2)


def test_the_printed_pipeline_reads_the_embedding_again(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    lsrc.write(lsrc.problem(TRIANGLE.binary.copy()), "triangle.ir")
    (tmp_path / "chains.json").write_text(json.dumps(CHAINS))
    assert main(["triangle.ir", "--device=chimera:1", "--embedding=chains.json", "--print-pipeline"]) == 0
    first = capsys.readouterr()
    assert "chain c = 2 6 3\n" in first.out
    assert main(["triangle.ir", f"--passes={first.err.splitlines()[0]}"]) == 0
    assert capsys.readouterr().out == first.out


@pytest.mark.parametrize("given", [{"chain_strength": 3}, {"embedding": CHAINS}, {"profile": lsrc.Profile()}])
def test_an_embedded_input_cannot_get_other_chains(given):
    module = lsrc.compile(TRIANGLE, device="chimera:1").module
    with pytest.warns(
        Warning, match=f"{next(iter(given))} plays no part, since the input is already embedded"
    ):
        assert lsrc.compile(module, device="chimera:1", **given).module == module


def test_a_refusal_says_what_to_try():
    clique = dimod.generators.ran_r(1, 9, seed=1)
    with pytest.raises(lsrc.LimitError, match=r"9 variables .* 8 qubits .*--rounds=100"):
        lsrc.compile(clique, device="chimera:1")


@pytest.mark.parametrize("has_other_columns", [False, True])
def test_a_table_may_have_qubits_as_its_headings(has_other_columns, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    chains = {"a": [8, 12], "b": [9, 13], "c": [10, 14, 11]}
    lsrc.write(lsrc.compile(TRIANGLE, device="chimera:2", embedding=chains).module, "embedded.ir")
    spins = {"a": 1, "b": -1, "c": 1}
    read = {qubit: spins[name] for name, chain in chains.items() for qubit in chain}
    table = dimod.SampleSet.from_samples(read, "SPIN", 0).to_pandas_dataframe()
    if not has_other_columns:
        table = table[sorted(read)]
    table.to_csv("reads.csv", index=has_other_columns)
    main(["decode", "embedded.ir", "reads.csv", "--source=dimod", "--format=json"])
    [sample] = json.loads(capsys.readouterr().out)
    assert sample["cost"] == pytest.approx(TRIANGLE.energy(spins))


def test_a_sweep_counts_the_qubits_and_notices_another_embedding(tmp_path):
    problem = tmp_path / "triangle.ir"
    lsrc.write(lsrc.compile(TRIANGLE, emit="ising").module, problem)
    path = tmp_path / "chains.json"
    for chains in (CHAINS, CHAINS | {"c": [2, 6]}):
        path.write_text(json.dumps(chains))
        rows = lsrc.sweep(
            [problem], pipelines=["O2"], output=tmp_path / "rows.csv", device="chimera:1", embedding=path
        )
    assert [int(row["variables"]) for row in rows] == [7, 6]


def test_solve_heeds_the_pass_among_the_users_own(tmp_path):
    path = tmp_path / "chains.json"
    path.write_text(json.dumps(CHAINS))
    qubo = TRIANGLE.change_vartype("BINARY", inplace=False)
    pipeline = lsrc.compile(qubo, device="chimera:1", embedding=path, chain_strength=17).pipeline
    machine = MockDWaveSampler(topology_type="chimera", topology_shape=[1, 1, 4])
    for sampler in (None, machine):
        solution = lsrc.solve(qubo, passes=pipeline, sampler=sampler, reads=5)
        assert solution.embedding == CHAINS and solution.jobs[0].chain_strength == 17


@pytest.mark.parametrize("format", ["ir", "json"])
@pytest.mark.parametrize(
    "relabel", [lambda q: (q // 4, q % 4, -1), lambda q: (q,), lambda q: q - 5, "n{}".format]
)
def test_a_file_keeps_the_machines_own_labels(format, relabel, tmp_path):
    graph = chimera_graph(1)
    edges = [(relabel(a), relabel(b)) for a, b in graph.edges]
    machine = dimod.StructureComposite(dimod.ExactSolver(), list(map(relabel, graph)), edges)
    result = lsrc.compile(TRIANGLE, device=machine)
    lsrc.write(result.module, tmp_path / f"embedded.{format}")
    stored = lsrc.read(tmp_path / f"embedded.{format}")

    optimum = pytest.approx(dimod.ExactSolver().sample(TRIANGLE).first.energy)
    samples = machine.sample(lsrc.to_dimod(stored))
    assert lsrc.decode(stored, samples).best.cost == optimum
    as_text = {str(qubit): int(spin) for qubit, spin in samples.first.sample.items()}
    assert lsrc.decode(stored, [as_text], source="dimod").best.cost == optimum
    assert lsrc.solve(stored, sampler=machine).samples.best.cost == optimum
