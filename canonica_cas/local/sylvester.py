"""The Sylvester equation ``k N + E N - N C = R`` for residues ``E`` and ``C`` at a place.

``C`` is block triangular, so the columns are found block by block from the right. For one block
with the characteristic polynomial ``p``, ``p(k + E) N = sum_m q_m(k + E) R C^m``, where ``q_m`` is
the quotient of ``p`` by ``t^(m+1)``.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

from flint import fmpq

from canonica_cas.algebra.linear import characteristic_polynomial, inverse, polynomial_at
from canonica_cas.algebra.matrix import Matrix, sum_of_products
from canonica_cas.algebra.place import Place


class Sylvester:
    """``blocks`` are the columns of ``C``, each after those on which it depends."""

    def __init__(
        self, e: Matrix, c: Matrix, blocks: Sequence[Sequence[int]], place: Place | None
    ) -> None:
        self._e, self._columns, self._blocks = e, c.transpose(), blocks
        varies = place and (e.depends_on(place.variable) or c.depends_on(place.variable))
        self._field = place if varies else None

    def solve(self, k: fmpq, right: Matrix) -> Matrix:
        """``N``, for a ``k`` that is not zero and eigenvalues that are multiples of eps."""
        ring, rows = right.ring, range(right.height)
        e = self._e + Matrix.identity(ring, right.height) * k
        n = Matrix(ring, [{} for _ in rows], right.width)
        for block in reversed(self._blocks):
            c = Matrix(ring, [self._columns.rows[j] for j in block], right.width).transpose()
            if side := right.submatrix(rows, block) + n @ c:
                pairs = _inverse(e, c.submatrix(block, range(len(block))), self._field)
                solved = sum_of_products([(p, side @ q) for p, q in pairs])
                for i, j, value in (
                    solved.map(self._field.reduce) if self._field else solved
                ).entries():
                    n.rows[i][block[j]] = value
        return n


@lru_cache(maxsize=4096)
def _inverse(e: Matrix, c: Matrix, field: Place | None) -> list[tuple[Matrix, Matrix]]:
    """Pairs ``(P, Q)`` for which ``N = sum P R Q`` solves ``E N - N C = R``."""
    p = characteristic_polynomial(c, field)
    over = inverse(polynomial_at(p, e, field), field)
    pairs, power = [], Matrix.identity(c.ring, c.height)
    for k in range(c.height):
        pairs.append((over @ polynomial_at(p[k + 1 :], e, field), power))
        if not (power := power @ c):
            break
    return pairs
