"""The masters ``f`` and ``g`` from the values of ``g``: at a regular point, or as a limit.

At a singular point, ``R g = sum_k M_k t^k t^(eps A) w`` along a line. The limit is ``M_0 w`` if all
negative powers and logarithms vanish. A coefficient counts as zero if its ball contains zero, and
that ball then joins the error of the result.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TypeAlias

from flint import acb, fmpq

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.printing import letter_text
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.errors import InputError
from canonica_cas.solution.iterated.frobenius import in_powers_of, local_solution
from canonica_cas.solution.iterated.laurent import Series, matrix_laurent
from canonica_cas.solution.numeric.constants import Numbers
from canonica_cas.solution.numeric.continuation import Continuation, State
from canonica_cas.solution.numeric.lines import (
    Roots,
    Segment,
    SingularPointError,
    quotients,
    root_products,
)
from canonica_cas.solution.numeric.orders import Orders, product, quotient
from canonica_cas.solution.points import Point, ball_at, in_one_field, is_infinite, point_text

Laurent: TypeAlias = dict[int, acb]
"""The coefficients of one master, by power of eps."""
Values: TypeAlias = dict[str, list[Laurent | None]]
"""The masters of ``f`` and of ``g``, with None for one that has no limit."""


class Evaluator:
    """Evaluates the masters with the boundary constants ``c``.

    ``last["f"]`` and ``last["g"]`` give the highest order in eps that is wanted of each.
    """

    def __init__(self, moves: Continuation, c: Sequence[Series], last: Mapping[str, list[int]]):
        self.moves, self.form, self.c, self.last = moves, moves.form, c, last
        self.low = min(0, *(series.valuation for series in c))
        self.depth = max(max(last["g"]) - self.low, 0)
        size, ring = self.form.transformation.height, self.form.ring
        own = [self.form.position(i) for i in range(size)]
        self._g = Matrix.identity(ring, self.form.size).submatrix(own, range(self.form.size))
        lowest = (f.poly.subs({ring.eps: 0}) for f in self.form.transformation.denominator())
        self.poles = sorted({f for poly in lowest if poly for f in ring.invert(poly)[1]})
        self._one = {0: Matrix.identity(ring, size)}

    def constants(self, point: Point) -> Orders:
        """``c`` as a column, from ``eps^low`` on, with the parameters of a point."""
        ring, at = self.moves.frame.ring, self.moves.at(point)
        unused = dict.fromkeys(ring.names, at.images[0] * 0)
        given = dict(zip(self.form.ring.names, at.images, strict=False))
        try:
            constants = list(map(Numbers(Substitution(ring, at.target, unused | given)), self.c))
        except ZeroDivisionError:
            raise InputError(f"a constant is infinite at {point_text(point)}") from None
        orders = range(self.low, self.low + self.depth + 1)
        return [[{0: c[k]} if k in c else {} for c in constants] for k in orders]

    def at(self, state: State, box: Mapping[str, acb] | None = None) -> Values:
        """At the state's point, or anywhere in a tiny box around it."""
        if box is None:
            t = self._in_eps(self._restricted(self.moves.at(state.point), state.point))
        else:
            state, t = self.moves.spread(state, box), self._transformation
        h = self._quotients(state.values, state.roots)
        g = self._times(self._one, state.values, "g")
        return {"f": [*self._times(t, h, "f", box or {})], "g": [*g]}

    def limit(self, state: State, end: Point) -> Values:
        """On the line to a singular end. With several variables, a second line must agree."""
        here, end = in_one_field([state.point, end])
        found, names = self._on_line(state, end), self.form.ring.variables
        if sum(here[x] != end[x] for x in names) < 2:
            return found
        other, side = dict(here), dict.fromkeys(self.form.ring.axes, 1)
        for n, x in enumerate(leg.name for leg in self.moves.frame.legs):
            part = fmpq(n + 1, n + 2)
            other[x] = here[x] / part if is_infinite(end[x]) else end[x] + (here[x] - end[x]) * part
        return common(found, self._on_line(self.moves.moved(state, [other], side), end))

    def _on_line(self, state: State, end: Point) -> Values:
        # A turn around the end does not change a limit, so any side will do.
        side = dict.fromkeys(self.form.ring.axes, 1)
        line = Segment(self.form, end, state.point, side)
        step, equation = line.backwards(self.depth, state.roots), line.curve.equation
        w = self._quotients(quotient(step.evolution, state.values), step.start)
        t = self._restricted(line.along, end) @ line.curve.shift
        products = root_products(self.form, step.start)
        found: Values = {}
        for name, rows in ("f", t), ("g", line.along.matrix(self._g)):
            expanders = in_powers_of(0, rows), in_powers_of(0, equation)
            local = local_solution(*expanders, equation * 0, 0, self.depth + 1)
            values = self._times(self._in_eps(local.rows.get(0, rows * 0)), w, name)
            found[name] = [*values]
            for k, matrix in local.rows.items():
                for m in range(self.depth + 1):
                    rests = self._times(self._in_eps(matrix), w, name) if k or m else []
                    for i, rest in enumerate(rests):
                        if not all(x.contains(0) for x in rest.values()):
                            found[name][i] = None
                        values[i].update({n: values[i].get(n, 0) + x for n, x in rest.items()})
                    matrix @= local.residue
        for i, orders in enumerate(found["g"]):
            root = products[self.form.position(i)]
            found["g"][i] = orders and {k: x * root for k, x in orders.items()}
        return found

    def _restricted(self, at: Substitution, point: Point) -> Matrix:
        """``T`` at a point or on a line from it, where its expansion in eps must not change."""
        t = self.form.transformation
        for factor in sorted(t.denominator()):
            lowest, image = factor.poly.subs({self.form.ring.eps: 0}), at.polynomial(factor.poly)
            vanishes = lowest and not self.moves.at(point).polynomial(lowest)
            if not image or (vanishes and factor.has_regulator):
                name = letter_text(factor)
                raise SingularPointError(f"T has a pole at {point_text(point)}, on {name}")
        return at.matrix(t)

    @cached_property
    def _transformation(self) -> dict[int, Matrix]:
        return self._in_eps(self.form.transformation)

    def _in_eps(self, rows: Matrix) -> dict[int, Matrix]:
        last = max(*self.last["f"], *self.last["g"])
        return matrix_laurent(rows, rows.ring.eps, last - self.low + 1)

    def _quotients(self, g: Orders, roots: Roots) -> Orders:
        return [product([quotients(self.form, roots)], [column])[0] for column in g]

    def _times(
        self, rows: Mapping[int, Matrix], column: Orders, name: str, at: Mapping[str, acb] = {}
    ) -> list[Laurent]:
        last = self.last[name]
        found: list[Laurent] = [{} for _ in last]
        for k, matrix in rows.items():
            for i, j, value in matrix.entries():
                number = ball_at(value, at)
                for m, values in zip(range(self.low + k, last[i] + 1), column, strict=False):
                    found[i][m] = found[i].get(m, 0) + number * values[j].get(0, 0)
        return [dict(sorted(orders.items())) for orders in found]


def common(first: Values, second: Values) -> Values:
    """Balls that hold both values, and None for a master on which they disagree."""

    def both(a: Laurent | None, b: Laurent | None) -> Laurent | None:
        if a is None or b is None:
            return None
        pairs = {k: (a.get(k, acb(0)), b.get(k, acb(0))) for k in sorted({*a, *b})}
        agree = all(x.overlaps(y) for x, y in pairs.values())
        return {k: x.union(y) for k, (x, y) in pairs.items()} if agree else None

    return {name: list(map(both, masters, second[name])) for name, masters in first.items()}


def all_balls(values: Values) -> Iterator[acb]:
    return (
        x for masters in values.values() for orders in masters if orders for x in orders.values()
    )
