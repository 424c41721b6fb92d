"""The linear algebra of one more sector on top of a canonical form.

The residues are ``((C, 0), (B, E))``. The transformation ``((g, 0), (X, h))`` keeps ``C`` and ``E``
if ``g`` and ``h`` commute with them, and takes ``B`` to ``h^-1 (B g + E X - X C)``. So what counts
is the class of ``B`` modulo the coboundaries ``E X - X C``, up to those two commutants.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from canonica_cas.algebra.echelon import Echelon
from canonica_cas.algebra.linear import inverse, kernel
from canonica_cas.algebra.matrix import Matrix, Row, matrix_sum
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.slices import regulator_values
from canonica_cas.algebra.substitution import Restriction
from canonica_cas.epsform.factorize.intertwiners import (
    commutator_map,
    intertwiners,
)
from canonica_cas.equations.dlog_form import DlogForm

_REGULATOR_TRIES = 4


class CommutantElement(NamedTuple):
    """An element of a basis of the matrices that commute with all the residues.

    The basis is such that the unit matrix is the sum of the elements that are ``in_identity``.
    """

    matrix: Matrix
    in_identity: bool


class BlockTransformation(NamedTuple):
    """``diag(g, h)``, where ``g = sum_k gamma[k] g_k`` in the basis of the lower commutant."""

    gamma: dict[int, RationalFunction]
    h: Matrix


class KernelElement(NamedTuple):
    """A solution of ``B g = h target``, and whether its free unknown is ``in_identity``."""

    change: BlockTransformation
    in_identity: bool


class Extension:
    """The classes of ``B`` between fixed canonical forms ``E`` (top) and ``C`` (lower).

    ``commutant`` has the elements of the lower commutant that do not vanish on these columns.
    """

    def __init__(
        self, top: DlogForm, lower: DlogForm, b: DlogForm, commutant: Mapping[int, CommutantElement]
    ) -> None:
        self.ring, self.shape = top.ring, b.shape
        self.one_forms = sorted({*top.residues, *lower.residues, *b.residues})
        self.lower_commutant = commutant
        self.top_commutant = [
            CommutantElement(h, i == j) for (i, j), h in intertwiners(top, top).items()
        ]
        area = self.shape[0] * self.shape[1]
        self._end = area * len(self.one_forms)
        # Each coboundary carries its X after the last residue, so that reductions record it.
        one = RationalFunction.number(self.ring, 1)
        vectors: list[Row] = [{self._end + k: one} for k in range(area)]
        for entry, weights in commutator_map(top, lower, self.one_forms).items():
            for k, weight in weights.items():
                vectors[k][self._position(*entry)] = weight
        self._coboundaries = Echelon()
        self.homomorphisms: list[Matrix] = []
        for vector in sorted(vectors, key=len):
            rest = self._coboundaries.remainder(vector)
            if min(rest) < self._end:
                self._coboundaries.adopt(rest)
            else:
                self.homomorphisms.append(self._x(rest))

    def _position(self, letter: int, i: int, j: int) -> int:
        # Pivots go to the first positions: columns near the diagonal, then the later letters.
        height, width = self.shape
        return (
            (width - 1 - j) * len(self.one_forms) + len(self.one_forms) - 1 - letter
        ) * height + i

    def _x(self, vector: Row) -> Matrix:
        width = self.shape[1]
        entries = ((*divmod(k - self._end, width), v) for k, v in vector.items() if k >= self._end)
        return Matrix.from_entries(self.ring, self.shape, entries)

    def _remainder(self, b: DlogForm) -> Row:
        vector = {
            self._position(index, i, j): value
            for index, w in enumerate(self.one_forms)
            for i, j, value in b[w].entries()
        }
        return self._coboundaries.remainder(vector)

    def class_of(self, b: DlogForm) -> Row:
        """Coordinates of ``B`` that are the same throughout its class."""
        return {k: value for k, value in self._remainder(b).items() if k < self._end}

    def normal_form(self, b: DlogForm) -> tuple[DlogForm, Matrix]:
        """``(B + E X - X C, X)`` for the representative that depends only on the class."""
        rest = self._remainder(b)
        (height, width), count = self.shape, len(self.one_forms)
        entries: list[list[tuple[int, int, RationalFunction]]] = [[] for _ in self.one_forms]
        for k, value in rest.items():
            if k < self._end:
                (column, letter), i = divmod(k // height, count), k % height
                entries[count - 1 - letter].append((i, width - 1 - column, value))
        residues = (Matrix.from_entries(self.ring, self.shape, some) for some in entries)
        form = DlogForm.of(self.ring, self.shape, zip(self.one_forms, residues, strict=True))
        return form, self._x(rest)

    def solutions(
        self, b: DlogForm, target: DlogForm, at: Restriction | None = None
    ) -> list[KernelElement]:
        """A basis of the ``(g, h)`` in the two commutants with ``B g = h target`` as classes.

        The elements that are ``in_identity`` add up to the unit matrix if ``B`` is the target.
        ``at`` sets eps to a number at which that is so; the basis is then regular there.
        """
        # Earlier unknowns are solved for: h changes rather than g, and g stays diagonal if it can.
        unknowns: list[tuple[int | None, CommutantElement]] = [
            (None, h) for h in self.top_commutant
        ]
        unknowns += sorted(self.lower_commutant.items(), key=lambda k: not k[1].in_identity)
        columns = [
            self.class_of(_times_left(-s.matrix, target) if k is None else times_right(b, s.matrix))
            for k, s in unknowns
        ]
        equations = Matrix(self.ring, columns, self._end).transpose()
        if at is not None:
            # A pivot that vanishes at this eps would give the solutions a pole there.
            pivots = Echelon(row for row in at.matrix(equations).rows if row).basis()
            order = sorted(range(len(unknowns)), key=lambda u: u not in pivots)
            unknowns = [unknowns[u] for u in order]
            equations = equations.submatrix(range(self._end), order)
        found = []
        for free, weights in kernel(self.ring, filter(None, equations.rows), len(columns)).items():
            terms = [(*unknowns[u], weight) for u, weight in weights.items()]
            gamma = {k: weight for k, _, weight in terms if k is not None}
            h = self._top_sum(s.matrix * weight for k, s, weight in terms if k is None)
            found.append(
                KernelElement(BlockTransformation(gamma, h), unknowns[free][1].in_identity)
            )
        return found

    def _top_sum(self, terms: Iterable[Matrix]) -> Matrix:
        return matrix_sum([Matrix.zero(self.ring, self.shape[0], self.shape[0]), *terms])

    def identity(self) -> BlockTransformation:
        one = RationalFunction.number(self.ring, 1)
        gamma = {k: one for k, s in self.lower_commutant.items() if s.in_identity}
        return BlockTransformation(gamma, Matrix.identity(self.ring, self.shape[0]))

    def lower_matrix(self, change: BlockTransformation) -> Matrix:
        zero = Matrix.zero(self.ring, self.shape[1], self.shape[1])
        return matrix_sum(
            [zero, *(self.lower_commutant[k].matrix * w for k, w in change.gamma.items())]
        )

    def transformed(self, b: DlogForm, change: BlockTransformation) -> DlogForm:
        """``h^-1 B g``."""
        return _times_left(inverse(change.h), times_right(b, self.lower_matrix(change)))

    def factor_regulator(self, b: DlogForm) -> BlockTransformation | None:
        """A transformation that makes the class of ``B`` free of eps. None is not a proof."""
        b = self.normal_form(b)[0]
        if b.is_canonical:
            return self.identity()
        for at in islice(regulator_values(self.ring), _REGULATOR_TRIES):
            try:
                basis = self.solutions(b, b.map(at.matrix), at)
                parts = [element.change for element in basis if element.in_identity]
                change = BlockTransformation(
                    _added([m.gamma for m in parts]), self._top_sum(m.h for m in parts)
                )
                gamma = {k: value for k, w in change.gamma.items() if (value := at(w))}
                if BlockTransformation(gamma, at.matrix(change.h)) == self.identity():
                    return change
            except ZeroDivisionError:
                continue
        return None


def _added(vectors: Sequence[Row]) -> Row:
    result: Row = {}
    for vector in vectors:
        for k, value in vector.items():
            result[k] = result[k] + value if k in result else value
    return {k: value for k, value in result.items() if value}


def times_right(b: DlogForm, g: Matrix) -> DlogForm:
    return b.map(lambda residue: residue @ g)


def _times_left(h: Matrix, b: DlogForm) -> DlogForm:
    return b.map(lambda residue: h @ residue)
