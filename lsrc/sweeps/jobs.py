"""One file through one pipeline. A job carries all that it needs, so a worker needs no shared disk."""

import math
import time
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from ..driver import compiling
from ..driver.compiling import Compilation
from ..driver.options import Options
from ..formats.reading import parse_bytes
from ..ir import Module
from ..ir.metrics import Metrics, measure
from ..runtime.options import SamplingOptions, SolverOptions
from ..runtime.solving import run
from ..support.errors import LsrcError
from ..support.version import __version__
from .extensions import Extensions
from .recording import recorded_warnings
from .table import counter_column

Record = dict[str, object]
"""The values of a row of the table, by column, before they become text."""
Records = list[Record]


class Reading(NamedTuple):
    """How a job's file is read."""

    format: str | None
    maximise: bool
    ignore_counts: bool


@dataclass(frozen=True)
class Job:
    """The `key` is the columns that identify its rows. The `data` is its file, or why that is unreadable."""

    key: dict[str, str]
    data: bytes | LsrcError
    reading: Reading
    extensions: Extensions
    options: Options
    solving: SolverOptions
    version: str = __version__

    def failure(self, message: object) -> Records:
        return [{**self.key, "status": "error", "message": str(message)}]


def perform(job: Job) -> Records:
    """The job's rows. Whatever goes wrong becomes a row too."""
    if isinstance(job.data, LsrcError):
        return job.failure(job.data)
    try:
        with recorded_warnings() as messages:
            rows = _rows(job, job.data)
    except Exception as error:
        return job.failure(error if isinstance(error, LsrcError) else repr(error))
    message = "; ".join(dict.fromkeys(messages))
    return [{**job.key, "status": "ok", "message": message, **row} for row in rows]


def _rows(job: Job, data: bytes) -> Records:
    if job.version != __version__:
        raise LsrcError(f"the worker has lsrc {__version__}, and the sweep {job.version}")
    job.extensions.install()
    problem = parse_bytes(data, job.key["file"], *job.reading)
    started = time.perf_counter()
    compilation = compiling.run(problem, job.options)
    seconds = round(time.perf_counter() - started, 6)
    row: Record = {"seconds": seconds, **_metrics(compilation), **_counters(compilation)}
    if not job.solving.reads:
        return [row]
    return [row | annealed for annealed in _runs(job, problem, compilation)]


def _runs(job: Job, problem: Module, compilation: Compilation) -> Records:
    """The columns of each annealing run."""
    level, passes = _what_to_anneal(compilation)
    options = replace(job.options, passes=passes)
    solution = run(problem, options, replace(job.solving, at=level), SamplingOptions())
    schedule = "auto" if job.solving.schedule == "auto" else f"paper {job.solving.steps or 'quadratic'}"
    return [
        {
            "run": number,
            "schedule": schedule,
            "feasible": int(math.isfinite(cost)),
            "cost": cost if math.isfinite(cost) else None,
        }
        for number, cost in enumerate(solution.costs.tolist())
    ]


def _what_to_anneal(compilation: Compilation) -> tuple[Literal["pubo", "qubo"], str]:
    """The level of the last polynomial in bits that the pipeline makes, and a pipeline that leads to it."""
    for report in reversed(compilation.reports):
        if report.after["level"] in ("pubo", "qubo"):
            return report.after["level"], compilation.pipeline
    # It makes none, as with scratch qubits. So the cost that the circuit applies is annealed as it is.
    before_circuit = [report.text for report in compilation.reports if report.after["level"] != "circuit"]
    return "pubo", ",".join([*before_circuit, "O0"])


def _counters(compilation: Compilation) -> dict[str, float]:
    """A column for each counter of each pass. The counts of a pass that runs several times add up."""
    counters: dict[str, float] = {}
    for report in compilation.reports:
        for name, count in report.counters.items():
            column = counter_column(report.name, name)
            counters[column] = counters.get(column, 0) + count
    return counters


def _metrics(compilation: Compilation) -> Record:
    """The columns of sizes. Each comes from the last module of the level that has it."""
    reports = compilation.reports
    source = reports[0].before if reports else measure(compilation.source)
    sizes = [source, *(report.after for report in reports)]

    def last(*levels: str) -> Metrics:
        return next((each for each in reversed(sizes) if each["level"] in levels), {})

    sat = last("sat")
    model = last("pubo", "qubo") or last("ising")
    circuit = last("circuit")
    if compilation.embedding is not None:  # the machine gets the model on its qubits
        model = sizes[-1]
    top_density = source.get("density", {}).get(str(source.get("degree")))
    if top_density:
        top_density = float(f"{top_density:.2g}")
    return {
        "inputs": compilation.source.variables.inputs,
        "used_inputs": source.get("used_variables"),
        "clauses": source.get("clauses"),
        "k": source.get("longest_clause", source.get("degree")),
        "input_terms": source.get("terms"),
        "input_density": top_density,
        "sat_variables": sat.get("used_variables"),
        "positive_literals": sat.get("positive_literals"),
        "negative_literals": sat.get("negative_literals"),
        "variables": circuit.get("qubits", model.get("variables")),
        **{name: model.get(name) for name in ("used_variables", "terms", "degree", "max_coefficient")},
        "couplings": model["terms_by_degree"].get("2", 0) if model else None,
        "density": model["density"].get("2", 0) if model else None,
        "ising_terms": last("ising").get("terms"),
        "one_qubit_gates": circuit.get("one_qubit_gates"),
        "cx": circuit.get("two_qubit_gates"),
        "depth": circuit.get("depth"),
    }
