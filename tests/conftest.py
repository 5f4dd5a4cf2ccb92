import os
from pathlib import Path
from typing import NamedTuple

import pytest

from lsrc.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the real driver in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        outcome = Outcome(main(list(map(str, words))), *capsys.readouterr())
        assert outcome.status == status, outcome.err
        return outcome

    return run


@pytest.fixture
def put(tmp_path):
    """Writes a file into the test's folder."""

    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def corpus():
    if not os.environ.get("LSRC_CORPUS"):
        pytest.skip("LSRC_CORPUS is not set")
    return Path(os.environ["LSRC_CORPUS"])
