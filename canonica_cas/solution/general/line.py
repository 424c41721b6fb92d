"""A system on a straight line, from ``t = 0`` to 1: its equation, its poles and its roots."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache, cached_property

from flint import acb, arb, fmpq

from canonica_cas.algebra.linear import inverse
from canonica_cas.algebra.matrix import Matrix, matrix_sum
from canonica_cas.algebra.place import place_at
from canonica_cas.algebra.printing import letter_text
from canonica_cas.algebra.rational import RationalFunction, varying_factors, zero_of
from canonica_cas.algebra.ring import Factor
from canonica_cas.algebra.substitution import restriction
from canonica_cas.equations.system import System
from canonica_cas.errors import InputError
from canonica_cas.local.lattices import Lattice
from canonica_cas.local.obstacles import ObstacleError
from canonica_cas.solution.general.ball_series import Precisions, Table, applied, needed
from canonica_cas.solution.general.behaviours import leading_term
from canonica_cas.solution.general.frobenius import at_point
from canonica_cas.solution.general.rescaling import (
    Rescaling,
    lower_pole,
    remove_cycles_of_poles,
    rescaled,
)
from canonica_cas.solution.numeric.crossings import Crossings
from canonica_cas.solution.numeric.equation import Equation
from canonica_cas.solution.numeric.lines import line_through
from canonica_cas.solution.numeric.orders import Orders
from canonica_cas.solution.numeric.paths import Pole, roots
from canonica_cas.solution.numeric.transport import continued, reflected, reflection, transport
from canonica_cas.solution.points import Point, Side, ball, is_infinite, point_text

# A number for eps at which a singularity is unlikely to look apparent by chance.
_GENERIC = fmpq(101, 1009)


class SystemOnLine:
    """``df/dt = a f``. ``radicands`` are those of the square roots that are continued with it."""

    def __init__(
        self,
        system: System,
        radicands: Sequence[RationalFunction],
        start: Point,
        end: Point,
        side: Side,
    ) -> None:
        self.way = f"the line from {point_text(start)} to {point_text(end)}"
        if any(is_infinite(start[x]) and is_infinite(end[x]) for x in start):
            raise InputError(f"{self.way} lies at infinity: go by a finite point")
        self.along = along = line_through(system.ring, start, end)
        self.ring, slopes = along.target, [x.derivative(0) for x in along.images[: system.ring.eps]]
        moving = [(a, slope) for a, slope in zip(system.matrices, slopes, strict=True) if slope]
        # A line of no length is only a point, where every equation must hold.
        matrices = [a for a, _ in moving] or system.matrices
        factors = {f for a in matrices for f in a.denominator()}
        factors |= {f for square in radicands for f in square.inverse().den}
        if inside := [f for f in sorted(factors) if not along.polynomial(f.poly)]:
            name = letter_text(inside[0])
            raise InputError(f"the equation is singular all along {self.way}, on {name}")
        zero = Matrix.zero(self.ring, system.size, system.size)
        self.a = matrix_sum([zero, *(along.matrix(a) * slope for a, slope in moving)])
        self.radicands = list(map(along, radicands))
        self._crossings = Crossings(_at_zero(factors), along, side, self.way)
        self._is_apparent = cache(self._is_apparent_at)

    @cached_property
    def backwards(self) -> Matrix:
        """The equation in ``1 - t``."""
        return reflected(self.a)

    def is_singular(self, end: int) -> bool:
        """Whether the equation or a root is singular at ``t = 0`` or 1, if only at ``eps = 0``."""
        at_end = restriction(self.ring, {0: end, self.ring.eps: 0})
        factors = [*self.a.denominator(), *(f for x in self.radicands for f in varying_factors(x))]
        return any(f.variables and not at_end.polynomial(f.poly) for f in factors)

    def poles(self) -> list[Pole]:
        """At ``eps = 0``, with their sides."""
        found = self._crossings.poles(self._is_apparent)
        ends = [n for n in (0, 1) if self.is_singular(n)]
        own = _at_zero(self.a.denominator())
        # A change of basis adds apparent poles, and the line may lie in a letter at eps = 0.
        others = (own | _at_zero(self._lattice.a.denominator())) - {*self._crossings.letters}
        for factor in sorted(others):
            if factor.degrees[0] == 1 and zero_of(factor, 0) in (0, 1):
                continue
            for t in roots(factor):
                is_on_the_way = t.imag.is_zero() and not (t.real < 0 or t.real > 1)
                if is_on_the_way and factor in own and not self._is_apparent(factor):
                    raise InputError(f"no side takes {self.way} off a singularity")
                found.append(Pole(t, int(is_on_the_way)))
        return [*found, *(Pole(acb(n)) for n in ends)]

    def needed(self, start: arb, end: arb, wanted: Precisions) -> list[int]:
        """How far the masters must be known at one dyadic point, for ``carried`` to another."""
        into, back = self._bases(start, end)
        return needed(into, self._rescaling.needed(needed(back, wanted)))

    def carried(self, values: Table, start: arb, end: arb, wanted: Precisions) -> Table:
        """The masters at ``t = end``, from those at ``t = start``."""
        (into, back), poles = self._bases(start, end), self.poles()
        inner = needed(back, wanted)
        given = applied(into, values, self._rescaling.needed(inner))

        def along(equation: Equation, powers: list[int]) -> Orders:
            return continued(equation, poles, start, end, rescaled(given, powers, equation.length))

        return applied(back, self._rescaling.transported([given], inner, along), wanted)

    def root_powers(self, end: int) -> list[fmpq]:
        """The power of the distance from ``t = 0`` or 1 with which each root behaves."""
        flip = reflection(self.ring)
        return [fmpq(leading_term(flip(x) if end else x)[0], 2) for x in self.radicands]

    def principal_roots(self) -> list[acb]:
        """The coefficient of that power at the start."""
        return [ball(leading_term(x)[1]).sqrt() for x in self.radicands]

    def continued_roots(self, at_start: Sequence[acb]) -> list[acb]:
        """The coefficients at the end. A root obeys an equation, on the path of the masters."""
        if not at_start:
            return []
        t = RationalFunction.symbol(self.ring, 0)
        powers = zip(self.radicands, self.root_powers(0), self.root_powers(1), strict=True)
        slopes = [x.derivative(0) / (x * 2) - t**-1 * p - (t - 1) ** -1 * q for x, p, q in powers]
        poles = self._crossings.poles(self._is_apparent)
        [ratios] = transport(Matrix.diagonal(self.ring, slopes), poles, 0)
        return [root * ratios[k][k] for k, root in enumerate(at_start)]

    @cached_property
    def _lattice(self) -> Lattice:
        """Near a higher pole within a sector, the bounds would grow exponentially."""
        lattice = Lattice(self.a, 0)
        for factor, order in sorted(self.a.denominator().items()):
            if order > 1 and factor.is_letter and any(abs(t - 0.5) < 1 for t in roots(factor)):
                with suppress(ObstacleError):
                    lower_pole(lattice, factor)
        remove_cycles_of_poles(lattice)
        return lattice

    @cached_property
    def _rescaling(self) -> Rescaling:
        return Rescaling(self._lattice.a)

    def _bases(self, start: arb, end: arb) -> tuple[Matrix, Matrix]:
        """Into the basis of the discs at one point, and back at the other."""
        try:
            at_point(self._lattice.a, start), at_point(self._lattice.a, end)
            return inverse(at_point(self._lattice.basis, start)), at_point(self._lattice.basis, end)
        except ZeroDivisionError:
            cause = "needs a basis that is singular at an end: move that, or give it a number"
            raise InputError(f"on {self.way}, the expansion in the regulator {cause}") from None

    def _is_apparent_at(self, factor: Factor) -> bool:
        """Whether all solutions are meromorphic at the poles that come to a factor's zeros."""
        if any(factor in varying_factors(x) for x in self.radicands):
            return False
        poles = [f for f in self.a.denominator() if factor in _at_zero([f])]
        # At a number for eps the answer is quick, and it is mostly no.
        at_number = restriction(self.ring, {self.ring.eps: _GENERIC})
        with suppress(ZeroDivisionError):
            images = {g for f in poles for g in varying_factors(at_number.polynomial(f.poly))}
            if not _are_removable(at_number.matrix(self.a), images):
                return False
        return _are_removable(self.a, poles)


def _at_zero(factors: Iterable[Factor]) -> set[Factor]:
    """What becomes of the factors with a variable at ``eps = 0``."""
    lowest = (RationalFunction(f.ring, f.poly.subs({f.ring.eps: 0})) for f in factors)
    return {f for value in lowest for f in varying_factors(value)}


def _are_removable(a: Matrix, factors: Iterable[Factor]) -> bool:
    lattice = Lattice(a, 0)
    try:
        for place in (place_at(f, 0) for f in sorted(factors)):
            lattice.normalize(place)
            if place.order(lattice.a):
                return False
    except ObstacleError:
        return False
    return True
