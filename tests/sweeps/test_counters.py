"""The counters of passes, as columns of a sweep's table."""

import csv
import shutil
from pathlib import Path

import lsrc

PLUGIN = """
import lsrc

@lsrc.register
def census(module: lsrc.Sat, report: lsrc.Report) -> lsrc.Sat:
    report.count("literals", len(module.clauses.literals))
    report.count("debt, in =halves", -0.25)
    return module
"""


def table(path="out.csv"):
    with open(path, newline="") as stream:
        return list(csv.DictReader(stream))


def test_counters_are_columns_that_plot(cli, put):
    put("plugin.py", PLUGIN)
    problems = {f"f{size}.cnf": lsrc.random_sat(size, 2 * size, 3) for size in (8, 11)}
    for name, problem in problems.items():
        lsrc.write(problem, name)
    words = "sweep", *problems, "--load=plugin.py", "--workers=1", "-o", "out.csv", "-p", "O2"
    cli(*words)
    cli(*words, "-p", "census,census,O2")

    rows = table()
    assert len(rows) == 4
    for row in rows:
        problem = problems[row["file"]]
        [lsr] = [each for each in lsrc.compile(problem, opt_level=2).reports if each.name == "lsr"]
        assert int(row["lsr.steps"]) == lsr.counters["steps"] > 0
        counted = row["census.literals"], row["census.debt, in =halves"]
        assert counted == (("", "") if row["pipeline"] == "O2" else (str(6 * len(problem.clauses)), "-0.5"))

    stored = Path("out.csv").read_bytes()
    cli(*words, "-p", "census,census,O2")
    assert Path("out.csv").read_bytes() == stored

    cli("plot", "out.csv", "-x", "lsr.steps", "-y", "census.literals", "-o", "counted.svg")
    assert "census.literals" in Path("counted.svg").read_text("utf-8")
    refused = cli("plot", "out.csv", "-y", "census.literal", "-o", "counted.svg", status=2)
    assert "did you mean 'census.literals'" in refused.err


def test_a_table_of_an_earlier_release_gains_the_columns(cli):
    shutil.copytree(Path(__file__).parents[1] / "release_1", ".", dirs_exist_ok=True)
    stored = table("sweep.csv")
    rows = lsrc.sweep(["formula.cnf"], ["direct-qubo"], "sweep.csv", workers=1)
    assert rows == table("sweep.csv")
    *earlier, added = rows
    assert added["lsr.steps"].isdecimal()
    assert earlier == [dict.fromkeys(added, "") | row for row in stored]


def test_a_table_with_a_column_of_the_users_is_left_alone(cli):
    lsrc.write(lsrc.random_sat(8, 16, 3), "f.cnf")
    words = "sweep", "f.cnf", "--workers=1", "-o", "out.csv", "-p", "O2"
    cli(*words)
    edited = "".join(f"{line},notes\n" for line in Path("out.csv").read_text("utf-8").splitlines())
    Path("out.csv").write_text(edited, "utf-8")
    assert "is not a sweep's table" in cli(*words, "-p", "O1", status=1).err
    assert Path("out.csv").read_text("utf-8") == edited
