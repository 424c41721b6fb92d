"""Changes ``x = x(u)`` of one variable that make a root rational: covers of the line.

They are Moebius transformations of powers of ``u``, and the parametrization of a conic by the lines
through one of its points.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import count, islice

from canonica_cas.algebra.rational import RationalFunction, zero_of
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.variables.change import Change

Point = RationalFunction | None
"""A value of one variable; None is infinity."""

SPECIAL_POINTS = 5


def zeros(letters: Iterable[Factor], v: int) -> list[RationalFunction]:
    return [zero_of(letter, v) for letter in letters if letter.degrees[v] == 1]


def fractional(
    x: RationalFunction, zero: Point, pole: Point, value: RationalFunction
) -> RationalFunction:
    """The solution of ``(x - zero) / (x - pole) = value``; an infinite point's factor is 1."""
    if pole is None:
        return value + (zero or 0)
    if zero is None:
        return pole + value.inverse()
    return (zero - pole * value) / (1 - value)


def cross_ratio(point: Point, zero: Point, pole: Point, one: RationalFunction) -> RationalFunction:
    """``(x - zero) / (x - pole)`` at a third point; an infinite point's factor is 1."""
    if point is None:
        return one
    return (one if zero is None else point - zero) / (one if pole is None else point - pole)


def conic(radicand: RationalFunction, v: int, point: Point) -> RationalFunction:
    """``x(t)`` that makes ``R(x) / R(point)`` a square, by the lines through that point.

    ``R`` is a polynomial of degree two in ``x``; at infinity its leading coefficient counts.
    """
    t = RationalFunction.symbol(radicand.ring, v)
    c, b, a = radicand.coefficients(v)
    if point is None:  # R / a = (x + b/2a)^2 - gap = (t - gap/t)^2 / 4
        middle = b / (2 * a)
        return (t + (middle * middle - c / a) / t) / 2 - middle
    value = (a * point + b) * point + c
    return point + ((2 * a * point + b) / value - 2 * t) / (t * t - a / value)


def named(change: Change, v: int, image: RationalFunction) -> Change:
    """``change``, followed by ``x_v -> image`` with a new name for the variable.

    The variables of ``image`` count by position, whatever their names.
    """
    ring = change.target.over(image.ring.field)
    taken = {*change.source.names, *ring.names}
    names = (f"{stem}{k or ''}" for k in count() for stem in "uvw")
    name = next(name for name in names if name not in taken)
    variables = [name if i == v else old for i, old in enumerate(ring.variables)]
    target = Ring.of(variables, ring.regulator, ring.parameters, ring.field)
    renamed = RationalFunction.from_data(target, *image.data())
    return change.then(Change.of(change.target, target, {ring.names[v]: renamed}))


def renamed_factor(factor: Factor, ring: Ring) -> Factor:
    """The same factor in a ring that differs only in the names of its variables."""
    return ring.load_factor(factor.key[2])


def spare_points(ring: Ring, letters: Iterable[Factor], v: int) -> Iterator[Point]:
    """Candidates for a rational point of a cover: infinity, zeros of letters, 0, 1 and -1."""
    yield None
    yield from islice(zeros(letters, v), SPECIAL_POINTS)
    yield from (RationalFunction.number(ring, n) for n in (0, 1, -1))
