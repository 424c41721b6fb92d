"""What the layers above ask of an engine."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol, TypeAlias

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.polynomial import Polynomial
from canonica_cas.algebra.ring import Ring
from canonica_cas.equations.integrability import Violation
from canonica_cas.equations.system import Gauge, System

Rows: TypeAlias = Sequence[Sequence[int]]
"""For each variable, some rows of its matrix."""


class Mismatch(NamedTuple):
    """An entry of ``a T - dT - eps T dA`` that is not zero. All count from 0."""

    variable: int
    row: int
    column: int


class Factorizer(Protocol):
    def factorize(self, ring: Ring, polynomials: Sequence[Polynomial]) -> list[list[Polynomial]]:
        """The distinct irreducible factors over Q of each polynomial with rational coefficients."""

    def splitting_discriminant(self, ring: Ring, polynomial: Polynomial) -> int:
        """An integer that every prime divides which ramifies where ``polynomial`` splits.

        The polynomial is irreducible over Q.
        """


class Certifier(Protocol):
    def violations(self, system: System) -> list[Violation]:
        """The entries of ``da - a ^ a`` that are not zero, exactly."""

    def mismatches(self, system: System, gauge: Gauge, rows: Rows) -> list[Mismatch]:
        """The entries in some rows of ``a T - dT - eps T dA`` that are not zero, exactly."""


class Algebra(Protocol):
    """Linear algebra on whole matrices. Every backend gives the same values."""

    def product(self, left: Matrix, right: Matrix) -> Matrix:
        """``left right``."""

    def derivative(self, matrix: Matrix, symbol: int) -> Matrix:
        """The derivative by a symbol of the ring."""

    def inverse(self, matrix: Matrix) -> Matrix:
        """The inverse; ZeroDivisionError if there is none."""

    def solve(self, matrix: Matrix, right: Matrix) -> Matrix | None:
        """The ``X`` with ``matrix X = right`` and zero for the free unknowns, or None."""

    def nullspace(self, matrix: Matrix) -> Matrix:
        """A basis of the ``v`` with ``matrix v = 0``, as columns, one per free unknown."""

    def transform_de(self, matrices: Sequence[Matrix], t: Matrix) -> list[Matrix]:
        """``T^-1 (a T - dT)`` for each variable; ZeroDivisionError if ``T`` is singular."""
