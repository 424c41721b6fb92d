"""Rational numbers from their residues, and rational functions from their values."""

from __future__ import annotations

from collections.abc import Sequence
from math import isqrt

from flint import fmpq, nmod_mat, nmod_poly

# A wrong fraction passes with a probability of 2^-_MARGIN_BITS.
_MARGIN_BITS = 16


def rational_number(residue: int, modulus: int) -> fmpq | None:
    """The ``a / b`` congruent to ``residue`` with both well below ``sqrt(modulus)``."""
    bound = isqrt(modulus >> _MARGIN_BITS)
    r, next_r, s, next_s = modulus, residue % modulus, 0, 1
    while next_r > bound:
        q = r // next_r
        r, next_r, s, next_s = next_r, r - q * next_r, next_s, s - q * next_s
    return fmpq(next_r, next_s) if abs(next_s) <= bound else None


class Lift:
    """A vector of rational numbers, known modulo a growing product of primes."""

    def __init__(self) -> None:
        self.modulus = 1
        self._residues: list[int] = []

    def add(self, residues: Sequence[int], prime: int) -> None:
        """The Chinese remainder theorem."""
        m, over_m = self.modulus, pow(self.modulus, -1, prime)
        known = self._residues or [0] * len(residues)
        self._residues = [
            a + m * ((b - a) * over_m % prime) for a, b in zip(known, residues, strict=True)
        ]
        self.modulus *= prime

    def numbers(self) -> list[fmpq] | None:
        """The numbers, if the modulus seems to suffice. Their denominators are mostly shared."""
        m, half, small = self.modulus, self.modulus // 2, self.modulus >> 2 * _MARGIN_BITS
        denominator, found = 1, []
        for residue in self._residues:
            numerator = (residue * denominator + half) % m - half
            if abs(numerator) <= small:
                found.append(fmpq(numerator, denominator))
            elif (number := rational_number(residue, m)) is not None:
                found.append(number)
                denominator = int(number.q.lcm(denominator))
            else:
                return None
        return found


def interpolation_matrix(points: Sequence[int], prime: int) -> nmod_mat:
    """The matrix that takes the values at the points to the coefficients of a polynomial."""
    return nmod_mat([[pow(x, k, prime) for k in range(len(points))] for x in points], prime).inv()


def rational_function(
    points: Sequence[int], values: Sequence[int], prime: int
) -> tuple[nmod_poly, nmod_poly] | None:
    """The fraction through the values, with a monic denominator, if a point is left to confirm it.

    In Euclid's algorithm on the interpolating polynomial, spare points show as a long quotient.
    """
    column = interpolation_matrix(points, prime) * nmod_mat([[v] for v in values], prime)
    r, next_r = nmod_poly([1], prime), nmod_poly(column.entries(), prime)
    for x in points:
        r *= nmod_poly([-x, 1], prime)
    s, next_s = nmod_poly([], prime), nmod_poly([1], prime)
    while next_r:
        q, rest = divmod(r, next_r)
        if q.degree() > 1:
            scale = 1 / next_s.leading_coefficient()
            return next_r * scale, next_s * scale
        r, next_r, s, next_s = next_r, rest, next_s, s - q * next_s
    return None
