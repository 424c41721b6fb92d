"""Conditions at the base for a form with square roots, whose constants elsewhere have no names.

Each root is normalized to have the leading coefficient 1 at the base. The quotients of the masters
by these obey a rational system, in which the expansion at the base runs as usual, in the square
root of the distance if a root branches. The true leading coefficients return at the end.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from math import prod

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.printing import letter_text
from canonica_cas.algebra.radicals import branch_factors, embedded, embedded_matrix, square_split
from canonica_cas.algebra.rational import RationalFunction, varying_factors
from canonica_cas.algebra.substitution import replacing
from canonica_cas.errors import InputError
from canonica_cas.solution.boundary.conditions import Master
from canonica_cas.solution.boundary.regularity import closure, constant_parts, without_logarithms
from canonica_cas.solution.frame import Frame
from canonica_cas.solution.iterated.exact_evolution import ExactEvolution
from canonica_cas.solution.iterated.laurent import Series, matrix_laurent
from canonica_cas.solution.iterated.scales import Approach, at_base, leading
from canonica_cas.solution.rational_form import RationalForm

Row = list[Series]


class AtBase:
    """The rows in ``c`` that belong to one master, with ``precision`` orders in eps or more."""

    def __init__(self, frame: Frame, form: RationalForm, master: Master, precision: int) -> None:
        self.frame, self.form, self.precision = frame, form, precision
        self.base = at_base(frame.legs, form.ring)
        # A canonical master is its quotient times a root, which is no part of the row.
        self.own = form.position(master.position) if master.basis == "g" else None
        rows = form.transformation if self.own is None else Matrix.identity(form.ring, form.size)
        chosen = master.position if self.own is None else self.own
        self.rows = rows.submatrix([chosen], range(form.size))

    def regular(self, variable: int) -> Iterator[Row]:
        """Rows that vanish if the master has no pole and no branch point where a leg starts."""
        n = next(n for n, x in enumerate(self.base) if x.variable == variable)
        reached = {j for row in self._span(self.form, self.rows).rows for j in row}
        terms = (x for x in self.form.terms if any(x.residue.rows[i] for i in reached))
        factors = {f for x in terms for c in x.components for f in c.den} | {
            *self.rows.denominator()
        }
        roots = {k for i in reached for k in self.form.quotients[i].roots}
        factors |= {f for k in roots for f in varying_factors(self.form.radicands[k])}
        origin = replacing(self.form.ring, {x.variable: x.value for x in self.base})
        for f in sorted(factors):
            meets = f.degrees[variable] and any(f.degrees[x.variable] for x in self.base[:n])
            if meets and not origin.polynomial(f.poly):
                name = self.form.ring.variables[variable]
                raise InputError(
                    f"{letter_text(f)} meets this letter: put {name} first in the base"
                )
        return self._in_constants(self._expanded(self.form, self.rows, self.base[n], True)[0])

    def value(self) -> tuple[list[Row], Row]:
        """Rows that vanish if ``T`` has a pole, and the row of the regularized value."""
        form, rows, vanishing = self.form, self.rows, list[Row]()
        for approach in self.base:
            conditions, rows = self._expanded(form, rows, approach, False)
            vanishing += self._in_constants(conditions)
            form = form.in_limit([approach])
        [row] = self._in_constants(rows)
        return vanishing, row if self.own is None else [x * self._root(self.own) for x in row]

    def _expanded(
        self, form: RationalForm, rows: Matrix, approach: Approach, is_regular: bool
    ) -> tuple[Matrix, Matrix]:
        """Constant rows for regularity, if that is wanted or there is a pole, and the limit."""
        ring, v = form.ring, approach.variable
        u = RationalFunction.symbol(ring, v)
        speed = 1 + form.ramifies(replacing(ring, {v: approach.value + u}), v)
        along = replacing(ring, {v: approach.value + u**speed * approach.sign})
        curve = form.on_curve(along, v)
        local = along.matrix(rows) @ curve.shift if self.own is None else rows
        polar, value = without_logarithms(local, curve.equation, v)
        if not is_regular and min(matrix_laurent(local, v, 0), default=0) >= 0:
            return Matrix(ring, [], form.size), value
        span, on_letter = self._span(form, rows), form.in_limit([approach])
        residue = matrix_laurent(curve.equation, v, 0).get(-1, curve.equation * 0)
        parts = self._of_equation(
            on_letter, residue * RationalFunction.symbol(ring, ring.eps) ** -1
        )
        # Around the letter, a quotient changes its sign if its root has an odd power there.
        powers = [sum(curve.powers[k] for k in q.roots) for q in form.quotients]
        own = 0 if self.own is None else powers[self.own]
        parts.append(Matrix.diagonal(ring, [u**0 * ((n - own) % speed) for n in powers]))
        found = [*(span @ part for part in parts), self._span(on_letter, polar)]
        return closure([row for m in found for row in m.rows], [], ring, form.size), value

    def _span(self, form: RationalForm, rows: Matrix) -> Matrix:
        """Constant rows that vanish anywhere if these vanish everywhere."""
        squares = self._squares(form)
        singles = (Matrix(form.ring, [row], form.size) for row in rows.rows)
        parts = [p for row in singles for p in self._parts(row, lambda _, j: squares[j].inverse())]
        matrices = [p for v in form.ring.axes for p in self._of_equation(form, form.component(v))]
        return closure([part.rows[0] for part in parts], matrices, form.ring, form.size)

    def _of_equation(self, form: RationalForm, matrix: Matrix) -> list[Matrix]:
        squares = self._squares(form)
        return self._parts(matrix, lambda i, j: squares[i] / squares[j])

    def _parts(
        self, matrix: Matrix, square: Callable[[int, int], RationalFunction]
    ) -> list[Matrix]:
        """The constant parts of a matrix whose entries are multiplied by normalized roots."""
        by_root = defaultdict(list)
        for i, j, value in matrix.entries():
            factors = branch_factors(radicand := square(i, j))
            inside = RationalFunction.product(matrix.ring, dict.fromkeys(factors, 1))
            outside = square_split(radicand / inside)[0]
            by_root[factors].append((i, j, value * outside / leading(outside, self.base)[1]))
        matrices = (Matrix.from_entries(matrix.ring, matrix.shape, e) for e in by_root.values())
        return [part for m in matrices for part in constant_parts(m)]

    @staticmethod
    def _squares(form: RationalForm) -> list[RationalFunction]:
        one = RationalFunction.number(form.ring, 1)
        return [prod((form.radicands[k] for k in q.roots), start=one) for q in form.quotients]

    def _root(self, n: int, exponent: int = 1) -> Series:
        """The leading coefficient of the roots of a quotient, each principal, or its inverse."""
        ring, found = self.frame.ring, Series.number(self.frame.ring, 1)
        for k in self.form.quotients[n].roots:
            square = embedded(leading(self.form.radicands[k], self.base)[1], ring)
            number = square.as_number()
            if number is not None and (root := ring.square_root(int(number.p * number.q))):
                found *= RationalFunction(ring, root / number.q) ** exponent
            else:
                found *= Series.atom(ring, "Sum", Series.of(square), exponent=Fraction(exponent, 2))
        return found

    def _in_constants(self, rows: Matrix) -> Iterator[Row]:
        ring, quotients = self.frame.ring, self.form.quotients
        for row in ExactEvolution(self.frame, embedded_matrix(rows, ring), self.precision).rows():
            terms = [entry * self._root(n, -1) for n, entry in enumerate(row)]
            yield [
                Series.total(
                    ring, (x for x, q in zip(terms, quotients, strict=True) if q.master == j)
                )
                for j in range(self.frame.size)
            ]


def leading_radicands(frame: Frame) -> list[int]:
    """The integers whose square roots are leading coefficients of the roots at the base."""
    base = at_base(frame.legs)
    squares = (RationalFunction(frame.ring, square) for square in frame.ring.radicands.values())
    numbers = (leading(square, base)[1].as_number() for square in squares)
    return [int(n.p * n.q) for n in numbers if n is not None]
