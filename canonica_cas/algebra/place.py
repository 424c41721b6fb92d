"""Places: the residue field of an irreducible polynomial in one variable. No roots are needed."""

from __future__ import annotations

from functools import lru_cache

from flint import fmpq_poly

from canonica_cas.algebra.linear import solve
from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.polynomial import Polynomial, degree, leading_coefficient
from canonica_cas.algebra.rational import RationalFunction, total
from canonica_cas.algebra.ring import Factor

# From this many terms on, it pays to shorten a numerator before working on it.
_LONG = 60


class Place:
    """``F[x] / (f)``, where ``F`` holds the rational functions of the symbols after ``x``.

    Elements are represented by polynomials in ``x`` of lower degree than ``f``. Nothing may
    depend on a variable before ``x``, since FLINT's division follows the order of the symbols.
    """

    def __init__(self, factor: Factor, variable: int) -> None:
        self.ring = factor.ring
        self.factor = factor
        self.variable = variable
        self.degree = factor.degrees[variable]
        self._lead = RationalFunction(self.ring, leading_coefficient(factor.poly, variable))
        self._over_lead = self._lead.inverse()
        self._is_monic = self._lead.as_number() is not None
        self._inverses: dict[tuple[Factor, int], RationalFunction] = {}
        self._denominators: dict[tuple[tuple[Factor, int], ...], RationalFunction] = {}
        self._is_rational = sum(factor.degrees) == self.degree and not self.ring.has_relations
        self.slope = RationalFunction(self.ring, factor.poly.derivative(variable))
        self._over_slope = self.invert(self.slope)

    def reduce(self, value: RationalFunction) -> RationalFunction:
        """The representative of a function that has no pole here."""
        x = self.variable
        if self._is_rational:
            return self._reduce_at_once(value)
        moving = [(f, k) for f, k in value.den.items() if f.degrees[x]]
        if not moving and degree(value.num, x) < self.degree:
            return value
        fixed = {f: k for f, k in value.den.items() if not f.degrees[x]}
        reduced = RationalFunction(self.ring, value.num)
        if len(value.num) > _LONG:
            for factor, power in sorted(moving):
                if factor.degrees[x] < self.degree:
                    moving.remove((factor, power))
                    for _ in range(power):
                        reduced = self._quotient(reduced, factor)
        over = RationalFunction.product(self.ring, {f: -k for f, k in fixed.items()})
        over *= RationalFunction(self.ring, self.ring.constant(1), reduced.den)
        reduced = self._remainder(reduced.num) * over
        for pair in moving:
            reduced = self.reduce(reduced * self._inverse_power(*pair))
        return reduced

    def _reduce_at_once(self, value: RationalFunction) -> RationalFunction:
        """At a place with no other symbol, the inverse of a whole denominator stays short."""
        ring, modulus = self.ring, self.factor.poly
        num = value.num % modulus
        if not value.den:
            return RationalFunction(ring, num)
        if (powers := tuple(value.den.items())) not in self._denominators:
            fixed = {f: k for f, k in powers if not f.degrees[self.variable]}
            over = RationalFunction(ring, ring.constant(1), fixed)
            for factor, power in powers:
                if factor not in fixed:
                    over *= self._inverse_power(factor, power)
                    over = RationalFunction.cancelled(ring, over.num % modulus, over.den)
            self._denominators[powers] = over
        over = self._denominators[powers]
        if over.den == value.den and num == value.num:
            return value
        return RationalFunction.cancelled(ring, num * over.num % modulus, over.den)

    def _quotient(self, value: RationalFunction, divisor: Factor) -> RationalFunction:
        """``(value - q f) / divisor``, for the ``q`` that makes this a polynomial in ``x``.

        The degree falls, where a product with the inverse of the divisor would raise it.
        """
        f = RationalFunction.product(self.ring, {self.factor: 1})
        other = place_at(divisor, self.variable)
        q = other.reduce(other.reduce(value) * other._inverse_power(self.factor, 1))
        return (value - q * f) * RationalFunction.product(self.ring, {divisor: -1})

    def invert(self, value: RationalFunction) -> RationalFunction:
        x = self.variable
        if not value.depends_on(x):
            return value.inverse()
        modulus = (
            self._over_q(RationalFunction(self.ring, self.factor.poly)) if self.degree > 2 else None
        )
        if modulus and (element := self._over_q(value)):
            powers = enumerate(element.xgcd(modulus)[1].coeffs())
            terms = (self.ring.gens[x] ** k * c for k, c in powers)
            return RationalFunction(self.ring, sum(terms, self.ring.constant(0)))
        multiples = [value]
        for _ in range(self.degree - 1):
            multiples.append(self.reduce(multiples[-1] * RationalFunction.symbol(self.ring, x)))
        entries = (
            (i, j, c) for j, m in enumerate(multiples) for i, c in enumerate(m.coefficients(x))
        )
        times_value = Matrix.from_entries(self.ring, (self.degree, self.degree), entries)
        one = Matrix.from_lists(self.ring, [[1]] + [[0]] * (self.degree - 1))
        found = solve(times_value, one)
        if found is None:
            raise ZeroDivisionError("not invertible at this place")
        inverse = RationalFunction.number(self.ring, 0)
        for k, _, c in found.entries():
            inverse += c * RationalFunction.symbol(self.ring, x) ** k
        return inverse

    def _over_q(self, value: RationalFunction) -> fmpq_poly | None:
        """A representative as FLINT's polynomial in one variable, if it has no other symbol."""
        numbers = [c.as_number() for c in value.coefficients(self.variable)]
        return None if None in numbers else fmpq_poly([c for c in numbers if c is not None])

    def order(self, matrix: Matrix) -> int:
        """The order of the matrix's pole here; 0 if it has none."""
        return max((value.den.get(self.factor, 0) for value in matrix.values()), default=0)

    def leading(self, matrix: Matrix, order: int) -> Matrix:
        """``matrix f^order / f'`` here, for no higher a pole: at ``order = 1``, the residue."""
        return matrix.where(lambda i, j, v: v.den.get(self.factor) == order).map(self.coefficient)

    def coefficient(self, value: RationalFunction) -> RationalFunction:
        """``value f^k / f'`` here, for a value with a pole of order ``k``."""
        rest = {f: k for f, k in value.den.items() if f is not self.factor}
        regular = self.reduce(RationalFunction(self.ring, value.num, rest))
        return self.reduce(regular * self._over_slope)

    def _remainder(self, poly: Polynomial) -> RationalFunction:
        excess = degree(poly, self.variable) - self.degree + 1
        if excess <= 0:
            return RationalFunction(self.ring, poly)
        if self._is_monic:
            return RationalFunction(self.ring, self.ring.reduce(poly % self.factor.poly))
        rest = self.ring.reduce(poly * self._lead.num**excess % self.factor.poly)
        return RationalFunction(self.ring, rest) * self._over_lead**excess

    def _inverse_power(self, factor: Factor, power: int) -> RationalFunction:
        if (factor, power) not in self._inverses:
            self._inverses[factor, power] = (
                self.invert(self._remainder(factor.poly))
                if power == 1
                else self.reduce(self._inverse_power(factor, 1) ** power)
            )
        return self._inverses[factor, power]


@lru_cache(maxsize=1024)
def place_at(factor: Factor, variable: int) -> Place:
    """The place of ``factor``, with the inverses that earlier work there has found."""
    return Place(factor, variable)


def poles(matrix: Matrix, variable: int) -> list[Place]:
    """The finite places at which the matrix has a pole, the simplest first."""
    return [place_at(f, variable) for f in sorted(matrix.denominator()) if f.degrees[variable]]


def leading_terms(
    value: RationalFunction, variable: int, place: Place | None, count: int
) -> RationalFunction:
    """A shorter function whose expansion at a pole begins with the same ``count`` terms.

    None stands for infinity.
    """
    ring = value.ring
    if len(value.num) <= _LONG:
        return value
    if place is None:
        lowest = ring.gens[variable] ** max(degree(value.num, variable) + 1 - count, 0)
        return RationalFunction.cancelled(ring, value.num // lowest * lowest, value.den)
    f, highest = place.factor, value.den[place.factor]
    terms: list[RationalFunction] = []
    while (k := value.den.get(f, 0)) > highest - count:
        if len(value.num) <= _LONG:
            return total(ring, [*terms, value])
        regular = RationalFunction(
            ring, value.num, {g: n for g, n in value.den.items() if g is not f}
        )
        terms.append(place.reduce(regular) * RationalFunction.product(ring, {f: -k}))
        if k - 1 == highest - count:
            break
        value -= terms[-1]
    return total(ring, terms)
