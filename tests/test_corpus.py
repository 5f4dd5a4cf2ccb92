"""Public files with known answers, from the folder that LSRC_CORPUS names."""

import csv
from statistics import geometric_mean

import pytest
from cirq.contrib.qasm_import import circuit_from_qasm
from qiskit import qasm2

import lsrc


def reference(corpus, path):
    with open(corpus / "power-law/reference.csv") as stream:
        rows = [row for row in csv.DictReader(stream) if row["path"] == path]
    return [(row, lsrc.read(corpus / "power-law" / row["file"])) for row in rows]


def test_every_file_compiles_and_its_openqasm_loads(corpus):
    for path in sorted(corpus.glob("*/*")):
        if path.parent.name in ("lp", "graphs", "devices"):  # test_programmes.py has those
            continue
        if path.name == "dubois100.cnf":
            with pytest.raises(lsrc.LsrcError, match=r"800 clauses.* 598.*--ignore-counts"):
                lsrc.read(path)
        elif path.suffix != ".csv":
            circuit = lsrc.compile(lsrc.read(path), verify=path.stat().st_size < 5000).module
            text, cx = lsrc.dumps(circuit, "qasm2"), lsrc.measure(circuit)["two_qubit_gates"]
            if cx < 50_000:
                assert qasm2.loads(text, strict=True).count_ops().get("cx", 0) == cx
            if cx < 600:
                assert len(circuit_from_qasm(text).all_qubits()) == len(circuit.variables)


def test_the_direct_pubo_path_matches_the_authors_code(corpus):
    for row, formula in reference(corpus, "direct-pubo"):
        _, spin, qaoa = lsrc.compile(formula, passes="direct-pubo").reports
        found = (
            spin.before["used_variables"],
            spin.before["terms"],
            spin.after["terms"],
            qaoa.after["two_qubit_gates"],
        )
        assert found == tuple(int(row[key]) for key in ("variables", "terms", "ising_terms", "cx"))


@pytest.mark.parametrize("path", ["direct-qubo", "opt-qubo"])
def test_the_qubo_paths_are_as_small_as_the_authors(corpus, path):
    for row, formula in reference(corpus, path):
        if len(formula.clauses) >= 107:
            found = lsrc.measure(lsrc.compile(formula, passes=path, emit="qubo").module)["used_variables"]
            assert found <= 1.05 * int(row["variables"])


def test_o2_beats_the_papers_best_path(corpus):
    ratios = []
    for row, formula in reference(corpus, "opt-qubo"):
        if "_3k_" not in row["file"]:
            *_, spin, qaoa = lsrc.compile(formula).reports
            ours = qaoa.after["two_qubit_gates"], qaoa.after["depth"], spin.before["max_coefficient"]
            ratios.append(
                [
                    int(row[key]) / value
                    for key, value in zip(("cx", "depth", "max_coefficient"), ours, strict=True)
                ]
            )
    cx, depth, coefficient = zip(*ratios, strict=True)
    assert min(cx) >= 1
    assert geometric_mean(cx) >= 1.25
    assert geometric_mean(depth) >= 2
    assert geometric_mean(coefficient) >= 100


@pytest.mark.parametrize(
    ("name", "most"),
    [
        ("power-law/power_11k_113v_263c.cnf", 902),
        ("power-law/power_7k_113v_263c.cnf", 639),
        ("power-law/power_5k_113v_263c.cnf", 530),
        ("satlib/uf50-01.cnf", 185),
    ],
)
def test_o3_saves_qubits(corpus, name, most):
    assert (
        len(lsrc.compile(lsrc.read(corpus / name), opt_level=3, emit="qubo", verify=True).module.variables)
        <= most
    )


def test_o3_saves_gates_without_added_qubits(corpus):
    for row, formula in reference(corpus, "direct-pubo"):
        if "_5k_" in row["file"] or "_7k_" in row["file"]:
            circuit = lsrc.compile(formula, opt_level=3, max_qubits=len(formula.variables)).module
            assert 2.5 * lsrc.measure(circuit)["two_qubit_gates"] <= int(row["cx"])
            assert circuit.hamiltonian() == lsrc.compile(formula, opt_level=0, emit="ising").module


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("wcnf/karate.wcnf", 4),
        ("wcnf/ram_k3_n9.wcnf", 1),
        ("wcnf/small.wcnf", 5),
        ("opb/autocorr_bern20-05.opb", -416),
        ("opb/autocorr_bern25-06.opb", -960),
        ("opb/hmittelman.opb", 13),
        ("opb/normalized-mds_10_4_3.opb", 2),
        ("opb/example-lin-nospaces.opb", 0),
        ("qubo/bqp50_1.qubo", 2098),
        ("qubo/smallestTest.qubo", -2.5),
    ],
)
def test_known_optima(corpus, name, optimum):
    best = lsrc.solve(lsrc.read(corpus / name, maximise="bqp" in name), opt_level=0, at="pubo").best
    assert best.feasible
    assert best.cost == pytest.approx(optimum)


def test_proofs(corpus):
    assert lsrc.solve(lsrc.read(corpus / "opb/pigeonhole_5_4.opb"), solver="exact").status == "infeasible"
    assert lsrc.solve(lsrc.read(corpus / "satlib/uf20-01.cnf"), solver="exact").best.cost == 0
