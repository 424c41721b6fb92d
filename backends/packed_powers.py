"""The powers of many factors in one integer, as FLINT packs the exponents of a monomial.

Powers may have either sign. The sum of two such integers belongs to the product, and their
difference to the quotient.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache

from canonica_cas.errors import EngineError

_WIDTH = 40
# The sum of a hundred such powers still leaves the two top bits of a field free.
_HIGHEST = 1 << 31


def packed(field: int, power: int) -> int:
    if abs(power) >= _HIGHEST:
        raise EngineError(f"FORM cannot hold the power {abs(power)}; try --algebra flint")
    return power << _WIDTH * field


def unpacked(powers: int) -> Iterator[tuple[int, int]]:
    """The fields that are not zero, with their powers, from the last field down."""
    while powers:
        field = powers.bit_length() // _WIDTH
        # Rounding undoes what negative powers have borrowed from this field.
        power = (2 * powers >> _WIDTH * field) + 1 >> 1
        yield field, power
        powers -= power << _WIDTH * field


def mask(fields: Iterable[int]) -> int:
    """The bits of some fields. It selects from powers of which none is negative."""
    return sum((1 << _WIDTH) - 1 << _WIDTH * field for field in fields)


def largest(some: Iterable[int], fields: int) -> int:
    """The largest power in each of so many fields."""
    (first, *others), tops = some, _top_bits(fields)
    for other in others:
        # With its top bit set, no field borrows. That bit stays where ``other`` is no smaller.
        excess = other - first + tops
        kept = excess & tops
        first += excess & kept - (kept >> _WIDTH - 1)
    return first


@cache
def _top_bits(fields: int) -> int:
    return sum(1 << _WIDTH * (field + 1) - 1 for field in range(fields))
