"""Matrices of polynomials modulo a prime, as lists of their coefficients, the lowest first."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import TypeAlias

from flint import nmod, nmod_mat, nmod_poly

Series: TypeAlias = list[nmod_mat]


class DegenerateSampleError(Exception):
    """This prime or this value of eps gives no normalized form. It proves nothing."""


@cache
def selection(height: int, width: int, prime: int) -> nmod_mat:
    """Ones on the diagonal: from the right, it keeps the first ``width`` columns."""
    matrix = nmod_mat(height, width, prime)
    for i in range(min(height, width)):
        matrix[i, i] = 1
    return matrix


def null_columns(matrix: nmod_mat) -> nmod_mat:
    """A basis of the kernel, with a fixed value at the last possible coordinates."""
    basis, nullity = matrix.nullspace()
    if not nullity:
        raise DegenerateSampleError
    return basis * selection(matrix.ncols(), nullity, matrix.modulus())


def unstack(stacked: nmod_mat, height: int, width: int) -> Series:
    """The matrices whose entries, row by row, follow each other in ``stacked``."""
    entries, area, prime = stacked.entries(), height * width, stacked.modulus()
    return [
        nmod_mat(height, width, entries[k : k + area], prime) for k in range(0, len(entries), area)
    ]


def stack(series: Sequence[nmod_mat]) -> nmod_mat:
    """The matrices, one below the other."""
    entries = [entry for matrix in series for entry in matrix.entries()]
    width = series[0].ncols()
    return nmod_mat(len(entries) // width, width, entries, series[0].modulus())


def leading_rows(series: Series) -> nmod_mat:
    """The first rows of the coefficients, from the highest down, that make an invertible matrix."""
    stacked = stack(series[::-1])
    echelon, rank = stacked.transpose().rref()
    if rank < stacked.ncols():
        raise DegenerateSampleError
    rows = stacked.tolist()
    pivots = (next(j for j, entry in enumerate(row) if entry) for row in echelon.tolist())
    return nmod_mat([rows[j] for j in pivots], stacked.modulus())


def value(series: Series, x: int) -> nmod_mat:
    total = series[-1]
    for coefficient in reversed(series[:-1]):
        total = total * x + coefficient
    return total


def derivative(series: Series) -> Series:
    return [c * k for k, c in enumerate(series) if k] or [series[0] * 0]


def add_product(total: Series, left: Series | nmod_poly, right: Series) -> None:
    """``total += left right``, for a ``total`` that is long enough."""
    factors: Sequence[nmod | nmod_mat] = left.coeffs() if isinstance(left, nmod_poly) else left
    for i, a in enumerate(factors):
        for j, b in enumerate(right):
            total[i + j] += a * b


def divide(series: Series, divisor: nmod_poly) -> tuple[Series, Series]:
    """The quotient and the remainder."""
    *lower, lead = divisor.coeffs()
    rest, quotient = list(series), []
    while len(rest) > len(lower):
        quotient.append(top := rest.pop() * (1 / lead))
        for k, c in enumerate(lower, start=len(rest) - len(lower)):
            rest[k] -= top * c
    return quotient[::-1] or [series[0] * 0], rest
