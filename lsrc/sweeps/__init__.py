"""Sweeps: files times pipelines times annealing runs, into a table that survives interruption."""

import hashlib
import os.path
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike, fspath
from typing import Any

from ..driver.declaring import check_keywords, takes
from ..driver.options import Options
from ..formats.embeddings import embedding
from ..formats.reading import read_bytes
from ..formats.registry import by_name
from ..manager.options import show
from ..manager.registry import load_code
from ..runtime.options import SolverOptions
from ..support.errors import LsrcError, UsageError
from .extensions import Extensions
from .jobs import Job, Reading
from .table import Row, Table, identity

__all__ = ["PAPER_PATHS", "sweep"]

PAPER_PATHS = ("direct-pubo", "opt-pubo", "direct-qubo", "opt-qubo")
_LONGEST_SETTING = 200


@takes(SolverOptions, Options, without=("at", "solver", "reads"))
def sweep(
    files: Iterable[str | PathLike[str]],
    pipelines: Sequence[str],
    output: str | PathLike[str],
    *,
    runs: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    load: Sequence[str | PathLike[str]] = (),
    input_format: str | None = None,
    maximise: bool = False,
    ignore_counts: bool = False,
    progress: bool = False,
    **options: Any,
) -> list[Row]:
    """Compile each file with each pipeline. Add the rows that the CSV `output` lacks, and return all.

    `runs` anneals each result that often, for a row each. The jobs run on `workers` processes, or on the Dask
    cluster at the address `scheduler`, after the Python files in `load`. `input_format`, `maximise` and
    `ignore_counts` are for `lsrc.read`. A job that failed before is tried again, and its rows are replaced.
    """
    from tqdm import tqdm

    from .executors import on_cluster, on_processes

    check_keywords(sweep, options)
    if isinstance(files, str) or isinstance(pipelines, str):
        raise UsageError("the files and the pipelines of a sweep are lists")
    for path in load:
        load_code(*read_bytes(fspath(path)))
    if input_format is not None:
        by_name(input_format, "reader")
    compiling = Options.of({"threads": 1, **options})
    texts = list(dict.fromkeys(text.removeprefix("-") for text in pipelines))
    for text in texts:
        _ = replace(compiling, passes=text).items  # a mistyped pipeline is refused before any job runs
    solving = SolverOptions.of(options | {"reads": runs or None})
    reading = Reading(input_format, maximise, ignore_counts)
    settings = _settings(options, reading, compiling, solving)
    paths = _distinct(files)
    extensions = Extensions.of_this_process()

    with (
        Table(fspath(output)) as table,
        tqdm(total=len(paths) * len(texts), disable=not progress, unit="job") as bar,
    ):

        def pending() -> Iterator[Job]:
            for path in paths:
                data = _content(path)
                digest = _digest(data) if isinstance(data, bytes) else ""
                for text in texts:
                    key = {"file": path, "digest": digest, "pipeline": text, "settings": settings}
                    if table.is_complete(key, runs):
                        bar.update()
                    else:
                        yield Job(key, data, reading, extensions, replace(compiling, passes=text), solving)

        finished = on_cluster(pending(), scheduler) if scheduler else on_processes(pending(), workers)
        for rows in finished:
            table.add(rows)
            bar.update()
    return table.rows


def _settings(
    given: Mapping[str, object], reading: Reading, compiling: Options, solving: SolverOptions
) -> str:
    """All else that a job's rows depend on, as one cell. A sweep resumes only rows with the same cell."""
    settings = {name: value for name, value in given.items() if name not in vars(solving)}
    settings["input_format"] = reading.format
    settings["maximise"] = reading.maximise or None
    settings["ignore_counts"] = reading.ignore_counts or None
    if solving.reads:
        settings |= {"schedule": solving.schedule, "sweeps": solving.sweeps, "steps": solving.steps}
    device = compiling.machine
    if device and os.path.isfile(device.name):  # the file may change, as a problem's may
        settings["device"] = f"{device.name}@{_digest(device.ends.tobytes())}"
    if compiling.embedding is not None:
        given_chains = embedding(compiling.embedding)
        settings["embedding"] = f"{given_chains.name}@{_digest(repr(given_chains.chains).encode())}"
    settings["penalty"] = compiling.penalty
    if isinstance(compiling.penalty, dict):
        weights = show(compiling.penalty)
        if len(weights) > _LONGEST_SETTING:
            settings["penalty"] = f"@{_digest(weights.encode())}"
    return " ".join(f"{name}={show(value)}" for name, value in sorted(settings.items()) if value is not None)


def _distinct(files: Iterable[str | PathLike[str]]) -> list[str]:
    """Each file once: as it is first spelt, at the place where it is last named."""
    spellings = {identity(fspath(path)): fspath(path) for path in reversed(list(files))}
    return list(reversed(spellings.values()))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


def _content(path: str) -> bytes | LsrcError:
    try:
        return read_bytes(path)[0]
    except LsrcError as error:
        return error
