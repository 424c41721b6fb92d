"""What the recursion over sectors asks of a method."""

from __future__ import annotations

import operator
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

from canonica_cas.algebra.linear import inverse
from canonica_cas.algebra.matrix import Matrix, sum_of_products
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.algebra.slices import BasePoint, generic_points
from canonica_cas.algebra.substitution import Restriction
from canonica_cas.backends.protocols import Algebra
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.equations.odd_forms import form_on_lines
from canonica_cas.equations.system import Gauge, System
from canonica_cas.runtime.workers import Workers

# From this many terms on, the work on one row is worth sharing out.
_LARGE_ROW = 10_000
_HUGE_ROW = 300_000


@dataclass(frozen=True, eq=False, repr=False)
class Coupling:
    """A sector's row of off-diagonal blocks, between diagonal parts that are dlog already.

    With ``f = T f'`` block diagonal, the sector obeys ``df'_top = e f'_top + b f'_lower`` and the
    masters below it ``df'_lower = c f'_lower``. Here ``e`` is ``top.form``, ``c`` is
    ``lower.form`` and ``b = T_top^-1 a T_lower``. ``blocks`` are the columns of the sectors
    below, each after those on which it depends.
    """

    a: tuple[Matrix, ...]
    top: Gauge
    lower: Gauge
    blocks: tuple[tuple[int, ...], ...]

    @property
    def ring(self) -> Ring:
        return self.a[0].ring

    @property
    def shape(self) -> tuple[int, int]:
        return self.a[0].shape

    @cached_property
    def is_large(self) -> bool:
        return sum(map(Matrix.term_count, self.a)) >= _LARGE_ROW

    @cached_property
    def is_huge(self) -> bool:
        return sum(map(Matrix.term_count, self.a)) >= _HUGE_ROW

    def part(self, variable: int, columns: Container[int]) -> Coupling:
        """All that some columns of ``b`` need for one variable. The others become zero."""
        t = self.lower.transformation.where(lambda _, j, __: j in columns)
        a = [Matrix.zero(self.ring, *self.shape)] * len(self.a)
        a[variable] = self.a[variable].where(lambda _, k, __: bool(t.rows[k]))
        return replace(self, a=tuple(a), lower=Gauge(t, self.lower.form))

    @cached_property
    def _top_inverse(self) -> Matrix:
        return inverse(self.top.transformation)

    @cached_property
    def _known(self) -> dict[tuple[int, Restriction], Matrix]:
        return {}

    def b(self, variable: int, on: Restriction, algebra: Algebra | None = None) -> Matrix:
        """The coefficient of ``d variable`` in ``b``, on a slice."""
        if (variable, on) in self._known:
            return self._known[variable, on]
        for (v, wider), b in self._known.items():
            if v == variable and wider.values.items() <= on.values.items():
                return on.matrix(b)
        times = algebra.product if algebra else Matrix.__matmul__
        mixed = times(on.matrix(self.a[variable]), on.matrix(self.lower.transformation))
        self._known[variable, on] = b = times(on.matrix(self._top_inverse), mixed)
        return b

    def learn(self, variable: int, on: Restriction, b: Matrix) -> None:
        """Take a value of ``b`` that was found in parts."""
        self._known[variable, on] = b

    def singular_factors(self) -> list[Factor]:
        """Every factor with a variable that can be a pole of ``b``, ``e`` or ``c``."""
        matrices = (*self.a, self.top.transformation, self._top_inverse, self.lower.transformation)
        poles = {f for matrix in matrices for f in matrix.denominator() if f.variables}
        return sorted(poles.union(self.top.form.poles, self.lower.form.poles))

    def base_points(self, seed: int) -> Iterator[BasePoint]:
        return generic_points(self.ring, self.singular_factors(), seed)

    def gauge(self, d: Matrix, seed: int, workers: Workers) -> Gauge:
        """The row ``T_top D`` of ``T``, and ``b + e D - D c - dD``, which ``D`` must make dlog."""
        factors = self.singular_factors()
        point = next(generic_points(self.ring, factors, seed))
        top, lower = range(self.shape[0]), range(self.shape[1])

        def entry(i: int, j: int, v: int, at: Restriction) -> RationalFunction:
            def part(matrix: Matrix, rows: Sequence[int], columns: Sequence[int]) -> Matrix:
                return at.matrix(matrix.submatrix(rows, columns))

            left = part(self._top_inverse, [i], top)
            right = part(self.lower.transformation, lower, [j])
            needed = self.a[v].where(lambda k, m, _: k in left.rows[0] and bool(right.rows[m]))
            pairs = [
                (left, at.matrix(needed) @ right),
                (part(self.top.form.matrices[v], [i], top), part(d, top, [j])),
                (-part(d, [i], lower), part(self.lower.form.matrices[v], lower, [j])),
            ]
            return sum_of_products(pairs)[0, 0] - at(d[i, j]).derivative(v)

        forms = self.top.form, self.lower.form
        calls = [(_on_line, self.b(v, point.line(v)), *forms, d, point, v) for v in self.ring.axes]
        shared = d.term_count() * len(calls) >= _LARGE_ROW
        product = operator.matmul, self.top.transformation, d
        t, *lines = workers.map(operator.call, [product, *calls], shared)
        radicands = self.top.form.radicands, self.lower.form.radicands
        return Gauge(t, form_on_lines(lines, factors, point, radicands, entry))

    def data(self, workers: Workers) -> list[Any]:
        """Plain data that depends on the value alone."""
        a = workers.map(Matrix.data, [[m] for m in self.a], self.is_large and workers.inherit_calls)
        return [a, self.top.data(), self.lower.data(), self.blocks]


def _on_line(
    b: Matrix, top: DlogForm, lower: DlogForm, d: Matrix, point: BasePoint, v: int
) -> Matrix:
    """``b + e D - D c - dD`` on the line of one variable, where ``b`` is given."""
    on = point.line(v)
    if not (here := on.matrix(d)):
        return b
    e, c = top.component(v, on), lower.component(v, on)
    return b + (sum_of_products([(e, here), (-here, c)]) - here.derivative(v))


class Method(Protocol):
    """A way to reach dlog form. It is sent to other processes, so it holds only its settings.

    One that can use square roots returns forms with ``Twist`` terms; ``Options`` refuses ``roots``
    for one that cannot.
    """

    @property
    def needs_canonical_parts(self) -> bool:
        """Whether a row needs ``e`` and ``c`` to be canonical, and not merely dlog."""

    def settings(self) -> Sequence[Any]:
        """Plain data that decides the results; it keys the checkpoints."""

    def diagonal(self, block: System) -> Gauge:
        """A dlog form of one sector: canonical, if the sector alone has one.

        Raises a VerdictError, whose masters the caller fills in.
        """

    def fuchsify_offdiagonal(self, coupling: Coupling) -> Matrix:
        """A rational ``D`` for which ``b + e D - D c - dD`` is dlog."""
