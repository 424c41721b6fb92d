"""The solution near a singular point, by Frobenius's method.

If ``dg/du = (eps A/u + sum_m B_m u^m) g``, then ``g = P(u) u^(eps A) w`` with a constant ``w`` and
a power series ``P``, where ``P_0 = 1`` and ``n P_n - eps [A, P_n] = sum_m B_m P_(n-1-m)``.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple, TypeAlias

from flint import fmpq

from canonica_cas.algebra.matrix import Matrix, matrix_sum, sum_of_products
from canonica_cas.solution.iterated.laurent import matrix_laurent, row_valuations

Expander: TypeAlias = Callable[[int], Mapping[int, Matrix]]
"""Gives the coefficients of a matrix by power of ``u``, for the powers below its argument."""


class LocalSolution(NamedTuple):
    """``R g = sum_k rows[k] u^k u^residue w``, up to ``O(eps^precision)`` in the rows."""

    rows: dict[int, Matrix]
    residue: Matrix
    precision: int


def in_powers_of(variable: int, matrix: Matrix) -> Expander:
    return partial(matrix_laurent, matrix, variable)


def local_solution(
    rows: Expander, equation: Expander, zero: Matrix, last: int, orders: int
) -> LocalSolution:
    """Through ``u^last``, and with ``orders`` powers of eps beyond the first of any entry of ``R``.

    ``rows`` expands ``R``, and ``equation`` the matrix of ``dg/du``, whose shape ``zero`` has.
    """
    outer = rows(last + 1)
    first = [k for matrix in outer.values() for k in row_valuations(matrix)] or [0]
    depth, precision = last - min([last, *outer]), max(first) + orders
    inner, taylor = equation(depth), [Matrix.identity(zero.ring, zero.width)]
    residue = inner.get(-1, zero)
    for n in range(1, depth + 1):
        source = sum_of_products([(inner.get(m, zero), taylor[n - 1 - m]) for m in range(n)])
        terms = [source * fmpq(1, n)]
        while terms[-1] and len(terms) < precision - min(first):
            terms.append((residue @ terms[-1] - terms[-1] @ residue) * fmpq(1, n))
        taylor.append(matrix_sum(terms))
    products = {
        n: sum_of_products([(c, taylor[n - k]) for k, c in outer.items() if k <= n])
        for n in range(min(outer, default=last + 1), last + 1)
    }
    return LocalSolution({n: m for n, m in products.items() if m}, residue, precision)
