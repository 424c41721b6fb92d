"""Which square roots of integers can split an irreducible polynomial.

If ``f = g conj(g)`` over ``Q(sqrt(d))``, then every zero of ``f`` modulo a prime at which ``d`` is
no square is a zero of both factors. So each simple zero modulo a prime rules out half of the
candidates, and by Chebotarev's theorem a few dozen primes leave only the right ones.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from math import gcd

from flint import fmpz, nmod_poly

from canonica_cas.algebra.numbers import NumberField
from canonica_cas.algebra.polynomial import Polynomial, content

# After this many primes in a row that rule nothing out, a wrong candidate is unlikely to be left.
_CONFIRMATIONS = 24
_SMALLEST_PRIME = 1 << 20


def splitting_radicands(poly: Polynomial, field: NumberField, factors: Sequence[int]) -> list[int]:
    """Generators of the products ``d`` of the ``factors`` for which ``sqrt(d)`` may split ``poly``.

    ``poly`` is irreducible over ``field``, whose generators are its last symbols. No such ``d`` is
    missed. Those whose root lies in the field come too, and very rarely a wrong one does.
    """
    chance, poly = random.Random(0), poly / content(poly)
    left, quiet, prime = list(factors), 0, _SMALLEST_PRIME + 1
    while left and quiet < _CONFIRMATIONS:
        prime += 2
        if not fmpz(prime).is_prime() or any(d % prime == 0 for d in left):
            continue
        if any(fmpz(r).jacobi(prime) != 1 for r in field.radicands):
            continue
        roots = [int(fmpz(r % prime).sqrtmod(prime)) for r in field.radicands]
        if not _has_simple_zero(poly, roots, prime, chance):
            continue
        quiet += 1
        if others := [d for d in left if fmpz(d).jacobi(prime) < 0]:
            first, quiet = others[0], 0
            left.remove(first)
            left = [d * first // gcd(d, first) ** 2 if d in others else d for d in left]
    return left


def _has_simple_zero(poly: Polynomial, roots: list[int], prime: int, chance: random.Random) -> bool:
    """Whether there is one modulo ``prime`` on a random line parallel to an axis."""
    degrees = poly.degrees()
    free = len(degrees) - len(roots)
    x = min((k for k in range(free) if degrees[k]), key=degrees.__getitem__)
    values = [*(chance.randrange(prime) for _ in range(free)), *roots]
    line = poly.subs({k: value for k, value in enumerate(values) if k != x})
    terms = {
        monomial[x]: int(c.p) for monomial, c in zip(line.monoms(), line.coeffs(), strict=True)
    }
    image = nmod_poly([terms.get(k, 0) for k in range(degrees[x] + 1)], prime)
    return image.degree() > 0 and any(order == 1 for _, order in image.roots())
