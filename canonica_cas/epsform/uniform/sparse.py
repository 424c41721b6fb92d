"""A constant matrix ``C`` for which ``C S`` has few entries.

A basis is sparsest if no single row can be exchanged for a sparser one, as in any matroid. Finding
that row is hard in general. Here its entries are made zero one after another, as long as the linear
equations for that have a solution, and several orders are tried.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from canonica_cas.algebra.echelon import Echelon
from canonica_cas.algebra.linear import kernel
from canonica_cas.algebra.matrix import Matrix, Row
from canonica_cas.algebra.rational import RationalFunction, dot
from canonica_cas.epsform.uniform.vanishing import Samples
from canonica_cas.equations.sectors import Sector


class SparseRows:
    """The search. ``change`` is ``C``, and ``supports`` has the columns of each row of ``C S``.

    ``sectors[j]`` is the sector of the master of column ``j``. A row is combined only with rows of
    its own sector and the subsectors. ``C`` is free of the symbols of the ``samples``.
    Each of the ``kept`` masters becomes a row by itself, which must be possible.
    """

    def __init__(
        self, s: Matrix, sectors: Sequence[Sector], samples: Samples, kept: Sequence[int]
    ) -> None:
        self.ring, self.size, self.sectors = s.ring, s.height, sectors
        self.change = Matrix.identity(s.ring, s.height)
        self.supports = [set(row) for row in s.rows]
        # For each column, the equations for a combination of the present rows to vanish there.
        self._equations = [samples.equations(column) for column in s.transpose().rows]
        for master in kept:
            self._keep(master)
        waiting = sorted(range(self.size), key=lambda i: len(self._reach(i)))
        while waiting:
            if self._improve(i := waiting.pop(0)):
                peers = (k for k in range(self.size) if self._reach(k) == self._reach(i))
                waiting = [*(k for k in peers if k != i and k not in waiting), *waiting]

    def _reach(self, row: int) -> set[int]:
        """The masters of the sectors in a row, and of their subsectors."""
        sectors = [self.sectors[j] for j in self.supports[row]]
        return set().union(*(s.subsectors for s in sectors), *(s.masters for s in sectors))

    def _keep(self, master: int) -> None:
        others = (e for j, some in enumerate(self._equations) if j != master for e in some)
        [weights] = kernel(self.ring, others, self.size).values()
        highest = max(weights, key=lambda i: (len(self.supports[i]) > 1, len(self._reach(i))))
        self._replace(highest, weights)

    def _improve(self, row: int) -> bool:
        """Add other rows to one, if that leaves it fewer entries."""
        if len(self.supports[row]) == 1:
            return False
        reach = self._reach(row)
        others = [k for k in range(self.size) if k != row and self.supports[k] <= reach]
        # The unknowns are the weights of the others; the row itself is the inhomogeneous term.
        unknowns = {k: n for n, k in enumerate([*others, row])}
        columns = sorted(reach, key=lambda j: (self.sectors[j].level, j), reverse=True)
        conditions = {
            j: [{unknowns[k]: v for k, v in e.items() if k in unknowns} for e in self._equations[j]]
            for j in columns
        }
        top = [j for j in columns if self.sectors[j] is self.sectors[columns[0]]]
        solution = _Zeros(conditions, len(others)).most(self.supports[row], top)
        if solution is None:
            return False
        weights = {others[n]: -e[len(others)] for n, e in solution.items() if len(others) in e}
        self._replace(row, weights | {row: RationalFunction.number(self.ring, 1)})
        return True

    def _replace(self, row: int, weights: Row) -> None:
        rows = list(self.change.rows)
        rows[row] = (Matrix(self.ring, [weights], self.size) @ self.change).rows[0]
        self.change = Matrix(self.ring, rows, self.size)
        self.supports[row] = set()
        for j, equations in enumerate(self._equations):
            for equation in equations:
                terms = [(weights[k], v) for k, v in equation.items() if k in weights]
                equation.pop(row, None)
                if terms and (value := dot(self.ring, terms)):
                    equation[row] = value
                    self.supports[row].add(j)


class _Zeros:
    """The conditions for each entry of one row to vanish, as equations in ``count`` unknowns."""

    def __init__(self, conditions: dict[int, list[Row]], count: int) -> None:
        self.count = count
        reduced = {j: Echelon(equations).basis() for j, equations in conditions.items()}
        self.possible = {j: list(e.values()) for j, e in reduced.items() if count not in e}

    def most(self, support: set[int], top: Sequence[int]) -> dict[int, Row] | None:
        """The solved equations for a row with fewer entries than ``support``, if one is found."""
        left, best = [j for j in self.possible if j in support], None
        improved = True
        while improved and left:
            improved = False
            for order in self._orders(left, top if best is None else ()):
                if (found := self._in_order(order, len(left) - 1)) is not None:
                    (left, best), improved = found, True
                    break
        return None if best is None else best.basis()

    def _orders(self, left: Sequence[int], top: Sequence[int]) -> Iterator[list[int]]:
        """From the top down; sparing one master of the top sector; one entry that is left first."""
        columns = list(self.possible)
        yield columns
        for spared in (j for j in reversed(top) if j in self.possible):
            yield [*(j for j in columns if j != spared), spared]
        for first in left:
            yield sorted(columns, key=lambda j: (j != first, j in left))

    def _in_order(self, order: Iterable[int], most: int) -> tuple[list[int], Echelon] | None:
        """The entries that stay, and the equations of the others. None if over ``most`` stay."""
        imposed, left = Echelon(), []
        for j in order:
            new = Echelon(map(imposed.remainder, self.possible[j])).basis()
            if self.count in new:
                left.append(j)
                if len(left) > most:
                    return None
            else:
                for equation in new.values():
                    imposed.adopt(equation)
        return left, imposed
