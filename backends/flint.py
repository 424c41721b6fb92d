"""FLINT as an engine: in this process, and standing in for a missing one."""

from __future__ import annotations

import random
from collections.abc import Sequence
from itertools import combinations, count, islice
from math import gcd

import flint
from flint import fmpz_poly

from canonica_cas.algebra import linear
from canonica_cas.algebra.matrix import Matrix, sum_of_products
from canonica_cas.algebra.polynomial import Polynomial, coefficients, content
from canonica_cas.algebra.ring import Ring
from canonica_cas.backends.protocols import Mismatch, Rows
from canonica_cas.equations.integrability import Violation
from canonica_cas.equations.system import Gauge, System

VERSION: str = flint.__version__


class Flint:
    def factorize(self, ring: Ring, polynomials: Sequence[Polynomial]) -> list[list[Polynomial]]:
        return [[factor for factor, _ in poly.factor()[1]] for poly in polynomials]

    def splitting_discriminant(self, ring: Ring, polynomial: Polynomial) -> int:
        """The field of a factor lies in that of every smooth point, so lines bound it."""
        poly = polynomial / content(polynomial)
        x, *others = (i for i, d in enumerate(poly.degrees()) if d)
        chance = random.Random(0)
        lines = (poly.subs({i: chance.randint(2, n) for i in others}) for n in count(10))
        full = (line for line in lines if line.degrees()[x] == poly.degrees()[x])
        dense = ([int(c(*[0] * len(ring.symbols))) for c in coefficients(f, x)] for f in full)
        discriminants = filter(None, (int(fmpz_poly(c).discriminant()) for c in dense))
        return gcd(*islice(discriminants, 4 if others else 1))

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
