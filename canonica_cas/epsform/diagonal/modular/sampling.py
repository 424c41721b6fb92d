"""A block at one sample modulo one prime: its residues, and ``T`` on the first line."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple, TypeAlias

from flint import fmpq, nmod, nmod_mat, nmod_poly

from canonica_cas.algebra.modular import residue
from canonica_cas.algebra.reconstruction import rational_number
from canonica_cas.epsform.diagonal.modular import polynomial_matrices as series
from canonica_cas.epsform.diagonal.modular.lines import LineEquation, Sample, Table
from canonica_cas.epsform.diagonal.modular.polynomial_matrices import DegenerateSampleError
from canonica_cas.epsform.diagonal.modular.presentation import Presentation
from canonica_cas.epsform.diagonal.modular.sections import Search, Sections

_FAR = 10**9

Image: TypeAlias = tuple[tuple[int, ...], list[int]] | None
"""A shape and a vector, or None for a degenerate sample."""
Axes: TypeAlias = tuple[int | None, int | None]
"""Two linear places of the first line by number, or None for infinity, which stands for 1."""


class Eigenvector(NamedTuple):
    """The one eigenvector with this eigenvalue of a word in the residues."""

    word: int
    value: fmpq


@dataclass(frozen=True)
class Sampler:
    """Plain data, so that it can be sent to a worker.

    ``letters[v]`` maps the number of each letter on the line ``v`` to those of its places there.
    With square roots there is one line. The residues of its letters are then followed by those of
    the ``fractions`` ``x^k / place``, with None for 1, and by a projector for each of the places
    ``under_roots``.
    """

    lines: tuple[LineEquation, ...]
    origin: tuple[int, ...]
    letters: tuple[dict[int, list[int]], ...]
    search: Search
    fractions: tuple[tuple[int, int | None], ...] = ()
    under_roots: tuple[int, ...] = ()

    def splits(self, sample: Sample) -> bool:
        return all(line.splits(sample) for line in self.lines)

    def sections(self, v: int, sample: Sample) -> Sections:
        return Sections(self.lines[v], sample, self.origin[v], self.search)

    def residues(self, sample: Sample) -> tuple[Sections, list[nmod_mat]]:
        """``U`` on the first line, and every ``A_l`` in the frame of that ``U``."""
        first = self.sections(0, sample)
        found = self._residues_on(first, self.letters[0])
        for v, letters in enumerate(self.letters):
            if not found.keys() >= letters.keys():
                found |= self._residues_on(self.sections(v, sample), letters)
        over_eps = pow(sample.values[self.lines[0].eps], -1, sample.prime)
        residues = [found[k] * over_eps for k in sorted(found)]
        return first, residues + [first.projector(k) for k in self.under_roots]

    def compare(self, first: Sample, second: Sample) -> None:
        """Raise DegenerateSampleError unless the residues at two samples are conjugate."""
        goal = Presentation(self.residues(first)[1], self.lines[0].size, first.prime)
        goal.isomorphism(self.residues(second)[1])

    def simple_eigenvector(self, sample: Sample) -> Eigenvector | None:
        """One for a small rational eigenvalue, which is therefore free of the parameters."""
        with suppress(DegenerateSampleError, ZeroDivisionError):
            for k, word in enumerate(_words(self.residues(sample)[1])):
                for root, _ in word.charpoly().roots():
                    value = rational_number(int(root), sample.prime)
                    if value is not None and _eigenspace(word, root).ncols() == 1:
                        return Eigenvector(k, value)
        return None

    def residue_images(self, frame: Eigenvector | bool, samples: Sequence[Sample]) -> list[Image]:
        """For each sample, 1 and the entries of the residues.

        Their basis is spun from an eigenvector, or with True it is that of the leading coefficients
        of ``U``. In either, they are simpler functions of the parameters than in that of ``U``.
        """

        def image(sample: Sample) -> Image:
            first, residues = self.residues(sample)
            if isinstance(frame, Eigenvector):
                word = list(_words(residues))[frame.word]
                start = _eigenspace(word, residue(frame.value, sample.prime))
                if start.ncols() > 1:
                    return None
                residues = Presentation(residues, first.size, sample.prime, [start]).matrices
            elif frame:
                lead = series.leading_rows(first.p)
                residues = [lead * m * lead.inv() for m in residues]
            return (), [1, *(int(e) for m in residues for e in m.entries())]

        return _unless_degenerate(image, samples)

    def transformation_images(
        self, target: Table, axes: Axes | None, samples: Sequence[Sample]
    ) -> list[Image]:
        """For each sample, the ``T`` on the first line that leads to the residues ``target``.

        The table has a denominator and then the numerators. The shape of ``T`` is its number of
        coefficients and the powers of the places that divide it. With ``axes`` ``(f, g)`` they
        are the coefficients of ``f^k g^(degree - k)``, and otherwise those of ``x^k``.
        """
        size = self.lines[0].size

        @lru_cache(maxsize=1)
        def goal(sample: Sample) -> Presentation:
            denominator, *entries = target.at(sample).entries()
            stacked = nmod_mat(1, len(entries), entries, sample.prime) * (1 / denominator)
            return Presentation(series.unstack(stacked, size, size), size, sample.prime)

        def image(sample: Sample) -> Image:
            first, residues = self.residues(sample)
            g = goal(sample.moved(self.lines[0].eps, 0)).isomorphism(residues)
            entries = [e for c in first.p for e in (c * g).entries()]
            if axes is not None:
                rows = nmod_mat(len(first.p), size**2, entries, sample.prime)
                entries = _products_of_axes(first, axes).solve(rows).entries()
            return (len(first.p), *first.powers), list(map(int, entries))

        return _unless_degenerate(image, samples)

    def _residues_on(
        self, sections: Sections, letters: dict[int, list[int]]
    ) -> dict[int, nmod_mat]:
        """Solve for the residues at as many points as there are forms, and check at one more."""
        prime, size = sections.prime, sections.size
        polynomials = {k: sections.product(places) for k, places in letters.items()}
        forms = {k: (f.derivative(), f) for k, f in polynomials.items()}
        for k, (power, place) in enumerate(self.fractions, start=len(letters)):
            monomial = nmod_poly([0, 1], prime) ** power
            forms[k] = monomial, sections.product([] if place is None else [place])
        points = [_FAR + k * k for k in range(len(forms) + 1)]
        rows = [
            [*(p(x) / q(x) for p, q in forms.values()), *sections.transformed(x).entries()]
            for x in points
        ]
        echelon, rank = nmod_mat(rows, prime).rref()
        solved = echelon.tolist()
        if rank != len(forms) or not all(solved[k][k] for k in range(rank)):
            raise DegenerateSampleError
        return {
            number: nmod_mat(size, size, solved[k][rank:], prime) for k, number in enumerate(forms)
        }


def _unless_degenerate(image: Callable[[Sample], Image], samples: Sequence[Sample]) -> list[Image]:
    images: list[Image] = [None] * len(samples)
    for k, sample in enumerate(samples):
        with suppress(DegenerateSampleError, ZeroDivisionError):
            images[k] = image(sample)
    return images


def _words(matrices: Sequence[nmod_mat]) -> Iterator[nmod_mat]:
    yield from matrices
    yield sum(matrices[1:], matrices[0])
    for a, b in combinations(matrices, 2):
        yield from (a + b, a - b, a * b + a)


def _eigenspace(matrix: nmod_mat, value: nmod) -> nmod_mat:
    size = matrix.nrows()
    return series.null_columns(matrix - series.selection(size, size, matrix.modulus()) * value)


def _products_of_axes(sections: Sections, axes: Axes) -> nmod_mat:
    """The coefficients of each ``f^k g^(degree - k)``, as columns."""
    f, g = (sections.product([] if k is None else [k]) for k in axes)
    count = len(sections.p)
    products = ((f**k * g ** (count - 1 - k)).coeffs() for k in range(count))
    return nmod_mat([(c + [0] * count)[:count] for c in products], sections.prime).transpose()
