"""Arithmetic within the limits: the size of a result is estimated before it is computed."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce
from math import comb, prod
from typing import NamedTuple, TypeAlias

from canonica_cas.algebra.polynomial import Polynomial, is_number
from canonica_cas.algebra.rational import (
    Powers,
    RationalFunction,
    least_multiple,
    times_powers,
    total,
)
from canonica_cas.algebra.ring import Ring
from canonica_cas.runtime.limits import LimitError, Limits

_SMALL = 2000
_WORD = 64


class Sum(NamedTuple):
    terms: list[Tree]


class Product(NamedTuple):
    factors: list[tuple[Tree, int]]


class Integral(NamedTuple):
    key: str


class NotLinearError(Exception):
    """Integrals are multiplied, or stand where only a coefficient can."""


Tree: TypeAlias = Polynomial | Sum | Product | Integral
"""An expression whose divisions wait until the denominators are factorized."""


class Expander:
    """Evaluates trees. All its large expansions together are held to ``limits.terms``."""

    def __init__(self, ring: Ring, limits: Limits) -> None:
        self.ring = ring
        self.limits = limits
        self.denominators: dict[int, Polynomial] = {}
        self._inverses: dict[tuple[int, int], RationalFunction] = {}
        self._spent = 0

    def note(self, tree: Tree, power: int) -> None:
        """Remember the polynomials that ``tree^power`` divides by."""
        if power < 0 and isinstance(tree, Polynomial) and not is_number(tree):
            self.denominators[id(tree)] = tree
        elif power < 0 and isinstance(tree, Product):
            for factor, exponent in tree.factors:
                self.note(factor, -exponent)

    def times(self, a: Polynomial, b: Polynomial) -> Polynomial:
        self._allow_product(a, b)
        return self.ring.reduce(a * b)

    def power(self, base: Polynomial, power: int) -> Polynomial:
        """A negative power is for numbers only."""
        if not base and power <= 0:
            raise ZeroDivisionError
        if abs(power) > 1 and (power > self.limits.exponent or base not in self.ring.gens):
            self._allow_powers([(base, abs(power))])
        if power < 0:
            return self.ring.constant(base.leading_coefficient() ** power)
        return self.ring.reduce(base**power)

    def value(self, tree: Tree, power: int = 1) -> RationalFunction:
        if power == 1 and isinstance(tree, Polynomial):
            return RationalFunction(self.ring, tree)
        if power >= 0 or id(tree) not in self.denominators:
            return self._value(tree, power)
        # The same few factors stand in most denominators.
        if (key := (id(tree), power)) not in self._inverses:
            self._inverses[key] = self._value(tree, power)
        return self._inverses[key]

    def _value(self, tree: Tree, power: int) -> RationalFunction:
        if abs(power) > self.limits.exponent:
            raise LimitError(self.limits, "exponent")
        if isinstance(tree, Integral):
            raise NotLinearError
        if isinstance(tree, Product):
            if power <= 0 and not all(self.value(f) for f, k in tree.factors if k < 0):
                raise ZeroDivisionError
            return self._product([self.value(factor, k * power) for factor, k in tree.factors])
        if isinstance(tree, Sum):
            value = self._total([self.value(term) for term in tree.terms])
        else:
            value = RationalFunction(self.ring, tree)
        if power <= 0 and not value:
            raise ZeroDivisionError
        if power < 0:
            if value.den:
                self._allow_denominator(value.den)
            value = value.inverse()
        if abs(power) == 1:
            return value
        if not value.num.is_one():
            self._allow_powers([(value.num, abs(power))])
        return self._bounded(value ** abs(power))

    def _product(self, values: Sequence[RationalFunction]) -> RationalFunction:
        """Values with a number for their numerator cancel nothing, and come first."""
        num, den, others = self.ring.constant(1), Powers(), []
        for value in values:
            if value.num.is_one():
                den = times_powers(den, value.den)
            elif value and is_number(value.num):
                num, den = num * value.num, times_powers(den, value.den)
            else:
                others.append(value)
        first = self._bounded(RationalFunction(self.ring, num, den))
        return reduce(self._times, sorted(others, key=lambda value: len(value.num)), first)

    def combination(self, tree: Tree) -> dict[str | None, RationalFunction]:
        """The coefficient of each integral, and under None the terms without one."""
        if isinstance(tree, Integral):
            return {tree.key: RationalFunction.number(self.ring, 1)}
        if isinstance(tree, Sum):
            collected: dict[str | None, list[RationalFunction]] = {}
            for term in tree.terms:
                for key, value in self.combination(term).items():
                    collected.setdefault(key, []).append(value)
            return {key: self._total(values) for key, values in collected.items()}
        if isinstance(tree, Product):
            for n, (factor, power) in enumerate(tree.factors):
                if power == 1 and _has_integral(factor):
                    others = tree.factors[:n] + tree.factors[n + 1 :]
                    scale = self.value(Product([*others, (self.ring.constant(1), 1)]))
                    return {k: self._times(scale, v) for k, v in self.combination(factor).items()}
        return {None: self.value(tree)}

    def _times(self, a: RationalFunction, b: RationalFunction) -> RationalFunction:
        self._allow_product(a.num, b.num)
        return self._bounded(a * b)

    def _total(self, terms: Sequence[RationalFunction]) -> RationalFunction:
        common = least_multiple(term.den for term in terms)
        longest = max((term.num for term in terms), key=len)
        size = len(longest) * prod(len(f.poly) ** min(k, _WORD) for f, k in common.items())
        if size > _SMALL and any(term.den != common for term in terms):
            self._allow_denominator(common, longest)
        return total(self.ring, terms)

    def _bounded(self, value: RationalFunction) -> RationalFunction:
        if max(value.den.values(), default=0) > self.limits.exponent:
            raise LimitError(self.limits, "exponent")
        return value

    def _allow_denominator(self, den: Powers, *more: Polynomial) -> None:
        self._allow_powers([*((f.poly, k) for f, k in den.items()), *((p, 1) for p in more)])

    def _allow_product(self, a: Polynomial, b: Polynomial) -> None:
        degree = int(a.total_degree()) + int(b.total_degree())
        if len(a) * len(b) > _SMALL + len(a) + len(b) or degree > self.limits.exponent:
            self._allow_powers([(a, 1), (b, 1)])

    def _allow_powers(self, powers: Sequence[tuple[Polynomial, int]]) -> None:
        """Refuse ``prod p^k`` if its degree or its size would pass a limit."""
        powers = [(p, k) for p, k in powers if p and k]
        rows = ([k * int(d) for d in p.degrees()] for p, k in powers)
        degrees = [sum(column) for column in zip(*rows, strict=True)]
        if max(degrees[: len(self.ring.names)], default=0) > self.limits.exponent:
            raise LimitError(self.limits, "exponent")
        present = sum(map(bool, degrees))
        terms = min(
            prod(comb(len(p) + k - 1, k) for p, k in powers),
            prod(d + 1 for d in degrees),
            comb(sum(k * int(p.total_degree()) for p, k in powers) + present, present),
        )
        bits = sum(k * (_height(p) + (len(p) - 1).bit_length()) for p, k in powers)
        size = terms * (1 + bits // _WORD)
        if size > _SMALL + sum(len(p) for p, _ in powers):
            self._spent += size
            if self._spent > self.limits.terms:
                raise LimitError(self.limits, "terms")


def _has_integral(tree: Tree) -> bool:
    if isinstance(tree, Product):
        return any(_has_integral(factor) for factor, _ in tree.factors)
    if isinstance(tree, Sum):
        return any(map(_has_integral, tree.terms))
    return isinstance(tree, Integral)


def _height(poly: Polynomial) -> int:
    return int(max(c.height_bits() for c in poly.coeffs()))


def is_polynomial(tree: Tree) -> bool:
    if isinstance(tree, Product):
        return all(power >= 0 and is_polynomial(factor) for factor, power in tree.factors)
    return isinstance(tree, Polynomial)


def added(polynomials: Iterable[Polynomial]) -> Polynomial:
    """The sum, by halves, so that a long one takes linear time up to a logarithm."""
    terms = list(polynomials)
    if len(terms) <= 8:
        return sum(terms[1:], terms[0])
    return added(terms[: len(terms) // 2]) + added(terms[len(terms) // 2 :])
