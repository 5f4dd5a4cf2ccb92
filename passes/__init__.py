"""The built-in passes, one a file, and the named pipelines. Importing this package registers them."""

from . import (
    eliminate_positive,
    fold_complements,
    gadget,
    lsr,
    monomial_based,
    normalise,
    penalise,
    pipelines,
    qaoa,
    sat_to_pubo,
    share_pairs,
    spin,
    unspin,
)

__all__ = [
    "eliminate_positive",
    "fold_complements",
    "gadget",
    "lsr",
    "monomial_based",
    "normalise",
    "penalise",
    "pipelines",
    "qaoa",
    "sat_to_pubo",
    "share_pairs",
    "spin",
    "unspin",
]
