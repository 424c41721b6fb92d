"""The global sections of a normalized bundle, with a prescribed behaviour at each place.

Where the exponents differ by fractions, a lattice has finer steps than powers of the place's
polynomial: a vector in the eigenspace of the exponents ``-c`` or less is smaller than the solutions
by the power ``c``. These weights make the bundle parabolic (Mehta and Seshadri, 1980).
"""

from __future__ import annotations

from typing import TypeAlias

from flint import fmpq

from canonica_cas.algebra.linear import kernel
from canonica_cas.algebra.matrix import Matrix, Row
from canonica_cas.algebra.place import Place
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Factor
from canonica_cas.local.lattices import Bundle

Weights: TypeAlias = dict[Place | None, fmpq]
"""A number in ``[0, 1)`` by place, with None for infinity; 0 where none is given."""


def total_weight(weights: Weights) -> fmpq:
    return sum((c * (place.degree if place else 1) for place, c in weights.items()), fmpq(0))


class Sections:
    """The sections of one bundle, as polynomial columns ``p`` that stand for ``basis V p``."""

    def __init__(self, bundle: Bundle) -> None:
        self.bundle = bundle
        self._parts = {p.factor if p else None: parts for p, parts in bundle.parts.items()}
        self._conditions: dict[tuple[Factor | None, fmpq], Matrix] = {}

    def __call__(self, weights: Weights, degree: fmpq | int = 0) -> list[Row]:
        """A basis of the ``p`` with these weights that vanish at infinity as a line bundle's do.

        ``degree`` is its parabolic degree, which differs from the total weight by an integer.
        """
        ring, v = self.bundle.finite.a.ring, self.bundle.finite.variable
        x = RationalFunction.symbol(ring, v)
        highest = [int(total_weight(weights) - degree) - d for d in self.bundle.degrees]
        unknowns = [(j, k) for j, top in enumerate(highest) for k in range(top + 1)]
        unknowns.sort(key=lambda unknown: unknown[1])
        equations: dict[tuple[Place | None, int, int], Row] = {}
        for place, weight in weights.items() if unknowns else ():
            columns = self._condition(place, weight).transpose().rows if weight else None
            for number, (j, k) in enumerate(unknowns):
                for i, value in columns[j].items() if columns else ():
                    image = place.reduce(value * x**k) if place else value * (k == highest[j])
                    for power, c in enumerate(image.coefficients(v)):
                        if c:
                            equations.setdefault((place, i, power), {})[number] = c
        monomials = Matrix(ring, [{j: x**k} for j, k in unknowns], len(highest))
        solutions = list(kernel(ring, equations.values(), len(unknowns)).values())
        return list((Matrix(ring, solutions, len(unknowns)) @ monomials).rows)

    def _condition(self, place: Place | None, weight: fmpq) -> Matrix:
        """A matrix whose kernel at the place is the eigenspace of the exponents up to -weight."""
        bundle, key = self.bundle, (place.factor if place else None, weight)
        if key not in self._conditions:
            low = [part.polynomial for part in self._parts[key[0]] if part.constant <= -weight]
            self._conditions[key] = (
                bundle.finite.residue_in(place, low) @ bundle.splitting
                if place
                else bundle.far.residue_in(bundle.origin, low) @ bundle.leading
            )
        return self._conditions[key]
