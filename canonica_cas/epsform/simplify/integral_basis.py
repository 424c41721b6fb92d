"""Small integer matrices for an irreducible set of rational ones.

The matrices, scaled to have integral eigenvalues, keep a lattice invariant. A basis of it is
reduced by LLL (Lenstra, Lenstra and Lovász, 1982), and then improved by shears.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, permutations
from math import prod

from flint import fmpq_mat, fmpz, fmpz_mat

_POWER_STEPS = 12


def integral_basis(matrices: Sequence[fmpq_mat]) -> fmpq_mat:
    """``G`` for which the ``G^-1 M G`` are small.

    An irreducible algebra has few invariant lattices, and one positive form that it stretches
    most. So the reduced basis does not remember the basis in which the matrices came.
    """
    size = matrices[0].nrows()
    scale = _integrality_scale(matrices)
    scaled = [m * scale for m in matrices]
    basis = _invariant_lattice(scaled)
    if basis is None:
        return fmpq_mat(_identity(size))
    for _ in range(3):
        basis *= _reduced([(basis.inv() * m * basis).numer_denom()[0] for m in scaled])
    return basis * _sheared([(basis.inv() * m * basis).numer_denom()[0] for m in scaled])


def _identity(size: int) -> fmpz_mat:
    return fmpz_mat([[int(i == j) for j in range(size)] for i in range(size)])


def _integrality_scale(matrices: Sequence[fmpq_mat]) -> int:
    """A small ``d`` for which the ``d M`` and their products in pairs have integral eigenvalues."""
    scale = 1
    for word, length in [
        *((m, 1) for m in matrices),
        *((a * b, 2) for a, b in combinations(matrices, 2)),
    ]:
        while (denominator := (word * scale**length).charpoly().denom()) != 1:
            scale *= prod(int(p) for p, _ in fmpz(denominator).factor_smooth(16))
    return scale


def _invariant_lattice(matrices: Sequence[fmpq_mat]) -> fmpq_mat | None:
    """The lattice that the first unit vector generates, as columns; None if it keeps growing."""
    size = matrices[0].nrows()
    rows = fmpq_mat([[int(j == 0) for j in range(size)]])
    for _ in range(4 * size + 8):
        images = [row for m in matrices for row in (rows * m.transpose()).tolist()]
        numerators, denominator = fmpq_mat([*rows.tolist(), *images]).numer_denom()
        grown = fmpq_mat([row for row in numerators.hnf().tolist() if any(row)]) / denominator
        if grown == rows:
            return rows.transpose() if rows.nrows() == size else None
        rows = grown
    return None


def _reduced(matrices: Sequence[fmpz_mat]) -> fmpz_mat:
    """An LLL basis for the dominant solution of ``Q + sum M^T Q M = lambda Q``."""
    gram = _identity(matrices[0].nrows())
    for _ in range(_POWER_STEPS):
        gram = sum((m.transpose() * gram * m for m in matrices), gram)
    return gram.lll(True, 0.99, 0.51, "gram", "exact")[1].transpose()


def _sheared(matrices: Sequence[fmpz_mat]) -> fmpz_mat:
    """Add one basis vector to another for as long as the sum of the entries' sizes falls."""
    size = matrices[0].nrows()
    tables = [[[int(x) for x in row] for row in m.tolist()] for m in matrices]
    basis = [[int(i == j) for j in range(size)] for i in range(size)]

    def shear(table: list[list[int]], i: int, j: int, t: int) -> None:
        for row in table:
            row[j] += t * row[i]
        table[i] = [x - t * y for x, y in zip(table[i], table[j], strict=True)]

    def cost(i: int, j: int) -> int:
        touched = (
            x for table in tables for x in (*table[i], *(r[j] for r in table if r is not table[i]))
        )
        return sum(abs(x) + 1 for x in touched if x)

    for _ in range(4 * size):
        improved = False
        for i, j in permutations(range(size), 2):
            before = cost(i, j)
            for t in 1, -1:
                for table in tables:
                    shear(table, i, j, t)
                if cost(i, j) < before:
                    for row in basis:
                        row[j] += t * row[i]
                    improved = True
                    break
                for table in tables:
                    shear(table, i, j, -t)
        if not improved:
            break
    return fmpz_mat(basis)
