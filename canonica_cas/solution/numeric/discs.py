"""One disc: from the first terms of solutions at its centre to balls for them on its rim."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from flint import acb, arb, arb_mat, ctx, fmpz

from canonica_cas.solution.numeric.approximation import (
    NOISE_BITS,
    Column,
    IntegerEquation,
    Key,
    scaled,
)
from canonica_cas.solution.numeric.equation import Equation
from canonica_cas.solution.numeric.majorant import BOUND_BITS, Majorant
from canonica_cas.solution.numeric.orders import Orders
from canonica_cas.solution.numeric.precision import PrecisionError, magnitude

Expansion: TypeAlias = Sequence[Sequence[Orders]]
"""``Y[p][n]`` for the solutions ``sum Y[p][n] s^n log(s)^p / p!``, which are its columns."""
_Terms: TypeAlias = dict[Key, list[arb]]


class _Enclosure(NamedTuple):
    """A column in units of ``2^exponent``, and its weighted errors by master and order."""

    given: _Terms
    column: Column
    exponent: int
    errors: arb_mat


class Disc:
    """The solutions of an equation in ``s`` that start as ``given``, for ``|s| <= 1``."""

    def __init__(self, local: Equation, majorant: Majorant, given: Expansion) -> None:
        self.majorant, self.shape = majorant, (local.size, local.length)
        spent = NOISE_BITS + majorant.growth + majorant.weight * (local.length - 1)
        equation, terms = IntegerEquation(local, ctx.prec + spent), _by_column(given)
        exponents = {j: _largest(terms[j]) - equation.bits for j in terms}
        # The factor Y_p of a logarithm obeys s Y_p' + Y_(p+1) = B Y_p: the highest comes first.
        self.factors: list[dict[int, _Enclosure]] = []
        for p in reversed(range(len(given))):
            higher = self.factors[0] if self.factors else {}
            columns = {j: Column(_integers(terms[j][p], e)) for j, e in exponents.items()}
            for j, enclosure in higher.items():
                columns[j].slopes |= enclosure.column.values
            equation.solve(list(columns.values()), len(given[p]), majorant.weight)
            found = {
                j: self._enclosure(terms[j][p], column, exponents[j], higher.get(j))
                for j, column in columns.items()
            }
            self.factors.insert(0, found)

    def at(self, s: int | arb, logarithm: acb | int = 0) -> Orders:
        """The solutions at ``-1 <= s <= 1``, with that value for the logarithm."""
        total: Orders = [[{} for _ in range(self.shape[0])] for _ in range(self.shape[1])]
        for p, columns in enumerate(self.factors):
            factor = acb(logarithm) ** p / arb.fac_ui(p)
            for j, enclosure in columns.items():
                for (part, k), x in self._parts(enclosure, s):
                    row, z = total[k][part // 2], (acb(0, x) if part % 2 else acb(x)) * factor
                    row[j] = row[j] + z if j in row else z
        return total

    def _enclosure(
        self, given: _Terms, column: Column, exponent: int, higher: _Enclosure | None
    ) -> _Enclosure:
        majorant, unit = self.majorant, arb((1, exponent))
        with ctx.workprec(BOUND_BITS):
            rounded = {key: sum(x.rad() + unit for x in terms) for key, terms in given.items()}
            residuals = column.residuals.items()
            left = {key: r * unit * majorant.reciprocals[key[0] // 2] for key, r in residuals}
            (own, lower), (own_left, lower_left) = self._weighted(rounded), self._weighted(left)
            sources = own_left + lower_left + higher.errors if higher else own_left + lower_left
            errors = (
                majorant.of_own * own + majorant.of_lower * lower + majorant.of_source * sources
            )
        return _Enclosure(given, column, exponent, errors)

    def _weighted(self, errors: Mapping[Key, Any]) -> tuple[arb_mat, arb_mat]:
        """By master and order, the weighted error, and the largest of the lower orders."""
        own, lower, w = arb_mat(*self.shape), arb_mat(*self.shape), arb((1, -self.majorant.weight))
        for i in {part // 2 for part, _ in errors}:
            largest = arb(0)
            for k in range(self.shape[1]):
                error = (abs(acb(*(errors.get((2 * i + n, k), 0) for n in (0, 1)))) * w**k).upper()
                own[i, k], lower[i, k], largest = error, largest, max(largest, error)
        return own, lower

    def _parts(self, enclosure: _Enclosure, s: int | arb) -> Iterator[tuple[Key, arb]]:
        given, column, exponent, errors = enclosure
        for (part, k), series in column.values.items():
            if (part, k) in column.constants:
                yield (part, k), given[part, k][0]
            else:
                radius = errors[part // 2, k] * arb((1, self.majorant.weight * k))
                yield (part, k), series(s) * arb((1, exponent)) + arb(0, radius.upper())


def _by_column(given: Expansion) -> dict[int, list[_Terms]]:
    """For each column and power of the logarithm, the terms of the parts that are not zero."""
    columns: dict[int, list[_Terms]] = defaultdict(lambda: [{} for _ in given])
    for p, terms in enumerate(given):
        for n, orders in enumerate(terms):
            for key, j, x in _real_parts(orders):
                columns[j][p].setdefault(key, [arb(0)] * len(terms))[n] = x
    return columns


def _real_parts(orders: Orders) -> Iterator[tuple[Key, int, arb]]:
    rows = ((k, i, row) for k, matrix in enumerate(orders) for i, row in enumerate(matrix))
    for k, i, j, z in ((k, i, j, z) for k, i, row in rows for j, z in row.items()):
        if not z.is_finite():
            raise PrecisionError
        parts = enumerate((z.real, z.imag), 2 * i)
        yield from (((part, k), j, x) for part, x in parts if not x.is_zero())


def _largest(factors: Sequence[_Terms]) -> int:
    numbers = (x for terms in factors for series in terms.values() for x in series)
    return max(magnitude(x) for x in numbers if not x.is_zero())


def _integers(terms: _Terms, exponent: int) -> dict[Key, list[fmpz]]:
    return {key: [scaled(*x.mid().man_exp(), exponent) for x in xs] for key, xs in terms.items()}
