"""What a machine tells of one call, beside the reads."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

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
