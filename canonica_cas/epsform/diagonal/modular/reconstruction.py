"""Diagonal blocks over finite fields, where nothing swells.

One value of eps, modulo enough primes, gives the residues; they are tidied at once, since their
size decides that of ``T``. More values then give ``T`` on the first line, with eps factored out
before anything is interpolated. This path finds forms; proofs come from the symbolic one.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from itertools import islice, pairwise
from time import perf_counter
from typing import Any

from flint import nmod_poly

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.modular import primes, transforms
from canonica_cas.algebra.polynomial import Polynomial
from canonica_cas.algebra.rational import Powers, RationalFunction
from canonica_cas.algebra.ring import Factor
from canonica_cas.algebra.slices import BasePoint
from canonica_cas.algebra.substitution import restriction
from canonica_cas.epsform.diagonal.lifting import RowShape
from canonica_cas.epsform.diagonal.modular.exponents import UnreadExponentsError
from canonica_cas.epsform.diagonal.modular.interpolation import (
    DRAWN_INDICES,
    MOST_SAMPLES,
    Interpolation,
    conjugates,
)
from canonica_cas.epsform.diagonal.modular.lines import (
    LineEquation,
    Sample,
    Table,
    over_one_denominator,
    regulator_value,
)
from canonica_cas.epsform.diagonal.modular.polynomial_matrices import DegenerateSampleError
from canonica_cas.epsform.diagonal.modular.sampling import Axes, Eigenvector, Image, Sampler
from canonica_cas.epsform.diagonal.modular.sections import Search, Sections
from canonica_cas.epsform.diagonal.modular.tidying import tidied
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.one_forms import Differential, Dlog, OneForm, Radicand, Twist
from canonica_cas.equations.system import Gauge, System
from canonica_cas.runtime.workers import Workers

_DEEPEST_APPARENT_POLE = 3
_CANDIDATE_PRIMES = 200_000
_MOST_PRIMES = 200
_FEW_SAMPLES = 8
_PARAMETER_VALUES = range(11, 100)
_SECONDS_WORTH_A_WORKER = 0.04


class DeclinedError(Exception):
    """The samples lead to no canonical form. That proves nothing."""


def reduce_on_lines(
    block: System, point: BasePoint, seed: int, workers: Workers, any_multiple: bool
) -> tuple[Gauge, list[RowShape]]:
    """The canonical form with ``T`` on the first line, and the shapes of the rows of ``T``."""
    work = _on_lines(block, point, seed, workers, Search(any_multiple=any_multiple))
    return work.transformation(work.residues()), work.shapes(block.singular_factors())


def twisted_basis(
    a: Matrix, variable: int, point: BasePoint, seed: int, workers: Workers
) -> tuple[Matrix, list[Radicand]]:
    """As ``local.twists.twisted_basis``, with eps factored out. Later variables are parameters."""
    work = _on_slice(a, variable, point, seed, workers)
    gauge = work.transformation(work.residues())
    return gauge.transformation, gauge.form.radicands


def looks_canonical(block: System, point: BasePoint, seed: int, roots: bool = False) -> bool:
    """Whether the block reaches one and the same form at several values of eps, modulo a prime.

    One value is not enough: it cannot tell an exponent such as 1/16 from a multiple of eps.
    """
    try:
        if roots:
            for v, a in enumerate(block.matrices):
                _on_slice(point.line(v).matrix(a), v, point, seed, Workers())
        else:
            _on_lines(block, point, seed, Workers(), Search(any_multiple=True))
    except DeclinedError:
        return False
    return True


def _on_lines(
    block: System, point: BasePoint, seed: int, workers: Workers, search: Search
) -> _Reconstruction:
    factors, axes = block.singular_factors(), block.ring.axes
    crossings = {v: {f: point.crossings(f, v) for f in factors} for v in axes}
    matrices = [point.line(v).matrix(block.matrices[v]) for v in axes]
    return _Reconstruction(matrices, crossings, point, seed, workers, search)


def _on_slice(a: Matrix, v: int, point: BasePoint, seed: int, workers: Workers) -> _Reconstruction:
    crossings = {v: {f: [f] for f in sorted(a.denominator()) if f.degrees[v]}}
    search = Search(any_multiple=True, roots=True)
    return _Reconstruction([a], crossings, point, seed, workers, search)


class _Reconstruction:
    """``crossings`` has, for the variable of each matrix, the places of each singular factor."""

    def __init__(
        self,
        matrices: Sequence[Matrix],
        crossings: dict[int, dict[Factor, list[Factor]]],
        point: BasePoint,
        seed: int,
        workers: Workers,
        search: Search,
    ) -> None:
        self.a, self.x = matrices[0], min(crossings)
        self.ring, self.size = self.a.ring, self.a.height
        self.point, self.seed, self.workers = point, seed, workers
        self.places = [[p for some in line.values() for p in some] for line in crossings.values()]
        letters = [f for f in crossings[self.x] if f.is_letter]
        self.forms: list[OneForm] = [Dlog(f) for f in letters]
        on_lines = tuple(
            {k: list(map(places.index, line[f])) for k, f in enumerate(letters) if line[f]}
            for line, places in zip(crossings.values(), self.places, strict=True)
        )
        lines = tuple(map(LineEquation.of, matrices, crossings, self.places))
        self.sampler = Sampler(lines, tuple(point.values[v] for v in crossings), on_lines, search)
        others = (s for s in range(len(self.ring.names)) if s not in (*crossings, self.ring.eps))
        self.parameters = [
            s
            for s in others
            if any(a.depends_on(s) for a in matrices) or any(f.degrees[s] for f in letters)
        ]
        # The samples in turn are fixed, since the first decides the basis. Whatever is believed
        # without a check comes from this, which changes with the seed and the base point.
        self.chance = random.Random(f"{seed} {point.values}")
        self.drawn = self.chance.sample(DRAWN_INDICES, 2)
        self._find_reference_sample()

    def _starts(self) -> Iterator[Sample]:
        """The reference sample for each prime that has the roots and the letters' points."""
        for k in range(_MOST_PRIMES):
            if k == len(self._usable):
                self._usable += islice(self._search, 1)
            if k == len(self._usable):
                return
            yield self._usable[k]

    def _splitting(self) -> Iterator[Sample]:
        for prime in islice(primes(self.seed), _CANDIDATE_PRIMES):
            values = tuple(self.values.get(s, 0) for s in range(len(self.ring.names)))
            samples = conjugates(self.ring, self._at(Sample(prime, values), self.index))
            if samples and all(map(self.sampler.splits, samples)):
                yield samples[0]

    def _at(self, sample: Sample, index: int) -> Sample:
        return sample.moved(self.ring.eps, regulator_value(index, sample.prime))

    def _find_reference_sample(self) -> None:
        """Find a sample that a drawn one confirms, and with it how deep the apparent poles are."""
        plain, forms = self.sampler, self.forms
        deepest = _DEEPEST_APPARENT_POLE * any(any(line.apparent) for line in plain.lines)
        pairs = zip((0, 1, self.drawn[1]), (*self.drawn, self.drawn[0]), strict=True)
        for attempt, (self.index, witness) in enumerate(pairs):
            self.values = {s: self.chance.choice(_PARAMETER_VALUES) for s in self.parameters}
            self._usable: list[Sample] = []
            self._search = self._splitting()
            for reference in islice(self._starts(), attempt, attempt + 1):
                # Special values of the parameters may hide a root, a pole or an obstacle.
                self.reference, self.generic = reference, self._generic(reference)
                for depth in range(deepest + 1):
                    self.sampler = replace(plain, search=plain.search._replace(depth=depth))
                    self.forms, start = forms, perf_counter()
                    try:
                        if plain.search.roots:
                            self._find_radicands()
                        self.sampler.compare(self.generic, self._at(self.generic, witness))
                    except UnreadExponentsError:
                        break
                    except (DegenerateSampleError, ZeroDivisionError):
                        continue
                    self.seconds = (perf_counter() - start) / 2
                    return
        raise DeclinedError

    def _generic(self, sample: Sample) -> Sample:
        for _ in range(_CANDIDATE_PRIMES):
            for symbol in self.parameters:
                sample = sample.moved(symbol, self.chance.randrange(sample.prime))
            if self.sampler.splits(sample):
                return sample
        raise DeclinedError

    def _find_radicands(self) -> None:
        """Add the twists to the forms, and partial fractions in which to write the odd forms."""
        sections = self.sampler.sections(0, self.generic)
        places, line, ring = self.places[0], sections.line, self.ring
        fractions: list[tuple[int, int | None]] = [(k, None) for k in range(sections.growth)]
        for place, degree in enumerate(line.degrees):
            fractions += [] if line.apparent[place] else [(k, place) for k in range(degree - 1)]
        under_roots = tuple(sorted(set().union(*sections.radicands)))
        search = self.sampler.search._replace(radicands=(*dict.fromkeys(sections.radicands),))
        self.sampler = replace(
            self.sampler, search=search, fractions=tuple(fractions), under_roots=under_roots
        )
        values = (
            RationalFunction.symbol(ring, self.x) ** k
            * RationalFunction.product(ring, {} if place is None else {places[place]: -1})
            for k, place in fractions
        )
        odd = (Differential(tuple(w * int(v == self.x) for v in ring.axes)) for w in values)
        self.forms = [*self.forms, *odd, *(Twist(places[k]) for k in under_roots)]

    def _candidates(
        self,
        symbols: Sequence[int],
        images: Callable[..., list[Image]],
        arguments: Sequence[Any],
        most: int = MOST_SAMPLES,
    ) -> Iterator[tuple[tuple[int, ...], list[Polynomial]]]:
        """The polynomials of which ``images(*arguments, samples)`` gives the values."""
        workers = self.workers

        def evaluate(samples: list[Sample]) -> list[Image]:
            worthwhile = workers.is_remote or self.seconds * len(samples) > _SECONDS_WORTH_A_WORKER
            share = -(-len(samples) // workers.jobs)
            calls = [(*arguments, samples[k : k + share]) for k in range(0, len(samples), share)]
            return [image for some in workers.map(images, calls, worthwhile) for image in some]

        work = Interpolation(self.ring, symbols, evaluate, self.sampler.splits, self.chance, most)
        return work.candidates(self._starts())

    def residues(self) -> DlogForm:
        """The residues at the reference value of eps; free of the parameters, if they can be."""
        if not self.forms:
            return DlogForm.of(self.ring, (self.size, self.size), [])
        at = restriction(self.ring, self.values)
        if self._has_fixed_residues():
            return tidied(self._residues([], False), at)
        # The columns of different radicands have their leading coefficients fixed already.
        leading = not self.sampler.search.roots
        if leading and (eigenvector := self.sampler.simple_eigenvector(self.generic)):
            try:
                return tidied(self._residues(self.parameters, leading, _FEW_SAMPLES), at)
            except DeclinedError:
                return self._residues(self.parameters, eigenvector)
        return tidied(self._residues(self.parameters, leading), at)

    def _has_fixed_residues(self) -> bool:
        try:
            if self.parameters:
                self.sampler.compare(self.reference, self.generic)
        except (DegenerateSampleError, ZeroDivisionError):
            return False
        return True

    def _residues(
        self, symbols: Sequence[int], frame: Eigenvector | bool, most: int = MOST_SAMPLES
    ) -> DlogForm:
        """A prime that was not used must confirm them."""
        ring, n = self.ring, self.size
        guesses = self._candidates(symbols, self.sampler.residue_images, [frame], most)
        for guess, again in pairwise(guesses):
            if guess == again:
                entries = (RationalFunction(ring, poly) for poly in guess[1])
                over = next(entries).inverse()
                tables = ([list(islice(entries, n)) for _ in range(n)] for _ in self.forms)
                residues = (Matrix.from_lists(ring, table) * over for table in tables)
                return DlogForm.of(ring, (n, n), zip(self.forms, residues, strict=True))
        raise DeclinedError

    def transformation(self, form: DlogForm) -> Gauge:
        """``T`` on the first line. A common factor that is free of the variable is immaterial."""
        residues = [form[w] for w in self.forms] or [Matrix.zero(self.ring, self.size, 0)]
        numerators, denominator = over_one_denominator(residues)
        target, axes = Table.of([denominator, *numerators], self.x), self._axes()
        on = self.point.line(self.x) if len(self.places) > 1 else None
        symbols, w = [self.ring.eps, *self.parameters], form.component(self.x, on)
        images = self.sampler.transformation_images
        for shape, polynomials in self._candidates(symbols, images, [target, axes]):
            t = self._assembled(polynomials, shape, axes)
            if transforms(t, {self.x: (self.a, w)}, self.seed + 1):
                return Gauge(t, form)
        raise DeclinedError

    def _axes(self) -> Axes | None:
        """The two simplest singular points, in whose terms ``T`` is written.

        A parameter that only moves all the points by a Möbius map then only scales coefficients.
        """
        points: list[int | None] = [
            k for k, f in enumerate(self.places[0]) if f.is_letter and f.degrees[self.x] == 1
        ]
        if len(points) < 2 or any(value.degree(self.x) > -2 for value in self.a.values()):
            points.insert(0, None)
        return (points[1], points[0]) if self.parameters and len(points) > 1 else None

    def _assembled(
        self, coefficients: list[Polynomial], shape: tuple[int, ...], axes: Axes | None
    ) -> Matrix:
        ring, area, places, (count, *powers) = self.ring, self.size**2, self.places[0], shape
        f, g = ring.gens[self.x], ring.constant(1)
        if axes is not None:
            f, g = (ring.constant(1) if k is None else places[k].poly for k in axes)
        basis = [f**k * g ** (count - 1 - k) for k in range(count)]
        denominator = {place: k for place, k in zip(places, powers, strict=True) if k}

        def entry(k: int) -> RationalFunction:
            terms = (c * b for c, b in zip(coefficients[k::area], basis, strict=True) if c)
            numerator = ring.reduce(sum(terms, ring.constant(0)))
            return RationalFunction.cancelled(ring, numerator, denominator)

        entries = ((*divmod(k, self.size), entry(k)) for k in range(area))
        return Matrix.from_entries(ring, (self.size, self.size), entries)

    def shapes(self, factors: Sequence[Factor]) -> list[RowShape]:
        if len(self.places) == 1:
            return []
        powers: list[Powers] = [{} for _ in range(self.size)]
        degrees: list[list[int]] = [[] for _ in range(self.size)]
        for v in self.ring.axes:
            sections = self._generic_sections(v)
            tables = [c.tolist() for c in sections.p]
            for i in range(self.size):
                row = [
                    nmod_poly([t[i][j] for t in tables], sections.prime) for j in range(self.size)
                ]
                degrees[i].append(max(p.degree() for p in row) - sections.denominator.degree())
                shared = reduce(nmod_poly.gcd, row)
                for factor in factors:
                    for k in map(self.places[v].index, self.point.crossings(factor, v)):
                        order = _multiplicity(sections.places[k], shared) - sections.powers[k]
                        powers[i][factor] = min(order, powers[i].get(factor, order))
        return [
            RowShape({f: k for f, k in p.items() if k}, d)
            for p, d in zip(powers, degrees, strict=True)
        ]

    def _generic_sections(self, v: int) -> Sections:
        for index in *self.drawn, self.index:
            with suppress(DegenerateSampleError, ZeroDivisionError):
                return self.sampler.sections(v, self._at(self.generic, index))
        raise DeclinedError


def _multiplicity(factor: nmod_poly, poly: nmod_poly) -> int:
    return 0 if poly % factor else 1 + _multiplicity(factor, poly // factor)
