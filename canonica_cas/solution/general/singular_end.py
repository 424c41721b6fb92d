"""The limits of the masters at a regular singular end, which lies at ``t = 0`` here.

The limit and the terms that would spoil it are exact combinations of the constants of the Frobenius
solutions. Those constants are ``w . y`` for the solutions ``w`` of the adjoint equation, since that
product does not depend on ``t``. So no matrix of series has to be inverted.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import count, takewhile
from typing import NamedTuple

from flint import arb, fmpq

from canonica_cas.algebra.linear import inverse
from canonica_cas.algebra.matrix import Matrix, matrix_sum
from canonica_cas.algebra.substitution import restriction
from canonica_cas.errors import InputError
from canonica_cas.solution.general.ball_series import (
    ONE,
    UNNEEDED,
    BallSeries,
    Precisions,
    Table,
    applied,
    largest,
    needed,
    table_product,
    valuations,
    vanishes,
)
from canonica_cas.solution.general.frobenius import (
    Frobenius,
    LocalSolutions,
    Region,
    SingularPoint,
    at_point,
    integer_gap,
)
from canonica_cas.solution.points import ball


class _Term(NamedTuple):
    """A term of a master that does not vanish at the end; ``power`` is real, and at eps = 0."""

    master: int
    power: arb
    is_limit: bool


class _Part(NamedTuple):
    """The coefficients of some terms are ``weights`` times the products with ``adjoint``."""

    terms: list[_Term]
    weights: Matrix
    adjoint: LocalSolutions


class SingularEnd(SingularPoint):
    """The limits of ``f_i / t^powers[i]``, for the masters that ``powers`` names."""

    def __init__(self, a: Matrix, powers: Mapping[int, fmpq]) -> None:
        super().__init__(a)
        if sum(region.count for region in self.local.regions) < self.size:
            raise InputError("its exponents are not rational in the regulator")
        self._adjoint, self._inverse = Frobenius(-self.local.a.transpose()), inverse(self.basis)
        self._parts = [
            part for region in self.local.regions if (part := self._part(region, powers))
        ]

    def needed(self, t: arb, wanted: Precisions) -> list[int]:
        """How far the masters must be known at a first step from the end."""
        return needed(at_point(self._inverse, t), self._needed_locally(wanted))

    def limits(
        self, t: arb, values: Table, wanted: Precisions, digits: int
    ) -> list[dict[int, BallSeries] | None]:
        """From the masters at that step. A master is None if it has a term that does not vanish."""
        local = applied(at_point(self._inverse, t), values, self._needed_locally(wanted))
        limits: Table = [{} for _ in values]
        infinite = set()
        scales = {j: largest(row[j] for row in values if j in row) for row in values for j in row}
        for terms, weights, adjoint in self._parts:
            ends = [wanted[term.master] for term in terms]
            end = max(needed(weights, ends))
            one = [{k: ONE} for k in range(weights.width)]
            columns = adjoint.at(t, one, [end - low for low in valuations(local)])
            rows = [
                {i: row[k] for i, row in enumerate(columns) if k in row}
                for k in range(weights.width)
            ]
            constants = table_product(rows, local, [end] * weights.width)
            for term, row in zip(terms, applied(weights, constants, ends), strict=True):
                if term.is_limit:
                    limits[term.master] = row
                elif not all(
                    vanishes(x, scales[j] / t**term.power, digits) for j, x in row.items()
                ):
                    infinite.add(term.master)
        return [None if i in infinite else row for i, row in enumerate(limits)]

    def _needed_locally(self, wanted: Precisions) -> list[int]:
        found = [UNNEEDED] * self.size
        for terms, weights, adjoint in self._parts:
            end = max(needed(weights, [wanted[term.master] for term in terms]))
            found = [max(old, end - low) for old, low in zip(found, adjoint.lowest(), strict=True)]
        return found

    def _part(self, region: Region, powers: Mapping[int, fmpq]) -> _Part | None:
        """The terms of a region that do not vanish at the end."""
        terms, rows = [], []
        lowest = ball(restriction(self.ring, {self.ring.eps: 0})(region.exponent)).real
        for n in takewhile(
            lambda n: not lowest + n > max(powers.values()), count(self.series.lowest)
        ):
            for p, y in enumerate(region.in_basis(self.series, n)):
                for i, power in powers.items():
                    if y.rows[i] and not lowest + n > power:
                        terms.append(
                            _Term(i, (lowest + n).mid(), not p and region.exponent + n == power)
                        )
                        rows.append(y.rows[i])
        if not terms:
            return None
        gaps = (
            (other, integer_gap(-other.exponent, region.exponent))
            for other in self._adjoint.regions
        )
        dual, gap = next((other, gap) for other, gap in gaps if gap is not None)
        products = [dual.term(gap - n)[0].transpose() @ region.term(n)[0] for n in range(gap + 1)]
        weights = Matrix(self.ring, rows, region.count) @ inverse(matrix_sum(products))
        used = sorted({k for row in weights.rows for k in row})
        chosen = Matrix.identity(self.ring, region.count).submatrix(range(region.count), used)
        return _Part(terms, weights @ chosen, LocalSolutions(dual, chosen))
