"""Truncated series ``t^lowest (c_0 + c_1 t + ...)``, for a rational number ``lowest``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq

from canonica_cas.algebra.rational import RationalFunction, Scalar, dot


@dataclass(frozen=True)
class Series:
    """The ``coefficients`` are all that are known. The first is zero only if all of them are."""

    lowest: fmpq
    coefficients: tuple[RationalFunction, ...]

    @staticmethod
    def of(lowest: fmpq | int, coefficients: Sequence[RationalFunction]) -> Series:
        first = next((k for k, c in enumerate(coefficients) if c), 0)
        return Series(fmpq(lowest) + first, tuple(coefficients[first:]))

    @staticmethod
    def of_function(value: RationalFunction, symbol: int, terms: int) -> Series:
        """The expansion of a rational function, which is not zero, where a symbol vanishes."""
        ring = value.ring
        zeros = [RationalFunction.number(ring, 0)] * terms

        def polynomial(part: RationalFunction) -> Series:
            return Series.of(0, [*part.coefficients(symbol), *zeros]).truncated(terms)

        numerator = polynomial(RationalFunction(ring, value.num))
        return numerator * polynomial(RationalFunction.product(ring, value.den)) ** -1

    def truncated(self, terms: int) -> Series:
        return Series(self.lowest, self.coefficients[:terms])

    def __add__(self, other: Series) -> Series:
        """The two lowest powers must differ by an integer."""
        low, high = sorted((self, other), key=lambda series: series.lowest)
        gap = high.lowest - low.lowest
        assert gap.q == 1
        padded = [low.coefficients[0] * 0] * int(gap) + list(high.coefficients)
        return Series.of(
            low.lowest, [a + b for a, b in zip(low.coefficients, padded, strict=False)]
        )

    def __mul__(self, other: Series | Scalar) -> Series:
        if not isinstance(other, Series):
            return Series(self.lowest, tuple(c * other for c in self.coefficients))
        a, b = self.coefficients, other.coefficients
        pairs = ([(a[i], b[k - i]) for i in range(k + 1)] for k in range(min(len(a), len(b))))
        return Series(self.lowest + other.lowest, tuple(dot(a[0].ring, some) for some in pairs))

    def __pow__(self, exponent: fmpq | int) -> Series:
        """For a fraction, the first coefficient must be 1."""
        a, power = self.coefficients, fmpq(exponent)
        assert power.q == 1 or a[0] == 1
        found, over = [a[0] ** int(power.p)], a[0].inverse()
        for k in range(1, len(a)):  # from a b' = exponent a' b
            pairs = [(a[i] * (power * i - (k - i)), found[k - i]) for i in range(1, k + 1)]
            found.append(dot(over.ring, pairs) * over / k)
        return Series(self.lowest * power, tuple(found))

    def derivative(self) -> Series:
        return Series.of(self.lowest - 1, [c * power for power, c in self.terms()])

    def integral(self) -> Series | None:
        """The integral without a constant term; None if it has a logarithm."""
        if any(c and power == -1 for power, c in self.terms()):
            return None
        return Series.of(
            self.lowest + 1, [c / (power + 1) if c else c for power, c in self.terms()]
        )

    def terms(self) -> list[tuple[fmpq, RationalFunction]]:
        return [(self.lowest + k, c) for k, c in enumerate(self.coefficients)]

    def at(self, inner: Series) -> Series:
        """The series in ``q``, where ``t = inner(q) = q + ...``."""
        power = inner**self.lowest
        total = power * self.coefficients[0]
        for c in self.coefficients[1:]:
            power *= inner
            total += power * c
        return total.truncated(len(self.coefficients))

    def reverted(self) -> Series:
        """``t(q)``, where ``q`` is this series, by Lagrange's formula. It begins with ``t``."""
        unit = Series(fmpq(0), self.coefficients)
        count = range(1, len(self.coefficients) + 1)
        return Series(fmpq(1), tuple((unit**-k).coefficients[k - 1] / k for k in count))
