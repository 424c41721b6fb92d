"""The square root of an integer that splits a letter.

Where a residue differs between the branches of a letter, the run goes on over a larger field.
Candidates come from the discriminant of an absolute factor, and are sieved modulo primes.
"""

from __future__ import annotations

from collections.abc import Iterable
from math import gcd

from canonica_cas.algebra.numbers import RADICAND_DIGITS, small_factors
from canonica_cas.algebra.printing import letter_text
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.algebra.subfields import splitting_radicands
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.backends.protocols import Factorizer
from canonica_cas.equations.dlog_form import SplitLetterError
from canonica_cas.errors import Reason, UndecidedError
from canonica_cas.runtime.progress import log

# Integers up to this size are factorized whole; of larger ones, only the small primes are found.
_FACTORED_BITS = 160
_SMALL_PRIME_BITS = 24


def splitting_ring(letter: Factor, factorizer: Factorizer) -> Ring | None:
    """The letter's ring with one more square root, over which the letter has several factors.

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
        wider = ring.over(ring.field.adjoin([radicand]))
        if wider is not ring and len(Substitution(ring, wider).over(letter).den) > 1:
            log.info("the letter %s splits over %s", letter, wider.field)
            return wider
    return None


def wider_ring(letter: Factor, factorizer: Factorizer) -> Ring:
    """The splitting ring, or UndecidedError."""
    if (ring := splitting_ring(letter, factorizer)) is None:
        raise unsplit(letter)
    return ring


def require_whole(factors: Iterable[Factor], factorizer: Factorizer) -> None:
    """Raise SplitLetterError for the first factor that a square root splits."""
    for factor in sorted(factors):
        if factor.variables and splitting_ring(factor, factorizer) is not None:
            raise SplitLetterError(factor)


def unsplit(letter: Factor) -> UndecidedError:
    """The verdict on a letter that would have to split, and does not."""
    place = f"{letter_text(letter)} = 0"
    message = (
        f"the residues differ between the branches of {place}, and no square root of a number was "
        "found to separate those; if a parameter's root would, use --substitute on it"
    )
    return UndecidedError(Reason("letter-does-not-split", message, place=place))


def _prime_factors(n: int) -> list[int]:
    """A huge cofactor stands for its primes."""
    found = []
    for factor, _ in small_factors(n, _SMALL_PRIME_BITS):
        whole = factor.bit_length() <= _FACTORED_BITS
        found += [int(p) for p, _ in factor.factor()] if whole else [int(factor)]
    return found
