"""Conditions and the base in the input's variables, as places in the result's.

A place has several preimages, and continuation in the input's variables says which is meant. The
exact evolution runs along the legs instead. So it gets the side with which it reaches the same
sheet, and that is told by comparing the two evolutions numerically.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from flint import acb, fmpq

from canonica_cas.algebra.printing import letter_text, text
from canonica_cas.algebra.rational import RationalFunction, varying_factors, zero_of
from canonica_cas.algebra.ring import Ring
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.errors import InputError
from canonica_cas.solution.boundary.conditions import Condition, constant_in, factors_of
from canonica_cas.solution.exact_numbers import field_with, parse
from canonica_cas.solution.iterated.scales import at_base
from canonica_cas.solution.numeric.continuation import State
from canonica_cas.solution.numeric.lines import evaluation
from canonica_cas.solution.numeric.orders import identity
from canonica_cas.solution.numeric.precision import PrecisionError, magnitude, to_digits
from canonica_cas.solution.points import (
    Point,
    PointLike,
    Side,
    assignments,
    ball,
    in_one_field,
    infinity,
    is_infinite,
    line_parameter,
    point_text,
    real_sign,
    sign_of_infinity,
)
from canonica_cas.solution.routes import Routes
from canonica_cas.solution.sheets.covering import Covering
from canonica_cas.solution.sheets.lifting import Sheet

_DIGITS = 5
_LEAST_ORDER = 4


class _Target(NamedTuple):
    """A point in the input's variables; it may stand for the zeros of a ``letter``."""

    point: Point
    letter: RationalFunction | None = None


class _Arrival(NamedTuple):
    """The legs reach ``end`` with a ``side``, and pass the point ``beside`` it just before."""

    end: Point
    beside: Point
    side: Side


def translated(condition: Condition, routes: Routes, order: int) -> list[Condition]:
    """The same with its place in the result's variables; one for each side and each factor."""
    if covering := routes.covering_for(condition.place, condition.value):
        condition = replace(condition, coordinates=covering.source.variables)
    if covering is None or not routes.covering_for(condition.place):
        return [condition]
    sides = condition.sides(routes.side(covering.source), covering.source)
    single, order = replace(condition, on_both_sides=False), max(order, _LEAST_ORDER)

    def compute() -> list[Condition]:
        place = _Place(routes, covering, condition.place)
        targets = place.letters() if condition.is_on_letter else [_Target(place.point())]
        return [place.moved(single, x, side, order) for x in targets for side in sides]

    with condition.named_in_errors():
        return to_digits(_DIGITS, compute, lambda _: [])


def translated_base(base: PointLike, routes: Routes, covering: Covering) -> str:
    """The principal preimage. Unnamed variables are 0, and each leaves as ``x=1-`` says."""
    given = assignments(covering.source, base)
    given |= {x: "0" for x in covering.source.variables if x not in given}
    ring, side = covering.ring, routes.side(covering.source)
    names = [
        ring.variables[v] for x in given for v in ring.axes if covering.images[x].depends_on(v)
    ]

    def compute() -> str:
        place = _Place(routes, covering, {x: value.rstrip("+-") for x, value in given.items()})
        start = dict(end := place.point())
        for n, (x, value) in enumerate(reversed(given.items()), 1):
            step = fmpq(-1 if value.endswith("-") else 1, 64**n)
            is_far, t = is_infinite(end[x]), line_parameter(end)
            start[x] = end[x] * t / abs(step) if is_far else end[x] + step
        *_, near, limit = routes.sheet_at(covering, start, side).to(end, side, exact=True).nodes
        if any(map(is_infinite, limit.values())):
            raise InputError(f"the base lies at {point_text(limit)}, and must be finite")
        place.require_constant(limit)
        offsets = {x: (ball(near[x]) - ball(limit[x])).real for x in names}
        return ",".join(f"{x}={text(limit[x])}{'-' * (d < 0)}" for x, d in offsets.items())

    return to_digits(_DIGITS, compute, lambda _: [])


class _Place:
    """Finds the preimages of one place. Free parameters get positive values for that."""

    def __init__(self, routes: Routes, covering: Covering, place: PointLike) -> None:
        self.moves, self.covering, self.place = routes.moves, covering, place
        self.source = covering.source.over(field_with(routes.frame.ring.field, [str(place)]))
        self.one = RationalFunction.number(Ring.of(["t"], field=self.source.field), 1)
        values = {x: self.one * fmpq(k + 8, 7) for k, x in enumerate(self.source.names)}
        self.anchor = routes.anchor(covering, values)
        self.sheet = Sheet.through(covering, self.anchor)
        self._symbolic: dict[str, RationalFunction] = {}

    def point(self) -> Point:
        given, found = assignments(self.source, self.place), dict(self.sheet.x)
        if absent := [x for x in self.source.variables if x not in given]:
            raise InputError(f"a point in the input's variables needs a value for {absent[0]}")
        for name, value in given.items():
            if sign := sign_of_infinity(value):
                found[name] = infinity(self.one * sign)
            else:
                self._symbolic[name] = constant_in(self.source, name, value)
                found[name] = evaluation(self.source, self.sheet.x)(self._symbolic[name])
        return in_one_field([found])[0]

    def letters(self) -> Iterator[_Target]:
        """A point on each factor, with the other variables near the base."""
        source, x, place = self.source, self.sheet.x, str(self.place)
        if sign := sign_of_infinity(place.partition("=")[2]):
            [name] = assignments(source, place)
            yield _Target({**x, name: infinity(self.one * sign)}, parse(source, name).inverse())
            return
        for factor in factors_of(source, place):
            if factor.degrees[v := factor.simplest_variable] > 1:
                raise InputError(f"{letter_text(factor)} does not factor: name a root of it")
            point = {**x, source.variables[v]: evaluation(source, x)(zero_of(factor, v))}
            yield _Target(point, RationalFunction(source, factor.poly))

    def moved(self, condition: Condition, target: _Target, side: Side, order: int) -> Condition:
        """The condition at the preimage of the target, with the side for the legs."""
        names = self.covering.ring.variables
        *nodes, limit = self.sheet.to(target.point, side, exact=True).nodes
        end, beside, own = self._equivalent(nodes, limit, order)
        if target.letter is None:
            self.require_constant(limit)
        place = {x: end[x] for x in names}
        near, beside, end = in_one_field([nodes[-1], beside, end])
        centres = {x: end[x] * (not is_infinite(end[x])) for x in names}
        offsets = ((near[x] - centre, beside[x] - centre) for x, centre in centres.items())
        return replace(
            condition,
            place=self._letter(target.letter, end) if target.letter else point_text(place),
            side=",".join(f"{names[v]}{'+' if sign > 0 else '-'}i0" for v, sign in own.items()),
            is_aligned=all(not b or real_sign(a / b) == 1 for a, b in offsets),
        )

    def require_constant(self, limit: Point) -> None:
        """The preimage must not depend on the values that the parameters were given."""
        own, field = self.covering.ring, line_parameter(limit).ring.field
        if not own.parameters or any(map(is_infinite, limit.values())):
            return
        ring = self.source.over(self.source.field.adjoin(field.radicands))
        u = {x: parse(ring, text(limit[x])) for x in own.variables}
        at, embed = Substitution(own, ring, u), Substitution(self.source, ring)
        if any(at(self.covering.images[x]) != embed(v) for x, v in self._symbolic.items()):
            raise InputError(f"in {', '.join(u)} the place holds parameters: name it in those")

    def _equivalent(self, nodes: list[Point], limit: Point, order: int) -> _Arrival:
        """The way along the legs that leads to the same sheet as the one through the nodes."""
        moves, one = self.moves, identity(self.moves.frame.size, order)
        lifted = moves.moved(moves.from_base(self.anchor, one, {}), nodes, {})
        for arrival in self._arrivals(nodes[-1], limit):
            with suppress(InputError):
                state = moves.from_base(arrival.beside, one, arrival.side)
                if _agree(lifted, moves.moved(state, nodes[-1:], arrival.side)):
                    return arrival
        raise InputError(
            f"this is {point_text(limit)}, on a sheet that the path from the base does not reach: "
            f"move the base, or name the place in {', '.join(self.covering.ring.variables)}"
        )

    def _arrivals(self, near: Point, limit: Point) -> Iterator[_Arrival]:
        """With each side and each sign of an infinity, as close to the end as ``near`` is."""
        near, limit = in_one_field([near, limit], self.moves.frame.ring.field.radicands)
        legs, at, one = self.moves.frame.legs, self.moves.at(near), line_parameter(near) ** 0
        far, beside = [x for x, value in limit.items() if is_infinite(value)], dict(limit)
        for leg, base in zip(legs, at_base(legs, self.moves.form.ring), strict=True):
            if (x := leg.name) not in far and near[x] != limit[x]:
                back = at(base.value) - limit[x]
                way = (real_sign(back) or 1) if back else leg.direction
                beside[x] += way * fmpq(2) ** (magnitude(ball(near[x] - limit[x])) - 1)
        for signs in product((1, -1), repeat=len(far)):
            ways = {x: one * sign for x, sign in zip(far, signs, strict=True)}
            end = limit | {x: infinity(way) for x, way in ways.items()}
            large = {x: way * fmpq(2) ** magnitude(ball(near[x])) for x, way in ways.items()}
            for sides in product((1, -1), repeat=len(legs)):
                side = {leg.variable: sign for leg, sign in zip(legs, sides, strict=True)}
                yield _Arrival(end, beside | large, side)

    def _letter(self, letter: RationalFunction, end: Point) -> str:
        """The one component of a letter's preimage on which the end lies."""
        ring = self.covering.ring.over(self.source.field)
        embed = Substitution(self.covering.ring, ring)
        images = {x: embed(image) for x, image in self.covering.images.items()}
        found = [point_text({x: value}) for x, value in end.items() if is_infinite(value)]
        for f, k in varying_factors(Substitution(self.source, ring, images)(letter)).items():
            if k > 0 and not evaluation(ring, end).polynomial(f.poly):
                x, *others = (name for name, n in zip(ring.names, f.degrees, strict=False) if n)
                found.append(letter_text(f) if others else point_text({x: end[x]}))
        if len(found) != 1:
            raise InputError(f"this is no single letter in {', '.join(ring.variables)}: name one")
        return found[0]


def _agree(a: State, b: State) -> bool:
    rows = zip(*([row for u in state.values for row in u] for state in (a, b)), strict=True)
    differences = [x.get(j, acb(0)) - y.get(j, acb(0)) for x, y in rows for j in {*x, *y}]
    differences += [root - b.roots[k] for k, root in a.roots.items()]
    if not all(d.contains(0) for d in differences):
        return False
    if not all(d.rad() < 10**-_DIGITS for d in differences):
        raise PrecisionError
    return True
