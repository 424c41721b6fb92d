"""A block at one value of eps modulo one prime: its residues, and ``T`` on the first line."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

from flint import fmpq, nmod_mat, nmod_poly

from canonica_cas.algebra.modular import residue
from canonica_cas.epsform.diagonal.modular.polynomial_matrices import DegenerateSampleError
from canonica_cas.epsform.diagonal.modular.presentation import Presentation
from canonica_cas.epsform.diagonal.modular.sections import LineEquation, Sections

_FAR = 10**9


def regulator_value(index: int, prime: int) -> int:
    """Small enough to tell an exponent's integer part from its multiple of eps."""
    return pow(1009 + index, -1, prime)


@dataclass(frozen=True)
class Sampler:
    """Plain data, so that it can be sent to a worker.

    ``letters[v]`` maps the number of each letter on the line ``v`` to those of its places there.
    """

    lines: tuple[LineEquation, ...]
    origin: tuple[int, ...]
    letters: tuple[dict[int, list[int]], ...]
    depth: int

    def sections(self, v: int, index: int, prime: int) -> Sections:
        eps = regulator_value(index, prime)
        return Sections(self.lines[v], eps, prime, self.origin[v], self.depth)

    def residues(self, index: int, prime: int) -> tuple[Sections, list[nmod_mat]]:
        """``U`` on the first line, and every ``A_l`` in the frame where ``U = 1`` at the origin."""
        over_eps = pow(regulator_value(index, prime), -1, prime)
        try:
            first = self.sections(0, index, prime)
            found = _residues_on(first, self.letters[0])
            for v, letters in enumerate(self.letters):
                if not found.keys() >= letters.keys():
                    found |= _residues_on(self.sections(v, index, prime), letters)
        except ZeroDivisionError:
            raise DegenerateSampleError from None
        return first, [found[k] * over_eps for k in sorted(found)]

    def residue_image(self, index: int, prime: int) -> list[int] | None:
        """The entries of the residues; None for a degenerate sample."""
        try:
            return [int(e) for m in self.residues(index, prime)[1] for e in m.entries()]
        except DegenerateSampleError:
            return None

    def agree(self, indices: Sequence[int], prime: int) -> bool:
        """Whether the residues at all these samples are conjugate, as a canonical form's are."""
        try:
            first, *others = (self.residues(index, prime)[1] for index in indices)
            goal = Presentation(first, self.lines[0].size, prime)
            for residues in others:
                goal.isomorphism(residues)
        except DegenerateSampleError:
            return False
        return True

    def transformation_images(
        self, target: Sequence[Sequence[Sequence[fmpq]]], indices: Sequence[int], prime: int
    ) -> list[tuple[tuple[int, ...], list[int]] | None]:
        """For each sample, the ``T`` on the first line that leads to the residues ``target``.

        It is given as the powers of the places below it, and the coefficients above them.
        """
        matrices = [
            nmod_mat([[residue(e, prime) for e in row] for row in m], prime) for m in target
        ]
        goal = Presentation(matrices, self.lines[0].size, prime)
        images: list[tuple[tuple[int, ...], list[int]] | None] = []
        for index in indices:
            try:
                first, residues = self.residues(index, prime)
                g = goal.isomorphism(residues)
                images.append(
                    (tuple(first.powers), [int(e) for c in first.p for e in (c * g).entries()])
                )
            except DegenerateSampleError:
                images.append(None)
        return images


def _residues_on(sections: Sections, letters: dict[int, list[int]]) -> dict[int, nmod_mat]:
    """Solve for the residues at as many points as there are letters, and check at one more."""
    prime, size = sections.prime, sections.size
    one = nmod_poly([1], prime)
    polynomials = [
        prod((sections.places[k] for k in places), start=one) for places in letters.values()
    ]
    points = [_FAR + k * k for k in range(len(letters) + 1)]
    rows = [
        [*(f.derivative()(x) / f(x) for f in polynomials), *sections.transformed(x).entries()]
        for x in points
    ]
    echelon, rank = nmod_mat(rows, prime).rref()
    solved = echelon.tolist()
    if rank != len(letters) or not all(solved[k][k] for k in range(rank)):
        raise DegenerateSampleError
    return {
        number: nmod_mat(size, size, solved[k][rank:], prime) for k, number in enumerate(letters)
    }
