"""Rational functions as an expanded numerator over a factored denominator.

Sums take the larger powers and cancelling is trial division, so no gcd is ever computed.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

from flint import fmpq

from canonica_cas.algebra.polynomial import (
    Polynomial,
    coefficients,
    degree,
    is_number,
    leading_coefficient,
)
from canonica_cas.algebra.ring import Factor, Ring

Powers: TypeAlias = dict[Factor, int]
Scalar: TypeAlias = "RationalFunction | int | fmpq"

_NONE: Powers = {}
# Against so many letters, so long a numerator is first tried at eps = 1, where it is shorter.
_MANY = 4
_LONG = 150
# In a sum, it pays to cancel a product of so many terms before it meets the others' denominators.
_CANCELLED_FIRST = 100


class RationalFunction:
    """``num / prod f^k`` in lowest terms. Immutable: instances share their ``den``."""

    __slots__ = ("den", "num", "ring")

    def __init__(self, ring: Ring, num: Polynomial, den: Powers = _NONE) -> None:
        self.ring = ring
        self.num = num
        self.den = den

    @staticmethod
    def number(ring: Ring, value: int | fmpq) -> RationalFunction:
        return RationalFunction(ring, ring.constant(value))

    @staticmethod
    def symbol(ring: Ring, position: int) -> RationalFunction:
        return RationalFunction(ring, ring.gens[position])

    @staticmethod
    def product(ring: Ring, powers: Powers) -> RationalFunction:
        """``prod f^k`` for integers ``k`` of either sign."""
        num = ring.expand({f: k for f, k in powers.items() if k > 0})
        return RationalFunction(ring, num, {f: -k for f, k in powers.items() if k < 0})

    @staticmethod
    def cancelled(
        ring: Ring, num: Polynomial, den: Powers, suspects: Collection[Factor] | None = None
    ) -> RationalFunction:
        """``num / den`` in lowest terms, if only the ``suspects`` can be common factors."""
        if not num or not den:
            return RationalFunction(ring, num)
        num, den = _cancel(ring, num, den, den if suspects is None else suspects)
        return RationalFunction(ring, num, den)

    def __bool__(self) -> bool:
        return bool(self.num)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, RationalFunction):
            return self.ring is other.ring and self.num == other.num and self.den == other.den
        return isinstance(other, int | fmpq) and not self.den and self.num == other

    def __hash__(self) -> int:
        return hash((str(self.num), frozenset(self.den.items())))

    def __neg__(self) -> RationalFunction:
        return RationalFunction(self.ring, -self.num, self.den)

    def __add__(self, other: Scalar) -> RationalFunction:
        if not isinstance(other, RationalFunction):
            other = RationalFunction.number(self.ring, other)
        if not self.den and not other.den:
            return RationalFunction(self.ring, self.num + other.num)
        if self.den == other.den:
            return RationalFunction.cancelled(self.ring, self.num + other.num, self.den)
        num, den = _over_common(self.ring, [(self.num, self.den), (other.num, other.den)])
        shared = [f for f, k in self.den.items() if other.den.get(f) == k]
        return RationalFunction.cancelled(self.ring, num, den, shared)

    __radd__ = __add__

    def __sub__(self, other: Scalar) -> RationalFunction:
        return self + -other

    def __rsub__(self, other: Scalar) -> RationalFunction:
        return -self + other

    def __mul__(self, other: Scalar) -> RationalFunction:
        ring, left, below = self.ring, self.num, self.den
        if not isinstance(other, RationalFunction):
            return RationalFunction(ring, left * other, below if other else _NONE)
        right, beside = other.num, other.den
        if not beside and right.is_one():
            return self
        if not below and left.is_one():
            return other
        if ring.has_relations:
            # A factor that is kept rational may divide a product and neither of its parts.
            num = ring.reduce(left * right)
            return RationalFunction.cancelled(ring, num, times_powers(below, beside))
        if not beside:
            if not below or not right:
                return RationalFunction(ring, left * right)
            right, den = _cancel(ring, right, below, below)
        elif not below:
            if not left:
                return self
            left, den = _cancel(ring, left, beside, beside)
        else:
            left, beside = _cancel(ring, left, beside, [f for f in beside if f not in below])
            right, below = _cancel(ring, right, below, [f for f in below if f not in other.den])
            den = times_powers(beside, below)
        return RationalFunction(ring, left * right, den)

    __rmul__ = __mul__

    def inverse(self) -> RationalFunction:
        unit, den = self.ring.invert(self.num)
        num = self.ring.reduce(unit * self.ring.expand(self.den))
        return RationalFunction.cancelled(
            self.ring, num, den, None if self.ring.has_relations else ()
        )

    def __truediv__(self, other: Scalar) -> RationalFunction:
        return self * (other.inverse() if isinstance(other, RationalFunction) else 1 / fmpq(other))

    def __pow__(self, exponent: int) -> RationalFunction:
        if exponent < 0:
            return self.inverse() ** -exponent
        den = {f: k * exponent for f, k in self.den.items() if exponent}
        num = self.ring.reduce(self.num**exponent)
        return RationalFunction.cancelled(
            self.ring, num, den, None if self.ring.has_relations else ()
        )

    def derivative(self, symbol: int) -> RationalFunction:
        terms = [(self.num.derivative(symbol), self.den)]
        terms += [
            (self.ring.reduce(-k * self.num * f.poly.derivative(symbol)), {**self.den, f: k + 1})
            for f, k in self.den.items()
            if f.degrees[symbol]
        ]
        ring = self.ring
        num, den = _over_common(ring, terms)
        slope = RationalFunction.cancelled(
            ring, num, den, [f for f in den if not f.degrees[symbol]]
        )
        for position, radicand in ring.radicands.items():
            if radicand.degrees()[symbol] > 0 and (odd := self.num.derivative(position)):
                part = RationalFunction.cancelled(ring, odd * ring.gens[position], self.den)
                half_slope = RationalFunction(ring, radicand.derivative(symbol) / 2)
                slope += part * half_slope / RationalFunction(ring, radicand)
        if ring.functions and symbol in ring.axes:
            rates = {k: slopes[symbol] for k, slopes in function_slopes(ring).items()}
            slope += directional_derivative(self, rates)
        return slope

    def as_number(self) -> fmpq | None:
        """The value, if it is a rational number."""
        if self.den or not is_number(self.num):
            return None
        return self.num.leading_coefficient() if self.num else fmpq(0)

    def depends_on(self, symbol: int) -> bool:
        if not self.den and is_number(self.num):
            return False
        degrees = self.num.degrees()
        if degrees[symbol] > 0 or any(f.degrees[symbol] for f in self.den):
            return True
        if symbol in self.ring.axes and any(map(self.depends_on, self.ring.functions)):
            return True
        return any(degrees[k] > 0 < degree(r, symbol) for k, r in self.ring.radicands.items())

    def degree(self, symbol: int) -> int:
        """The order of growth at infinity in one symbol. The function must not be zero."""
        return degree(self.num, symbol) - sum(k * f.degrees[symbol] for f, k in self.den.items())

    def valuation(self, factor: Factor) -> int:
        """The order of the zero along ``factor``, negative at a pole; not for the zero function."""
        if factor in self.den:
            return -self.den[factor]
        return self.ring.divide_out(self.num, factor)[1]

    def coefficients(self, symbol: int) -> list[RationalFunction]:
        """``[c_0, c_1, ...]`` with ``self = sum_k c_k x^k``, for a denominator free of ``x``."""
        return [
            RationalFunction.cancelled(self.ring, c, self.den)
            for c in coefficients(self.num, symbol)
        ]

    def data(self) -> tuple[str, list[tuple[str, int]]]:
        """Plain data that depends on the value alone; ``from_data`` reads it."""
        return str(self.num), sorted((f.key[2], k) for f, k in self.den.items())

    @staticmethod
    def from_data(ring: Ring, num: str, den: Iterable[Sequence[Any]]) -> RationalFunction:
        return RationalFunction(ring, ring.load(num), {ring.load_factor(f): k for f, k in den})

    def __reduce__(self) -> tuple[Any, ...]:
        return RationalFunction.from_data, (self.ring, *self.data())

    def __repr__(self) -> str:
        below = "".join(f"/({f})^{k}" for f, k in sorted(self.den.items()))
        return f"({self.ring.spell(str(self.num))}){below}"


def dot(ring: Ring, pairs: Sequence[tuple[RationalFunction, RationalFunction]]) -> RationalFunction:
    """``sum a b`` over the pairs."""
    if len(pairs) == 1:
        return pairs[0][0] * pairs[0][1]
    terms = []
    for a, b in pairs:
        if len(a.num) * len(b.num) >= _CANCELLED_FIRST:
            terms.append(((product := a * b).num, product.den))
        else:
            terms.append((ring.reduce(a.num * b.num), times_powers(a.den, b.den)))
    return RationalFunction.cancelled(ring, *_over_common(ring, terms))


def total(ring: Ring, terms: Iterable[RationalFunction]) -> RationalFunction:
    """The sum of the terms, cancelled once."""
    return RationalFunction.cancelled(ring, *_over_common(ring, [(t.num, t.den) for t in terms]))


def dlog(factor: Factor, variable: int) -> RationalFunction:
    """``d log(factor) / d variable``."""
    slope = factor.poly.derivative(variable)
    return RationalFunction(factor.ring, slope, {factor: 1} if slope else _NONE)


def directional_derivative(
    value: RationalFunction, field: Mapping[int, RationalFunction]
) -> RationalFunction:
    """``sum_v field[v] d value / d x_v``."""
    return dot(value.ring, [(weight, value.derivative(v)) for v, weight in field.items()])


@lru_cache(maxsize=64)
def function_slopes(ring: Ring) -> dict[int, tuple[RationalFunction, ...]]:
    """The derivatives of each function by the variables, by its position."""
    return {
        k: tuple(RationalFunction.from_data(ring, *slope) for slope in slopes)
        for k, slopes in zip(ring.functions, ring.slopes, strict=True)
    }


def varying_factors(value: RationalFunction) -> Powers:
    """The irreducible factors that depend on a variable, with their signed powers; none for 0."""
    if not value:
        return {}
    powers = value.ring.invert(value.num)[1] | {f: -k for f, k in value.den.items()}
    return {f: k for f, k in sorted(powers.items()) if f.variables}


def monomial_coefficients(value: RationalFunction) -> dict[tuple[int, ...], RationalFunction]:
    """The coefficients of a polynomial in the variables, by the negatives of its exponents."""
    terms: dict[tuple[int, ...], RationalFunction] = {(): value}
    for v in value.ring.axes:
        parts = ((key, part.coefficients(v)) for key, part in terms.items())
        terms = {(*key, -k): c for key, some in parts for k, c in enumerate(some) if c}
    return terms


def leading_at_infinity(value: RationalFunction, variable: int) -> RationalFunction:
    """The coefficient of the highest power of a variable in the expansion at infinity."""
    lead = RationalFunction(value.ring, leading_coefficient(value.num, variable))
    for factor, power in value.den.items():
        if (over := _over_lead(factor, variable)) is not None:
            lead *= over if power == 1 else over**power
    return lead


@lru_cache(maxsize=4096)
def _over_lead(factor: Factor, variable: int) -> RationalFunction | None:
    """The inverse of the leading coefficient in a variable, unless that is 1."""
    lead = leading_coefficient(factor.poly, variable)
    return None if lead.is_one() else RationalFunction(factor.ring, lead).inverse()


def zero_of(factor: Factor, variable: int) -> RationalFunction:
    """The value of the variable at which a factor that is linear in it vanishes."""
    constant, slope = RationalFunction(factor.ring, factor.poly).coefficients(variable)
    return -constant / slope


def least_multiple(denominators: Iterable[Powers]) -> Powers:
    common: Powers = {}
    for den in denominators:
        for factor, power in den.items():
            if power > common.get(factor, 0):
                common[factor] = power
    return common


def _cancel(
    ring: Ring, num: Polynomial, den: Powers, suspects: Collection[Factor]
) -> tuple[Polynomial, Powers]:
    """Most trial divisions fail, so cheaper tests rule out what they can."""
    if (terms := len(num)) == 1:
        if num.term_content().is_one():
            return num, den
        suspects = [f for f in suspects if f.is_symbol]
    elif terms >= _LONG and not ring.has_relations:
        letters = [f for f in suspects if f.is_letter and not f.is_symbol]
        if len(letters) >= _MANY:
            short = num.subs({ring.eps: 1})
            suspects = [
                f for f in suspects if f not in letters or ring.divide(short, f) is not None
            ]
    left = den
    for factor in suspects:
        if factor.is_symbol and num.term_content().is_one():
            continue
        if (quotient := ring.divide(num, factor)) is None:
            continue
        num, power = quotient, den[factor] - 1
        if power:
            num, cancelled = ring.divide_out(num, factor, power)
            power -= cancelled
        left = {**left, factor: power}
        if not power:
            del left[factor]
    return num, left


def times_powers(a: Powers, b: Powers) -> Powers:
    """The powers of the product of two denominators."""
    if not a or not b:
        return a or b
    both = dict(a)
    for factor, power in b.items():
        both[factor] = both.get(factor, 0) + power
    return both


def _over_common(
    ring: Ring, terms: Sequence[tuple[Polynomial, Powers]]
) -> tuple[Polynomial, Powers]:
    """The sum of the terms over their least common denominator, not cancelled."""
    if (count := len(terms)) > 2:
        # Halving keeps the cofactors small: neighbours tend to share their denominators.
        left, den = _over_common(ring, terms[: count // 2]) if count > 3 else terms[0]
        right, other = _over_common(ring, terms[count // 2 :])
    elif count == 2:
        (left, den), (right, other) = terms
    else:
        return terms[0] if terms else (ring.constant(0), _NONE)
    if den == other:
        return left + right, den
    common = den | other
    for factor, power in common.items():
        if (own := den.get(factor, 0)) < power:
            left *= factor.power(power - own)
        elif lack := own - other.get(factor, 0):
            right, common[factor] = right * factor.power(lack), own
    return ring.reduce(left + right), common
