"""Diagonal blocks over finite fields, where nothing swells.

One value of eps, modulo enough primes, gives the residues; they are tidied at once, since their
size decides that of ``T``. More values then give ``T`` on the first line, with eps factored out
before anything is interpolated. This path finds forms; proofs come from the symbolic one.
"""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from itertools import islice, product
from time import perf_counter

from flint import fmpq, nmod_mat, nmod_poly

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.modular import primes, transforms
from canonica_cas.algebra.rational import Powers, RationalFunction
from canonica_cas.algebra.reconstruction import Lift, interpolation_matrix, rational_function
from canonica_cas.algebra.slices import BasePoint
from canonica_cas.epsform.diagonal.lifting import RowShape
from canonica_cas.epsform.diagonal.modular.polynomial_matrices import DegenerateSampleError
from canonica_cas.epsform.diagonal.modular.sampling import Sampler, regulator_value
from canonica_cas.epsform.diagonal.modular.sections import LineEquation, Sections
from canonica_cas.epsform.simplify.basis import small_basis
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.system import Gauge, System
from canonica_cas.runtime.workers import Workers

_DEEPEST_APPARENT_POLE = 3
_CANDIDATE_PRIMES = 200_000
_MOST_PRIMES = 200
_MOST_SAMPLES = 1000
_BATCH = 8
# Beyond the samples in turn, and low enough for an exponent to be read from its residue.
_DRAWN_FROM = range(_MOST_SAMPLES, 16_000)
_SECONDS_WORTH_A_WORKER = 0.25


class DeclinedError(Exception):
    """The samples lead to no canonical form. That proves nothing."""


def reduce_on_lines(
    block: System, point: BasePoint, seed: int, workers: Workers
) -> tuple[Gauge, list[RowShape]]:
    """The canonical form with ``T`` on the first line, and the shapes of the rows of ``T``."""
    work = _Reconstruction(block, point, seed, workers)
    return work.transformation(small_basis(work.residues()).form), work.shapes()


def looks_canonical(block: System, point: BasePoint, seed: int) -> bool:
    """Whether the block reaches one and the same form at several values of eps, modulo a prime.

    One value is not enough: it cannot tell an exponent such as 1/16 from a multiple of eps.
    """
    try:
        _Reconstruction(block, point, seed, Workers())
    except DeclinedError:
        return False
    return True


class _Reconstruction:
    def __init__(self, block: System, point: BasePoint, seed: int, workers: Workers) -> None:
        self.ring, self.size = block.ring, block.size
        self.point, self.seed, self.workers = point, seed, workers
        self.factors = block.singular_factors()
        axes = self.ring.axes
        self.matrices = [point.line(v).matrix(a) for v, a in enumerate(block.matrices)]
        self.places = [[p for f in self.factors for p in point.crossings(f, v)] for v in axes]
        self.lines = tuple(map(LineEquation.of, self.matrices, axes, self.places))
        self.letters = [f for f in self.factors if f.is_letter]
        on_lines = tuple(
            {
                k: [self.places[v].index(p) for p in point.crossings(f, v)]
                for k, f in enumerate(self.letters)
                if f.degrees[v]
            }
            for v in axes
        )
        # The samples in turn are fixed, since the first decides the basis. Whatever is believed
        # without a check comes from these, which change with the seed and the base point.
        self.drawn = random.Random(f"{seed} {point.values}").sample(_DRAWN_FROM, 2)
        self._primes: list[int] = []
        self._search = (p for p in islice(primes(seed), _CANDIDATE_PRIMES) if self._splits(p))
        self._find_reference_sample(Sampler(self.lines, point.values, on_lines, 0))

    def _splits(self, prime: int) -> bool:
        return all(line.splits(prime) for line in self.lines)

    def primes(self) -> Iterator[int]:
        """Primes modulo which the letters have all their points."""
        for k in range(_MOST_PRIMES):
            if k == len(self._primes):
                self._primes += islice(self._search, 1)
            if k == len(self._primes):
                return
            yield self._primes[k]

    def _find_reference_sample(self, sampler: Sampler) -> None:
        """Find a sample that a drawn one confirms, and with it how deep the apparent poles are."""
        deepest = _DEEPEST_APPARENT_POLE * any(any(line.apparent) for line in self.lines)
        pairs = zip((0, 1, self.drawn[1]), (*self.drawn, self.drawn[0]), strict=True)
        for (index, witness), prime in zip(pairs, self.primes(), strict=False):
            for depth in range(deepest + 1):
                self.sampler, self.reference_sample = replace(sampler, depth=depth), (index, prime)
                start = perf_counter()
                if self.sampler.agree([index, witness], prime):
                    self.seconds = (perf_counter() - start) / 2
                    return
        raise DeclinedError

    def residues(self) -> DlogForm:
        """The residues at the reference sample. A prime that was not used must confirm them."""
        lift, guess, misses = Lift(), None, 0
        for prime in self.primes():
            if (image := self.sampler.residue_image(self.reference_sample[0], prime)) is None:
                if (misses := misses + 1) > 3:
                    break
                continue
            lift.add(image, prime)
            if (numbers := lift.numbers()) is not None and numbers == guess:
                entries, n = iter(numbers), self.size
                tables = ([list(islice(entries, n)) for _ in range(n)] for _ in self.letters)
                residues = (Matrix.from_lists(self.ring, table) for table in tables)
                return DlogForm.of(self.ring, (n, n), zip(self.letters, residues, strict=True))
            guess = numbers
        raise DeclinedError

    def transformation(self, form: DlogForm) -> Gauge:
        target = [
            [[e.as_number() or fmpq(0) for e in row] for row in form[f].to_lists()]
            for f in self.letters
        ]
        lifts: dict[tuple[tuple[int, ...], int, int], Lift] = {}
        needed, misses = _BATCH, 0
        for prime in self.primes():
            try:
                powers, coefficients, needed = self._interpolated(target, prime, needed)
            except (DegenerateSampleError, ZeroDivisionError):
                if (misses := misses + 1) > 2:
                    break
                continue
            # An unlucky prime has other degrees, so it does not spoil the others.
            shape = powers, coefficients.nrows(), coefficients.ncols()
            lift = lifts.setdefault(shape, Lift())
            lift.add([int(e) for e in coefficients.entries()], prime)
            if (numbers := lift.numbers()) is not None:
                gauge = Gauge(self._assembled(numbers, *shape), form)
                if self._holds_on_first_line(gauge):
                    return gauge
        raise DeclinedError

    def _interpolated(
        self, target: list[list[list[fmpq]]], prime: int, count: int
    ) -> tuple[tuple[int, ...], nmod_mat, int]:
        """``T`` modulo a prime with a row per power of eps, and the number of samples it takes."""
        images: dict[int, tuple[tuple[int, ...], list[int]]] = {}
        done = 0
        while done < _MOST_SAMPLES:
            images |= self._samples(target, range(done, done + count), prime)
            done, count = done + count, _BATCH
            if 2 * len(images) < done:
                break
            [(usual, _)] = Counter((k, len(v)) for k, v in images.values()).most_common(1)
            good = {
                regulator_value(i, prime): v for i, (k, v) in images.items() if (k, len(v)) == usual
            }
            chance = random.Random(self.seed)
            weights = [chance.getrandbits(32) for _ in range(usual[1])]
            mixed = [sum(map(int.__mul__, weights, values)) % prime for values in good.values()]
            if (fraction := rational_function(list(good), mixed, prime)) is not None:
                # A common factor in eps is immaterial, so the denominator is dropped.
                numerator, denominator = fraction
                points = list(good)[: numerator.length()]
                cleared = interpolation_matrix(points, prime)
                cleared *= nmod_mat(
                    [[denominator(x) * (x == y) for y in points] for x in points], prime
                )
                values = nmod_mat([good[x] for x in points], prime)
                return usual[0], cleared * values, numerator.length() + denominator.length()
        raise DegenerateSampleError

    def _samples(
        self, target: list[list[list[fmpq]]], indices: range, prime: int
    ) -> dict[int, tuple[tuple[int, ...], list[int]]]:
        worthwhile = self.workers.is_remote or self.seconds * len(indices) > _SECONDS_WORTH_A_WORKER
        parts = [
            indices[k :: self.workers.jobs] for k in range(min(self.workers.jobs, len(indices)))
        ]
        calls = [(target, part, prime) for part in parts]
        found = self.workers.map(self.sampler.transformation_images, calls, worthwhile)
        pairs = (
            pair
            for part, some in zip(parts, found, strict=True)
            for pair in zip(part, some, strict=True)
        )
        return dict(sorted((index, image) for index, image in pairs if image is not None))

    def _assembled(
        self, numbers: list[fmpq], powers: tuple[int, ...], height: int, width: int
    ) -> Matrix:
        ring, area = self.ring, self.size**2
        zeros = (0,) * (len(ring.axes) - 1)
        monomials = [(k, *zeros, e) for e, k in product(range(height), range(width // area))]
        denominator = {f: k for f, k in zip(self.places[0], powers, strict=True) if k}
        polynomials = (
            ring.context.from_dict(
                {m: c for m, c in zip(monomials, numbers[k::area], strict=True) if c}
            )
            for k in range(area)
        )
        entries = (
            (*divmod(k, self.size), RationalFunction.cancelled(ring, p, denominator))
            for k, p in enumerate(polynomials)
        )
        return Matrix.from_entries(ring, (self.size, self.size), entries)

    def _holds_on_first_line(self, gauge: Gauge) -> bool:
        w = gauge.form.component(0, self.point.line(0))
        return transforms(self.matrices[0], gauge.transformation, w, 0, self.seed + 1)

    def shapes(self) -> list[RowShape]:
        if len(self.lines) == 1:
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
                for factor in self.factors:
                    for k in map(self.places[v].index, self.point.crossings(factor, v)):
                        order = _multiplicity(sections.places[k], shared) - sections.powers[k]
                        powers[i][factor] = min(order, powers[i].get(factor, order))
        return [
            RowShape({f: k for f, k in p.items() if k}, d)
            for p, d in zip(powers, degrees, strict=True)
        ]

    def _generic_sections(self, v: int) -> Sections:
        index, prime = self.reference_sample
        for sample in *self.drawn, index:
            with suppress(DegenerateSampleError, ZeroDivisionError):
                return self.sampler.sections(v, sample, prime)
        raise DeclinedError


def _multiplicity(factor: nmod_poly, poly: nmod_poly) -> int:
    return 0 if poly % factor else 1 + _multiplicity(factor, poly // factor)
