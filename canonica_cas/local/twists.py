"""Fuchsifying and normalizing a block in one variable, with square roots in ``T``.

If square roots suffice, each canonical master is one root times a rational combination of masters:
the Galois group acts on them by commuting constant matrices. So ``T = U diag(1/sqrt(R_j))``. A
column of ``U`` with the radicand ``R`` is a global section of the normalized bundle twisted by
``sqrt(R)``, which is a linear problem. Square roots suffice exactly if all twists together have as
many sections as there are masters, and those are independent.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from itertools import combinations

from flint import fmpq

from canonica_cas.algebra.linear import kernel
from canonica_cas.algebra.matrix import Matrix, Row
from canonica_cas.algebra.modular import at_random_point
from canonica_cas.algebra.place import Place, place_at
from canonica_cas.equations.one_forms import Radicand
from canonica_cas.local.lattices import Bundle
from canonica_cas.local.obstacles import ObstacleError, TooFewSections
from canonica_cas.local.sections import Sections, Weights


def twisted_basis(
    a: Matrix, variable: int, known: Collection[Radicand] | None = None
) -> tuple[Matrix, list[Radicand]]:
    """``U`` and the ``R_j`` after which the poles are logarithmic, with exponents in eps only.

    ``known`` spares the search: no other radicand is tried. Raises ObstacleError.
    """
    twists = _Twists(Bundle(a, variable, denominator=2))
    columns: list[Row] = []
    radicands: list[Radicand] = []
    for radicand in twists.candidates(radicands):
        found = twists.sections(radicand) if known is None or radicand in known else []
        columns += found
        radicands += [radicand] * len(found)
        if found and not _are_independent(Matrix(a.ring, columns, a.height)):
            raise ObstacleError(TooFewSections(True, []))
        if len(columns) == a.height:
            sections = Matrix(a.ring, columns, a.height).transpose()
            return twists.bundle.finite.basis @ (twists.bundle.splitting @ sections), radicands
    raise ObstacleError(TooFewSections(False, twists.mixed))


def _are_independent(rows: Matrix) -> bool:
    """A full rank at a point is a proof; otherwise the kernel is computed."""
    if at_random_point(rows.ring, 0, lambda at: at.matrix(rows).rank()) == rows.height:
        return True
    return not kernel(rows.ring, rows.transpose().rows, rows.height)


class _Twists:
    """The twists of a bundle whose exponents are 0 or -1/2 at eps = 0."""

    def __init__(self, bundle: Bundle) -> None:
        self.bundle, self.size = bundle, len(bundle.degrees)
        self.variable = bundle.finite.variable
        halves = {
            place: [part.polynomial for part in parts if part.constant]
            for place, parts in bundle.parts.items()
        }
        self.counts = {place: sum(len(p) - 1 for p in some) for place, some in halves.items()}
        self.mixed = [p for p, count in self.counts.items() if p and 0 < count < self.size]
        self._sections = Sections(bundle)

    def candidates(self, found: list[Radicand]) -> Iterator[Radicand]:
        """The radicands that the exponents allow beside those ``found``, a list that may grow.

        A place lies in as many radicands as it has half-integer exponents.
        """
        forced = [p.factor for p, count in self.counts.items() if p and count == self.size]
        for size in range(len(self.mixed) + 1):
            for chosen in combinations(self.mixed, size):
                radicand = Radicand([*forced, *(place.factor for place in chosen)])
                trial = [*found, radicand]
                used = ((p, sum(self._branches(r, p) for r in trial)) for p in (*self.mixed, None))
                if all(0 <= self.counts[p] - n <= self.size - len(trial) for p, n in used):
                    yield radicand

    def _degree(self, radicand: Radicand) -> int:
        return sum(f.degrees[self.variable] for f in radicand)

    def _branches(self, radicand: Radicand, place: Place | None) -> bool:
        return place.factor in radicand if place else self._degree(radicand) % 2 == 1

    def sections(self, radicand: Radicand) -> list[Row]:
        """A basis of the polynomial ``p`` for which ``basis V p / sqrt(radicand)`` is regular."""
        weights: Weights = {place_at(f, self.variable): fmpq(1, 2) for f in radicand}
        weights[None] = fmpq(self._degree(radicand) % 2, 2)
        return self._sections(weights)
