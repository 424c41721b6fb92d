"""Numbers: the evolution along a path, and the masters at a point or along a line."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import TypeAlias

from flint import acb, acb_mat, arb, fmpq

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.printing import letter_text
from canonica_cas.equations.dlog_form import DlogForm
from canonica_cas.errors import InputError
from canonica_cas.solution.frame import Frame
from canonica_cas.solution.iterated.laurent import Series, matrix_laurent
from canonica_cas.solution.numeric.constants import Numbers
from canonica_cas.solution.numeric.lines import (
    Segment,
    SingularPointError,
    evaluation,
    require_regular,
)
from canonica_cas.solution.numeric.orders import Orders, balls, identity, power, product
from canonica_cas.solution.numeric.precision import to_digits
from canonica_cas.solution.points import Point, Side, ball, missing_side, point_text, real_sign

Values: TypeAlias = list[dict[int, acb]]
"""For each master, its Laurent coefficients by order."""


def evolution(
    form: DlogForm, path: Sequence[Point], side: Side, order: int, digits: int
) -> list[acb_mat]:
    """``U_k`` with ``f'(last) = sum_k eps^k U_k f'(first)``, along straight lines."""
    lines = [Segment(form, start, end, side) for start, end in pairwise(path)]
    size = form.shape[0]

    def compute() -> list[acb_mat]:
        total = identity(size, order)
        for line in lines:
            total = product(line.evolution(order), total)
        return [acb_mat([[row.get(j, 0) for j in range(size)] for row in u]) for u in total]

    return to_digits(digits, compute, lambda orders: (x for u in orders for x in u.entries()))


class Evaluator:
    """Evaluates the masters ``f`` and the canonical ones ``g`` with the boundary constants ``c``.

    ``last["f"]`` and ``last["g"]`` give the highest order in eps that is wanted of each.
    """

    def __init__(self, frame: Frame, c: Sequence[Series], last: Mapping[str, list[int]]) -> None:
        self.frame, self.c, self.last, self.side = frame, c, last, frame.side
        self.low = min(0, *(series.valuation for series in c))
        self.depth = max(max(last["g"]) - self.low, 0)

    def at(self, point: Point, digits: int) -> dict[str, Values]:
        return to_digits(digits, lambda: self._masters(point, self._from_base(point)), all_balls)

    def along(
        self, start: Point, end: Point, samples: int, digits: int
    ) -> list[dict[str, Values] | None]:
        """At evenly spaced points; None at those after the first that are singular."""

        def compute() -> Iterator[dict[str, Values] | None]:
            here, g = start, self._from_base(start)
            for n in range(samples):
                there = {x: a + (end[x] - a) * fmpq(n, samples - 1) for x, a in start.items()}
                try:
                    step = Segment(self.frame.form, here, there, self.side).evolution(self.depth)
                    here, g = there, product(step, g)
                    yield self._masters(there, g)
                except SingularPointError:
                    yield None

        return to_digits(
            digits,
            lambda: list(compute()),
            lambda found: (x for v in found if v for x in all_balls(v)),
        )

    def _from_base(self, point: Point) -> Orders:
        """``g`` as a column, from ``eps^low`` on."""
        frame = self.frame
        at = evaluation(frame.ring, point)
        require_regular(frame.form.letters, point)
        try:
            constants = list(map(Numbers(at), self.c))
            here = {**point, **{leg.name: at(leg.origin) for leg in frame.legs}}
        except ZeroDivisionError:
            raise InputError(f"a constant is infinite at {point_text(point)}") from None
        g: Orders = [
            [{0: c[k]} if k in c else {} for c in constants]
            for k in range(self.low, self.low + self.depth + 1)
        ]
        for leg in reversed(frame.legs):
            there = {**here, leg.name: point[leg.name]}
            leaving = next((letter for letter, pole in leg.poles().items() if not pole), None)
            try:
                line = Segment(leg.form, here, there, self.side, leaving)
            except SingularPointError as error:
                raise InputError(f"on the way from the base, {error}: move the base") from None
            if leaving:
                length = at(leg.argument)
                logarithm = ball(length).log()
                if real_sign(length) == -1:
                    if leg.variable not in self.side:
                        raise missing_side(letter_text(leaving), "the way from the base")
                    logarithm = acb(
                        logarithm.real, arb.pi() * self.side[leg.variable] * leg.direction
                    )
                g = product(power(balls(at.matrix(leg.form[leaving])), logarithm, self.depth), g)
            here, g = there, product(line.evolution(self.depth), g)
        return g

    def _masters(self, point: Point, g: Orders) -> dict[str, Values]:
        frame = self.frame
        at = evaluation(frame.ring, point)
        for factor in sorted(frame.transformation.denominator()):
            lowest = factor.poly.subs({frame.ring.eps: 0})
            if lowest and not at.polynomial(lowest):
                name = letter_text(factor)
                raise SingularPointError(f"T has a pole at {point_text(point)}, on {name}")
        bases = {"f": at.matrix(frame.transformation), "g": Matrix.identity(at.target, frame.size)}
        found: dict[str, Values] = {}
        for name, basis in bases.items():
            last = self.last[name]
            found[name] = [{} for _ in last]
            for k, matrix in matrix_laurent(basis, at.target.eps, max(last) - self.low + 1).items():
                for i, j, value in matrix.entries():
                    orders, number = found[name][i], ball(value)
                    for m, column in zip(range(self.low + k, last[i] + 1), g, strict=False):
                        orders[m] = orders.get(m, 0) + number * column[j].get(0, 0)
            found[name] = [dict(sorted(orders.items())) for orders in found[name]]
        return found


def all_balls(values: Mapping[str, Values]) -> Iterator[acb]:
    return (x for masters in values.values() for orders in masters for x in orders.values())
