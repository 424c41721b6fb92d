"""The recurrence for the Taylor coefficients of ``q s Y' = P Y - G``, in fixed-point arithmetic.

It is a diagonal block at ``eps = 0``, in real integers. The terms are rounded without any account
of the error, since the caller computes their residual.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import zip_longest

from flint import fmpq_mat, fmpz, fmpz_mat, fmpz_poly

from canonica_cas.solution.numeric.precision import PrecisionError

_REMEMBERED_STEPS = 512


class Recurrence:
    """``0 = values Y + slopes s Y' + sources``, with square matrices of polynomials in ``s``.

    All columns of ``Y`` advance together, by two products of matrices for each term. A ring
    buffer holds what the terms so far add to the next equations: the equation ``n`` is in the
    slot ``n`` modulo their number, and once it is solved only its rounding is left there.
    """

    def __init__(
        self, values: Sequence[Sequence[fmpz_poly]], slopes: Sequence[Sequence[fmpz_poly]]
    ) -> None:
        self.width = len(values)
        self._slots = max(p.length() for row in (*values, *slopes) for p in row)
        self._values, self._slopes = (
            [[[p[n] for p in row] for row in table] for n in range(self._slots)]
            for table in (values, slopes)
        )
        self._leads = fmpz_mat(self._values[0]), fmpz_mat(self._slopes[0])
        self._in_slot = [self._matrices_in_slot(slot) for slot in range(self._slots)]
        self._steps: dict[int, tuple[fmpz_mat, fmpz_mat, fmpz]] = {}

    def continued(
        self, heads: Sequence[Sequence[fmpz]], sources: Sequence[fmpz_poly], noise: int, most: int
    ) -> list[fmpz_poly]:
        """The series that start with ``heads``, until their terms sink below ``noise``.

        The arguments and the result list the entries of a matrix row by row.
        """
        width, columns, zero = self.width, len(heads) // self.width, fmpz(0)
        least = noise * max(map(abs, self._leads[1].entries()))
        driving = list(zip_longest(*(_trimmed(p.coeffs(), least) for p in sources), fillvalue=zero))
        terms: list[Sequence[fmpz]] = list(zip(*heads, strict=True))
        first, nothing, quiet = len(terms), (zero,) * len(heads), 0
        start = [*(driving[0] if driving else nothing), *nothing * (self._slots - 1)]
        ring = fmpz_mat(width * self._slots, columns, start)
        for n in range(first + most):
            push, pull, divisor = self._steps.get(n) or self._matrices_of_term(n, n >= first)
            if first <= n < _REMEMBERED_STEPS:
                self._steps[n] = push, pull, divisor
            if n >= first:
                terms.append([x // divisor for x in (pull * ring).entries()])
            source = driving[n + 1] if n + 1 < len(driving) else nothing
            ring += push * fmpz_mat(2 * width, columns, [*terms[n], *source])
            if n >= max(first, len(driving) - self._slots):
                quiet = quiet + 1 if max(map(abs, terms[n])) < noise else 0
                if quiet >= self._slots:
                    break
        return [fmpz_poly(_trimmed(list(y), noise, first)) for y in zip(*terms, strict=True)]

    def _matrices_of_term(self, n: int, is_unknown: bool) -> tuple[fmpz_mat, fmpz_mat, fmpz]:
        """``push`` adds ``Y_n`` and the next source to the ring; ``Y_n = pull ring / divisor``."""
        values, slopes, select = self._in_slot[n % self._slots]
        if not is_unknown:
            return values + slopes * n, select, fmpz(1)
        if self._leads[0].is_zero():
            return values + slopes * n, self._over_slope[0] * select, self._over_slope[1] * n
        adjugate, divisor = _inverse(-self._leads[0] - self._leads[1] * n)
        return values + slopes * n, adjugate * select, divisor

    @cached_property
    def _over_slope(self) -> tuple[fmpz_mat, fmpz]:
        return _inverse(-self._leads[1])

    def _matrices_in_slot(self, slot: int) -> tuple[fmpz_mat, fmpz_mat, fmpz_mat]:
        width, slots = self.width, self._slots
        rows = [((k - slot) % slots, i) for k in range(slots) for i in range(width)]

        def unit(i: int, is_there: bool) -> list[fmpz]:
            return [fmpz(is_there and i == j) for j in range(width)]

        values = [[*self._values[back][i], *unit(i, back == 1 % slots)] for back, i in rows]
        slopes = [[*self._slopes[back][i], *unit(i, False)] for back, i in rows]
        select = fmpz_mat([unit(i, back == 0) for back, i in rows]).transpose()
        return fmpz_mat(values), fmpz_mat(slopes), select


def _inverse(matrix: fmpz_mat) -> tuple[fmpz_mat, fmpz]:
    try:
        return fmpq_mat(matrix).inv().numer_denom()
    except ZeroDivisionError:
        raise PrecisionError from None


def _trimmed(terms: list[fmpz], noise: int | fmpz, kept: int = 0) -> list[fmpz]:
    while len(terms) > kept and abs(terms[-1]) < noise:
        terms.pop()
    return terms
