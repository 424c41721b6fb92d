"""A vector of polynomials, from samples that each give it only up to a factor.

The symbols are taken one after another, as in R. Zippel's sparse interpolation (1979). A line
through an anchor shows the degrees in a symbol, and relates the factors of the slices across it.
A second line shows the part of each polynomial that depends on that symbol alone. Only the rest
takes slices, so a parameter that merely scales the polynomials takes one. Over a number field all
the conjugates are interpolated, modulo primes that split, and are then combined.
"""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import count, islice, product
from math import prod
from typing import Generic, TypeVar

from flint import fmpz, nmod_mat, nmod_mpoly, nmod_mpoly_ctx, nmod_poly

from canonica_cas.algebra.polynomial import Polynomial
from canonica_cas.algebra.reconstruction import Lift, polynomial_vector
from canonica_cas.algebra.ring import Ring
from canonica_cas.epsform.diagonal.modular.lines import Sample, regulator_value
from canonica_cas.epsform.diagonal.modular.polynomial_matrices import DegenerateSampleError

Shape = TypeVar("Shape", bound=Hashable)

MOST_SAMPLES = 1000
# Beyond the samples in turn, and low enough for an exponent to be read from its residue.
DRAWN_INDICES = range(MOST_SAMPLES, 16_000)
_BATCH = 8
_MOST_MISSES = 3
_MOST_DRAWS = 100_000


def conjugates(ring: Ring, sample: Sample) -> list[Sample]:
    """The sample with each choice of signs for the roots; none if the prime does not split."""
    prime, radicands = sample.prime, ring.field.radicands
    if any(fmpz(r).jacobi(prime) != 1 for r in radicands):
        return []
    roots = [int(fmpz(r % prime).sqrtmod(prime)) for r in radicands]
    others = sample.values[: len(ring.names)]
    return [Sample(prime, others + signed) for signed in product(*((r, prime - r) for r in roots))]


class Interpolation(Generic[Shape]):
    """``evaluate`` gives for each sample a shape and a vector, or None if it is degenerate.

    Vectors of another shape than most are dropped. Only samples that are ``usable`` are tried, and
    at most ``most`` on a line.
    """

    def __init__(
        self,
        ring: Ring,
        symbols: Sequence[int],
        evaluate: Callable[[list[Sample]], Sequence[tuple[Shape, list[int]] | None]],
        usable: Callable[[Sample], bool],
        chance: random.Random,
        most: int = MOST_SAMPLES,
    ) -> None:
        self.ring, self.symbols, self.chance, self.most = ring, symbols, chance, most
        self.evaluate, self.usable = evaluate, usable
        self._needed = dict.fromkeys(symbols, _BATCH)
        self._shapes: set[Shape] = set()

    def candidates(self, starts: Iterable[Sample]) -> Iterator[tuple[Shape, list[Polynomial]]]:
        """The polynomials, after each further prime with which their numbers seem to be right.

        ``starts`` has a sample per prime, with the values of the symbols that stay fixed.
        """
        lifts: dict[Hashable, Lift] = {}
        misses = 0
        for start in starts:
            try:
                shape, polynomials, coefficients = self._modulo(start)
            except (DegenerateSampleError, ZeroDivisionError):
                if (misses := misses + 1) == _MOST_MISSES:
                    return
                continue
            # An unlucky prime has other terms, so it does not spoil the others.
            lift = lifts.setdefault((shape, *map(len, polynomials)), Lift())
            lift.add(coefficients, start.prime)
            if (numbers := lift.numbers()) is not None:
                ring, stream = self.ring, iter(numbers)
                supports = [poly.monoms() for poly in polynomials]
                lifted = [ring.constant(0)] * len(supports)
                for unit in _basis([ring.gens[r] for r in ring.roots], ring.constant(1)):
                    for k, support in enumerate(supports):
                        terms = dict(zip(support, stream, strict=False))
                        lifted[k] += ring.context.from_dict(terms) * unit
                yield shape, lifted

    def _modulo(self, start: Sample) -> tuple[Shape, list[nmod_mpoly], list[int]]:
        """The shape, one conjugate, and the coefficients of each product of roots in turn."""
        self._shapes.clear()
        samples, prime = conjugates(self.ring, start), start.prime
        images = [self._polynomials(self.symbols, self._anchor(s, self.symbols)) for s in samples]
        if len(self._shapes) > 1 or len({tuple(map(len, image)) for image in images}) > 1:
            raise DegenerateSampleError
        rows = [[c for poly in image for c in poly.coeffs()] for image in images]
        # Each conjugate is divided by its first coefficient.
        units = [
            _basis(s.values[len(self.ring.names) :], int(row[0]))
            for s, row in zip(samples, rows, strict=True)
        ]
        parts = nmod_mat(units, prime).inv() * nmod_mat(rows, prime)
        return self._shapes.pop(), images[0], list(map(int, parts.entries()))

    def _anchor(self, sample: Sample, symbols: Sequence[int]) -> Sample:
        """A usable sample, with new values for some symbols."""
        for _ in range(_MOST_DRAWS):
            for symbol in symbols:
                if symbol == self.ring.eps:
                    value = regulator_value(self.chance.choice(DRAWN_INDICES), sample.prime)
                else:
                    value = self.chance.randrange(sample.prime)
                sample = sample.moved(symbol, value)
            if self.usable(sample):
                return sample
        raise DegenerateSampleError

    def _polynomials(self, symbols: Sequence[int], anchor: Sample) -> list[nmod_mpoly]:
        """The vector as a function of some symbols, up to a number."""
        prime = anchor.prime
        context = nmod_mpoly_ctx.get(self.ring.symbols, modulus=prime)
        if not symbols:
            if (image := self.evaluate([anchor])[0]) is None:
                raise DegenerateSampleError
            self._shapes.add(image[0])
            return [context.constant(value) for value in image[1]]
        *inner, last = symbols
        points, line = self._line(last, anchor)
        powers = [(context.gen(last) ** k).monoms()[0] for k in range(len(points))]

        def embedded(poly: nmod_poly) -> nmod_mpoly:
            return context.from_dict(dict(zip(powers, map(int, poly.coeffs()), strict=False)))

        if not inner:
            return list(map(embedded, line))
        _, second = self._line(last, self._anchor(anchor, symbols))
        contents = {k: p.gcd(q) for k, (p, q) in enumerate(zip(line, second, strict=False)) if p}
        points = points[: 1 + max(line[k].degree() - c.degree() for k, c in contents.items())]
        total, first = [context.constant(0)] * len(line), min(contents)
        for point in points:
            part = self._polynomials(inner, anchor.moved(last, point))
            if len(self._shapes) > 1:
                raise DegenerateSampleError
            others = (nmod_poly([-x, 1], prime) for x in points if x != point)
            lagrange = prod(others, start=nmod_poly([1], prime))
            scale = line[first](point) / (lagrange(point) * part[first](*anchor.values))
            weight = embedded(lagrange * scale)
            for k, content in contents.items():
                total[k] += part[k] * (weight * int(1 / content(point)))
        return [poly and poly * embedded(contents[k]) for k, poly in enumerate(total)]

    def _line(self, symbol: int, anchor: Sample) -> tuple[list[int], list[nmod_poly]]:
        """The good points on the line of a symbol, and the vector there up to a number."""
        prime = anchor.prime
        samples = (
            anchor.moved(symbol, regulator_value(index, prime))
            if symbol == self.ring.eps
            else self._anchor(anchor, [symbol])
            for index in count()
        )
        images: dict[int, tuple[Shape, list[int]]] = {}
        done, more = 0, self._needed[symbol]
        while done < self.most:
            batch = list(islice(samples, more))
            pairs = zip(batch, self.evaluate(batch), strict=True)
            images |= {sample.values[symbol]: image for sample, image in pairs if image}
            done, more = done + more, _BATCH
            if 2 * len(images) < done:
                break
            [(usual, _)] = Counter(shape for shape, _ in images.values()).most_common(1)
            good = {x: values for x, (shape, values) in images.items() if shape == usual}
            found = polynomial_vector(list(good), nmod_mat(list(good.values()), prime))
            if found is not None:
                self._shapes.add(usual)
                self._needed[symbol] = min(done, 3 + max(poly.degree() for poly in found))
                return list(good), found
        raise DegenerateSampleError


Number = TypeVar("Number", int, Polynomial)


def _basis(roots: Sequence[Number], first: Number) -> list[Number]:
    """``first`` times each product of the roots."""
    products = [first]
    for root in roots:
        products += [root * other for other in products]
    return products
