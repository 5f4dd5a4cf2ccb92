"""What a machine tells of one call, beside the reads."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ..kernels.arrays import Floats


@dataclass
class Receipt:
    """The call fills it in as it goes, so the id is known even if the call fails or is left running."""

    id: str | None = None
    info: Any = None
    # If the sampler has made chains of its own:
    embedding: Mapping[Hashable, list[Hashable]] | None = None
    chain_strength: float | None = None
    broken_shares: Floats | None = None
    """The share of the chains that is broken, in each read."""


def await_result(receipt: Receipt, result: Any) -> None:
    """Wait for a sample set, and note its id and its info. Raises ValueError if it is empty."""
    with suppress(Exception):  # only a remote job has an id, and its result tells of any failure
        receipt.id = result.wait_id() or None
    if not len(result):
        raise ValueError("it returned no sample")
    receipt.info = result.info
    receipt.id = receipt.id or result.info.get("problem_id")


def note_chains(receipt: Receipt, results: Sequence[Any], labels: Mapping[Hashable, Hashable]) -> None:
    """From the sample sets of an embedding composite. `labels` has ours for each of its variables."""
    context = results[-1].info.get("embedding_context") or {}
    chains = context.get("embedding") or {}
    receipt.embedding = {
        label: list(chains[name]) for name, label in labels.items() if name in chains
    } or None
    if isinstance(strength := context.get("chain_strength"), Real):
        receipt.chain_strength = float(strength)
    records = [result.record for result in results]
    if all("chain_break_fraction" in record.dtype.names for record in records):
        shares = [record.chain_break_fraction.repeat(record.num_occurrences) for record in records]
        receipt.broken_shares = np.concatenate(shares)
