"""Sparse matrices of balls, and truncated power series in eps of such matrices."""

from __future__ import annotations

import copyreg
from collections.abc import Iterable
from typing import TypeAlias

from flint import acb, acb_mat, arb

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.equations.sectors import sectors_of_pattern
from canonica_cas.solution.numeric.precision import PrecisionError
from canonica_cas.solution.points import ball

Sparse: TypeAlias = list[dict[int, acb]]
"""A matrix of balls, by rows. What is absent is exactly zero."""
Orders: TypeAlias = list[Sparse]
"""``sum_k eps^k U_k``, truncated."""

# Balls come back from workers and from runs under a time limit; python-flint cannot pickle them.
copyreg.pickle(
    arb, lambda x: (arb, (x.mid().man_exp(), x.rad().man_exp()) if x.is_finite() else ("nan",))
)
copyreg.pickle(acb, lambda z: (acb, (z.real, z.imag)))
copyreg.pickle(acb_mat, lambda m: (acb_mat, (m.nrows(), m.ncols(), m.entries())))


def balls(matrix: Matrix) -> Sparse:
    """A matrix over the number field, at the working precision."""
    return [{j: ball(value) for j, value in row.items()} for row in matrix.rows]


def identity(size: int, order: int) -> Orders:
    return [[{i: acb(1)} if k == 0 else {} for i in range(size)] for k in range(order + 1)]


def product(left: Orders, right: Orders) -> Orders:
    """The product of two series, as far as the second goes."""
    return [_dot((left[m], right[k - m]) for m in range(k + 1)) for k in range(len(right))]


def power(residue: Sparse, logarithm: acb, order: int) -> Orders:
    """``exp(eps A logarithm)``."""
    orders = identity(len(residue), 0)
    for k in range(1, order + 1):
        orders.append(_dot([(_scaled(residue, logarithm / k), orders[-1])]))
    return orders


def quotient(left: Orders, right: Orders) -> Orders:
    """``left^-1 right``, as far as the second goes."""
    over = _inverse(left[0])
    found: Orders = []
    for k, matrix in enumerate(right):
        known = [(_scaled(left[m], acb(-1)), found[k - m]) for m in range(1, k + 1)]
        found.append(_dot([(over, _dot(known, [dict(row) for row in matrix]))]))
    return found


def _inverse(matrix: Sparse) -> Sparse:
    """Sector by sector, so that the zeros stay exact."""
    found: Sparse = [{} for _ in matrix]
    for sector in sectors_of_pattern(matrix):
        own = sector.masters
        try:
            block = acb_mat([[matrix[i].get(j, 0) for j in own] for i in own]).inv()
        except ZeroDivisionError:
            raise PrecisionError from None
        beside = [{j: -x for j, x in matrix[i].items() if j not in own} for i in own]
        rest = _dot([(beside, found)], [{i: acb(1)} for i in own])
        rows = _dot([([dict(enumerate(row)) for row in block.tolist()], rest)])
        for i, row in zip(own, rows, strict=True):
            found[i] = row
    return found


def _dot(pairs: Iterable[tuple[Sparse, Sparse]], total: Sparse | None = None) -> Sparse:
    """The sum of the products, which is added to ``total`` in place."""
    total = total or []
    for left, right in pairs:
        total = total or [{} for _ in left]
        for row, entries in zip(total, left, strict=True):
            for k, a in entries.items():
                for j, b in right[k].items():
                    row[j] = row[j] + a * b if j in row else a * b
    return total


def _scaled(matrix: Sparse, factor: acb) -> Sparse:
    return [{j: value * factor for j, value in row.items()} for row in matrix]
