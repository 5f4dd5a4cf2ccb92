"""What the headers of DIMACS, OPB and qbsolv files have in common."""

import re

from ..errors import LimitError, LsrcError
from ..limits import MAX_VARIABLES
from ..source import Source

STATEMENT = re.compile(r"^[ \t]*([^\scC].*)", re.MULTILINE)
"""A line that is neither blank nor a `c` comment."""


def variable_number(source: Source, at: int, digits: str) -> int:
    """A count of variables, or the number of one, within the limit."""
    number = int(digits.lstrip("0")[:40] or 0)  # forty digits are already far above it
    if number > MAX_VARIABLES:
        message = f"{digits[:40]} is above the limit of {MAX_VARIABLES} variables"
        raise source.error(at, message, kind=LimitError)
    return number


def miscounted(source: Source, at: int, declared: str, found: object) -> LsrcError:
    counts = f"the header declares {declared}, but the file holds {found}"
    return source.error(at, f"{counts}; mend it, or pass --ignore-counts to accept the file as read", 200)
