"""Rational numbers from their residues, and polynomials from their values."""

from __future__ import annotations

from collections.abc import Sequence
from math import isqrt, prod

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


def polynomial_vector(points: Sequence[int], values: nmod_mat) -> list[nmod_poly] | None:
    """Coprime polynomials whose values are multiples of the rows, if spare points confirm them.

    With weights ``w_i``, the rows ``v_i`` have a degree below ``N - 1 - s`` exactly if
    ``sum_i w_i v_i x_i^j / prod_k (x_i - x_k) = 0`` for ``j <= s``. Each ``j`` takes at least
    one solution away, and no more than one once the weights are true. For many polynomials of
    degree ``d`` this needs ``d + 3`` points, and a single fraction would need twice as many.
    """
    prime = values.modulus()
    span, x = values * values.transpose(), _diagonal(points, prime)
    solutions = _diagonal([1] * len(points), prime)
    while solutions.ncols() > 1:
        basis, nullity = (span * solutions).nullspace()
        if nullity in (0, solutions.ncols()) or nullity == 1 < solutions.ncols() - 1:
            return None
        solutions *= nmod_mat([row[:nullity] for row in basis.tolist()], prime)
        span *= x
    weights = [
        int(w) * prod(a - b for b in points if b != a)
        for a, w in zip(points, solutions.entries(), strict=True)
    ]
    coefficients = interpolation_matrix(points, prime) * _diagonal(weights, prime) * values
    return [nmod_poly(row, prime) for row in coefficients.transpose().tolist()]


def _diagonal(entries: Sequence[int], prime: int) -> nmod_mat:
    size = len(entries)
    return nmod_mat([[e * (i == j) for j in range(size)] for i, e in enumerate(entries)], prime)
