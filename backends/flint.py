"""FLINT as an engine: in this process, and standing in for a missing one."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, islice
from math import gcd

import flint

from canonica_cas.algebra import linear
from canonica_cas.algebra.matrix import Matrix, sum_of_products
from canonica_cas.algebra.polynomial import Polynomial, content
from canonica_cas.algebra.ring import Ring
from canonica_cas.backends.protocols import Mismatch, Rows
from canonica_cas.integrability import Violation
from canonica_cas.system import Gauge, System

VERSION: str = flint.__version__


class Flint:
    def factorize(self, ring: Ring, polynomials: Sequence[Polynomial]) -> list[list[Polynomial]]:
        return [[factor for factor, _ in poly.factor()[1]] for poly in polynomials]

    def splitting_discriminant(self, ring: Ring, polynomial: Polynomial) -> int:
        """The field of a factor lies in that of every smooth point, so lines bound it."""
        poly = polynomial / content(polynomial)
        x = next(i for i, d in enumerate(poly.degrees()) if d)
        others = [i for i in range(len(ring.symbols)) if i != x]
        lines = (poly.subs({i: n + i * i * n * n for i in others}) for n in range(2, 1000))
        full = (line for line in lines if line.degrees()[x] == poly.degrees()[x])
        discriminants = (line.discriminant(x) for line in full)
        return gcd(*(int(d.leading_coefficient()) for d in islice(filter(None, discriminants), 4)))

    def violations(self, system: System) -> list[Violation]:
        found = []
        for (u, a), (v, b) in combinations(enumerate(system.matrices), 2):
            curvature = a.derivative(v) - b.derivative(u) + sum_of_products([(a, b), (-b, a)])
            found += [Violation(u, v, i, j) for i, j, _ in curvature.entries()]
        return found

    def mismatches(self, system: System, gauge: Gauge, rows: Rows) -> list[Mismatch]:
        t, columns = gauge.transformation, range(system.size)
        found = []
        for v, (a, some) in enumerate(zip(system.matrices, rows, strict=True)):
            chosen = t.submatrix(some, columns)
            pairs = [(a.submatrix(some, columns), t), (-chosen, gauge.form.matrices[v])]
            rest = sum_of_products(pairs) - chosen.derivative(v)
            found += [Mismatch(v, some[i], j) for i, j, _ in rest.entries()]
        return found

    def product(self, left: Matrix, right: Matrix) -> Matrix:
        return left @ right

    def derivative(self, matrix: Matrix, symbol: int) -> Matrix:
        return matrix.derivative(symbol)

    def inverse(self, matrix: Matrix) -> Matrix:
        return linear.inverse(matrix)

    def solve(self, matrix: Matrix, right: Matrix) -> Matrix | None:
        return linear.solve(matrix, right)

    def nullspace(self, matrix: Matrix) -> Matrix:
        return linear.nullspace(matrix)

    def transform_de(self, matrices: Sequence[Matrix], t: Matrix) -> list[Matrix]:
        back = self.inverse(t)
        changed = (self.product(a, t) - self.derivative(t, v) for v, a in enumerate(matrices))
        return [self.product(back, a) for a in changed]
