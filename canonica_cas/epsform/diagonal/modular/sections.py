"""One sample on one line: the columns of ``U`` as the sections of the normalized lattices.

With square roots each column is a section of one twist of the bundle, as in ``local.twists``.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import combinations
from math import prod
from typing import Any, NamedTuple

from flint import nmod_mat, nmod_poly

from canonica_cas.epsform.diagonal.modular import exponents
from canonica_cas.epsform.diagonal.modular import polynomial_matrices as series
from canonica_cas.epsform.diagonal.modular.lattices import (
    Laurent,
    LocalLattice,
    SeriesTooShortError,
)
from canonica_cas.epsform.diagonal.modular.lines import LineEquation, Sample
from canonica_cas.epsform.diagonal.modular.polynomial_matrices import DegenerateSampleError, Series

_FIRST_TERMS = 8
_MOST_TERMS = 256
_MOST_DERIVATIVES = 12
# Any number will do that is no small fraction modulo the prime.
_EPS_RATIO = 3**37


class Search(NamedTuple):
    """Which ``U`` is sought."""

    depth: int = 0
    """A bound on the order of its poles at the apparent singularities."""
    any_multiple: bool = False
    """Whether an exponent may have a multiple of eps that is no small fraction."""
    roots: bool = False
    radicands: tuple[tuple[int, ...], ...] = ()
    """The places of each radicand, once those are known."""


class _LineImage:
    """``a = n / q`` at one sample, and its series at a point; None is infinity."""

    def __init__(self, line: LineEquation, sample: Sample) -> None:
        self.line, self.sample, self.prime, self.size = line, sample, sample.prime, line.size
        self.q, *self.places = line.scalars.polynomials(sample)
        if tuple(f.degree() for f in self.places) != line.degrees or not self.q:
            raise DegenerateSampleError
        self._rows = line.numerator.at(sample)

    def product(self, places: Iterable[int]) -> nmod_poly:
        return prod((self.places[k] for k in places), start=self.q**0)

    @cached_property
    def _at_other_eps(self) -> _LineImage:
        eps = self.sample.values[self.line.eps] * _EPS_RATIO % self.prime
        return _LineImage(self.line, self.sample.moved(self.line.eps, eps))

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

    def _lattice(self, point: int | None, order: int, search: Search | None) -> LocalLattice:
        """The lattice with a simple pole; normalized, if there is a ``search``."""
        terms = _FIRST_TERMS + order
        while terms <= _MOST_TERMS:
            start, weights = self._expansions(point, self._rows.nrows(), self.q, terms)
            stacked = nmod_mat(weights, self.prime).transpose() * self._rows
            if point is None:  # dx = -dt / t^2
                start, stacked = start - 2, -stacked
            try:
                a = Laurent(start, series.unstack(stacked, self.size, self.size))
                lattice = LocalLattice(a, self.size, self.prime)
                if search is not None:
                    lattice.normalize(self._parts(lattice.exponents, point, order, search))
            except SeriesTooShortError:
                terms *= 2
            else:
                return lattice
        raise DegenerateSampleError

    def _parts(
        self, polynomial: nmod_poly, point: int | None, order: int, search: Search
    ) -> exponents.Parts:
        denominator = 2 if search.roots else 1
        parts = exponents.from_one_sample(polynomial, denominator)
        if parts is None and search.any_multiple:
            other = self._at_other_eps._lattice(point, order, None).exponents
            parts = exponents.from_two_samples(polynomial, other, _EPS_RATIO, denominator)
        if parts is None:
            raise exponents.UnreadExponentsError
        return parts


class Sections(_LineImage):
    """``U = P / prod places^powers`` at one sample, and the places of each column's radicand.

    Without square roots, ``U(origin) = 1``.
    """

    def __init__(self, line: LineEquation, sample: Sample, origin: int, search: Search) -> None:
        super().__init__(line, sample)
        self.n = series.unstack(self._rows, self.size, self.size)
        self._lattices: dict[int | None, LocalLattice] = {None: self._lattice(None, 0, search)}
        self._points: list[list[int]] = []
        self.powers = []
        for f, order, apparent in zip(self.places, line.orders, line.apparent, strict=True):
            self._points.append([] if apparent else [int(c) for c, _ in f.roots()])
            here = {c: self._lattice(c, order, search) for c in self._points[-1]}
            poles = (-lattice.s.start for lattice in here.values())
            self.powers.append(max(0, max(poles, default=search.depth)))
            self._lattices.update(here.items())
        self.denominator = self.product(k for k, n in enumerate(self.powers) for _ in range(n))
        self._halves = {c: sum(p.degree() for p in x.halves) for c, x in self._lattices.items()}
        # A column grows like the root of its radicand, beyond what the lattice at infinity allows.
        self.growth = (1 + sum(c is not None and n > 0 for c, n in self._halves.items())) // 2
        self._degree = self.denominator.degree() - self._lattices[None].s.start + self.growth
        if self._degree < 0:
            raise DegenerateSampleError

        rows = [r for c in self._lattices for r in self._orders(c, -self.growth * (c is None))]
        unknowns = self.size * (self._degree + 1)
        solutions = series.null_columns(nmod_mat(rows or [[0] * unknowns], self.prime))
        dimension = self.size * (self.growth + 1) - sum(self._halves.values()) // 2
        p = series.unstack(solutions, self.size, solutions.ncols())
        p = self._cut_at_apparent(p, search.depth, dimension)
        self.radicands: list[tuple[int, ...]] = [()] * self.size
        if search.roots:
            self.p, self.radicands = self._twisted(p, search.radicands or self._candidates())
        elif self.q(origin):
            frame = series.value(p, origin).inv() * self.denominator(origin)
            self.p = [c * frame for c in p]
        else:
            raise DegenerateSampleError

    def projector(self, place: int) -> nmod_mat:
        """Onto the columns that have a place in their radicand."""
        matrix = nmod_mat(self.size, self.size, self.prime)
        for j, radicand in enumerate(self.radicands):
            matrix[j, j] = int(place in radicand)
        return matrix

    def transformed(self, x: int) -> nmod_mat:
        """``U^-1 (a U - dU)`` at a point, without the terms ``-dlog(radicand) / 2``."""
        p, slope = series.value(self.p, x), series.value(series.derivative(self.p), x)
        a = series.value(self.n, x) * (1 / self.q(x))
        b = p.solve(a * p - slope + p * (self.denominator.derivative()(x) / self.denominator(x)))
        for k in set().union(*self.radicands):
            b += self.projector(k) * (self.places[k].derivative()(x) / (2 * self.places[k](x)))
        return b

    def _orders(self, point: int | None, end: int) -> list[list[Any]]:
        """The orders of ``S^-1 U`` below ``end``, as rows in the coefficients of a column."""
        size, s_inverse, count = self.size, self._lattices[point].s_inverse, self._degree + 1
        start, _ = self._expansions(point, count, self.denominator, 1)
        orders = end - start - s_inverse.start
        if orders <= 0:
            return []
        _, weights = self._expansions(point, count, self.denominator, orders)
        terms = s_inverse.terms[:orders]
        flat = nmod_mat([term.entries() for term in terms], self.prime)
        rows = []
        for order in range(orders):
            mix = [[w[order - i] if i <= order else 0 for i in range(len(terms))] for w in weights]
            blocks = (nmod_mat(mix, self.prime) * flat).tolist()
            for i in range(0, size * size, size):
                rows.append([entry for block in blocks for entry in block[i : i + size]])
        return rows

    def _candidates(self) -> Iterator[tuple[int, ...]]:
        """A place lies in as many radicands as it has half-integer exponents."""
        counts = {k: self._halves[points[0]] for k, points in enumerate(self._points) if points}
        forced = [k for k, count in counts.items() if count == self.size]
        mixed = [k for k, count in counts.items() if 0 < count < self.size]
        for size in range(len(mixed) + 1):
            yield from ((*forced, *chosen) for chosen in combinations(mixed, size))

    def _twisted(
        self, p: Series, candidates: Iterable[tuple[int, ...]]
    ) -> tuple[Series, list[tuple[int, ...]]]:
        """The sections of the twists among the columns of ``p``, and their radicands."""
        size, prime, sections = self.size, self.prime, series.stack(p)

        def last_orders(point: int | None, count: int) -> Series:
            rows = [[0] * sections.nrows()] * (size * count) + self._orders(point, 1)
            values = nmod_mat(rows[-size * count :], prime) * sections
            return series.unstack(values, size, values.ncols())

        far = last_orders(None, self.growth + 1)
        branching = {
            c: lattice.off_halves * last_orders(c, 1)[0]
            for c, lattice in self._lattices.items()
            if c is not None and lattice.halves
        }
        columns, radicands = [], []
        for radicand in candidates:
            points = [c for k in radicand for c in self._points[k]]
            if not branching.keys() >= set(points):
                break
            vanishing = self.growth - (len(points) + 1) // 2
            lead = self._lattices[None].off_halves * far[vanishing] * (len(points) % 2)
            conditions = series.stack([*(branching[c] for c in points), *far[:vanishing], lead])
            if conditions.rank() < conditions.ncols():
                found = sections * series.null_columns(conditions)
                found *= series.leading_rows(series.unstack(found, size, found.ncols())).inv()
                columns += found.transpose().tolist()
                radicands += [radicand] * found.ncols()
            if len(columns) == size:
                return series.unstack(nmod_mat(columns, prime).transpose(), size, size), radicands
        raise DegenerateSampleError

    def _cut_at_apparent(self, p: Series, depth: int, dimension: int) -> Series:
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
            if p[0].ncols() <= dimension:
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
        if p[0].ncols() != dimension:
            raise DegenerateSampleError
        return p
