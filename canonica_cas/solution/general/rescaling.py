"""An equation with poles in eps, as one that the discs can take.

If ``f_i`` starts at the order ``p_i``, and ``p_i <= p_j + order(a_ij)`` for every entry, the
``f_i / eps^(p_i)`` obey an equation without poles. Such ``p`` are the shortest paths in the graph
of ``a``. They exist unless a cycle of entries has a pole. Its sector then needs another basis,
which the saturation of Gérard and Levelt finds, with eps in the role of the singular point.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from canonica_cas.algebra.linear import characteristic_polynomial, inverse
from canonica_cas.algebra.matrix import Matrix, matrix_sum
from canonica_cas.algebra.place import place_at
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Factor
from canonica_cas.equations.sectors import find_sectors, shortest_paths
from canonica_cas.errors import InputError
from canonica_cas.local.lattices import Lattice
from canonica_cas.solution.general.ball_series import (
    ZERO,
    BallSeries,
    Precisions,
    Table,
    valuations,
)
from canonica_cas.solution.numeric.equation import Equation
from canonica_cas.solution.numeric.orders import Orders


def balancing_powers(a: Matrix, factor: Factor, pole: int) -> list[int] | None:
    """The powers of ``factor`` in a diagonal transformation that leaves at most such a pole."""
    links = [(i, j, value.valuation(factor) + pole) for i, j, value in a.entries()]
    return shortest_paths([0] * a.height, links)


def by_sector(
    whole: Lattice, factor: Factor, pole: int, improve: Callable[[Lattice], None]
) -> None:
    """``improve`` the basis of each sector in which no powers of ``factor`` leave such a pole."""
    a, blocks = whole.a, []
    if balancing_powers(a, factor, pole) is not None:
        return
    for masters in (sector.masters for sector in find_sectors([a])):
        lattice = Lattice(a.submatrix(masters, masters), 0)
        if balancing_powers(lattice.a, factor, pole) is None:
            improve(lattice)
        blocks.append(lattice.basis.placed(a.shape, masters, masters))
    whole.change(basis := matrix_sum(blocks), inverse(basis))


def lower_pole(whole: Lattice, factor: Factor) -> None:
    """Make a pole simple up to powers of its factor. ObstacleError if it is irregular."""
    by_sector(whole, factor, 1, lambda sector: sector.make_fuchsian(place_at(factor, 0)))


def remove_cycles_of_poles(whole: Lattice) -> None:
    """Go to a basis in which powers of eps remove the poles in eps."""
    ring = whole.a.ring
    eps = ring.linear_factor(ring.eps)

    def saturate(lattice: Lattice) -> None:
        place = place_at(eps, ring.eps)
        for _ in range(lattice.a.height**2 * place.order(lattice.a)):
            leading = place.leading(lattice.a, place.order(lattice.a))
            if any(characteristic_polynomial(leading)[:-1]):
                break
            lattice.enlarge(place, leading.transpose().rows)
            if balancing_powers(lattice.a, eps, 0) is not None:
                return
        raise InputError("the solutions are no Laurent series in the regulator: give it a number")

    by_sector(whole, eps, 0, saturate)


class Rescaling:
    """The orders in eps that solutions of ``a`` reach, and their scales for the discs."""

    def __init__(self, a: Matrix) -> None:
        self.a, eps = a, a.ring.linear_factor(a.ring.eps)
        self._links = [(i, j, value.valuation(eps)) for i, j, value in a.entries()]

    def reached(self, orders: Sequence[int]) -> list[int]:
        """The lowest order that each master can get from terms of these orders in all."""
        found = shortest_paths(orders, self._links)
        assert found is not None
        return found

    def needed(self, wanted: Precisions) -> list[int]:
        """How far the masters must be known at one point, to be known so far at another."""
        found = shortest_paths([-k for k in wanted], [(j, i, k) for i, j, k in self._links])
        assert found is not None
        return [-k for k in found]

    def transported(
        self,
        tables: Sequence[Table],
        wanted: Precisions,
        transport: Callable[[Equation, list[int]], Orders],
    ) -> Table:
        """What ``transport`` makes of the tables, given the rescaled equation and the powers."""
        powers = self.reached(list(map(min, zip(*map(valuations, tables), strict=True))))
        length = max(end - low for end, low in zip(wanted, powers, strict=True))
        found: Table = [{} for _ in powers]
        if length > 0:
            found = _table(transport(self._equation(powers, length), powers), powers)
        for j in {j for table in tables for row in table for j in row}:
            ends = ([row.get(j, ZERO).precision for row in table] for table in tables)
            known = self.reached(list(map(min, zip(*ends, strict=True))))
            for row, end, reached in zip(found, wanted, known, strict=True):
                if j in row or reached < end:
                    row[j] = BallSeries.total([row.get(j, ZERO)], min(end, reached))
        return found

    def _equation(self, powers: Sequence[int], length: int) -> Equation:
        a, eps = self.a, RationalFunction.symbol(self.a.ring, self.a.ring.eps)
        entries = (
            (i, j, a[i, j] * eps ** (powers[j] - powers[i]))
            for i, j, order in self._links
            if order + powers[j] - powers[i] < length
        )
        return Equation.of(Matrix.from_entries(a.ring, a.shape, entries), length)


def rescaled(table: Table, powers: Sequence[int], length: int) -> Orders:
    """Each row over its power of eps."""
    return [
        [
            {j: x.terms[k + low] for j, x in row.items() if k + low in x.terms}
            for row, low in zip(table, powers, strict=True)
        ]
        for k in range(length)
    ]


def _table(orders: Orders, powers: Sequence[int]) -> Table:
    found: Table = [{} for _ in powers]
    for k, matrix in enumerate(orders):
        for row, numbers, low in zip(found, matrix, powers, strict=True):
            for j, x in numbers.items():
                row.setdefault(j, BallSeries({})).terms[k + low] = x
    return found
