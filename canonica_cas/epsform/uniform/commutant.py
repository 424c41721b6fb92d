"""The matrices ``K(eps)`` that commute with the residues, and the one that makes ``T^-1`` sparse.

With ``S = T^-1``, every canonical basis is ``C K(eps) S`` for a constant ``C``. At one value of
eps the factor ``K`` is a constant too, so ``C`` can be found there. That an entry of ``C K S``
vanishes for every eps is then linear in ``K``. These equations are imposed row by row, as long as
they have an invertible solution. Rows of one entry come first, from the top sector down.
"""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import count

from canonica_cas.algebra.echelon import Echelon
from canonica_cas.algebra.linear import kernel
from canonica_cas.algebra.matrix import Matrix, Row, matrix_sum
from canonica_cas.algebra.modular import is_invertible
from canonica_cas.algebra.radicals import polynomial_parts
from canonica_cas.algebra.rational import dot
from canonica_cas.algebra.substitution import Restriction
from canonica_cas.epsform.factorize.intertwiners import invertible_combination
from canonica_cas.epsform.uniform.sparse import SparseRows
from canonica_cas.epsform.uniform.vanishing import Samples, kinematic_symbols
from canonica_cas.equations.sectors import Sector, find_sectors
from canonica_cas.equations.system import Gauge

# Far from the small fractions at which Feynman integrals degenerate.
_FIRST_REGULATOR_VALUE = 101
_WEIGHT_BITS = 40


class Commutant:
    """The matrices that commute with the residues and mix no masters with different radicals.

    With ``triangular`` they must keep the sectors of ``T`` too, which leaves far fewer unknowns.
    """

    def __init__(self, gauge: Gauge, s: Matrix, triangular: bool) -> None:
        self.ring, self.t, self.s = s.ring, gauge.transformation, s
        self.samples = Samples(s.ring, kinematic_symbols(s.ring))
        radicals = [
            {part for value in row.values() for part in polynomial_parts(s.ring, value.num)}
            for row in s.rows
        ]
        is_graded = all(len(some) == 1 for some in radicals)
        residues = list(gauge.form.residues.values())
        positions = [
            (i, j)
            for sector in find_sectors([s, *residues], [] if triangular else [range(s.height)])
            for i in sector.masters
            for j in (*sector.masters, *sorted(sector.subsectors))
            if radicals[i] == radicals[j] or not is_graded
        ]
        found = _commuting(s, residues, sorted(positions, key=lambda at: at[0] == at[1]))
        self.basis = list(found.values())
        self._in_unit = [int(i == j) for i, j in found]
        self._columns = s.transpose().rows

    def can_make_constant(self, rows: Sequence[Row]) -> bool:
        """Whether one ``K(eps)`` takes each of the ``c(eps)`` to a multiple of a constant row.

        It does exactly if ``dc/deps = c Y + mu c`` has a solution, with one ``Y`` of the commutant
        and one ``mu`` for each row: a family that is tangent to its orbits stays in one.
        """
        equations: list[Row] = []
        unknowns = len(self.basis) + len(rows)
        for n, row in enumerate(rows):
            c = Matrix(self.ring, [row], self.s.height)
            vectors = [*self._images(row), *[{}] * len(rows), c.derivative(self.ring.eps).rows[0]]
            vectors[len(self.basis) + n] = row
            equations += Matrix(self.ring, vectors, c.width).transpose().rows
        return unknowns not in Echelon(equations).basis()

    def sparsest(self, sectors: Sequence[Sector], kept: Sequence[int]) -> Matrix:
        """An invertible ``K`` after which a constant matrix makes ``S`` sparse.

        The ``kept`` masters become rows with one entry, which must be possible.
        """
        if len(self.basis) == 1:
            return Matrix.identity(self.ring, self.s.height)
        attempts = (self._sparsest_at(eps0, sectors, kept) for eps0 in self._regulator_values())
        return next(k for k in attempts if k is not None)

    def _regulator_values(self) -> Iterator[Restriction]:
        poles = [*self.s.denominator(), *self.t.denominator()]
        for value in count(_FIRST_REGULATOR_VALUE):
            eps0 = Restriction(self.ring, {self.ring.eps: value})
            if all(eps0.polynomial(factor.poly) for factor in poles):
                yield eps0

    def _sparsest_at(
        self, eps0: Restriction, sectors: Sequence[Sector], kept: Sequence[int]
    ) -> Matrix | None:
        """None if ``eps0`` is unlucky for the kept masters."""
        sparse = SparseRows(eps0.matrix(self.s), sectors, self.samples, kept)
        masters, singles = set(range(self.s.width)), [{j} for j in kept]

        def priority(i: int) -> tuple[int, ...]:
            support = sparse.supports[i]
            return support not in singles, len(support), -max(sectors[j].level for j in support)

        imposed, postponed = Echelon(), []
        for i in sorted(masters, key=priority):
            zeros = self._zeros(sparse.change.rows[i], masters - sparse.supports[i])
            if not self._impose(imposed, [equation for some in zeros for equation in some]):
                if sparse.supports[i] in singles:
                    return None
                postponed += zeros
        # A row that is sparse only at eps0 gets the zeros that the others have left possible.
        for equations in postponed:
            self._impose(imposed, equations)
        solutions = self._solutions(imposed.basis().values())
        return invertible_combination([*solutions.values()], [self._in_unit[a] for a in solutions])

    def _impose(self, imposed: Echelon, equations: Sequence[Row]) -> bool:
        """Add the equations, unless no invertible ``K`` would be left."""
        if not (new := [rest for rest in map(imposed.remainder, equations) if rest]):
            return True
        solutions, chance = self._solutions([*imposed.basis().values(), *new]), random.Random(0)
        terms = [k * chance.getrandbits(_WEIGHT_BITS) for k in solutions.values()]
        if not terms or not is_invertible(matrix_sum(terms)):
            return False
        for equation in new:
            imposed.insert(equation)
        return True

    def nilpotent_stabilizers(self, change: Matrix, product: Matrix) -> list[Matrix]:
        """Some ``N`` with ``N^2 = 0`` for which ``change N S`` is zero where ``product`` is."""
        masters = set(range(self.s.width))
        pairs = zip(change.rows, product.rows, strict=True)
        zeros = (some for row, entries in pairs for some in self._zeros(row, masters - {*entries}))
        solutions = self._solutions(equation for some in zeros for equation in some)
        return [n for n in solutions.values() if not n @ n]

    def _solutions(self, equations: Iterable[Row]) -> dict[int, Matrix]:
        return {
            free: matrix_sum([self.basis[a] * weight for a, weight in weights.items()])
            for free, weights in kernel(self.ring, equations, len(self.basis)).items()
        }

    def _images(self, row: Row) -> list[Row]:
        c = Matrix(self.ring, [row], self.s.height)
        return [(c @ k).rows[0] for k in self.basis]

    def _zeros(self, row: Row, masters: Iterable[int]) -> list[list[Row]]:
        """For each master, the equations for the ``K`` with which ``row K S`` does not hold it."""
        images, found = self._images(row), []
        for j in sorted(masters, reverse=True):
            column = self._columns[j]
            terms = ([(v, column[i]) for i, v in image.items() if i in column] for image in images)
            entries = {a: v for a, some in enumerate(terms) if some and (v := dot(self.ring, some))}
            if entries:
                found.append(self.samples.equations(entries))
        return found


def _commuting(
    like: Matrix, matrices: Sequence[Matrix], positions: Sequence[tuple[int, int]]
) -> dict[tuple[int, int], Matrix]:
    """``intertwiners`` of the matrices with themselves, with entries at the ``positions`` only."""
    equations: list[Row] = []
    for a in matrices:
        columns, rows, commutator = a.transpose().rows, (-a).rows, defaultdict[object, Row](dict)
        for unknown, (i, j) in enumerate(positions):
            for k, value in columns[i].items():
                commutator[k, j][unknown] = value
            for k, value in rows[j].items():
                row = commutator[i, k]
                if combined := (row.pop(unknown) + value if unknown in row else value):
                    row[unknown] = combined
        equations += commutator.values()
    found = Echelon()
    for equation in sorted(equations, key=len):
        # The unit matrix is a solution, and mostly the only one.
        if found.insert(equation) and len(found) == len(positions) - 1:
            break
    return {
        positions[free]: Matrix.from_entries(
            like.ring, like.shape, ((*positions[k], value) for k, value in solution.items())
        )
        for free, solution in kernel(like.ring, found.basis().values(), len(positions)).items()
    }
