"""Soft constraints that cost by their excess z, which is the distance of a sum from its bound."""

from itertools import product

from lsrc import MAX_TERMS, Builder, Constraint, Constraints, check_expansion

from ._thresholds import Sum, Threshold, sides_of

_LONG = 2**22  # an excess of real weights, which would take too many bits


def add_excess(builder: Builder, rule: Constraint, weight: float, power: int) -> None:
    excess = Threshold.above(rule, sides_of(rule)[0])
    if rule.relation == "=" and power == 2:
        _add_power(builder, excess.summands, weight, power)
    elif rule.relation == "=":  # |z| = 2·max(z, 0) - z
        _add_power(builder, excess.summands, -weight, power)
        _add_positive_part(builder, excess, 2 * weight, power, rule.name)
    else:
        _add_positive_part(builder, excess, weight, power, rule.name)


def _add_positive_part(builder: Builder, excess: Threshold, weight: float, power: int, name: str) -> None:
    """The weight times a power of max(z, 0)."""
    if excess.highest <= 0 or not weight:
        return
    if excess.lowest >= 0:
        _add_power(builder, excess.summands, weight, power)
    elif excess.highest - excess.lowest > _LONG:  # a bit says whether z is positive
        flag = builder.define_bit(excess.summands, 0, 1)
        builder.add_constraints(
            Constraints.of([excess.unless([~flag], name), (~excess).unless([flag], name)])
        )
        _add_power(builder, tuple(((*row, flag), number) for row, number in excess.summands), weight, power)
    elif power == 2:  # the least (z + slack)²
        shortfall = tuple((row, -number) for row, number in excess.summands)
        _add_power(builder, excess.summands + _spelt(builder, shortfall, -excess.lowest), weight, power)
    else:  # the least e that is at least z
        bits = _spelt(builder, excess.summands, excess.highest)
        builder.add_constraint([*excess.summands, *((row, -number) for row, number in bits)], "<=", 0, name)
        _add_power(builder, bits, weight, power)


def _spelt(builder: Builder, total: Sum, highest: int) -> Sum:
    """New bits that spell the sum where it is positive."""
    width = highest.bit_length()
    return tuple(((builder.define_bit(total, place, width),), 1 << place) for place in range(width))


def _add_power(builder: Builder, total: Sum, weight: float, power: int) -> None:
    check_expansion(len(total) ** power, MAX_TERMS, "charge the soft constraint per unit")
    for factors in product(total, repeat=power):
        rows, numbers = zip(*factors, strict=True)
        builder.add_term(sum(rows, ()), weight * numbers[0] * (numbers[1] if power == 2 else 1))
