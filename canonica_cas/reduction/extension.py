"""The linear algebra of one more sector on top of a canonical form.

The residues are ``((C, 0), (B, E))``. The transformation ``((g, 0), (X, h))`` keeps ``C`` and ``E``
if ``g`` and ``h`` commute with them, and takes ``B`` to ``h^-1 (B g + E X - X C)``. So what counts
is the class of ``B`` modulo the coboundaries ``E X - X C``, up to those two commutants.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from canonica_cas.algebra.dlog import DlogForm
from canonica_cas.algebra.echelon import Echelon
from canonica_cas.algebra.linear import inverse, kernel
from canonica_cas.algebra.matrix import Matrix, Row, matrix_sum
from canonica_cas.algebra.rational import Rational
from canonica_cas.algebra.substitution import Restriction
from canonica_cas.reduction.intertwiners import intertwiners, regulator_values

_REGULATOR_TRIES = 4


@dataclass(frozen=True)
class Symmetry:
    """An element of a basis of a commutant; the identity is the sum of those ``in_identity``."""

    matrix: Matrix
    in_identity: bool


@dataclass(frozen=True)
class Move:
    """``sum_k gamma_k g_k`` on the lower part, by index ``k``, and ``h`` on the top."""

    gamma: dict[int, Rational]
    h: Matrix


class Extension:
    """The classes of ``B`` between fixed canonical forms ``E`` (top) and ``C`` (lower).

    ``symmetries`` are the elements of the lower commutant that do not vanish on these columns.
    """

    def __init__(
        self, top: DlogForm, lower: DlogForm, b: DlogForm, symmetries: Mapping[int, Symmetry]
    ) -> None:
        self.ring, self.shape = top.ring, b.shape
        self.letters = sorted({*top.letters, *lower.letters, *b.letters})
        self.lower_symmetries = symmetries
        self.top_symmetries = [Symmetry(h, i == j) for (i, j), h in intertwiners(top, top).items()]
        height, width = self.shape
        self._area = height * width
        self._end = self._area * len(self.letters)
        # Each coboundary carries its X after the last residue, so that reductions record it.
        one = Rational.number(self.ring, 1)
        vectors: list[Row] = [{self._end + k: one} for k in range(self._area)]
        for index, letter in enumerate(self.letters):
            for i, k, value in top[letter].entries():
                for j in range(width):
                    vectors[k * width + j][self._position(index, i, j)] = value
            for k, j, value in lower[letter].entries():
                for i in range(height):
                    vector, at = vectors[i * width + k], self._position(index, i, j)
                    if combined := (vector.pop(at) - value if at in vector else -value):
                        vector[at] = combined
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
        return ((width - 1 - j) * len(self.letters) + len(self.letters) - 1 - letter) * height + i

    def _x(self, vector: Row) -> Matrix:
        width = self.shape[1]
        entries = ((*divmod(k - self._end, width), v) for k, v in vector.items() if k >= self._end)
        return Matrix.from_entries(self.ring, self.shape, entries)

    def _remainder(self, b: DlogForm) -> Row:
        vector = {
            self._position(index, i, j): value
            for index, letter in enumerate(self.letters)
            for i, j, value in b[letter].entries()
        }
        return self._coboundaries.remainder(vector)

    def class_of(self, b: DlogForm) -> Row:
        """Coordinates of ``B`` that are the same throughout its class."""
        return {k: value for k, value in self._remainder(b).items() if k < self._end}

    def normal_form(self, b: DlogForm) -> tuple[DlogForm, Matrix]:
        """``(B + E X - X C, X)`` for the representative that depends only on the class."""
        rest = self._remainder(b)
        (height, width), count = self.shape, len(self.letters)
        entries: list[list[tuple[int, int, Rational]]] = [[] for _ in self.letters]
        for k, value in rest.items():
            if k < self._end:
                (column, letter), i = divmod(k // height, count), k % height
                entries[count - 1 - letter].append((i, width - 1 - column, value))
        residues = (Matrix.from_entries(self.ring, self.shape, some) for some in entries)
        form = DlogForm.of(self.ring, self.shape, zip(self.letters, residues, strict=True))
        return form, self._x(rest)

    def moves(
        self, b: DlogForm, target: DlogForm, at: Restriction | None = None
    ) -> list[tuple[Move, bool]]:
        """A basis of the moves with ``B g = h target`` as classes.

        If ``B`` equals the target, the marked ones sum to 1. With ``at``, they do so there.
        """
        # Earlier unknowns are solved for: h changes rather than g, and g stays diagonal if it can.
        unknowns: list[tuple[int | None, Symmetry]] = [(None, h) for h in self.top_symmetries]
        unknowns += sorted(self.lower_symmetries.items(), key=lambda k: not k[1].in_identity)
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
            found.append((Move(gamma, h), unknowns[free][1].in_identity))
        return found

    def _top_sum(self, terms: Iterable[Matrix]) -> Matrix:
        return matrix_sum([Matrix.zero(self.ring, self.shape[0], self.shape[0]), *terms])

    def identity(self) -> Move:
        one = Rational.number(self.ring, 1)
        gamma = {k: one for k, s in self.lower_symmetries.items() if s.in_identity}
        return Move(gamma, Matrix.identity(self.ring, self.shape[0]))

    def lower_matrix(self, move: Move) -> Matrix:
        zero = Matrix.zero(self.ring, self.shape[1], self.shape[1])
        return matrix_sum(
            [zero, *(self.lower_symmetries[k].matrix * w for k, w in move.gamma.items())]
        )

    def moved(self, b: DlogForm, move: Move) -> DlogForm:
        """``h^-1 B g``."""
        return _times_left(inverse(move.h), times_right(b, self.lower_matrix(move)))

    def factor_regulator(self, b: DlogForm) -> Move | None:
        """A move after which the class of ``B`` is free of eps. None is not a proof."""
        b = self.normal_form(b)[0]
        if b.is_canonical:
            return self.identity()
        for at in islice(regulator_values(self.ring), _REGULATOR_TRIES):
            try:
                moves = self.moves(b, b.map(at.matrix), at)
                parts = [move for move, counted in moves if counted]
                move = Move(_added([m.gamma for m in parts]), self._top_sum(m.h for m in parts))
                gamma = {k: value for k, w in move.gamma.items() if (value := at(w))}
                if Move(gamma, at.matrix(move.h)) == self.identity():
                    return move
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
