"""A quick look at the integrability condition, at a random point modulo a prime."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

from flint import nmod_mat

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.modular import RandomPoint, at_random_point
from canonica_cas.errors import NotIntegrableError
from canonica_cas.system import System


class Violation(NamedTuple):
    """An entry of ``d_v a_u - d_u a_v + [a_u, a_v]`` that is not zero. All count from 0."""

    first: int
    second: int
    row: int
    column: int


def violations(
    matrices: Sequence[Matrix], readings: Iterable[Sequence[int]], seed: int = 0
) -> list[list[Violation]]:
    """The violations for each reading, which assigns a symbol to each matrix.

    A violation is proved. Their absence is only very likely; the certificate settles it.
    """
    readings = list(readings)
    if len(matrices) == 1:
        return [[] for _ in readings]

    def measure(at: RandomPoint) -> list[list[Violation]]:
        @cache
        def image(k: int, derivative: int | None = None) -> nmod_mat:
            return at.matrix(matrices[k], derivative)

        @cache
        def curvature(i: int, j: int, u: int, v: int) -> list[Violation]:
            value = image(i, v) - image(j, u) + image(i) * image(j) - image(j) * image(i)
            size = value.ncols()
            if value == value * 0:
                return []
            return [Violation(u, v, *divmod(k, size)) for k, e in enumerate(value.entries()) if e]

        pairs = list(combinations(range(len(matrices)), 2))
        return [[bad for i, j in pairs for bad in curvature(i, j, r[i], r[j])] for r in readings]

    return at_random_point(matrices[0].ring, seed, measure)


def not_integrable(system: System, found: Sequence[Violation]) -> NotIntegrableError:
    first = found[0]
    x, y = system.variables[first.first], system.variables[first.second]
    rows = ", ".join(str(row + 1) for row in sorted({bad.row for bad in found}))
    return NotIntegrableError(
        f"the system is not integrable: for the variables {x} and {y}, entry "
        f"({first.row + 1}, {first.column + 1}) of d_{y} a_{x} - d_{x} a_{y} + [a_{x}, a_{y}] is "
        f"not zero (rows that fail: {rows}). Check the matrices and the order of the variables."
    )


def require_integrable(system: System, seed: int = 0) -> None:
    [found] = violations(system.matrices, [system.ring.axes], seed)
    if found:
        raise not_integrable(system, found)
