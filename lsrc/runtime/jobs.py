"""The record of one call of a machine."""

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..support.errors import warn

_MOST = 0.5  # of the reads
_SHOWN = 12  # jobs in a table


@dataclass(frozen=True)
class Job:
    """One call of a machine. What does not apply to the machine, or is not known, is None.

    Attributes:
        id: What the provider calls it.
        info: The machine's own notes on it, such as a sample set's `info`.
        reads: How many reads or shots it returned.
        qubits: How many it used.
        longest_chain: The most qubits that stood for one variable.
        chain_strength: The coupling within chains, in the units of the Ising model that was embedded.
        chain_breaks: The share of the chains that were broken, over all its reads.
    """

    id: str | None
    info: Any = field(repr=False, compare=False)
    reads: int
    qubits: int | None = None
    longest_chain: int | None = None
    chain_strength: float | None = None
    chain_breaks: float | None = None
    _broken_reads: int = field(default=0, repr=False, compare=False, kw_only=True)

    def __getstate__(self) -> dict[str, Any]:
        """A machine's notes may hold what cannot be stored, which must not keep a solution from that."""
        return vars(self) | {"info": _storable(self.info)}


def _storable(notes: Any) -> Any:
    """With None for each part that cannot be pickled and loaded again.

    A mapping of such a class, as Ocean's embeddings are, becomes a dict.
    """
    try:
        pickle.loads(pickle.dumps(notes))
    except Exception:
        if isinstance(notes, Mapping):
            return {key: _storable(value) for key, value in notes.items()}
        return None
    return notes


def warn_of_broken_chains(jobs: Sequence[Job], advice: str) -> None:
    reads = sum(job.reads for job in jobs)
    broken_reads = sum(job._broken_reads for job in jobs)
    if broken_reads > _MOST * reads:
        share = sum((job.chain_breaks or 0) * job.reads for job in jobs) / reads
        warn(
            f"{broken_reads} of {reads} reads have broken chains ({share:.1%} of all chains broke); {advice}"
        )


def jobs_as_rows(jobs: Sequence[Job]) -> list[list[str]]:
    """A head and a row for each job, with the known columns; or nothing, if there is no id or chain."""
    if all(job.id is None and job.longest_chain is None for job in jobs):
        return []
    rows = [_cells(number, job) for number, job in enumerate(jobs, 1)]
    names = [name for name in rows[0] if any(row[name] for row in rows)]
    if len(rows) > _SHOWN:
        gap = dict.fromkeys(names, "") | {"job": "..."}
        rows = [*rows[: _SHOWN // 2], gap, *rows[-_SHOWN // 2 :]]
    return [names, *([row[name] for name in names] for row in rows)]


def _cells(number: int, job: Job) -> dict[str, str]:
    forms = {
        "job": (number, "d"),
        "id": (job.id, ""),
        "reads": (job.reads, "d"),
        "qubits": (job.qubits, "d"),
        "longest chain": (job.longest_chain, "d"),
        "chain strength": (job.chain_strength, ".4g"),
        "broken chains": (job.chain_breaks, ".1%"),
    }
    return {name: "" if value is None else format(value, form) for name, (value, form) in forms.items()}
