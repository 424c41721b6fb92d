"""A path in the input's variables as one in the result's, with the sheet followed by continuation.

The side takes the path round the singularities in ``x``, and ``u`` is tracked along it. At a
singular end, each coordinate tends to a root of its minimal polynomial, or to infinity. Rouché's
theorem says to which, since no root leaves a disc around it on the rest of the way.
"""

from __future__ import annotations

import ast
from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import comb
from operator import add, mul, sub, truediv
from typing import Any, NamedTuple

from flint import acb, arb

from canonica_cas.algebra.rational import RationalFunction, total, varying_factors, zero_of
from canonica_cas.algebra.ring import Factor, Ring
from canonica_cas.algebra.substitution import Substitution, replacing, restriction
from canonica_cas.readers.syntax.spelling import respelled
from canonica_cas.solution.frame import discriminant_root
from canonica_cas.solution.iterated.laurent import valuation
from canonica_cas.solution.numeric.crossings import Crossings
from canonica_cas.solution.numeric.lines import (
    SingularPointError,
    evaluation,
    is_singular,
    line_through,
)
from canonica_cas.solution.numeric.paths import Pole, waypoints
from canonica_cas.solution.numeric.transport import first_step
from canonica_cas.solution.points import (
    Point,
    Side,
    ball,
    ball_at,
    in_one_field,
    infinity,
    point_text,
)
from canonica_cas.solution.sheets.covering import Covering
from canonica_cas.solution.sheets.tracking import Box, Tracker

_MOST_HALVINGS = 48


class Lift(NamedTuple):
    """Straight lines through ``nodes`` lead to the last of them, which is the end or close to it.

    If it is only close, the end lies in ``box``, and the ``sheet`` goes on from there.
    """

    nodes: list[Point]
    box: dict[str, acb] | None
    sheet: Sheet | None


class Sheet:
    """A regular point ``x`` of the input's variables, and a box around one ``u`` over it."""

    def __init__(self, covering: Covering, x: Point, guess: Box) -> None:
        [self.x] = in_one_field([x], radicands=[-1])
        self.covering, self.numbers = covering, next(iter(self.x.values())).ring
        parameters = {name: self.x[name] for name in covering.ring.parameters}
        self.tracker = Tracker(covering, parameters, self.numbers)
        self.u = self.tracker.root(guess, [ball(self.x[name]) for name in covering.images])

    @staticmethod
    def through(covering: Covering, u: Point) -> Sheet:
        at = evaluation(covering.ring, u)
        x = {name: u[name] for name in covering.ring.parameters}
        x = {**{name: at(image) for name, image in covering.images.items()}, **x}
        return Sheet(covering, x, [ball(u[name]) for name in covering.ring.variables])

    @staticmethod
    def principal(covering: Covering, x: Point) -> Sheet | None:
        """By the principal values of the roots in the inverse of the change, if that is known."""
        values = {name: ball(value) for name, value in x.items()}
        formulas = {**{name: name for name in x}, **covering.inverses}
        try:
            guess = [_value(formulas[name], values) for name in covering.ring.variables]
        except (LookupError, SyntaxError):
            return None
        return Sheet(covering, x, guess)

    @property
    def start(self) -> Lift:
        """The path that goes nowhere."""
        return Lift([self.tracker.point(self.u)], self.tracker.balls(self.u), self)

    def to(self, end: Point, side: Side, poles: Sequence[Factor] = (), exact: bool = False) -> Lift:
        """Along a straight line. Its end is found ``exact`` if asked, or if it is singular.

        ``poles`` are further factors in ``u`` that make an end singular, but are not in the way.
        """
        covering, tracker = self.covering, self.tracker
        start, end = in_one_field([self.x, end])
        along = line_through(covering.source, start, end)
        way = f"the line from {point_text(start)} to {point_text(end)}"
        crossings = Crossings(covering.singularities, along, side, way).poles()
        exact = exact or is_singular([*covering.singularities, *covering.images_of(poles)], end)
        crossings += [Pole(acb(1))] * exact
        gap = first_step(crossings, 1) if exact else arb(0)
        coordinates = along.images[: len(covering.images)]

        def x(t: acb) -> Box:
            return [ball_at(c, {"t": t}) for c in coordinates]

        boxes, u = [], self.u
        for a, b in pairwise([acb(0), *waypoints(crossings, arb(0), 1 - gap, False)]):
            more, u = tracker.follow(u, x, a, b)
            boxes += more
        if not exact:
            sheet = Sheet(covering, end, u)
            return sheet.start._replace(nodes=tracker.nodes(self.u, boxes) + sheet.start.nodes)
        limits = _Limits(covering, along, tracker.parameters, [*covering.letters, *poles])
        for _ in range(_MOST_HALVINGS):
            if limit := limits.found(u, gap):
                last, finish = tracker.nodes(self.u, boxes), tracker.point(u)
                return Lift([*last, finish, limits.point(limit, finish)], None, None)
            more, u = tracker.follow(u, x, acb(1 - gap), acb(1 - gap / 2))
            boxes, gap = boxes + more, gap / 2
        raise SingularPointError(
            f"at {point_text(end)}, the variables {', '.join(covering.ring.variables)} "
            "need more than square roots of rational numbers"
        )


class _Limits:
    """The values to which the result's variables may tend at ``t = 1``; None is infinity."""

    def __init__(
        self, covering: Covering, along: Substitution, parameters: Point, letters: Sequence[Factor]
    ) -> None:
        self.covering, self.letters = covering, letters
        line = along.target
        families = [_near_one(list(map(along, polynomial))) for polynomial in covering.of_variables]
        factors = [f for family in families for f in varying_factors(_at_one(family))]
        radicands = (discriminant_root(f, 0) for f in factors)
        self.line = line.over(line.field.adjoin(filter(None, radicands)))
        embed = Substitution(line, self.line)
        self.families = [list(map(embed, family)) for family in families]
        self.parameters = {x: Substitution(c.ring, self.line)(c) for x, c in parameters.items()}
        self.candidates = [list(self._candidates(family)) for family in self.families]

    def found(self, u: Box, gap: arb) -> list[RationalFunction | None] | None:
        """The limit of the root that is ``u`` at ``t = 1 - gap``, if that is close enough."""
        limit, discs = [], []
        for z, candidates in zip(u, self.candidates, strict=True):
            for centre, family in candidates:
                offset = 1 / z if centre is None else z - ball(centre)
                if (radius := _isolating_radius(family, offset, gap)) is not None:
                    limit.append(centre)
                    discs.append(acb(arb(0, radius), arb(0, radius)))
                    break
            else:
                return None
        return limit if self._is_clear(limit, discs) else None

    def _is_clear(self, limit: list[RationalFunction | None], discs: Box) -> bool:
        """Whether the only letters in the discs around a limit are those that pass through it."""
        ring = self.covering.ring
        local = Ring.of(ring.variables, ring.regulator, field=self.line.field)
        zero = RationalFunction.number(local, 0)
        constant = Substitution(self.line, local, dict.fromkeys(self.line.names, zero))
        images = {name: constant(value) for name, value in self.parameters.items()}
        for v, centre in enumerate(limit):
            z = RationalFunction.symbol(local, v)
            images[ring.variables[v]] = z.inverse() if centre is None else z + constant(centre)
        chart = Substitution(ring, local, images)
        factors = {f for x in self.letters for f in varying_factors(chart.polynomial(x.poly))}
        others = (f.poly for f in factors if f.poly.subs(dict.fromkeys(ring.axes, 0)))
        at = dict(zip(ring.variables, discs, strict=True))
        return not any(ball_at(RationalFunction(local, f), at).contains(0) for f in others)

    def point(self, limit: list[RationalFunction | None], near: Point) -> Point:
        """Infinity lies straight outwards from the point ``near``."""
        pairs = zip(self.covering.ring.variables, limit, strict=True)
        values = {name: infinity(near[name]) if c is None else c for name, c in pairs}
        return {**values, **self.parameters}

    def _candidates(
        self, family: list[RationalFunction]
    ) -> Iterator[tuple[RationalFunction | None, list[RationalFunction]]]:
        """Each limit, with the polynomial for the distance from it."""
        final = _at_one(family)
        if final.degree(0) < len(family) - 1:
            yield None, family[::-1]
        for centre in (zero_of(f, 0) for f in varying_factors(final) if f.degrees[0] == 1):
            terms = (
                (c * centre ** (n - k) * comb(n, k) for n, c in enumerate(family) if n >= k)
                for k in range(len(family))
            )
            yield centre, [total(self.line, some) for some in terms]


def _near_one(coefficients: list[RationalFunction]) -> list[RationalFunction]:
    """The same equation in ``1 - t``, called ``t``, with coefficients that do not all vanish."""
    ring = coefficients[0].ring
    t = RationalFunction.symbol(ring, 0)
    reflected = list(map(replacing(ring, {0: 1 - t}), coefficients))
    lowest = min(valuation(c, 0) for c in reflected if c)
    return [c * t**-lowest for c in reflected]


def _at_one(family: list[RationalFunction]) -> RationalFunction:
    """The equation at the end, as a polynomial in ``t``."""
    ring = family[0].ring
    t, at = RationalFunction.symbol(ring, 0), restriction(ring, {0: 0})
    return total(ring, (at(c) * t**k for k, c in enumerate(family)))


def _isolating_radius(family: list[RationalFunction], offset: acb, gap: arb) -> arb | None:
    """A circle around ``offset`` and 0 within which all roots tend to 0, and which none crosses."""
    at = restriction(family[0].ring, {0: 0})
    order = next(k for k, c in enumerate(family) if at(c))
    sizes = [abs(ball_at(c, {"t": acb(arb(0).union(gap))})) for c in family]
    for radius in ((2 * abs(offset) + gap).upper() * 4**k for k in range(6)):
        terms = [size * radius**k for k, size in enumerate(sizes)]
        if terms[order] > sum(terms[:order]) + sum(terms[order + 1 :]):
            return arb(radius)
    return None


def _value(formula: str, values: dict[str, acb]) -> acb:
    """A formula in radicals, in Mathematica's syntax, with their principal values."""
    names = {name: f"v{k}" for k, name in enumerate(values)}
    known = {"I": acb(0, 1), **{names[name]: value for name, value in values.items()}}
    operations: dict[type, Any] = {
        ast.Add: add,
        ast.Sub: sub,
        ast.Mult: mul,
        ast.Div: truediv,
        ast.Pow: pow,
    }

    def value(node: Any) -> acb:
        match node:
            case ast.BinOp(left, operation, right):
                return acb(operations[type(operation)](value(left), value(right)))
            case ast.UnaryOp(ast.USub(), operand):
                return -value(operand)
            case ast.Subscript(ast.Name("Sqrt"), radicand):
                return value(radicand).sqrt()
            case ast.Constant(int(number)):
                return acb(number)
        return known[getattr(node, "id", "")]

    return value(ast.parse(respelled(formula, names).replace("^", "**"), mode="eval").body)
