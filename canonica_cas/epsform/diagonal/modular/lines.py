"""The equation on a line as tables of integers, and its image at one sample."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from math import lcm
from operator import itemgetter, mul
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mat, fmpz_mat, nmod_mat, nmod_poly

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.polynomial import Polynomial, degree, rational_content
from canonica_cas.algebra.rational import least_multiple
from canonica_cas.algebra.ring import Factor

# Few primes split a place of higher degree. It is hardly a letter, so it is taken for apparent.
_HIGHEST_SPLIT_DEGREE = 4


class Sample(NamedTuple):
    """A value modulo a prime for each symbol of the ring, the roots of numbers included."""

    prime: int
    values: tuple[int, ...]

    def moved(self, symbol: int, value: int) -> Sample:
        return Sample(self.prime, (*self.values[:symbol], value, *self.values[symbol + 1 :]))


def regulator_value(index: int, prime: int) -> int:
    """Small enough to tell an exponent's integer part from its rational multiple of eps."""
    return pow(1009 + index, -1, prime)


class Table:
    """Polynomials with integer coefficients, evaluated together in the symbols after ``x``.

    Each power of ``x`` has a matrix, with a row per polynomial and a column for each of the
    ``monomials`` that goes with that power. Nothing may depend on a symbol before ``x``.
    """

    def __init__(
        self, x: int, monomials: list[tuple[int, ...]], powers: list[tuple[list[int], Any]]
    ) -> None:
        self._x, self._monomials = x, monomials
        self._exponents = list(zip(*monomials, strict=True))
        self._columns = [columns for columns, _ in powers]
        self._integers = [fmpz_mat(rows) for _, rows in powers]
        self._reduced = lru_cache(maxsize=1)(lambda p: [nmod_mat(m, p) for m in self._integers])

    @staticmethod
    def of(polynomials: Sequence[Polynomial], x: int) -> Table:
        # To list the monomials of every polynomial would take ten times as long. So each gets the
        # same ones, by adding halves, which no integer cancels.
        context, half = polynomials[0].context(), fmpq(1, 2)
        halves = context.constant(half)
        for poly in sorted(polynomials, key=len, reverse=True):
            if len(wider := halves + poly) > len(halves):
                halves = context.from_dict(dict.fromkeys(wider.monoms(), half))
        rows = [(halves + poly).coeffs() for poly in polynomials]
        numbers: dict[tuple[int, ...], int] = {}
        tables: list[tuple[list[int], Any]] = [([0], [[0]] * len(rows))] * (degree(halves, x) + 1)
        start = 0
        for power, monomials in groupby(halves.monoms(), key=itemgetter(x)):
            columns = [numbers.setdefault(m[x + 1 :], len(numbers)) for m in monomials]
            end = start + len(columns)
            odd = fmpq_mat([row[start:end] for row in rows]).numer_denom()[0]
            tables[power] = columns, (odd - fmpz_mat([[1] * len(columns)] * len(rows))) / 2
            start = end
        return Table(x, [tuple(map(int, monomial)) for monomial in numbers], tables)

    def __reduce__(self) -> tuple[Any, ...]:
        tables = ([list(map(int, row)) for row in m.tolist()] for m in self._integers)
        return Table, (self._x, self._monomials, list(zip(self._columns, tables, strict=True)))

    def at(self, sample: Sample) -> nmod_mat:
        """A row per power of ``x``, and a column per polynomial."""
        prime, point = sample.prime, sample.values[self._x + 1 :]
        values = [1] * len(self._monomials)
        for value, exponents in zip(point, self._exponents, strict=False):
            powers = [pow(value, k, prime) for k in range(max(exponents) + 1)]
            values = list(map(mul, values, map(powers.__getitem__, exponents)))
        rows = (
            table * nmod_mat(len(columns), 1, [values[k] for k in columns], prime)
            for columns, table in zip(self._columns, self._reduced(prime), strict=True)
        )
        return nmod_mat([row.entries() for row in rows], prime)

    def polynomials(self, sample: Sample) -> list[nmod_poly]:
        return [nmod_poly(row, sample.prime) for row in self.at(sample).transpose().tolist()]


def over_one_denominator(matrices: Sequence[Matrix]) -> tuple[list[Polynomial], Polynomial]:
    """The numerators of all the entries, row by row, and their denominator, over the integers."""
    ring, denominator = matrices[0].ring, least_multiple(m.denominator() for m in matrices)
    entries = [
        e.num * ring.expand({f: k - e.den.get(f, 0) for f, k in denominator.items()})
        for matrix in matrices
        for row in matrix.to_lists()
        for e in row
    ]
    scale = lcm(*(int(rational_content(poly.coeffs()).q) for poly in entries))
    return [poly * scale for poly in entries], ring.expand(denominator) * scale


@dataclass(frozen=True)
class LineEquation:
    """``a = N / q`` on a line, as integers. ``q`` has the ``places`` to the powers ``orders``."""

    size: int
    eps: int
    """The position of eps in a sample."""
    numerator: Table
    scalars: Table
    """``q``, and then the places."""
    orders: tuple[int, ...]
    apparent: tuple[bool, ...]
    degrees: tuple[int, ...]
    to_split: Table | None
    """The places with several points that are not apparent."""

    @staticmethod
    def of(a: Matrix, variable: int, places: Sequence[Factor]) -> LineEquation:
        entries, q = over_one_denominator([a])
        denominator, degrees = a.denominator(), {f: f.degrees[variable] for f in places}
        apparent = {f: f.has_regulator or degrees[f] > _HIGHEST_SPLIT_DEGREE for f in places}
        to_split = [f.poly for f in places if degrees[f] > 1 and not apparent[f]]
        return LineEquation(
            a.height,
            a.ring.eps,
            Table.of(entries, variable),
            Table.of([q, *(f.poly for f in places)], variable),
            tuple(denominator.get(f, 0) for f in places),
            tuple(apparent.values()),
            tuple(degrees.values()),
            Table.of(to_split, variable) if to_split else None,
        )

    def splits(self, sample: Sample) -> bool:
        """Whether every place that is not apparent has all its points at this sample."""
        places = self.to_split.polynomials(sample) if self.to_split else []
        return all(f and len(f.roots()) == f.degree() for f in places)
