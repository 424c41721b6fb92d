"""One sample on one line: the columns of ``U`` as the sections of the normalized lattices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import lcm, prod
from typing import Any

from flint import fmpz_mat, nmod_mat, nmod_poly

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.polynomial import Polynomial
from canonica_cas.algebra.ring import Factor
from canonica_cas.epsform.diagonal.modular import polynomial_matrices as series
from canonica_cas.epsform.diagonal.modular.lattices import (
    Laurent,
    LocalLattice,
    SeriesTooShortError,
)
from canonica_cas.epsform.diagonal.modular.polynomial_matrices import DegenerateSampleError, Series

_FIRST_TERMS = 8
_MOST_TERMS = 256
_MOST_DERIVATIVES = 12
# Few primes split a place of higher degree. It is hardly a letter, so it is taken for apparent.
_HIGHEST_SPLIT_DEGREE = 4


class Table:
    """Polynomials in ``x`` and eps with integer coefficients, evaluated together."""

    def __init__(self, rows: list[list[int]], count: int) -> None:
        self._integers = fmpz_mat(rows)
        self._count = count
        self._reduced = lru_cache(maxsize=1)(lambda prime: nmod_mat(self._integers, prime))

    @staticmethod
    def of(polynomials: Sequence[Polynomial], x: int, eps: int) -> Table:
        height, width = (1 + max(0, *(int(p.degrees()[s]) for p in polynomials)) for s in (x, eps))
        rows = [[0] * width for _ in range(height * len(polynomials))]
        for k, poly in enumerate(polynomials):
            for monomial, coefficient in zip(poly.monoms(), poly.coeffs(), strict=True):
                rows[monomial[x] * len(polynomials) + k][monomial[eps]] = int(coefficient.p)
        return Table(rows, len(polynomials))

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, ([list(map(int, row)) for row in self._integers.tolist()], self._count)

    def at(self, eps: int, prime: int) -> nmod_mat:
        """A row per power of ``x``, and a column per polynomial."""
        table = self._reduced(prime)
        column = table * nmod_mat([[pow(eps, k, prime)] for k in range(table.ncols())], prime)
        return nmod_mat(column.nrows() // self._count, self._count, column.entries(), prime)

    def polynomials(self, eps: int, prime: int) -> list[nmod_poly]:
        return [nmod_poly(row, prime) for row in self.at(eps, prime).transpose().tolist()]


@dataclass(frozen=True)
class LineEquation:
    """``a = N / q`` on a line, as integers. ``q`` has the ``places`` to the powers ``orders``."""

    size: int
    numerator: Table
    scalars: Table
    """``q``, and then the places."""
    orders: tuple[int, ...]
    apparent: tuple[bool, ...]
    degrees: tuple[int, ...]

    @staticmethod
    def of(a: Matrix, variable: int, places: Sequence[Factor]) -> LineEquation:
        ring, denominator = a.ring, a.denominator()
        entries = [
            e.num * ring.expand({f: k - e.den.get(f, 0) for f, k in denominator.items()})
            for row in a.to_lists()
            for e in row
        ]
        scale = lcm(*(int(c.q) for poly in entries for c in poly.coeffs()))
        scalars = [ring.expand(denominator) * scale, *(f.poly for f in places)]
        return LineEquation(
            a.height,
            Table.of([poly * scale for poly in entries], variable, ring.eps),
            Table.of(scalars, variable, ring.eps),
            tuple(denominator.get(f, 0) for f in places),
            tuple(f.has_regulator or f.degrees[variable] > _HIGHEST_SPLIT_DEGREE for f in places),
            tuple(f.degrees[variable] for f in places),
        )

    def splits(self, prime: int) -> bool:
        """Whether every place that is not apparent has all its points modulo ``prime``."""
        places = self.scalars.polynomials(0, prime)[1:]
        return all(
            apparent or degree == 1 or len(f.roots()) == degree
            for f, apparent, degree in zip(places, self.apparent, self.degrees, strict=True)
        )


class Sections:
    """``U = P / prod places^powers`` with ``U(origin) = 1``, at one value of eps and one prime.

    ``depth`` bounds the order of the poles of ``U`` at the apparent singularities.
    """

    def __init__(self, line: LineEquation, eps: int, prime: int, origin: int, depth: int) -> None:
        self.line, self.prime, self.size = line, prime, line.size
        self.q, *self.places = line.scalars.polynomials(eps, prime)
        if tuple(f.degree() for f in self.places) != line.degrees or not self.q(origin):
            raise DegenerateSampleError
        self._rows = line.numerator.at(eps, prime)
        self.n = series.unstack(self._rows, self.size, self.size)

        lattices: dict[int | None, LocalLattice] = {None: self._lattice(None, 0)}
        self.powers = []
        for f, order, apparent in zip(self.places, line.orders, line.apparent, strict=True):
            here = {} if apparent else {int(c): self._lattice(int(c), order) for c, _ in f.roots()}
            self.powers.append(max((-lattice.s.start for lattice in here.values()), default=depth))
            lattices.update(here.items())
        self.powers = [max(k, 0) for k in self.powers]
        self.denominator = prod(
            (f**k for f, k in zip(self.places, self.powers, strict=True)), start=self.q**0
        )
        degree = self.denominator.degree() - lattices[None].s.start
        if degree < 0:
            raise DegenerateSampleError

        rows = [
            r for point, local in lattices.items() for r in self._conditions(point, local, degree)
        ]
        unknowns = self.size * (degree + 1)
        solutions = series.null_columns(nmod_mat(rows or [[0] * unknowns], prime))
        p = self._cut_at_apparent(series.unstack(solutions, self.size, solutions.ncols()), depth)
        frame = series.value(p, origin).inv() * self.denominator(origin)
        self.p = [c * frame for c in p]

    def transformed(self, x: int) -> nmod_mat:
        """``U^-1 (a U - dU)`` at a point."""
        p, slope = series.value(self.p, x), series.value(series.derivative(self.p), x)
        a = series.value(self.n, x) * (1 / self.q(x))
        return p.solve(a * p - slope + p * (self.denominator.derivative()(x) / self.denominator(x)))

    def _expansions(
        self, point: int | None, count: int, denominator: nmod_poly, terms: int
    ) -> tuple[int, list[list[Any]]]:
        """The series of ``x^k / denominator`` for ``k < count``, in ``x - point`` or in ``1/x``.

        They come with their common first power, and ``terms`` coefficients each.
        """
        prime = self.prime
        if point is None:
            start, unit = (
                denominator.degree() - count + 1,
                denominator.reverse().inverse_series_trunc(terms),
            )
            found = [unit.left_shift(count - 1 - k) for k in range(count)]
        else:
            x = nmod_poly([point, 1], prime)
            moved = denominator.compose(x)
            start = -next(k for k, c in enumerate(moved.coeffs()) if c)
            found = [moved.right_shift(-start).inverse_series_trunc(terms)]
            for _ in range(count - 1):
                found.append(found[-1].mul_low(x, terms))
        return start, [(f.coeffs() + [0] * terms)[:terms] for f in found]

    def _lattice(self, point: int | None, order: int) -> LocalLattice:
        terms = _FIRST_TERMS + order
        while terms <= _MOST_TERMS:
            start, weights = self._expansions(point, len(self.n), self.q, terms)
            stacked = nmod_mat(weights, self.prime).transpose() * self._rows
            if point is None:  # dx = -dt / t^2
                start, stacked = start - 2, -stacked
            try:
                a = Laurent(start, series.unstack(stacked, self.size, self.size))
                return LocalLattice(a, self.size, self.prime)
            except SeriesTooShortError:
                terms *= 2
        raise DegenerateSampleError

    def _conditions(self, point: int | None, local: LocalLattice, degree: int) -> list[list[Any]]:
        """The equations on the coefficients of a column of ``P``: ``S^-1 U`` has no pole."""
        size, s_inverse = self.size, local.s_inverse
        start, _ = self._expansions(point, degree + 1, self.denominator, 1)
        orders = -start - s_inverse.start
        if orders <= 0:
            return []
        _, weights = self._expansions(point, degree + 1, self.denominator, orders)
        terms = s_inverse.terms[:orders]
        flat = nmod_mat([term.entries() for term in terms], self.prime)
        rows = []
        for order in range(orders):
            mix = [[w[order - i] if i <= order else 0 for i in range(len(terms))] for w in weights]
            blocks = (nmod_mat(mix, self.prime) * flat).tolist()
            for i in range(0, size * size, size):
                rows.append([entry for block in blocks for entry in block[i : i + size]])
        return rows

    def _cut_at_apparent(self, p: Series, depth: int) -> Series:
        """Keep the sections that are combinations of solutions at the apparent singularities.

        They are those whose covariant derivatives all have poles of order at most ``depth``.
        """
        line = self.line
        pending = [
            (f, order, p)
            for f, order, apparent in zip(self.places, line.orders, line.apparent, strict=True)
            if apparent
        ]
        for _ in range(_MOST_DERIVATIVES * len(pending)):
            if p[0].ncols() <= self.size:
                break
            f, order, u = pending.pop(0)
            total = [u[0] * 0] * (max(len(self.n), self.q.length()) + len(u))
            series.add_product(total, self.n, u)
            series.add_product(total, -self.q, series.derivative(u))
            series.add_product(total, self.q // f * f.derivative() * depth, u)
            u, remainder = series.divide(total, f**order)
            keep = series.null_columns(series.stack(remainder))
            p = [c * keep for c in p]
            pending = [(g, k, [c * keep for c in w]) for g, k, w in [*pending, (f, order, u)]]
        if p[0].ncols() != self.size:
            raise DegenerateSampleError
        return p
