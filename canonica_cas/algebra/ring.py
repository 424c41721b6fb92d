"""The polynomial ring of a system, and its interned irreducible polynomials."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from math import prod
from typing import Any, ClassVar, NamedTuple
from weakref import WeakValueDictionary

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz_mpoly, fmpz_mpoly_ctx
from flint.utils.flint_exceptions import DomainError

from canonica_cas.algebra.factorization import inverse_from
from canonica_cas.algebra.numbers import NumberField
from canonica_cas.algebra.polynomial import (
    Polynomial,
    content,
    is_number,
    leading_coefficient,
)

Factorization = tuple[Polynomial, dict["Factor", int]]
"""A unit of the number field, and the powers of the irreducible factors."""

Slopes = tuple[tuple[str, tuple[tuple[str, int], ...]], ...]
"""A function's derivative by each variable, as ``RationalFunction.data`` gives it."""

# Up to this many terms, a whole remainder costs less than the exception of an exact division.
_SHORT = 8
_DIVIDED_IN_TURN = 16
_RATIONALS = NumberField()


class Radical(NamedTuple):
    """A named square root; ``square`` is a polynomial as ``str`` writes it."""

    name: str
    square: str


class Factor:
    """An irreducible polynomial. A ring makes one object of each, so ``is`` compares them."""

    def __init__(self, ring: Ring, poly: Polynomial) -> None:
        self.ring = ring
        self.poly = poly
        self.degrees = tuple(map(int, poly.degrees()))
        has_function = any(self.degrees[k] for k in ring.functions)
        self.variables = tuple(v for v in ring.axes if self.degrees[v] or has_function)
        self.key = (int(poly.total_degree()), len(poly), str(poly))
        self.is_symbol = len(poly) == 1
        self.has_regulator = self.degrees[ring.eps] > 0
        self._powers = {1: poly}

    def power(self, exponent: int) -> Polynomial:
        if exponent not in self._powers:
            self._powers[exponent] = self.ring.reduce(self.poly**exponent)
        return self._powers[exponent]

    @property
    def is_letter(self) -> bool:
        """Whether it may appear in a dlog: it depends on a variable, and not on the regulator."""
        return bool(self.variables) and not self.has_regulator

    @property
    def simplest_variable(self) -> int:
        """The first of the variables in which the degree is lowest, but not zero."""
        return min(self.variables, key=self.degrees.__getitem__)

    def __lt__(self, other: Factor) -> bool:
        return self.key < other.key

    def __reduce__(self) -> tuple[Any, ...]:
        return Ring.load_factor, (self.ring, self.key[2])

    def __repr__(self) -> str:
        return self.ring.spell(self.key[2])


class Ring:
    """``K[variables, regulator, parameters, radicals]`` over a number field ``K``.

    Symbols are addressed by position, in that order, with the generators of ``K`` last. Inside
    FLINT they are called ``x1, ..., eps, p1, ..., g1, ..., r1, ...``: ``str`` of a polynomial is
    safe in any engine's script, whatever the user's names are. ``Ring.of`` makes one object per
    ring. A radical is the square root of a polynomial, which ``radicands`` gives by position. In
    normal form a numerator is linear in each radical, and a denominator holds none.

    The last parameters may be ``functions`` of the variables, with one entry of ``slopes`` each.
    They obey no algebraic relation, so only derivatives tell them from the other parameters.
    """

    _made: ClassVar[WeakValueDictionary[tuple[Any, ...], Ring]] = WeakValueDictionary()

    def __init__(
        self,
        variables: tuple[str, ...],
        regulator: str,
        parameters: tuple[str, ...],
        field: NumberField,
        radicals: tuple[Radical, ...],
        slopes: tuple[Slopes, ...],
    ) -> None:
        self.variables = variables
        self.regulator = regulator
        self.parameters = parameters
        self.field = field
        self.radicals = radicals
        self.names = (*variables, regulator, *parameters, *(r.name for r in radicals))
        self.axes = range(len(variables))
        self.eps = len(variables)
        # The generators of the number field; roots of polynomials are the radicals.
        self.roots = range(len(self.names), len(self.names) + len(field.radicands))
        self.symbols = (
            *(f"x{i + 1}" for i in self.axes),
            "eps",
            *(f"p{i + 1}" for i in range(len(parameters))),
            *(f"g{i + 1}" for i in range(len(radicals))),
            *(f"r{i + 1}" for i in range(len(field.radicands))),
        )
        self.context = fmpq_mpoly_ctx.get(self.symbols, "lex")
        self._integral = fmpz_mpoly_ctx.get(self.symbols, "lex")
        self.gens = tuple(self.context.gens())
        self.relations = [
            self.gens[i] ** 2 - r for i, r in zip(self.roots, field.radicands, strict=True)
        ]
        first = len(self.names) - len(radicals)
        self.slopes = slopes
        self.functions = range(first - len(slopes), first)
        self.constants = parameters[: len(parameters) - len(slopes)]
        self.radicands = {k: self.load(r.square) for k, r in enumerate(radicals, first)}
        self.has_relations = bool(self.relations or radicals)
        # x12 must go before x1.
        self._placeholders = [(s, f"{{{k}}}") for k, s in enumerate(self.symbols)][::-1]
        self._factors: dict[str, Factor] = {}
        self.factorize_text = lru_cache(maxsize=1 << 14)(self._factorize_text)
        self._given: dict[str, Factorization] = {}

    @classmethod
    def of(
        cls,
        variables: Iterable[str],
        regulator: str = "eps",
        parameters: Iterable[str] = (),
        field: NumberField = _RATIONALS,
        radicals: Iterable[Radical] = (),
        slopes: Iterable[Slopes] = (),
    ) -> Ring:
        key = (
            tuple(variables),
            regulator,
            tuple(parameters),
            field,
            tuple(radicals),
            tuple(slopes),
        )
        return cls._made.get(key) or cls._made.setdefault(key, cls(*key))

    def over(self, field: NumberField) -> Ring:
        """The same symbols over another field, which begins like this one if there are radicals."""
        symbols = self.variables, self.regulator, self.parameters
        return Ring.of(*symbols, field, self.radicals, self.slopes)

    @property
    def base(self) -> Ring:
        """The ring without its radicals, in which any functions are mere parameters."""
        return Ring.of(self.variables, self.regulator, self.parameters, self.field)

    def __reduce__(self) -> tuple[Any, ...]:
        symbols = self.variables, self.regulator, self.parameters
        return Ring.of, (*symbols, self.field, self.radicals, self.slopes)

    def __repr__(self) -> str:
        return f"{self.field}[{', '.join(self.names)}]"

    def spell(self, text: str, names: Sequence[str] | None = None) -> str:
        """Replace FLINT's names in ``text`` by the user's, or by one of ``names`` per symbol."""
        if names and len(names) != len(self.symbols):
            raise ValueError(f"{len(names)} names for {len(self.symbols)} symbols")
        for symbol, placeholder in self._placeholders:
            text = text.replace(symbol, placeholder)
        return text.format(*(names or (*self.names, *self.field.names)))

    def load(self, text: str) -> Polynomial:
        """The inverse of ``str`` on polynomials, for text that this package wrote."""
        # The parser over the integers is the quicker one.
        return fmpq_mpoly(text if "/" in text else fmpz_mpoly(text, self._integral), self.context)

    def load_factor(self, text: str) -> Factor:
        return self._factors.get(text) or self.intern(self.load(text))

    def linear_factor(self, symbol: int, zero: int = 0) -> Factor:
        """The symbol less a number."""
        return self.intern(self.gens[symbol] - zero)

    def constant(self, number: int | fmpq) -> Polynomial:
        return self.context.constant(number)

    def square_root(self, n: int) -> Polynomial | None:
        """The principal square root of an integer, if the field has it."""
        found = self.field.square_root(n)
        if found is None:
            return None
        return prod((self.gens[self.roots[i]] for i in found[1]), start=self.constant(found[0]))

    def reduce(self, poly: Polynomial) -> Polynomial:
        """The normal form modulo the relations ``r_i^2 = radicand``."""
        if not self.has_relations:
            return poly
        for position, radicand in self.radicands.items():
            while poly.degrees()[position] > 1:
                high, low = divmod(poly, self.gens[position] ** 2)
                poly = low + high * radicand
        for relation in self.relations:
            poly %= relation
        return poly

    def expand(self, powers: dict[Factor, int]) -> Polynomial:
        product = None
        for factor, exponent in powers.items():
            power = factor.power(exponent)
            product = power if product is None else self.reduce(product * power)
        return self.constant(1) if product is None else product

    def divide(self, poly: Polynomial, factor: Factor, power: int = 1) -> Polynomial | None:
        """``poly / factor^power`` if that is a polynomial."""
        divisor = factor.poly if power == 1 else factor.power(power)
        if self.relations:
            # The leading monomial of a factor has no root in it, so division commutes with reduce.
            quotient, remainder = divmod(poly, divisor)
            return None if self.reduce(remainder) else self.reduce(quotient)
        if (terms := len(poly)) <= _SHORT:
            if terms == 1 and not factor.is_symbol:
                return None
            quotient, remainder = divmod(poly, divisor)
            return None if remainder else quotient
        try:
            return poly / divisor
        except DomainError:
            return None

    def divide_out(
        self, poly: Polynomial, factor: Factor, most: int = sys.maxsize
    ) -> tuple[Polynomial, int]:
        """``(poly / factor^k, k)`` for the largest ``k`` up to ``most``; ``poly`` is not zero."""
        order = 0
        while order < most and (quotient := self.divide(poly, factor)) is not None:
            poly, order = quotient, order + 1
            if order == _DIVIDED_IN_TURN:
                # A high power is likely to be the whole polynomial, or most of it.
                ratios = zip(poly.degrees(), factor.degrees[: len(self.names)], strict=False)
                step = min(most - order, *(int(d) // k for d, k in ratios if k))
                while step:
                    if order + step <= most and (quotient := self.divide(poly, factor, step)):
                        poly, order = quotient, order + step
                    step //= 2
        return poly, order

    def norm(self, poly: Polynomial) -> tuple[Polynomial, Polynomial]:
        """``(n, c)`` with ``n = c poly`` free of roots; ``c`` is a product of conjugates."""
        cofactor = self.constant(1)
        for root in self.roots:
            if poly.degrees()[root] > 0:
                conjugate = 2 * poly.subs({root: 0}) - poly
                poly, cofactor = self.reduce(poly * conjugate), self.reduce(cofactor * conjugate)
        return poly, cofactor

    def invert(self, poly: Polynomial) -> Factorization:
        """``(c, powers)`` with ``1 / poly = c / prod f^k``.

        The factors that depend on a variable are irreducible over the number field. The others
        are kept rational, and all are free of radicals, at the price of a ``c`` that is no number.
        """
        if not poly:
            raise ZeroDivisionError("division by zero")
        if is_number(poly):
            return self.constant(1 / poly.leading_coefficient()), {}
        if not self.radicals:
            return self.factorize_text(str(poly))
        cofactor, powers = self.constant(1), Counter[Factor]()
        for position, radicand in self.radicands.items():
            if poly.degrees()[position] > 0:
                odd, even = divmod(poly, radical := self.gens[position])
                other = even - odd * radical if even else radical
                cofactor = self.reduce(cofactor * other)
                poly = self.reduce(poly * other) if even else odd
                if not even:  # the radicand is factorized apart, since it comes again and again
                    unit, factors = self.invert(radicand)
                    cofactor, powers = self.reduce(cofactor * unit), powers + Counter(factors)
        if not poly:
            raise ZeroDivisionError("division by zero")
        unit, factors = self.factorize_text(str(poly))
        return self.reduce(cofactor * unit), dict(sorted((powers + Counter(factors)).items()))

    def learn(self, poly: Polynomial, irreducibles: Sequence[Polynomial]) -> None:
        """Record the irreducible factors over Q of a rational ``poly``, found by an engine."""
        self._given[str(poly)] = inverse_from(self, poly, irreducibles)

    def _factorize_text(self, text: str) -> Factorization:
        if text in self._given:
            return self._given[text]
        poly = self.load(text)
        if not self.roots and poly.total_degree() == 1:
            return self.constant(1 / (size := content(poly))), {self.intern(poly / size): 1}
        return inverse_from(self, poly, [f for f, _ in self.norm(poly)[0].factor()[1]])

    def monic(self, poly: Polynomial) -> Polynomial:
        """The primitive multiple of ``poly`` whose leading coefficient is rational."""
        lead = poly
        for symbol in range(len(self.names)):
            lead = leading_coefficient(lead, symbol)
        poly = self.reduce(poly * self.norm(lead)[1])
        return poly / content(poly)

    def intern(self, poly: Polynomial) -> Factor:
        """The one Factor for an irreducible polynomial in its normal form."""
        text = str(poly)
        return self._factors.get(text) or self._factors.setdefault(text, Factor(self, poly))
