"""The factors that the entries of a column share, and that are free of some variables."""

from __future__ import annotations

from functools import reduce

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.polynomial import Polynomial
from canonica_cas.algebra.rational import RationalFunction


def without_content(t: Matrix, v: int) -> Matrix:
    """Divide each column by the factors that its entries share, and that hold only later symbols.

    They would be apparent singularities in the next variable, or stray factors in eps.
    """
    return t @ content_scales(t, v)


def content_scales(t: Matrix, v: int) -> Matrix:
    """The diagonal matrix by which ``without_content`` multiplies."""
    ring, scales = t.ring, []
    for column in t.transpose().rows:
        values = sorted(column.values(), key=lambda value: len(value.num))
        shared = reduce(Polynomial.gcd, (value.num for value in values))
        factors = {*ring.invert(shared)[1], *(f for value in values for f in value.den)}
        later = (f for f in factors if not any(f.degrees[: v + 1]))
        powers = {f: -min(value.valuation(f) for value in values) for f in later}
        scales.append(RationalFunction.product(ring, powers))
    return Matrix.diagonal(ring, scales)
