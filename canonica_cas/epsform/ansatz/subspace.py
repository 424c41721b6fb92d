"""Sparse linear equations, with FLINT's polynomials as the vectors.

The coordinates of a vector are its coefficients by monomial. Elimination cancels leading terms
only, so a step is one operation in FLINT, and a system that is nearly triangular takes few.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from flint import fmpq

from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Ring

Monomial: TypeAlias = tuple[Any, ...]
Labelled: TypeAlias = tuple[RationalFunction, RationalFunction]
"""A vector, and a label that undergoes the same linear operations."""


class Subspace:
    """A subspace of the polynomials in the variables and eps, over the parameters and roots.

    With ``over_regulator``, eps belongs to the scalars too.
    """

    def __init__(self, ring: Ring, over_regulator: bool = False) -> None:
        self.ring = ring
        self._width = ring.eps + (not over_regulator)
        self._scalars = (0,) * (len(ring.symbols) - self._width)
        self._zero = RationalFunction.number(ring, 0)
        self._pivots: dict[Monomial, Labelled] = {}
        self._lazy: dict[Monomial, Callable[[], Labelled]] = {}

    def copy(self) -> Subspace:
        other = Subspace(self.ring, self._width == self.ring.eps)
        other._pivots, other._lazy = dict(self._pivots), dict(self._lazy)
        return other

    def lead(self, vector: RationalFunction) -> Monomial:
        return vector.num.monomial(0)[: self._width]

    def basis(self) -> dict[Monomial, RationalFunction]:
        """The vectors inserted so far, in echelon form, by increasing leading monomial."""
        return {lead: self._pivots[lead][0] for lead in sorted(self._pivots)}

    def insert_lazily(self, lead: Monomial, make: Callable[[], Labelled]) -> None:
        """Add a vector with a new leading monomial, to be computed only if it is ever used."""
        self._lazy[lead] = make

    def reduce(self, vector: RationalFunction, label: RationalFunction | None = None) -> Labelled:
        """Subtract from both until the vector is zero, or its leading monomial is a new one."""
        label = self._zero if label is None else label
        while vector:
            lead = self.lead(vector)
            if lead in self._lazy:
                self._adopt(*self._lazy.pop(lead)())
            if (pivot := self._pivots.get(lead)) is None:
                break
            weight = -self._coefficient(vector, lead)
            vector += pivot[0] * weight
            if pivot[1]:
                label += pivot[1] * weight
        return vector, label

    def insert(
        self, vector: RationalFunction, label: RationalFunction | None = None
    ) -> RationalFunction | None:
        """Add a vector. If it depends on the others, return the label of that relation."""
        vector, label = self.reduce(vector, label)
        if not vector:
            return label
        self._adopt(vector, label)
        return None

    def relations(self, pairs: Iterable[Labelled]) -> list[RationalFunction]:
        """Add vectors, and return the labels of their relations, as far as these are not zero."""
        return [found for vector, label in pairs if (found := self.insert(vector, label))]

    def _adopt(self, vector: RationalFunction, label: RationalFunction) -> None:
        lead = self.lead(vector)
        size = self._coefficient(vector, lead)
        scale = size.inverse() if isinstance(size, RationalFunction) else 1 / size
        self._pivots[lead] = vector * scale, label * scale

    def _coefficient(self, vector: RationalFunction, lead: Monomial) -> RationalFunction | fmpq:
        if not self._scalars:
            return vector.num.leading_coefficient()
        # In the lexicographic order no other monomial is a multiple of the leading one.
        monomial = self.ring.context.term(exp_vec=lead + self._scalars)
        return RationalFunction.cancelled(self.ring, vector.num // monomial, vector.den)


def independent(ring: Ring, vectors: Iterable[RationalFunction]) -> list[RationalFunction]:
    """An echelon basis of what the vectors span."""
    subspace = Subspace(ring)
    for vector in vectors:
        subspace.insert(vector)
    return list(subspace.basis().values())
