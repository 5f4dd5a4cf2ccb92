from .arrays import Bits, Floats, Indices, Integers, Mask, Offsets

def sums(
    offsets: Offsets, literals: Indices, coefficients: Floats, states: Bits, spin: bool = False
) -> Floats:
    """The sum of the terms in each state. With `spin`, bit 0 is +1 and bit 1 is -1."""

def products(offsets: Offsets, literals: Indices, state: Bits) -> Mask:
    """For each row, whether all its literals are true."""

def within(
    starts: Offsets,
    offsets: Offsets,
    literals: Indices,
    coefficients: Integers,
    signs: Integers,
    bounds: Integers,
    tolerances: Integers,
    states: Bits,
) -> Mask:
    """For each state and each sum, whether the sum less its bound is within tolerance, or has the sign."""

def complete(
    starts: Offsets,
    offsets: Offsets,
    literals: Indices,
    coefficients: Floats,
    places: Indices,
    widths: Indices,
    states: Bits,
) -> None:
    """Fill the last columns of each state: bit `places[i]` of sum i, clamped to `widths[i]` bits, if any."""

def recover(
    targets: Indices,
    starts: Offsets,
    offsets: Offsets,
    literals: Indices,
    coefficients: Floats,
    lows: Offsets,
    highs: Offsets,
    values: Offsets | Floats,
) -> None:
    """Run steps on each row of values: set a target to its clamped sum, or without one repair a clause."""
