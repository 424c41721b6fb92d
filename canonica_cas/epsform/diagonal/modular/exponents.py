"""The exponents ``n + c eps`` at a simple pole, sorted by ``n``, from samples modulo a prime."""

from __future__ import annotations

from typing import TypeAlias

from flint import fmpq, nmod_poly

from canonica_cas.algebra.modular import residue
from canonica_cas.algebra.reconstruction import rational_number
from canonica_cas.epsform.diagonal.modular.polynomial_matrices import DegenerateSampleError

Parts: TypeAlias = dict[fmpq, nmod_poly]
"""For each ``n``, the factor of the characteristic polynomial with the roots ``n + c eps``."""


class UnreadExponentsError(DegenerateSampleError):
    """The exponents at this sample are not of the form that is sought."""


# eps is sampled below 1/1000, so an exponent is as near as this to its constant part.
_NEAR = fmpq(1, 8)
_FARTHEST = 500


def from_one_sample(polynomial: nmod_poly, denominator: int) -> Parts | None:
    """The parts, if each ``c`` is a small fraction and each ``n`` a multiple of 1/denominator."""
    prime, parts = polynomial.modulus(), Parts()
    for root, multiplicity in polynomial.roots():
        if (number := rational_number(int(root), prime)) is None:
            return None
        n = fmpq((number * denominator + fmpq(1, 2)).floor(), denominator)
        if abs(number - n) > _NEAR:
            return None
        factor = nmod_poly([-root, 1], prime) ** multiplicity
        parts[n] = parts[n] * factor if n in parts else factor
    return parts if _degree(parts) == polynomial.degree() else None


def from_two_samples(
    polynomial: nmod_poly, other: nmod_poly, ratio: int, denominator: int
) -> Parts | None:
    """The parts for any ``c``. ``other`` is the polynomial at ``ratio`` times this eps.

    Stretching about ``n`` by that ratio takes the roots ``n + c eps`` of one to those of the other.
    """
    prime, parts = polynomial.modulus(), Parts()
    for k in range(2 * _FARTHEST):
        n = fmpq((k + 1) // 2 * (-1) ** k, denominator)
        stretched = other.compose(nmod_poly([residue(n, prime) * (1 - ratio), ratio], prime))
        if (shared := polynomial.gcd(stretched)).degree() > 0:
            parts[n] = shared
            if _degree(parts) == polynomial.degree():
                return parts
    return None


def _degree(parts: Parts) -> int:
    return sum(part.degree() for part in parts.values())
