"""Irreducible factors over a field of square roots, from those over the rationals.

A factor of a polynomial divides a rational factor of its norm. Those are split one root after
another by Trager's method (1976), over the few roots that can split them at all.
"""

from __future__ import annotations

import random
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from canonica_cas.algebra.numbers import NumberField
from canonica_cas.algebra.polynomial import Polynomial, content, is_number, leading_coefficient
from canonica_cas.algebra.subfields import splitting_radicands

if TYPE_CHECKING:
    from canonica_cas.algebra.ring import Factor, Factorization, Ring


def inverse_from(ring: Ring, poly: Polynomial, irreducibles: Sequence[Polynomial]) -> Factorization:
    """``Ring.invert``, given the irreducible factors over Q of the polynomial's norm."""
    rational = [f / content(f) for f in irreducibles]
    powers: dict[Factor, int] = {}

    def strip(rest: Polynomial, factors: Iterable[Factor]) -> Polynomial:
        for factor in factors:
            rest, order = ring.divide_out(rest, factor)
            if order:
                powers[factor] = order
        return rest

    varying = sorted((f for f in rational if any(f.degrees()[: ring.eps])), key=len)
    fixed = [f for f in rational if f not in varying]
    rest = strip(poly, (g for f in varying[:-1] for g in _split(ring, f)))
    for largest in varying[-1:]:
        rest = strip(rest, _sole_factor(ring, rest, largest, fixed) or _split(ring, largest))
    rest, cofactor = ring.norm(rest)
    rest = strip(rest, map(ring.intern, fixed))
    if not is_number(rest):
        raise ValueError(f"incomplete factorization of {ring.spell(str(poly))}")
    # Sorted, the result is the same whichever engine has factorized, now or in an earlier run.
    return cofactor / rest.leading_coefficient(), dict(sorted(powers.items()))


def _sole_factor(
    ring: Ring, poly: Polynomial, norm: Polynomial, others: Sequence[Polynomial]
) -> list[Factor]:
    """``poly`` without the ``others``, if its degree shows it to be one factor of ``norm``.

    That saves splitting ``norm``, whose factors are conjugate and as many as its subfields say.
    """
    if not any(poly.degrees()[len(ring.names) :]):
        return []
    for factor in (g for f in others for g in _split(ring, f)):
        poly = ring.divide_out(poly, factor)[0]
    most = 2 ** len(splitting_radicands(norm, NumberField(), ring.field.radicands))
    pairs = zip(poly.degrees(), norm.degrees()[: len(ring.names)], strict=False)
    return [ring.intern(ring.monic(poly))] if all(k * most == n for k, n in pairs) else []


def _split(ring: Ring, poly: Polynomial) -> list[Factor]:
    """The factors over the number field of a polynomial that is irreducible over Q."""
    if not ring.roots or 1 in poly.degrees():
        return [ring.intern(poly)]
    # The cost doubles with each root, so only those are used that may split it.
    field = NumberField().adjoin(splitting_radicands(poly, NumberField(), ring.field.radicands))
    small = ring.base.over(field)
    parts = [poly.project_to_context(small.context)]
    for root in small.roots:
        parts = [half for part in parts for half in _halves(small, part, root)]
    images = [
        *ring.gens[: len(small.names)],
        *filter(None, map(ring.square_root, field.radicands)),
    ]
    embedded = (ring.reduce(part.compose(*images, ctx=ring.context)) for part in parts)
    return [ring.intern(ring.monic(part)) for part in embedded]


def _halves(ring: Ring, poly: Polynomial, root: int) -> list[Polynomial]:
    """Split ``poly``, irreducible over the roots before ``root``, over those up to it.

    Trager's method with a symbolic shift: move the symbols by ``t theta`` in a direction in
    which the degree stays, for a primitive element ``theta``. The norm then has one rational
    factor per factor ``g``, and after the move back the leading coefficient in ``t`` of that
    factor is a multiple of ``g``.
    """
    if 1 in poly.degrees()[: len(ring.names)]:
        return [poly]
    wide = ring.of(ring.variables, ring.regulator, (*ring.parameters, ""), ring.field)
    t = len(ring.names)
    poly_wide = poly.project_to_context(wide.context)
    theta = sum((wide.gens[i + 1] for i in range(ring.roots[0], root + 1)), wide.constant(0))

    def moved(h: Polynomial, direction: list[int], sign: int) -> Polynomial:
        shift = sign * wide.gens[t] * theta
        images = [g + direction[i] * shift if i < t else g for i, g in enumerate(wide.gens)]
        return wide.reduce(h.compose(*images))

    top = max(sum(monomial[:t]) for monomial in poly.monoms())
    chance, direction = random.Random(0), [1] * t
    while (image := moved(poly_wide, direction, -1)).degrees()[t] < top:
        direction = [chance.randint(0, top) for _ in range(t)]
    leads = (
        leading_coefficient(moved(h, direction, 1), t) for h, _ in wide.norm(image)[0].factor()[1]
    )
    return [ring.monic(lead.project_to_context(ring.context)) for lead in leads]
