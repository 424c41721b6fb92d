"""Laurent series in eps whose coefficients are polynomials in named constants."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, lru_cache
from math import prod
from typing import Any, TypeAlias

from flint import fmpq

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.rational import RationalFunction, Scalar, dot
from canonica_cas.algebra.ring import Ring

EXACT = 1 << 40
"""The precision of a series that has no error term; anything above half of it is as good."""


@dataclass(frozen=True, order=True)
class Atom:
    """A constant with Mathematica's name and arguments, or ``c[master, order]``."""

    name: str
    key: tuple[Any, ...]
    arguments: tuple[Any, ...] = field(compare=False)

    @staticmethod
    def of(name: str, *arguments: Any) -> Atom:
        # Products are cached, and must not hand out the namesake from another ring.
        key = tuple(a if isinstance(a, int) else (repr(a), _ring_key(a.ring)) for a in arguments)
        return Atom(name, key, arguments)


def _ring_key(ring: Ring) -> tuple[Any, ...]:
    return ring.variables, ring.regulator, ring.parameters, ring.field.radicands


Monomial: TypeAlias = tuple[tuple[Atom, int | Fraction], ...]


@lru_cache(maxsize=1 << 16)
def monomial_product(a: Monomial, b: Monomial) -> Monomial:
    powers = dict(a)
    for atom, k in b:
        powers[atom] = powers.get(atom, 0) + k
    return tuple(sorted((atom, k) for atom, k in powers.items() if k))


@dataclass(frozen=True, repr=False)
class Series:
    """``sum terms[k, m] eps^k m + O(eps^precision)``. Coefficients may hold parameters."""

    ring: Ring
    terms: dict[tuple[int, Monomial], RationalFunction]
    precision: int = EXACT

    @staticmethod
    def of(value: RationalFunction, power: int = 0) -> Series:
        return Series(value.ring, {(power, ()): value} if value else {})

    @staticmethod
    def number(ring: Ring, value: int | fmpq) -> Series:
        return Series.of(RationalFunction.number(ring, value))

    @staticmethod
    def atom(ring: Ring, name: str, *arguments: Any, exponent: int | Fraction = 1) -> Series:
        monomial = ((Atom.of(name, *arguments), exponent),)
        return Series(ring, {(0, monomial): RationalFunction.number(ring, 1)})

    @staticmethod
    def total(ring: Ring, parts: Iterable[Series]) -> Series:
        terms: dict[tuple[int, Monomial], RationalFunction] = {}
        precision = EXACT
        for part in parts:
            precision = min(precision, part.precision)
            for key, value in part.terms.items():
                terms[key] = terms[key] + value if key in terms else value
        return Series(ring, terms, precision).truncated(precision)

    @property
    def valuation(self) -> int:
        return min((k for k, _ in self.terms), default=self.precision)

    @property
    def is_exact(self) -> bool:
        return self.precision >= EXACT // 2

    def mapped(
        self,
        coefficients: Callable[[RationalFunction], RationalFunction] = lambda c: c,
        atoms: Callable[[Atom], Series | None] = lambda _: None,
    ) -> Series:
        """With each coefficient changed, and each constant for which ``atoms`` has a value."""
        images, parts = cache(atoms), [Series(self.ring, {}, self.precision)]
        for (k, monomial), c in self.terms.items():
            kept = tuple(power for power in monomial if images(power[0]) is None)
            term = Series(self.ring, {(k, kept): coefficients(c)})
            for atom, n in monomial:
                if (image := images(atom)) is not None:
                    term = prod([image if n > 0 else image.inverse(1)] * abs(int(n)), start=term)
            parts.append(term)
        return Series.total(self.ring, parts)

    def truncated(self, precision: int) -> Series:
        precision = min(precision, self.precision)
        terms = {key: c for key, c in self.terms.items() if key[0] < precision and c}
        return Series(self.ring, terms, precision)

    def shifted(self, power: int) -> Series:
        """Times ``eps^power``."""
        terms = {(k + power, m): c for (k, m), c in self.terms.items()}
        return Series(self.ring, terms, self.precision + power)

    def coefficient(self, power: int) -> Series:
        return Series(self.ring, {(0, m): c for (k, m), c in self.terms.items() if k == power})

    def as_rational(self) -> RationalFunction | None:
        """The value, if it is exact and free of eps and of named constants."""
        if not self.is_exact or any(key != (0, ()) for key in self.terms):
            return None
        return self.terms.get((0, ()), RationalFunction.number(self.ring, 0))

    def __add__(self, other: Series) -> Series:
        return Series.total(self.ring, (self, other))

    def __sub__(self, other: Series) -> Series:
        return self + other * -1

    def __mul__(self, other: Series | Scalar) -> Series:
        if not isinstance(other, Series):
            scaled = {key: c * other for key, c in self.terms.items()} if other else {}
            return Series(self.ring, scaled, self.precision)
        precision = min(self.precision + other.valuation, other.precision + self.valuation, EXACT)
        pairs: dict[tuple[int, Monomial], list[tuple[RationalFunction, RationalFunction]]] = {}
        for (k, m), a in self.terms.items():
            for (j, n), b in other.terms.items():
                if k + j < precision:
                    pairs.setdefault((k + j, monomial_product(m, n)), []).append((a, b))
        terms = {key: c for key, some in pairs.items() if (c := dot(self.ring, some))}
        return Series(self.ring, terms, precision)

    def composed(self, taylor: Callable[[int], Series | Scalar], length: int) -> Series:
        """``sum_(n > 0) taylor(n) self^n + O(eps^length)``, for a series that vanishes at 0."""
        parts: list[Series] = []
        power = self.truncated(length)
        while power.terms:
            parts.append(power * taylor(len(parts) + 1))
            power = (power * self).truncated(length)
        return Series.total(self.ring, [*parts, power])

    def inverse(self, length: int) -> Series:
        """The inverse, with at most ``length`` orders unless it is a single one."""
        if not self.terms:
            raise ZeroDivisionError
        low = self.valuation
        lead = self.coefficient(low)
        if len(lead.terms) > 1:
            over = Series.atom(self.ring, "Sum", lead, exponent=-1)
        else:
            [((_, monomial), c)] = lead.terms.items()
            over = Series(self.ring, {(0, tuple((a, -k) for a, k in monomial)): c.inverse()})
        rest = (self.shifted(-low) - lead) * over
        if rest.valuation < EXACT // 2:
            over += rest.composed(lambda n: (-1) ** n, length) * over
        return over.shifted(-low)

    def __repr__(self) -> str:
        return repr(sorted(self.terms.items(), key=lambda term: term[0]))


def valuation(value: RationalFunction, symbol: int) -> int:
    """The order of the zero where a symbol vanishes, negative at a pole."""
    return value.valuation(value.ring.load_factor(value.ring.symbols[symbol]))


def row_valuations(matrix: Matrix) -> list[int]:
    """The power of eps with which each row starts, for the rows that are not zero."""
    return [min(valuation(x, matrix.ring.eps) for x in row.values()) for row in matrix.rows if row]


def laurent(value: RationalFunction, symbol: int, precision: int) -> dict[int, RationalFunction]:
    """The coefficients of the powers of a symbol below ``precision`` that are not zero."""
    ring = value.ring
    moving = {f: k for f, k in value.den.items() if f.degrees[symbol]}
    fixed = {f: k for f, k in value.den.items() if f not in moving}
    pole = moving.pop(ring.load_factor(ring.symbols[symbol]), 0)
    numerator = RationalFunction(ring, value.num, fixed).coefficients(symbol)
    lead, *rest = RationalFunction.product(ring, moving).coefficients(symbol)
    over = lead.inverse()
    found: list[RationalFunction] = []
    for k in range(precision + pole if moving else min(precision + pole, len(numerator))):
        known = dot(ring, [pair for pair in zip(rest, found[::-1], strict=False) if all(pair)])
        found.append((numerator[k] - known if k < len(numerator) else -known) * over)
    return {k - pole: c for k, c in enumerate(found) if c}


def matrix_laurent(matrix: Matrix, symbol: int, precision: int) -> dict[int, Matrix]:
    """The same for a matrix."""
    entries: dict[int, list[tuple[int, int, RationalFunction]]] = {}
    for i, j, value in matrix.entries():
        for k, c in laurent(value, symbol, precision).items():
            entries.setdefault(k, []).append((i, j, c))
    return {k: Matrix.from_entries(matrix.ring, matrix.shape, entries[k]) for k in sorted(entries)}
