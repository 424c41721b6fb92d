"""The evolution of a canonical system along a straight line: its poles and their sides, exactly."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from flint import acb, ctx, fmpq_poly

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.polynomial import coefficients
from canonica_cas.algebra.printing import letter_text
from canonica_cas.algebra.rational import RationalFunction, varying_factors, zero_of
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.errors import InputError
from canonica_cas.solution.frame import pull_back
from canonica_cas.solution.numeric.transport import Orders, Pole, PrecisionError, Sparse, transport
from canonica_cas.solution.points import (
    Point,
    Side,
    ball,
    is_real,
    missing_side,
    point_text,
    polynomial_ball,
)


class SingularPointError(InputError):
    """A point at which numbers were asked for is singular."""


def evaluation(ring: Ring, point: Point) -> Substitution:
    """The map that gives every symbol but the regulator its value."""
    numbers = next(iter(point.values())).ring
    eps = RationalFunction.symbol(numbers, numbers.eps)
    return Substitution(ring, numbers, {**point, ring.regulator: eps})


def require_regular(letters: Iterable[Factor], point: Point) -> None:
    for letter in letters:
        if not evaluation(letter.ring, point).polynomial(letter.poly):
            name = letter_text(letter)
            raise SingularPointError(f"the point {point_text(point)} lies on the letter {name}")


def balls(matrix: Matrix) -> Sparse:
    return [{j: ball(value) for j, value in row.items()} for row in matrix.rows]


class Segment:
    """``start + t (end - start)``. The letter ``leaving`` may vanish at the start."""

    def __init__(
        self, form: DlogForm, start: Point, end: Point, side: Side, leaving: Factor | None = None
    ) -> None:
        self.form, self.side = form, side
        self.way = f"the line from {point_text(start)} to {point_text(end)}"
        self.ring = next(iter(start.values())).ring
        t = RationalFunction.symbol(self.ring, 0)
        self.along = evaluation(form.ring, {x: a + (end[x] - a) * t for x, a in start.items()})
        require_regular([letter for letter in form.letters if letter is not leaving], start)
        require_regular(form.letters, end)
        self.factors = {f: varying_factors(self.along.polynomial(f.poly)) for f in form.letters}
        try:
            self.pulled = pull_back(form, self.along)
        except ZeroDivisionError:
            raise InputError(f"a residue is infinite at {point_text(start)}") from None

    def evolution(self, order: int) -> Orders:
        """``U`` with ``f'(end) = U f'(start)``; from a letter, ``U ~ t^(eps A)``."""
        poles, at_start = [], None
        # Letters whose residues cancel on the line are still in its way.
        factors = sorted({factor for some in self.factors.values() for factor in some})
        for factor in factors:
            numbers = balls(self.pulled[factor])
            if factor.degrees[0] == 1 and not zero_of(factor, 0):
                at_start = numbers
            else:
                poles += [Pole(t, numbers, self._side(factor, t)) for t in _roots(factor)]
        entries = [x.num for a in self.pulled.residues.values() for _, _, x in a.entries()]
        real = all(is_real(self.ring, poly) for poly in (*entries, *(f.poly for f in factors)))
        return transport(poles, self.form.shape[0], order, at_start, real=real)

    def _side(self, factor: Factor, t: acb) -> int:
        """1 if the path passes above the root ``t``, -1 if below, 0 if it is not on the way."""
        if not t.imag.is_zero() or t.real < 0 or t.real > 1:
            return 0
        if not 0 < t.real < 1:
            raise PrecisionError
        sides = {
            self._side_of(letter, factor, t): letter_text(letter)
            for letter, factors in self.factors.items()
            if factor in factors
        }
        if len(sides) > 1:
            pinch = f"the letters {sides[1]} and {sides[-1]} pinch {self.way}"
            raise InputError(f"{pinch}: go round by another point")
        return next(iter(sides))

    def _side_of(self, letter: Factor, factor: Factor, t: acb) -> int:
        """``x + i0`` moves the root by ``-i0 (dL/dx) / (dL/dt)``."""
        if not self.side:
            raise missing_side(letter_text(letter), self.way)
        slope = polynomial_ball(self.ring, self.along.polynomial(letter.poly).derivative(0).num, t)
        for variable, sign in self.side.items():
            gradient = self.along.polynomial(letter.poly.derivative(variable)).num
            if self.ring.divide(gradient, factor) is None:
                shift = polynomial_ball(self.ring, gradient, t) / slope
                if not shift.real.contains(0):
                    return sign if shift.real > 0 else -sign
                break
        raise InputError(
            f"the side does not take {self.way} off the letter {letter_text(letter)}: "
            "name another, or go round by another point"
        )


def _roots(factor: Factor) -> list[acb]:
    """The roots of a polynomial in ``t``. The real ones have an imaginary part of exactly zero."""
    ring = factor.ring
    norm = coefficients(ring.norm(factor.poly)[0], 0)
    rational = fmpq_poly([c.leading_coefficient() if c else 0 for c in norm])
    with ctx.workprec(ctx.prec + 16):
        candidates: list[Any] = rational.complex_roots()
    roots = [t for t, _ in candidates if polynomial_ball(ring, factor.poly, t).contains(0)]
    if len(roots) != factor.degrees[0]:
        raise PrecisionError
    return roots
