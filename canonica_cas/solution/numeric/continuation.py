"""Solutions of a canonical system and its roots, continued from point to point."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from operator import eq
from typing import NamedTuple

from flint import acb, arb, ctx, fmpq

from canonica_cas.algebra.matrix import Matrix
from canonica_cas.algebra.printing import letter_text
from canonica_cas.algebra.rational import RationalFunction, varying_factors
from canonica_cas.algebra.ring import Factor
from canonica_cas.algebra.substitution import Substitution
from canonica_cas.errors import InputError
from canonica_cas.solution.frame import Frame
from canonica_cas.solution.iterated.scales import at_base, leading
from canonica_cas.solution.numeric.lines import (
    Roots,
    Segment,
    SingularPointError,
    evaluation,
    is_singular,
    line_through,
    require_regular,
)
from canonica_cas.solution.numeric.orders import Orders, Sparse, power, product
from canonica_cas.solution.numeric.paths import roots as zeros_of
from canonica_cas.solution.numeric.precision import GUARD_BITS, magnitude
from canonica_cas.solution.points import (
    Point,
    Side,
    ball,
    ball_at,
    in_one_field,
    is_infinite,
    line_parameter,
    missing_side,
    point_text,
    real_sign,
)
from canonica_cas.solution.rational_form import RationalForm


class State(NamedTuple):
    """Columns of ``g`` and the roots, at a regular point."""

    point: Point
    values: Orders
    roots: Roots


class Continuation:
    """Moves a ``State``. All numbers have the working precision."""

    def __init__(self, frame: Frame) -> None:
        self.frame, self.form = frame, RationalForm.of(frame.form, frame.transformation)
        self._on_leg = cache(self._form_on_leg)

    def principal(self, point: Point, values: Orders) -> State:
        """With the principal value of each root."""
        require_regular(self.form.letters, point)
        at = self.at(point)
        return State(point, values, {k: ball(at(r)).sqrt() for k, r in self.form.radicands.items()})

    def at(self, point: Point) -> Substitution:
        return evaluation(self.form.ring, point)

    def embedded(self, point: Point) -> Point:
        """The point over the field of ``at``."""
        return in_one_field([point], self.frame.ring.field.radicands)[0]

    def moved(self, state: State, nodes: Iterable[Point], side: Side) -> State:
        """Along straight lines through the nodes."""
        for node in nodes:
            if eq(*in_one_field([state.point, node])):
                continue
            line = Segment(self.form, state.point, node, side)
            step = line.forwards(len(state.values) - 1, state.roots)
            state = State(node, product(step.evolution, state.values), step.end)
        return state

    def from_base(self, point: Point, values: Orders, side: Side) -> State:
        """Along the legs, from the regularized values and the principal roots at the base."""
        legs, point = self.frame.legs, self.embedded(point)
        require_regular(self.form.letters, point)
        at, base = self.at(point), at_base(legs, self.form.ring)
        try:
            here = {**point, **{leg.name: at(x.value) for leg, x in zip(legs, base, strict=True)}}
            squares = {k: at(leading(r, base)[1]) for k, r in self.form.radicands.items()}
        except ZeroDivisionError:
            raise InputError(f"a constant is infinite at {point_text(point)}") from None
        if not all(squares.values()):
            raise InputError(f"a root degenerates at {point_text(point)}: move the base")
        roots: Roots = {k: ball(square).sqrt() for k, square in squares.items()}
        for n, leg in reversed(list(enumerate(legs))):
            form, there = self._on_leg(n), {**here, leg.name: point[leg.name]}
            length = (there[leg.name] - here[leg.name]) * leg.direction
            leaving = [f for f in form.letters if is_singular([f], here)]
            try:
                # A letter in several variables must not reach the base of this leg by chance.
                require_regular([f for f in leaving if f.variables != (leg.variable,)], here)
                line = Segment(form, here, there, side)
            except SingularPointError as error:
                raise InputError(f"on the way from the base, {error}: move the base") from None
            logarithm = ball(length).log() if leaving else None
            if logarithm is not None and real_sign(length) == -1:
                if leg.variable not in side:
                    raise missing_side(letter_text(leaving[0]), "the way from the base")
                logarithm = acb(logarithm.real, arb.pi() * side[leg.variable] * leg.direction)
            step = line.forwards(len(values) - 1, roots, logarithm)
            here, values, roots = there, product(step.evolution, values), step.end
        return State(point, values, roots)

    def spread(self, state: State, box: Mapping[str, acb]) -> State:
        """Balls that hold the values at every point of a tiny box around the state's own point."""
        ring, centre = self.frame.ring, {x: ball(value) for x, value in state.point.items()}
        roots = {
            k: state.roots[k] * (ball_at(r, box) / ball_at(r, centre)).sqrt()
            for k, r in self.form.radicands.items()
        }
        at = {**box, **{ring.names[k]: root for k, root in roots.items()}}
        offsets = [box[x] - centre[x] for x in ring.variables]
        exponent: Sparse = [{} for _ in range(self.frame.size)]
        for w, residue in self.frame.form.residues.items():
            weight = sum(ball_at(c, at) * d for c, d in zip(w.components, offsets, strict=True))
            for i, j, value in residue.entries():
                exponent[i][j] = exponent[i].get(j, 0) + weight * ball_at(value, at)
        values = product(power(exponent, acb(1), len(state.values) - 1), state.values)
        return State(state.point, values, roots)

    def near(self, point: Point, factors: Sequence[Factor]) -> Point:
        """A point beside a singular one, towards the base, with none of the factors in between.

        As on the legs, each variable is much closer to its value than the next.
        """
        point = self.embedded(point)
        t, at, legs = line_parameter(point), self.at(point), self.frame.legs
        found = {x: value * t if is_infinite(value) else value for x, value in point.items()}
        moving = {v for f in factors if not at.polynomial(f.poly) for v in f.variables}
        for leg, base in zip(legs[::-1], at_base(legs[::-1], self.form.ring), strict=True):
            start, is_far = found[leg.name], is_infinite(point[leg.name])
            if not is_far and leg.variable not in moving:
                continue
            back = at(base.value) - start
            way = start if is_far else t**0 * ((real_sign(back) or 1) if back else leg.direction)
            line = self.at({**found, leg.name: start + way * t})
            sizes = _sizes_of_zeros([t * way - back, *(line.polynomial(f.poly) for f in factors)])
            step = fmpq(2) ** (max(sizes) + 2 if is_far else min(sizes) - 3)
            found[leg.name] = start + way * step
        return found

    def before(self, start: Point, end: Point, factors: Sequence[Factor]) -> Point:
        """A point of the line to a singular end, after which it meets none of the factors."""
        start, end = in_one_field([start, end], self.frame.ring.field.radicands)
        lines = (line_through(f.ring, end, start).polynomial(f.poly) for f in factors)
        t, part = line_parameter(end), fmpq(2) ** (min(_sizes_of_zeros(lines)) - 2)
        return {
            x: start[x] + b * t * (1 / part - 1) if is_infinite(b) else b + (start[x] - b) * part
            for x, b in end.items()
        }

    def _form_on_leg(self, n: int) -> RationalForm:
        frame, leg = self.frame, self.frame.legs[n]
        if not frame.has_roots:
            return RationalForm.of(leg.form, Matrix.identity(frame.ring, frame.size))
        form = self.form.in_limit(at_base(frame.legs[:n], self.form.ring)) if n else self.form
        return replace(form, letters=[f for f in form.letters if f.degrees[leg.variable]])


def _sizes_of_zeros(values: Iterable[RationalFunction]) -> list[int]:
    """The binary magnitudes of 1 and of the zeros of functions of ``t``, other than 0."""
    factors = {f for value in values for f in varying_factors(value)}
    with ctx.workprec(max(ctx.prec, GUARD_BITS)):
        return [1, *(magnitude(z) for f in factors for z in zeros_of(f) if not z.is_zero())]
