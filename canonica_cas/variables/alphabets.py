"""What a change of one variable does to an alphabet, and which change keeps it smallest."""

from __future__ import annotations

from bisect import insort
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import islice, permutations
from math import comb
from typing import TypeVar

from canonica_cas.algebra.polynomial import Polynomial, coefficients, content, degree
from canonica_cas.algebra.rational import RationalFunction, varying_factors
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.algebra.substitution import replacing
from canonica_cas.variables import covers
from canonica_cas.variables.budget import Budget

T = TypeVar("T")
Cost = TypeVar("Cost", int, tuple[int, ...])

_FINALISTS = 8
# In the budget's units: a call into FLINT, and the test whether a factor splits over the field.
_CALL = 6
_SPLITTING = 50
# From this many terms on, each costs twice as much.
_LONG = 2000
_PRODUCTS_PER_UNIT = 200


class Alphabets:
    """The costly steps of the search. Each is paid for from the budget."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget

    def divisor(self, value: RationalFunction) -> dict[Factor, int]:
        """The orders of the zeros and poles that depend on a variable."""
        ring, terms, top = value.ring, len(value.num), int(value.num.total_degree())
        work = _CALL + terms + terms**2 // _LONG + top**2 // 8
        if ring.roots and top > 1:
            work = (work + _SPLITTING) * 3 ** len(ring.roots)
        self.budget.spend(work)
        return varying_factors(value)

    def pulled(self, value: RationalFunction, v: int, image: RationalFunction) -> RationalFunction:
        """``value`` at ``x_v = image``, for a polynomial."""
        self._pay_for_products(value.num, v, image)
        return replacing(image.ring, {v: image})(value)

    def pulled_letters(
        self, letters: Iterable[Factor], v: int, image: RationalFunction
    ) -> list[Factor]:
        into = replacing(image.ring, {v: image})
        found: set[Factor] = set()
        for letter in letters:
            if letter.degrees[v]:
                self._pay_for_products(letter.poly, v, image)
                found.update(self.divisor(into.polynomial(letter.poly)))
            else:
                found.add(letter)
        return sorted(found)

    def cover_cost(self, letters: Iterable[Factor], v: int, image: RationalFunction) -> int:
        length = len(image.num) + sum(image.den.values()) + len(image.den)
        return 8 * alphabet_cost(self.pulled_letters(letters, v, image)) + length

    def best_coordinate(
        self, letters: list[Factor], v: int, image: RationalFunction
    ) -> RationalFunction:
        """The same cover, with three of the points that matter moved to 0, infinity and 1."""
        ring = image.ring
        u, one = RationalFunction.symbol(ring, v), RationalFunction.number(ring, 1)
        pulled = self.pulled_letters(letters, v, image)
        points = [None, *islice(covers.zeros(pulled, v), covers.SPECIAL_POINTS)]
        self.budget.spend(len(points) ** 2 * sum(_CALL + _size(p) ** 2 for p in points if p))
        moves = [u, *(covers.fractional(u, z, p, u) for z, p in permutations(points, 2))]
        moves += [
            covers.fractional(u, zero, pole, u * covers.cross_ratio(third, zero, pole, one))
            for zero, pole, third in permutations(points, 3)
        ]
        ranked = cheapest(
            moves,
            _FINALISTS,
            lambda move: alphabet_cost(self.pulled_letters(pulled, v, move)),
            self._least_cost_after(pulled, v),
        )
        finalists = (replacing(ring, {v: move})(image) for move in ranked)
        return min(finalists, key=lambda cover: self.cover_cost(letters, v, cover))

    def _least_cost_after(
        self, letters: Sequence[Factor], v: int
    ) -> Callable[[RationalFunction], int]:
        """A lower bound on the alphabet's cost after a fractional linear change of ``x_v``.

        Such a change keeps a letter irreducible but for its content, so nothing is factorized.
        """
        fixed = alphabet_cost(f for f in letters if not f.degrees[v])
        moving = [coefficients(f.poly, v) for f in letters if f.degrees[v] and not f.ring.roots]

        def bound(move: RationalFunction) -> int:
            cost, numerator, denominator = fixed, move.num, move.ring.expand(move.den)
            for *lower, poly in moving:
                power = denominator
                for coefficient in reversed(lower):
                    self.budget.spend(len(poly) * _size(move) // _PRODUCTS_PER_UNIT)
                    poly, power = poly * numerator + coefficient * power, power * denominator
                self.budget.spend(2 + len(poly) // 6)
                if degree(poly, v) > 0:
                    poly /= reduce(Polynomial.gcd, coefficients(poly, v))
                    cost += _letter_cost(move.ring, poly / content(poly))
            return cost

        return bound

    def _pay_for_products(self, poly: Polynomial, v: int, image: RationalFunction) -> None:
        """A power of the image has at most so many terms, and fills a box at most."""
        power, polynomials = degree(poly, v), (image.num, image.ring.expand(image.den))
        box = 1
        for degrees in zip(*(p.degrees() for p in polynomials), strict=True):
            box *= 1 + power * int(max(degrees))
        terms = min(box, comb(power + sum(map(len, polynomials)) - 1, power))
        self.budget.spend(power + len(poly) * terms // _PRODUCTS_PER_UNIT)


def alphabet_cost(letters: Iterable[Factor]) -> int:
    """Low degrees matter most, then few terms and small numbers."""
    return sum(_letter_cost(f.ring, f.poly) for f in letters)


def cheapest(
    items: Sequence[T], count: int, cost: Callable[[T], Cost], least: Callable[[T], Cost]
) -> list[T]:
    """``sorted(items, key=cost)[:count]``, sparing what the lower bound ``least`` rules out."""
    best: list[tuple[Cost, int]] = []
    for bound, k in sorted((least(item), k) for k, item in enumerate(items)):
        if len(best) >= count and best[count - 1] < (bound, k):
            break
        insort(best, (cost(items[k]), k))
    return [items[k] for _, k in best[:count]]


def _letter_cost(ring: Ring, poly: Polynomial) -> int:
    bits = sum([c.p.bit_length() for c in poly.coeffs()])
    return 16 * int(max(poly.degrees()[: ring.eps])) ** 2 + 2 * len(poly) + 2 * int(bits)


def _size(value: RationalFunction) -> int:
    return len(value.num) + sum(k * len(f.poly) for f, k in value.den.items())
