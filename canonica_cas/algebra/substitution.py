"""Homomorphisms between rings: restriction to a slice, changes of variables, larger fields."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from flint import fmpq

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.polynomial import Polynomial, coefficients, degree, is_number
from canonica_cas.algebra.rational import Powers, RationalFunction, dot, times_powers
from canonica_cas.algebra.ring import Factor, Ring


class Homomorphism:
    """A map of rational functions. It raises ZeroDivisionError where a denominator goes to zero."""

    def __init__(self, target: Ring) -> None:
        self.target = target
        self._inverses: dict[Factor, RationalFunction] = {}
        self._denominators: dict[tuple[tuple[Factor, int], ...], tuple[Polynomial, Powers]] = {}

    def polynomial(self, poly: Polynomial) -> RationalFunction:
        raise NotImplementedError

    def over(self, factor: Factor) -> RationalFunction:
        """The image of ``1 / factor``."""
        if factor not in self._inverses:
            self._inverses[factor] = self.polynomial(factor.poly).inverse()
        return self._inverses[factor]

    def __call__(self, value: RationalFunction) -> RationalFunction:
        image = self.polynomial(value.num)
        if not value.den:
            return image
        if (over := self._denominators.get(powers := tuple(value.den.items()))) is None:
            over = self._denominators[powers] = self._image_over(powers)
        num, den = over
        den = times_powers(image.den, den)
        return RationalFunction.cancelled(self.target, self.target.reduce(image.num * num), den)

    def _image_over(self, powers: tuple[tuple[Factor, int], ...]) -> tuple[Polynomial, Powers]:
        """The image of ``1 / prod f^k``, not cancelled."""
        num, den = self.target.constant(1), Powers()
        for factor, power in powers:
            over = self.over(factor)
            num *= over.num**power
            for f, k in over.den.items():
                den[f] = den.get(f, 0) + k * power
        return num, den

    def matrix(self, matrix: Matrix) -> Matrix:
        return matrix.map(self, self.target)


class Restriction(Homomorphism):
    """Give numbers to some symbols, within one ring."""

    def __init__(self, ring: Ring, values: Mapping[int, int | fmpq]) -> None:
        super().__init__(ring)
        self.values: dict[int | str, int | fmpq] = dict(values.items())

    def polynomial(self, poly: Polynomial) -> RationalFunction:
        return RationalFunction(self.target, poly if is_number(poly) else poly.subs(self.values))

    def matrix(self, matrix: Matrix) -> Matrix:
        return super().matrix(matrix) if self.values else matrix

    def __reduce__(self) -> tuple[Any, ...]:
        return restriction, (self.target, self.values)


def restriction(ring: Ring, values: Mapping[int, int | fmpq]) -> Restriction:
    """The restriction to ``values``, with the factorizations that earlier work has found."""
    return _restriction(ring, tuple(sorted(values.items())))


@lru_cache(maxsize=512)
def _restriction(ring: Ring, values: tuple[tuple[int, int | fmpq], ...]) -> Restriction:
    return Restriction(ring, dict(values))


class Reciprocal(Homomorphism):
    """``x -> 1/x`` for one variable, which no radicand holds."""

    def __init__(self, ring: Ring, variable: int) -> None:
        super().__init__(ring)
        self._variable = variable
        self._x = ring.linear_factor(variable)

    def polynomial(self, poly: Polynomial) -> RationalFunction:
        if (power := degree(poly, self._variable)) <= 0:
            return RationalFunction(self.target, poly)
        mirrored, *higher = coefficients(poly, self._variable)
        for coefficient in higher:
            mirrored = mirrored * self._x.poly + coefficient
        return RationalFunction(self.target, mirrored, {self._x: power})


class Substitution(Homomorphism):
    """Replace symbols, by name, with rational functions; the other names keep their meaning."""

    def __init__(
        self, source: Ring, target: Ring, images: Mapping[str, RationalFunction] | None = None
    ) -> None:
        super().__init__(target)
        images = images or {}
        self.images = [
            images[name]
            if name in images
            else RationalFunction.symbol(target, target.names.index(name))
            for name in source.names
        ]
        for radicand in source.field.radicands:
            if (root := target.square_root(radicand)) is None:
                raise ValueError(f"{target.field} does not contain {source.field}")
            self.images.append(RationalFunction(target, root))
        self._numerators = [image.num for image in self.images]
        self._fractions = [i for i, image in enumerate(self.images) if image.den]
        self._power = lru_cache(maxsize=None)(lambda symbol, k: self.images[symbol] ** k)

    def polynomial(self, poly: Polynomial) -> RationalFunction:
        return self._compose(poly, self._fractions)

    def _compose(self, poly: Polynomial, fractions: list[int]) -> RationalFunction:
        target = self.target
        if not fractions:
            return RationalFunction(
                target, target.reduce(poly.compose(*self._numerators, ctx=target.context))
            )
        symbol, *others = fractions
        pairs = [
            (self._compose(c, others), self._power(symbol, k))
            for k, c in enumerate(coefficients(poly, symbol))
            if c
        ]
        return dot(target, pairs)


def replacing(ring: Ring, images: Mapping[int, RationalFunction]) -> Substitution:
    """``x_v -> images[v]`` within one ring, so that a new variable keeps the old one's name."""
    return Substitution(ring, ring, {ring.names[v]: image for v, image in images.items()})
