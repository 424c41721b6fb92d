"""The first integral and the middle masters of a sector, as sections of the dual bundle on a slice.

A combination ``c f`` of masters is a section if it grows at most like a logarithm at every singular
point, at eps = 0. The first integral spans the line bundle of highest parabolic degree, which is
positive: it is the one that vanishes most. The middle masters have degree 0, each times its root.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple

from flint import fmpq

from canonica_cas.algebra.content import without_content
from canonica_cas.algebra.linear import nullspace, solve
from canonica_cas.algebra.matrix import Matrix, Row
from canonica_cas.algebra.place import place_at
from canonica_cas.algebra.rational import RationalFunction
from canonica_cas.algebra.substitution import Restriction, restriction
from canonica_cas.epsform.periods.basis import beyond_the_method
from canonica_cas.epsform.periods.geometry import operator_texts
from canonica_cas.equations.one_forms import Radicand, product_of
from canonica_cas.errors import UndecidedError
from canonica_cas.local.sections import Sections, Weights, total_weight
from canonica_cas.local.triangular import TriangularBundle

DENOMINATOR = 120
"""Exponents at eps = 0 must be multiples of its reciprocal. Elliptic curves need only 12."""
_MOST_WEIGHTS = 4096
_HALF = fmpq(1, 2)


class LineBundle(NamedTuple):
    weights: Weights
    degree: fmpq


class DualBundle:
    """The covectors of ``f' = a f`` in one variable, where the later variables are symbols."""

    def __init__(self, a: Matrix, variable: int) -> None:
        self.a, self.ring, self.variable, self.size = a, a.ring, variable, a.height
        self.bundle = TriangularBundle(-a.transpose(), variable, DENOMINATOR)
        self._sections = Sections(self.bundle)

    @cached_property
    def _basis(self) -> Matrix:
        return (self.bundle.finite.basis @ self.bundle.splitting).transpose()

    def sections(self, line: LineBundle) -> Matrix:
        """The rows that span the sections of a kind of line bundle."""
        rows = Matrix(self.ring, self._sections(*line), self.size) @ self._basis
        return without_content(rows.transpose(), self.variable).transpose()

    def highest(self) -> LineBundle | None:
        """The line bundle of highest degree, if that is positive."""
        lowest = min(self.bundle.degrees)
        lines = (
            LineBundle(weights, total_weight(weights) - shift)
            for weights in self._weights()
            for shift in range(lowest, int(total_weight(weights).ceil()))
        )
        ordered = sorted(lines, key=lambda line: -line.degree)
        return next((line for line in ordered if self._sections(*line)), None)

    def roots(self) -> Iterator[Weights]:
        """The weights of the square roots that the exponents allow, the simplest first."""
        allowed = (w for w in self._weights((fmpq(0), _HALF)) if total_weight(w).q == 1)
        return iter(sorted(allowed, key=total_weight))

    def root_of(self, radicand: Radicand) -> Weights:
        """The weights of a square root that branches at some places, and perhaps at infinity."""
        weights: Weights = {place_at(f, self.variable): _HALF for f in radicand}
        return {**weights, None: total_weight(weights) - total_weight(weights).floor()}

    def bounded(self, root: Weights, growth: int = 0) -> tuple[Radicand, Matrix]:
        """``R``, and the rows ``c`` for which ``sqrt(R) c`` is a section, up to ``x^growth``."""
        radicand = Radicand(place.factor for place, weight in root.items() if place and weight)
        rows = self.sections(LineBundle(root, fmpq(-growth)))
        return radicand, rows * product_of(self.ring, radicand).inverse()

    def bounded_but_for(
        self, root: Weights, columns: Collection[int], at: Restriction
    ) -> tuple[Radicand, Matrix]:
        """The same, but some columns may have a pole at the ordinary point that ``at`` sets."""
        order, v = int(total_weight(root)) if columns else 0, self.variable
        radicand, rows = self.bounded(root, growth=order)
        distance = RationalFunction.symbol(self.ring, v) - at.values[v]
        others = [j for j in range(self.size) if j not in columns]
        for _ in range(order):
            values = at.matrix(rows.submatrix(range(rows.height), others))
            rows = nullspace(values.transpose()).transpose() @ rows * distance.inverse()
        return radicand, rows

    def content(self, row: Row) -> RationalFunction:
        """The function by which a covector differs from one without finite zeros and poles."""
        found = solve(self._basis.transpose(), Matrix(self.ring, [row], self.size).transpose())
        assert found is not None
        values = sorted(found.values(), key=lambda value: len(value.num))
        factors = {*self.ring.invert(values[0].num)[1], *found.denominator()}
        own = (f for f in factors if f.degrees[self.variable])
        powers = {f: min(value.valuation(f) for value in values) for f in own}
        return RationalFunction.product(self.ring, powers)

    def failure(self, cause: str) -> UndecidedError:
        """The verdict on a block, with the operator of a section that vanishes most, if any."""
        splitting = sorted(self.bundle.degrees, reverse=True)
        if (line := self.highest()) is None or not (operator := self._picard_fuchs(line)):
            return beyond_the_method(cause, splitting_type=splitting)
        return beyond_the_method(cause, splitting_type=splitting, picard_fuchs=operator)

    def _picard_fuchs(self, line: LineBundle) -> list[str]:
        """The operator at eps = 0 of the first section; nothing if that limit is singular."""
        ring, v = self.ring, self.variable
        rows, last = (
            Matrix.zero(ring, 0, self.size),
            self.sections(line).submatrix([0], range(self.size)),
        )
        while (weights := solve(rows.transpose(), last.transpose())) is None:
            rows = Matrix(ring, [*rows.rows, *last.rows], self.size)
            last = last.derivative(v) + last @ self.a
        try:
            [lower] = restriction(ring, {ring.eps: 0}).matrix(-weights).transpose().to_lists()
        except ZeroDivisionError:
            return []
        return operator_texts([*lower, RationalFunction.number(ring, 1)])

    def _weights(self, among: Sequence[fmpq] = ()) -> Iterator[Weights]:
        """Each choice of one fractional part of the exponents at every place."""
        choices = [
            sorted({-part.constant for part in parts if not among or -part.constant in among})
            for parts in self.bundle.parts.values()
        ]
        for count, chosen in enumerate(product(*choices)):
            if count == _MOST_WEIGHTS:
                raise beyond_the_method("too many singular points have fractional exponents")
            yield dict(zip(self.bundle.parts, chosen, strict=True))
