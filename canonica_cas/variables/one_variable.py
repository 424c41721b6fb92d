"""A change of the one variable that removes given roots: a rational cover of the line.

Each root asks for an order of branching at its place. The cover is composed of cyclic ones, each
branched at two points, and at each step the one is taken that leaves the least to do.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from math import gcd

from flint import fmpq

from canonica_cas.algebra.rational import RationalFunction, zero_of
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.algebra.substitution import Substitution, replacing
from canonica_cas.variables import covers
from canonica_cas.variables.alphabets import Alphabets
from canonica_cas.variables.change import Change

Orders = dict[Factor | None, int]
"""The order of branching needed at each place; None is infinity."""

_MOST_STEPS = 6


def ramification_excess(orders: Orders) -> fmpq:
    """``sum (1 - 1/q) - 2`` over the points. By Riemann and Hurwitz, a cover that is branched so
    has ``2 genus - 2 >= degree * excess``: it can be rational only if this is negative.
    """
    return sum((fmpq(q - 1, q) * _points(f) for f, q in orders.items()), fmpq(-2))


def _points(place: Factor | None) -> int:
    return 1 if place is None else place.degrees[0]


def rationalize(
    ring: Ring, orders: Orders, letters: list[Factor], alphabets: Alphabets
) -> tuple[Change, Orders]:
    """A change of the variable, and the orders that are still needed after it."""
    change = Change.identity(ring)
    for _ in range(_MOST_STEPS):
        if not orders or ramification_excess(orders) >= 0:
            break
        # Even to write a cover down takes a factorization of its degree.
        alphabets.budget.spend(max(orders.values()) ** 3 // 8)
        if (wider := _field_for_pair(ring, orders)) is not ring:
            embed = Substitution(ring, wider)
            split = {f: list(alphabets.divisor(embed.polynomial(f.poly))) for f in letters}
            orders = {g: q for f, q in orders.items() for g in ([None] if f is None else split[f])}
            ring, letters = wider, sorted(g for some in split.values() for g in some)
        candidates = list(_cyclic_covers(ring, orders, letters))
        if not candidates:
            break
        image = min(candidates, key=lambda cover: _rank(orders, letters, cover, alphabets))
        if max(image.num.degrees()[0], sum(k * f.degrees[0] for f, k in image.den.items())) == 2:
            image = alphabets.best_coordinate(letters, 0, image)
        change = covers.named(change, 0, image)
        left = _pulled(orders, image, alphabets)
        pulled = alphabets.pulled_letters(letters, 0, image)
        ring = change.target
        orders = {f and covers.renamed_factor(f, ring): q for f, q in left.items()}
        letters = sorted(covers.renamed_factor(f, ring) for f in pulled)
    return change, orders


def _rank(
    orders: Orders, letters: list[Factor], image: RationalFunction, alphabets: Alphabets
) -> tuple[int, int]:
    left = _pulled(orders, image, alphabets)
    needed = sum(_points(f) ** 2 * (q - 1) for f, q in left.items())
    return needed, alphabets.cover_cost(letters, 0, image)


def _field_for_pair(ring: Ring, orders: Orders) -> Ring:
    """Two conjugate points need to be told apart for a cover of degree above two."""
    for place, order in orders.items():
        if place is not None and order > 2 and _points(place) == 2:
            c, b, a = RationalFunction(ring, place.poly).coefficients(0)
            if (discriminant := (b * b - 4 * a * c).as_number()) is not None:
                return ring.over(ring.field.adjoin([int(discriminant)]))
    return ring


def _cyclic_covers(ring: Ring, orders: Orders, letters: list[Factor]) -> Iterator[RationalFunction]:
    u, one = RationalFunction.symbol(ring, 0), RationalFunction.number(ring, 1)
    spare = list(covers.spare_points(ring, letters, 0))
    ordered = sorted(orders.items(), key=lambda item: (item[0] is None, item[0]))
    single = [(None if f is None else zero_of(f, 0), q) for f, q in ordered if _points(f) == 1]
    pairs = [(a, b, gcd(p, q)) for (a, p), (b, q) in combinations(single, 2)]
    if len(orders) == 1:  # a cover has two branch points at least
        pairs += [(a, b, q) for a, q in single for b in spare if a != b]
    for zero, pole, degree in pairs:
        for third in spare if degree > 1 else ():
            if third != zero and third != pole:
                scale = covers.cross_ratio(third, zero, pole, one)
                yield covers.fractional(u, zero, pole, scale * u**degree)
    for place, order in ordered:
        if place is not None and _points(place) == 2 and order % 2 == 0:
            radicand = RationalFunction(ring, place.poly)
            yield from (covers.conic(radicand, 0, point) for point in spare)


def _pulled(orders: Orders, image: RationalFunction, alphabets: Alphabets) -> Orders:
    """A point of order ``q`` that the cover takes ``e`` times keeps the order ``q / gcd(q, e)``."""
    into = replacing(image.ring, {0: image})
    left: Orders = {}
    for place, order in orders.items():
        parameter = image.inverse() if place is None else into.polynomial(place.poly)
        preimages = [(None, -parameter.degree(0)), *alphabets.divisor(parameter).items()]
        left |= {f: order // gcd(order, e) for f, e in preimages if e > 0 and e % order}
    return left
