"""The evolution of a canonical system along a straight line, with its roots continued."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from math import prod
from typing import NamedTuple, TypeAlias

from flint import acb

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.printing import letter_text
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.errors import InputError
from canonica_cas.solution.iterated.laurent import matrix_laurent
from canonica_cas.solution.numeric.crossings import Crossings
from canonica_cas.solution.numeric.orders import Orders, Sparse, balls, identity, power, product
from canonica_cas.solution.numeric.transport import transport
from canonica_cas.solution.points import (
    Point,
    Side,
    in_one_field,
    is_infinite,
    line_parameter,
    point_text,
)
from canonica_cas.solution.rational_form import RationalForm

Roots: TypeAlias = Mapping[int, acb]
"""The value of each root, by its position in the ring."""


class SingularPointError(InputError):
    """A point at which numbers were asked for is singular."""


class Step(NamedTuple):
    """``g(end) = evolution g(start)``, and the roots at both ends."""

    evolution: Orders
    start: Roots
    end: Roots


def evaluation(ring: Ring, point: Point) -> Substitution:
    """The map that gives every symbol but the regulator its value, over a field for both."""
    [point] = in_one_field([point], ring.field.radicands)
    numbers = line_parameter(point).ring
    eps = RationalFunction.symbol(numbers, numbers.eps)
    return Substitution(ring, numbers, {**point, ring.regulator: eps})


def line_through(ring: Ring, start: Point, end: Point, speed: int = 1) -> Substitution:
    """The variables from ``t = 0`` to 1, as functions of ``t^speed``. An end may be infinite."""
    start, end = in_one_field([start, end], ring.field.radicands)
    t = line_parameter(start)
    s = t**speed

    def coordinate(a: RationalFunction, b: RationalFunction) -> RationalFunction:
        if is_infinite(a):
            return b + a * t * (1 - s) / s
        return a + (b * t * s / (1 - s) if is_infinite(b) else (b - a) * s)

    return evaluation(ring, {x: coordinate(a, end[x]) for x, a in start.items()})


def is_singular(letters: Iterable[Factor], point: Point) -> bool:
    """Whether the point is infinite, or lies on one of the letters."""
    if any(map(is_infinite, point.values())):
        return True
    return not all(evaluation(f.ring, point).polynomial(f.poly) for f in letters)


def require_regular(letters: Iterable[Factor], point: Point) -> None:
    if any(map(is_infinite, point.values())):
        raise SingularPointError(f"the point {point_text(point)} is infinite")
    for letter in letters:
        if not evaluation(letter.ring, point).polynomial(letter.poly):
            name = letter_text(letter)
            raise SingularPointError(f"the point {point_text(point)} lies on the letter {name}")


class Segment:
    """The line from a start, which may be singular, to a regular end.

    Near a singular start ``g ~ t^(eps A)``, and the value of a root there is the coefficient of
    its leading power of ``t``. The distance from the start is proportional to ``t^speed``.
    """

    def __init__(self, form: RationalForm, start: Point, end: Point, side: Side) -> None:
        require_regular(form.letters, end)
        self.form, self.speed = form, 1 + form.ramifies(line_through(form.ring, start, end), 0)
        self.along = line_through(form.ring, start, end, self.speed)
        way = f"the line from {point_text(start)} to {point_text(end)}"
        # Letters whose residues cancel on the line are still in its way.
        self.crossings = Crossings(form.letters, self.along, side, way)
        try:
            self.curve = form.on_curve(self.along, 0)
        except ZeroDivisionError:
            raise InputError(f"a residue is infinite at {point_text(start)}") from None

    @property
    def residue(self) -> Matrix:
        """``eps A`` at the start, for the masters divided by their roots."""
        equation = self.curve.equation
        return matrix_laurent(equation, 0, 0).get(-1, equation * 0)

    def forwards(self, order: int, roots: Roots, logarithm: acb | None = None) -> Step:
        """From the roots at the start.

        With the ``logarithm`` of the length, the start is normalized in the distance, not in ``t``.
        """
        orders, ratios = self._transport(order)
        if logarithm is not None:
            ring, rate = self.along.target, logarithm / self.speed
            for residue in matrix_laurent(self.residue, ring.eps, 2).values():
                orders = product(orders, power(balls(residue), rate, order))
            roots = {k: r * (rate * self.curve.powers[k]).exp() for k, r in roots.items()}
        return self._step(orders, roots, {k: r * ratios[k] for k, r in roots.items()})

    def backwards(self, order: int, roots: Roots) -> Step:
        """The same step, from the roots at the end."""
        orders, ratios = self._transport(order)
        return self._step(orders, {k: r / ratios[k] for k, r in roots.items()}, roots)

    def _transport(self, order: int) -> tuple[Orders, Roots]:
        """The evolution of the quotients, and the factor by which each root changes.

        A root obeys an equation of its own, which keeps it on the same path as the masters.
        """
        equation, size = self.curve.equation, self.form.size
        places = {k: n for n, k in enumerate(self.curve.slopes, size)}
        own = [(n, n, self.curve.slopes[k]) for k, n in places.items()]
        shape = size + len(own), size + len(own)
        whole = Matrix.from_entries(equation.ring, shape, [*equation.entries(), *own])
        orders = transport(whole, self.crossings.poles(), order)
        return [u[:size] for u in orders], {k: orders[0][n][n] for k, n in places.items()}

    def _step(self, orders: Orders, start: Roots, end: Roots) -> Step:
        form = self.form
        if not form.radicands:
            return Step(orders, start, end)
        size, after = form.transformation.height, root_products(form, end)
        left = [{(n := form.position(i)): after[n]} for i in range(size)]
        found = [product([left], product([u], [quotients(form, start)]))[0] for u in orders[1:]]
        return Step([*identity(size, 0), *found], start, end)


def root_products(form: RationalForm, roots: Roots) -> list[acb]:
    """What each quotient is divided by."""
    return [prod((roots[k] for k in q.roots), start=acb(1)) for q in form.quotients]


def quotients(form: RationalForm, roots: Roots) -> Sparse:
    """The matrix that takes ``g`` to the quotients."""
    pairs = zip(form.quotients, root_products(form, roots), strict=True)
    return [{q.master: 1 / divisor} for q, divisor in pairs]
