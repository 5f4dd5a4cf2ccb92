"""Pictures of a module on an annealer's qubits."""

import json
import re
from xml.etree import ElementTree

import dimod

import lsrc
from lsrc.cli import main

TRIANGLE = dimod.BQM({"a": 0.1, "b": -2.25, "c": 0}, {"ab": 1.5, "ac": 1, "bc": 12.3}, 0.7, "SPIN")
CHAINS = {"a": [0, 4], "b": [1, 5], "c": [2, 6, 3]}


def texts_of(svg):
    return [each.text for each in ElementTree.fromstring(svg).findall(".//{*}text")]


def test_the_command_draws_each_qubit_in_the_colour_of_its_chain(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    lsrc.write(lsrc.compile(TRIANGLE, emit="ising").module, "triangle.ir")
    (tmp_path / "chains.json").write_text(json.dumps(CHAINS))
    main(["draw", "triangle.ir", "--device=chimera:1", "--embedding=chains.json", "-o", "chains.svg"])
    assert not capsys.readouterr().err
    svg = (tmp_path / "chains.svg").read_text()
    boxes = [text for name, chain in CHAINS.items() for qubit in chain for text in (name, str(qubit))]
    assert texts_of(svg)[: len(boxes)] == boxes
    links = re.findall(r"stroke: (#\w+); stroke-width: 4", svg)
    assert sorted(map(links.count, set(links))) == [1, 1, 2]


def test_many_qubits_are_summed_up():
    result = lsrc.compile(dimod.generators.ran_r(1, 24, seed=1), device="chimera:8")
    qubits = sum(map(len, result.embedding.values()))
    texts = texts_of(lsrc.draw(result.module)._repr_svg_())
    assert f"The chains of 24 variables on {qubits} qubits" in texts and "within chains" in texts
