"""The normalized lattice of a block-triangular system, found block by block.

Each diagonal block is normalized alone. Its exponents then differ from all others by less than 1 at
eps = 0, so a Sylvester equation removes each higher pole between the blocks.
"""

from __future__ import annotations

from flint import fmpq

from canonica_cas.algebra.linear import inverse
from canonica_cas.algebra.matrix import Matrix, matrix_sum
from canonica_cas.algebra.place import Place, poles
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.equations.sectors import find_sectors
from canonica_cas.local.exponents import Part
from canonica_cas.local.lattices import (
    Bundle,
    Lattice,
    column_reduce,
)
from canonica_cas.local.sylvester import Sylvester


class TriangularLattice(Lattice):
    def normalize(self, place: Place, denominator: int = 1) -> list[Part]:
        blocks = [sector.masters for sector in find_sectors([self.a])]
        if len(blocks) == 1:
            return super().normalize(place, denominator)
        parts, bases = [], []
        for block in blocks:
            lattice = Lattice(self.a.submatrix(block, block), self.variable, self.at_infinity)
            parts += lattice.normalize(place, denominator)
            bases.append(lattice.basis.placed(self.a.shape, block, block))
        if (basis := matrix_sum(bases)) != Matrix.identity(basis.ring, basis.height):
            self.change(*(basis, inverse(basis))[:: -1 if self.at_infinity else 1])
        for k, block in enumerate(blocks):
            self._fuchsify_row(place, block, blocks[:k])
        return parts

    def _fuchsify_row(
        self, place: Place, rows: tuple[int, ...], lower: list[tuple[int, ...]]
    ) -> None:
        columns = [j for block in lower for j in block]
        if place.order(b := self.a.submatrix(rows, columns)) <= 1:
            return
        e, c = self.a.submatrix(rows, rows), self.a.submatrix(columns, columns)
        blocks = [[columns.index(j) for j in block] for block in lower]
        sylvester = Sylvester(place.leading(e, 1), place.leading(c, 1), blocks, place)
        terms = []
        while (k := place.order(b) - 1) > 0:
            n = sylvester.solve(fmpq(k), -place.leading(b, k + 1))
            terms.append(d := n * RationalFunction.product(b.ring, {place.factor: -k}))
            b = matrix_sum([b, e @ d, -d @ c, -d.derivative(self.variable)])
        one = Matrix.identity(b.ring, self.a.height)
        shift = matrix_sum(terms).placed(one.shape, rows, columns)
        self.change(one + shift, one - shift)


class TriangularBundle(Bundle):
    """The bundle of a block-triangular system, which may hold further symbols.

    Each place makes the equation longer. So the costly places come first, and the lattice at
    infinity is found from the equation as it is given.
    """

    def __init__(self, a: Matrix, variable: int, denominator: int) -> None:
        places = sorted(poles(a, variable), key=lambda p: (not p.factor.has_regulator, -p.degree))
        self._normalize_finite(TriangularLattice(a, variable), places, denominator)
        transition = self._normalize_infinite(a, denominator) @ self.finite.basis
        found = column_reduce(transition, variable, primitive=True)
        self.splitting, self.inverses, self.degrees, self.leading = found
