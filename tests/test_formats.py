"""Formats that a user's file or package adds."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from oracle import ROOT

import lsrc
from lsrc.formats import registry

PLUGIN = re.search(r"# file: conflicts.py\n(.*?)```", (ROOT / "docs/formats.md").read_text("utf-8"), re.S)[1]


@pytest.fixture(autouse=True)
def forget_added_formats(monkeypatch):
    monkeypatch.setattr(registry, "_added", {})


def test_a_loaded_format_reads_and_writes(cli, put):
    load = f"--load={put('plugin.py', PLUGIN)}"
    put("a.conflicts", "carl bo\nbo al\n")
    put("a.txt", "carl bo\nbo al\n")
    assert "+1 carl bo\n  +1 bo al" in cli("a.conflicts", load, "--emit=qubo").out
    assert cli("a.txt", load, "--input-format=conflicts", "--format=conflicts").out == "carl bo\nbo al\n"
    cli("a.conflicts", load, "-o", "b.conflicts")
    assert Path("b.conflicts").read_text() == "carl bo\nbo al\n"
    cli("sweep", "a.conflicts", load, "-p", "O2", "-o", "t.csv")
    assert ",ok," in Path("t.csv").read_text()
    assert "c.conflicts:2:1: error: expected two" in cli(put("c.conflicts", "a b\nc\n"), load, status=1).err


def test_an_installed_package_adds_a_format(put, tmp_path):
    put("conflicts.py", PLUGIN)
    (tmp_path / "p-1.dist-info").mkdir()
    put("p-1.dist-info/METADATA", "Name: p\nVersion: 1\n")
    put("p-1.dist-info/entry_points.txt", "[lsrc.formats]\nconflicts = conflicts\n")
    command = [sys.executable, "-m", "lsrc", put("a.conflicts", "a b\n"), "--emit=qubo"]
    assert b"+1 a b" in subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(tmp_path)})


def test_an_opening_tells_a_format_and_a_reader_gets_the_options_that_it_names():
    def read(source, ignore_counts):
        return lsrc.problem({("a",): 1 + ignore_counts})

    lsrc.register_format("mine", read=read, opening="mine!")
    assert lsrc.to_dict(lsrc.parse("MINE!", ignore_counts=True, maximise=True)) == {("a",): -2}


def test_faults_of_a_format_are_laid_on_it(cli, put):
    lsrc.register_format("bad", read=lambda source: 1 / 0, write=lambda module: [1], extensions=".bad")
    assert "the format 'bad' raised ZeroDivisionError" in cli(put("a.bad", "1"), status=1).err
    assert "the format 'bad' raised TypeError" in cli(put("a.cnf", "1 0"), "-o", "b.bad", status=1).err
    assert not Path("b.bad").exists()
    assert "choose from json" in cli("a.cnf", "--format=none", status=2).err
    assert "unknown input format" in cli("a.cnf", "--input-format=qasm2", status=2).err


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("opb", {"read": print}, "built-in"),
        ("mine", {"read": print, "extensions": ["CNF"]}, "belongs to"),
        ("mine", {}, "needs a function"),
        ("mine", {"write": print, "level": "qaoa"}, "level"),
        ("mine", {"read": print, "opening": "("}, "regular expression"),
    ],
)
def test_bad_declarations(name, options, cause):
    with pytest.raises(lsrc.UsageError, match=cause):
        lsrc.register_format(name, **options)
