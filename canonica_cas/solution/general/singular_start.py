"""The masters near a regular singular start ``t = 0``, from their leading terms.

Each leading term is a linear equation for the constants of the Frobenius solutions, and so is each
lower term, which must vanish. The equations are solved exactly in eps.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from itertools import count, zip_longest
from math import factorial
from typing import NamedTuple

from flint import arb, fmpq

from canonica_cas.algebra.echelon import Echelon
from canonica_cas.algebra.linear import inverse, kernel
from canonica_cas.algebra.matrix import Matrix, Row
from canonica_cas.algebra.printing import text
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.errors import InputError
from canonica_cas.solution.general.ball_series import (
    BallSeries,
    Precisions,
    Table,
    applied,
    largest,
    needed,
    table_sum,
    vanishes,
)
from canonica_cas.solution.general.behaviours import Behaviour
from canonica_cas.solution.general.frobenius import (
    LocalSolutions,
    Region,
    SingularPoint,
    TaylorCoefficients,
    at_point,
    integer_gap,
)
from canonica_cas.solution.iterated.laurent import valuation

_CHECKED_ORDERS = 12


class Demand(NamedTuple):
    """A master starts as ``behaviour``; if that is None, it is ``t^power`` times a Taylor series.

    ``text`` is the condition that says so.
    """

    master: int
    behaviour: Behaviour | None
    power: fmpq
    text: str


class SingularStart(SingularPoint):
    """The solution that meets some demands, and has only the regions that they name."""

    def __init__(self, a: Matrix, demands: Sequence[Demand], names: Sequence[str]) -> None:
        """Only the exponents of the demands count here; ``at`` reads their values."""
        super().__init__(a)
        named = [self._exponents(demand) for demand in demands]
        self._parts: list[LocalSolutions] = []
        self._sources: list[Demand] = [d for d in demands for _ in given_values(d)]
        self._relations: list[Row] = []
        unused = set(range(len(self._sources)))
        for region in self.local.regions:
            if any(integer_gap(x, region.exponent) is not None for some in named for x in some):
                equations = list(self._equations(region, demands))
                unused -= {value for _, value in equations}
                self._parts.append(LocalSolutions(region, self._weights(region, equations, names)))
        self._relations += [{k: RationalFunction.number(self.ring, 1)} for k in sorted(unused)]

    def at(
        self, t: arb, read: Callable[[Precisions], Table], wanted: Precisions, digits: int
    ) -> Table:
        """The masters at a first step; ``read`` gives the values of the demands, in their order."""
        basis = at_point(self.basis, t)
        local = needed(basis, wanted)
        ends = [part.needed(local) for part in self._parts]
        values = read([max(some) for some in zip(*ends, [1] * len(self._sources), strict=True)])
        self._require_consistent(values, digits)
        tables = (part.at(t, values, local) for part in self._parts)
        return applied(basis, table_sum(tables, self.size), wanted)

    def _exponents(self, demand: Demand) -> list[RationalFunction]:
        if demand.behaviour is None:
            return [RationalFunction.number(self.ring, demand.power)]
        return [term.exponent for term in demand.behaviour]

    def _equations(
        self, region: Region, demands: Sequence[Demand]
    ) -> Iterator[tuple[Row, int | None]]:
        """``row . constants = value``, by the number of the value, or None for zero."""
        terms = cache(lambda n: region.in_basis(self.series, n))
        numbers = count()
        for demand in demands:
            for exponent, factors in demand.behaviour or ():
                values = [next(numbers) for _ in factors]
                if (gap := integer_gap(exponent, region.exponent)) is not None:
                    for n in range(self.series.lowest, gap):
                        yield from ((y.rows[demand.master], None) for y in terms(n))
                    rows = (y.rows[demand.master] for y in terms(gap))
                    for p, (row, value) in enumerate(zip_longest(rows, values)):
                        yield {j: x / factorial(p) for j, x in (row or {}).items()}, value
            if demand.behaviour is None:
                gap = integer_gap(self._exponents(demand)[0], region.exponent)
                for n in range(self.series.lowest, max(gap or 0, region.span + self.depth) + 1):
                    allowed = gap is not None and n >= gap
                    yield from ((y.rows[demand.master], None) for y in terms(n)[allowed:])

    @cached_property
    def depth(self) -> int:
        """Every solution shows in some master within this many terms beyond its first."""
        return -TaylorCoefficients(inverse(self.basis)).lowest

    def _weights(
        self, region: Region, equations: Sequence[tuple[Row, int | None]], names: Sequence[str]
    ) -> Matrix:
        """The constants in terms of the values. What else the equations say joins the relations."""
        size, minus = region.count, RationalFunction.number(self.ring, -1)
        echelon = Echelon()
        for row, value in sorted(equations, key=lambda equation: equation[1] is not None):
            rest = echelon.remainder(row if value is None else row | {size + value: minus})
            if rest and min(rest) < size:
                echelon.adopt(rest)
            elif rest:
                self._relations.append({j - size: x for j, x in rest.items()})
        pivots = echelon.basis()
        if len(pivots) < size:
            rows = ({j: x for j, x in row.items() if j < size} for row in pivots.values())
            free = list(kernel(self.ring, rows, size).values())
            raise InputError(self._open_term(region, free, names))
        solved = [{j - size: -x for j, x in row.items() if j >= size} for row in pivots.values()]
        return Matrix(self.ring, solved, len(self._sources))

    def _open_term(self, region: Region, free: Sequence[Row], names: Sequence[str]) -> str:
        columns = Matrix(self.ring, free, region.count).transpose()
        terms = (
            (n, p, i)
            for n in count(self.series.lowest)
            for p, y in reversed(list(enumerate(region.in_basis(self.series, n))))
            for i, _, _ in (y @ columns).entries()
        )
        n, p, i = next(terms)
        logarithm = " and a logarithm" if p else ""
        term = f"the power {text(region.exponent + n)} of the distance{logarithm}"
        return f"the conditions leave constants open, such as that of {names[i]} with {term}"

    def _require_consistent(self, values: Table, digits: int) -> None:
        """As far in eps as the values were expanded."""
        for relation in self._relations:
            terms = [
                BallSeries.of(x, valuation(x, self.ring.eps) + _CHECKED_ORDERS) * values[k][0]
                for k, x in relation.items()
            ]
            scale = largest([*terms, *(row[0] for row in values)])
            if not vanishes(BallSeries.total(terms), scale, digits):
                texts = dict.fromkeys(repr(self._sources[k].text) for k in sorted(relation))
                exponents = ", ".join(text(region.exponent) for region in self.local.regions)
                raise InputError(
                    f"no solution meets {' and '.join(texts)} with no lower terms; "
                    f"up to integers, the exponents are {exponents}"
                )


def given_values(demand: Demand) -> list[BallSeries]:
    return [factor for term in demand.behaviour or () for factor in term.factors]
