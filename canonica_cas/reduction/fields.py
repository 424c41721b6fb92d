"""The square root that splits a letter."""

from __future__ import annotations

from math import gcd

from canonica_cas.algebra.numbers import RADICAND_DIGITS, NumberField, small_factors
from canonica_cas.algebra.ring import Factor
from canonica_cas.algebra.subfields import splitting_radicands
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.backends.protocols import Factorizer

# Integers up to this size are factorized whole; of larger ones, only the small primes are found.
_FACTORED_BITS = 160
_SMALL_PRIME_BITS = 24


def splitting_field(letter: Factor, factorizer: Factorizer) -> NumberField | None:
    """The ring's field with one more square root, over which the letter has several factors.

    A quadratic subfield of the field of an absolute factor ramifies only where that field does.
    """
    ring = letter.ring
    if any(degree % 2 for degree in letter.degrees[: len(ring.names)]):
        return None
    [(rational, _)] = ring.norm(letter.poly)[0].factor()[1]
    primes = [-1, *sorted({2, *_prime_factors(factorizer.splitting_discriminant(ring, rational))})]
    radicands = [1]
    for generator in splitting_radicands(letter.poly, ring.field, primes):
        radicands += [d * generator // gcd(d, generator) ** 2 for d in radicands]
    for radicand in sorted(radicands, key=lambda d: (abs(d), -d)):
        if abs(radicand) >= 10**RADICAND_DIGITS:
            break
        field = ring.field.adjoin([radicand])
        if field != ring.field and len(Substitution(ring, ring.over(field)).over(letter).den) > 1:
            return field
    return None


def _prime_factors(n: int) -> list[int]:
    """A huge cofactor stands for its primes."""
    found = []
    for factor, _ in small_factors(n, _SMALL_PRIME_BITS):
        whole = factor.bit_length() <= _FACTORED_BITS
        found += [int(p) for p, _ in factor.factor()] if whole else [int(factor)]
    return found
