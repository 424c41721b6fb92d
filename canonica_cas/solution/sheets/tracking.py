"""The root ``u`` of ``phi(u) = x(t)`` along a path, with a proof that it stays on its sheet.

Krawczyk's operator (Computing 4 (1969) 187) shows that for a whole step in ``t`` there is exactly
one root in a box. The boxes are convex and meet no letter, so straight lines between points in them
form a path that is equivalent to the curve ``u(t)``.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from math import prod
from typing import TypeAlias

from flint import acb, acb_mat, arb, ctx, fmpq

from canonica_cas.algebra.polynomial import Polynomial
from canonica_cas.algebra.rational import RationalFunction, varying_factors
from canonica_cas.algebra.ring import Ring
from canonica_cas.solution.numeric.precision import PrecisionError, magnitude
from canonica_cas.solution.points import Point, ball, ball_at
from canonica_cas.solution.sheets.covering import Covering

Box: TypeAlias = list[acb]
"""A ball for each variable."""
Function: TypeAlias = Callable[[Box], acb]

_INFLATIONS = 2
_GROWTH = 1.125


class Tracker:
    """Follows one root. ``parameters`` has their values, and ``numbers`` is the ring of nodes."""

    def __init__(self, covering: Covering, parameters: Point, numbers: Ring) -> None:
        self.names, self.parameters, self.numbers = covering.ring.variables, parameters, numbers
        self._constants = {name: ball(value) for name, value in parameters.items()}
        self._phi = list(map(self._factored, covering.images.values()))
        self._jacobian = [list(map(self._factored, row)) for row in covering.jacobian]
        self._letters = [self._polynomial(f.ring, f.poly) for f in covering.letters]
        self._one = acb_mat([[int(x == y) for x in self.names] for y in self.names])
        self._stride = arb(1)

    def root(self, guess: Box, x: Box) -> Box:
        """A box as small as the precision allows around the root that is near ``guess``."""
        centre = self._newton(guess, x, ctx.prec.bit_length() + 2)
        if (boxes := self._enclosed(centre, x, centre)) is None:
            raise PrecisionError
        return boxes[1]

    def follow(
        self, u: Box, x: Callable[[acb], Box], start: acb, end: acb
    ) -> tuple[list[Box], Box]:
        """Boxes that cover the root from ``u`` at ``start`` to ``end``, and the root there."""
        boxes, here = [], start
        while not (rest := end - here).is_zero():
            part = (self._stride / abs(rest)).mid()
            there = end if part > 0.8 else (here + rest * part).mid()
            middle = self._newton(u, x((here + there) / 2), 1)
            found = self._enclosed(middle, x(here.union(there)), u)
            if found and self.is_clear(found[0]):
                centre = self._newton(middle, goal := x(there), 2)
                last = self._enclosed(centre, goal, centre)
                if last and all(map(acb.contains, found[0], last[1])):
                    boxes.append(found[0])
                    u, here, self._stride = last[1], there, self._stride.min(arb(1)) * _GROWTH
                    continue
            self._stride = (abs(there - here) / 2).mid()
            if magnitude(self._stride / abs(end - start)) < -ctx.prec // 4:
                raise PrecisionError
        return boxes, u

    def nodes(self, first: Box, boxes: Sequence[Box]) -> list[Point]:
        """Few exact corners for a chain of boxes, which are merged while they stay clear."""
        corners, hull = [], first
        for before, box in zip([first, *boxes], boxes, strict=False):
            hull = _hull(hull, box)
            if not self.is_clear(hull):
                corners.append(
                    self.point([_common(a, b) for a, b in zip(before, box, strict=True)])
                )
                hull = box
        return corners

    def point(self, box: Box) -> Point:
        """An exact point in the box, with short numbers."""
        unit = RationalFunction(
            self.numbers, self.numbers.square_root(-1) or self.numbers.constant(0)
        )
        parts = (unit * _short(z.imag) + _short(z.real) for z in box)
        return {**dict(zip(self.names, parts, strict=True)), **self.parameters}

    def balls(self, box: Box) -> dict[str, acb]:
        return {**dict(zip(self.names, box, strict=True)), **self._constants}

    def is_clear(self, box: Box) -> bool:
        """Whether no letter vanishes in it."""
        return not any(letter(box).contains(0) for letter in self._letters)

    def _residual(self, u: Box, x: Box) -> acb_mat:
        return acb_mat([[phi(u) - value] for phi, value in zip(self._phi, x, strict=True)])

    def _slopes(self, u: Box) -> acb_mat:
        return acb_mat([[entry(u) for entry in row] for row in self._jacobian])

    def _inverse(self, u: Box) -> acb_mat:
        return self._slopes(u).mid().solve(self._one, nonstop=True).mid()

    def _newton(self, u: Box, x: Box, steps: int) -> Box:
        u = [z.mid() for z in u]
        for _ in range(steps):
            shifts = (self._inverse(u) * self._residual(u, x)).entries()
            u = [(z - shift).mid() for z, shift in zip(u, shifts, strict=True)]
        return u

    def _enclosed(self, centre: Box, x: Box, known: Box) -> tuple[Box, Box] | None:
        """A box around ``known`` with one root for each ``x``, and a smaller one that holds it."""
        inverse, middle = self._inverse(centre), acb_mat([[z] for z in centre])
        first = middle - inverse * self._residual(centre, x)
        image = first.entries()
        for _ in range(_INFLATIONS):
            box = list(map(_inflated, _hull(image, known, centre)))
            offsets = acb_mat([[z] for z in box]) - middle
            image = (first + (1 - inverse * self._slopes(box)) * offsets).entries()
            if not all(z.is_finite() for z in image):
                break
            if all(map(acb.contains_interior, box, image)):
                return box, image
        return None

    def _factored(self, value: RationalFunction) -> Function:
        """Evaluates factor by factor, which keeps the ball small near a multiple zero."""
        powers = varying_factors(value)
        unit = ball_at(value / RationalFunction.product(value.ring, powers), self._constants)
        factors = [(self._polynomial(value.ring, f.poly), k) for f, k in powers.items()]
        return lambda u: prod([factor(u) ** k for factor, k in factors], start=unit)

    def _polynomial(self, ring: Ring, poly: Polynomial) -> Function:
        at = {**dict.fromkeys(self.names, acb(1)), **self._constants}
        terms = [
            (ball_at(RationalFunction(ring, ring.context.term(c, powers)), at), powers)
            for powers, c in poly.terms()
        ]
        lists = [(c, [v for v in ring.axes for _ in range(powers[v])]) for c, powers in terms]
        return lambda u: sum([prod([u[v] for v in some], start=c) for c, some in lists], acb(0))


def _hull(*boxes: Box) -> Box:
    return [reduce(acb.union, balls) for balls in zip(*boxes, strict=True)]


def _inflated(z: acb) -> acb:
    """A square that is half as large again."""
    least = (z.abs_upper() + arb(2) ** -ctx.prec) * arb(2) ** (8 - ctx.prec)
    radius = (z.real.rad().max(z.imag.rad()) * 1.5 + least).upper()
    return acb(arb(z.real.mid(), radius), arb(z.imag.mid(), radius))


def _common(a: acb, b: acb) -> acb:
    parts = (a.real, b.real), (a.imag, b.imag)
    ends = [(x.lower().max(y.lower()), x.upper().min(y.upper())) for x, y in parts]
    return acb(*(arb((low + high) / 2, (high - low) / 4) for low, high in ends))


def _short(x: arb) -> fmpq:
    """A number in the ball with few digits."""
    if x.contains(0):
        return fmpq(0)
    grid = arb(2) ** (magnitude(x.rad()) - 2) if x.rad() > 0 else None
    mantissa, exponent = (x if grid is None else (x.mid() / grid).floor() * grid).mid().man_exp()
    return fmpq(mantissa) * fmpq(2) ** int(exponent)
