"""`explain` and `--annotate`, in Python and at the command line."""

from pathlib import Path

import pytest
from helpers.oracle import ROOT

import lsrc

TEXT = """lsrc 3
model
var a b c d e f
minimise 3 a b c - 2 d + 0.5 e f
require pick[0]: a + b + c = 1
require pick[1]: d + e + f = 1
require load: 2 a + 3 b + 4 d + 5 e + 6 f <= 9
require idle: a + d <= 2
"""


@pytest.fixture
def compilation():
    return lsrc.compile(lsrc.parse(TEXT), emit="qubo", penalty={"pick": 20, "load": 30})


def test_each_family_has_its_rows_encoding_weight_and_sizes(compilation):
    explanation = compilation.explain()
    families = explanation.families
    assert list(families) == ["objective", "pick", "load", "idle", "quadratisation"]
    assert families["pick"] == ("pick", 2, {"square": 2}, (20, 20), 0, 6, 40)
    assert families["idle"] == ("idle", 1, {"always holds": 1}, None, 0, 0, 0)
    assert families["quadratisation"].variables == 1
    module = compilation.module
    assert sum(family.variables for family in families.values()) == len(module.variables) - 6
    names = module.variables.names
    of_load = [
        (len(term), compilation.origin(*(names[v] for v in term)).get("load")) for term, _ in module.terms
    ]
    assert families["load"].couplings == sum(size == 2 for size, share in of_load if share)
    assert families["load"].largest == max(abs(share) for _, share in of_load if share)
    assert explanation.fits is None
    assert "square with slack" in str(explanation) and repr(explanation) == str(explanation)
    assert "<td" in explanation._repr_html_() and "square with slack" in explanation._repr_html_()


def test_rows_that_are_only_numbered_go_by_their_encoding():
    names = [f"v{number}" for number in range(30)]
    rows = [f"require {' + '.join(names[at : at + 3])} = 1\n" for at in range(10)]
    rows += [f"require {names[at]} + {names[at + 1]} <= 1\n" for at in range(15, 27)]
    problem = lsrc.parse(f"lsrc 2\nmodel\nvar {' '.join(names)}\n{''.join(rows)}")
    families = lsrc.compile(problem, emit="qubo").explain().families
    assert {name: family.rows for name, family in families.items()} == {"c1 to c10": 10, "c11 to c22": 12}


def test_an_annealer_is_explained_by_its_chains():
    compilation = lsrc.compile(lsrc.parse(TEXT), device="pegasus:4")
    explanation = compilation.explain()
    lengths = list(map(len, compilation.embedding.values()))
    assert explanation.fits
    assert f"on {sum(lengths)} qubits" in str(explanation) and f"longest has {max(lengths)}" in str(
        explanation
    )
    assert "# slack bit 1 of the constraint load" in lsrc.dumps(compilation, annotate=True)
    assert lsrc.parse(lsrc.dumps(compilation, annotate=True)) == compilation.module


def test_a_backend_with_error_rates_gives_the_chance_of_no_error():
    providers = pytest.importorskip("qiskit.providers.fake_provider")
    backend = providers.GenericBackendV2(6, seed=1)
    compilation = lsrc.compile(lsrc.read(ROOT / "examples/weather.sat"), device=backend)
    assert "chance of a shot with no error is" in str(compilation.explain())


@pytest.mark.parametrize("device", ["chimera:1", "grid:2x2"])
def test_the_command_explains_what_does_not_fit(cli, device):
    Path("model.ir").write_text(TEXT)
    status, out, _ = cli("explain", "model.ir", f"--device={device}")
    assert status == 0 and "It does not fit: " in out and "square with slack" in out
    assert "embed: " not in out


def test_the_command_prints_what_python_does(cli, compilation):
    Path("model.ir").write_text(TEXT)
    _, out, _ = cli("explain", "model.ir", "--penalty=pick=20", "--penalty=load=30")
    assert out == f"{compilation.explain()}\n"


@pytest.mark.parametrize(
    ("example", "flags"),
    [
        ("weather.sat", ["-O2"]),
        ("weather.sat", ["-O3"]),
        ("weather.sat", ["--device=grid:5x5"]),
        ("knapsack.ir", ["-O1"]),
        ("knapsack.ir", ["--guarantee=optimum"]),
    ],
)
def test_annotated_dumps_have_a_note_for_each_added_variable_and_read_back(cli, example, flags):
    path = str(ROOT / "examples" / example)
    assert cli(path, *flags, "--dump-dir=plain", "-o", "plain/out.ir")[0] == 0
    assert cli(path, *flags, "--dump-dir=noted", "-o", "noted/out.ir", "--annotate")[0] == 0
    dumps = sorted(Path("plain").iterdir())
    assert len(dumps) > 3
    for plain in dumps:
        noted = Path("noted", plain.name)
        assert lsrc.read(noted) == lsrc.read(plain)
        assert all("  # " in line for line in noted.read_text().splitlines() if line.startswith("aux"))


def test_notes_name_the_constraint_in_every_kind_of_output(cli, compilation):
    note = "# slack bit 2 of the constraint load\n"
    assert note in lsrc.dumps(compilation, annotate=True)
    assert "# stands for a pair in the objective" in lsrc.dumps(compilation, annotate=True)
    lsrc.write(compilation, "out.ir", annotate=True)
    assert note in Path("out.ir").read_text()
    Path("model.ir").write_text(TEXT)
    assert note in cli("model.ir", "--annotate", "--print-ir-after=penalise", "-o", "out.qasm")[2]
    assert (
        note
        in cli("solve", "model.ir", "--solver=anneal", "-O2", "--annotate", "--print-ir-after=penalise")[2]
    )
    assert "plays no part" in cli("model.ir", "--annotate", "-o", "out.qasm")[2]
    with pytest.raises(lsrc.UsageError, match="the compilation itself"):
        lsrc.dumps(compilation.module, annotate=True)
    with pytest.raises(lsrc.UsageError, match="only lsrc's IR"):
        lsrc.dumps(compilation, "json", annotate=True)


def test_a_numbered_clause_is_called_by_its_name_alone():
    compilation = lsrc.compile(lsrc.read(ROOT / "examples/weather.sat"), emit="qubo")
    assert "# stands for a pair in clause4\n" in lsrc.dumps(compilation, annotate=True)


def test_a_name_with_a_line_break_stays_in_its_comment():
    compilation = lsrc.compile(lsrc.parse(TEXT.replace("load:", '"lo\\nad":')), emit="qubo")
    assert lsrc.parse(lsrc.dumps(compilation, annotate=True)) == compilation.module
