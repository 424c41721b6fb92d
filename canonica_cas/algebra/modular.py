"""Images modulo word-size primes: a cheap look at large functions."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator, Mapping
from itertools import count
from typing import TypeVar

from flint import fmpq, fmpz, nmod, nmod_mat

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.polynomial import Polynomial
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Factor, Ring

T = TypeVar("T")

_PRIME_BITS = 62
_COORDINATE_BITS = 40


def primes(seed: int) -> Iterator[int]:
    """Primes of one machine word, from a seeded start downwards."""
    candidate = random.Random(seed).getrandbits(_PRIME_BITS - 2) | 3 << _PRIME_BITS - 2 | 1
    while True:
        candidate -= 2
        if fmpz(candidate).is_prime():
            yield candidate


def residue(number: fmpq, prime: int) -> nmod:
    """``number`` modulo ``prime``; ZeroDivisionError if the prime divides its denominator."""
    return nmod(number.p, prime) / nmod(number.q, prime)


class RandomPoint:
    """A seeded point modulo a prime. What is not zero there is not zero as a function."""

    def __init__(self, ring: Ring, seed: int) -> None:
        chance = random.Random(seed)
        radicands = ring.field.radicands
        self.prime = next(p for p in primes(seed) if all(fmpz(r).jacobi(p) == 1 for r in radicands))
        self._values = [fmpq(chance.getrandbits(_COORDINATE_BITS)) for _ in ring.names]
        self._values += [fmpq(fmpz(r % self.prime).sqrtmod(self.prime)) for r in radicands]
        for position, radicand in ring.radicands.items():
            square = fmpz(int(self.polynomial(radicand)))
            if square.jacobi(self.prime) != 1:
                raise ZeroDivisionError("a radicand is no square here")
            self._values[position] = fmpq(square.sqrtmod(self.prime))
        self._known: dict[int, tuple[RationalFunction, tuple[Polynomial, nmod, nmod]]] = {}
        self._inverses: dict[Factor, int] = {}
        self._logarithmic: dict[tuple[Factor, int], int] = {}

    def polynomial(self, poly: Polynomial) -> nmod:
        return residue(poly(*self._values), self.prime)

    def value(self, function: RationalFunction) -> nmod:
        _, numerator, over = self._parts(function)
        return numerator * over

    def slope(self, function: RationalFunction, symbol: int) -> nmod:
        """The value of the derivative by a variable."""
        if function.ring.radicals or function.ring.functions:
            return self.value(function.derivative(symbol))
        short, numerator, over = self._parts(function)
        logarithmic = 0
        for factor, power in function.den.items():
            if (factor, symbol) not in self._logarithmic:
                change = self.polynomial(factor.poly.derivative(symbol))
                self._logarithmic[factor, symbol] = int(change / self.polynomial(factor.poly))
            logarithmic += power * self._logarithmic[factor, symbol]
        return (self.polynomial(short.derivative(symbol)) - numerator * logarithmic) * over

    def matrix(self, matrix: Matrix, derivative: int | None = None) -> nmod_mat:
        """The value of the matrix, or of its derivative by one symbol."""
        image = nmod_mat(*matrix.shape, self.prime)
        for i, j, entry in matrix.entries():
            image[i, j] = self.value(entry) if derivative is None else self.slope(entry, derivative)
        return image

    def _parts(self, function: RationalFunction) -> tuple[Polynomial, nmod, nmod]:
        """The numerator at this eps, which has far fewer terms, its value, and ``1 / den``."""
        if id(function) not in self._known:
            eps, over = function.ring.eps, 1
            short = function.num.subs({eps: self._values[eps]})
            for factor, power in function.den.items():
                if factor not in self._inverses:
                    self._inverses[factor] = int(1 / self.polynomial(factor.poly))
                over *= pow(self._inverses[factor], power, self.prime)
            parts = short, self.polynomial(short), nmod(over, self.prime)
            self._known[id(function)] = function, parts
        return self._known[id(function)][1]


def at_random_point(ring: Ring, seed: int, measure: Callable[[RandomPoint], T]) -> T:
    """``measure`` at the first seeded point that is not a pole of what it evaluates."""
    while True:
        try:
            return measure(RandomPoint(ring, seed))
        except ZeroDivisionError:
            seed += 1


def is_invertible(matrix: Matrix, seed: int = 0) -> bool:
    """True is a proof. False errs with a probability of about ``(degree / 2^40)^2``."""
    return any(
        at_random_point(matrix.ring, s, lambda at: at.matrix(matrix).rank() == matrix.height)
        for s in (seed, seed + 1000)
    )


def independent_columns(matrix: Matrix) -> list[int]:
    """The first columns that are a basis, for a matrix whose rows are independent."""
    images = (at_random_point(matrix.ring, s, lambda at: at.matrix(matrix).rref()) for s in count())
    echelon = next(echelon for echelon, rank in images if rank == matrix.height)
    return [next(j for j, entry in enumerate(row) if entry) for row in echelon.tolist()]


def transforms(t: Matrix, pairs: Mapping[int, tuple[Matrix, Matrix]], seed: int = 0) -> bool:
    """Whether ``T`` is invertible and ``a T - dT = T b`` at a random point.

    ``pairs`` has ``a`` and ``b`` by their variable.
    """

    def holds(at: RandomPoint) -> bool:
        image = at.matrix(t)
        return image.rank() == t.height and all(
            at.matrix(a) * image - at.matrix(t, variable) == image * at.matrix(b)
            for variable, (a, b) in pairs.items()
        )

    return at_random_point(t.ring, seed, holds)
