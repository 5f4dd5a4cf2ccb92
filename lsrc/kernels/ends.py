"""The ends of integers' ranges, as the IR and the passes write them."""

import math

ENDLESS = 2**53
"""An end of an integer's range that stands for no bound."""


def opened(ends: tuple[int, int]) -> tuple[float, float]:
    """The ends, with an infinity for each that is no bound."""
    low, high = (end if abs(end) < ENDLESS else math.inf * end for end in ends)
    return low, high
