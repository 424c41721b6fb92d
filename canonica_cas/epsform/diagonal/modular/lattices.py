"""The normalized lattice at one point, modulo a prime, from a few terms of the series there."""

from __future__ import annotations

from collections.abc import Iterable

from flint import nmod_mat, nmod_poly

from canonica_cas.epsform.diagonal.modular.exponents import Parts
from canonica_cas.epsform.diagonal.modular.polynomial_matrices import (
    DegenerateSampleError,
    Series,
    selection,
)


class SeriesTooShortError(Exception):
    """Each step uses up a term of the series, and none is left."""


class Laurent:
    """``sum_k terms[k] t^(start + k)``, with a first term that is not zero if there is one."""

    def __init__(self, start: int, terms: Series) -> None:
        zeros = next((k for k, term in enumerate(terms) if term), len(terms))
        self.start, self.terms = start + zeros, terms[zeros:]


class LocalLattice:
    """``s`` and ``s_inverse``, which make the pole of ``a`` at ``t = 0`` simple and normalized."""

    def __init__(self, a: Laurent, size: int, prime: int) -> None:
        self.a = a
        self.one = selection(size, size, prime)
        self.s = Laurent(0, [self.one])
        self.s_inverse = Laurent(0, [self.one])
        order = max(-a.start, 1)
        for _ in range(size * (size - 1) * (order - 1) ** 2 + 1):
            if self.a.start >= -1:
                break
            self._enlarge(self._coefficient(self.a.start))
        else:
            raise DegenerateSampleError
        self.exponents = self._coefficient(-1).charpoly()
        self.halves: list[nmod_poly] = []

    def _coefficient(self, power: int) -> nmod_mat:
        if power >= self.a.start + len(self.a.terms):
            raise SeriesTooShortError
        return self.a.terms[power - self.a.start] if power >= self.a.start else self.one * 0

    def normalize(self, parts: Parts) -> None:
        """Shift the ``exponents`` into ``(-1, 0]`` at eps = 0. ``halves`` has those at -1/2."""
        prime = self.one.modulus()
        levels = {n: int(n.ceil()) for n in parts}
        shifted = {n: p.compose(nmod_poly([levels[n], 1], prime)) for n, p in parts.items()}
        top = max(levels.values())
        self.s.start += top
        self.s_inverse.start -= top
        self._add_to_residue(self.one * -top)
        for level in range(top, min(levels.values()), -1):
            self._enlarge(self._residue_in(p for n, p in shifted.items() if levels[n] >= level))
        self.halves = [p for n, p in shifted.items() if n.q > 1]
        self.off_halves = self._residue_in(self.halves)
        """Its kernel is the eigenspace of the exponents -1/2."""

    def _residue_in(self, polynomials: Iterable[nmod_poly]) -> nmod_mat:
        """The product of some polynomials in the residue."""
        image, residue = self.one, self._coefficient(-1)
        for polynomial in polynomials:
            total = image * 0
            for c in reversed(polynomial.coeffs()):
                total = total * residue + image * c
            image = total
        return image

    def _enlarge(self, columns: nmod_mat) -> None:
        """Change the basis by ``Q + P / t``, where ``P = 1 - Q`` projects onto the columns."""
        echelon, rank = columns.transpose().rref()
        size = columns.nrows()
        if rank == size:
            raise DegenerateSampleError
        pivots, j = nmod_mat(size, size, columns.modulus()), 0
        for i in range(rank):
            while not echelon[i, j]:
                j += 1
            pivots[i, j] = 1
        p = echelon.transpose() * pivots
        q = self.one - p
        # (Q + t P) a (Q + P / t), of which one order fewer is known.
        self.a = _mixed(self.a, -1, [t * p for t in self.a.terms], exact=False)
        self.a = _mixed(self.a, 0, [q * t for t in self.a.terms], exact=False)
        self._add_to_residue(p)
        self.s = _mixed(self.s, -1, [t * p for t in self.s.terms], exact=True)
        self.s_inverse = _mixed(
            self.s_inverse, 0, [q * t for t in self.s_inverse.terms], exact=True
        )

    def _add_to_residue(self, matrix: nmod_mat) -> None:
        residue = self._coefficient(-1) + matrix
        start = min(self.a.start, -1)
        terms = [self.one * 0] * (self.a.start - start) + self.a.terms
        terms[-1 - start] = residue
        self.a = Laurent(start, terms)


def _mixed(series: Laurent, shift: int, part: Series, exact: bool) -> Laurent:
    """``t^shift (part + t (series - part))``."""
    rest = [term - piece for term, piece in zip(series.terms, part, strict=True)]
    terms = part[:1] + [a + b for a, b in zip(part[1:], rest, strict=False)]
    if exact and rest[-1]:
        terms.append(rest[-1])
    return Laurent(series.start + shift, terms)
