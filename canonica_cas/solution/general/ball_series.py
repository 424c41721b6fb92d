"""Laurent series in eps with balls as coefficients, and matrices of them.

At a number for eps, a series has the order 0 only.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from flint import acb, acb_series, arb, ctx

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.solution.iterated.laurent import EXACT, laurent, valuation
from canonica_cas.solution.numeric.precision import PrecisionError
from canonica_cas.solution.points import ball


@dataclass(frozen=True)
class BallSeries:
    """``sum_k terms[k] eps^k + O(eps^precision)``. An order that is absent is exactly zero."""

    terms: dict[int, acb]
    precision: int = EXACT

    @staticmethod
    def of(value: RationalFunction, precision: int) -> BallSeries:
        """A function of eps alone; a Laurent polynomial is kept whole."""
        if not value:
            return BallSeries({})
        is_finite = all(len(factor.poly) == 1 for factor in value.den)
        end = EXACT if is_finite else precision
        return BallSeries({k: ball(c) for k, c in laurent(value, value.ring.eps, end).items()}, end)

    @staticmethod
    def total(parts: Iterable[BallSeries], precision: int = EXACT) -> BallSeries:
        terms: dict[int, acb] = {}
        for part in parts:
            precision = min(precision, part.precision)
            for k, c in part.terms.items():
                terms[k] = terms[k] + c if k in terms else c
        kept = {k: terms[k] for k in sorted(terms) if k < precision and not terms[k].is_zero()}
        return BallSeries(kept, precision)

    @property
    def valuation(self) -> int:
        return min(self.terms, default=self.precision)

    @property
    def is_exact(self) -> bool:
        return self.precision > EXACT // 2

    def __add__(self, other: BallSeries) -> BallSeries:
        return BallSeries.total((self, other))

    def __mul__(self, other: BallSeries | acb) -> BallSeries:
        if not isinstance(other, BallSeries):
            return self.times_term(0, other)
        precision = min(self.precision + other.valuation, other.precision + self.valuation, EXACT)
        return BallSeries.total((self.times_term(*term) for term in other.terms.items()), precision)

    def times_term(self, power: int, number: acb) -> BallSeries:
        terms = {k + power: c * number for k, c in self.terms.items()}
        return BallSeries(terms, self.precision + power)

    def inverse(self, length: int) -> BallSeries:
        """With at most ``length`` orders. ZeroDivisionError if the first may be zero."""
        low = self.valuation
        if not self.terms or self.terms[low].contains(0):
            raise ZeroDivisionError
        unit = self.times_term(-low, acb(1))
        return unit.composed(lambda x: 1 / x, length).times_term(-low, acb(1))

    def composed(self, function: Callable[[Any], Any], length: int) -> BallSeries:
        """A function that takes FLINT's series, of a series without poles, to ``length`` orders."""
        if is_constant := self.is_exact and not self.terms.keys() - {0}:
            length = 1
        length, cap = min(length, self.precision), ctx.cap
        try:
            ctx.cap = length
            given = acb_series([self.terms.get(k, 0) for k in range(length)], prec=length)
            found = function(given).coeffs()
        finally:
            ctx.cap = cap
        series = BallSeries(dict(enumerate(found)))
        return BallSeries.total([series], EXACT if is_constant else length)


ZERO, ONE = BallSeries({}), BallSeries({0: acb(1)})

Table: TypeAlias = list[dict[int, BallSeries]]
"""A matrix of series, by rows. What is absent is zero, as far as it was asked for."""
Precisions: TypeAlias = Sequence[int]
"""For each row of a table, the first order that is not needed."""
UNNEEDED = -EXACT


def valuations(table: Table) -> list[int]:
    return [min((x.valuation for x in row.values()), default=EXACT) for row in table]


def needed(matrix: Matrix, wanted: Precisions) -> list[int]:
    """How far a table must be known, for its product with a matrix in eps."""
    found = [UNNEEDED] * matrix.width
    for i, j, value in matrix.entries():
        found[j] = max(found[j], wanted[i] - valuation(value, matrix.ring.eps))
    return found


def applied(matrix: Matrix, table: Table, wanted: Precisions) -> Table:
    """The product of a matrix in eps and a table."""
    lowest = valuations(table)
    factors = [
        {j: BallSeries.of(x, end - lowest[j]) for j, x in row.items() if table[j]}
        for row, end in zip(matrix.rows, wanted, strict=True)
    ]
    return table_product(factors, table, wanted)


def table_product(left: Table, right: Table, wanted: Precisions) -> Table:
    found: Table = []
    for row, end in zip(left, wanted, strict=True):
        terms: dict[int, list[BallSeries]] = {}
        for k, a in row.items():
            for j, b in right[k].items():
                terms.setdefault(j, []).append(a * b)
        found.append({j: BallSeries.total(parts, end) for j, parts in terms.items()})
    return found


def table_sum(tables: Iterable[Table], size: int) -> Table:
    found: Table = [{} for _ in range(size)]
    for table in tables:
        for total, row in zip(found, table, strict=True):
            total |= {j: total[j] + x if j in total else x for j, x in row.items()}
    return found


def vanishes(series: BallSeries, scale: arb, digits: int) -> bool:
    """Whether every coefficient is zero to so many digits of ``scale``."""
    tolerance = scale * arb(10) ** -digits
    sizes = [abs(c) for c in series.terms.values()]
    if any(size > tolerance for size in sizes):
        return False
    if not all(size <= tolerance for size in sizes):
        raise PrecisionError
    return True


def largest(series: Iterable[BallSeries]) -> arb:
    return max((c.abs_upper() for x in series for c in x.terms.values()), default=arb(0))
