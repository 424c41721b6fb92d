"""The exponents at a simple pole: the roots of the residue's characteristic polynomial.

Solutions behave like ``x^exponent``, and in a canonical form every exponent is a multiple of eps.
The polynomial is split by the exponents' values at ``eps = 0``, so no roots are needed.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from itertools import count
from math import lcm
from typing import NamedTuple

from flint import fmpq, fmpq_poly

from canonica_cas.algebra.place import Place
from canonica_cas.algebra.printing import text
from canonica_cas.algebra.rational import RationalFunction, dot
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.substitution import Substitution, restriction


class Part(NamedTuple):
    """The exponents that are ``constant`` at eps = 0, as the roots of a polynomial."""

    constant: fmpq
    polynomial: list[RationalFunction]


class Exponents(NamedTuple):
    """The roots of ``sum_k c_k t^k``, whose coefficients lie in the residue field of ``place``."""

    place: Place
    polynomial: list[RationalFunction]

    def by_constant_part(self) -> list[Part] | None:
        """Each ``(n, p_n)``, homogeneous in t and eps, for which this is ``prod_n p_n(t - n)``.

        None unless every exponent is a rational number plus a multiple of eps.
        """
        place, polynomial = self
        # Most exponents are the same all along a place, and come again at other places.
        varies = any(c.depends_on(place.variable) for c in polynomial)
        return _split(tuple(polynomial), place.factor.has_regulator, place if varies else None)

    def in_steps(self, denominator: int = 1) -> list[Part] | None:
        """``by_constant_part``, if those are all multiples of ``1 / denominator``."""
        parts = self.by_constant_part()
        return None if parts is None or any(denominator % n.q for n, _ in parts) else parts

    def ramification(self) -> int | None:
        """The root of the place's polynomial that would make the exponents integers, if any."""
        parts = self.by_constant_part()
        return None if parts is None else lcm(*(int(n.q) for n, _ in parts))

    def describe(self, denominator: int = 1) -> list[tuple[str, bool]]:
        """Each distinct exponent as text, and whether it is one that ``in_steps`` allows."""
        ring = self.place.ring
        name = next(name for k in count() if (name := f"t{k or ''}") not in ring.names)
        wide = Ring.of((name, *ring.variables), ring.regulator, ring.parameters, ring.field)
        embed, t = Substitution(ring, wide), RationalFunction.symbol(wide, 0)
        whole = dot(wide, [(embed(c), t**k) for k, c in enumerate(self.polynomial) if c])
        back = Substitution(wide, ring, {name: RationalFunction.number(ring, 0)})
        described = []
        for factor in sorted(f for f in whole.inverse().den if f.degrees[0]):
            terms = [back(c) for c in RationalFunction(wide, factor.poly).coefficients(0)]
            monic = [self.place.reduce(c / terms[-1]) for c in terms]
            good = Exponents(self.place, monic).in_steps(denominator) is not None
            roots = f"{name} with {text(RationalFunction(wide, factor.poly))} = 0"
            described.append((text(-monic[0]) if len(monic) == 2 else roots, good))
        return described


@lru_cache(maxsize=1024)
def _split(
    polynomial: tuple[RationalFunction, ...], is_apparent: bool, field: Place | None
) -> list[Part] | None:
    ring = polynomial[0].ring
    if any(f.has_regulator for c in polynomial for f in c.den):
        return None
    at_zero = [restriction(ring, {ring.eps: 0})(c).as_number() for c in polynomial]
    if None in at_zero:
        return None
    roots = sorted(fmpq_poly([c for c in at_zero if c is not None]).roots())
    zero, one = RationalFunction.number(ring, 0), RationalFunction.number(ring, 1)
    # A place that moves with eps is no letter, so its exponents cannot have eps.
    parts = [
        Part(n, [zero] * k + [one] if is_apparent else _lowest_form(shifted(polynomial, n), k))
        for n, k in roots
    ]
    product = [one]
    for n, part in parts:
        product = _times(product, shifted(part, -n))
        product = list(map(field.reduce, product)) if field else product
    return parts if tuple(product) == polynomial else None


def _lowest_form(polynomial: list[RationalFunction], multiplicity: int) -> list[RationalFunction]:
    """The monic part of lowest total degree in t and eps."""
    ring = polynomial[0].ring
    eps, zero = RationalFunction.symbol(ring, ring.eps), RationalFunction.number(ring, 0)
    form = []
    for k, c in enumerate(polynomial[: multiplicity + 1]):
        series, order = c.coefficients(ring.eps), multiplicity - k
        form.append(series[order] * eps**order if order < len(series) else zero)
    return [c / form[-1] for c in form]


def shifted(polynomial: Sequence[RationalFunction], n: fmpq) -> list[RationalFunction]:
    """``p(t + n)``."""
    shifted = list(polynomial)
    for start in range(len(shifted) - 1 if n else 0):
        for k in range(len(shifted) - 2, start - 1, -1):
            shifted[k] += shifted[k + 1] * n
    return shifted


def _times(p: list[RationalFunction], q: list[RationalFunction]) -> list[RationalFunction]:
    return [
        dot(p[0].ring, [(a, q[k - i]) for i, a in enumerate(p) if 0 <= k - i < len(q)])
        for k in range(len(p) + len(q) - 1)
    ]
