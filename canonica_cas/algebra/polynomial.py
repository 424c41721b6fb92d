"""Operations on FLINT's polynomials that it does not offer itself."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_poly

Polynomial: TypeAlias = fmpq_mpoly


def is_number(poly: Polynomial) -> bool:
    return len(poly) <= 1 and (poly.is_one() or not poly or poly.term_content().is_one())


def degree(poly: Polynomial, symbol: int) -> int:
    """The degree in one symbol; -1 for the zero polynomial."""
    return int(poly.degrees()[symbol])


def coefficients(poly: Polynomial, symbol: int) -> list[Polynomial]:
    """``[c_0, c_1, ...]`` with ``poly = sum_k c_k x^k``."""
    x = poly.context().gen(symbol)
    found = []
    while poly:
        poly, lowest = divmod(poly, x)
        found.append(lowest)
    return found


def leading_coefficient(poly: Polynomial, symbol: int) -> Polynomial:
    """The coefficient of the highest power of one symbol."""
    return poly // poly.context().gen(symbol) ** degree(poly, symbol)


def rational_content(numbers: Iterable[fmpq]) -> fmpq:
    """The positive ``c`` for which ``numbers / c`` are coprime integers."""
    packed = fmpq_poly(list(numbers))
    return fmpq(packed.numer().content(), packed.denom())


def content(poly: Polynomial) -> fmpq:
    """The ``c`` for which ``poly / c`` has coprime integer coefficients, the first positive."""
    size = rational_content(poly.coeffs())
    return size if poly.leading_coefficient() > 0 else -size
