"""The integrability condition: a quick look at it, and a small system that stands for it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import combinations
from math import lcm
from typing import NamedTuple

from flint import fmpq, fmpz_mat, nmod_mat

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.modular import RandomPoint, at_random_point
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.system import System
from canonica_cas.errors import NotIntegrableError
from canonica_cas.runtime.workers import Workers

_Image = dict[tuple[int, int], int]
_TERMS_WORTH_A_WORKER = 50_000


class Violation(NamedTuple):
    """An entry of ``d_v a_u - d_u a_v + [a_u, a_v]`` that is not zero. All count from 0."""

    first: int
    second: int
    row: int
    column: int


def violations(
    matrices: Sequence[Matrix],
    readings: Iterable[Sequence[int]],
    seed: int = 0,
    workers: Workers | None = None,
) -> list[list[Violation]]:
    """The violations for each reading, which assigns a symbol to each matrix.

    A violation is proved. Their absence is only very likely; the certificate settles it.
    """
    readings, pool = list(readings), workers or Workers()
    if len(matrices) == 1:
        return [[] for _ in readings]
    shared = pool.inherit_calls and sum(map(Matrix.term_count, matrices)) >= _TERMS_WORTH_A_WORKER

    def measure(at: RandomPoint) -> list[list[Violation]]:
        calls = [
            (at, a, {v for reading in readings for m, v in enumerate(reading) if m != k})
            for k, a in enumerate(matrices)
        ]
        images = pool.map(_images, calls, shared)

        @cache
        def image(k: int, derivative: int | None = None) -> nmod_mat:
            matrix = nmod_mat(*matrices[k].shape, at.prime)
            for cell, value in images[k][derivative].items():
                matrix[cell] = value
            return matrix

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


def _images(at: RandomPoint, a: Matrix, symbols: Iterable[int]) -> dict[int | None, _Image]:
    """The value of ``a`` under None, and those of its derivatives, as integers that can be sent."""
    images = ((v, at.matrix(a, v)) for v in (None, *symbols))
    return {v: {(i, j): int(image[i, j]) for i, j, _ in a.entries()} for v, image in images}


def condensed(form: DlogForm) -> System:
    """A small system that is integrable exactly if ``dA ^ dA = 0``.

    Each entry of that is a relation ``sum_(l<m) R_lm dlog L_l ^ dlog L_m = 0``, and a basis of them
    is enough. The system is that of 1, the ``log L_m``, and for each ``R`` of the basis the
    iterated integral ``sum R_lm Int dlog L_l log L_m``.
    """
    ring, count = form.ring, len(form.residues)
    numbers = [m for m in map(Matrix.as_numbers, form.residues.values()) if m is not None]
    if not 1 < len(numbers) == count:
        return System(ring, form.matrices)
    scale = lcm(*(int(m.numer_denom()[1]) for m in numbers))
    integral = [(m * scale).numer_denom()[0] for m in numbers]
    reach = [{j for m in form.residues.values() for j in m.rows[i]} for i in range(form.shape[0])]
    cells = [(i, j) for i, row in enumerate(reach) for j in set().union(*(reach[k] for k in row))]
    brackets = (a * b - b * a for a, b in combinations(integral, 2))
    commutators = fmpz_mat([[0, *map(bracket.__getitem__, cells)] for bracket in brackets])
    # Over the rationals, C C^T has the column space of C.
    basis, below, rank = (commutators * commutators.transpose()).rref()
    size = 1 + count + rank
    entries = [[(1 + k, 0, RationalFunction.number(ring, 1))] for k in range(count)]
    for r, relation in enumerate(basis.tolist()[:rank], 1 + count):
        for (k, m), weight in zip(combinations(range(count), 2), relation, strict=True):
            if weight:
                entries[k].append((r, 1 + m, RationalFunction.number(ring, fmpq(weight, below))))
    residues = (Matrix.from_entries(ring, (size, size), some) for some in entries)
    small = DlogForm.of(ring, (size, size), zip(form.residues, residues, strict=True))
    return System(ring, small.matrices)


def not_integrable(system: System, found: Sequence[Violation]) -> NotIntegrableError:
    first = found[0]
    x, y = system.variables[first.first], system.variables[first.second]
    rows = ", ".join(str(row + 1) for row in sorted({bad.row for bad in found}))
    hint = "".join(f" {sentence}" for sentence in system.series_hint())
    return NotIntegrableError(
        f"the system is not integrable: for the variables {x} and {y}, entry "
        f"({first.row + 1}, {first.column + 1}) of d_{y} a_{x} - d_{x} a_{y} + [a_{x}, a_{y}] is "
        f"not zero (rows that fail: {rows}). Check the matrices and the order of the variables."
        + hint
    )


def require_integrable(system: System, seed: int = 0, workers: Workers | None = None) -> None:
    [found] = violations(system.matrices, [system.ring.axes], seed, workers)
    if found:
        raise not_integrable(system, found)
