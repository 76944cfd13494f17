"""How much a printed number can hide."""

from decimal import Decimal


def half_unit(published: str) -> float:
    """Half a unit in the last printed digit: how far rounding may have moved the number."""
    return 0.5 * 10.0 ** int(Decimal(published).as_tuple().exponent)
