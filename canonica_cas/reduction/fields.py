"""The square root that splits a letter."""

from __future__ import annotations

from itertools import combinations
from math import prod

from flint import fmpz

from canonica_cas.algebra.numbers import NumberField
from canonica_cas.algebra.ring import Factor
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.backends.protocols import Factorizer

_MOST_PRIMES = 10


def splitting_field(letter: Factor, factorizer: Factorizer) -> NumberField | None:
    """The ring's field with one more square root, over which the letter has several factors.

    A quadratic subfield of the field of an absolute factor ramifies only where that field does.
    """
    ring = letter.ring
    [(rational, _)] = ring.norm(letter.poly)[0].factor()[1]
    discriminant = fmpz(factorizer.splitting_discriminant(ring, rational))
    primes = [-1, *sorted({2, *(int(p) for p, _ in discriminant.factor_smooth(40))})]
    if len(primes) > _MOST_PRIMES:
        candidates = [int(discriminant), -int(discriminant)]
    else:
        subsets = (s for n in range(1, len(primes) + 1) for s in combinations(primes, n))
        candidates = sorted(map(prod, subsets), key=abs)
    for radicand in candidates:
        field = ring.field.adjoin([radicand])
        if field != ring.field and len(Substitution(ring, ring.over(field)).over(letter).den) > 1:
            return field
    return None
