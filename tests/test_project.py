"""The docs and examples run, the reference is current, and imports point one way."""

import ast
import graphlib
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import time
import tomllib
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import pytest
from helpers.oracle import ROOT

import lsrc

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def without_times(text):
    return " ".join(re.sub(r" \d+\.\d  ", " ", text).split())


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_snippets_run_and_links_lead_somewhere(page, cli):
    shutil.copytree(ROOT / "examples", "examples")
    text, names = page.read_text("utf-8"), {"__name__": __name__}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if saved := re.match(r"[#c] file: (.*)", code):
            Path(saved[1]).write_text(code)
        elif language == "python":
            with redirect_stdout(printed := StringIO()):
                exec(code, names)
        elif language == "text" and f"```\n\n```text\n{code}" in text:  # what the block above prints
            assert printed.getvalue() == code
        elif language in ("lsrc", "json"):
            lsrc.compile(lsrc.parse(code))
        elif language == "console":
            for command, expected in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", code, re.MULTILINE):
                name, *words = shlex.split(command, comments=True)
                shown = Path(*words).read_text() if name == "cat" else "".join(cli(*words)[1:])
                pattern = re.escape(without_times(expected)).replace(r"\.\.\.", ".*")
                assert re.fullmatch(pattern, without_times(shown)), f"{command} now prints:\n{shown}"
        elif language == "sh":
            for line in re.findall(r"^lsrc (.*)", code, re.MULTILINE):
                cli(*shlex.split(line, comments=True))
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\((?!http)(.*?)\)", text)):
        linked = page.parent / target if target else page
        assert linked.is_file(), target
        if anchor:
            assert anchor in re.findall(
                "^#+-(.*)", linked.read_text("utf-8").lower().replace(" ", "-"), re.MULTILINE
            )


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("pure_literals", "'fixed': 1"),
        ("negative_terms", "8 variables"),
        ("sample_and_decode", "cost 1: {'rain': 1, 'umbrella': 1, 'beach': 1, 'museum': 0}"),
        ("tune_angles", "tuned"),
    ],
)
def test_examples(name, expected):
    assert expected in subprocess.check_output([sys.executable, ROOT / "examples" / f"{name}.py"], text=True)


def test_a_compilation_has_the_type_of_its_level(tmp_path):
    (tmp_path / "user.py").write_text(
        "import lsrc\n"
        "from typing import assert_type\n"
        "assert_type(lsrc.compile({}, emit='qubo').module, lsrc.Qubo)\n"
        "assert_type(lsrc.compile({}, emit='qaoa', layers=2).module, lsrc.Circuit)\n"
        "result: lsrc.Compilation = lsrc.compile({})\n"
    )
    command = [
        sys.executable,
        "-m",
        "mypy",
        "--follow-imports=silent",
        "--cache-dir",
        tmp_path,
        tmp_path / "user.py",
    ]
    assert "Success" in subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout


def test_long_work_shows_progress_when_asked(capsys, monkeypatch):
    monkeypatch.setattr("lsrc.support.progress._DELAY", 0)

    def slow(module: lsrc.Pubo, report: lsrc.Report) -> lsrc.Pubo:
        report.progress(1, 4)
        time.sleep(0.6)
        return module

    for asked in (False, True):
        lsrc.compile({(0,): 1}, passes=[slow], progress=asked)
        assert ("slow (1/1), 25%" in capsys.readouterr().err) == asked


def test_the_reference_is_current():
    generator = runpy.run_path(str(ROOT / "docs/generate_reference.py"))
    assert generator["reference"]() == generator["PAGE"].read_text("utf-8"), "run docs/generate_reference.py"


def test_the_api_pages_list_each_public_name_once():
    pages = "".join((ROOT / "docs" / name).read_text("utf-8") for name in ("api.md", "pass-api.md"))
    assert sorted(re.findall(r"`lsrc\.(\w+)`", pages)) == sorted(lsrc.__all__)
    for value in filter(callable, (getattr(lsrc, name) for name in lsrc.__all__)):
        assert value.__doc__ and not value.__doc__.startswith(f"{value.__name__}("), value


def test_the_readme_lists_every_page():
    listed = re.findall(
        r"\]\((docs/[\w-]+\.md)\)", PAGES[0].read_text("utf-8").partition("## Documentation")[2]
    )
    assert sorted(ROOT / each for each in listed) == PAGES[1:]


def test_the_notebook_runs_in_a_kernel(tmp_path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(ROOT / "examples/depots.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells), "stored outputs would go stale"
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=300)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert not [each.text for each in outputs if each.get("name") == "stderr"]
    model, solution, plan, compilation, picture = (each.data for each in outputs if "data" in each)
    assert "capacity[0]" in model["text/html"] and "feasible" in solution["text/html"]
    assert "penalise" in compilation["text/html"] and "opened[0]" in picture["image/svg+xml"]
    served = ast.literal_eval(plan["text/plain"])
    assert len(served) == 6 and set(served.values()) <= {"Harbour", "Junction", "Quarry"}


def package_of(path):
    return ["lsrc", *path.relative_to(ROOT).parts[:-1]][path.is_relative_to(ROOT / "lsrc") :]


def imports(path):
    """The names within lsrc that a file imports, as lists of their parts."""
    package = package_of(path)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else []
            parts = start + (node.module.split(".") if node.module else [])
            yield from ([*parts[1:], alias.name] for alias in node.names if parts[0] == "lsrc")


BASE = {"support", "kernels"}
BELOW_DRIVER = {"ir", "analysis", "modelling", "interop", "formats", "samples", "manager", "solvers"}
LAYERS = {
    "kernels": set(),
    "ir": set(),
    "analysis": {"ir"},
    "modelling": {"ir", "analysis"},
    "interop": {"ir", "analysis", "modelling"},
    "formats": {"ir", "analysis", "modelling", "interop"},
    "samples": {"modelling", "ir", "analysis", "interop", "formats", "solvers"},
    "manager": {"ir", "analysis"},
    "solvers": {"ir", "analysis", "interop"},
    "verification": BELOW_DRIVER,
    "driver": BELOW_DRIVER | {"verification"},
    "runtime": BELOW_DRIVER | {"driver"},
}


def test_imports_point_one_way():
    for path in (ROOT / "lsrc").rglob("*.py"):
        layer, used = path.relative_to(ROOT / "lsrc").parts[0], {parts[0] for parts in imports(path)}
        assert "passes" not in used, path
        assert "cli" not in used or layer in ("cli", "__main__.py"), path
        assert layer not in LAYERS or used <= BASE | LAYERS[layer] | {layer}, path


def test_built_in_passes_use_only_the_public_api_and_the_lower_layers():
    allowed = {*lsrc.__all__, "kernels", "support", "ir", "analysis", "solvers", "passes"}
    for path in (ROOT / "passes").rglob("*.py"):
        assert {parts[0] for parts in imports(path)} <= allowed, path


def module_name(path):
    stem = [] if path.stem == "__init__" else [path.stem]
    return ".".join(package_of(path) + stem)


def run_time_imports(node):
    """The `from` imports within the node, late ones included, but none that is only for type checking."""
    if isinstance(node, ast.ImportFrom):
        yield node
    is_for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    for child in node.orelse if is_for_types else ast.iter_child_nodes(node):
        yield from run_time_imports(child)


def test_no_modules_import_each_other_in_a_circle():
    paths = {module_name(path): path for top in ("lsrc", "passes") for path in (ROOT / top).rglob("*.py")}
    imported = {name: set() for name in paths}
    for name, path in paths.items():
        package = package_of(path)
        for node in run_time_imports(ast.parse(path.read_text("utf-8"))):
            start = package[: len(package) + 1 - node.level] if node.level else []
            source = ".".join([*start, node.module] if node.module else start)
            for alias in node.names:
                submodule = f"{source}.{alias.name}"
                imported[name].add(submodule if submodule in paths else source)
        imported[name].discard(name)
    assert "lsrc.driver.building" in imported["lsrc.driver.compiling"]
    graphlib.TopologicalSorter(imported).prepare()  # which raises an error that lists the circle


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    marks = [path for top in ("lsrc", "passes", "grammar") for path in (ROOT / top).rglob("__init__.py")]
    assert set(listed) == {".".join(package_of(path)) for path in marks}


def test_a_small_compile_imports_nothing_heavy():
    script = "import sys, lsrc.cli; lsrc.cli.main(sys.argv[1:]); print(*sys.modules)"
    loaded = subprocess.check_output(
        [sys.executable, "-c", script, ROOT / "examples/weather.sat"], text=True
    ).split()
    assert not {"cirq", "sympy", "matplotlib", "scipy", "networkx", "tqdm", "dimod"} & set(loaded)
