"""Kronecker's substitution: powers of two in place of symbols, which keeps a zero test exact.

Let the integer coefficients of ``P(eps, x)`` be below ``2^b`` in size, and its degree in eps below
``n``. Then ``P(2^b, 2^(n b))`` vanishes only if ``P`` does: its lowest coefficient that is not zero
could not cancel against the higher ones. FORM has far fewer terms to sort, with longer numbers.
"""

from __future__ import annotations

from canonica_cas.algebra.polynomial import Polynomial, degree
from canonica_cas.algebra.ring import Ring

# Beyond these, the powers of eps as numbers cost FORM more than the terms that they save.
_HIGHEST_DEGREE = 80
_MOST_BITS = 200_000
# FORM reads and multiplies numbers in quadratic time, so a variable has less room.
_MOST_BITS_WITH_A_VARIABLE = 20_000
# A number of this length doubles the time that FORM spends on a term.
_BITS_PER_TERM = 1600


def exponents(ring: Ring, bits: int, eps_degree: int, longest: Polynomial) -> dict[int, int]:
    """The power of two for each symbol that is worth replacing: eps, and at most one variable.

    The coefficients to test are below ``2^bits``, and their degree in eps is at most
    ``eps_degree``. ``longest`` is the longest polynomial that enters them.
    """
    if eps_degree > _HIGHEST_DEGREE or (stride := bits * (eps_degree + 1)) > _MOST_BITS:
        return {}
    longest = longest.subs({ring.eps: 1 << bits})
    costs: dict[tuple[int, ...], int] = {(): len(longest) * (_BITS_PER_TERM + stride)}
    for v in ring.axes:
        if (length := stride * (degree(longest, v) + 1)) <= _MOST_BITS_WITH_A_VARIABLE:
            costs[v,] = len(longest.subs({v: 1 << stride})) * (_BITS_PER_TERM + length)
    return {ring.eps: bits} | dict.fromkeys(min(costs, key=costs.__getitem__), stride)
